"""The inventory and the links side by side, so that each link draws on the rows that hold its own traffic.

Arrays here are county x category, where a category is a facility type and a vehicle class (light, heavy or any).
"""

from functools import cache

import numpy as np
import pandas as pd

from pipeline.arrays import Bools, Floats, Ints, Objects, Packing, ratio
from pipeline.errors import some
from pipeline.inventory.scc.source_kinds import ANY_VEHICLE, HEAVY, LIGHT, kind_of_scc
from pipeline.roads.facilities import OTHER_FREEWAY, facilities, facilities_by_class, is_restricted

_CATEGORY = Packing(range(ANY_VEHICLE + 1))
_CLASS_NAMES = (" (light)", " (heavy)", "")
_CLASS_OVERLAPS = np.array([[1, 0, 1], [0, 1, 1], [1, 1, 1]])


class Crosswalk:
    """``fips``, ``facility``, ``f_system`` and ``link_vmt`` (class x part) describe the parts of the base links."""

    def __init__(
        self, sources: pd.DataFrame, fips: Objects, facility: Ints, f_system: Ints, link_vmt: Floats
    ) -> None:
        codes, self.fips = pd.factorize(np.concatenate([sources["fips"].to_numpy(dtype=object), fips]))
        self.shape = (len(self.fips), len(_overlaps()))
        self.county, part_county = codes[: len(sources)], codes[len(sources) :]
        self.facility = facilities().index.get_indexer(sources["facility"])
        self.rows_of: dict[str, Ints] = dict(sources.groupby("quantity", sort=False, observed=True).indices)
        scc, distinct = pd.factorize(sources["scc"])
        self.vehicle, is_parked, is_mixed = np.array([*map(kind_of_scc, distinct)], int).reshape(-1, 3)[scc].T
        self.is_running = is_parked == 0
        is_parked[self.rows("VMT")] = is_mixed[self.rows("VMT")] = 0
        self.is_mixed = is_mixed == 1
        # Links take nothing from starts, hotelling, refuelling or parked vehicles.
        self.running = (sources["value"] - sources["parked"]).to_numpy(dtype=float) * (1 - is_parked)

        self.own_type = self._own_types(part_county, facility, f_system)
        self.label = self._nearest(part_county, self.own_type)
        self.is_moved = _road_overlaps()[self.own_type, self.label] == 0
        # A link of a broad type, such as Urban Restricted, draws on all the narrower types within it.
        self.drawn_type = np.where(_contains()[self.own_type, self.label], self.own_type, self.label)
        categories = np.array([_CATEGORY.pack(self.drawn_type, np.array(c)) for c in (LIGHT, HEAVY)])
        self.parts = np.broadcast_to(part_county, categories.shape), categories
        self.link_vmt = self.on_links(link_vmt)

        self.category = _CATEGORY.pack(self.facility, self.vehicle)
        self.stands_in = self._one_class_for_both()
        self.category = _CATEGORY.pack(self.facility, np.where(self.stands_in, ANY_VEHICLE, self.vehicle))
        self.is_listed = self.summed(slice(None), 1.0) @ _overlaps() > 0
        self.vmt = self.total("VMT")
        listed_as_zero = self.gives("VMT") & (self.vmt @ _overlaps() == 0)
        self.wanted_vmt = shared_out(self.link_vmt, self.vmt) + self.link_vmt * listed_as_zero

    def rows(self, quantity: str) -> Ints:
        return self.rows_of.get(quantity, np.empty(0, dtype=int))

    def at_rows(self, values: Floats, rows: Ints) -> Floats:
        return values[self.county[rows], self.category[rows]]

    def summed(self, rows: Ints | slice, values: Floats | float) -> Floats:
        return self._sum((self.county[rows], self.category[rows]), values)

    def total(self, quantity: str) -> Floats:
        """What the inventory has of a quantity from vehicles on the move."""
        return self.summed(self.rows(quantity), self.running[self.rows(quantity)])

    def on_links(self, values: Floats) -> Floats:
        """The sums of a class x part array."""
        return self._sum(self.parts, values)

    def gives(self, *quantities: str) -> Bools:
        """Whether the inventory has these vehicles, and a row of any of these quantities for the same roads."""
        listed = sum((self.summed(self.rows(quantity), 1.0) for quantity in quantities), np.zeros(self.shape))
        return (listed @ np.kron(_road_overlaps(), np.ones((3, 3))) > 0) & self.is_listed

    def in_any_class(self, chosen: Bools) -> Bools:
        """The chosen counties and facility types, for every vehicle class."""
        return chosen @ np.kron(np.eye(len(facilities())), np.ones((3, 3))) > 0

    def gaps(self, *quantities: str) -> Bools:
        """Where the inventory has these vehicles but none of these quantities, though it has some elsewhere."""
        return self.is_listed & ~self.gives(*quantities) & any(name in self.rows_of for name in quantities)

    def split(self, quantity: str, modelled: Floats, borrowed: Floats) -> tuple[Floats, Floats]:
        """The links' share of the inventory's mass, and the factor that brings the links to that share.

        The share is that of the VMT. Without VMT it is ``borrowed`` from another pollutant where that is not NaN,
        and otherwise is modelled over inventory mass.
        """
        mass = self.total(quantity)
        on_links, vmt = shared_out(self.on_links(modelled), mass), shared_out(self.vmt, mass)
        without_vmt = np.where(np.isnan(borrowed), ratio(on_links, mass), borrowed)
        taken = shared_out(np.minimum(self.wanted_vmt, self.vmt), mass)
        share = np.minimum(np.where(vmt > 0, ratio(taken, vmt), without_vmt), 1) * (on_links > 0)
        return share, ratio((mass * ratio(share * mass, on_links)) @ _overlaps(), mass @ _overlaps())

    def heavy_per_mile(self, quantity: str) -> Floats:
        """By part: the inventory's rate for heavy vehicles on its roads, or 0 if it does not tell them apart."""
        is_heavy = _CATEGORY.unpack(np.arange(self.shape[1]))[1] == HEAVY
        return ratio(*(self.total(q) * is_heavy @ _overlaps() for q in (quantity, "VMT")))[self.parts][HEAVY]

    def pooled(self, quantity: str, values: Floats) -> Floats:
        """By class and part: the sum of ``values`` over all the parts that draw on the same rows of a quantity."""
        return (shared_out(self.on_links(values), self.total(quantity)) @ _overlaps())[self.parts]

    def lacks_vmt_by_class(self) -> Bools:
        """Where pollutants tell light vehicles from heavy ones, and the VMT does not."""
        is_any = _CATEGORY.unpack(np.arange(self.shape[1]))[1] == ANY_VEHICLE
        by_class = self.summed(slice(None), self.running) * ~is_any
        return (
            (by_class > 0) & (self.vmt * is_any @ _overlaps() > 0) & (self.vmt * ~is_any @ _overlaps() == 0)
        )

    def places(self, chosen: Bools, *, by_class: bool = False) -> str:
        """A few of the chosen counties and categories, for a message."""
        county, category = np.nonzero(chosen)
        facility, vehicle = _CATEGORY.unpack(category)
        found = np.unique(
            np.column_stack([county, facility, np.where(by_class, vehicle, ANY_VEHICLE)]), axis=0
        )
        names = facilities().index
        return some((f"{self.fips[c] or 'no county'} {names[f]}{_CLASS_NAMES[v]}" for c, f, v in found), 4)

    def _sum(self, index: tuple[Ints, Ints], values: Floats | float) -> Floats:
        flat = np.ravel_multi_index(index, self.shape)
        weights = np.broadcast_to(values, flat.shape).ravel()
        return (
            np.bincount(flat.ravel(), weights, self.shape[0] * self.shape[1])
            .reshape(self.shape)
            .astype(float)
        )

    def _has(self, rows: Ints | slice) -> Bools:
        """County x facility type: whether some of these rows hold anything."""
        found = np.zeros((len(self.fips), len(facilities())))
        np.add.at(found, (self.county[rows], self.facility[rows]), self.running[rows])
        return found > 0

    def _own_types(self, county: Ints, facility: Ints, f_system: Ints) -> Ints:
        """A rural freeway is a restricted road, but the legacy types file it among the principal arterials."""
        arterial = facilities_by_class()[0, OTHER_FREEWAY]
        is_rural = facilities()["area"].to_numpy()[facility] == "rural"
        is_filed = (f_system == OTHER_FREEWAY) & is_rural & self._has(slice(None))[county, arterial]
        return np.where(is_filed, arterial, facility)

    def _nearest(self, county: Ints, facility: Ints) -> Ints:
        """For each part, the closest facility type in its county's inventory; its own if none will do."""
        cost = np.where(self._has(self.rows("VMT")), 0, np.where(self._has(slice(None)), 0.1, np.inf))
        places = Packing(range(len(facilities())))
        keys, part = np.unique(places.pack(county, facility), return_inverse=True)
        counties, own = places.unpack(keys)
        distance = _distances()[own] + cost[counties]
        return np.where(np.isfinite(distance.min(axis=1)), distance.argmin(axis=1), own)[part]

    def _one_class_for_both(self) -> Bools:
        """By row: whether its class is the only one listed for its roads, and is most of the links' traffic there.

        Such a row stands for the whole fleet, as where a small inventory is coded with the SCC of cars.
        """
        same_roads = np.kron(_road_overlaps(), np.eye(3))
        listed, traffic = (
            (values @ same_roads).reshape(len(self.fips), -1, 3)[self.county, self.facility]
            for values in (self.summed(slice(None), self.running), self.link_vmt)
        )
        own = np.arange(len(self.vehicle)), self.vehicle
        is_alone = (listed[own] > 0) & ((listed > 0).sum(axis=1) == 1)
        return is_alone & (traffic[own] > traffic.sum(axis=1) / 2) & (traffic[own] < traffic.sum(axis=1))


def shared_out(amounts: Floats, weights: Floats) -> Floats:
    """Restate ``amounts`` by the categories of ``weights``, in proportion where one spans several."""
    return weights * (ratio(amounts, weights @ _overlaps()) @ _overlaps())


@cache
def _contains() -> Bools:
    """Facility x facility: whether the first's roads include all of the second's."""
    table = facilities()
    road, broad = table["moves_road"].to_numpy(), (table["scheme"] == "moves").to_numpy()
    everything = (road[:, None] == 0) & (road != 1)
    return np.eye(len(table), dtype=bool) | everything | (broad[:, None] & (road[:, None] == road))


def _road_overlaps() -> Floats:
    return (_contains() | _contains().T).astype(float)


@cache
def _overlaps() -> Floats:
    """Category x category: whether they have any traffic in common."""
    return np.kron(_road_overlaps(), _CLASS_OVERLAPS)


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
    return np.where(_road_overlaps() > 0, 0.01 * (1 - np.eye(len(table))), apart)
