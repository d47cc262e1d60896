"""The columns of a sheet that say what a row is for: the county, the road, the vehicle and the process."""

from typing import Any

import numpy as np
import pandas as pd

from pipeline.arrays import Ints, Objects
from pipeline.census.county_names import CountyNames
from pipeline.errors import Problems, some
from pipeline.files.table import Table, name_key
from pipeline.inventory import periods
from pipeline.inventory.entries import TOTAL, meanings, show, source_of
from pipeline.inventory.moves_pollutants import POLLUTANT_ID, moves_pollutants
from pipeline.inventory.quantities import is_total
from pipeline.inventory.scc.codes import MOVES_FUELS, MOVES_SOURCES, moves_scc
from pipeline.inventory.scc.processes import PREFIXES, is_parked, process_number, process_prefix
from pipeline.inventory.sheets.county_labels import COUNTY_COLUMNS, row_counties
from pipeline.inventory.sheets.moves_output import RUN_ID
from pipeline.inventory.sheets.road_labels import ROAD_COLUMNS, roads
from pipeline.journal import Journal
from pipeline.roads.facilities import facilities

YEAR = ("year", "yearID", "data year", "calendar year", "inventory year", "report year", "year_record")
_SOURCE = ("sourceTypeID", "HPMSVtypeID", "source type")
_FUEL = ("fuelTypeID", "fuel type")
_PROCESS = ("processID", "process", "process name", "emis_type", "emissions type code")
_EXHAUST_PM = (100, 110)  # MOVES gives wear under other pollutantIDs
_PARTS = (
    *(*_SOURCE, "vehicle", "vehicle type", "vehicle class", "regClassID", "model year", "modelYearID"),
    *(*_FUEL, "fuel", "fuelSubTypeID", "engTechID", *_PROCESS, "zoneID", "linkID"),
    *("sourceTypeName", "fuelTypeDesc", "regClassName"),
)
_TIMES = tuple(name for names in periods.COLUMNS.values() for name in names)
LABELS = (*COUNTY_COLUMNS, *ROAD_COLUMNS, *YEAR, *_PARTS, POLLUTANT_ID, *_TIMES)


def labels(table: Table, names: CountyNames, journal: Journal, *, with_roads: bool = True) -> dict[str, Any]:
    """The columns of ``entries`` that tell one source from another."""
    found = _parts(table, journal)
    problems = Problems()
    is_sum = np.zeros(len(table), bool)
    with problems.gather():
        found["fips"], is_sum = row_counties(table, names, journal)
    with problems.gather():
        found |= periods.times(table)
    with problems.gather():
        if with_roads:
            found |= roads(table, found["part"], is_sum, journal)
    problems.raise_any()
    found["part"][is_sum & (found["fips"] != TOTAL)] = TOTAL  # one county's total
    if with_roads:
        found |= _sources(table, found["scc"], found["facility"], journal)
    for meaning, column in (("year", table.find(*YEAR)), ("run", table.find(RUN_ID))):
        if column:
            found[meaning] = table.text(column)
            show(table, meaning, column, journal)
    return found


def _parts(table: Table, journal: Journal) -> dict[str, Any]:
    """Each row's ``part`` and ``detail``, as in ``entries``."""
    bits = {}
    for position, name in enumerate(_PARTS):
        column = table.find(name)
        if column and (table.text(column) != "").any():
            bits[column] = 1 << position
    detail = sum(np.where(table.text(column).isin(["", "0"]), 0, bit) for column, bit in bits.items())

    columns = [*bits, *periods.time_columns(table).values()]
    if columns:
        journal.read_as(source_of(table), "added over", f"columns {some(columns, 12)}")
    if pollutant := table.find(POLLUTANT_ID):  # exhaust and wear add up to one quantity
        columns.append(pollutant)
    part = np.full(len(table), "", dtype=object)
    for column in columns:
        part += table.convert(column, lambda text: TOTAL if is_total(text) else f"{name_key(text)}/")
    return {"part": part, "detail": detail}


def _sources(table: Table, scc: Objects, facility: Objects, journal: Journal) -> dict[str, Any]:
    """Each row's ``parked``, ``named_process`` and ``scc``. A row with MOVES's ids and no SCC is given one."""
    if not table.find(*_PROCESS, *_FUEL, *_SOURCE, POLLUTANT_ID):
        return {}
    kinds = facilities().reindex(facility)
    road = kinds["moves_road"].fillna(0).to_numpy(int)
    parked = np.zeros(len(table), bool)
    if column := table.find(*_PROCESS):
        parked = meanings(table, column, is_parked, road).astype(bool)
        if parked.any():
            show(table.take(parked), "off the road", column, journal)
    process, prefix = _processes(table)
    fuel = _moves_ids(table, _FUEL, MOVES_FUELS)
    source = _moves_ids(table, _SOURCE, MOVES_SOURCES)
    needs_scc = (scc == "") & (kinds["scheme"] == "moves").to_numpy()
    if any(ids[needs_scc].any() for ids in (fuel, source, process)):
        scc = scc.copy()
        scc[needs_scc] = moves_scc(fuel[needs_scc], source[needs_scc], road[needs_scc], process[needs_scc])
        origin = "made of the fuel, source type, road type and process"
        journal.read_as(source_of(table), "SCC", origin, scc[needs_scc])
    return {"scc": scc, "parked": parked, "named_process": prefix}


def _processes(table: Table) -> tuple[Ints, Objects]:
    """Each row's MOVES processID and SMOKE prefix: from a column of processes, or else from its pollutantID."""
    process = np.zeros(len(table), int)
    prefix = np.full(len(table), "", object)
    if column := table.find(*_PROCESS):
        process = table.convert(column, process_number).astype(int)
        prefix = table.convert(column, process_prefix)
    if column := table.find(POLLUTANT_ID):
        pollutant = pd.to_numeric(table.text(column), errors="coerce")
        implied = moves_pollutants()["process"].reindex(pollutant)
        implied_prefix = implied.map(PREFIXES).mask(implied.index.isin(_EXHAUST_PM), "EXH").fillna("")
        process = np.where(process > 0, process, implied.fillna(0).to_numpy(int))
        prefix = np.where(prefix != "", prefix, implied_prefix.to_numpy(object))
    return process, prefix


def _moves_ids(table: Table, names: tuple[str, ...], valid: set[int]) -> Ints:
    """A column's numbers if all are ``valid`` in MOVES. Zeros if they are the file's own, or there is no column."""
    if column := table.find(*names):
        ids = table.convert(column, lambda text: int(text) if text.isdecimal() else 0).astype(int)
        if set(np.unique(ids)) <= valid:
            return ids
    return np.zeros(len(table), int)
