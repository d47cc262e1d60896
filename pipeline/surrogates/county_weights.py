"""One county's metres, people and area in each cell: the task that workers run and the cache keeps."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from pipeline.arrays import Bools, Floats, Ints, Objects, offsets, run_heads, sum_by
from pipeline.geometry import pairs
from pipeline.geometry.grid import Grid
from pipeline.geometry.kernel import OFF_GRID, measurable, shares_in_cells, sizes
from pipeline.geometry.region import EDGE, INSIDE, OUTSIDE, Region
from pipeline.geometry.shapes import LINE, POINT, POLYGON, Segments, Shapes, parts_of_dimension, repaired
from pipeline.roads.classes import KINDS, tags
from pipeline.surrogates.urban import dissolve

OWN, NEIGHBOUR, UNCODED = 0, -1, -2  # whose code a block carries
AREAS = ("rural", "urban", "any")  # "any" is for a run with no urban source
_RURAL, _URBAN, _ANY = range(3)
_ROAD_LAYERS = [f"road/{kind}/{area}" for kind in range(len(KINDS)) for area in AREAS]
_IS_MAJOR = np.array(["local" not in tags(kind) for kind in range(len(KINDS))])


@dataclass(frozen=True)
class CountyTask:
    """Each list holds at most one ``Shapes`` a dimension."""

    grid: Grid
    polygon: bytes  # WKB
    roads: list[Shapes]  # value: kind
    people: list[Shapes]  # values: weight, urban, role
    blocks_have_status: bool
    urban_areas: Shapes | None
    extras: dict[int, list[Shapes]]  # value: weight


class CountyWeights(NamedTuple):
    """Arrays only, so that it can be stored as it is.

    Layers are named "area", "people/<area>", "road/<kind>/<area>" and "extra/<code>".
    """

    layers: Objects
    totals: Floats
    off_grid: Floats
    starts: Ints  # of each layer in ``cells`` and ``amounts``
    cells: Ints
    amounts: Floats
    road_xy: Floats  # the major roads, for maps
    road_starts: Ints
    road_layers: Ints  # kind * 3 + area
    has_inner_roads: Bools  # one value: whether any major road lies clear of the county line
    urban_wkb: Ints  # the coverage in and around the county; empty if there is none


class _Placed(NamedTuple):
    shapes: Shapes
    weight: Floats
    layer: Ints | int


class _Layer(NamedTuple):
    name: str
    total: float
    cells: Ints
    amounts: Floats


def weigh_county(task: CountyTask) -> CountyWeights:
    grid, county = task.grid, Region(shapely.from_wkb(task.polygon), task.grid)
    people = [_without_strangers(shapes, county) for shapes in task.people]
    coverage = _coverage(task, people, county)
    urban = Region(coverage, grid) if coverage and not coverage.is_empty else None

    layers = _spread(["area"], [_Placed(county.outline, sizes(county.outline, grid), 0)], grid)
    placed = [part for shapes in people for part in _people(shapes, task, county, urban)]
    layers += _spread([f"people/{area}" for area in AREAS], placed, grid)
    for code, extra in task.extras.items():
        inside = [_Placed(s, s.values["weight"], 0) for shapes in extra for s in _inside(shapes, county)]
        layers += _spread([f"extra/{code}"], inside, grid)

    roads = _roads(task, county, urban, split=coverage is not None)
    layer, share = roads.values["layer"], roads.values["share"]
    layers += _spread(_ROAD_LAYERS, [_Placed(roads, sizes(roads, grid) * share, layer)], grid)
    return _packed(layers, roads[_IS_MAJOR[layer // 3]], county, urban)


def distinct_segments(roads: Segments, grid: Grid) -> Segments:
    """Each stretch once, in either direction. Owners are kinds, and the lowest one listed is kept."""
    prints = pairs.fingerprints(roads, grid)
    order = np.argsort(prints)
    heads = np.flatnonzero(run_heads(prints[order]))
    best = np.minimum.reduceat((roads.owner[order].astype(np.int64) << 40) + order, heads)
    keep = np.zeros(len(roads), dtype=bool)
    keep[best & ((1 << 40) - 1)] = True
    return roads[keep]


def _roads(task: CountyTask, county: Region, urban: Region | None, *, split: bool) -> Shapes:
    """The county's roads, with values ``layer`` (kind * 3 + area) and ``share`` (a half on the county line)."""
    if not task.roads:
        return Shapes.of(np.empty(0, dtype=object), LINE, layer=np.empty(0, dtype=int), share=np.empty(0))
    lines = task.roads[0][county.sides(task.roads[0]) != OUTSIDE]
    roads = county.nearby(lines.segments())
    roads = roads.owned_by(lines.values["kind"].astype(np.int64)[roads.owner])
    roads, sides = county.cut_lines(distinct_segments(roads, task.grid))
    roads = roads.owned_by(roads.owner * 6 + (sides == INSIDE))[sides != OUTSIDE]
    area: Ints | int = _RURAL if split else _ANY
    if urban:
        roads, sides = urban.cut_lines(roads)
        area = np.where(sides == OUTSIDE, _RURAL, _URBAN)
    chains = roads.owned_by(roads.owner + 2 * area).chained()
    layer, whole = np.divmod(chains.values["owner"], 2)
    return chains.only_values(layer=layer, share=(1 + whole) / 2)


def _without_strangers(blocks: Shapes, county: Region) -> Shapes:
    """Less other counties' and uncoded blocks that do not reach this one."""
    keep = blocks.values["role"] == OWN
    keep[~keep] = county.sides(blocks[~keep]) != OUTSIDE
    return blocks[keep]


def _coverage(task: CountyTask, people: list[Shapes], county: Region) -> shapely.Geometry | None:
    """The urban coverage in and around the county; None where nothing says what is urban."""
    if task.urban_areas is not None:
        corners = np.array([county.polygon.bounds, *(shapes.extent for shapes in people if len(shapes))])
        around = shapely.box(*corners[:, :2].min(axis=0), *corners[:, 2:].max(axis=0))
        around = around.buffer(100 * county.reach, join_style="mitre")
        areas = shapely.intersection(repaired(task.urban_areas.geometries())[0], around)
        return shapely.union_all(parts_of_dimension(areas, POLYGON))
    if not task.blocks_have_status:
        return None
    blocks = [shapes[shapes.values["urban"]] for shapes in people if shapes.dim == POLYGON]
    return dissolve(blocks[0]) if blocks and len(blocks[0]) else shapely.Polygon()


def _people(blocks: Shapes, task: CountyTask, county: Region, urban: Region | None) -> Iterator[_Placed]:
    role, populated = blocks.values["role"], blocks.values["weight"] > 0
    for shapes in (
        blocks[populated & (role == OWN)],
        *_inside(blocks[populated & (role == UNCODED)], county),
    ):
        people = shapes.values["weight"]
        if task.blocks_have_status:
            yield _Placed(shapes, people, shapes.values["urban"].astype(int))
        elif urban is None:
            yield _Placed(shapes, people, _ANY if task.urban_areas is None else _RURAL)
        elif shapes.dim == POINT:
            points = _single_points(shapes)
            yield _Placed(points, points.values["weight"], urban.contains(points.x, points.y).astype(int))
        else:
            pieces, inside, share = urban.cut_polygons(shapes)
            yield _Placed(pieces, pieces.values["weight"] * share, inside.astype(int))


def _inside(shapes: Shapes, county: Region) -> list[Shapes]:
    """The features' pieces in the county, each with its share of the weight."""
    if not len(shapes):
        return []
    if shapes.dim == POINT:
        points = _single_points(shapes)
        return [points.with_values(weight=points.values["weight"] * county.point_sides(points.x, points.y))]
    if shapes.dim == POLYGON:
        pieces, _, share = county.cut_polygons(shapes, outside=False)
        return [pieces.with_values(weight=pieces.values["weight"] * share)]
    sides = county.sides(shapes)
    lines = measurable(shapes[sides == EDGE], county.grid)
    per_m = lines.values["weight"] / sizes(lines, county.grid)
    cut, cut_sides = county.cut_lines(county.nearby(lines.segments()))
    chains = cut.owned_by(cut.owner * 2 + (cut_sides == INSIDE))[cut_sides != OUTSIDE].chained()
    feature, whole = np.divmod(chains.values["owner"], 2)
    weight = per_m[feature] * sizes(chains, county.grid) * (1 + whole) / 2
    return [shapes[sides == INSIDE], chains.only_values(weight=weight)]


def _single_points(points: Shapes) -> Shapes:
    feature, each = points.path_feature, np.arange(len(points.x) + 1)
    values = {name: column[feature] for name, column in points.values.items()}
    values["weight"] = values["weight"] / np.diff(points.feature_starts)[feature]
    return Shapes(POINT, points.x, points.y, each, each, points.hole, values)


def _spread(names: list[str], parts: list[_Placed], grid: Grid) -> list[_Layer]:
    """Share each feature's weight among its cells, and sum by layer."""
    totals, keys, amounts = np.zeros(len(names)), [], []
    for shapes, weight, layers in parts:
        if len(shapes):
            shares, layer = shares_in_cells(shapes, grid), np.broadcast_to(layers, len(shapes))
            keys.append(layer[shares.owner] * (grid.ncells + 1) + shares.cell + 1)
            amounts.append(shares.amount * weight[shares.owner])
            totals += np.bincount(layer, weight, len(names))
    if not keys:
        return []
    key, amount = sum_by(np.concatenate(keys), np.concatenate(amounts))
    layer, cell_after = np.divmod(key, grid.ncells + 1)
    rows = {index: (layer == index) & (amount > 0) for index in np.flatnonzero(totals > 0)}
    return [_Layer(names[i], totals[i], cell_after[chosen] - 1, amount[chosen]) for i, chosen in rows.items()]


def _packed(layers: list[_Layer], roads: Shapes, county: Region, urban: Region | None) -> CountyWeights:
    middles = roads.segments().at(0.5)
    on = [layer.cells != OFF_GRID for layer in layers]
    return CountyWeights(
        np.array([layer.name for layer in layers]),
        np.array([layer.total for layer in layers]),
        np.array([layer.amounts[~keep].sum() for layer, keep in zip(layers, on, strict=True)]),
        offsets(np.array([keep.sum() for keep in on])),
        np.concatenate([layer.cells[keep] for layer, keep in zip(layers, on, strict=True)]).astype(np.int32),
        np.concatenate([layer.amounts[keep] for layer, keep in zip(layers, on, strict=True)]),
        np.column_stack([roads.x, roads.y]),
        roads.path_starts,
        roads.values["layer"],
        np.array(len(roads) > 0 and not county.near_boundary((*middles, *middles)).all()),
        np.frombuffer(urban.polygon.wkb if urban else b"", dtype=np.uint8),
    )
