"""Inventories in CSV and Excel: long, or wide with a column for each quantity or each facility type."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipeline.arrays import Floats, Objects
from pipeline.config.inventory import InventoryConfig
from pipeline.errors import InputError, Problems, some
from pipeline.files.table import SCALE, Table, name_key, on_lines, read_table
from pipeline.inventory.entries import KEY, TOTAL, county, entries, is_us, is_wanted, only_us, wanted_rows
from pipeline.inventory.quantities import (
    ACTIVITIES,
    is_quantity_name,
    is_total,
    is_well_known,
    process_and_quantity,
    quantity_name,
)
from pipeline.inventory.scc import facility_of_scc, scc_text
from pipeline.inventory.units import Converter, parse_unit
from pipeline.journal import Journal
from pipeline.roads.facilities import facilities
from pipeline.roads.facility_names import facility_name, facility_of_moves_road, find_facility

_FIPS = ("fips", "fips code", "county fips", "state county fips", "region_cd", "geoid", "countyID")
_STATE = ("statefp", "state fips", "state code", "state")
_COUNTY = ("countyfp", "county code", "county")
_SCC = ("scc", "scc code", "source classification code")
_FACILITY = ("facility", "facility type", "road type", "functional class", "road class", "roadTypeID")
_QUANTITY = ("quantity", "pollutant", "poll", "pollutant code")
_VALUE = ("value", "amount", "emissions", "total emissions", "ann_value")
_UNIT = ("unit", "units", "uom", "emissions uom")
_YEAR = ("year", "yearID")
_MONTH = ("month", "monthID")
_COUNTRY = ("country", "country_cd")
_PARTS = (
    *("vehicle", "vehicle type", "vehicle class", "source type", "sourceTypeID", "HPMSVtypeID", "model year"),
    *("fuel", "fuel type", "fuelTypeID", "process", "processID", "emis_type", *_MONTH),
)
_LABELS = (*_FIPS, *_STATE, *_COUNTY, *_SCC, *_FACILITY, *_QUANTITY, *_UNIT, *_YEAR, *_COUNTRY, *_PARTS)


def read_spreadsheet(path: Path, config: InventoryConfig, journal: Journal) -> pd.DataFrame:
    """The file's ``entries``, with any totals still among them."""
    table = read_table(path, journal, expect=(*_LABELS, *_VALUE), sheet=config.sheet)
    if country := table.find(*_COUNTRY):
        table = only_us(table, table.convert(country, is_us).astype(bool), journal)
    converter = Converter(config, journal, path.name, by_month=_has_months(table))
    by_facility = not table.find(*_SCC, *_FACILITY) and any(map(_facility_heading, table.columns))
    if by_facility:
        rows = pd.concat(_facility_columns(table, converter))
    elif table.find(*_QUANTITY) or table.find(*_VALUE):
        rows = _long(table, converter)
    else:
        rows = pd.concat([entries(table)[:0], *_quantity_columns(table, converter)])
    if converter.by_month:
        _warn_of_missing_months(rows, path, journal)
    return rows


def _long(table: Table, converter: Converter) -> pd.DataFrame:
    with_unit = [column for column in table.columns if name_key(_heading(column)[0]) in map(name_key, _VALUE)]
    value = table.require(*_VALUE, *with_unit)
    table, what = _row_quantities(table, converter)
    problems = Problems()
    with problems.gather():
        labels = _labels(table, converter.journal)
    with problems.gather():
        factors = _factors(table, what["quantity"], value, converter)
    with problems.gather():
        values = table.numbers(value)
    problems.raise_any()
    return entries(table, **labels, **what, value=values * factors)


def _row_quantities(table: Table, converter: Converter) -> tuple[Table, dict[str, Objects]]:
    column = table.require(*_QUANTITY)
    # Different quantities make no sum, so such a row cannot be checked against the others.
    total = table.convert(column, lambda text: name_key(text) in ("total", "grandtotal")).astype(bool)
    if (blank := (table.text(column) == "").to_numpy()).any():
        for label in table.columns:
            total[blank] |= table.take(blank).convert(label, is_total).astype(bool)
    if total.any():
        converter.journal.note(f"{table.path.name}: left out totals on {on_lines(table.lines[total])}.")
    return wanted_rows(table.take(~total), column, converter.config, converter.journal)


def _quantity_columns(table: Table, converter: Converter) -> Iterator[pd.DataFrame]:
    labels = entries(table, **_labels(table, converter.journal))
    unread = []
    for column in (others := _value_columns(table)):
        name, unit = _heading(column)
        process, quantity = process_and_quantity(name) if is_quantity_name(name) else ("", "")
        known = is_well_known(quantity) or quantity in ACTIVITIES
        if not (known or parse_unit(unit) or converter.configured(quantity)):
            unread.append(column)
        elif is_wanted(quantity, converter.config, table.path.name, converter.journal):
            quantities = np.full(len(table), quantity, dtype=object)
            yield _wide_column(table, column, labels.assign(quantity=quantities, process=process), converter)
    if unread == others:
        table.require(*_VALUE)
    _report_unread(table, unread, converter.journal)


def _facility_columns(table: Table, converter: Converter) -> Iterator[pd.DataFrame]:
    what: dict[str, Any]
    if not table.find(*_QUANTITY) and len(converter.config.units) == 1:
        what = {"quantity": quantity_name(*converter.config.units)}
    else:
        table, what = _row_quantities(table, converter)
    labels = entries(table, **_labels(table, converter.journal, roads=False), **what)
    unread = []
    for column in _value_columns(table):
        if facility := TOTAL if is_total(column) else _facility_heading(column):
            part = labels["part"] + _finer_class(column)
            yield _wide_column(table, column, labels.assign(facility=facility, part=part), converter)
        else:
            unread.append(column)
    _report_unread(table, unread, converter.journal)


def _wide_column(table: Table, column: str, labels: pd.DataFrame, converter: Converter) -> pd.DataFrame:
    given = (table.text(column) != "").to_numpy()
    if not given.all():
        converter.journal.warn(
            f"{table.path.name}: took blanks under '{column}' for none, on {on_lines(table.lines[~given])}."
        )
    factors = _factors(table.take(given), labels["quantity"].to_numpy()[given], column, converter)
    return labels[given].assign(value=table.numbers(column, blank=0)[given] * factors)


def _value_columns(table: Table) -> list[str]:
    labels = set(map(name_key, _LABELS))
    return [column for column in table.columns if name_key(column) not in labels]


def _report_unread(table: Table, columns: list[str], journal: Journal) -> None:
    if numeric := [column for column in columns if table.text(column).str.match(r"[\d.]").any()]:
        journal.warn(
            f"{table.path.name}: did not read the columns {some(numeric, 20)}. To have one read, name it "
            "for a facility type, or for a quantity and its unit, such as 'BENZENE (tons/yr)'."
        )


def _heading(column: str) -> tuple[str, str]:
    """A heading's name and unit.

    >>> _heading("NOx (tons/yr)"), _heading("PM2_5_tpy")
    (('NOx', 'tons/yr'), ('PM2_5', 'tpy'))
    """
    if bracketed := re.fullmatch(r"(.+?)\s*[(\[](.*)[)\]]", column):
        return bracketed[1], bracketed[2]
    splits = ((column[: gap.start()], column[gap.end() :]) for gap in re.finditer(r"[ _,]+", column))
    return next(((name, unit) for name, unit in splits if parse_unit(unit)), (column, ""))


def _facility_heading(column: str) -> str | None:
    return find_facility(_heading(column)[0])


def _factors(table: Table, quantities: Objects, column: str, converter: Converter) -> Floats:
    """What turns each row's value into miles or tons a year, by the column's heading or the unit column."""
    heading, units = _heading(column)[1], table.find(*_UNIT)

    def factor(quantity: str, text: str) -> float:
        if heading and text and parse_unit(heading) not in (None, parse_unit(text)):
            raise ValueError(f"is not the unit in the heading '{column}'. Correct one")
        if (
            not parse_unit(heading)
            and SCALE.search(column)
            and not SCALE.search(text or converter.configured(quantity))
        ):
            raise ValueError(
                "leaves the scale of the values in doubt. Give it in the unit, as in 'million miles/yr'"
            )
        return converter.factor(quantity, text or heading)

    factors = np.zeros(len(table))
    index, distinct = pd.factorize(quantities)
    problems = Problems()
    for number, quantity in enumerate(distinct):
        rows = index == number
        with problems.gather():
            try:
                factors[rows] = (
                    table.take(rows).convert(units, partial(factor, quantity))
                    if units
                    else factor(quantity, "")
                )
            except ValueError as error:
                raise InputError(
                    f"{table.path}: has no `unit` column, and the heading '{column}' {error}."
                ) from error
    problems.raise_any()
    return factors


def _has_months(table: Table) -> bool:
    column = table.find(*_MONTH)
    months = (
        {text for text in table.text(column).unique() if _part(text) != TOTAL} - {""} if column else set()
    )
    if months and len(months) != 12:
        raise InputError(
            f"{table.path}, column '{column}': has {len(months)} different months "
            f"({some(sorted(months), 13)}). Give all twelve, or annual values with no such column."
        )
    return bool(months)


def _warn_of_missing_months(rows: pd.DataFrame, path: Path, journal: Journal) -> None:
    rows = rows[
        (rows["fips"] != TOTAL) & (rows["facility"] != TOTAL) & ~rows["part"].str.contains(TOTAL, regex=False)
    ]
    short = rows.groupby(KEY)["line"].transform("size").to_numpy() % 12 > 0
    if short.any():
        journal.warn(f"{path.name}: the sources on {on_lines(rows['line'][short])} lack some months.")


def _labels(table: Table, journal: Journal, *, roads: bool = True) -> dict[str, Any]:
    labels: dict[str, Any] = {"part": _parts(table)}
    problems = Problems()
    with problems.gather():
        labels["fips"] = _counties(table, journal)
    with problems.gather():
        if roads:
            labels["scc"], labels["facility"] = _roads(table, labels.get("fips", ""), journal)
    problems.raise_any()
    if roads and (facility := table.find(*_FACILITY)):
        labels["part"] = labels["part"] + table.convert(facility, _finer_class)
    if year := table.find(*_YEAR):
        labels["year"] = table.text(year)
    return labels


def _part(text: str) -> str:
    return TOTAL if is_total(text) else f"{name_key(text)}/"


def _parts(table: Table) -> Any:
    columns = dict.fromkeys(filter(None, map(table.find, _PARTS)))
    return sum(
        (table.convert(column, _part) for column in columns), start=np.full(len(table), "", dtype=object)
    )


def _finer_class(text: str) -> str:
    """Tells apart today's HPMS classes that share a facility type, so that they add up."""
    lower = text.lower()
    finer = "urban.*(maj|min).*coll|rural.*(freeway|fwy|expressway)"
    return name_key(text) if re.search(finer, lower) or re.search(finer, f"{lower} {lower}") else ""


def _counties(table: Table, journal: Journal) -> Any:
    def meaning(text: str) -> str:
        return TOTAL if is_total(text) else text and county(text)

    column, state = table.find(*_FIPS, *_COUNTY), table.find(*_STATE)
    column = column or next((name for name in table.columns if re.search("(?i)fips|co?u?nty", name)), None)
    if column is None:
        journal.warn(f"{table.path.name}: has no `fips` column, so every row is a total for the region.")
        return ""
    if state and state != column and table.text(column).str.fullmatch(r"\d{1,3}").any():
        codes = table.text(column)
        both = table.text(state).str.zfill(2) + codes.str.zfill(3)
        table = table.with_column(column, both.where(codes.str.fullmatch(r"\d{1,3}"), codes))
    return table.convert(column, meaning)


def _roads(table: Table, fips: Any, journal: Journal) -> tuple[Objects, Objects]:
    """Each row's SCC and facility type. A total row needs neither."""
    table.require("facility", "scc", *_FACILITY[1:], *_SCC[1:])
    scc_column, name_column = table.find(*_SCC), table.find(*_FACILITY)
    scc, named = np.full((2, len(table)), "", dtype=object)
    if name_column:
        name = facility_of_moves_road if name_key(name_column) == "roadtypeid" else facility_name
        named = table.convert(name_column, lambda text: TOTAL if is_total(text) else text and name(text))
    facility = named.copy()
    if scc_column:
        scc = table.convert(scc_column, lambda text: TOTAL if is_total(text) else scc_text(text))
        facility[scc == TOTAL] = TOTAL
        coded = (scc != "") & (facility != TOTAL)
        facility[coded] = _by_scc(table.take(coded), scc_column, named[coded], journal)
    facility[(facility == "") & (fips == TOTAL)] = TOTAL
    table.refuse(
        facility == "",
        name_column or scc_column or "",
        "is blank. Give each row a facility type or an SCC, and unmerge any merged cells",
    )
    return np.where(facility == TOTAL, "", scc), facility


def _by_scc(table: Table, column: str, named: Objects, journal: Journal) -> Objects:
    """The SCC's facility type, which must agree with any that the row names."""

    def meaning(text: str) -> str:
        return facility_of_scc(scc_text(text))

    def if_known(text: str) -> str:
        try:
            return meaning(text)
        except ValueError:
            journal.warn(
                f"{table.path.name}: some SCCs are not on-road codes; their rows go by facility name."
            )
            return ""

    table.take(named == "").convert(column, meaning)
    coded = table.convert(column, if_known)
    differ = (named != "") & (coded != "") & (named != coded)
    by_name, by_code = facilities().loc[named[differ]], facilities().loc[coded[differ]]
    same = {key: by_name[key].to_numpy() == by_code[key].to_numpy() for key in ("scheme", "moves_road")}
    differ[differ] = same["scheme"] | ~same["moves_road"]
    table.refuse(differ, column, "is the SCC of another facility type than the row names. Correct one")
    return np.where(coded == "", named, coded)
