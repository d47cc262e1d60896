"""The steps of the merge, in order: the crosswalk, the scaling, the subtraction, and surrogates for the remainder."""

from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse

from pipeline.allocation.cases import Case, LinkMass
from pipeline.arrays import Floats, Ints
from pipeline.config.links import LinksConfig
from pipeline.config.traces import TrajectoriesConfig
from pipeline.journal import Journal
from pipeline.links.emissions.read_trajectories import Trajectories
from pipeline.links.merge import checks
from pipeline.links.merge.annual import LinkYear
from pipeline.links.merge.crosswalk import Crosswalk
from pipeline.links.merge.link_locations import LinkLocations
from pipeline.links.merge.remainder import Remainder
from pipeline.links.merge.remainder_checks import RemainderChecks
from pipeline.links.merge.scaling import Scaling, find_scaling
from pipeline.links.merge.subtraction import subtract_links
from pipeline.roads.facilities import facilities
from pipeline.surrogates.ratios import SurrogateMaker
from pipeline.surrogates.weights import Surrogate
from pipeline.traffic.scenarios import Change

_SOURCE_TYPES = {
    "fips": str,
    "facility": str,
    "scc": str,
    "quantity": str,
    "value": float,
    "parked": float,
    "code": int,
}


class MergedYear:
    """The base links and the trajectories, merged with the inventory. Every case keeps its factors and remainder.

    In arrays by part, the trajectories' parts follow the links'.
    """

    def __init__(
        self,
        settings: LinksConfig | TrajectoriesConfig,
        year: LinkYear,
        locations: LinkLocations,
        trajectories: Trajectories | None,
        first: Case | None,
        maker: SurrogateMaker,
        journal: Journal,
    ) -> None:
        sources = first.sources if first else pd.DataFrame(columns=list(_SOURCE_TYPES)).astype(_SOURCE_TYPES)
        self._year = year
        self._link_parts = len(year.parts.feature)
        self._trajectories = locations.trajectories
        self._has_inventory = locations.roads is not None

        county, facility, f_system = self._describe_parts(locations, trajectories)
        fips = np.append(maker.raw.counties.fips.astype(object), "")[county]  # county -1 takes the ""
        modelled = self._modelled(year)
        crosswalk = Crosswalk(sources, fips, facility, f_system, modelled["VMT"])
        facility_names = facilities().index.to_numpy(object)[crosswalk.nearest_type]
        self._places = pd.DataFrame({"fips": fips, "facility": facility_names})

        to_inventory = settings.totals == "inventory"
        self._find_scaling = partial(
            find_scaling,
            crosswalk,
            rates=year.rates,
            to_inventory=to_inventory,
            fill_gaps=settings.export_estimates,
        )
        self._scaling = self._find_scaling(modelled)

        merged = subtract_links(sources, crosswalk, self._scaling, year.rates)
        self._taken = sources.assign(value=merged.taken)
        self._left = merged.left.reset_index(drop=True)
        self.estimated = merged.estimated
        self.surrogates: dict[int, Surrogate] = {}
        if locations.roads is None:
            return

        remainder = Remainder(sources, merged.taken, crosswalk, maker, locations.roads, year.parts.feature)
        self._left["code"] = remainder.codes[merged.left.index]
        self.surrogates = remainder.surrogates

        if trajectories and self._trajectories:
            vmt = float(self._trajectories.by_hour["VMT"].sum())
            checks.check_trajectory_settings(trajectories.settings, vmt, sources, journal)
        on_links = self._mass(None, year.base).annual
        checks.check_link_vmt(crosswalk, modelled["VMT"], journal)
        checks.check_processes(crosswalk, merged, journal)
        checks.check_totals(sources, crosswalk, merged, on_links, journal, to_inventory=to_inventory)
        checks.check_gaps(crosswalk, self._scaling, journal)
        checks.report_scaling(self._scaling, on_links, modelled, journal)
        checks.report_estimates(crosswalk, merged, year.rates, journal, exported=settings.export_estimates)
        link_vmt = modelled["VMT"].sum(axis=0)[: self._link_parts]
        RemainderChecks(sources, merged.taken, crosswalk, maker).report(
            remainder, locations.roads, year.parts.feature, link_vmt, journal
        )

    def case(self, name: str, change: Change | None, daily: Floats) -> Case:
        return Case(name, "scenario" if change else "base", self._left, self._mass(change, daily))

    def by_link(self, year: LinkYear) -> Scaling:
        """The factors of each link, in this year or in one with other free-flow speeds."""
        scaling = self._scaling
        if year is not self._year and self._has_inventory:
            scaling = self._find_scaling(self._modelled(year))
        return year.by_link(scaling.mapped(lambda factor: factor[:, : self._link_parts]))

    def _describe_parts(
        self, locations: LinkLocations, trajectories: Trajectories | None
    ) -> tuple[Ints, Ints, Ints]:
        """Each part's county, facility type and F_SYSTEM, which is 0 where it is not known."""
        parts = self._year.parts
        f_system = self._year.network.f_system[parts.feature]
        if not (trajectories and self._trajectories):
            return parts.county, locations.facility, f_system
        count = len(self._trajectories.county)
        return (
            np.append(parts.county, self._trajectories.county),
            np.append(locations.facility, np.full(count, trajectories.facility)),
            np.append(f_system, np.zeros(count, dtype=int)),
        )

    def _modelled(self, year: LinkYear) -> dict[str, Floats]:
        """Each output in a year, by class and part, before scaling."""
        on_links = year.modelled()
        if not self._trajectories:
            return on_links
        return {
            output: np.hstack([on_links[output], by_hour.sum(axis=2)])
            for output, by_hour in self._trajectories.by_hour.items()
        }

    def _mass(self, change: Change | None, daily: Floats) -> LinkMass:
        """One case's links and trajectories, after scaling."""
        parts, trajectories = self._year.parts, self._trajectories
        link_scaling = self._scaling.mapped(lambda factor: factor[:, : self._link_parts])
        link_annual = self._year.annual(link_scaling, change, daily)
        link_hours = partial(self._year.by_hour, link_scaling, change)
        if not trajectories:
            return LinkMass(self._places, parts.cells, parts.off_grid, link_annual, link_hours, self._taken)
        trajectory_scaling = self._scaling.mapped(lambda factor: factor[:, self._link_parts :])

        def trajectory_hours(quantity: str) -> Floats:
            return trajectory_scaling.by_class(quantity, trajectories.by_hour.__getitem__).sum(axis=0)

        annual = {
            quantity: np.append(mass, trajectory_hours(quantity).sum(axis=1))
            for quantity, mass in link_annual.items()
        }
        return LinkMass(
            self._places,
            sparse.vstack([parts.cells, trajectories.cells], format="csr"),
            np.append(parts.off_grid, trajectories.off_grid),
            annual,
            lambda quantity: np.vstack([link_hours(quantity), trajectory_hours(quantity)]),
            self._taken,
        )
