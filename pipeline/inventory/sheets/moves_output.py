"""MOVES's tables of inventory output: movesoutput and movesactivityoutput."""

import numpy as np
import pandas as pd

from pipeline.diagnostics.inventory import inventory_activity_left_out, inventory_blank_values
from pipeline.diagnostics.moves_rates import moves_pollutants_left_out
from pipeline.files.frames import without_nulls
from pipeline.files.table import Table
from pipeline.inventory.entries import line_numbers, source_of
from pipeline.inventory.moves_pollutants import POLLUTANT_ID, check_pm_ids, moves_pollutants
from pipeline.journal import Journal

ACTIVITY_TYPE_ID = "activityTypeID"
RUN_ID = "MOVESRunID"
_EMISSIONS = ("emissionQuant", "sum(emissionQuant)")
MOVES_VALUES = (*_EMISSIONS, "activity", "sum(activity)")
_ID_COLUMNS = (POLLUTANT_ID, ACTIVITY_TYPE_ID, "countyID", "roadTypeID", "sourceTypeID")
_ACTIVITY_TYPES = (ACTIVITY_TYPE_ID, "activityType", "activityTypeDesc")


def is_moves(table: Table) -> bool:
    return bool(table.find(*MOVES_VALUES) and table.find(POLLUTANT_ID, *_ACTIVITY_TYPES))


def moves_rows(table: Table, has_quantity: bool, journal: Journal) -> Table:
    """A MOVES table's rows of miles or mass, with a `quantity` in place of ids. Other tables pass unchanged."""
    if not table.find(*_ID_COLUMNS):
        return table
    table = without_nulls(table)
    if column := table.find(*_ACTIVITY_TYPES):
        table = _distance_rows(table, column, has_quantity, journal)
    elif (column := table.find(POLLUTANT_ID)) and (table.find(*_EMISSIONS) or not has_quantity):
        table = _pollutant_rows(table, column, journal)
    if not is_moves(table):
        return table
    if county := table.find("countyID"):
        why = "is blank, so the run was for a state or the nation. Run MOVES with output by county"
        table.refuse(table.text(county).isin(["", "0"]), county, why)
    value_column = table.require(*MOVES_VALUES)
    blank = (table.text(value_column) == "").to_numpy()
    if blank.any():
        journal.report(
            inventory_blank_values(table.path.name, value_column, line_numbers(table.lines[blank]))
        )
    return table.take(~blank)


def _distance_rows(table: Table, column: str, has_quantity: bool, journal: Journal) -> Table:
    types = table.text(column)
    is_distance = types.str.match("(?i)0*1$|distance")
    if not (is_distance.any() or table.find(ACTIVITY_TYPE_ID)):  # the column is not MOVES's
        return table
    is_blank = types == ""
    if not has_quantity:
        table.refuse(is_blank, column, "is blank. Give the activity type, which is 1 for distance")
    others = sorted(types[~is_distance & ~is_blank].unique(), key=lambda text: text.zfill(3))
    if others:
        journal.report(inventory_activity_left_out(table.path.name, column, others))
    journal.read_as(source_of(table), "VMT", f"the rows whose {column} is 1")
    table = table.take((is_distance | is_blank).to_numpy())
    if is_moves(table) and not has_quantity:
        return table.with_column("quantity", pd.Series("VMT", range(len(table))))
    return table


def _pollutant_rows(table: Table, column: str, journal: Journal) -> Table:
    ids = table.numbers(column)
    names = moves_pollutants()["quantity"].reindex(ids)
    is_unknown = names.isna().to_numpy()
    if is_unknown.any():
        left_out = np.unique(ids[is_unknown]).astype(int).tolist()
        journal.report(moves_pollutants_left_out(table.path.name, left_out))
    check_pm_ids(set(np.unique(ids)), table.path.name, journal)
    journal.read_as(source_of(table), "quantity", f"column {column}", names.dropna().sort_index().unique())
    return table.with_column("quantity", names.fillna("")).take(~is_unknown)
