"""Geography in the formats that people have, and the mistakes that they make with it."""

import shutil
import zipfile

import numpy as np
import pytest
import shapely
from pytest import approx
from shapely import box

from pipeline.census.read_counties import read_counties
from pipeline.config.geography import CountiesConfig
from pipeline.journal import Journal
from tests.diagnosed import found, one_note, one_warning, warning_codes
from tests.toy import PLANE, World, amounts, grid, line, total

ROAD = line((500, 500), (1500, 500))
BLOCKS = [box(0, 0, 1000, 1000), box(1000, 0, 2000, 1000), box(2000, 0, 3000, 1000)]
KEYS = ["010010201001000", "010010201001001", "010010201001002"]


@pytest.fixture
def world(tmp_path):
    return World(tmp_path / "a [new] folder")


@pytest.mark.parametrize(
    "name", ["r.shp", "r.gpkg", "r.geojson", "r.fgb", "r.parquet", "r.gdb", "r.shp.zip", "r.gdb.zip"]
)
def test_every_format_gives_the_same_roads(world, name):
    import geopandas as gpd

    roads = gpd.GeoDataFrame(
        {"mtfcc": ["S1100", "S1200"], "Keep": ["Y", "N"]}, geometry=[ROAD, line((0, 9), (99, 9))], crs=PLANE
    )
    roads = roads.to_crs(roads.crs.geodetic_crs).set_crs("EPSG:4269", allow_override=True)
    inner = world.folder / "inner" / name.removesuffix(".zip")
    inner.parent.mkdir()
    roads.to_parquet(inner) if "parquet" in name else roads.to_file(
        inner, driver="OpenFileGDB" if "gdb" in name else None
    )
    if name.endswith(".zip"):
        shutil.make_archive(inner, "zip", world.folder, "inner")
    world.config["roads"] = {"path": f"inner/{name}", "where": "keep = 'Y'"}
    assert amounts(world.run(), 240) == approx({(1, 1): 500, (2, 1): 500}, rel=1e-6)


@pytest.mark.parametrize("name", ["r.shp", "r.gpkg", "r.geojson"])
def test_a_folder_whose_name_looks_like_part_of_an_address(world, name):
    world.config["roads"] = {"path": world.save(name, [ROAD], crs="EPSG:5070", MTFCC=["S1100"])}
    world.counties({"01001": box(0, 0, 4000, 4000)}, "EPSG:5070")
    world.grid("1 0 0 0 0 0", "-100 20 1 1 9 9")
    expected = total(world.run(), 240)
    world.folder = world.folder.rename(world.folder.with_name("new!;#1"))
    assert total(world.run(), 240) == expected > 900


def test_a_geojson_feature_that_gdal_passes_over_is_reported(world):
    world.counties({"01001": box(0, 0, 4000, 4000)}, "EPSG:5070")
    world.grid("1 0 0 0 0 0", "-100 20 1 1 9 9")
    world.config["roads"] = {"path": world.save("r.geojson", [ROAD] * 3, "EPSG:5070", MTFCC=["S1100"] * 3)}
    assert not any("r.geojson" in text for text in world.run().journal.warnings)
    path = world.folder / "r.geojson"
    path.write_text(path.read_text().replace('"Feature"', '"feature "', 1))
    warning = one_warning(world.run(), "geojson-entries-not-features")
    assert warning.facts == {"file": "r.geojson", "geometries": 3, "features": 2}


def test_an_edges_file_leaves_out_rails_and_rivers(world):
    world.roads([ROAD, line((0, 9), (99, 9)), line((0, 19), (99, 19))], ["S1200", "R1011", "H3010"])
    result = world.run()
    assert total(result, 240) == approx(1000)
    assert one_note(result, "non-road-lines-left-out").facts["lines"] == 2


def test_odd_geometry_is_mended_and_counted(world):
    collection = shapely.GeometryCollection([shapely.Point(1, 1), line((0, 30), (4, 30))])
    parts = shapely.MultiLineString([[(0, 10), (1, 10)], [(0, 20), (2, 20)]])
    world.roads([line((500, 500, 0), (1500, 500, 900)), parts, collection, None, shapely.LineString()])
    flat = shapely.Polygon([(2100, 500), (2300, 500), (2200, 500)])
    world.blocks(
        [BLOCKS[0], flat, None, shapely.MultiPolygon([box(0, 1000, 600, 2000), box(400, 1000, 2000, 2000)])],
        [1, 2, 4, 8],
        "UUUU",
    )
    result = world.run()
    assert total(result, 240) == approx(1007)
    assert amounts(result, 100) == approx({(1, 1): 1, (3, 1): 2, (1, 2): 4, (2, 2): 4})
    assert warning_codes(result).count("features-without-geometry") == 2
    lost = {each.facts["key"]: each for each in found(result, "features-without-geometry")}
    assert (lost["[roads]"].facts["features"], lost["[roads]"].share) == (2, None)
    people = lost["[population]"]
    assert (people.facts["weight"], people.share, people.quantity) == (4, approx(4 / 15), "population")
    assert one_note(result, "geometry-collections-simplified").facts == {"key": "[roads]", "collections": 1}
    assert one_note(result, "polygons-repaired").facts == {"key": "[population]", "polygons": 2}
    assert one_note(result, "polygons-without-area").facts == {"key": "[population]", "polygons": 1}


def test_features_without_geometry_can_be_left_out_with_where(world):
    world.roads([ROAD, None, shapely.LineString()])["where"] = "NOT ST_IsEmpty(geometry)"
    result = world.run()
    assert total(result, 240) == approx(1000)
    assert not found(result, "features-without-geometry")


def test_a_file_far_from_the_counties_is_not_read(world):
    world.save("r1.shp", [ROAD], MTFCC=["S1100"])
    world.save("r2.shp", [line((9e5, 0), (9e5, 9))], MTFCC=["S1100"])
    world.config["roads"] = {"path": "r?.shp"}
    assert one_note(world.run(), "files-far-from-counties").facts == {"key": "[roads]", "files": 1}


def test_a_county_whose_features_differ_in_name_is_called_by_its_code(world):
    shapes = [*BLOCKS, box(0, 1000, 1000, 2000)]
    world.layer("counties", shapes, GEOID=["01003", "01001", "01003", "01001"], NAME=["B", "A", "C", "A"])
    counties = read_counties(CountiesConfig(path=world.folder / "counties.gpkg"), grid(), Journal())
    assert (list(counties.fips), list(counties.names)) == (["01001", "01003"], ["A", "01003"])
    assert shapely.area(counties.geometry) == approx([2e6, 2e6])


@pytest.mark.parametrize(
    "columns",
    [
        {"STATEFP": [1, 1], "COUNTYFP": [1.0, 1.0]},
        {"FIPS": [1001.0, 1001.0]},
        {"GEOID20": ["001001", "1001"]},
    ],
)
def test_a_county_is_the_union_of_its_features_under_any_spelling(world, columns):
    world.layer("counties", BLOCKS[:2], **columns)["select"] = [1]
    assert amounts(world.run(), 340) == approx({(1, 1): 1e6, (2, 1): 1e6})


@pytest.mark.parametrize(
    "columns",
    [
        {"GEOID10": [10010201001000]},
        {"GISJOIN": ["G01000100201001000"]},
        {"GEOID": [10010201001]},
        {"GEOID": ["01001020100"]},
        {"STATEFP20": ["01"], "COUNTYFP20": ["001"]},
    ],
)
def test_a_blocks_county_is_found_in_any_usual_column(world, columns):
    world.counties({"01001": BLOCKS[0]})
    world.blocks([box(0, 0, 2000, 1000)], [10], "U", **columns)
    assert total(world.run(), 100) == approx(10)


def test_a_zip_code_is_not_taken_for_a_county(world):
    world.blocks(BLOCKS[:1], [10], "U", GEOID20=["36067"])
    assert total(world.run(), 100) == approx(10)


@pytest.mark.parametrize(
    ("columns", "table"),
    [
        (
            {"GEOID20": KEYS},
            "GEO_ID,P1_001N\nGeography,!!Total:\n1000000US010010201001000,5\n1000000US010010201001002,7\n1000000US010010201009999,3\n",
        ),
        (
            {"GEOID10": KEYS},
            "STATE,COUNTY,TRACT,BLOCK,POP100\n1,1,20100,,15\n1,1,20100,1000,5\n1,1,20100,1002,7\n1,1,20100,9999,3\n",
        ),
        (
            {"STFID": ["x"] * 3, "GISJOIN": ["G01000100201101", "G01000100201102", "G01000100201103A"]},
            "GISJOIN,ET1001\nG01000100201101,5\nG01000100201103A,7\nG01000100201999,3\n",
        ),
    ],
    ids=["data.census.gov", "summary file", "NHGIS 1990"],
)
def test_a_block_table_may_omit_empty_blocks_and_its_orphans_are_reported(world, columns, table):
    (world.folder / "people.csv").write_text(table)
    world.layer("population", BLOCKS, **columns)["table"] = "people.csv"
    result = world.run()
    assert amounts(result, 100) == approx({(1, 1): 5, (3, 1): 7})
    facts = one_warning(result, "population-rows-without-polygon").facts
    assert (len(facts["keys"]), facts["people"]) == (1, 3)


def test_a_key_in_full_width_digits_is_not_taken_for_another_countys(world):
    wide = "".join(chr(ord(digit) + 0xFEE0) for digit in "010010001001001")
    (world.folder / "people.csv").write_text(f"GEOID,POP20\n010010001001000,5\n{wide},7\n", encoding="utf-8")
    world.layer("population", BLOCKS[:2], GEOID=["010010001001000", "010010001001001"])["table"] = (
        "people.csv"
    )
    facts = one_warning(world.run(), "population-rows-without-polygon").facts
    assert (len(facts["keys"]), facts["people"]) == (1, 7)


def test_an_nhgis_flag_in_the_table(world):
    (world.folder / "people.csv").write_text(
        "GISJOIN,URBRURALA,ET1001\nG01000100201101,1,5\nG01000100201103,2,7\n"
    )
    world.layer("population", BLOCKS, GISJOIN=[f"G0100010020110{n}" for n in "123"])["table"] = "people.csv"
    result = world.run()
    assert (amounts(result, 120), amounts(result, 130)) == ({(1, 1): 5}, {(3, 1): 7})


def test_points_from_a_table_with_decimal_commas(world):
    (world.folder / "p.csv").write_text("east;north;Pop;kind\n500,5;10;2,5;9\n1500;10;4;10\n2500;10;;1\n")
    world.config["population"] = {
        "path": "p.csv",
        "x": "east",
        "y": "north",
        "crs": PLANE,
        "where": "kind > 2",
    }
    assert amounts(world.run(), 100) == {(1, 1): 2.5, (2, 1): 4}


def no_crs(world):
    world.save("r.shp", [ROAD], MTFCC=["S1100"])
    (world.folder / "r.prj").unlink()
    world.config["roads"] = {"path": "r.shp"}


def cut_short(world):
    world.config["roads"] = {"path": world.save("r.shp", [ROAD] * 9, MTFCC=["S1100"] * 9)}
    (world.folder / "r.shp").write_bytes((world.folder / "r.shp").read_bytes()[:-50])


def garbage(name):
    def spoil(world):
        (world.folder / name).write_text("<html>Not found</html>")
        world.config["roads"] = {"path": name}

    return spoil


def empty_zip(world):
    zipfile.ZipFile(world.folder / "r.zip", "w").close()
    world.config["roads"] = {"path": "r.zip"}


def damaged_zip(world):
    world.save("r.shp", [ROAD], MTFCC=["S1100"])
    with zipfile.ZipFile(world.folder / "r.zip", "w") as archive:
        for part in world.folder.glob("r.[spd]??"):
            archive.write(part, part.name)
    (world.folder / "r.zip").write_bytes((world.folder / "r.zip").read_bytes().replace(b"S1100", b"S1200"))
    world.config["roads"] = {"path": "r.zip"}


def two_layers(world):
    import geopandas as gpd

    world.roads([ROAD])
    gpd.GeoDataFrame(geometry=[ROAD], crs=PLANE).to_file(world.folder / "roads.gpkg", layer="rails")


def one_file_without_people(world):
    world.save("b1.shp", BLOCKS[:1], POP20=[5])
    world.save("b2.shp", BLOCKS[1:2], HOUSING20=[5])
    world.config["population"] = {"path": "b?.shp"}


def planning_regions(world):
    world.counties({"09110": box(0, 0, 4000, 4000)})
    world.blocks(BLOCKS[:1], [5], "U", GEOID20=["090030201001000"])


def block_table(text):
    def spoil(world):
        (world.folder / "t.csv").write_text(text)
        world.layer("population", BLOCKS, GEOID20=KEYS)["table"] = "t.csv"

    return spoil


def inventory(row):
    def spoil(world):
        (world.folder / "i.csv").write_text(f"fips,scc,quantity,value,unit\n{row},tons/yr\n")
        world.config["inventory"] = {"path": "i.csv"}

    return spoil


MISTAKES = {
    "missing file": (
        lambda w: w.roads([ROAD]).update(path="rodas.gpkg"),
        "[roads] path",
        "rodas.gpkg",
        "'roads.gpkg'",
    ),
    "missing column": (
        lambda w: w.roads([ROAD]).update(class_field="MTFC"),
        "roads.gpkg",
        "'MTFC'",
        "'MTFCC'",
    ),
    "missing CRS": (no_crs, "r.shp", "no coordinate system", "[roads] crs"),
    "bad CRS": (lambda w: (no_crs(w), w.config["roads"].update(crs="NAD 38")), "r.shp", "'NAD 38'", "EPSG"),
    "metres called degrees": (
        lambda w: (no_crs(w), w.config["roads"].update(crs="EPSG:4269")),
        "r.shp",
        "1500",
        "longitude",
    ),
    "degrees called metres": (
        lambda w: w.roads([line((-84, 33), (-83, 34))], crs="EPSG:26916"),
        "roads.gpkg",
        "overlaps",
        "UTM",
    ),
    "counties off the grid": (
        lambda w: w.counties({"01001": box(9e3, 0, 1e4, 9)}),
        "counties.gpkg",
        "overlaps grid TOY",
    ),
    "blocks elsewhere": (
        lambda w: w.blocks([box(9e5, 0, 1e6, 9)], [5]),
        "population.gpkg",
        "overlaps the counties",
    ),
    "urban areas elsewhere": (
        lambda w: w.layer("urban", [box(9e5, 0, 1e6, 9)]),
        "urban.gpkg",
        "overlaps the counties",
    ),
    "not a number": (lambda w: w.roads([line((0, 0), (9, np.inf))]), "roads.gpkg", "not numbers"),
    "cut short": (cut_short, "r.shp", "cut short"),
    "not a layer": (garbage("r.gpkg"), "r.gpkg", "cannot be read"),
    "not a zip": (garbage("r.zip"), "r.zip", "zip file"),
    "not Parquet": (garbage("r.parquet"), "r.parquet", "GeoParquet"),
    "damaged zip": (damaged_zip, "r.zip", "r.dbf fails its checksum"),
    "threshold without counts": (
        lambda w: w.config.update(urban={"threshold": 0.6}),
        "`threshold`",
        "`rural`",
    ),
    "empty zip": (empty_zip, "r.zip", "0 map layers"),
    "two layers": (two_layers, "roads.gpkg", "[roads] layer", "rails"),
    "bad where": (lambda w: w.roads([ROAD]).update(where="ROUTE = 5"), "roads.gpkg", "ROUTE = 5", "MTFCC"),
    "empty where": (lambda w: w.roads([ROAD]).update(where="MTFCC = 'X'"), "roads.gpkg", "MTFCC = 'X'"),
    "polygons as roads": (lambda w: w.roads(BLOCKS), "roads.gpkg", "3 polygons", "lines"),
    "wrong class column": (lambda w: w.roads([ROAD], "Main St"), "roads.gpkg", "Main St", "class_field"),
    "old HPMS classes": (
        lambda w: w.roads([ROAD] * 2, [6, 14], field="F_SYSTEM"),
        "roads.gpkg",
        "'14'",
        "older HPMS",
    ),
    "unknown selection": (
        lambda w: w.config["counties"].update(select=["46113"]),
        "counties.gpkg",
        "46113",
        "46102",
    ),
    "bad county code": (
        lambda w: w.layer("counties", BLOCKS[:1], GEOID=[1001.5]),
        "counties.gpkg",
        "GEOID",
        "1001.5",
    ),
    "negative people": (
        lambda w: w.blocks(BLOCKS[:2], [5, -999]),
        "population.gpkg",
        "feature 2",
        "'POP20'",
        "-999",
    ),
    "blank people": (lambda w: w.blocks(BLOCKS[:2], [5, None]), "population.gpkg", "'POP20' is blank"),
    "negative weight": (lambda w: w.extra([ROAD], BERTHS=[-1]), "800.gpkg", "'BERTHS'", "-1"),
    "mixed dimensions": (lambda w: w.extra([ROAD, ROAD, BLOCKS[0]]), "800.gpkg", "1 polygons"),
    "blank flag": (
        lambda w: w.blocks(BLOCKS[:2], [5, 5], [None, ""]),
        "'UR20' is blank throughout",
        "[urban] path",
    ),
    "one blank flag": (lambda w: w.blocks(BLOCKS[:2], [5, 5], [None, "U"]), "'UR20' is blank for 1 blocks"),
    "odd flag": (lambda w: w.blocks(BLOCKS[:2], [5, 5], "UX"), "population.gpkg", "'UR20' is 'X'", "U or R"),
    "no people": (
        lambda w: w.blocks(BLOCKS[:1], [0], RURAL=[0]).update(rural="RURAL"),
        "'POP20' is zero",
        "urban source",
    ),
    "unfilled counts": (
        lambda w: w.blocks(BLOCKS[:1], [9], RURAL=[0], URBAN=[0]).update(rural="RURAL"),
        "both zero",
        "urban source",
    ),
    "too many rural": (
        lambda w: w.blocks(BLOCKS[:1], [5], RURAL=[6]).update(rural="RURAL"),
        "'RURAL' is '6",
        "more than",
    ),
    "one file without people": (one_file_without_people, "b2.shp", "'POP20'"),
    "blocks twice": (
        lambda w: w.blocks(BLOCKS * 2, [1, 2, 3] * 2),
        "population.gpkg",
        "3 blocks are listed twice",
    ),
    "points cannot draw a town": (
        lambda w: (w.roads([ROAD]), w.blocks([shapely.Point(1, 1)], [5], "U")),
        "points",
        "[urban] path",
    ),
    "planning regions": (planning_regions, "09003", "09110", "planning regions", "county = false"),
    "keys that match nothing": (
        block_table("GEOID,POP\n130010201001000,5\n"),
        "t.csv",
        "130010201001000",
        "table_key",
    ),
    "no rows": (block_table("GEOID,POP\n"), "t.csv", "no rows"),
    "words in a first count": (block_table("GEOID,POP\n010010201001000,about 5\n"), "t.csv", "'about 5'"),
    "rounded keys": (block_table("GEOID,POP\n1.00102E+13,5\n"), "t.csv", "1.00102E+13", "spreadsheet"),
    "unknown county": (inventory("01999,2201001110,NOX,5"), "i.csv", "01999", "unknown_counties"),
    "retired county": (inventory("51515,2201001110,NOX,5"), "i.csv", "51515", "51019"),
    "old Connecticut county": (inventory("09001,2201001110,NOX,5"), "i.csv", "09001", "planning regions"),
    "unknown SCC": (inventory("01001,2201001999,NOX,5"), "i.csv", "2201001999"),
    "negative tons": (inventory("01001,2201001110,NOX,-5"), "i.csv", "-5"),
    "kilometres for metres": (lambda w: w.config["grid"].update(cell_size=4), "cell_size = 4", "write 4000"),
    "too many cells": (
        lambda w: w.config.update(grid={"name": "36US1", "cell_size": 100}) or w.config.pop("counties"),
        "53,280 x 40,320",
        "limit",
    ),
    "circular donors": (
        lambda w: w.config.update(allocation={"donors": {"240": [256]}}),
        "240 cannot be gap-filled from 256",
    ),
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_mistake_gets_exit_2_and_a_message_that_names_it(world, capsys, mistake):
    spoil, *words = MISTAKES[mistake]
    spoil(world)
    for command in ("check", "run"):
        assert world.command(name=command) == 2
        message = capsys.readouterr().err.partition("Error: ")[2]
        assert [word for word in words if word not in message] == [], message
    assert not (world.folder / "out").exists()


def test_check_lists_every_problem_at_once(world, capsys):
    for name in ("missing CRS", "negative people", "urban areas elsewhere", "unknown SCC", "negative weight"):
        MISTAKES[name][0](world)
    assert world.command(name="check") == 2
    assert capsys.readouterr().err.count("Error: ") == 5


def test_check_writes_nothing(world, monkeypatch):
    monkeypatch.setenv("PIPELINE_CACHE", str(world.folder / "cache"))
    world.roads([ROAD])
    before = {world.path, *world.folder.iterdir()}
    assert world.command(name="check") == 0
    assert set(world.folder.iterdir()) == before


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ("layers.features.MAX_VERTICES", "Simplify it"),
        ("surrogates.read_geography.MAX_COUNTY_VERTICES", "County 01001"),
    ],
)
def test_vertex_limits(world, monkeypatch, capsys, limit, words):
    monkeypatch.setattr(f"pipeline.{limit}", 50)
    world.roads([ROAD.segmentize(10)])
    assert world.command() == 2
    assert words in capsys.readouterr().err
