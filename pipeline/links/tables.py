"""The links as tables: the peak hour of each case, the map layer, and a summary of each scenario."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pipeline.arrays import Floats, Ints, Objects, ratio
from pipeline.links import emissions
from pipeline.rates.curves import Rates
from pipeline.roads.facilities import facilities, moves_road_types
from pipeline.traffic.flow import CLASSES, Traffic
from pipeline.traffic.network import Network
from pipeline.traffic.scenarios import Change, Scenario

if TYPE_CHECKING:
    import geopandas as gpd

    from pipeline.allocation.cases import Case
    from pipeline.geometry.grid import Grid

Changes = Mapping[str, Change | None]  # by case; None for the base, which comes first
_SUMMARY = [
    "name",
    "strategy",
    "where",
    "hours",
    "links",
    "miles",
    "jammed_links",
    "base_speed_mph",
    "speed_mph",
]


def peak_table(
    network: Network, changes: Changes, rates: Rates, follows: Mapping[str, str], factor: Mapping[str, Floats]
) -> pd.DataFrame:
    """links.csv: a row per case, link and class. Mass is scaled by ``factor`` (by link), as on the grid."""
    peak, outputs = slice(network.peak_hour, network.peak_hour + 1), emissions.outputs_of(rates)
    shape = (len(changes), len(network), len(CLASSES))
    volume, speed, per_mile = np.empty(shape), np.empty(shape), np.empty((len(outputs), *shape))
    jammed, local = np.zeros(shape, dtype=bool), np.empty(shape)
    for case, change in enumerate(changes.values()):
        links: Any = change.links if change else slice(None)
        traffic = (change.traffic if change else network.base).at((slice(None), peak))
        if change:
            volume[case], speed[case], per_mile[:, case] = volume[0], speed[0], per_mile[:, 0]
            jammed[case, links] = change.jammed[:, peak]
        volume[case, links], speed[case, links] = np.hstack(traffic[:2]), np.hstack(traffic[2:])
        for block, out in emissions.emit_case(network, change, rates, peak):
            per_mile[:, case][:, block] = out[..., 0].transpose(1, 2, 0)
        if "CO" in outputs:
            local[case] = per_mile[outputs.index("CO"), case]
            if change:
                _to_intensity(local[case], network, change, rates.only("CO"), peak)
    cases, link, vehicle_class = np.indices(shape, dtype=np.int32).reshape(3, -1)
    columns = {
        "case": pd.Categorical.from_codes(cases, list(changes)),
        "link_id": pd.Categorical.from_codes(link, network.ids),
        "vehicle_class": pd.Categorical.from_codes(vehicle_class, CLASSES),
        "volume_vph": volume.ravel(),
        "speed_mph": speed.ravel(),
    }
    for quantity, output in follows.items():
        if quantity != "VMT":
            miles = network.miles * factor[quantity]
            columns[f"{quantity}_g_per_h"] = (per_mile[outputs.index(output)] * miles[:, None]).ravel()
    if "CO" in outputs:
        columns["CO_intensity_g_per_mile_h"] = (local * factor["CO"][:, None]).ravel()
    return pd.DataFrame(columns | {"jammed": jammed.ravel()}, copy=False)


def _to_intensity(per_mile: Floats, network: Network, change: Change, rates: Rates, peak: slice) -> None:
    """Miesse's Equation 11: slower cars take longer to pass, which thins each hour's mass. Not in a jam."""
    rows = np.flatnonzero(change.bus[:, peak] & ~change.jammed[:, peak])
    links, traffic = change.links[rows], change.traffic.at((rows, peak))
    mass = emissions.emit(traffic, rates, moves_road_types(network.facility[links]))[:, 0, :, 0].T
    per_mile[links] = mass * ratio(traffic.light_mph, network.base.light_mph[links, peak])


def link_columns(network: Network) -> dict[str, Any]:
    """What the run works out for each link in the base case's peak hour."""
    peak = [network.peak_hour]
    return {
        "link_id": network.ids,
        "facility": facilities().index[network.facility],
        "lanes": network.lanes,
        "miles": network.miles,
        "volume_vph": network.volume_vph[:, network.peak_hour],
        "truck_share": network.truck_share,
        "speed_mph": network.speed_mph(peak)[:, 0],
        "volume_capacity": network.volume_capacity(peak)[:, 0],
        "daily_volume": network.volume_vph.sum(axis=1),
    }


def link_layer(network: Network, changes: Changes, geometry: Objects, grid: Grid) -> gpd.GeoDataFrame:
    """The links for a map, each with the scenarios that touch it and those that jam it."""
    import geopandas as gpd

    touched, jammed = np.full((2, len(network)), "", dtype=object)
    for name, change in changes.items():
        if change:
            for names, links in ((touched, change.links), (jammed, change.links[change.jammed.any(axis=1)])):
                names[links] = np.where(names[links] == "", name, names[links] + f", {name}")
    columns = link_columns(network) | {"scenarios": touched, "jammed_in": jammed}
    return gpd.GeoDataFrame(columns, geometry=geometry, crs=grid.crs)


def scenario_table(
    network: Network, scenarios: list[Scenario], changes: Changes, cases: list[Case], link_of_part: Ints
) -> pd.DataFrame:
    """A row for each scenario, with its yearly changes. Percentages are of the links that it touches."""
    base, *others = (case.links.annual for case in cases if case.links)
    rows = []
    for scenario, annual in zip(scenarios, others, strict=True):
        change = changes[scenario.name]
        assert change is not None
        miles = network.miles[change.links]
        weights = miles[:, None] * change.acted
        speeds = [
            _mean_speed(traffic, weights) for traffic in (network.base.at(change.links), change.traffic)
        ]
        facts = [scenario.name, scenario.strategy, scenario.where, scenario.hours, len(miles), miles.sum()]
        row = dict(zip(_SUMMARY, [*facts, int(change.jammed.any(axis=1).sum()), *speeds], strict=True))
        touched = np.isin(link_of_part, change.links)
        for quantity, before in base.items():
            row[f"{quantity}_change"] = difference = (annual[quantity] - before).sum()
            row[f"{quantity}_change_pct"] = 100 * float(ratio(difference, before[touched].sum()))
        rows.append(row)
    return pd.DataFrame(rows, columns=None if rows else _SUMMARY)


def _mean_speed(traffic: Traffic, miles: Floats) -> float:
    """Vehicle-miles over vehicle-hours."""
    vehicle_miles = sum(np.vdot(volume, miles) for volume, _ in traffic.by_class())
    return float(
        ratio(vehicle_miles, sum(np.vdot(volume / mph, miles) for volume, mph in traffic.by_class()))
    )
