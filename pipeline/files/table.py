"""The one reader of CSV, Excel and DBF tables. docs/tables.md says what it takes and what it refuses."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self
from unicodedata import normalize

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.arrays import Bools, Floats, Ints, Objects
from pipeline.diagnostics.files import (
    table_comments_skipped,
    table_may_be_truncated,
    table_title_has_scale,
    table_title_skipped,
    workbook_sheet_chosen,
)
from pipeline.errors import InputError, Problems, some, suggest
from pipeline.files import numbers
from pipeline.files.rows import (
    TEXT,
    Rows,
    flags,
    has_text,
    is_dbf,
    is_workbook,
    like,
    read_sheets,
    split_rows,
)
from pipeline.files.text import may_be_cut, read_text
from pipeline.journal import Journal

_DELIMITERS = "\t;|,"  # on a tie the comma loses, since it is also a decimal mark
SCALE = re.compile(r"(?i)\b(thousand|million|billion)s?\b|\b(1,?000|000)'?s\b|\bx ?1,?000")
_MOST_PROBLEMS = 8  # reported for one column
_HEAD_LINES = 200  # how far down the header is looked for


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
            plain = numbers.plain_floats(filled)
            values[~empty] = numbers.to_floats(filled, self._decimal_mark(column)) if plain is None else plain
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


def name_key(name: str) -> str:
    """A name without case, spaces or punctuation, for comparing.

    >>> name_key("PM2.5") == name_key("pm2_5")
    True
    """
    return re.sub(r"[\W_]", "", normalize("NFKC", name).casefold())


def on_lines(lines: Any) -> str:
    """Line numbers, for a message."""
    lines = np.unique(lines)
    rest = f" and {len(lines) - 5:,} more" if len(lines) > 5 else ""
    return f"line{'s' * (len(lines) > 1)} {some(lines[:5])}{rest}"


def read_table(
    path: Path, journal: Journal, *, expect: Collection[str] = (), sheet: str | None = None
) -> Table:
    """Read a CSV, Excel or DBF table. ``expect`` holds likely column names, which tell the header from titles."""
    wanted = {name_key(name) for name in expect} - {""}
    if is_dbf(path):  # its first row is always the header
        rows, delimiter = read_sheets(path)[path.stem], ","
    elif is_workbook(path):
        rows, delimiter = _choose_sheet(path, wanted, sheet, journal), ","
    else:
        rows, delimiter = _split_text(path, wanted, journal)
    journal.used(path)
    header = [" ".join(name.split()) for name in rows.row(0)]
    if not any(header):
        raise InputError(f"{path}, line {rows.lines[0]}: has no column names. Put a row of them first.")
    body = _data_rows(rows, path, journal)
    _refuse_ragged(body, header, path)
    # A column with no name is kept only if it holds something.
    named = [(name, body.column(index), index) for index, name in enumerate(header)]
    kept = [(name or f"column {i + 1}", cells) for name, cells, i in named if name or has_text(cells).any()]
    return Table(path, [name for name, _ in kept], [cells for _, cells in kept], body.lines, delimiter == ",")


def _all_numbers(cells: pa.Array) -> bool:
    return bool((numbers.readable(cells, ".") | numbers.readable(cells, ",") | ~has_text(cells)).all())


def _find_header(head: Sequence[list[str]], wanted: set[str]) -> tuple[tuple[int, ...], int]:
    """How well the likeliest header among these rows fits (more is better), and its index."""
    live = [index for index, row in enumerate(head) if any(row)]
    data = [index for index in live if not head[index][0].startswith("#")]
    if not data:
        return (-1,), 0
    width, count = Counter(len(head[index]) for index in reversed(data)).most_common(1)[0]
    known = {index: len(wanted.intersection(map(name_key, head[index]))) for index in live}
    filled = {index: sum(map(bool, head[index])) for index in live}
    # A title fills fewer cells than the rows under it, even where it holds a likely word.
    usual = float(np.median([filled[index] for index in data]))
    full = [index for index in live if known[index] > 1 or (index in data and filled[index] > usual * 0.6)]
    best = max(full, key=lambda index: (known[index] if known[index] > 1 else 0, index in data, -index))
    if known[best] < 2:
        best = next((index for index in full if known[index]), best)
    return (known[best], count if width > 1 else 0, len(head[best]) == width, width), best


def _split_text(path: Path, wanted: set[str], journal: Journal) -> tuple[Rows, str]:
    """The rows from the header down, and the delimiter."""
    text = read_text(path)
    head = text.split("\n", _HEAD_LINES)[:_HEAD_LINES]
    found = {
        delimiter: _find_header([_split_line(line, delimiter) for line in head], wanted)
        for delimiter in _DELIMITERS
    }
    delimiter = max(found, key=lambda delimiter: found[delimiter][0][:3])
    fit, at = found[delimiter]
    if fit[0] < 0:
        raise InputError(f"{path}: is empty. It needs a row of column names, then the data.")
    if delimiter not in head[at]:  # a single column
        delimiter = ","
    _note_titles(path, head[:at], journal)
    if may_be_cut(text):
        journal.report(table_may_be_truncated(path.name))
    return split_rows(text[sum(len(line) + 1 for line in head[:at]) :], delimiter, path, at + 1), delimiter


def _split_line(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _choose_sheet(path: Path, wanted: set[str], name: str | None, journal: Journal) -> Rows:
    """The rows from the header down, of the named sheet or the one with the expected columns."""
    sheets = read_sheets(path)
    heads = {
        title: [rows.row(i) for i in range(min(len(rows), _HEAD_LINES))] for title, rows in sheets.items()
    }
    found = {title: _find_header(head, wanted) for title, head in heads.items()}
    fits = {title: fit[0] for title, (fit, _) in found.items() if fit[0] >= 0}
    if not fits:
        raise InputError(f"{path}: is empty. It needs a row of column names, then the data.")
    if name is None:
        chosen = [title for title, fit in fits.items() if fit >= min(max(fits.values()), 2)]
    elif not (chosen := [title for title in fits if title.casefold() == name.casefold()]):
        raise InputError(f"{path}: has no sheet '{name}' with data. Name one of {some(fits, 20)}.")
    if len(chosen) > 1:
        raise InputError(
            f"{path}: the sheets {some(chosen)} could each be the table. Hide or delete all but one "
            "(for an inventory, `sheet` can name it)."
        )
    title = chosen[0]
    if name is None and len(fits) > 1:
        journal.report(workbook_sheet_chosen(path.name, title, [other for other in fits if other != title]))
    at = found[title][1]
    _note_titles(path, [" ".join(row) for row in heads[title][:at]], journal)
    return sheets[title][at:]


def _note_titles(path: Path, above: list[str], journal: Journal) -> None:
    if titles := [number for number, line in enumerate(above, 1) if re.match(r"[^#]*\w", line)]:
        journal.report(table_title_skipped(path.name, titles))
    if scale := SCALE.search(" ".join(above)):
        journal.report(table_title_has_scale(path.name, scale[0]))


def _data_rows(rows: Rows, path: Path, journal: Journal) -> Rows:
    """The rows under the header, less empty ones, comments, repeats of the header and closing notes."""
    header, filled, first = rows.row(0), rows.filled(), rows.column(0)
    # "#N/A" or "#12" may start a row of data.
    other = like(first, "#.*") & (like(first, r"#+(\s.*)?") | (filled == 1) | (rows.widths != len(header)))
    for index in np.flatnonzero(flags(pc.equal(first, header[0])) & (filled == filled[0]))[1:]:
        other[index] |= rows.row(index) == header
    last = np.flatnonzero(filled > 1)[-1] if filled[0] > 2 else len(rows)
    closing = False
    for index in range(last + 1, len(rows)):
        cell = first[index].as_py()
        closing = closing or not filled[index] or bool(re.match(r"(?i)(source|note)s?\b|\*", cell))
        other[index] |= closing and bool(re.search(r"[^\W\d]{2}", cell))
    other[0] = False
    if other.any():
        journal.report(table_comments_skipped(path.name, np.unique(rows.lines[other]).tolist()))
    return rows[(filled > 0) & ~other][1:]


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
