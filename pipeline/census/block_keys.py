"""The codes by which Census and NHGIS files name a block, and its county."""

import re
from collections.abc import Callable, Collection

import numpy as np
import pandas as pd

from pipeline.arrays import Objects
from pipeline.census.codes import CODE_PAIRS, joined_code
from pipeline.files.frames import digits

KEYS = ("GEOID20", "GEOID10", "GEOID", "BLOCKID10", "BLKIDFP00", "STFID", "GEO_ID", "GEOCODE", "GISJOIN")
_COUNTIES = ("FIPSSTCO", "FIPS", "COUNTY_FIPS")
_PARTS = {  # a key's parts after the county, and their widths
    ("TRACT", "TRACTA", "TRACTCE"): 6,
    ("BLOCK", "BLOCKA", "BLOCKCE"): 4,
}

Finder = Callable[..., str | None]  # the file's spelling of the first of some names that it has


def county_columns(find: Finder) -> list[list[str]]:
    """The columns, alone or as state and county, that may give a block's county, likeliest first."""
    pairs = [[find(state), find(county)] for state, county in CODE_PAIRS]
    singles = [[find(name)] for name in (*_COUNTIES, *KEYS)]
    return [[name for name in names if name] for names in pairs + singles if all(names)]


def counties_in(rows: pd.DataFrame, known: Collection[str], *, named: bool) -> Objects | None:
    """Each row's county code, "" where blank; None if the columns hold something else.

    ``named`` says that the user chose the column, and so vouches for it.
    """
    if rows.shape[1] == 2:
        codes = joined_code(rows, (2, 3)).replace("00000", "")
        if codes.str.len().max() > 5:
            return None
    else:
        keys = plain_keys(rows.iloc[:, 0], known)
        longest = keys.str.len().max()
        # Five digits under a general name may as well be a ZIP code, and seven a place.
        doubtful = not named and str(rows.columns[0]).upper() in KEYS
        if longest < 11 and (longest != 5 or doubtful):
            return None
        codes = keys.str[:5]
    index, distinct = pd.factorize(codes)
    if not all(re.fullmatch(r"(\d{5})?", code) for code in distinct) or not any(distinct):
        return None
    return np.asarray(distinct, dtype=object)[index]


def plain_keys(values: pd.Series, known: Collection[str] = ()) -> pd.Series:
    """Keys as state, county, tract and block run together, with a lost leading zero put back."""
    keys = digits(values)
    if not keys.str.isdigit().all():
        keys = keys.str.replace(r"^\d{7}US|\.0+$", "", regex=True)
        keys = keys.str.replace(r"^G(\d\d)0(\d{3})0(.*)$", r"\1\2\3", regex=True)
        if digits(values).str.startswith("G").any():  # a 1990 GISJOIN has no fixed length, and lost nothing
            return keys
    length = keys.str.len()
    short = length.isin((4, 10, 14))
    if (length == 11).any():  # a tract, or a block group of one of the first nine states
        eleven = keys[length == 11]
        known_as_groups = ("0" + eleven.str[:4]).isin(known).sum()
        known_as_tracts = eleven.str[:5].isin(known).sum()
        if (length == 12).any() or known_as_groups > known_as_tracts:
            short |= length == 11
    return keys.mask(short, "0" + keys) if short.any() else keys


def key_parts(find: Finder) -> dict[str, int]:
    """The columns from which a block's key can be put together, with their widths; empty if some are missing."""
    pair = next((names for names in county_columns(find) if len(names) == 2), None)
    rest = {find(*names): width for names, width in _PARTS.items()}
    if pair is None or None in rest:
        return {}
    return {pair[0]: 2, pair[1]: 3} | {name: width for name, width in rest.items() if name}
