"""The columns and rows of the NEI's data summaries, in a CSV of their own or in EPA's zip."""

import numpy as np

from pipeline.arrays import Bools, ratio
from pipeline.diagnostics.nei import nei_rows_not_annual, nei_sectors_left_out, nei_tribal_rows_left_out
from pipeline.errors import InputError
from pipeline.files.frames import is_null
from pipeline.files.table import Table
from pipeline.inventory.units import parse_unit
from pipeline.journal import Journal

NEI_POLLUTANT = ("pollutant code", "pollutant_cd")
NEI_COUNTY = ("fips code", "state_and_county_fips_code", "fips")
NEI_UNIT = ("emissions uom", "uom")
TRIBE = "tribal name"


def is_nei(table: Table) -> bool:
    """Whether the table has the NEI's columns and its bare units, such as TON. With tons/yr it is a user's own."""
    units = table.find(*NEI_UNIT)
    if not (units and table.find(*NEI_POLLUTANT) and table.find("total emissions")):
        return False
    first_unit = parse_unit(table.text(units).iloc[0]) if len(table) else None
    return not (first_unit and first_unit.period)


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


def _share(table: Table, rows: Bools) -> tuple[str, float]:
    """A pollutant of these rows, NOx if they have it, and their share of the table's amount of it."""
    names = table.text(table.require(*NEI_POLLUTANT)).to_numpy()
    name = "NOX" if "NOX" in names[rows] else names[rows][0]
    values = table.take(names == name).numbers("total emissions", blank=0)
    return name, float(ratio(values[rows[names == name]].sum(), values.sum()))


def on_road_sectors(table: Table, journal: Journal) -> Table | None:
    """Of a summary by EIS sector, the on-road rows with their sector as the vehicle. None for other tables."""
    column = table.find("sector", "EIS sector")
    if not column:
        return None
    on_road = table.text(column).str.contains("(?i)^mobile - on-?road")
    if not on_road.any():
        return None
    if not on_road.all():
        journal.report(nei_sectors_left_out(table.path.name))
    return table.with_column("vehicle", table.text(column)).take(on_road.to_numpy())
