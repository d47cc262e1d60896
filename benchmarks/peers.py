"""The same job done by other tools: `python -m benchmarks.peers TOOL JOB.json OUT.csv`.

A job is lines cut by counties and weighed by length, or blocks that carry their county's code and are weighed
by people. Each tool reads only the columns it needs, through Arrow where it can, and writes
fips, col, row, fraction. None of this uses the package under test.
"""

import json
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

Job = dict[str, Any]


def _read(job: Job, name: str) -> Any:
    import geopandas as gpd

    layer = job[name]
    frame = gpd.read_file(layer["path"], columns=list(layer["columns"]), use_arrow=True)
    if layer.get("crs"):
        frame = frame.set_crs(layer["crs"])
    return frame.rename(columns=layer["columns"]).to_crs(job["crs"])


def _counties(job: Job) -> Any:
    counties = _read(job, "counties")
    counties = counties[counties["fips"].isin(job["select"])] if job.get("select") else counties
    return counties.set_geometry(counties.make_valid())


def _save(pieces: Any, totals: Any, out: str) -> None:
    sums = pieces.groupby(["fips", "col", "row"])["amount"].sum()
    sums.div(totals, level="fips").rename("fraction")[sums > 0].to_csv(out)


def floor(job: Job, out: str) -> None:
    """Only read the inputs and project their coordinates. Writes the seconds that took, start-up aside."""
    import geopandas  # noqa: F401 (pyogrio would import it inside the timed part)
    import pyogrio
    import pyproj
    import shapely

    start = time.perf_counter()
    for name in job["floor"]:
        frame = pyogrio.read_dataframe(job[name]["path"], columns=list(job[name]["columns"]), use_arrow=True)
        to_plane = pyproj.Transformer.from_crs(job[name].get("crs") or frame.crs, job["crs"], always_xy=True)
        to_plane.transform(*shapely.get_coordinates(frame.geometry.to_numpy()).T)
    Path(out).write_text(str(time.perf_counter() - start))


def overlay(job: Job, out: str) -> None:
    import geopandas as gpd
    import numpy as np
    import pandas as pd
    import shapely

    features = _read(job, "features")
    if "people" in features:
        features = features[features["people"] > 0]
        features = features.assign(density=features["people"] / features.area)
        totals = features.groupby("fips")["people"].sum()
    else:
        # Overlaying only the roads that cross a county line saves most of the time.
        counties = _counties(job)
        inside = gpd.sjoin(features, counties, predicate="within").drop(columns="index_right")
        crossing = gpd.overlay(features.drop(inside.index), counties, keep_geom_type=True)
        features = pd.concat([inside, crossing], ignore_index=True)
        totals = features.length.groupby(features["fips"]).sum()
    col, row = (a.ravel() for a in np.meshgrid(np.arange(job["ncols"]), np.arange(job["nrows"])))
    x, y, size = job["xorig"] + col * job["cell"], job["yorig"] + row * job["cell"], job["cell"]
    boxes = shapely.box(x, y, x + size, y + size)
    cells = gpd.GeoDataFrame({"col": col + 1, "row": row + 1}, geometry=boxes, crs=job["crs"])
    pieces = gpd.overlay(features, cells, keep_geom_type=True)
    pieces["amount"] = pieces.area * pieces["density"] if "people" in pieces else pieces.length
    _save(pieces, totals, out)


def exactextract(job: Job, out: str) -> None:
    import numpy as np
    import pandas as pd
    from exactextract import exact_extract
    from exactextract.feature import Feature, FeatureSource
    from exactextract.raster import NumPyRasterSource

    # Given a GeoDataFrame, exactextract passes each polygon as GeoJSON. WKB is several times quicker.
    class Block(Feature):
        def __init__(self, wkb: bytes) -> None:
            super().__init__()
            self.wkb = wkb

        def geometry(self) -> bytes:
            return self.wkb

        def fields(self) -> list[str]:
            return []

    class Blocks(FeatureSource):
        def count(self) -> int:
            return len(blocks)

        def __iter__(self) -> Iterator[Block]:
            return map(Block, blocks.geometry.to_wkb())

        def srs_wkt(self) -> str:
            return blocks.crs.to_wkt()

    blocks = _read(job, "features")
    blocks = blocks[blocks["people"] > 0]
    ncols, nrows, size, west, south = (job[key] for key in ("ncols", "nrows", "cell", "xorig", "yorig"))
    zeros = np.zeros((nrows, ncols), dtype=np.int8)
    raster = NumPyRasterSource(
        zeros, west, south, west + ncols * size, south + nrows * size, srs_wkt=blocks.crs.to_wkt()
    )
    found = exact_extract(raster, Blocks(), ["cell_id", "coverage"], output="pandas")
    block = np.repeat(np.arange(len(blocks)), found["cell_id"].map(len))
    from_top, col = np.divmod(np.concatenate(found["cell_id"].to_numpy()), ncols)
    density = (blocks["people"] / blocks.area).to_numpy()[block]
    amount = np.concatenate(found["coverage"].to_numpy()) * density * size**2
    pieces = {
        "fips": blocks["fips"].to_numpy()[block],
        "col": col + 1,
        "row": nrows - from_top,
        "amount": amount,
    }
    _save(pd.DataFrame(pieces), blocks.groupby("fips")["people"].sum(), out)


_CELLS = """
CREATE UNLOGGED TABLE cells AS
  SELECT c AS col, r AS row, ST_MakeEnvelope({xorig} + (c - 1) * {cell}, {yorig} + (r - 1) * {cell},
                                             {xorig} + c * {cell}, {yorig} + r * {cell},
                                             (SELECT ST_SRID(geom) FROM features LIMIT 1)) AS geom
  FROM generate_series(1, {ncols}) c, generate_series(1, {nrows}) r;
CREATE INDEX ON cells USING gist (geom);
"""
_LINES = """
CREATE UNLOGGED TABLE parts AS SELECT fips, ST_Subdivide(ST_MakeValid(geom), 128) AS geom FROM counties {select};
CREATE INDEX ON features USING gist (geom);
ANALYZE;
CREATE UNLOGGED TABLE cut AS
  SELECT p.fips, CASE WHEN ST_ContainsProperly(p.geom, f.geom) THEN f.geom
                      ELSE ST_CollectionExtract(ST_Intersection(f.geom, p.geom), 2) END AS geom
  FROM parts p JOIN features f ON ST_Intersects(p.geom, f.geom);
CREATE VIEW sized AS SELECT fips, geom, 1.0::float8 AS density, ST_Length(geom) AS total FROM cut;
"""
_BLOCKS = """
CREATE UNLOGGED TABLE cut AS
  SELECT fips, CASE WHEN ST_IsValid(geom) THEN geom ELSE ST_MakeValid(geom) END AS geom,
         people / ST_Area(geom) AS density, people::float8 AS total
  FROM features WHERE people > 0;
CREATE VIEW sized AS SELECT * FROM cut;
"""
_SPREAD = """
ANALYZE;
CREATE UNLOGGED TABLE sums AS
  SELECT s.fips, c.col, c.row,
         sum(s.density * {measure}(ST_ClipByBox2D(s.geom, Box2D(c.geom)))) AS amount
  FROM sized s JOIN cells c ON s.geom && c.geom GROUP BY 1, 2, 3;
COPY (SELECT fips, col, row, amount / total AS fraction
      FROM sums JOIN (SELECT fips, sum(total) AS total FROM sized GROUP BY 1) t USING (fips)
      WHERE amount > 0) TO STDOUT CSV HEADER;
"""


def postgis(job: Job, out: str) -> None:
    """Load by COPY into unlogged tables, index, and query in parallel. The server is already running."""
    psql = ["psql", "-q", "-v", "ON_ERROR_STOP=1", job["database"]]
    blocks = "people" in job["features"]["columns"].values()
    subprocess.run(
        [*psql, "-c", "DROP TABLE IF EXISTS features, counties, cells, parts, cut, sums CASCADE"], check=True
    )
    for name in ("features",) if blocks else ("features", "counties"):
        layer = job[name]
        columns = ", ".join(f'"{old}" AS {new}' for old, new in layer["columns"].items()) or "FID AS id"
        table = layer.get("layer") or Path(layer["path"]).stem
        columns += ", geom" if layer["path"].endswith(".gpkg") else ""
        load = [
            "ogr2ogr",
            "-f",
            "PostgreSQL",
            f"PG:{job['database']}",
            layer["path"],
            "-nln",
            name,
            "-nlt",
            "GEOMETRY",
        ]
        load += [
            "-sql",
            f'SELECT {columns} FROM "{table}"',
            "-t_srs",
            job["crs"],
            "--config",
            "PG_USE_COPY",
            "YES",
        ]
        for option in ("GEOMETRY_NAME=geom", "UNLOGGED=ON", "SPATIAL_INDEX=NONE", "PRECISION=NO"):
            load += ["-lco", option]
        subprocess.run(load + (["-s_srs", layer["crs"]] if layer.get("crs") else []), check=True)
    select = f"WHERE fips IN ({', '.join(map(repr, job['select']))})" if job.get("select") else ""
    script = _CELLS + (_BLOCKS if blocks else _LINES) + _SPREAD
    script = script.format(**job | {"select": select, "measure": "ST_Area" if blocks else "ST_Length"})
    with Path(out).open("w") as stream:
        subprocess.run(psql, input=script, text=True, stdout=stream, check=True)


if __name__ == "__main__":
    tool = {"floor": floor, "overlay": overlay, "exactextract": exactextract, "postgis": postgis}[sys.argv[1]]
    tool(json.loads(Path(sys.argv[2]).read_text()), sys.argv[3])
