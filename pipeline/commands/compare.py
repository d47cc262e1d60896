"""python -m pipeline compare"""

from pathlib import Path
from typing import Annotated, Any

import typer

from pipeline.commands.console import columns
from pipeline.errors import InputError
from pipeline.journal import Journal

_SIDE = "A run's output folder, or a SMOKE surrogate file."
_TITLES = {
    "surrogates": "Surrogates: the largest difference of fractions, by code and county",
    "gridded": "Gridded results: the largest difference as a share of the largest cell, by case and quantity",
}


def compare(
    a: Annotated[Path, typer.Argument(metavar="A", help=_SIDE)],
    b: Annotated[Path, typer.Argument(metavar="B", help=_SIDE)],
    tolerance: Annotated[float, typer.Option(help="The largest difference that passes.")] = 1e-6,
    code: Annotated[
        list[int] | None, typer.Option(help="Compare only this surrogate. May be repeated.")
    ] = None,
    top: Annotated[int, typer.Option(min=1, help="How many rows to list in each table.")] = 10,
) -> None:
    """Compare two runs or surrogate files cell by cell.

    The exit status is 1 if they differ by more than the tolerance.
    """
    from pipeline.evaluation.comparison import KEYS, differences
    from pipeline.evaluation.read_compared import read_side

    if not tolerance >= 0:
        raise InputError(f"--tolerance is {tolerance}. Give a number of 0 or more, such as 1e-4.")
    found = differences(read_side(a, Journal()), read_side(b, Journal()), code or ())
    print(f"A: {a}\nB: {b}")
    failures = 0
    for name, table in found.items():
        past = int((table["size"] > tolerance).sum())
        failures += past
        print(f"\n{_TITLES[name]}\n  {past:,} of {len(table):,} are past the tolerance.")
        if len(shown := table[table["size"] > 0].head(top)):
            heads = [*KEYS[name], "difference", "col", "row", "A", "B", "sum A", "sum B", ""]
            print(columns([heads, *(_row(row, KEYS[name]) for row in shown.to_dict("records"))], 2))
    print(f"\nA and B {'differ by more than' if failures else 'agree within'} {tolerance:g}.")
    if failures:
        raise typer.Exit(1)


def _row(row: dict[Any, Any], keys: list[str]) -> list[str]:
    return [
        *(f"{row[key]:05}" if key == "fips" else str(row[key]) for key in keys),
        *(f"{row['size']:.2e}", str(row["col"]), str(row["row"])),
        *(f"{row[column]:.8g}" for column in ("a", "b", "sum_a", "sum_b")),
        f"only in {row['only_in']}" if row["only_in"] else "",
    ]
