"""The crosswalk from links to inventory rows, so that a link's VMT is subtracted from the rows that hold its traffic.

Most arrays here are county x category, where a category is a facility type and a vehicle class (light, heavy or any).
Two categories *overlap* if they have traffic in common, as Urban Restricted and Urban Interstate do.
A *part* is the piece of a link in one county and facility type.
"""

from functools import cache

import numpy as np
import pandas as pd

from pipeline.arrays import Bools, Floats, Ints, Objects, Packing, ratio
from pipeline.inventory.scc.source_kinds import ANY_VEHICLE, HEAVY, LIGHT, kind_of_scc
from pipeline.roads.facilities import OTHER_FREEWAY, facilities, facilities_by_class, is_restricted

_CATEGORY = Packing(range(ANY_VEHICLE + 1))
_CLASS_NAMES = (" (light)", " (heavy)", "")
_CLASS_OVERLAPS = np.array([[1, 0, 1], [0, 1, 1], [1, 1, 1]])
_ALL_ROADS, _OFF_NETWORK = 0, 1  # MOVES road types


class Crosswalk:
    """``fips``, ``facility``, ``f_system`` and ``link_vmt`` (class x part) describe the parts of the base links."""

    def __init__(
        self, sources: pd.DataFrame, fips: Objects, facility: Ints, f_system: Ints, link_vmt: Floats
    ) -> None:
        codes, self.fips = pd.factorize(np.concatenate([sources["fips"].to_numpy(dtype=object), fips]))
        self.shape = (len(self.fips), len(_overlaps()))

        # By row of the inventory.
        self.county = codes[: len(sources)]
        self.facility = facilities().index.get_indexer(sources["facility"])
        self.rows_of: dict[str, Ints] = dict(sources.groupby("quantity", sort=False, observed=True).indices)
        self.vehicle, is_parked, self.is_mixed = _source_kinds(sources["scc"])
        self.is_running = ~is_parked
        is_parked[self.rows("VMT")] = False
        self.is_mixed[self.rows("VMT")] = False
        # Links take nothing from starts, hotelling, refuelling or parked vehicles.
        self.running = np.where(is_parked, 0, (sources["value"] - sources["parked"]).to_numpy(dtype=float))

        # By part of a link.
        self.part_county = codes[len(sources) :]
        own_type = self._own_types(facility, f_system)
        self.nearest_type = self._nearest_types(own_type)
        self.is_reassigned = _road_overlaps()[own_type, self.nearest_type] == 0
        # A link of a broad type, such as Urban Restricted, is subtracted from all the narrower types within it.
        self.part_type = np.where(_contains()[own_type, self.nearest_type], own_type, self.nearest_type)
        categories = np.array([_CATEGORY.pack(self.part_type, np.array(c)) for c in (LIGHT, HEAVY)])
        self.parts = np.broadcast_to(self.part_county, categories.shape), categories
        self.link_vmt = self.on_links(link_vmt)

        # By row again. Which rows stand for both classes is judged from the classes as the SCCs give them.
        self.category = _CATEGORY.pack(self.facility, self.vehicle)
        self.stands_for_both = self._one_class_for_both()
        self.category = _CATEGORY.pack(
            self.facility, np.where(self.stands_for_both, ANY_VEHICLE, self.vehicle)
        )

        # By county and category.
        self.is_listed = self.summed(slice(None), 1.0) @ _overlaps() > 0
        self.vmt = self.total("VMT")
        is_listed_as_zero = self.gives("VMT") & (self.vmt @ _overlaps() == 0)
        self.wanted_vmt = shared_out(self.link_vmt, self.vmt) + np.where(is_listed_as_zero, self.link_vmt, 0)

    def rows(self, quantity: str) -> Ints:
        """The inventory's rows of a quantity."""
        return self.rows_of.get(quantity, np.empty(0, dtype=int))

    def at_rows(self, values: Floats, rows: Ints) -> Floats:
        """The entry of a county x category array for each of some rows."""
        return values[self.county[rows], self.category[rows]]

    def summed(self, rows: Ints | slice, values: Floats | float) -> Floats:
        """The values of some rows, summed by county and category."""
        return self._sum((self.county[rows], self.category[rows]), values)

    def total(self, quantity: str) -> Floats:
        """What the inventory has of a quantity from running vehicles."""
        return self.summed(self.rows(quantity), self.running[self.rows(quantity)])

    def on_links(self, values: Floats) -> Floats:
        """A class x part array, summed by county and category."""
        return self._sum(self.parts, values)

    def gives(self, *quantities: str) -> Bools:
        """Whether the inventory has these vehicles, and a row of any of these quantities for the same roads."""
        row_counts = np.zeros(self.shape)
        for quantity in quantities:
            row_counts += self.summed(self.rows(quantity), 1.0)
        same_roads = np.kron(_road_overlaps(), np.ones((3, 3)))
        return (row_counts @ same_roads > 0) & self.is_listed

    def in_any_class(self, chosen: Bools) -> Bools:
        """The chosen counties and facility types, for every vehicle class."""
        same_type = np.kron(np.eye(len(facilities())), np.ones((3, 3)))
        return chosen @ same_type > 0

    def link_vmt_in(self, chosen: Bools) -> Floats:
        """``link_vmt``, where it overlaps any of the chosen counties and categories, and otherwise 0."""
        return np.where(chosen @ _overlaps() > 0, self.link_vmt, 0)

    def gaps(self, *quantities: str) -> Bools:
        """Where the inventory has these vehicles but none of these quantities, though it has some elsewhere."""
        if not any(quantity in self.rows_of for quantity in quantities):
            return np.zeros(self.shape, dtype=bool)
        return self.is_listed & ~self.gives(*quantities)

    def split(self, quantity: str, modelled: Floats, fallback_share: Floats) -> tuple[Floats, Floats]:
        """The links' share of the inventory's mass, and the factor that scales their modelled mass to that share.

        The share is that of the VMT. Where the inventory has no VMT it is ``fallback_share`` or, where that is NaN,
        the links' modelled mass over the inventory's. It is at most 1.
        """
        mass = self.total(quantity)
        link_mass = shared_out(self.on_links(modelled), mass)
        vmt = shared_out(self.vmt, mass)
        link_vmt = shared_out(np.minimum(self.wanted_vmt, self.vmt), mass)

        share_without_vmt = np.where(np.isnan(fallback_share), ratio(link_mass, mass), fallback_share)
        share = np.where(vmt > 0, ratio(link_vmt, vmt), share_without_vmt)
        share = np.where(link_mass > 0, np.minimum(share, 1), 0)

        # A link that overlaps several of the inventory's categories takes the mean of their factors, by mass.
        factor = ratio(share * mass, link_mass)
        return share, ratio((mass * factor) @ _overlaps(), mass @ _overlaps())

    def heavy_per_mile(self, quantity: str) -> Floats:
        """By part: the inventory's tons a mile for heavy vehicles on its roads, or 0 if it does not separate them."""
        is_heavy = _category_classes() == HEAVY
        mass = np.where(is_heavy, self.total(quantity), 0) @ _overlaps()
        vmt = np.where(is_heavy, self.vmt, 0) @ _overlaps()
        return ratio(mass, vmt)[self.parts][HEAVY]

    def pooled(self, quantity: str, values: Floats) -> Floats:
        """By class and part: the sum of ``values`` over all the parts that share the same rows of a quantity."""
        return (shared_out(self.on_links(values), self.total(quantity)) @ _overlaps())[self.parts]

    def lacks_vmt_by_class(self) -> Bools:
        """Where the pollutants separate light vehicles from heavy ones, and the VMT does not."""
        is_any_class = _category_classes() == ANY_VEHICLE
        has_rows_by_class = (self.summed(slice(None), self.running) > 0) & ~is_any_class
        has_total_vmt = np.where(is_any_class, self.vmt, 0) @ _overlaps() > 0
        has_vmt_by_class = np.where(is_any_class, 0, self.vmt) @ _overlaps() > 0
        return has_rows_by_class & has_total_vmt & ~has_vmt_by_class

    def places(self, amounts: Floats, *, by_class: bool = False) -> list[str]:
        """Names, such as "13121 Urban Interstate", of the places that have some of an amount. The largest is first."""
        county, category = np.nonzero(amounts)
        facility, vehicle = _CATEGORY.unpack(category)
        if not by_class:
            vehicle = np.full(len(category), ANY_VEHICLE)
        places, place = np.unique(np.column_stack([county, facility, vehicle]), axis=0, return_inverse=True)
        sizes = np.bincount(place.ravel(), amounts[county, category])
        names = facilities().index.tolist()
        return [
            f"{self.fips[c] or 'no county'} {names[f]}{_CLASS_NAMES[v]}"
            for c, f, v in places[np.argsort(-sizes, kind="stable")].tolist()
        ]

    def _sum(self, index: tuple[Ints, Ints], values: Floats | float) -> Floats:
        flat = np.ravel_multi_index(index, self.shape)
        weights = np.broadcast_to(values, flat.shape).ravel()
        sums = np.bincount(flat.ravel(), weights, self.shape[0] * self.shape[1])
        return sums.reshape(self.shape).astype(float)

    def _has(self, rows: Ints | slice) -> Bools:
        """County x facility type: whether some of these rows hold anything."""
        found = np.zeros((len(self.fips), len(facilities())))
        np.add.at(found, (self.county[rows], self.facility[rows]), self.running[rows])
        return found > 0

    def _own_types(self, facility: Ints, f_system: Ints) -> Ints:
        """A rural freeway is a restricted road, but the legacy types file it among the principal arterials."""
        arterial = facilities_by_class()[0, OTHER_FREEWAY]
        is_rural = facilities()["area"].to_numpy()[facility] == "rural"
        has_arterials = self._has(slice(None))[self.part_county, arterial]
        return np.where((f_system == OTHER_FREEWAY) & is_rural & has_arterials, arterial, facility)

    def _nearest_types(self, own_type: Ints) -> Ints:
        """For each part, the most similar facility type in its county's inventory, or its own if none will do.

        Of two equally similar types, one with VMT is preferred to one with pollutants alone.
        """
        penalty = np.select([self._has(self.rows("VMT")), self._has(slice(None))], [0, 0.1], np.inf)
        places = Packing(range(len(facilities())))
        keys, place_of_part = np.unique(places.pack(self.part_county, own_type), return_inverse=True)
        counties, own = places.unpack(keys)
        distance = _distances()[own] + penalty[counties]
        return np.where(np.isfinite(distance.min(axis=1)), distance.argmin(axis=1), own)[place_of_part]

    def _one_class_for_both(self) -> Bools:
        """By row: whether its class is the only one listed for its roads, and is most of the links' traffic there.

        Such a row stands for the whole fleet, as where a small inventory is coded with the SCC of cars.
        """
        same_roads_and_class = np.kron(_road_overlaps(), np.eye(3))

        def on_roads_of_rows(values: Floats) -> Floats:
            """Row x class."""
            by_type = (values @ same_roads_and_class).reshape(len(self.fips), -1, 3)
            return by_type[self.county, self.facility]

        is_listed = on_roads_of_rows(self.summed(slice(None), self.running)) > 0
        traffic = on_roads_of_rows(self.link_vmt)
        own_class = np.arange(len(self.vehicle)), self.vehicle
        is_only_class = is_listed[own_class] & (is_listed.sum(axis=1) == 1)
        own_traffic, all_traffic = traffic[own_class], traffic.sum(axis=1)
        return is_only_class & (own_traffic > all_traffic / 2) & (own_traffic < all_traffic)


def shared_out(amounts: Floats, weights: Floats) -> Floats:
    """Restate ``amounts`` by the categories of ``weights``, in proportion where one overlaps several."""
    return weights * (ratio(amounts, weights @ _overlaps()) @ _overlaps())


def _source_kinds(sccs: pd.Series) -> tuple[Ints, Bools, Bools]:
    """By row: the fields of ``kind_of_scc``."""
    scc_of_row, distinct = pd.factorize(sccs)
    kinds = np.array([kind_of_scc(scc) for scc in distinct], dtype=int).reshape(-1, 3)
    vehicle, is_parked, is_mixed = kinds[scc_of_row].T
    return vehicle, is_parked == 1, is_mixed == 1


def _category_classes() -> Ints:
    """The vehicle class of each category."""
    return _CATEGORY.unpack(np.arange(len(_overlaps())))[1]


@cache
def _contains() -> Bools:
    """Facility x facility: whether the first's roads include all of the second's."""
    table = facilities()
    road_type = table["moves_road"].to_numpy()
    is_moves_type = (table["scheme"] == "moves").to_numpy()
    is_itself = np.eye(len(table), dtype=bool)
    in_all_roads = (road_type[:, None] == _ALL_ROADS) & (road_type != _OFF_NETWORK)
    in_moves_type = is_moves_type[:, None] & (road_type[:, None] == road_type)
    return is_itself | in_all_roads | in_moves_type


def _road_overlaps() -> Floats:
    """Facility x facility: 1 if they have any roads in common, and otherwise 0."""
    return (_contains() | _contains().T).astype(float)


@cache
def _overlaps() -> Floats:
    """Category x category: 1 if they have any traffic in common, and otherwise 0."""
    return np.kron(_road_overlaps(), _CLASS_OVERLAPS)


@cache
def _distances() -> Floats:
    """Facility x facility: how unlike the two are. Freeways and streets never stand in for each other."""
    table = facilities()
    mean_f_system = np.array([np.mean(classes or np.inf) for classes in table["f_systems"]])
    is_on_road = np.isfinite(mean_f_system)
    mean_f_system[~is_on_road] = 0
    area, is_freeway = table["area"].to_numpy(), is_restricted()

    distance = 1 + np.abs(mean_f_system[:, None] - mean_f_system)
    distance[area[:, None] != area] += 0.5
    distance[is_freeway[:, None] != is_freeway] = np.inf
    distance[:, ~is_on_road] = np.inf
    distance[_road_overlaps() > 0] = 0.01
    np.fill_diagonal(distance, 0)
    return distance
