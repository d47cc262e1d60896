"""What the NEI lacks for the run's counties, and how much of it was split by VMT."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pipeline.arrays import Bools, Ints
from pipeline.diagnostics.nei import (
    nei_counties_from_other_files,
    nei_counties_missing,
    nei_county_without_vmt,
    nei_source_type_without_vmt,
    nei_split_by_vmt,
)
from pipeline.errors import InputError, some
from pipeline.inventory.nei.counties import refuse_newer
from pipeline.inventory.nei.road_types import COUNTY_VMT, NO_VMT, OWN_VMT, source_types
from pipeline.journal import Journal


def check_county_rows(
    tables: Mapping[str, pd.DataFrame], fips: Any, given: Collection[str], files: str, journal: Journal
) -> None:
    """Report the counties that the emissions or the VMT lack. Other files have rows for those ``given``."""
    absent = {what: np.delete(fips, rows["county"].unique()) for what, rows in tables.items()}
    lacking = {what: [code for code in codes if code not in given] for what, codes in absent.items()}
    refuse_newer({code for codes in lacking.values() for code in codes})
    if tables and all(len(codes) == len(fips) for codes in lacking.values()):
        raise InputError(
            f"{files}: no rows for county {some(fips)}. The NEI covers the states, DC and Puerto Rico. Check "
            "[counties] select and [inventory] quantities, or give [inventory] another file as its path."
        )
    for what, codes in lacking.items():
        if codes:
            journal.report(nei_counties_missing(files, what, codes, len(fips)))
        if elsewhere := [code for code in absent[what] if code in given]:
            journal.report(nei_counties_from_other_files(files, what, elsewhere))


def report_vmt_split(
    emissions: pd.DataFrame,
    basis: Ints,
    fips: Sequence[str],
    quantities: Sequence[str],
    *,
    has_vmt: bool,
    journal: Journal,
) -> None:
    """Say how much of the emissions was split by which VMT. ``basis`` is from ``place``."""
    totals = np.bincount(emissions["quantity"], emissions["value"], len(quantities))
    found = sorted(
        np.flatnonzero(totals).tolist(), key=lambda number: quantities[number] not in ("NOX", "VOC")
    )

    def shares(rows: Bools) -> dict[str, float]:
        """Of two pollutants that the rows have."""
        part = np.bincount(emissions["quantity"][rows], emissions["value"][rows], len(quantities))
        present = [number for number in found if part[number]]
        return {quantities[number]: float(part[number] / totals[number]) for number in present[:2]}

    def counties(rows: Bools) -> list[str]:
        return [fips[number] for number in emissions["county"][rows].unique()]

    by_county_vmt, without_vmt = basis == COUNTY_VMT, basis == NO_VMT
    if affected := shares(by_county_vmt | (basis == OWN_VMT)):
        journal.report(nei_split_by_vmt(affected))
    if affected := shares(by_county_vmt):
        types = np.unique(source_types(emissions[by_county_vmt])).tolist()
        journal.report(nei_source_type_without_vmt(types, counties(by_county_vmt), affected))
    if affected := shares(without_vmt):
        journal.report(nei_county_without_vmt(counties(without_vmt), affected, has_vmt))
