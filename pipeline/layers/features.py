"""Batches of rows as valid shapes in the grid's plane, with a count of what had to be done to them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from pipeline.arrays import Floats, Ints, Objects
from pipeline.diagnostics.layers import (
    features_without_geometry,
    geometry_collections_simplified,
    polygons_repaired,
    polygons_without_area,
)
from pipeline.errors import InputError
from pipeline.geometry.grid import Bounds, Grid
from pipeline.geometry.project import projector
from pipeline.geometry.shapes import LINE, POINT, POLYGON, Shapes, parts_of_dimension, repaired
from pipeline.journal import Journal
from pipeline.layers.formats import file_names, no_features
from pipeline.layers.sources import Batch, Source
from pipeline.layers.wkb import plain_lines

MAX_VERTICES = 20_000_000  # in one feature
DIMENSIONS = ("points", "lines", "polygons")


@dataclass
class Prepared:
    """What came of one batch."""

    shapes: list[Shapes]  # at most one a dimension
    counts: Counter[str] = field(default_factory=Counter)
    lost_weight: float = 0.0  # on features with no geometry
    total_weight: float = 0.0  # on all features, those included


def prepare(batch: Batch, grid: Grid, **values: NDArray[Any]) -> Prepared:
    """Repair and project a batch. ``values`` go with the features; ``weight`` is their total, if any."""
    counts = Counter(read=len(batch))
    found = []
    total_weight = float(values["weight"].sum()) if "weight" in values else 0.0
    if not isinstance(batch.geometry, np.ndarray):
        plain, lines = plain_lines(batch.geometry)
        if len(lines):
            _refuse_huge(batch[plain], np.diff(lines.path_starts))
            found.append(lines.with_values(**{name: column[plain] for name, column in values.items()}))
            batch = batch[~plain]
            values = {name: column[~plain] for name, column in values.items()}

    geometries, dims = _repair(batch, counts)
    for dim in (POINT, LINE, POLYGON):
        if (chosen := dims == dim).any():
            kept = parts_of_dimension(geometries[chosen], dim) if counts["trimmed"] else geometries[chosen]
            found.append(Shapes.of(kept, dim, **{name: column[chosen] for name, column in values.items()}))
    for shapes in found:
        counts[DIMENSIONS[shapes.dim]] += len(shapes)
    counts["points"] -= counts["collapsed"]
    lost_weight = float(values["weight"][dims < 0].sum()) if "weight" in values else 0.0
    return Prepared(
        [_projected(shapes, batch.source, grid) for shapes in found], counts, lost_weight, total_weight
    )


def _repair(batch: Batch, counts: Counter[str]) -> tuple[Objects, Ints]:
    """The geometries with their polygons valid, and each one's dimension (-1 if empty). Adds to ``counts``."""
    geometries = batch.geometries().copy()
    _refuse_huge(batch, shapely.get_num_coordinates(geometries))
    dims = np.where(shapely.is_empty(geometries), -1, shapely.get_dimensions(geometries))
    counts["empty"] = int((dims < 0).sum())
    counts["trimmed"] = int(
        (shapely.get_type_id(geometries) == shapely.GeometryType.GEOMETRYCOLLECTION).sum()
    )
    polygons = np.flatnonzero(dims == POLYGON)
    drawn = parts_of_dimension(geometries[polygons], POLYGON)
    _refuse_non_numbers(batch.source, shapely.length(drawn))
    valid, counts["repaired"] = repaired(drawn)
    flat = shapely.is_missing(valid)
    corners = shapely.bounds(drawn[flat])
    valid[flat] = shapely.points((corners[:, :2] + corners[:, 2:]) / 2)
    geometries[polygons] = valid
    dims[polygons[flat]] = POINT
    counts["collapsed"] = int(flat.sum())
    return geometries, dims


def _refuse_huge(batch: Batch, vertices: Ints) -> None:
    if vertices.max(initial=0) > MAX_VERTICES:
        raise InputError(
            f"{batch.source.path}, feature {batch.rows.index[vertices.argmax()]}: has {vertices.max():,} "
            f"vertices, and the limit is {MAX_VERTICES:,}. Simplify it, or split it."
        )


def _projected(shapes: Shapes, source: Source, grid: Grid) -> Shapes:
    extent = shapes.extent
    _refuse_non_numbers(source, extent)
    check_extent(source, extent)
    out = projector(source.crs, grid).shapes(shapes)
    if not np.isfinite(out.x.sum() + out.y.sum()):
        raise InputError(
            f"{source.path}: some coordinates (x from {shapes.x.min():.6g} to {shapes.x.max():.6g}) cannot be in "
            f"its coordinate system, '{source.crs.name}', or have no place on grid {grid.name}. {crs_remedy(source)}"
        )
    return out


def _refuse_non_numbers(source: Source, values: Floats | Bounds) -> None:
    if not np.isfinite(values).all():
        raise InputError(
            f"{source.path}: has coordinates that are not numbers. Remove or redraw those features."
        )


def check_extent(source: Source, bounds: Bounds) -> None:
    """Refuse bounds that cannot be degrees, in a file that says they are."""
    west, south, east, north = bounds
    if source.crs.is_geographic and (max(-west, east) > 360 or max(-south, north) > 90):
        raise InputError(
            f"{source.path}: x runs from {west:.6g} to {east:.6g} and y from {south:.6g} to {north:.6g}, which "
            f"cannot be the longitude and latitude of its coordinate system, '{source.crs.name}'. {crs_remedy(source)}"
        )


def crs_remedy(source: Source) -> str:
    return f"Check that x and y are not swapped, and correct the file's CRS or, if it has none, {source.key} crs."


@dataclass
class Tally:
    """Counts of a layer's features by what they were and what was done to them, summed over its batches."""

    sources: Sequence[Source]
    counts: Counter[str] = field(default_factory=Counter)
    lost_weight: float = 0.0
    total_weight: float = 0.0

    def add(self, prepared: Prepared) -> Iterator[Shapes]:
        self.counts.update(prepared.counts)
        self.lost_weight += prepared.lost_weight
        self.total_weight += prepared.total_weight
        return iter(prepared.shapes)

    def expect(self, *dims: int) -> None:
        """Refuse a layer that had features of any other dimension."""
        wrong = [
            f"{self.counts[name]:,} {name}"
            for d, name in enumerate(DIMENSIONS)
            if d not in dims and self.counts[name]
        ]
        if wrong:
            raise InputError(
                f"{file_names(self.sources)}: holds {' and '.join(wrong)}, where {self.sources[0].key} takes "
                f"{' or '.join(DIMENSIONS[d] for d in dims)}. Choose another layer, or leave them out with `where`."
            )

    def report(self, journal: Journal, weight: str = "") -> None:
        """Say what was repaired or left out. ``weight`` is the unit of what the features carry."""
        key = self.sources[0].key
        if self.counts["repaired"]:
            journal.report(polygons_repaired(key, self.counts["repaired"]))
        if self.counts["collapsed"]:
            journal.report(polygons_without_area(key, self.counts["collapsed"]))
        if self.counts["trimmed"]:
            journal.report(geometry_collections_simplified(key, self.counts["trimmed"]))
        if self.counts["empty"]:
            journal.report(
                features_without_geometry(
                    key, self.counts["empty"], self.lost_weight, self.total_weight, weight
                )
            )

    def no_overlap(self, what: str = "the counties") -> InputError:
        first = self.sources[0]
        if not self.counts["read"] and any(source.rejected for source in self.sources):
            return no_features(self.sources)
        chosen = f' that passes where = "{first.layer.where}"' if first.layer.where else ""
        spread = (
            " Its x runs from {0:.6g} to {2:.6g} and y from {1:.6g} to {3:.6g}.".format(*first.bounds)
            if first.bounds
            else ""
        )
        return InputError(
            f"{file_names(self.sources)}: no feature of {first.key}{chosen} overlaps {what}.{spread} Check that it is "
            f"the right file, and that its coordinate system really is '{first.crs.name}'."
        )
