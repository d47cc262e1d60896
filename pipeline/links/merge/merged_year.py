"""The steps of the merge, in order: crosswalk, factors, what is left, and where that goes."""

from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse

from pipeline.allocation.cases import Case, LinkMass
from pipeline.arrays import Floats
from pipeline.config.links import LinksConfig
from pipeline.config.traces import TrajectoriesConfig
from pipeline.journal import Journal
from pipeline.links.emissions.read_trajectories import Trajectories
from pipeline.links.merge import checks as merge_cautions
from pipeline.links.merge.annual import LinkYear
from pipeline.links.merge.crosswalk import Crosswalk
from pipeline.links.merge.link_locations import Placed
from pipeline.links.merge.remainder import Remainder
from pipeline.links.merge.scaling import Scaling, find_scaling
from pipeline.links.merge.subtraction import merge
from pipeline.roads.facilities import facilities
from pipeline.surrogates.ratios import SurrogateMaker
from pipeline.surrogates.weights import Surrogate
from pipeline.traffic.scenarios import Change

_SOURCE_TYPES = dict.fromkeys(("fips", "facility", "scc", "quantity"), str) | {
    "value": float,
    "parked": float,
    "code": int,
}


class MergedYear:
    """The base links and the trajectories, merged with the inventory. Every case keeps its factors and remainder.

    The trajectories' parts follow the links'.
    """

    def __init__(
        self,
        settings: LinksConfig | TrajectoriesConfig,
        year: LinkYear,
        placed: Placed,
        trajectories: Trajectories | None,
        first: Case | None,
        maker: SurrogateMaker,
        journal: Journal,
    ) -> None:
        sources = first.sources if first else pd.DataFrame(columns=list(_SOURCE_TYPES)).astype(_SOURCE_TYPES)
        self._year, self._has_inventory, self._traced = year, bool(placed.covered), placed.traced
        link, counties = year.parts.feature, maker.raw.counties
        county, facility, f_system = year.parts.county, placed.facility, year.network.f_system[link]
        if trajectories and (traced := placed.traced):
            county = np.append(county, traced.county)
            facility = np.append(facility, np.full(len(traced.county), trajectories.facility))
            f_system = np.append(f_system, np.zeros(len(traced.county), int))
            if self._has_inventory:
                merge_cautions.warn_of_trajectories(
                    trajectories.settings, traced.by_hour["VMT"].sum(), journal
                )
        fips, modelled = np.append(counties.fips.astype(object), "")[county], self._modelled(year)
        crosswalk = Crosswalk(sources, fips, facility, f_system, modelled["VMT"])
        to_inventory = settings.totals == "inventory"
        self._find_scaling = partial(
            find_scaling,
            crosswalk,
            rates=year.rates,
            to_inventory=to_inventory,
            fill_gaps=settings.export_estimates,
        )
        self._scaling = self._find_scaling(modelled)
        merged = merge(sources, crosswalk, self._scaling, year.rates, journal)
        self._places = pd.DataFrame(
            {"fips": fips, "facility": facilities().index.to_numpy(object)[crosswalk.label]}
        )
        self._drawn, self._left = sources.assign(value=merged.taken), merged.left.reset_index(drop=True)
        self.estimated = merged.estimated
        self.surrogates: dict[int, Surrogate] = {}
        if not placed.covered:
            return
        remainder = Remainder(sources, merged.taken, crosswalk, maker, placed.covered, link)
        self._left["code"], self.surrogates = remainder.codes[merged.left.index], remainder.surrogates

        on_links = self._mass(None, year.base).annual
        merge_cautions.warn_of_guesses(crosswalk, merged, modelled["VMT"], journal)
        merge_cautions.report_totals(
            sources, crosswalk, merged, self._scaling, on_links, journal, to_inventory=to_inventory
        )
        merge_cautions.warn_of_gaps(crosswalk, self._scaling, journal)
        merge_cautions.note_scaling(self._scaling, on_links, modelled, journal)
        merge_cautions.report_estimates(self.estimated, journal, exported=settings.export_estimates)
        remainder.report(modelled["VMT"].sum(axis=0)[: len(link)], journal)

    def case(self, name: str, change: Change | None, daily: Floats) -> Case:
        return Case(name, "scenario" if change else "base", self._left, self._mass(change, daily))

    def by_link(self, year: LinkYear) -> Scaling:
        """The factors of each link, in this year or in one with other free-flow speeds."""
        scaling = self._scaling
        if year is not self._year and self._has_inventory:
            scaling = self._find_scaling(self._modelled(year))
        return year.by_link(scaling.mapped(lambda factor: factor[:, : len(year.parts.feature)]))

    def _modelled(self, year: LinkYear) -> dict[str, Floats]:
        on_links = year.modelled()
        if not self._traced:
            return on_links
        return {
            name: np.hstack([on_links[name], of.sum(axis=2)]) for name, of in self._traced.by_hour.items()
        }

    def _mass(self, change: Change | None, daily: Floats) -> LinkMass:
        parts, traced = self._year.parts, self._traced
        scaling = self._scaling.mapped(lambda factor: factor[:, : len(parts.feature)])
        annual, by_hour = (
            self._year.annual(scaling, change, daily),
            partial(self._year.by_hour, scaling, change),
        )
        if not traced:
            return LinkMass(self._places, parts.cells, parts.off_grid, annual, by_hour, self._drawn)
        own = self._scaling.mapped(lambda factor: factor[:, len(parts.feature) :])

        def traced_hours(quantity: str) -> Floats:
            return own.by_class(quantity, traced.by_hour.__getitem__).sum(axis=0)

        return LinkMass(
            self._places,
            sparse.vstack([parts.cells, traced.cells], format="csr"),
            np.append(parts.off_grid, traced.off_grid),
            {
                quantity: np.append(mass, traced_hours(quantity).sum(axis=1))
                for quantity, mass in annual.items()
            },
            lambda quantity: np.vstack([by_hour(quantity), traced_hours(quantity)]),
            self._drawn,
        )
