"""Hands each table of the config to its reader. The large layers wait for the stage that weighs them."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pipeline.arrays import Objects
from pipeline.census.counties import NO_COUNTIES, Counties
from pipeline.census.county_bins import CountyBins
from pipeline.census.read_counties import read_counties
from pipeline.config import Config
from pipeline.config.allocation import AllocationConfig
from pipeline.errors import InputError, Problems
from pipeline.geometry.grid import Grid
from pipeline.grids.griddesc import find_grid
from pipeline.grids.nest import nested
from pipeline.grids.read_grid import read_grid
from pipeline.journal import Journal
from pipeline.surrogates.plan import Plan, make_plan

if TYPE_CHECKING:
    from pipeline.links.emissions.read_trajectories import Trajectories
    from pipeline.links.inputs import LinkInputs
    from pipeline.profiles.assignment import Profiles


def _no_inventory() -> pd.DataFrame:
    columns = dict.fromkeys(("fips", "facility", "scc", "quantity"), "str")
    columns |= {"value": "float64", "parked": "float64"}
    return pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in columns.items()})


@dataclass
class Inputs:
    """What a config's files hold. Where an input had a problem, its field keeps its default."""

    grid: Grid
    plan: Plan
    counties: Counties = NO_COUNTIES
    inventory: pd.DataFrame = field(default_factory=_no_inventory)
    counts: pd.DataFrame | None = None
    links: LinkInputs | None = None
    profiles: Profiles | None = None
    has_inventory: bool = False  # whether the config names one
    trajectories: Trajectories | None = None
    other_grids: list[Grid] = field(default_factory=list)  # for each ``cell_size`` after the first


def with_downloads(config: Config, journal: Journal, *, download: bool) -> Config:
    """The config with the paths of its Census and NEI files filled in.

    Its notice and its accepted warnings go into the journal.
    """
    journal.accepted = frozenset(config.warnings.accept)
    if config.notice:
        journal.label(config.notice)
    found: dict[str, object] = {}
    nei = config.inventory if config.inventory and not config.inventory.path else None
    if config.census:
        from pipeline.census.downloads import census_tables
        from pipeline.inventory.nei.counties import refuse_other_vintage

        if nei and config.counties and not config.counties.path:
            refuse_other_vintage(config.counties.select or (), config.census.year)
        tables = config.counties, config.roads, config.population
        found |= census_tables(config.census, *tables, journal, download=download)
    if nei:
        from pipeline.inventory.nei.downloads import YEAR, with_nei_files

        found["inventory"] = with_nei_files(nei, journal, download=download)
        found["smoke"] = config.smoke.model_copy(update={"year": config.smoke.year or YEAR})
    return config.model_copy(update=found)


def read_inputs(config: Config, journal: Journal, problems: Problems, *, counts: bool = True) -> Inputs:
    """Read all that can be read, adding to ``problems`` what cannot. [counts] is read only if ``counts``."""
    journal.checksums.clear()  # a program may have used this journal before, and changed the files since
    inputs = Inputs(find_grid("36US1", None, journal), make_plan(AllocationConfig(), []))
    inputs.has_inventory = bool(config.inventory)
    with problems.gather():
        inputs.plan = make_plan(config.allocation, config.surrogate)
    has_grid = False
    with problems.gather():
        inputs.grid = read_grid(config.grid, journal, for_cmaq=bool(config.cmaq))
        has_grid = True
    with problems.gather():
        if config.counties:
            # Without the user's grid the layer can still be checked, though not against that grid.
            counties = read_counties(config.counties, inputs.grid, journal, must_overlap=has_grid)
            inputs.counties = counties if has_grid else NO_COUNTIES
    with problems.gather():
        if config.links or config.trajectories:
            _read_traffic(config, inputs, journal, problems)
    with problems.gather():
        if has_grid:
            parent, around = inputs.grid, _nest_around(config, inputs)
            sizes: Sequence[float | None] = config.grid.cell_sizes or [None]
            inputs.grid, *inputs.other_grids = (nested(parent, s, around, "[grid] cell_size") for s in sizes)
            if config.smoke.srgdesc:
                from pipeline.grids.srgdesc import check_platforms

                check_platforms(config.smoke, [inputs.grid, *inputs.other_grids], journal)
    with problems.gather():
        if config.inventory:
            inputs.inventory = _read_inventory(config, inputs, journal).drop(columns="source")
    with problems.gather():
        if config.counts and counts:
            from pipeline.roads.read_counts import read_counts

            inputs.counts = read_counts(config.counts, CountyBins(inputs.grid, inputs.counties, journal))
    with problems.gather():
        if config.cmaq:
            from pipeline.profiles.checks import check_time_zones
            from pipeline.profiles.read_profiles import read_profiles

            links_alone = bool(config.links or config.trajectories) and not (config.counties or config.census)
            inputs.profiles = read_profiles(config.cmaq, journal, links_alone=links_alone)
            check_time_zones(inputs.counties, inputs.grid, config.cmaq.time_zones, journal)
    return inputs


def _read_traffic(config: Config, inputs: Inputs, journal: Journal, problems: Problems) -> None:
    from pipeline.links.read_links import no_links, read_links

    with problems.gather():
        if config.links:
            tables = config.links, config.rates, config.scenario, config.speed_profile
            has_coverage = bool(config.urban.path or config.population)
            inputs.links = read_links(*tables, inputs.grid, journal, has_coverage=has_coverage)
        else:
            inputs.links = no_links(config.rates, journal)
    if config.trajectories:
        from pipeline.links.emissions.read_trajectories import read_trajectories

        rates = (inputs.links or no_links(None, journal)).rates
        inputs.trajectories = read_trajectories(config.trajectories, rates, inputs.grid, journal)


def _nest_around(config: Config, inputs: Inputs) -> Objects:
    if config.counties or not inputs.links:
        return inputs.counties.geometry
    return np.append(inputs.links.geometry, inputs.trajectories.extents if inputs.trajectories else [])


def _read_inventory(config: Config, inputs: Inputs, journal: Journal) -> pd.DataFrame:
    from pipeline.census.county_names import CountyNames
    from pipeline.inventory.checks import check_counties
    from pipeline.inventory.read_inventory import read_inventory

    def whole_layer() -> Counties:
        with suppress(InputError):  # a fault in a county that the run does not select
            if config.counties:
                layer = config.counties.model_copy(update={"select": None})
                return read_counties(layer, inputs.grid, Journal(), must_overlap=False)
        return inputs.counties

    assert config.inventory
    may_lack = config.allocation.unknown_counties != "error"
    names = CountyNames(inputs.counties, whole_layer, may_lack)
    inventory = read_inventory(config.inventory, journal, names, by_process=True)
    if len(inputs.counties):
        check_counties(inventory, inputs.counties, journal, may_lack=may_lack)
    return inventory
