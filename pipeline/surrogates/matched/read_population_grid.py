"""The population grid, from features or from rasters."""

from contextlib import closing

import numpy as np

from pipeline.arrays import Floats, spans
from pipeline.census.county_bins import CountyBins
from pipeline.geometry.grid import Grid
from pipeline.geometry.project import projector
from pipeline.layers.raster import Raster
from pipeline.layers.raster_pixels import windows
from pipeline.layers.sources import Source
from pipeline.surrogates.matched.checks import GAP_BETWEEN_POINTS_M
from pipeline.surrogates.matched.population_grid import REACH_M, SQUARE_M, Plane, PopulationGrid

_MOST_STEPS = 16


def margin_m(bins: CountyBins) -> float:
    """How far beyond the counties the population must be read, in the grid's ``unit_m``."""
    poleward = np.abs(bins.boxes).max(axis=0)[[1, 3]].max()
    plane = Plane.around((0, poleward, 0, poleward), bins.grid)
    return (max(REACH_M, 2 * GAP_BETWEEN_POINTS_M) + 5 * SQUARE_M) * plane.north_m / plane.east_m


def population_in_boxes(boxes: Floats, people: Floats, source: Source, grid: Grid) -> PopulationGrid:
    """Each feature's people, spread over its bounds. Those are feature x 4, in the file's coordinates."""
    keep = (people > 0) & np.isfinite(boxes).all(axis=1)
    west, south, east, north = boxes[keep].T
    people = people[keep]
    to_grid = projector(source.crs, grid).points
    (x0, y0), (x1, y1) = to_grid(west, south), to_grid(east, north)
    with np.errstate(invalid="ignore"):  # where the grid's projection has no such place
        across_m = np.nan_to_num(np.hypot(x1 - x0, y1 - y0) * grid.unit_m, posinf=0)
        x, y = (x0 + x1) / 2, (y0 + y1) / 2
    # A small feature is one point at its middle. A larger one is a lattice of steps x steps points.
    steps = np.ceil(across_m / (1.5 * SQUARE_M)).clip(1, _MOST_STEPS).astype(np.int64)
    is_small = steps == 1
    box, nth = spans(np.zeros_like(steps), np.where(is_small, 0, steps**2))
    across, up = ((at + 0.5) / steps[box] for at in np.divmod(nth, steps[box]))
    xs, ys = to_grid(west[box] + across * (east - west)[box], south[box] + up * (north - south)[box])
    people = np.append(np.where(is_small, people, 0.0), (people / steps**2)[box])
    return PopulationGrid.of(np.append(x, xs), np.append(y, ys), people, grid)


def population_in_rasters(rasters: list[Raster], bins: CountyBins) -> PopulationGrid:
    """Each pixel's people, at its middle."""
    boxes = bins.boxes + np.array([-1, -1, 1, 1]) * margin_m(bins) / bins.grid.unit_m
    parts = []
    for raster in rasters:
        to_grid = projector(raster.crs, bins.grid)
        with closing(windows(raster, boxes, to_grid)) as read:
            for window in read:
                values = raster.values(window.stored)
                rows, cols = np.nonzero(values > 0)
                at = cols + window.cols.start + 0.5, rows + window.rows.start + 0.5
                if len(rows):
                    people = raster.weights(values[rows, cols], raster.areas_m2(*at))
                    parts.append(
                        PopulationGrid.of(*to_grid.points(*window.transform @ at), people, bins.grid)
                    )
    return PopulationGrid.join(parts)
