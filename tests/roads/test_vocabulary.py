"""[roads], [links] and [counts] read the same values in the same way."""

import geopandas as gpd
import pytest
from pytest import approx
from shapely import box

from pipeline.errors import InputError
from pipeline.roads.vocabulary import UNKNOWN, Vocabulary, road_class
from tests.diagnosed import found, one_note, one_warning, warning_codes
from tests.links.reading import Read
from tests.roads.reading import read_counts_of, read_roads_of
from tests.toy import World, line, total


def lines(count):
    """Of 1, 10, 100... metres, so that a sum shows which are in it."""
    return [line((0, 200 * (i + 1)), (10**i, 200 * (i + 1))) for i in range(count)]


@pytest.mark.parametrize(
    ("f_system", "values"),
    [
        (
            1,
            [
                "01",
                "1 - Interstate",
                "Principal Arterial-Interstate",
                "motorway_link",
                "S1100",
                "RuralInterstate",
            ],
        ),
        (
            2,
            [
                "Other Freeways & Expressways",
                "2-Principal Arterial - Other Freeways and Expressways",
                "Urban Freeway",
            ],
        ),
        (
            3,
            [
                "3-Principal Arterial - Other",
                "Other Prin. Art.",
                "(14) Urban Other Principal Arterial",
                "trunk",
            ],
        ),
        (4, ["4.0", "MINOR_ARTERIAL", "06 Rural Minor Arterial", "secondary"]),
        (5, ["Major Collector", "Urban Collector", "tertiary"]),
        (7, ["Local Roads", "living_street", "A41"]),
        (0, ["", "30", "I-285", "Type 2", "7 - Proposed", "Other", "Urban", "footway", "B11", "2.5"]),
    ],
)
def test_classes_as_files_write_them(f_system, values):
    assert {road_class(Vocabulary("", {}).means("class", v)).f_system for v in values} == {f_system}


@pytest.mark.parametrize(
    ("means", "values"),
    [
        ("urban", ["U", "03817", "99998", "Small Urban", "3817 - Atlanta, GA", "True"]),
        ("rural", ["r", "99999", "99999.0", "0", "99999 - Rural"]),
        (UNKNOWN, ["999999", "2", "-1", "Laramie"]),
    ],
)
def test_areas_as_files_write_them(means, values):
    assert {Vocabulary("", {}).means("urban", value) for value in values} == {means}


@pytest.mark.parametrize(
    ("column", "values", "recode"),
    [
        ("F_SYSTEM", [1, 3, 4, 5], {}),
        ("F_SYSTEM", [11, 2, 6, 17], {}),
        (
            "FUNCTIONAL_CLASS",
            ["1-Interstate", "Other Principal Arterial", "Minor Arterial", "Major Collector"],
            {},
        ),
        ("F_SYSTEM", ["1 - Interstate", "3 - PA - Other", "4 - Minor Arterial", "5 - Major Collector"], {}),
        ("link_type", ["motorway", "primary", "secondary", "tertiary"], {}),
        ("F_SYSTEM", ["I", "10", "5", "x"], {"class": {"i": "freeway", "10": 3, "5": "arterial", "*": 5}}),
    ],
)
def test_all_three_tables_agree(tmp_path, column, values, recode):
    world = World(tmp_path)
    world.layer("urban", [box(0, 0, 4000, 4000)])
    table = world.layer("roads", lines(4), **{column: values, "AADT": [9] * 4}) | {"recode": recode}
    world.config |= {"roads": table, "counts": table, "links": table}
    assert read_counts_of(world.path).counts["f_system"].tolist() == [1, 3, 4, 5]
    assert Read(world.path).network.f_system.tolist() == [1, 3, 4, 5]
    del world.config["links"], world.config["counts"]
    result = world.run()
    assert [total(result, code) for code in (201, 200, 220)] == approx([1, 111, 1000])


def test_hpms_ramps_and_unbuilt_roads_are_no_major_roads(tmp_path):
    world = World(tmp_path)
    roads = world.layer("roads", lines(4), F_SYSTEM=[1] * 4, FACILITY_TYPE=[2, 4, 7, 1])
    result = world.run()
    assert total(result, 240) == approx(1001)
    assert one_warning(result, "ramp-column-assumed").facts == {
        "column": "FACILITY_TYPE",
        "lines": 2,
        "total": 4,
    }
    assert "direction: unbuilt" in [reading.meaning for reading in result.journal.readings.values()]
    roads["recode"] = {"direction": {"*": "both"}}
    assert total(world.run(), 240) == approx(1111)
    del roads["recode"]
    roads["classes"] = {"primary": "ramp"}
    assert total(world.run(), 240) == approx(1011)
    world.layer("roads", lines(4), F_SYSTEM=[1] * 4, FACILITY_TYPE=[2, 4, 7, 12])
    result = world.run()
    assert total(result, 240) == approx(1111)
    assert one_warning(result, "unknown-direction-code").facts["value"] == "12"


def test_old_and_new_classes_together_are_refused(tmp_path):
    world = World(tmp_path)
    world.roads(lines(3), [3, 11, 14], field="F_SYSTEM")
    with pytest.raises(InputError, match="older HPMS classes"):
        read_roads_of(world.path)


def test_words_that_a_class_table_omits_are_warned_of(tmp_path):
    world = World(tmp_path)
    world.roads(lines(2), ["trunk", "tertiary"], field="highway")["classes"] = {"primary": "trunk"}
    warning = one_warning(read_roads_of(world.path), "road-classes-not-listed")
    assert warning.facts == {"values": ["tertiary"], "lines": 1}


def test_helsinki_needs_no_class_table(tmp_path, shared):
    path, world = shared / "data/networks/Helsinki.osm.pbf", World(tmp_path)
    world.grid("1 0 0 0 0 0", "24.9 60.1 0.05 0.05 2 2")
    world.counties({"01001": box(24.9, 60.1, 25, 60.2)}, "EPSG:4326")
    world.config["roads"] = {"path": str(path)}
    result, ways = world.run(), gpd.read_file(path, layer="lines")
    major = ways[ways["highway"].isin(["primary", "secondary", "tertiary"])]
    sphere = "+proj=aeqd +lat_0=60.17 +lon_0=24.94 +R=6370000"
    assert total(result, 240) == approx(major.to_crs(sphere).length.sum(), rel=1e-4)
    assert not [text for text in result.journal.warnings if "[roads" in text]
    assert one_note(result, "non-road-lines-left-out").facts["lines"] > 0


@pytest.mark.parametrize(
    ("name", "settings", "counts"),
    [
        ("directions", [], [1000, 1000]),
        ("carriageways", [], [2000]),
        ("ramp", [], [2000]),
        ("textclass", [], [2000]),
        ("proposed", [], [2000]),
        ("town", ['counts.recode.urban={"*" = "urban", "" = "rural"}'], [2000, 2000]),
        ("town", ["counts.urban=URBAN_CODE <> ''"], [2000, 2000]),
    ],
)
def test_counts_as_states_write_them(shared, name, settings, counts):
    table = read_counts_of(
        shared / "faults/placement/counts/c.toml", [f"counts.path={name}.geojson", *settings]
    ).counts
    assert table["aadt"].tolist() == counts and set(table["f_system"]) == {3}
    assert table["urban"].tolist() == ([1, 0] if name == "town" else [0] * len(counts))


@pytest.mark.parametrize("aadt", [["AB", "BA"], "AB + COALESCE(BA, 0)"])
def test_a_count_may_be_a_pair_or_an_expression(tmp_path, aadt):
    world = World(tmp_path)
    table = world.layer("counts", lines(2), AB=[10, 20], BA=[1, None], FC=[13, 4])
    table |= {"aadt": aadt, "class_field": "FC % 10", "urban": "FC > 10"}
    assert read_counts_of(world.path).counts[["aadt", "f_system", "urban"]].values.tolist() == [
        [11, 3, 1],
        [20, 4, 0],
    ]


@pytest.mark.parametrize(("facility_type", "is_doubled"), [(2, True), (None, True), (1, False)])
def test_counted_carriageways_that_each_carry_the_two_way_count(tmp_path, facility_type, is_doubled):
    world = World(tmp_path)
    shapes = [line((0, 500), (1000, 500)), line((1000, 520), (0, 520)), line((1000, 500), (3000, 500))]
    world.layer("counts", shapes, AADT=[50] * 3, F_SYSTEM=[3] * 3, FACILITY_TYPE=[facility_type] * 3)
    shares = [each.share for each in found(read_counts_of(world.path), "count-carriageways-counted-twice")]
    assert shares == approx([0.25] if is_doubled else [], abs=1e-4)


ROAD, FAR_ROAD = line((0, 500), (1000, 500)), line((0, 2500), (1000, 2500))


@pytest.mark.parametrize(
    ("second", "columns", "code", "share"),
    [
        (FAR_ROAD, {"FACILITY_TYPE": [2, 4]}, "counts-not-on-main-roads", 0.25),
        (FAR_ROAD, {"F_SYSTEM": [3, None]}, "counts-without-class", 0.25),
        (FAR_ROAD, {"FACILITY_TYPE": [2, 12]}, "unknown-direction-code", None),
        (ROAD, {"AADT": [30, 30]}, "duplicate-counts", 0.5),
        (ROAD, {"AADT": [30, 30], "DIRECTION": ["N", "S"]}, "counts-assumed-directional", 0.5),
        (ROAD, {}, "overlapping-counts-added", 0.25),
    ],
)
def test_doubtful_counts_are_warned_of_with_their_vmt(tmp_path, second, columns, code, share):
    world = World(tmp_path)
    world.layer("counts", [ROAD, second], **{"AADT": [30, 10], "F_SYSTEM": [3, 3]} | columns)
    read = read_counts_of(world.path)
    assert warning_codes(read) == [code] and one_warning(read, code).share == approx(share, abs=1e-4)


def test_ramps_with_no_count_are_only_noted(tmp_path):
    world = World(tmp_path)
    world.layer("counts", [ROAD, FAR_ROAD], AADT=[30, 0], F_SYSTEM=[3, 3], FACILITY_TYPE=[2, 4])
    assert one_note(read_counts_of(world.path), "counts-not-on-main-roads").facts["kind"] == "ramp"


def test_ramps_are_only_noted_once_the_config_names_their_column(tmp_path):
    world = World(tmp_path)
    counts = world.layer("counts", [ROAD, FAR_ROAD], AADT=[30, 10], F_SYSTEM=[3, 3], FACILITY_TYPE=[2, 4])
    counts["direction"] = "FACILITY_TYPE"
    assert one_note(read_counts_of(world.path), "counts-not-on-main-roads").share == approx(0.25, abs=1e-4)
