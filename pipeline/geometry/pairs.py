"""How segments meet one another: the same segment, crossing it, or lying along it."""

from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from pipeline.arrays import Bools, Floats, Ints, ratio, spans
from pipeline.geometry.grid import EARTH_RADIUS_M, METRES_PER_DEGREE, Grid
from pipeline.geometry.project import LONG_DEGREES, lon_lat
from pipeline.geometry.shapes import Segments

SAME_M = 0.01  # closer than this is the same place
_BUNDLE = 12
_PARALLEL = 0.02  # the sine of the widest angle at which one segment can lie along another
# The most that a segment can stray from its true course for having been projected as a straight line.
REACH_M = SAME_M + (LONG_DEGREES * METRES_PER_DEGREE) ** 2 / (8 * EARTH_RADIUS_M)


class Overlaps(NamedTuple):
    found: Bools
    start: Floats  # shares of the way along the first segment
    end: Floats


def fingerprints(segments: Segments, grid: Grid) -> NDArray[np.uint64]:
    """A 64-bit hash of each segment's two ends to the centimetre, the same in both directions."""
    scale = grid.unit_m / SAME_M
    return _point_hash(segments.x0, segments.y0, scale) + _point_hash(segments.x1, segments.y1, scale)


def _point_hash(x: Floats, y: Floats, scale: float) -> NDArray[np.uint64]:
    key = ((np.rint(x * scale).astype(np.int64) << 32) + np.rint(y * scale).astype(np.int64)).view(np.uint64)
    for factor in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):  # SplitMix64's finaliser
        key ^= key >> np.uint64(31)
        key *= np.uint64(factor)
    return key ^ (key >> np.uint64(31))


def near_pairs(a: Segments, b: Segments, grid: Grid) -> tuple[Ints, Ints]:
    """The pairs whose boxes come close enough for them to cross or overlap."""
    ours, theirs = _Bundles(a, grid), _Bundles(b, grid)
    first, second = shapely.STRtree(theirs.diagonals).query(ours.diagonals)
    pair, first = spans(ours.starts[first], ours.counts[first])
    keep = _meet(ours.boxes.take(first, 1), theirs.bundle_boxes.take(second[pair], 1))
    first, second = first[keep], second[pair[keep]]
    pair, second = spans(theirs.starts[second], theirs.counts[second])
    keep = _meet(ours.boxes.take(first[pair], 1), theirs.boxes.take(second, 1))
    return first[pair[keep]], second[keep]


class _Bundles:
    """Runs of a few joined segments, since making a geometry for the tree costs more than testing boxes."""

    def __init__(self, segments: Segments, grid: Grid) -> None:
        pad = (SAME_M + _sag_m(segments, grid)) / grid.unit_m
        self.boxes = np.array(segments.bounds) + np.array([[-1], [-1], [1], [1]]) * pad
        heads = segments.breaks()
        heads[::_BUNDLE] = True
        self.starts = np.flatnonzero(heads)
        self.counts = np.diff(self.starts, append=len(segments))
        low = np.minimum.reduceat(self.boxes[:2], self.starts, axis=1)
        self.bundle_boxes = np.vstack([low, np.maximum.reduceat(self.boxes[2:], self.starts, axis=1)])
        self.diagonals = shapely.linestrings(self.bundle_boxes.T.reshape(-1, 2, 2))


def _meet(a: Floats, b: Floats) -> Bools:
    return (a[0] <= b[2]) & (b[0] <= a[2]) & (a[1] <= b[3]) & (b[1] <= a[3])


def _sag_m(segments: Segments, grid: Grid) -> Floats:
    squared_m2 = ((segments.x1 - segments.x0) ** 2 + (segments.y1 - segments.y0) ** 2) * grid.unit_m**2
    return np.minimum(squared_m2 / (4 * EARTH_RADIUS_M), REACH_M - SAME_M)


def crossings(a: Segments, b: Segments) -> Floats:
    """How far along ``a`` each ``b`` crosses or touches it; NaN where it does not."""
    ax, ay, bx, by = a.x1 - a.x0, a.y1 - a.y0, b.x1 - b.x0, b.y1 - b.y0
    gap_x, gap_y = b.x0 - a.x0, b.y0 - a.y0
    turn = ax * by - ay * bx
    t, s = ratio(gap_x * by - gap_y * bx, turn), ratio(gap_x * ay - gap_y * ax, turn)
    # A spare cut does no harm, and one missed at a vertex of ``b`` would.
    return np.where((t > 0) & (t < 1) & (s > -1e-6) & (s < 1 + 1e-6), t, np.nan)


def overlaps(a: Segments, b: Segments, grid: Grid) -> Overlaps:
    """Where each ``a`` lies along its ``b``, in the grid's plane or in longitude and latitude.

    Two lines that coincide on a parallel but have different vertices no longer coincide once projected.
    """
    flat, apart = _overlaps(a, b)
    found = flat.found & (apart <= SAME_M / grid.unit_m)
    if not grid.is_lat_lon:
        maybe = np.flatnonzero(flat.found & ~found & (apart <= SAME_M + _sag_m(a, grid) + _sag_m(b, grid)))
        if len(maybe):
            _, apart_degrees = _overlaps(_in_degrees(a[maybe], grid), _in_degrees(b[maybe], grid))
            found[maybe] = apart_degrees <= SAME_M / METRES_PER_DEGREE
    return flat._replace(found=found)


def _overlaps(a: Segments, b: Segments) -> tuple[Overlaps, Floats]:
    """The stretch of ``a`` beside a parallel ``b``, and the widest gap between them there."""
    ax, ay, bx, by = a.x1 - a.x0, a.y1 - a.y0, b.x1 - b.x0, b.y1 - b.y0
    a_squared, b_length = ax * ax + ay * ay, np.hypot(bx, by)
    t0 = ratio((b.x0 - a.x0) * ax + (b.y0 - a.y0) * ay, a_squared)
    t1 = ratio((b.x1 - a.x0) * ax + (b.y1 - a.y0) * ay, a_squared)
    start, end = np.clip(np.minimum(t0, t1), 0, 1), np.clip(np.maximum(t0, t1), 0, 1)
    # How far the start of a is from b's line, and how much that changes by its end.
    offset = ratio((a.x0 - b.x0) * by - (a.y0 - b.y0) * bx, b_length)
    drift = ratio(ax * by - ay * bx, b_length)
    beside = (end > start) & (np.abs(drift) <= _PARALLEL * np.sqrt(a_squared))
    widest_gap = np.maximum(np.abs(offset + start * drift), np.abs(offset + end * drift))
    return Overlaps(beside, start, end), widest_gap


def _in_degrees(segments: Segments, grid: Grid) -> Segments:
    return Segments(
        *lon_lat(segments.x0, segments.y0, grid), *lon_lat(segments.x1, segments.y1, grid), segments.owner
    )
