"""Conflation: matching each link to the stretches of road that it runs along.

Links and roads come from different files, so they are matched by class, distance and heading.
"""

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
_FREEWAY_REACH_M, _STREET_REACH_M = 100.0, 50.0  # how far apart two files may draw one road
_FREEWAY_WIDTH_M, _STREET_WIDTH_M = 100.0, 40.0  # how far apart a road's carriageways may lie
_ALONG, _ROUGHLY_ALONG = np.cos(np.radians([25, 60]))
# A straight-line link joins two junctions directly, as in a travel model, and its road may curve away from it.
_LEAST_STRAIGHT_M = 200.0
_MOST_CURVE, _MOST_CURVE_M = 0.35, 1500.0  # how far away: as a share of the line's length, and in all
_MOST_CLASSES_APART = 2


class Conflation(NamedTuple):
    """Stretches of road segments, each with a link that runs along it. They may overlap."""

    segment: Ints
    start: Floats
    end: Floats
    link: Ints
    share: Floats  # of the link's length. The carriageways beside a piece of link divide it between them
    matched_share: Floats  # by link: the share of its length that has a road


def class_distances(f_system: int) -> Floats:
    """How unlike a road of one F_SYSTEM is to a link of each. A street is never a freeway, nor the reverse.

    >>> class_distances(3).tolist()
    [inf, inf, 0.0, 1.0, 2.0, inf, inf, inf]
    """
    distances = np.abs(LINK_CLASSES - f_system).astype(float)
    is_freeway = LINK_CLASSES <= OTHER_FREEWAY
    distances[is_freeway != (f_system <= OTHER_FREEWAY)] = np.inf
    distances[distances > _MOST_CLASSES_APART] = np.inf
    distances[RAMP - 1] = np.inf
    return distances


def kind_distances(kind: int) -> Floats:
    """``class_distances`` for a kind of road, which in TIGER has no functional class."""
    words, never = tags(kind), np.inf
    if "ramp" in words:
        return np.array([0.3, 0.3, never, never, never, never, never, 0])  # counts class ramps as freeways
    for f_system in LINK_CLASSES.tolist():
        if f"f{f_system}" in words:
            return class_distances(f_system)
    if "interstate" in words:
        return np.array([0, 0, never, never, never, never, never, never])
    if "local" in words:
        return np.array([never, never, 2, 1, 0, 0, 0, never])
    return np.array([never, 1, 0, 0, 1, 2, never, never])  # TIGER has many expressways among its highways


def conflate(
    links: Objects, link_classes: Bools, roads: Segments, road_distances: Floats, grid: Grid
) -> Conflation:
    """``link_classes`` is link x ``LINK_CLASSES``, and ``road_distances`` is kind of road x ``LINK_CLASSES``.

    The owner of a road segment is its kind.
    """
    kinds, link_kind = np.unique(link_classes, axis=0, return_inverse=True)
    distances = np.where(kinds[:, None], road_distances, np.inf).min(axis=2)  # kind of link x kind of road
    can_match = np.isfinite(distances.min(axis=1))[link_kind]
    segments = Shapes.of(links, LINE).segments()
    segments = segments[can_match[segments.owner]]
    pieces, segment_of_piece = chopped(segments, _PIECE_M, grid)

    is_freeway = link_classes[pieces.owner, :OTHER_FREEWAY].sum(axis=1) > 0
    matcher = _Matcher(pieces, link_kind[pieces.owner], is_freeway, roads, distances, grid)
    nearby = matcher.match(np.arange(len(pieces)), matcher.reach_m, _ALONG)
    is_unmatched = ~np.isin(np.arange(len(pieces)), nearby.piece)
    curved = _match_straight_lines(matcher, is_unmatched, segment_of_piece, length_m(segments, grid))
    pairs = Beside(*map(np.concatenate, zip(nearby, curved, strict=True)))

    piece_m = length_m(pieces, grid)
    share_of_link = ratio(piece_m, np.bincount(pieces.owner, piece_m)[pieces.owner])
    road_m = length_m(roads[pairs.segment], grid) * (pairs.end - pairs.start)
    share_of_piece = ratio(road_m, np.bincount(pairs.piece, road_m)[pairs.piece])
    matched = np.unique(pairs.piece)
    return Conflation(
        pairs.segment,
        pairs.start,
        pairs.end,
        link=pieces.owner[pairs.piece],
        share=share_of_piece * share_of_link[pairs.piece],
        matched_share=np.bincount(pieces.owner[matched], share_of_link[matched], len(links)).astype(float),
    )


class _Matcher:
    """Finds the roads beside short pieces of link. ``link_kind`` and ``is_freeway`` are by piece."""

    def __init__(
        self,
        pieces: Segments,
        link_kind: Ints,
        is_freeway: Bools,
        roads: Segments,
        distances: Floats,
        grid: Grid,
    ) -> None:
        self._pieces, self._link_kind = pieces, link_kind
        self._road_kind, self._distances = roads.owner, distances
        self._neighbours = Neighbours(roads, grid)
        self.reach_m = np.where(is_freeway, _FREEWAY_REACH_M, _STREET_REACH_M)
        self._width_m = np.where(is_freeway, _FREEWAY_WIDTH_M, _STREET_WIDTH_M)

    def match(self, chosen: Ints, reach_m: Floats, least_cosine: float) -> Beside:
        """The roads of the chosen pieces. ``reach_m`` is for every piece."""
        found = [Beside(*np.empty((2, 0), dtype=np.int64), *np.empty((4, 0)))]
        search_m = reach_m[chosen] + self._width_m[chosen]
        for pairs in self._neighbours.beside(self._pieces[chosen], search_m):
            own = self._own_roads(pairs, chosen, reach_m, least_cosine)
            found.append(own._replace(piece=chosen[own.piece]))
        return Beside(*map(np.concatenate, zip(*found, strict=True)))

    def _own_roads(self, pairs: Beside, chosen: Ints, reach_m: Floats, least_cosine: float) -> Beside:
        """For each piece: the nearest road of the most similar class, and any other carriageway of that road."""
        distance = self._distances[self._link_kind[chosen[pairs.piece]], self._road_kind[pairs.segment]]
        is_candidate = np.isfinite(distance) & (np.abs(pairs.cosine) >= least_cosine)
        pairs, distance = pairs.at(is_candidate), distance[is_candidate]

        piece = chosen[pairs.piece]
        reach_m, width_m = reach_m[piece], self._width_m[piece]
        apart_m = np.abs(pairs.offset_m)
        best = pairs.best(np.where(apart_m <= reach_m, distance + apart_m / reach_m, np.inf))
        is_in_reach = apart_m[best] <= reach_m
        is_same_road = (np.abs(pairs.offset_m - pairs.offset_m[best]) <= width_m) | (apart_m <= width_m)
        is_same_kind = self._road_kind[pairs.segment] == self._road_kind[pairs.segment[best]]
        return pairs.at(is_in_reach & is_same_road & is_same_kind)


def _match_straight_lines(matcher: _Matcher, is_unmatched: Bools, segment: Ints, segment_m: Floats) -> Beside:
    """Search further from the unmatched pieces of long, straight segments. ``segment`` is by piece.

    If both ends of such a segment are on a road, the road between them is its own, however it curves.
    """
    straight_m = segment_m[segment]
    is_candidate = is_unmatched & (straight_m > _LEAST_STRAIGHT_M)
    is_first = run_heads(segment)
    is_last = np.roll(is_first, -1)
    ends = np.flatnonzero((is_first | is_last) & np.isin(segment, segment[is_candidate]))
    ends_on_roads = np.unique(matcher.match(ends, matcher.reach_m, _ROUGHLY_ALONG).piece)
    has_both_ends = np.bincount(segment[ends_on_roads], minlength=len(segment_m))[segment] == 2
    curve_m = np.minimum(_MOST_CURVE * straight_m, _MOST_CURVE_M)
    reach_m = np.maximum(matcher.reach_m, curve_m)
    return matcher.match(np.flatnonzero(is_candidate & has_both_ends), reach_m, _ROUGHLY_ALONG)
