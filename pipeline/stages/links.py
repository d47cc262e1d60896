"""The link cases: base and each scenario, cut by county, merged with the inventory and laid on the grid."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pipeline.allocation.cases import Case, LinkMass
from pipeline.arrays import Floats, Objects, ratio
from pipeline.census.counties import Counties
from pipeline.errors import some
from pipeline.geometry.lines import LineParts, lines_by_county
from pipeline.links import emissions, tables
from pipeline.links.merge import Merged, merge
from pipeline.links.results import LinkResults
from pipeline.rates.curves import BUILT_IN_LABEL, FittedRates, Rates
from pipeline.traffic.network import Network
from pipeline.traffic.scenarios import OVERFULL, Change, apply_scenario
from pipeline.units import GRAMS_PER_TON

if TYPE_CHECKING:
    import geopandas as gpd

    from pipeline.config import Config
    from pipeline.geometry.grid import Grid
    from pipeline.journal import Journal
    from pipeline.links.read_links import LinkInputs

_SOURCE_TYPES = {"fips": str, "facility": str, "scc": str, "quantity": str, "value": float, "code": int}


def link_results(
    inputs: LinkInputs,
    config: Config,
    first: Case | None,
    grid: Grid,
    counties: Counties,
    urban: Callable[[], gpd.GeoDataFrame],
    journal: Journal,
) -> LinkResults:
    """``first`` is the first method's case, or None without an inventory."""
    assert config.links is not None
    rates = inputs.rates
    with journal.stage("link geometry"):
        network, geometry, scenarios = inputs.resolve(urban)
        parts = lines_by_county(geometry, grid, counties.geometry)
    with journal.stage("link models"):
        changes = {"base": None} | {s.name: apply_scenario(network, s) for s in scenarios}
        daily = {"base": emissions.daily(network, None, rates)}
        daily |= {s.name: emissions.daily(network, changes[s.name], rates, daily["base"]) for s in scenarios}
        _tell_of_traffic(network, changes, rates, journal)
    with journal.stage("link tables"):
        fips = np.append(counties.fips.astype(object), "")[parts.county]
        _tell_of_counties(network, parts, counties, first, journal)
        year = _Year(network, rates, parts, config.links.days_per_year)
        merged = merge(
            first.sources if first else pd.DataFrame(columns=list(_SOURCE_TYPES)).astype(_SOURCE_TYPES),
            fips,
            network.facility[parts.feature],
            year.modelled(daily["base"]),
            rates,
            journal,
            scale_to_inventory=config.links.totals == "inventory",
        )
        places = pd.DataFrame({"fips": fips, "facility": merged.facility})
        cases = [
            Case(
                name,
                "scenario" if change else "base",
                merged.sources,
                year.mass(places, merged, daily[name], change),
            )
            for name, change in changes.items()
        ]
        factor: dict[str, Any] = {
            q: np.bincount(parts.feature, parts.share * f, len(network)) for q, f in merged.factor.items()
        }
        return LinkResults(
            cases,
            tables.peak_table(network, changes, rates, merged.follows, factor),
            tables.link_layer(network, changes, geometry, grid),
            tables.scenario_table(network, scenarios, changes, cases, parts.feature),
        )


@dataclass(frozen=True)
class _Year:
    """From a day on a mile of each link to a year on each part."""

    network: Network
    rates: Rates
    parts: LineParts
    days: float

    def modelled(self, daily: Floats) -> dict[str, Floats]:
        """Miles or tons a year, by part."""
        outputs = emissions.outputs_of(self.rates)
        return {
            name: day[self.parts.feature] * self._scale(name)
            for name, day in zip(outputs, daily, strict=True)
        }

    def mass(self, places: pd.DataFrame, merged: Merged, daily: Floats, change: Change | None) -> LinkMass:
        modelled = self.modelled(daily)
        annual = {
            quantity: modelled[shape] * merged.factor[quantity] for quantity, shape in merged.follows.items()
        }
        return LinkMass(
            places, self.parts.cells, self.parts.off_grid, annual, partial(self._by_hour, merged, change)
        )

    def _by_hour(self, merged: Merged, change: Change | None, quantity: str) -> Floats:
        shape = merged.follows[quantity]
        hourly = emissions.hourly(self.network, change, self.rates, shape)
        return hourly[self.parts.feature] * (self._scale(shape) * merged.factor[quantity])[:, None]

    def _scale(self, output: str) -> Floats:
        mile_days = self.network.miles[self.parts.feature] * self.parts.share * self.days
        return mile_days if output == "VMT" else mile_days / GRAMS_PER_TON


def _tell_of_traffic(
    network: Network, changes: dict[str, Change | None], rates: Rates, journal: Journal
) -> None:
    if isinstance(rates, FittedRates):
        journal.label(BUILT_IN_LABEL)
    low, high = rates.range_mph
    in_base: Any = None
    for name, change in changes.items():
        traffic = change.traffic if change else network.base
        light, heavy = (((mph < low) | (mph > high)) & (vph > 0) for vph, mph in traffic.by_class())
        held = (light | heavy).any(axis=1)
        if change is None:
            in_base = held
        if count := np.sum(held & ~in_base[change.links] if change else held):
            journal.note(
                f"{name}: {count:,} {'more ' * bool(change)}link(s) run outside {low:g}-{high:g} mph in "
                "some hour. Rates are held flat beyond that range."
            )
        if change:
            _tell_of_jams(name, network.ids[change.links], change, journal)


def _tell_of_jams(name: str, ids: Objects, change: Change, journal: Journal) -> None:
    if len(jammed := ids[change.jammed.any(axis=1)]):
        journal.warn(
            f"Scenario '{name}' jams {len(jammed):,} link(s) ({some(jammed)}): the remaining lanes cannot hold the "
            "traffic. In those hours they run at the lowest valid speed and emit no less than in the base. "
            "The queues behind them are not modelled, so do not read the scenario as a benefit."
        )
    if len(overfull := ids[change.overfull.any(axis=1)]):
        journal.warn(
            f"Scenario '{name}' leaves {len(overfull):,} link(s) ({some(overfull)}) with over {OVERFULL:g} times the "
            "traffic that their remaining lanes can carry. The bus-lane model keeps them moving, so their "
            "speeds are likely too high and their emissions too low."
        )


def _tell_of_counties(
    network: Network, parts: LineParts, counties: Counties, first: Case | None, journal: Journal
) -> None:
    vmt = (network.miles * network.volume_vph.sum(axis=1))[parts.feature] * parts.share
    if len(counties) and (outside := float(ratio(vmt[parts.county < 0].sum(), vmt.sum()))):
        (journal.warn if first and outside > 0.01 else journal.note)(
            f"{100 * outside:.2g}% of the links' VMT lies outside the run's counties. It keeps its modelled "
            "mass, under no county in the ledger."
        )
