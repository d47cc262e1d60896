"""Checks of where the part of the inventory that is not on links has gone."""

import numpy as np
import pandas as pd

from pipeline.allocation.affected import lead_quantity
from pipeline.arrays import Bools, Floats, Ints, ratio
from pipeline.diagnostics import remainder as diagnostics
from pipeline.journal import Journal
from pipeline.links.conflation.conflated_roads import ConflatedRoads
from pipeline.links.conflation.matching import RAMP
from pipeline.links.merge.crosswalk import Crosswalk
from pipeline.links.merge.remainder import Remainder
from pipeline.roads.facilities import facilities
from pipeline.surrogates.ratios import SurrogateMaker

# Links that take less than this of what the method put on their roads may not carry all of those roads' traffic.
LEAST_TAKEN, LEAST_TAKEN_WITHOUT_VMT = 0.35, 0.7
_MOST_UNMATCHED = 0.02  # of the links' VMT
_MOST_MOVED = 0.01  # of the inventory
_ROUNDING = 1e-9  # of the inventory


class RemainderChecks:
    """Sizes are shares of the inventory's lead quantity. ``taken`` is what the links took from each row."""

    def __init__(
        self, sources: pd.DataFrame, taken: Floats, crosswalk: Crosswalk, maker: SurrogateMaker
    ) -> None:
        self._sources, self._taken, self._crosswalk, self._maker = sources, taken, crosswalk, maker
        self._quantity = lead_quantity(sources) or ""
        self._rows = crosswalk.rows(self._quantity)
        self._total = sources["value"].to_numpy()[self._rows].sum()

    def report(
        self, remainder: Remainder, roads: ConflatedRoads, link_of_part: Ints, vmt: Floats, journal: Journal
    ) -> None:
        """``link_of_part`` and ``vmt`` are by part of a link."""
        if not self._total:
            return
        self._check_conflation(roads, link_of_part, vmt, journal)
        self._check_share_taken(remainder, journal)
        share, places = self._size(remainder.kept_on_links)
        if share > _ROUNDING:
            journal.report(diagnostics.links_below_inventory(share, self._quantity, places))
        share, places = self._size(remainder.gap_filled)
        if share > _ROUNDING:
            journal.report(
                diagnostics.moved_off_link_roads(share, self._quantity, places, self._is_matched())
            )
        share, _ = self._size(np.where(self._is_allocated_by("extra"), self._taken, 0))
        if share:
            journal.report(diagnostics.links_on_own_surrogate(share, self._quantity))

    def _check_conflation(
        self, roads: ConflatedRoads, link_of_part: Ints, vmt: Floats, journal: Journal
    ) -> None:
        """Report the links that match no road, though their inventory rows are allocated to roads."""
        crosswalk = self._crosswalk
        if "roads" not in self._maker.raw.sources and not self._maker.counts:
            return
        rows = self._is_allocated_by("roads", "counts")
        uses_roads = np.zeros((len(crosswalk.fips), len(facilities())), dtype=bool)
        uses_roads[crosswalk.county[rows], crosswalk.facility[rows]] = True
        should_match = uses_roads[crosswalk.part_county, crosswalk.nearest_type][: len(vmt)]
        should_match &= ~roads.link_classes[link_of_part, RAMP - 1]  # many road files have no ramps
        unmatched_vmt = vmt * (1 - roads.matched_share[link_of_part])
        share = float(ratio(unmatched_vmt[should_match].sum(), vmt.sum()))
        if share > _MOST_UNMATCHED:
            journal.report(diagnostics.links_match_no_road(share))

    def _check_share_taken(self, remainder: Remainder, journal: Journal) -> None:
        """Report the links that take far less than the method had put on their roads."""
        crosswalk = self._crosswalk
        removed = self._by_place(remainder.was_on_link_roads - remainder.kept_on_links)
        taken = self._by_place(self._taken)
        least = np.where(crosswalk.gives("VMT"), LEAST_TAKEN, LEAST_TAKEN_WITHOUT_VMT)
        takes_little = (taken < least * removed) & crosswalk.in_any_class(taken > 0)
        moved = np.where(takes_little, removed - taken, 0)
        share = float(moved.sum() / self._total)
        if share > _MOST_MOVED:
            taken_share = float(taken[takes_little].sum() / removed[takes_little].sum())
            places = crosswalk.places(moved, by_class=True)
            journal.report(
                diagnostics.links_carry_part_of_traffic(share, self._quantity, taken_share, places)
            )

    def _by_place(self, by_row: Floats) -> Floats:
        """County x category: the sums of the lead quantity's rows."""
        return self._crosswalk.summed(self._rows, by_row[self._rows])

    def _size(self, by_row: Floats) -> tuple[float, list[str]]:
        """An amount's share of the inventory, and the places that have any of it."""
        shares = self._by_place(by_row) / self._total
        return float(shares.sum()), self._crosswalk.places(np.where(shares > _ROUNDING, shares, 0))

    def _is_matched(self) -> bool:
        """Whether most rows are on the surrogates of the method ``matched``."""
        return bool(self._sources["code"].isin(self._maker.plan.methods["matched"].values()).mean() > 0.5)

    def _is_allocated_by(self, *layers: str) -> Bools:
        """By row: whether its surrogate, or a part of it, is made from any of these layers."""
        recipes = self._maker.plan.recipes
        codes = [
            code
            for code, recipe in recipes.items()
            if any(recipes[part].sources & set(layers) for part in recipe.parts or [code])
        ]
        return self._sources["code"].isin(codes).to_numpy()
