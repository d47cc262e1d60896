"""What a run prints when it ends: one screen or, with --verbose, everything."""

from pathlib import Path

import numpy as np

from pipeline.commands.console import amount, columns, print_list, print_paragraph
from pipeline.commands.diagnostics import print_diagnostics
from pipeline.commands.scenario_summary import print_each_scenario, print_scenario_table
from pipeline.diagnostics.wording import by_importance, counted, heading_of
from pipeline.errors import percent, some
from pipeline.result import Result, Surrogate
from pipeline.units import display_weight
from pipeline.write.fields import cell_size

_SIX_SURROGATES = (200, 210, 220, 230, 120, 130)
_MOST_SURROGATES = 10
_MOST_QUANTITIES = 6
_BALANCE = ["input", "on_grid", "off_grid", "unallocated"]


def print_summary(result: Result, folder: Path, *, verbose: bool) -> None:
    _print_heading(result)
    _print_surrogates(result, verbose)
    _print_mass_balance(result, verbose)
    if result.links and result.links.assumptions:
        if verbose:
            print_each_scenario(result.links, result.journal.labels)
        else:
            print_scenario_table(result.links)
    _print_scores(result)
    print_diagnostics(result.journal, verbose=verbose, has_report=_writes(result, "report"))
    _print_files(result, folder, verbose)


def _print_heading(result: Result) -> None:
    contents = []
    if len(result.counties):
        contents.append(counted(len(result.counties), "county", "counties"))
    if result.links and len(result.links.layer):
        contents.append(counted(len(result.links.layer), "link"))
    if result.links and result.links.trips is not None:
        contents.append(counted(len(result.links.trips), "trip"))
    grid = result.grid
    heading = f"{result.config.name}: {' and '.join(contents) or 'nothing'} on grid {grid.name}"
    heading += f" ({grid.ncols:,} x {grid.nrows:,} cells of {cell_size(grid)})"
    others = [f"{name}/ ({r.grid.ncols:,} x {r.grid.nrows:,})" for name, r in result.other_grids.items()]
    print_paragraph(f"{heading}, and in {', '.join(others)}" if others else heading)
    for label in result.journal.labels:
        print_paragraph(label, prefix="  - ")


def _print_surrogates(result: Result, verbose: bool) -> None:
    shown = list(result.surrogates.values()) if verbose else _main_surrogates(result)
    if not shown:
        return
    is_any_off_grid = any(surrogate.weights.off_grid.any() for surrogate in shown)
    rows = [["surrogate", "total", "gap-filled in", "partly off the grid in" if is_any_off_grid else ""]]
    unnamed = {code: surrogate.name for code, surrogate in result.surrogates.items()}
    for surrogate in shown:
        own_total = surrogate.weights.total[surrogate.filled_from == 0].sum()
        per, unit = display_weight(surrogate.unit)
        rows.append(
            [
                f"{surrogate.code} {surrogate.name}",
                "a blend" if unit == "share" else f"{amount(own_total / per)} {unit}",
                _gap_filled(result, surrogate, unnamed, verbose),
                _counties(result.counties.fips[surrogate.weights.off_grid > 0], verbose),
            ]
        )
    if len(shown) < len(result.surrogates):
        rows[0][0] = f"surrogate ({len(shown)} of {len(result.surrogates)})"
    print(f"\n{columns(rows, 4, indent='')}")


def _main_surrogates(result: Result) -> list[Surrogate]:
    """The six of Kinnee et al. and the user's own or, if the run has none of those, any."""
    own_codes = [table.code for table in result.config.surrogate]
    codes = [code for code in dict.fromkeys([*_SIX_SURROGATES, *own_codes]) if code in result.surrogates]
    return [result.surrogates[code] for code in codes or result.surrogates][:_MOST_SURROGATES]


def _gap_filled(result: Result, surrogate: Surrogate, unnamed: dict[int, str], verbose: bool) -> str:
    """A fallback is named where the table first mentions it, and its name is then taken out of ``unnamed``."""
    texts = []
    for fallback in np.unique(surrogate.filled_from[surrogate.filled_from > 0]):
        counties = _counties(result.counties.fips[surrogate.filled_from == fallback], verbose)
        source = f"{fallback} {unnamed.pop(fallback, '')}".strip()
        texts.append(f"{counties} (from {source})")
    return "; ".join(texts)


def _counties(fips: np.ndarray, verbose: bool) -> str:
    if not len(fips):
        return ""
    return some(fips, 12) if verbose else counted(len(fips), "county", "counties")


def _print_mass_balance(result: Result, verbose: bool) -> None:
    """Of the case that feeds SMOKE and CMAQ or, if ``verbose``, of every case but the scenarios."""
    if not len(result.ledger):
        return
    sums = result.ledger.groupby(["case", "quantity"], observed=True)[_BALANCE].sum()
    estimated = result.links.estimated if result.links else []
    if verbose:
        cases = [case.name for case in result.cases if case.kind != "scenario"]
    else:
        cases = ["base" if result.links else result.cases[0].name]
        sums = sums.drop(estimated, level="quantity", errors="ignore")
    rows, unshown = [["case", "quantity", *(part.replace("_", " ") for part in _BALANCE)]], 0
    for case in cases:
        quantities = by_importance(quantity for name, quantity in sums.index if name == case)
        shown = quantities if verbose else quantities[:_MOST_QUANTITIES]
        unshown += len(quantities) - len(shown)
        for quantity in shown:
            label = heading_of(quantity, estimated)
            rows.append([case, label, *(amount(value, quantity) for value in sums.loc[case, quantity])])
    print("\nMass balance for a year (VMT in million miles, pollutants in short tons)")
    print(columns(rows, 2))
    if unshown:
        print(f"  ledger.csv has {counted(unshown, 'more quantity', 'more quantities')}.")


def _print_scores(result: Result) -> None:
    if not result.evaluation:
        return
    overall = result.evaluation.overall
    scores = overall[overall["cell_size"] == result.grid.xcell]
    print_list(
        f"Share of the counted VMT that each method puts in the wrong {cell_size(result.grid)} cell",
        [f"{score.method}: {percent(score.misplaced_share)}" for score in scores.itertuples()],
    )


def _writes(result: Result, output_format: str) -> bool:
    formats = result.config.output.formats  # None means all of them
    return formats is None or output_format in formats


def _print_files(result: Result, folder: Path, verbose: bool) -> None:
    if verbose:
        entries = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
        print(f"\nFiles in {folder}")
        print_paragraph("  ".join(f"{p.name}/" if p.is_dir() else p.name for p in entries), prefix="  ")
    project = f"{result.config.name}.qgz"
    has_report, has_project = _writes(result, "report"), _writes(result, "qgis")
    if has_report and has_project:
        print(f"Open {folder / 'report.html'}, or {project} beside it in QGIS.")
    elif has_report:
        print(f"Open {folder / 'report.html'}.")
    elif has_project:
        print(f"Open {folder / project} in QGIS.")
    elif not verbose:
        print(f"The files are in {folder}.")
