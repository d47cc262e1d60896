"""Counted traffic by county and cell: the weight of the `traffic` method, and the truth for `evaluate`."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from pipeline.arrays import Floats, Ints, Objects, ratio
from pipeline.errors import InputError
from pipeline.geometry.kernel import sizes
from pipeline.geometry.lines import lines_by_county
from pipeline.geometry.shapes import LINE, Shapes
from pipeline.roads.areas import mostly_urban
from pipeline.surrogates.raw_weights import RawWeights
from pipeline.surrogates.weight_names import WeightName
from pipeline.surrogates.weights import Weights
from pipeline.units import METRES_PER_MILE


@dataclass(frozen=True)
class CountedRoads:
    """A row for each piece of a line in one county."""

    # line, county (a position), f_system, area, aadt (0 where uncounted), miles in the grid's plane
    parts: pd.DataFrame
    cells: sparse.csr_array  # part x cell, as shares of the part
    off_grid: Floats
    lines: pd.DataFrame  # as ``read_counts`` gives them

    @property
    def counties_counted(self) -> Ints:
        """The positions of the counties that have any counted traffic."""
        has_traffic = self.parts["aadt"] * self.parts["miles"] > 0
        return np.unique(self.parts["county"][has_traffic])

    def summed(self, amounts: Floats, group: Ints, groups: int) -> Weights:
        """Each part's amount, laid on the grid and added up by group."""
        by_group = sparse.csr_array((amounts, (group, np.arange(len(group)))), shape=(groups, len(group)))
        by_group.eliminate_zeros()
        return Weights(by_group @ self.cells, by_group @ self.off_grid, by_group.sum(axis=1))

    def daily_miles(self, counties: int) -> dict[WeightName, Weights]:
        """Vehicle miles a day by class and area, with uncounted roads filled in."""
        amounts = filled_aadt(self.parts) * self.parts["miles"].to_numpy()
        return self._by_class(amounts, counties)

    def daily_miles_on(self, stretches: Objects, line: Ints, raw: RawWeights) -> dict[WeightName, Weights]:
        """``daily_miles`` on some stretches alone. ``line`` is the line that each is part of."""
        cut = lines_by_county(stretches, raw.grid, raw.counties.geometry)
        miles = sizes(Shapes.of(stretches, LINE), raw.grid)[cut.feature] * cut.share / METRES_PER_MILE
        parts = pd.DataFrame({"line": line[cut.feature], "county": cut.county, "miles": miles}).reset_index()
        parts = parts.merge(self.parts.assign(aadt=filled_aadt(self.parts)).drop(columns="miles"))
        kept = parts["index"].to_numpy()
        on_stretches = CountedRoads(parts, cut.cells[kept], cut.off_grid[kept], self.lines)
        return on_stretches.daily_miles(len(raw.counties))

    def lengths_m(self, counties: int) -> dict[WeightName, Weights]:
        """The roads under each of ``daily_miles``."""
        return self._by_class(self.parts["miles"].to_numpy() * METRES_PER_MILE, counties)

    def _by_class(self, amounts: Floats, counties: int) -> dict[WeightName, Weights]:
        index, classes = pd.MultiIndex.from_frame(self.parts[["f_system", "area"]]).factorize(sort=True)
        names = [WeightName("count", int(f_system), area) for f_system, area in classes]
        county = self.parts["county"].to_numpy()
        return {
            name: self.summed(np.where(index == at, amounts, 0.0), county, counties)
            for at, name in enumerate(names)
        }


def counted_roads(counts: pd.DataFrame, raw: RawWeights) -> CountedRoads:
    """Cut the lines that ``read_counts`` gives by the counties, and lay them on the grid."""
    grid, counties = raw.grid, raw.counties
    lines = counts["geometry"].to_numpy()
    cut = lines_by_county(lines, grid, counties.geometry)
    kept = np.flatnonzero(cut.county >= 0)
    line = cut.feature[kept]
    parts = pd.DataFrame(
        {
            "line": line,
            "county": cut.county[kept],
            "f_system": counts["f_system"].to_numpy()[line],
            "area": np.where(_urban(counts, raw)[line], "urban", "rural"),
            "aadt": counts["aadt"].to_numpy()[line],
            "miles": sizes(Shapes.of(lines, LINE), grid)[line] * cut.share[kept] / METRES_PER_MILE,
        }
    )
    roads = CountedRoads(parts, cut.cells[kept], cut.off_grid[kept], counts)
    if not len(roads.counties_counted):
        raise InputError("[counts]: no counted road lies in the counties. Check its path and `where`.")
    return roads


def filled_aadt(parts: pd.DataFrame) -> Floats:
    """An uncounted road takes the mean, by length, of the most alike roads that are counted.

    A class with no count anywhere gets one vehicle a day, so that its roads weigh by length alone.
    """
    aadt = parts["aadt"].to_numpy(dtype=float)
    known = parts.assign(travel=aadt * parts["miles"], miles=parts["miles"].where(aadt > 0, 0.0))
    for alike in (["f_system", "area", "county"], ["f_system", "area"], ["f_system"]):
        sums = known.groupby(alike)[["travel", "miles"]].transform("sum")
        aadt = np.where(aadt > 0, aadt, ratio(sums["travel"].to_numpy(), sums["miles"].to_numpy()))
    return np.where(aadt > 0, aadt, 1.0)


def _urban(counts: pd.DataFrame, raw: RawWeights) -> Floats:
    """1 for an urban line. One with no urban code goes by the urban coverage, or is urban if there is none."""
    urban = counts["urban"].to_numpy(copy=True)
    is_unknown = np.isnan(urban)
    if is_unknown.any() and raw.tells_urban_from_rural:
        coverage = raw.urban_polygons().geometry.to_numpy()
        lines = counts["geometry"].to_numpy()[is_unknown]
        urban[is_unknown] = mostly_urban(lines, coverage, raw.grid, half_is_urban=False)
    else:
        urban[is_unknown] = 1
    return urban
