"""Labels that a sheet gives once for a run of rows: merged cells, and what is left of them in a CSV."""

import io
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.diagnostics.inventory_sheets import inventory_labels_filled_down
from pipeline.files.rows import is_workbook
from pipeline.files.table import Table
from pipeline.files.text import read_bytes
from pipeline.inventory.entries import line_numbers
from pipeline.inventory.quantities import is_total
from pipeline.journal import Journal


def filled_down(
    table: Table,
    labels: list[str],
    never_blank: list[str],
    area: str | None,
    sheet: str | None,
    journal: Journal,
) -> Table:
    """The table with each merged label in all its rows, as is the one above a blank in ``never_blank``."""
    gapped = [column for column in labels if 0 < (table.text(column) == "").sum() < len(table)]
    if not gapped:
        return table
    ends = dict(_merged(table.path, sheet)) if is_workbook(table.path) else {}
    is_overall, sums = np.zeros((2, len(table)), bool)
    for column in labels:
        is_overall |= table.text(column).str.contains(r"(?i)\bgrand\b.*total|^state.*total").to_numpy()
        sums |= (says_total := table.convert(column, is_total).astype(bool))
        is_overall |= says_total & (column in never_blank[1:] and column != area)  # of a state or a year
    for column in gapped:
        text = table.text(column).to_numpy()
        top = np.maximum.accumulate(np.where(text != "", np.arange(len(table)), 0))
        last_line = pd.Series([ends.get(key, 0) for key in zip(table.lines[top], text[top], strict=True)])
        merged = (table.lines <= last_line.to_numpy()) & (text == "")
        guessed = (
            (text == "") & ~merged & ~is_overall & (text[top] != "") & ~sums[top] & (column in never_blank)
        )
        if (
            column == area != never_blank[0]
        ):  # a total is its county's, but its area's only if each area has one
            closing = guessed & sums & ~np.roll(sums, 1)
            guessed &= ~sums | (closing & (closing.sum() >= ((text != "") & ~sums).sum()))
        if guessed.any():
            journal.report(
                inventory_labels_filled_down(table.path.name, column, line_numbers(table.lines[guessed]))
            )
        table = table.with_column(column, pd.Series(np.where(merged | guessed, text[top], text)))
    return table


def _merged(path: Path, name: str | None) -> Iterator[tuple[tuple[int, str], int]]:
    """The first line and the text of each merged cell, and its last line."""
    for title, first, last, value in _merged_cells(read_bytes(path)):
        if name is None or name.casefold() == title.casefold():
            yield (first, str(value).strip().removesuffix(".0")), last


def _merged_cells(data: bytes) -> Iterator[tuple[str, int, int, object]]:
    if data.startswith(b"PK"):
        import openpyxl

        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, never values
            book = openpyxl.load_workbook(io.BytesIO(data), data_only=True)
        for sheet in book.worksheets:
            for span in sheet.merged_cells.ranges:
                yield sheet.title, span.min_row, span.max_row, sheet.cell(span.min_row, span.min_col).value
    else:
        import xlrd

        for sheet in xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO()):
            for first, end, column, _ in sheet.merged_cells:
                yield sheet.name, first + 1, end, sheet.cell_value(first, column)
