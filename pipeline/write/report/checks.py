"""Surrogates that deserve a look: gap-filled, summing short of 1, or mostly in one cell."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from pipeline.diagnostics.wording import label_of
from pipeline.surrogates.weights import Surrogate
from pipeline.units import display_unit, display_weight
from pipeline.write.fields import surrogate_title
from pipeline.write.report.numbers import amount, count, share
from pipeline.write.report.page import Column, Page, Table

SHORT_OF_ONE = 1 - 1e-6
MOST_IN_ONE_CELL = 0.5
SMALL_COUNTY_CELLS = 4  # in a county of less area, one cell may well hold most of anything


def section(page: Page) -> dict[str, Any] | None:
    surrogates = page.result.surrogates
    if not surrogates or not len(page.result.counties):
        return None
    pairs = pd.concat([_by_county(page, surrogate) for surrogate in surrogates.values()], ignore_index=True)
    pairs, carried = _with_mass(page, pairs)
    pairs["short"] = pairs["sum"] < SHORT_OF_ONE
    pairs["concentrated"] = (pairs["largest"] > MOST_IN_ONE_CELL) & (pairs["cells"] >= SMALL_COUNTY_CELLS)

    def table(flag: str, *details: tuple[str, str, Any, str]) -> Table:
        rows = pairs[pairs[flag]]
        keys = [("County", "county", str, ""), ("Surrogate", "surrogate", str, "")]
        listed: list[tuple[str, str, Any, str]] = [*keys, *details, *carried]
        columns = [Column(title, rows[name], show, unit) for title, name, show, unit in listed]
        return Table(columns, rest_in="surrogates.csv")

    return {
        "title": "Surrogate checks",
        "overview": _overview(page, pairs),
        "gap_filled": table("gap_filled", ("Fallback surrogate", "fallback", str, "")),
        "short": table("short", ("Sum of fractions", "sum", "{:.6f}".format, "")),
        "concentrated": table(
            "concentrated", ("In one cell", "largest", share, ""), ("County area", "cells", amount, "cells")
        ),
        "small_cells": SMALL_COUNTY_CELLS,
        "in_small_counties": int(((pairs["largest"] > MOST_IN_ONE_CELL) & ~pairs["concentrated"]).sum()),
    }


def _by_county(page: Page, surrogate: Surrogate) -> pd.DataFrame:
    result = page.result
    fallbacks = pd.Series(surrogate.filled_from)
    labels = {code: surrogate_title(fallback) for code, fallback in result.surrogates.items()}
    return pd.DataFrame(
        {
            "code": surrogate.code,
            "surrogate": surrogate_title(surrogate),
            "fips": result.counties.fips,
            "county": page.county_names,
            "cells": shapely.area(result.counties.geometry) / (result.grid.xcell * result.grid.ycell),
            "gap_filled": fallbacks != 0,
            "fallback": fallbacks.map(lambda fallback: labels.get(fallback, fallback)),
            "own": np.where(fallbacks == 0, surrogate.weights.total, 0.0),
            "sum": surrogate.fractions.sum(axis=1),
            "largest": surrogate.fractions.max(axis=1).toarray().ravel(),
        }
    )


def _with_mass(page: Page, pairs: pd.DataFrame) -> tuple[pd.DataFrame, list[tuple[str, str, Any, str]]]:
    """Put first the rows that carry most of the first method's mass. Also returns the column that shows it."""
    if not (methods := page.cases("method")):
        return pairs, []
    quantity = page.mapped(methods[0])[0]
    per, unit = display_unit(quantity)
    sources = next(case.sources for case in page.result.cases if case.name == methods[0])
    mass = sources[sources["quantity"] == quantity].groupby(["code", "fips"], observed=True)["value"].sum()
    keys = pd.MultiIndex.from_frame(pairs[["code", "fips"]])
    pairs = pairs.assign(mass=mass.reindex(keys, fill_value=0.0).to_numpy() / per)
    column = f"{label_of(quantity)} on it, {methods[0]} method", "mass", amount, unit
    return pairs.sort_values("mass", ascending=False, kind="stable"), [column]


def _overview(page: Page, pairs: pd.DataFrame) -> Table:
    surrogates = page.result.surrogates.values()
    sums = (
        pairs.groupby("code")[["own", "gap_filled", "short", "concentrated"]]
        .sum()
        .loc[list(page.result.surrogates)]
    )
    units = [display_weight(surrogate.unit) for surrogate in surrogates]
    totals = [
        "a blend" if unit == "share" else f"{amount(own / per)} {unit}"
        for own, (per, unit) in zip(sums["own"], units, strict=True)
    ]
    flags = {"gap_filled": "Gap-filled", "short": "Short of 1", "concentrated": "Mostly in one cell"}
    return Table(
        [
            Column("Surrogate", list(map(surrogate_title, surrogates))),
            Column("Total weight", totals, format),
            *(Column(title, sums[flag], count, "counties") for flag, title in flags.items()),
        ]
    )
