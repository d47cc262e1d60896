"""A user's table of emission rates by speed: one rate a row, or a column for each pollutant."""

import re

import pandas as pd

from pipeline.diagnostics import rates as diagnostics
from pipeline.errors import InputError, some
from pipeline.files.table import Table
from pipeline.inventory.quantities import is_well_known, quantity_name
from pipeline.journal import Journal
from pipeline.roads.facilities import facilities
from pipeline.roads.facility_names import find_facility
from pipeline.traffic.flow import WITH_BUS

_SPEED = ("speed_mph", "mph")
_CLASS = ("vehicle_class", "class")
_ROAD = ("road_type", "roadTypeID")
_QUANTITY = ("quantity", "pollutant")
_RATE = ("grams_per_mile", "g_per_mile")
COLUMNS = (*_SPEED, *_CLASS, *_QUANTITY, *_RATE)
_UNIT_SUFFIX = re.compile(r"(?i)[\s_(\[]+g(rams)?(/|[ _]per[ _])mi(le)?[)\]]?$")  # as in "NOx (g/mi)"


def speed_points(table: Table, journal: Journal) -> pd.DataFrame:
    """The points of the table's curves, in the columns vehicle_class, road_type, quantity, speed_mph and rate."""
    speed = table.require(*_SPEED)
    vehicle_class = table.find(*_CLASS)
    road = table.find(*_ROAD)
    keys = pd.DataFrame({"speed_mph": table.numbers(speed)})
    table.refuse(keys["speed_mph"] > 100, speed, "is over 100 mph. Convert km/h to mph")
    keys["vehicle_class"] = table.convert(vehicle_class, _vehicle_class).astype(int) if vehicle_class else 0
    keys["road_type"] = table.convert(road, _road_type).astype(int) if road else 0

    if quantity := table.find(*_QUANTITY):
        keys["quantity"] = table.convert(quantity, _pollutant)
        rate_columns = {"quantity": quantity, "rate": table.require(*_RATE)}
        points = keys.assign(rate=table.numbers(rate_columns["rate"]))
    else:
        rate_columns = _pollutant_columns(table, {speed, vehicle_class, road}, journal)
        points = pd.concat(
            keys.assign(quantity=name, rate=table.numbers(column)) for name, column in rate_columns.items()
        )
    key_columns = {"mph": speed, "vehicle class": vehicle_class, "road type": road}
    _record_readings(table, key_columns | rate_columns, journal)
    table.refuse(
        keys.duplicated(),
        speed,
        "is listed again for the same rate. Keep one row, or select one set with [rates] where",
    )

    if vehicle_class is None:
        journal.report(diagnostics.rates_without_vehicle_class(table.path.name))
        points = pd.concat([points, points.assign(vehicle_class=1)])
    return points


def _record_readings(table: Table, column_of: dict[str, str | None], journal: Journal) -> None:
    source = f"[rates] {table.path.name}"
    for meaning, column in column_of.items():
        if column:
            journal.read_as(source, meaning, f"column {column}", table.text(column))
        else:
            journal.read_as(source, meaning, "assumed: the same rates for all")


def _pollutant_columns(table: Table, key_columns: set[str | None], journal: Journal) -> dict[str, str]:
    """The column of each pollutant."""
    column_of: dict[str, str] = {}
    unread = []
    for column in table.columns:
        if column in key_columns:
            continue
        without_unit = _UNIT_SUFFIX.sub("", column)
        name = quantity_name(without_unit) if re.search(r"[A-Za-z]", without_unit) else ""
        if name in column_of:
            raise InputError(
                f"{table.path}: the columns '{column_of[name]}' and '{column}' are both {name}. Remove one."
            )
        if is_well_known(name) and name != "VMT":
            column_of[name] = column
        else:
            unread.append(column)
    if not column_of:
        raise InputError(
            f"{table.path}: has no rates among its columns {some(table.columns, 20)}. Name each column of rates for "
            "its pollutant, such as NOX, or use the columns quantity and grams_per_mile."
        )
    if unread:
        journal.report(diagnostics.rate_columns_not_read(table.path.name, unread))
    return column_of


def _vehicle_class(text: str) -> int:
    if text.casefold() not in WITH_BUS:
        raise ValueError("is not a vehicle class. Write light, heavy or bus")
    return WITH_BUS.index(text.casefold())


def _road_type(text: str) -> int:
    name = find_facility(text) or ""
    if name and facilities().loc[name, "scheme"] == "moves" and name != "Off-Network":
        return int(facilities().loc[name, "moves_road"])
    if not re.fullmatch(r"0*[02-5](\.0*)?", text):
        raise ValueError(
            "is not a road type. Give a MOVES type from 2 to 5, a name such as Urban Restricted, or 0 for all"
        )
    return int(float(text))


def _pollutant(text: str) -> str:
    name = quantity_name(text)
    if name == "VMT":
        raise ValueError("is not a pollutant. Remove its rows")
    return name
