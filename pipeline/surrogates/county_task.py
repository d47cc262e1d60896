"""All that one county's weights depend on: what a worker is sent, and what the cache takes its key from."""

from dataclasses import dataclass
from typing import NamedTuple

from pipeline.arrays import Bools, Floats, Ints
from pipeline.geometry.grid import Grid
from pipeline.geometry.shapes import Shapes
from pipeline.surrogates.matched.factors import Factors
from pipeline.surrogates.matched.population_grid import PopulationGrid
from pipeline.surrogates.weight_names import WeightName

OWN, NEIGHBOUR, UNCODED = 0, -1, -2  # whose code a block carries


class Weight(NamedTuple):
    """One raw weight of one county: its total, and its amounts by cell."""

    name: WeightName
    total: float
    cells: Ints
    amounts: Floats


class Pixels(NamedTuple):
    """A raster's population, by site and cell."""

    x: Floats
    y: Floats
    urban: Bools
    cell: Ints
    people: Floats


class MatchedTask(NamedTuple):
    """What method `matched` needs beside the county's own features."""

    factors: Factors
    population_grid: PopulationGrid | None  # None with no population layer
    pixels: Pixels | None  # if that layer is a raster


@dataclass(frozen=True)
class CountyTask:
    """Each list holds at most one ``Shapes`` a dimension."""

    grid: Grid
    polygon: bytes  # WKB
    roads: list[Shapes]  # values: kind, route
    population: list[Shapes]  # values: weight, urban, role
    blocks_have_status: bool
    urban_areas: Shapes | None
    extras: dict[int, list[Shapes]]  # value: weight
    from_rasters: list[Weight]  # already summed by cell
    matched: MatchedTask | None = None

    @property
    def vertices(self) -> int:
        return sum(len(s.x) for layer in (self.roads, self.population, *self.extras.values()) for s in layer)
