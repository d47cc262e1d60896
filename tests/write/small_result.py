"""Results built by hand on a 3 x 2 grid, for the tests of the map formats and the report."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from pipeline.allocation.cases import Case
from pipeline.census.counties import Counties
from pipeline.config import Config
from pipeline.geometry.grid import LAMBERT, LAT_LON, MERCATOR, POLAR, UTM, Grid, Projection
from pipeline.journal import Journal
from pipeline.links.results import LinkResults
from pipeline.result import Result
from pipeline.surrogates.weights import Surrogate, Weights
from pipeline.units import unit_of

LABEL = "Made-up numbers for a test."
NATIONAL = Projection("LAM_40N97W", LAMBERT, 33, 45, -97, -97, 40)
GRID = Grid("TINY", NATIONAL, 0.0, 0.0, 1000.0, 1000.0, 3, 2)
# Each grid has longitude -74, latitude 40.7 at the centre of its south-west cell, to within a metre.
# The centres come from the projections' formulas on the 6,370 km sphere (GRS80 for UTM).
NEW_YORK = (-74.0, 40.7)
_CENTRES = {
    "lambert": (NATIONAL, 1908229.8, 320191.2),
    "tangent lambert": (Projection("TANGENT", LAMBERT, 40.7, 40.7, -74, -74, 40.7), 0.0, 0.0),
    "polar": (Projection("POLAR", POLAR, 1, 45, -98, -98, 90), 2029661.8, -4558695.0),
    "mercator": (Projection("MERC", MERCATOR, 20, 0, -80, -80, 0), 626835.9, 4662617.3),
    "utm": (Projection("UTM18", UTM, 18), 584482.4, 4505935.9),
}
GRIDS = {
    **{
        name: replace(GRID, projection=p, xorig=x - 500, yorig=y - 500)
        for name, (p, x, y) in _CENTRES.items()
    },
    "lat-lon": Grid("DEGREES", Projection("LATLON", LAT_LON), -74.005, 40.695, 0.01, 0.01, 3, 2),
}
SOURCE_COLUMNS = ["fips", "facility", "scc", "quantity", "value", "code"]
LEDGER_COLUMNS = ["case", "fips", "facility", "quantity", "input", "on_grid", "off_grid", "unallocated"]


def bare_result(grid=GRID, name="tiny", **settings):
    """A run of nothing but a grid."""
    return Result(
        config=Config(name=name, grid={"name": grid.name}, **settings),
        journal=Journal(labels=[LABEL]),
        grid=grid,
        counties=Counties(*[np.zeros(0, dtype=object)] * 3),
        surrogates={},
        inventory=pd.DataFrame(columns=SOURCE_COLUMNS[:-1]),
        codes={},
        cases=[],
        gridded=pd.DataFrame(columns=["case", "col", "row", "quantity", "value", "unit"]),
        differences=pd.DataFrame(columns=["case", "versus", "col", "row", "quantity", "value", "unit"]),
        ledger=pd.DataFrame(columns=[*LEDGER_COLUMNS, "by_links", "by_surrogates"]),
        road_lines=lambda: gpd.GeoDataFrame(
            columns=["fips", "road_class", "area"], geometry=[], crs=grid.crs
        ),
        urban_polygons=lambda: gpd.GeoDataFrame(columns=["fips"], geometry=[], crs=grid.crs),
    )


def in_cells(grid, text):
    """A geometry given in cell widths from the grid's corner."""
    scale, corner = np.array([grid.xcell, grid.ycell]), np.array([grid.xorig, grid.yorig])
    return shapely.transform(shapely.from_wkt(text), lambda xy: xy * scale + corner)


def surrogates_result(grid=GRID, text="West", **settings):
    """Two counties share column 2. A quarter of the second's people are off the grid, and it has no road."""

    def weights(rows, off_grid):
        on_grid = sparse.csr_array(np.array(rows, dtype=float))
        on_grid.resize(2, grid.ncells)
        return Weights(on_grid, np.array(off_grid), on_grid.sum(axis=1) + off_grid)

    west = in_cells(grid, "POLYGON ((0 0, 1.5 0, 1.5 2, 0 2, 0 0))")
    east = in_cells(grid, "POLYGON ((1.5 0, 3.5 0, 3.5 2, 1.5 2, 1.5 0))")
    road = in_cells(grid, "LINESTRING (0.1 0.3, 1.1 0.3)")
    town = in_cells(grid, "POLYGON ((0 0, 1.2 0, 1.2 0.4, 0 0.4, 0 0))")
    people = weights([[60, 40, 0], [0, 100, 50]], [0.0, 50.0])
    roads = weights([[900, 100, 0], [0, 100, 50]], [0.0, 50.0])
    names = np.array(["13001", "13003"], dtype=object), np.array([text, "East"], dtype=object)
    road_columns = {"fips": ["13001"], "road_class": "primary", "area": "urban"}
    return replace(
        bare_result(grid, **settings),
        counties=Counties(*names, np.array([west, east])),
        surrogates={
            100: Surrogate(100, "Population", "people", people, np.array([0, 0])),
            200: Surrogate(200, f"{text} roads", "m", roads, np.array([0, 100])),
        },
        road_lines=lambda: gpd.GeoDataFrame(road_columns, geometry=[road], crs=grid.crs),
        urban_polygons=lambda: gpd.GeoDataFrame({"fips": ["13001"]}, geometry=[town], crs=grid.crs),
    )


def full_result(grid=GRID, quantity="NOX", text="West", **settings):
    """Two methods, ``base``, and a scenario that equals it. ``revised`` has a 1 in the south-west cell."""
    cells = {"revised": {(1, 1): 1.0}, "population": {(1, 1): 0.75, (2, 1): 0.25}}
    cells |= {"base": {(1, 1): 1.0}, "truck-lane": {(1, 1): 1.0}}
    unit = unit_of(quantity)
    gridded = [(c, *cell, quantity, value, unit) for c in cells for cell, value in cells[c].items()]
    changes = [
        ("population", "revised", col, 1, quantity, value, unit) for col, value in ((1, -0.25), (2, 0.25))
    ]
    ledger = [(case, "13001", "Urban Interstate", quantity, 1.0, 1.0, 0.0, 0.0, 0.0, 1.0) for case in cells]
    sources = pd.DataFrame([("13001", "Urban Interstate", "", quantity, 1.0, 200)], columns=SOURCE_COLUMNS)
    methods = [Case("revised", "method", sources), Case("population", "method", sources.assign(code=100))]
    link_cases = [Case("base", "base", sources), Case("truck-lane", "scenario", sources)]
    result = surrogates_result(grid, text, **settings)
    return replace(
        result,
        inventory=sources.drop(columns="code"),
        cases=methods + link_cases,
        gridded=pd.DataFrame(gridded, columns=result.gridded.columns),
        differences=pd.DataFrame(changes, columns=result.differences.columns),
        ledger=pd.DataFrame(ledger, columns=result.ledger.columns),
        links=_links(grid, link_cases, quantity, text),
    )


def _links(grid, cases, quantity, text):
    layer = {
        "link_id": [text],
        "facility": "Urban Interstate",
        "lanes": 3,
        "miles": 0.6,
        "volume_vph": 5000.0,
    }
    layer |= {"speed_mph": 50.0, "scenarios": "truck-lane", "jammed_in": ""}
    scenario = {"name": "truck-lane", "strategy": "convert_to_truck_lane", "where": text, "hours": "0-24"}
    scenario |= {"links": 1, "miles": 0.6, "jammed_links": 0, "base_speed_mph": 50.0, "speed_mph": 50.0}
    scenario |= {f"{quantity}_change": 0.0, f"{quantity}_change_pct": 0.0}
    line = in_cells(grid, "LINESTRING (0.1 0.2, 1.1 0.2)")
    frame = gpd.GeoDataFrame(layer, geometry=[line], crs=grid.crs)
    return LinkResults(cases, pd.DataFrame(), frame, pd.DataFrame([scenario]))
