"""The SMOKE folder: all that SMOKE needs to take each case from Smkinven to Smkmerge as this run does."""

import shlex
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from pipeline.allocation.cases import Case, LinkMass
from pipeline.arrays import Objects
from pipeline.errors import some
from pipeline.geometry.grid import MERCATOR, Grid
from pipeline.inventory.months import MONTHS, add_up
from pipeline.inventory.scc.codes import LINK_SCC, with_sccs
from pipeline.profiles.assignment import Profiles
from pipeline.profiles.zones import zone_of
from pipeline.result import Result
from pipeline.surrogates.weights import Surrogate, Weights
from pipeline.units import unit_of
from pipeline.write.fortran import grid_word, wrapped
from pipeline.write.markup import render
from pipeline.write.smoke import inventory, surrogates
from pipeline.write.smoke.platform import Frame, cautions, frame_of
from pipeline.write.smoke.sources import KEYS, NO_COUNTY, Sources, smoke_sources
from pipeline.write.smoke.speciation import speciation_files
from pipeline.write.smoke.temporal import temporal_files, years_name, years_of
from pipeline.write.smoke.xref import Xref

DEFAULT_CODE = 100  # Grdmat stops unless SRGDESC lists it
FIRST_LINK_CODE = 9001
DEFAULT_YEAR = 2020


@dataclass(frozen=True)
class _Case:
    """A case in SMOKE's terms. Rows hold fips, scc, quantity, value and any own months."""

    name: str
    rows: pd.DataFrame  # each with the code of its surrogate
    # What the CMAQ files work out from those, such as PMC. Only links' rows have a code.
    derived: pd.DataFrame
    link_surrogates: list[tuple[Surrogate, Objects]]  # each with its counties
    sources: Sources | None  # None where there are no CMAQ files
    outside_zone: str | None = None  # of links in no county


def write(result: Result, folder: Path) -> None:
    if not result.surrogates and not result.model_cases:
        return
    folder = folder / "smoke"
    folder.mkdir(exist_ok=True)
    grid, journal = result.grid, result.journal
    labels = [f"# {line}" for line in wrapped(journal.labels, 78)]
    if grid.projection.gdtyp == MERCATOR:
        journal.warn(
            "SMOKE's surrogate header cannot name an equatorial Mercator grid (GDTYP 7), so Grdmat will "
            "refuse smoke/. The CMAQ files are not affected."
        )

    used = result.surrogates | (result.links.surrogates if result.links else {})
    codes = (code for code in count(FIRST_LINK_CODE) if code not in used)
    cases = [_smoke_case(case, result, codes) for case in result.model_cases]
    listed = [
        *([] if DEFAULT_CODE in used else [(_empty(grid), np.zeros(0, object))]),
        *((surrogate, result.counties.fips) for surrogate in used.values()),
        *(pair for case in cases for pair in case.link_surrogates),
    ]
    frame = frame_of(result.config.smoke, grid, [surrogate.code for surrogate, _ in listed], journal)
    said = cautions(frame, grid, [surrogate for surrogate, _ in listed], journal)
    comments = [*labels, *(f"# {line}" for line in wrapped(said, 78))]
    lines = [surrogates.write_surrogate(folder, *pair, grid, frame, comments) for pair in listed]
    _write(folder / "SRGDESC", [surrogates.grid_header(frame), *comments, *lines])
    if frame.platform:
        _write(folder / "SRGDESC_joined", [*frame.platform.lines, *labels, *lines])
    _write(folder / "GRIDDESC", surrogates.griddesc(grid))
    if cases:
        _write_cases(result, cases, frame, folder, labels)
    values = {"labels": journal.labels, "cautions": said, "frame": frame, "grid": grid_word(grid.name)}
    readme = render(
        "smoke.txt", **values, cases=[c.name for c in cases], hourly=any(c.sources for c in cases)
    )
    _write(folder / "README.txt", [readme.rstrip()])


def _write(path: Path, lines: Iterable[str], body: Iterable[bytes] = ()) -> None:
    with path.open("wb") as stream:
        stream.write("".join(f"{line}\n" for line in lines).encode())
        stream.writelines(body)


def _empty(grid: Grid) -> Surrogate:
    nothing = Weights(sparse.csr_array((0, grid.ncells)), np.zeros(0), np.zeros(0))
    return Surrogate(DEFAULT_CODE, "Empty (SMOKE needs its default code)", "none", nothing, np.zeros(0, int))


def _smoke_case(case: Case, result: Result, codes: Iterator[int]) -> _Case:
    profiled = None
    if result.config.cmaq:
        from pipeline.write.cmaq import hourly_of

        profiled = hourly_of(case, result).profiled
    links = profiled.links if profiled else case.links
    own = sorted(case.links.annual) if case.links else []
    quantities = dict.fromkeys([*own, *(links.annual if links else ())])
    sccs = {quantity: f"{LINK_SCC}{number:03}" for number, quantity in enumerate(quantities, start=1)}

    in_counties = case.sources[case.sources["fips"] != ""]  # the rest is in the ledger as unallocated
    rows, link_surrogates = [with_sccs(in_counties)], []
    derived = [pd.DataFrame(columns=[*KEYS, "code"]).assign(value=0.0)]
    # A SMOKE source has one surrogate for all its pollutants, but each lies differently on the links.
    for quantity, scc in sccs.items():
        assert links
        fips, weights = _link_weights(links, quantity)
        name, code = f"Links {quantity} in {case.name}", next(codes)
        link_surrogates.append(
            (Surrogate(code, name, unit_of(quantity), weights, np.zeros(len(fips), int)), fips)
        )
        totals = pd.DataFrame({"fips": fips, "value": weights.total})[weights.total > 0]
        (rows if quantity in own else derived).append(totals.assign(scc=scc, quantity=quantity, code=code))
    given = add_up(_joined(rows).astype({"code": int}), [*KEYS, "code"])
    if profiled is None or not any(profiled.chosen.splits):
        return _Case(case.name, given, _joined(derived), link_surrogates, None)

    sources = smoke_sources(profiled, sccs)
    new = sources.table[~sources.table["quantity"].isin(set(given["quantity"].unique()) - {"PMC"})]
    known = _joined([given[given["quantity"] == "PMC"], *derived])
    derived.append(new[~pd.MultiIndex.from_frame(new[KEYS]).isin(pd.MultiIndex.from_frame(known[KEYS]))])
    outside = profiled.chosen.zone[(profiled.rows["fips"] == "").to_numpy()]
    zone = profiled.chosen.zones[outside[0]] if len(outside) else None
    return _Case(case.name, given, _joined(derived), link_surrogates, sources, zone)


def _link_weights(links: LinkMass, quantity: str) -> tuple[Objects, Weights]:
    county, fips = pd.factorize(links.parts["fips"].astype(str).replace("", NO_COUNTY), sort=True)
    parts = np.arange(len(county))
    mass = sparse.csr_array((links.annual[quantity], (county, parts)), shape=(len(fips), len(parts)))
    return np.asarray(fips, object), Weights(mass @ links.shares, mass @ links.off_grid, mass.sum(axis=1))


def _joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    columns = [*KEYS, "code", "value", *MONTHS]
    return pd.concat([table.filter(columns) for table in tables if len(table)] or tables, ignore_index=True)


def _write_cases(result: Result, cases: list[_Case], frame: Frame, folder: Path, labels: list[str]) -> None:
    year = _year(result)
    tables = [table for case in cases for table in (case.rows, case.derived)]
    quantities = {quantity for rows in tables for quantity in rows["quantity"].unique()}
    if "PM10" in quantities:
        quantities.add("PMC")  # SMOKE's usual formula, PMC=PM10-PM2_5, needs it listed
    codes = inventory.pollutant_codes(sorted(quantities))
    _write(folder / "INVTABLE", inventory.invtable(codes))
    zones = _write_counties(
        result, cases, {f for rows in tables for f in rows["fips"].unique()}, folder, year
    )
    dates = result.config.cmaq.dates if result.config.cmaq and any(case.sources for case in cases) else []
    days = {day: years_of(day, zones) for day in dates}

    for case in cases:
        sources = pd.concat(
            [rows.reindex(columns=["fips", "scc", "code"]) for rows in (case.rows, case.derived)]
        )
        sources = sources.dropna(subset="code").astype({"code": int})
        sources["code"] += frame.shift
        xref = inventory.gridding_xref(sources, by_county=bool(frame.shift))
        _write(folder / f"{case.name}_gref.txt", [*labels, "# region;SCC;surrogate"], [xref])
        is_vmt = case.rows["quantity"] == "VMT"
        for name, layout, rows in (
            ("activity.csv", "FF10_ACTIVITY", case.rows[is_vmt]),
            ("onroad.csv", "FF10_ONROAD", case.rows[~is_vmt]),
            ("derived.txt", "FF10_ONROAD", case.derived),  # so that *.csv is the inventory and no more
        ):
            if len(rows):
                inventory.write_ff10(folder / f"{case.name}_{name}", layout, rows, codes, year, labels)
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
        default_code=DEFAULT_CODE + frame.shift,
        days={day: years_name(years) for day, years in days.items()},
    )
    _write(folder / "run.sh", [script.rstrip()])
    (folder / "run.sh").chmod(0o755)


def _profile_files(
    sources: Sources, result: Result, codes: Mapping[str, str], days: Mapping[date, tuple[int, int]]
) -> dict[str, Iterator[bytes]]:
    xref = Xref(sources.table, inventory.pollutant_names(codes))
    g_per_mol = (result.profiles or Profiles()).speciation.g_per_mol
    return temporal_files(sources, xref, set(days.values())) | speciation_files(sources, xref, g_per_mol)


def _write_counties(result: Result, cases: list[_Case], codes: set[str], folder: Path, year: int) -> set[str]:
    """Write COSTCY, and return its time zones."""
    cmaq, journal = result.config.cmaq, result.journal
    zones = {fips: zone_of(fips, cmaq.time_zones if cmaq else {}) for fips in codes}
    if NO_COUNTY in zones:
        zones[NO_COUNTY] = next((case.outside_zone for case in cases if case.outside_zone), zones[NO_COUNTY])
        journal.note(f"In smoke/, links outside the run's counties are filed under county {NO_COUNTY}.")
    if unknown := sorted(fips for fips, zone in zones.items() if zone is None):
        journal.note(
            f"smoke/COSTCY has no time zone for county {some(unknown)}. Gridding needs none, but SMOKE's "
            "Temporal does."
        )
    names = dict(zip(result.counties.fips, map(str, result.counties.names), strict=True))
    year = cmaq.dates[0].year if cmaq else year
    _write(folder / "COSTCY", inventory.costcy(names | {NO_COUNTY: "Outside the counties"}, zones, year))

    known = {zone for zone in zones.values() if zone}
    steps = {
        (zone, day): inventory.steps_adrift(zone, year, day)
        for zone in known
        for day in (cmaq.dates if cmaq else ())
    }
    if adrift := [key for key in steps if steps[key]]:
        journal.warn(
            f"SMOKE changes its clocks at 00:00 UTC on the dates of the US. From smoke/, up to {max(steps.values())} "
            f"of a day's steps will be an hour off those of cmaq/ on {some(sorted({day for _, day in adrift}))}, in "
            f"{some(sorted({zone for zone, _ in adrift}))}."
        )
    return known


def _year(result: Result) -> int:
    config = result.config
    if year := config.smoke.year or (config.cmaq and config.cmaq.dates[0].year):
        return year
    result.journal.note(
        f"The FF10 files in smoke/ are dated {DEFAULT_YEAR}. Set [smoke] year to change that."
    )
    return DEFAULT_YEAR
