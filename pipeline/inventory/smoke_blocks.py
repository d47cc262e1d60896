"""What SMOKE's inventory formats share: header lines, the blocks of data between them, and missing values."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pipeline.arrays import Floats
from pipeline.config.inventory import InventoryConfig
from pipeline.diagnostics.inventory_smoke import (
    inventory_uneven_fields,
)
from pipeline.errors import InputError
from pipeline.files.rows import Rows, like
from pipeline.files.smoke_text import smoke_rows, smoke_table
from pipeline.files.table import Table
from pipeline.inventory.converter import Converter
from pipeline.inventory.entries import (
    is_us,
    line_numbers,
    only_us,
)
from pipeline.journal import Journal

_DIRECTIVE = re.compile(  # the last three also start ordinary comments, so they count only in capitals
    r'\n *"?#((?i:FORMAT|FF10\w*|ORL|IDA|COUNTRY|YEAR|POLID|UNITS)|LIST|TYPE|DATA)\b[ \t=]*(.*)'
)
_FORMAT_NAMES = ("FF10", "ORL", "IDA", "LIST")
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
    headers = {key.upper(): value.upper() for key, value in _DIRECTIVE.findall(f"\n{head}")}
    has_format_line = headers.get("FORMAT", "").startswith(("FF10", "ORL", "IDA"))
    has_format_name = any(key.startswith(_FORMAT_NAMES) for key in headers)
    has_ida_columns = "POLID" in headers or ("DATA" in headers and "TYPE" in headers)
    return has_format_line or has_format_name or has_ida_columns


def split_blocks(path: Path, text: str, config: InventoryConfig, journal: Journal) -> Iterator[Block]:
    """The data between the header lines, each part with the headers that are then in force."""
    headers: dict[str, str] = {}
    text = f"\n{text}"
    start = line = 0
    for match in [*_DIRECTIVE.finditer(text), None]:
        lines = text[start : match.start() if match else None]
        has_data = re.search(r"\n[^\w#!\n]*\w", lines)
        if has_data:
            yield Block(path, dict(headers), lines, line, config, journal)
        if match:
            key, value = _header(match[1].upper(), match[2].rstrip(" \t,;"))
            headers[key] = value
            start = match.end()
            line += lines.count("\n") + 1


def _header(key: str, value: str) -> tuple[str, str]:
    """A header line under its standard name: #IDA is #FORMAT IDA, and #POLID is #DATA."""
    if key == "UNITS":  # its quotes separate the units
        return key, value
    if key == "ORL":
        return "FORMAT", f"ORL {value}".strip().strip('"')
    if key.startswith(_FORMAT_NAMES):
        return "FORMAT", key
    return "DATA" if key == "POLID" else key, value.strip('"')


def block_table(block: Block, fields: dict[str, int], widths: range, *, tabs: bool = False) -> Table:
    """The block's ``fields``, by their positions from 1. ``widths`` is how many fields a row may have."""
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


def us_rows(table: Table, block: Block) -> Table:
    """The rows in the US. A county code of six digits starts with the country, which is 0 for the US."""
    inside = ~table.text("FIPS").str.fullmatch(r"0*[1-9]\d{5}").to_numpy(dtype=bool)
    if "country" in table.columns:
        inside &= table.convert("country", is_us).astype(bool)
    return only_us(table, inside & is_us(block.headers.get("COUNTRY", "")), block.journal)


def amounts(table: Table, column: str) -> Floats:
    """NaN where the value is missing: blank, or -9."""
    values = table.numbers(column, blank=np.nan, negative=True)
    table.refuse((values < 0) & (values != _MISSING), column, "is negative. Correct it, or remove the row")
    return np.where(values == _MISSING, np.nan, values)


def annual_or_daily(table: Table, annual_column: str, daily_column: str, block: Block) -> Floats:
    """Each row's annual value or, where that is missing or 0, a year of its average day."""
    annual, daily = amounts(table, annual_column), amounts(table, daily_column)
    has_only_daily = np.isfinite(daily) & (np.isnan(annual) | ((annual == 0) & (daily > 0)))
    if not has_only_daily.any():
        return annual
    return np.where(has_only_daily, daily * block.converter.days(), annual)
