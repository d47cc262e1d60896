"""How far an allocation is from the counts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from pipeline.allocation.truth import Truth
from pipeline.arrays import Floats, ratio
from pipeline.geometry.grid import Grid
from pipeline.surrogates.ratios import SurrogateMaker
from pipeline.surrogates.weights import Weights

ALL = "all"  # in place of a county or a facility type


class Grouping(NamedTuple):
    """One way to add up the rows of the truth's inventory."""

    keys: pd.DataFrame  # fips and facility of each group
    members: sparse.csr_array  # group x inventory row


def groupings(inventory: pd.DataFrame) -> list[Grouping]:
    """Everything together, each county, each facility type, and each pair of those."""
    found = []
    for merged in (["fips", "facility"], ["facility"], ["fips"], []):
        keys = inventory[["fips", "facility"]].assign(**dict.fromkeys(merged, ALL))
        group = keys.groupby(["fips", "facility"], sort=False).ngroup().to_numpy()
        members = sparse.csr_array((np.ones(len(group)), (group, np.arange(len(group)))))
        found.append(Grouping(keys.drop_duplicates(), members))
    return found


def allocated(truth: Truth, method: str, surrogates: SurrogateMaker) -> Weights:
    """Each row of the truth's inventory as the method spreads it."""
    rows = truth.inventory
    county = surrogates.raw.counties.index_of(rows["fips"])
    codes = rows["facility"].map(surrogates.plan.methods[method]).to_numpy()
    spread = []
    for code in np.unique(codes):
        shares = surrogates[code].weights.shares()
        by_row = Weights(shares.on_grid[county], shares.off_grid[county], shares.total[county])
        spread.append(by_row.scaled(np.where(codes == code, rows["value"], 0.0)))
    return sum(spread[1:], spread[0])


def score_table(
    truth: Truth, estimate: Weights, land: sparse.csr_array, groups: Sequence[Grouping]
) -> pd.DataFrame:
    """A row of scores for each group. ``land`` is positive in the cells of each inventory row's county."""
    counted_vmt, misplaced, correlations = [], [], []
    for _, members in groups:
        counted, placed = _added_up(truth.travel, members), _added_up(estimate, members)
        counted_vmt.append(counted.total)
        misplaced.append(misplaced_share(counted, placed))
        correlations.append(correlation(counted.on_grid, placed.on_grid, members @ land))
    return pd.concat([keys for keys, _ in groups], ignore_index=True).assign(
        counted_vmt=np.concatenate(counted_vmt),
        misplaced_share=np.concatenate(misplaced),
        correlation=np.concatenate(correlations),
    )


def _added_up(weights: Weights, members: sparse.csr_array) -> Weights:
    return Weights(members @ weights.on_grid, members @ weights.off_grid, members @ weights.total)


def misplaced_share(counted: Weights, placed: Weights) -> Floats:
    """By row, half the summed size of the cells' errors over the total. Off the grid counts as one more cell."""
    errors = abs(placed.on_grid - counted.on_grid).sum(axis=1) + abs(placed.off_grid - counted.off_grid)
    unallocated = abs(counted.total - placed.total)
    return ratio((errors + unallocated) / 2, counted.total)


def correlation(a: sparse.csr_array, b: sparse.csr_array, within: sparse.csr_array) -> Floats:
    """Pearson's r by row, over the cells where ``within`` is positive. NaN where either does not vary."""
    inside = (within > 0).astype(float)
    a, b = a * inside, b * inside
    cells = inside.sum(axis=1)

    def spread(x: sparse.csr_array, y: sparse.csr_array) -> Floats:
        return (x * y).sum(axis=1) - ratio(x.sum(axis=1) * y.sum(axis=1), cells)

    aa, bb = spread(a, a), spread(b, b)
    varies = (aa > 1e-9 * (a * a).sum(axis=1)) & (bb > 1e-9 * (b * b).sum(axis=1))
    return np.where(varies, ratio(spread(a, b), np.sqrt(np.abs(aa * bb))).clip(-1, 1), np.nan)


def cell_table(truth: Truth, estimate: Weights, grid: Grid) -> pd.DataFrame:
    """col, row, counted_vmt, allocated_vmt, for the cells that hold either."""
    ones = sparse.csr_array(np.ones((1, len(estimate.total))))
    sums = {"counted_vmt": ones @ truth.travel.on_grid, "allocated_vmt": ones @ estimate.on_grid}
    columns = {name: pd.Series(total.data, total.indices) for name, total in sums.items()}
    table = pd.DataFrame(columns).fillna(0.0).sort_index()
    col, row = grid.col_row(table.index.to_numpy(dtype=np.int64))
    return table.assign(col=col, row=row)[["col", "row", *sums]].reset_index(drop=True)
