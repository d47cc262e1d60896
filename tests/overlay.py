"""The six surrogates by plain geopandas overlays: the independent answer."""

from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from tests.toy import PLANE


def projected(frame):
    """Segments over 0.35 degrees are cut into steps of 0.01 first, as the method asks."""

    def densify(xy):
        steps = [
            np.linspace(a, b, int(np.ceil(d / 0.01)), endpoint=False)
            if (d := np.hypot(*(b - a))) > 0.35
            else [a]
            for a, b in pairwise(xy)
        ]
        return np.vstack([*steps, xy[-1:]])

    frame = frame.set_geometry(frame.force_2d())
    for index in frame.index[
        (frame.geom_type.str.endswith("Polygon")) & (shapely.length(frame.geometry.to_numpy()) > 0.7)
    ]:
        parts = [
            shapely.Polygon(
                densify(np.array(p.exterior.coords)), [densify(np.array(r.coords)) for r in p.interiors]
            )
            for p in shapely.get_parts(frame.geometry[index])
        ]
        frame.loc[index, "geometry"] = shapely.MultiPolygon(parts)
    frame = frame.to_crs(PLANE)
    return frame.set_geometry(frame.make_valid())


def stretches(roads):
    """Two-point lines, each once, with the highest class (1 primary, 2 secondary) that lists it."""
    roads = roads.explode(ignore_index=True)
    xy, index = shapely.get_coordinates(roads.geometry, return_index=True)
    joined = index[1:] == index[:-1]
    ends = [sorted(map(tuple, pair)) for pair in np.stack([xy[:-1], xy[1:]], axis=1)[joined].tolist()]
    table = pd.DataFrame(
        {"key": [(*a, *b) for a, b in ends], "rank": roads["rank"].to_numpy()[index[1:][joined]]}
    )
    table = table.sort_values("rank").drop_duplicates("key")
    lines = shapely.linestrings(np.array(table["key"].tolist()).reshape(-1, 2, 2))
    return gpd.GeoDataFrame({"rank": table["rank"].to_numpy()}, geometry=lines, crs=roads.crs)


def merged(lines):
    """The same stretches joined end to end, which an overlay gets through far sooner."""
    joined = {
        rank: shapely.line_merge(shapely.multilinestrings(rows.geometry))
        for rank, rows in lines.groupby("rank")
    }
    return gpd.GeoDataFrame({"rank": list(joined)}, geometry=list(joined.values()), crs=lines.crs).explode(
        ignore_index=True
    )


def along(lines, polygons):
    """Which two-point lines run within 5 cm of a boundary for more than a short way."""
    rings = shapely.get_rings(shapely.get_parts(np.asarray(polygons)))
    xy, index = shapely.get_coordinates(rings, return_index=True)
    edges = shapely.linestrings(np.stack([xy[:-1], xy[1:]], axis=1)[index[1:] == index[:-1]])
    line, edge = shapely.STRtree(edges).query(lines, predicate="dwithin", distance=0.05)
    strips = shapely.buffer(edges[edge], 0.05, cap_style="flat")
    close_m = shapely.length(shapely.intersection(lines[line], strips))
    return np.isin(np.arange(len(lines)), line[close_m > np.minimum(1, shapely.length(lines[line]) / 2)])


def six_surrogates(counties, roads, blocks, urban, grid):
    """Fractions by (code, fips, col, row), for counties wholly on the grid."""
    west, south, east, north = counties.union_all().union(blocks.union_all()).bounds
    cols = np.arange((west - grid.xorig) // grid.xcell, (east - grid.xorig) // grid.xcell + 1)
    rows = np.arange((south - grid.yorig) // grid.ycell, (north - grid.yorig) // grid.ycell + 1)
    col, row = (a.ravel().astype(int) for a in np.meshgrid(cols, rows))
    x, y = grid.xorig + col * grid.xcell, grid.yorig + row * grid.ycell
    boxes = shapely.box(x, y, x + grid.xcell, y + grid.ycell)
    cells = gpd.GeoDataFrame({"col": col + 1, "row": row + 1}, geometry=boxes, crs=PLANE)
    towns = gpd.GeoDataFrame(geometry=[urban.clip((west, south, east, north)).union_all()], crs=PLANE)

    def pieces(features, how):
        return gpd.overlay(
            gpd.overlay(features, towns, how=how, keep_geom_type=True), cells, keep_geom_type=True
        )

    roads = gpd.overlay(roads, counties[["fips", "geometry"]], keep_geom_type=True)
    blocks = blocks.assign(density=blocks["people"] / blocks.area)
    found = []
    for how, road_codes, people_code in (
        ("intersection", {1: 200, 2: 220}, 120),
        ("difference", {1: 210, 2: 230}, 130),
    ):
        lines, areas = pieces(roads, how), pieces(blocks, how)
        found.append(lines.assign(code=lines["rank"].map(road_codes), amount=lines.length))
        found.append(areas.assign(code=people_code, amount=areas.area * areas["density"]))
    amounts = pd.concat(found).groupby(["code", "fips", "col", "row"])["amount"].sum()
    totals = amounts.groupby(["code", "fips"]).transform("sum")
    return (amounts / totals)[totals > 1e-3]
