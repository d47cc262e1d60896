"""Traffic by vehicle class, and the Bureau of Public Roads (BPR) speed-flow curve."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pipeline.arrays import Floats

VEHICLE_CLASSES = ("light", "heavy")
BUS = len(VEHICLE_CLASSES)  # the class that only a bus lane adds
WITH_BUS = (*VEHICLE_CLASSES, "bus")
FULL = 1 + 1e-9  # the volume/capacity that lanes must pass, rounding aside, to be over capacity


class Traffic(NamedTuple):
    """Arrays of one shape: by link and hour on a network."""

    light_vph: Floats
    heavy_vph: Floats
    light_mph: Floats
    heavy_mph: Floats

    def at(self, index: Any) -> "Traffic":
        return Traffic(*(values[index] for values in self))

    def by_class(self) -> tuple[tuple[Floats, Floats], tuple[Floats, Floats]]:
        """Volume and speed, in the order of ``VEHICLE_CLASSES``."""
        return (self.light_vph, self.light_mph), (self.heavy_vph, self.heavy_mph)


@dataclass(frozen=True)
class FlowCurve:
    """Equations 3 and 8 of Bigazzi and Figliozzi (2013), with their parameters as defaults."""

    alpha: float = 0.83
    beta: float = 5.5
    truck_pce: float = 1.5

    def cars(self, light_vph: Any, heavy_vph: Any) -> Floats:
        """Passenger-car equivalents per hour."""
        return light_vph + self.truck_pce * heavy_vph

    def delay(self, volume_capacity: Any) -> Floats:
        """Time lost to congestion, as a multiple of the free-flow time."""
        if self.beta == 5.5:  # the usual case, in a quarter of the time of a general power
            square = volume_capacity * volume_capacity
            return self.alpha * volume_capacity * square * square * np.sqrt(volume_capacity)
        return self.alpha * volume_capacity**self.beta

    def speed_mph(self, free_flow_mph: Any, volume_capacity: Any) -> Floats:
        """
        >>> round(float(FlowCurve().speed_mph(60, 5670 / 6600)), 3)
        44.118
        """
        return free_flow_mph / (1 + self.delay(volume_capacity))


def mixed_traffic(volume_vph: Any, truck_share: Any, speed_mph: Any) -> Traffic:
    """Both classes in the same lanes, at one speed."""
    heavy = np.asarray(volume_vph * truck_share, dtype=float)
    speed = np.broadcast_to(np.asarray(speed_mph, dtype=float), heavy.shape)
    return Traffic(volume_vph - heavy, heavy, speed, speed)
