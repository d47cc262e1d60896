"""The rows of a sheet that hold the VMT or emissions to be read, each with all its labels."""

import numpy as np
import pandas as pd

from pipeline.config.inventory import InventoryConfig
from pipeline.diagnostics.inventory import inventory_pollutant_parts_left_out, inventory_rows_selected
from pipeline.errors import InputError
from pipeline.files.frames import typed_frame, without_nulls
from pipeline.files.table import Table
from pipeline.inventory.entries import (
    asked_for,
    is_us,
    meanings,
    only_us,
)
from pipeline.inventory.moves_pollutants import POLLUTANT_ID
from pipeline.inventory.nei.summaries import is_nei, nei_rows
from pipeline.inventory.quantities import (
    quantity_name,
)
from pipeline.inventory.sheets import road_labels
from pipeline.inventory.sheets.columns import COUNTRY_NAMES, QUANTITY_NAMES, label_columns
from pipeline.inventory.sheets.county_labels import STATE, name_column
from pipeline.inventory.sheets.labels import YEAR
from pipeline.inventory.sheets.merged_cells import Grouping, filled_down
from pipeline.inventory.sheets.moves_output import moves_rows
from pipeline.journal import Journal
from pipeline.layers.where import columns_in, select_rows

# Parts of PM and NOx that the NEI and MOVES list beside the whole.
_PARTS = {
    "PM25": ("EC", "OC", "SO4", "NO3", "PMFINE", "NONECPM", "PH2O", "DIESEL_PM25", "PM25_FIL", "PM_CON"),
    "PM10": ("DIESEL_PM10", "PM10_FIL"),
    "NOX": ("NO", "NO2", "HONO"),
}


class WhereError(InputError):
    """[inventory] where cannot be run on this file's columns."""


def data_rows(table: Table, config: InventoryConfig, journal: Journal) -> Table:
    """The rows that hold miles or mass, are in the US, and meet [inventory] where."""
    table = _with_all_labels(road_labels.with_joined_headings(table), config, journal)
    if config.where:
        table = _selected(table, config.where, journal)
    if country := table.find(*COUNTRY_NAMES):
        table = only_us(table, table.convert(country, is_us).astype(bool), journal)
    table = moves_rows(table, bool(table.find(*QUANTITY_NAMES)), journal)
    if is_nei(table):
        table = nei_rows(table, journal)
    if (is_nei(table) or table.find(POLLUTANT_ID)) and len(table):
        table = _without_parts(table, config, journal)
    return table


def _with_all_labels(table: Table, config: InventoryConfig, journal: Journal) -> Table:
    """The table with the labels that it gives once for a run of rows put in each of them."""
    county_name = name_column(table)
    grouping = Grouping(
        county_name=county_name,
        area=road_labels.area_column(table),
        state=table.find(*STATE) if county_name else None,
        year=table.find(*YEAR) if county_name or config.where else None,
    )
    labelled = label_columns(table)
    for column in dict.fromkeys(labelled):
        text = table.text(column)
        if text.str.endswith(".0").any():  # pandas writes 5 as 5.0 in a column with a blank
            table = table.with_column(column, text.str.replace(r"^(\d+)\.0$", r"\1", regex=True))
    table = filled_down(table, labelled, grouping, config.sheet, journal)

    # A county's name may have a row to itself, above its roads.
    others = [column for column in table.columns if column not in grouping.columns]
    if grouping.columns and others:
        return table.take(np.any([table.text(column) != "" for column in others], axis=0))
    return table


def _selected(table: Table, where: str, journal: Journal) -> Table:
    try:
        columns_in(where, table.columns, "[inventory] where")
    except InputError as error:
        raise WhereError(str(error)) from error
    keep = select_rows(typed_frame(without_nulls(table))[0], where, "[inventory] where", journal)
    journal.report(inventory_rows_selected(table.path.name, int(keep.sum()), len(keep)))
    return table.take(keep)


def _without_parts(table: Table, config: InventoryConfig, journal: Journal) -> Table:
    """The rows, less the pollutants that are part of another in the table and that the config does not name."""
    named = {*asked_for(config), *map(quantity_name, config.units_by_name)}
    quantities = pd.Series(meanings(table, table.require(*QUANTITY_NAMES), quantity_name))
    found = set(quantities.unique())
    included = [part for whole, parts in _PARTS.items() if whole in found for part in parts]
    left_out = [part for part in included if part in found and part not in named]
    if left_out:
        journal.report(inventory_pollutant_parts_left_out(table.path.name, left_out))
    return table.take(~quantities.isin(left_out).to_numpy())
