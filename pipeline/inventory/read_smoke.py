"""SMOKE's inventory formats: FF10_ONROAD, FF10_ACTIVITY, ORL and IDA."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from pipeline.arrays import Bools, Floats, Objects, ratio
from pipeline.config.inventory import InventoryConfig
from pipeline.diagnostics.inventory import inventory_blank_values
from pipeline.diagnostics.inventory_smoke import (
    ff10_annual_from_months,
    ff10_blank_months_filled,
    ff10_months_differ_from_annual,
    ff10_vmt_converted,
    inventory_no_line_ending,
    inventory_uneven_fields,
)
from pipeline.errors import InputError
from pipeline.files.rows import Rows, like, split_lines
from pipeline.files.smoke_text import smoke_rows, smoke_table
from pipeline.files.table import Table
from pipeline.files.text import may_be_cut
from pipeline.inventory.entries import (
    county,
    entries,
    is_us,
    is_wanted,
    line_numbers,
    meanings,
    only_us,
    sccs,
    wanted_rows,
)
from pipeline.inventory.months import DAYS, NAMES, with_months
from pipeline.inventory.portions import portion
from pipeline.inventory.quantities import process_and_quantity
from pipeline.inventory.scc.processes import is_parked, process_prefix
from pipeline.inventory.units import Converter, parse_unit
from pipeline.journal import Journal

_DIRECTIVE = re.compile(  # the last three also start ordinary comments, so they count only in capitals
    r'\n *"?#((?i:FORMAT|FF10\w*|ORL|IDA|COUNTRY|YEAR|POLID|UNITS)|LIST|TYPE|DATA)\b[ \t=]*(.*)'
)
_FF10 = {"country": 1, "FIPS": 2, "tribe": 3, "tract": 4, "shape": 5, "SCC": 6, "type": 7}
_FF10_ONROAD = _FF10 | {"pollutant": 8, "annual": 9} | dict(zip(NAMES, range(21, 33), strict=True))
FF10_ACTIVITY = (
    _FF10 | {"unit": 8, "activity": 9, "annual": 10} | dict(zip(NAMES, range(14, 26), strict=True))
)
_MISSING = -9


@dataclass(frozen=True)
class Block:
    """Lines under one set of headers. A file has several where files were joined."""

    path: Path
    headers: dict[str, str]
    text: str
    first_line: int
    config: InventoryConfig
    journal: Journal

    @property
    def converter(self) -> Converter:
        return Converter(self.config, self.journal, self.path.name)


def is_smoke(head: str) -> bool:
    """Whether the start of a file declares one of SMOKE's formats."""
    found = {key.upper(): value.upper() for key, value in _DIRECTIVE.findall(f"\n{head}")}
    declared = re.match(r"FF10|ORL|IDA", found.get("FORMAT", ""))
    listed = "POLID" in found or ("DATA" in found and "TYPE" in found)
    return bool(declared or listed or any(key.startswith(("FF10", "ORL", "IDA", "LIST")) for key in found))


def read_smoke(path: Path, text: str, config: InventoryConfig, journal: Journal) -> list[pd.DataFrame]:
    """The file's ``entries``: a frame for each block of lines or, in IDA, each pollutant."""
    journal.used(path)
    if may_be_cut(text):
        journal.report(inventory_no_line_ending(path.name))
    frames, source = [], f"[inventory] {path.name}"
    for block in _blocks(path, text, config, journal):
        form = block.headers.get("FORMAT", "IDA").upper()
        if re.fullmatch(r"FF10(_(ONROAD|NONPOINT|ACTIVITY))?", form):
            found = [_ff10(block, activity=form.endswith("ACTIVITY"))]
        elif re.fullmatch(r"ORL( (ONROAD|MOBILE))?", form):
            found = [_orl(block)]
        elif form == "IDA":
            found = list(_ida(block))
        else:
            raise InputError(
                f"{path}: the format '{form}' is not an annual on-road inventory. Give FF10_ONROAD, "
                "FF10_ACTIVITY, ORL or IDA files; for a list file, name its files in [inventory] path."
            )
        frames += [frame.assign(year=block.headers.get("YEAR", "")) for frame in found]
        journal.read_as(source, "format", "header" if "FORMAT" in block.headers else "assumed", [form])
    for name, meaning in (("fips", "county"), ("facility", "facility"), ("quantity", "quantity")):
        values = (value for frame in frames for value in frame[name].unique())
        journal.read_as(source, meaning, "the format's field", values)
    return frames


def _blocks(path: Path, text: str, config: InventoryConfig, journal: Journal) -> Iterator[Block]:
    headers: dict[str, str] = {}
    text, start, line = f"\n{text}", 0, 0
    for match in [*_DIRECTIVE.finditer(text), None]:
        lines = text[start : match.start() if match else None]
        if re.search(r"\n[^\w#!\n]*\w", lines):
            yield Block(path, dict(headers), lines, line, config, journal)
        if match:
            key, value = match[1].upper(), match[2].rstrip(" \t,;")
            if key.startswith(("FF10", "ORL", "IDA", "LIST")):
                key, value = "FORMAT", f"{key} {value}".strip() if key == "ORL" else key
            headers["DATA" if key == "POLID" else key] = value if key == "UNITS" else value.strip('"')
            start, line = match.end(), line + lines.count("\n") + 1


def _table(block: Block, fields: dict[str, int], widths: range, *, tabs: bool = False) -> Table:
    rows, delimiter = smoke_rows(block.text, block.path, block.first_line, tabs=tabs)
    rows = rows[~like(rows.column(fields["SCC"] - 1), "(?i)scc")]  # a row of column names
    table = smoke_table(rows, delimiter, block.path, fields, widths)
    _check_widths(rows, block)
    return table


def _check_widths(rows: Rows, block: Block) -> None:
    """SMOKE lets rows stop early, but a lost or added delimiter looks the same and moves the value."""
    odd = rows.widths != np.bincount(rows.widths, minlength=1).argmax()
    if len(rows) > 1 and not block.text.endswith("\n") and rows.widths[-1] < rows.widths[:-1].min():
        raise InputError(
            f"{block.path}, line {rows.lines[-1]}: stops before the other rows do, so the file was cut "
            "short. Copy it again."
        )
    if odd.any():
        block.journal.report(inventory_uneven_fields(block.path.name, line_numbers(rows.lines[odd])))


def _in_us(table: Table, block: Block) -> Table:
    """Six digits start with the country, which is 0 for the US."""
    inside = ~table.text("FIPS").str.fullmatch(r"0*[1-9]\d{5}").to_numpy(dtype=bool)
    if "country" in table.columns:
        inside &= table.convert("country", is_us).astype(bool)
    return only_us(table, inside & is_us(block.headers.get("COUNTRY", "")), block.journal)


def _amounts(table: Table, column: str) -> Floats:
    """NaN where the value is missing: blank, or -9."""
    values = table.numbers(column, blank=np.nan, negative=True)
    table.refuse((values < 0) & (values != _MISSING), column, "is negative. Correct it, or remove the row")
    return np.where(values == _MISSING, np.nan, values)


def _ff10(block: Block, *, activity: bool) -> pd.DataFrame:
    fields, widths = (FF10_ACTIVITY, range(10, 29)) if activity else (_FF10_ONROAD, range(9, 46))
    table = _in_us(_table(block, fields, widths, tabs=True), block)
    table, what = wanted_rows(
        table, "activity" if activity else "pollutant", block.config, block.journal, activity=activity
    )
    values, months = annual_and_months(table, what["quantity"], block.journal)
    if activity:
        values = values * table.convert("unit", partial(ff10_miles, block.converter)).astype(float)
    else:
        table.refuse(what["quantity"] == "VMT", "pollutant", "is no pollutant. Give it as FF10_ACTIVITY")
    parked = table.convert("type", is_parked).astype(bool)
    part = table.text("tribe").str.cat([table.text(name) for name in ("tract", "shape", "type")], sep="|")
    fips = meanings(table, "FIPS", county)
    what["named_process"] = table.convert("type", process_prefix)
    rows = entries(table, fips=fips, **sccs(table, "SCC"), **what, part=part, value=values, parked=parked)
    return with_months(rows, months)


def ff10_miles(converter: Converter, text: str) -> float:
    """The format's unit is miles a year, and SMOKE does not read this field."""
    unit = parse_unit(text)
    whole = f"{text or 'miles'}/yr" if not text or (unit and not unit.period) else text
    factor = converter.factor("VMT", text if converter.configured("VMT") else whole)
    if factor != 1:
        converter.journal.report(ff10_vmt_converted(converter.file))
    return factor


def annual_and_months(table: Table, quantities: Objects | str, journal: Journal) -> tuple[Floats, Floats]:
    """Each row's annual value, and row x month. Blank months share the rest of the year, by their days."""
    stated = _amounts(table, "annual")
    months = np.array([_amounts(table, month) for month in NAMES])
    months_given = np.isfinite(months).sum(axis=0)
    month_sum = np.nansum(months, axis=0)
    has_nothing = np.isnan(stated) & (months_given == 0)
    table.refuse(has_nothing, "annual", "gives no value, nor do the months. Give one, or 0")
    is_summed = np.isnan(stated) | ((stated == 0) & (month_sum > 0))
    annual = np.where(is_summed, month_sum, stated)
    if not months_given.any():
        return annual, np.broadcast_to(0.0, (len(table), 12))

    rows = pd.DataFrame({"line": table.lines, "quantity": quantities, "value": annual})
    _check_months(rows, month_sum, months_given == 12, is_summed, table.path.name, journal)
    blank_days = np.where(np.isnan(months), DAYS[:, None], 0)
    rest_per_day = ratio(np.maximum(annual - month_sum, 0), blank_days.sum(axis=0))
    rest_per_day[month_sum == 0] = 0  # such a row follows the monthly profile
    return annual, (np.nan_to_num(months) + blank_days * rest_per_day).T


def _check_months(
    rows: pd.DataFrame,
    month_sum: Floats,
    has_all_months: Bools,
    is_summed: Bools,
    file: str,
    journal: Journal,
) -> None:
    """Report the rows whose annual value is missing, or is not the sum of their months."""

    def size(affected: Bools) -> tuple[str, float]:
        quantity, _, share = portion(rows, affected)
        return quantity, share

    for is_whole in (True, False):
        summed = is_summed & (has_all_months == is_whole)
        if summed.any():
            journal.report(
                ff10_annual_from_months(file, line_numbers(rows["line"][summed]), is_whole, *size(summed))
            )

    annual = rows["value"].to_numpy()
    has_both = ~is_summed & (month_sum > 0)
    agrees = np.isclose(month_sum, annual, rtol=0.01, atol=1e-6)
    differs = has_both & ~agrees & (has_all_months | (month_sum > annual))
    has_gaps = has_both & ~has_all_months & (month_sum < 0.99 * annual)
    difference = abs(1 - ratio(month_sum, annual))
    for affected, diagnostic in (
        (differs, ff10_months_differ_from_annual),
        (has_gaps, ff10_blank_months_filled),
    ):
        if affected.any():
            lines = line_numbers(rows["line"][affected])
            journal.report(diagnostic(file, lines, float(difference[affected].max()), *size(affected)))


def _annual_or_daily(table: Table, annual: str, daily: str, block: Block) -> Floats:
    years, days = _amounts(table, annual), _amounts(table, daily)
    by_day = np.isfinite(days) & (np.isnan(years) | ((years == 0) & (days > 0)))
    return np.where(by_day, days * block.converter.days(), years) if by_day.any() else years


def _orl(block: Block) -> pd.DataFrame:
    fields = {"FIPS": 1, "SCC": 2, "pollutant": 3, "annual": 4, "average day": 5, "type": 6}
    table = _in_us(_table(block, fields, range(4, 31)), block)
    table, what = wanted_rows(table, "pollutant", block.config, block.journal)
    table.refuse(what["quantity"] == "VMT", "pollutant", "is no pollutant. Give it as FF10_ACTIVITY")
    values = _annual_or_daily(table, "annual", "average day", block)
    table.refuse(np.isnan(values), "annual", "gives no value, nor does the average day. Give one, or 0")
    fips = meanings(table, "FIPS", county)
    return entries(table, fips=fips, **sccs(table, "SCC"), **what, part=table.text("type"), value=values)


def _ida(block: Block) -> Iterator[pd.DataFrame]:
    listed = re.findall(r"[^\s,;\"']*\w", block.headers.get("DATA", ""))
    if not listed or len(set(listed)) < len(listed):
        raise InputError(f"{block.path}: needs a #POLID or #DATA line that names each value column once.")
    activity = "activity" in block.headers.get("TYPE", "").lower()
    table = _ida_activity(block, listed) if activity else _ida_emissions(block, listed)
    for column, digits in (("state", 2), ("county", 3)):
        bad = ~table.text(column).str.fullmatch(rf"\d{{1,{digits}}}")
        table.refuse(bad, column, f"is not a code of up to {digits} digits. Correct the line")
    table = table.with_column("FIPS", table.text("state").str.zfill(2) + table.text("county").str.zfill(3))
    table = _in_us(table, block)
    labels = entries(
        table, fips=meanings(table, "FIPS", county), **sccs(table, "SCC"), part=table.text("link")
    )
    for name, unit in zip(listed, _ida_units(block, listed, activity=activity), strict=True):
        process, quantity = _ida_quantity(block, name)
        if is_wanted(quantity, block.config, block.path.name, block.journal, activity=activity):
            values = (
                _amounts(table, name) if activity else _annual_or_daily(table, name, f"{name} a day", block)
            )
            try:
                values = values * block.converter.factor(quantity, unit)
            except ValueError as error:
                raise InputError(f"{block.path}: #UNITS '{unit}' {error}.") from error
            if (missing := np.isnan(values)).any():
                lines = line_numbers(table.lines[missing])
                block.journal.report(inventory_blank_values(block.path.name, name, lines))
            yield labels.assign(quantity=quantity, process=process, value=values)[~missing]


def _ida_quantity(block: Block, name: str) -> tuple[str, str]:
    try:
        return process_and_quantity(name)
    except ValueError as error:
        raise InputError(f"{block.path}: '{name}' on the #POLID or #DATA line {error}.") from error


def _ida_units(block: Block, listed: list[str], *, activity: bool) -> list[str]:
    found = re.findall(r"""["']([^"']*)["']|([^\s,;]+)""", block.headers.get("UNITS", ""))
    units = [quoted or bare for quoted, bare in found] or ["" if activity else "tons/yr"] * len(listed)
    if len(units) != len(listed):
        raise InputError(
            f"{block.path}: #UNITS gives {len(units)} units for {len(listed)} columns. Give one for each, "
            'in quotes, such as "10E6 miles/yr".'
        )
    return units


def _ida_activity(block: Block, listed: list[str]) -> Table:
    fields = {name: number for number, name in enumerate(["state", "county", "link", "SCC", *listed], 1)}
    return _table(block, fields, range(4 + len(listed), 5 + len(listed)))


def _ida_emissions(block: Block, listed: list[str]) -> Table:
    """Fixed-width: 25 columns of codes, then ten for each pollutant's year and ten for its average day."""
    lines = split_lines(block.text)
    data = ~like(lines, r"\s*([#!].*)?")
    lines, numbers = lines.filter(data), block.first_line + np.flatnonzero(data)
    spans = {"state": (0, 2), "county": (2, 5), "link": (5, 15), "SCC": (15, 25)}
    for name, start in zip(listed, count(25, 20), strict=False):
        spans[name], spans[f"{name} a day"] = (start, start + 10), (start + 10, start + 20)
    full = 25 + 20 * len(listed)
    padded, length = (pc.utf8_length(each).to_numpy() for each in (lines, pc.utf8_rtrim_whitespace(lines)))
    bad = (length > full) | ((padded != full) & ((length < 35) | (length % 10 != 5)))
    bad[-1:] |= not block.text.endswith("\n") and padded[-1] < padded.max() and data[-1]
    if bad.any():
        raise InputError(
            f"{block.path}, line {numbers[bad][0]}: is {length[bad][0]} characters long, but IDA's fixed "
            f"columns for {len(listed)} pollutants take {full}. The file is damaged or cut short: copy it "
            "again. If it holds activity, say so on its #TYPE line."
        )
    cells = [pc.utf8_trim_whitespace(pc.utf8_slice_codeunits(lines, *span)) for span in spans.values()]
    return Table(block.path, list(spans), cells, numbers)
