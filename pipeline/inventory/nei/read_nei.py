"""EPA's National Emissions Inventory for the run's counties, by road type and month. See docs/nei.md."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from pipeline.arrays import ratio
from pipeline.config.inventory import InventoryConfig
from pipeline.diagnostics.inventory import inventory_where_ignored, inventory_years_differ
from pipeline.diagnostics.nei import (
    nei_pollutants_left_out,
    nei_repeated_rows,
)
from pipeline.errors import InputError, some
from pipeline.files.rows import TEXT
from pipeline.files.table import on_lines
from pipeline.inventory.entries import asked_for, line_numbers
from pipeline.inventory.months import MONTHS, add_up
from pipeline.inventory.nei.checks import check_county_rows, report_vmt_split
from pipeline.inventory.nei.counties import SPLIT_FROM
from pipeline.inventory.nei.read_zips import NeiZips
from pipeline.inventory.nei.road_types import OFF_NETWORK, place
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
    tables = {}
    if zips.emissions and quantities != ["VMT"]:
        tables["emissions"] = emissions
    if zips.vmt:
        tables["VMT"] = vmt
    check_county_rows(tables, np.asarray(fips, object), given, files, journal)
    _describe(zips, journal)
    has_vmt = bool(zips.vmt)
    del zips, tables  # for the memory

    rows, shares, basis = place(emissions, vmt, len(fips))
    report_vmt_split(emissions, basis, fips, quantities, has_vmt=has_vmt, journal=journal)
    if "VMT" not in wanted:
        rows = rows[rows["quantity"] != quantities.index("VMT")]
    facilities = [facility_of_moves_road(str(road)) for road in range(6)]
    rank = np.argsort(np.argsort(facilities))[rows["road"]]  # in alphabetical order
    rows = rows.iloc[np.lexsort([rows["quantity"], rows["scc"], rank, rows["county"]])].reset_index(drop=True)
    scc, sccs = pd.factorize(rows["scc"])
    table = {
        "fips": _texts(fips, rows["county"]),
        "facility": _texts(facilities, rows["road"]),
        "scc": _texts(sccs.astype(str), scc),
        "quantity": _texts(quantities, rows["quantity"]),
        "value": rows["value"],
        "source": pd.Categorical.from_codes(np.zeros(len(rows), np.int8), [files]),
        "parked": rows["value"].where(rows["road"] == OFF_NETWORK, 0.0),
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
    twice = rows[rows.duplicated(keys, keep=False)]
    if len(twice):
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
        repeated = twice["value"][twice["quantity"] == first["quantity"]].sum()
        share = ratio(repeated, rows["value"][rows["quantity"] == first["quantity"]].sum())
        file, lines = str(paths[first["file"]]), line_numbers(same["line"])
        zips.journal.report(nei_repeated_rows(file, lines, fips, scc, quantity, float(share)))
    return add_up(rows, _KEYS)


def _describe(zips: NeiZips, journal: Journal) -> None:
    years = sorted(zips.years)
    if len(years) > 1:
        journal.report(inventory_years_differ(years))
    label = f"Inventory: the EPA National Emissions Inventory of {' and '.join(years) or 'an unstated year'}."
    if "2020" in years:
        label += " That was the pandemic year: travel was 11% lower than in 2019 and far lower in spring."
    if zips.vmt and zips.pollutants:
        label += " Road types and months of emissions are approximated from VMT."
    journal.label(label)
    if not zips.config.quantities and (others := zips.pollutants - {*USUAL}):
        names_then_numbers = sorted(others, key=lambda name: (name.isdecimal(), name))
        journal.report(nei_pollutants_left_out(names_then_numbers))
