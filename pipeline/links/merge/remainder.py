"""Surrogates for what the links leave of the inventory: the method's own, less the roads that links cover."""

from collections.abc import Iterator
from functools import cache
from itertools import count

import numpy as np
import pandas as pd

from pipeline.allocation.affected import lead_quantity
from pipeline.arrays import Bools, Floats, Ints, ratio
from pipeline.errors import percent
from pipeline.journal import Journal
from pipeline.links.conflation.conflated_roads import ConflatedRoads
from pipeline.links.conflation.matching import LINK_CLASSES, RAMP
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
# Links that take less of what the method put on their roads may not be all of those roads.
LEAST_TAKEN, LEAST_TAKEN_WITHOUT_VMT = 0.35, 0.7


class Remainder:
    """Moves the inventory's running rows onto surrogates that leave out the links' roads.

    ``link_of_part`` is the link of each part that has one.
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
        self._kept_on_links, self._lent, self._emptied = np.zeros((3, len(sources)))  # by row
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
        """Each of the inventory's facility types, with the links of its classes and those that draw on it."""
        for facility in np.unique(self._crosswalk.facility).tolist():
            own = classes @ np.isin(LINK_CLASSES, facilities()["f_systems"].iloc[facility])
            own[self._link_of_part[self._crosswalk.label[: len(self._link_of_part)] == facility]] = True
            yield facility, own

    def _weights(self, code: int, own: Weights, rows: Ints) -> Weights:
        """Shares for some rows on a surrogate. ``own`` is its weight under the links of those rows' class.

        What the uncovered roads cannot take goes on those links' roads or, without any, to the surrogate's donors.
        """
        county, running = self._county[rows], self._crosswalk.running[rows]
        amounts = pd.DataFrame({"had": running, "left": running - self._taken[rows]})
        sums = amounts.groupby([county, self._sources["quantity"].to_numpy()[rows]]).sum()
        left = (sums["left"] / sums["had"]).groupby(level=0).max().reindex(range(len(own.total))).fillna(0)
        self._emptied[rows] = running * ratio(own.total, self._maker[code].weights.total)[county]
        rest, room = self._uncovered(code)
        room *= np.where(own.total > 0, MOST_CROWDING, MOST_CROWDING_BY_OTHERS)
        is_used = np.isin(np.arange(len(room)), county)
        over = is_used * np.where(room > 0, np.maximum(ratio(left.to_numpy() - room, left.to_numpy()), 0), 1)
        weights, unplaced = rest.shares().scaled(is_used - over), over * (own.total == 0)
        weights += own.shares().scaled(over - unplaced)
        lent = np.zeros(len(over))
        for donor in self._maker.plan.recipes[code].donors:
            if unplaced.any():
                rest, uncovered = self._uncovered(donor)
                weights += rest.shares().scaled(moved := unplaced * (uncovered * MOST_CROWDING >= 1))
                lent, unplaced = lent + moved, unplaced - moved
        self._lent[rows], self._kept_on_links[rows] = (
            amounts["left"] * share[county] for share in (lent, over - lent)
        )
        return weights + self._under_links(code).shares().scaled(unplaced)

    def _uncovered(self, code: int) -> tuple[Weights, Floats]:
        """A surrogate less the links' roads and, by county, the share of its weight that this is."""
        whole = self._maker[code].weights
        rest = whole.less(self._under_links(code))
        return rest, ratio(rest.total, whole.total)

    def report(self, link_vmt: Floats, journal: Journal) -> None:
        """``link_vmt`` is by part."""
        crosswalk, quantity = self._crosswalk, lead_quantity(self._sources) or ""
        rows, total = (
            crosswalk.rows(quantity),
            self._sources["value"].to_numpy()[crosswalk.rows(quantity)].sum(),
        )
        if not total:
            return
        on_roads = np.zeros((len(crosswalk.fips), len(facilities())), dtype=bool)
        at = self._on_weights("roads", "counts") & bool(
            "roads" in self._maker.raw.sources or self._maker.counts
        )
        on_roads[crosswalk.county[at], crosswalk.facility[at]] = True
        has_roads = on_roads[crosswalk.parts[0][0], crosswalk.label][: len(link_vmt)]
        is_ramp = self._covered.link_classes[:, RAMP - 1]  # many road files have none
        missed = ((1 - self._covered.found) * ~is_ramp)[self._link_of_part] * has_roads
        if (lost := float(ratio(link_vmt @ missed, link_vmt.sum()))) > 0.02:
            journal.warn(
                f"{percent(lost)} of the links' VMT runs beside no road of its class. If [roads] has those roads under "
                "another class, or draws them far off, they also get a share of what the links leave. Check [links] "
                "`facility`."
            )
        emptied, taken = (
            crosswalk.summed(rows, of[rows]) for of in (self._emptied - self._kept_on_links, self._taken)
        )
        least = np.where(crosswalk.gives("VMT"), LEAST_TAKEN, LEAST_TAKEN_WITHOUT_VMT)
        thin = (taken < least * emptied) & crosswalk.in_any_class(taken > 0)
        if (moved := (emptied - taken)[thin].sum() / total) > 0.01:
            journal.warn(
                f"In {crosswalk.places(thin, by_class=True)}, links take only "
                f"{taken[thin].sum() / emptied[thin].sum():.0%} of what the method had put on their roads, so "
                f"{percent(moved)} of the inventory's {quantity} leaves those roads. If the links are only a "
                "part of the traffic, such as express lanes, add the rest or leave "
                "them out." + " If their rates are for a cleaner fleet, give VMT." * (quantity != "VMT")
            )
        if (kept := self._kept_on_links[rows].sum() / total) > 1e-9:
            places = crosswalk.places(crosswalk.summed(rows, self._kept_on_links[rows]) > 1e-9 * total)
            journal.warn(
                f"The links cover all or nearly all the roads of {places}, but carry less than the inventory. What "
                f"the other roads cannot take, {percent(kept)} of the inventory's {quantity}, goes on the links' own "
                "roads. Check the volumes, and whether the links give both directions."
            )
        if (lent := self._lent[rows].sum() / total) > 1e-9:
            places = crosswalk.places(crosswalk.summed(rows, self._lent[rows]) > 1e-9 * total)
            journal.warn(
                f"The method puts other types of road on the links' roads: {places}. Where too little road is left for "
                f"them, {percent(lent)} of the inventory's {quantity} goes to their surrogates' donors instead."
                + " Method matched keeps the types further apart."
                * (not self._is_matched)
            )
        if on_own := (self._taken * self._on_weights("extra"))[rows].sum() / total:
            journal.warn(
                f"Links take {percent(on_own)} of the inventory's {quantity} from rows on a [[surrogate]]. Its "
                "features have no class, so the rest goes on all of them. If they include the links' roads, leave "
                "those out with `where`."
            )

    @property
    def _is_matched(self) -> bool:
        return bool(self._sources["code"].isin(self._maker.plan.methods["matched"].values()).mean() > 0.5)

    def _on_weights(self, *sources: str) -> Bools:
        """By row: whether its surrogate is made of any of these."""
        recipes = self._maker.plan.recipes
        codes = [
            c for c, r in recipes.items() if any(recipes[p].sources & set(sources) for p in r.parts or [c])
        ]
        return self._sources["code"].isin(codes).to_numpy()
