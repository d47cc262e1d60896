"""County inventories in any format, as one table. docs/inventory.md describes them."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.census.codes import county_change
from pipeline.census.counties import Counties
from pipeline.census.county_names import CountyNames
from pipeline.config.inventory import InventoryConfig
from pipeline.errors import InputError, Problems, some, suggest
from pipeline.files.paths import expand
from pipeline.files.rows import is_workbook
from pipeline.files.table import on_lines
from pipeline.files.text import read_text
from pipeline.inventory import overlaps
from pipeline.inventory.entries import ELSEWHERE, KEY, amount, asked_for
from pipeline.inventory.months import MONTHS, add_up, has_months
from pipeline.inventory.nei.read_nei import read_nei
from pipeline.inventory.nei.read_zips import is_csv_zip
from pipeline.inventory.periods import for_the_year, refuse_blank_times, with_own_months
from pipeline.inventory.quantities import WHOLE_OF, quantity_name
from pipeline.inventory.read_smoke import is_smoke, read_smoke
from pipeline.inventory.scc.codes import LINK_SCC
from pipeline.inventory.scc.source_kinds import PARKED_PREFIXES
from pipeline.inventory.sheets.read_spreadsheet import WhereError, read_spreadsheet
from pipeline.inventory.units import parse_unit
from pipeline.journal import Journal
from pipeline.units import GRAMS_PER_TON

_COLUMNS = [*KEY, "value", "source", "parked"]
_HEAD_CHARACTERS = 100_000
# Grams a mile beyond which no fleet lies, though a wrong unit does.
_BOUNDS = {"CO2": (50, 5000), "CO2E": (50, 5000), "NOX": (0.005, 50), "CO": (0.05, 200), "VOC": (0.003, 30)}
_MOST_MILES = 1e11  # a year, more than in any county


def read_inventory(
    config: InventoryConfig, journal: Journal, names: CountyNames | None = None, *, by_process: bool = False
) -> pd.DataFrame:
    """One row for each county, facility type, SCC, quantity and file, in that order.

    ``fips`` is "" for a regional total and ``scc`` is "" where there is none. ``value`` is in miles or
    short tons a year, and ``source`` is the file's name. ``parked`` is the part of the value whose process
    puts it off the road. The columns of ``months`` follow, if any row has its own. ``by_process`` keeps
    processes apart under ``process``, a prefix such as EXH, if any row has one.
    """
    _check_settings(config)
    names, paths = names or CountyNames(), expand(config.path or (), "[inventory] path")
    zips = [path for path in paths if is_csv_zip(path)]
    others = [path for path in paths if path not in zips]
    if config.source and not zips:
        journal.warn(f"[inventory] source = '{config.source}' was not read, since `path` takes its place.")
    rows = _read_files(others, config, names, journal, by_process=by_process) if others else None
    if zips:
        nei = read_nei(
            zips, list(names.run.fips), set() if rows is None else set(rows["fips"]), config, journal
        )
        rows = nei if rows is None else _beside_nei(rows, nei, config, journal)
        if not len(names.run):  # the county layer has a fault, or is yet to be downloaded
            return rows
    assert rows is not None
    found = set(rows["quantity"].unique())
    if lacking := [name for name in asked_for(config) if name not in found]:
        raise InputError(
            *(f"[inventory] quantities: no file has {name}. Remove it from the list." for name in lacking)
        )
    if rows.empty:
        kept = " in the rows that [inventory] where keeps" * bool(config.where)
        raise InputError(f"{some(paths)}: holds no VMT or emissions for the US{kept}. Name a file that does.")
    _warn_of_parts(rows, journal)
    if config.general_units:
        _warn_of_scale(rows, journal)
    return rows


def _read_files(
    paths: list[Path], config: InventoryConfig, names: CountyNames, journal: Journal, *, by_process: bool
) -> pd.DataFrame:
    problems, frames, unfiltered = Problems(), [], {}
    for path in paths:
        with problems.gather():
            try:
                frames.append(_read_file(path, config, names, journal))
            except WhereError as error:
                unfiltered[path] = error
    for path, fault in unfiltered.items():
        with problems.gather():
            if not any(other not in unfiltered and not _smoke_text(other) for other in paths):
                raise fault
            journal.warn(f"{path.name}: lacks the columns of [inventory] where. All was read.")
            frames.append(_read_file(path, config.model_copy(update={"where": None}), names, journal))
    _show_like_files_once(paths, journal)
    if problems.found:
        raise InputError(*_each_once(problems.found, paths))
    rows = pd.concat(frames, ignore_index=True)
    if rows.empty:
        return rows[_COLUMNS]
    rows = _without_strangers(for_the_year(rows, config, journal), journal)
    overlaps.check_duplicates(rows, config, journal)
    overlaps.warn_of_overlaps(rows, journal)
    rows["parked"] = rows["value"] * (rows["parked"] | rows["process"].isin(PARKED_PREFIXES))
    process = rows["process"].where(rows["process"] != "", rows["named_process"])
    return _summed(with_own_months(rows).assign(process=process if by_process else ""))


def _summed(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.fillna({"process": ""})
    process = ["process"] * bool("process" in rows and (rows["process"] != "").any())
    summed = add_up(rows, [*KEY, "source", *process], ["value", "parked"])
    return summed[_COLUMNS + process + MONTHS * has_months(summed)]


def _beside_nei(
    rows: pd.DataFrame, nei: pd.DataFrame, config: InventoryConfig, journal: Journal
) -> pd.DataFrame:
    """The NEI holds all of a county's traffic, so another file's rows for it are likely the same again."""
    pairs = nei[["fips", "quantity"]].drop_duplicates()
    if len(both := rows.merge(pd.concat([pairs, pairs.assign(fips="").drop_duplicates()]))):
        fault = (
            f"{some(both['source'].unique())}: gives {some(both['quantity'].unique())} for "
            f"{some(both['fips'].replace('', 'the region').unique())}, as the NEI does "
            f"({amount(both, both['quantity'].iloc[0])})."
        )
        if config.duplicates != "add":
            raise InputError(
                f'{fault} Remove those rows or, if they are further traffic, set [inventory] duplicates = "add".'
            )
        journal.note(f"{fault} The two were added up.")
    return _summed(pd.concat([rows, nei], ignore_index=True))


def _each_once(problems: list[str], paths: list[Path]) -> list[str]:
    """One message for a fault that several files have."""
    alike: dict[str, list[str]] = {}
    for problem in problems:
        path = next((str(path) for path in paths if problem.startswith(str(path))), "")
        kind = re.sub(r", line \d+| (Likewise line|The same goes).*", "", problem.removeprefix(path))
        alike.setdefault(re.sub("': '.*?' ", "", kind, count=1), []).append(problem)
    return [first + f" Likewise in {len(rest)} more files." * bool(rest) for first, *rest in alike.values()]


def _show_like_files_once(paths: list[Path], journal: Journal) -> None:
    alike: dict[frozenset[tuple[str, str]], list[str]] = {}
    for source in dict.fromkeys(f"[inventory] {path.name}" for path in paths):
        shape = frozenset(r[1:3] for r in journal.readings.values() if r.source == source)
        alike.setdefault(shape, []).append(source)
    for first, *rest in alike.values():
        for key in [key for key in journal.readings if rest and key[0] in (first, *rest)]:
            reading = journal.readings.pop(key)
            journal.read_as(f"{first} and {len(rest)} more", *reading[1:3], [reading.examples])


def _without_strangers(rows: pd.DataFrame, journal: Journal) -> pd.DataFrame:
    """A name that the layer lacks has no code under which the ledger could list it."""
    if len(lost := rows[rows["fips"].str.startswith(ELSEWHERE)]):
        journal.warn(
            f"{some(lost['source'].unique())}: left out {some(lost['fips'].str[1:].unique())}, which the county "
            f"layer does not name ({amount(lost, lost['quantity'].iloc[0])})."
        )
    return rows.drop(index=lost.index) if len(lost) else rows


def _warn_of_parts(rows: pd.DataFrame, journal: Journal) -> None:
    for part, whole in WHOLE_OF.items():
        pair = rows[["fips", "facility", "quantity", "value"]][rows["quantity"].isin([part, whole])]
        tons = pair.pivot_table("value", ["fips", "facility"], "quantity", "sum").reindex(
            columns=[part, whole]
        )
        if len(over := tons[tons[part] > tons[whole] * (1 + 1e-6)]):
            journal.warn(
                f"[inventory]: {part} exceeds {whole}, of which it is a part, by "
                f"{(over[part] - over[whole]).sum():,.4g} tons/yr, in "
                f"{some(fips or 'the region' for fips in over.index.unique('fips'))}. Both were read as given."
            )


def _warn_of_scale(rows: pd.DataFrame, journal: Journal) -> None:
    totals = rows.groupby(["fips", "quantity"])["value"].sum().unstack()
    for quantity in (name for name in _BOUNDS if name in totals):
        tons, miles = totals.reindex(columns=[quantity, "VMT"]).dropna().sum()
        low, high = _BOUNDS[quantity]
        if miles and not low < (rate := tons * GRAMS_PER_TON / miles) < high:
            fault = f"{rate:,.3g} g a mile, where fleets emit between {low:g} and {high:,g}"
        elif (most := totals[quantity].drop("", errors="ignore").max()) * GRAMS_PER_TON > high * _MOST_MILES:
            fault = f"{most:,.0f} tons/yr in one county, which is more than any has"
        else:
            continue
        journal.warn(f"[inventory]: {quantity} comes to {fault}. Check [inventory] units.")
        return


def _check_settings(config: InventoryConfig) -> None:
    problems = Problems()
    for name in [*config.units_by_name, *(config.quantities or ())]:
        try:
            quantity_name(name)
        except ValueError as error:
            problems.add(f"[inventory]: '{name}' {error}.")
    general = [("units", text) for text in config.general_units]
    kinds = [unit.is_distance for unit in map(parse_unit, config.general_units) if unit]
    if len(set(kinds)) < len(kinds):
        problems.add(
            "[inventory] units: a list takes one unit of mass and one of distance. Remove the others."
        )
    for key, text in [*general, *((f"units.{name}", text) for name, text in config.units_by_name.items())]:
        if not (unit := parse_unit(text)) or not unit.period:
            near = suggest(text, ["tons/yr", "tonnes/yr", "miles/yr", "million miles/yr", "kg/day"])
            problems.add(f"[inventory] {key} = '{text}': give an amount and a period, like tons/yr.{near}")
    problems.raise_any()


def _smoke_text(path: Path) -> str:
    """Empty for a file in another format."""
    text = "" if is_workbook(path) else read_text(path)
    return text if is_smoke(text[:_HEAD_CHARACTERS]) else ""


def _read_file(path: Path, config: InventoryConfig, names: CountyNames, journal: Journal) -> pd.DataFrame:
    with np.errstate(over="ignore"):
        if text := _smoke_text(path):
            if config.where:
                journal.warn(
                    f"{path.name}: [inventory] where does not apply to SMOKE's formats. All was read."
                )
            frames = read_smoke(path, text, config, journal)
        else:
            frames = [read_spreadsheet(path, config, names, journal)]
    if not frames:
        raise InputError(f"{path}: has no rows of VMT or emissions to read. Check it, or leave it out.")
    rows = pd.concat(frames, ignore_index=True)
    if (huge := ~(rows["value"] < 1e15)).any():
        raise InputError(
            f"{path}, {on_lines(rows['line'][huge])}: the value is impossibly large. Correct it."
        )
    if rows.empty:
        journal.warn(f"{path.name}: gave no rows of VMT or emissions.")
    _warn_of_sccs(list(rows["scc"].unique()), path, journal)
    overlaps.refuse_years(rows, path)
    rows = overlaps.without_totals(rows, path, journal)
    refuse_blank_times(rows, path)
    overlaps.check_unmarked_totals(rows, path, journal)
    return rows.assign(path=str(path), source=path.name)


def _warn_of_sccs(sccs: list[str], path: Path, journal: Journal) -> None:
    if links := [scc for scc in sccs if scc.startswith(LINK_SCC)]:
        journal.warn(
            f"{path.name}: SCC {some(links)} is the link mass of an earlier run. It has no road type, so it "
            "counts as All Roads."
        )
    if rounded := [scc for scc in sccs if scc.endswith("000000") and scc != "2200000000"]:
        journal.warn(
            f"{path.name}: SCC {some(rounded)} has no road type, so it counts as All Roads. If a spreadsheet "
            "rounded the codes, go back to the original file."
        )


def check_counties(inventory: pd.DataFrame, counties: Counties, journal: Journal, *, may_lack: bool) -> None:
    """Compare the counties of ``read_inventory`` with the layer's, selected or not. The layer ``may_lack`` some."""
    unknown = inventory[~inventory["fips"].isin([*counties.known, ""])]
    if unknown.empty:
        return
    listed = sorted(unknown["fips"].unique())
    bare = sorted(set(counties.fips) - set(inventory["fips"].unique()))
    # A county of the run with no rows may be among the unknown, under a retired or mistyped code.
    near = [code for code in listed if code[:2] in {fips[:2] for fips in bare}] or listed
    changes = "".join(dict.fromkeys(f" {change}" for code in near[:5] if (change := county_change(code))))
    fault = (
        f"{some(unknown['source'].unique())}, column 'fips': county {some(dict.fromkeys([*near, *listed]))} is "
        f"not in the county layer{f', whose county {some(bare)} has no rows' * bool(bare)}.{changes}"
    )
    if not may_lack:
        raise InputError(
            f"{fault} Correct the code, or give a layer that has it. If its traffic is outside the run's "
            'counties, set [allocation] unknown_counties = "unallocated" to leave it off the grid.'
        )
    if bare:
        journal.warn(f"{fault} If they are the same place, its traffic is missing from the grid.")
