"""The SMOKE folder: all that SMOKE needs to take each case from Smkinven to Smkmerge as this run does."""

import shlex
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from pipeline.allocation.cases import Case
from pipeline.diagnostics.smoke import (
    costcy_without_time_zone,
    ff10_year_assumed,
    smoke_links_outside_counties,
)
from pipeline.geometry.grid import Grid
from pipeline.grids.srgdesc import read_platforms
from pipeline.profiles.assignment import Profiles
from pipeline.profiles.hourly import Profiled
from pipeline.profiles.zones import zone_of
from pipeline.result import Result
from pipeline.surrogates.weights import Surrogate, Weights
from pipeline.write.fortran import grid_word, wrapped
from pipeline.write.markup import render
from pipeline.write.smoke import surrogates
from pipeline.write.smoke.cases import SmokeCase, smoke_case
from pipeline.write.smoke.checks import check_clocks, check_surrogates
from pipeline.write.smoke.costcy import costcy
from pipeline.write.smoke.ff10 import write_ff10
from pipeline.write.smoke.gref import gridding_xref
from pipeline.write.smoke.invtable import invtable, pollutant_codes, pollutant_names
from pipeline.write.smoke.platform import Target, advice_on_joining, target_of
from pipeline.write.smoke.sources import NO_COUNTY, Sources
from pipeline.write.smoke.speciation import speciation_files
from pipeline.write.smoke.temporal import Years, temporal_files, years_name, years_of
from pipeline.write.smoke.xref import Xref

DEFAULT_CODE = 100  # Grdmat stops unless SRGDESC lists it
FIRST_LINK_CODE = 9001
DEFAULT_YEAR = 2020


def write(result: Result, folder: Path) -> None:
    if not result.surrogates and not result.model_cases:
        return
    folder = folder / "smoke"
    folder.mkdir(exist_ok=True)
    grid = result.grid
    journal = result.journal

    used = result.surrogates | (result.links.surrogates if result.links else {})
    free_codes = (code for code in count(FIRST_LINK_CODE) if code not in used)
    cases = [smoke_case(case, _profiled(case, result), free_codes) for case in result.model_cases]
    listed = [(surrogate, result.counties.fips) for surrogate in used.values()]  # each with its counties
    if DEFAULT_CODE not in used:
        listed.insert(0, (_empty(grid), np.zeros(0, object)))
    for case in cases:
        listed += case.link_surrogates

    codes = [surrogate.code for surrogate, _ in listed]
    target = target_of(read_platforms(result.config.smoke, journal), grid, codes)
    check_surrogates([surrogate for surrogate, _ in listed], cases, grid, target, journal)
    advice = advice_on_joining(target, codes)
    labels = _comments(journal.labels)
    comments = [*labels, *_comments(advice)]
    lines = [surrogates.write_surrogate(folder, *pair, grid, target, comments) for pair in listed]
    _write(folder / "SRGDESC", [surrogates.grid_header(target), *comments, *lines])
    if target.platform:
        _write(folder / "SRGDESC_joined", [*target.platform.lines, *labels, *lines])
    _write(folder / "GRIDDESC", surrogates.griddesc(grid))
    if cases:
        _write_cases(result, cases, target, folder, labels)
    readme = render(
        "smoke.txt",
        labels=journal.labels,
        advice=advice,
        target=target,
        grid=grid_word(grid.name),
        cases=[case.name for case in cases],
        hourly=any(case.sources for case in cases),
    )
    _write(folder / "README.txt", [readme.rstrip()])


def _comments(texts: Iterable[str]) -> list[str]:
    return [f"# {line}" for line in wrapped(texts, 78)]


def _write(path: Path, lines: Iterable[str], body: Iterable[bytes] = ()) -> None:
    with path.open("wb") as stream:
        stream.write("".join(f"{line}\n" for line in lines).encode())
        stream.writelines(body)


def _empty(grid: Grid) -> Surrogate:
    nothing = Weights(sparse.csr_array((0, grid.ncells)), np.zeros(0), np.zeros(0))
    return Surrogate(DEFAULT_CODE, "Empty (SMOKE needs its default code)", "none", nothing, np.zeros(0, int))


def _profiled(case: Case, result: Result) -> Profiled | None:
    if result.config.cmaq is None:
        return None
    from pipeline.write.cmaq import hourly_of  # it imports netCDF4, which is slow

    return hourly_of(case, result).profiled


def _write_cases(
    result: Result, cases: list[SmokeCase], target: Target, folder: Path, labels: list[str]
) -> None:
    year = _year(result)
    tables = [table for case in cases for table in (case.rows, case.derived)]
    quantities = {quantity for rows in tables for quantity in rows["quantity"].unique()}
    if "PM10" in quantities:
        quantities.add("PMC")  # SMOKE's usual formula, PMC=PM10-PM2_5, needs it listed
    codes = pollutant_codes(sorted(quantities))
    _write(folder / "INVTABLE", invtable(codes))
    counties = {fips for rows in tables for fips in rows["fips"].unique()}
    zones = _write_counties(result, cases, counties, folder, year)
    days: dict[date, Years] = {}
    if result.config.cmaq and any(case.sources for case in cases):
        days = {day: years_of(day, zones) for day in result.config.cmaq.dates}

    for case in cases:
        _write_gref(case, target, folder, labels)
        _write_inventories(case, codes, year, folder, labels)
        if case.sources:
            for name, body in _profile_files(case.sources, result, codes, days).items():
                _write(folder / f"{case.name}_{name}", labels, body)
    if days:
        holidays = sorted((result.profiles or Profiles()).holidays or ())
        lines = (f"000000 {day:%m %d %Y} SUNDAY" for day in holidays)
        _write(folder / "HOLIDAYS", [*labels, "# region month day year weekday", *lines])

    script = render(
        "run.sh",
        labels=labels,
        cases=[case.name for case in cases],
        first=shlex.quote(cases[0].name),
        grid=grid_word(result.grid.name),
        default_code=DEFAULT_CODE + target.shift,
        days={day: years_name(years) for day, years in days.items()},
    )
    _write(folder / "run.sh", [script.rstrip()])
    (folder / "run.sh").chmod(0o755)


def _write_gref(case: SmokeCase, target: Target, folder: Path, labels: list[str]) -> None:
    sources = pd.concat([rows.reindex(columns=["fips", "scc", "code"]) for rows in (case.rows, case.derived)])
    sources = sources.dropna(subset="code").astype({"code": int})
    sources["code"] += target.shift
    xref = gridding_xref(sources, by_county=bool(target.shift))
    _write(folder / f"{case.name}_gref.txt", [*labels, "# region;SCC;surrogate"], [xref])


def _write_inventories(
    case: SmokeCase, codes: Mapping[str, str], year: int, folder: Path, labels: list[str]
) -> None:
    is_vmt = case.rows["quantity"] == "VMT"
    for name, layout, rows in (
        ("activity.csv", "FF10_ACTIVITY", case.rows[is_vmt]),
        ("onroad.csv", "FF10_ONROAD", case.rows[~is_vmt]),
        ("derived.txt", "FF10_ONROAD", case.derived),  # so that *.csv is the inventory and no more
    ):
        if len(rows):
            write_ff10(folder / f"{case.name}_{name}", layout, rows, codes, year, labels)


def _profile_files(
    sources: Sources, result: Result, codes: Mapping[str, str], days: Mapping[date, Years]
) -> dict[str, Iterator[bytes]]:
    xref = Xref(sources.table, pollutant_names(codes))
    g_per_mol = (result.profiles or Profiles()).speciation.g_per_mol
    return temporal_files(sources, xref, set(days.values())) | speciation_files(sources, xref, g_per_mol)


def _write_counties(
    result: Result, cases: list[SmokeCase], counties: set[str], folder: Path, year: int
) -> set[str]:
    """Write COSTCY, and return its time zones."""
    cmaq = result.config.cmaq
    journal = result.journal
    zones = {fips: zone_of(fips, cmaq.time_zones if cmaq else {}) for fips in counties}
    if NO_COUNTY in zones:
        zones[NO_COUNTY] = next((case.outside_zone for case in cases if case.outside_zone), zones[NO_COUNTY])
        journal.report(smoke_links_outside_counties(NO_COUNTY))
    if unknown := sorted(fips for fips, zone in zones.items() if zone is None):
        journal.report(costcy_without_time_zone(unknown))
    known = {zone for zone in zones.values() if zone}
    if cmaq:
        year = cmaq.dates[0].year
        check_clocks(known, year, cmaq.dates, journal)
    names = dict(zip(result.counties.fips, map(str, result.counties.names), strict=True))
    _write(folder / "COSTCY", costcy(names | {NO_COUNTY: "Outside the counties"}, zones, year))
    return known


def _year(result: Result) -> int:
    """The year in the headers of the FF10 files."""
    config = result.config
    if config.smoke.year:
        return config.smoke.year
    if config.cmaq:
        return config.cmaq.dates[0].year
    result.journal.report(ff10_year_assumed(DEFAULT_YEAR))
    return DEFAULT_YEAR
