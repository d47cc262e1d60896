import pytest
import shapely

from tests.toy import World, line

FIPS = "01001"


def across(row, west=0, east=1000):
    """A road through the middle of a row."""
    return line((west, row * 1000 - 500), (east, row * 1000 - 500))


def cell(col, row):
    return shapely.box((col - 1) * 1000, (row - 1) * 1000, col * 1000, row * 1000)


def town(tmp_path, east=1000):
    """A freeway across four cells. The town, with 1,000 people, reaches from its west end to ``east``."""
    world = World(tmp_path)
    world.roads([across(1, 0, 4000)])
    world.layer("urban", [shapely.box(-10, -10, east, 4010)])
    world.blocks([cell(1, 4)], [1000])
    world.config["allocation"] = {"methods": ["matched"]}
    return world


def vmt(world, *rows):
    """Rows of county, facility type and vehicle miles a day."""
    lines = [f"{fips},{facility},VMT,{miles * 365},miles/yr\n" for fips, facility, miles in rows]
    (world.folder / "inventory.csv").write_text("fips,facility,quantity,value,unit\n" + "".join(lines))
    world.config["inventory"] = {"path": "inventory.csv"}


def warnings(world, start):
    return [text for text in world.run().journal.warnings if text.startswith(start)]


@pytest.mark.parametrize(
    "code, facility, volume, warned",
    [
        ("S1100", "Urban Interstate", 310_000, False),
        ("S1100", "Urban Interstate", 320_000, True),
        ("S1200", "Urban Collector", 90_000, False),
        ("S1200", "Urban Collector", 100_000, True),
        ("S1200", "Urban Unrestricted", 190_000, False),  # half of it lies on people
        ("S1200", "Urban Unrestricted", 200_000, True),
        ("S1200", "Urban Interstate", 320_000, True),  # on borrowed roads
    ],
)
def test_a_volume_that_the_roads_cannot_carry_is_warned_of(tmp_path, code, facility, volume, warned):
    world = town(tmp_path, east=4010)
    world.roads([across(1, 0, 1609.344)], code)
    world.config["allocation"] = {"methods": ["revised"]}
    vmt(world, (FIPS, facility, volume))
    assert len(warnings(world, "Impossible")) == warned


def test_types_that_share_roads_add_up_and_many_counties_get_one_warning(tmp_path):
    world = town(tmp_path, east=4010)
    world.counties({FIPS: shapely.box(0, 0, 4000, 2000), "01003": shapely.box(0, 2000, 4000, 4000)})
    world.roads([across(1, 0, 1609.344), across(3, 0, 16.09344)])
    world.config["allocation"] = {"methods": ["revised"]}
    vmt(
        world,
        *[(f, t, 200_000) for f in (FIPS, "01003") for t in ("Urban Interstate", "Urban Minor Arterial")],
    )
    (text,) = warnings(world, "Impossible")
    assert "county 01001, 01003 (method revised)" in text
    assert "40,000,000 vehicles a day (Urban Interstate, Urban Minor Arterial) on the 0.01 road miles" in text


def test_matched_is_warned_of_too(tmp_path):
    world = town(tmp_path)
    vmt(world, (FIPS, "Urban Interstate", 320_000 * 4000 / 1609.344))
    assert "320,000 vehicles a day" in warnings(world, "Impossible")[0]


def test_a_sliver_is_warned_of_when_the_inventory_has_nox_but_no_vmt(tmp_path):
    world = town(tmp_path, east=3995)
    world.inventory((FIPS, "Urban Interstate", 50), (FIPS, "Rural Minor Arterial", 10))
    assert not warnings(world, "Impossible")
    world.config["allocation"] = {"methods": ["revised"]}
    assert "surrogate 210 in 01001" in warnings(world, "Impossible")[0]


@pytest.mark.parametrize("urban, warned", [(4, True), (6, False), (69, False), (71, True)])
def test_an_urban_share_far_from_the_coverages_is_warned_of(tmp_path, urban, warned):
    world = town(tmp_path)  # a quarter of the road
    world.blocks([cell(1, 4), cell(4, 4)], [500, 500])
    world.config["allocation"] = {"methods": ["revised"]}
    world.inventory(
        (FIPS, "Urban Local", urban), (FIPS, "Rural Local", 100 - urban), (FIPS, "Off-Network", 50)
    )
    found = warnings(world, "The inventory and the urban coverage disagree")
    said = f"is {urban}% urban, and the coverage holds 50% of its people and 25% of its major road miles"
    assert [said in text for text in found] == [True] * warned
