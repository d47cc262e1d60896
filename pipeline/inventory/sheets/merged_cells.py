"""Labels that a sheet gives once for a run of rows: merged cells, and what is left of them in a CSV."""

import io
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.arrays import Bools
from pipeline.diagnostics.inventory_sheets import inventory_labels_filled_down
from pipeline.files.rows import is_workbook
from pipeline.files.table import Table
from pipeline.files.text import read_bytes
from pipeline.inventory.entries import line_numbers
from pipeline.inventory.quantities import is_total
from pipeline.journal import Journal


class Grouping(NamedTuple):
    """The columns by which a sheet groups its rows. A blank in them has no meaning but "as above"."""

    county_name: str | None
    area: str | None  # urban or rural
    state: str | None
    year: str | None

    @property
    def columns(self) -> list[str]:
        return [column for column in self if column]


def filled_down(
    table: Table, labels: list[str], grouping: Grouping, sheet: str | None, journal: Journal
) -> Table:
    """The table with each merged label in all its rows, and with the blanks of the ``grouping`` filled from above."""
    with_blanks = [column for column in labels if 0 < (table.text(column) == "").sum() < len(table)]
    if not with_blanks:
        return table
    merge_ends = dict(_merged(table.path, sheet)) if is_workbook(table.path) else {}
    is_sum, is_grand_total = _total_rows(table, labels, grouping)
    for column in with_blanks:
        text = table.text(column).to_numpy()
        is_blank = text == ""
        above = np.maximum.accumulate(
            np.where(is_blank, 0, np.arange(len(table)))
        )  # the last row with a label
        merge_end = np.array(
            [merge_ends.get(key, 0) for key in zip(table.lines[above], text[above], strict=True)]
        )
        is_merged = is_blank & (table.lines <= merge_end)

        is_repeat = np.zeros(len(table), bool)
        if column in grouping.columns:
            has_label_above = ~is_blank[above] & ~is_sum[above]
            is_repeat = is_blank & ~is_merged & ~is_grand_total & has_label_above
        if column == grouping.area and column != grouping.columns[0]:
            is_repeat = _without_county_totals(is_repeat, is_sum, areas=(~is_blank & ~is_sum).sum())
        if is_repeat.any():
            journal.report(
                inventory_labels_filled_down(table.path.name, column, line_numbers(table.lines[is_repeat]))
            )
        table = table.with_column(column, pd.Series(np.where(is_merged | is_repeat, text[above], text)))
    return table


def _total_rows(table: Table, labels: list[str], grouping: Grouping) -> tuple[Bools, Bools]:
    """Which rows say Total in any label, and which are the total of a state, a year or the whole sheet."""
    is_sum, is_grand_total = np.zeros((2, len(table)), bool)
    for column in labels:
        says_total = table.convert(column, is_total).astype(bool)
        is_sum |= says_total
        is_grand_total |= table.text(column).str.contains(r"(?i)\bgrand\b.*total|^state.*total").to_numpy()
        if column in grouping.columns[1:] and column != grouping.area:  # the state or the year
            is_grand_total |= says_total
    return is_sum, is_grand_total


def _without_county_totals(is_repeat: Bools, is_sum: Bools, areas: int) -> Bools:
    """A total with a blank area is that of the area above only if each area ends in one. If not, it is a county's."""
    ends_an_area = is_repeat & is_sum & ~np.roll(is_sum, 1)
    if ends_an_area.sum() >= areas:
        return (is_repeat & ~is_sum) | ends_an_area
    return is_repeat & ~is_sum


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
