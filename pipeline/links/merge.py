"""Merging links with a county inventory, so that no vehicle counts twice.

In each county and facility type the links take their share of the inventory's VMT, and the same share of
each pollutant. Arrays here are county x facility type.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from pipeline.arrays import Bools, Floats, Ints, Objects, Packing, ratio
from pipeline.errors import some
from pipeline.journal import Journal
from pipeline.links.emissions import UNRATED, warn_of_borrowed_rates
from pipeline.rates.curves import Rates, fleet_rate
from pipeline.roads.facilities import facilities, facility_defaults, is_restricted, moves_road_types
from pipeline.units import GRAMS_PER_TON

# Names for nearly the same mass. An inventory that has one is never given another beside it.
_ORGANICS = ("HC", "VOC", "TOG", "THC", "NMOG", "NMHC", "ROG", "NONHAPTOG", "NONHAPVOC")
_KIN = (_ORGANICS, ("CO2E", "CO2"), ("PM25", "PM10"))  # one without rates follows another


@dataclass(frozen=True)
class Merged:
    sources: pd.DataFrame  # what is left for surrogates, with the estimates
    facility: Objects  # by part: its name in the inventory's scheme
    follows: dict[str, str]  # quantity -> the modelled quantity that gives its shape
    factor: dict[str, Floats]  # quantity -> by part: final over modelled


def merge(
    sources: pd.DataFrame,
    fips: Objects,
    facility: Ints,
    modelled: Mapping[str, Floats],
    rates: Rates,
    journal: Journal,
    *,
    scale_to_inventory: bool,
) -> Merged:
    """``fips``, ``facility`` and ``modelled`` (tons or miles a year) describe the parts of the base links."""
    accounts = _CountyAccounts(sources, fips, facility, journal)
    taken = accounts.take_vmt(modelled["VMT"], journal)
    follows = _quantities_followed(list(accounts.rows_of), rates.quantities)
    values = sources["value"].to_numpy(dtype=float, copy=True)
    factor, lacking = {}, {}
    shares: dict[str, Floats] = {}
    for quantity, shape in follows.items():
        # Some quantities only borrow a shape, and have no modelled mass of their own.
        own = shape == quantity or (quantity in _ORGANICS and shape in _ORGANICS)
        borrowed = None if own else shares.get(shape, np.zeros(accounts.shape))
        shares[quantity], scale = accounts.split(quantity, taken, modelled[shape], borrowed)
        rows = accounts.rows(quantity)
        values[rows] *= 1 - shares[quantity][accounts.county[rows], accounts.facility[rows]]
        lacking[quantity] = ~accounts.covers(*(_ORGANICS if quantity in _ORGANICS else [quantity])) & own
        kept = np.ones_like(scale) if own and not scale_to_inventory else scale
        factor[quantity] = np.where(accounts.covers(quantity), kept, lacking[quantity])[accounts.parts]
    rest = sources.assign(value=values)
    estimates = _estimates(rest, accounts, lacking, follows, rates, journal)
    _report_scaling(accounts, follows, factor, modelled, journal)
    rest = pd.concat([rest, *estimates], ignore_index=True) if estimates else rest
    return Merged(rest, facilities().index.to_numpy(dtype=object)[accounts.label], follows, factor)


class _CountyAccounts:
    """The inventory and the links' parts, side by side."""

    def __init__(self, sources: pd.DataFrame, fips: Objects, facility: Ints, journal: Journal) -> None:
        codes, self.fips = pd.factorize(np.concatenate([sources["fips"].to_numpy(dtype=object), fips]))
        self.shape = (len(self.fips), len(facilities()))
        self.county, part_county = codes[: len(sources)], codes[len(sources) :]
        self.facility = facilities().index.get_indexer(sources["facility"])
        self.values = sources["value"].to_numpy(dtype=float)
        self.rows_of: dict[str, Ints] = dict(sources.groupby("quantity", sort=False, observed=True).indices)
        self.vmt = self.total("VMT")
        self.label = self._nearest(part_county, facility)
        # A link of a broad type, such as Urban Restricted, draws on all the narrower types within it.
        self.parts = part_county, np.where(_contains()[facility, self.label], facility, self.label)
        if (moved := _overlaps()[facility, self.label] == 0).any():
            journal.warn(
                f"The inventory has nothing for {self.places(part_county[moved], facility[moved])}, where "
                "there are links. They take their share from the county's nearest facility type instead. "
                "Check [links] `facility` and `urban`."
            )

    def rows(self, quantity: str) -> Ints:
        return self.rows_of.get(quantity, np.empty(0, dtype=int))

    def total(self, quantity: str) -> Floats:
        rows = self.rows(quantity)
        return self._sum((self.county[rows], self.facility[rows]), self.values[rows])

    def covers(self, *quantities: str) -> Bools:
        """Whether the inventory has a row of any of these for some of the same roads."""
        listed = np.zeros(self.shape)
        for quantity in quantities:
            rows = self.rows(quantity)
            listed[self.county[rows], self.facility[rows]] = 1
        return listed @ _overlaps() > 0

    def take_vmt(self, link_vmt: Floats, journal: Journal) -> Floats:
        """The inventory's VMT that is on links."""
        on_links = self._sum(self.parts, link_vmt)
        listed_as_zero = self.covers("VMT") & (self.vmt @ _overlaps() == 0)
        wanted = _shared_out(on_links, self.vmt) + on_links * listed_as_zero
        if (over := wanted > self.vmt * (1 + 1e-9)).any():
            journal.warn(
                f"The links carry more VMT than the inventory for {self.places(*np.nonzero(over))}: "
                f"{wanted[over].sum():,.0f} miles a year against {self.vmt[over].sum():,.0f}. They take all "
                "of it, and surrogates spread none. Quantities not scaled to the inventory keep the links' "
                "full traffic. Check the volumes, their year, and [links] `days_per_year`."
            )
        return np.minimum(wanted, self.vmt)

    def split(
        self, quantity: str, taken: Floats, modelled: Floats, borrowed: Floats | None
    ) -> tuple[Floats, Floats]:
        """The links' share of the inventory's mass, and the factor that brings the links to that share.

        Without VMT the share is ``borrowed`` from another pollutant, or else is modelled over inventory mass.
        """
        mass = self.total(quantity)
        on_links = _shared_out(self._sum(self.parts, modelled), mass)
        vmt = _shared_out(self.vmt, mass)
        without_vmt = ratio(on_links, mass) if borrowed is None else borrowed
        share = np.where(vmt > 0, ratio(_shared_out(taken, mass), vmt), without_vmt)
        share = np.minimum(share, 1) * (on_links > 0)
        return share, ratio((mass * ratio(share * mass, on_links)) @ _overlaps(), mass @ _overlaps())

    def places(self, county: Ints, facility: Ints) -> str:
        pairs = np.unique(np.column_stack([county, facility]), axis=0)
        return some((f"{self.fips[c]} {facilities().index[f]}" for c, f in pairs), 4)

    def _sum(self, index: tuple[Ints, Ints], values: Floats) -> Floats:
        flat = np.ravel_multi_index(index, self.shape)
        return np.bincount(flat, values, self.shape[0] * self.shape[1]).reshape(self.shape).astype(float)

    def _nearest(self, county: Ints, facility: Ints) -> Ints:
        """For each part, the closest facility type in its county's inventory; its own if none will do."""
        anything = self._sum((self.county, self.facility), self.values) > 0
        cost = np.where(self.vmt > 0, 0, np.where(anything, 0.1, np.inf))
        places = Packing(range(len(facilities())))
        keys, part = np.unique(places.pack(county, facility), return_inverse=True)
        counties, own = places.unpack(keys)
        distance = _distances()[own] + cost[counties]
        return np.where(np.isfinite(distance.min(axis=1)), distance.argmin(axis=1), own)[part]


@cache
def _contains() -> Bools:
    """Facility x facility: whether the first's roads include all of the second's."""
    table = facilities()
    road, broad = table["moves_road"].to_numpy(), (table["scheme"] == "moves").to_numpy()
    everything = (road[:, None] == 0) & (road != 1)
    return np.eye(len(table), dtype=bool) | everything | (broad[:, None] & (road[:, None] == road))


def _overlaps() -> Floats:
    return (_contains() | _contains().T).astype(float)


@cache
def _distances() -> Floats:
    """How unlike two facility types are. Freeways and streets never stand in for each other."""
    table = facilities()
    rank = np.array([np.mean(classes or np.inf) for classes in table["f_systems"]])
    area, restricted = table["area"].to_numpy(), is_restricted()
    on_road = np.isfinite(rank)
    rank = np.where(on_road, rank, 0)
    apart = 1 + np.abs(rank[:, None] - rank) + 0.5 * (area[:, None] != area)
    apart[(restricted[:, None] != restricted) | ~on_road] = np.inf
    return np.where(_overlaps() > 0, 0.01 * (1 - np.eye(len(table))), apart)


def _shared_out(amounts: Floats, weights: Floats) -> Floats:
    """Restate ``amounts`` by the facility types of ``weights``, in proportion where one spans several."""
    return weights * (ratio(amounts, weights @ _overlaps()) @ _overlaps())


def _quantities_followed(listed: list[str], rated: tuple[str, ...]) -> dict[str, str]:
    """Each quantity of the merged cases, and the modelled quantity that gives its shape."""
    has_organics = any(quantity in _ORGANICS for quantity in listed)
    added = [quantity for quantity in rated if not (has_organics and quantity in _ORGANICS)]
    follows = {"VMT": "VMT"}
    for quantity in dict.fromkeys([*added, *listed]):
        kin = next((names for names in _KIN if quantity in names), ())
        follows.setdefault(quantity, next((q for q in (quantity, *kin) if q in rated), UNRATED))
    return follows


def _estimates(
    rest: pd.DataFrame,
    accounts: _CountyAccounts,
    lacking: Mapping[str, Bools],
    follows: Mapping[str, str],
    rates: Rates,
    journal: Journal,
) -> list[pd.DataFrame]:
    """Rows for the pollutants that the inventory lacks, from the VMT that the links left."""
    typical = facility_defaults()
    speed, trucks = typical["average_mph"].to_numpy(), typical["truck_share"].to_numpy()
    grams = fleet_rate(rates, speed, trucks, moves_road_types(np.arange(len(typical))))
    vmt_rows = accounts.rows("VMT")
    vmt_rows = vmt_rows[rest["value"].to_numpy()[vmt_rows] > 0]
    found = {}
    for quantity, shape in follows.items():
        rows = vmt_rows[lacking[quantity][accounts.county[vmt_rows], accounts.facility[vmt_rows]]]
        if len(rows):
            tons_per_mile = grams[rates.quantities.index(shape), accounts.facility[rows]] / GRAMS_PER_TON
            warn_of_borrowed_rates(rates, accounts.facility[rows], journal)
            vmt = rest.iloc[rows]
            found[quantity] = vmt.assign(quantity=quantity, value=vmt["value"] * tons_per_mile)
    if found:
        journal.label(
            f"Estimated in base and the scenarios where the inventory has none: {', '.join(found)}, "
            "from the VMT that is not on links, at illustrative speeds and truck shares by facility type."
        )
    if accounts.rows_of and (alone := [q for q in follows if q not in accounts.rows_of and q not in found]):
        journal.label(f"Links only, since the inventory gives nothing to add: {', '.join(alone)}.")
    return list(found.values())


def _report_scaling(
    accounts: _CountyAccounts,
    follows: Mapping[str, str],
    factor: Mapping[str, Floats],
    modelled: Mapping[str, Floats],
    journal: Journal,
) -> None:
    unrated = [quantity for quantity, shape in follows.items() if shape == UNRATED]
    scaled = [
        f"{quantity} x {ratio(factor[quantity] @ modelled[shape], modelled[shape].sum()):.3g}"
        for quantity, shape in follows.items()
        if shape != UNRATED and not np.allclose(factor[quantity], 1, rtol=1e-9, atol=0)
    ]
    if scaled:
        journal.note(f"The links are scaled to their share of the inventory. Overall: {some(scaled, 12)}.")
    if kin := [f"{q} follows {shape}" for q, shape in follows.items() if shape not in (q, UNRATED)]:
        journal.note(f"On links, {some(kin, 12)}, the nearest pollutant with rates.")
    if unrated:
        journal.note(
            f"The links have no rates for {some(unrated, 12)}. On links these follow VMT, at any speed."
        )
    no_vmt = (accounts.covers(*accounts.rows_of) & ~accounts.covers("VMT"))[accounts.parts]
    if no_vmt.any():
        journal.warn(
            f"The inventory has no VMT for {accounts.places(accounts.parts[0][no_vmt], accounts.parts[1][no_vmt])}, so "
            "the links' share of it is unknown. Their modelled mass is taken out of the inventory's (at "
            "most all of it), and pollutants without rates stay with the surrogates. Add VMT to the "
            "inventory if you have it."
        )
