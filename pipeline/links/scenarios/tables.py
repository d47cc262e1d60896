"""The links' map layer, a summary of each scenario, and the change on each link."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pipeline.arrays import Floats, Ints, Objects, ratio
from pipeline.links.scenarios.outcome import Outcome
from pipeline.roads.facilities import facilities
from pipeline.traffic.flow import Traffic
from pipeline.traffic.network import Network
from pipeline.traffic.scenarios import Change, Scenario
from pipeline.units import unit_of

if TYPE_CHECKING:
    import geopandas as gpd

    from pipeline.geometry.grid import Grid

_SUMMARY = [  # the columns that a run without scenarios has
    "name",
    "strategy",
    "where",
    "hours",
    "links",
    "miles",
    "jammed_links",
    "base_speed_mph",
    "speed_mph",
    "over_capacity_share",
]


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


def link_layer(
    network: Network, changes: Mapping[str, Change], geometry: Objects, grid: Grid
) -> gpd.GeoDataFrame:
    """The links for a map, each with the scenarios that touch it and those that jam it."""
    import geopandas as gpd

    touched, jammed = np.full((2, len(network)), "", dtype=object)
    for name, change in changes.items():
        _add_name(touched, change.links, name)
        _add_name(jammed, change.links[change.jammed.any(axis=1)], name)
    columns = link_columns(network) | {"scenarios": touched, "jammed_in": jammed}
    return gpd.GeoDataFrame(columns, geometry=geometry, crs=grid.crs)


def _add_name(lists: Objects, links: Ints, name: str) -> None:
    """Append a name to some links' comma-separated lists."""
    lists[links] = np.where(lists[links] == "", name, lists[links] + f", {name}")


def scenario_table(
    network: Network, scenarios: list[Scenario], changes: Mapping[str, Change], outcomes: list[Outcome]
) -> pd.DataFrame:
    """A row for each scenario, with its yearly changes. Percentages are of the links that it touches."""
    rows = []
    for scenario, outcome in zip(scenarios, outcomes, strict=True):
        change = changes[scenario.name]
        miles_by_hour = change.miles(network)
        row = {
            "name": scenario.name,
            "strategy": scenario.strategy,
            "where": scenario.where,
            "hours": scenario.hours,
            "links": len(change.links),
            "miles": network.miles[change.links].sum(),
            "jammed_links": int(change.jammed.any(axis=1).sum()),
            "base_speed_mph": _mean_speed(network.base.at(change.links), miles_by_hour),
            "speed_mph": _mean_speed(change.traffic, miles_by_hour),
        }
        for quantity, before in outcome.before.items():
            difference = outcome.change(quantity).sum()
            row[f"{quantity}_change"] = difference
            row[f"{quantity}_change_pct"] = 100 * float(ratio(difference, before.sum()))
        row["over_capacity_share"] = change.over_capacity_share(network)
        rows.append(row)
    return pd.DataFrame(rows) if rows else pd.DataFrame(columns=_SUMMARY)


def link_changes(
    network: Network, names: list[str], outcomes: list[Outcome], geometry: Objects, grid: Grid
) -> tuple[pd.DataFrame, gpd.GeoDataFrame]:
    """link_changes.csv, and the same changes for a map, with a column for each quantity."""
    import geopandas as gpd

    quantities = list(outcomes[0].before)
    scenario = np.repeat(np.arange(len(names)), [len(outcome.links) for outcome in outcomes])
    link = np.concatenate([outcome.links for outcome in outcomes])
    base = np.vstack([np.column_stack([outcome.before[q] for q in quantities]) for outcome in outcomes])
    change = np.vstack([np.column_stack([outcome.change(q) for q in quantities]) for outcome in outcomes])
    row, quantity = np.indices(base.shape, dtype=np.int32).reshape(2, -1)
    columns = {
        "scenario": pd.Categorical.from_codes(scenario, names).take(row),
        "link_id": pd.Categorical.from_codes(link, network.ids).take(row),
        "quantity": pd.Categorical.from_codes(quantity, quantities),
        "base": base.ravel(),
        "change": change.ravel(),
        "unit": pd.Categorical([unit_of(name) for name in quantities]).take(quantity),
    }
    wide = {
        "scenario": np.array(names, object)[scenario],
        "link_id": network.ids[link],
        "miles": network.miles[link],
    }
    wide |= {f"{name}_change": values for name, values in zip(quantities, change.T, strict=True)}
    return pd.DataFrame(columns, copy=False), gpd.GeoDataFrame(wide, geometry=geometry[link], crs=grid.crs)


def _mean_speed(traffic: Traffic, miles: Floats) -> float:
    """Vehicle-miles over vehicle-hours."""
    vehicle_miles = sum(np.vdot(volume, miles) for volume, _ in traffic.by_class())
    vehicle_hours = sum(np.vdot(volume / mph, miles) for volume, mph in traffic.by_class())
    return float(ratio(vehicle_miles, vehicle_hours))
