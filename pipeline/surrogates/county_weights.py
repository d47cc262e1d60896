"""One county's road length, population and area in each cell: what workers compute and the cache keeps."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pipeline.arrays import Bools, Floats, Ints, Objects, offsets
from pipeline.geometry.grid import Grid
from pipeline.geometry.kernel import OFF_GRID, InCells, sizes
from pipeline.geometry.region import Region
from pipeline.geometry.shapes import Shapes
from pipeline.roads.road_kinds import KINDS, tags
from pipeline.surrogates.county_task import CountyTask, MatchedTask, Weight
from pipeline.surrogates.cut_county import ROAD_NAMES, CutCounty, Placed, cut_county, inside_county, place
from pipeline.surrogates.matched.factors import Pieces
from pipeline.surrogates.matched.pieces import Homes, Surroundings, described, middles
from pipeline.surrogates.weight_names import AREAS, WeightName

_URBAN = AREAS.index("urban")
IS_MAJOR = np.array(["local" not in tags(kind) for kind in range(len(KINDS))])


class CountyWeights(NamedTuple):
    """Arrays only, so that it can be stored as it is."""

    names: Objects  # each weight's WeightName, as text
    totals: Floats
    off_grid: Floats
    starts: Ints  # of each weight in ``cells`` and ``amounts``
    cells: Ints
    amounts: Floats
    road_xy: Floats  # the roads, for maps and to find those that links cover
    road_starts: Ints
    road_kinds: Ints
    road_areas: Ints  # positions in AREAS
    road_shares: Floats  # a half on the county line
    # Road x code: what a metre weighs in `matched`'s surrogates. There are no columns without them.
    road_matched: Floats
    has_inner_roads: Bools  # one value: whether any major road lies clear of the county line
    urban_wkb: Ints  # the coverage in and around the county; empty if there is none


def weigh_county(task: CountyTask) -> CountyWeights:
    """Metres, people and square metres by cell. A weight that the county lacks is left out."""
    grid = task.grid
    cut = cut_county(task)
    outline, roads = cut.county.outline, cut.roads.shapes
    weights = _spread([WeightName("area")], [place(outline, sizes(outline, grid), 0, grid)], grid)
    weights += _spread([WeightName("people", area=area) for area in AREAS], cut.population, grid)
    for code, extra in task.extras.items():
        inside = [part for shapes in extra for part in inside_county(shapes, cut.county)]
        placed = [place(part, part.values["weight"], 0, grid) for part in inside]
        weights += _spread([WeightName("extra", code)], placed, grid)
    weights += _spread(ROAD_NAMES, [cut.roads], grid)
    per_unit = np.empty((len(roads), 0), dtype=np.float32)
    if task.matched:
        pieces, amounts, _ = matched_pieces(cut, task.matched)
        per_unit = task.matched.factors.per_unit(pieces).astype(np.float32)
        weights += _matched(amounts, per_unit, task.matched.factors.codes)
    roads = roads.with_values(matched=per_unit[: len(roads)].copy())
    return _as_arrays(weights + task.from_rasters, roads, cut.county, cut.urban)


def matched_pieces(cut: CutCounty, task: MatchedTask) -> tuple[Pieces, InCells, Surroundings]:
    """The roads and then the population, with each piece's metres or people by cell."""
    homes = [Homes(np.empty(0), np.empty(0), np.empty(0, dtype=bool))]
    for placed in cut.population:
        is_urban = np.broadcast_to(placed.name, len(placed.shapes)) == _URBAN
        homes.append(Homes(*middles(placed.shapes), is_urban))

    amounts = []
    first_piece = 0  # of the next part
    for placed in (cut.roads, *cut.population):
        owner, cell, share = placed.shares
        amounts.append(InCells(first_piece + owner.astype(np.int64), cell, share * placed.weight[owner]))
        first_piece += len(placed.shapes)
    if pixels := task.pixels:
        homes.append(Homes(pixels.x, pixels.y, pixels.urban))
        amounts.append(InCells(first_piece + np.arange(len(pixels.x)), pixels.cell, pixels.people))

    around = Surroundings(cut.county, cut.urban, task.population_grid, has_coverage=cut.has_coverage)
    all_homes = Homes(*map(np.concatenate, zip(*homes, strict=True)))
    all_amounts = InCells(*map(np.concatenate, zip(*amounts, strict=True)))
    return described(cut.roads.shapes, all_homes, around), all_amounts, around


def _matched(amounts: InCells, per_unit: Floats, codes: tuple[int, ...]) -> Iterator[Weight]:
    cells, cell = np.unique(amounts.cell, return_inverse=True)
    cell_by_piece = sparse.csr_array((amounts.amount, (cell, amounts.owner)), (len(cells), len(per_unit)))
    by_cell = cell_by_piece @ per_unit
    totals = np.bincount(amounts.owner, amounts.amount, len(per_unit)) @ per_unit
    for code, total, found in zip(codes, totals, by_cell.T, strict=True):
        if total > 0:
            yield Weight(WeightName("matched", code), total, cells[found > 0], found[found > 0])


def _spread(names: list[WeightName], parts: list[Placed], grid: Grid) -> list[Weight]:
    """Share each feature's weight among its cells, and sum by name."""
    totals, found = np.zeros(len(names)), []
    for shapes, weight, positions, shares in parts:
        if len(shapes):
            position = np.broadcast_to(positions, len(shapes))
            found.append((position[shares.owner], shares.cell, shares.amount * weight[shares.owner]))
            totals += np.bincount(position, weight, len(names))
    if not found:
        return []
    position, cell, amount = InCells(*map(np.concatenate, zip(*found, strict=True))).summed(grid)
    rows = {index: (position == index) & (amount > 0) for index in np.flatnonzero(totals > 0)}
    return [Weight(names[i], totals[i], cell[chosen], amount[chosen]) for i, chosen in rows.items()]


def _as_arrays(weights: list[Weight], roads: Shapes, county: Region, urban: Region | None) -> CountyWeights:
    major = roads[IS_MAJOR[roads.values["kind"]]]
    x, y = major.segments().at(0.5)
    has_inner_roads = len(major) > 0 and not county.near_boundary((x, y, x, y)).all()
    cells, amounts, off_grid = [], [], []
    for weight in weights:
        is_on_grid = weight.cells != OFF_GRID
        cells.append(weight.cells[is_on_grid])
        amounts.append(weight.amounts[is_on_grid])
        off_grid.append(weight.amounts[~is_on_grid].sum())
    return CountyWeights(
        names=np.array([str(weight.name) for weight in weights]),
        totals=np.array([weight.total for weight in weights]),
        off_grid=np.array(off_grid),
        starts=offsets(np.array([len(of_weight) for of_weight in cells])),
        cells=np.concatenate(cells, dtype=np.int32),
        amounts=np.concatenate(amounts),
        road_xy=np.column_stack([roads.x, roads.y]),
        road_starts=roads.path_starts,
        road_kinds=roads.values["kind"],
        road_areas=roads.values["area"],
        road_shares=roads.values["share"],
        road_matched=roads.values["matched"],
        has_inner_roads=np.array(has_inner_roads),
        urban_wkb=np.frombuffer(urban.polygon.wkb if urban else b"", dtype=np.uint8),
    )
