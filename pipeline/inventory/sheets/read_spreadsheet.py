"""Inventories in CSV and Excel: long, or wide with a column for each quantity or each kind of road."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline.arrays import Objects
from pipeline.census.county_names import CountyNames
from pipeline.config.inventory import InventoryConfig
from pipeline.diagnostics.inventory import inventory_blank_values
from pipeline.diagnostics.inventory_overlaps import inventory_totals_left_out
from pipeline.diagnostics.inventory_sheets import (
    inventory_no_road_types,
    inventory_pollutants_numbered,
)
from pipeline.errors import InputError, Problems, some
from pipeline.files.table import Table, name_key, read_table
from pipeline.inventory import periods
from pipeline.inventory.converter import Converter
from pipeline.inventory.entries import (
    TOTAL,
    entries,
    is_wanted,
    line_numbers,
    show,
    wanted_rows,
)
from pipeline.inventory.moves_pollutants import moves_pollutants
from pipeline.inventory.nei.summaries import is_nei, on_road_sectors
from pipeline.inventory.quantities import (
    is_total,
    quantity_name,
)
from pipeline.inventory.sheets import road_labels
from pipeline.inventory.sheets.columns import (
    EXPECTED_HEADINGS,
    QUANTITY_NAMES,
    VALUE_NAMES,
    has_value,
    other_columns,
    quantity_columns,
    report_unread,
    road_columns,
    value_column,
    without_daily_copies,
)
from pipeline.inventory.sheets.county_labels import name_column
from pipeline.inventory.sheets.data_rows import data_rows
from pipeline.inventory.sheets.headings import Heading, heading
from pipeline.inventory.sheets.labels import labels
from pipeline.inventory.sheets.moves_output import ACTIVITY_TYPE_ID, is_moves
from pipeline.inventory.sheets.row_units import unit_factors
from pipeline.inventory.units import parse_unit
from pipeline.journal import Journal
from pipeline.roads.facility_names import ALL_ROADS


def read_spreadsheet(
    path: Path, config: InventoryConfig, names: CountyNames, journal: Journal
) -> pd.DataFrame:
    """The file's ``entries``, with any totals still among them."""
    table = read_table(path, journal, expect=EXPECTED_HEADINGS, sheet=config.sheet)
    table = data_rows(table, config, journal)
    if not len(table):
        return entries(table)
    times = list(periods.time_columns(table))
    converter = Converter(
        config, journal, path.name, times, is_annual=is_nei(table), is_moves=is_moves(table)
    )
    has_road_headings = bool(road_columns(table))
    if not (has_road_headings or road_labels.class_column(table) or table.find(*road_labels.SCC)):
        table = _for_all_roads(table, journal)
    roads_are_in_rows = not has_road_headings or road_labels.rows_name_their_roads(table)

    if value_column(table) and roads_are_in_rows:
        return _read_long(table, names, converter)
    has_quantity_headings = bool(quantity_columns(table, converter))
    if has_road_headings and not (roads_are_in_rows and has_quantity_headings):
        return pd.concat(_read_by_road(table, names, converter))
    if table.find(*QUANTITY_NAMES) or not has_quantity_headings:
        _refuse_unclear_values(table)
    return pd.concat([entries(table)[:0], *_read_by_quantity(table, names, converter)])


def _refuse_unclear_values(table: Table) -> None:
    if unclear := [column for column, said in other_columns(table).items() if said.is_vmt]:
        raise InputError(
            f"{table.path}: the heading {some(map(repr, unclear))} says more than VMT and its unit. If it is all "
            "the traffic, head it as in 'Daily VMT (thousands)' or 'Annual VMT (millions)'."
        )
    table.require(*VALUE_NAMES)


def _for_all_roads(table: Table, journal: Journal) -> Table:
    """A table with no road types counts as All Roads if it is an NEI summary, MOVES output or a state's sheet.

    Any other is left as it is, and refused later, since the column was probably forgotten.
    """
    sectors = on_road_sectors(table, journal)
    if sectors is not None:
        table = sectors
    elif not (is_moves(table) or (name_column(table) and not table.find(*QUANTITY_NAMES))):
        return table
    journal.report(inventory_no_road_types(table.path.name, is_moves(table)))
    return table.with_column("facility", pd.Series(ALL_ROADS, range(len(table))))


def _read_long(table: Table, names: CountyNames, converter: Converter) -> pd.DataFrame:
    """A table with one column of values, and a column that names each row's quantity."""
    value = value_column(table) or ""
    table, what = _row_quantities(table, converter)
    problems = Problems()
    with problems.gather():
        found = labels(table, names, converter.journal)
    with problems.gather():
        factors, period = unit_factors(table, what["quantity"], value, converter)
    with problems.gather():
        values = table.numbers(value)
    problems.raise_any()
    show(table, "value", value, converter.journal)
    return entries(table, **found, **what, value=values * factors, period=period)


def _row_quantities(table: Table, converter: Converter) -> tuple[Table, dict[str, Objects]]:
    """The rows whose quantity is wanted, with their quantities and processes."""
    column = table.require(*QUANTITY_NAMES)
    # Different quantities make no sum, so such a row cannot be checked against the others.
    total = table.convert(column, lambda text: name_key(text) in ("total", "grandtotal")).astype(bool)
    blank = (table.text(column) == "").to_numpy()
    if blank.any():
        for label in table.columns:
            total[blank] |= table.take(blank).convert(label, is_total).astype(bool)
    if total.any():
        converter.journal.report(inventory_totals_left_out(table.path.name, line_numbers(table.lines[total])))
    table, what = wanted_rows(table.take(~total), column, converter.config, converter.journal)
    listed = pd.unique(what["quantity"])
    if len(listed) and set(listed) <= set(moves_pollutants().index.astype(str)):
        converter.journal.report(inventory_pollutants_numbered(table.path.name, list(listed)))
    if not table.find(ACTIVITY_TYPE_ID):
        show(table, "quantity", column, converter.journal, values=listed)
    return table, what


def _read_by_quantity(table: Table, names: CountyNames, converter: Converter) -> Iterator[pd.DataFrame]:
    """A table with a column for each quantity."""
    journal = converter.journal
    quantities = quantity_columns(table, converter)
    rows = entries(table, **labels(table, names, journal))
    problems = Problems()
    for column in without_daily_copies(table, quantities, journal):
        process, quantity = quantities[column]
        if is_wanted(quantity, converter.config, table.path.name, journal):
            show(table, quantity, column, journal)
            with problems.gather():
                yield _wide_column(table, column, rows.assign(quantity=quantity, process=process), converter)
    problems.raise_any()
    report_unread(table, quantities, journal)


def _read_by_road(table: Table, names: CountyNames, converter: Converter) -> Iterator[pd.DataFrame]:
    """A table with a column for each road type, functional class or area."""
    journal = converter.journal
    columns = road_columns(table)
    what: dict[str, Any]
    if table.find(*QUANTITY_NAMES):
        table, what = _row_quantities(table, converter)
    else:
        what = {"quantity": _only_quantity(table, columns, converter.config)}
    if any(said.is_vmt for said in columns.values()):  # the others are then lengths or counts
        columns = {column: said for column, said in columns.items() if said.is_vmt}
    else:
        columns |= {column: said for column, said in other_columns(table).items() if is_total(column)}
    rows = entries(table, **labels(table, names, journal, with_roads=False), **what)
    is_sum = (rows["fips"] == TOTAL).to_numpy() | (rows["part"] == TOTAL).to_numpy()
    roads_named = {column: said.name for column, said in columns.items()}
    for column in without_daily_copies(table, roads_named, journal):
        road = road_labels.roads(table, rows["part"].to_numpy(), is_sum, journal, roads_named[column])
        show(table, column, column, journal, values=road["facility"])
        yield _wide_column(table, column, rows.assign(**road), converter)
    report_unread(table, columns, journal)


def _only_quantity(table: Table, columns: dict[str, Heading], config: InventoryConfig) -> str:
    """What the columns of roads hold, by their headings or by [inventory] units."""
    if len(config.units_by_name) == 1:
        return quantity_name(*config.units_by_name)
    headings_say_vmt = any(said.is_vmt or _is_distance(said.unit) for said in columns.values())
    config_says_vmt = config.units and all(map(_is_distance, config.units))
    if headings_say_vmt or config_says_vmt:
        return "VMT"
    raise InputError(
        f"{table.path}: does not say what the columns {some(columns, 3)} hold. Add the columns `quantity` "
        'and `unit`, or set [inventory] units to theirs, such as { VMT = "thousand miles/day" }.'
    )


def _is_distance(text: str) -> bool:
    unit = parse_unit(text)
    return unit is not None and unit.is_distance


def _wide_column(table: Table, column: str, rows: pd.DataFrame, converter: Converter) -> pd.DataFrame:
    """The entries for one column of a wide table. ``rows`` has their labels."""
    given = has_value(table, column)
    blank = (table.text(column) == "").to_numpy()
    if blank.any():
        converter.journal.report(
            inventory_blank_values(table.path.name, column, line_numbers(table.lines[blank]))
        )
    table, rows = table.take(given), rows[given]
    factors, period = unit_factors(table, rows["quantity"].to_numpy(), column, converter)
    rows = rows.assign(value=table.numbers(column) * factors, period=period)
    year = heading(column).year
    return rows.assign(year=year) if year else rows
