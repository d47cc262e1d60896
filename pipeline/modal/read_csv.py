"""Reading the columns of a table of traces: a CSV or sheet of speeds, or SUMO's floating car data (FCD) as CSV."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from pipeline.arrays import Floats
from pipeline.errors import InputError
from pipeline.files.frames import without_nulls
from pipeline.files.table import Table, read_table
from pipeline.files.text import read_bytes, read_text
from pipeline.journal import Journal
from pipeline.modal.headings import Headings, headings, is_heading
from pipeline.modal.read_times import clock_seconds
from pipeline.modal.samples import TEXT_MEANINGS, Columns, Samples, samples_of

_USUAL_HEADINGS = (
    "second",
    "time",
    "speed",
    "speed_mph",
    "speed_kmh",
    "vehicle_id",
    "vehicle_speed",
    "lon",
    "lat",
)
# EPA's cycle files have a title. Some separate their two headings with a space, and their numbers with a tab.
_EPA_CYCLE_HEADINGS = re.compile(r"(?im)^(Test Time, secs) +(\w* ?Speed, \w+)\s*$")
_ENCODED_TEXT = pa.dictionary(pa.int32(), pa.string())


def read_csv(path: Path, journal: Journal) -> Samples:
    journal.used(path)
    head = read_bytes(path, 10_000).decode("utf-8-sig", errors="replace")
    if plain := _read_plain_csv(path, head):
        heads, columns = plain
        return samples_of(heads, columns, path.name, journal)
    if cycle := _EPA_CYCLE_HEADINGS.search(head):
        return frame_samples(_read_epa_cycle(path, *cycle.groups()), path.name, journal)
    if head.startswith("PAR1"):
        raise InputError(f"{path}: is Parquet. Save it as CSV; for SUMO, end --fcd-output in .csv or .xml.")
    table = without_nulls(read_table(path, journal, expect=_likely_headings(head)))
    heads = headings(table.columns, str(path))
    return samples_of(heads, _table_columns(table, heads.names), path.name, journal)


def frame_samples(frame: pd.DataFrame, source: str, journal: Journal) -> Samples:
    """A table in memory, with a CSV's columns. Its index counts as a column if it has a name, or holds times."""
    index_holds_times = frame.index.dtype.kind in "mM"
    if index_holds_times and frame.index.name is None:
        frame = frame.rename_axis("timestamp")
    frame = frame.reset_index([name for name in frame.index.names if name and name not in frame])
    heads = headings(list(map(str, frame.columns)), source)
    if frame.columns.duplicated().any():
        repeated = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"{source}: has two columns named '{repeated}'. Rename one.")
    names = list(heads.names.values())
    cells = [_as_text(frame[name]) for name in names]
    table = Table(Path(source), names, cells, np.arange(len(frame)) + 1)
    return samples_of(heads, _table_columns(table, heads.names), source, journal)


def _as_text(column: pd.Series) -> pa.Array:
    if column.dtype.kind == "m":  # durations
        column = column.dt.total_seconds()
    return pa.array(column.astype("string").fillna(""))


def _read_epa_cycle(path: Path, time_heading: str, speed_heading: str) -> pd.DataFrame:
    body = read_text(path).partition(speed_heading)[2]
    rows = [line.split(maxsplit=1) for line in body.splitlines() if line.split()]
    padded = [row if len(row) == 2 else [row[0], ""] for row in rows]
    return pd.DataFrame(padded, columns=[time_heading, speed_heading])


def _likely_headings(head: str) -> list[str]:
    """What the table reader should look for to find the row of headings, whichever the delimiter is."""
    cells = re.split(r"[\t;\r\n]", head) + re.split(r"[,\r\n]", head)
    return [*_USUAL_HEADINGS, *filter(is_heading, cells)]


def _read_plain_csv(path: Path, head: str) -> tuple[Headings, Columns] | None:
    """A well-formed CSV, read straight into numbers. None for anything else, which the table reader explains."""
    try:
        header = head.splitlines()[0]
        delimiter = max(",;\t", key=header.count)
        names = [name.strip('"') for name in header.split(delimiter)]
        heads = headings(names, path.name)
        types = {
            name: _ENCODED_TEXT if meaning in TEXT_MEANINGS else pa.float64()
            for meaning, name in heads.names.items()
        }
        table = pyarrow.csv.read_csv(
            path,
            parse_options=pyarrow.csv.ParseOptions(delimiter=delimiter),
            convert_options=pyarrow.csv.ConvertOptions(column_types=types, include_columns=list(types)),
        )
    except (InputError, IndexError, KeyError, OSError, pa.ArrowException):
        return None
    has_repeated_heading = len(set(names)) < len(names)
    if has_repeated_heading or not table.num_rows:
        return None

    columns = {}
    # One at a time, so that the table and its copy never both exist whole.
    for meaning, name in heads.names.items():
        columns[meaning] = table[name].combine_chunks()
        table = table.drop_columns(name)
        pa.default_memory_pool().release_unused()
    texts = [column.dictionary for meaning, column in columns.items() if meaning in TEXT_MEANINGS]
    if not all(pc.utf8_trim_whitespace(text).equals(text) for text in texts):
        return None
    return heads, columns


def _table_columns(table: Table, names: dict[str, str]) -> Columns:
    if not len(table):
        raise InputError(f"{table.path}: has no rows. Give one for each second.")
    table = replace(table, cells=[_without_dashes(cells) for cells in table.cells])
    columns = {}
    for meaning, name in names.items():
        if meaning in TEXT_MEANINGS:
            columns[meaning] = _encoded(table.text(name))
        elif meaning == "time":
            columns[meaning] = pa.array(_times(table, name), from_pandas=True)
        else:
            columns[meaning] = pa.array(table.numbers(name, blank=np.nan, negative=True), from_pandas=True)
    return columns


def _without_dashes(cells: pa.Array) -> pa.Array:
    """On-board diagnostics (OBD) loggers write a dash for a missing reading."""
    return pc.if_else(pc.equal(cells, "-"), pa.scalar("", cells.type), cells)


def _encoded(texts: pd.Series) -> pa.Array:
    index, distinct = pd.factorize(texts)
    return pa.DictionaryArray.from_arrays(index.astype(np.int32), pa.array(list(distinct), pa.string()))


def _times(table: Table, column: str) -> Floats:
    """Plain numbers as they are, and clock times in seconds."""
    text = table.text(column)
    if not text.str.contains(":").any():
        return table.numbers(column, blank=np.nan, negative=True)
    seconds = clock_seconds(text)
    table.refuse(
        np.isnan(seconds) & (text != "").to_numpy(dtype=bool),
        column,
        "is not a time. Give seconds, 07:30:05 or 2020-07-04 07:30:05",
    )
    return seconds
