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
    start, end = xy[:-1][joined], xy[1:][joined]
    is_reversed = (start[:, 0] > end[:, 0]) | ((start[:, 0] == end[:, 0]) & (start[:, 1] > end[:, 1]))
    ends = np.where(is_reversed[:, None], np.hstack([end, start]), np.hstack([start, end]))
    table = pd.DataFrame(ends).assign(rank=roads["rank"].to_numpy()[index[1:][joined]])
    table = table.sort_values("rank").drop_duplicates([0, 1, 2, 3])
    lines = shapely.linestrings(table[[0, 1, 2, 3]].to_numpy().reshape(-1, 2, 2))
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
    towns = urban.clip((west, south, east, north)).union_all()
    # Each cell takes its piece of the towns first, because an overlay is slow on large polygons.
    cells["town"] = cells.intersection(towns).to_numpy()
    county_cells = gpd.overlay(cells, counties[["fips", "geometry"]], keep_geom_type=True)

    roads = gpd.overlay(roads, county_cells, keep_geom_type=True)
    blocks = gpd.overlay(blocks.assign(density=blocks["people"] / blocks.area), cells, keep_geom_type=True)
    found = []
    for cut, road_codes, people_code in (
        (shapely.intersection, {1: 200, 2: 220}, 120),
        (shapely.difference, {1: 210, 2: 230}, 130),
    ):
        lines, areas = (cut(each.geometry.to_numpy(), each["town"].to_numpy()) for each in (roads, blocks))
        found.append(roads.assign(code=roads["rank"].map(road_codes), amount=shapely.length(lines)))
        found.append(blocks.assign(code=people_code, amount=shapely.area(areas) * blocks["density"]))
    amounts = pd.concat(found).groupby(["code", "fips", "col", "row"])["amount"].sum()
    totals = amounts.groupby(["code", "fips"]).transform("sum")
    return (amounts / totals)[totals > 1e-3]
