"""The one reader of CSV, Excel and DBF tables. docs/tables.md says what it takes and what it refuses."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, Self
from unicodedata import normalize

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.arrays import Bools, Floats, Ints, Objects
from pipeline.diagnostics import wording
from pipeline.diagnostics.files import table_title_has_scale, table_title_skipped
from pipeline.errors import InputError, Problems, some, suggest
from pipeline.files import numbers
from pipeline.files.rows import TEXT, Rows, has_text, is_dbf, is_workbook, like, read_sheets
from pipeline.files.table_layout import Layout, data_rows, sheet_layout, text_layout
from pipeline.journal import Journal

SCALE = re.compile(r"(?i)\b(thousand|million|billion)s?\b|\b(1,?000|000)'?s\b|\bx ?1,?000")
_MOST_PROBLEMS = 8  # reported for one column


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of text. Names match in any letter case, and with any spaces or punctuation."""

    path: Path
    columns: list[str]
    cells: list[pa.Array]
    lines: Ints  # each row's line in the file
    expects_point: bool = True  # false where the delimiter leaves the decimal mark open

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, *names: str) -> str | None:
        """The table's own spelling of the first of these columns that it has."""
        for name in names:
            for fold in (str.casefold, name_key):
                found = [column for column in self.columns if fold(column) == fold(name)]
                if len(found) > 1:
                    raise InputError(
                        f"{self.path}: {len(found)} columns are named '{found[0]}'. Rename all but one."
                    )
                if found:
                    return found[0]
        return None

    def require(self, *names: str) -> str:
        """As ``find``, but an InputError if the table has none of them."""
        if (column := self.find(*names)) is None:
            others = f" (or {some(names[1:])})" if names[1:] else ""
            raise InputError(
                f"{self.path}: has no column '{names[0]}'{others}. Its columns are {some(self.columns, 20)}. "
                f"Add the column, or rename one.{suggest(names[0], self.columns)}"
            )
        return column

    def take(self, rows: Bools) -> Self:
        """The table with only these rows."""
        if np.all(rows):
            return self
        return replace(self, cells=[cells.filter(rows) for cells in self.cells], lines=self.lines[rows])

    def with_column(self, name: str, text: pd.Series) -> Self:
        """The table with this column added, or put in place of the one of that name."""
        kept = [index for index, column in enumerate(self.columns) if column != name]
        cells = [*(self.cells[index] for index in kept), pa.array(text.to_numpy(), TEXT)]
        return replace(self, columns=[*(self.columns[index] for index in kept), name], cells=cells)

    def text(self, column: str) -> pd.Series:
        """Trimmed text, "" where blank, without the guards that keep leading zeros in a spreadsheet."""
        cells = self._cells(column)
        if any(pc.any(pc.starts_with(cells, guard)).as_py() for guard in "'="):
            cells = pc.replace_substring_regex(cells, r"""^(?:="(.*)"|'(\d+))$""", r"\1\2")
        return cells.to_pandas().rename(column)

    def numbers(self, column: str, *, blank: float | None = None, negative: bool = False) -> Floats:
        """Finite numbers. Blank cells are refused unless ``blank`` gives their value."""
        cells = self._cells(column)
        empty = ~has_text(cells)
        values = np.zeros(len(self))
        if not empty.all():
            filled = cells.filter(~empty)
            found = numbers.plain_floats(filled)
            if found is None:
                found = numbers.to_floats(filled, self._decimal_mark(column))
            values[~empty] = found
        self.refuse(~np.isfinite(values), column, "is not a number. Write a plain one, such as 1234.5")
        if not negative:
            self.refuse(values < 0, column, "is negative. Correct it, or remove the row")
        if blank is None:
            self.refuse(empty, column, "is blank. Give a number (0 for none), or remove the row")
        return np.where(empty, blank or 0.0, values) + 0.0  # adding 0 turns -0 into 0

    def convert(self, column: str, meaning: Callable[[str], Any]) -> Objects:
        """Each cell's ``meaning``, found once for each distinct text. Its ValueError says what is wrong."""
        index, distinct = pd.factorize(self.text(column))
        values = np.empty(len(distinct), dtype=object)
        problems = Problems()
        for number, text in enumerate(distinct):
            try:
                values[number] = meaning(text)
            except ValueError as error:
                with problems.gather():
                    self.refuse(index == number, column, str(error))
                if len(problems.found) == _MOST_PROBLEMS:
                    break
        problems.raise_any()
        return values[index]

    def refuse(self, bad: Any, column: str, why: str) -> None:
        """Raise if any row is ``bad``, naming file, line, column and value. ``why`` follows the value."""
        rows = np.flatnonzero(bad)
        if len(rows):
            value = self._cells(column)[rows[0]].as_py()
            more = f" Likewise {on_lines(self.lines[rows[1:]])}." if len(rows) > 1 else ""
            why += "" if why.endswith((".", "?")) else "."
            shown = repr(value[:60]) if value else "the cell"
            raise InputError(
                f"{self.path}, line {self.lines[rows[0]]}, column '{column}': {shown} {why}{more}"
            )

    def _cells(self, column: str) -> pa.Array:
        return self.cells[self.columns.index(self.require(column))]

    def _decimal_mark(self, column: str) -> str:
        """The mark that the column itself shows, or else the one that the rest of the file does."""
        cells = self._cells(column)
        shown = numbers.marks_shown(cells)
        if len(shown) > 1:
            both = " but ".join(f"line {self.lines[row]} has '{cells[row]}'" for row in shown.values())
            raise InputError(
                f"{self.path}, column '{column}': mixes decimal points and decimal commas: {both}. "
                "Write every number the same way."
            )
        if shown:
            return next(iter(shown))
        unclear = numbers.ambiguous(cells)
        if not unclear.any():
            return "."
        marks = {mark for other in self.cells if _all_numbers(other) for mark in numbers.marks_shown(other)}
        has_point, has_comma = (like(cells, f".*[{mark}].*").any() for mark in ".,")
        if self.expects_point and (not has_comma or (not has_point and numbers.grouped_counts(cells))):
            marks.add(".")
        self.refuse(
            unclear & (len(marks) != 1),
            column,
            "is ambiguous: nothing in the file tells whether its mark is a decimal mark or a thousands "
            "separator. Save the numbers without separators, or with other than three decimals",
        )
        return marks.pop()


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """A name without case, spaces or punctuation, for comparing.

    >>> name_key("PM2.5") == name_key("pm2_5")
    True
    """
    return re.sub(r"[\W_]", "", normalize("NFKC", name).casefold())


def on_lines(lines: Any) -> str:
    """Line numbers, each once and in order, for a message."""
    return wording.on_lines(np.unique(lines).tolist())


def read_table(
    path: Path, journal: Journal, *, expect: Collection[str] = (), sheet: str | None = None
) -> Table:
    """Read a CSV, Excel or DBF table. ``expect`` holds likely column names, which tell the header from titles."""
    wanted = {name_key(name) for name in expect} - {""}

    def count_expected(row: list[str]) -> int:
        return len(wanted.intersection(map(name_key, row)))

    if is_dbf(path):  # its first row is always the header
        layout = Layout(read_sheets(path)[path.stem], titles=[])
    elif is_workbook(path):
        layout = sheet_layout(path, count_expected, sheet, journal)
    else:
        layout = text_layout(path, count_expected, journal)
    journal.used(path)
    _report_titles(path, layout.titles, journal)
    rows = layout.rows
    header = [" ".join(name.split()) for name in rows.row(0)]
    if not any(header):
        raise InputError(f"{path}, line {rows.lines[0]}: has no column names. Put a row of them first.")
    body = data_rows(rows, path, journal)
    _refuse_ragged(body, header, path)
    names, columns = [], []
    for index, name in enumerate(header):
        cells = body.column(index)
        if name or has_text(cells).any():  # a column with no name is kept only if it holds something
            names.append(name or f"column {index + 1}")
            columns.append(cells)
    return Table(path, names, columns, body.lines, expects_point=layout.delimiter == ",")


def _all_numbers(cells: pa.Array) -> bool:
    return bool((numbers.readable(cells, ".") | numbers.readable(cells, ",") | ~has_text(cells)).all())


def _report_titles(path: Path, titles: list[str], journal: Journal) -> None:
    if lines := [number for number, line in enumerate(titles, 1) if re.match(r"[^#]*\w", line)]:
        journal.report(table_title_skipped(path.name, lines))
    if scale := SCALE.search(" ".join(titles)):
        journal.report(table_title_has_scale(path.name, scale[0]))


def _refuse_ragged(body: Rows, header: list[str], path: Path) -> None:
    named = max(index for index, name in enumerate(header) if name) + 1
    # Spare delimiters may end the rows, if all have them: on one row they may be cells pushed along.
    even = len(body) and body.widths.min() == body.widths.max() >= named
    bad = body.filled(len(header)) > 0 if even else body.widths != len(header)
    if bad.any():
        row = int(bad.argmax())
        if body.widths[row] > len(header):
            remedy = "Put quotes around any value that holds the delimiter, such as 1,234"
        elif row == len(body) - 1:
            remedy = "The file seems cut short: copy it again, or complete or remove that line"
        else:
            remedy = "Give every row a cell, if only an empty one, for each column"
        more = f" Likewise {on_lines(body.lines[bad][1:])}." if bad.sum() > 1 else ""
        raise InputError(
            f"{path}, line {body.lines[row]}: has {body.widths[row]} cells ({some(body.row(row), 8)[:120]}) "
            f"under {len(header)} column names. {remedy}.{more}"
        )
