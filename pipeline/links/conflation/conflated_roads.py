"""The roads that were matched to links, and the part of each surrogate weight that lies on them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import sparse

from pipeline.arrays import Bools, Floats, Ints, Objects
from pipeline.geometry.alongside import merged_stretches, stretches
from pipeline.geometry.kernel import OFF_GRID, lengths_in_cells
from pipeline.geometry.shapes import LINE, Segments, Shapes
from pipeline.links.conflation.matching import (
    LINK_CLASSES,
    Conflation,
    class_distances,
    conflate,
    kind_distances,
)
from pipeline.roads.road_kinds import KINDS
from pipeline.surrogates.ratios import SurrogateMaker
from pipeline.surrogates.weight_names import AREAS, WeightName
from pipeline.surrogates.weights import Weights


class ConflatedRoads:
    """``link_classes`` is link x ``LINK_CLASSES``: those that each may be. ``is_half`` marks one direction of two."""

    def __init__(self, links: Objects, link_classes: Bools, is_half: Bools, maker: SurrogateMaker) -> None:
        raw, counts = maker.raw, maker.counts
        self._matched_codes = maker.plan.matched.codes
        self._raw, self._counts, self._roads = raw, counts, raw.roads
        self.link_classes, self._is_half = link_classes, is_half
        self._segments = self._roads.segments()
        kinds = self._roads.values["kind"][self._segments.owner]
        distances = np.array([kind_distances(kind) for kind in range(len(KINDS))])
        self._road_matches = conflate(
            links, link_classes, self._segments.owned_by(kinds), distances, raw.grid
        )
        self.matched_share = self._road_matches.matched_share  # by link: the share of its length with a road
        if counts:
            self._counted = Shapes.of(counts.lines["geometry"].to_numpy(), LINE).segments()
            classed = self._counted.owned_by(counts.lines["f_system"].to_numpy()[self._counted.owner] - 1)
            distances = np.array([class_distances(f_system) for f_system in LINK_CLASSES.tolist()])
            self._count_matches = conflate(links, link_classes, classed, distances, raw.grid)
            self.matched_share = np.maximum(self.matched_share, self._count_matches.matched_share)

    def by(self, links: Bools) -> dict[WeightName, Weights]:
        """The weights under some of the links. A lone direction covers half of its road."""
        found = self._wholly_by(links)
        if not (links & self._is_half).any():
            return found
        # The mean of the weights with the halves and without them counts each half as a half.
        without_halves = self._wholly_by(links & ~self._is_half)
        half = np.full(len(self._raw.counties), 0.5)
        for name, weights in found.items():
            if name in without_halves:
                weights = weights + without_halves[name]
            found[name] = weights.scaled(half)
        return found

    def counties(self) -> pd.Series:
        """By ``link`` and ``county``: the share of the link's length whose road is the county's."""
        matches = self._road_matches
        county = self._roads.values["county"][self._segments.owner[matches.segment]]
        rows = pd.DataFrame({"link": matches.link, "county": county, "share": matches.share})
        return rows.groupby(["link", "county"])["share"].sum()

    def _wholly_by(self, links: Bools) -> dict[WeightName, Weights]:
        found = dict(self._road_weights(_under(self._segments, self._road_matches, links)))
        if self._counts:
            lines = _under(self._counted, self._count_matches, links)
            if len(lines):
                found |= self._counts.daily_miles_on(lines.geometries(), lines.values["line"], self._raw)
        return found

    def _road_weights(self, lines: Shapes) -> Iterator[tuple[WeightName, Weights]]:
        if not len(lines):
            return
        shape = (len(self._raw.counties), self._raw.grid.ncells)
        owner, cell, metres = lengths_in_cells(lines, self._raw.grid)
        county, kind, area, share, matched = (
            self._roads.values[name][lines.values["line"][owner]]
            for name in ("county", "kind", "area", "share", "matched")
        )
        for code, per_m in zip(self._matched_codes, matched.T, strict=False):  # none without that method
            yield WeightName("matched", code), _weights(county, cell, metres * share * per_m, shape)
        for of_kind, of_area in np.unique(np.column_stack([kind, area]), axis=0).tolist():
            at = (kind == of_kind) & (area == of_area)
            yield (
                WeightName("road", of_kind, AREAS[of_area]),
                _weights(county[at], cell[at], (metres * share)[at], shape),
            )


def _under(segments: Segments, matches: Conflation, links: Bools) -> Shapes:
    """The stretches that these links cover, each once, with the ``line`` that it is part of."""
    chosen = links[matches.link]
    segment, start, end = merged_stretches(
        matches.segment[chosen], matches.start[chosen], matches.end[chosen]
    )
    return stretches(segments[segment], start, end).chained(line=segments.owner[segment])


def _weights(county: Ints, cell: Ints, amount: Floats, shape: tuple[int, int]) -> Weights:
    on = cell != OFF_GRID
    off_grid = np.bincount(county[~on], amount[~on], shape[0]).astype(float)
    total = np.bincount(county, amount, shape[0]).astype(float)
    return Weights(sparse.csr_array((amount[on], (county[on], cell[on])), shape=shape), off_grid, total)
