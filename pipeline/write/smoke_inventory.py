"""SMOKE's inventories, their gridding cross-reference, and the two look-up files that Smkinven needs."""

import re
from collections.abc import Collection, Mapping
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.units import unit_of
from pipeline.write.fortran import Texts, ascii_line, joined, lines, scientific, variable_names

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_SOURCE = ["country_cd", "region_cd", "tribal_code", "census_tract_cd", "shape_id", "scc"]
_COLUMNS = {
    "FF10_ONROAD": [
        *[*_SOURCE, "emis_type", "poll", "ann_value", "ann_pct_red", "control_ids", "control_measures"],
        *["current_cost", "cumulative_cost", "projection_factor", "reg_codes", "calc_method", "calc_year"],
        *["date_updated", "data_set_id", *(f"{month}_value" for month in _MONTHS)],
        *[*(f"{month}_pctred" for month in _MONTHS), "comment"],
    ],
    "FF10_ACTIVITY": [
        *[*_SOURCE, "act_parm_type_cd", "act_parm_uofmsr", "activity_type", "ann_parm_value", "calc_year"],
        *["date_updated", "data_set_id", *(f"{month}_value" for month in _MONTHS), "comment"],
    ],
}
_EPA_CODES = {"PM25": "PM25-PRI", "PM10": "PM10-PRI"}
_ZONES = {  # by offset from UTC, as HHMM
    -400: "AST", -500: "EST", -600: "CST", -700: "MST", -800: "PST", -900: "AKT", -1000: "HST",
    -1100: "SST", 1000: "AET",
}  # fmt: skip
_ROWS_AT_ONCE = 100_000


def pollutant_codes(quantities: Collection[str]) -> dict[str, str]:
    """Each quantity's code in the FF10 files: EPA's, its own name, or that name made readable to SMOKE."""
    safe = variable_names(quantities)
    codes = {
        name: name if re.fullmatch(r"\w[\w.-]{0,15}", name, re.ASCII) else safe[name] for name in quantities
    }
    return codes | {name: code for name, code in _EPA_CODES.items() if name in codes and code not in codes}


def write_ff10(path: Path, kind: str, rows: pd.DataFrame, year: int, labels: list[str]) -> None:
    """``rows`` holds fips, scc, quantity (as its code) and value."""
    columns = _COLUMNS[kind]
    header = [f"#FORMAT={kind}", "#COUNTRY=US", f"#YEAR={year}", *labels, ",".join(columns)]
    before = 8 if kind == "FF10_ACTIVITY" else 7  # the columns before the quantity
    fips, scc, quantity = (_texts(rows[column]) for column in ("fips", "scc", "quantity"))
    values = rows["value"].to_numpy(float)
    with path.open("wb") as stream:
        stream.write("".join(f"{line}\n" for line in header).encode("ascii"))
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            at = slice(start, start + _ROWS_AT_ONCE)
            source = joined(b"US,", fips[at], b",,,,", scc[at], b"," * (before - 5))
            rest = b"," * (len(columns) - before - 2)
            stream.write(lines(source, quantity[at], b",", scientific(values[at]), rest))


def _texts(column: pd.Series) -> Texts:
    index, distinct = pd.factorize(column)
    return np.array(list(distinct), dtype="S")[index]


def gridding_xref(rows: pd.DataFrame) -> list[str]:
    """A line for every SCC, and for every source of a county that differs from those lines."""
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
    listed = sources[odd].astype(str)
    return [
        *(f"000000;{scc};{code}" for scc, code in usual.sort_index().items()),
        *("0" + listed["fips"] + ";" + listed["scc"] + ";" + listed["code"]),
    ]


def invtable(codes: Mapping[str, str]) -> list[str]:
    """Fixed-width lines: SMOKE's name for a quantity, its FF10 code, whether it is activity, its unit."""
    names = variable_names(["PM2_5" if q == "PM25" and "PM2_5" not in codes else q for q in codes], length=11)
    return [
        f"{name:<16}{code:<17}    0 0 Y    1.0N N N {'Y' if code == 'VMT' else 'N'}   0 {unit_of(code)}"
        for name, code in zip(names.values(), codes.values(), strict=True)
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
    offsets = {int(datetime(year, month, 15, tzinfo=ZoneInfo(zone)).strftime("%z")) for month in (1, 7)}
    return f"{_ZONES.get(min(offsets), ''):<3}{'x' if len(offsets) == 1 else ''}"
