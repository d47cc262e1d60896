"""EPA's National Emissions Inventory for the run's counties, by road type and month. See docs/nei.md."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from pipeline.arrays import Bools, Ints, ratio
from pipeline.config.inventory import InventoryConfig
from pipeline.diagnostics.inventory import inventory_where_ignored, inventory_years_differ
from pipeline.diagnostics.nei import (
    nei_counties_from_other_files,
    nei_counties_missing,
    nei_county_without_vmt,
    nei_pollutants_left_out,
    nei_repeated_rows,
    nei_source_type_without_vmt,
    nei_split_by_vmt,
)
from pipeline.errors import InputError, some
from pipeline.files.rows import TEXT
from pipeline.files.table import on_lines
from pipeline.inventory.entries import asked_for, line_numbers
from pipeline.inventory.months import MONTHS, add_up
from pipeline.inventory.nei import road_types as nei_roads
from pipeline.inventory.nei.counties import SPLIT_FROM, refuse_newer
from pipeline.inventory.nei.read_zips import NeiZips
from pipeline.journal import Journal
from pipeline.roads.facility_names import facility_of_moves_road

USUAL = ("CO", "CO2", "NH3", "NOX", "PM10", "PM25", "SO2", "VOC", "VMT")
_KEYS = ["county", "scc", "quantity"]


def read_nei(
    paths: Sequence[Path],
    fips: Sequence[str],
    given: Collection[str],
    config: InventoryConfig,
    journal: Journal,
) -> pd.DataFrame:
    """As ``read_inventory``, for the counties ``fips``, in order. Other files have rows for those ``given``."""
    wanted = asked_for(config) or USUAL
    quantities = sorted({*wanted, "VMT"})
    counties = {code: number for number, code in enumerate(fips)}
    counties = {new: counties[old] for new, old in SPLIT_FROM.items() if old in counties} | counties
    zips = NeiZips(counties, quantities, config, journal)
    for path in paths:
        zips.read(path)
    files = some(path.name for path in paths)
    if config.where:
        journal.report(inventory_where_ignored(files, is_sheet=False))
    emissions, vmt = _joined(zips.emissions, zips), _joined(zips.vmt, zips)
    due = {"emissions": emissions} if zips.emissions and quantities != ["VMT"] else {}
    _check_counties(due | ({"VMT": vmt} if zips.vmt else {}), np.asarray(fips, object), given, files, journal)
    _describe(zips, journal)
    has_vmt = bool(zips.vmt)
    del zips, due  # for the memory

    rows, shares, basis = nei_roads.place(emissions, vmt, len(fips))
    _warn_of_sharing(emissions, basis, fips, quantities, has_vmt=has_vmt, journal=journal)
    if "VMT" not in wanted:
        rows = rows[rows["quantity"] != quantities.index("VMT")]
    facilities = [facility_of_moves_road(str(road)) for road in range(6)]
    rank = np.argsort(np.argsort(facilities))[rows["road"]]
    rows = rows.iloc[np.lexsort([rows["quantity"], rows["scc"], rank, rows["county"]])].reset_index(drop=True)
    scc, sccs = pd.factorize(rows["scc"])
    table = {
        "fips": _texts(fips, rows["county"]),
        "facility": _texts(facilities, rows["road"]),
        "scc": _texts(sccs.astype(str), scc),
        "quantity": _texts(quantities, rows["quantity"]),
        "value": rows["value"],
        "source": pd.Categorical.from_codes(np.zeros(len(rows), np.int8), [files]),
        "parked": rows["value"] * (rows["road"] == nei_roads.OFF_NETWORK),
    }
    if shares.any():  # column by column, so that the largest part of the table is never copied
        table |= {month: share[rows["months"]] for month, share in zip(MONTHS, shares.T, strict=True)}
    pa.default_memory_pool().release_unused()
    return pd.DataFrame(table, copy=False)


def _texts(names: Any, index: Any) -> pd.Series:
    return pa.array(list(names), TEXT).take(np.asarray(index)).to_pandas()


def _joined(frames: Mapping[Path, pd.DataFrame], zips: NeiZips) -> pd.DataFrame:
    """One row for each county, SCC and quantity. A second copy of a file must not double it."""
    if not frames:
        return pd.DataFrame({**dict.fromkeys(_KEYS, np.zeros(0, int)), "value": np.zeros(0)})
    rows = pd.concat([frame.assign(file=number) for number, frame in enumerate(frames.values())])
    keys = ["code", "scc", "quantity", "process"]
    if len(twice := rows[rows.duplicated(keys, keep=False)]):
        copies = twice[twice.groupby(keys)["file"].transform("nunique").to_numpy() > 1]
        first = (copies if len(copies) else twice).iloc[0]
        same = twice[(twice[keys] == first[keys]).all(axis=1)]
        quantity, fips, scc = zips.quantities[first["quantity"]], f"{first['code']:05}", str(first["scc"])
        paths = list(frames)
        if len(copies):
            places = " and ".join(f"{paths[n]}, {on_lines(of['line'])}" for n, of in same.groupby("file"))
            raise InputError(
                f"{places}: {quantity} for county {fips} and SCC {scc} is given more than once. Keep one copy of "
                "each file, of one year."
            )
        # EPA's own totals hold every row of a file.
        share = ratio(*(of["value"][of["quantity"] == first["quantity"]].sum() for of in (twice, rows)))
        file, lines = str(paths[first["file"]]), line_numbers(same["line"])
        zips.journal.report(nei_repeated_rows(file, lines, fips, scc, quantity, float(share)))
    return add_up(rows, _KEYS)


def _check_counties(
    tables: Mapping[str, pd.DataFrame], fips: Any, given: Collection[str], files: str, journal: Journal
) -> None:
    absent = {what: np.delete(fips, rows["county"].unique()) for what, rows in tables.items()}
    lacking = {what: [code for code in codes if code not in given] for what, codes in absent.items()}
    refuse_newer({code for codes in lacking.values() for code in codes})
    if tables and all(len(codes) == len(fips) for codes in lacking.values()):
        raise InputError(
            f"{files}: no rows for county {some(fips)}. The NEI covers the states, DC and Puerto Rico. Check "
            "[counties] select and [inventory] quantities, or give [inventory] another file as its path."
        )
    for what, codes in lacking.items():
        if codes:
            journal.report(nei_counties_missing(files, what, codes, len(fips)))
        if elsewhere := [code for code in absent[what] if code in given]:
            journal.report(nei_counties_from_other_files(files, what, elsewhere))


def _describe(zips: NeiZips, journal: Journal) -> None:
    years = sorted(zips.years)
    if len(years) > 1:
        journal.report(inventory_years_differ(years))
    journal.label(
        f"Inventory: the EPA National Emissions Inventory of {' and '.join(years) or 'an unstated year'}."
        + " That was the pandemic year: travel was 11% lower than in 2019 and far lower in spring."
        * ("2020" in years)
        + " Road types and months of emissions are approximated from VMT."
        * bool(zips.vmt and zips.pollutants)
    )
    if not zips.config.quantities and (others := zips.pollutants - {*USUAL}):
        names_then_numbers = sorted(others, key=lambda name: (name.isdecimal(), name))
        journal.report(nei_pollutants_left_out(names_then_numbers))


def _warn_of_sharing(
    emissions: pd.DataFrame,
    basis: Ints,
    fips: Sequence[str],
    quantities: Sequence[str],
    *,
    has_vmt: bool,
    journal: Journal,
) -> None:
    totals = np.bincount(emissions["quantity"], emissions["value"], len(quantities))
    found = sorted(
        np.flatnonzero(totals).tolist(), key=lambda number: quantities[number] not in ("NOX", "VOC")
    )

    def shares(rows: Bools) -> dict[str, float]:
        """Of two pollutants that the rows have."""
        part = np.bincount(emissions["quantity"][rows], emissions["value"][rows], len(quantities))
        present = [number for number in found if part[number]]
        return {quantities[number]: float(part[number] / totals[number]) for number in present[:2]}

    def counties(rows: Bools) -> list[str]:
        return [fips[number] for number in emissions["county"][rows].unique()]

    by_county_vmt, without_vmt = basis == nei_roads.COUNTY_VMT, basis == nei_roads.NO_VMT
    if affected := shares(basis <= nei_roads.COUNTY_VMT):
        journal.report(nei_split_by_vmt(affected))
    if affected := shares(by_county_vmt):
        source_types = np.unique(emissions["scc"][by_county_vmt] // 10**4 % 100).tolist()
        journal.report(nei_source_type_without_vmt(source_types, counties(by_county_vmt), affected))
    if affected := shares(without_vmt):
        journal.report(nei_county_without_vmt(counties(without_vmt), affected, has_vmt))
