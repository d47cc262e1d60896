import pytest
from pytest import approx
from shapely import box

from pipeline.config.geography import RoadClasses
from pipeline.roads.road_kinds import KINDS, NOT_A_ROAD, UNKNOWN, kind_of
from tests.diagnosed import one_warning
from tests.toy import World, line, total


@pytest.mark.parametrize(
    ("codes", "road_class", "interstate"),
    [
        ("A00 A05 A08 3 4", "primary", False),
        ("A10 A15 A18 S1100 1 2", "primary", True),
        ("A20 A25 A31 A38 S1200 5 6", "secondary", False),
        ("A19 A39 A41 A51 A63 A74 S1400 S1630 S1820 7", "local", False),
    ],
)
def test_usual_classes(codes, road_class, interstate):
    assert {KINDS[kind_of(code, RoadClasses())][:2] for code in codes.split()} == {(road_class, interstate)}


def test_other_lines():
    assert {kind_of(code, RoadClasses()) for code in ("B11", "F10", "H01", "R1011", "H3010", "P0001")} == {
        NOT_A_ROAD
    }
    assert {kind_of(code, RoadClasses()) for code in ("", "0", "11", "ABC", "MOTORWAY")} == {UNKNOWN}


def five_roads(folder, codes, field):
    world = World(folder)
    world.layer("urban", [box(0, 0, 4000, 4000)])
    return world, world.roads([line((0, 10 + i), (10**i / 10, 10 + i)) for i in range(5)], codes, field=field)


def test_the_grouping_is_a_setting(tmp_path):
    world, roads = five_roads(tmp_path, ["A15", "a21", "A31", "A63", "motorway"], "CFCC")
    roads["classes"] = {
        "primary": ["A20-A28", "A63", "Motorway"],
        "ignore": "A31",
        "interstate": ["motorway"],
    }
    result = world.run()
    assert [total(result, code) for code in (200, 220, 201)] == approx([1101.1, 0, 1000])


@pytest.mark.parametrize("codes", [[1, 3, 5, 7, 0], [1.0, 3.0, 5.0, 7.0, None], ["01", "3.0", " 5", "7", ""]])
def test_functional_classes_however_stored_and_unknown_ones_reported(tmp_path, codes):
    result = five_roads(tmp_path, codes, "f_system")[0].run()
    assert [total(result, code) for code in (200, 220, 201)] == approx([1.1, 10, 0.1])
    assert list(one_warning(result, "roads-of-unknown-class").facts["lines"].values()) == [1]
