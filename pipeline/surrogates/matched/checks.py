"""Finds where the population layer stops short of what `matched` needs, and reports it."""

import numpy as np
import shapely

from pipeline.arrays import ratio
from pipeline.census.county_bins import CountyBins
from pipeline.diagnostics.surrogates import population_ends_at_county_edge
from pipeline.surrogates.matched.population_grid import FAR_M, REACH_M, SQUARE_M, Plane, PopulationGrid

# With nobody this near, a place is taken to be missing from the layer. A point stands for a wide area.
_GAP_M = 10_000.0
GAP_BETWEEN_POINTS_M = 25_000.0


def report_population_edges(population: PopulationGrid, bins: CountyBins, *, of_points: bool = False) -> None:
    """Look all round the run, just over a gap's width out, for places with nobody within that width."""
    from scipy.spatial import KDTree

    hulls = shapely.convex_hull(bins.counties.geometry)
    plane = Plane.around(shapely.total_bounds(hulls), bins.grid)
    hulls = shapely.transform(hulls, lambda xy: xy * [plane.east_m, plane.north_m])
    region = shapely.union_all(hulls)
    gap_m = GAP_BETWEEN_POINTS_M if of_points else _GAP_M
    out_m = gap_m + 3 * SQUARE_M
    probes = shapely.get_coordinates(region.buffer(out_m, quad_segs=4).boundary.segmentize(gap_m / 2))

    homes = np.column_stack(plane.centres_m(population.squares))
    shapely.prepare(region)
    is_inside = shapely.contains_xy(region, *homes.T)
    to_nearest_home_m, _ = KDTree(homes[~is_inside]).query(probes)
    gaps = probes[to_nearest_home_m > gap_m]

    to_nearest_gap_m, _ = KDTree(gaps).query(homes[is_inside], distance_upper_bound=out_m + FAR_M)
    people = population.people[is_inside]
    share = float(ratio(people[np.isfinite(to_nearest_gap_m)].sum(), people.sum()))
    if share:
        counties = np.unique(shapely.STRtree(hulls).nearest(shapely.points(gaps)))
        fips = bins.counties.fips[counties].tolist()
        bins.journal.report(population_ends_at_county_edge(fips, share, REACH_M / 1000, FAR_M / 1000))
