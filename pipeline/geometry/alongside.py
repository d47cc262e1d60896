"""Lines that run beside one another, such as one road as two files draw it, or its two carriageways."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from pipeline.arrays import Bools, Floats, Ints, ratio, run_heads, spans
from pipeline.geometry.grid import Grid
from pipeline.geometry.kernel import length_m
from pipeline.geometry.shapes import Segments

_PIECES_AT_ONCE = 50_000
_BEND = 0.3  # outside a bend, two pieces leave a wedge between them of about this much of the distance


class Beside(NamedTuple):
    """Pairs of a piece and a segment that lies abreast of it, in order of piece."""

    piece: Ints
    segment: Ints
    start: Floats  # the stretch of the segment that is abreast, as shares of it
    end: Floats
    offset_m: Floats  # to the middle of that stretch; positive on the piece's left
    cosine: Floats  # of the angle between their headings; -1 where they run opposite ways

    def at(self, which: Bools | Ints) -> "Beside":
        return Beside(*(values[which] for values in self))

    def best(self, cost: Floats) -> Ints:
        """For each pair, the pair of the same piece that costs least."""
        order = np.lexsort((cost, self.piece))
        heads = run_heads(self.piece)
        return order[heads][np.cumsum(heads) - 1]


def chopped(segments: Segments, longest_m: float, grid: Grid) -> tuple[Segments, Ints]:
    """Each segment in equal pieces, which keep its owner, and each piece's segment. One of no length has none."""
    counts = np.ceil(length_m(segments, grid) / longest_m).astype(np.int64)
    segment, nth = spans(np.zeros_like(counts), counts)
    return stretches(segments[segment], nth / counts[segment], (nth + 1) / counts[segment]), segment


def stretches(segments: Segments, start: Floats, end: Floats) -> Segments:
    """The part of each segment between two shares of its length."""
    return Segments(*segments.at(start), *segments.at(end), segments.owner)


def merged_stretches(segment: Ints, start: Floats, end: Floats) -> tuple[Ints, Floats, Floats]:
    """The same stretches, with those that meet or overlap on a segment made one.

    >>> found = merged_stretches(np.array([4, 4, 4]), np.array([0.75, 0, 0.25]), np.array([1, 0.5, 0.375]))
    >>> [values.tolist() for values in found]
    [[4, 4], [0.0, 0.75], [0.5, 1.0]]
    """
    order = np.lexsort((start, segment))
    segment, start, end = segment[order], start[order], end[order]
    heads = run_heads(segment)
    lift = 2.0 * np.cumsum(heads)  # puts each segment above the last, so that one running maximum serves all
    heads[1:] |= (start + lift)[1:] > np.maximum.accumulate(end + lift)[:-1]
    first = np.flatnonzero(heads)
    return segment[first], start[first], np.maximum.reduceat(end, first)


class Neighbours:
    """Segments, indexed so that those beside short pieces of other lines can be found."""

    def __init__(self, segments: Segments, grid: Grid) -> None:
        self.segments, self._grid = segments, grid
        ends = np.column_stack([segments.x0, segments.y0, segments.x1, segments.y1])
        self._tree = shapely.STRtree(shapely.linestrings(ends.reshape(-1, 2, 2)))

    def beside(self, pieces: Segments, reach_m: Floats) -> Iterator[Beside]:
        """The pairs within each piece's reach, at any heading. They come a batch of whole pieces at a time.

        >>> from pipeline.geometry.grid import Projection
        >>> grid = Grid("any", Projection("any", 2), 0, 0, 1000, 1000, 1, 1)
        >>> piece, road = (Segments(*np.array([xy]).T, np.array([0])) for xy in ([0, 0, 50, 0], [200, 9, 0, 9]))
        >>> [a.tolist() for a in next(Neighbours(road, grid).beside(piece, np.array([10])))]
        [[0], [0], [0.75], [1.0], [9.0], [-1.0]]
        """
        grid = self._grid
        east_m = grid.unit_m * (np.cos(np.radians(pieces.y0)) if grid.is_lat_lon else np.ones(len(pieces)))
        joined = np.append(~(pieces.breaks() | run_heads(pieces.owner)), False)  # to the piece before
        for first in range(0, len(pieces), _PIECES_AT_ONCE):
            at = slice(first, first + _PIECES_AT_ONCE)
            west, south, east, north = pieces[at].bounds
            dx, dy = reach_m[at] / east_m[at], reach_m[at] / grid.unit_m
            piece, segment = self._tree.query(shapely.box(west - dx, south - dy, east + dx, north + dy))
            piece += first
            bends = _BEND * joined[piece], _BEND * joined[piece + 1]
            measures = _abreast(pieces[piece], self.segments[segment], east_m[piece], grid.unit_m, bends)
            found = Beside(piece, segment, *measures)
            yield found.at((found.end > found.start) & (np.abs(found.offset_m) <= reach_m[piece]))


def _abreast(
    a: Segments, b: Segments, east_m: Floats, north_m: float, bends: tuple[Floats, Floats]
) -> tuple[Floats, Floats, Floats, Floats]:
    """``Beside``'s start, end, offset and cosine for each piece ``a`` and its segment ``b``."""
    ax, ay = (a.x1 - a.x0) * east_m, (a.y1 - a.y0) * north_m
    bx, by = (b.x1 - b.x0) * east_m, (b.y1 - b.y0) * north_m
    gap_x, gap_y = (b.x0 - a.x0) * east_m, (b.y0 - a.y0) * north_m
    length = np.hypot(ax, ay)
    ux, uy = ratio(ax, length), ratio(ay, length)
    # Measured along a and to its left: where b starts, and how far it goes.
    along = gap_x * ux + gap_y * uy
    across = gap_y * ux - gap_x * uy
    onward = bx * ux + by * uy
    drift = by * ux - bx * uy
    apart = np.abs(across + drift * np.clip(ratio(length / 2 - along, onward), 0, 1))
    limits = (-bends[0] * apart, length + bends[1] * apart)
    start, end = np.sort([np.clip(ratio(limit - along, onward), 0, 1) for limit in limits], axis=0)
    offset_m = across + drift * (start + end) / 2
    cosine = ratio(onward, np.hypot(bx, by))
    return start, end, offset_m, cosine
