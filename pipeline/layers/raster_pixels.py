"""A raster's pixels as polygons in the grid's plane, a window at a time."""

from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np
import shapely
from pyproj import Transformer

from pipeline.arrays import Bools, Floats, Ints, Objects
from pipeline.geometry.project import Projector
from pipeline.geometry.shapes import POLYGON, Shapes
from pipeline.layers.raster import Raster

_SIDE = 256  # of a window, in pixels
_AT_ONCE = 2**23  # pixels in one read
_PAD_M = 2000  # more than any old datum is shifted by


class Window(NamedTuple):
    raster: Raster
    transform: Any  # the raster's, with longitudes counted as the boxes' are
    cols: range
    rows: range
    stored: np.ma.MaskedArray
    boxes: Ints  # those that it may touch

    def polygons(self, keep: Bools, projector: Projector, **values: Floats) -> Shapes:
        """The pixels to keep, less any that has no place in the grid's plane. ``values`` are theirs."""
        cols, rows = (np.arange(each.start, each.stop + 1) for each in (self.cols, self.rows))
        x, y = projector.points(*self.transform @ tuple(axis.ravel() for axis in np.meshgrid(cols, rows)))
        first = np.flatnonzero(keep)
        first += first // len(self.cols)  # a row has one more corner than pixels
        corners = first[:, None] + np.array([0, 1, len(cols) + 1, len(cols), 0])
        each = np.arange(len(first) + 1)
        ring = corners.ravel()
        shapes = Shapes(POLYGON, x[ring], y[ring], 5 * each, each, np.zeros(len(first), dtype=bool), values)
        return shapes[(np.isfinite(x) & np.isfinite(y))[corners].all(axis=1)]


def windows(raster: Raster, boxes: Floats, projector: Projector) -> Generator[Window, None, None]:
    """Every pixel near some boxes of the grid's plane, once."""
    x, y = _outlines(boxes, projector)
    for turn in (0, -360, 360) if raster.crs.is_geographic else (0,):
        transform = raster.transform.translation(turn, 0) @ raster.transform
        cols, rows = ~transform @ (x, y)
        (west, east), (top, bottom) = _spans(cols, raster.ncols), _spans(rows, raster.nrows)
        if not (near := (west < east) & (top < bottom)).any():
            continue
        # A file kept in strips unpacks whole rows, so each row is read once, for all its windows.
        height = int(np.clip(_AT_ONCE // (east[near].max() - west[near].min()), 1, _SIDE))
        with raster.opened() as data:
            for row in range(top[near].min(), bottom[near].max(), height):
                if not (level := near & (top < row + height) & (bottom > row)).any():
                    continue
                down = range(max(row, top[level].min()), min(row + height, bottom[level].max()))
                across = range(west[level].min(), east[level].max())
                stored = raster.read(data, across, down)
                width = _SIDE**2 // height
                for start in range(0, len(across), width):
                    part = slice(start, start + width)
                    touched = np.flatnonzero(level & (west < across[part].stop) & (east > across[part].start))
                    if len(touched):
                        yield Window(raster, transform, across[part], down, stored[:, part], touched)


def _outlines(boxes: Floats, projector: Projector) -> tuple[Floats, Floats]:
    """For each box, points around it in the raster's coordinates. NaN where there is no such place."""
    grid = projector.grid
    rings: Objects = shapely.boundary(
        shapely.box(*(boxes + np.array([-1, -1, 1, 1]) * _PAD_M / grid.unit_m).T)
    )
    points = shapely.line_interpolate_point(rings[:, None], np.linspace(0, 1, 400), normalized=True)
    points = np.column_stack([points, shapely.get_point(rings[:, None], np.arange(4))])
    back = Transformer.from_crs(grid.crs, projector.source, always_xy=True)
    x, y = (
        np.where(np.isfinite(a), a, np.nan)
        for a in back.transform(shapely.get_x(points), shapely.get_y(points))
    )
    return (np.unwrap(x, period=360) if projector.source.is_geographic else x), y


def _spans(at: Floats, count: int) -> tuple[Ints, Ints]:
    """For each row of positions, the first pixel that they reach and the one after the last."""
    low, high = np.fmin.reduce(at, axis=1), np.fmax.reduce(at, axis=1)
    return tuple(np.nan_to_num(edge).clip(0, count).astype(int) for edge in (np.floor(low), np.ceil(high)))
