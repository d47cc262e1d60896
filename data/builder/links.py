"""Interstate links, one for each direction of travel, with illustrative traffic."""

from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from shapely.ops import substring

from .regions import LON_LAT, Region

RING = "I-285"
LINK_M = 3000
PEAK_SHARE = 0.08  # of the day's traffic
INBOUND_SHARE = 0.4  # of the two directions, in the evening peak hour
VPH_PER_LANE = 1800  # at most, in the busier direction
INVENTORY_SHARE = 0.85  # the most that links take of a county's VMT for their facility type
METRES_PER_MILE = 1609.344


def links(
    freeways: gpd.GeoDataFrame,
    counties: gpd.GeoDataFrame,
    urban: shapely.Geometry,
    vmt: pd.Series,
    region: Region,
) -> gpd.GeoDataFrame:
    """``vmt`` is the region's miles a year by facility type."""
    centre = gpd.GeoSeries([shapely.Point(region.centre)], crs=LON_LAT).to_crs(region.crs)[0]
    stretches = _stretches(freeways[freeways["FULLNAME"].str.startswith("I-")], centre)
    primary = counties.set_index("GEOID").intersection(freeways.union_all())
    # A county whose freeways are all urban has no rural VMT for a link to take.
    no_rural = primary[primary.difference(urban).length < 1].union_all().buffer(1)
    is_urban = (stretches.intersection(urban).length > stretches.length / 2) | stretches.intersects(no_rural)
    stretches["facility"] = np.where(is_urban, "Urban Interstate", "Rural Interstate")
    is_ring = stretches["route"] == RING
    from_centre_km = stretches.centroid.distance(centre) / 1000
    stretches["aadt"] = np.where(is_ring, 130_000, 30_000 + 150_000 * np.exp(-from_centre_km / 25))
    stretches["aadt"] *= _fit_to_inventory(stretches, primary, counties, urban, vmt)
    stretches["truck_share"] = np.select([is_ring, ~is_urban, from_centre_km < 14], [0.12, 0.18, 0.04], 0.09)
    return _both_directions(stretches)


def _stretches(routes: gpd.GeoDataFrame, centre: shapely.Point) -> gpd.GeoDataFrame:
    """Routes in pieces of about LINK_M, drawn towards the centre; the ring stays clockwise."""
    rows = []
    for route, line in zip(routes["FULLNAME"], routes.geometry, strict=True):
        for start, end in pairwise(np.linspace(0, line.length, max(round(line.length / LINK_M), 1) + 1)):
            piece = substring(line, start, end)
            first, last = shapely.distance(shapely.get_point(piece, [0, -1]), centre)
            rows.append((route, piece if route == RING or first > last else piece.reverse()))
    return gpd.GeoDataFrame(rows, columns=["route", "geometry"], crs=routes.crs)


def _fit_to_inventory(
    stretches: gpd.GeoDataFrame,
    primary: gpd.GeoSeries,
    counties: gpd.GeoDataFrame,
    urban: shapely.Geometry,
    vmt: pd.Series,
) -> pd.Series:
    """A factor for each stretch that keeps every county it crosses within its part of the inventory."""
    length_m = {
        "Urban Interstate": primary.intersection(urban).length,
        "Rural Interstate": primary.difference(urban).length,
    }
    allowed = pd.concat({name: vmt[name] * INVENTORY_SHARE * m / m.sum() for name, m in length_m.items()})
    parts = stretches.reset_index(names="stretch").overlay(counties[["GEOID", "geometry"]])
    parts["vmt"] = parts["aadt"] * 365 * parts.length / METRES_PER_MILE
    wanted = parts.groupby(["facility", "GEOID"])["vmt"].sum()
    factor = (allowed.rename_axis(wanted.index.names) / wanted).clip(upper=1).rename("factor")
    return parts.join(factor, on=["facility", "GEOID"]).groupby("stretch")["factor"].min()


def _both_directions(stretches: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    is_ring = stretches["route"] == RING
    peak_vph = stretches["aadt"] * PEAK_SHARE
    share = np.where(is_ring, 0.5, INBOUND_SHARE)
    stretches = stretches.assign(
        lanes=np.clip(np.ceil(peak_vph * (1 - share) / VPH_PER_LANE), 2, 6).astype(int)
    )
    ids = 2 * stretches.index + 1
    forward = stretches.assign(
        link_id=ids,
        opposite_id=ids + 1,
        direction=np.where(is_ring, "cw", "inbound"),
        peak_vph=peak_vph * share,
    )
    back = stretches.set_geometry(stretches.reverse()).assign(
        link_id=ids + 1,
        opposite_id=ids,
        direction=np.where(is_ring, "ccw", "outbound"),
        peak_vph=peak_vph * (1 - share),
    )
    both = pd.concat([forward, back]).sort_values("link_id", ignore_index=True)
    both["peak_vph"] = both["peak_vph"].round(-1).astype(int)
    columns = ["link_id", "route", "direction", "facility", "lanes", "peak_vph", "truck_share", "opposite_id"]
    return both[[*columns, "geometry"]]
