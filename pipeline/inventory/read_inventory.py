"""County inventories in any format, as one table. docs/inventory.md describes them."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.arrays import ratio
from pipeline.census.codes import county_change
from pipeline.census.counties import Counties
from pipeline.census.county_names import CountyNames
from pipeline.config.inventory import InventoryConfig
from pipeline.diagnostics.inventory import (
    inventory_county_codes_unknown,
    inventory_county_names_unknown,
    inventory_file_empty,
    inventory_part_exceeds_whole,
    inventory_rate_implausible,
    inventory_scc_of_links,
    inventory_scc_rounded,
    inventory_source_ignored,
    inventory_total_implausible,
    inventory_where_ignored,
)
from pipeline.diagnostics.inventory_overlaps import describe_nei_overlap, inventory_added_to_nei
from pipeline.errors import InputError, Problems, some, suggest
from pipeline.files.paths import expand
from pipeline.files.rows import is_workbook
from pipeline.files.table import on_lines
from pipeline.files.text import read_text
from pipeline.inventory import overlaps
from pipeline.inventory.entries import ELSEWHERE, KEY, asked_for
from pipeline.inventory.months import MONTHS, add_up, has_months
from pipeline.inventory.nei.read_nei import read_nei
from pipeline.inventory.nei.read_zips import is_csv_zip
from pipeline.inventory.periods import for_the_year, refuse_blank_times, with_own_months
from pipeline.inventory.portions import portion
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
        journal.report(inventory_source_ignored(config.source))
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
            journal.report(inventory_where_ignored(path.name, is_sheet=True))
            frames.append(_read_file(path, config.model_copy(update={"where": None}), names, journal))
    _show_like_files_once(paths, journal)
    if problems.found:
        raise InputError(*_each_once(problems.found, paths))
    rows = pd.concat(frames, ignore_index=True)
    if rows.empty:
        return rows[_COLUMNS]
    rows = _without_strangers(for_the_year(rows, config, journal), journal)
    overlaps.check_duplicates(rows, config, journal)
    overlaps.check_overlaps(rows, journal)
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
        files, quantities, counties = (list(both[name].unique()) for name in ("source", "quantity", "fips"))
        amount = float(both["value"][both["quantity"] == quantities[0]].sum())
        if config.duplicates != "add":
            raise InputError(
                f"{describe_nei_overlap(files, quantities, counties, quantities[0], amount)} Remove those rows or, "
                'if they are further traffic, set [inventory] duplicates = "add".'
            )
        journal.report(inventory_added_to_nei(files, quantities, counties, quantities[0], amount))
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
    is_unknown = rows["fips"].str.startswith(ELSEWHERE)
    if not is_unknown.any():
        return rows
    files = list(rows["source"][is_unknown].unique())
    names = list(rows["fips"][is_unknown].str.removeprefix(ELSEWHERE).unique())
    journal.report(inventory_county_names_unknown(files, names, *portion(rows, is_unknown)))
    return rows.drop(index=rows.index[is_unknown])


def _warn_of_parts(rows: pd.DataFrame, journal: Journal) -> None:
    for part, whole in WHOLE_OF.items():
        pair = rows[["fips", "facility", "quantity", "value"]][rows["quantity"].isin([part, whole])]
        tons = pair.pivot_table("value", ["fips", "facility"], "quantity", "sum").reindex(
            columns=[part, whole]
        )
        if len(over := tons[tons[part] > tons[whole] * (1 + 1e-6)]):
            excess_tons = float((over[part] - over[whole]).sum())
            share = float(ratio(excess_tons, tons[part].sum()))
            journal.report(
                inventory_part_exceeds_whole(part, whole, excess_tons, list(over.index.unique("fips")), share)
            )


def _warn_of_scale(rows: pd.DataFrame, journal: Journal) -> None:
    totals = rows.groupby(["fips", "quantity"])["value"].sum().unstack()
    for quantity in (name for name in _BOUNDS if name in totals):
        tons, miles = totals.reindex(columns=[quantity, "VMT"]).dropna().sum()
        low, high = _BOUNDS[quantity]
        grams_per_mile = float(ratio(tons * GRAMS_PER_TON, miles))
        if miles and not low < grams_per_mile < high:
            journal.report(inventory_rate_implausible(quantity, grams_per_mile, low, high))
            return
        most_tons = float(totals[quantity].drop("", errors="ignore").max())
        if most_tons * GRAMS_PER_TON > high * _MOST_MILES:
            journal.report(inventory_total_implausible(quantity, most_tons))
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
                journal.report(inventory_where_ignored(path.name, is_sheet=False))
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
        journal.report(inventory_file_empty(path.name))
    _warn_of_sccs(rows, path, journal)
    overlaps.refuse_years(rows, path)
    rows = overlaps.without_totals(rows, path, journal)
    refuse_blank_times(rows, path)
    overlaps.check_unmarked_totals(rows, path, journal)
    return rows.assign(path=str(path), source=path.name)


def _warn_of_sccs(rows: pd.DataFrame, path: Path, journal: Journal) -> None:
    sccs = list(rows["scc"].unique())
    of_links = [scc for scc in sccs if scc.startswith(LINK_SCC)]
    rounded = [scc for scc in sccs if scc.endswith("000000") and scc != "2200000000"]
    for found, diagnostic in ((of_links, inventory_scc_of_links), (rounded, inventory_scc_rounded)):
        if found:
            quantity, _, share = portion(rows, rows["scc"].isin(found))
            journal.report(diagnostic(path.name, found, quantity, share))


def check_counties(inventory: pd.DataFrame, counties: Counties, journal: Journal, *, may_lack: bool) -> None:
    """Compare the counties of ``read_inventory`` with the layer's, selected or not. The layer ``may_lack`` some."""
    is_unknown = ~inventory["fips"].isin([*counties.known, ""])
    if not is_unknown.any():
        return
    files = list(inventory["source"][is_unknown].unique())
    codes = sorted(inventory["fips"][is_unknown].unique())
    without_rows = sorted(set(counties.fips) - set(inventory["fips"].unique()))
    # A county of the run with no rows may be among the unknown, under a retired or mistyped code.
    states = {fips[:2] for fips in without_rows}
    suspects = [code for code in codes if code[:2] in states] or codes
    codes = list(dict.fromkeys([*suspects, *codes]))
    changes = list(dict.fromkeys(filter(None, map(county_change, suspects[:5]))))
    if not may_lack:
        fault = f"{some(files)}, column 'fips': county {some(codes)} is not in the county layer"
        if without_rows:
            fault += f", whose county {some(without_rows)} has no rows"
        remedy = (
            "Correct the code, or give a layer that has it. If its traffic is outside the run's counties, set "
            '[allocation] unknown_counties = "unallocated" to leave it off the grid.'
        )
        raise InputError(" ".join([f"{fault}.", *changes, remedy]))
    if without_rows:
        quantity, _, share = portion(inventory, is_unknown)
        journal.report(inventory_county_codes_unknown(files, codes, without_rows, changes, quantity, share))
