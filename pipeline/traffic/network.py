"""A network of one-way links, and its traffic through an average day."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from pipeline.arrays import Bools, Floats, Ints, Objects, ratio
from pipeline.traffic.flow import FlowCurve, Traffic, mixed_traffic

HOURS = 24
# Links at a time: few enough to stay in the processor's cache, and for BLAS not to start its threads.
_BLOCK = 400


def blocks(count: int) -> Iterator[slice]:
    """Slices that take ``count`` links a few at a time."""
    return (slice(start, start + _BLOCK) for start in range(0, count, _BLOCK))


@dataclass(frozen=True)
class Network:
    ids: Objects
    facility: Ints  # position in the table of facility types
    f_system: Ints  # 0 where only the facility type is known
    miles: Floats
    lanes: Floats
    capacity: Floats  # passenger cars per hour per lane
    free_flow_mph: Floats
    truck_share: Floats
    volume_vph: Floats  # link x hour
    observed_mph: Floats | None  # link x hour, NaN where the speed is to be modelled
    peak_hour: int
    curve: FlowCurve
    riders_per_car: float
    driven: Ints | None  # link x class x hour: the speed profile that is driven, or -1
    driven_g_per_mile: dict[str, Floats]  # quantity -> profile x class x road type

    @classmethod
    def empty(cls) -> Self:
        """A network with no links, for a run of trajectories alone."""
        return cls(
            ids=np.empty(0, dtype=object),
            facility=np.empty(0, dtype=int),
            f_system=np.empty(0, dtype=int),
            miles=np.empty(0),
            lanes=np.empty(0),
            capacity=np.empty(0),
            free_flow_mph=np.empty(0),
            truck_share=np.empty(0),
            volume_vph=np.empty((0, HOURS)),
            observed_mph=None,
            peak_hour=0,
            curve=FlowCurve(),
            riders_per_car=1,
            driven=None,
            driven_g_per_mile={},
        )

    def __len__(self) -> int:
        return len(self.ids)

    def volume_capacity(self, hours: Any) -> Floats:
        """Link x the hours asked for, in passenger-car equivalents."""
        per_vehicle = self.curve.cars(1 - self.truck_share, self.truck_share) / (self.lanes * self.capacity)
        return self.volume_vph[:, hours] * per_vehicle[:, None]

    def speed_mph(self, hours: Any) -> Floats:
        """Link x the hours asked for: observed where given, and otherwise from the curve."""
        modelled = self.curve.speed_mph(self.free_flow_mph[:, None], self.volume_capacity(hours))
        if self.observed_mph is None:
            return modelled
        observed = self.observed_mph[:, hours]
        return np.where(np.isnan(observed), modelled, observed)

    def take(self, links: Bools | Ints) -> Self:
        """Some of the links."""
        arrays: dict[str, Any] = {
            f.name: values[links]
            for f in fields(self)
            if isinstance(values := getattr(self, f.name), np.ndarray)
        }
        return replace(self, **arrays)

    @cached_property
    def base(self) -> Traffic:
        """Link x hour, before any scenario."""
        return mixed_traffic(self.volume_vph, self.truck_share[:, None], self.speed_mph(slice(None)))


def period_overlap(periods: list[tuple[float, float]]) -> Floats:
    """Period x hour: how much of each hour lies in each (start, end). An end may pass 24.

    >>> period_overlap([(23.5, 25.0)])[0, [23, 0, 1]].tolist()
    [0.5, 1.0, 0.0]
    """
    starts, ends = np.array(periods, dtype=float).T[:, :, None]
    hours = np.arange(2 * HOURS)
    overlap = np.clip(np.minimum(ends, hours + 1) - np.maximum(starts, hours), 0, 1)
    return overlap[:, :HOURS] + overlap[:, HOURS:]


def hourly_volumes(vehicles: Floats, overlap: Floats, profile: Floats) -> Floats:
    """Link x hour from link x period. Each period keeps its total and takes the profile's shape.

    Time outside every period is filled in, in the profile's proportion to the periods together.
    """
    weights = overlap * profile
    outside = np.maximum(1 - overlap.sum(axis=0), 0) * profile
    return vehicles @ (weights / weights.sum(axis=1, keepdims=True) + outside / weights.sum())


def hourly_speeds(speeds_mph: Floats, overlap: Floats) -> Floats:
    """Link x hour from link x period; NaN where none was observed. Shorter periods average by pace."""
    seen = speeds_mph > 0
    pace = np.where(seen, ratio(1, speeds_mph), 0) @ overlap
    return np.where(pace > 0, ratio(seen @ overlap, pace), np.nan)


def direction_shares(split: float, peak_hour: int) -> Floats:
    """By hour, the drawn direction's share of a two-way volume. The busier direction reverses at noon and midnight."""
    in_peak_half_of_day = (np.arange(HOURS) < 12) == (peak_hour < 12)
    return np.where(in_peak_half_of_day, split, 1 - split)
