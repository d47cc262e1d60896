"""Speeds and distances from a trace's longitudes and latitudes."""

from dataclasses import replace

import numpy as np

from pipeline.arrays import Floats, run_heads
from pipeline.modal.modes import MPS_PER_MPH
from pipeline.modal.seconds import LONGEST_STEP_S, Trace, sampled_steps

# Over a longer step the road may bend, and at a lower speed GPS noise is as large as the distance driven.
_LONGEST_COMPARED_STEP_S = 10
_LOWEST_COMPARED_MPH = 5
_FEWEST_COMPARED_STEPS = 10


def without_missing_fixes(trace: Trace) -> Trace:
    """Blank the positions of 0, 0, which a logger writes when it has no GPS fix. A trace near 0, 0 keeps them."""
    if not trace.in_degrees:
        return trace
    degrees_from_origin = np.abs(trace.values["x"]) + np.abs(trace.values["y"])
    has_no_fix = degrees_from_origin == 0
    is_near_origin = (degrees_from_origin > 0) & (degrees_from_origin < 1)
    if not has_no_fix.any() or is_near_origin.any():
        return trace
    positions = {name: np.where(has_no_fix, np.nan, trace.values[name]) for name in ("x", "y")}
    return replace(trace, values=trace.values | positions)


def with_speeds_from_positions(trace: Trace) -> Trace:
    """Give each point the speed of the step that led to it or, at a trip's start or after a gap, of the next step.

    The trace must be sorted. Of several points with one time, the first is kept.
    """
    trace = trace.take(run_heads(trace.trip, trace.time_s))
    lon, lat = trace.values["x"], trace.values["y"]
    steps_s = trace.steps_s()
    step_mph = _distance_m(lon[:-1], lat[:-1], lon[1:], lat[1:]) / steps_s / MPS_PER_MPH
    step_mph[steps_s > LONGEST_STEP_S] = np.nan
    arriving_mph = np.append(np.nan, step_mph)
    leaving_mph = np.append(step_mph, np.nan)
    speed_mph = np.where(np.isnan(arriving_mph), leaving_mph, arriving_mph)
    return trace.with_speeds(np.nan_to_num(speed_mph))


def distance_ratio(trace: Trace) -> float | None:
    """The distance that the speeds give, over the distance between the positions. None if few steps compare."""
    if "x" not in trace.values or not trace.in_degrees:
        return None
    rows, steps_s = sampled_steps(trace)
    mean_mph = (trace.speed_mph[rows] + trace.speed_mph[rows + 1]) / 2
    is_compared = (steps_s <= _LONGEST_COMPARED_STEP_S) & (mean_mph > _LOWEST_COMPARED_MPH)
    rows = rows[is_compared]
    if len(rows) < _FEWEST_COMPARED_STEPS:
        return None
    lon, lat = trace.values["x"], trace.values["y"]
    by_positions_m = np.nansum(_distance_m(lon[rows], lat[rows], lon[rows + 1], lat[rows + 1]))
    if not by_positions_m:
        return None
    by_speeds_m = MPS_PER_MPH * (mean_mph[is_compared] @ steps_s[is_compared])
    return float(by_speeds_m / by_positions_m)


def _distance_m(lon0: Floats, lat0: Floats, lon1: Floats, lat1: Floats) -> Floats:
    from pyproj import Geod

    _, _, metres = Geod(ellps="WGS84").inv(lon0.tolist(), lat0.tolist(), lon1.tolist(), lat1.tolist())
    return np.asarray(metres)
