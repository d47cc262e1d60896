"""County inventories in any format, as one table. docs/inventory.md describes them."""

from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.census.county_names import CountyNames
from pipeline.config.inventory import InventoryConfig
from pipeline.diagnostics.inventory import (
    inventory_county_names_unknown,
    inventory_file_empty,
    inventory_source_ignored,
    inventory_where_ignored,
)
from pipeline.diagnostics.inventory_overlaps import describe_nei_overlap, inventory_added_to_nei
from pipeline.errors import InputError, Problems, some
from pipeline.files.paths import expand
from pipeline.files.rows import is_workbook
from pipeline.files.table import on_lines
from pipeline.files.text import read_text
from pipeline.inventory.checks import check_magnitudes, check_parts, check_sccs, check_settings
from pipeline.inventory.duplicates import check_duplicates
from pipeline.inventory.entries import ELSEWHERE, KEY, asked_for
from pipeline.inventory.months import MONTHS, add_up, has_months
from pipeline.inventory.nei.read_nei import read_nei
from pipeline.inventory.nei.read_zips import is_csv_zip
from pipeline.inventory.overlaps import check_overlaps, refuse_years
from pipeline.inventory.periods import for_the_year, refuse_blank_times, with_own_months
from pipeline.inventory.portions import portion
from pipeline.inventory.read_smoke import read_smoke
from pipeline.inventory.scc.source_kinds import PARKED_PREFIXES
from pipeline.inventory.sheets.data_rows import WhereError
from pipeline.inventory.sheets.read_spreadsheet import read_spreadsheet
from pipeline.inventory.similar_files import merge_readings, merged_problems
from pipeline.inventory.smoke_blocks import is_smoke
from pipeline.inventory.totals import check_unmarked_totals, without_totals
from pipeline.journal import Journal

_COLUMNS = [*KEY, "value", "source", "parked"]
_HEAD_CHARACTERS = 100_000


def read_inventory(
    config: InventoryConfig, journal: Journal, names: CountyNames | None = None, *, by_process: bool = False
) -> pd.DataFrame:
    """One row for each county, facility type, SCC, quantity and file, in that order.

    ``fips`` is "" for a regional total and ``scc`` is "" where there is none. ``value`` is in miles or
    short tons a year, and ``source`` is the file's name. ``parked`` is the part of the value whose process
    puts it off the road. The columns of ``months`` follow, if any row has its own. ``by_process`` keeps
    processes apart under ``process``, a prefix such as EXH, if any row has one.
    """
    check_settings(config)
    names = names or CountyNames()
    paths = expand(config.path or (), "[inventory] path")
    zips = [path for path in paths if is_csv_zip(path)]
    others = [path for path in paths if path not in zips]
    if config.source and not zips:
        journal.report(inventory_source_ignored(config.source))
    rows = _read_files(others, config, names, journal, by_process=by_process) if others else None
    if zips:
        in_other_files = set() if rows is None else set(rows["fips"])
        nei = read_nei(zips, list(names.run.fips), in_other_files, config, journal)
        rows = nei if rows is None else _with_nei(rows, nei, config, journal)
        if not len(names.run):  # the county layer has a fault, or is yet to be downloaded
            return rows
    assert rows is not None
    found = set(rows["quantity"].unique())
    if lacking := [name for name in asked_for(config) if name not in found]:
        raise InputError(
            *(f"[inventory] quantities: no file has {name}. Remove it from the list." for name in lacking)
        )
    if rows.empty:
        kept = " in the rows that [inventory] where keeps" if config.where else ""
        raise InputError(f"{some(paths)}: holds no VMT or emissions for the US{kept}. Name a file that does.")
    check_parts(rows, journal)
    if config.general_units:
        check_magnitudes(rows, journal)
    return rows


def _read_files(
    paths: list[Path], config: InventoryConfig, names: CountyNames, journal: Journal, *, by_process: bool
) -> pd.DataFrame:
    """The table of ``read_inventory`` for files other than EPA's zips."""
    rows = _read_entries(paths, config, names, journal)
    if rows.empty:
        return rows[_COLUMNS]
    rows = _without_unknown_names(for_the_year(rows, config, journal), journal)
    check_duplicates(rows, config, journal)
    check_overlaps(rows, journal)
    is_parked = rows["parked"] | rows["process"].isin(PARKED_PREFIXES)
    rows["parked"] = rows["value"].where(is_parked, 0.0)
    process = rows["process"].where(rows["process"] != "", rows["named_process"])
    return _summed(with_own_months(rows).assign(process=process if by_process else ""))


def _read_entries(
    paths: list[Path], config: InventoryConfig, names: CountyNames, journal: Journal
) -> pd.DataFrame:
    """All the files' entries, or an InputError with the faults of them all."""
    problems = Problems()
    frames = []
    where_errors = {}
    for path in paths:
        with problems.gather():
            try:
                frames.append(_read_file(path, config, names, journal))
            except WhereError as error:
                where_errors[path] = error
    for path, where_error in where_errors.items():
        with problems.gather():
            fits_another_sheet = any(other not in where_errors and not _smoke_text(other) for other in paths)
            if not fits_another_sheet:
                raise where_error
            journal.report(inventory_where_ignored(path.name, is_sheet=True))
            frames.append(_read_file(path, config.model_copy(update={"where": None}), names, journal))
    merge_readings(paths, journal)
    if problems.found:
        raise InputError(*merged_problems(problems.found, paths))
    return pd.concat(frames, ignore_index=True)


def _summed(rows: pd.DataFrame) -> pd.DataFrame:
    """The columns for the process and the months are kept only if some row has them."""
    rows = rows.fillna({"process": ""})
    has_process = "process" in rows and (rows["process"] != "").any()
    process = ["process"] if has_process else []
    summed = add_up(rows, [*KEY, "source", *process], ["value", "parked"])
    months = MONTHS if has_months(summed) else []
    return summed[_COLUMNS + process + months]


def _with_nei(
    rows: pd.DataFrame, nei: pd.DataFrame, config: InventoryConfig, journal: Journal
) -> pd.DataFrame:
    """The NEI holds all of a county's traffic, so another file's rows for it are likely the same again."""
    pairs = nei[["fips", "quantity"]].drop_duplicates()
    regional_pairs = pairs.assign(fips="").drop_duplicates()
    both = rows.merge(pd.concat([pairs, regional_pairs]))
    if len(both):
        files, quantities, counties = (list(both[name].unique()) for name in ("source", "quantity", "fips"))
        amount = float(both["value"][both["quantity"] == quantities[0]].sum())
        if config.duplicates != "add":
            raise InputError(
                f"{describe_nei_overlap(files, quantities, counties, quantities[0], amount)} Remove those rows or, "
                'if they are further traffic, set [inventory] duplicates = "add".'
            )
        journal.report(inventory_added_to_nei(files, quantities, counties, quantities[0], amount))
    return _summed(pd.concat([rows, nei], ignore_index=True))


def _without_unknown_names(rows: pd.DataFrame, journal: Journal) -> pd.DataFrame:
    """A county name that the layer lacks has no code under which the mass balance could list it."""
    is_unknown = rows["fips"].str.startswith(ELSEWHERE)
    if not is_unknown.any():
        return rows
    files = list(rows["source"][is_unknown].unique())
    names = list(rows["fips"][is_unknown].str.removeprefix(ELSEWHERE).unique())
    journal.report(inventory_county_names_unknown(files, names, *portion(rows, is_unknown)))
    return rows.drop(index=rows.index[is_unknown])


def _smoke_text(path: Path) -> str:
    """Empty for a file in another format."""
    text = "" if is_workbook(path) else read_text(path)
    return text if is_smoke(text[:_HEAD_CHARACTERS]) else ""


def _read_file(path: Path, config: InventoryConfig, names: CountyNames, journal: Journal) -> pd.DataFrame:
    """One file's entries, less its totals."""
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
    huge = ~(rows["value"] < 1e15)  # or not a number
    if huge.any():
        raise InputError(
            f"{path}, {on_lines(rows['line'][huge])}: the value is impossibly large. Correct it."
        )
    if rows.empty:
        journal.report(inventory_file_empty(path.name))
    check_sccs(rows, path, journal)
    refuse_years(rows, path)
    rows = without_totals(rows, path, journal)
    refuse_blank_times(rows, path)
    check_unmarked_totals(rows, path, journal)
    return rows.assign(path=str(path), source=path.name)
