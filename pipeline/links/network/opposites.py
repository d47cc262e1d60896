"""Which links run the other way beside a link, however the two directions are cut at nodes."""

from typing import NamedTuple

import numpy as np

from pipeline.arrays import Bools, Floats, Ints, Objects, Packing, sum_by
from pipeline.geometry.alongside import Neighbours, chopped
from pipeline.geometry.grid import Grid
from pipeline.geometry.kernel import length_m, sizes
from pipeline.geometry.shapes import LINE, Shapes

_PIECE_M = 20.0
_FREEWAY_MEDIAN_M = 200.0
_STREET_MEDIAN_M = (30.0, 100.0)  # a quarter of the link's length within these, to stay inside a city block
_OPPOSED = -np.cos(np.radians(30))
_NODE_SLIP_M = 50.0  # the two directions' nodes at one junction may lie this far apart


class Opposites(NamedTuple):
    """Pairs of links that run opposite ways along one road."""

    link: Ints
    other: Ints
    share: Floats  # of the link's length that they run together
    other_share: Floats


def find_opposites(geometry: Objects, links: Ints, is_freeway: Bools, lanes: Floats, grid: Grid) -> Opposites:
    """The opposites of ``links``. One that has them along less than half of its length has none.

    A frontage road is never taken for a freeway's other carriageway, and a one-lane slip road only if there is
    no other.
    """
    lines = Shapes.of(geometry, LINE)
    metres, segments = sizes(lines, grid), lines.segments()
    pieces, _ = chopped(segments[np.isin(segments.owner, links)], _PIECE_M, grid)
    reach_m = np.where(is_freeway, _FREEWAY_MEDIAN_M, np.clip(metres / 4, *_STREET_MEDIAN_M))
    faces = np.full(len(pieces), -1)  # by piece, the link across the road
    for pairs in Neighbours(segments, grid).beside(pieces, reach_m[pieces.owner]):
        link, other = pieces.owner[pairs.piece], segments.owner[pairs.segment]
        is_opposite = (pairs.cosine < _OPPOSED) & (link != other) & (is_freeway[link] == is_freeway[other])
        pairs = pairs.at(is_opposite)
        other = segments.owner[pairs.segment]
        is_slip = is_freeway[other] & (lanes[other] < 2)
        distance_m = np.abs(pairs.offset_m) + np.where(is_slip, _FREEWAY_MEDIAN_M, 0)  # slip roads come last
        faces[pairs.piece] = other[pairs.best(distance_m)]

    pieces = pieces[faces >= 0]
    link_other = Packing(range(len(geometry)))
    keys, together_m = sum_by(link_other.pack(pieces.owner, faces[faces >= 0]), length_m(pieces, grid))
    link, other = link_other.unpack(keys)
    is_more_than_overhang = together_m > np.minimum(_NODE_SLIP_M, np.minimum(metres[link], metres[other]) / 2)
    is_mostly_faced = np.bincount(link, together_m, len(metres))[link] >= metres[link] / 2
    keep = is_more_than_overhang & is_mostly_faced
    link, other, together_m = link[keep], other[keep], together_m[keep]
    return Opposites(link, other, *(_shares(which, together_m, metres) for which in (link, other)))


def _shares(link: Ints, together_m: Floats, metres: Floats) -> Floats:
    """Where a link's pairs come to nearly all of it, they are stretched to all of it."""
    found_m = np.bincount(link, together_m, len(metres))
    is_whole = metres - found_m < np.clip(_NODE_SLIP_M, 0.05 * metres, 0.5 * metres)
    return together_m / np.where(is_whole, found_m, metres)[link]
