"""Links, their rates and their scenarios, read and checked."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pipeline.arrays import Bools
from pipeline.config.links import LinksConfig, RatesConfig, ScenarioConfig
from pipeline.config.traces import SpeedProfileConfig
from pipeline.errors import Problems
from pipeline.geometry.grid import Grid
from pipeline.journal import Journal
from pipeline.layers.where import select_rows
from pipeline.links.emissions.checks import check_capacity, check_link_road_types
from pipeline.links.emissions.read_speed_profiles import SpeedProfile, read_speed_profiles, with_profiles
from pipeline.links.inputs import LinkInputs, Links
from pipeline.links.network.builder import BuiltLinks, NetworkBuilder, Roles
from pipeline.links.network.checks import check_directions, check_lines, check_selection
from pipeline.links.network.read_rows import computed_columns
from pipeline.links.network.rows import LinkRows
from pipeline.links.scenarios.checks import check_default_lanes
from pipeline.links.scenarios.read_scenarios import Selector, read_scenarios
from pipeline.links.scenarios.tables import link_columns
from pipeline.rates.curves import Rates, built_in_rates
from pipeline.rates.read_rates import read_rates
from pipeline.traffic.network import Network

if TYPE_CHECKING:
    import geopandas as gpd


def read_links(
    settings: LinksConfig,
    own_rates: RatesConfig | None,
    scenarios: list[ScenarioConfig],
    profiles: list[SpeedProfileConfig],
    grid: Grid,
    journal: Journal,
    *,
    has_coverage: bool,
) -> LinkInputs:
    """``has_coverage`` says that the run will have an urban coverage, which is only known at a later stage.

    Links that need it are built twice: now as if they were urban, to find the input errors, and again later.
    """
    problems = Problems()
    rates: Rates = built_in_rates()
    with problems.gather():
        rates = read_rates(own_rates, journal) if own_rates else rates
    with problems.gather():
        builder = NetworkBuilder(settings, grid, journal)
        study = _Study(builder, rates, read_speed_profiles(profiles, rates, journal), scenarios)
        draft = Journal()  # its notes and labels stand only if the links do not need the coverage
        built = builder.build(_assume_urban if has_coverage else None, draft)
        check_directions(built.network, built.rows, builder.directions, builder.settings, grid, draft)
        is_provisional = has_coverage and built.is_area_assumed
        links = study.links(built, draft, is_provisional=is_provisional)
    problems.raise_any()

    # No warning depends on the coverage, and `check` should show them.
    journal.report(*(each for each in draft.diagnostics if each.level == "warning"))
    journal.readings.update(draft.readings)
    if is_provisional:
        return LinkInputs(
            rates, links.geometry, settings.days_per_year, lambda urban: study.with_coverage(urban(), journal)
        )
    journal.report(*(each for each in draft.diagnostics if each.level == "note"))
    for label in draft.labels:
        journal.label(label)
    return LinkInputs(rates, links.geometry, settings.days_per_year, lambda urban: links)


def _assume_urban(links: Bools) -> Bools:
    # Urban defaults never have fewer lanes than rural ones, so this guess raises no false error.
    return np.ones(links.sum(), dtype=bool)


def no_links(own_rates: RatesConfig | None, journal: Journal) -> LinkInputs:
    """For a run of trajectories alone, whose rates are the modal model's unless [rates] says otherwise."""
    rates = read_rates(own_rates, journal) if own_rates else built_in_rates("2020")
    network = Network.empty()
    roles = Roles(np.empty(0, bool), np.empty(0, bool), np.empty(0, bool), np.empty((0, 2), int))
    return LinkInputs(rates, network.ids, 1, lambda urban: Links(network, network.ids, [], roles, None))


@dataclass(frozen=True)
class _Study:
    """What the config adds to a built network: its `where`, speed profiles and scenarios."""

    builder: NetworkBuilder
    rates: Rates
    speed_profiles: list[SpeedProfile]
    scenarios: list[ScenarioConfig]

    def with_coverage(self, urban: gpd.GeoDataFrame, journal: Journal) -> Links:
        """The links, built again now that the urban coverage is known."""
        built = self.builder.build(
            self.builder.urban_test(urban.geometry.to_numpy()) if len(urban) else None, journal
        )
        return self.links(built, journal, is_provisional=False)

    def links(self, built: BuiltLinks, journal: Journal, *, is_provisional: bool) -> Links:
        """A provisional network may change with the urban coverage, so it is only searched for input errors."""
        builder = self.builder
        if where := builder.late_where:
            keep = select_rows(_attributes(built.network, built.rows), where, "[links] where", journal)
            if not is_provisional:
                check_selection(keep, where, journal)
                built = built.take(keep)
        network, rows = built.network, built.rows
        if not is_provisional:
            check_lines(network, rows.geometry, journal)
            check_capacity(network, journal)
            check_link_road_types(network, self.rates, journal)
            if self.speed_profiles:
                columns = list(rows.table.columns)
                network = with_profiles(
                    network, self.speed_profiles, _attributes(network, rows), columns, journal
                )

        def is_final(where: str | None) -> bool:
            needs_built_columns = builder.late_where or computed_columns(where, rows)
            return not (is_provisional and needs_built_columns)

        named_opposite = builder.settings.opposite
        selector = Selector(
            network,
            rows,
            _attributes(network, rows) if self.scenarios else rows.table,
            built.twin,
            rows.require("opposite", named_opposite) if named_opposite else rows.find("opposite_id"),
            builder.grid,
            is_final=is_final,
        )
        scenarios = read_scenarios(self.scenarios, selector, journal)
        if not is_provisional:
            check_default_lanes(scenarios, network, built.has_default_lanes, journal)
        whole_file = builder.main_roads_without_where if builder.has_where else None
        return Links(network, rows.geometry, scenarios, built.roles(), whole_file)


def _attributes(network: Network, rows: LinkRows) -> pd.DataFrame:
    """The columns that a `where` can test: the file's, and the computed ones that it does not have."""
    is_back = rows.is_back | pd.Series(network.ids).str.endswith(":BA")
    columns = link_columns(network) | {"link_direction": np.where(is_back, "BA", "AB")}
    own = {column.casefold() for column in rows.table.columns}
    return rows.table.assign(**{name: values for name, values in columns.items() if name not in own})
