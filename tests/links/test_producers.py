"""Link files as agencies and models write them: classes, directions, pairs, expressions and units."""

import re
import tomllib

import pandas as pd
import pytest
import shapely
from pytest import approx

from pipeline import api
from pipeline.errors import InputError
from tests.conftest import ROOT
from tests.diagnosed import found, one_note, one_warning, warning_codes
from tests.links.reading import Read, gmns
from tests.toy import line
from tests.toy_links import MILE, LinkWorld, beside


@pytest.fixture
def read(tmp_path):
    world = LinkWorld(tmp_path)

    def read(columns, shapes=None, **keys):
        world.layer("links", shapes or beside(len(next(iter(columns.values())))), **columns).update(keys)
        return Read(world.path)

    return read


@pytest.fixture
def fault(shared):
    return lambda name, *settings: Read(shared / "faults" / name / "c.toml", settings)


@pytest.mark.parametrize(
    ("name", "quantity", "total"),
    [
        ("roads/hpms-two-way", "NOX", approx(61.4, abs=0.05)),
        ("roads/urban-id", "NOX", approx(14.87, abs=0.005)),
        ("roads/f-system-v", "NOX", approx(1.29, abs=0.005)),
        ("layers/link-without-shape", "VMT", approx(0.368e6, abs=500)),
    ],
)
def test_known_totals(shared, name, quantity, total):
    gridded = api.run(shared / "faults" / name / "c.toml").gridded
    assert gridded["value"][gridded["quantity"] == quantity].sum() == total


def test_known_links(fault):
    assert fault("roads/hpms-two-way").mph[0] == approx(47.9, abs=0.05)
    assert fault("roads/ab-ba").peak == approx([1600, 400])
    assert fault("roads/link-type-name").types == ["Urban Local"]
    assert fault("roads/named-period").peak == approx([1000, 300, 0])
    assert (
        one_note(fault("layers/link-without-shape"), "links-without-geometry").facts["vehicles_per_day"] == 0
    )


def test_a_direction_code_given_as_two_way_warns(fault):
    assert one_warning(fault("roads/dir-code"), "two-way-column-may-be-reversed").facts["column"] == "Dir"
    assert not found(fault("roads/dir-code", "links.two_way=Dir = 1"), "two-way-column-may-be-reversed")
    right = fault("roads/dir-code", "links.two_way=", "links.direction=Dir")
    assert right.ids == ["1:AB", "1:BA", "2"] and not warning_codes(right)


def test_a_whole_links_capacity(fault):
    assert one_warning(fault("roads/whole-link-capacity"), "capacity-may-be-all-lanes").share == 1
    assert fault("roads/whole-link-capacity", "links.total_capacity=capacity").mph == approx([18.3], abs=0.05)


def test_travel_times_show_the_unit_of_speeds(fault):
    links = fault("roads/speed-unit")
    assert links.mph[0] == approx(60.27, abs=0.005)
    assert one_warning(links, "speed-unit-from-travel-time").facts["unit"] == "mph"
    assert links.network.free_flow_mph[0] == approx(97 / 1.609344)


def test_both_directions_under_one_id(fault):
    links = fault("roads/repeated-ids")
    assert links.ids == ["1:AB", "2", "1:BA"] and links.peak == approx([1000] * 3)
    assert links.geometry[0].equals_exact(links.geometry[2].reverse(), 1e-6)
    assert one_note(links, "gmns-directions-share-id").facts["ids"] == 1


@pytest.mark.parametrize(
    "names",
    [
        "F_SYSTEM URBAN_CODE FACILITY_TYPE THROUGH_LANES AADT",
        "F_System_V urban_id Facility_T Through_La AADT_VN",
    ],
)
def test_hpms_needs_no_keys(read, names):
    values = (
        [2, 3, 1, 1, 3],
        [99999, 3817, 3817, 3817, 3817],
        [2, 1, 4, 6, 7],
        [6, 2, 1, 6, 2],
        [900, 70, 50, 30, 0],
    )
    links = read(dict(zip(names.split(), values, strict=True)))
    assert links.ids == ["1:AB", "1:BA", "2", "3"] and links.network.lanes.tolist() == [3, 3, 2, 1]
    assert links.types[1:] == ["Rural Restricted", "Urban Other Principal Arterial", "Urban Interstate"]
    assert links.network.f_system.tolist() == [2, 2, 3, 1] and sum(links.daily) == approx(1020)
    unbuilt, other_side = sorted(
        found(links, "links-left-out-by-direction"), key=lambda each: each.share or 0
    )
    assert (unbuilt.level, unbuilt.facts["direction"]) == ("note", "unbuilt")
    assert (other_side.level, other_side.facts["direction"]) == ("note", "other side")
    assert (other_side.facts["vehicles_per_day"], other_side.share) == approx((30, 30 / 1050))
    assert one_note(links, "two-way-links-split").facts["rows"] == 1
    assert one_note(links, "link-column-found").facts["key"] == "total_lanes"


def test_a_models_own_facility_type_is_no_direction(read):
    links = read({"F_SYSTEM": [1, 1], "FACILITY_TYPE": [6, 12], "AADT": [10, 30]})
    assert links.daily == approx([10, 30])
    not_given = one_warning(links, "link-direction-not-given")
    assert (not_given.facts["rows"], not_given.share) == (2, approx(1))
    unknown = one_warning(links, "unknown-direction-code").facts
    assert (unknown["column"], unknown["value"], unknown["rows"]) == ("FACILITY_TYPE", "12", 2)


def test_aadt_of_unknown_direction_is_one_way_with_a_warning(read):
    columns = {"F_SYSTEM": [1, 1], "FACILITY_TYPE": [1, None], "AADT": [300, 100]}
    warning = one_warning(read(columns), "link-direction-not-given")
    assert (warning.facts["rows"], warning.share) == (1, approx(0.25, abs=1e-4))
    assert not warning_codes(read(columns, two_way=False))


def test_the_classes_before_2010_give_the_area(read):
    links = read({"F_SYSTEM": [2, 6, 7, 12, 17]}, volume=1)
    assert links.network.f_system.tolist() == [3, 4, 5, 2, 5]
    assert one_warning(links, "class-codes-assumed").facts["is_before_2010"]
    assert [name.split()[0] for name in links.types] == ["Rural"] * 3 + ["Urban"] * 2


def test_pairs_follow_the_direction(read):
    columns = {"Dir": [0, 1, -1], "AB_V": [900, 80, None], "BA_V": [100, 5, 60], "T": [200, 17, 6]}
    columns |= {"AB_Lanes": [3, 2, 0], "BA_Lanes": [1, 0, 4], "C": [3000] * 3, "FT": ["local"] * 3}
    links = read(
        columns,
        volume=["AB_V", "BA_V"],
        truck_share="T / (COALESCE(AB_V, 0) + BA_V)",
        total_capacity=["C", 2000],
        facility=["freeway", "FT"],
    )
    assert links.ids == ["1:AB", "1:BA", "2", "3"] and links.peak == approx([900, 100, 80, 60])
    assert links.network.capacity.tolist() == [1000, 2000, 1500, 500]
    assert links.network.truck_share.tolist() == approx([0.2, 0.2, 0.2, 0.1])
    assert links.network.f_system.tolist() == [1, 7, 1, 7]
    assert [shape.coords[0][0] < shape.coords[-1][0] for shape in links.geometry] == [
        True,
        False,
        True,
        False,
    ]
    lost = one_warning(links, "volume-against-one-way")
    assert (lost.facts["ids"], lost.facts["vehicles"], lost.share) == (["2"], 5, approx(5 / 1145))
    assert links.shown["volume, 17-18"] == ("column AB_V as drawn, column BA_V against", "900, 100, 80, 60")


def test_pairs_by_period_with_no_direction_column(read):
    columns = {"a": [10, 1, None], "b": [20, None, 3], "c": [100, 2, None], "d": [200, None, 4]}
    links = read(columns, volume={"0-12": ["a", "b"], "12-24": ["c", "d"]})
    assert dict(zip(links.ids, links.daily, strict=True)) == approx(
        {"1:AB": 110, "1:BA": 220, "2": 3, "3": 7}
    )


@pytest.mark.parametrize(
    ("ab", "ba", "volume"),
    [("AB_Flow", "BA_Flow", "AB_Flow"), ("AMAB", "AMBA", "AMAB"), ("AB_V", "x", "(AB_V + AB_V) / 2")],
)
def test_one_directions_volume_is_not_split_unasked(read, ab, ba, volume):
    columns = {"Dir": [0], "AB_CAP": [1], ab: [900], ba: [100]}
    links = read(columns, volume=volume)
    assert links.peak == approx([900])
    assert one_warning(links, "volume-for-one-direction").facts["volume"] == volume
    assert not found(links, "link-direction-not-given")  # whose remedy would split it
    assert one_warning(
        read(columns, volume=volume, direction="Dir"), "volume-for-one-direction"
    ).share == approx(1)


def test_the_sum_of_both_directions_is_split(read):
    links = read({"Dir": [0], "AB_V": [900], "BA_V": [100]}, volume="AB_V + BA_V", direction="Dir")
    assert links.peak == approx([550, 450]) and not found(links, "volume-for-one-direction")


def test_a_pair_shows_the_direction_where_its_column_is_blank(read):
    links = read({"Dir": [1, None], "a": [5, 7], "b": [None, 3]}, volume=["a", "b"])
    assert links.peak == approx([5, 7, 3])


def test_transcads_flow_table(read, tmp_path):
    (tmp_path / "flows.csv").write_text("ID1,AB_Flow,BA_Flow\n8,30,\n7,10,20\n")
    links = read(
        {"ID": [7, 8], "Dir": [0, 1]}, id="ID", volume_table="flows.csv", volume=["AB_Flow", "BA_Flow"]
    )
    assert dict(zip(links.ids, links.peak, strict=True)) == approx({"7:AB": 10, "7:BA": 20, "8": 30})


def test_lanes_on_two_way_rows(read):
    hpms = {"F_SYSTEM": [1, 1], "FACILITY_TYPE": [2, 1], "AADT": [900, 70]}
    links = read(hpms | {"THROUGH_LANES": [6, 2]}, lanes="through_lanes")
    assert links.network.lanes.tolist() == [3, 3, 2]
    halved = one_warning(links, "lanes-assumed-both-directions")
    assert (halved.facts["rows"], halved.share) == (1, approx(900 / 970, abs=1e-4))
    doubtful = one_warning(read(hpms | {"Lanes": [6, 2]}), "lanes-assumed-each-direction")
    assert (doubtful.facts["rows"], doubtful.share) == (1, approx(900 / 970, abs=1e-4))
    assert read(hpms | {"THROUGH_LANES": [6, 2]}, lanes="THROUGH_LANES * 1").network.lanes.tolist() == [
        6,
        6,
        2,
    ]
    assert not warning_codes(read(hpms | {"Lanes": [6, 2]}, lanes="Lanes"))


def test_facility_type_beside_other_hpms_columns_is_a_direction_and_no_class(read):
    columns = {"FC": [3], "FACILITY_TYPE": [2], "THROUGH_LANES": [4], "AADT": [100]}
    assert read(columns, facility="FC").network.lanes.tolist() == [2, 2]
    assert one_warning(read(columns), "links-assumed-interstate").facts["rows"] == 1


def test_a_states_own_urban_id_stops_nothing(read):
    links = read({"F_SYSTEM": [1, 1], "URBAN_ID": [5, 99999]}, volume=1)
    assert links.types == ["Urban Interstate", "Rural Interstate"]
    warning = one_warning(links, "unknown-urban-code")
    assert (warning.facts["rows"], warning.facts["value"], warning.share) == (1, "5", approx(0.5, abs=1e-4))
    assert one_note(links, "links-assumed-urban").share == warning.share


def test_classes_that_may_be_the_old_rural_ones_are_warned_of(read):
    columns = {"F_SYSTEM": [1, 2, 6, 7]}
    assert one_warning(read(columns, volume=1), "class-codes-may-be-before-2010").share == approx(1)
    links = read(columns, volume=1, recode={"class": {"2": 3, "6": 4, "7": 5}})
    assert links.network.f_system.tolist() == [1, 3, 4, 5] and not warning_codes(links)


def test_overpass_tags_with_one_odd_value(read):
    columns = {"@id": ["way/1", "way/2"], "highway": ["primary"] * 2, "oneway": [None, "yes;no"]}
    links = read(columns | {"lanes": ["4", "3;2"]}, volume=100)
    assert links.ids == ["1:AB", "1:BA", "2"] and links.network.lanes.tolist() == [2, 2, 3]
    assert one_warning(links, "unknown-direction-code").facts["value"] == "yes;no"
    assert one_warning(links, "two-way-volume-assumed").share == approx(0.5, abs=1e-4)


@pytest.mark.parametrize("oneway", [[False, True, False], ["False", "True", "False"]])
def test_osmnx_lists_each_direction_with_the_whole_streets_lanes(read, oneway):
    columns = {"osmid": [1, 2, 3], "highway": ["primary"] * 3, "oneway": oneway, "reversed": [False] * 3}
    links = read(columns | {"lanes": ["6", "3", "1"], "maxspeed": ["45 mph", None, None]}, volume=100)
    assert links.network.lanes.tolist() == [3, 3, 1] and links.network.free_flow_mph[0] == 45


def test_gmns_links_for_walking_and_cycling_carry_no_cars(tmp_path):
    rows = ["a,1,2,primary,auto;bike", "b,2,1,primary,walk;bike", 'c,2,3,,"WALK, BIKE"']
    link = "\n".join(["link_id,from_node_id,to_node_id,facility_type,allowed_uses", *rows, ""])
    world = gmns(LinkWorld(tmp_path), {"link": link}, volume=10, length_miles=1.25)
    links = Read(world.path)
    assert links.peak == approx([10, 0, 0])
    assert one_warning(links, "links-not-roads").share == approx(2 / 3)
    world.config["links"]["recode"] = {"class": {"primary": 3}}
    assert Read(world.path).peak == approx([10, 10, 0])


@pytest.mark.parametrize(("speed", "mph"), [("speed", 50), ("speed / 1.609344", 50), ("speed * 1", 80.4672)])
def test_settling_the_unit_of_free_speed_settles_that_of_speed(tmp_path, speed, mph):
    table = "from_node_id,to_node_id,time_period,volume,speed\n1,2,0700_0800,30,80.4672\n"
    files = {"config": "", "link_performance": table}
    keys = {"free_flow_mph": "free_speed / 1.609344", "speed_mph": speed, "crs": "EPSG:3857"}
    links = Read(gmns(LinkWorld(tmp_path), files, **keys).path)
    assert links.mph[0] == approx(mph)
    assert bool(found(links, "observed-speed-unit-assumed")) == (speed == "speed")


def test_a_column_of_the_exact_name_wins_over_an_expression(read):
    columns = {"a": [7], "b": [2], "a - b": [100], "a2": [1], "peak_vph": [50]}
    assert [read(columns, volume=v).peak[0] for v in ("a - b", "a*2", "peak-vph")] == approx([100, 14, 50])


def test_set_takes_pairs_and_commas(fault):
    settings = "links.volume=[BA_Flow,AB_Flow]", "links.lanes=MAX(Dir, 2)", "links.facility=MIN(AB_Flow, 4)"
    links = fault("roads/ab-ba", *settings)
    assert links.peak == approx([400, 1600]) and links.network.lanes.tolist() == [2, 2]
    assert links.network.f_system.tolist() == [4, 4]


def test_an_expression_with_no_value_is_warned_of(read):
    links = read({"v": [300, 100], "t": [3, None]}, volume="v", truck_share="t / v")
    warning = one_warning(links, "link-expression-blank")
    assert (warning.facts["ids"], warning.share) == (["2"], approx(0.25, abs=1e-4))


def test_openstreetmaps_tags(read):
    columns = {
        "osm_id": [1, 2, 3, 4, 5],
        "highway": ["motorway", "primary", "tertiary", "residential", "cycleway"],
        "oneway": [None, None, None, "-1", "yes"],
        "junction": [None, None, "roundabout", None, None],
        "lanes": ["3", "4", "2;3", None, None],
        "maxspeed": ["65 mph", "80", "FI:urban", None, None],
    }
    links = read(columns, aadt=100)
    assert links.ids == ["1", "2:AB", "2:BA", "3", "4", "5"] and sum(links.daily) == approx(400)
    assert links.network.lanes[:4].tolist() == [3, 2, 2, 2] and links.types[-1] == "Off-Network"
    assert links.network.free_flow_mph[:4].tolist() == approx([65, 49.71, 49.71, 30], abs=0.005)


def test_a_route_number_in_a_column_called_highway_is_no_class(read):
    assert read({"highway": ["5", "7"]}, volume=1).types == ["Urban Interstate"] * 2


def test_capacity_that_follows_lanes_is_warned_of(read):
    keys = {"volume": 1, "facility": "arterial", "capacity": "cap"}
    assert one_warning(
        read({"lanes": [1, 2, 3], "cap": [600, 1200, 1800]}, **keys), "capacity-may-be-all-lanes"
    )
    assert one_warning(
        read({"lanes": [2, 2, 3], "cap": [1200, 1200, 1800]}, **keys), "capacity-may-be-all-lanes"
    )
    assert not warning_codes(read({"lanes": [1, 2, 3], "cap": [600, 700, 800]}, **keys))


def test_a_connectors_capacity_may_be_any(read):
    links = read({"facility": ["connector"], "lanes": [1], "cap": [99999]}, volume=1, total_capacity="cap")
    assert links.network.capacity.tolist() == [99999]


def test_carriageways_that_each_carry_the_two_way_count(read):
    shapes = [line((0, 500), (2000, 500)), line((2000, 530), (900, 530)), line((900, 530), (0, 530))]
    shapes += [line((2000, 500), (4000, 500)), line((1000, 0), (1000, 2000))]  # further on, and across
    columns = {"F_SYSTEM": [1] * 5, "AADT": [1000] * 5}
    warning = one_warning(read(columns, shapes, two_way=True), "link-carriageways-counted-twice")
    assert (len(warning.facts["ids"]), warning.share) == (3, approx(0.25, abs=0.003))
    assert not warning_codes(read(columns, shapes, two_way=False))
    assert not warning_codes(read(columns | {"AADT": [1000, 990, 990, 1000, 1000]}, shapes, two_way=True))


@pytest.mark.parametrize("shape", [None, shapely.LineString()])
def test_a_link_without_a_line_is_left_out_with_its_volume(read, shape):
    links = read({"AADT": [100, 2500]}, [MILE, shape], two_way=True)
    assert links.ids == ["1:AB", "1:BA"]
    warning = one_warning(links, "links-without-geometry")
    assert (warning.facts["vehicles_per_day"], warning.share) == approx((2500, 2500 / 2600))


def test_named_periods_and_expressions_on_a_volume_table(tmp_path):
    head = "from_node_id,to_node_id,time_period,volume\n"
    named = {"link_performance": head + "1,2,AM,30\n1,2,PM,70\n"}
    world = gmns(LinkWorld(tmp_path), named, volume={"0-12": "volume_AM", "12-24": "volume_PM"})
    assert Read(world.path).daily == approx([100, 0, 0])
    timed = {"link_performance": head + "1,2,0000_1200,30\n1,2,1200_2400,70\n"}
    assert Read(gmns(world, timed, volume="volume * lanes").path).daily == approx([200, 0, 0])


def test_speeds_converted_twice_are_warned_of(tmp_path):
    world = gmns(LinkWorld(tmp_path), free_flow_mph="free_speed / 1.609")
    assert one_warning(Read(world.path), "speed-converted-twice").facts["column"] == "free_speed"


def test_a_directional_split_beside_a_pair_of_volumes_is_warned_of(read):
    links = read({"a": [5], "b": [3]}, volume=["a", "b"], directional_split=0.7)
    assert links.peak == approx([5, 3]) and one_warning(links, "directional-split-unused")


def test_a_models_own_class_numbers_are_warned_of_with_their_vmt(read):
    links = read({"FT": ["1", "4", "local"], "v": [10, 20, 70]}, facility="FT", volume="v")
    warning = one_warning(links, "class-codes-assumed")
    assert (warning.facts["codes"], warning.share) == ([1, 4], approx(0.3, abs=1e-4))


def test_links_of_no_class_are_local(read):
    links = read({"F_SYSTEM": [1, None], "v": [90, 10]}, volume="v")
    assert links.types == ["Urban Interstate", "Urban Local"]
    assert one_warning(links, "links-assumed-local").share == approx(0.1, abs=1e-4)


def test_repeated_ids_that_the_config_does_not_name_give_way_to_row_numbers(read):
    links = read({"link_id": ["a", "a"]}, volume=1)
    assert links.ids == ["1", "2"] and one_warning(links, "link-ids-not-unique").facts["rows"] == 1


def test_a_link_of_no_length_is_warned_of_with_its_traffic(read):
    links = read({"v": [60, 40]}, [MILE, line((9, 9), (9, 9))], volume="v")
    assert one_warning(links, "links-without-length").share == approx(0.4)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"volume": ["a", "b", "a"]}, "one value, or a pair"),
        ({"volume": {"6-9": ["a", "b"], "9-12": "a"}}, "for some periods only"),
        ({"volume": "a + bb"}, "bb.*Did you mean 'b'"),
        ({"volume": "a - b"}, r"""link 1, "a - b" \(\[links\] volume\): '-7.0' is negative"""),
        ({"direction": "b"}, r"column 'b' .* '9' is not a direction.*recode.direction"),
        ({"direction": "a", "two_way": True}, "Keep one"),
        ({"capacity": 1, "total_capacity": 1}, "Keep one"),
        ({"lanes": "a", "capacity": "b * 400"}, "total_capacity"),
        ({"lanes": "a", "total_capacity": 40_000}, "a day's capacity"),
        ({"recode": {"direction": {"2": "both"}}}, "no column to recode"),
        ({"directional_split": 0.6}, "divides two-way rows"),
        ({"urban": "b * 20000"}, "'180000' is not U, R or an HPMS urban code"),
        ({"recode": {"class": {"x": "frewway"}}}, "'x' as 'frewway'.*Did you mean 'freeway'"),
        ({"recode": {"direction": {"2": "unbuilt"}}, "direction": "a"}, "no other link is left"),
    ],
)
def test_bad_values_are_refused(read, keys, message):
    with pytest.raises(InputError, match=message):
        read({"a": [2], "b": [9]}, **{"volume": 1} | keys)


def recipe(shared, tmp_path, title, path):
    """The manual's recipe for a producer, pointed at real data."""
    page = (ROOT / "docs/roads.md").read_text(encoding="utf-8")
    world = LinkWorld(tmp_path)
    world.grid("1 0 0 0 0 0", "-180 -90 10 10 36 18")
    table = tomllib.loads(re.search(rf"### {title}\n.*?```toml\n(.*?)```", page, re.DOTALL)[1])["links"]
    world.config = {
        "grid": world.config["grid"],
        "links": table | {"path": str(shared / "data/networks" / path)},
    }
    return Read(world.path)


def test_asu_from_osm2gmns(shared, tmp_path):
    links, own = (
        recipe(shared, tmp_path, "osm2gmns", "asu"),
        pd.read_csv(shared / "data/networks/asu/link.csv"),
    )
    classes = {
        "primary": 3,
        "secondary": 4,
        "tertiary": 5,
        "footway": 0,
        "rail": 0,
        "light_rail": 0,
        "tram": 0,
    }
    assert links.network.f_system.tolist() == [classes.get(name, 7) for name in own["link_type_name"]]
    assert links.ids == own["link_id"].astype(str).tolist()
    assert (
        links.network.free_flow_mph[own["free_speed"].notna()].tolist() == own["free_speed"].dropna().tolist()
    )
    assert links.shown["facility: not a road"] == ("90 rows", "footway, light_rail, rail, tram")


def test_lima_from_dtalite_matches_the_standard_copy(shared, tmp_path):
    links = recipe(shared, tmp_path, "DTALite and Path4GMNS", "lima-dtalite")
    own, ends = pd.read_csv(shared / "data/networks/lima-dtalite/link.csv"), ["from_node_id", "to_node_id"]
    standard = own[ends].merge(pd.read_csv(shared / "data/lima/link.csv"), on=ends)
    classes = {"freeway": 1, "on-ramp": 1, "highway": 3, "arterial": 4, "hot": 7}
    assert links.network.f_system.tolist() == standard["facility_type"].map(classes).tolist()
    assert links.network.capacity.tolist() == approx(standard["capacity"].tolist(), abs=0.5)


def test_nauru_from_aequilibrae(shared, tmp_path):
    links = recipe(shared, tmp_path, "AequilibraE", "nauru.zip")
    assert (sum(name.endswith(":BA") for name in links.ids), len(links.ids)) == (1369, 2 * 1369 + 20)
    counts = {
        name: links.shown[f"facility: {name}"][0] for name in ("principal arterial", "local", "not a road")
    }
    assert list(counts.values()) == ["384 rows", "881 rows", "124 rows"]


@pytest.mark.parametrize(("code", "level"), [(6, "note"), (7, "warning")])
def test_traffic_on_the_other_side_is_noted_and_on_unbuilt_roads_warns(read, code, level):
    links = read({"FACILITY_TYPE": [2, code], "AADT": [900, 100], "F_SYSTEM": [1, 1]})
    (left_out,) = found(links, "links-left-out-by-direction")
    assert (left_out.level, left_out.share) == (level, approx(0.1))


def test_faults_of_links_with_no_traffic_are_only_noted(read):
    links = read({"AADT": [900, 0, 0], "F_SYSTEM": [1, None, 1]}, [*beside(2), None], two_way=True)
    assert one_note(links, "links-assumed-local").share == 0
    assert one_note(links, "links-without-geometry").share == 0
