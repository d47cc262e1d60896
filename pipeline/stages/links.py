"""Make the link cases, base and each scenario: cut by county, and merged with the inventory."""

from dataclasses import replace

from pipeline.allocation.cases import Case
from pipeline.config.links import LinksConfig
from pipeline.config.traces import TrajectoriesConfig
from pipeline.journal import Journal
from pipeline.links.emissions.checks import check_speeds
from pipeline.links.emissions.hourly import daily_outputs
from pipeline.links.emissions.read_trajectories import Trajectories
from pipeline.links.inputs import LinkInputs
from pipeline.links.merge.annual import LinkYear
from pipeline.links.merge.checks import check_counties
from pipeline.links.merge.link_locations import locate_links
from pipeline.links.merge.merged_year import MergedYear
from pipeline.links.results import LinkResults
from pipeline.links.scenarios import tables
from pipeline.links.scenarios.assumptions import SKETCH_LABEL, assumptions
from pipeline.links.scenarios.checks import check_scenario
from pipeline.links.scenarios.outcome import Outcome
from pipeline.links.scenarios.peak_table import peak_table
from pipeline.links.scenarios.sensitivity import sensitivity_table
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
    rates, grid = inputs.rates, maker.raw.grid
    with journal.stage("link geometry"):
        links = inputs.resolve(maker.raw.urban_polygons)
        network, geometry, scenarios = links.network, links.geometry, links.scenarios
        has_inventory = bool(first and len(first.sources))
        locations = locate_links(links, trajectories, rates, maker, journal, has_inventory=has_inventory)
        year = LinkYear(network, rates, locations.parts, inputs.days_per_year)
    with journal.stage("link models"):
        base = year.base
        changes = {scenario.name: apply_scenario(network, scenario) for scenario in scenarios}
        daily = {name: daily_outputs(network, change, rates) for name, change in changes.items()}
        if rates.label:
            journal.label(rates.label)
        check_speeds(network, changes, rates, journal)
        for name, change in changes.items():
            check_scenario(name, network, change, journal)
    with journal.stage("link merge"):
        if len(maker.raw.counties):
            check_counties(network, year.parts, journal, has_inventory=first is not None)
        merged = MergedYear(settings, year, locations, trajectories, first, maker, journal)
        cases = [merged.case("base", None, base)]
        cases += [merged.case(name, change, daily[name]) for name, change in changes.items()]
    with journal.stage("link tables"):
        by_link = merged.by_link(year)
        outcomes = [
            Outcome.of(year, by_link, change.links, base[..., change.links], daily[name])
            for name, change in changes.items()
        ]
        results = LinkResults(
            cases,
            peak_table(network, changes, rates, by_link),
            tables.link_layer(network, changes, geometry, grid),
            tables.scenario_table(network, scenarios, changes, outcomes),
            estimated=merged.estimated,
            surrogates=merged.surrogates,
            trips=trajectories.table() if trajectories else None,
            extents=trajectories.extents if trajectories else (),
        )
        if not scenarios:
            return results
        table, layer = tables.link_changes(network, list(changes), outcomes, geometry, grid)
    with journal.stage("link ranges"):
        variants = sensitivity_table(year, scenarios, outcomes, merged.by_link, journal)
        assumed = {
            scenario.name: assumptions(scenario, outcome, network, rates)
            for scenario, outcome in zip(scenarios, outcomes, strict=True)
        }
        journal.label(SKETCH_LABEL)
    return replace(results, variants=variants, changes=table, change_layer=layer, assumptions=assumed)
