"""Which stretches of road the links cover. The two come from different files, so they are matched by class,
nearness and heading."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pipeline.arrays import Bools, Floats, Ints, Objects, ratio, run_heads
from pipeline.geometry.alongside import Beside, Neighbours, chopped
from pipeline.geometry.grid import Grid
from pipeline.geometry.kernel import length_m
from pipeline.geometry.shapes import LINE, Segments, Shapes
from pipeline.roads.facilities import LOCAL, OTHER_FREEWAY
from pipeline.roads.road_kinds import tags

RAMP = LOCAL + 1
LINK_CLASSES = np.arange(1, RAMP + 1)  # F_SYSTEM, and links that are known to be ramps
_PIECE_M = 50.0
# For a freeway and for a street: how far two files may draw it apart, and how far apart its carriageways may lie.
_REACH_M, _WIDTH_M = (100.0, 50.0), (100.0, 40.0)
_ALONG, _ROUGHLY_ALONG = np.cos(np.radians([25, 60]))
_STICK_M = 200.0
_MOST_BOW, _MOST_BOW_M = 0.35, 1500.0  # the road bows away from a stick by up to this much of it
_MOST_CLASSES_APART = 2


class Conflation(NamedTuple):
    """Stretches of road segments, each with a link that runs along it. They may overlap."""

    segment: Ints
    start: Floats
    end: Floats
    link: Ints
    share: Floats  # of the link's length. The carriageways beside a piece of link divide it between them
    found: Floats  # by link: the share of its length that has a road


def class_gaps(f_system: int) -> Floats:
    """How unlike a road of one F_SYSTEM is to a link of each. A street is never a freeway, nor the reverse.

    >>> class_gaps(3).tolist()
    [inf, inf, 0.0, 1.0, 2.0, inf, inf, inf]
    """
    gaps = np.abs(LINK_CLASSES - f_system).astype(float)
    gaps[(gaps > _MOST_CLASSES_APART) | ((LINK_CLASSES <= OTHER_FREEWAY) != (f_system <= OTHER_FREEWAY))] = (
        np.inf
    )
    gaps[RAMP - 1] = np.inf
    return gaps


def kind_gaps(kind: int) -> Floats:
    """``class_gaps`` for a kind of road, which in TIGER has no functional class."""
    words, never = tags(kind), np.inf
    if "ramp" in words:
        return np.array([0.3, 0.3, never, never, never, never, never, 0])  # counts class ramps as freeways
    if f_system := next((int(f) for f in LINK_CLASSES if f"f{f}" in words), None):
        return class_gaps(f_system)
    if "interstate" in words:
        return np.array([0, 0, never, never, never, never, never, never])
    if "local" in words:
        return np.array([never, never, 2, 1, 0, 0, 0, never])
    return np.array([never, 1, 0, 0, 1, 2, never, never])  # TIGER has many expressways among its highways


def conflate(
    links: Objects, link_classes: Bools, roads: Segments, road_gaps: Floats, grid: Grid
) -> Conflation:
    """``link_classes`` is link x ``LINK_CLASSES``. A road segment's owner is its row of ``road_gaps``, likewise."""
    kinds, link_kind = np.unique(link_classes, axis=0, return_inverse=True)
    gaps = np.where(kinds[:, None], road_gaps, np.inf).min(axis=2)
    segments = Shapes.of(links, LINE).segments()
    segments = segments[np.isfinite(gaps).any(axis=1)[link_kind[segments.owner]]]
    pieces, parent = chopped(segments, _PIECE_M, grid)
    is_street = (link_classes[:, :OTHER_FREEWAY].sum(axis=1) == 0)[pieces.owner]
    reach_m, width_m = (np.take(metres, is_street.astype(int)) for metres in (_REACH_M, _WIDTH_M))
    neighbours = Neighbours(roads, grid)

    def match(chosen: Ints, reach_m: Floats, cosine: float) -> Beside:
        kind = link_kind[pieces.owner[chosen]]
        batches = neighbours.beside(pieces[chosen], reach_m[chosen] + width_m[chosen])
        found = _own_roads(batches, roads.owner, gaps, kind, reach_m[chosen], width_m[chosen], cosine)
        none = Beside(*np.empty((2, 0), dtype=np.int64), *np.empty((4, 0)))
        pairs = Beside(*map(np.concatenate, zip(none, *found, strict=True)))
        return pairs._replace(piece=chosen[pairs.piece])

    pairs = match(np.arange(len(pieces)), reach_m, _ALONG)
    # A stick joins two junctions by a straight line. If both its ends are on a road, the road between is its own.
    is_open, heads = ~np.isin(np.arange(len(pieces)), pairs.piece), run_heads(parent)
    stick_m = length_m(segments, grid)[parent]
    is_open &= stick_m > _STICK_M
    ends = np.flatnonzero((heads | np.roll(heads, -1)) & np.isin(parent, parent[is_open]))
    anchored = np.unique(match(ends, reach_m, _ROUGHLY_ALONG).piece)
    is_open &= np.bincount(parent[anchored], minlength=len(segments))[parent] == 2
    bow_m = np.minimum(_MOST_BOW * stick_m, _MOST_BOW_M)
    bowed = match(np.flatnonzero(is_open), np.maximum(reach_m, bow_m), _ROUGHLY_ALONG)
    piece, segment, start, end, *_ = map(np.concatenate, zip(pairs, bowed, strict=True))

    metres, link = length_m(pieces, grid), pieces.owner[piece]
    road_m = length_m(roads[segment], grid) * (end - start)
    share = ratio(road_m, np.bincount(piece, road_m)[piece])
    piece_share = ratio(metres, np.bincount(pieces.owner, metres)[pieces.owner])
    at = np.unique(piece)
    found = np.bincount(pieces.owner[at], piece_share[at], len(links)).astype(float)
    return Conflation(segment, start, end, link, share * piece_share[piece], found)


def _own_roads(
    batches: Iterator[Beside],
    road_kind: Ints,
    gaps: Floats,
    link_kind: Ints,
    reach_m: Floats,
    width_m: Floats,
    cosine: float,
) -> Iterator[Beside]:
    """For each piece of link: the nearest road of the likest class, and any other carriageway of that road."""
    for pairs in batches:
        gap = gaps[link_kind[pairs.piece], road_kind[pairs.segment]]
        keep = np.isfinite(gap) & (np.abs(pairs.cosine) >= cosine)
        pairs, gap = pairs.at(keep), gap[keep]
        apart_m, reach, width = np.abs(pairs.offset_m), reach_m[pairs.piece], width_m[pairs.piece]
        best = pairs.best(np.where(apart_m <= reach, gap + apart_m / reach, np.inf))
        is_same_road = (np.abs(pairs.offset_m - pairs.offset_m[best]) <= width) | (apart_m <= width)
        is_alike = road_kind[pairs.segment] == road_kind[pairs.segment[best]]
        yield pairs.at((apart_m[best] <= reach) & is_same_road & is_alike)
