"""Facility types, and the units in which quantities are reported."""

from functools import cache

import pandas as pd

from pipeline import tables

GRAMS_PER_TON = 907_184.74  # short ton
METRES_PER_MILE = 1_609.344


@cache
def facilities() -> pd.DataFrame:
    """One row per facility type, indexed by name. ``f_systems`` holds tuples. Do not change it in place."""
    table = tables.load("facilities.csv", index_col="facility", dtype=str, keep_default_na=False)
    return table.assign(
        moves_road=table["moves_road"].astype(int),
        f_systems=[tuple(map(int, text.split())) for text in table["f_systems"]],
    )


def unit_of(quantity: str) -> str:
    return "miles/yr" if quantity == "VMT" else "tons/yr"
