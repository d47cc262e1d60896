"""What the stages hand to one another, and what a run hands to the writers and to Python callers."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd
from scipy import sparse

from pipeline.arrays import Floats, Ints, Objects, ratio

if TYPE_CHECKING:
    import geopandas as gpd

    from pipeline.config import Config
    from pipeline.evaluation.scores import Evaluation
    from pipeline.geometry.grid import Grid
    from pipeline.journal import Journal
    from pipeline.profiles.assignment import Profiles


@dataclass(frozen=True)
class Counties:
    """The run's counties in order of ``fips``, with valid geometry in the grid's plane. May be empty."""

    fips: Objects
    names: Objects
    geometry: Objects
    known: frozenset[str] = frozenset()  # every code in the county layer, selected or not

    def __len__(self) -> int:
        return len(self.fips)

    def index_of(self, fips: pd.Series | Objects) -> Ints:
        """Each code's position, or -1 for a county outside the run."""
        return pd.Index(self.fips, dtype=object).get_indexer(np.asarray(fips, dtype=object))


@dataclass(frozen=True)
class Weights:
    """An amount (metres, people, ...) by county and cell."""

    on_grid: sparse.csr_array  # county x cell
    off_grid: Floats  # by county
    total: Floats  # by county, measured apart from the other two so that the ledger can catch a leak

    def __add__(self, other: Weights) -> Weights:
        return Weights(self.on_grid + other.on_grid, self.off_grid + other.off_grid, self.total + other.total)

    def scaled(self, by_county: Floats) -> Weights:
        old = self.on_grid
        data = old.data * np.repeat(by_county, np.diff(old.indptr))
        new = sparse.csr_array((data, old.indices.copy(), old.indptr.copy()), shape=old.shape)
        new.eliminate_zeros()
        return Weights(new, self.off_grid * by_county, self.total * by_county)

    def shares(self) -> Weights:
        """Each amount over its whole county's."""
        return self.scaled(ratio(1.0, self.total))


@dataclass(frozen=True)
class Surrogate:
    code: int
    name: str
    unit: str  # of the county's own weight: "m", "people", ...; "share" for a blend
    weights: Weights  # after gap-filling: a county that borrowed holds its donor's weights
    filled_from: Ints  # by county: the donor's code, or 0

    @cached_property
    def fractions(self) -> sparse.csr_array:
        """County x cell. A county partly off the grid sums to less than 1."""
        return self.weights.shares().on_grid


@dataclass(frozen=True)
class LinkMass:
    """The links' VMT and emissions in one case. A *part* is the piece of a link in one county."""

    parts: pd.DataFrame  # fips ("" outside the run's counties), facility
    shares: sparse.csr_array  # part x cell
    off_grid: Floats  # each part's share outside the grid
    annual: Mapping[str, Floats]  # quantity -> miles or tons a year, by part
    by_hour: Callable[[str], Floats]  # quantity -> part x 24 local hours; each row sums to ``annual``


@dataclass(frozen=True)
class Case:
    """A method, ``base`` or a scenario: county mass for surrogates to spread, and link mass."""

    name: str
    kind: Literal["method", "base", "scenario"]
    # fips, facility, scc ("" when keyed by facility), quantity, value (miles or tons a year), code
    sources: pd.DataFrame
    links: LinkMass | None = None


@dataclass(frozen=True)
class LinkResults:
    cases: list[Case]  # ``base``, then each scenario
    table: pd.DataFrame  # links.csv
    layer: gpd.GeoDataFrame  # link_id, facility, lanes, volume_vph, speed_mph, scenarios, ...; grid's plane
    scenarios: pd.DataFrame  # a row each: name, strategy, links, miles, jammed_links, ...


@dataclass
class Result:
    """A finished run. Tables hold no row for a cell with nothing in it."""

    config: Config
    journal: Journal
    grid: Grid
    counties: Counties
    surrogates: dict[int, Surrogate]  # in order of code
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
    evaluation: Evaluation | None = None

    @property
    def model_cases(self) -> list[Case]:
        """The cases that feed SMOKE and CMAQ: ``base`` and the scenarios, or else the first method."""
        return self.links.cases if self.links else self.cases[:1]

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
        """code, fips, col, row, fraction, numerator, denominator, filled_from (missing unless borrowed)."""
        from pipeline.surrogates.table import surrogate_table

        return surrogate_table(self.surrogates, self.counties, self.grid)
