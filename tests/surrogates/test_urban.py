import pytest
import shapely
from pytest import approx
from shapely import box

from tests.diagnosed import one_warning
from tests.toy import World, amounts, line, total


@pytest.fixture
def world(tmp_path):
    return World(tmp_path)


def strips(count):
    return [box(1000 * i, 0, 1000 * (i + 1), 1000) for i in range(count)]


def test_a_block_is_urban_when_more_than_half_its_people_are(world):
    world.blocks(strips(3), [100, 100, 100], RURAL=[49, 50, 51])["rural"] = "RURAL"
    result = world.run()
    assert (amounts(result, 120), amounts(result, 130)) == ({(1, 1): 100}, {(2, 1): 100, (3, 1): 100})
    world.config["urban"] = {"threshold": 0.495}
    assert amounts(world.run(), 130) == {(3, 1): 100}


def test_roads_are_cut_at_the_urban_boundary_and_urban_along_it(world):
    world.blocks([*strips(2), box(2000, 0, 2400, 1000), box(2400, 0, 4000, 1000)], [5, 5, 5, 5], "UUUR")
    world.roads([line((0, 500), (4000, 500)), line((2400, 0), (2400, 300)), line((1000, 0), (1000, 100))])
    result = world.run()
    assert (total(result, 200), total(result, 210)) == approx((2800, 1600))
    assert result.urban.geometry[0].equals(box(0, 0, 2400, 1000))
    assert result.roads.length.groupby(result.roads["area"]).sum().to_dict() == approx(
        {"urban": 2800, "rural": 1600}
    )


def test_a_county_line_road_beside_the_neighbours_town_is_urban(world):
    world.counties({"01001": box(0, 0, 1000, 1000)})
    world.blocks(strips(2), [5, 5], "RU", GEOID20=["010010201001000", "010030201001000"])
    world.roads([line((1000, 0), (1000, 1000))])
    result = world.run()
    assert (total(result, 200), total(result, 210), total(result, 100)) == approx((500, 0, 5))


@pytest.mark.parametrize(("urban_m", "status"), [(1200, 200), (900, 210)])
def test_an_empty_block_follows_most_of_its_border(world, urban_m, status):
    """The median's long edge has no vertex where its two neighbours meet."""
    median = box(0, 1000, 2000, 1100)
    world.blocks([box(0, 0, urban_m, 1000), box(urban_m, 0, 2000, 1000), median], [9, 9, 0], RURAL=[0, 9, 0])[
        "rural"
    ] = "RURAL"
    world.roads([line((100, 1050), (600, 1050))])
    assert total(world.run(), status) == approx(500)


def test_an_empty_block_keeps_its_own_flag(world):
    world.blocks(strips(3), [9, 0, 9], "URU")
    world.roads([line((1100, 500), (1600, 500))])
    assert total(world.run(), 210) == approx(500)


def test_an_interchange_of_empty_blocks_is_urban_to_its_middle(world):
    rings = [box(2000 - r, 2000 - r, 2000 + r, 2000 + r) for r in (900, 500, 300, 100)]
    world.blocks(
        [*shapely.difference(rings[:-1], rings[1:]), rings[-1]], [9, 0, 0, 0], ["U", None, None, None]
    )
    world.roads([line((1950, 2000), (2050, 2000))])
    assert total(world.run(), 200) == approx(100)


def test_an_empty_block_follows_a_neighbour_in_a_county_outside_the_run(world):
    world.counties({"01001": box(0, 0, 1000, 4000)})
    codes = ["010010201001000", "010030201001000", "010010201001001"]
    world.blocks([*strips(2), box(0, 3000, 1000, 4000)], [0, 9, 9], [None, "U", "R"], GEOID20=codes)
    world.roads([line((100, 500), (600, 500))])
    assert total(world.run(), 200) == approx(500)


def test_urban_polygons_split_a_blocks_people_by_area(world):
    world.blocks([box(0, 0, 2000, 1000)], [100], "R")
    world.layer("urban", [box(-50, -50, 400, 1050), box(300, 0, 500, 1000)])
    result = world.run()
    assert (amounts(result, 120), amounts(result, 130)) == (
        approx({(1, 1): 25}),
        approx({(1, 1): 25, (2, 1): 50}),
    )


def test_points_are_urban_by_where_they_fall(world):
    world.blocks(shapely.points([(100, 100), (500, 100), (1500, 100)]), [1, 2, 4])
    world.layer("urban", [box(0, 0, 500, 500)])
    result = world.run()
    assert (amounts(result, 120), amounts(result, 130)) == ({(1, 1): 3}, {(2, 1): 4})


def test_with_no_urban_source_the_run_makes_what_it_can_and_says_so(world):
    world.blocks(strips(2), [1, 3])
    world.roads([line((0, 500), (900, 500))])
    result = world.run()
    assert list(result.surrogates) == [100, 240, 340]
    one_warning(result, "no-urban-coverage")
