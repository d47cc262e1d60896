"""The unit of a GMNS network's speeds, which are converted to mph."""

import re
from dataclasses import replace

import numpy as np
import shapely

from pipeline.arrays import Floats
from pipeline.config.links import LinksConfig
from pipeline.diagnostics import networks as diagnostics
from pipeline.errors import InputError
from pipeline.files.frames import as_numbers
from pipeline.files.table import name_key
from pipeline.journal import Journal
from pipeline.links.network.rows import LinkRows
from pipeline.units import METRES_PER_MILE

_KPH = 1000 / METRES_PER_MILE
MPH_PER_UNIT = {"mph": 1.0, "mih": 1.0, "kph": _KPH, "kmph": _KPH, "kmh": _KPH, "kmhr": _KPH}
_FROM_KPH = r"(?i)free.?speed\W*(/\s*1\.6|\*\s*0?\.62)"  # an expression that converts free_speed
_SAMPLE = 300  # links that are measured to tell a unit


def in_mph(
    rows: LinkRows, mph_per_unit: float | None, settings: LinksConfig, journal: Journal, *, may_guess: bool
) -> LinkRows:
    """The rows with `free_speed` and `speed` in mph. ``mph_per_unit`` is what config.csv says, if anything."""
    if mph_per_unit is None and may_guess and rows.find("free_speed"):
        mph_per_unit = _unit_by_length(rows, journal)
    factors = {name: _factor(rows, name, mph_per_unit, settings, journal) for name in _speed_columns(rows)}
    for name, factor in factors.items():
        if factor != 1:
            journal.read_as(rows.title, f"unit of {name}", "km/h, converted to mph")
            _check_second_conversion(rows, name, settings, journal)
    converted = {name: rows.table[name] * factor for name, factor in factors.items()}
    return replace(rows, table=rows.table.assign(**converted))


def _speed_columns(rows: LinkRows) -> list[str]:
    """`free_speed` and `speed`, and the latter's columns by period, such as speed_0700_0800 or speed_AM."""
    numeric = rows.table.select_dtypes("number").columns
    travel_times = [name_key(name) for name in numeric if name.lower().startswith("travel_time_")]
    periods = [re.escape(name.removeprefix("traveltime")) for name in travel_times]
    endings = "|".join([r"\d*", *periods])
    return [name for name in numeric if re.fullmatch(f"(free)?speed({endings})", name_key(name))]


def _factor(
    rows: LinkRows, column: str, mph_per_unit: float | None, settings: LinksConfig, journal: Journal
) -> float:
    """What to multiply a column of speeds by."""
    factor = mph_per_unit or 1.0
    if "free" in column.lower():
        return factor
    # A config that converts `free_speed` itself shows that the network is in km/h.
    config_shows_kph = mph_per_unit is None and re.search(_FROM_KPH, str(settings.free_flow_mph))
    is_named_alone = f"'{column.lower()}'" in repr(settings.speed_mph).lower()
    if config_shows_kph and is_named_alone:
        factor = _KPH
    minutes = rows.find(re.sub("(?i)^speed", "travel_time", column))
    if minutes and column in str(settings.speed_mph):
        factor = _unit_by_time(rows, column, minutes, factor, journal)
    if config_shows_kph and factor != 1:
        journal.report(diagnostics.observed_speed_unit_assumed(column, len(rows)))
    return factor


def _check_second_conversion(rows: LinkRows, column: str, settings: LinksConfig, journal: Journal) -> None:
    scales_column = rf"(?i)\b{re.escape(column)}\W*[*/]"
    for key in ("free_flow_mph", "speed_mph"):
        if re.search(scales_column, str(getattr(settings, key))):
            journal.report(diagnostics.speed_converted_twice(key, column, len(rows)))


def _per_mile(rows: LinkRows, values: Floats) -> float:
    """The median of some values, each over its line's miles; NaN if there are none."""
    at = np.flatnonzero((values > 0) & (shapely.length(rows.geometry) > 0))
    at = at[:: len(at) // _SAMPLE + 1]
    if rows.crs.is_geographic:
        metres = np.array([rows.crs.get_geod().geometry_length(line) for line in rows.geometry[at]])
    else:
        metres = shapely.length(rows.geometry[at]) * rows.crs.axis_info[0].unit_conversion_factor
    return float(np.median(values[at] / metres) * METRES_PER_MILE) if len(at) else np.nan


def _unit_by_length(rows: LinkRows, journal: Journal) -> float:
    """osm2gmns and DTALite write no config.csv, but give speeds in the system of their lengths."""
    column = rows.find("length")
    per_mile = _per_mile(rows, as_numbers(rows.table[column])) if column else np.nan
    for unit, size in {"miles": 1, "kilometres": 1 / _KPH, "metres": METRES_PER_MILE}.items():
        if 0.9 < per_mile / size < 1.2:
            speed_unit = "mph" if size == 1 else "km/h"
            journal.report(diagnostics.free_speed_unit_assumed(rows.source, unit, speed_unit, len(rows)))
            return 1.0 if size == 1 else _KPH
    raise InputError(
        f"{rows.source}: no config.csv gives the unit of `free_speed`. Add that file with a column `speed` holding mph "
        "or kph; or set [links] free_flow_mph = 'free_speed' if it is mph, and 'free_speed / 1.609344' if km/h."
    )


def _unit_by_time(rows: LinkRows, speed: str, minutes: str, mph_per_unit: float, journal: Journal) -> float:
    """Path4GMNS writes mph whatever the network's unit. Speed times travel time shows which it is."""
    per_mile = _per_mile(rows, rows.table[speed].to_numpy() * as_numbers(rows.table[minutes]) / 60)
    for unit, factor in (("mph", 1.0), ("km/h", _KPH)):
        if factor != mph_per_unit and abs(per_mile * factor - 1) < 0.1:
            journal.report(diagnostics.speed_unit_from_travel_time(speed, unit, minutes, len(rows)))
            return factor
    return mph_per_unit
