"""The columns of a sheet that say whose row it is: the county, the road, the vehicle and the process."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from pipeline.arrays import Objects
from pipeline.census.county_names import CountyNames, named_cities, state_code
from pipeline.diagnostics.inventory_sheets import inventory_no_county_column
from pipeline.errors import Problems, some
from pipeline.files.table import Table, name_key
from pipeline.inventory import periods
from pipeline.inventory.entries import ELSEWHERE, TOTAL, county, meanings, show, source_of
from pipeline.inventory.producers import POLLUTANT, RUN, moves_pollutants
from pipeline.inventory.quantities import is_total, without_total
from pipeline.inventory.scc.codes import MOVES_FUELS, MOVES_SOURCES, moves_scc
from pipeline.inventory.scc.processes import PREFIXES, is_parked, process_number, process_prefix
from pipeline.inventory.sheets.road_labels import ROAD_COLUMNS, roads
from pipeline.journal import Journal
from pipeline.roads.facilities import facilities

_FIPS = ("fips", "fips code", "county fips", "state county fips", "state and county fips code")
_FIPS_TOO = ("region_cd", "geoid", "countyID", "countyfp", "county code", "county")
_NAME = ("county name", "county", "parish", "jurisdiction")
_STATE_CODE = ("statefp", "state fips", "state code", "stateID")
STATE = (
    *_STATE_CODE,
    "state",
    "state name",
    "st_usps_cd",
    "stusps",
    "st",
    "state abbr",
    "state abbreviation",
)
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
LABELS = (*_FIPS, *_FIPS_TOO, *_NAME, *STATE, *ROAD_COLUMNS, *YEAR, *_PARTS, POLLUTANT, *_TIMES)


def labels(table: Table, names: CountyNames, journal: Journal, *, with_roads: bool = True) -> dict[str, Any]:
    """The columns of ``entries`` that tell one source from another."""
    found = _parts(table, journal)
    problems = Problems()
    is_sum = np.zeros(len(table), bool)
    with problems.gather():
        found["fips"], is_sum = _counties(table, names, journal)
    with problems.gather():
        found |= periods.times(table)
    with problems.gather():
        if with_roads:
            found |= roads(table, found["part"], is_sum, journal)
    problems.raise_any()
    found["part"][is_sum] = np.where(found["fips"][is_sum] == TOTAL, found["part"][is_sum], TOTAL)
    if with_roads:
        found |= _sources(table, found["scc"], found["facility"], journal)
    for meaning, column in (("year", table.find(*YEAR)), ("run", table.find(RUN))):
        if column:
            found[meaning] = table.text(column)
            show(table, meaning, column, journal)
    return found


def name_column(table: Table) -> str | None:
    """The column that gives counties by name, if that is how the table gives them."""
    column = _county_column(table)
    return column if column and _are_names(table.text(column)) else None


def _are_names(texts: pd.Series) -> bool:
    return any(re.search(r"[^\W\d]{3}", text) and not is_total(text) for text in texts.unique())


def _county_column(table: Table) -> str | None:
    column = table.find(*_FIPS, *_FIPS_TOO, *_NAME)
    column = column or next((name for name in table.columns if re.search("(?i)fips|co?u?nty", name)), None)
    # States number their counties in their own ways, so a short code counts only if it is called FIPS.
    if (
        column
        and not re.search("(?i)fi?ps?", column)
        and table.text(column).drop_duplicates().str.fullmatch(r"\d{1,3}").any()
    ):
        return column if table.find(*_STATE_CODE) else _names_beside(table) or column
    return column


def _names_beside(table: Table) -> str | None:
    return next((name for name in map(table.find, _NAME) if name and _are_names(table.text(name))), None)


def _check_codes(table: Table, fips: Objects, names: CountyNames) -> None:
    """A state's own number for a county may be another county's FIPS code."""

    def check(name: str, code: str) -> None:
        found = ""
        with suppress(ValueError):
            found = names.find(name, code[:2], ())
        if code in names.names and found not in ("", code):
            raise ValueError(
                "is not the county of the row's code. If that is the state's own number, remove its column"
            )

    if column := _names_beside(table):
        meanings(table, column, check, fips)


def _counties(table: Table, names: CountyNames, journal: Journal) -> tuple[Objects, np.ndarray]:
    """Each row's county, and whether it calls itself a total."""
    if (column := _county_column(table)) is None:
        journal.report(inventory_no_county_column(table.path.name))
        journal.read_as(source_of(table), "county", "assumed: each row is for the region")
        return np.full(len(table), "", dtype=object), np.zeros(len(table), bool)
    texts, state_column = table.text(column), table.find(*STATE)
    states = table.text(state_column) if state_column and state_column != column else ""
    only_state = min(names.states) if len(names.states) == 1 and re.search("(?i)fi?ps?", column) else ""
    cities = named_cities(texts.unique())
    matched: set[str] = set()

    def look_up(text: str, state: str) -> str:
        if re.fullmatch(r"\d{1,3}", text) and (code := state_code(state)) and state.isdecimal():
            return county(code + text.zfill(3))
        if re.fullmatch(r"\d{1,3}", text) and re.search("(?i)fi?ps?", column):
            return county((state_code(state) or only_state or "?") + text.zfill(3))
        if re.search(r"[^\W\d]{3}", text):
            if state and not (state_code(state) or is_total(state)):
                raise ValueError(f"is in '{state}', which is no state. Write its name, postal code or number")
            return names.find(text, state_code(state), cities) or ELSEWHERE + text
        return text and county(text)

    def meaning(text: str, state: str) -> str:
        if not text and is_total(state):
            return TOTAL
        if not is_total(text):
            matched.add(fips := look_up(text, state))
            return fips
        if name_key(text).startswith("grandtotal"):  # not Grand County's
            return TOTAL
        try:
            fips = look_up(without_total(text), state)
        except ValueError:
            return TOTAL
        return fips if fips.isdecimal() or fips in matched else TOTAL

    def known(text: str, fips: str) -> None:
        if fips.startswith(ELSEWHERE) and not (names.may_lack and names.names):
            raise ValueError(names.why_unknown(text, matched))

    fips = meanings(table, column, meaning, states)
    if any(code.startswith(ELSEWHERE) for code in matched):
        meanings(table, column, known, fips)
    if texts.drop_duplicates().str.fullmatch(r"\d{1,3}").any():
        _check_codes(table, fips, names)
    first = pd.Series(fips[:10_000]).drop_duplicates()[:5]
    shown = (f"{texts[row]} = {code}" if texts[row] != code else code for row, code in first.items())
    journal.read_as(source_of(table), "county", f"column {column}", (s for s in shown if s[-1:].isdigit()))
    return fips, table.convert(column, is_total).astype(bool) | (fips == TOTAL)


def _parts(table: Table, journal: Journal) -> dict[str, Any]:
    """Each row's ``part`` and ``detail``."""
    bits = {c: 1 << bit for bit, c in enumerate(map(table.find, _PARTS)) if c and (table.text(c) != "").any()}
    columns = [*bits, *periods.time_columns(table).values()]
    if columns:
        journal.read_as(source_of(table), "added over", f"columns {some(columns, 12)}")
    parts = (
        table.convert(c, lambda text: TOTAL if is_total(text) else f"{name_key(text)}/")
        for c in filter(None, [*columns, table.find(POLLUTANT)])
    )
    detail = (bit * ~table.text(c).isin(["", "0"]).to_numpy() for c, bit in bits.items())
    return {"part": sum(parts, start=np.full(len(table), "", dtype=object)), "detail": sum(detail)}


def _sources(table: Table, scc: Objects, facility: Objects, journal: Journal) -> dict[str, Any]:
    """Which rows are parked, and a MOVES SCC where a row has the makings of one."""

    def ids(names: tuple[str, ...], valid: set[int]) -> np.ndarray:
        if not (column := table.find(*names)):
            return np.zeros(len(table), int)
        found = table.convert(column, lambda text: int(text) if text.isdecimal() else 0).astype(int)
        return found if set(np.unique(found)) <= valid else 0 * found  # the file's own numbers

    if not table.find(*_PROCESS, *_FUEL, *_SOURCE, POLLUTANT):
        return {}
    kinds = facilities().reindex(facility)
    road = kinds["moves_road"].fillna(0).to_numpy(int)
    process, parked = np.zeros(len(table), int), np.zeros(len(table), bool)
    named = np.full(len(table), "", object)
    if column := table.find(*_PROCESS):
        named = table.convert(column, process_prefix)
        process = table.convert(column, process_number).astype(int)
        parked = meanings(table, column, is_parked, road).astype(bool)
        if parked.any():
            show(table.take(parked), "off the road", column, journal)
    if column := table.find(POLLUTANT):
        number = pd.to_numeric(table.text(column), errors="coerce")
        own = moves_pollutants()["process"].reindex(number)
        prefix = own.map(PREFIXES).mask(own.index.isin(_EXHAUST_PM), "EXH").fillna("")
        named = np.where(named != "", named, prefix.to_numpy(object))
        process = np.where(process > 0, process, own.fillna(0).to_numpy(int))
    fuel, source = ids(_FUEL, MOVES_FUELS), ids(_SOURCE, MOVES_SOURCES)
    made = (scc == "") & (kinds["scheme"] == "moves").to_numpy()
    if (fuel + source + process)[made].any():
        scc = scc.copy()
        scc[made] = moves_scc(fuel[made], source[made], road[made], process[made])
        origin = "made of the fuel, source type, road type and process"
        journal.read_as(source_of(table), "SCC", origin, scc[made])
    return {"scc": scc, "parked": parked, "named_process": named}
