"""Score methods against traffic counts, for `evaluate` and for a run that has [counts]."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from pipeline.allocation.scores import allocated, cell_table, groupings, score_table
from pipeline.allocation.truth import Truth, counted_truth
from pipeline.census.county_bins import CountyBins
from pipeline.config.counts import CountsConfig
from pipeline.diagnostics.scores import (
    counts_off_grid,
    local_roads_not_scored,
    matched_fitted_here,
    run_not_scored,
)
from pipeline.errors import InputError
from pipeline.geometry.grid import Grid
from pipeline.journal import Journal
from pipeline.result import Evaluation
from pipeline.surrogates.count_checks import report_counts
from pipeline.surrogates.counted import counted_roads
from pipeline.surrogates.ratios import SurrogateMaker
from pipeline.surrogates.raw_weights import RawWeights
from pipeline.surrogates.weight_names import WeightName

# Where `matched`'s factors come from: Montana, and the 13 counties of Atlanta.
_FITTED = ("30", *(f"13{n:03d}" for n in (57, 63, 67, 77, 89, 97, 113, 117, 121, 135, 151, 223, 247)))


def score_run(
    layer: CountsConfig, methods: Sequence[str], maker: SurrogateMaker, grids: list[Grid], journal: Journal
) -> Evaluation | None:
    """The run's own methods on its own grids. Counts that cannot be used change nothing, so they do not stop it."""
    from pipeline.roads.read_counts import read_counts

    raw = maker.raw
    try:
        truth = truth_of(read_counts(layer, CountyBins(raw.grid, raw.counties, journal)), raw, journal)
        return scored(truth, methods, {"apart": maker}, grids, journal)
    except InputError as error:
        journal.report(run_not_scored(list(error.problems)))
        return None


def truth_of(counts: pd.DataFrame, raw: RawWeights, journal: Journal) -> Truth:
    """From the lines that ``read_counts`` gives. Says what the counts do not cover."""
    roads = counted_roads(counts, raw)
    report_counts(roads, raw, journal, for_scores=True)
    truth = counted_truth(roads, raw.counties, raw.grid)
    if not truth.travel.on_grid.nnz:
        raise InputError("[counts]: all the counted roads lie off the grid. Choose another grid.")
    if not truth.inventory["facility"].str.endswith("Local").any():
        journal.report(local_roads_not_scored())
    return truth


def scored(
    truth: Truth,
    methods: Sequence[str],
    makers: Mapping[str, SurrogateMaker],
    grids: list[Grid],
    journal: Journal,
) -> Evaluation:
    """``makers`` is by ``urban_rural``. Each of the ``grids`` has the cells that they weighed, or sums of those."""
    raw = makers["apart"].raw
    county = raw.counties.index_of(truth.inventory["fips"])
    area = raw.by_name[WeightName("area")]
    fitted = sorted({str(fips) for fips in raw.counties.fips[county] if fips.startswith(_FITTED)})
    if "matched" in methods and fitted:
        journal.report(matched_fitted_here(fitted))
    spreads = {(split, m): allocated(truth, m, maker) for split, maker in makers.items() for m in methods}
    groups = groupings(truth.inventory)
    scores, cells = [], []
    for grid in grids:
        counted = replace(truth, travel=truth.travel.coarsened(raw.grid, grid))
        land = area.coarsened(raw.grid, grid)
        if off_grid := counted.travel.off_grid.sum() / counted.travel.total.sum():
            journal.report(counts_off_grid(float(off_grid)))
        for (split, method), spread in spreads.items():
            placed = spread.coarsened(raw.grid, grid)
            table = score_table(counted, placed, land.on_grid[county], groups)
            scores.append(_with_first_columns(table, cell_size=grid.xcell, urban_rural=split, method=method))
            if split == "apart":
                table = cell_table(counted, placed, grid)
                cells.append(_with_first_columns(table, cell_size=grid.xcell, method=method))
    return Evaluation(grids, pd.concat(scores), pd.concat(cells))


def together(parts: Sequence[Evaluation]) -> Evaluation:
    """As one, coarsest first."""
    grids = sorted((grid for part in parts for grid in part.grids), key=lambda grid: -grid.xcell)

    def coarsest_first(tables: list[pd.DataFrame]) -> pd.DataFrame:
        return pd.concat(tables).sort_values("cell_size", ascending=False, kind="stable", ignore_index=True)

    scores = coarsest_first([part.scores for part in parts])
    cells = coarsest_first([part.cells for part in parts])
    return Evaluation(grids, scores, cells)


def _with_first_columns(table: pd.DataFrame, **first: object) -> pd.DataFrame:
    return table.assign(**first)[[*first, *table.columns]]
