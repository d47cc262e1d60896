"""All the layers from which surrogates are made, read once and handed out county by county."""

from collections.abc import Iterator

import numpy as np
import shapely

from pipeline.census.county_bins import CountyBins
from pipeline.config.base import Layer
from pipeline.config.geography import PopulationConfig, SurrogateConfig, SurrogateLayers, UrbanConfig
from pipeline.diagnostics.surrogates import no_urban_area_in_counties
from pipeline.errors import InputError, Problems
from pipeline.geometry.kernel import sizes
from pipeline.geometry.region import touching
from pipeline.geometry.shapes import POINT, POLYGON, Shapes
from pipeline.layers.features import DIMENSIONS, Prepared, Tally, prepare
from pipeline.layers.formats import file_names, open_layer
from pipeline.layers.raster import Raster, open_rasters
from pipeline.layers.sources import Batch, Source
from pipeline.roads.read_roads import read_roads
from pipeline.surrogates.county_task import CountyTask, MatchedTask, Pixels, Weight
from pipeline.surrogates.matched.checks import report_population_edges
from pipeline.surrogates.matched.population_grid import PopulationGrid
from pipeline.surrogates.matched.read_population_grid import population_in_rasters
from pipeline.surrogates.plan import Wanted
from pipeline.surrogates.read_population import read_population
from pipeline.surrogates.read_raster import read_raster
from pipeline.surrogates.weight_names import WeightName

MAX_COUNTY_VERTICES = 100_000_000  # Los Angeles, the largest, has a few million
_SIZE_UNITS = ("points", "m", "m2")


class Geography:
    """Reading checks every layer, and reports all their problems at once."""

    def __init__(self, layers: SurrogateLayers, wanted: Wanted, bins: CountyBins) -> None:
        self._bins, self._factors = bins, wanted.matched
        self._population_grid: PopulationGrid | None = None
        self._pixels: dict[int, Pixels] = {}  # by county
        self._urban_areas: Shapes | None = None
        self._has_status = False
        self._from_rasters: list[dict[int, list[Weight]]] = []  # for each layer, by county
        self.units: dict[int, str] = {}  # of each [[surrogate]]'s weight
        problems = Problems()
        with problems.gather():
            if layers.roads:
                read_roads(layers.roads, wanted.road_kinds, bins, routes=bool(wanted.matched))
        with problems.gather():
            if layers.urban.path:
                self._urban_areas = self._read_urban_areas(layers.urban)
        with problems.gather():
            if layers.population:
                self._read_population(layers.population, layers.urban, for_roads=bool(layers.roads))
        for extra in layers.extras:
            with problems.gather():
                self._read_extra(extra)
        problems.raise_any()

    def task(self, county: int) -> CountyTask:
        """Everything that one county's weights depend on. Each can be taken once."""
        bins = self._bins
        roads = bins.take("roads", county)
        population = bins.take("population", county)
        extras = {code: bins.take(code, county) for code in self.units}
        areas = self._urban_areas
        if areas is not None:
            corners = np.array([bins.boxes[county], *(shapes.extent for shapes in population)])
            areas = areas[touching(areas.bounds, (*corners[:, :2].min(axis=0), *corners[:, 2:].max(axis=0)))]
        polygon = shapely.to_wkb(bins.counties.geometry[county])
        summed = [weight for layer in self._from_rasters for weight in layer.get(county, [])]
        matched = None
        if self._factors:
            population_grid = self._population_grid and self._population_grid.around(
                bins.boxes[county], bins.grid
            )
            matched = MatchedTask(self._factors, population_grid, self._pixels.pop(county, None))
        task = CountyTask(
            bins.grid, polygon, roads, population, self._has_status, areas, extras, summed, matched
        )
        if task.vertices > MAX_COUNTY_VERTICES:
            raise InputError(
                f"County {bins.counties.fips[county]}: its layers have {task.vertices:,} vertices, and the limit "
                f"is {MAX_COUNTY_VERTICES:,}. Simplify them, or leave features out with `where`."
            )
        return task

    def _read_population(self, layer: PopulationConfig, urban: UrbanConfig, *, for_roads: bool) -> None:
        if rasters := open_rasters(layer, "[population]", self._bins.journal):
            self._read_population_rasters(rasters)
        else:
            self._has_status, self._population_grid = read_population(
                layer, urban, self._bins, for_roads=for_roads, for_matched=bool(self._factors)
            )

    def _read_population_rasters(self, rasters: list[Raster]) -> None:
        bins = self._bins
        by_site = bool(self._factors)
        weights, self._pixels = read_raster(
            rasters, WeightName("people"), bins, self._urban_areas, by_site=by_site
        )
        self._from_rasters.append(weights)
        if by_site and len(bins.counties):
            self._population_grid = population_in_rasters(rasters, bins)
            report_population_edges(self._population_grid, bins)

    def _prepared(self, sources: list[Source], weights: dict[Source, str]) -> Iterator[Prepared]:
        bins = self._bins

        def batches(source: Source) -> Iterator[Batch]:
            return source.batches([weights[source]] if weights else [], bins.extent(source))

        def work(batch: Batch) -> Prepared:
            values = {"weight": batch.source.amounts(batch, weights[batch.source])} if weights else {}
            return prepare(batch, bins.grid, **values)

        return bins.each(sources, batches, work)

    def _read_urban_areas(self, layer: Layer) -> Shapes | None:
        sources = open_layer(layer, "[urban]", self._bins.journal)
        if not len(self._bins.counties):
            return None
        tally = Tally(sources)
        parts = [
            s for prepared in self._prepared(sources, {}) for s in tally.add(prepared) if s.dim == POLYGON
        ]
        tally.expect(POLYGON)
        tally.report(self._bins.journal)
        if not any(next(self._bins.near_each_county(part), None) for part in parts):
            if all(map(self._bins.is_far, sources)) or layer.where:
                raise tally.no_overlap()
            # The file reaches around the counties, and a county may truly have no town.
            self._bins.journal.report(no_urban_area_in_counties(file_names(sources)))
        return Shapes.join(parts or [Shapes.of(np.empty(0, dtype=object), POLYGON)])

    def _read_extra(self, layer: SurrogateConfig) -> None:
        bins = self._bins
        if rasters := open_rasters(layer, _key(layer), bins.journal):
            self._from_rasters.append(read_raster(rasters, WeightName("extra", layer.code), bins)[0])
            is_area = layer.pixels == "percent" or (isinstance(layer.classes, list) and not layer.pixels)
            self.units[layer.code] = "m2" if is_area else "weight"
            return
        sources = open_layer(layer, _key(layer), bins.journal)
        weights = {source: source.require("weight", layer.weight) for source in sources if layer.weight}
        if not len(bins.counties):
            return
        tally = Tally(sources)
        placed = 0
        for prepared in self._prepared(sources, weights):
            for shapes in tally.add(prepared):
                if not weights:
                    # A polygon that was mended into a point has no area to count.
                    is_collapsed = shapes.dim == POINT and prepared.counts["collapsed"]
                    weight = np.zeros(len(shapes)) if is_collapsed else sizes(shapes, bins.grid)
                    shapes = shapes.with_values(weight=weight)
                placed += bins.put(layer.code, bins.sort(shapes))
        if not placed:
            raise tally.no_overlap()
        most = max(range(3), key=lambda dim: tally.counts[DIMENSIONS[dim]])
        if not weights:
            tally.expect(most)  # counts, lengths and areas cannot be added up
        tally.report(bins.journal, layer.weight or "")
        self.units[layer.code] = layer.weight or _SIZE_UNITS[most]


def _key(layer: SurrogateConfig) -> str:
    return f"[[surrogate]] {layer.code}"
