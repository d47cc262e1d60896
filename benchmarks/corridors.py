"""Score the merge of links and inventory on Atlanta's counts, with one interstate at a time given as links.

python -m benchmarks.corridors SHARED     # the folder of real test data

The counts make the inventory, the links and, by a plain overlay, the truth.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from pipeline import api
from pipeline.roads.facilities import facilities, facilities_by_class

ROUTES = {"I-285": "10407", "I-75": "10401", "I-20": "10402"}  # Georgia DOT's numbers, in RCLINK
RAMP = "6"  # as the fourth character of RCLINK
AADT, INTERSTATES = "2012AvAADT", "F_SYSTEM == 1"


class Score(NamedTuple):
    route: str
    excess_before: float  # of the corridor's cells over their counts, without links and with them
    excess: float
    misplaced_before: float  # of all the counted VMT
    misplaced: float


def scores(
    shared: Path, folder: Path, case: str, method: str, counted: str = INTERSTATES, straightened_m: float = 0
) -> Iterator[Score]:
    """``counted`` picks the counts. With ``straightened_m`` the links are redrawn with no detail finer than that."""
    path = shared / "cases" / f"{case}.toml"
    settings = ["grid.cell_size=1000", f"allocation.methods={method}"]
    settings += [f"roads.where=\"RCLINK NOT LIKE '___{RAMP}%'\""] * (case == "atlanta-13")
    plain = api.run(api.load_config(path, settings))
    files = sorted((shared / "data" / "atlanta" / "functional-class").glob("*.geojson"))
    counts = pd.concat(map(gpd.read_file, files), ignore_index=True).query(f"`{AADT}` > 0 and {counted}")
    counts = counts[counts["RCLINK"].str[3] != RAMP]
    counts = counts.assign(geometry=counts.force_2d())
    # The grid's sphere takes longitudes and latitudes as they are.
    counts = counts.set_crs(plain.grid.crs.geodetic_crs, allow_override=True).to_crs(plain.grid.crs)
    pieces = _in_cells(counts, plain)
    inventory = pieces.groupby(["fips", "facility"], as_index=False)["value"].sum()
    inventory.assign(quantity="VMT", unit="miles/yr").to_csv(folder / "inventory.csv", index=False)
    settings += [f"inventory.path='{folder / 'inventory.csv'}'", f"links.path='{folder / 'links.gpkg'}'"]
    settings += [f"links.aadt='{AADT}'", "links.two_way=true", "links.lanes=6", "links.length_miles=miles"]
    truth = pieces.groupby(["col", "row"])["value"].sum()
    region = plain.counties.geometry
    for route, number in ROUTES.items():
        links = counts[counts["RCLINK"].str[3:8] == number].clip(gpd.GeoSeries(region, crs=counts.crs))
        links = links[links.length > 0].explode().query("geometry.length > 0")
        links = links.assign(miles=links.length / 1609.344, geometry=links.simplify(straightened_m))
        links[[AADT, "F_SYSTEM", "URBAN_CODE", "miles", "geometry"]].to_file(folder / "links.gpkg")
        gridded = api.run(api.load_config(path, settings)).gridded.query("quantity == 'VMT'")
        corridor = pieces[pieces["RCLINK"].str[3:8] == number].groupby(["col", "row"]).size().index
        cells = [gridded[gridded["case"] == c].set_index(["col", "row"])["value"] for c in (method, "base")]
        excess = [vmt.reindex(corridor).sum() / truth[corridor].sum() - 1 for vmt in cells]
        yield Score(
            route, *excess, *(vmt.sub(truth, fill_value=0).abs().sum() / 2 / truth.sum() for vmt in cells)
        )


def _in_cells(counts: gpd.GeoDataFrame, result: api.Result) -> gpd.GeoDataFrame:
    """The counts cut by counties and cells, each piece with its facility type and miles a year."""
    grid = result.grid
    col, row = grid.col_row(np.arange(grid.ncells))
    cells = api.with_cells(pd.DataFrame({"col": col, "row": row}), result)
    counties = gpd.GeoDataFrame(
        {"fips": result.counties.fips}, geometry=result.counties.geometry, crs=grid.crs
    )
    pieces = counts.overlay(counties, keep_geom_type=True).overlay(cells, keep_geom_type=True)
    is_urban = (pieces["URBAN_CODE"] != "99999").astype(int)
    facility = facilities().index[facilities_by_class()[is_urban, pieces["F_SYSTEM"].astype(int)]]
    return pieces.assign(facility=facility, value=pieces.length / 1609.344 * pieces[AADT] * 365)


def main() -> None:
    works = {
        "Functional classes, `facility`": ("atlanta-13", "facility"),
        "The same, with straight-line links": ("atlanta-13", "facility", INTERSTATES, 300),
        "TIGER, `facility`": ("atlanta-tiger", "facility"),
        "TIGER, `matched`": ("atlanta-tiger", "matched"),
        "TIGER, `matched`, all classes": ("atlanta-tiger", "matched", "F_SYSTEM > 0"),
        "TIGER, `revised`, all classes": ("atlanta-tiger", "revised", "F_SYSTEM > 0"),
    }
    print("| roads and method | links | corridor's cells over the counts | misplaced |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for title, work in works.items():
            for s in scores(Path(sys.argv[1]), Path(scratch), *work):
                excess = f"{s.excess_before:+.1%} / {s.excess:+.1%}"
                print(f"| {title} | {s.route} | {excess} | {s.misplaced_before:.1%} / {s.misplaced:.1%} |")


if __name__ == "__main__":
    main()
