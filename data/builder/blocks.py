"""Generated blocks, small and crowded near places, that keep each county's 1990 totals."""

from collections.abc import Callable

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial.distance import cdist

from .regions import LON_LAT, Region

DECIMALS = 5  # of a degree: about a metre
EMPTY_SHARE = 0.02  # parks, lakes, rail yards
BLOCKS_PER_TRACT = 40

Density = Callable[[np.ndarray], np.ndarray]


def density_surface(
    places: gpd.GeoDataFrame, roads: gpd.GeoDataFrame, region: Region, rng: np.random.Generator
) -> Density:
    """A function of [point, xy] that gives relative density, in roughly people per square kilometre."""
    towns, people = shapely.get_coordinates(places.geometry), places["population"].to_numpy()
    reach_km = 0.8 + np.sqrt(people) / 150
    centre = gpd.GeoSeries([shapely.Point(region.centre)], crs=LON_LAT).to_crs(region.crs).get_coordinates()
    freeways = shapely.STRtree(roads.geometry[roads["CFCC"] == "A15"].to_numpy())
    waves_per_m, phases = rng.normal(0, 1 / 1800, (2, 60)), rng.uniform(0, 2 * np.pi, 60)

    def density(xy: np.ndarray) -> np.ndarray:
        near_towns = np.exp(-cdist(xy, towns) / 1000 / reach_km) @ (people / (2 * np.pi * reach_km**2))
        # Place sizes are today's; favouring the centre takes back some of the suburbs' growth since 1990.
        inner = 0.3 + np.exp(-cdist(xy, centre)[:, 0] / 20_000)
        freeway_m = freeways.query_nearest(shapely.points(xy), return_distance=True, all_matches=False)[1]
        ragged = np.exp(0.45 * np.cos(xy @ waves_per_m + phases).sum(axis=1) / np.sqrt(len(phases) / 2))
        return (near_towns * inner + 0.3) * (1 + 1.5 * np.exp(-freeway_m / 2500)) * ragged

    return density


def tile(
    counties: gpd.GeoDataFrame, density: Density, region: Region, rng: np.random.Generator
) -> gpd.GeoDataFrame:
    """Voronoi cells cut by the county lines. All are noded at once, so neighbours share their vertices."""
    area = counties.to_crs(region.crs).union_all().buffer(1000)
    seeds = rng.uniform(area.bounds[:2], area.bounds[2:], (region.blocks * 30, 2))
    seeds = seeds[shapely.contains_xy(area, *seeds.T)]
    odds = density(seeds) ** 0.6
    seeds = rng.choice(seeds, region.blocks, replace=False, p=odds / odds.sum())
    walls = shapely.voronoi_polygons(shapely.multipoints(seeds), extend_to=area, only_edges=True)
    lines = [*gpd.GeoSeries([walls], crs=region.crs).to_crs(LON_LAT), *counties.boundary]
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all(lines, grid_size=10.0**-DECIMALS)]))
    face, county = counties.sindex.query(shapely.point_on_surface(faces), "within")
    blocks = gpd.GeoDataFrame(
        {"fips": counties["GEOID"].to_numpy()[county]}, geometry=faces[face], crs=LON_LAT
    )
    return _numbered(blocks)


def _numbered(blocks: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    blocks = blocks.assign(order=blocks.hilbert_distance()).sort_values(["fips", "order"], ignore_index=True)
    tract, block = divmod(blocks.groupby("fips").cumcount(), BLOCKS_PER_TRACT)
    blocks["GEOID"] = blocks["fips"] + (tract + 1).map("{:04d}00".format) + (block + 1001).astype(str)
    return blocks.drop(columns="order")


def settle(
    blocks: gpd.GeoDataFrame,
    counties: gpd.GeoDataFrame,
    density: Density,
    region: Region,
    rng: np.random.Generator,
) -> gpd.GeoDataFrame:
    """Add POP and RURAL_POP."""
    shapes = blocks.geometry.to_crs(region.crs)
    table = pd.DataFrame({"km2": shapes.area / 1e6, "settled": rng.random(len(blocks)) > EMPTY_SHARE})
    table["density"] = density(shapely.get_coordinates(shapes.centroid)) * rng.lognormal(0, 0.15, len(blocks))
    parts = [
        _county_people(table[blocks["fips"] == county.GEOID], county.POP, county.RURAL_POP, region)
        for county in counties.itertuples()
    ]
    return blocks.join(pd.concat(parts))


def _county_people(blocks: pd.DataFrame, total: int, rural: int, region: Region) -> pd.DataFrame:
    """Urban people fill the densest blocks and rural people the rest, with a fringe that holds both."""
    blocks = blocks.sort_values("density", ascending=False, kind="stable")
    urban_km2 = min((total - rural) / region.urban_per_km2, 0.85 * blocks["km2"].sum())
    filled = (blocks["km2"].cumsum() - blocks["km2"]) / max(urban_km2, 1e-9)
    urban_share = np.clip((1 - filled) / 0.15, 0, 1)
    room = blocks["km2"] * blocks["settled"]
    urban_people = _apportion(total - rural, room * urban_share * blocks["density"] ** 0.8)
    rural_people = _apportion(rural, room * (1 - urban_share) * blocks["density"] ** 0.6)
    return pd.DataFrame({"POP": urban_people + rural_people, "RURAL_POP": rural_people})


def _apportion(total: int, weights: pd.Series) -> pd.Series:
    """Whole numbers that sum to the total."""
    running = np.rint(weights.cumsum() / weights.sum() * total).astype(int)
    return running - running.shift(fill_value=0)


def urban_area(blocks: gpd.GeoDataFrame) -> shapely.Geometry:
    """As a run finds it: the mostly urban blocks, and empty ones with more urban border than rural."""
    empty = blocks["POP"] == 0
    urban = blocks["POP"] > 2 * blocks["RURAL_POP"]
    borders = blocks[empty].boundary
    beside_urban, beside_rural = (
        borders.intersection(blocks[kind].union_all()).length for kind in (urban, ~urban & ~empty)
    )
    urban[empty] = beside_urban > beside_rural
    return blocks[urban].union_all()
