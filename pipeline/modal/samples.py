"""Interpreting a table's columns as samples of trips: their names, vehicle types, times and grades."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.arrays import Bools, Floats, Ints, Objects, Packing
from pipeline.diagnostics import trace_files as diagnostics
from pipeline.diagnostics.wording import counted
from pipeline.errors import InputError
from pipeline.files.table import name_key
from pipeline.journal import Journal
from pipeline.modal.fleet import vehicle_words
from pipeline.modal.headings import GRADES, Headings
from pipeline.modal.read_times import DAY_S, date_seconds
from pipeline.modal.seconds import Trace

Columns = dict[str, pa.Array]  # by meaning: numbers, or dictionary-encoded text

_TRIP_KEYS = ("household", "vehicle", "trip")
TEXT_MEANINGS = (*_TRIP_KEYS, "type", "lane", "date")
_STEEPEST_LIKELY_FRACTION = 0.3  # grades that never pass this may be fractions, not percent
# Times above each limit would be after the year 5000 as seconds since 1970, so they are in a smaller unit.
_EPOCH_UNITS_S = ((1e17, 1e-9), (1e14, 1e-6), (1e11, 1e-3))


class Samples(NamedTuple):
    """A file's rows. ``speed_mph`` is still in ``unit``, and is absent where only positions are given."""

    trace: Trace
    unit: str | None
    origins: dict[str, str]  # meaning -> where the file gives it


def samples_of(heads: Headings, columns: Columns, source: str, journal: Journal) -> Samples:
    """The numbers are taken out of ``columns`` as they are converted, so that a large file is not held twice."""
    rows = len(next(iter(columns.values())))
    if _vehicle_column_numbers_rows(heads, columns, rows):
        del columns["vehicle"], heads.names["vehicle"]
    is_vehicle = _sumo_vehicle_rows(columns, source, journal) if heads.producer.is_sumo else None

    keys = {heads.names[meaning]: columns[meaning] for meaning in _TRIP_KEYS if meaning in columns}
    if is_vehicle is None:
        _refuse_blank_keys(keys, source)
    trip, ids = _trips(keys, rows, source)
    types = _trip_types(heads, columns, trip, ids, source, journal)

    numeric = [meaning for meaning in columns if meaning not in TEXT_MEANINGS]
    values = {meaning: columns.pop(meaning).to_numpy(zero_copy_only=False) for meaning in numeric}
    grades = {meaning: values.pop(meaning) for meaning in GRADES if meaning in values}
    if (grade_pct := _grade_pct(grades, heads, source, journal)) is not None:
        values["grade_pct"] = grade_pct
    if "speed" in values:
        values["speed_mph"] = values.pop("speed")
    if heads.other_speeds:
        journal.report(diagnostics.several_speed_columns(source, heads.names["speed"], heads.other_speeds))

    if "time" in values:
        time_s = _in_seconds(values.pop("time"), heads, source, journal)
        if "date" in columns:
            time_s = _with_dates(time_s, columns["date"], heads, source)
    else:
        journal.report(diagnostics.trace_without_times(source))
        time_s = pd.Series(trip).groupby(trip).cumcount().to_numpy(dtype=float)

    in_degrees = "lat" in name_key(heads.names.get("y", ""))
    trace = Trace(ids, types, trip, time_s, values, in_degrees)
    if is_vehicle is not None and not is_vehicle.all():
        trace = trace.take(is_vehicle)
    origins = {meaning: f"column {name}" for meaning, name in heads.names.items()}
    return Samples(trace, heads.unit, origins)


def _vehicle_column_numbers_rows(heads: Headings, columns: Columns, rows: int) -> bool:
    """A column named just "id", with another value in each row, does not name vehicles."""
    return name_key(heads.names.get("vehicle", "")) == "id" and len(columns["vehicle"].dictionary) == rows


def _sumo_vehicle_rows(columns: Columns, source: str, journal: Journal) -> Bools | None:
    """SUMO's CSV also has rows for empty time steps, which have no speed, and for pedestrians, who have no lane."""
    if "speed" not in columns:
        return None
    is_vehicle = columns["speed"].is_valid().to_numpy(zero_copy_only=False)
    if "lane" in columns:
        is_named_lane = pc.not_equal(columns["lane"].dictionary, "").to_numpy(zero_copy_only=False)
        if is_named_lane.any():
            return is_vehicle & is_named_lane[columns["lane"].indices.to_numpy()]
    if "type" not in columns:
        journal.report(diagnostics.pedestrians_counted_as_vehicles(source))
    return is_vehicle


def _refuse_blank_keys(keys: dict[str, pa.Array], source: str) -> None:
    """A column that names trips may be blank throughout, but not in only some rows."""
    for heading, key in keys.items():
        is_blank = key.dictionary.to_numpy(zero_copy_only=False) == ""
        if len(is_blank) > 1 and is_blank.any():
            blank_rows = int(is_blank[key.indices.to_numpy()].sum())
            raise InputError(
                f"{source}, column '{heading}': is blank in {counted(blank_rows, 'row')}. Name the trip in every row."
            )


def _trips(keys: dict[str, pa.Array], rows: int, source: str) -> tuple[Ints, Objects]:
    """Each row's trip, and each trip's name. Vehicle 7's trip 2 is "7/2", and a file with no keys is one trip."""
    if not keys:
        return np.zeros(rows, np.int32), np.array([Path(source).stem], object)
    first, *others = keys.values()
    trip = first.indices.to_numpy().astype(np.int32, copy=False)
    ids = first.dictionary.to_numpy(zero_copy_only=False)
    for key in others:
        names = key.dictionary.to_numpy(zero_copy_only=False)
        pairs = Packing(range(len(names)))
        pair_of_row, distinct_pairs = pd.factorize(pairs.pack(trip, key.indices.to_numpy()))
        outer, inner = pairs.unpack(distinct_pairs)
        trip = pair_of_row.astype(np.int32, copy=False)
        ids = ids[outer] + "/" + names[inner]
    return trip, ids


def _trip_types(
    heads: Headings, columns: Columns, trip: Ints, ids: Objects, source: str, journal: Journal
) -> Objects:
    """Each trip's vehicle type, which is that of its first row."""
    column = _type_column(heads, columns)
    if column is None:
        return np.full(len(ids), "", dtype=object)
    by_code = dict(heads.producer.types)
    written = [name.strip() for name in column.dictionary.to_pylist()]
    names = np.array([by_code.get(name, name) for name in written], object)

    type_of_row = column.indices.to_numpy()
    type_of_trip = np.zeros(len(ids), dtype=np.int32)
    type_of_trip[trip[::-1]] = type_of_row[::-1]  # backwards, so that each trip's first row is written last

    # A blank is no change of type. Nor is type@vehicle, which SUMO writes once it has tuned a vehicle's type.
    is_real_type = np.array([name != "" and "@" not in name for name in names])
    differing_rows = np.flatnonzero(type_of_trip[trip] != type_of_row)
    changed_rows = differing_rows[is_real_type[type_of_row[differing_rows]]]
    if len(changed_rows):
        changed_trips = ids[np.unique(trip[changed_rows])]
        journal.report(diagnostics.trip_changes_vehicle_type(source, changed_trips.tolist()))
    return names[type_of_trip]


def _type_column(heads: Headings, columns: Columns) -> pa.Array | None:
    """The column of types or, failing that, one named just "vehicle" that holds only words such as "bus"."""
    if "type" in columns:
        return columns["type"]
    if name_key(heads.names.get("vehicle", "")) != "vehicle":
        return None
    words = {word.casefold() for word in columns["vehicle"].dictionary.to_pylist()}
    if all(word in vehicle_words() and not word.isdigit() for word in words):
        return columns["vehicle"]
    return None


def _grade_pct(grades: dict[str, Floats], heads: Headings, source: str, journal: Journal) -> Floats | None:
    """The grades in percent, from the best of the columns in ``grades``. None if the road is level."""
    if "grade_pct" in grades:
        _check_grade_unit(grades["grade_pct"], heads.names["grade_pct"], source, journal)
        return grades["grade_pct"]
    if "grade_fraction" in grades:
        return 100 * grades["grade_fraction"]
    if "slope" in grades:
        return 100 * np.tan(np.radians(grades["slope"]))
    if unread := heads.unread("grade|gradient|slope|incline"):
        journal.report(diagnostics.grade_column_not_read(source, unread))
    return None


def _check_grade_unit(grade_pct: Floats, heading: str, source: str, journal: Journal) -> None:
    if re.search("(?i)%|pct|percent", heading):
        return
    steepest = float(np.fmax.reduce(np.abs(grade_pct)))
    if 0 < steepest <= _STEEPEST_LIKELY_FRACTION:
        journal.report(diagnostics.grade_may_be_fraction(source, heading, steepest))


def _in_seconds(times: Floats, heads: Headings, source: str, journal: Journal) -> Floats:
    """The size of times since 1970 shows their unit. Other times are in the unit of their heading."""
    early_time = np.fmax.reduce(times[:1000])
    by_size = (unit_s for limit, unit_s in _EPOCH_UNITS_S if early_time > limit)
    unit_s = next(by_size, heads.time_unit_s)
    if unit_s == 1:
        return times
    journal.read_as(source, "time unit", "by its heading or size", [f"{unit_s:g} s"])
    if unit_s > 1:
        return np.round(times * unit_s, 3)
    return times / round(1 / unit_s)  # dividing by a whole number keeps whole seconds exact


def _with_dates(time_s: Floats, dates: pa.Array, heads: Headings, source: str) -> Floats:
    """Add each row's date to its time, if the times are times of day."""
    is_time_of_day = np.fmax.reduce(time_s) < DAY_S
    if not is_time_of_day:
        return time_s
    midnight_s = date_seconds(dates.dictionary.to_pandas().str.strip())
    is_unreadable = np.isnan(midnight_s)
    if len(midnight_s) > 1 and is_unreadable.any():
        raise InputError(
            f"{source}, column '{heads.names['date']}': '{dates.dictionary[is_unreadable.argmax()]}' is not a date. "
            "Write it as 2020-07-04."
        )
    return time_s + np.nan_to_num(midnight_s)[dates.indices.to_numpy()]
