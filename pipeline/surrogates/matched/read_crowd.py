"""The crowd, from any population layer, and a warning where the layer stops short."""

from contextlib import closing

import numpy as np
import shapely

from pipeline.arrays import Floats, ratio, spans
from pipeline.census.county_bins import CountyBins
from pipeline.diagnostics.surrogates import population_ends_at_county_edge
from pipeline.geometry.grid import Grid
from pipeline.geometry.project import projector
from pipeline.layers.raster import Raster
from pipeline.layers.raster_pixels import windows
from pipeline.layers.sources import Source
from pipeline.surrogates.matched.crowd import FAR_M, REACH_M, SQUARE_M, Crowd, Plane

# With nobody this near, a place is taken to be missing from the layer. A point stands for a wide area.
_GAP_M, _GAP_BETWEEN_POINTS_M = 10_000.0, 25_000.0
_MOST_STEPS = 16


def margin_m(bins: CountyBins) -> float:
    """How far beyond the counties people must be read, in the grid's ``unit_m``."""
    poleward = np.abs(bins.boxes).max(axis=0)[[1, 3]].max()
    plane = Plane.around((0, poleward, 0, poleward), bins.grid)
    return (max(REACH_M, 2 * _GAP_BETWEEN_POINTS_M) + 5 * SQUARE_M) * plane.north_m / plane.east_m


def crowd_in_boxes(boxes: Floats, people: Floats, source: Source, grid: Grid) -> Crowd:
    """Each feature's people, spread over its bounds. Those are feature x 4, in the file's coordinates."""
    keep = (people > 0) & np.isfinite(boxes).all(axis=1)
    (west, south, east, north), people = boxes[keep].T, people[keep]
    to_grid = projector(source.crs, grid).points
    (x0, y0), (x1, y1) = to_grid(west, south), to_grid(east, north)
    with np.errstate(invalid="ignore"):  # where the grid's projection has no such place
        across_m = np.nan_to_num(np.hypot(x1 - x0, y1 - y0) * grid.unit_m, posinf=0)
        x, y = (x0 + x1) / 2, (y0 + y1) / 2
    steps = np.ceil(across_m / (1.5 * SQUARE_M)).clip(1, _MOST_STEPS).astype(np.int64)
    box, nth = spans(np.zeros_like(steps), steps**2 * (steps > 1))
    across, up = ((at + 0.5) / steps[box] for at in np.divmod(nth, steps[box]))
    xs, ys = to_grid(west[box] + across * (east - west)[box], south[box] + up * (north - south)[box])
    people = np.append(people * (steps == 1), (people / steps**2)[box])
    return Crowd.of(np.append(x, xs), np.append(y, ys), people, grid)


def crowd_in_rasters(rasters: list[Raster], bins: CountyBins) -> Crowd:
    boxes, parts = bins.boxes + np.array([-1, -1, 1, 1]) * margin_m(bins) / bins.grid.unit_m, []
    for raster in rasters:
        to_grid = projector(raster.crs, bins.grid)
        with closing(windows(raster, boxes, to_grid)) as read:
            for window in read:
                values = raster.values(window.stored)
                rows, cols = np.nonzero(values > 0)
                at = cols + window.cols.start + 0.5, rows + window.rows.start + 0.5
                if len(rows):
                    people = raster.weights(values[rows, cols], raster.areas_m2(*at))
                    parts.append(Crowd.of(*to_grid.points(*window.transform @ at), people, bins.grid))
    return Crowd.join(parts)


def warn_of_edges(crowd: Crowd, bins: CountyBins, *, of_points: bool = False) -> None:
    """Look all round the run, just over a gap's width out, for places with nobody within that width."""
    from scipy.spatial import KDTree

    grid, hulls = bins.grid, shapely.convex_hull(bins.counties.geometry)
    plane = Plane.around(shapely.total_bounds(hulls), grid)
    hulls = shapely.transform(hulls, lambda xy: xy * [plane.east_m, plane.north_m])
    gap_m = _GAP_BETWEEN_POINTS_M if of_points else _GAP_M
    out_m, run = gap_m + 3 * SQUARE_M, shapely.union_all(hulls)
    probes = shapely.get_coordinates(run.buffer(out_m, quad_segs=4).boundary.segmentize(gap_m / 2))
    homes = np.column_stack(plane.centres_m(crowd.squares))
    shapely.prepare(run)
    inside = shapely.contains_xy(run, *homes.T)
    empty = probes[KDTree(homes[~inside]).query(probes)[0] > gap_m]
    is_near = np.isfinite(KDTree(empty).query(homes[inside], distance_upper_bound=out_m + FAR_M)[0])
    if share := float(ratio(crowd.people[inside] @ is_near, crowd.people[inside].sum())):
        counties = np.unique(shapely.STRtree(hulls).nearest(shapely.points(empty)))
        fips = bins.counties.fips[counties].tolist()
        bins.journal.report(population_ends_at_county_edge(fips, share, REACH_M / 1000, FAR_M / 1000))
