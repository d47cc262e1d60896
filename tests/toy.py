"""Hand-sized worlds: 1,000 m cells with the grid's corner at (0, 0)."""

from functools import cache

import geopandas as gpd
import pandas as pd
import pyproj
import shapely

from benchmarks.works import toml
from pipeline import api
from pipeline.cli import main
from pipeline.geometry.grid import Grid, Projection

LAMBERT = Projection("LAM", 2, 33, 45, -97, -97, 40)
PLANE = "+proj=lcc +lat_1=33 +lat_2=45 +lat_0=40 +lon_0=-97 +a=6370000 +b=6370000"


def grid(ncols=4, nrows=4, cell=1000.0):
    return Grid("TOY", LAMBERT, 0.0, 0.0, cell, cell, ncols, nrows)


def line(*points):
    return shapely.LineString(points)


class _RememberedCRS(pyproj.CRS):
    """Writing a layer searches PROJ's database for an EPSG code, which takes longer than the writing."""

    def to_epsg(self, min_confidence=70):
        return _epsg_code(self.srs, min_confidence)


@cache
def _epsg_code(text, min_confidence):
    return pyproj.CRS(text).to_epsg(min_confidence)


_remembered_crs = cache(_RememberedCRS)


class World:
    """Files and a config in a folder. It starts with one county over the whole grid."""

    # GeoParquet takes less than half of a GeoPackage's time to write and read. tests/layers covers the formats.
    layer_format = "parquet"

    def __init__(self, folder, ncols=4, nrows=4):
        self.folder = folder
        folder.mkdir(exist_ok=True)
        self.config = {"output": {"dir": "out", "formats": ["csv"]}}
        self.grid("2 33 45 -97 -97 40", f"0 0 1000 1000 {ncols} {nrows}")
        self.counties({"01001": shapely.box(0, 0, ncols * 1000, nrows * 1000)})

    def grid(self, projection, cells):
        (self.folder / "GRIDDESC").write_text(f"' '\n'P'\n{projection}\n' '\n'TOY'\n'P' {cells} 1\n' '\n")
        self.config["grid"] = {"name": "TOY", "griddesc": "GRIDDESC"}

    def save(self, name, shapes, crs=PLANE, **columns):
        frame = gpd.GeoDataFrame(columns, geometry=list(shapes), crs=crs and _remembered_crs(crs))
        path = self.folder / name
        path.unlink(missing_ok=True)
        if path.suffix.endswith("parquet"):
            frame.to_parquet(path)
        else:
            frame.to_file(path)
        return name

    def layer(self, table, shapes, crs=PLANE, **columns):
        self.config[table] = {"path": self.save(f"{table}.{self.layer_format}", shapes, crs, **columns)}
        return self.config[table]

    def counties(self, shapes, crs=PLANE):
        return self.layer("counties", shapes.values(), crs, GEOID=list(shapes))

    def roads(self, shapes, codes="S1100", crs=PLANE, field="MTFCC"):
        return self.layer(
            "roads", shapes, crs, **{field: [codes] * len(shapes) if isinstance(codes, str) else codes}
        )

    def blocks(self, shapes, people, flags=None, **columns):
        return self.layer(
            "population", shapes, POP20=people, **({"UR20": list(flags)} if flags else {}), **columns
        )

    def extra(self, shapes, code=800, crs=PLANE, **columns):
        table = {"code": code, "path": self.save(f"{code}.{self.layer_format}", shapes, crs, **columns)}
        self.config.setdefault("surrogate", []).append(
            table | ({"weight": next(iter(columns))} if columns else {})
        )

    def inventory(self, *rows):
        lines = [f"{fips},{facility},NOX,{tons},tons/yr\n" for fips, facility, tons in rows]
        (self.folder / "inventory.csv").write_text("fips,facility,quantity,value,unit\n" + "".join(lines))
        self.config["inventory"] = {"path": "inventory.csv"}

    @property
    def path(self):
        path = self.folder / "toy.toml"
        path.write_text("".join(f"{key} = {toml(value)}\n" for key, value in self.config.items()))
        return path

    def run(self, **options):
        return api.run(self.path, **options)

    def command(self, *options, name="run"):
        return main([name, str(self.path), *options])

    def table(self, name):
        return pd.read_csv(self.folder / "out" / name, dtype={"fips": str})


def amounts(result, code, fips="01001"):
    """A county's own weight by (col, row); empty if it borrowed."""
    table = result.surrogate_table
    rows = table[(table["code"] == code) & (table["fips"] == fips) & table["filled_from"].isna()]
    return {(row.col, row.row): row.numerator for row in rows.itertuples()}


def total(result, code, fips="01001"):
    """A county's own weight, on the grid and off it."""
    surrogate, county = result.surrogates[code], list(result.counties.fips).index(fips)
    return 0.0 if surrogate.filled_from[county] else surrogate.weights.total[county]


def cells(result, case="revised"):
    rows = result.gridded[result.gridded["case"] == case]
    return {(row.col, row.row): row.value for row in rows.itertuples()}
