import numpy as np
import pytest
import shapely
from pyproj import CRS
from pytest import approx

from pipeline.geometry.grid import Grid, Projection
from pipeline.geometry.project import to_grid
from pipeline.grids.griddesc import find_grid
from pipeline.journal import Journal
from tests.toy import PLANE, World, amounts, line

RADIUS_M = 6_370_000


def projected(x, y, crs="EPSG:4269", grid=None):
    grid = grid or find_grid("36US1", None, Journal())
    return shapely.get_coordinates(to_grid(np.array([shapely.Point(x, y)]), crs, grid))[0]


@pytest.mark.parametrize("crs", ["EPSG:4269", "EPSG:4326", "EPSG:4979", "OGC:CRS84"])
def test_new_york_lies_on_the_sphere_with_no_datum_shift(crs):
    assert projected(-74, 40.7, crs) == approx([1908229.8, 320191.2], abs=0.05)


def test_a_datum_shift_written_on_a_sphere_is_not_applied():
    assert projected(1908229.8, 320191.2, PLANE + " +towgs84=0,0,0") == approx(
        [1908229.8, 320191.2], abs=1e-6
    )


@pytest.mark.parametrize("crs", ["EPSG:2263", "EPSG:3857", "EPSG:5070"])
def test_projected_files_land_where_their_degrees_would(crs):
    from pyproj import Transformer

    x, y = Transformer.from_crs(CRS(crs).geodetic_crs, crs, always_xy=True).transform(-74, 40.7)
    assert projected(x, y, crs) == approx([1908229.8, 320191.2], abs=0.05)


def test_nad27_is_brought_to_nad83_first():
    # The datums are about 36 m apart in New York, give or take the transform's stated 14 m.
    assert 22 < np.hypot(*(projected(-74, 40.7, "EPSG:4267") - projected(-74, 40.7))) < 50


def polar_by_hand():
    radius_m = RADIUS_M * (1 + np.sin(np.radians(60))) * np.tan(np.radians(45 - 40 / 2))
    return radius_m * np.sin(np.radians(20)), -radius_m * np.cos(np.radians(20))


@pytest.mark.parametrize(
    ("projection", "expected"),
    [
        (Projection("P", 6, 1, 60, -98, -98, 90), polar_by_hand()),
        (
            Projection("M", 7, 60, 0, -98, -98, 0),
            RADIUS_M / 2 * np.array([np.radians(20), np.log(np.tan(np.radians(65)))]),
        ),
        (Projection("U", 5, 18), (243_900.35, 4_432_069.06)),  # 3 degrees west of the zone's meridian
        (Projection("L", 1), (-78, 40)),
    ],
    ids=["polar", "Mercator", "UTM", "lat-lon"],
)
def test_other_projections(projection, expected):
    assert projected(-78, 40, grid=Grid("G", projection, -100, 0, 1, 1, 50, 50)) == approx(expected, abs=0.01)


def test_a_long_segment_follows_its_parallel():
    grid = find_grid("36US1", None, Journal())
    road = to_grid(np.array([line((-102, 45), (-92, 45))]), "EPSG:4269", grid)[0]
    assert road.distance(shapely.Point(projected(-97, 45))) < 0.05  # the chord passes 11 km away
    assert road.length == approx(RADIUS_M * np.radians(10) * np.cos(np.radians(45)), rel=1e-8)


def test_a_run_on_a_lat_lon_grid(tmp_path):
    world = World(tmp_path)
    world.grid("1 0 0 0 0 0", "-170 0 5 10 4 2")
    world.counties({"15001": shapely.box(-159, 11, -158, 12)}, "EPSG:4269")
    zone_m2 = RADIUS_M**2 * np.radians(1) * (np.sin(np.radians(12)) - np.sin(np.radians(11)))
    assert amounts(world.run(), 340, "15001") == approx({(3, 2): zone_m2})


def test_a_nest_covers_the_parent_cells_that_the_counties_reach():
    parent = find_grid("36US1", None, Journal())
    nest = parent.nest(4000, (1_100_000, -650_000, 1_130_000, -640_000))
    assert (nest.name, nest.bounds) == ("36US1_4KM", (1_080_000, -684_000, 1_152_000, -612_000))
    assert parent.nest(5000, (1_100_000, -650_000, 1_130_000, -640_000)).bounds == (
        1_099_000,
        -653_000,
        1_134_000,
        -638_000,
    )
    assert parent.nest(12_000, (-9e6, -9e6, 9e6, 9e6)).bounds == parent.bounds
