"""MOVES's pollutantIDs, for its inventories and for its rates."""

from collections.abc import Collection
from functools import cache

import pandas as pd

from pipeline import tables
from pipeline.diagnostics.inventory_sheets import (
    moves_pm_incomplete,
)
from pipeline.journal import Journal

POLLUTANT_ID = "pollutantID"
_PM_IDS = {"PM10": (100, 106, 107), "PM25": (110, 116, 117)}
_PM_PROCESSES = ("exhaust", "brake wear", "tyre wear")


@cache
def moves_pollutants() -> pd.DataFrame:
    """By pollutantID. Do not change it in place."""
    return tables.load("moves_pollutants.csv", index_col="pollutant_id", dtype={"quantity": str})


def check_pm_ids(ids: Collection[float], file: str, journal: Journal) -> None:
    """MOVES gives exhaust, brake wear and tyre wear as three pollutants, and a run may leave any out."""
    for quantity, due in _PM_IDS.items():
        lacking = {number: name for number, name in zip(due, _PM_PROCESSES, strict=True) if number not in ids}
        if 0 < len(lacking) < len(due):
            journal.report(moves_pm_incomplete(file, quantity, lacking))
