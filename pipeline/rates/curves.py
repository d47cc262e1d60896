"""Emission rates by speed, in grams per vehicle-mile. They are held flat outside their range of speeds."""

from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, Self

import numpy as np

from pipeline import tables
from pipeline.arrays import Floats, ratio
from pipeline.inventory.quantities import WHOLE_OF
from pipeline.traffic.flow import BUS, VEHICLE_CLASSES

BUILT_IN_LABEL = (
    "Link emission rates are for a 2010 freeway fleet (Portland, Oregon; Bigazzi and Figliozzi 2013)."
)
# Names for nearly the same mass. An inventory that has one is never given another beside it.
ORGANICS = ("HC", "VOC", "TOG", "THC", "NMOG", "NMHC", "ROG", "NONHAPTOG", "NONHAPVOC")
# PM2.5 and PM10 for each other, and likewise CO2 and CO2e.
PARTNER = WHOLE_OF | {whole: part for part, whole in WHOLE_OF.items()}
URBAN_FREEWAY = 4  # the road type of the corridor calculators
_HEAVY = VEHICLE_CLASSES.index("heavy")
ROAD_TYPES = 6  # MOVES roadTypeID 1-5, and 0 for all roads


@dataclass(frozen=True)
class FittedRates:
    """Equation 6 of Bigazzi and Figliozzi (2013): the same curves on every road type."""

    quantities: tuple[str, ...]
    coefficients: Floats  # class x quantity x power of speed
    range_mph: tuple[float, float] = (2.5, 75.0)
    has_bus = False
    label = BUILT_IN_LABEL

    def at(self, vehicle_class: int, speed_mph: Any, road_type: Any = 0) -> Floats:
        """Quantity x the shape of ``speed_mph``. ``vehicle_class`` is 0 (light), 1 (heavy) or 2 (bus).

        Where the rates have no bus, a bus is a heavy vehicle.

        >>> round(float(built_in_rates().only("CO").at(0, 90)[0]), 1)
        3.9
        """
        rated_class = _HEAVY if vehicle_class == BUS else vehicle_class
        logarithms = self._polynomial(self.coefficients[rated_class], speed_mph)
        return np.exp(logarithms, out=logarithms)

    def elasticity(self, vehicle_class: int, speed_mph: Any) -> Floats:
        """The elasticity of each rate to speed (Equation 7). It is 0 where the rate is held flat."""
        slopes = self.coefficients[vehicle_class] * np.arange(self.coefficients.shape[-1])
        is_in_range = np.clip(speed_mph, *self.range_mph) == speed_mph
        return np.where(is_in_range, self._polynomial(slopes, speed_mph), 0.0)

    def only(self, quantity: str) -> Self:
        index = self.quantities.index(quantity)
        return replace(self, quantities=(quantity,), coefficients=self.coefficients[:, [index]])

    def _polynomial(self, coefficients: Floats, speed_mph: Any) -> Floats:
        powers = np.empty((coefficients.shape[1], np.size(speed_mph)))
        powers[0] = 1
        np.clip(np.ravel(speed_mph), *self.range_mph, out=powers[1])
        for power in range(2, len(powers)):
            np.multiply(powers[power - 1], powers[1], out=powers[power])
        return (coefficients @ powers).reshape(len(coefficients), *np.shape(speed_mph))


@dataclass(frozen=True)
class TableRates:
    """A user's rates, interpolated linearly between speeds as SMOKE does."""

    quantities: tuple[str, ...]
    speeds_mph: Floats  # rising
    values: Floats  # class x quantity x road type x speed
    fallback_roads: dict[int, int] = field(default_factory=dict)  # road type without rates -> the one it uses
    label: str = ""

    @property
    def range_mph(self) -> tuple[float, float]:
        return float(self.speeds_mph[0]), float(self.speeds_mph[-1])

    @property
    def has_bus(self) -> bool:
        return len(self.values) > BUS

    def at(self, vehicle_class: int, speed_mph: Any, road_type: Any = 0) -> Floats:
        """Quantity x the shape of ``speed_mph``. Where the rates have no bus, a bus is a heavy vehicle."""
        speeds = len(self.speeds_mph)
        position = np.interp(speed_mph, self.speeds_mph, np.arange(speeds))
        below = position.astype(np.intp)
        rated_class = _HEAVY if vehicle_class == BUS and not self.has_bus else vehicle_class
        values = self.values[rated_class]
        rises = np.diff(values, append=values[..., -1:])  # to the next speed, and 0 after the last
        # One flat index over road type and speed is quicker than two.
        index = below + speeds * np.asarray(road_type)
        rate_below = values.reshape(len(values), -1).take(index, axis=1)
        rise = rises.reshape(len(rises), -1).take(index, axis=1)
        return rate_below + rise * (position - below)

    def only(self, quantity: str) -> Self:
        return replace(self, quantities=(quantity,), values=self.values[:, [self.quantities.index(quantity)]])


@dataclass(frozen=True)
class ModalRates(TableRates):
    """Curves from the modal model. ``values`` are grams an hour, since MOVES interpolates those between speeds."""

    def at(self, vehicle_class: int, speed_mph: Any, road_type: Any = 0) -> Floats:
        return super().at(vehicle_class, speed_mph, road_type) / np.clip(speed_mph, *self.range_mph)

    def elasticity(self, vehicle_class: int, speed_mph: Any) -> Floats:
        """The elasticity of each rate to speed on an urban freeway, measured from 5% below the speed to 5% above."""
        slower, faster = (
            self.at(vehicle_class, speed_mph * step, URBAN_FREEWAY) for step in (1 / 1.05, 1.05)
        )
        return np.log(faster / slower) / np.log(1.05**2)


Rates = FittedRates | TableRates


@cache
def built_in_rates(fleet: str = "2010") -> FittedRates | ModalRates:
    """Table 1 of Bigazzi and Figliozzi (2013) for "2010", a freeway fleet; the modal model's curves for "2020"."""
    if fleet == "2020":
        return _modal_rates()
    table = tables.load("freeway_rates.csv", index_col=["vehicle_class", "quantity"])
    quantities = tuple(table.index.unique("quantity"))
    return FittedRates(quantities, np.array([[table.loc[c, q] for q in quantities] for c in VEHICLE_CLASSES]))


def _modal_rates() -> ModalRates:
    from pipeline.modal.fleet import LABEL, SCHEDULED_ROAD, built_in_fleet, schedules, time_shares

    fleet = built_in_fleet()
    speeds = np.unique(np.clip(schedules()["average_mph"], *FittedRates.range_mph))
    g_per_hour = fleet.g_per_hour[:, [fleet.quantities.index(name) for name in fleet.pollutants]]
    by_road = {}
    for road in set(SCHEDULED_ROAD):
        shares_by_mode = [time_shares(vehicle, road, speeds) for vehicle in fleet.vehicles]
        # Sum over vehicles and modes, to leave class x quantity x speed.
        by_road[road] = np.einsum("cv,vqm,vsm->cqs", fleet.mixes(road), g_per_hour, shares_by_mode)
    values = np.stack([by_road[road] for road in SCHEDULED_ROAD], axis=2)
    return ModalRates(fleet.pollutants, speeds, values, label=f"Link emission rates are {LABEL}.")


def fleet_rate(rates: Rates, speed_mph: Any, truck_share: Any, road_type: Any = 0) -> Floats:
    """Grams per mile of a mixed fleet at one speed (Equation 4), by quantity."""
    light, heavy = (rates.at(vehicle_class, speed_mph, road_type) for vehicle_class in (0, 1))
    return (1 - truck_share) * light + truck_share * heavy


def fleet_ratio(rates: Rates, speed_mph: Any, truck_share: Any) -> Floats:
    """A mixed fleet's emissions over those of as many light vehicles (Equation 5), by quantity."""
    return ratio(
        fleet_rate(rates, speed_mph, truck_share, URBAN_FREEWAY), rates.at(0, speed_mph, URBAN_FREEWAY)
    )


def emission_elasticities(
    rates: FittedRates | ModalRates,
    speed_mph: Any,
    truck_share: Any,
    elasticity: float,
    truck_elasticity: float,
) -> tuple[Floats, Floats, Floats]:
    """Elasticity of total emissions to speed: light and heavy (Equation 1), then the fleet (Equation 2)."""
    light = elasticity + rates.elasticity(0, speed_mph)
    heavy = truck_elasticity + rates.elasticity(1, speed_mph)
    mixed = fleet_rate(rates, speed_mph, truck_share, URBAN_FREEWAY)
    heavy_part = truck_share * rates.at(1, speed_mph, URBAN_FREEWAY) / mixed
    return light, heavy, (1 - heavy_part) * light + heavy_part * heavy
