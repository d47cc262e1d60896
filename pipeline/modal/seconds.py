"""Traces, and their resampling from any rate to one speed for each second of each trip."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pipeline.arrays import Bools, Floats, Ints, Objects, run_heads, spans
from pipeline.modal.modes import AFTER_GAP, FOLLOWS, IDLE_BELOW_MPH, STARTS_TRIP

LONGEST_STEP_S = 30  # in a trace that is slower than 1 Hz, a longer step is a gap
_JITTER_S = 0.25  # a step this near to one second counts as one second
# This many long steps, if they are also a quarter of a trip's steps, are a logger saving space and not gaps.
_MANY_STEPS = 20
_MOST_SAMPLED_STEPS = 20_000


@dataclass(frozen=True)
class Trace:
    """Trips laid end to end: as a file samples them, or second by second."""

    ids: Objects  # by trip
    types: Objects  # by trip: the file's word for its vehicle, or ""
    trip: Ints
    time_s: Floats
    values: dict[str, Floats]  # speed_mph, and any of grade_pct, x and y
    in_degrees: bool = False  # whether the file says that x and y are longitude and latitude

    def __len__(self) -> int:
        return len(self.trip)

    def take(self, rows: Bools | Ints) -> Self:
        values = {name: column[rows] for name, column in self.values.items()}
        return replace(self, trip=self.trip[rows], time_s=self.time_s[rows], values=values)

    @property
    def speed_mph(self) -> Floats:
        return self.values["speed_mph"]

    def with_speeds(self, speed_mph: Floats) -> Self:
        return replace(self, values=self.values | {"speed_mph": speed_mph})

    def vmt_share(self, rows: Bools) -> float:
        """These rows' share of the miles, where the rows are evenly spaced in time. 0 if nothing moves."""
        total = self.speed_mph.sum()
        return float(self.speed_mph[rows].sum() / total) if total else 0.0

    def steps_s(self) -> Floats:
        """The time from each sample to the next; NaN where the next starts another trip."""
        steps = np.diff(self.time_s)
        steps[self.trip[1:] != self.trip[:-1]] = np.nan
        return steps

    def steps(self) -> Ints:
        """For each second, whether it FOLLOWS the one before, comes AFTER_GAP or STARTS_TRIP."""
        step = np.full(len(self), FOLLOWS, dtype=np.int8)
        step[1:][np.diff(self.time_s) != 1] = AFTER_GAP
        step[run_heads(self.trip)] = STARTS_TRIP
        return step


def by_trip(trace: Trace) -> Trace:
    """Each trip's samples together, in the file's order."""
    if (trace.trip[1:] >= trace.trip[:-1]).all():
        return trace
    # numpy sorts 16-bit keys by counting, in a fraction of the time.
    keys = trace.trip.astype(np.min_scalar_type(len(trace.ids)))
    return trace.take(np.argsort(keys, kind="stable"))


def sampled_steps(trace: Trace) -> tuple[Ints, Floats]:
    """A sample of a sorted trace's forward steps, spread over all of it: the row that starts each, and its seconds."""
    if len(trace) < 2:
        return np.empty(0, dtype=int), np.empty(0)
    rows = np.unique(np.linspace(0, len(trace) - 2, _MOST_SAMPLED_STEPS).astype(int))
    steps_s = trace.time_s[rows + 1] - trace.time_s[rows]
    keep = (trace.trip[rows] == trace.trip[rows + 1]) & (steps_s > 0)
    return rows[keep], steps_s[keep]


def each_second(trace: Trace) -> tuple[Trace, Bools]:
    """A sorted trace at 1 Hz, and which trips were sampled more slowly than that.

    Faster samples are averaged within each second, and slower ones are interpolated linearly.
    """
    steps_s = trace.steps_s()
    uneven = np.flatnonzero(np.abs(steps_s - 1) > 0)  # the steps within trips that are not exactly a second
    uneven_s = steps_s[uneven]
    is_fast, is_slow = _fast_and_slow_trips(trace, trace.trip[uneven], uneven_s)
    has_only_whole_seconds = (uneven_s >= 1).all() and not (uneven_s % 1).any()
    if has_only_whole_seconds and not is_slow.any():
        return trace, is_slow

    trace, first_sample = _averaged_by_second(trace, is_fast)
    # A clock that runs a little slow skips a second now and then, with no sample missing.
    longest_filled_s = np.where(is_slow[trace.trip[1:]], LONGEST_STEP_S, 2 - _JITTER_S)
    is_filled = steps_s[first_sample[1:] - 1] <= longest_filled_s
    seconds_of_row = np.where(is_filled, trace.steps_s(), 1)
    if (seconds_of_row > 1).any():
        trace = _interpolated(trace, np.append(seconds_of_row, 1).astype(np.int64))
    return trace, is_slow


def _fast_and_slow_trips(trace: Trace, trip: Ints, steps_s: Floats) -> tuple[Bools, Bools]:
    """Which trips are sampled faster than 1 Hz, and which slower, from each uneven step's trip and seconds."""

    def count_by_trip(chosen: Bools) -> Ints:
        return np.bincount(trip[chosen], minlength=len(trace.ids))

    all_steps = np.maximum(np.bincount(trace.trip, minlength=len(trace.ids)) - 1, 0)
    is_long = steps_s > 1 + _JITTER_S
    short_steps = count_by_trip(steps_s < 1 - _JITTER_S)
    long_steps = count_by_trip(is_long)
    fillable_steps = count_by_trip(is_long & (steps_s <= LONGEST_STEP_S))

    is_fast = short_steps > all_steps / 2
    is_mostly_slow = long_steps > all_steps / 2
    is_often_slow = fillable_steps >= np.maximum(all_steps / 4, _MANY_STEPS)
    return is_fast, is_mostly_slow | is_often_slow


def _averaged_by_second(trace: Trace, is_fast: Bools) -> tuple[Trace, Ints]:
    """One row for each second that has samples, and the position of each one's first sample."""
    starts_trip = run_heads(trace.trip)
    trip_start_s = trace.time_s[starts_trip][np.cumsum(starts_trip) - 1]
    # A fast trip's times are rounded down, after a small addition for sums such as 0.1 + 0.2. The others go to the
    # nearest second, so that a 1 Hz clock's jitter makes no gaps.
    rounding_s = np.where(is_fast, 1e-4, 0.5)[trace.trip]
    second = np.floor(trace.time_s - trip_start_s + rounding_s) + np.floor(trip_start_s)
    first = np.flatnonzero(run_heads(trace.trip, second))
    samples = np.diff(first, append=len(trace))
    means = {name: np.add.reduceat(column, first) / samples for name, column in trace.values.items()}
    return replace(trace, trip=trace.trip[first], time_s=second[first], values=means), first


def _interpolated(trace: Trace, seconds_of_row: Ints) -> Trace:
    """Turn each row into that many seconds, on a straight line towards the next row."""
    row, elapsed_s = spans(np.zeros_like(seconds_of_row), seconds_of_row)
    next_row = np.minimum(row + 1, len(trace) - 1)
    progress = elapsed_s / seconds_of_row[row]
    values = {
        name: column[row] + progress * (column[next_row] - column[row])
        for name, column in trace.values.items()
    }
    return replace(trace, trip=trace.trip[row], time_s=trace.time_s[row] + elapsed_s, values=values)


def smoothed(trace: Trace) -> Trace:
    """A 1 Hz trace with each speed spread over five seconds, as 1, 4, 6, 4, 1. Each unbroken run keeps its miles."""
    speed_mph = trace.speed_mph
    is_unbroken = trace.steps_s() == 1
    for _ in range(2):  # each pass weights three seconds as 1, 2, 1
        change_mph = np.where(is_unbroken, np.diff(speed_mph), 0)
        speed_mph = speed_mph + np.diff(change_mph, prepend=0, append=0) / 4
    return trace.with_speeds(speed_mph)


def stops(trace: Trace) -> tuple[Ints, Ints]:
    """The first row of each unbroken stop in a 1 Hz trace, and its length in seconds."""
    stopped = np.flatnonzero(trace.speed_mph < IDLE_BELOW_MPH)
    # Within one stop, the time and the count of stopped rows rise together, so their difference is constant.
    stop_key = trace.time_s[stopped] - np.arange(len(stopped))
    first = np.flatnonzero(run_heads(trace.trip[stopped], stop_key))
    return stopped[first], np.diff(first, append=len(stopped))
