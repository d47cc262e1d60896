"""The length or area of each feature in each cell.

Straight segments are split where they cross grid lines. Lengths are sums of the pieces, and areas follow from
the same pieces as signed trapezoids, so the cost follows vertices plus crossings and not the number of cells.
The work is done in cell units, where grid lines are whole numbers. All that lies outside the grid falls into
one ring of unbounded cells, in columns and rows -1 and n.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pipeline.arrays import Floats, Ints, Packing, ratio, run_heads, spans, sum_by
from pipeline.geometry.grid import EARTH_RADIUS_M, Grid
from pipeline.geometry.shapes import LINE, POINT, Segments, Shapes

OFF_GRID = -1
# Projecting leaves noise of about 1e-9 m, which must not move a road off the grid line that it lies on.
_SNAP_M = 1e-6


class InCells(NamedTuple):
    """Amounts by owner and cell. A pair may come more than once."""

    owner: Ints
    cell: Ints  # or OFF_GRID
    amount: Floats

    def summed(self, grid: Grid) -> "InCells":
        """Each pair once, in order of owner and then cell."""
        owner_cell = Packing(range(OFF_GRID, grid.ncells))
        keys, amount = sum_by(owner_cell.pack(self.owner, self.cell), self.amount)
        return InCells(*owner_cell.unpack(keys), amount)


class _Pieces(NamedTuple):
    """Stretches of paths that each lie in one cell, with what was measured along them."""

    path: Ints
    col: Ints
    row: Ints
    sums: list[Floats]


# Given du, dv, the middle's v and the row of straight pieces. It must give 0 for a piece of no size.
_Measure = Callable[[Floats, Floats, Floats, Floats], list[Floats]]


def points_in_cells(x: Floats, y: Floats, grid: Grid) -> Ints:
    """Each point's cell. A cell owns its west and south edges."""
    u, v = _cell_units(x, y, grid)
    return _cell(_strip(u, grid.ncols).astype(np.int64), _strip(v, grid.nrows).astype(np.int64), grid)


def lengths_in_cells(lines: Shapes, grid: Grid) -> InCells:
    """Metres of each feature in each cell. A line along a grid line is in the cell to its east or north.

    >>> import shapely
    >>> from pipeline.geometry.grid import Projection
    >>> grid = Grid("two", Projection("any", 2), 0, 0, 1000, 1000, 2, 1)
    >>> found = lengths_in_cells(Shapes.of([shapely.LineString([(500, 500), (2500, 500)])], LINE), grid)
    >>> found.cell.tolist(), found.amount.tolist()
    ([0, 1, -1], [500.0, 1000.0, 500.0])
    """

    def length(du: Floats, dv: Floats, v_mid: Floats, row: Floats) -> list[Floats]:
        return [_length_m(du * grid.xcell, dv * grid.ycell, grid.yorig + v_mid * grid.ycell, grid)]

    path, col, row, (metres,) = _split(lines, grid, length)
    keep = metres > 0
    return InCells(lines.path_feature[path[keep]], _cell(col, row, grid)[keep], metres[keep])


def areas_in_cells(polygons: Shapes, grid: Grid) -> InCells:
    """Square metres of each feature in each cell, holes left out. Rings may run either way round."""

    def trapezoid(du: Floats, dv: Floats, v_mid: Floats, row: Floats) -> list[Floats]:
        return [du * _height(row, v_mid - row, dv, grid), du]

    ring, col, row, sums = _split(polygons, grid, trapezoid)
    ring_col, strip_row = Packing(range(-1, grid.ncols + 1)), Packing(range(-1, grid.nrows + 1))
    key, own, span = sum_by(strip_row.pack(ring_col.pack(ring, col), row), *sums)
    strip, row = strip_row.unpack(key)

    # The area under an edge takes in every cell below it in its column. Beneath a closed ring, those areas cancel.
    running = np.cumsum(span)
    heads = run_heads(strip)
    below = (running - span)[heads][np.cumsum(heads) - 1] - running
    gaps = np.where(heads[1:], 0, np.diff(row) - 1)
    source, gap_row = spans(row[:-1] + 1, gaps)
    area = np.concatenate(
        [own + below * _height(row, 1, 0, grid), below[source] * _height(gap_row, 1, 0, grid)]
    )
    ring, col = ring_col.unpack(np.concatenate([strip, strip[source]]))
    cell = _cell(col, np.concatenate([row, gap_row]), grid)

    signs = np.sign(np.bincount(ring, area, len(polygons.hole))) * np.where(polygons.hole, -1, 1)
    owner = polygons.path_feature[ring]
    area *= signs[ring]
    if polygons.hole.any():
        owner, cell, area = InCells(owner, cell, area).summed(grid)
    noise = 1e-12 * np.minimum(np.bincount(owner, area, len(polygons)), 1)
    keep = area > np.abs(noise)[owner]
    return InCells(owner[keep], cell[keep], area[keep] * grid.xcell * grid.ycell * grid.unit_m**2)


def shares_in_cells(shapes: Shapes, grid: Grid) -> InCells:
    """Each feature's share in each cell, by count, length or area. One with no size is a point."""
    if shapes.dim == POINT:
        found = InCells(
            shapes.path_feature, points_in_cells(shapes.x, shapes.y, grid), np.ones(len(shapes.x))
        )
    else:
        found = (lengths_in_cells if shapes.dim == LINE else areas_in_cells)(shapes, grid)
    size = np.bincount(found.owner, found.amount, len(shapes))
    specks = np.flatnonzero(size == 0)
    at = shapes.first_vertices[specks]
    return InCells(
        np.concatenate([found.owner, specks]),
        np.concatenate([found.cell, points_in_cells(shapes.x[at], shapes.y[at], grid)]),
        np.concatenate([ratio(found.amount, size[found.owner]), np.ones(len(specks))]),
    )


def length_m(segments: Segments, grid: Grid) -> Floats:
    """In the grid's plane, or on the sphere for a lat-lon grid."""
    return _length_m(
        segments.x1 - segments.x0, segments.y1 - segments.y0, (segments.y0 + segments.y1) / 2, grid
    )


def sizes(shapes: Shapes, grid: Grid) -> Floats:
    """Each feature's count of points, metres or square metres, measured as the cells' are."""
    if shapes.dim == POINT:
        return np.diff(shapes.feature_starts).astype(float)
    dx, dy, y_mid = _steps(shapes.x, shapes.y, shapes.path_starts)
    if shapes.dim == LINE:
        by_path = np.add.reduceat(_length_m(dx, dy, y_mid, grid), shapes.path_starts[:-1])
    else:
        # Heights are measured from each ring's first vertex, which is near, so that no digits are lost.
        base = np.repeat(shapes.y[shapes.path_starts[:-1]], np.diff(shapes.path_starts))
        by_path = np.abs(np.add.reduceat(dx * _rise(base, y_mid - base, dy, grid), shapes.path_starts[:-1]))
        by_path *= np.where(shapes.hole, -1, 1) * grid.unit_m**2
    return np.bincount(shapes.path_feature, by_path, len(shapes)).astype(float)


def measurable(lines: Shapes, grid: Grid) -> Shapes:
    """Stretch each line of no length by a millimetre, so that what it carries has somewhere to go."""
    x, y = lines.x.copy(), lines.y.copy()
    second = lines.first_vertices[sizes(lines, grid) < 1e-4] + 1
    x[second] += 1e-3 / grid.unit_m
    y[second] += 1e-3 / grid.unit_m
    return replace(lines, x=x, y=y)


def _length_m(dx: Floats, dy: Floats, y_mid: Floats, grid: Grid) -> Floats:
    if not grid.is_lat_lon:
        return np.sqrt(dx * dx + dy * dy)
    # Simpson's rule, so that the pieces of a segment add up to the whole.
    first, mid, last = (np.hypot(dx * np.cos(np.radians(y_mid + s * dy)), dy) for s in (-0.5, 0, 0.5))
    return EARTH_RADIUS_M * np.radians(first + 4 * mid + last) / 6


def _rise(base: Floats, mid: Floats | float, dy: Floats | float, grid: Grid) -> Floats:
    """An edge's mean height over ``base``, given its midpoint's. Degrees of latitude are weighted by area."""
    if not grid.is_lat_lon:
        return np.asarray(mid)
    return np.degrees(np.sin(np.radians(base + mid)) * np.sinc(dy / 360) - np.sin(np.radians(base)))


def _height(row: Ints, mid: Floats | float, dv: Floats | float, grid: Grid) -> Floats:
    """``_rise`` over the south edge of a row, in cell units."""
    if not grid.is_lat_lon:
        return np.asarray(mid)
    return _rise(grid.yorig + row * grid.ycell, mid * grid.ycell, dv * grid.ycell, grid) / grid.ycell


def _cell_units(x: Floats, y: Floats, grid: Grid) -> tuple[Floats, Floats]:
    return _snapped((x - grid.xorig) / grid.xcell, grid), _snapped((y - grid.yorig) / grid.ycell, grid)


def _snapped(u: Floats, grid: Grid) -> Floats:
    whole = np.rint(u)
    np.copyto(u, whole, where=np.abs(u - whole) < _SNAP_M / (grid.xcell * grid.unit_m))
    return u


def _strip(u: Floats, count: int) -> Floats:
    return np.floor(u.clip(-1, count))


def _cell(col: Ints, row: Ints, grid: Grid) -> Ints:
    inside = (col >= 0) & (col < grid.ncols) & (row >= 0) & (row < grid.nrows)
    return np.where(inside, row * grid.ncols + col, OFF_GRID)


def _steps(x: Floats, y: Floats, path_starts: Ints) -> tuple[Floats, Floats, Floats]:
    """From each vertex to the next: dx, dy and the middle's y. A path's last vertex goes nowhere."""
    dx, dy = np.empty_like(x), np.empty_like(y)
    np.subtract(x[1:], x[:-1], out=dx[:-1])
    np.subtract(y[1:], y[:-1], out=dy[:-1])
    dx[path_starts[1:] - 1] = dy[path_starts[1:] - 1] = 0
    return dx, dy, y + dy / 2


def _split(shapes: Shapes, grid: Grid, measure: _Measure) -> _Pieces:
    u, v = _cell_units(shapes.x, shapes.y, grid)
    col, row = _strip(u, grid.ncols), _strip(v, grid.nrows)
    heads = run_heads(col, row)
    heads[shapes.path_starts[:-1]] = False
    after = np.flatnonzero(heads)  # the far ends of the segments that leave their cell
    heads[shapes.path_starts[:-1]] = True
    first = np.flatnonzero(heads)

    # Most segments stay in their cell, and are summed by runs. Only the others are cut.
    du, dv, v_mid = _steps(u, v, shapes.path_starts)
    du[after - 1] = dv[after - 1] = 0
    stayed = [np.add.reduceat(amounts, first) for amounts in measure(du, dv, v_mid, row)]
    by_col, cut_col, u0, v0, u1, v1 = _cut(u[after - 1], v[after - 1], u[after], v[after], grid.ncols, grid)
    by_row, cut_row, v0, u0, v1, u1 = _cut(v0, u0, v1, u1, grid.nrows, grid)
    cut = measure(u1 - u0, v1 - v0, (v0 + v1) / 2, cut_row)
    run_path, cut_path = (np.searchsorted(shapes.path_starts, at, side="right") - 1 for at in (first, after))
    return _Pieces(
        np.concatenate([run_path, cut_path[by_col[by_row]]]),
        np.concatenate([col[first].astype(np.int64), cut_col[by_row]]),
        np.concatenate([row[first].astype(np.int64), cut_row]),
        [np.concatenate(pair) for pair in zip(stayed, cut, strict=True)],
    )


def _cut(
    a0: Floats, b0: Floats, a1: Floats, b1: Floats, count: int, grid: Grid
) -> tuple[Ints, Ints, Floats, Floats, Floats, Floats]:
    """Cut at whole values of ``a``. Returns each piece's segment, its strip, and its ends."""
    low, high = np.minimum(a0, a1), np.maximum(a0, a1)
    first = _strip(low, count).astype(np.int64)
    last = np.maximum(_strip(np.ceil(high) - 1, count).astype(np.int64), first)
    segment, strip = spans(first, last - first + 1)
    a0, b0, a1, b1 = a0[segment], b0[segment], a1[segment], b1[segment]
    floor, ceiling = np.where(strip < 0, -np.inf, strip), np.where(strip < count, strip + 1, np.inf)
    start, end = np.clip(a0, floor, ceiling), np.clip(a1, floor, ceiling)
    slope = ratio(b1 - b0, a1 - a0)
    b_start = _snapped(b0 + (start - a0) * slope, grid)
    b_end = np.where(end == a1, b1, _snapped(b0 + (end - a0) * slope, grid))
    return segment, strip, start, b_start, end, b_end
