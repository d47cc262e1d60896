"""Freeways and other highways from OpenStreetMap, and generated connectors between them."""

from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import Delaunay, KDTree

from .regions import LON_LAT, Region

OSM, GENERATED = "OpenStreetMap", "generated"


def _metres(lon_lat: np.ndarray, region: Region) -> np.ndarray:
    return shapely.get_coordinates(gpd.points_from_xy(*lon_lat.T, crs=LON_LAT).to_crs(region.crs))


def _chains(lines: np.ndarray) -> np.ndarray:
    return shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines)))


def _table(lines: np.ndarray, cfcc: str, name: str, source: str, region: Region) -> gpd.GeoDataFrame:
    table = gpd.GeoDataFrame(geometry=list(lines), crs=region.crs)
    return table.assign(CFCC=cfcc, FULLNAME=name, SOURCE=source)


def _apart_from(lines: np.ndarray, others: np.ndarray, distance_m: float, most: float) -> np.ndarray:
    """The lines that have no more than the share ``most`` of their length near the others."""
    near = shapely.union_all(shapely.buffer(others, distance_m))
    return lines[shapely.length(shapely.intersection(lines, near)) <= most * shapely.length(lines)]


def _single_carriageways(lines: np.ndarray) -> np.ndarray:
    """Drop each line that runs beside a longer one."""
    lines = lines[np.argsort(-shapely.length(lines), kind="stable")]
    tree = shapely.STRtree(lines)
    keep = np.zeros(len(lines), dtype=bool)
    for i, line in enumerate(lines):
        beside = tree.query(line, "dwithin", 150)
        keep[i] = len(_apart_from(lines[[i]], lines[beside[keep[beside]]], 150, 0.9))
    return lines[keep]


def highways(edges: np.ndarray, region: Region) -> gpd.GeoDataFrame:
    """Named freeways (A15), each drawn in the order of its points, and the other highways (A21)."""
    lon_lat, ends = np.unique(edges.reshape(-1, 2), axis=0, return_inverse=True)
    nodes, ends = _metres(lon_lat, region), np.unique(np.sort(ends.reshape(-1, 2)), axis=0)
    lines = shapely.linestrings(nodes[ends])
    graph = coo_array((shapely.length(lines), tuple(ends.T)), shape=(len(nodes),) * 2).tocsr()
    tables = []
    taken: set[frozenset[int]] = set()
    for name, points in region.freeways.items():
        stops = KDTree(nodes).query(_metres(np.array(points), region))[1]
        # Where two routes share a road, the first keeps it.
        steps = [step for step in pairwise(_path(graph, stops)) if frozenset(step) not in taken]
        taken.update(map(frozenset, steps))
        route = shapely.multilinestrings(shapely.linestrings(nodes[np.array(steps)]))
        tables.append(
            _table(shapely.get_parts(shapely.line_merge(route, directed=True)), "A15", name, OSM, region)
        )
    freeways = pd.concat(tables)
    # What hugs a freeway is its other carriageway, a ramp or a frontage road.
    others = _apart_from(_chains(lines), freeways.geometry.to_numpy(), 350, 0.7)
    others = _chains(_single_carriageways(others))
    return pd.concat([freeways, _table(others, "A21", "", OSM, region)], ignore_index=True)


def _path(graph: csr_array, stops: np.ndarray) -> list[int]:
    """The shortest path through the stops, less any spur out to a stop and back."""
    path = [stops[0]]
    for stop in stops[1:]:
        towards = dijkstra(graph, directed=False, indices=stop, return_predecessors=True)[1]
        while path[-1] != stop:
            node = towards[path[-1]]
            if node in path[-12:]:
                del path[len(path) - path[::-1].index(node) :]
            else:
                path.append(node)
    return path


def connectors(
    roads: gpd.GeoDataFrame, places: gpd.GeoDataFrame, urban: shapely.Geometry, region: Region
) -> gpd.GeoDataFrame:
    """Generated secondary roads (A31) where the highway graph has none."""
    existing = roads.geometry.to_numpy()
    if region.street_grid_m:
        built_up = urban.buffer(1500).buffer(-1200)
        lines = _street_grid(built_up, region.street_grid_m)
    else:
        lines = _between_neighbours(shapely.get_coordinates(places.geometry))
    return _table(_chains(_apart_from(lines, existing, 700, 0.7)), "A31", "", GENERATED, region)


def _street_grid(area: shapely.Geometry, spacing_m: float) -> np.ndarray:
    west, south, east, north = area.bounds
    streets = [shapely.LineString([(x, south), (x, north)]) for x in np.arange(west, east, spacing_m)]
    streets += [shapely.LineString([(west, y), (east, y)]) for y in np.arange(south, north, spacing_m)]
    lines = shapely.get_parts(shapely.intersection(streets, area))
    return lines[shapely.length(lines) > 2 * spacing_m]


def _between_neighbours(points: np.ndarray) -> np.ndarray:
    """The Gabriel graph: two places are joined when no third is nearer to their midpoint."""
    triangles = Delaunay(points).simplices
    pairs = points[np.unique(np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0)]
    lines = shapely.linestrings(pairs)
    return lines[KDTree(points).query(pairs.mean(axis=1))[0] > shapely.length(lines) / 2 - 1]


def clip(roads: gpd.GeoDataFrame, area: shapely.Geometry) -> gpd.GeoDataFrame:
    """Roads end just inside the area, so that rounding leaves no sliver outside every county."""
    pieces = shapely.intersection(roads.geometry.to_numpy(), area.buffer(-10))
    roads = roads.set_geometry(shapely.line_merge(pieces, directed=True), crs=roads.crs).explode()
    return roads[roads.length > 50].reset_index(drop=True)
