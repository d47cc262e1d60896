"""Make the link cases, base and each scenario: cut by county, and merged with the inventory."""

from typing import Any

import numpy as np
import pandas as pd

from pipeline.allocation.cases import Case
from pipeline.config.links import LinksConfig
from pipeline.geometry.lines import lines_by_county
from pipeline.journal import Journal
from pipeline.links import emissions, tables
from pipeline.links.annual import LinkYear
from pipeline.links.cautions import report_links_outside, report_speeds
from pipeline.links.merge import merge
from pipeline.links.read_links import LinkInputs
from pipeline.links.results import LinkResults
from pipeline.surrogates.raw_weights import RawWeights
from pipeline.traffic.scenarios import apply_scenario

_SOURCE_TYPES = {"fips": str, "facility": str, "scc": str, "quantity": str, "value": float, "code": int}


def link_results(
    settings: LinksConfig, inputs: LinkInputs, first: Case | None, raw: RawWeights, journal: Journal
) -> LinkResults:
    """``first`` is the first method's case, or None without an inventory."""
    rates, grid, counties = inputs.rates, raw.grid, raw.counties
    with journal.stage("link geometry"):
        network, geometry, scenarios = inputs.resolve(raw.urban_polygons)
        parts = lines_by_county(geometry, grid, counties.geometry)
    with journal.stage("link models"):
        changes = {"base": None} | {s.name: apply_scenario(network, s) for s in scenarios}
        daily = {"base": emissions.daily(network, None, rates)}
        daily |= {s.name: emissions.daily(network, changes[s.name], rates, daily["base"]) for s in scenarios}
        report_speeds(network, changes, rates, journal)
    with journal.stage("link tables"):
        fips = np.append(counties.fips.astype(object), "")[parts.county]
        report_links_outside(network, parts, counties, journal, has_inventory=first is not None)
        year = LinkYear(network, rates, parts, settings.days_per_year)
        merged = merge(
            first.sources if first else pd.DataFrame(columns=list(_SOURCE_TYPES)).astype(_SOURCE_TYPES),
            fips,
            network.facility[parts.feature],
            year.modelled(daily["base"]),
            rates,
            journal,
            scale_to_inventory=settings.totals == "inventory",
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
