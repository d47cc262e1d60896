"""Which roads, counties and facility types a link stands for. Cells are 1 km, and tons are of NOx."""

import pytest
import shapely
from pytest import approx

from tests.diagnosed import found, one_warning
from tests.links.side_by_side import SideBySide
from tests.toy import line
from tests.toy_links import LinkWorld

INTERSTATE = "Urban Interstate"
NEAR, FAR = (line((0, y), (4000, y)) for y in (500, 3500))
YEAR = {"days_per_year": 100, "length_miles": 2.5}  # 1,000 vehicles a day are 250,000 miles


@pytest.fixture
def world(tmp_path):
    world = LinkWorld(tmp_path)
    world.blocks([shapely.box(0, 0, 4000, 4000)], [9], "U")
    world.roads([NEAR, FAR])
    return world.totals((INTERSTATE, "VMT", 1e6), (INTERSTATE, "NOX", 100.0))


def tons(result, by="row"):
    return result.gridded.query("case == 'base' and quantity == 'NOX'").groupby(by)["value"].sum().to_dict()


@pytest.mark.parametrize("where", ["way = 'out'", "link_id = 'out'", "daily_volume > 0 AND way = 'out'"])
def test_a_direction_that_where_leaves_out_keeps_its_half_of_the_road(world, where):
    sides = [line((0, 480), (4000, 480)), line((4000, 520), (0, 520))]
    names = {"way": ["out", "in"], "link_id": ["out", "in"]}
    result = world.links(sides, names, aadt=1000, two_way=False, where=where, **YEAR).run()
    assert tons(result) == approx({1: 50, 4: 50}) and not found(result, "freeway-direction-missing")


def test_so_does_one_half_of_a_two_way_row(world):
    keys = {"two_way": True, "directional_split": 0.5, "where": "link_direction = 'AB'"}
    assert tons(world.links([NEAR], aadt=2000, **keys, **YEAR).run()) == approx({1: 50, 4: 50})


@pytest.mark.parametrize("is_pair", [True, False])
def test_so_does_a_direction_with_no_traffic(world, is_pair):
    if is_pair:
        world.links([NEAR], {"AB": [1000], "BA": [0]}, aadt=["AB", "BA"], two_way=True, **YEAR)
    else:
        world.links([NEAR, NEAR.reverse()], {"count": [1000, 0]}, aadt="count", two_way=False, **YEAR)
    assert tons(world.run()) == approx({1: 50, 4: 50})


def test_so_does_one_left_out_with_rows_of_unknown_class(world):
    columns = {"F_SYSTEM": [1, 1, 99], "way": ["out", "in", ""]}
    world.links([NEAR, NEAR.reverse(), FAR], columns, aadt=1000, two_way=False, where="way = 'out'", **YEAR)
    assert tons(world.run()) == approx({1: 50, 4: 50})


@pytest.mark.parametrize("kind", ["local", "ramp", "footway"])
def test_what_is_left_out_beside_a_freeway_is_not_its_other_direction(world, kind):
    lines, where = [NEAR, line((4000, 600), (0, 600))], "facility = 'freeway'"
    world.links(lines, {"facility": ["freeway", kind]}, aadt=1000, two_way=False, where=where, **YEAR)
    result = world.run()
    assert tons(result) == approx({1: 25, 4: 75}) and one_warning(result, "freeway-direction-missing")


def test_a_one_way_street_is_not_half_of_the_two_way_street_beside_it(world):
    arterial = "Urban Other Principal Arterial"
    world.roads([NEAR, FAR], "S1200")
    world.totals((arterial, "VMT", 1e6), (arterial, "NOX", 100.0))
    world.config["allocation"] = {"methods": ["facility"]}
    keys = {"aadt": 1000, "facility": 3, "two_way": "both", "where": "both = 0"}
    world.links([NEAR, line((0, 580), (4000, 580))], {"both": [0, 1]}, **keys, **YEAR)
    assert tons(world.run()) == approx({1: 25, 4: 75})


def test_a_freeway_that_never_had_another_direction_covers_its_road_with_a_warning(world):
    result = world.links([NEAR], aadt=1000, two_way=False, **YEAR).run()
    assert tons(result) == approx({1: 25, 4: 75})
    warning = one_warning(result, "freeway-direction-missing")
    assert warning.share == approx(1) and warning.facts["links"] == ["1"]


@pytest.mark.parametrize("columns", [{"facility": ["ramp"]}, {"F_SYSTEM": [1], "FACILITY_TYPE": [4]}])
def test_a_ramp_does_not_cover_the_freeway_beside_it(world, columns):
    result = world.links([line((0, 530), (4000, 530))], columns, aadt=80, **YEAR).run()
    assert tons(result) == approx({1: 2 + 49, 4: 49}) and not found(result, "links-match-no-road")


def test_a_link_with_little_of_its_roads_traffic_is_warned_of(world):
    result = world.links([NEAR], aadt=80, two_way=True, **YEAR).run()
    warning = one_warning(result, "links-carry-part-of-traffic")
    assert (warning.facts["taken_share"], warning.share) == approx((0.04, 0.48))


OFFSETS_M = [0, 20, -20]


@pytest.fixture(scope="module")
def two_counties(tmp_path_factory):
    cases = SideBySide(tmp_path_factory.mktemp("counties"))

    def add(name, vmt, nox, link, roads, counties, aadt):
        inventories = [[(INTERSTATE, "VMT", vmt), (INTERSTATE, "NOX", of_county)] for of_county in nox]
        roads = [(road, "S1100") for road in roads]
        blocks = [(shapely.box(0, 0, 4000, 4000), 9)]
        cases.add(name, *inventories, links=[link], roads=roads, blocks=blocks, counties=counties, n=aadt)

    south_and_north = [shapely.box(0, 0, 4000, 1500), shapely.box(0, 1500, 4000, 4000)]
    for off_m in OFFSETS_M:
        link, roads = (
            line((0, 1500 + off_m), (4000, 1500 + off_m)),
            [NEAR, line((0, 1500), (4000, 1500)), FAR],
        )
        add(off_m, 375_000, [30, 30], link, roads, south_and_north, aadt=1000)

    west_and_east = [shapely.box(0, 0, 2000, 4000), shapely.box(2000, 0, 4000, 4000)]
    roads = [line((0, 500), (2000, 500)), *(line((2000, y), (4000, y)) for y in (480, 520)), FAR]
    add("crossing", 500_000, [100, 20], NEAR, roads, west_and_east, aadt=2000)
    return cases.results(cases.world(aadt="n", two_way=True, **YEAR))


@pytest.mark.parametrize("off_m", OFFSETS_M)
def test_a_link_just_off_a_county_line_is_shared_as_its_road_is(two_counties, off_m):
    assert tons(two_counties[off_m]) == approx({1: 20, 2: 20, 4: 20})


def test_a_link_that_crosses_a_county_line_is_cut_there_however_its_road_is_drawn(two_counties):
    """The road is one line in the west and two carriageways in the east. The link is half of each county's VMT."""
    expected = {(row, col): 25 if col < 3 else 5 for row in (1, 4) for col in (1, 2, 3, 4)}
    assert tons(two_counties["crossing"], ["row", "col"]) == approx(expected)


def test_links_far_outside_the_inventory_are_told_of_in_plain_numbers(world):
    result = world.links([line((0, 9500), (4000, 9500))], aadt=48000, two_way=True, **YEAR).run()
    assert one_warning(result, "links-outside-counties").share == approx(1)
    facts = one_warning(result, "base-differs-from-inventory").facts
    assert (facts["differences"]["VMT"], facts["inventory"]["VMT"]) == approx((12e6, 1e6))
    assert one_warning(result, "mass-off-grid").facts["counties"] == [""]


def test_a_link_is_cut_at_the_urban_boundary_as_its_road_is(world):
    world.blocks([shapely.box(0, 0, 3000, 4000), shapely.box(3000, 0, 4000, 4000)], [9, 9], "UR")
    world.links([NEAR], aadt=1000, two_way=True, facility=1, **YEAR)
    rural = "Rural Interstate"
    world.totals(
        (INTERSTATE, "VMT", 375e3), (INTERSTATE, "NOX", 60.0), (rural, "VMT", 125e3), (rural, "NOX", 50.0)
    )
    expected = {(row, col): 25 if col == 4 else 10 for row in (1, 4) for col in (1, 2, 3, 4)}
    assert tons(world.run(), ["row", "col"]) == approx(expected)


def test_surrogates_that_gap_fill_each_other_are_covered(world):
    """01001 gap-fills its urban secondary roads from the primary ones, and 01003 the reverse."""
    world.counties({"01001": shapely.box(0, 0, 4000, 2000), "01003": shapely.box(0, 2000, 4000, 4000)})
    world.blocks([shapely.box(0, 0, 4000, 2000), shapely.box(0, 2000, 4000, 4000)], [9, 9], "UU")
    world.roads([NEAR, FAR], ["S1100", "S1200"])
    world.config["allocation"] = {"donors": {"200": [220], "220": [200]}}
    assert tons(world.links([NEAR], aadt=1000, two_way=True, **YEAR).run()) == approx({1: 100})
