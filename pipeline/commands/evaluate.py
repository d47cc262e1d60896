"""python -m pipeline evaluate"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline.commands.console import ConsoleJournal, columns, print_paragraph
from pipeline.commands.diagnostics import exit_on_warnings, print_diagnostics
from pipeline.commands.options import ConfigFile, Output, Scheduler, Settings, Strict, Verbose, Workers

if TYPE_CHECKING:
    import pandas as pd

    from pipeline.result import Result

CellSizes = Annotated[
    list[float] | None,
    typer.Option(
        "--cell-size",
        metavar="METRES",
        help="Score at this size. Repeatable. Default: the config's, 12000, 4000 and 1000.",
    ),
]
_MOST_COUNTIES = 20


def evaluate(
    config: ConfigFile,
    output: Output = None,
    settings: Settings = None,
    cell_sizes: CellSizes = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    strict: Strict = False,
    verbose: Verbose = False,
) -> None:
    """Score the allocation methods against traffic counts."""
    from pipeline import api
    from pipeline.files.staging import check_folder
    from pipeline.write.evaluation import FOLDER

    loaded = api.load_config(config, settings or ())
    check_folder((output or loaded.output.dir or Path()) / FOLDER)
    journal = ConsoleJournal()
    result = api.evaluate(
        loaded, cell_sizes or (), output=output, journal=journal, workers=workers, scheduler=scheduler
    )
    folder = api.write_evaluation(result)
    _print_scores(result)
    print_diagnostics(journal, verbose=verbose)
    print(f"Open {folder / 'report.html'}.")
    if strict:
        exit_on_warnings(journal)


def _print_scores(result: Result) -> None:
    from pipeline.write.fields import cell_size
    from pipeline.write.verdict import verdict

    evaluation = result.evaluation
    assert evaluation
    print_paragraph(f"{result.config.name}: {verdict(result)}")
    for label in result.journal.labels:
        print_paragraph(label, prefix="  - ")
    sizes = {grid.xcell: cell_size(grid) for grid in evaluation.grids}
    for split, rows in evaluation.overall.groupby("urban_rural"):
        print(f"\nMisplaced share (and correlation), urban and rural {split}")
        print(_by_method(rows.assign(cells=rows["cell_size"].map(sizes)), "cells"))
    size = evaluation.main_size
    for key, title in (("fips", "county"), ("facility", "facility type")):
        rows = evaluation.by(key, size)
        shown = rows[key].unique()[:_MOST_COUNTIES]
        print(f"\nBy {title} at {sizes[size]}, urban and rural apart")
        print(_by_method(rows[rows[key].isin(shown)], key))
        if more := rows[key].nunique() - len(shown):
            print(f"  scores.csv has {more:,} more.")


def _by_method(scores: pd.DataFrame, key: str) -> str:
    table = [[key, *scores["method"].unique()]]
    for name, rows in scores.groupby(key, sort=False):
        pairs = zip(rows["misplaced_share"], rows["correlation"], strict=True)
        table.append([name, *(f"{share:.1%} ({r:.2f})".replace("nan", " -- ") for share, r in pairs)])
    return columns(table, 1)
