"""Finding the table in a file: its sheet or delimiter, its header under any titles, and its rows among comments."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.arrays import Bools, Ints
from pipeline.diagnostics.files import file_may_be_truncated, table_comments_skipped, workbook_sheet_chosen
from pipeline.errors import InputError, some
from pipeline.files.rows import Rows, flags, like, read_sheets, split_rows
from pipeline.files.text import may_be_cut, read_text
from pipeline.journal import Journal

CountExpected = Callable[[list[str]], int]  # how many of the expected column names a row holds

_DELIMITERS = "\t;|,"  # on a tie the comma loses, since it is also a decimal mark
_HEAD_LINES = 200  # how far down the header is looked for
_ENOUGH_NAMES = 2  # a title may hold one expected name by chance, but hardly two


class Layout(NamedTuple):
    rows: Rows  # from the header down
    titles: list[str]  # every line above the header
    delimiter: str = ","


class _Header(NamedTuple):
    """The likeliest header among a file's first rows."""

    row: int
    expected_names: int
    regular_rows: int  # that have the usual number of cells; 0 if that number is one
    has_usual_width: bool

    def fit(self) -> tuple[int, int, bool]:
        """For choosing a delimiter: the greater is the likelier."""
        return self.expected_names, self.regular_rows, self.has_usual_width


def text_layout(path: Path, count_expected: CountExpected, journal: Journal) -> Layout:
    """With the delimiter under which the header fits best."""
    text = read_text(path)
    head = text.split("\n", _HEAD_LINES)[:_HEAD_LINES]
    headers = {}
    for delimiter in _DELIMITERS:
        if header := _find_header([_split_line(line, delimiter) for line in head], count_expected):
            headers[delimiter] = header
    if not headers:
        raise _empty(path)
    delimiter = max(headers, key=lambda delimiter: headers[delimiter].fit())
    at = headers[delimiter].row
    if delimiter not in head[at]:  # a single column
        delimiter = ","
    if may_be_cut(text):
        journal.report(file_may_be_truncated(path.name))
    start = sum(len(line) + 1 for line in head[:at])
    return Layout(split_rows(text[start:], delimiter, path, at + 1), head[:at], delimiter)


def sheet_layout(path: Path, count_expected: CountExpected, name: str | None, journal: Journal) -> Layout:
    """Of the named sheet or the one with the expected columns."""
    sheets = read_sheets(path)
    headers = {}
    for title, rows in sheets.items():
        head = [rows.row(index) for index in range(min(len(rows), _HEAD_LINES))]
        if header := _find_header(head, count_expected):
            headers[title] = header
    title = _choose_sheet(path, headers, name)
    if name is None and len(headers) > 1:
        journal.report(
            workbook_sheet_chosen(path.name, title, [other for other in headers if other != title])
        )
    rows, at = sheets[title], headers[title].row
    return Layout(rows[at:], [" ".join(rows.row(index)) for index in range(at)])


def data_rows(rows: Rows, path: Path, journal: Journal) -> Rows:
    """The rows under the header, less empty ones, comments, repeats of the header and closing notes."""
    filled, first_cells = rows.filled(), rows.column(0)
    skipped = _comments(rows, first_cells, filled)
    skipped |= _repeated_headers(rows, first_cells, filled)
    skipped |= _closing_notes(first_cells, filled)
    skipped[0] = False
    if skipped.any():
        journal.report(table_comments_skipped(path.name, np.unique(rows.lines[skipped]).tolist()))
    return rows[(filled > 0) & ~skipped][1:]


def _find_header(head: Sequence[list[str]], count_expected: CountExpected) -> _Header | None:
    """None if the rows are all blank or comments."""
    not_blank = [index for index, row in enumerate(head) if any(row)]
    not_comments = [index for index in not_blank if not head[index][0].startswith("#")]
    if not not_comments:
        return None
    names = {index: count_expected(head[index]) for index in not_blank}
    filled = {index: sum(map(bool, head[index])) for index in not_blank}

    if has_enough := [index for index in not_blank if names[index] >= _ENOUGH_NAMES]:
        # The most names; on a tie, a row that is no comment; then the first.
        best = max(has_enough, key=lambda index: (names[index], index in not_comments))
    else:
        # A title fills fewer cells than the rows under it, even where it holds a likely word.
        usual = float(np.median([filled[index] for index in not_comments]))
        full = [index for index in not_comments if filled[index] > usual * 0.6]
        best = next((index for index in full if names[index]), full[0])

    widths = Counter(len(head[index]) for index in reversed(not_comments))  # on a tie, the last row's wins
    width, count = widths.most_common(1)[0]
    return _Header(best, names[best], count if width > 1 else 0, len(head[best]) == width)


def _split_line(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _choose_sheet(path: Path, headers: dict[str, _Header], name: str | None) -> str:
    if not headers:
        raise _empty(path)
    if name is None:
        most = max(header.expected_names for header in headers.values())
        needed = min(most, _ENOUGH_NAMES)
        chosen = [title for title, header in headers.items() if header.expected_names >= needed]
    else:
        chosen = [title for title in headers if title.casefold() == name.casefold()]
    if not chosen:
        raise InputError(f"{path}: has no sheet '{name}' with data. Name one of {some(headers, 20)}.")
    if len(chosen) > 1:
        raise InputError(
            f"{path}: the sheets {some(chosen)} could each be the table. Hide or delete all but one "
            "(for an inventory, `sheet` can name it)."
        )
    return chosen[0]


def _empty(path: Path) -> InputError:
    return InputError(f"{path}: is empty. It needs a row of column names, then the data.")


def _comments(rows: Rows, first_cells: pa.Array, filled: Ints) -> Bools:
    """A row of data may also start with #, as in "#N/A" or "#12", so a comment needs one more sign."""
    mark_stands_alone = like(first_cells, r"#+(\s.*)?")
    is_unlike_data = (filled == 1) | (rows.widths != rows.widths[0])
    return like(first_cells, "#.*") & (mark_stands_alone | is_unlike_data)


def _repeated_headers(rows: Rows, first_cells: pa.Array, filled: Ints) -> Bools:
    header = rows.row(0)
    starts_alike = flags(pc.equal(first_cells, header[0])) & (filled == filled[0])
    repeated = np.zeros(len(rows), dtype=bool)
    for index in np.flatnonzero(starts_alike)[1:]:
        repeated[index] = rows.row(index) == header
    return repeated


def _closing_notes(first_cells: pa.Array, filled: Ints) -> Bools:
    """Single cells of words under the last row of data, from a blank line or a "Source", "Note" or * on."""
    notes = np.zeros(len(filled), dtype=bool)
    if filled[0] <= 2:  # in so narrow a table, a single cell may be data
        return notes
    last_data = np.flatnonzero(filled > 1)[-1]
    has_begun = False
    for index in range(last_data + 1, len(filled)):
        cell = first_cells[index].as_py()
        if not filled[index] or re.match(r"(?i)(source|note)s?\b|\*", cell):
            has_begun = True
        notes[index] = has_begun and bool(re.search(r"[^\W\d]{2}", cell))
    return notes
