import pandas as pd
import pytest
import shapely

from tests.toy import World, amounts, cells, line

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
    "field, freeway, highway, ramp, street",
    [("MTFCC", "S1100", "S1200", "S1630", "S1400"), ("CFCC", "A15", "A31", "A63", "A41")],
)
def test_each_facility_type_has_its_own_mix_of_roads_and_people(
    tmp_path, field, freeway, highway, ramp, street
):
    world = World(tmp_path)
    world.roads([across(row) for row in (1, 2, 3, 4)], [freeway, highway, ramp, street], field=field)
    world.blocks([cell(4, 4)], [2000], "U")
    world.config["allocation"] = {"methods": ["matched"]}
    world.inventory(
        *[
            (FIPS, f"Urban {kind}", 1)
            for kind in ("Interstate", "Other Principal Arterial", "Minor Arterial")
        ],
        (FIPS, "Urban Collector", 1),
    )
    result = world.run()
    assert amounts(result, 1201) == pytest.approx({(1, 1): 1000, (1, 3): 100})
    assert amounts(result, 1203) == pytest.approx({(1, 2): 1000, (4, 4): 100})
    assert amounts(result, 1205) == pytest.approx({(1, 2): 1000, (1, 3): 1500, (4, 4): 1500})
    assert amounts(result, 1207) == pytest.approx({(4, 4): 2000})


def test_roads_with_a_functional_class_carry_their_own_type(tmp_path):
    world = town(tmp_path)
    world.roads([across(1), across(2), across(3)], [3, 4, 5], field="F_SYSTEM")
    world.inventory(
        *[(FIPS, f"Urban {k}", 1) for k in ("Other Principal Arterial", "Minor Arterial", "Collector")]
    )
    result = world.run()
    assert amounts(result, 1203) == pytest.approx({(1, 1): 1000, (1, 4): 50})
    assert amounts(result, 1205) == pytest.approx({(1, 2): 1000, (1, 4): 750})
    assert amounts(result, 1207) == pytest.approx({(1, 3): 1000, (1, 4): 1000})


@pytest.mark.parametrize(
    "urban, rural, in_town",
    [
        (40, 60, 40),  # twice as busy in town: believed
        (100, 0, 25),  # the agency calls it all urban: pooled
        (80, 20, 40),  # twelve times as busy; at four times, the urban road is two cells long
        (10, 90, 10 + 90 * 600 / 3600),  # quieter in town: 600 m of the town's road is taken for rural
        (0, 100, 25),
    ],
)
@pytest.mark.parametrize("kind", ["Interstate", "Restricted"])
def test_the_boundary_moves_only_as_far_as_the_inventory_demands(tmp_path, kind, urban, rural, in_town):
    world = town(tmp_path)
    world.inventory((FIPS, f"Urban {kind}", urban), (FIPS, f"Rural {kind}", rural))
    outside = dict.fromkeys([(2, 1), (3, 1), (4, 1)], (100 - in_town) / 3)
    assert cells(world.run(), "matched") == pytest.approx({(1, 1): in_town, **outside})


def test_a_note_says_how_much_crossed_the_boundary(tmp_path):
    world = town(tmp_path)
    world.inventory((FIPS, "Urban Interstate", 80), (FIPS, "Rural Interstate", 20))
    assert any("put 40.0% of NOX across the urban boundary" in note for note in world.run().journal.notes)


def test_vmt_decides_the_boundary_for_every_pollutant(tmp_path):
    world = town(tmp_path)
    vmt(world, (FIPS, "Urban Interstate", 40), (FIPS, "Rural Interstate", 60))
    with (tmp_path / "inventory.csv").open("a") as stream:
        stream.write(f"{FIPS},Urban Interstate,NOX,99,tons/yr\n{FIPS},Rural Interstate,NOX,1,tons/yr\n")
    assert amounts(world.run(), 1201) == pytest.approx({(1, 1): 1000})


def test_a_sliver_of_rural_road_does_not_take_the_rural_travel(tmp_path):
    world = town(tmp_path, east=3995)
    world.inventory((FIPS, "Urban Interstate", 50), (FIPS, "Rural Interstate", 50))
    world.config["allocation"] = {"methods": ["revised", "matched"]}
    result = world.run()
    assert cells(result, "revised")[4, 1] == pytest.approx(50 + 50 * 995 / 3995)
    assert list(cells(result, "matched").values()) == pytest.approx([25] * 4)


def test_matched_needs_no_urban_coverage(tmp_path):
    world = town(tmp_path)
    del world.config["urban"]
    world.inventory((FIPS, "Urban Interstate", 90), (FIPS, "Rural Interstate", 10))
    result = world.run()
    assert list(cells(result, "matched").values()) == pytest.approx([25] * 4)
    assert not result.surrogates[1201].filled_from.any()


def test_a_county_with_no_freeway_borrows_and_says_so(tmp_path):
    world = town(tmp_path)
    world.roads([across(2)], "S1200")
    world.inventory((FIPS, "Urban Interstate", 7))
    result = world.run()
    assert cells(result, "matched") == pytest.approx({(1, 2): 7})
    assert result.surrogates[1201].filled_from.tolist() == [240]


def test_without_an_inventory_the_surrogates_are_pooled_with_a_warning(tmp_path):
    result = town(tmp_path).run()
    assert (
        amounts(result, 1201) == amounts(result, 1202) == pytest.approx({(c, 1): 1000 for c in (1, 2, 3, 4)})
    )
    assert set(range(1201, 1214)) <= set(result.surrogates)
    assert any("no [inventory]" in text for text in result.journal.warnings)


def test_smoke_gets_matched_as_surrogate_files_and_a_cross_reference_under_the_users_codes(tmp_path):
    world = town(tmp_path)
    world.inventory((FIPS, "Urban Interstate", 80), (FIPS, "Rural Interstate", 20))
    world.config["allocation"]["codes"] = {"1201": 701}
    world.config["output"]["formats"] = ["smoke"]
    assert world.command() == 0
    folder = tmp_path / "out" / "smoke"
    xref = pd.read_csv(folder / "matched_gref.txt", sep=";", comment="#", header=None, dtype=str)
    assert dict(zip(xref[1].str[-3:], xref[2], strict=True)) == {"110": "1202", "230": "701"}
    rows = [text.split() for text in (folder / "USA_701_FILL.txt").read_text().splitlines() if text[0] != "#"]
    assert [float(row[4]) for row in rows] == pytest.approx([1 / 2, 1 / 6, 1 / 6, 1 / 6], abs=1e-7)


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
