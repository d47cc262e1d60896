"""Sorting features into the counties that they may touch."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

import numpy as np
import shapely

from pipeline.arrays import Floats, Ints
from pipeline.census.counties import Counties
from pipeline.diagnostics.layers import files_far_from_counties
from pipeline.geometry.grid import Bounds, Grid
from pipeline.geometry.pairs import REACH_M
from pipeline.geometry.project import projector
from pipeline.geometry.region import touching
from pipeline.geometry.shapes import Shapes
from pipeline.journal import Journal
from pipeline.layers.features import check_extent
from pipeline.layers.sources import Batch, Source
from pipeline.layers.spool import Spool
from pipeline.parallel import map_on_threads

T = TypeVar("T")
_MARGIN_M = 10_000  # read this far beyond the counties, for the neighbours of blocks on their edge


@dataclass
class CountyBins:
    """What the layer readers share. With no counties they only check the files' columns."""

    grid: Grid
    counties: Counties
    journal: Journal
    workers: int = 1
    spool: Spool = field(default_factory=Spool)
    margin_m: float = _MARGIN_M

    @cached_property
    def boxes(self) -> Floats:
        """Each county's bounds, with room for a road along its edge."""
        return shapely.bounds(self.counties.geometry) + np.array([-1, -1, 1, 1]) * REACH_M / self.grid.unit_m

    def extent(self, source: Source) -> Bounds | None:
        """The part of a file worth reading, in its coordinates; None for all of it."""
        pad = self.margin_m / self.grid.unit_m
        west, south = self.boxes[:, :2].min(axis=0) - pad
        east, north = self.boxes[:, 2:].max(axis=0) + pad
        extent = projector(source.crs, self.grid).source_bounds((west, south, east, north))
        if source.bounds is None or extent is None:
            return extent
        check_extent(source, source.bounds)
        inside = shapely.box(*extent).covers(shapely.box(*source.bounds))
        return None if inside or (source.crs.is_geographic and source.bounds[2] > 180) else extent

    def is_far(self, source: Source) -> bool:
        """Whether a file's bounds miss the counties. False where it states none."""
        extent = self.extent(source)
        return bool(
            extent and source.bounds and not shapely.box(*extent).intersects(shapely.box(*source.bounds))
        )

    def each(
        self,
        sources: Sequence[Source],
        batches: Callable[[Source], Iterator[Batch]],
        work: Callable[[Batch], T],
    ) -> Iterator[T]:
        """Do ``work`` on every batch of the files that come near the counties, in order."""
        near = [source for source in sources if not self.is_far(source)]
        if far := len(sources) - len(near):
            self.journal.report(files_far_from_counties(sources[0].key, far))
        done = map_on_threads(work, (batch for source in near for batch in batches(source)), self.workers)
        return self.journal.track(done, f"Reading {sources[0].key}")

    def near_each_county(self, shapes: Shapes) -> Iterator[tuple[int, Ints]]:
        """For each county that the features' boxes touch, the positions of those that do."""
        counties = np.flatnonzero(touching(tuple(self.boxes.T), shapes.extent))
        # In order from the west, a county need look at only a stretch of the features.
        order = np.argsort(shapes.bounds[0])
        edges = np.array(shapes.bounds)[:, order]
        firsts = np.searchsorted(np.maximum.accumulate(edges[2]), self.boxes[counties, 0])
        lasts = np.searchsorted(edges[0], self.boxes[counties, 2], side="right")
        for county, first, last in zip(counties.tolist(), firsts, lasts, strict=True):
            if len(near := order[first:last][touching(tuple(edges[:, first:last]), self.boxes[county])]):
                yield county, np.sort(near)

    def sort(self, shapes: Shapes) -> list[tuple[int, Shapes]]:
        """Each county with the features that may touch it. A feature can go to several."""
        pairs = self.near_each_county(shapes)
        return [(county, shapes if len(near) == len(shapes) else shapes.take(near)) for county, near in pairs]

    def put(self, layer: Hashable, parts: list[tuple[int, Shapes]]) -> int:
        """Returns how many features were put."""
        for county, shapes in parts:
            self.spool.put((layer, county), shapes)
        return sum(len(shapes) for _, shapes in parts)

    def take(self, layer: Hashable, county: int) -> list[Shapes]:
        """The county's features, joined by dimension."""
        parts = list(self.spool.take((layer, county)))
        return [Shapes.join([p for p in parts if p.dim == dim]) for dim in sorted({p.dim for p in parts})]
