"""Rows that would count the same traffic twice: totals, duplicates and several years."""

from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.errors import InputError, some
from pipeline.files.table import on_lines
from pipeline.inventory.entries import KEY, TOTAL
from pipeline.journal import Journal
from pipeline.roads.facilities import facilities
from pipeline.roads.facility_names import ALL_ROADS

_ROUNDING = 0.005  # how far a printed total may be from the sum of its rounded parts


def without_totals(rows: pd.DataFrame, path: Path, journal: Journal) -> pd.DataFrame:
    """One file's entries, less those that call themselves totals. Each is checked against the rest."""
    spans = pd.DataFrame(
        {key: rows[key].str.contains(TOTAL, regex=False) for key in ("fips", "facility", "part")}
    )
    total = spans.any(axis=1)
    if not total.any():
        return rows
    # A total's blank labels are covered too.
    spans = (spans | rows[list(spans)].isin(["", "/"]))[total].assign(scc=rows["scc"] == "")
    for _, group in spans.groupby(list(spans)):
        totals = rows.loc[group.index]
        sums = _sums(totals, rows[~total], [key for key in spans if not group[key].iloc[0]])
        if (alone := np.isnan(sums)).any():
            raise InputError(
                f"{path}, {on_lines(totals['line'][alone])}: is a total with no rows to add up. "
                "Remove it, or make it data: a blank county means the region, and "
                f"'{ALL_ROADS}' every facility type."
            )
        if (off := ~np.isclose(sums, totals["value"], rtol=_ROUNDING)).any():
            first = totals[off].iloc[0]
            journal.warn(
                f"{path.name}: the total on {on_lines(totals['line'][off])} is not the sum of the "
                f"rows ({first['quantity']}: {first['value']:,.6g} against "
                f"{sums[off][0]:,.6g}). Are rows missing?"
            )
    journal.note(f"{path.name}: left out the totals on {on_lines(rows['line'][total])}.")
    return rows[~total]


def check_unmarked_totals(rows: pd.DataFrame, path: Path, journal: Journal) -> None:
    """A row for the region, for all roads or for all vehicles may be a total that does not say so."""
    all_roads = (rows["facility"] == ALL_ROADS) & ((rows["scc"] == "") | rows["scc"].str.endswith("000"))
    rows = rows.assign(vehicle=rows["scc"].str[:6])
    for what, wide, keys in (
        ("with no county", rows["fips"] == "", ["facility", "scc"]),
        ("for all roads", all_roads, ["fips", "vehicle"]),
        ("for all vehicles or fuels", rows["part"].str.contains(r"(?:^|/)(?:all[a-z]*)?/"), KEY[:3]),
    ):
        if wide.all() or not wide.any():
            continue
        totals = rows[wide]
        sums = _sums(totals, rows[~wide], keys)
        if (same := np.isclose(sums, totals["value"], rtol=_ROUNDING) & (sums > 0)).any():
            raise InputError(
                f"{path}, {on_lines(totals['line'][same])}: a row {what} equals the sum of other "
                "rows, so it seems to be their total. Remove it, or if it is further traffic, "
                "give it its own file."
            )
        # A county given once for a run of rows, as in a pivot table, matches no facility type.
        beside = ~np.isnan(sums if "fips" in keys else _sums(totals, rows[~wide], []))
        if beside.any():
            journal.warn(
                f"{path.name}: rows {what}, on {on_lines(totals['line'][beside])}, are added to the "
                "more detailed rows. Remove them if those hold the same traffic."
            )


def _sums(totals: pd.DataFrame, rows: pd.DataFrame, keys: list[str]) -> np.ndarray:
    """For each total, the sum of the rows that share its quantity and these keys; NaN if none do."""
    keys = ["quantity", *keys]
    sums = rows.groupby(keys, as_index=False)["value"].sum()
    return totals[keys].merge(sums, how="left", on=keys)["value"].to_numpy()


def refuse_years(rows: pd.DataFrame, path: Path) -> None:
    if len(years := sorted(set(rows["year"].unique()) - {""})) > 1:
        raise InputError(f"{path}: holds the years {some(years)}, which would be added up. Keep one year.")


def check_duplicates(rows: pd.DataFrame, journal: Journal, *, add: bool) -> None:
    """Refuse repeats, within a file or between files, unless told to ``add`` them."""
    rows = rows[rows.duplicated(KEY, keep=False)]
    source = rows.groupby(KEY).ngroup()
    prefixed = (rows["process"] != "").groupby(source).transform("any")
    files = rows.groupby(source)["path"].transform("nunique")
    twice = rows.duplicated([*KEY, "part", "process"], keep=False) | (prefixed & (rows["process"] == ""))
    twice |= (files > 1) & (rows["part"].str.strip("/|") == "") & (rows["process"] == "")
    if not twice.any():
        for file in rows["source"].unique():
            journal.note(
                f"{file}: added up rows that differ only in vehicle, process, month, link or the like."
            )
        return
    same = rows[source == source[twice].iloc[0]]
    fips, facility, scc, quantity = same[KEY].iloc[0]
    places = " and ".join(f"{path}, {on_lines(of['line'])}" for path, of in same.groupby("path"))
    others = source[twice].nunique() - 1
    fault = (
        f"{places}: {quantity} for {f'county {fips}' if fips else 'no county (a blank or merged cell)'} and "
        f"{f'SCC {scc}' if scc else facility} is given more than "
        f"once{f', as are {others:,} more' * bool(others)}."
    )
    if not add:
        raise InputError(f'{fault} Remove the repeats, or set [inventory] duplicates = "add" to add them up.')
    journal.note(f"{fault} The repeats were added up.")


def warn_of_overlaps(rows: pd.DataFrame, journal: Journal) -> None:
    """Files, or coding schemes, that describe the same county's traffic in different terms."""
    if len(years := sorted(set(rows["year"].unique()) - {""})) > 1:
        journal.warn(f"[inventory]: the files are for different years, {some(years)}.")
    kinds = rows[["fips", "facility", "quantity"]].assign(coded=rows["scc"] != "").drop_duplicates()
    kinds = kinds.join(facilities()[["scheme", "moves_road"]], on="facility")
    for same, differ, how in (
        ("facility", "coded", "by SCC and by name"),
        ("moves_road", "scheme", "by legacy and by MOVES road type"),
    ):
        keys = ["fips", "quantity", same]
        ways = kinds.drop_duplicates([*keys, differ])
        if len(both := ways[ways.duplicated(keys)]):
            fips, facility, quantity = both[["fips", "facility", "quantity"]].iloc[0]
            journal.warn(
                f"[inventory]: {quantity} on {facility} in {fips or 'the region'} is given both {how}, and "
                "the two are added up. Check that they are different traffic."
            )
