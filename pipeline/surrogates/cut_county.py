"""One county's roads and population, cut at the county line and the urban boundary, and laid on the grid."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from pipeline.arrays import Floats, Ints, Packing, run_heads
from pipeline.geometry import pairs
from pipeline.geometry.grid import Grid
from pipeline.geometry.kernel import InCells, measurable, shares_in_cells, sizes
from pipeline.geometry.region import EDGE, INSIDE, OUTSIDE, Region
from pipeline.geometry.shapes import LINE, POINT, POLYGON, Segments, Shapes, parts_of_dimension, repaired
from pipeline.roads.road_kinds import KINDS
from pipeline.roads.routes import ROUTES
from pipeline.surrogates.county_task import OWN, UNCODED, CountyTask
from pipeline.surrogates.matched.pieces import in_pieces
from pipeline.surrogates.urban import dissolve
from pipeline.surrogates.weight_names import AREAS, WeightName

_RURAL, _URBAN, _ANY = map(AREAS.index, ("rural", "urban", "any"))
ROAD_NAMES = [WeightName("road", kind, area) for kind in range(len(KINDS)) for area in AREAS]
_KIND_AREA = Packing(range(len(AREAS)))  # a position in ROAD_NAMES
_KIND_ROUTE = Packing(range(len(ROUTES)))


class Placed(NamedTuple):
    """Weighted features, and the cells in which they lie."""

    shapes: Shapes
    weight: Floats
    name: Ints | int  # a position in the names being summed
    shares: InCells  # of each feature


class CutCounty(NamedTuple):
    """The roads and population that are one county's, on the grid."""

    county: Region
    urban: Region | None
    has_coverage: bool  # whether anything says what is urban
    roads: Placed
    population: list[Placed]


def cut_county(task: CountyTask) -> CutCounty:
    grid = task.grid
    county = Region(shapely.from_wkb(task.polygon), grid)
    blocks = [_without_distant_blocks(shapes, county) for shapes in task.population]
    coverage = _coverage(task, blocks, county)
    has_coverage = coverage is not None
    urban = Region(coverage, grid) if coverage and not coverage.is_empty else None
    parts = [part for shapes in blocks for part in _population_by_area(shapes, task, county, urban)]
    population = [place(shapes, people, area, grid) for shapes, people, area in parts if len(shapes)]

    roads = _roads(task, county, urban, split=has_coverage)
    if task.matched and len(roads):
        roads = in_pieces(roads, grid)
    length_m = sizes(roads, grid) * roads.values["share"]
    name = _KIND_AREA.pack(roads.values["kind"], roads.values["area"])
    return CutCounty(county, urban, has_coverage, place(roads, length_m, name, grid), population)


def distinct_segments(roads: Segments, grid: Grid) -> Segments:
    """Each stretch once, in either direction. Owners are ranks, and the lowest one listed is kept."""
    prints = pairs.fingerprints(roads, grid)
    order = np.argsort(prints)
    heads = np.flatnonzero(run_heads(prints[order]))
    kind_segment = Packing(range(len(roads)))
    _, best = kind_segment.unpack(np.minimum.reduceat(kind_segment.pack(roads.owner[order], order), heads))
    keep = np.zeros(len(roads), dtype=bool)
    keep[best] = True
    return roads[keep]


def _roads(task: CountyTask, county: Region, urban: Region | None, *, split: bool) -> Shapes:
    """The county's roads, with values ``kind``, ``route``, ``area`` and ``share`` (a half on the county line)."""
    if not task.roads:
        none = np.empty(0, dtype=np.int64)
        return Shapes.of(np.empty(0, dtype=object), LINE, kind=none, route=none, area=none, share=np.empty(0))
    lines = task.roads[0][county.sides(task.roads[0]) != OUTSIDE]
    roads = county.nearby(lines.segments())
    roads = roads.owned_by(_KIND_ROUTE.pack(lines.values["kind"], lines.values["route"])[roads.owner])
    roads, share = county.cut_lines(distinct_segments(roads, task.grid))
    roads, share = roads[share != OUTSIDE], share[share != OUTSIDE]
    kind, route = _KIND_ROUTE.unpack(roads.owner)
    if urban is None:
        return roads.chained(
            kind=kind, route=route, area=np.full(len(roads), _RURAL if split else _ANY), share=share
        )
    pieces, sides = urban.cut_lines(roads.owned_by(np.arange(len(roads))))
    area = np.where(sides == OUTSIDE, _RURAL, _URBAN)
    return pieces.chained(
        kind=kind[pieces.owner], route=route[pieces.owner], area=area, share=share[pieces.owner]
    )


def _without_distant_blocks(blocks: Shapes, county: Region) -> Shapes:
    """Less other counties' and uncoded blocks that do not reach this one."""
    keep = blocks.values["role"] == OWN
    keep[~keep] = county.sides(blocks[~keep]) != OUTSIDE
    return blocks[keep]


def _coverage(task: CountyTask, population: list[Shapes], county: Region) -> shapely.Geometry | None:
    """The urban coverage in and around the county; None where nothing says what is urban."""
    if task.urban_areas is not None:
        corners = np.array([county.polygon.bounds, *(shapes.extent for shapes in population if len(shapes))])
        around = shapely.box(*corners[:, :2].min(axis=0), *corners[:, 2:].max(axis=0))
        around = around.buffer(100 * county.reach, join_style="mitre")
        areas = shapely.intersection(repaired(task.urban_areas.geometries())[0], around)
        return shapely.union_all(parts_of_dimension(areas, POLYGON))
    if not task.blocks_have_status:
        return None
    blocks = [shapes[shapes.values["urban"]] for shapes in population if shapes.dim == POLYGON]
    return dissolve(blocks[0]) if blocks and len(blocks[0]) else shapely.Polygon()


def _population_by_area(
    blocks: Shapes, task: CountyTask, county: Region, urban: Region | None
) -> Iterator[tuple[Shapes, Floats, Ints | int]]:
    """Features, their people, and their position in AREAS."""
    role = blocks.values["role"]
    is_populated = blocks.values["weight"] > 0
    own = blocks[is_populated & (role == OWN)]
    uncoded = inside_county(blocks[is_populated & (role == UNCODED)], county)
    for shapes in (own, *uncoded):
        people = shapes.values["weight"]
        if task.blocks_have_status:
            yield shapes, people, shapes.values["urban"].astype(int)
        elif urban is None:
            yield shapes, people, _ANY if task.urban_areas is None else _RURAL
        elif shapes.dim == POINT:
            points = _single_points(shapes)
            yield points, points.values["weight"], urban.contains(points.x, points.y).astype(int)
        else:
            pieces, inside, share = urban.cut_polygons(shapes)
            yield pieces, pieces.values["weight"] * share, inside.astype(int)


def inside_county(shapes: Shapes, county: Region) -> list[Shapes]:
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
    ours = cut_sides != OUTSIDE
    chains = cut[ours].chained(feature=cut.owner[ours], share=cut_sides[ours])
    weight = per_m[chains.values["feature"]] * sizes(chains, county.grid) * chains.values["share"]
    return [shapes[sides == INSIDE], chains.only_values(weight=weight)]


def _single_points(points: Shapes) -> Shapes:
    """Each point of a multipoint by itself, with an equal share of the weight."""
    feature = points.path_feature
    each = np.arange(len(points.x) + 1)
    values = {name: column[feature] for name, column in points.values.items()}
    values["weight"] = values["weight"] / np.diff(points.feature_starts)[feature]
    return Shapes(POINT, points.x, points.y, each, each, points.hole, values)


def place(shapes: Shapes, weight: Floats, name: Ints | int, grid: Grid) -> Placed:
    if len(shapes):
        return Placed(shapes, weight, name, shares_in_cells(shapes, grid))
    none = np.empty(0, dtype=np.int64)
    return Placed(shapes, weight, name, InCells(none, none, np.empty(0)))
