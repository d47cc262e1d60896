"""What is peculiar to MOVES's output tables and to the CSVs of EPA's National Emissions Inventory (NEI)."""

from collections.abc import Collection
from functools import cache

import numpy as np
import pandas as pd

from pipeline import tables
from pipeline.arrays import Bools, ratio
from pipeline.diagnostics.inventory import inventory_blank_values, inventory_pollutant_parts_left_out
from pipeline.diagnostics.inventory_sheets import (
    moves_activity_types_left_out,
    moves_output_pollutants_left_out,
    moves_pm_incomplete,
)
from pipeline.diagnostics.nei import nei_rows_not_annual, nei_sectors_left_out, nei_tribal_rows_left_out
from pipeline.errors import InputError
from pipeline.files.frames import is_null, without_nulls
from pipeline.files.table import Table
from pipeline.inventory.entries import line_numbers, meanings, source_of
from pipeline.inventory.quantities import quantity_name
from pipeline.inventory.units import parse_unit
from pipeline.journal import Journal

POLLUTANT, ACTIVITY_TYPE, RUN = "pollutantID", "activityTypeID", "MOVESRunID"
MOVES_VALUES = ("emissionQuant", "sum(emissionQuant)", "activity", "sum(activity)")
NEI_POLLUTANT, TRIBE = ("pollutant code", "pollutant_cd"), "tribal name"
NEI_COUNTY, NEI_UNIT = ("fips code", "state_and_county_fips_code", "fips"), ("emissions uom", "uom")
_MOVES_MARKS = (POLLUTANT, ACTIVITY_TYPE, "countyID", "roadTypeID", "sourceTypeID")
_ACTIVITY_NAMES = ("activityType", "activityTypeDesc")
_PARTS = {  # that the NEI and MOVES list beside their whole
    "PM25": "EC OC SO4 NO3 PMFINE NONECPM PH2O DIESEL_PM25 PM25_FIL PM_CON",
    "PM10": "DIESEL_PM10 PM10_FIL",
    "NOX": "NO NO2 HONO",
}


@cache
def moves_pollutants() -> pd.DataFrame:
    """By pollutantID. Do not change it in place."""
    return tables.load("moves_pollutants.csv", index_col="pollutant_id", dtype={"quantity": str})


def warn_of_partial_pm(ids: Collection[float], file: str, journal: Journal) -> None:
    """MOVES gives exhaust, brake wear and tyre wear as three pollutants, and a run may leave any out."""
    for quantity, due in (("PM10", (100, 106, 107)), ("PM25", (110, 116, 117))):
        parts = zip(due, ("exhaust", "brake wear", "tyre wear"), strict=True)
        lacking = {number: name for number, name in parts if number not in ids}
        if 0 < len(lacking) < len(due):
            journal.report(moves_pm_incomplete(file, quantity, lacking))


def is_nei(table: Table) -> bool:
    """One whose units have a period only borrows the NEI's names."""
    units = table.find(*NEI_UNIT)
    if not (units and table.find(*NEI_POLLUTANT) and table.find("total emissions")):
        return False
    return not any((unit := parse_unit(text)) and unit.period for text in table.text(units)[:1])


def is_moves(table: Table) -> bool:
    return bool(table.find(*MOVES_VALUES) and table.find(POLLUTANT, ACTIVITY_TYPE, *_ACTIVITY_NAMES))


def moves_rows(table: Table, has_quantity: bool, journal: Journal) -> Table:
    """A MOVES table's rows of miles or mass, with a `quantity` in place of ids. Others pass unchanged."""
    if not table.find(*_MOVES_MARKS):
        return table
    table, file = without_nulls(table), table.path.name
    if column := table.find(ACTIVITY_TYPE, *_ACTIVITY_NAMES):
        kinds = table.text(column)
        is_distance = kinds.str.match("(?i)0*1$|distance")
        if is_distance.any() or table.find(ACTIVITY_TYPE):
            if not has_quantity:
                table.refuse(kinds == "", column, "is blank. Give the activity type, which is 1 for distance")
            if others := sorted(kinds[~is_distance & (kinds != "")].unique(), key=lambda k: k.zfill(3)):
                journal.report(moves_activity_types_left_out(file, column, others))
            journal.read_as(source_of(table), "VMT", f"the rows whose {column} is 1")
            table = table.take((is_distance | (kinds == "")).to_numpy())
            if is_moves(table) and not has_quantity:
                table = table.with_column("quantity", pd.Series("VMT", range(len(table))))
    elif (column := table.find(POLLUTANT)) and (table.find(*MOVES_VALUES[:2]) or not has_quantity):
        ids = table.numbers(column)
        names = moves_pollutants()["quantity"].reindex(ids)
        if (unknown := names.isna().to_numpy()).any():
            left_out = np.unique(ids[unknown]).astype(int).tolist()
            journal.report(moves_output_pollutants_left_out(file, column, left_out))
        warn_of_partial_pm(set(np.unique(ids)), file, journal)
        journal.read_as(
            source_of(table), "quantity", f"column {column}", names.dropna().sort_index().unique()
        )
        table = table.with_column("quantity", names.fillna("")).take(~unknown)
    if not is_moves(table):
        return table
    if county := table.find("countyID"):
        why = "is blank, so the run was for a state or the nation. Run MOVES with output by county"
        table.refuse(table.text(county).isin(["", "0"]), county, why)
    value_column = table.require(*MOVES_VALUES)
    blank = (table.text(value_column) == "").to_numpy()
    if blank.any():
        journal.report(inventory_blank_values(file, value_column, line_numbers(table.lines[blank])))
    return table.take(~blank)


def nei_rows(table: Table, journal: Journal) -> Table:
    """The annual rows of counties."""
    if column := table.find("reporting period"):
        other = ~(table.text(column).str.upper().isin(["A", "ANNUAL"]).to_numpy() | is_null(table, column))
        if other.all() and len(table):
            raise InputError(f"{table.path}, column '{column}': no row is annual (A). Give the annual file.")
        if other.any():
            journal.report(
                nei_rows_not_annual(table.path.name, column, int(other.sum()), *_share(table, other))
            )
        table = table.take(~other)
    tribal = np.zeros(len(table), bool)
    if column := table.find(TRIBE):
        tribal |= ~is_null(table, column)
    if column := table.find(*NEI_COUNTY):
        tribal |= table.text(column).str.fullmatch(r"88\d{3}").to_numpy(bool)
    if tribal.any():
        journal.report(nei_tribal_rows_left_out(table.path.name, int(tribal.sum()), *_share(table, tribal)))
    return table.take(~tribal)


def on_road_sectors(table: Table, journal: Journal) -> Table | None:
    """Of a summary by EIS sector, the on-road rows with their sector as the vehicle. None for other tables."""
    column = table.find("sector", "EIS sector")
    if not column or not (on_road := table.text(column).str.contains("(?i)^mobile - on-?road")).any():
        return None
    if not on_road.all():
        journal.report(nei_sectors_left_out(table.path.name))
    return table.with_column("vehicle", table.text(column)).take(on_road.to_numpy())


def _share(table: Table, rows: Bools) -> tuple[str, float]:
    """A pollutant of these rows, NOx if they have it, and their share of the table's amount of it."""
    names = table.text(table.require(*NEI_POLLUTANT)).to_numpy()
    name = "NOX" if "NOX" in names[rows] else names[rows][0]
    values = table.take(names == name).numbers("total emissions", blank=0)
    return name, float(ratio(values[rows[names == name]].sum(), values.sum()))


def without_parts(table: Table, column: str, named: Collection[str], journal: Journal) -> Table:
    """The rows, less the pollutants that are part of another in the table and are not ``named``."""
    quantities = pd.Series(meanings(table, column, quantity_name))
    found = set(quantities.unique())
    parts = [p for whole in _PARTS if whole in found for p in _PARTS[whole].split() if p in found - {*named}]
    if parts:
        journal.report(inventory_pollutant_parts_left_out(table.path.name, parts))
    return table.take(~quantities.isin(parts).to_numpy())
