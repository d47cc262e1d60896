"""Checks on rates that have been read: whether their size is plausible, and whether a MOVES export is complete."""

from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.diagnostics import moves_rates
from pipeline.diagnostics import rates as rate_tables
from pipeline.diagnostics.moves_rates import MovesIds, ids_text, vehicles_text
from pipeline.errors import InputError
from pipeline.inventory.moves_pollutants import moves_pollutants
from pipeline.journal import Journal

ELECTRIC = 9  # a fuelTypeID
_ALL_PROCESSES, _RUNNING_EXHAUST, _CRANKCASE = 0, 1, 15  # processIDs; the first stands for an empty cell
# Grams a mile between which a fleet's highest rate lies. Kilograms, pounds and tons fall below.
_PLAUSIBLE_G_PER_MILE = {
    "CO2": (50, 1e5),
    "CO2E": (50, 1e5),
    "CO": (0.1, 1e3),
    "NOX": (0.03, 1e3),
    "VOC": (0.003, 1e3),
}


def check_magnitudes(points: pd.DataFrame, path: Path, journal: Journal) -> None:
    """No table states its unit, so the size of its rates is the only sign of a wrong one."""
    highest = points.groupby("quantity")["rate"].max()
    implausible = {}
    for pollutant, (low, high) in _PLAUSIBLE_G_PER_MILE.items():
        rate = float(highest.get(pollutant, 0))
        if rate and not low <= rate <= high:
            implausible[pollutant] = rate
    if implausible:
        journal.report(rate_tables.rates_implausible(path.name, implausible))


def check_times(rows: pd.DataFrame, times: pd.DataFrame, path: Path, journal: Journal) -> None:
    """Rates are averaged over time, so all of a pollutant's rates must have the same months, days and hours.

    ``rows`` holds the columns that identify a rate. ``times`` holds the same rows' columns of time that vary.
    """
    columns = list(times.columns)
    time = times.groupby(columns).ngroup()
    times_of_rate = time.groupby([rows[key] for key in rows.columns]).nunique()
    times_of_pollutant = time.groupby(rows["pollutantID"]).nunique()
    expected = times_of_pollutant[times_of_rate.index.get_level_values("pollutantID")]
    incomplete = times_of_rate[times_of_rate.to_numpy() < expected.to_numpy()]
    if len(incomplete):
        raise InputError(
            f"{path}: {ids_text(_first_ids(incomplete))} lacks some {' or '.join(columns)} that other rates have, as "
            f"do {len(incomplete) - 1:,} more. The export seems incomplete. Export it again, or use [rates] where to "
            "select a time that all rates have."
        )
    pollutants = times_of_pollutant.index[times_of_pollutant < time.nunique()]
    if len(pollutants):
        journal.report(
            moves_rates.moves_rates_lack_times(path.name, pollutants.astype(int).tolist(), columns)
        )


def check_speed_bins(rows: pd.DataFrame, path: Path) -> None:
    """Every curve must have the same speed bins. ``rows`` holds the columns that identify a rate, once each."""
    all_bins = rows["avgSpeedBinID"].nunique()
    bins_of_curve = rows.groupby([key for key in rows.columns if key != "avgSpeedBinID"]).size()
    incomplete = bins_of_curve[bins_of_curve < all_bins]
    if len(incomplete):
        raise InputError(
            f"{path}: {ids_text(_first_ids(incomplete))} has {incomplete.iloc[0]} speed bins where others have "
            f"{all_bins}. The export seems incomplete. Export it again."
        )


def check_vehicles(
    mix: pd.DataFrame,
    rates: pd.DataFrame,
    vehicle_keys: list[str],
    mix_path: Path,
    rates_path: Path,
    journal: Journal,
) -> None:
    """Every vehicle in the fleet mix needs rates. ``vehicle_keys`` are the columns that join the two tables."""
    pollutant_counts = rates.groupby(vehicle_keys)["pollutantID"].nunique().reset_index(name="pollutants")
    vehicles = mix.merge(pollutant_counts, how="left", on=vehicle_keys)

    without_rates = vehicles[vehicles["pollutants"].isna()]
    if len(without_rates):
        listed = vehicles_text(without_rates[vehicle_keys].to_dict("records"))
        raise InputError(
            f"{mix_path}: gives a share to {listed}, for which {rates_path.name} has no rates. Add their rates, or "
            "remove those rows."
        )

    partial = vehicles[vehicles["pollutants"] < rates["pollutantID"].nunique()]
    if len(partial):
        class_shares = partial.groupby(["roadTypeID", "vehicle_class"])["share"].sum()
        journal.report(
            moves_rates.moves_vehicles_lack_pollutants(
                rates_path.name,
                partial[vehicle_keys].to_dict("records"),
                float(class_shares.max()),
                _lack_only_electric_exhaust(partial[vehicle_keys], rates),
            )
        )

    unused = np.setdiff1d(rates["sourceTypeID"].astype(int), mix["sourceTypeID"].astype(int))
    if len(unused):
        journal.report(moves_rates.source_types_without_share(mix_path.name, unused.tolist()))


def _lack_only_electric_exhaust(vehicles: pd.DataFrame, rates: pd.DataFrame) -> bool:
    """Whether the vehicles are all electric, and have each of the export's pollutants of brake and tyre wear."""
    if "fuelTypeID" not in vehicles or (vehicles["fuelTypeID"] != ELECTRIC).any():
        return False
    is_wear = rates["pollutantID"].map(moves_pollutants()["process"]) > 0
    wear = rates.loc[is_wear, [*vehicles.columns, "pollutantID"]].drop_duplicates()
    vehicles = vehicles.drop_duplicates()
    return len(wear.merge(vehicles)) == len(vehicles) * wear["pollutantID"].nunique()


def check_processes(rows: pd.DataFrame, vehicle_keys: list[str], path: Path, journal: Journal) -> None:
    """A curve's processes are added up, so none may be missing or counted twice. ``rows`` are the fleet mix's rates."""
    curves = [rows[key] for key in ("pollutantID", *vehicle_keys)]
    has_process = pd.crosstab(curves, rows["processID"]) > 0
    has = has_process.reindex(columns=[_ALL_PROCESSES, _RUNNING_EXHAUST, _CRANKCASE], fill_value=False)

    counted_twice = has[has[_ALL_PROCESSES] & (has_process.sum(axis=1) > 1)]
    if len(counted_twice):
        raise InputError(
            f"{path}: {ids_text(_first_ids(counted_twice))} has rates both by process and for all processes, which "
            'would be added up. Select one run, as in [rates] where = "MOVESRunID = 1".'
        )

    without_exhaust = has[has[_CRANKCASE] & ~has[_RUNNING_EXHAUST]]
    if len(without_exhaust):
        first = _first_ids(without_exhaust)
        journal.report(moves_rates.moves_rates_lack_exhaust(path.name, first, len(without_exhaust), len(has)))


def check_zero_rates(rows: pd.DataFrame, vehicle_keys: list[str], path: Path, journal: Journal) -> None:
    """Only an electric vehicle may emit nothing. ``rows`` are the fleet mix's rates."""
    highest = rows[rows["fuelTypeID"] != ELECTRIC].groupby(vehicle_keys)["ratePerDistance"].max()
    all_zero = highest[highest == 0]
    if len(all_zero):
        journal.report(
            moves_rates.moves_rates_all_zero(path.name, _first_ids(all_zero), len(all_zero), len(highest))
        )


def _first_ids(grouped: pd.Series | pd.DataFrame) -> MovesIds:
    """The MOVES ids by which the first row is indexed."""
    values = np.atleast_1d(grouped.index[0]).tolist()
    return dict(zip(grouped.index.names, values, strict=True))
