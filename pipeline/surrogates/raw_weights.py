"""Every county's weights together, and the map layers that come with them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import shapely
from scipy import sparse

from pipeline.arrays import Ints, offsets
from pipeline.census.counties import Counties
from pipeline.geometry.grid import Grid
from pipeline.geometry.shapes import LINE, POLYGON, Shapes, parts_of_dimension
from pipeline.roads.road_kinds import KINDS
from pipeline.surrogates.county_weights import IS_MAJOR, CountyWeights
from pipeline.surrogates.weight_names import AREAS, WeightName
from pipeline.surrogates.weights import Weights

if TYPE_CHECKING:
    import geopandas as gpd


@dataclass(frozen=True)
class RawWeights:
    """Road length, population and area by county and cell, before any surrogate is made of them."""

    grid: Grid
    counties: Counties
    by_county: list[CountyWeights]
    units: dict[int, str]  # of each [[surrogate]]'s weight
    configured: frozenset[str]  # those of "roads" and "people" for which the config has a layer

    @property
    def sources(self) -> set[str]:
        """Those that the run has of "roads", "people" and "urban"."""
        sources = set(self.configured)
        if self.tells_urban_from_rural:
            sources.add("urban")
        return sources

    @cached_property
    def by_name(self) -> dict[WeightName, Weights]:
        """Every weight that some county has."""
        places: dict[str, list[tuple[int, int]]] = {}
        for county, weights in enumerate(self.by_county):
            for index, name in enumerate(weights.names.tolist()):
                places.setdefault(name, []).append((county, index))
        return {WeightName.parse(name): self._stacked(places[name]) for name in sorted(places)}

    @property
    def tells_urban_from_rural(self) -> bool:
        return any(name.area != "any" for name in self.by_name)

    def _stacked(self, places: list[tuple[int, int]]) -> Weights:
        count = len(self.counties)
        totals, off_grid, lengths = np.zeros(count), np.zeros(count), np.zeros(count, dtype=np.int64)
        cells, amounts = [np.empty(0, dtype=np.int32)], [np.empty(0)]
        for county, index in places:
            weights = self.by_county[county]
            rows = slice(*weights.starts[index : index + 2])
            totals[county] = weights.totals[index]
            off_grid[county] = weights.off_grid[index]
            lengths[county] = rows.stop - rows.start
            cells.append(weights.cells[rows])
            amounts.append(weights.amounts[rows])
        arrays = np.concatenate(amounts), np.concatenate(cells), offsets(lengths).astype(np.int32)
        return Weights(sparse.csr_array(arrays, shape=(count, self.grid.ncells)), off_grid, totals)

    @property
    def roads(self) -> Shapes:
        """Every road that was read, each stretch once, with its ``county``, ``kind``, ``area`` and ``share``.

        ``matched`` is road x code: what a metre weighs in that method's surrogates, if the run has them.
        """

        def joined(arrays: Iterable[Ints]) -> Ints:
            return np.concatenate([np.empty(0, dtype=np.int64), *arrays])

        found = self.by_county
        values = {
            "county": np.repeat(np.arange(len(found)), [len(w.road_kinds) for w in found]),
            "kind": joined(w.road_kinds for w in found),
            "area": joined(w.road_areas for w in found),
            "share": joined(w.road_shares for w in found),
            "matched": np.concatenate([w.road_matched for w in found] or [np.empty((0, 0))]),
        }
        x, y = np.concatenate([np.empty((0, 2)), *(w.road_xy for w in found)]).T
        starts = offsets(joined(np.diff(w.road_starts) for w in found))
        return Shapes(LINE, x, y, starts, np.arange(len(starts)), np.zeros(len(starts) - 1, bool), values)

    def road_lines(self) -> gpd.GeoDataFrame:
        """Major roads, each stretch once: fips, road_class, area."""
        import geopandas as gpd

        roads = self.roads
        roads = roads[IS_MAJOR[roads.values["kind"]]]
        segments = roads.segments()
        keys = ("county", "kind", "area", "share")
        roads = segments.chained(**{key: roads.values[key][segments.owner] for key in keys})  # whole again
        columns = {
            "fips": self.counties.fips[roads.values["county"]].astype(str),
            "road_class": np.array([kind.road_class for kind in KINDS])[roads.values["kind"]],
            "area": np.array(AREAS)[roads.values["area"]],
        }
        return gpd.GeoDataFrame(columns, geometry=roads.geometries() if len(roads) else [], crs=self.grid.crs)

    def urban_polygons(self) -> gpd.GeoDataFrame:
        """The urban coverage, cut to each county that has any."""
        return self._urban

    @cached_property
    def _urban(self) -> gpd.GeoDataFrame:
        import geopandas as gpd

        around = shapely.from_wkb(
            np.array([w.urban_wkb.tobytes() or None for w in self.by_county], dtype=object)
        )
        inside = parts_of_dimension(shapely.intersection(around, self.counties.geometry), POLYGON)
        found = ~shapely.is_missing(inside)
        parts, index = shapely.get_parts(inside[found], return_index=True)
        polygons = shapely.multipolygons(parts, indices=index) if found.any() else []
        return gpd.GeoDataFrame(
            {"fips": self.counties.fips[found].astype(str)}, geometry=polygons, crs=self.grid.crs
        )
