"""Make the link cases, base and each scenario: cut by county, and merged with the inventory."""

from dataclasses import replace

from pipeline.allocation.cases import Case
from pipeline.config.links import LinksConfig
from pipeline.config.traces import TrajectoriesConfig
from pipeline.journal import Journal
from pipeline.links import cautions
from pipeline.links.emissions import hourly as emissions
from pipeline.links.emissions.read_trajectories import Trajectories
from pipeline.links.inputs import LinkInputs
from pipeline.links.merge.annual import LinkYear
from pipeline.links.merge.link_locations import place
from pipeline.links.merge.merged_year import MergedYear
from pipeline.links.results import LinkResults
from pipeline.links.scenarios import tables
from pipeline.links.scenarios.assumptions import NO_REROUTING, assumptions
from pipeline.links.scenarios.sensitivity import Outcome, range_table
from pipeline.surrogates.ratios import SurrogateMaker
from pipeline.traffic.scenarios import apply_scenario


def link_results(
    settings: LinksConfig | TrajectoriesConfig,
    inputs: LinkInputs,
    trajectories: Trajectories | None,
    first: Case | None,
    maker: SurrogateMaker,
    journal: Journal,
) -> LinkResults:
    """``first`` is the first method's case, or None without an inventory."""
    rates, grid, counties = inputs.rates, maker.raw.grid, maker.raw.counties
    with journal.stage("link geometry"):
        links = inputs.resolve(maker.raw.urban_polygons)
        network, geometry, scenarios = links.network, links.geometry, links.scenarios
        has_inventory = bool(first and len(first.sources))
        placed = place(links, trajectories, rates, maker, journal, has_inventory=has_inventory)
        year = LinkYear(network, rates, placed.parts, inputs.days_per_year)
    with journal.stage("link models"):
        changes = {scenario.name: apply_scenario(network, scenario) for scenario in scenarios}
        daily = {name: emissions.daily(network, change, rates) for name, change in changes.items()}
        every_case, base = {"base": None} | changes, year.base
        cautions.report_speeds(network, every_case, rates, journal)
    with journal.stage("link merge"):
        cautions.report_links_outside(network, year.parts, counties, journal, has_inventory=first is not None)
        merged = MergedYear(settings, year, placed, trajectories, first, maker, journal)
        cases = [
            merged.case("base", None, base),
            *(merged.case(name, changes[name], daily[name]) for name in daily),
        ]
    with journal.stage("link tables"):
        by_link = merged.by_link(year)
        outcomes = [
            Outcome.of(year, by_link, c.links, base[..., c.links], daily[n]) for n, c in changes.items()
        ]
        results = LinkResults(
            cases,
            tables.peak_table(network, every_case, rates, by_link),
            tables.link_layer(network, every_case, geometry, grid),
            tables.scenario_table(network, scenarios, every_case, outcomes),
            estimated=merged.estimated,
            surrogates=merged.surrogates,
            trips=trajectories.table() if trajectories else None,
            extents=trajectories.extents if trajectories else (),
        )
        if not scenarios:
            return results
        table, layer = tables.link_changes(network, list(changes), outcomes, geometry, grid)
    with journal.stage("link ranges"):
        variants = range_table(year, scenarios, outcomes, merged.by_link, journal)
        said = {
            s.name: list(assumptions(s, o, network, rates)) for s, o in zip(scenarios, outcomes, strict=True)
        }
        results = replace(results, variants=variants, changes=table, change_layer=layer, assumptions=said)
        cautions.warn_of_signs(results.ranges, journal)
        journal.label(f"Scenarios are sketches. {NO_REROUTING}")
    return results
