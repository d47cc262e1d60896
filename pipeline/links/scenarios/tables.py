"""The links as tables: the peak hour of each case, the map layer, and a summary of each scenario."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pipeline.arrays import Floats, Objects, ratio
from pipeline.links.emissions import hourly as emissions
from pipeline.links.merge.scaling import Scaling
from pipeline.links.scenarios.sensitivity import Outcome
from pipeline.rates.curves import Rates
from pipeline.roads.facilities import facilities
from pipeline.traffic.flow import BUS, VEHICLE_CLASSES, WITH_BUS, Traffic
from pipeline.traffic.network import Network
from pipeline.traffic.scenarios import Change, Scenario
from pipeline.units import unit_of

if TYPE_CHECKING:
    import geopandas as gpd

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


def peak_table(network: Network, changes: Changes, rates: Rates, by_link: Scaling) -> pd.DataFrame:
    """links.csv: a row per case, link and class. Mass is scaled as on the grid."""
    peak, outputs = slice(network.peak_hour, network.peak_hour + 1), emissions.outputs_of(rates)
    shape = (len(WITH_BUS), len(network), len(changes))
    volume, speed, per_mile = np.zeros(shape), np.zeros(shape), np.zeros((len(outputs), *shape))
    listed, jammed, thinning = np.zeros(shape, dtype=bool), np.zeros(shape, dtype=bool), np.ones(shape)
    listed[:BUS] = True
    for case, change in enumerate(changes.values()):
        links: Any = change.links if change else slice(None)
        traffic = change.mean_traffic(network, peak) if change else network.base.at((slice(None), peak))
        volume[..., case], speed[..., case], per_mile[..., case] = (
            volume[..., 0],
            speed[..., 0],
            per_mile[..., 0],
        )
        volume[:BUS, links, case], speed[:BUS, links, case] = (
            np.hstack(traffic[:2]).T,
            np.hstack(traffic[2:]).T,
        )
        for block, out in emissions.emit_case(network, change, rates, peak):
            per_mile[..., case][:, : len(out), block] = out[..., 0].swapaxes(0, 1)
        if change:
            jammed[:BUS, links, case] = change.jammed[:, network.peak_hour]
        if change and change.buses:
            vph, mph = change.buses.vph[:, network.peak_hour], change.buses.mph[:, network.peak_hour]
            volume[BUS, links, case], speed[BUS, links, case] = vph, mph
            listed[BUS, links, case] = change.buses.running.any(axis=1)
        if change and "CO" in outputs:
            mass = per_mile[outputs.index("CO"), :BUS, :, case]
            _thin(thinning[:BUS, :, case], mass, network, change, rates.only("CO"), peak)
    cases, link, vehicle_class = np.nonzero(listed.T)
    rows = np.ravel_multi_index((vehicle_class, link, cases), shape)
    columns = {
        "case": pd.Categorical.from_codes(cases, list(changes)),
        "link_id": pd.Categorical.from_codes(link, network.ids),
        "vehicle_class": pd.Categorical.from_codes(
            vehicle_class, WITH_BUS if listed[BUS].any() else VEHICLE_CLASSES
        ),
        "volume_vph": volume.take(rows),
        "speed_mph": speed.take(rows),
    }

    def grams_per_mile(quantity: str) -> Floats:
        return by_link.by_class(quantity, lambda output: per_mile[outputs.index(output)]).take(rows)

    columns |= {
        f"{q}_g_per_h": grams_per_mile(q) * network.miles[link] for q in by_link.follows if q != "VMT"
    }
    if "CO" in outputs:
        columns["CO_intensity_g_per_mile_h"] = grams_per_mile("CO") * thinning.take(rows)
    return pd.DataFrame(columns | {"jammed": jammed.take(rows)}, copy=False)


def _thin(factor: Floats, mass: Floats, network: Network, change: Change, rates: Rates, peak: slice) -> None:
    """Miesse's Equation 11: slower cars take longer to pass, which thins each hour's mass. Not in a jam."""
    rows = np.flatnonzero(change.bus[:, peak] & ~change.jammed[:, peak])
    links, traffic = change.links[rows], change.mean_traffic(network, peak).at(rows)
    own = replace(change, implied=None, buses=None)  # the link's own lanes, without the implied direction's
    local = np.concatenate(
        [out[:, 0, :, 0] for _, out in emissions.emit_case(network, own, rates, peak)], axis=1
    )[:, rows]
    factor[:, links] = (
        ratio(local, mass[:, links]) * (traffic.light_mph / network.base.light_mph[links, peak]).T
    )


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
    network: Network, scenarios: list[Scenario], changes: Changes, outcomes: list[Outcome]
) -> pd.DataFrame:
    """A row for each scenario, with its yearly changes. Percentages are of the links that it touches."""
    rows = []
    for scenario, outcome in zip(scenarios, outcomes, strict=True):
        change = changes[scenario.name]
        assert change is not None
        miles = network.miles[change.links]
        weights = miles[:, None] * change.acted
        speeds = [
            _mean_speed(traffic, weights) for traffic in (network.base.at(change.links), change.traffic)
        ]
        facts = [scenario.name, scenario.strategy, scenario.where, scenario.hours, len(miles), miles.sum()]
        row = dict(zip(_SUMMARY, [*facts, int(change.jammed.any(axis=1).sum()), *speeds], strict=True))
        for quantity, before in outcome.scaled[0].items():
            row[f"{quantity}_change"] = difference = outcome.change(quantity).sum()
            row[f"{quantity}_change_pct"] = 100 * float(ratio(difference, before.sum()))
        rows.append(row)
    return pd.DataFrame(rows, columns=None if rows else _SUMMARY)


def link_changes(
    network: Network, names: list[str], outcomes: list[Outcome], geometry: Objects, grid: Grid
) -> tuple[pd.DataFrame, gpd.GeoDataFrame]:
    """link_changes.csv, and the same changes for a map, with a column for each quantity."""
    import geopandas as gpd

    quantities = list(outcomes[0].scaled[0])
    scenario = np.repeat(np.arange(len(names)), [len(outcome.links) for outcome in outcomes])
    link = np.concatenate([outcome.links for outcome in outcomes])
    base = np.vstack([np.column_stack([outcome.scaled[0][q] for q in quantities]) for outcome in outcomes])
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
    return float(
        ratio(vehicle_miles, sum(np.vdot(volume / mph, miles) for volume, mph in traffic.by_class()))
    )
