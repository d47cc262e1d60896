"""Roads and people among counties: repeats, shared edges, and what falls off the grid."""

import numpy as np
import pytest
import shapely
from pytest import approx
from shapely import box

from pipeline.geometry.lines import lines_by_county
from tests.diagnosed import found, one_warning
from tests.toy import World, amounts, cells, grid, line, total

TWO = {"01001": box(0, 0, 2000, 4000), "01003": box(2000, 0, 4000, 4000)}


@pytest.fixture
def world(tmp_path):
    return World(tmp_path)


def test_a_route_and_a_street_back_over_half_of_it_count_once(world):
    world.roads([line((0, 500), (500, 500), (1000, 500)), line((1000, 500), (500, 500))])
    assert amounts(world.run(), 240) == approx({(1, 1): 1000})


@pytest.mark.parametrize("codes", [["S1100", "S1200"], ["S1200", "S1100"]])
def test_a_stretch_listed_in_two_classes_takes_the_higher(world, codes):
    world.roads([line((100, 500), (900, 500))] * 2, codes)
    world.layer("urban", [box(0, 0, 4000, 4000)])
    result = world.run()
    assert (total(result, 200), total(result, 220)) == approx((800, 0))


@pytest.mark.parametrize("order", [1, -1])
def test_a_county_line_road_in_both_counties_files_gives_half_to_each(world, order):
    world.counties(TWO)
    road = line((2000, 100), (2000, 900))
    files = [world.save(f"{n}.shp", [r], MTFCC=["S1200"]) for n, r in (("a", road), ("b", road.reverse()))]
    world.config["roads"] = {"path": files[::order]}
    result = world.run()
    assert [amounts(result, 240, fips) for fips in TWO] == [approx({(3, 1): 400})] * 2


def test_half_even_when_the_neighbour_is_not_in_the_run(world):
    world.counties(TWO)["select"] = ["01001"]
    world.roads([line((1000, 500), (2000, 500), (2000, 900), (3000, 900))])
    assert amounts(world.run(), 240) == approx({(2, 1): 1000, (3, 1): 200})


def test_a_road_that_runs_past_the_end_of_a_county_line(world):
    world.counties(
        {"01001": box(0, 0, 2000, 1000), "01003": box(0, 0, 4000, 4000).difference(box(0, 0, 2000, 1000))}
    )
    world.roads([line((2000, 200), (2000, 3000))])
    result = world.run()
    assert (total(result, 240), total(result, 240, "01003")) == approx((400, 2400))


def test_a_county_with_only_its_neighbours_road_ends_is_warned_of(world):
    world.counties(TWO)
    world.roads([line((500, 500), (2003, 500)), line((2000, 600), (2000, 3000))])
    assert one_warning(world.run(), "counties-without-roads").facts["counties"] == ["01003"]


def test_a_road_beside_the_line_is_not_shared(world):
    world.counties(TWO)
    world.roads([line((1999.9, 100), (1999.9, 3900)), line((1000, 50), (2000, 50))])
    result = world.run()
    assert (total(result, 240), total(result, 240, "01003")) == approx((4800, 0))


@pytest.mark.parametrize("side", [0.02, 0.3, 1.5])
def test_a_road_on_a_parallel_is_shared_whatever_its_vertices(world, side):
    """Projected, the road and the county line are different chords of one curve."""
    world.config["grid"] = {"name": "36US1"}
    world.counties(
        {"01001": box(-85, 33 - side, -85 + side, 33), "01003": box(-85, 33, -85 + side, 33 + side)},
        "EPSG:4269",
    )
    world.roads([line(*((-85 + side * t, 33) for t in (0.1, 0.37, 0.8)))], crs="EPSG:4269")
    result = world.run()
    half_m = 6_370_000 * np.radians(0.7 * side) * np.cos(np.radians(33)) / 2  # 33 north is true to scale
    assert [total(result, 240, fips) for fips in TWO] == approx([half_m, half_m], rel=1e-5)


def test_a_county_in_a_tenth_of_a_cell_puts_all_its_mass_there(world):
    world.counties({"01001": box(1000, 1000, 1100, 2000)})
    world.inventory(("01001", "Urban Local", 7))
    assert cells(world.run()) == approx({(2, 2): 7})


def test_a_block_half_off_the_grid_is_not_rescaled(tmp_path):
    world = World(tmp_path, 1, 1)
    world.counties({"01001": box(0, 0, 2000, 1000)})
    world.blocks([box(0, 0, 2000, 1000)], [100], "U")
    world.inventory(("01001", "Urban Local", 100))
    result = world.run()
    assert result.surrogate_table.query("code == 120")[
        ["fraction", "numerator", "denominator"]
    ].to_numpy().tolist() == [[0.5, 50, 100]]
    assert result.ledger[["input", "on_grid", "off_grid", "unallocated"]].to_numpy().tolist() == [
        [100, 50, 50, 0]
    ]
    warning = one_warning(result, "mass-off-grid")
    assert (warning.share, warning.quantity) == (0.5, "NOX")


def test_a_u_shaped_block_gives_one_row_a_cell(world):
    world.blocks([box(100, 100, 1400, 900).difference(box(500, 300, 1500, 700))], [68], "U")
    rows = world.run().surrogate_table.query("code == 100")
    assert rows[["col", "row", "numerator"]].to_numpy() == approx(np.array([[1, 1, 52], [2, 1, 16]]))


def test_a_bow_tie_is_repaired_and_keeps_its_people(world):
    bow_tie = shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
    world.blocks([bow_tie], [100], "U")
    world.extra([bow_tie])
    result = world.run()
    assert (amounts(result, 100), amounts(result, 800)) == (approx({(1, 1): 100}), approx({(1, 1): 2}))
    repairs = [note.facts for note in found(result, "polygons-repaired")]
    assert {"key": "[population]", "polygons": 1} in repairs


def test_a_coded_block_belongs_wholly_to_its_county_and_others_are_cut(world):
    world.counties(TWO)
    world.blocks([box(1000, 0, 3000, 1000)], [100], "U", GEOID20=["010010201001000"])
    assert amounts(world.run(), 100) == approx({(2, 1): 50, (3, 1): 50})
    world.config["population"]["county"] = False
    result = world.run()
    assert [amounts(result, 100, fips) for fips in TWO] == [approx({(2, 1): 50}), approx({(3, 1): 50})]


def test_a_weight_is_shared_by_length_area_or_points(world):
    world.counties(TWO)
    world.extra([line((500, 500), (2500, 500)), line((2000, 1100), (2000, 1900))], 801, W=[100, 8])
    world.extra([box(1500, 0, 3500, 1000)], 802, W=[100])
    world.extra([shapely.MultiPoint([(10, 10), (3010, 10)]), shapely.Point(2000, 1500)], 803, W=[6, 8])
    result = world.run()
    assert amounts(result, 801) == approx({(1, 1): 25, (2, 1): 50, (3, 2): 4})
    assert amounts(result, 802, "01003") == approx({(3, 1): 50, (4, 1): 25})
    assert amounts(result, 803) == approx({(1, 1): 3, (3, 2): 4})


def test_a_links_parts_add_up_over_counties_and_the_gap_beside_them():
    links = np.array(
        [line((500, 500), (4500, 500)), line((4000, 100), (4000, 900)), line((10, 10), (10, 10))]
    )
    parts = lines_by_county(links, grid(), np.array(list(TWO.values())))
    assert list(zip(parts.feature, parts.county, strict=True)) == [
        (0, -1),
        (0, 0),
        (0, 1),
        (1, -1),
        (1, 1),
        (2, 0),
    ]
    assert parts.share == approx([1 / 8, 3 / 8, 4 / 8, 0.5, 0.5, 1])
    assert parts.off_grid == approx([1, 0, 0, 1, 1, 0])


def random_world(folder, seed, change=lambda shapes, values: (shapes, values)):
    """Five counties and 150 blocks that tile a square larger than the grid, with roads on and across their edges."""
    rng, world, square = np.random.default_rng(seed), World(folder), box(-500, -500, 4500, 4500)

    def tiles(count):
        points = shapely.multipoints(rng.uniform(-500, 4500, (count, 2)))
        return shapely.intersection(
            shapely.get_parts(shapely.voronoi_polygons(points, extend_to=square)), square
        )

    counties, blocks = tiles(5), tiles(150)
    world.counties({f"0100{2 * i + 1}": county for i, county in enumerate(counties)})
    people, flags = rng.integers(1, 90, 150).astype(float), rng.choice(["U", "R"], 150)
    rims = shapely.intersection(
        shapely.boundary(np.array([blocks[0], blocks[70], counties[0]])), box(-400, -400, 4400, 4400)
    )
    roads = np.concatenate(
        [
            shapely.get_parts(rims[~shapely.is_empty(rims)]),
            shapely.linestrings(rng.uniform(-400, 4400, (20, 5, 2))),
        ]
    )
    expected = {100: people.sum(), 240: shapely.union_all(roads).length, 340: square.area}
    roads, (codes,) = change(roads, [rng.choice(["S1100", "S1200"], len(roads))])
    world.roads(roads, list(codes))
    blocks, (people, flags) = change(blocks, [people, flags])
    world.blocks(blocks, people, list(flags))
    return world, expected


def numerators(result):
    return result.surrogate_table.set_index(["code", "fips", "col", "row"])["numerator"]


def backwards(shapes, values):
    return shapely.reverse(shapes)[::-1], [column[::-1] for column in values]


def in_pieces(shapes, values):
    if shapely.get_dimensions(shapes[0]) == 1:
        xy, index = shapely.get_coordinates(shapely.segmentize(shapes, 700), return_index=True)
        joined = index[1:] == index[:-1]
        return shapely.linestrings(np.stack([xy[:-1], xy[1:]], axis=1)[joined]), [
            values[0][index[1:][joined]]
        ]
    halves = np.concatenate(
        [
            shapely.intersection(shapes, half)
            for half in (box(-999, -999, 1700, 9999), box(1700, -999, 9999, 9999))
        ]
    )
    share = shapely.area(halves) / np.tile(shapely.area(shapes), 2)
    return halves[share > 0], [(np.tile(values[0], 2) * share)[share > 0], np.tile(values[1], 2)[share > 0]]


@pytest.mark.parametrize("seed", range(4))
def test_length_area_and_people_are_conserved_however_features_are_drawn(tmp_path, seed):
    world, expected = random_world(tmp_path / "plain", seed)
    result = world.run()
    for code, amount in expected.items():
        own = result.surrogates[code].weights.scaled(1.0 * (result.surrogates[code].filled_from == 0))
        assert own.on_grid.sum() + own.off_grid.sum() == approx(amount, rel=1e-9)
    for change in (backwards, in_pieces):
        other = random_world(tmp_path / change.__name__, seed, change)[0].run()
        assert numerators(other).sub(numerators(result), fill_value=0).abs().max() < 1e-5


@pytest.mark.parametrize("seed", range(2))
def test_a_nest_sums_to_its_parent(tmp_path, seed):
    world = random_world(tmp_path, seed)[0]
    coarse = numerators(world.run())
    world.config["grid"]["cell_size"] = 125
    fine = world.run().surrogate_table
    summed = fine.assign(col=(fine["col"] + 7) // 8, row=(fine["row"] + 7) // 8).groupby(
        ["code", "fips", "col", "row"], observed=True
    )
    assert summed["numerator"].sum().sub(coarse, fill_value=0).abs().max() < 1e-6
