"""Rows that are totals of other rows, whether or not they say so."""

from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.arrays import ratio
from pipeline.diagnostics.inventory_overlaps import (
    BROAD_ROWS,
    Breadth,
    inventory_possible_totals,
    inventory_total_mismatch,
    inventory_totals_left_out,
)
from pipeline.errors import InputError
from pipeline.files.table import on_lines
from pipeline.inventory.entries import KEY, TOTAL, UNCHECKED, line_numbers
from pipeline.inventory.portions import portion
from pipeline.journal import Journal
from pipeline.roads.facilities import facilities
from pipeline.roads.facility_names import ALL_ROADS

_ROUNDING = 0.005  # how far a printed total may be from the sum of its rounded parts
_BY_CHANCE = 0.05  # of many rows, a few will come that close to a sum


def without_totals(rows: pd.DataFrame, path: Path, journal: Journal) -> pd.DataFrame:
    """One file's entries, less those that are marked as totals. Each total is checked against the rest."""
    says_total = pd.DataFrame(
        {key: rows[key].str.contains(TOTAL, regex=False) for key in ("fips", "facility", "part")}
    )
    is_total = says_total.any(axis=1)
    if not is_total.any():
        return rows
    total_area = rows["facility"].str.removeprefix(TOTAL).where(says_total["facility"])  # as in "Rural Total"
    rows = rows.assign(area=total_area.fillna(rows["facility"].map(facilities()["area"])))

    # A total adds up over each label in which it says Total or is blank, and must match its rows in the others.
    adds_over = (says_total | rows[list(says_total)].isin(["", "/"]))[is_total]
    adds_over = adds_over.assign(scc=rows["scc"] == "", area=~total_area.isin(["rural", "urban"]))
    details = rows[~is_total]
    for _, group in adds_over.groupby(list(adds_over)):
        keys = [key for key in adds_over if not group[key].iloc[0]]
        _check_totals(rows.loc[group.index], details, keys, path, journal)
    journal.report(inventory_totals_left_out(path.name, line_numbers(rows["line"][is_total])))
    return details.drop(columns="area")


def _check_totals(
    totals: pd.DataFrame, details: pd.DataFrame, keys: list[str], path: Path, journal: Journal
) -> None:
    sums = _sums(totals, details, keys)
    has_no_rows = np.isnan(sums) & (totals["value"] > 0)
    if has_no_rows.any():
        raise InputError(
            f"{path}, {on_lines(totals['line'][has_no_rows])}: is a total with no rows to add up. "
            "Remove it, or make it data: a blank county means the region, and "
            f"'{ALL_ROADS}' every facility type."
        )
    agrees = np.isclose(np.nan_to_num(sums), totals["value"], rtol=_ROUNDING)
    differs = ~agrees & (totals["facility"] != UNCHECKED).to_numpy()
    if differs.any():
        quantity, stated = totals[["quantity", "value"]][differs].iloc[0]
        summed = float(sums[differs][0])
        share = float(ratio(abs(stated - summed), details["value"][details["quantity"] == quantity].sum()))
        lines = line_numbers(totals["line"][differs])
        journal.report(inventory_total_mismatch(path.name, lines, quantity, float(stated), summed, share))


def check_unmarked_totals(rows: pd.DataFrame, path: Path, journal: Journal) -> None:
    """A row for the region, for all roads or for all vehicles may be a total that does not say so."""
    all_roads = (rows["facility"] == ALL_ROADS) & ((rows["scc"] == "") | rows["scc"].str.endswith("000"))
    rows = rows.assign(vehicle=rows["scc"].str[:6])
    kinds: list[tuple[Breadth, pd.Series, list[str]]] = [
        ("region", rows["fips"] == "", ["facility", "scc"]),
        ("roads", all_roads, ["fips", "vehicle"]),
        ("vehicles", rows["part"].str.contains(r"(?:^|/)(?:all[a-z]*)?/"), KEY[:3]),
    ]
    for breadth, is_broad, keys in kinds:
        if is_broad.all() or not is_broad.any():
            continue
        totals = rows[is_broad]
        sums = _sums(totals, rows[~is_broad], keys)
        same = np.isclose(sums, totals["value"], rtol=_ROUNDING) & (sums > 0)
        if same.sum() > _BY_CHANCE * (sums > 0).sum():
            raise InputError(
                f"{path}, {on_lines(totals['line'][same])}: a row {BROAD_ROWS[breadth]} equals the sum of other "
                "rows, so it seems to be their total. Remove it, or if it is further traffic, "
                "give it its own file."
            )
        # A county given once for a run of rows, as in a pivot table, matches no facility type.
        beside = ~np.isnan(sums if "fips" in keys else _sums(totals, rows[~is_broad], []))
        if beside.any():
            quantity, _, share = portion(rows, rows.index.isin(totals.index[beside]))
            lines = line_numbers(totals["line"][beside])
            journal.report(inventory_possible_totals(path.name, breadth, lines, quantity, share))


def _sums(totals: pd.DataFrame, rows: pd.DataFrame, keys: list[str]) -> np.ndarray:
    """For each total, the sum of the rows that share its quantity and these keys; NaN if none do."""
    keys = ["quantity", *keys]
    sums = rows.groupby(keys, as_index=False)["value"].sum()
    return totals[keys].merge(sums, how="left", on=keys)["value"].to_numpy()
