"""The methods' scores against traffic counts, and maps of their errors."""

from dataclasses import replace
from typing import Any

import pandas as pd

from pipeline.geometry.grid import Grid
from pipeline.write.fields import Field, cell_size
from pipeline.write.report.atlas import Atlas, Map
from pipeline.write.report.methods import DESCRIPTIONS
from pipeline.write.report.numbers import NONE, amount, share
from pipeline.write.report.page import Column, Page, Table
from pipeline.write.verdict import verdict


def section(page: Page) -> dict[str, Any] | None:
    if not (evaluation := page.result.evaluation):
        return None
    overall, size = evaluation.overall, evaluation.main_size
    sizes = {grid.xcell: cell_size(grid) for grid in evaluation.grids}
    names = dict(zip(page.result.counties.fips, page.county_names, strict=True))
    main = overall[(overall["cell_size"] == size) & (overall["urban_rural"] == "apart")]
    return {
        "title": "Scores against traffic counts",
        "verdict": verdict(page.result) if page.result.is_evaluation else "",
        "size": sizes[size],
        "counted": amount(main["counted_vmt"].iloc[0] / 1e6),
        "ranked": [
            (r.method, share(r.misplaced_share)) for r in main.sort_values("misplaced_share").itertuples()
        ],
        "descriptions": {method: DESCRIPTIONS[method] for method in main["method"]},
        "is_evaluation": page.result.is_evaluation,
        "overall": {
            split: _table(rows.replace({"cell_size": sizes}), "cell_size", "Cells")
            for split, rows in overall.groupby("urban_rural")
        },
        "by_county": _table(evaluation.by("fips", size).replace({"fips": names}), "fips", "County"),
        "by_facility": _table(evaluation.by("facility", size), "facility", "Facility type"),
        "maps": {
            sizes[grid.xcell]: _maps(
                page, grid, evaluation.cells[evaluation.cells["cell_size"] == grid.xcell]
            )
            for grid in evaluation.grids
        },
    }


def _table(scores: pd.DataFrame, key: str, title: str) -> Table:
    first = scores.drop_duplicates(key)
    columns = [Column(title, first[key])]
    if key != "cell_size":
        columns.append(Column("Counted", first["counted_vmt"] / 1e6, amount, "million miles/yr"))
    for method, rows in scores.groupby("method", sort=False):
        correlations = [f"r = {r:.2f}" if pd.notna(r) else NONE for r in rows["correlation"]]
        columns.append(Column(method, rows["misplaced_share"], share, below=correlations))
    return Table(columns, rest_in="scores.csv")


def _maps(page: Page, grid: Grid, cells: pd.DataFrame) -> list[Map]:
    """The counts, then each method's error on one scale."""
    atlas, size = Atlas(replace(page.result, grid=grid), page.atlas.folder.parent), f"{grid.xcell:g}"
    errors = []
    for method, rows in cells.groupby("method", sort=False):
        at, counted = grid.cells(rows["col"], rows["row"]), rows["counted_vmt"].to_numpy()
        error = rows["allocated_vmt"].to_numpy() - counted
        errors.append(
            Field(f"error_{method}_{size}", f"Error of {method}", "difference", "miles/yr", at, error)
        )
    truth = Field(f"counted_{size}", "Counted VMT", "case", "miles/yr", at, counted)
    return atlas.fields([truth]) + atlas.fields(errors, change="Allocated less counted,")
