"""The rows of SMOKE's text files: # starts a comment line, and ! a comment at a line's end."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.errors import InputError
from pipeline.files.rows import TEXT, Rows, split_lines, split_rows
from pipeline.files.table import Table


def smoke_rows(text: str, path: Path, first_line: int = 1, *, tabs: bool = False) -> tuple[Rows, str]:
    """The rows that hold data, and their delimiter. A tab is a blank unless ``tabs`` makes it a delimiter.

    SMOKE splits at every kind of delimiter at once. Here the first row chooses one, so that a decimal
    comma or a thousands separator cannot split a number unseen.
    """
    lines = pc.replace_substring_regex(split_lines(text), r'^\s*"?#.*', "")
    if "!" in text:
        lines = pc.replace_substring_regex(lines, r'^((?:[^"!]|"[^"]*")*)!.*', r"\1")
    if "'" in text:
        lines = pc.replace_substring_regex(lines, r"""'([^'",;]*)'""", r"\1")
    has_word = pc.match_substring_regex(lines, r"\w")
    first = lines[max(pc.index(has_word, True).as_py(), 0)].as_py()
    bare = re.sub(r'"[^"]*"', "", first)
    delimiter = max(";,\t" if tabs else ";,", key=bare.count)
    if bare.count(delimiter) < 2:
        delimiter = " "
        lines = pc.replace_substring_regex(pc.utf8_trim_whitespace(lines), r"\s+", " ")
    whole = pc.binary_join(pa.LargeListArray.from_arrays([0, len(lines)], lines), pa.scalar("\n", TEXT))
    rows = split_rows(whole[0].as_py(), delimiter, path, first_line)
    return rows[rows.filled() > 0], delimiter


def smoke_table(rows: Rows, delimiter: str, path: Path, fields: Mapping[str, int], widths: range) -> Table:
    """The named fields (counted from 1) of rows that must each have one of these ``widths``."""
    bad = np.flatnonzero((rows.widths < widths[0]) | (rows.filled(widths[-1]) > 0))
    if len(bad):
        due = widths[0] if len(widths) == 1 else f"{widths[0]} to {widths[-1]}"
        raise InputError(
            f"{path}, line {rows.lines[bad[0]]}: has {rows.widths[bad[0]]} fields where {due} are due, so "
            "the file is damaged, cut short or in another format. Copy it again, or correct the line."
        )
    cells = [rows.column(number - 1) for number in fields.values()]
    return Table(path, list(fields), cells, rows.lines, expects_point=delimiter in ", ")
