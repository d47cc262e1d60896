"""Text for Fortran readers: names that cannot break their syntax, and lines built from whole arrays."""

import re
import textwrap
import unicodedata
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipeline.arrays import Floats, Ints

Texts = NDArray[np.bytes_]
ONE = 10**10  # units of the last decimal printed


def ascii_line(text: str) -> str:
    """One line of ASCII without the characters that quote, separate or start a comment.

    >>> ascii_line('Doña "Ana"; I-25!')
    'Dona Ana I-25'
    """
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.sub(r"""[^ -~]|["'!,;#\\]""", " ", text).split())


def wrapped(texts: Iterable[str], width: int) -> list[str]:
    return [line for text in texts for line in textwrap.wrap(ascii_line(text), width)]


def grid_word(name: str) -> str:
    """A grid's or projection's name as one field."""
    return re.sub(r"[^\w.+-]", "_", name, flags=re.ASCII)[:16]


def variable_names(names: Iterable[str], length: int = 16) -> dict[str, str]:
    """A different I/O API variable name for each name; those that are valid are kept.

    >>> list(variable_names(["PM2.5", "PM2_5", "71432"]).values())
    ['PM2_5_2', 'PM2_5', 'X71432']
    """
    wanted = {name: re.sub(r"[\W_]+", "_", name, flags=re.ASCII) for name in names}
    taken = {"TFLAG"}
    valid_first = sorted(wanted, key=lambda name: wanted[name] != name)
    for name in valid_first:
        stem = wanted[name] if wanted[name][:1].isalpha() else f"X{wanted[name]}"
        choice = stem[:length]
        count = 1
        while choice in taken:
            count += 1
            choice = f"{stem[: length - 1 - len(str(count))]}_{count}"
        taken.add(choice)
        wanted[name] = choice
    return wanted


def joined(*fields: Texts | bytes) -> Texts:
    """Each row's fields side by side. Short fields keep their padding of zero bytes until ``lines``."""
    arrays = [np.asarray(field) for field in fields]
    rows = np.empty(np.broadcast(*arrays).shape, dtype=[("", array.dtype) for array in arrays])
    for name, array in zip(rows.dtype.names or (), arrays, strict=True):
        rows[name] = array
    return rows.view(f"S{rows.itemsize}")


def lines(*fields: Texts | bytes) -> bytes:
    return joined(*fields, b"\n").tobytes().replace(b"\0", b"")


def column_texts(column: pd.Series, text: Callable[[Any], str] = str) -> Texts:
    """A column as text. ``text`` is called once for each distinct value."""
    index, distinct = pd.factorize(column)
    return np.array([text(value) for value in distinct], dtype="S")[index]


def integers(values: Ints) -> Texts:
    """Whole numbers of 0 or more, right-aligned after a blank."""
    width = len(str(values.max(initial=0))) + 1
    return np.strings.rjust(values.astype(f"S{width}"), width) if len(values) else np.array([], "S1")


def numbered(indices: Ints) -> Texts:
    """Indices as numbers from 1.

    >>> lines(numbered(np.array([0, 41, 99_999])))
    b'1\\n42\\n100000\\n'
    """
    upper, lower = np.divmod(indices + 1, 100_000)
    heads = np.array([b"%d" % n if n else b"" for n in range(upper.max(initial=0) + 1)])
    tails = _five_digits()[lower]
    return joined(heads[upper], np.where(upper > 0, tails, np.strings.lstrip(tails, b"0")))


def decimals(units: Ints) -> Texts:
    """``units / ONE``, which must be under 10, with ten decimals.

    >>> decimals(np.array([ONE, 25])).tolist()
    [b'1.0000000000', b'0.0000000025']
    """
    upper = units // 100_000
    whole = upper // 100_000
    heads = np.array([b"%d." % digit for digit in range(10)])
    return joined(
        heads[whole], _five_digits()[upper - whole * 100_000], _five_digits()[units - upper * 100_000]
    )


def scientific(values: Floats) -> Texts:
    """Numbers of 0 or more as ``%.10E`` prints them, to within one in the last digit.

    >>> scientific(np.array([0, 1234.5, 9.99999999999e-7])).tolist()
    [b'0.0000000000E+00', b'1.2345000000E+03', b'1.0000000000E-06']
    """
    # The nudge keeps a mantissa from rounding up to 10.
    powers = np.floor(np.log10(np.where(values > 0, values, 1.0)) + 3e-12).clip(-300, 300).astype(np.intp)
    every = np.arange(powers.min(initial=0), powers.max(initial=0) + 1)
    units = np.rint(values / (10.0**every)[powers - every[0]] * ONE).astype(np.int64)
    return joined(decimals(units), np.array([b"E%+03d" % power for power in every])[powers - every[0]])


@cache
def _five_digits() -> Texts:
    digits = np.indices((10,) * 5, dtype=np.uint8).reshape(5, -1).T + ord("0")
    return np.ascontiguousarray(digits).view("S5").ravel()
