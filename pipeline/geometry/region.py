"""Cutting points, lines and polygons by a county or by the urban coverage."""

from functools import cached_property

import numpy as np
import shapely

from pipeline.arrays import Bools, Floats, Ints, Objects, ratio
from pipeline.geometry import pairs
from pipeline.geometry.grid import LAMBERT, Bounds, Grid, Projection
from pipeline.geometry.kernel import OFF_GRID, lengths_in_cells, sizes
from pipeline.geometry.shapes import POLYGON, Segments, Shapes, parts_of_dimension, repaired

OUTSIDE, EDGE, INSIDE = 0.0, 0.5, 1.0  # a thing's share in a county
_LATTICE = 256  # cells on the longer side of the map of where the boundary runs
_NOISE_M = 1e-7  # two edges that meet on a road cut it at the same place, give or take this
_SLIVER = 1e-9  # of a polygon's area: less than this is the noise of cutting along a shared edge

Boxes = tuple[Floats, Floats, Floats, Floats]


def touching(boxes: Boxes, bounds: Bounds, pad: float = 0.0) -> Bools:
    """Which boxes meet ``bounds`` or come within ``pad`` of it."""
    west, south, east, north = boxes
    return (
        (west <= bounds[2] + pad)
        & (east >= bounds[0] - pad)
        & (south <= bounds[3] + pad)
        & (north >= bounds[1] - pad)
    )


class Region:
    """A valid polygon or multipolygon in the grid's plane, not empty.

    Most features come nowhere near its boundary. A coarse map of the boundary finds those that do, and one
    point-in-polygon test settles each of the rest.
    """

    def __init__(self, polygon: shapely.Geometry, grid: Grid) -> None:
        self.polygon = shapely.force_2d(polygon)  # a copy: threads cannot share a prepared geometry
        shapely.prepare(self.polygon)
        self.grid = grid
        self.reach = pairs.REACH_M / grid.unit_m

    @cached_property
    def outline(self) -> Shapes:
        return Shapes.of(np.array([self.polygon]), POLYGON)

    @cached_property
    def _lattice(self) -> tuple[Grid, Ints]:
        """A grid over the region, and a summed-area table of the cells that the boundary enters."""
        west, south, east, north = self.polygon.bounds
        size = max(east - west, north - south) / (_LATTICE - 3)
        origin = west - 1.5 * size, south - 1.5 * size
        lattice = Grid("", Projection("", LAMBERT), *origin, size, size, _LATTICE, _LATTICE)
        cells = lengths_in_cells(self.outline, lattice).cell
        entered = np.zeros((_LATTICE + 1, _LATTICE + 1), dtype=np.int32)
        rows, cols = np.divmod(cells[cells != OFF_GRID], _LATTICE)
        entered[rows + 1, cols + 1] = 1
        return lattice, entered.cumsum(axis=0, dtype=np.int32).cumsum(axis=1, dtype=np.int32).ravel()

    def near_boundary(self, boxes: Boxes) -> Bools:
        """True for every box that the boundary enters, and for some that are only close to it."""
        lattice, summed = self._lattice

        def line(at: Floats, origin: float) -> Ints:
            return np.clip((at - origin) / lattice.xcell, 0, _LATTICE - 1).astype(np.int32)

        west = line(boxes[0], lattice.xorig + self.reach)
        east = line(boxes[2], lattice.xorig - self.reach) + 1
        south = line(boxes[1], lattice.yorig + self.reach) * (_LATTICE + 1)
        north = (line(boxes[3], lattice.yorig - self.reach) + 1) * (_LATTICE + 1)
        return summed[north + east] - summed[north + west] - summed[south + east] + summed[south + west] > 0

    def contains(self, x: Floats, y: Floats) -> Bools:
        """Which points are inside or on the boundary."""
        return shapely.intersects_xy(self.polygon, x, y)

    def sides(self, shapes: Shapes) -> Floats:
        """OUTSIDE or INSIDE for the features that are clear of the boundary, and EDGE for the rest."""
        if not len(shapes):
            return np.empty(0)
        clear = ~self.near_boundary(shapes.bounds)
        sides = np.full(len(shapes), EDGE)
        first = shapes.first_vertices[clear]
        sides[clear] = self.contains(shapes.x[first], shapes.y[first])
        return sides

    def nearby(self, segments: Segments) -> Segments:
        """Less those beyond the region's box, which is most of a highway that crosses the state."""
        keep = touching(segments.bounds, self.polygon.bounds, self.reach)
        return segments if keep.all() else segments[keep]

    def point_sides(self, x: Floats, y: Floats) -> Floats:
        """OUTSIDE, EDGE or INSIDE for each point."""
        step = 1e-4 / self.grid.unit_m  # along a slope that no boundary is likely to share
        north_east = self.contains(x + step, y + 0.618 * step)
        south_west = self.contains(x - step, y - 0.618 * step)
        return np.select([north_east & south_west, north_east | south_west], [INSIDE, EDGE], OUTSIDE)

    def cut_lines(self, segments: Segments) -> tuple[Segments, Floats]:
        """The segments in order, cut where they meet the boundary, and OUTSIDE, EDGE or INSIDE for each."""
        if not len(segments):
            return segments, np.empty(0)
        near = self.near_boundary(segments.bounds)
        which = np.flatnonzero(near)
        source, start, end, along = self._cuts(segments[which])
        counts = np.ones(len(segments), dtype=np.int64)
        counts[which] = np.bincount(source, minlength=len(which))
        pieces = segments[np.repeat(np.arange(len(segments)), counts)]
        near = np.repeat(near, counts)
        whole = segments[which[source]]
        pieces.x0[near], pieces.y0[near] = whole.at(start)
        pieces.x1[near], pieces.y1[near] = whole.at(end)

        # A chain that stays clear of the boundary is all on one side, so only its head is tested.
        heads = pieces.breaks() | near
        heads[1:] |= near[:-1]
        sides = self.contains(*pieces[heads].at(0.5)).astype(float)[np.cumsum(heads) - 1]
        sides[np.flatnonzero(near)[along]] = EDGE
        return pieces, sides

    def _cuts(self, segments: Segments) -> tuple[Ints, Floats, Floats, Bools]:
        """Each piece's segment, where on it the piece starts and ends, and whether it is along the boundary."""
        edges = self.outline.segments()
        first, second = pairs.near_pairs(segments, edges, self.grid)
        a, b = segments[first], edges[second]
        crossing = pairs.crossings(a, b)
        shared = pairs.overlaps(a, b, self.grid)
        lies = shared.found
        crosses = ~np.isnan(crossing) & ~lies
        every = np.arange(len(segments))
        events = [  # segment, share of the way along it, change in the count of edges lain along
            (every, np.zeros(len(every)), 0),
            (every, np.ones(len(every)), 0),
            (first[crosses], crossing[crosses], 0),
            (first[lies], shared.start[lies], 1),
            (first[lies], shared.end[lies], -1),
        ]
        source, t = np.concatenate([e[0] for e in events]), np.concatenate([e[1] for e in events])
        change = np.repeat([e[2] for e in events], [len(e[0]) for e in events])
        # A road that only ends on the boundary must not leave a speck of itself on the other side.
        length = np.hypot(segments.x1 - segments.x0, segments.y1 - segments.y0)[source] * self.grid.unit_m
        t = np.where(np.minimum(t, 1 - t) * length < pairs.SAME_M, np.rint(t), t)
        order = np.lexsort((t, source))
        source, t, along = source[order], t[order], np.cumsum(change[order]) > 0
        keep = (source[1:] == source[:-1]) & (np.diff(t) * length[order][1:] > _NOISE_M)
        return source[:-1][keep], t[:-1][keep], t[1:][keep], along[:-1][keep]

    def cut_polygons(self, shapes: Shapes, *, outside: bool = True) -> tuple[Shapes, Bools, Floats]:
        """The polygons cut in two by the boundary, whether each piece is inside, and its share of its feature.

        Pieces keep their feature's values. With ``outside=False`` only the pieces inside are made.
        """
        first_sides = self.sides(shapes)
        near, inside = first_sides == EDGE, first_sides == INSIDE
        close = shapes[near]
        whole = repaired(close.geometries())[0]
        within = shapely.contains_properly(self.polygon, whole).astype(float)
        meets = np.flatnonzero((within == 0) & shapely.intersects(self.polygon, whole))
        overlap = np.full(len(whole), None, dtype=object)
        overlap[meets] = parts_of_dimension(shapely.intersection(whole[meets], self.polygon), POLYGON)
        within[meets] = ratio(self._areas(overlap[meets]), sizes(close, self.grid)[meets])
        inside[near] = within > 0.5
        divided = (within > _SLIVER) & (within < 1 - _SLIVER)
        plain = np.ones(len(shapes), dtype=bool)
        plain[near] = ~divided
        if not outside:
            plain &= inside

        values = {name: column[divided] for name, column in close.values.items()}
        parts = [shapes[plain], Shapes.of(overlap[divided], POLYGON, **values)]
        sides = [inside[plain], np.ones(divided.sum(), dtype=bool)]
        shares = [np.ones(plain.sum()), within[divided]]
        if outside:
            rest = parts_of_dimension(shapely.difference(whole[divided], self.polygon), POLYGON)
            parts.append(Shapes.of(rest, POLYGON, **values))
            sides.append(~sides[1])
            shares.append(1 - within[divided])
        return Shapes.join(parts), np.concatenate(sides), np.concatenate(shares)

    def _areas(self, polygons: Objects) -> Floats:
        areas, found = np.zeros(len(polygons)), ~shapely.is_missing(polygons)
        areas[found] = sizes(Shapes.of(polygons[found], POLYGON), self.grid)
        return areas
