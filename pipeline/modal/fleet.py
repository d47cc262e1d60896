"""Vehicles with rates by operating mode, and the built-in ones."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from pipeline import tables
from pipeline.arrays import Floats, Ints, ratio
from pipeline.modal.modes import MODES, Physics, shares_at

LABEL = "derived from EPA MOVES: 2020 light vehicles, 2022 buses, 2025 trucks; not for regulatory use"
PHYSICS = ("A", "B", "C", "mass_t", "scale_t")
PM_PARTS = ("PM25_EXH", "PM25_BRAKE", "PM25_TIRE")
HEAVY_FROM_T = 4.5  # 10,000 lb, where EPA's light vehicles end
IGNORE = "ignore"
# For each MOVES road type, the one whose drive schedules it uses. All roads (0) and off-network (1) use urban streets'.
SCHEDULED_ROAD = (5, 5, 2, 3, 4, 5)


@dataclass(frozen=True)
class Fleet:
    """Each vehicle's rates by operating mode, and the road-load terms that put its seconds in those modes."""

    vehicles: tuple[str, ...]
    quantities: tuple[str, ...]
    g_per_hour: Floats  # vehicle x quantity x mode
    road_load: Floats  # vehicle x PHYSICS
    label: str

    @classmethod
    def of(cls, rates: pd.DataFrame, physics: pd.DataFrame, label: str) -> "Fleet":
        """``rates`` has a row for every vehicle, quantity and op_mode. PM25 is added where only its parts are given."""
        table = rates.pivot_table("g_per_hour", ["vehicle", "op_mode"], "quantity", sort=False)
        pm_parts = [name for name in PM_PARTS if name in table]
        if pm_parts and "PM25" not in table:
            before_parts = min(table.columns.get_loc(name) for name in pm_parts)
            table.insert(before_parts, "PM25", table[pm_parts].sum(axis=1))
        vehicles = tuple(rates["vehicle"].unique())
        g_per_hour = np.array([table.loc[vehicle].loc[MODES].to_numpy().T for vehicle in vehicles])
        road_load = physics.loc[list(vehicles), list(PHYSICS)].to_numpy()
        return cls(vehicles, tuple(table.columns), g_per_hour, road_load, label)

    def physics(self, vehicle: int | Ints) -> Physics:
        return Physics(*self.road_load.T[:, vehicle])

    @property
    def vehicle_class(self) -> Ints:
        """By vehicle: 0 for light, 1 for heavy."""
        mass_t = self.road_load[:, PHYSICS.index("mass_t")]
        return np.where(mass_t >= HEAVY_FROM_T, 1, 0)

    @property
    def pollutants(self) -> tuple[str, ...]:
        """The quantities without the parts of PM2.5."""
        return tuple(name for name in self.quantities if name not in PM_PARTS)

    @property
    def has_national_mix(self) -> bool:
        return set(self.vehicles) <= set(_national_mix().index)

    def mixes(self, road_type: int) -> Floats:
        """Class (light, heavy, bus) x vehicle: each vehicle's share of the class's VMT.

        The shares are the national ones if every vehicle has a built-in name, and otherwise equal.
        """
        if self.has_national_mix:
            vmt = _national_mix()[str(road_type)].reindex(self.vehicles).to_numpy()
        else:
            vmt = np.ones(len(self.vehicles))
        is_light = self.vehicle_class == 0
        is_bus = np.array(self.vehicles) == "transit_bus"
        weights = np.where([is_light, ~is_light, is_bus], vmt, 0.0)
        return ratio(weights, weights.sum(axis=1, keepdims=True))


@cache
def built_in_fleet() -> Fleet:
    physics = tables.load("modal_physics.csv", index_col="vehicle")
    return Fleet.of(tables.load("modal_rates.csv"), physics, f"Rates are {LABEL}.")


@cache
def vehicle_words() -> dict[str, str]:
    """The built-in vehicle, or IGNORE, for each vehicle type that a trace may name. The types are in lower case."""
    table = tables.load("modal_vehicles.csv", index_col="vehicle")
    listed = table["words"] + " " + table["source_types"].fillna("")
    return {word: vehicle for vehicle, words in listed.items() for word in (vehicle, *words.split())}


@cache
def _national_mix() -> pd.DataFrame:
    return tables.load("modal_mix.csv", index_col="vehicle")


@cache
def schedules() -> pd.DataFrame:
    """The shares of time by mode in MOVES's drive schedules, for each built-in vehicle."""
    return tables.load("modal_schedules.csv", dtype={"road_types": str})


def time_shares(vehicle: str, road_type: int, speed_mph: Floats) -> Floats:
    """Speed x mode, for a built-in vehicle at these average speeds on one of MOVES's road types 2-5."""
    rows = schedules()
    rows = rows[(rows["vehicle"] == vehicle) & rows["road_types"].str.contains(str(road_type))]
    return shares_at(speed_mph, rows["average_mph"].to_numpy(), rows[list(map(str, MODES))].to_numpy())
