"""One county's metres, people and area in each cell: the task that workers run and the cache keeps."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from pipeline.arrays import Bools, Floats, Ints, Objects, offsets, run_heads, sum_by
from pipeline.geometry import pairs
from pipeline.geometry.grid import Grid
from pipeline.geometry.kernel import OFF_GRID, InCells, length_m, lengths_in_cells, shares_in_cells, sizes
from pipeline.geometry.lines import measurable
from pipeline.geometry.region import INSIDE, OUTSIDE, Region, touching
from pipeline.geometry.shapes import LINE, POINT, POLYGON, Segments, Shapes, parts_of_dimension, repaired
from pipeline.surrogates.road_classes import KINDS, tags
from pipeline.surrogates.urban import dissolve

OWN, NEIGHBOUR, UNCODED = 0, -1, -2  # whose code a block carries
AREAS = ("rural", "urban", "any")  # "any" is for a run with no urban source
_RURAL, _URBAN, _ANY = range(3)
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
    urban_wkb: Ints  # the coverage in and around the county; empty if there is none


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

    outline = Shapes.of(np.array([county.polygon]), POLYGON)
    layers = list(_spread(["area"], [(outline, sizes(outline, grid), np.zeros(1, dtype=int))], grid))
    placed = [part for shapes in people for part in _people(shapes, task, county, urban)]
    layers += _spread([f"people/{area}" for area in AREAS], placed, grid)
    for code, extra in task.extras.items():
        inside = [_inside(shapes, county) for shapes in extra]
        layers += _spread(
            [f"extra/{code}"], [(s, s.values["weight"], np.zeros(len(s), dtype=int)) for s in inside], grid
        )

    roads, share = _roads(task, county, urban, split=coverage is not None)
    names = [f"road/{kind}/{area}" for kind in range(len(KINDS)) for area in AREAS]
    found = lengths_in_cells(roads.owned_by(np.arange(len(roads))), grid)
    totals = np.bincount(roads.owner, length_m(roads, grid) * share, len(names))
    layers += _layers(
        names, totals, InCells(roads.owner[found.owner], found.cell, found.amount * share[found.owner]), grid
    )
    return _packed(layers, roads[_IS_MAJOR[roads.owner // 3]].chained(), urban)


def distinct_segments(roads: Segments, grid: Grid) -> Segments:
    """Each stretch once, in either direction. Owners are kinds, and the lowest one listed is kept."""
    prints = pairs.fingerprints(roads, grid)
    order = np.argsort(prints)
    heads = np.flatnonzero(run_heads(prints[order]))
    best = np.minimum.reduceat((roads.owner[order].astype(np.int64) << 40) + order, heads)
    keep = np.zeros(len(roads), dtype=bool)
    keep[best & ((1 << 40) - 1)] = True
    return roads[keep]


def _roads(task: CountyTask, county: Region, urban: Region | None, *, split: bool) -> tuple[Segments, Floats]:
    """The county's road pieces, owned by ``kind * 3 + area``, and the share of each that is its own."""
    lines = (
        task.roads[0]
        if task.roads
        else Shapes.of(np.empty(0, dtype=object), LINE, kind=np.empty(0, dtype=int))
    )
    lines = lines[county.may_touch(lines)]
    roads = lines.segments()
    roads = roads.owned_by(lines.values["kind"].astype(np.int64)[roads.owner])
    roads = distinct_segments(roads[touching(roads.bounds, county.polygon.bounds, county.reach)], task.grid)
    roads, share = county.cut_lines(roads)
    roads, share = roads[share > 0], share[share > 0]
    if urban is None:
        return roads.owned_by(roads.owner * 3 + (_RURAL if split else _ANY)), share
    pieces, sides = urban.cut_lines(roads.owned_by(np.arange(len(roads))))
    return pieces.owned_by(roads.owner[pieces.owner] * 3 + (sides != OUTSIDE)), share[pieces.owner]


def _without_strangers(blocks: Shapes, county: Region) -> Shapes:
    """Less other counties' and uncoded blocks that do not reach this one."""
    keep = blocks.values["role"] == OWN
    keep[~keep] = county.may_touch(blocks[~keep])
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


def _people(
    blocks: Shapes, task: CountyTask, county: Region, urban: Region | None
) -> Iterator[tuple[Shapes, Floats, Ints]]:
    """Pieces of blocks, their people in this county, and their area."""
    role, populated = blocks.values["role"], blocks.values["weight"] > 0
    for shapes in (blocks[populated & (role == OWN)], _inside(blocks[populated & (role == UNCODED)], county)):
        if task.blocks_have_status:
            yield shapes, shapes.values["weight"], shapes.values["urban"].astype(int)
        elif urban is None:
            yield (
                shapes,
                shapes.values["weight"],
                np.full(len(shapes), _ANY if task.urban_areas is None else _RURAL),
            )
        elif shapes.dim == POINT:
            points = _single_points(shapes)
            yield points, points.values["weight"], urban.contains(points.x, points.y).astype(int)
        else:
            pieces, inside, share = urban.cut_polygons(shapes)
            yield pieces, pieces.values["weight"] * share, inside.astype(int)


def _inside(shapes: Shapes, county: Region) -> Shapes:
    """The features' pieces in the county, each with its share of the weight."""
    if not len(shapes):
        return shapes
    if shapes.dim == POINT:
        points = _single_points(shapes)
        return points.with_values(weight=points.values["weight"] * county.point_sides(points.x, points.y))
    if shapes.dim == POLYGON:
        pieces, _, share = county.cut_polygons(shapes, outside=False)
        return pieces.with_values(weight=pieces.values["weight"] * share)
    lines = measurable(shapes[county.may_touch(shapes)], county.grid)
    per_m = lines.values["weight"] / sizes(lines, county.grid)
    segments, sides = county.cut_lines(lines.segments())
    whole = sides == INSIDE
    chains = segments.owned_by(segments.owner * 2 + whole)[sides != OUTSIDE].chained()
    feature, whole = np.divmod(chains.values["owner"], 2)
    return chains.only_values(weight=per_m[feature] * sizes(chains, county.grid) * (1 + whole) / 2)


def _single_points(points: Shapes) -> Shapes:
    feature, each = points.path_feature, np.arange(len(points.x) + 1)
    values = {name: column[feature] for name, column in points.values.items()}
    values["weight"] = values["weight"] / np.diff(points.feature_starts)[feature]
    return Shapes(POINT, points.x, points.y, each, each, points.hole, values)


def _spread(names: list[str], parts: list[tuple[Shapes, Floats, Ints]], grid: Grid) -> Iterator[_Layer]:
    """Share each feature's weight among its cells. A part is features, their weights and their layers."""
    totals, found = np.zeros(len(names)), []
    for shapes, weight, layer in parts:
        if len(shapes):
            shares = shares_in_cells(shapes, grid)
            found.append((layer[shares.owner], shares.cell, shares.amount * weight[shares.owner]))
            totals += np.bincount(layer, weight, len(names))
    if found:
        yield from _layers(names, totals, InCells(*map(np.concatenate, zip(*found, strict=True))), grid)


def _layers(names: list[str], totals: Floats, found: InCells, grid: Grid) -> Iterator[_Layer]:
    keys, amounts = sum_by(found.owner * (grid.ncells + 1) + found.cell + 1, found.amount)
    layer, cell_after = np.divmod(keys, grid.ncells + 1)
    for index in np.flatnonzero(totals > 0):
        chosen: Bools = (layer == index) & (amounts > 0)
        yield _Layer(names[index], totals[index], cell_after[chosen] - 1, amounts[chosen])


def _packed(layers: list[_Layer], roads: Shapes, urban: Region | None) -> CountyWeights:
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
        roads.values["owner"],
        np.frombuffer(urban.polygon.wkb if urban else b"", dtype=np.uint8),
    )
