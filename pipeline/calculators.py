"""No GIS files: the two lane papers on one corridor, and the modal model on traces, as functions that return tables.

The defaults are the papers' own cases. docs/lane-models.md and docs/modal.md describe the columns.
"""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipeline.arrays import ratio
from pipeline.errors import InputError, Problems, suggest
from pipeline.journal import Journal
from pipeline.rates.curves import (
    URBAN_FREEWAY,
    FittedRates,
    ModalRates,
    Rates,
    built_in_rates,
    emission_elasticities,
    fleet_ratio,
)
from pipeline.traffic import bus, managed
from pipeline.traffic.flow import VEHICLE_CLASSES, FlowCurve, Traffic, mixed_traffic

__all__ = ["bus_lane", "managed_lane", "modal", "speed_elasticities", "sweep"]

BUS_LABEL = (
    "Speed factors are fitted to Miesse's Table 1 (EPA's 1975 factors, 25-41 mph), and extrapolated beyond."
)
_BUS_STRATEGIES = ("bus_lane", "counterflow_bus_lane")


def managed_lane(
    strategy: str | None = None,
    *,
    volume_vph: float = 5400,
    lanes: int = 3,
    truck_share: float = 0.1,
    capacity: float = 2200,
    free_flow_mph: float = 60,
    elasticity: float = managed.ELASTICITY,
    truck_elasticity: float | None = None,
    truck_pce: float = 1.5,
    rates: str = "2010",
) -> pd.DataFrame:
    """A mile of one direction: a row for the base, then one for ``strategy`` or each that the lanes allow.

    ``volume_vph`` is vehicles an hour in all lanes, and ``capacity`` passenger cars an hour in one. Shares run from 0
    to 1. ``truck_elasticity`` defaults to ``elasticity``. A value out of range raises an InputError, as does taking
    a road's only lane. ``rates`` is "2010", the paper's, or "2020".

    >>> table = managed_lane("convert_to_truck_lane")
    >>> table["CO2E_change_pct"].round(1).tolist()
    [0.0, -6.8]
    """
    heavy = elasticity if truck_elasticity is None else truck_elasticity
    _check(
        volume_vph=(volume_vph, 0, 100_000),
        lanes=(lanes, 1, 12),
        truck_share=(truck_share, 0, 1),
        capacity=(capacity, 1, 3000),
        free_flow_mph=(free_flow_mph, 1, 100),
        elasticity=(elasticity, 0, 1),
        truck_elasticity=(truck_elasticity or 0, -0.99, 1),
        truck_pce=(truck_pce, 1, 10),
    )
    names = [
        name
        for name in _chosen(strategy, managed.STRATEGIES)
        if lanes >= 2 or managed.STRATEGIES[name][0] >= 0
    ]
    if not names:
        raise InputError(f"{strategy} takes a lane from a road with only one. Give 2 or more lanes.")
    curve, volume = FlowCurve(truck_pce=truck_pce), np.array([float(volume_vph)])
    load = volume * curve.cars(1 - truck_share, truck_share) / (lanes * capacity)
    cases = {"base": mixed_traffic(volume, truck_share, curve.speed_mph(free_flow_mph, load))}
    for name in names:
        cases[name] = managed.managed_traffic(
            name,
            cases["base"],
            lanes=lanes,
            capacity=capacity,
            free_flow_mph=free_flow_mph,
            curve=curve,
            elasticity=elasticity,
            truck_elasticity=heavy,
        )
    traffic = Traffic(*np.hstack(list(cases.values())))
    return pd.DataFrame(
        {"strategy": list(cases), **traffic._asdict(), **_emissions(traffic, _built_in(rates))}
    )


def _built_in(fleet: str) -> FittedRates | ModalRates:
    if str(fleet) not in ("2010", "2020"):
        raise InputError(f"The rates '{fleet}' are not built in. Give 2010 or 2020.")
    return built_in_rates(str(fleet))


def _emissions(traffic: Traffic, rates: Rates) -> dict[str, Any]:
    grams = np.array(
        [vph * rates.at(c, mph, URBAN_FREEWAY) for c, (vph, mph) in enumerate(traffic.by_class())]
    )
    columns: dict[str, Any] = {}
    for quantity, by_class in zip(rates.quantities, grams.swapaxes(0, 1), strict=True):
        total = by_class.sum(axis=0)
        columns |= {
            f"{name}_{quantity}_g_per_mile_h": values
            for name, values in zip(VEHICLE_CLASSES, by_class, strict=True)
        }
        columns[f"{quantity}_change_pct"] = 100 * ratio(total - total[0], total[0])
    return columns | {"rates": rates.label}


def speed_elasticities(
    speed_mph: float,
    *,
    truck_share: float = 0.1,
    elasticity: float = managed.ELASTICITY,
    truck_elasticity: float | None = None,
    rates: str = "2010",
) -> pd.DataFrame:
    """Elasticities to speed of rates (Equation 7) and totals (1, 2), and the fleet ratio (5).

    A row for each pollutant. A rate's elasticity is 0 outside 2.5-75 mph, where the rates are held flat.

    >>> speed_elasticities(80, elasticity=0.3).loc[0, ["light_rate", "light_total"]].abs().tolist()
    [0.0, 0.3]
    """
    _check(speed_mph=(speed_mph, 0, 100), truck_share=(truck_share, 0, 1))
    curves = _built_in(rates)
    heavy = elasticity if truck_elasticity is None else truck_elasticity
    totals = emission_elasticities(curves, speed_mph, truck_share, elasticity, heavy)
    return pd.DataFrame(
        {
            "quantity": curves.quantities,
            **{
                f"{name}_rate": curves.elasticity(number, speed_mph)
                for number, name in enumerate(VEHICLE_CLASSES)
            },
            **{
                f"{name}_total": values
                for name, values in zip((*VEHICLE_CLASSES, "fleet"), totals, strict=True)
            },
            "fleet_ratio": fleet_ratio(curves, speed_mph, truck_share),
            "rates": curves.label,
        }
    )


def bus_lane(
    strategy: str | None = None,
    *,
    diversion: float = bus.DIVERSION,
    lanes: int = 3,
    speed_mph: float | None = None,
    volume_vph: float | None = None,
    free_flow_mph: float = 70,
    directional_split: float = 0.6,
    rates: str | None = None,
) -> pd.DataFrame:
    """A row for ``strategy``, or for both. The starting speed is 40 mph unless it or the volume is given.

    Ratios are after over before. A break-even of NaN means that no diversion is enough.

    ``diversion`` is the share of drivers who take the bus. ``lanes`` and ``volume_vph`` (vehicles an hour) are the peak
    direction's. A value out of range raises an InputError, as does giving both the speed and the volume. ``rates``,
    "2010" or "2020", puts that fleet's light vehicles in place of the paper's speed factors.

    >>> bus_lane("bus_lane", diversion=0.1)[["speed_mph", "CO_rate_ratio"]].round(2).values.tolist()
    [[29.5, 0.92]]
    """
    _check(
        diversion=(diversion, 0, 1),
        lanes=(lanes, 2, 12),
        free_flow_mph=(free_flow_mph, 5, 100),
        directional_split=(directional_split, 0.5, 1),
    )
    speed = _starting_speed(speed_mph, volume_vph, lanes, free_flow_mph)
    curves = None if rates is None else _built_in(rates)
    factor = (
        bus.speed_factor
        if curves is None
        else lambda name, mph: curves.only(name).at(0, mph, URBAN_FREEWAY)[0]
    )
    rows = []
    for name in _chosen(strategy, _BUS_STRATEGIES):
        split = None if name == "bus_lane" else directional_split
        road: dict[str, Any] = {
            "lanes": lanes,
            "speed_mph": speed,
            "free_flow_mph": free_flow_mph,
            "directional_split": split,
            "factor": factor,
        }
        after = bus.Corridor(diversion, **road)
        row = {"strategy": name, "base_speed_mph": speed, "speed_mph": float(after.speed_mph)}
        row |= {"outbound_mph": after.outbound_mph, "jammed": bool(after.jammed)}
        for pollutant in ("CO", "HC"):
            row[f"{pollutant}_rate_ratio"] = float(after.rate_ratio(pollutant))
            row[f"{pollutant}_mass_ratio"] = float(after.mass_ratio(pollutant))
            row[f"{pollutant}_break_even"] = bus.break_even(pollutant, **road)
            row[f"{pollutant}_strict_break_even"] = bus.break_even(pollutant, strict=True, **road)
        rows.append(row | {"rates": curves.label if curves else BUS_LABEL})
    return pd.DataFrame(rows)


def bus_capacity_vph(lanes: float, free_flow_mph: float) -> float:
    """The most vehicles an hour that one direction can carry: the top of Miesse's Equation 1.

    >>> round(bus_capacity_vph(3, 70))
    6001
    """
    return bus.FLOW_CONSTANT * lanes * free_flow_mph**2 / 4


def _starting_speed(
    speed_mph: float | None, volume_vph: float | None, lanes: int, free_flow_mph: float
) -> float:
    if volume_vph is None:
        speed_mph = 40.0 if speed_mph is None else speed_mph
        _check(speed_mph=(speed_mph, bus.LOWEST_MPH, free_flow_mph))
        return float(speed_mph)
    if speed_mph is not None:
        raise InputError("The volume sets the speed. Give one of them, not both.")
    most = bus_capacity_vph(lanes, free_flow_mph)
    _check(volume_vph=(volume_vph, 0, most))
    return float(bus.uncongested_speed(free_flow_mph, volume_vph / most))


def modal(
    trace: str | Path | pd.DataFrame | Sequence[float],
    vehicle: str | None = None,
    *,
    unit: str | None = None,
    types: Mapping[str, str] | None = None,
    rates: str | Path | None = None,
    physics: str | Path | None = None,
    parked_after_s: int | None = None,
    journal: Journal | None = None,
) -> pd.DataFrame:
    """A row for each trip of a second-by-second trace: its seconds, miles, grams, and seconds in each mode.

    ``trace`` is a CSV, SUMO FCD or GPX file, a table with a CSV's columns, or one trip's speeds in mph. ``vehicle``
    drives every trip whose type ``types`` does not list; without it, the file's own types are used. ``unit`` overrides
    the file's. ``rates`` and ``physics`` are tables by operating mode, in place of the built-in ones. Warnings go to
    ``journal`` or, without one, to Python's ``warnings``.

    >>> modal([60] * 60, "car")[["seconds", "miles", "mode_35_s"]].values.tolist()
    [[60.0, 1.0, 60.0]]
    """
    from pipeline.modal.read_driving import read_driving

    said = journal or Journal()
    if parked_after_s is not None and (parked_after_s < 1 or parked_after_s % 1):
        raise InputError(f"parked_after_s is {parked_after_s:g}. Give a whole number of seconds, 1 or more.")
    source = Path(trace) if isinstance(trace, str | Path) else _trace_table(trace, unit)
    by_mode, road_load = (Path(path) if path else None for path in (rates, physics))
    table = read_driving(
        source,
        vehicle,
        types or {},
        by_mode,
        road_load,
        said,
        unit=unit,
        parked_after_s=parked_after_s and int(parked_after_s),
    ).table()
    for text in () if journal else said.warnings:
        warnings.warn(text, stacklevel=2)
    return table


def _trace_table(trace: Any, unit: str | None) -> pd.DataFrame:
    if isinstance(trace, pd.DataFrame | Mapping):
        return pd.DataFrame(trace)
    name = "speed" if unit else "speed_mph"
    if isinstance(trace, pd.Series) and trace.index.dtype.kind in "mM":
        return trace.rename_axis("timestamp").to_frame(name)
    speeds = list(trace)
    return pd.DataFrame({"second": range(len(speeds)), name: speeds})


def sweep(
    calculator: Callable[..., pd.DataFrame], name: str, values: Iterable[float], **fixed: Any
) -> pd.DataFrame:
    """The calculator's tables for each value of one argument, which becomes the first column.

    >>> sweep(managed_lane, "elasticity", [0, 1], strategy="add_general_lane")["light_vph"].round().tolist()
    [4860.0, 4860.0, 4860.0, 5651.0]
    """
    found = [calculator(**fixed | {name: value}).assign(_swept=value) for value in values]
    table = pd.concat(found, ignore_index=True)
    table.insert(0, f"swept_{name}" if name in table else name, table.pop("_swept"))
    return table


def _chosen(strategy: str | None, choices: Iterable[str]) -> list[str]:
    names = list(choices)
    if strategy is None:
        return names
    if (name := strategy.lower().replace("-", "_")) not in names:
        raise InputError(
            f"The strategy '{strategy}' is not one of {', '.join(names)}.{suggest(strategy, names)}"
        )
    return [name]


def _check(**limits: tuple[float, float, float]) -> None:
    problems = Problems()
    for name, (value, low, high) in limits.items():
        if not low <= value <= high:
            problems.add(f"{name} is {value:g}. Give a number from {low:g} to {high:g}.")
    problems.raise_any()
