"""Warnings about an allocation that balances but may still mislead."""

from collections.abc import Mapping, Sequence

import pandas as pd

from pipeline.errors import some
from pipeline.facilities import unit_of
from pipeline.journal import Journal
from pipeline.result import Case, Counties, Surrogate
from pipeline.surrogates.measures import Measures


def warn_of_missing_layers(measures: Measures, layers: set[str], journal: Journal) -> None:
    """``layers`` holds "roads", "people" and "urban", where the run has them."""
    for what, prefix, key in (("roads", "road/", "[roads]"), ("people", "people/", "[population]")):
        if what in layers:
            has = [any(name.startswith(prefix) for name in county.layers) for county in measures.by_county]
            if lacking := [fips for fips, any_ in zip(measures.counties.fips, has, strict=True) if not any_]:
                shown = "major roads" if what == "roads" else what
                journal.warn(
                    f"{key} gives no {shown} in county {some(lacking)}. Check that no file is missing."
                )
    if layers & {"roads", "people"} and "urban" not in layers:
        journal.warn(
            "Nothing says what is urban, so the urban and rural surrogates could not be made. "
            "Give [population] flag or rural, or [urban] path."
        )


def warn_of_borrowing(
    cases: Sequence[Case], surrogates: Mapping[int, Surrogate], counties: Counties, journal: Journal
) -> None:
    """Borrowing matters where mass rides on it."""
    for case in cases:
        if (
            case.kind != "method"
            or not (total := case.sources[case.sources["quantity"] == _lead(case.sources)])["value"].sum()
        ):
            continue
        county = counties.index_of(total["fips"])
        lent = pd.Series(False, index=total.index)
        for code in total["code"].unique():
            lent |= (total["code"] == code) & (county >= 0) & (surrogates[code].filled_from[county] > 0)
        if share := total["value"][lent].sum() / total["value"].sum():
            journal.warn(
                f"Method {case.name}: {percent(share)} of {total['quantity'].iloc[0]} lies on borrowed surrogates, "
                f"because counties have none of the weight of {some(sorted(set(total['code'][lent])), 12)}. "
                "`filled_from` in surrogates.csv names each donor."
            )


def warn_of_losses(ledger: pd.DataFrame, journal: Journal) -> None:
    """Say what did not reach the grid, for the case that lost most."""
    reasons = {
        "off_grid": "lies off the grid",
        "unallocated": "is unallocated, because the county is not in the run or has no surrogate",
    }
    for column, reason in reasons.items():
        lost = ledger[ledger[column] > 0]
        if len(lost):
            lost = lost[lost["quantity"] == _lead(lost)]
            case, quantity = lost.groupby("case", sort=False)[column].sum().idxmax(), lost["quantity"].iloc[0]
            rows = ledger[(ledger["case"] == case) & (ledger["quantity"] == quantity)]
            where = some(fips or "none" for fips in rows["fips"][rows[column] > 0].unique())
            journal.warn(
                f"Case {case}: {percent(rows[column].sum() / rows['input'].sum())} of {quantity} "
                f"({rows[column].sum():,.1f} {unit_of(quantity)}) {reason}: county {where}. ledger.csv has each part."
            )


def percent(share: float) -> str:
    return f"{share:.1%}" if share >= 0.001 else "under 0.1%"


def _lead(rows: pd.DataFrame) -> str | None:
    return min(rows["quantity"].unique(), key=lambda name: (name != "VMT", name != "NOX", name), default=None)
