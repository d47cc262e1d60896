"""Surrogates for the part of the inventory that is not on links: the method's own, less the roads that links cover."""

from collections.abc import Iterator
from functools import cache
from itertools import count

import numpy as np
import pandas as pd

from pipeline.arrays import Bools, Floats, Ints, ratio
from pipeline.links.conflation.conflated_roads import ConflatedRoads
from pipeline.links.conflation.matching import LINK_CLASSES
from pipeline.links.merge.crosswalk import Crosswalk
from pipeline.roads.facilities import facilities
from pipeline.surrogates.ratios import SurrogateMaker
from pipeline.surrogates.weights import Surrogate, Weights

FIRST_CODE = 8001
# A road that no link covers gets at most this many times what it had without links. Otherwise a scrap of road
# that the links just miss would get all that they leave of a county.
MOST_CROWDING = 4.0
# The same for types of road that the links are not. Where a method puts arterials on freeways, the freeways that
# are left are no better a place for them.
MOST_CROWDING_BY_OTHERS = 1.25


class Remainder:
    """Moves the inventory's running rows onto surrogates that leave out the links' roads.

    ``link_of_part`` is the link of each part that has one. Three arrays, by row of the inventory, say what moved:
    ``was_on_link_roads`` is what the method had put on the roads of the row's own links, ``kept_on_links`` is the
    remainder that goes on the links' roads after all, and ``gap_filled`` is what goes to fallback surrogates.
    """

    def __init__(
        self,
        sources: pd.DataFrame,
        taken: Floats,
        crosswalk: Crosswalk,
        maker: SurrogateMaker,
        covered: ConflatedRoads,
        link_of_part: Ints,
    ) -> None:
        self.codes = sources["code"].to_numpy(copy=True)
        self.surrogates: dict[int, Surrogate] = {}
        self._maker, self._sources, self._taken, self._crosswalk = maker, sources, taken, crosswalk
        self._county = maker.raw.counties.index_of(sources["fips"])
        self.kept_on_links, self.gap_filled, self.was_on_link_roads = np.zeros((3, len(sources)))
        self._covered, self._link_of_part, classes = covered, link_of_part, covered.link_classes
        free_codes = (code for code in count(FIRST_CODE) if code not in maker.plan.recipes)
        everything = self._covered.by(np.ones(len(classes), dtype=bool))
        self._under_links = cache(lambda code: maker.part(code, everything))
        for facility, own_links in self._links_by_type(classes):
            under_own = everything if own_links.all() else self._covered.by(own_links)
            of_type = (crosswalk.facility == facility) & (self._county >= 0) & crosswalk.is_running
            for code in np.unique(self.codes[of_type]).tolist():
                is_covered = self._under_links(code).total[self._county] > 0
                if len(rows := np.flatnonzero(of_type & (self.codes == code) & is_covered)):
                    weights = self._weights(code, maker.part(code, under_own), rows)
                    name = f"{facilities().index[facility]} off the links, from {code}"
                    new = Surrogate(next(free_codes), name, "share", weights, maker[code].filled_from)
                    self.surrogates[new.code], self.codes[rows] = new, new.code

    def _links_by_type(self, classes: Bools) -> Iterator[tuple[int, Bools]]:
        """Each of the inventory's facility types, with the links of its classes and those subtracted from it."""
        for facility in np.unique(self._crosswalk.facility).tolist():
            own = classes @ np.isin(LINK_CLASSES, facilities()["f_systems"].iloc[facility])
            own[self._link_of_part[self._crosswalk.nearest_type[: len(self._link_of_part)] == facility]] = (
                True
            )
            yield facility, own

    def _weights(self, code: int, own: Weights, rows: Ints) -> Weights:
        """Shares for some rows on a surrogate. ``own`` is its weight under the links of those rows' class.

        What the uncovered roads cannot take goes on those links' roads or, without any, to the fallback surrogates.
        """
        county, running = self._county[rows], self._crosswalk.running[rows]
        amounts = pd.DataFrame({"had": running, "left": running - self._taken[rows]})
        sums = amounts.groupby([county, self._sources["quantity"].to_numpy()[rows]]).sum()
        left = (sums["left"] / sums["had"]).groupby(level=0).max().reindex(range(len(own.total))).fillna(0)
        self.was_on_link_roads[rows] = running * ratio(own.total, self._maker[code].weights.total)[county]
        rest, room = self._uncovered(code)
        room *= np.where(own.total > 0, MOST_CROWDING, MOST_CROWDING_BY_OTHERS)
        is_used = np.isin(np.arange(len(room)), county)
        over = is_used * np.where(room > 0, np.maximum(ratio(left.to_numpy() - room, left.to_numpy()), 0), 1)
        weights, unplaced = rest.shares().scaled(is_used - over), over * (own.total == 0)
        weights += own.shares().scaled(over - unplaced)
        lent = np.zeros(len(over))
        for donor in self._maker.plan.recipes[code].fallbacks:
            if unplaced.any():
                rest, uncovered = self._uncovered(donor)
                weights += rest.shares().scaled(moved := unplaced * (uncovered * MOST_CROWDING >= 1))
                lent, unplaced = lent + moved, unplaced - moved
        self.gap_filled[rows], self.kept_on_links[rows] = (
            amounts["left"] * share[county] for share in (lent, over - lent)
        )
        return weights + self._under_links(code).shares().scaled(unplaced)

    def _uncovered(self, code: int) -> tuple[Weights, Floats]:
        """A surrogate less the links' roads and, by county, the share of its weight that this is."""
        whole = self._maker[code].weights
        rest = whole.less(self._under_links(code))
        return rest, ratio(rest.total, whole.total)
