"""The MOVES table RatePerDistance, weighed by a fleet mix into light and heavy vehicles."""

from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.errors import InputError, some
from pipeline.files.frames import without_nulls
from pipeline.files.table import Table, read_table
from pipeline.inventory.producers import moves_pollutants, warn_of_partial_pm
from pipeline.inventory.scc.source_kinds import FIRST_HEAVY_SOURCE, PARKED_PROCESSES
from pipeline.journal import Journal
from pipeline.traffic.flow import BUS, VEHICLE_CLASSES

COLUMNS = ("pollutantID", "sourceTypeID", "roadTypeID", "avgSpeedBinID", "ratePerDistance")
_DETAIL = ("fuelTypeID", "regClassID", "modelYearID")  # MOVES leaves these empty unless asked for them
_SETTING = (
    "MOVESScenarioID",
    "MOVESRunID",
    "yearID",
    "monthID",
    "dayID",
    "hourID",
    "temperature",
    "relHumidity",
)
_SHARE = ("share", "fraction", "VMTFraction", "VMTmix", "VMT")
_TIME = ("monthID", "dayID", "hourID")
_ELECTRIC, _WEAR = 9, (9, 10)  # a fuelTypeID, and the processes in which such a vehicle emits
_BUSES = (42, 41)  # the transit bus, or failing that the others


def fleet_points(table: Table, mix_path: Path, journal: Journal) -> pd.DataFrame:
    """vehicle_class, road_type, quantity, speed_mph, rate."""
    table = _usable_rows(table, journal)
    rows = pd.DataFrame({name: table.numbers(name) for name in COLUMNS[:-1]})
    rows["ratePerDistance"] = table.numbers("ratePerDistance", blank=np.nan)
    table.refuse(
        ~rows["avgSpeedBinID"].isin(range(1, 17)), "avgSpeedBinID", "is not a speed bin. Give 1 to 16"
    )
    for name in ("processID", *_DETAIL):
        rows[name] = table.numbers(name, blank=0) if table.find(name) else 0.0
    mix = _read_mix(mix_path, rows, table.path, journal)
    vehicle = [name for name in ("sourceTypeID", *_DETAIL, "roadTypeID") if name in mix]
    for name in (name for name in (*COLUMNS, "processID", *vehicle) if table.find(name)):
        journal.read_as(f"[rates] {table.path.name}", name, f"column {table.find(name)}", rows[name])
    rows = _one_rate_each(*_without_null_rates(table, rows, mix[vehicle], journal), journal)
    _check_vehicles(mix, rows, vehicle, mix_path, table.path, journal)
    _check_processes(rows.merge(mix[vehicle]), vehicle, table.path, journal)
    weighed = rows.merge(pd.concat([mix, _bus_mix(mix, rows, vehicle)]), on=vehicle)
    points = pd.DataFrame(
        {
            "vehicle_class": weighed["vehicle_class"],
            "road_type": weighed["roadTypeID"].astype(int),
            "quantity": weighed["pollutantID"].map(_pollutants()),
            "speed_mph": np.maximum(5 * (weighed["avgSpeedBinID"] - 1), 2.5),
            "rate": weighed["ratePerDistance"] * weighed["share"],
        }
    )
    return points.groupby(list(points.columns[:-1]), as_index=False).sum()


def _pollutants() -> pd.Series:
    return moves_pollutants().query("in_rates == 1")["quantity"]


def _without_null_rates(
    table: Table, rows: pd.DataFrame, fleet: pd.DataFrame, journal: Journal
) -> tuple[Table, pd.DataFrame]:
    """MOVES writes NULL for an electric vehicle's exhaust, and for a vehicle that had no travel."""
    is_null = rows["ratePerDistance"].isna()
    is_wear = rows["processID"].isin(_WEAR) | rows["pollutantID"].map(moves_pollutants()["process"]).gt(0)
    if (is_zero := is_null & (rows["fuelTypeID"] == _ELECTRIC) & ~is_wear).any():
        journal.note(f"{table.path.name}: took {is_zero.sum():,} NULL rates of electric vehicles for 0.")
    vehicles = pd.MultiIndex.from_frame(rows[list(fleet)])
    lacking = (is_null & ~is_zero).to_numpy()
    table.refuse(
        lacking & vehicles.isin(pd.MultiIndex.from_frame(fleet)),
        "ratePerDistance",
        "is NULL for a vehicle that has a share in the fleet mix. Give its rate, or take it out of the mix",
    )
    keep = ~vehicles.isin(vehicles[lacking])
    return table.take(keep), rows[keep].fillna(0.0).reset_index(drop=True)


def _usable_rows(table: Table, journal: Journal) -> Table:
    pollutant, road = table.numbers("pollutantID"), table.numbers("roadTypeID")
    table.refuse(
        ~np.isin(road, range(1, 6)),
        "roadTypeID",
        "is not a MOVES road type. Export rates by road type, 2 to 5",
    )
    known = np.isin(pollutant, _pollutants().index)
    if not (known & (road > 1)).any():
        raise InputError(
            f"{table.path}: has no on-road rates for any pollutantID among {some(_pollutants().index, 20)}. "
            "Export some."
        )
    if not known.all():
        journal.note(
            f"{table.path.name}: left out pollutantID {some(np.unique(pollutant[~known]).astype(int), 12)}."
        )
    warn_of_partial_pm(set(np.unique(pollutant)), table.path.name, journal)
    table = table.take(known & (road > 1))
    if (
        table.find("processID")
        and (parked := np.isin(table.numbers("processID", blank=0), PARKED_PROCESSES)).any()
    ):
        journal.note(
            f"{table.path.name}: left out refuelling and other processes that do not happen on a link."
        )
        table = table.take(~parked)
    table.refuse(
        table.numbers("sourceTypeID", blank=0) == 0,
        "sourceTypeID",
        "names no source type. Run MOVES with output by source use type",
    )
    return table


def _one_rate_each(table: Table, rows: pd.DataFrame, journal: Journal) -> pd.DataFrame:
    """Average over hours, months and places. Processes stay apart, since they are to be summed."""
    keys = [name for name in rows.columns if name != "ratePerDistance"]
    varying = [name for name in _SETTING if table.find(name) and table.text(name).nunique() > 1]
    if "yearID" in varying:
        raise InputError(
            f"{table.path}: holds the years {some(table.text('yearID').unique())}. Pick one, as in "
            f'[rates] where = "yearID = {table.text("yearID").iloc[0]}".'
        )
    _check_times(table, rows, keys, [name for name in varying if name in _TIME], journal)
    if rows.duplicated(keys).any():
        settings = {name: table.text(name) for name in (*varying, "linkID") if table.find(name)}
        table.refuse(
            rows[keys].assign(**settings).duplicated(),
            "ratePerDistance",
            "is a second rate for the same vehicle, pollutant, process, road and speed. Remove one",
        )
        journal.warn(
            f"{table.path.name}: holds rates for more than one {' or '.join(varying or ['linkID'])}. They "
            "are averaged with equal weight, and used in every hour and county. [rates] where can pick one "
            "set."
        )
    rows = rows.groupby(keys, as_index=False).mean()
    curves = rows.groupby([key for key in keys if key != "avgSpeedBinID"]).size()
    if len(holed := curves[curves < rows["avgSpeedBinID"].nunique()]):
        which = _first(holed)
        raise InputError(
            f"{table.path}: {which} has {holed.iloc[0]} speed bins where others have "
            f"{rows['avgSpeedBinID'].nunique()}. The export seems incomplete: make it again."
        )
    return rows


def _check_times(
    table: Table, rows: pd.DataFrame, keys: list[str], times: list[str], journal: Journal
) -> None:
    """Rates are averaged over times, so each must have the same ones."""
    if not times:
        return
    time = pd.DataFrame({name: table.text(name) for name in times}).groupby(times).ngroup()
    have = time.groupby([rows[key] for key in keys]).nunique()
    due = time.groupby(rows["pollutantID"]).nunique()
    if len(short := have[have.to_numpy() < due[have.index.get_level_values("pollutantID")].to_numpy()]):
        raise InputError(
            f"{table.path}: {_first(short)} lacks some {' or '.join(times)} that other rates have, as do "
            f"{len(short) - 1:,} more. The export seems incomplete: make it again, or use [rates] where to "
            "pick a time that all have."
        )
    if len(short := due[due < time.nunique()]):
        journal.warn(
            f"{table.path.name}: {_first(short)} lacks some {' or '.join(times)} that other pollutants have. "
            "Check whether the export is incomplete."
        )


def _check_processes(rows: pd.DataFrame, vehicle: list[str], path: Path, journal: Journal) -> None:
    """Of the vehicles in the mix, whose processes are to be added up."""
    has = pd.crosstab([rows[key] for key in ("pollutantID", *vehicle)], rows["processID"]) > 0
    whole, exhaust, crankcase = (has.get(number, has.any(axis=1) & False) for number in (0, 1, 15))
    if len(twice := whole[whole & (has.sum(axis=1) > 1)]):
        raise InputError(
            f"{path}: {_first(twice)} has rates both by process and for all processes, which would be added "
            'up. Pick one run, as in [rates] where = "MOVESRunID = 1".'
        )
    if len(cut := exhaust[crankcase & ~exhaust]):
        journal.warn(
            f"{path.name}: {_first(cut)} has crankcase rates but no running exhaust (processID 1). Such "
            f"curves are {len(cut):,} of {len(has):,}. Check whether the export is incomplete."
        )
    highest = rows[rows["fuelTypeID"] != _ELECTRIC].groupby(vehicle)["ratePerDistance"].max()
    if len(idle := highest[highest == 0]):
        journal.warn(
            f"{path.name}: every rate of {_first(idle)} is 0. That goes for {len(idle):,} of the "
            f"mix's {len(highest):,} vehicles and roads. Check that the MOVES run gave them travel."
        )


def _first(counts: pd.Series) -> str:
    labels = zip(counts.index.names, np.atleast_1d(counts.index[0]), strict=True)
    return ", ".join(f"{name} {value:g}" for name, value in labels if value)


def _read_mix(path: Path, rates: pd.DataFrame, rates_path: Path, journal: Journal) -> pd.DataFrame:
    """Each vehicle's share of its class's VMT, on each road type that has rates."""
    table = without_nulls(read_table(path, journal, expect=("sourceTypeID", "roadTypeID", *_DETAIL, *_SHARE)))
    keys = ["sourceTypeID", *(name for name in (*_DETAIL, "roadTypeID") if table.find(name))]
    mix = pd.DataFrame({name: table.numbers(name) for name in keys})
    table.refuse(
        mix.duplicated(), "sourceTypeID", "is listed twice. Keep one row for each vehicle and road type"
    )
    mix["share"] = table.numbers(share := table.require(*_SHARE))
    for name, column in ({key: table.find(key) for key in keys} | {"share": share}).items():
        journal.read_as(f"[rates] {path.name}", name, f"column {column}", mix[name])
    for name in _DETAIL:
        if name not in mix and rates.groupby("sourceTypeID")[name].nunique().max() > 1:
            raise InputError(
                f"{path}: has no column {name}, by which {rates_path.name} divides its rates. Add it."
            )
        if name in mix and not rates[name].any():  # the mix is finer than the rates
            keys.remove(name)
    mix = mix[mix["share"] > 0].groupby(keys, as_index=False)["share"].sum()
    roads = rates[["roadTypeID"]].drop_duplicates()
    mix = mix.merge(roads, how="inner" if "roadTypeID" in mix else "cross")
    mix["vehicle_class"] = (mix["sourceTypeID"] >= FIRST_HEAVY_SOURCE).astype(int)
    by_class = mix.groupby(["roadTypeID", "vehicle_class"])
    for road in roads["roadTypeID"]:
        for number, name in enumerate(VEHICLE_CLASSES):
            if (road, number) not in by_class.groups:
                raise InputError(
                    f"{path}: gives no share to {name} vehicles on road type {road:g}. Add some: source "
                    f"types under {FIRST_HEAVY_SOURCE} are light, and the rest heavy."
                )
    journal.note(
        f"{path.name}: shares are taken within light and within heavy vehicles. The links give the truck "
        "share."
    )
    return mix.assign(share=mix["share"] / by_class["share"].transform("sum"))


def _bus_mix(mix: pd.DataFrame, rates: pd.DataFrame, vehicle: list[str]) -> pd.DataFrame:
    """The shares of a bus lane's buses: as in the mix, or the one kind that has rates. Empty if neither tells."""
    for source in _BUSES:
        buses = mix[mix["sourceTypeID"] == source]
        if buses.empty:
            buses = rates.loc[rates["sourceTypeID"] == source, vehicle].drop_duplicates().assign(share=1.0)
            buses = buses.drop_duplicates("roadTypeID", keep=False)
        if len(buses):
            share = buses["share"] / buses.groupby("roadTypeID")["share"].transform("sum")
            return buses.assign(vehicle_class=BUS, share=share)
    return mix.iloc[:0]


def _check_vehicles(
    mix: pd.DataFrame,
    rates: pd.DataFrame,
    vehicle: list[str],
    mix_path: Path,
    rates_path: Path,
    journal: Journal,
) -> None:
    def describe(rows: pd.DataFrame) -> str:
        return some(
            f"({', '.join(f'{n} {v:g}' for n, v in row.items())})" for row in rows[vehicle].to_dict("records")
        )

    counts = rates.groupby(vehicle, as_index=False)["pollutantID"].nunique()
    found = mix.merge(counts, how="left", on=vehicle)
    if len(lacking := found[found["pollutantID"].isna()]):
        raise InputError(
            f"{mix_path}: gives a share to {describe(lacking)}, for which {rates_path.name} has no rates. "
            "Add their rates, or remove those rows."
        )
    if len(partial := found[found["pollutantID"] < rates["pollutantID"].nunique()]):
        journal.warn(
            f"{rates_path.name}: lacks some pollutants for {describe(partial)}. Those count as 0, as suits "
            "electric vehicles."
        )
    if unused := sorted(set(rates["sourceTypeID"].astype(int)) - set(mix["sourceTypeID"].astype(int))):
        journal.note(f"{mix_path.name}: gives no share to source type(s) {some(unused, 13)}.")
