"""SMOKE's older IDA format: emissions in fixed columns, or activity in delimited ones."""

import re
from collections.abc import Iterator
from itertools import count

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from pipeline.diagnostics.inventory import inventory_blank_values
from pipeline.errors import InputError
from pipeline.files.rows import like, split_lines
from pipeline.files.table import Table
from pipeline.inventory.entries import (
    county,
    entries,
    is_wanted,
    line_numbers,
    meanings,
    sccs,
)
from pipeline.inventory.quantities import process_and_quantity
from pipeline.inventory.smoke_blocks import Block, amounts, annual_or_daily, block_table, us_rows


def read_ida(block: Block) -> Iterator[pd.DataFrame]:
    """The block's ``entries``, in a frame for each pollutant or activity that is wanted."""
    listed = re.findall(r"[^\s,;\"']*\w", block.headers.get("DATA", ""))
    if not listed or len(set(listed)) < len(listed):
        raise InputError(f"{block.path}: needs a #POLID or #DATA line that names each value column once.")
    activity = "activity" in block.headers.get("TYPE", "").lower()
    table = _ida_activity(block, listed) if activity else _ida_emissions(block, listed)
    for column, digits in (("state", 2), ("county", 3)):
        bad = ~table.text(column).str.fullmatch(rf"\d{{1,{digits}}}")
        table.refuse(bad, column, f"is not a code of up to {digits} digits. Correct the line")
    table = table.with_column("FIPS", table.text("state").str.zfill(2) + table.text("county").str.zfill(3))
    table = us_rows(table, block)
    labels = entries(
        table, fips=meanings(table, "FIPS", county), **sccs(table, "SCC"), part=table.text("link")
    )
    for name, unit in zip(listed, _ida_units(block, listed, activity=activity), strict=True):
        process, quantity = _ida_quantity(block, name)
        if not is_wanted(quantity, block.config, block.path.name, block.journal, activity=activity):
            continue
        values = amounts(table, name) if activity else annual_or_daily(table, name, f"{name} a day", block)
        try:
            values = values * block.converter.factor(quantity, unit)
        except ValueError as error:
            raise InputError(f"{block.path}: #UNITS '{unit}' {error}.") from error
        missing = np.isnan(values)
        if missing.any():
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
    units = [quoted or bare for quoted, bare in found]
    if not units:
        default = "" if activity else "tons/yr"
        return [default] * len(listed)
    if len(units) != len(listed):
        raise InputError(
            f"{block.path}: #UNITS gives {len(units)} units for {len(listed)} columns. Give one for each, "
            'in quotes, such as "10E6 miles/yr".'
        )
    return units


def _ida_activity(block: Block, listed: list[str]) -> Table:
    fields = {name: number for number, name in enumerate(["state", "county", "link", "SCC", *listed], 1)}
    return block_table(block, fields, range(4 + len(listed), 5 + len(listed)))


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
    ends_with_a_value = (length >= 35) & (length % 10 == 5)
    bad = (length > full) | ((padded != full) & ~ends_with_a_value)
    if data[-1] and not block.text.endswith("\n") and padded[-1] < padded.max():  # cut in its last line
        bad[-1] = True
    if bad.any():
        raise InputError(
            f"{block.path}, line {numbers[bad][0]}: is {length[bad][0]} characters long, but IDA's fixed "
            f"columns for {len(listed)} pollutants take {full}. The file is damaged or cut short: copy it "
            "again. If it holds activity, say so on its #TYPE line."
        )
    cells = [pc.utf8_trim_whitespace(pc.utf8_slice_codeunits(lines, *span)) for span in spans.values()]
    return Table(block.path, list(spans), cells, numbers)
