"""Which of a sheet's columns hold labels, which hold values, and which are not read."""

import re
from collections.abc import Collection, Hashable, Mapping
from contextlib import suppress

from pipeline.arrays import Bools
from pipeline.diagnostics.inventory_sheets import (
    inventory_columns_not_needed,
    inventory_columns_not_read,
    inventory_daily_annual_mismatch,
    inventory_daily_columns_skipped,
)
from pipeline.errors import InputError
from pipeline.files.table import Table, name_key
from pipeline.inventory.converter import Converter
from pipeline.inventory.nei.summaries import NEI_POLLUTANT
from pipeline.inventory.quantities import (
    ACTIVITIES,
    is_quantity_name,
    is_total,
    is_well_known,
    process_and_quantity,
)
from pipeline.inventory.sheets import road_labels
from pipeline.inventory.sheets.county_labels import name_column
from pipeline.inventory.sheets.headings import Heading, heading
from pipeline.inventory.sheets.labels import LABELS
from pipeline.inventory.sheets.moves_output import ACTIVITY_TYPE_ID, MOVES_VALUES
from pipeline.inventory.units import parse_unit
from pipeline.journal import Journal

QUANTITY_NAMES = ("quantity", "pollutant", "poll", *NEI_POLLUTANT)
VALUE_NAMES = ("value", "amount", "emissions", "total emissions", "ann_value")
UNIT_NAMES = ("unit", "units", "uom", "emissions uom")
COUNTRY_NAMES = ("country", "country_cd")
_LABELS = (*LABELS, *QUANTITY_NAMES, *UNIT_NAMES, *COUNTRY_NAMES, ACTIVITY_TYPE_ID)
# These tell the row of headings from any titles above it.
EXPECTED_HEADINGS = (*_LABELS, *VALUE_NAMES, *MOVES_VALUES, "rural", "urban", "area type", "urban code")
_NOT_TRAFFIC = r"(?i)(cent(er|re) ?line|lane|road|route|system)[ _-]*mile|length|mileage|percent|%|aadt"


def label_columns(table: Table) -> list[str]:
    """The columns that say what a row is for."""
    found = (name_column(table), road_labels.class_column(table), road_labels.area_column(table))
    usual = set(map(name_key, _LABELS))
    return [column for column in table.columns if name_key(column) in usual or column in found]


def other_columns(table: Table) -> dict[str, Heading]:
    """The columns that are not labels, each with what its heading says."""
    labelled = label_columns(table)
    return {column: heading(column) for column in table.columns if column not in labelled}


def value_column(table: Table) -> str | None:
    """The one column of values in a long table. Beside a column of quantities, its heading may hold a unit."""
    if not table.find(*QUANTITY_NAMES):
        return table.find(*VALUE_NAMES)
    names = (*VALUE_NAMES, *MOVES_VALUES)
    keys = set(map(name_key, names))
    with_unit = [column for column in table.columns if name_key(heading(column).name) in keys]
    return table.find(*names, *with_unit)


def road_columns(table: Table) -> dict[str, Heading]:
    """The columns that are headed by a road type, a functional class, or urban or rural."""
    others = other_columns(table)
    return {column: said for column, said in others.items() if road_labels.is_road_heading(said.name)}


def quantity_columns(table: Table, converter: Converter) -> dict[str, tuple[str, str]]:
    """The process and the quantity of each column that is headed by a known quantity, or has a unit of mass."""
    found = {}
    for column, said in other_columns(table).items():
        if said.is_vmt and said.name:  # only a part or a ratio, as in "Truck VMT"
            continue
        name = "VMT" if said.is_vmt else said.name
        if not is_quantity_name(name):
            continue
        process, quantity = process_and_quantity(name)
        unit = parse_unit(said.unit)
        is_mass = unit and not unit.is_distance
        is_known = is_well_known(quantity) or quantity in ACTIVITIES or converter.configured(quantity)
        if quantity and (is_known or is_mass):
            found[column] = process, quantity
    return found


def without_daily_copies(table: Table, contents: Mapping[str, Hashable], journal: Journal) -> list[str]:
    """The columns, less those for a day or a month whose ``contents`` another column gives for a year."""
    period = {column: _period(column) for column in contents}
    annual = {content: column for column, content in contents.items() if period[column] == "year"}
    copies = [
        column
        for column, content in contents.items()
        if content in annual and period[column] not in (None, "year")
    ]
    if copies:
        journal.report(inventory_daily_columns_skipped(table.path.name, copies))
    for column in copies:
        if period[column] == "day":
            _check_days_in_year(table, annual[contents[column]], column, journal)
    return [column for column in contents if column not in copies]


def _period(column: str) -> str | None:
    unit = parse_unit(heading(column).unit)
    return unit.period if unit else None


def _check_days_in_year(table: Table, annual: str, daily: str, journal: Journal) -> None:
    with suppress(InputError):  # the annual column's own faults are reported as it is read
        day, year = _sum_of(table, daily), _sum_of(table, annual)
        if day and not 250 < year / day < 400:
            journal.report(inventory_daily_annual_mismatch(table.path.name, annual, daily, float(year / day)))


def _sum_of(table: Table, column: str) -> float:
    unit = parse_unit(heading(column).unit)
    return table.take(has_value(table, column)).numbers(column).sum() * (unit.factor if unit else 1)


def has_value(table: Table, column: str) -> Bools:
    """Which cells are neither blank nor a dash, which agencies print for 0."""
    return ~table.text(column).str.fullmatch("[-\u2013\u2014]*").to_numpy(bool)


def report_unread(table: Table, read: Collection[str], journal: Journal) -> None:
    """Name the columns of numbers that are neither labels nor among those ``read``."""
    unread = [column for column in other_columns(table) if column not in read]
    numeric = [column for column in unread if table.text(column).str.match(r"[\d.]").any()]
    if harmless := [column for column in numeric if re.search(_NOT_TRAFFIC, column) or is_total(column)]:
        journal.report(inventory_columns_not_needed(table.path.name, harmless))
    if others := [column for column in numeric if column not in harmless]:
        journal.report(inventory_columns_not_read(table.path.name, others))
