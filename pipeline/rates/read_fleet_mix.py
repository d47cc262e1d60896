"""The fleet mix that weights a MOVES export's source types into light vehicles, heavy vehicles and buses."""

from pathlib import Path

import pandas as pd

from pipeline.diagnostics.moves_rates import fleet_mix_weighted_within_classes
from pipeline.errors import InputError
from pipeline.files.frames import without_nulls
from pipeline.files.table import read_table
from pipeline.inventory.scc.source_kinds import FIRST_HEAVY_SOURCE
from pipeline.journal import Journal
from pipeline.traffic.flow import BUS, VEHICLE_CLASSES

DETAIL_COLUMNS = ("fuelTypeID", "regClassID", "modelYearID")  # MOVES leaves these empty unless asked for them
_SHARE = ("share", "fraction", "VMTFraction", "VMTmix", "VMT")
_BUS_SOURCE_TYPES = (42, 41)  # transit buses or, failing that, other buses


def read_fleet_mix(path: Path, rates: pd.DataFrame, rates_path: Path, journal: Journal) -> pd.DataFrame:
    """Each vehicle's share of its class's VMT, on each road type that has rates.

    The columns are sourceTypeID, the DETAIL_COLUMNS that both tables use, roadTypeID, vehicle_class and share.
    """
    mix = _read_shares(path, journal)
    _require_detail(mix, rates, path, rates_path)

    # Where the mix has more detail than the rates, its shares are added up.
    unused_detail = [name for name in DETAIL_COLUMNS if not rates[name].any()]
    keys = [name for name in mix.columns if name not in ("share", *unused_detail)]
    mix = mix[mix["share"] > 0].groupby(keys, as_index=False)["share"].sum()

    roads = rates[["roadTypeID"]].drop_duplicates()
    mix = mix.merge(roads, how="inner" if "roadTypeID" in mix else "cross")
    mix["vehicle_class"] = (mix["sourceTypeID"] >= FIRST_HEAVY_SOURCE).astype(int)
    _require_both_classes(mix, roads["roadTypeID"], path)

    journal.report(fleet_mix_weighted_within_classes(path.name))
    class_total = mix.groupby(["roadTypeID", "vehicle_class"])["share"].transform("sum")
    return mix.assign(share=mix["share"] / class_total)


def bus_mix(mix: pd.DataFrame, rates: pd.DataFrame, vehicle_keys: list[str]) -> pd.DataFrame:
    """The shares of a bus lane's buses: as in the mix or, if it has none, the only kind of bus that has rates.

    The result is empty if neither table settles it.
    """
    for source_type in _BUS_SOURCE_TYPES:
        buses = mix[mix["sourceTypeID"] == source_type]
        if buses.empty:
            with_rates = rates.loc[rates["sourceTypeID"] == source_type, vehicle_keys].drop_duplicates()
            alone_on_road_type = with_rates.drop_duplicates("roadTypeID", keep=False)
            buses = alone_on_road_type.assign(share=1.0)
        if len(buses):
            share = buses["share"] / buses.groupby("roadTypeID")["share"].transform("sum")
            return buses.assign(vehicle_class=BUS, share=share)
    return mix.iloc[:0]


def _read_shares(path: Path, journal: Journal) -> pd.DataFrame:
    """The file's rows as numbers: its MOVES ids, and share."""
    expected = ("sourceTypeID", "roadTypeID", *DETAIL_COLUMNS, *_SHARE)
    table = without_nulls(read_table(path, journal, expect=expected))
    keys = ["sourceTypeID", *(name for name in (*DETAIL_COLUMNS, "roadTypeID") if table.find(name))]
    mix = pd.DataFrame({name: table.numbers(name) for name in keys})
    table.refuse(
        mix.duplicated(), "sourceTypeID", "is listed twice. Keep one row for each vehicle and road type"
    )
    share_column = table.require(*_SHARE)
    mix["share"] = table.numbers(share_column)

    for name in keys:
        journal.read_as(f"[rates] {path.name}", name, f"column {table.find(name)}", mix[name])
    journal.read_as(f"[rates] {path.name}", "share", f"column {share_column}", mix["share"])
    return mix


def _require_detail(mix: pd.DataFrame, rates: pd.DataFrame, path: Path, rates_path: Path) -> None:
    """If the rates divide a source type by fuel, regulatory class or model year, the mix must too."""
    for name in DETAIL_COLUMNS:
        if name not in mix and rates.groupby("sourceTypeID")[name].nunique().max() > 1:
            raise InputError(
                f"{path}: has no column {name}, by which {rates_path.name} divides its rates. Add it."
            )


def _require_both_classes(mix: pd.DataFrame, road_types: pd.Series, path: Path) -> None:
    present = set(zip(mix["roadTypeID"], mix["vehicle_class"], strict=True))
    for road_type in road_types:
        for vehicle_class, name in enumerate(VEHICLE_CLASSES):
            if (road_type, vehicle_class) not in present:
                raise InputError(
                    f"{path}: gives no share to {name} vehicles on road type {road_type:g}. Add some: source types "
                    f"under {FIRST_HEAVY_SOURCE} are light, and the rest are heavy."
                )
