"""Rows that may count the same traffic twice, though none repeats another: other years, detail or codings."""

from pathlib import Path

import pandas as pd

from pipeline.diagnostics.inventory import inventory_years_differ
from pipeline.diagnostics.inventory_overlaps import (
    CodingDifference,
    FileDifference,
    inventory_codings_overlap,
    inventory_files_overlap,
)
from pipeline.errors import InputError, some
from pipeline.inventory.entries import TIMES, stated
from pipeline.inventory.portions import portion
from pipeline.journal import Journal
from pipeline.roads.facilities import facilities
from pipeline.roads.facility_names import ALL_ROADS


def refuse_years(rows: pd.DataFrame, path: Path) -> None:
    """Stop at one file that holds several years."""
    years = stated(rows["year"])
    if len(years) > 1:
        raise InputError(
            f"{path}: holds the years {some(years)}, which would be added up. Keep one year: "
            "[inventory] where can pick its rows, but other years' columns must be removed."
        )


def check_overlaps(rows: pd.DataFrame, journal: Journal) -> None:
    """Report files, or coding schemes, that describe the same county's traffic in different terms."""
    years = stated(rows["year"])
    if len(years) > 1:
        journal.report(inventory_years_differ(years))
    rows = rows.assign(has_scc=rows["scc"] != "")
    if rows["path"].nunique() > 1 or rows["run"].nunique() > 1:
        is_all_roads = rows["facility"] == ALL_ROADS  # as the NEI gives a county
        _check_files(rows, ["fips", "quantity"], is_all_roads, "road type", journal)
        _check_files(rows, ["fips", "quantity", "facility", "has_scc"], rows["detail"], "detail", journal)
    _check_codings(rows, journal)


def _check_files(
    rows: pd.DataFrame, keys: list[str], way: pd.Series, difference: FileDifference, journal: Journal
) -> None:
    """Files or MOVES runs that give the same ``keys``, each in its own ``way``, so that no row repeats another."""
    if way.nunique() < 2:
        return
    by_file = rows.assign(way=way).groupby([*keys, "path", "source", "run"], as_index=False)
    ways = by_file.agg(way=("way", "min"), value=("value", "sum"))
    overlaps = ways.groupby(keys)["way"].transform("nunique") > 1
    if not overlaps.any():
        return
    both = ways[overlaps]
    run = (" run " + both["run"]).where(both["run"] != "", "")
    files = list((both["source"] + run).unique())
    quantities, counties = list(both["quantity"].unique()), list(both["fips"].unique())
    journal.report(inventory_files_overlap(files, quantities, counties, difference, *portion(ways, overlaps)))


def _check_codings(rows: pd.DataFrame, journal: Journal) -> None:
    """A county's road type that is given in two ways, in one file or in several."""
    by_facility = facilities().reindex(rows["facility"].unique())
    may_mix_schemes = by_facility["scheme"].nunique() > 1 or (rows["finer"] == "freeway").any()
    period_codings = {time: rows[time] > 0 for time in TIMES} | {"is_monthly": rows["period"] == "month"}
    if rows["has_scc"].nunique() > 1:
        _check_coding(rows, "facility", {"has_scc": rows["has_scc"]}, "scc", journal)
    if any(coding.nunique() > 1 for coding in period_codings.values()):
        _check_coding(rows, "facility", period_codings, "period", journal)
    if may_mix_schemes:
        # HPMS's rural freeways take a MOVES type, since the legacy scheme has none, but come with legacy types.
        scheme = rows["facility"].map(by_facility["scheme"]).mask(rows["finer"] == "freeway", "legacy")
        rows = rows.assign(moves_road=rows["facility"].map(by_facility["moves_road"]))
        _check_coding(rows, "moves_road", {"scheme": scheme}, "scheme", journal)


def _check_coding(
    rows: pd.DataFrame,
    road: str,
    coding: dict[str, pd.Series],
    difference: CodingDifference,
    journal: Journal,
) -> None:
    """Report any county, quantity and ``road`` whose rows differ in their ``coding``."""
    keys = ["fips", "quantity", road]
    codings = rows.assign(**coding).drop_duplicates([*keys, *coding])
    second_codings = codings[codings.duplicated(keys)]
    if len(second_codings):
        fips, facility, quantity = second_codings[["fips", "facility", "quantity"]].iloc[0]
        affected = pd.MultiIndex.from_frame(rows[keys]).isin(pd.MultiIndex.from_frame(second_codings[keys]))
        share = portion(rows, affected, quantity).share
        journal.report(inventory_codings_overlap(quantity, facility, fips, difference, share))
