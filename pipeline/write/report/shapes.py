"""Geometry and fields brought down to the size of a picture, so that a nation draws as quickly as a city."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from matplotlib.path import Path

from pipeline.arrays import Floats, Objects, run_heads
from pipeline.geometry.grid import Bounds, Grid
from pipeline.write.fields import Field

VERTICES_PER_PATH = 100_000  # far more can overflow matplotlib's rasteriser


@dataclass(frozen=True)
class Raster:
    values: Floats  # southern row first
    extent: tuple[float, float, float, float]  # west, east, south, north
    block: int  # cells a side that each value sums


def raster(field: Field, grid: Grid, view: Bounds, most_across: int) -> Raster:
    """The field within a view of whole cells, summed in blocks where cells would be too small to see."""
    west, south, east, north = view
    ncols, nrows = round((east - west) / grid.xcell), round((north - south) / grid.ycell)
    block = math.ceil(max(ncols, nrows) / most_across)
    width, height = math.ceil(ncols / block), math.ceil(nrows / block)
    rows, cols = np.divmod(field.cells, grid.ncols)
    cols = (cols - round((west - grid.xorig) / grid.xcell)) // block
    rows = (rows - round((south - grid.yorig) / grid.ycell)) // block
    seen = (cols >= 0) & (cols < width) & (rows >= 0) & (rows < height)
    sums = np.bincount((rows * width + cols)[seen], field.values[seen], width * height)
    extent = west, west + width * block * grid.xcell, south, south + height * block * grid.ycell
    return Raster(sums.astype(float).reshape(height, width), extent, block)


def line_paths(lines: Objects, step: float) -> list[Path]:
    xy, codes = _thinned(lines, step)
    paths = []
    for start in range(0, len(xy), VERTICES_PER_PATH):
        piece = slice(max(start - 1, 0), start + VERTICES_PER_PATH)
        paths.append(Path(xy[piece], np.r_[Path.MOVETO, codes[piece][1:]]))
    return paths


def area_paths(polygons: Objects, step: float) -> list[Path]:
    # Holes must wind against their shell to be left unfilled.
    rings = shapely.get_rings(shapely.orient_polygons(shapely.get_parts(polygons)))
    return [Path(*_thinned(rings, step))] if len(rings) else []


def _thinned(lines: Objects, step: float) -> tuple[Floats, Floats]:
    """Vertices snapped to a lattice finer than a pixel, less repeats, and matplotlib's code for each."""
    xy, part = shapely.get_coordinates(shapely.get_parts(lines), return_index=True)
    xy = np.round(xy / step)
    keep = run_heads(part, xy[:, 0], xy[:, 1]) & np.isfinite(xy).all(axis=1)
    return xy[keep] * step, np.where(run_heads(part[keep]), Path.MOVETO, Path.LINETO)
