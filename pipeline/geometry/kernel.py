"""The length or area of each feature in each cell.

Straight segments are split where they cross grid lines. Lengths are sums of the pieces, and areas follow from
the same pieces as signed trapezoids, so the cost follows vertices plus crossings and not the number of cells.
The work is done in cell units, where grid lines are whole numbers. All that lies outside the grid falls into
one ring of unbounded cells, in columns and rows -1 and n.
"""

from typing import NamedTuple

import numpy as np

from pipeline.arrays import Floats, Ints, ratio, run_heads, spans, sum_by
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


class _Pieces(NamedTuple):
    segment: Ints
    col: Ints
    row: Ints
    du: Floats
    dv: Floats
    v_mid: Floats


def points_in_cells(x: Floats, y: Floats, grid: Grid) -> Ints:
    """Each point's cell. A cell owns its west and south edges."""
    u, v = _cell_units(x, y, grid)
    return _cell(_strip(u, grid.ncols), _strip(v, grid.nrows), grid)


def lengths_in_cells(segments: Segments, grid: Grid) -> InCells:
    """Metres in each cell. A line along a grid line is in the cell to its east or north.

    >>> from pipeline.geometry.grid import Projection
    >>> grid = Grid("two", Projection("any", 2), 0, 0, 1000, 1000, 2, 1)
    >>> line = Segments(*np.array([[500.0], [500], [2500], [500]]), owner=np.array([0]))
    >>> found = lengths_in_cells(line, grid)
    >>> found.cell.tolist(), found.amount.tolist()
    ([0, 1, -1], [500.0, 1000.0, 500.0])
    """
    p = _split(
        *_cell_units(segments.x0, segments.y0, grid), *_cell_units(segments.x1, segments.y1, grid), grid
    )
    metres = _length_m(p.du * grid.xcell, p.dv * grid.ycell, grid.yorig + p.v_mid * grid.ycell, grid)
    keep = metres > 0
    return InCells(segments.owner[p.segment[keep]], _cell(p.col, p.row, grid)[keep], metres[keep])


def areas_in_cells(polygons: Shapes, grid: Grid) -> InCells:
    """Square metres of each feature in each cell, holes left out. Rings may run either way round."""
    u, v = _cell_units(polygons.x, polygons.y, grid)
    ends = polygons.path_starts[1:-1] - 1  # the steps from one ring to the next are not edges
    p = _split(u[:-1], v[:-1], u[1:], v[1:], grid, skip=ends)
    ring = np.repeat(np.arange(len(polygons.hole)), np.diff(polygons.path_starts))[p.segment]
    height, width = grid.nrows + 2, grid.ncols + 2
    key = (ring * width + p.col + 1) * height + p.row + 1
    key, own, span = sum_by(key, p.du * _height(p.row, p.v_mid - p.row, p.dv, grid), p.du)
    strip, row = np.divmod(key, height)
    row -= 1

    # An edge shades every cell below it in its column, and the shades of a closed ring cancel beneath it.
    running = np.cumsum(span)
    heads = run_heads(strip)
    below = (running - span)[heads][np.cumsum(heads) - 1] - running
    gaps = np.where(heads[1:], 0, np.diff(row) - 1)
    source, gap_row = spans(row[:-1] + 1, gaps)
    area = np.concatenate(
        [own + below * _height(row, 1, 0, grid), below[source] * _height(gap_row, 1, 0, grid)]
    )
    ring, col = np.divmod(np.concatenate([strip, strip[source]]), width)
    cell = _cell(col - 1, np.concatenate([row, gap_row]), grid)

    signs = np.sign(np.bincount(ring, area, len(polygons.hole))) * np.where(polygons.hole, -1, 1)
    owner = polygons.path_feature[ring]
    area *= signs[ring]
    if polygons.hole.any():
        key, area = sum_by(owner * (grid.ncells + 1) + cell + 1, area)
        owner, cell = np.divmod(key, grid.ncells + 1)
        cell -= 1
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
        found = (
            lengths_in_cells(shapes.segments(), grid) if shapes.dim == LINE else areas_in_cells(shapes, grid)
        )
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
    edges = shapes.path_segments()
    if shapes.dim == LINE:
        by_path = np.bincount(edges.owner, length_m(edges, grid), len(shapes.hole))
    else:
        base = shapes.y[shapes.path_starts[:-1]][edges.owner]  # a near baseline keeps the digits
        rise = _rise(base, (edges.y0 + edges.y1) / 2 - base, edges.y1 - edges.y0, grid)
        by_path = np.abs(np.bincount(edges.owner, (edges.x1 - edges.x0) * rise, len(shapes.hole)))
        by_path = by_path * np.where(shapes.hole, -1, 1) * grid.unit_m**2
    return np.bincount(shapes.path_feature, by_path, len(shapes)).astype(float)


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


def _strip(u: Floats, count: int) -> Ints:
    return np.floor(np.clip(u, -1, count)).astype(np.int64)


def _cell(col: Ints, row: Ints, grid: Grid) -> Ints:
    inside = (col >= 0) & (col < grid.ncols) & (row >= 0) & (row < grid.nrows)
    return np.where(inside, row * grid.ncols + col, OFF_GRID)


def _split(u0: Floats, v0: Floats, u1: Floats, v1: Floats, grid: Grid, skip: Ints | None = None) -> _Pieces:
    """Pieces that each lie in one cell. The segments in ``skip`` give pieces of no size."""
    col, row = _strip(u0, grid.ncols), _strip(v0, grid.nrows)
    crosses = (col != _strip(u1, grid.ncols)) | (row != _strip(v1, grid.nrows))
    whole = _Pieces(np.arange(len(u0)), col, row, u1 - u0, v1 - v0, (v0 + v1) / 2)
    if skip is not None:
        crosses[skip] = False
        whole.du[skip] = whole.dv[skip] = 0
    which = np.flatnonzero(crosses)
    by_col, col, u0, v0, u1, v1 = _cut(u0[which], v0[which], u1[which], v1[which], grid.ncols, grid)
    by_row, row, v0, u0, v1, u1 = _cut(v0, u0, v1, u1, grid.nrows, grid)
    cut = _Pieces(which[by_col[by_row]], col[by_row], row, u1 - u0, v1 - v0, (v0 + v1) / 2)
    # Emptying the crossing segments is cheaper than taking them out.
    whole.du[which] = whole.dv[which] = 0
    return _Pieces(*(np.concatenate(pair) for pair in zip(whole, cut, strict=True)))


def _cut(
    a0: Floats, b0: Floats, a1: Floats, b1: Floats, count: int, grid: Grid
) -> tuple[Ints, Ints, Floats, Floats, Floats, Floats]:
    """Cut at whole values of ``a``. Returns each piece's segment, its strip, and its ends."""
    low, high = np.minimum(a0, a1), np.maximum(a0, a1)
    first = _strip(low, count)
    last = np.maximum(_strip(np.ceil(high) - 1, count), first)
    segment, strip = spans(first, last - first + 1)
    a0, b0, a1, b1 = a0[segment], b0[segment], a1[segment], b1[segment]
    floor, ceiling = np.where(strip < 0, -np.inf, strip), np.where(strip < count, strip + 1, np.inf)
    start, end = np.clip(a0, floor, ceiling), np.clip(a1, floor, ceiling)
    slope = ratio(b1 - b0, a1 - a0)
    b_start = _snapped(b0 + (start - a0) * slope, grid)
    b_end = np.where(end == a1, b1, _snapped(b0 + (end - a0) * slope, grid))
    return segment, strip, start, b_start, end, b_end
