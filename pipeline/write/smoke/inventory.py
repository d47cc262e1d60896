"""SMOKE's inventories, their gridding cross-reference, and the two look-up files that Smkinven needs."""

import re
from collections.abc import Callable, Collection, Mapping
from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from pipeline.arrays import Floats
from pipeline.errors import InputError
from pipeline.inventory.months import NAMES, has_months, month_shares, profile_share
from pipeline.profiles.timing import STEPS
from pipeline.units import unit_of
from pipeline.write.fortran import Texts, ascii_line, joined, lines, scientific, variable_names

_SOURCE = ["country_cd", "region_cd", "tribal_code", "census_tract_cd", "shape_id", "scc"]
_COLUMNS = {
    "FF10_ONROAD": [
        *[*_SOURCE, "emis_type", "poll", "ann_value", "ann_pct_red", "control_ids", "control_measures"],
        *["current_cost", "cumulative_cost", "projection_factor", "reg_codes", "calc_method", "calc_year"],
        *["date_updated", "data_set_id", *(f"{month}_value" for month in NAMES)],
        *[*(f"{month}_pctred" for month in NAMES), "comment"],
    ],
    "FF10_ACTIVITY": [
        *[*_SOURCE, "act_parm_type_cd", "act_parm_uofmsr", "activity_type", "ann_parm_value", "calc_year"],
        *["date_updated", "data_set_id", *(f"{month}_value" for month in NAMES), "comment"],
    ],
}
_EPA_CODES = {"PM25": "PM25-PRI", "PM10": "PM10-PRI"}
_ZONES: dict[float, str] = {  # SMOKE's names, by hours from UTC
    -12: "BIT", -11: "SST", -10: "HST", -9: "AKT", -8: "PST", -7: "MST", -6: "CST", -5: "EST", -4: "AST",
    -3: "ART", -2: "FNT", -1: "EGT", 0: "GMT", 1: "CET", 2: "EET", 3: "MSK", 4: "GST", 5: "PKT", 6: "BST",
    7: "THA", 8: "HKT", 9: "KST", 10: "AET", 11: "ADT", 12: "FJT", 13: "NZT", 14: "LNT",
}  # fmt: skip
_ROWS_AT_ONCE = 20_000


def pollutant_codes(quantities: Collection[str]) -> dict[str, str]:
    """Each quantity's code in the FF10 files: EPA's, its own name, or that name made readable to SMOKE."""
    safe = variable_names(quantities)
    codes = {
        name: name if re.fullmatch(r"\w[\w.-]{0,15}", name, re.ASCII) else safe[name] for name in quantities
    }
    return codes | {name: code for name, code in _EPA_CODES.items() if name in codes and code not in codes}


def write_ff10(
    path: Path, kind: str, rows: pd.DataFrame, codes: Mapping[str, str], year: int, labels: list[str]
) -> None:
    """``rows`` holds fips, scc, quantity and value. A row that has all its own months keeps them."""
    columns = _COLUMNS[kind]
    header = [f"#FORMAT={kind}", "#COUNTRY=US", f"#YEAR={year}", *labels, ",".join(columns)]
    before = 8 if kind == "FF10_ACTIVITY" else 7  # the columns before the quantity
    fips, scc, quantity = (
        _texts(rows["fips"]),
        _texts(rows["scc"]),
        _texts(rows["quantity"], codes.__getitem__),
    )
    values = rows["value"].to_numpy(float)
    with path.open("wb") as stream:
        stream.write("".join(f"{line}\n" for line in header).encode("ascii"))
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            at = slice(start, start + _ROWS_AT_ONCE)
            source = joined(b"US,", fips[at], b",,,,", scc[at], b"," * (before - 5))
            rest: list[Texts | bytes] = [b"," * (len(columns) - before - 2)]
            if has_months(rows):
                january = columns.index("jan_value")
                months = _months(values[at], month_shares(rows[at]))
                rest = [b"," * (january - before - 2), months, b"," * (len(columns) - january - 12)]
            stream.write(lines(source, quantity[at], b",", scientific(values[at]), *rest))


def _months(values: Floats, shares: Floats) -> Texts:
    fields = joined(b",", scientific((values[:, None] * shares).ravel()))
    return np.where(profile_share(shares) == 0, fields.view(f"S{12 * fields.itemsize}"), b"," * 12)


def _texts(column: pd.Series, text: Callable[[Any], str] = str) -> Texts:
    index, distinct = pd.factorize(column)
    return np.array([text(value) for value in distinct], dtype="S")[index]


def gridding_xref(rows: pd.DataFrame, *, by_county: bool) -> bytes:
    """A line for every SCC, and for every source of a county that differs from those lines.

    ``by_county`` gives only the counties' lines, which leave the rest of a platform's counties as they were.
    """
    sources = rows[["fips", "scc", "code"]].drop_duplicates()
    twice = sources[sources.duplicated(["fips", "scc"])]
    if len(twice):
        fips, scc, _ = twice.iloc[0]
        raise InputError(
            f"County {fips} has SCC {scc} on two surrogates, which SMOKE cannot do: that code is also given "
            "to rows keyed by facility type. Key those rows alike, or leave 'smoke' out of [output] formats."
        )
    usual = (
        sources.value_counts(["scc", "code"]).reset_index().drop_duplicates("scc").set_index("scc")["code"]
    )
    # All of such a county's sources are listed, since one line ending in 000 would capture its other SCCs.
    odd = sources["fips"].isin(sources["fips"][sources["code"] != sources["scc"].map(usual)])
    listed, usual = (sources, usual[:0]) if by_county else (sources[odd], usual.sort_index())
    fips, scc, code = (_texts(listed[column]) for column in ("fips", "scc", "code"))
    everywhere = "".join(f"000000;{scc};{code}\n" for scc, code in usual.items())
    return everywhere.encode() + lines(b"0", fips, b";", scc, b";", code)


def pollutant_names(codes: Mapping[str, str]) -> dict[str, str]:
    """SMOKE's name for each quantity."""
    names = variable_names(["PM2_5" if q == "PM25" and "PM2_5" not in codes else q for q in codes], length=11)
    return dict(zip(codes, names.values(), strict=True))


def invtable(codes: Mapping[str, str]) -> list[str]:
    """Fixed-width lines: SMOKE's name for a quantity, its FF10 code, whether it is activity, its unit."""
    return [
        f"{name:<16}{code:<17}    0 0 Y    1.0N N N {'Y' if code == 'VMT' else 'N'}   0 {unit_of(code)}"
        for name, code in zip(pollutant_names(codes).values(), codes.values(), strict=True)
    ]


def costcy(names: Mapping[str, str], zones: Mapping[str, str | None], year: int) -> list[str]:
    """The counties' names and time zones, in SMOKE's fixed columns."""
    counties = sorted(zones)
    return [
        *["/COUNTRY/", "0 US", "/STATE/"],
        *(f"0{state}   State {state}" for state in sorted({fips[:2] for fips in counties})),
        "/COUNTY/",
        *(
            f"    {ascii_line(names.get(fips, ''))[:20] or fips:<21}0{fips}{'':8}{_smoke_zone(zones[fips], year)}"
            for fips in counties
        ),
    ]


def _smoke_zone(zone: str | None, year: int) -> str:
    """The standard zone, then x where clocks do not change. Blank where SMOKE has no name for it."""
    if zone is None:
        return ""
    hours, shifts = _standard(zone, year)
    return f"{_ZONES.get(hours, ''):<3}{'' if shifts else 'x'}"


@cache
def _standard(zone: str, year: int) -> tuple[float, bool]:
    """The zone's hours from UTC in winter, and whether they change."""
    hours = {_hours(zone, datetime(year, month, 15, tzinfo=UTC)) for month in (1, 7)}
    return min(hours), len(hours) > 1


def _hours(zone: str, moment: datetime) -> float:
    return (moment.astimezone(ZoneInfo(zone)).utcoffset() or timedelta()) / timedelta(hours=1)


def steps_adrift(zone: str, year: int, day: date) -> int:
    """In how many steps of a UTC day Temporal's clock is not the zone's, given the COSTCY of ``year``."""
    hours, shifts = _standard(zone, year)
    steps = [datetime.combine(day, time(), UTC) + timedelta(hours=step) for step in range(STEPS)]
    return sum(hours + (shifts and _is_summer(step.date())) != _hours(zone, step) for step in steps)


def _is_summer(day: date) -> bool:
    """The I/O API's daylight saving: whole UTC days, on the dates of the US since 1987."""
    earliest = ((3, 8), (11, 1)) if day.year >= 2007 else ((4, 1), (10, 25))
    start, end = (d + timedelta(6 - d.weekday()) for d in (date(day.year, *at) for at in earliest))
    return start <= day < end
