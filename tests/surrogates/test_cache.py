"""Each thing that decides a county's weights is in the cache's key.

Every test fills the cache, changes that one thing and nothing else, and expects the hand-computed answer.
"""

import sys
from contextlib import contextmanager
from subprocess import PIPE, Popen

import geopandas as gpd
import pytest
from pyproj import CRS
from pytest import approx
from shapely import box

from pipeline.journal import Journal
from tests.diagnosed import one_note, one_warning
from tests.toy import PLANE, World, amounts, line, total

ROAD = line((0, 500), (900, 500))
EDITOR = """
import sqlite3, sys
database = sqlite3.connect(sys.argv[1], isolation_level=None)
for name in ("ST_IsEmpty", "ST_MinX", "ST_MaxX", "ST_MinY", "ST_MaxY"):  # named in GDAL's triggers
    database.create_function(name, 1, lambda _: 0)
for statement in sys.stdin:
    database.execute(statement).fetchall()
    print("done")
"""


@pytest.fixture
def world(tmp_path):
    world = World(tmp_path / "study")
    world.layer_format = "gpkg"
    world.config["cache"] = {"dir": "cache"}
    return world


def read_no_layer(result):
    return not one_note(result, "geometry-from-cache").facts["layers_were_read"]


def cached(world):
    """A run that came from the cache, without which a later change would prove nothing."""
    world.run()
    result = world.run()
    assert read_no_layer(result)
    return result


@contextmanager
def open_in_qgis(path):
    """Yields a function that saves an edit as QGIS does: in the -wal file, with the GeoPackage untouched."""
    # SQLite's locks hold only against other processes.
    with Popen([sys.executable, "-uc", EDITOR, path], stdin=PIPE, stdout=PIPE, text=True) as editor:

        def run(statement):
            print(statement, file=editor.stdin, flush=True)
            assert editor.stdout.readline() == "done\n"

        def save(statement):
            run(statement)
            assert path.read_bytes() == untouched

        run("PRAGMA journal_mode = WAL")
        run("SELECT * FROM roads")
        untouched = path.read_bytes()
        yield save


def test_the_prj_of_a_shapefile(world):
    world.config["roads"] = {"path": world.save("roads.shp", [ROAD], MTFCC=["S1100"])}
    assert amounts(cached(world), 240) == approx({(1, 1): 900})
    (world.folder / "roads.prj").write_text(CRS(f"{PLANE} +y_0=-2000").to_wkt("WKT1_ESRI"))
    assert amounts(world.run(), 240) == approx({(1, 3): 900})


def test_the_spatial_index_of_a_shapefile(world):
    """GDAL trusts an index that was made before a road was moved. Deleting it must bring the road back."""
    far = [line((500_000 + n, 0), (500_900 + n, 0)) for n in range(40)]
    before = gpd.GeoDataFrame(geometry=[ROAD, *far, far[0]], crs=PLANE)
    before.to_file(world.folder / "before.shp", SPATIAL_INDEX="YES")
    roads = [ROAD, *far, line((0, 1500), (400, 1500))]
    world.config["roads"] = {"path": world.save("roads.shp", roads, MTFCC=["S1100"] * len(roads))}
    index = (world.folder / "before.qix").rename(world.folder / "roads.qix")
    cached(world)
    index.unlink()
    assert total(world.run(), 240) == approx(1300)


@pytest.mark.parametrize("named", ["roads.gpkg", "link.gpkg", "link-to-link.gpkg", "folder/roads.gpkg"])
def test_the_wal_of_a_geopackage_however_it_is_linked(world, tmp_path, named):
    world.roads([ROAD, line((0, 1500), (400, 1500))], ["S1100", "S1400"])["path"] = named
    real = world.folder / "roads.gpkg"
    if named != real.name:
        real = real.rename(tmp_path / "roads.gpkg")
        (world.folder / "link.gpkg").symlink_to("../roads.gpkg")
        (world.folder / "link-to-link.gpkg").symlink_to("link.gpkg")
        (world.folder / "folder").symlink_to(tmp_path)
    with open_in_qgis(real) as save:
        assert total(cached(world), 240) == approx(900)
        save("UPDATE roads SET MTFCC = 'S1100'")
        assert total(world.run(), 240) == approx(1300)
        save("UPDATE roads SET MTFCC = 'S1400' WHERE fid = 1")
        assert total(world.run(), 240) == approx(400)


def test_the_population_table(world):
    table = world.folder / "people.csv"
    table.write_text("GEOID,POP20\n010010001001000,5\n")
    world.layer("population", [box(0, 0, 1000, 1000)], GEOID=["010010001001000"])["table"] = table.name
    assert total(cached(world), 100) == 5
    table.write_text("GEOID,POP20\n010010001001000,8\n")
    assert total(world.run(), 100) == 8


def test_the_kinds_of_road_that_the_methods_need(world):
    world.roads([ROAD, line((0, 1500), (400, 1500))], [1, 7], field="F_SYSTEM")
    world.blocks([box(0, 0, 4000, 4000)], [10], "U")
    world.inventory(("01001", "Urban Local", 5))
    cached(world)  # `revised` reads no local road
    world.config["allocation"] = {"methods": ["facility"]}
    assert amounts(world.run(), 272) == approx({(1, 2): 400})


def test_a_file_that_changed_since_a_run_with_the_same_journal(world):
    journal = Journal()
    world.roads([ROAD])
    assert total(world.run(journal=journal), 240) == approx(900)
    world.roads([line((0, 500), (300, 500))])
    assert total(world.run(journal=journal), 240) == approx(300)


def test_a_folder_of_parquet_files_that_links_to_another(world):
    for name in ("real", "roads.parquet"):
        (world.folder / name).mkdir()
    (world.folder / "roads.parquet" / "part").symlink_to("../real")
    world.config["roads"] = {"path": "roads.parquet"}
    world.save("real/a.parquet", [ROAD], MTFCC=["S1100"])
    assert total(cached(world), 240) == approx(900)
    world.save("real/a.parquet", [line((0, 500), (300, 500))], MTFCC=["S1100"])
    assert total(world.run(), 240) == approx(300)


def test_a_warning_is_kept_even_if_the_journal_had_heard_it_at_another_cell_size(world):
    world.blocks([box(0, 0, 1000, 1000), None], [10, 900], "UU")
    journal = Journal()  # as `evaluate` has one for all its sizes
    world.run(journal=journal)
    world.config["grid"]["cell_size"] = 500
    world.run(journal=journal)
    later = world.run().journal
    assert read_no_layer(later)
    first = one_warning(journal, "features-without-geometry")
    assert first.facts["weight"] == 900
    assert one_warning(later, "features-without-geometry") == first
