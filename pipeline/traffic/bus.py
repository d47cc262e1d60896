"""Bus lanes: C. C. Miesse, "Development of Criteria for Reserving Exclusive Bus Lanes".

Speed falls in a straight line with density, so putting the same cars into fewer lanes gives the new speed
at once. Equation numbers are the paper's.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pipeline.arrays import Bools, Floats, ratio
from pipeline.traffic.flow import FULL, FlowCurve, Traffic

DIVERSION = 0.2  # the paper's Figures 2 and 5
RIDERS_PER_BUS, EMPTY_RETURN = 40.0, 0.4  # docs/scenarios.md has the sources
LOWEST_MPH = 2.5  # where emission rates end
FLOW_CONSTANT = 1.633  # Equation 1: vehicles per mile of lane, for each mph below the design speed

# The paper samples its speed factors only in Table 1. These are least-squares fits of their logarithms.
_SPEED_FACTORS = {"CO": (0.000665131, -0.0777992, 1.27312), "HC": (0.000283263, -0.0374058, 0.568489)}


def speed_factor(pollutant: str, speed_mph: Any) -> Floats:
    """The paper's f (CO) or g (HC): grams per mile, relative to about 20 mph.

    >>> round(float(speed_factor("CO", 40)), 3)
    0.461
    """
    return np.exp(np.polyval(_SPEED_FACTORS[pollutant], speed_mph))


def speed_at_density(old_mph: Any, free_flow_mph: Any, density_ratio: Any) -> tuple[Floats, Bools]:
    """Speed once density per lane is ``density_ratio`` times the old (Equations 7, 16, 22), and whether it jams.

    A jammed road is held at the lowest valid speed.

    >>> [a.tolist() for a in speed_at_density(np.array([40, 20]), 70, 1.5)]
    [[25.0, 2.5], [False, True]]
    """
    speed = old_mph - (density_ratio - 1) * np.maximum(free_flow_mph - old_mph, 0)
    lowest = np.minimum(old_mph, LOWEST_MPH)
    return np.maximum(speed, lowest), speed < lowest


def outbound_speed(inbound_mph: Any, free_flow_mph: Any, directional_split: Any) -> Floats:
    """The quiet direction's speed before the change, on as many lanes (Equations 17 and 20)."""
    design = np.maximum(free_flow_mph, inbound_mph)
    load = 4 * inbound_mph * (design - inbound_mph) / design**2
    return uncongested_speed(design, load * (1 - directional_split) / directional_split)


def uncongested_speed(free_flow_mph: Any, volume_capacity: Any) -> Floats:
    """The faster root of Equation 1."""
    return free_flow_mph / 2 * (1 + np.sqrt(np.maximum(1 - volume_capacity, 0)))


class Road(NamedTuple):
    """What a bus lane needs to know of each link and hour."""

    lanes: Floats
    capacity: Floats  # passenger cars per hour per lane
    empty_mph: Floats  # the link's own curve with no traffic: below free flow where signals, say, slow it
    top_mph: Floats  # no change makes it faster
    curve: FlowCurve

    @property
    def design_mph(self) -> Floats:
        """The paper's speed at no density. Delay that the volume does not explain is not density, and stays."""
        return np.minimum(self.empty_mph, self.top_mph)

    def curve_mph(self, volume_capacity: Floats) -> Floats:
        return np.minimum(self.curve.speed_mph(self.empty_mph, volume_capacity), self.top_mph)


def bus_traffic(
    base: Traffic, road: Road, *, diversion: float, lanes_taken: int, speed_model: str
) -> tuple[Traffic, Bools]:
    """Traffic in the general lanes, and where it jams. Only light vehicles divert.

    Volumes are in the mass form: everyone who does not divert still makes the trip, however slowly.
    """
    light = base.light_vph * (1 - diversion)
    old_mph = base.light_mph
    left = road.lanes - lanes_taken
    before, after = (road.curve.cars(vph, base.heavy_vph) for vph in (base.light_vph, light))
    load = after / (left * road.capacity)
    speed = road.curve_mph(load)
    lowest = np.minimum(old_mph, LOWEST_MPH)
    jammed = speed < lowest * (1 - 1e-9)
    if speed_model == "miesse":
        density_ratio = np.where(before > 0, ratio(after, before) * road.lanes / left, 1)
        linear_mph, stopped = speed_at_density(old_mph, road.design_mph, density_ratio)
        # The straight line knows no capacity, and would keep any number of cars moving.
        is_over = load > FULL
        speed = np.where(is_over, np.minimum(linear_mph, speed), linear_mph)
        speed = np.maximum(speed, lowest)
        jammed = (jammed & is_over) | stopped
    return Traffic(light, base.heavy_vph, speed, speed), jammed


def implied_traffic(inbound: Traffic, road: Road, split: float, speed_model: str) -> Traffic:
    """The other direction of a road that carries ``split`` of its traffic inbound, on as many lanes."""
    light, heavy = ((1 - split) / split * vph for vph in (inbound.light_vph, inbound.heavy_vph))
    if speed_model == "miesse":
        speed = outbound_speed(inbound.light_mph, road.design_mph, split)
    else:
        speed = road.curve_mph(road.curve.cars(light, heavy) / (road.lanes * road.capacity))
    return Traffic(light, heavy, speed, speed)


class Corridor:
    """The paper's corridor after a bus lane. With ``directional_split`` the lane is counterflow."""

    def __init__(
        self,
        diversion: Any,
        *,
        lanes: float,
        speed_mph: float,
        free_flow_mph: float = 70.0,
        directional_split: float | None = None,
        factor: Callable[[str, Any], Floats] = speed_factor,
    ) -> None:
        self._factor = factor
        kept = 1 - np.asarray(diversion, dtype=float)
        squeeze = lanes / (lanes - 1)
        density_ratio = kept * squeeze if directional_split is None else kept
        self.speed_mph, self.jammed = speed_at_density(speed_mph, free_flow_mph, density_ratio)
        self.outbound_mph = np.nan
        # For each direction: trips before and after, speed before and after.
        self._directions: list[tuple[Any, ...]] = [(1.0, kept, speed_mph, self.speed_mph)]
        if directional_split is not None:
            trips = (1 - directional_split) / directional_split
            before = outbound_speed(speed_mph, free_flow_mph, directional_split)
            after, jammed = speed_at_density(before, free_flow_mph, squeeze)
            self.outbound_mph = float(after)
            self.jammed = self.jammed | jammed
            self._directions.append((trips, trips, before, after))

    def mass_ratio(self, pollutant: str) -> Floats:
        """Mass over the peak, after over before (Equations 14 and 32). At least 1 in a jam."""
        mass = self._ratio(pollutant, per_hour=False)
        return np.where(self.jammed, np.maximum(mass, 1), mass)

    def rate_ratio(self, pollutant: str) -> Floats:
        """Grams per hour on a mile of road, after over before (Equations 11 and 26).

        The equations fall in a jam, since few cars get through. A jam is given its mass ratio instead.
        """
        return np.where(self.jammed, self.mass_ratio(pollutant), self._ratio(pollutant, per_hour=True))

    def _ratio(self, pollutant: str, *, per_hour: bool) -> Floats:
        before = sum(trips * self._factor(pollutant, old) for trips, _, old, _ in self._directions)
        after = sum(
            trips * self._factor(pollutant, new) * (new / old if per_hour else 1)
            for _, trips, old, new in self._directions
        )
        return np.asarray(after / before)


def break_even(pollutant: str, *, strict: bool = False, **corridor: Any) -> float:
    """The least diversion above which the paper's measure (CO rate, HC mass) is no worse, with no jam.

    ``strict`` is Table 4's test: a cut of at least half the diversion, sought up to a diversion of 0.5.
    NaN means that no diversion is enough. Other arguments are those of ``Corridor``.

    >>> round(break_even("HC", lanes=3, speed_mph=40), 2)
    0.14
    """

    def fails(diversion: Floats) -> Bools:
        after = Corridor(diversion, **corridor)
        measure = after.rate_ratio(pollutant) if pollutant == "CO" else after.mass_ratio(pollutant)
        limit = 1 - diversion / 2 if strict else 1
        return after.jammed | (measure > limit + 1e-12)

    return _last_failure(fails, 0.5 if strict else 1.0)


def _last_failure(fails: Callable[[Floats], Bools], most: float) -> float:
    # The ratios are not monotonic in diversion, so scan for the last crossing and then zoom in on it.
    low, high = 0.0, most
    for _ in range(3):
        tried = np.linspace(low, high, 1001)
        failed = np.flatnonzero(fails(tried))
        if not failed.size:
            return low
        if failed[-1] == len(tried) - 1:
            return np.nan
        low, high = tried[failed[-1]], tried[failed[-1] + 1]
    return float(high)
