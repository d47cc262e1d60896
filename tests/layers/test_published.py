"""Layers as agencies and their programs write them."""

import gzip
import json
import shutil
import sqlite3
import struct
import zipfile
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio.raw
import pytest
import shapely
from pytest import approx

from pipeline import api
from pipeline.config.base import Layer
from pipeline.errors import InputError
from pipeline.files.table import read_table
from pipeline.journal import Journal
from pipeline.layers.formats import open_layer, read_layer
from pipeline.layers.where import select_rows
from tests.diagnosed import found, one_note, one_warning, warning_codes
from tests.toy import PLANE, World, amounts, line, total

ROAD = line((500, 500), (1500, 500))


@pytest.fixture
def world(tmp_path):
    return World(tmp_path / "w")


@pytest.fixture
def fault(shared):
    return lambda case: api.run(shared / "faults/layers" / case / "c.toml")


def read(path, key="[links]", journal=None, **settings):
    return read_layer(Layer(path=path, **settings), key, journal or Journal())


def saved(path, shapes=None, **columns):
    shapes = shapes or [ROAD] * len(next(iter(columns.values())))
    gpd.GeoDataFrame(columns, geometry=shapes, crs="EPSG:5070").to_file(path)
    return path


def patch(path, old, new):
    data = path.read_bytes()
    assert old in data and len(old) == len(new)
    path.write_bytes(data.replace(old, new))


def zipped(path, *files):
    with zipfile.ZipFile(path, "w") as archive:
        for file in files:
            archive.write(file, file.relative_to(path.parent))
    return path


@pytest.mark.parametrize(
    ("case", "quantity", "value"),
    [
        ("domain-from-0", "NOX", "24.19"),
        ("id-column", "VMT", "0.368"),
        ("twin-columns", "VMT", "0.368"),
        ("letter-case", "NOX", "50.8"),
    ],
)
def test_known_totals(fault, case, quantity, value):
    ledger = fault(case).ledger
    amount = ledger["input"][ledger["quantity"] == quantity].sum() / (1e6 if quantity == "VMT" else 1)
    assert f"{amount:.{len(value.split('.')[1])}f}" == value


def test_known_surrogates(fault, shared):
    def rows(result, code):
        return result.surrogate_table[result.surrogate_table["code"] == code]

    assert sorted(rows(fault("domain-from-1"), 240)["fraction"]) == approx([1 / 3, 2 / 3], abs=1e-4)
    assert sorted(rows(fault("curves"), 240)["numerator"]) == approx([800, 300 * np.pi], rel=1e-5)
    result = fault("latin1-names")
    assert list(rows(result, 340)["fraction"]) == approx([0.5, 0.5], abs=1e-4)
    assert "Doña Ana" in set(read(shared / "faults/layers/latin1-names/cty.shp")["NAME10"])
    assert one_warning(fault("first-page-only"), "arcgis-pages-missing")


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("where-misspelt", "no column 'AADT_2020'. Did you mean 'AADT'"),
        ("where-misspelt-roads", "no column 'RAMP'"),
        ("where-misspelt-two-way", "no column 'FACILITY_TYP'. Did you mean 'FACILITY_TYPE'"),
    ],
)
def test_known_refusals(fault, case, words):
    with pytest.raises(InputError, match=words):
        fault(case)


def test_text_is_compared_as_numbers(shared):
    path = shared / "faults/layers/where-text-number/links.gpkg"
    listed = read(path)["TXT"]
    over = [text for text in listed if int(text) > 100000]
    assert list(read(path, where="TXT > 100000")["TXT"]) == over and "9000" in set(listed) - set(over)


def test_a_domain_gives_codes_even_for_blanks_and_codes_that_it_lacks(tmp_path):
    path = saved(tmp_path / "r.gpkg", F=pd.array([1, 7, None, 2], "Int32"))
    with closing(sqlite3.connect(path)) as base:
        base.executescript("""
            CREATE TABLE gpkg_data_columns (table_name, column_name, name, title, description, mime_type, constraint_name);
            CREATE TABLE gpkg_data_column_constraints
                (constraint_name, constraint_type, value, min, min_is_inclusive, max, max_is_inclusive, description);
            INSERT INTO gpkg_data_columns (table_name, column_name, constraint_name) VALUES ('r', 'F', 'd');
            INSERT INTO gpkg_data_column_constraints (constraint_name, constraint_type, value, description)
                VALUES ('d', 'enum', '1', 'Interstate'), ('d', 'enum', '2', 'Freeway');
        """)  # fmt: skip  # noqa: E501
    assert "dictionary" in str(pyogrio.read_arrow(path)[1].schema)
    assert list(read(path)["F"]) == approx([1, 7, np.nan, 2], nan_ok=True)
    assert list(read(path, where="F > 1")["fid"]) == [2, 4]
    for where, ids in {"F = 'Freeway'": [4], "F NOT LIKE 'Inter%'": [2, 4], "F = '1'": [1]}.items():
        assert list(read(path, where=where)["fid"]) == ids
        assert list(np.flatnonzero(select_rows(read(path), where, "where")) + 1) == ids


def collection(*properties, **more):
    shape = {"type": "LineString", "coordinates": [[-84, 33], [-84.1, 33]]}
    features = [{"type": "Feature", "properties": each, "geometry": shape} for each in properties]
    return json.dumps({"type": "FeatureCollection", "features": features, **more})


@pytest.mark.parametrize("name", ["id", "ID", "OBJECTID", "fid", "OGC_FID", "wkb_geometry"])
def test_a_property_may_have_a_name_that_gdal_uses(tmp_path, name):
    (path := tmp_path / "r.geojson").write_text(
        collection(*({name: n, "V": v} for v, n in enumerate([7, 3, 7])))
    )
    assert read(path)[[name, "V"]].to_numpy().tolist() == [[7, 0], [3, 1], [7, 2]]
    assert list(read(path, where=f"{name} = 7")["V"]) == [0, 2]


def test_a_property_of_mixed_types_and_one_called_geometry(tmp_path):
    (path := tmp_path / "r.json").write_text(
        collection({"R": 1, "geometry": "x"}, {"R": "I-75"}, {"R": None})
    )
    assert list(read(path, where="R = 1 OR R = 'I-75'")["R"]) == ["1", "I-75"]


def test_a_geodatabases_objectid_is_a_column(tmp_path):
    gpd.GeoDataFrame({"V": [5.0, 6.0]}, geometry=[ROAD] * 2, crs=5070).to_file(
        tmp_path / "r.gdb", driver="OpenFileGDB"
    )
    assert read(tmp_path / "r.gdb", where="objectid = 2 AND FID = 2")[
        ["OBJECTID", "V"]
    ].to_numpy().tolist() == [[2, 6]]


def test_twin_columns_are_refused_only_when_needed_and_can_be_told_apart(world):
    world.save("r.shp", [ROAD], CLASS_1=["S1100"], CLASS_2=["S1400"], MTFCC=["S1200"])
    patch(world.folder / "r.dbf", b"CLASS_2", b"CLASS_1")
    world.config["roads"] = {"path": "r.shp"}
    result = world.run()
    assert total(result, 240) == approx(1000)
    assert one_note(result, "repeated-column-name").facts["called"] == [
        "CLASS_1 (column 1)",
        "CLASS_1 (column 2)",
    ]
    world.config["roads"]["class_field"] = "class_1"
    with pytest.raises(InputError, match=r"more than one column is named 'class_1'.*'CLASS_1 \(column 2\)'"):
        world.run()
    assert len(read(world.folder / "r.shp", where="\"CLASS_1 (column 2)\" = 'S1400'")) == 1


def test_columns_that_differ_only_in_case_stay_apart(tmp_path):
    (path := tmp_path / "r.geojson").write_text(collection({"aadt": 1, "AADT": 2}))
    (source,) = open_layer(Layer(path=path), "[counts]", Journal())
    assert [next(source.batches([name])).rows[name].item() for name in ("aadt", "AADT")] == [1, 2]


@pytest.mark.parametrize("cpg", [None, "UTF-8", "1252", "ISO-8859-1"])
def test_legacy_text_in_names_and_values(tmp_path, cpg):
    path = saved(tmp_path / "r.shp", AxO=["Doxa Ana", "Taos"])
    patch(tmp_path / "r.dbf", b"Doxa", b"Do\xf1a")
    patch(tmp_path / "r.dbf", b"AxO", b"A\xd1O")
    (tmp_path / "r.cpg").write_text(cpg) if cpg else (tmp_path / "r.cpg").unlink()
    assert list(read(path, where="año = 'DOÑA ANA'")["AÑO"]) == ["Doña Ana"]
    assert list(read_table(tmp_path / "r.dbf", Journal()).text("AÑO")) == ["Doña Ana", "Taos"]


def test_utf8_with_no_cpg(tmp_path):
    path = saved(tmp_path / "r.shp", AÑO=["Doña Ana"])
    (tmp_path / "r.cpg").unlink()
    assert list(read(path)["AÑO"]) == ["Doña Ana"]


def test_files_of_one_layer_agree_on_names_and_types(tmp_path):
    (tmp_path / "a.geojson").write_text(collection({"Lanes": None, "AADT": 1}))
    (tmp_path / "b.geojson").write_text(collection({"LANES": 3, "aadt": 2, "toll": 1}))
    frame = read(tmp_path / "*.geojson", journal=(journal := Journal()))
    assert list(frame["AADT"]) == [1, 2] and frame["Lanes"].dtype == float and frame["Lanes"][1] == 3
    assert one_note(journal, "columns-in-some-files-only").facts["columns"] == ["toll"]


def test_a_round_county_and_a_bent_road(world):
    circle = struct.pack("<BII6d", 1, 8, 3, 1000, 2000, 3000, 2000, 1000, 2000)
    surface = struct.pack("<BIIBII", 1, 12, 1, 1, 10, 1) + circle
    shapes = np.array([surface], dtype=object)
    options = {"geometry_type": "Unknown", "crs": PLANE}
    pyogrio.raw.write(
        world.folder / "c.gpkg", shapes, [np.array(["01001"], dtype=object)], ["GEOID"], **options
    )
    (world.folder / "r.csv").write_text(
        'MTFCC,WKT\nS1100,"COMPOUNDCURVE ((1500 1900, 1500 2000), CIRCULARSTRING (1500 2000, 2000 2500, 2500 2000))"\n'
    )
    world.config |= {"counties": {"path": "c.gpkg"}, "roads": {"path": "r.csv", "crs": PLANE}}
    result = world.run()
    assert (total(result, 340), total(result, 240)) == approx((np.pi * 1e6, 100 + np.pi * 500), rel=1e-5)


def esri(*values, **more):
    features = [{"attributes": {"V": v}, "geometry": {"paths": [[[-84, 33], [-84.1, 33]]]}} for v in values]
    head = {"geometryType": "esriGeometryPolyline", "spatialReference": {"wkid": 4326}}
    fields = [{"name": "V", "type": "esriFieldTypeInteger"}]
    return json.dumps({**head, "fields": fields, **more, "features": features})


PAGES = {
    "Esri JSON": lambda values, more: esri(*values, exceededTransferLimit=more),
    "ArcGIS Online": lambda v, more: collection(*({"V": n} for n in v), **{"exceededTransferLimit": more}),
}


@pytest.mark.parametrize("suffix", [".json", ".json.gz"])
@pytest.mark.parametrize("page", PAGES.values(), ids=PAGES)
def test_only_a_set_of_pages_with_no_last_one_warns(tmp_path, page, suffix):
    def add(number, values, more):
        data = page(values, more).encode()
        (tmp_path / f"p{number}{suffix}").write_bytes(gzip.compress(data) if "gz" in suffix else data)
        return sorted(read(tmp_path / "p*", journal=(journal := Journal()))["V"]), journal

    add(8, [1, 2], True)
    values, journal = add(9, [3, 4], True)
    assert (values, warning_codes(journal)) == ([1, 2, 3, 4], ["arcgis-pages-missing"])
    facts = one_warning(journal, "arcgis-pages-missing").facts
    assert (facts["file"], facts["features"]) == (f"p9{suffix}", 4)
    for last_page in ([], [5]):
        values, journal = add(10, last_page, False)
        assert (values, warning_codes(journal)) == ([1, 2, 3, 4, *last_page], [])
        assert len(one_note(journal, "arcgis-pages-joined").facts["files"]) == 3


def test_pages_that_overlap_warn(tmp_path):
    for name, ids, more in (("p1.json", [1, 2, 3], True), ("p2.json", [2, 3, 4], False)):
        (tmp_path / name).write_text(esri(*ids, exceededTransferLimit=more).replace('"V"', '"OBJECTID"'))
    read(tmp_path / "p*", journal=(journal := Journal()))
    assert one_warning(journal, "arcgis-pages-overlap").facts["repeats"] == 2


def test_esri_curves_are_not_dropped(tmp_path):
    (tmp_path / "r.json").write_text(esri(1, 2).replace('"paths"', '"curvePaths"', 1))
    with pytest.raises(InputError, match="returnTrueCurves=false"):
        read(tmp_path / "r.json")


def test_a_where_that_leaves_nothing_is_not_blamed_on_the_crs(world):
    world.roads([ROAD])
    world.config["roads"]["where"] = "1 = 2"
    with pytest.raises(InputError, match="leaves no feature"):
        world.run()


def test_gdals_own_remarks_are_passed_on(tmp_path):
    path = saved(tmp_path / "r.gpkg", V=[1])
    with closing(sqlite3.connect(path)) as base:
        base.executescript("PRAGMA application_id = 7")
    read(path, journal=(journal := Journal()))
    facts = one_note(journal, "gdal-message").facts
    assert facts["file"] == "r.gpkg" and "application_id" in facts["text"]


def test_a_servers_error_is_quoted(tmp_path):
    (tmp_path / "r.json").write_text('{"error":{"code":499,"message":"Token Required","details":[]}}')
    with pytest.raises(InputError, match="Token Required"):
        read(tmp_path / "r.json")


@pytest.mark.parametrize("name", ["r.geojson", "r.gpkg", "r.fgb"])
def test_gzip(tmp_path, name):
    data = gzip.compress(saved(tmp_path / name, V=[4]).read_bytes())
    (path := tmp_path / f"{name}.gz").write_bytes(data)
    assert list(read(path, journal=(journal := Journal()))["V"]) == [4] and not journal.notes
    path.write_bytes(data[:-9])
    with pytest.raises(InputError, match="not a whole gzip file"):
        read(path)


def test_gzip_has_a_limit(tmp_path, monkeypatch):
    (path := tmp_path / "t.csv.gz").write_bytes(gzip.compress(b"a,b\n" + b"1,2\n" * 50))
    assert read_table(path, Journal()).numbers("b").sum() == 100
    monkeypatch.setattr("pipeline.files.archive.MAX_GUNZIPPED_BYTES", 100)
    with pytest.raises(InputError, match="more than the limit"):
        read_table(path, Journal())


@pytest.mark.parametrize("encoding", ["utf-16", "utf-8-sig", "cp1252"])
def test_geojson_as_windows_saves_it(tmp_path, encoding):
    (path := tmp_path / "r.geojson").write_text(
        collection({"N": "Doxa"}, name="Doxa").replace("x", "ñ"), encoding=encoding
    )
    assert list(read(path)["N"]) == ["Doña"]
    path.write_text(collection(*[{"N": "a"}] * 9, {"N": "Doxa"}).replace("x", "ñ"), encoding=encoding)
    assert read(path)["N"][9] == "Doña"


def test_a_dbf_as_a_block_table_and_as_points(world):
    keys = ["010010201001000", "010010201001001"]
    world.save(
        "t.shp", [ROAD] * 2, GEOID=[int(key) for key in keys], POP=[5, 7], X=[500.5, 2500], Y=[1.125, 9]
    )
    dbf = shutil.copy(world.folder / "t.dbf", world.folder / "people.DBF")
    blocks = [shapely.box(0, 0, 1000, 1000), shapely.box(1000, 0, 2000, 1000)]
    world.layer("population", blocks, GEOID20=keys)["table"] = dbf.name
    assert amounts(world.run(), 100) == approx({(1, 1): 5, (2, 1): 7})
    world.config["population"] = {"path": dbf.name, "crs": PLANE}
    assert amounts(world.run(), 100) == approx({(1, 1): 5, (3, 1): 7})
    dbf.write_bytes(dbf.read_bytes()[:-20])
    with pytest.raises(InputError, match="cut short"):
        world.run()


@pytest.mark.parametrize(
    ("cell", "crs"),
    [
        ("MULTILINESTRING ((-84 33, -83 33))", 4269),
        ("SRID=5070;LINESTRING Z (-84 33 0, -83 33 0)", 5070),
        (
            shapely.to_wkb(shapely.set_srid(line((-84, 33), (-83, 33)), 3857), hex=True, include_srid=True),
            3857,
        ),
    ],
)
def test_shapes_in_a_csv(tmp_path, cell, crs):
    (path := tmp_path / "r.csv").write_text(
        f'Line,AADT,FIPS,X,Y\n"{cell}","12,500.5",01001,1,1\n,3,01003,1,1\n'
    )
    frame = read(path, journal=(journal := Journal()))
    assert bool(found(journal, "coordinates-assumed-degrees")) == (crs == 4269)
    assert frame.crs.to_epsg() == crs and frame.geometry[0].length == 1 and frame.geometry[1] is None
    assert list(frame["AADT"]) == [12500.5, 3] and list(frame["FIPS"]) == ["01001", "01003"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('V,WKT\n1,"LINESTRING (0 0, 1 1)"\n2,"LINESTRING (0 0, 1"\n', "line 3, column 'WKT'.*not whole WKT"),
        ('V,WKT\n1,"CIRCULARSTRING (0 0, 1"\n', "line 2, column 'WKT'.*not whole WKT"),
        ('V,WKT\n1,"LINESTRING (0 0, 900 1)"\n', "no coordinate system"),
        ("V,W\n1,2\n", "no column of shapes"),
    ],
)
def test_a_csv_without_sound_shapes_is_refused(tmp_path, text, words):
    (tmp_path / "r.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        read(tmp_path / "r.csv")


def test_null_among_a_csvs_numbers_is_missing(tmp_path):
    (tmp_path / "r.csv").write_text("V,WKT\n7,POINT (0 0)\nNULL,POINT (1 1)\n")
    assert list(read(tmp_path / "r.csv", where="V > 1")["V"]) == [7]


@pytest.mark.parametrize("zip_it", [False, True])
def test_a_stale_index_loses_nothing(world, zip_it):
    far = line((9e5, 9e5), (9e5, 9.1e5))
    path = world.folder / "r.shp"
    gpd.GeoDataFrame({"MTFCC": ["S1100"] * 40}, geometry=[far] * 40, crs=PLANE).to_file(
        path, SPATIAL_INDEX="YES"
    )
    index = path.with_suffix(".qix").read_bytes()
    world.save("r.shp", [far] * 39 + [ROAD], MTFCC=["S1100"] * 40)
    path.with_suffix(".qix").write_bytes(index)
    assert pyogrio.read_dataframe(path, bbox=(0, 0, 4000, 4000)).empty
    world.config["roads"] = {
        "path": zipped(world.folder / "z.zip", *world.folder.glob("r.*")) if zip_it else path
    }
    world.config["roads"]["path"] = world.config["roads"]["path"].name
    assert total(world.run(), 240) == approx(1000)


def test_sound_files_whose_stated_count_is_too_high(tmp_path):
    saved(tmp_path / "r.shp", V=["a", "b"])
    patch(tmp_path / "r.dbf", b"\r a", b"\r*a")  # deleted, as an editor leaves it
    assert list(read(zipped(tmp_path / "z.zip", *tmp_path.glob("r.*")))["V"]) == ["b"]
    with closing(sqlite3.connect(saved(tmp_path / "g.gpkg", V=["a"]))) as base:
        base.executescript("UPDATE gpkg_ogr_contents SET feature_count = 5")
    assert list(read(tmp_path / "g.gpkg")["V"]) == ["a"]


def test_the_layer_is_the_only_one_of_the_right_shape(tmp_path):
    saved(tmp_path / "streets.shp", V=[1])
    saved(tmp_path / "zones.shp", [shapely.box(0, 0, 1, 1)], V=[2])
    path = zipped(tmp_path / "z.zip", *tmp_path.glob("*.*"))
    assert [read(path, key)["V"].item() for key in ("[roads]", "[counties]")] == [1, 2]
    assert read(path, layer="ZONES")["V"].item() == 2
    with pytest.raises(InputError, match=r"several layers.*streets, zones"):
        read(path, "[population]")


def test_openstreetmap_and_aequilibrae(shared, tmp_path):
    (path := tmp_path / "map.osm").write_text("""<?xml version="1.0"?><osm version="0.6">
        <node id="1" lat="33" lon="-84"/><node id="2" lat="33.1" lon="-84"/>
        <way id="9"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/><tag k="turn:lanes" v="left"/>
        <tag k="lanes" v="3"/><tag k="maxspeed" v="35 mph"/><tag k="junction" v="roundabout"/></way></osm>""")
    row = read(path, where="oneway IS NULL").iloc[0]
    assert list(row[["highway", "lanes", "maxspeed", "junction"]]) == ["primary", "3", "35 mph", "roundabout"]
    street = read(shared / "data/networks/Helsinki.osm.pbf", "[roads]", where="osm_id = 4236349").iloc[0]
    assert list(street[["name", "oneway", "lanes", "maxspeed"]]) == ["Erottajankatu", "yes", "2", "30"]
    links = read(shared / "data/networks/nauru.zip", where="direction = 0")
    assert len(links) == 1369 and "Island Ring Road" in set(links["name"])


def test_where_can_ask_about_ids_and_shapes(tmp_path):
    path = saved(tmp_path / "r.gpkg", [ROAD, shapely.box(0, 0, 2, 2), None], V=[1, 2, 3])
    for where, values in {
        "OGR_GEOMETRY = 'LINESTRING'": [1],
        "OGR_GEOM_AREA > 3": [2],
        "ST_Length(geom) = 1000 AND ST_MaxX(geom) = 1500": [1],
        "geom IS NOT NULL AND rowid > 1": [2],
    }.items():
        assert list(read(path, where=where)["V"]) == values


def test_a_column_is_judged_by_all_its_batches(tmp_path, monkeypatch):
    monkeypatch.setattr("pipeline.layers.sources.Source.batch_rows", 1)
    path = saved(tmp_path / "r.gpkg", F=["N/A", "1", None], NAME=["Main", "Elm", "Oak"])
    journal = Journal()
    assert list(read(path, journal=journal, where="F = 1")["NAME"]) == ["Elm"]
    facts = one_note(journal, "where-drops-missing-values").facts
    assert (facts["rows"], facts["columns"]) == (1, ["F"])
    with pytest.raises(InputError, match="column 'NAME' holds only text"):
        read(path, where="NAME <> 1")


def test_each_column_is_recorded_with_a_few_values(world):
    world.blocks([shapely.box(0, 0, 9, 9), shapely.box(9, 0, 19, 9)], [5, 7], "UU")
    readings = world.run().journal.readings
    assert readings["[counties] counties.gpkg", "id"][2:] == ("column GEOID", "01001")
    assert readings["[population] population.gpkg", "value"][2:] == ("column POP20", "5, 7")
    assert "cut by the county layer" in readings["[population] population.gpkg", "county"].origin
    assert readings["[population] population.gpkg", "coordinate system"].examples.startswith("Lambert Conic")
    world.layer("population", [shapely.box(0, 0, 9, 9)], POP20=[5], GEOID20=["010010201001000"])
    county = world.run().journal.readings["[population] population.gpkg", "county"]
    assert county[2:] == ("column GEOID20", "01001")


@pytest.mark.parametrize("name", ["r.shp", "r.dbf", "r.gpkg", "r.geojson", "r.fgb", "r.parquet"])
def test_damage_never_gives_a_traceback(world, name):
    path = world.folder / world.save(name.replace("dbf", "shp"), [ROAD] * 3, MTFCC=["S1100"] * 3)
    whole, random, refused = (world.folder / name).read_bytes(), np.random.default_rng(5), 0
    for turn in range(8):
        data = np.frombuffer(whole, np.uint8).copy()
        data[random.integers(len(data), size=4)] = random.integers(256, size=4)
        (world.folder / name).write_bytes(data[: None if turn % 2 else len(data) * turn // 8].tobytes())
        try:
            read(path)
        except InputError as error:
            refused += name[:2] in str(error)
    assert refused >= 3


def test_a_scenario_may_name_a_domains_description(shared, tmp_path):
    folder = shutil.copytree(
        shared / "faults/layers/domain-from-0", tmp_path / "case", copy_function=shutil.copyfile
    )
    with (folder / "c.toml").open("a") as config:
        config.write(
            """\n[[scenario]]\nname = "s"\nstrategy = "add_general_lane"\nwhere = "AREA_TYPE = 'Rural'"\n"""
        )
    assert set(api.run(folder / "c.toml").links.changes["link_id"]) == {"2"}
