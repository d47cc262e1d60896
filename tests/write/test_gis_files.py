"""The GeoPackage, NetCDF and GeoTIFFs hold every field, in the right cell, with the run's labels."""

import sqlite3
from contextlib import closing
from dataclasses import replace

import netCDF4
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
from pyproj import CRS, Transformer

from pipeline.write import geotiff, gpkg, netcdf, styles
from pipeline.write.colours import amount_scale, change_scale
from tests.conftest import skip_unless_ci
from tests.write.small_result import GRID, GRIDS, LABEL, NEW_YORK, bare_result, full_result, surrogates_result

SOUTH_ROWS = {
    "revised_NOX": [1, 0, 0],
    "population_NOX": [0.75, 0.25, 0],
    "base_NOX": [1, 0, 0],
    "truck_lane_NOX": [1, 0, 0],
    "population_minus_revised_NOX": [-0.25, 0.25, 0],
    "truck_lane_minus_base_NOX": [0, 0, 0],
    "surrogate_100": [60, 140, 50],
    "surrogate_200": [900, 100, 0],  # the second county borrowed people, which are not metres of road
}


def written(result, folder):
    for writer in (gpkg, netcdf, geotiff):
        writer.write(result, folder)
    return folder


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return written(full_result(), tmp_path_factory.mktemp("gis"))


@pytest.mark.parametrize("source", ['NETCDF:"{}/tiny.nc":revised_NOX', "{}/geotiff/revised_NOX.tif"])
def test_gdal_finds_the_south_west_cell_at_the_bottom_left(folder, source):
    with rasterio.open(source.format(folder)) as raster:
        assert "+R=6370000" in raster.crs.to_proj4()
        assert tuple(raster.bounds) == (0, 0, 3000, 2000)
        assert raster.read(1).tolist() == [[0, 0, 0], [1, 0, 0]]


@pytest.mark.parametrize(("ncols", "nrows"), [(1, 1), (1, 3), (3, 1)])
def test_gdal_places_a_netcdf_grid_one_cell_wide(tmp_path, ncols, nrows):
    result = full_result()
    grid = replace(GRID, ncols=ncols, nrows=nrows)
    netcdf.write(
        replace(result, grid=grid, cases=result.cases[:1], surrogates={}, differences=result.differences[:0]),
        tmp_path,
    )
    with rasterio.open(f'NETCDF:"{tmp_path}/tiny.nc":revised_NOX') as raster:
        assert tuple(raster.bounds) == (0, 0, 1000 * ncols, 1000 * nrows)
        assert raster.read(1)[-1, 0] == 1
    with netCDF4.Dataset(tmp_path / "tiny.nc") as file:
        assert file["y"][file["revised_NOX"][:, 0].argmax()] == 500


def test_every_case_difference_and_surrogate_reaches_each_format(folder):
    cells = pyogrio.read_dataframe(folder / "tiny.gpkg", layer="cells")
    assert cells.drop(columns="geometry").to_dict("list") == {
        "col": [1, 2, 3],
        "row": [1, 1, 1],
        **SOUTH_ROWS,
    }
    assert cells.geometry[1].bounds == (1000, 0, 2000, 1000) and cells.area.tolist() == [1e6] * 3
    assert {path.stem for path in (folder / "geotiff").iterdir()} == set(SOUTH_ROWS)
    with netCDF4.Dataset(folder / "tiny.nc") as file:
        for key, south in SOUTH_ROWS.items():
            assert file[key][:].tolist() == [south, [0, 0, 0]]
            with rasterio.open(folder / "geotiff" / f"{key}.tif") as raster:
                assert raster.read(1).tolist() == [[0, 0, 0], south]


def test_fractions_are_kept_apart_by_county(folder):
    table = pyogrio.read_dataframe(folder / "tiny.gpkg", layer="surrogates", read_geometry=False)
    assert table["fips"].tolist() == ["13001", "13001", "13003", "13003"]
    assert table["col"].tolist() == [1, 2, 2, 3]
    assert table["fraction_100"].tolist() == pytest.approx([0.6, 0.4, 0.5, 0.25])
    assert table["fraction_200"].tolist() == pytest.approx([0.9, 0.1, 0.5, 0.25])


def test_the_geopackage_is_version_1_2_with_a_default_style_for_each_layer(folder):
    layers = {"cells", "surrogates", "roads", "urban", "counties", "links", "grid"}
    assert set(pyogrio.list_layers(folder / "tiny.gpkg")[:, 0]) == {*layers, "layer_styles"}
    with closing(sqlite3.connect(folder / "tiny.gpkg")) as database:
        assert database.execute("pragma user_version").fetchone() == (10200,)
        styled = database.execute("select f_table_name from layer_styles where useAsDefault").fetchall()
    assert sorted(name for (name,) in styled) == sorted(layers)


def test_small_batches_and_narrow_tables_lose_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(gpkg, "VALUES_PER_BATCH", 40)
    monkeypatch.setattr(styles, "FIELDS_PER_TABLE", 5)
    gpkg.write(full_result(), tmp_path)
    tables = [
        pyogrio.read_dataframe(tmp_path / "tiny.gpkg", layer=name, read_geometry=False)
        for name in ("cells", "cells_2")
    ]
    both = pd.concat([table.set_index("col") for table in tables], axis=1).fillna(0)
    assert both[list(SOUTH_ROWS)].to_dict("list") == SOUTH_ROWS


def test_each_file_carries_the_labels_and_units(folder):
    info = pyogrio.read_info(folder / "tiny.gpkg", layer="cells")
    assert info["dataset_metadata"]["notice"] == LABEL
    assert LABEL in info["layer_metadata"]["DESCRIPTION"]
    with netCDF4.Dataset(folder / "tiny.nc") as file:
        assert (file.comment, file["base_NOX"].units) == (LABEL, "short_ton year-1")
    with rasterio.open(folder / "geotiff" / "truck_lane_minus_base_NOX.tif") as raster:
        assert (raster.tags()["notice"], raster.tags()["case"]) == (LABEL, "truck-lane")
        assert raster.units == ("tons/yr",)


def test_a_run_without_cases_still_maps_its_surrogates(tmp_path):
    written(surrogates_result(), tmp_path)
    cells = pyogrio.read_dataframe(tmp_path / "tiny.gpkg", layer="cells")
    assert cells["surrogate_100"].tolist() == [60, 140, 50]
    assert (tmp_path / "geotiff" / "surrogate_200.tif").exists()


def test_a_run_of_a_grid_alone_gives_its_outline(tmp_path):
    written(bare_result(), tmp_path)
    assert pyogrio.read_info(tmp_path / "tiny.gpkg", layer="grid")["total_bounds"] == (0, 0, 3000, 2000)


@pytest.mark.parametrize("quantity", ["/../../../UP", "C:\\..\\..\\µ\x00", "X" * 400])
def test_a_quantity_name_cannot_choose_where_a_file_goes(tmp_path, quantity):
    (folder := tmp_path / "a" / "b" / "out").mkdir(parents=True)
    written(full_result(quantity=quantity), folder)
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert {path.parent for path in files} == {folder, folder / "geotiff"}
    assert len(files) == 2 + len(SOUTH_ROWS)


@pytest.mark.parametrize("name", ["Done! (é) #2;%20", "runs.zip"])
def test_a_folder_name_is_not_read_as_a_uri(tmp_path, name):
    (folder := tmp_path / name).mkdir()
    written(surrogates_result(), folder)
    assert {path.name for path in folder.iterdir()} == {"tiny.gpkg", "tiny.nc", "geotiff"}


def test_quantities_that_differ_only_in_punctuation_stay_apart(tmp_path):
    dot, bar = full_result(quantity="PM2.5"), full_result(quantity="PM2_5")
    gridded = pd.concat([dot.gridded, bar.gridded.assign(value=7.0)])
    netcdf.write(replace(dot, gridded=gridded, ledger=pd.concat([dot.ledger, bar.ledger])), tmp_path)
    with netCDF4.Dataset(tmp_path / "tiny.nc") as file:
        found = {v.quantity: v[0, 0] for v in file.get_variables_by_attributes(case="revised")}
    assert found == {"PM2.5": 1, "PM2_5": 7}


@pytest.mark.parametrize("projection", GRIDS)
def test_cf_parameters_and_degrees_place_the_grid_without_the_wkt(tmp_path, projection):
    grid = GRIDS[projection]
    netcdf.write(full_result(grid), tmp_path)
    with netCDF4.Dataset(tmp_path / "tiny.nc") as file:
        mapping = {k: v for k, v in vars(file["crs"]).items() if k not in ("crs_wkt", "spatial_ref")}
        assert (file["lon"][:].flat[0], file["lat"][:].flat[0]) == pytest.approx(NEW_YORK, abs=1e-5)
    crs = CRS.from_cf(mapping)
    x, y = Transformer.from_crs(crs.geodetic_crs, crs, always_xy=True).transform(*NEW_YORK)
    assert ((x - grid.xorig) / grid.xcell, (y - grid.yorig) / grid.ycell) == pytest.approx(
        (0.5, 0.5), abs=1e-3
    )


def passed(score):
    return score[0] == score[1] if isinstance(score, tuple) else score is not False


@pytest.mark.parametrize("projection", [*GRIDS, "large"])
def test_a_cf_checker_finds_no_fault(tmp_path, monkeypatch, projection):
    try:
        from compliance_checker.cf.cf import CF1_8Check
        from compliance_checker.suite import CheckSuite
    except ImportError:
        skip_unless_ci("compliance-checker is not installed")
    if projection == "large":
        monkeypatch.setattr(netcdf, "MOST_CELLS_WITH_LAT_LON", 1)
    netcdf.write(full_result(GRIDS.get(projection, GRID), quantity="VMT"), tmp_path)
    monkeypatch.setattr(CheckSuite, "checkers", {"cf:1.8": CF1_8Check})
    with netCDF4.Dataset(tmp_path / "tiny.nc") as file:
        # The checker uses its own table of standard names, but would download one that a file named.
        assert "standard_name_vocabulary" not in file.ncattrs()
        checks, crashes = CheckSuite().run_all(file, ["cf:1.8"])["cf:1.8"]
    assert checks and not crashes
    faults = [text for check in checks if not passed(check.value) for text in check.msgs or [check.name]]
    # compliance-checker 6.1 takes each letter of one Mercator attribute's name for a required attribute.
    assert [text for text in faults if text[1:] != " is a required attribute for grid mapping mercator"] == []


@pytest.mark.parametrize("top", [3e-9, 0.7, 1, 1000, 4.2e10])
def test_colour_scales_take_in_every_value(top):
    values = np.array([0, top / 900, top / 7, top])
    amounts, changes = amount_scale([values, values[:0]]), change_scale([-values])
    assert amounts.edges[0] == 0 and amounts.edges[-2] < top <= amounts.edges[-1]
    assert changes.edges[0] <= -top < changes.edges[1]
    assert changes.edges == tuple(-edge for edge in reversed(changes.edges))
