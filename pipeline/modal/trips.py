"""The operating mode of each second of a trace, and each trip's miles and grams."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.arrays import Floats, Ints
from pipeline.modal.fleet import Fleet
from pipeline.modal.modes import MODES, operating_modes
from pipeline.modal.seconds import Trace
from pipeline.parallel import all_cores, map_on_threads

_SECONDS_AT_ONCE = 60_000  # few enough to stay in the processor's cache
# A second's mode depends on up to three seconds before it, and a trip's first second on the one after it. A batch
# is therefore classified with a margin of its neighbours' seconds.
_MARGIN_BEFORE = 4
_MARGIN_AFTER = 1


@dataclass(frozen=True)
class Driving:
    """A trace with a vehicle for each trip, and an operating mode for each second."""

    trace: Trace
    fleet: Fleet
    vehicle: Ints  # by trip: a position in the fleet
    modes: Ints  # by second: a position in MODES
    seconds: Ints  # trip x mode

    @classmethod
    def of(cls, trace: Trace, fleet: Fleet, vehicle: Ints) -> "Driving":
        """``vehicle`` is negative for a trip to leave out."""
        is_modelled = vehicle >= 0
        if not is_modelled.all():
            trace = trace.take(is_modelled[trace.trip])
        step = trace.steps()
        grade_pct = trace.values.get("grade_pct")
        distinct_vehicles = np.unique(vehicle[is_modelled])
        modes = np.empty(len(trace), np.int8)

        def classify_batch(start: int) -> tuple[int, Ints]:
            batch = slice(start, min(start + _SECONDS_AT_ONCE, len(trace)))
            padded = slice(max(batch.start - _MARGIN_BEFORE, 0), batch.stop + _MARGIN_AFTER)
            if len(distinct_vehicles) == 1:
                physics = fleet.physics(distinct_vehicles[0])  # scalars are quicker than a value a second
            else:
                physics = fleet.physics(vehicle[trace.trip[padded]])
            grades = None if grade_pct is None else grade_pct[padded]
            padded_modes = operating_modes(trace.speed_mph[padded], step[padded], physics, grades)
            modes[batch] = padded_modes[batch.start - padded.start : batch.stop - padded.start]
            return trace.trip[start], _seconds_by_mode(trace.trip[batch], modes[batch])

        seconds = np.zeros((len(trace.ids), len(MODES)), np.int64)
        starts = range(0, len(trace), _SECONDS_AT_ONCE)
        for first_trip, counts in map_on_threads(classify_batch, starts, all_cores()):
            seconds[first_trip : first_trip + len(counts)] += counts
        return cls(trace, fleet, vehicle, modes, seconds)

    @property
    def miles(self) -> Floats:
        """By trip."""
        rows = self.seconds.sum(axis=1)
        first_row = np.cumsum(rows) - rows
        has_rows = rows > 0
        miles = np.zeros(len(rows))
        miles[has_rows] = np.add.reduceat(self.trace.speed_mph, first_row[has_rows]) / 3600
        return miles

    @property
    def grams(self) -> Floats:
        """Trip x quantity."""
        grams = np.zeros((len(self.vehicle), len(self.fleet.quantities)))
        for vehicle, g_per_hour in enumerate(self.fleet.g_per_hour):
            trips = self.vehicle == vehicle
            grams[trips] = self.seconds[trips] @ g_per_hour.T / 3600
        return grams

    def g_per_second(self, quantity: str) -> Floats:
        rates = self.fleet.g_per_hour[:, self.fleet.quantities.index(quantity)] / 3600
        return rates[self.vehicle[self.trace.trip], self.modes]

    def table(self) -> pd.DataFrame:
        """A row for each trip, as docs/modal.md lists it. A trip that goes nowhere has no grams a mile."""
        seconds = self.seconds.sum(axis=1)
        miles = self.miles
        miles_or_nan = np.where(miles > 0, miles, np.nan)
        grams = dict(zip(self.fleet.quantities, self.grams.T, strict=True))
        columns = {
            "vehicle_id": self.trace.ids,
            "seconds": seconds,
            "miles": miles,
            **{f"{quantity}_g": values for quantity, values in grams.items()},
            **{f"{quantity}_g_per_mile": values / miles_or_nan for quantity, values in grams.items()},
            "vehicle": np.array(self.fleet.vehicles)[self.vehicle],
            "mean_mph": 3600 * miles / np.maximum(seconds, 1),
            **{f"mode_{mode}_s": values for mode, values in zip(MODES, self.seconds.T, strict=True)},
            "rates": self.fleet.label,
        }
        return pd.DataFrame(columns)[seconds > 0].reset_index(drop=True)


def _seconds_by_mode(trip: Ints, modes: Ints) -> Ints:
    """Trip x mode, for the trips from the first in ``trip`` to the last. ``trip`` is sorted."""
    trips = trip[-1] - trip[0] + 1
    flat_index = (trip - trip[0]) * len(MODES) + modes
    return np.bincount(flat_index, minlength=trips * len(MODES)).reshape(trips, len(MODES))
