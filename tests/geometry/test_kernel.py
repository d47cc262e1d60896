import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx

from pipeline.geometry.grid import Grid, Projection
from pipeline.geometry.kernel import OFF_GRID, areas_in_cells, lengths_in_cells, points_in_cells, sizes
from pipeline.geometry.shapes import LINE, POLYGON, Shapes
from tests.toy import grid, line

SEEDS = range(8)


def spread(geometries, on):
    """Amounts by (feature, cell)."""
    dim = shapely.get_dimensions(geometries[0])
    shapes = Shapes.of(np.array(geometries), dim)
    found = lengths_in_cells(shapes, on) if dim == LINE else areas_in_cells(shapes, on)
    return pd.Series(found.amount).groupby([found.owner, found.cell]).sum()


def by_cell(geometries, on=None):
    on = on or grid()
    sums = spread(geometries, on).groupby(level=1).sum()
    return {"off" if cell == OFF_GRID else tuple(map(int, on.col_row(cell))): v for cell, v in sums.items()}


def same(a, b):
    assert a.sub(b, fill_value=0).abs().max() <= 1e-9 * b.max()


def random_shapes(dim, seed):
    """Some off the grid, and half with every vertex on a grid line or midway between two."""
    rng = np.random.default_rng(seed)
    points = rng.uniform(-1500, 5500, (60, 7, 2))
    points[::2] = np.round(points[::2] / 500) * 500
    if dim == LINE:
        return shapely.linestrings(points)
    holes = shapely.buffer(shapely.points(points.mean(axis=1)), rng.uniform(1, 900, 60), quad_segs=1)
    shapes = shapely.difference(shapely.make_valid(shapely.polygons(points), method="structure"), holes)
    return shapes[shapely.area(shapes) > 0]


@pytest.mark.parametrize(
    ("road", "expected"),
    [
        (line((500, 500), (4500, 500)), {(1, 1): 500, (2, 1): 1000, (3, 1): 1000, (4, 1): 1000, "off": 500}),
        (line((1000, 0), (1000, 1000)), {(2, 1): 1000}),
        (line((1000, 1000), (0, 1000)), {(1, 2): 1000}),
        (line((1000 - 1e-9, 0), (1000 + 1e-9, 1000)), {(2, 1): 1000}),
        (line((0, 0), (0, 1000)), {(1, 1): 1000}),
        (line((4000, 0), (4000, 1000)), {"off": 1000}),
        (line((500, 500), (1500, 1500)), {(1, 1): 707.1067812, (2, 2): 707.1067812}),
        (line((500, 1500), (1500, 500)), {(1, 2): 707.1067812, (2, 1): 707.1067812}),
        (line((500, 500), (1000, 500), (500, 500)), {(1, 1): 1000}),
        (line((-1e7, 500), (1000, 500)), {(1, 1): 1000, "off": 1e7}),
        (line((500, 500), (500, 500)), {}),
    ],
    ids=[
        "leaves the grid",
        "on a cell's west edge",
        "on a cell's south edge",
        "on an edge but for noise",
        "on the grid's west edge",
        "on the grid's east edge",
        "through a corner",
        "through a corner the other way",
        "touches an edge and turns back",
        "from far away",
        "no length",
    ],
)
def test_lengths_by_hand(road, expected):
    assert by_cell([road]) == approx(expected)


def test_a_hole_that_covers_a_cell_leaves_no_row_for_it():
    ring = shapely.box(0, 0, 3000, 3000).difference(shapely.box(1000, 1000, 2000, 2000))
    assert by_cell([ring]) == approx({(c, r): 1e6 for c in (1, 2, 3) for r in (1, 2, 3) if (c, r) != (2, 2)})


def test_a_polygon_around_the_grid_fills_it():
    expected = {(1, 1): 1e6, (2, 1): 1e6, "off": 98e6}
    assert by_cell([shapely.box(-5000, -5000, 5000, 5000)], grid(2, 1)) == approx(expected)


def test_a_cell_owns_the_points_on_its_west_and_south_edges():
    x, y = np.array([0.0, 1000, 999.9, 4000, 10]), np.array([0.0, 1000, 1000, 10, -0.1])
    assert points_in_cells(x, y, grid()).tolist() == [0, 5, 4, OFF_GRID, OFF_GRID]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("dim", [LINE, POLYGON])
class TestRandomShapes:
    def test_size_is_conserved(self, dim, seed):
        shapes = random_shapes(dim, seed)
        expected = shapely.length(shapes) if dim == LINE else shapely.area(shapes)
        assert spread(shapes, grid()).groupby(level=0).sum().to_numpy() == approx(expected, rel=1e-10)
        assert sizes(Shapes.of(shapes, dim), grid()) == approx(expected, rel=1e-10)

    def test_equals_an_overlay(self, dim, seed):
        # An overlay counts a line on a cell's edge twice, so only polygons keep their aligned half.
        shapes, on = random_shapes(dim, seed)[slice(1, None, 2) if dim == LINE else slice(None)], grid()
        boxes = gpd.GeoDataFrame({"cell": range(on.ncells)}, geometry=on.boxes(np.arange(on.ncells)))
        features = gpd.GeoDataFrame({"feature": range(len(shapes))}, geometry=shapes)
        pieces = gpd.overlay(features, boxes, keep_geom_type=True)
        expected = (
            (pieces.length if dim == LINE else pieces.area).groupby([pieces["feature"], pieces["cell"]]).sum()
        )
        same(spread(shapes, on).drop(OFF_GRID, level=1), expected.rename_axis([None, None]))

    def test_reversing_or_adding_vertices_changes_nothing(self, dim, seed):
        shapes = random_shapes(dim, seed)
        for changed in (shapely.reverse(shapes), shapely.segmentize(shapes, 333)):
            same(spread(changed, grid()), spread(shapes, grid()))

    def test_a_fine_grid_sums_to_its_parent(self, dim, seed):
        shapes, fine = random_shapes(dim, seed), grid(12, 12, 1000 / 3)
        found = spread(shapes, fine)
        cell = found.index.get_level_values(1).to_numpy()
        parent = np.where(cell == OFF_GRID, OFF_GRID, cell // 12 // 3 * 4 + cell % 12 // 3)
        same(found.groupby([found.index.get_level_values(0), parent]).sum(), spread(shapes, grid()))


LAT_LON = Grid("LL", Projection("LL", 1), -100.0, 0.0, 1.0, 30.0, 2, 2)
RADIUS_M = 6_370_000


def test_a_lat_lon_grid_measures_area_on_the_sphere():
    zone_m2 = RADIUS_M**2 * np.radians(1)  # times the difference of the latitudes' sines
    expected = {(1, 1): zone_m2 * 0.5, (1, 2): zone_m2 * (np.sqrt(3) / 2 - 0.5)}
    assert by_cell([shapely.box(-100, 0, -99, 60)], LAT_LON) == approx(expected, rel=1e-12)
    # Under the slope from (-100, 0) to (-99, 30), the mean of sin(lat) is (1 - cos 30) / (pi / 6).
    triangle = shapely.Polygon([(-100, 0), (-99, 0), (-99, 30)])
    assert by_cell([triangle], LAT_LON) == approx(
        {(1, 1): zone_m2 * (1 - np.sqrt(3) / 2) / (np.pi / 6)}, rel=1e-12
    )


def test_a_lat_lon_grid_measures_length_on_the_sphere():
    degree_m = RADIUS_M * np.radians(1)
    roads = [line((-100, 0), (-99, 0)), line((-99, 45), (-98, 45)), line((-99.5, 31), (-99.5, 32))]
    assert by_cell(roads, LAT_LON) == approx(
        {(1, 1): degree_m, (2, 2): degree_m / np.sqrt(2), (1, 2): degree_m}
    )
