"""Rewrite the sample's GeoJSON files: python -m data.builder"""

import json
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from . import blocks, links, roads, sources
from .regions import ATLANTA, LON_LAT, MARICOPA, Region

DATA = Path(__file__).resolve().parent.parent
ODBL = "(c) OpenStreetMap contributors, ODbL 1.0, https://www.openstreetmap.org/copyright"
GEONAMES = "GeoNames, CC BY 4.0, https://www.geonames.org"
DESCRIPTIONS = {
    "counties": "Sample data. Census Bureau 2016 cartographic boundaries, public domain.",
    "blocks": f"Sample data. Generated blocks, not census blocks. Made with {GEONAMES} and roads {ODBL}.",
    "roads": f"Sample data. Highways {ODBL}, with assigned classes. Connectors generated with {GEONAMES}.",
    "links": f"Sample data. Illustrative lanes and traffic, not counts. Lines {ODBL}.",
}


def build(region: Region) -> dict[str, gpd.GeoDataFrame]:
    rng = np.random.default_rng(region.seed)
    counties = sources.counties(region)
    surroundings = counties.total_bounds + np.array([-0.5, -0.5, 0.5, 0.5])
    places = sources.places(surroundings).to_crs(region.crs)
    highways = roads.highways(sources.highway_edges(surroundings), region)

    density = blocks.density_surface(places, highways, region, rng)
    people = blocks.settle(blocks.tile(counties, density, region, rng), counties, density, region, rng)
    # Redrawn from the blocks, the counties gain the vertices where block edges meet them.
    outlines = people.dissolve("fips", method="coverage").geometry
    counties = counties.set_geometry(outlines[counties["GEOID"]].to_numpy(), crs=LON_LAT).to_crs(region.crs)
    urban = blocks.urban_area(people.to_crs(region.crs))

    network = pd.concat([highways, roads.connectors(highways, places, urban, region)])
    network = roads.clip(network, counties.union_all())
    layers = {
        "counties": counties[["GEOID", "NAME", "geometry"]],
        "blocks": people[["GEOID", "POP", "RURAL_POP", "geometry"]],
        "roads": network,
    }
    if region is ATLANTA:
        inventory = pd.read_csv(DATA / region.name / "inventory.csv", index_col="facility")
        vmt = inventory.loc[inventory["quantity"] == "VMT", "value"] * 1e6
        layers["links"] = links.links(network[network["CFCC"] == "A15"], counties, urban, vmt, region)
    return layers


def write(layer: gpd.GeoDataFrame, path: Path) -> None:
    """Compact GeoJSON with a feature a line and no time stamp, so a rebuild gives the same bytes."""
    layer = layer.to_crs(LON_LAT)
    shapes = shapely.transform(layer.geometry.to_numpy(), lambda xy: xy.round(blocks.DECIMALS))
    layer = layer.set_geometry(shapely.orient_polygons(shapely.remove_repeated_points(shapes)))
    features = ",\n".join(json.dumps(f, separators=(",", ":")) for f in layer.iterfeatures(drop_id=True))
    head = f'"type":"FeatureCollection","description":{json.dumps(DESCRIPTIONS[path.stem])}'
    path.write_text(f'{{{head},"features":[\n{features}\n]}}\n', encoding="utf-8", newline="\n")


if __name__ == "__main__":
    for region in (ATLANTA, MARICOPA):
        for name, layer in build(region).items():
            write(layer, DATA / region.name / f"{name}.geojson")
            print(f"{region.name}/{name}.geojson: {len(layer):,} features")
