"""What a run prints when it ends."""

from pathlib import Path

import numpy as np

from pipeline.commands.console import columns, say
from pipeline.errors import some
from pipeline.result import Result

_MOST_QUANTITIES = 8


def print_summary(result: Result, folder: Path) -> None:
    grid, journal = result.grid, result.journal
    size = f"{grid.xcell:g} degrees" if grid.is_lat_lon else f"{grid.xcell / 1000:g} km"
    print(
        f"{result.config.name}: {len(result.counties):,} count{'y' if len(result.counties) == 1 else 'ies'} and "
        f"{len(result.surrogates)} surrogates on {grid.name} ({grid.ncols:,} x {grid.nrows:,} cells of {size})"
    )
    say("About these numbers", journal.labels)
    if result.cases:
        print("\nTotals a year (VMT in million miles, pollutants in short tons)", _totals(result), sep="\n")
    if result.links and len(result.links.cases) > 1:
        print("\nChange from base", _changes(result), sep="\n")
    say("Borrowed surrogates (the county has none of the weight)", _borrowed(result), most=12)
    if not result.cases:
        say("Partly off the grid", _off_grid(result), most=12)
    say("Notes", journal.notes, most=12)
    say("Warnings", journal.warnings)
    names = sorted(p.name + "/" * p.is_dir() for p in folder.iterdir() if not p.name.startswith("."))
    print(f"\nFiles in {folder}\n  {'  '.join(names)}")


def _shown(result: Result) -> list[str]:
    return list(result.gridded["quantity"].cat.categories[:_MOST_QUANTITIES])


def _amount(value: float, quantity: str, sign: str = "") -> str:
    value /= 1e6 if quantity == "VMT" else 1
    return "0" if value == 0 else f"{value:{sign},.0f}" if abs(value) >= 1000 else f"{value:{sign}.4g}"


def _totals(result: Result) -> str:
    parts = ["input", "on_grid", "off_grid", "unallocated"]
    sums = result.ledger.groupby(["case", "quantity"])[parts].sum()
    rows = [["case", "quantity", *(part.replace("_", " ") for part in parts)]]
    for case in (case.name for case in result.cases if case.kind != "scenario"):
        held = [quantity for quantity in _shown(result) if (case, quantity) in sums.index]
        rows += [[case, q, *(_amount(value, q) for value in sums.loc[case, q])] for q in held]
    more = len(result.gridded["quantity"].cat.categories) - _MOST_QUANTITIES
    return columns(rows, 2) + (f"\n  ... and {more} more quantities in ledger.csv" if more > 0 else "")


def _changes(result: Result) -> str:
    sums = result.ledger.groupby(["case", "quantity"])["input"].sum()
    rows = [["scenario", *_shown(result)]]
    for case in (case.name for case in result.cases if case.kind == "scenario"):
        rows.append(
            [
                case,
                *(_amount(sums.get((case, q), 0) - sums.get(("base", q), 0), q, "+") for q in _shown(result)),
            ]
        )
    return columns(rows, 1)


def _borrowed(result: Result) -> list[str]:
    return [
        f"{s.code} {s.name}, from {donor}: {some(result.counties.fips[s.filled_from == donor])}"
        for s in result.surrogates.values()
        for donor in np.unique(s.filled_from[s.filled_from > 0])
    ]


def _off_grid(result: Result) -> list[str]:
    return [
        f"{s.code} {s.name}: {some(result.counties.fips[s.weights.off_grid > 0])}"
        for s in result.surrogates.values()
        if s.weights.off_grid.any()
    ]
