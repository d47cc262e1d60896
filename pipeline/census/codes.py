"""County codes (FIPS), however they were saved, and the ones that have changed."""

import re
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from pipeline import tables
from pipeline.arrays import Objects
from pipeline.errors import InputError, some
from pipeline.files.frames import digits

CODE_PAIRS = [(f"STATEFP{year}", f"COUNTYFP{year}") for year in ("", "20", "10", "00")] + [
    ("STATEA", "COUNTYA"),
    ("STATE", "COUNTY"),
]
_SPELLINGS = (
    re.compile(r"0*(\d{4,5})(?:[.,]0+)?"),  # zeros lost or added; saved as a decimal
    re.compile(r"(\d{1,2})[, \u00a0-](\d{3})(?:\.0+)?"),  # a thousands separator, or 13-121
    re.compile(r"0500000US(\d{5})"),  # data.census.gov
    re.compile(r"G(\d\d)0(\d{3})0"),  # NHGIS
)


def county_code(value: object) -> str | None:
    """Five digits, or None if the value is no US county code.

    >>> [county_code(value) for value in (1001, "1001.0", "001001", "1001.5")]
    ['01001', '01001', '01001', None]
    """
    text = str(value).strip()
    found = next((match for spelling in _SPELLINGS if (match := spelling.fullmatch(text))), None)
    return f"{int(''.join(found.groups())):05d}" if found else None


def county_codes(values: Any, source: str) -> Objects:
    """Each value as five-character text. ``source`` names the file and column, for messages."""
    index, distinct = pd.factorize(pd.Series(values), use_na_sentinel=False)
    codes = [county_code(value) for value in distinct]
    bad = [value for value, code in zip(distinct, codes, strict=True) if code is None]
    if bad:
        shown = some("a blank" if pd.isna(value) or value == "" else f"'{value}'" for value in bad)
        raise InputError(
            f"{source}: {shown} cannot be a county code. Give the state's two digits and then the "
            "county's three, such as 13121."
        )
    return np.array(codes, dtype=object)[index]


def selected_codes(values: Iterable[object], source: str) -> list[str]:
    """A choice of counties (five digits) and whole states (two), each once."""
    texts = [str(value).strip() for value in values]
    codes = [text.zfill(2) if re.fullmatch(r"[0-9]{1,2}", text) else county_code(text) for text in texts]
    if bad := [f"'{text}'" for text, code in zip(texts, codes, strict=True) if code is None]:
        raise InputError(f'{source}: {some(bad)} is no county or state code. Write it like "13121" or "13".')
    return list(dict.fromkeys(filter(None, codes)))


def county_change(fips: str) -> str:
    """A sentence on how this code was retired or came to be, or "" if it has not changed since 1990."""
    return " ".join(
        f"In {year}, {change}." for year, old, new, change in _changes() if fips in f"{old} {new}".split()
    )


@cache
def _changes() -> list[list[str]]:
    return tables.load("county_changes.csv", dtype=str, keep_default_na=False).to_numpy().tolist()


def joined_code(parts: pd.DataFrame, widths: Sequence[int]) -> pd.Series:
    """One code from its parts (state, county, ...), with their lost zeros put back."""
    padded = [
        digits(parts[name]).str.pad(width, fillchar="0") for name, width in zip(parts, widths, strict=True)
    ]
    return sum(padded[1:], padded[0])
