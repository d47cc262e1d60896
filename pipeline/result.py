"""What a run hands to the writers and to Python callers, with the types of its parts."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from pipeline.allocation.cases import Case, LinkMass
from pipeline.allocation.scores import ALL as ALL
from pipeline.census.counties import Counties
from pipeline.links.results import LinkResults
from pipeline.surrogates.table import surrogate_table
from pipeline.surrogates.weights import Surrogate, Weights

if TYPE_CHECKING:
    import geopandas as gpd

    from pipeline.config import Config
    from pipeline.geometry.grid import Grid
    from pipeline.journal import Journal
    from pipeline.profiles.assignment import Profiles


__all__ = ["Case", "Counties", "Evaluation", "LinkMass", "LinkResults", "Result", "Surrogate", "Weights"]


@dataclass(frozen=True)
class Evaluation:
    """The methods against traffic counts. VMT is in miles a year, and sizes in the units of the grid."""

    grids: list[Grid]  # coarsest first
    # cell_size, urban_rural ("apart" or "pooled"), method, fips, facility, counted_vmt, misplaced_share, correlation
    scores: pd.DataFrame
    # cell_size, method, col, row, counted_vmt, allocated_vmt; urban and rural apart
    cells: pd.DataFrame

    @property
    def main_size(self) -> float:
        """The size to show where there is room for one: the nearest to 4 km, the usual urban grid."""
        return min(self.grids, key=lambda grid: abs(grid.xcell * grid.unit_m - 4_000)).xcell

    def by(self, key: str, cell_size: float) -> pd.DataFrame:
        """The scores for each "fips" or "facility", urban and rural apart, the most travelled first."""
        rows, other = self.scores, "facility" if key == "fips" else "fips"
        rows = rows[(rows["cell_size"] == cell_size) & (rows["urban_rural"] == "apart")]
        rows = rows[(rows[key] != ALL) & (rows[other] == ALL)]
        return rows.sort_values(["counted_vmt", key], ascending=[False, True], kind="stable")

    @property
    def overall(self) -> pd.DataFrame:
        """The scores of all counties and facility types together."""
        return self.scores[(self.scores["fips"] == ALL) & (self.scores["facility"] == ALL)]


@dataclass
class Result:
    """A finished run. Tables hold no row for a cell with nothing in it.

    VMT is in miles a year, and pollutants in short tons a year. Columns and rows count from 1 at the south-west.
    Geometry is in the grid's plane.
    """

    config: Config
    journal: Journal
    grid: Grid
    counties: Counties
    surrogates: dict[int, Surrogate]  # in order of code; ``links.surrogates`` can be looked up here too
    # fips, facility, scc, quantity, value: county totals, before the links take their share
    inventory: pd.DataFrame
    codes: dict[str, dict[str, int]]  # each of the run's methods -> facility type -> surrogate code
    cases: list[Case]  # the methods, then ``base`` and the scenarios
    gridded: pd.DataFrame  # case, col, row, quantity, value, unit
    # case, versus, col, row, quantity, value, unit: scenarios less base, later methods less the first
    differences: pd.DataFrame
    # case, fips, facility, quantity, input, on_grid, off_grid, unallocated, by_links, by_surrogates
    ledger: pd.DataFrame
    road_lines: Callable[[], gpd.GeoDataFrame] = field(repr=False)
    urban_polygons: Callable[[], gpd.GeoDataFrame] = field(repr=False)
    links: LinkResults | None = None
    profiles: Profiles | None = None
    evaluation: Evaluation | None = None  # from `evaluate`, or of a run with [counts] and no `traffic`
    # The same run for each ``cell_size`` after the first, by the name of its folder, such as "12km"
    other_grids: dict[str, Result] = field(default_factory=dict)
    is_first_grid: bool = True  # False in each of those
    is_evaluation: bool = False  # whether the counts took the inventory's place

    @property
    def model_cases(self) -> list[Case]:
        """The cases that feed SMOKE and CMAQ: ``base`` and the scenarios, or else the first method.

        They leave out the pollutants in ``links.estimated``, unless [links] export_estimates is set.
        """
        if not self.links:
            return self.cases[:1]
        settings = self.config.links or self.config.trajectories
        if not self.links.estimated or (settings and settings.export_estimates):
            return self.links.cases
        return [case.without(self.links.estimated) for case in self.links.cases]

    @cached_property
    def roads(self) -> gpd.GeoDataFrame:
        """Major roads, each stretch once: fips, road_class (primary, secondary), area (urban, rural, any)."""
        return self.road_lines()

    @cached_property
    def urban(self) -> gpd.GeoDataFrame:
        """The urban coverage: fips, and a multipolygon for each county that has any."""
        return self.urban_polygons()

    @cached_property
    def surrogate_table(self) -> pd.DataFrame:
        """code, fips, col, row, fraction, numerator, denominator, filled_from (missing unless gap-filled)."""
        return surrogate_table(self.surrogates, self.counties, self.grid)
