"""Seeded random rows give the same tables from every format, and `where` the rows that Python picks."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from pipeline.config.base import Layer
from pipeline.journal import Journal
from pipeline.layers.formats import read_layer
from tests.toy import World

FORMATS = ["r.gpkg", "r.shp", "r.geojson", "r.gdb", "r.parquet"]
ROWS = 60
# A comparison with NaN is false, as one with NULL selects nothing.
TESTS = {
    "aadt > 50000": lambda t: t["AADT"] > 50000,
    "TXT > 50000": lambda t: t["TXT"].astype(float) > 50000,
    "\"Lanes\" IN ('2', 3)": lambda t: t["Lanes"].isin([2, 3]),
    "lanes <> 2": lambda t: (t["Lanes"] < 2) | (t["Lanes"] > 2),
    "lanes IS NULL": lambda t: t["Lanes"].isna(),
    "NAME LIKE 'i-%'": lambda t: t["NAME"].isin(["I-75", "i-20"]),
    "NAME = 'peñasco rd'": lambda t: t["NAME"] == "Peñasco Rd",
    "NAME <> 'I-75'": lambda t: t["NAME"].isin(["i-20", "Peñasco Rd"]),
    "SUBSTR(CODE, 1, 2) = '01'": lambda t: t["CODE"] == "01001",
    "CODE = 4013": lambda t: t["CODE"] == "04013",
    "AADT / Lanes / 1000 BETWEEN 10.5 AND 30": lambda t: (t["AADT"] / t["Lanes"]).between(10500, 30000),
    "Lanes / 2 = 1": lambda t: t["Lanes"].isin([2, 3]),
    "SHARE >= 0.25": lambda t: t["SHARE"] >= 0.25,
    "TOLL = 1": lambda t: t["TOLL"],
}


def roads(random):
    def some(values):
        return [values[n] for n in random.integers(len(values), size=ROWS)]

    corners = random.uniform((-96.998, 40.002), (-96.96, 40.03), (ROWS, 3, 2)).round(6)
    columns = {
        "id": random.permutation(ROWS).astype("int32"),
        "F_SYSTEM": random.integers(1, 8, ROWS, dtype="int32"),
        "AADT": random.integers(100, 120000, ROWS, dtype="int32"),
        "TXT": random.integers(100, 120000, ROWS).astype(str),
        "Lanes": pd.array(some([1, 2, 3, None]), "Int32"),
        "NAME": some(["I-75", "i-20", "Peñasco Rd", None]),
        "CODE": some(["01001", "04013"]),
        "SHARE": some([0.05, 0.25, 0.375, np.nan]),
        "TOLL": some([True, False]),
    }
    return gpd.GeoDataFrame(columns, geometry=shapely.linestrings(corners), crs="EPSG:4269")


def save(frame, folder):
    for name in FORMATS:
        if name == "r.parquet":
            frame.astype({"CODE": "category"}).set_index("id").to_parquet(folder / name)
        else:
            frame.to_file(folder / name, driver="OpenFileGDB" if name == "r.gdb" else None)


def cells(frame, columns):
    """By column, plain values with None for a missing one, whatever types the format gave them."""
    return {name: [None if pd.isna(cell) else cell for cell in frame[name].tolist()] for name in columns}


@pytest.mark.parametrize("seed", range(2))
def test_the_same_rows_and_columns(tmp_path, seed):
    random = np.random.default_rng(seed)
    save(frame := roads(random), tmp_path)
    plain = pd.DataFrame(frame.drop(columns="geometry")).astype({"Lanes": float})
    cases = {None: np.ones(ROWS, bool)} | {where: test(plain) for where, test in TESTS.items()}
    for a, b, c in (random.choice(list(TESTS), 3, replace=False) for _ in range(4)):
        cases[f"({a} OR {b}) AND {c}"] = (cases[a] | cases[b]) & cases[c]
    for where, keep in cases.items():
        expected = cells(plain[keep], plain.columns)
        points = shapely.get_coordinates(frame.geometry.array[keep])
        for name in FORMATS if keep.any() else []:
            found = read_layer(Layer(path=tmp_path / name, where=where), "[links]", Journal())
            assert found.index.tolist() == list(range(keep.sum()))
            assert cells(found, plain.columns) == expected, f"{name} where {where}"
            np.testing.assert_allclose(
                shapely.get_coordinates(found.geometry.array), points, rtol=0, atol=1e-8
            )


@pytest.mark.parametrize("where", [None, "TXT > 30000 AND (name LIKE 'i-%' OR lanes IS NULL)"])
def test_the_same_results(tmp_path, where):
    world, results = World(tmp_path), []
    save(roads(np.random.default_rng(12)), tmp_path)
    for name in FORMATS:
        layer = {"path": name} | ({"where": where} if where else {})
        world.config |= {"roads": layer, "links": layer | {"id": "id", "aadt": "aadt", "two_way": "toll = 1"}}
        result = world.run()
        results.append([result.surrogate_table, result.gridded, result.ledger])
    assert all(len(table) > 5 for table in results[0])
    for tables in results[1:]:
        for found, expected in zip(tables, results[0], strict=True):
            # A geodatabase rounds coordinates to a billionth of a degree, or 0.1 mm.
            pd.testing.assert_frame_equal(found, expected, rtol=1e-5)
