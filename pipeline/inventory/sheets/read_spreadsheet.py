"""Inventories in CSV and Excel: long, or wide with a column for each quantity or each kind of road."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipeline.arrays import Bools, Objects
from pipeline.census.county_names import CountyNames
from pipeline.config.inventory import InventoryConfig
from pipeline.diagnostics.inventory import inventory_blank_values, inventory_rows_selected
from pipeline.diagnostics.inventory_overlaps import inventory_totals_left_out
from pipeline.diagnostics.inventory_sheets import (
    inventory_columns_not_needed,
    inventory_columns_not_read,
    inventory_daily_annual_mismatch,
    inventory_daily_columns_skipped,
    inventory_no_road_types,
    inventory_pollutants_numbered,
)
from pipeline.errors import InputError, Problems, some
from pipeline.files.frames import typed_frame, without_nulls
from pipeline.files.table import SCALE, Table, name_key, read_table
from pipeline.inventory import periods, producers
from pipeline.inventory.entries import (
    TOTAL,
    asked_for,
    entries,
    is_us,
    is_wanted,
    line_numbers,
    meanings,
    only_us,
    show,
    source_of,
    wanted_rows,
)
from pipeline.inventory.quantities import (
    ACTIVITIES,
    is_quantity_name,
    is_total,
    is_well_known,
    process_and_quantity,
    quantity_name,
)
from pipeline.inventory.sheets import road_labels
from pipeline.inventory.sheets.headings import Heading, heading
from pipeline.inventory.sheets.labels import LABELS, STATE, YEAR, labels, name_column
from pipeline.inventory.sheets.read_merged import filled_down
from pipeline.inventory.units import Converter, Unit, parse_unit
from pipeline.journal import Journal
from pipeline.layers.where import columns_in, select_rows
from pipeline.roads.facility_names import ALL_ROADS

_QUANTITY = ("quantity", "pollutant", "poll", *producers.NEI_POLLUTANT)
_VALUE = ("value", "amount", "emissions", "total emissions", "ann_value")
_UNIT = ("unit", "units", "uom", "emissions uom")
_COUNTRY = ("country", "country_cd")
_LABELS = (*LABELS, *_QUANTITY, *_UNIT, *_COUNTRY, producers.ACTIVITY_TYPE)
_NOT_TRAFFIC = r"(?i)(cent(er|re) ?line|lane|road|route|system)[ _-]*mile|length|mileage|percent|%|aadt"


class WhereError(InputError):
    """[inventory] where cannot be run on this file's columns."""


def read_spreadsheet(
    path: Path, config: InventoryConfig, names: CountyNames, journal: Journal
) -> pd.DataFrame:
    """The file's ``entries``, with any totals still among them."""
    expect = (*_LABELS, *_VALUE, *producers.MOVES_VALUES, "rural", "urban", "area type", "urban code")
    table = _data_rows(read_table(path, journal, expect=expect, sheet=config.sheet), config, journal)
    if not len(table):
        return entries(table)
    times = periods.time_columns(table)
    converter = Converter(
        config, journal, path.name, list(times), producers.is_nei(table), producers.is_moves(table)
    )
    across = _road_columns(table)
    if not (across or road_labels.class_column(table) or table.find(*road_labels.SCC)):
        table = _for_all_roads(table, journal)
    has_roads = not across or road_labels.rows_name_their_roads(table)
    if _value_column(table) and has_roads:
        return _long(table, names, converter)
    if across and not (has_roads and _quantities(table, converter)):
        return pd.concat(_by_road(table, names, converter))
    if table.find(*_QUANTITY) or not _quantities(table, converter):
        if unclear := [column for column, said in _other_columns(table).items() if said.is_vmt]:
            raise InputError(
                f"{path}: the heading {some(map(repr, unclear))} says more than VMT and its unit. If it is all "
                "the traffic, head it as in 'Daily VMT (thousands)' or 'Annual VMT (millions)'."
            )
        table.require(*_VALUE)
    return pd.concat([entries(table)[:0], *_by_quantity(table, names, converter)])


def _data_rows(table: Table, config: InventoryConfig, journal: Journal) -> Table:
    """The rows that hold miles or mass, each with all its labels."""
    table = road_labels.with_joined_headings(table)
    name, area = name_column(table), road_labels.area_column(table)
    outer = [name and table.find(*STATE), (name or config.where) and table.find(*YEAR)]
    never_blank = [column for column in (name, area, *outer) if column]
    labelled = _label_columns(table)
    for column in dict.fromkeys(labelled):  # pandas writes 5 as 5.0 in a column with a blank
        if (text := table.text(column)).str.endswith(".0").any():
            table = table.with_column(column, text.str.replace(r"^(\d+)\.0$", r"\1", regex=True))
    table = filled_down(table, labelled, never_blank, area, config.sheet, journal)
    if never_blank:  # a county's name may have a row to itself, above its roads
        others = [table.text(column) != "" for column in table.columns if column not in never_blank]
        table = table.take(np.any(others, axis=0)) if others else table
    if config.where:
        try:
            columns_in(config.where, table.columns, "[inventory] where")
        except InputError as error:
            raise WhereError(str(error)) from error
        keep = select_rows(typed_frame(without_nulls(table))[0], config.where, "[inventory] where", journal)
        journal.report(inventory_rows_selected(table.path.name, int(keep.sum()), len(keep)))
        table = table.take(keep)
    if country := table.find(*_COUNTRY):
        table = only_us(table, table.convert(country, is_us).astype(bool), journal)
    table = producers.moves_rows(table, bool(table.find(*_QUANTITY)), journal)
    if producers.is_nei(table):
        table = producers.nei_rows(table, journal)
    if (producers.is_nei(table) or table.find(producers.POLLUTANT)) and len(table):
        named = [*asked_for(config), *map(quantity_name, config.units_by_name)]
        table = producers.without_parts(table, table.require(*_QUANTITY), named, journal)
    return table


def _for_all_roads(table: Table, journal: Journal) -> Table:
    """Of tables with no column of roads, agencies' summaries. In a user's own table, it was forgotten."""
    if (sectors := producers.on_road_sectors(table, journal)) is not None:
        table = sectors
    elif not (producers.is_moves(table) or (name_column(table) and not table.find(*_QUANTITY))):
        return table
    journal.report(inventory_no_road_types(table.path.name, producers.is_moves(table)))
    return table.with_column("facility", pd.Series(ALL_ROADS, range(len(table))))


def _value_column(table: Table) -> str | None:
    names = (*_VALUE, *(producers.MOVES_VALUES if table.find(*_QUANTITY) else ()))
    with_unit = [c for c in table.columns if name_key(heading(c).name) in map(name_key, names)]
    return table.find(*names, *(with_unit if table.find(*_QUANTITY) else ()))


def _label_columns(table: Table) -> list[str]:
    found = (name_column(table), road_labels.class_column(table), road_labels.area_column(table))
    usual = set(map(name_key, _LABELS))
    return [column for column in table.columns if name_key(column) in usual or column in found]


def _other_columns(table: Table) -> dict[str, Heading]:
    labelled = _label_columns(table)
    return {column: heading(column) for column in table.columns if column not in labelled}


def _road_columns(table: Table) -> dict[str, Heading]:
    return {c: said for c, said in _other_columns(table).items() if road_labels.is_road_heading(said.name)}


def _long(table: Table, names: CountyNames, converter: Converter) -> pd.DataFrame:
    value = _value_column(table) or ""
    table, what = _row_quantities(table, converter)
    problems = Problems()
    with problems.gather():
        found = labels(table, names, converter.journal)
    with problems.gather():
        factors, period = _factors(table, what["quantity"], value, converter)
    with problems.gather():
        values = table.numbers(value)
    problems.raise_any()
    show(table, "value", value, converter.journal)
    return entries(table, **found, **what, value=values * factors, period=period)


def _row_quantities(table: Table, converter: Converter) -> tuple[Table, dict[str, Objects]]:
    column = table.require(*_QUANTITY)
    # Different quantities make no sum, so such a row cannot be checked against the others.
    total = table.convert(column, lambda text: name_key(text) in ("total", "grandtotal")).astype(bool)
    if (blank := (table.text(column) == "").to_numpy()).any():
        for label in table.columns:
            total[blank] |= table.take(blank).convert(label, is_total).astype(bool)
    if total.any():
        converter.journal.report(inventory_totals_left_out(table.path.name, line_numbers(table.lines[total])))
    table, what = wanted_rows(table.take(~total), column, converter.config, converter.journal)
    listed = pd.unique(what["quantity"])
    if len(listed) and set(listed) <= set(producers.moves_pollutants().index.astype(str)):
        converter.journal.report(inventory_pollutants_numbered(table.path.name, list(listed)))
    if not table.find(producers.ACTIVITY_TYPE):
        show(table, "quantity", column, converter.journal, values=listed)
    return table, what


def _quantities(table: Table, converter: Converter) -> dict[str, tuple[str, str]]:
    """The process and the quantity of each column that is named for one."""
    found = {}
    for column, said in _other_columns(table).items():
        name = ("" if said.name else "VMT") if said.is_vmt else said.name
        process, quantity = process_and_quantity(name) if is_quantity_name(name) else ("", "")
        is_mass = (unit := parse_unit(said.unit)) and not unit.is_distance
        known = is_well_known(quantity) or quantity in ACTIVITIES or converter.configured(quantity)
        if quantity and (known or is_mass):
            found[column] = process, quantity
    return found


def _by_quantity(table: Table, names: CountyNames, converter: Converter) -> Iterator[pd.DataFrame]:
    journal, quantities = converter.journal, _quantities(table, converter)
    rows = entries(table, **labels(table, names, journal))
    problems = Problems()
    for column in _without_daily_twins(table, quantities, journal):
        process, quantity = quantities[column]
        if is_wanted(quantity, converter.config, table.path.name, journal):
            show(table, quantity, column, journal)
            with problems.gather():
                yield _wide_column(table, column, rows.assign(quantity=quantity, process=process), converter)
    problems.raise_any()
    _report_unread(table, [column for column in _other_columns(table) if column not in quantities], journal)


def _by_road(table: Table, names: CountyNames, converter: Converter) -> Iterator[pd.DataFrame]:
    what: dict[str, Any]
    journal, units, columns = converter.journal, converter.config.units, _road_columns(table)
    if table.find(*_QUANTITY):
        table, what = _row_quantities(table, converter)
    elif len(units) == 1 and isinstance(units, dict):
        what = {"quantity": quantity_name(*units)}
    elif any(s.is_vmt or _is_distance(s.unit) for s in columns.values()) or (
        units and all(map(_is_distance, units))
    ):
        what = {"quantity": "VMT"}
    else:
        raise InputError(
            f"{table.path}: does not say what the columns {some(columns, 3)} hold. Add the columns `quantity` "
            'and `unit`, or set [inventory] units to theirs, such as { VMT = "thousand miles/day" }.'
        )
    if any(said.is_vmt for said in columns.values()):  # the others are then lengths or counts
        columns = {column: said for column, said in columns.items() if said.is_vmt}
    else:
        columns |= {column: said for column, said in _other_columns(table).items() if is_total(column)}
    rows = entries(table, **labels(table, names, journal, with_roads=False), **what)
    is_sum = (rows["fips"] == TOTAL).to_numpy() | (rows["part"] == TOTAL).to_numpy()
    for column in _without_daily_twins(table, {c: said.name for c, said in columns.items()}, journal):
        road = road_labels.roads(table, rows["part"].to_numpy(), is_sum, journal, columns[column].name)
        show(table, column, column, journal, values=road["facility"])
        yield _wide_column(table, column, rows.assign(**road), converter)
    _report_unread(table, [column for column in _other_columns(table) if column not in columns], journal)


def _is_distance(text: str) -> bool:
    return bool((unit := parse_unit(text)) and unit.is_distance)


def _without_daily_twins(table: Table, columns: dict[str, Any], journal: Journal) -> list[str]:
    """Of columns that hold the same thing for a year and for a day, the year's."""
    period = {column: (unit := parse_unit(heading(column).unit)) and unit.period for column in columns}
    annual = {held: column for column, held in columns.items() if period[column] == "year"}
    twins = [column for column, held in columns.items() if period[column] != "year" and held in annual]
    if twins := [column for column in twins if period[column]]:
        journal.report(inventory_daily_columns_skipped(table.path.name, twins))
    for daily in (column for column in twins if period[column] == "day"):
        with suppress(InputError):  # the annual column's own faults are reported as it is read
            day, year = (_sum_of(table, column) for column in (daily, annual[columns[daily]]))
            if day and not 250 < year / day < 400:
                journal.report(
                    inventory_daily_annual_mismatch(
                        table.path.name, annual[columns[daily]], daily, float(year / day)
                    )
                )
    return [column for column in columns if column not in twins]


def _sum_of(table: Table, column: str) -> float:
    unit = parse_unit(heading(column).unit)
    return table.take(_is_given(table, column)).numbers(column).sum() * (unit.factor if unit else 1)


def _is_given(table: Table, column: str) -> Bools:
    return ~table.text(column).str.fullmatch("[-\u2013\u2014]*").to_numpy(bool)  # a dash is printed for 0


def _wide_column(table: Table, column: str, rows: pd.DataFrame, converter: Converter) -> pd.DataFrame:
    given = _is_given(table, column)
    if (blank := (table.text(column) == "").to_numpy()).any():
        converter.journal.report(
            inventory_blank_values(table.path.name, column, line_numbers(table.lines[blank]))
        )
    table, rows = table.take(given), rows[given]
    factors, period = _factors(table, rows["quantity"].to_numpy(), column, converter)
    rows = rows.assign(value=table.numbers(column) * factors, period=period)
    return rows.assign(year=year) if (year := heading(column).year) else rows


def _report_unread(table: Table, columns: list[str], journal: Journal) -> None:
    numeric = [column for column in columns if table.text(column).str.match(r"[\d.]").any()]
    if harmless := [c for c in numeric if re.search(_NOT_TRAFFIC, c) or is_total(c)]:
        journal.report(inventory_columns_not_needed(table.path.name, harmless))
    if others := [column for column in numeric if column not in harmless]:
        journal.report(inventory_columns_not_read(table.path.name, others))


def _factors(table: Table, quantities: Objects, column: str, converter: Converter) -> tuple[Any, Objects]:
    """Each row's factor to miles or tons, and its ``period``, by the column's heading or the unit column."""
    said, units = heading(column), table.find(*_UNIT) or ""
    above, found = parse_unit(said.unit), list[tuple[float, str]]()
    days = table.find(*periods.COLUMNS["day"]) if "day" not in converter.times else None  # such as "holiday"
    season = table.find(*periods.SEASONS) if "month" not in converter.times else None
    season = season or (None if converter.times else days)
    cannot_weigh = days and days != season and converter.times and table.text(days).nunique() > 1

    def unit_of(text: str, quantity: str) -> Unit:
        if not above and SCALE.search(column) and not SCALE.search(text or converter.configured(quantity)):
            raise ValueError(
                "leaves the scale of the values in doubt. Give it in the unit, as in 'million miles/yr'"
            )
        if not (above and text):
            return converter.unit(quantity, text or said.unit, is_loose=said.is_loose and not text)
        own = parse_unit(text)
        if not own or (own.factor != above.factor and not said.is_loose):
            raise ValueError(f"leaves the scale of the values in doubt, beside '{column}'. Correct one")
        if own.period and above.period and own.period != above.period:
            raise ValueError(f"is not the unit in the heading '{column}'. Correct one")
        return converter.unit(quantity, text if own.period or not above.period else f"{text}/{above.when}")

    def choose(text: str, quantity: str, when: str) -> int:
        try:
            unit = unit_of(text, quantity)
            if cannot_weigh and unit.period not in ("month", "year"):
                raise ValueError(
                    f"is for days that cannot be weighed. Write weekday or weekend under '{days}'"
                )
            unit = replace(unit, when=f"{unit.when}, {when}") if when and unit.period != "year" else unit
            times = converter.factor_of(unit)
        except ValueError as error:
            lead = "" if units or converter.is_moves else f"has no `unit` column, and the heading '{column}' "
            raise ValueError(f"{lead}{error}") from error
        converter.journal.read_as(source_of(table), f"unit of {unit.text}", unit.origin, [f"x {times:.7g}"])
        found.append((times, "" if unit.period == "year" else unit.when))
        return len(found) - 1

    index = meanings(table, units, choose, quantities, table.text(season) if season else "").astype(int)
    factors, whens = zip(*found, strict=True) if found else ((), ())
    return np.array(factors)[index], np.array(whens, object)[index]
