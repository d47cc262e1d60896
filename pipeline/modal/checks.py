"""Checks on a trace's times, speeds and grades. They refuse what is impossible, and report what is doubtful.

``source`` names the file as the user gave it. Errors quote it whole, and diagnostics give only the file's name.
"""

from pathlib import Path

import numpy as np

from pipeline.arrays import Bools
from pipeline.diagnostics import traces as diagnostics
from pipeline.errors import InputError, percent
from pipeline.journal import Journal
from pipeline.modal.positions import distance_ratio
from pipeline.modal.seconds import LONGEST_STEP_S, Trace, sampled_steps, stops

_VERY_HIGH_MPH = 85
_IMPOSSIBLE_MPH = 150
_IMPOSSIBLE_MPH_PER_S = 20
_STEEPEST_GRADE_PCT = 45
_LONG_STOP_S = 300
_HIGHEST_USUAL_HZ = 50
_HIGHEST_POSSIBLE_HZ = 1000
_SAME_VEHICLE_AT_ONE_TIME_MPH = 3  # two samples of one moment that differ by more are of two vehicles
_SAME_VEHICLE_WITHIN_A_SECOND_MPH = 10  # and so are two samples within a second, if that is common


def check_time_step(trace: Trace, source: str, journal: Journal) -> None:
    """The median step shows times that are not seconds."""
    _, steps_s = sampled_steps(trace)
    if len(steps_s) < 5:
        return
    usual_s = round(float(np.median(steps_s)), 6)
    if not 1 / _HIGHEST_POSSIBLE_HZ <= usual_s <= LONGEST_STEP_S:
        raise InputError(
            f"{source}: a trace needs a sample every 0.001 to {LONGEST_STEP_S} s, but its usual step is "
            f"{usual_s:.3g} s. If its times are not seconds, name their column time_ms or time_min, or write them as "
            "07:30:05."
        )
    if usual_s < 1 / _HIGHEST_USUAL_HZ:
        journal.report(diagnostics.trace_step_very_short(Path(source).name, usual_s))


def refuse_interleaved_vehicles(trace: Trace, source: str) -> None:
    """Unnamed vehicles whose clocks are a little apart would be averaged, as if they were one fast logger's samples."""
    rows, steps_s = sampled_steps(trace)
    change_mph = np.abs(trace.speed_mph[rows + 1] - trace.speed_mph[rows])
    jumps = rows[(steps_s < 0.9) & (change_mph > _SAME_VEHICLE_WITHIN_A_SECOND_MPH)]
    if len(jumps) > max(len(rows) / 10, 2):
        raise InputError(
            f"{source}, {_trip_and_time(trace, jumps[0])}: here and at {percent(len(jumps) / len(rows))} of its rows, "
            f"the speed jumps by over {_SAME_VEHICLE_WITHIN_A_SECOND_MPH} mph within a second. If the file holds "
            "several vehicles, name each in a column vehicle_id."
        )


def compare_with_positions(trace: Trace, source: str, journal: Journal) -> None:
    """Positions show a wrong unit of speed that the speeds alone cannot."""
    ratio = distance_ratio(trace)
    if ratio is not None and not 0.8 < ratio < 1.25:
        journal.report(diagnostics.speeds_disagree_with_positions(Path(source).name, ratio))


def require_lon_lat(trace: Trace, source: str) -> None:
    """A trace without speeds needs longitudes and latitudes to calculate them from."""
    if not trace.in_degrees:
        raise InputError(
            f"{source}: has no column of speeds. Add speed_mph, or give positions as lon and lat."
        )
    row = np.abs(trace.values["y"]).argmax()
    latitude = trace.values["y"][row]
    if abs(latitude) > 90:
        raise InputError(
            f"{source}, {_trip_and_time(trace, row)}: a latitude of {latitude:g} is impossible. Check whether lon "
            "and lat are swapped."
        )


def check_speeds(trace: Trace, source: str, journal: Journal) -> None:
    """Speeds must not be negative, and very high ones may be km/h."""
    speed_mph = trace.speed_mph
    if speed_mph.min() < 0:
        remedy = "If that is a code for an unknown speed, leave the cell blank."
        raise _impossible_speed(trace, speed_mph.argmin(), source, remedy)
    highest_mph = float(speed_mph.max())
    if highest_mph > _IMPOSSIBLE_MPH:
        raise _impossible_speed(trace, speed_mph.argmax(), source, "If the speeds are km/h, give that unit.")
    if highest_mph > _VERY_HIGH_MPH:
        share = trace.vmt_share(speed_mph > _VERY_HIGH_MPH)
        journal.report(
            diagnostics.trace_speeds_very_high(Path(source).name, _VERY_HIGH_MPH, highest_mph, share)
        )


def refuse_impossible_grades(trace: Trace, source: str) -> None:
    grade_pct = trace.values.get("grade_pct")
    if grade_pct is None:
        return
    row = np.abs(grade_pct).argmax()
    if abs(grade_pct[row]) > _STEEPEST_GRADE_PCT:
        raise InputError(
            f"{source}, {_trip_and_time(trace, row)}: a grade of {grade_pct[row]:.4g}% is impossible. Give grades "
            "in percent."
        )


def check_repeated_times(trace: Trace, source: str, journal: Journal) -> None:
    """A time may be repeated within a trip only at nearly the same speed."""
    repeats = np.flatnonzero(trace.steps_s() == 0)
    if not len(repeats):
        return
    speed_mph = trace.speed_mph
    difference_mph = np.abs(speed_mph[repeats + 1] - speed_mph[repeats])
    if difference_mph.max() > _SAME_VEHICLE_AT_ONE_TIME_MPH:
        row = repeats[difference_mph.argmax()]
        raise InputError(
            f"{source}, {_trip_and_time(trace, row)}: that time is repeated, at {speed_mph[row]:.4g} and "
            f"{speed_mph[row + 1]:.4g} mph. If the file holds several trips, name each in a column vehicle_id."
        )
    journal.report(diagnostics.trace_times_repeated(Path(source).name, len(repeats)))


def report_slow_trips(trace: Trace, is_slow: Bools, source: str, journal: Journal) -> None:
    """``trace`` is at 1 Hz, and ``is_slow`` marks the trips that were interpolated to reach it."""
    if is_slow.any():
        trips = trace.ids[is_slow].tolist()
        share = trace.vmt_share(is_slow[trace.trip])
        journal.report(diagnostics.trace_sampled_slowly(Path(source).name, trips, LONGEST_STEP_S, share))


def report_gaps(trace: Trace, source: str, journal: Journal) -> None:
    """Report the seconds that a 1 Hz trace lacks, and the miles that they may hold."""
    steps_s = trace.steps_s()
    gaps = np.flatnonzero(steps_s > 1)
    if not len(gaps):
        return
    missing_s = steps_s[gaps] - 1
    lower_mph = np.minimum(trace.speed_mph[gaps], trace.speed_mph[gaps + 1])
    journal.report(
        diagnostics.trace_gaps(
            Path(source).name,
            gaps=len(gaps),
            seconds=float(missing_s.sum()),
            missing_miles=float(missing_s @ lower_mph / 3600),
            counted_miles=float(trace.speed_mph.sum() / 3600),
            is_at_rest=not (trace.speed_mph[gaps].any() or trace.speed_mph[gaps + 1].any()),
        )
    )


def report_speed_jumps(trace: Trace, source: str, journal: Journal) -> None:
    """Report the seconds of a 1 Hz trace in which the speed changes faster than a vehicle's can."""
    is_jump = np.abs(np.diff(trace.speed_mph)) > _IMPOSSIBLE_MPH_PER_S
    if not is_jump.any():
        return
    rows = 1 + np.flatnonzero(is_jump & (trace.steps_s() == 1))
    if not len(rows):
        return
    journal.report(
        diagnostics.trace_speed_jumps(
            Path(source).name,
            seconds=len(rows),
            limit_mph=_IMPOSSIBLE_MPH_PER_S,
            first_trip=trace.ids[trace.trip[rows[0]]],
            first_time_s=float(trace.time_s[rows[0]]),
            time_share=len(rows) / len(trace),
        )
    )


def report_long_stops(trace: Trace, source: str, journal: Journal) -> None:
    """Report the stops of a 1 Hz trace that are so long that the vehicle may have been parked."""
    _, stopped_s = stops(trace)
    long_stops_s = stopped_s[stopped_s > _LONG_STOP_S]
    if len(long_stops_s):
        share = float(long_stops_s.sum() / len(trace))
        journal.report(
            diagnostics.long_stops_counted_as_idling(
                Path(source).name, len(long_stops_s), _LONG_STOP_S, share
            )
        )


def _impossible_speed(trace: Trace, row: np.integer, source: str, remedy: str) -> InputError:
    return InputError(
        f"{source}, {_trip_and_time(trace, row)}: a speed of {trace.speed_mph[row]:.4g} mph is impossible. {remedy}"
    )


def _trip_and_time(trace: Trace, row: int | np.integer) -> str:
    return f"trip '{trace.ids[trace.trip[row]]}' at {trace.time_s[row]:.12g} s"
