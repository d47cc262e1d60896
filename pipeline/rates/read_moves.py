"""The MOVES table RatePerDistance, weighted by a fleet mix into rates for light vehicles, heavy vehicles and buses."""

from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.diagnostics import moves_rates as diagnostics
from pipeline.errors import InputError, some
from pipeline.files.table import Table
from pipeline.inventory.moves_pollutants import check_pm_ids, moves_pollutants
from pipeline.inventory.scc.source_kinds import PARKED_PROCESSES
from pipeline.journal import Journal
from pipeline.rates import checks
from pipeline.rates.read_fleet_mix import DETAIL_COLUMNS, bus_mix, read_fleet_mix

_RATE = "ratePerDistance"
_REQUIRED_IDS = ("pollutantID", "sourceTypeID", "roadTypeID", "avgSpeedBinID")
COLUMNS = (*_REQUIRED_IDS, _RATE)
_TIME_COLUMNS = ("monthID", "dayID", "hourID")
# What tells one set of rates from another in the same export.
_CONDITION_COLUMNS = ("MOVESScenarioID", "MOVESRunID", "yearID", *_TIME_COLUMNS, "temperature", "relHumidity")
_WEAR_PROCESSES = (9, 10)  # brake and tyre wear, the only ones in which an electric vehicle emits
_OFF_NETWORK = 1  # a roadTypeID


def fleet_points(table: Table, mix_path: Path, journal: Journal) -> pd.DataFrame:
    """The points of each class's speed curves: the columns vehicle_class, road_type, quantity, speed_mph and rate."""
    table = _usable_rows(table, journal)
    rows = _as_numbers(table)
    mix = read_fleet_mix(mix_path, rows, table.path, journal)
    vehicle_keys = [name for name in ("sourceTypeID", *DETAIL_COLUMNS, "roadTypeID") if name in mix]
    for name in (*COLUMNS, "processID", *vehicle_keys):
        if column := table.find(name):
            journal.read_as(f"[rates] {table.path.name}", name, f"column {column}", rows[name])

    table, rows = _without_null_rates(table, rows, mix[vehicle_keys], journal)
    rows = _averaged_over_conditions(table, rows, journal)
    checks.check_speed_bins(rows.drop(columns=_RATE), table.path)
    checks.check_vehicles(mix, rows, vehicle_keys, mix_path, table.path, journal)
    rows_in_mix = rows.merge(mix[vehicle_keys])
    checks.check_processes(rows_in_mix, vehicle_keys, table.path, journal)
    checks.check_zero_rates(rows_in_mix, vehicle_keys, table.path, journal)

    shares = pd.concat([mix, bus_mix(mix, rows, vehicle_keys)])
    return _summed_by_class(rows.merge(shares, on=vehicle_keys))


def _summed_by_class(rows: pd.DataFrame) -> pd.DataFrame:
    """Weight each rate by its vehicle's share, and add up the vehicles and processes."""
    points = pd.DataFrame(
        {
            "vehicle_class": rows["vehicle_class"],
            "road_type": rows["roadTypeID"].astype(int),
            "quantity": rows["pollutantID"].map(_quantity_by_pollutant_id()),
            "speed_mph": np.maximum(5 * (rows["avgSpeedBinID"] - 1), 2.5),  # bins 1, 2, 3 are 2.5, 5, 10 mph
            "rate": rows[_RATE] * rows["share"],
        }
    )
    return points.groupby(["vehicle_class", "road_type", "quantity", "speed_mph"], as_index=False).sum()


def _quantity_by_pollutant_id() -> pd.Series:
    return moves_pollutants().query("in_rates == 1")["quantity"]


def _usable_rows(table: Table, journal: Journal) -> Table:
    """The rows for pollutants that links use, and for processes that happen on a road."""
    pollutant = table.numbers("pollutantID")
    road_type = table.numbers("roadTypeID")
    table.refuse(
        ~np.isin(road_type, range(1, 6)),
        "roadTypeID",
        "is not a MOVES road type. Export rates by road type, 2 to 5",
    )
    known_ids = _quantity_by_pollutant_id().index
    is_known = np.isin(pollutant, known_ids)
    is_usable = is_known & (road_type != _OFF_NETWORK)
    if not is_usable.any():
        raise InputError(
            f"{table.path}: has no on-road rates for any pollutantID among {some(known_ids, 20)}. Export rates for "
            "at least one of them."
        )
    if not is_known.all():
        unknown_ids = np.unique(pollutant[~is_known]).astype(int).tolist()
        journal.report(diagnostics.moves_pollutants_left_out(table.path.name, unknown_ids))
    check_pm_ids(set(np.unique(pollutant)), table.path.name, journal)

    table = _without_off_link_processes(table.take(is_usable), journal)
    table.refuse(
        table.numbers("sourceTypeID", blank=0) == 0,
        "sourceTypeID",
        "names no source type. Run MOVES with output by source use type",
    )
    return table


def _without_off_link_processes(table: Table, journal: Journal) -> Table:
    if not table.find("processID"):
        return table
    is_off_link = np.isin(table.numbers("processID", blank=0), PARKED_PROCESSES)
    if not is_off_link.any():
        return table
    journal.report(diagnostics.off_link_rates_left_out(table.path.name))
    return table.take(~is_off_link)


def _as_numbers(table: Table) -> pd.DataFrame:
    """The rates, with NaN for NULL, and their ids, with 0 for one that the export does not use."""
    rows = pd.DataFrame({name: table.numbers(name) for name in _REQUIRED_IDS})
    rows[_RATE] = table.numbers(_RATE, blank=np.nan)
    table.refuse(
        ~rows["avgSpeedBinID"].isin(range(1, 17)), "avgSpeedBinID", "is not a speed bin. Give 1 to 16"
    )
    for name in ("processID", *DETAIL_COLUMNS):
        rows[name] = table.numbers(name, blank=0) if table.find(name) else 0.0
    return rows


def _without_null_rates(
    table: Table, rows: pd.DataFrame, vehicles_in_mix: pd.DataFrame, journal: Journal
) -> tuple[Table, pd.DataFrame]:
    """MOVES writes NULL for an electric vehicle's exhaust, which is 0, and for a vehicle that had no travel.

    A vehicle with no travel is left out, and refused if it has a share in the mix.
    """
    is_null = rows[_RATE].isna()
    is_wear_pollutant = rows["pollutantID"].map(moves_pollutants()["process"]) > 0
    is_wear = rows["processID"].isin(_WEAR_PROCESSES) | is_wear_pollutant
    is_zero = is_null & (rows["fuelTypeID"] == checks.ELECTRIC) & ~is_wear
    if is_zero.any():
        journal.report(diagnostics.electric_null_rates_set_to_zero(table.path.name, int(is_zero.sum())))

    is_unknown = (is_null & ~is_zero).to_numpy()
    vehicle = pd.MultiIndex.from_frame(rows[vehicles_in_mix.columns])
    table.refuse(
        is_unknown & vehicle.isin(pd.MultiIndex.from_frame(vehicles_in_mix)),
        _RATE,
        "is NULL for a vehicle that has a share in the fleet mix. Give its rate, or take it out of the mix",
    )
    keep = ~vehicle.isin(vehicle[is_unknown])
    return table.take(keep), rows[keep].fillna(0.0).reset_index(drop=True)


def _averaged_over_conditions(table: Table, rows: pd.DataFrame, journal: Journal) -> pd.DataFrame:
    """Average over hours, months and places. Processes stay apart, since they are to be summed."""
    ids = rows.drop(columns=_RATE)
    varying = [name for name in _CONDITION_COLUMNS if table.find(name) and table.text(name).nunique() > 1]
    if "yearID" in varying:
        years = table.text("yearID").unique()
        raise InputError(
            f'{table.path}: holds the years {some(years)}. Select one, as in [rates] where = "yearID = {years[0]}".'
        )
    if times := {name: table.text(name) for name in varying if name in _TIME_COLUMNS}:
        checks.check_times(ids, pd.DataFrame(times), table.path, journal)

    if ids.duplicated().any():
        conditions = {name: table.text(name) for name in (*varying, "linkID") if table.find(name)}
        table.refuse(
            ids.assign(**conditions).duplicated(),
            _RATE,
            "is a second rate for the same vehicle, pollutant, process, road and speed. Remove one",
        )
        journal.report(diagnostics.moves_rates_averaged(table.path.name, varying or ["linkID"]))
    return rows.groupby(list(ids.columns), as_index=False).mean()
