"""One case as emission rates by species, step and cell.

Mass stays with its county or link until some steps of one species are asked for, so a large grid is never
held for a whole day.
"""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from pipeline.allocation.cases import Case, LinkMass
from pipeline.arrays import Bools, Floats, Ints, Packing, ratio
from pipeline.census.counties import Counties
from pipeline.inventory.months import MONTHS, month_shares, profile_share
from pipeline.inventory.scc.codes import with_sccs
from pipeline.profiles.assignment import Assignment, Profiles, assign
from pipeline.profiles.clock import STEPS, Clock, clock
from pipeline.profiles.coarse import links_with_coarse, with_coarse
from pipeline.profiles.organics import with_roles
from pipeline.profiles.species import Species
from pipeline.profiles.temporal import TemporalProfile
from pipeline.surrogates.weights import Surrogate
from pipeline.units import GRAMS_PER_TON

_GRAMS_PER_SECOND = GRAMS_PER_TON / 3600  # in a ton an hour
_PLACE = ["fips", "facility"]


class Profiled(NamedTuple):
    """The rows that make up a case's rates and the profiles that they take, for the SMOKE folder to repeat."""

    rows: pd.DataFrame  # ``value`` is tons a year, but on links a share of the place's tons
    on_links: Bools
    assigned: Assignment
    links: LinkMass | None


class Hourly:
    """Rows of mass each feed a *target*: a county on one surrogate, or one pollutant of a place's links.

    A place is a county and facility type. Its links share a day and a split, but each has its own hours.
    The rows of one target and one split are a *pair*, and are added up before they are speciated.
    """

    def __init__(
        self,
        case: Case,
        counties: Counties,
        surrogates: Mapping[int, Surrogate],
        inventory: pd.DataFrame,
        profiles: Profiles,
    ) -> None:
        emissions = with_sccs(case.sources[case.sources["quantity"] != "VMT"])
        sources, self.particles = with_coarse(emissions)
        rows, spreads = _county_rows(sources, counties, surrogates)
        self._county_targets = sum(spread.shape[0] for spread in spreads)
        self._targets = self._county_targets
        self._links: LinkMass | None = None
        self._link_targets: dict[str, slice] = {}
        if case.links:
            self._links, on_links = links_with_coarse(case.links)
            self.particles += on_links
            rows = pd.concat([rows, *self._link_rows(self._links, inventory)], ignore_index=True)
            spreads.append(self._links.shares)

        rows = rows.fillna({"process": ""})
        rows, self.excess_toxics = with_roles(rows, _tons(rows), profiles.speciation)
        self._assigned = assign(profiles, rows, _tons(rows))
        self._target = rows["target"].to_numpy(int)
        self._value = rows["value"].to_numpy(float)
        self.months = month_shares(rows)  # row x month: the inventory's own shares

        splits = self._assigned.splits
        split_count = max(len(splits), 1)
        self._pair, pairs = pd.factorize(self._target * split_count + self._assigned.split)
        self._pair_target, self._pair_split = np.divmod(pairs, split_count)
        self.species: list[Species] = sorted({species for split in splits for species in split})
        self.profiled = Profiled(rows, self._target >= self._county_targets, self._assigned, self._links)
        self.cells, self._to_cells = _transposed(spreads)

    def _link_rows(self, links: LinkMass, inventory: pd.DataFrame) -> Iterator[pd.DataFrame]:
        inventory = inventory if links.drawn is None else links.drawn
        self._place, distinct = pd.MultiIndex.from_frame(links.parts[_PLACE].astype(str)).factorize()
        places = distinct.to_frame(index=False, name=_PLACE)
        for quantity, annual in links.annual.items():
            if quantity != "VMT" and annual.any():
                first = self._targets
                self._targets += len(places)
                self._link_targets[quantity] = slice(first, self._targets)
                tons = np.bincount(self._place, annual)
                rows = places.assign(quantity=quantity, target=first + places.index, place_tons=tons)
                like = inventory[inventory["quantity"] == ("PM10" if quantity == "PMC" else quantity)]
                yield _inventory_mix(rows[tons > 0], like)

    def rates(self, day: date, steps_at_once: int = STEPS) -> Iterator[tuple[Species, int, Floats]]:
        """A species, a first step, and from that step on a step x ``cells`` block in the species' unit."""
        assigned = self._assigned
        counties = self._county_targets
        clocks = [clock(zone, day) for zone in assigned.zones]
        tons = self._tons_by_pair(clocks)
        link_tons = {quantity: self._link_tons(quantity, clocks) for quantity in self._link_targets}
        for species in self.species:
            amounts = np.array([split.get(species, 0.0) for split in assigned.splits])[self._pair_split]
            at = np.flatnonzero(amounts)
            weights = sparse.csr_array((amounts[at], (self._pair_target[at], at)), (self._targets, len(tons)))
            by_target = weights @ tons * _GRAMS_PER_SECOND
            rates = np.zeros((self._to_cells.shape[1], STEPS))
            rates[:counties] = by_target[:counties]
            for quantity, targets in self._link_targets.items():
                if by_target[targets].any():
                    rates[counties:] += by_target[targets][self._place] * link_tons[quantity]
            for first in range(0, STEPS, steps_at_once):
                yield species, first, (self._to_cells @ rates[:, first : first + steps_at_once]).T

    def _tons_by_pair(self, clocks: list[Clock]) -> Floats:
        """Pair x step. For links it is no mass, but the share of the year in the step's day."""
        assigned = self._assigned
        # Rows of one kind share a temporal profile and a zone, and are either all on links or all not.
        shape = (len(assigned.temporal_profiles), len(clocks), 2)
        kind, kinds = pd.factorize(
            np.ravel_multi_index((assigned.temporal, assigned.zone, self.profiled.on_links), shape)
        )
        tons = np.zeros((len(self._pair_split), STEPS))
        for part, profiles in self._parts_by_month(clocks):
            shares = []
            for number, zone, on_links in zip(*np.unravel_index(kinds, shape), strict=True):
                profile, local = profiles[number], clocks[zone]
                shares.append(profile.day_shares(local.dates) if on_links else profile.step_shares(local))
            mass = sparse.coo_array((self._value * part, (self._pair, kind)), (len(tons), len(kinds)))
            tons += mass @ np.array(shares).reshape(-1, STEPS)
        return tons

    def _parts_by_month(self, clocks: list[Clock]) -> Iterator[tuple[Floats, list[TemporalProfile]]]:
        """Shares of each row's mass with their profiles: what has no month of its own, then each month needed."""
        profiles = self._assigned.temporal_profiles
        yield profile_share(self.months), profiles
        if self.months.any():
            for month in {day.month for local in clocks for day in local.dates}:
                yield self.months[:, month - 1], [profile.within_month(month) for profile in profiles]

    def _link_tons(self, quantity: str, clocks: list[Clock]) -> Floats:
        """Part x step: the year's tons in the step's clock hour."""
        assert self._links is not None
        zones = np.zeros(self._targets, int)
        zones[self._target] = self._assigned.zone
        zone = zones[self._link_targets[quantity]][self._place]
        by_hour = self._links.by_hour(quantity)
        tons = np.zeros((len(by_hour), STEPS))
        for number, local in enumerate(clocks):
            tons[zone == number] = by_hour[zone == number] @ local.hours.T
        return tons


def _tons(rows: pd.DataFrame) -> Floats:
    tons = rows["value"] * rows["place_tons"].fillna(1.0) if "place_tons" in rows else rows["value"]
    return tons.to_numpy(float)


def _county_rows(
    sources: pd.DataFrame, counties: Counties, surrogates: Mapping[int, Surrogate]
) -> tuple[pd.DataFrame, list[sparse.csr_array]]:
    """The rows that a surrogate can place, each with its row in the surrogates laid end to end."""
    county = counties.index_of(sources["fips"])
    placed = (county >= 0) & (sources["value"] > 0).to_numpy()
    rows = sources[placed]
    number, codes = pd.factorize(rows["code"])
    target = Packing(range(len(counties))).pack(number, county[placed])
    return rows.assign(target=target), [surrogates[code].fractions for code in codes]


def _inventory_mix(places: pd.DataFrame, inventory: pd.DataFrame) -> pd.DataFrame:
    """Links have no SCC, so they take the mix of the inventory rows from which they were subtracted, if any."""
    types = dict.fromkeys([*_PLACE, "scc"], str) | {"value": float}
    columns = [*types, *(name for name in ("process", *MONTHS) if name in inventory)]
    known = inventory.loc[inventory["value"] > 0, columns].astype(types)
    rows = places.merge(known, how="left", on=_PLACE)
    rows = with_sccs(rows.fillna({"scc": "", "value": 1.0}))
    return rows.assign(
        value=ratio(rows["value"].to_numpy(float), rows.groupby("target")["value"].transform("sum"))
    )


def _transposed(spreads: list[sparse.csr_array]) -> tuple[Ints, sparse.csr_array]:
    """The cells that can hold anything, and the matrix from counties and link parts to those cells."""
    stack = sparse.vstack(spreads, format="csr") if spreads else sparse.csr_array((0, 1))
    is_used = np.zeros(stack.shape[1], bool)
    is_used[stack.indices] = True
    columns = (np.cumsum(is_used, dtype=stack.indices.dtype) - 1)[stack.indices]
    narrow = sparse.csr_array((stack.data, columns, stack.indptr), shape=(stack.shape[0], is_used.sum()))
    return np.flatnonzero(is_used), narrow.T.tocsr()
