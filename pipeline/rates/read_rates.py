"""The [rates] table: built-in rates, a table by speed, or a MOVES rate-per-distance export with a fleet mix."""

from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.arrays import Floats
from pipeline.config.links import RatesConfig
from pipeline.diagnostics import rates as diagnostics
from pipeline.errors import InputError
from pipeline.files.frames import typed_frame, without_nulls
from pipeline.files.paths import one_file
from pipeline.files.table import Table, read_table
from pipeline.inventory.quantities import WHOLE_OF
from pipeline.journal import Journal
from pipeline.layers.where import select_rows
from pipeline.rates import checks, read_moves, read_speed_table
from pipeline.rates.curves import ROAD_TYPES, Rates, TableRates, built_in_rates
from pipeline.traffic.flow import BUS, VEHICLE_CLASSES, WITH_BUS

_ALL_ROADS = 0
_HEAVY = VEHICLE_CLASSES.index("heavy")
# For a MOVES road type without rates, the others from the most similar to the least.
_FALLBACK_ORDER = {0: (5, 3, 4, 2), 1: (5, 3, 4, 2), 2: (4, 3, 5), 3: (5, 2, 4), 4: (2, 5, 3), 5: (3, 4, 2)}


def read_rates(settings: RatesConfig, journal: Journal) -> Rates:
    """Grams per vehicle-mile for each class, pollutant and road type."""
    if settings.path is None:
        return built_in_rates(settings.built_in)
    path = one_file(settings.path, "[rates] path")
    table = _selected_rows(path, settings.where, journal)
    if table.find("ratePerDistance"):
        if settings.fleet_mix is None:
            raise InputError(
                f"{path}: MOVES rates are by source type. Give [rates] fleet_mix, a table with the columns "
                "sourceTypeID and share."
            )
        points = read_moves.fleet_points(table, one_file(settings.fleet_mix, "[rates] fleet_mix"), journal)
    elif settings.fleet_mix:
        raise InputError(
            f"[rates] fleet_mix is for MOVES rates, but {path} has no column ratePerDistance. Remove the key."
        )
    else:
        points = read_speed_table.speed_points(table, journal)
    journal.read_as(f"[rates] {path.name}", "unit", "assumed: grams a mile", points["quantity"].unique())
    checks.check_magnitudes(points, path, journal)
    return _on_common_speeds(points, path, journal)


def _selected_rows(path: Path, where: str | None, journal: Journal) -> Table:
    table = without_nulls(read_table(path, journal, expect=(*read_speed_table.COLUMNS, *read_moves.COLUMNS)))
    if where:
        table = table.take(select_rows(typed_frame(table)[0], where, "[rates] where", journal))
        if not len(table):
            raise InputError(
                f"{path}: holds no rates that pass [rates] where. Loosen the condition, or add rates."
            )
    if not len(table):
        raise InputError(f"{path}: holds no rates. Add a row for each speed.")
    return table


def _on_common_speeds(points: pd.DataFrame, path: Path, journal: Journal) -> TableRates:
    """Put every curve on one list of speeds. No curve changes, since each is linear between its own speeds."""
    speeds_mph = np.unique(points["speed_mph"])
    quantities = tuple(points["quantity"].unique())
    curves = dict(list(points.sort_values("speed_mph").groupby(["vehicle_class", "quantity", "road_type"])))
    given_roads = set(points["road_type"])
    fallback_roads = _fallback_roads(given_roads)
    classes = WITH_BUS if (points["vehicle_class"] == BUS).any() else VEHICLE_CLASSES

    values = np.empty((len(classes), len(quantities), ROAD_TYPES, len(speeds_mph)))
    for vehicle_class, position, road in np.ndindex(values.shape[:3]):
        quantity = quantities[position]
        rated_road = fallback_roads.get(road, road)
        for_all_roads = curves.get((vehicle_class, quantity, _ALL_ROADS))
        curve = curves.get((vehicle_class, quantity, rated_road), for_all_roads)
        if curve is not None:
            values[vehicle_class, position, road] = np.interp(speeds_mph, curve["speed_mph"], curve["rate"])
        elif vehicle_class == BUS:
            values[BUS, position, road] = values[_HEAVY, position, road]
            journal.report(diagnostics.bus_rates_from_heavy_vehicles(path.name, quantity))
        else:
            on_road = "" if given_roads == {_ALL_ROADS} else f" on road type {rated_road}"
            raise InputError(
                f"{path}: has no {quantity} rates for {classes[vehicle_class]} vehicles{on_road}. Add them, with 0 "
                "where they emit none."
            )
    _raise_wholes_to_parts(values, quantities, path, journal)

    short = {
        name for (_, name, _), curve in curves.items() if np.ptp(curve["speed_mph"]) < np.ptp(speeds_mph)
    }
    if short:
        journal.report(
            diagnostics.rate_curves_stop_short(
                path.name, sorted(short), float(speeds_mph[0]), float(speeds_mph[-1])
            )
        )
    return TableRates(quantities, speeds_mph, values, fallback_roads)


def _fallback_roads(given_roads: set[int]) -> dict[int, int]:
    """For each road type without rates, the most similar one that has them.

    >>> _fallback_roads({4, 5})
    {0: 5, 1: 5, 2: 4, 3: 5}
    """
    if _ALL_ROADS in given_roads:
        return {}
    return {
        road: next(other for other in others if other in given_roads)
        for road, others in _FALLBACK_ORDER.items()
        if road not in given_roads
    }


def _raise_wholes_to_parts(values: Floats, quantities: tuple[str, ...], path: Path, journal: Journal) -> None:
    """Raise PM10 to PM2.5, and CO2e to CO2, wherever it is lower. ``values`` is changed in place."""
    for part, whole in WHOLE_OF.items():
        if part not in quantities or whole not in quantities:
            continue
        part_rates = values[:, quantities.index(part)]
        whole_rates = values[:, quantities.index(whole)]
        is_over = part_rates > whole_rates
        if is_over.any():
            excess = float((part_rates - whole_rates).max())
            journal.report(
                diagnostics.rate_part_exceeds_whole(path.name, part, whole, float(is_over.mean()), excess)
            )
            np.maximum(part_rates, whole_rates, out=whole_rates)
