"""The four kinds of value in an expression, as Arrow arrays: truths, numbers, text and dates."""

import sqlite3
from collections.abc import Mapping, Sequence
from contextlib import closing

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.arrays import Floats

Domains = Mapping[str, Sequence[str | None]]  # by column, the descriptions of the codes 0, 1, 2, ...

DATE = pa.timestamp("us")
_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"


def plain(cells: pa.Array) -> pa.Array:
    """A column as one of the four kinds, however its format stores it."""
    kind = cells.type
    if pa.types.is_dictionary(kind):
        return plain(cells.dictionary_decode())
    if pa.types.is_boolean(kind) or pa.types.is_null(kind):
        return cells
    if pa.types.is_integer(kind):
        return cells.cast(pa.int64(), safe=False)
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        # By way of text, a single-precision 0.1 stays 0.1.
        return from_floats(floats(cells if kind == pa.float64() else cells.cast(pa.string())))
    if pa.types.is_date(kind) or pa.types.is_timestamp(kind):
        return (pc.local_timestamp(cells) if getattr(kind, "tz", None) else cells).cast(DATE, safe=False)
    if pa.types.is_nested(kind) or "binary" in str(kind):
        cells = pa.array([None if cell is None else str(cell) for cell in cells.to_pylist()], pa.string())
    return pc.utf8_trim_whitespace(cells.cast(pa.string()))


def is_text(values: pa.Array) -> bool:
    return values.type == pa.string()


def floats(values: pa.Array) -> Floats:
    return values.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)


def from_floats(values: Floats) -> pa.Array:
    return pa.array(values + 0.0, mask=~np.isfinite(values))  # adding 0 turns -0 into 0


def is_blank(values: pa.Array) -> pa.Array:
    """A shapefile cannot tell empty text from a missing value, so neither does any format."""
    return pc.equal(values, "").fill_null(True) if is_text(values) else values.is_null()


def text(values: pa.Array) -> pa.Array:
    """Whole numbers have no decimal point, and a date at midnight has no time."""
    if values.type == DATE:
        return pc.replace_substring_regex(values.cast(pa.string()), r"( 00:00:00)?\.0+$", "")
    if pa.types.is_floating(values.type):
        whole = pc.and_(pc.equal(pc.floor(values), values), pc.less(pc.abs(values), 1e18))
        digits = values.cast(pa.int64(), safe=False).cast(pa.string())
        return pc.if_else(whole, digits, values.cast(pa.string()))
    return (values.cast(pa.int64()) if pa.types.is_boolean(values.type) else values).cast(pa.string())


def numbers_in(cells: pa.Array, *, leading: bool = False) -> pa.Array:
    """Text as numbers, missing where it is none. With ``leading``, '35 mph' is 35."""
    coded = cells.dictionary_encode()
    words = pc.utf8_lower(pc.utf8_trim_whitespace(coded.dictionary))
    for pattern, meaning in (("^true$", "1"), ("^false$", "0"), (r"^\+", "")):
        words = pc.replace_substring_regex(words, pattern, meaning)
    pattern = f"^(?P<n>{_NUMBER})" if leading else f"^(?P<n>{_NUMBER})$"
    found = pc.struct_field(pc.extract_regex(words, pattern), "n")
    whole = pc.all(pc.match_substring_regex(found, r"^-?\d{1,18}$")).as_py()  # a long id keeps every digit
    return (found.cast(pa.int64()) if whole else from_floats(floats(found))).take(coded.indices)


def dates_in(cells: pa.Array) -> pa.Array:
    """Text such as 2020-07-04 or 2020/07/04 12:00:00 as dates, missing where it is none."""
    written = pc.replace_substring(cells, "/", "-").to_pandas()
    dates = pd.to_datetime(written, format="ISO8601", errors="coerce", utc=True).dt.tz_localize(None)
    return pa.array(dates).cast(DATE, safe=False)


def iso_dates(cells: pa.Array) -> pa.Array:
    """Text with its dates in one spelling."""
    return pc.coalesce(text(dates_in(cells)), cells)


def described(codes: pa.Array, descriptions: Sequence[str | None]) -> pa.Array:
    """Each code's description, or the code itself where it has none."""
    at = pc.index_in(codes.cast(pa.int64()), pa.array(range(len(descriptions))))
    return pc.coalesce(pa.array(descriptions, pa.string()).take(at), text(codes))


def by_sqlite(function: str, arguments: Sequence[pa.Array]) -> pa.Array:
    """One of SQLite's functions, worked out once for each distinct set of arguments."""
    frame = pa.table(list(arguments), names=[f"a{n}" for n in range(len(arguments))]).to_pandas()
    group = frame.groupby(list(frame), dropna=False, sort=False).ngroup().to_numpy()
    first = np.unique(group, return_index=True)[1]
    names = ", ".join(frame)
    with closing(sqlite3.connect(":memory:")) as engine:
        engine.execute(f"CREATE TABLE t ({names})")
        rows = zip(*(values.take(first).to_pylist() for values in arguments), strict=True)
        engine.executemany(f"INSERT INTO t VALUES ({', '.join('?' * len(arguments))})", rows)
        try:
            found = engine.execute(f"SELECT {function}({names}) FROM t ORDER BY rowid").fetchall()
        except sqlite3.Error as error:
            raise ValueError(str(error)) from error
    return pa.array([value for (value,) in found]).take(group)
