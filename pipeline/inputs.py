"""All the inputs but the large layers, read and checked against one another."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from pipeline.census.codes import county_change
from pipeline.census.counties import NO_COUNTIES, Counties
from pipeline.census.county_bins import CountyBins
from pipeline.census.read_counties import read_counties
from pipeline.config import Config
from pipeline.errors import InputError, Problems, some
from pipeline.geometry.grid import Grid
from pipeline.grids.griddesc import MOST_CELLS, find_grid
from pipeline.journal import Journal
from pipeline.surrogates.plan import Plan, make_plan

if TYPE_CHECKING:
    from pipeline.links.read_links import LinkInputs
    from pipeline.profiles.assignment import Profiles

MIN_NEST_CELL_M = 50


def _no_inventory() -> pd.DataFrame:
    columns = dict.fromkeys(("fips", "facility", "scc", "quantity"), "str") | {"value": "float64"}
    return pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in columns.items()})


@dataclass
class Inputs:
    """Where an input had a problem, its field keeps its default."""

    grid: Grid
    plan: Plan
    counties: Counties = NO_COUNTIES
    inventory: pd.DataFrame = field(default_factory=_no_inventory)
    counts: pd.DataFrame | None = None
    links: LinkInputs | None = None
    profiles: Profiles | None = None


def read_inputs(config: Config, journal: Journal, problems: Problems, *, counts: bool = True) -> Inputs:
    """Read all that can be read, adding to ``problems`` what cannot. [counts] is read only if ``counts``."""
    inputs = Inputs(find_grid("36US1", None, journal), make_plan(Config(name=config.name, grid=config.grid)))
    with problems.gather():
        inputs.plan = make_plan(config)
    has_grid = False
    with problems.gather():
        inputs.grid, has_grid = find_grid(config.grid.name, config.grid.griddesc, journal), True
    with problems.gather():
        if config.counties:
            # Without the user's grid the layer can still be checked, though not against that grid.
            counties = read_counties(config.counties, inputs.grid, journal, must_overlap=has_grid)
            inputs.counties = counties if has_grid else NO_COUNTIES
    with problems.gather():
        if config.links:
            from pipeline.links.read_links import read_links

            inputs.links = read_links(config, inputs.grid, journal)
    with problems.gather():
        if has_grid:
            inputs.grid = nested(inputs.grid, config.grid.cell_size, inputs.counties, "[grid] cell_size")
    with problems.gather():
        if config.inventory:
            from pipeline.inventory.read_inventory import read_inventory

            inventory = read_inventory(config.inventory, journal)
            _refuse_unknown_counties(inventory, inputs.counties, config)
            inputs.inventory = inventory.drop(columns="source")
    with problems.gather():
        if config.counts and counts:
            from pipeline.roads.read_counts import read_counts

            inputs.counts = read_counts(config.counts, CountyBins(inputs.grid, inputs.counties, journal))
    with problems.gather():
        if config.cmaq:
            from pipeline.profiles.read_profiles import read_profiles

            inputs.profiles = read_profiles(config, journal)
    return inputs


def nested(grid: Grid, size: float | None, counties: Counties, key: str) -> Grid:
    """The grid, or its nest of cells of ``size`` around the counties. ``key`` names the setting."""
    if size is not None:
        unit = "degrees" if grid.is_lat_lon else "metres"
        if not size * grid.unit_m >= MIN_NEST_CELL_M:
            meant = "" if grid.is_lat_lon else f" For {size:g} km, write {size * 1000:g}."
            raise InputError(f"{key} = {size:g} is in {unit}, and the least is {MIN_NEST_CELL_M} m.{meant}")
        if size > max(grid.xcell, grid.ycell):
            raise InputError(
                f"{key} = {size:g} is in {unit}, and a nest cannot be coarser than {grid.name}, whose "
                f"cells are {grid.xcell:g}. Give a smaller size, or another grid."
            )
        around = shapely.total_bounds(counties.geometry) if len(counties) else grid.bounds
        grid = grid.nest(size, tuple(np.asarray(around).tolist()))
    if grid.ncells > MOST_CELLS:
        raise InputError(
            f"[grid] {grid.name} would have {grid.ncols:,} x {grid.nrows:,} cells, and the limit is {MOST_CELLS:,}. "
            f"Give a larger cell_size than {grid.xcell:g}, or select fewer counties."
        )
    return grid


def _refuse_unknown_counties(inventory: pd.DataFrame, counties: Counties, config: Config) -> None:
    if not len(counties) or config.allocation.unknown_counties == "unallocated":
        return
    problems = Problems()
    unknown = inventory[~inventory["fips"].isin([*counties.known, ""])]
    for source, codes in unknown.groupby("source", observed=True)["fips"]:
        listed = sorted(set(codes))
        changes = "".join(dict.fromkeys(f" {change}" for code in listed if (change := county_change(code))))
        problems.add(
            f"{source}, column 'fips': county {some(listed)} is not in the county layer.{changes} Correct the code, "
            'give a layer that has it, or set [allocation] unknown_counties = "unallocated" to leave it off the grid.'
        )
    problems.raise_any()
