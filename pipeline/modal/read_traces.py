"""Reading any file of traces into one speed for each second of each trip."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.arrays import Floats, ranges
from pipeline.diagnostics import trace_files
from pipeline.diagnostics import traces as diagnostics
from pipeline.errors import InputError
from pipeline.files.text import read_bytes
from pipeline.journal import Journal
from pipeline.modal import checks
from pipeline.modal.headings import MPH_PER, unit_named
from pipeline.modal.positions import with_speeds_from_positions, without_missing_fixes
from pipeline.modal.read_csv import read_csv
from pipeline.modal.read_times import DAY_S
from pipeline.modal.samples import Samples
from pipeline.modal.seconds import Trace, by_trip, each_second, smoothed, stops

_BYTE_ORDER_MARKS_AND_SPACES = b"\xef\xbb\xbf\xff\xfe \t\r\n"


def read_trace(
    path: Path, journal: Journal, *, unit: str | None = None, parked_after_s: int | None = None
) -> Trace:
    """The trace at 1 Hz. ``unit`` overrides the file's."""
    if _is_xml(path):
        from pipeline.modal.read_xml import read_xml

        samples = read_xml(path, journal)
    else:
        samples = read_csv(path, journal)
    return checked_seconds(samples, str(path), journal, unit=unit, parked_after_s=parked_after_s)


def checked_seconds(
    samples: Samples, source: str, journal: Journal, *, unit: str | None, parked_after_s: int | None
) -> Trace:
    """Repair and check a file's samples, and resample them to 1 Hz. ``source`` names the file."""
    file = Path(source).name
    trace = _without_blanks(without_missing_fixes(samples.trace), file, journal)
    if not len(trace):
        raise InputError(f"{source}: holds no vehicle with a time and a speed. Check the export.")
    trace = _in_time_order(trace, file, journal)
    checks.check_time_step(trace, source, journal)

    has_own_speeds = "speed_mph" in trace.values
    if has_own_speeds:
        trace = _in_mph(trace, samples, unit, source, journal)
        checks.refuse_interleaved_vehicles(trace, source)
        checks.compare_with_positions(trace, source, journal)
    else:
        checks.require_lon_lat(trace, source)
        journal.report(diagnostics.speeds_from_positions(file))
        trace = with_speeds_from_positions(trace)
    checks.check_speeds(trace, source, journal)
    checks.refuse_impossible_grades(trace, source)
    checks.check_repeated_times(trace, source, journal)
    for meaning, origin in samples.origins.items():
        journal.read_as(file, meaning, origin)

    trace, is_slow = each_second(trace)
    if not has_own_speeds:
        trace = smoothed(trace)
    checks.report_slow_trips(trace, is_slow, source, journal)
    checks.report_gaps(trace, source, journal)
    checks.report_speed_jumps(trace, source, journal)
    if parked_after_s is not None:
        return _without_parked_time(trace, parked_after_s, file, journal)
    checks.report_long_stops(trace, source, journal)
    return trace


def _is_xml(path: Path) -> bool:
    head = read_bytes(path, 200).replace(b"\0", b"")  # UTF-16 has a zero beside each ASCII character
    return head.lstrip(_BYTE_ORDER_MARKS_AND_SPACES).startswith(b"<")


def _without_blanks(trace: Trace, file: str, journal: Journal) -> Trace:
    """Leave out the rows that give no time or no speed, and fill in the other rows' blank grades and positions."""
    columns = {"time": trace.time_s, **trace.values}
    with_blanks = {name for name, column in columns.items() if not np.isfinite(column.sum())}
    if not with_blanks:
        return trace

    required = {"time", "speed_mph"} if "speed_mph" in columns else set(columns)
    is_complete = np.ones(len(trace), dtype=bool)
    for name in with_blanks & required:
        is_complete &= np.isfinite(columns[name])
    if not is_complete.all():
        journal.report(diagnostics.trace_rows_incomplete(file, int(np.sum(~is_complete)), len(trace)))
    trace = by_trip(trace.take(is_complete))

    optional = with_blanks - required
    if "grade_pct" in optional:
        trace = _with_grades_filled(trace, file, journal)
    if optional & {"x", "y"}:
        trace = _with_positions_filled(trace, file, journal)
    return trace


def _with_grades_filled(trace: Trace, file: str, journal: Journal) -> Trace:
    """A trip with no grade at all is level."""
    if blank_rows := int(np.sum(~np.isfinite(trace.values["grade_pct"]))):
        journal.report(diagnostics.missing_grades_filled(file, blank_rows))
    grade_pct = np.nan_to_num(_filled_within_trips(trace, "grade_pct"))
    return replace(trace, values=trace.values | {"grade_pct": grade_pct})


def _with_positions_filled(trace: Trace, file: str, journal: Journal) -> Trace:
    """A trip with no position at all keeps its NaNs."""
    has_position = np.isfinite(trace.values["x"]) & np.isfinite(trace.values["y"])
    if blank_rows := int(np.sum(~has_position)):
        journal.report(diagnostics.missing_positions_filled(file, blank_rows))
    positions = {name: _filled_within_trips(trace, name) for name in ("x", "y")}
    return replace(trace, values=trace.values | positions)


def _filled_within_trips(trace: Trace, name: str) -> Floats:
    """A column in which each blank takes its trip's last known value or, before there is one, the first."""
    column = trace.values[name]
    known = pd.Series(np.where(np.isfinite(column), column, np.nan))
    carried_forward = known.groupby(trace.trip).ffill()
    return carried_forward.groupby(trace.trip).bfill().to_numpy()


def _in_time_order(trace: Trace, file: str, journal: Journal) -> Trace:
    """Each trip's samples together, with rising times. A time of day that falls by over 23 hours passed midnight."""
    trace = by_trip(trace)
    steps_s = trace.steps_s()
    is_backwards = steps_s < 0
    if not is_backwards.any():
        return trace

    is_time_of_day = trace.time_s.max() < DAY_S
    if is_time_of_day and steps_s[is_backwards].max() < -23 * 3600:
        journal.report(diagnostics.trace_passes_midnight(file))
        starts_day = pd.Series(np.append(False, is_backwards))
        day = starts_day.groupby(trace.trip).cumsum().to_numpy()
        return replace(trace, time_s=trace.time_s + DAY_S * day)

    journal.report(diagnostics.trace_times_out_of_order(file, int(is_backwards.sum())))
    return trace.take(np.lexsort((trace.time_s, trace.trip)))


def _in_mph(trace: Trace, samples: Samples, unit_setting: str | None, source: str, journal: Journal) -> Trace:
    """Convert the speeds from the unit that is set or, without one, from the file's own."""
    file = Path(source).name
    unit = samples.unit if unit_setting is None else unit_named(unit_setting)
    remedy = (
        f"Name it in the heading, as in speed_mph, or set `unit` (--unit) to one of {', '.join(MPH_PER)}."
    )
    if unit is None and unit_setting:
        raise InputError(f"{source}: the unit '{unit_setting}' is unknown. {remedy}")
    if unit is None:
        raise InputError(f"{source}: {samples.origins['speed']} names no unit. {remedy}")
    if samples.unit is not None and samples.unit != unit:
        journal.report(trace_files.trace_speed_unit_overridden(file, samples.unit, unit))
    journal.read_as(file, "speed unit", "as set" if unit_setting else "the file's", [unit])
    if unit == "mph":
        return trace
    return trace.with_speeds(trace.speed_mph * MPH_PER[unit])


def _without_parked_time(trace: Trace, parked_after_s: int, file: str, journal: Journal) -> Trace:
    """Keep only the first ``parked_after_s`` seconds of each stop."""
    first_row, stopped_s = stops(trace)
    is_long = stopped_s > parked_after_s
    if not is_long.any():
        return trace
    parked_s = stopped_s[is_long] - parked_after_s
    total_s = int(parked_s.sum())
    journal.report(
        diagnostics.parked_time_left_out(file, len(parked_s), parked_after_s, total_s, total_s / len(trace))
    )
    keep = np.ones(len(trace), dtype=bool)
    keep[ranges(first_row[is_long] + parked_after_s, parked_s)] = False
    return trace.take(keep)
