"""What the readers of population and urban areas report."""

import pytest
from pytest import approx
from shapely import box

from pipeline.journal import Journal
from tests.diagnosed import one_note, one_warning
from tests.surrogates.worlds import cell, maker_of
from tests.toy import World


@pytest.fixture
def world(tmp_path):
    return World(tmp_path)


def journal_of(world):
    journal = Journal()
    maker_of(world, journal)
    return journal


def test_a_table_with_a_row_of_descriptions_and_a_block_that_has_no_polygon(world):
    rows = [
        "GEOID,POP20",
        "Geography,Total",
        "010010001001000,30",
        "010010001001001,10",
        "010030001001000,99",
    ]
    (world.folder / "people.csv").write_text("\n".join(rows))
    world.layer("population", [cell(1, 1)], GEOID=["010010001001000"])["table"] = "people.csv"
    journal = journal_of(world)
    warning = one_warning(journal, "population-rows-without-polygon")
    assert (warning.facts["keys"], warning.facts["people"]) == (["010010001001001"], 10)
    assert (warning.share, warning.quantity) == (0.25, "population")  # the other county's row does not count
    assert one_note(journal, "population-summary-rows-skipped").facts == {"file": "people.csv", "rows": 1}


def test_a_block_far_from_its_county_in_a_layer_with_no_rural_population(world):
    codes = ["010010001001000", "010010001001001", "010010001001002"]
    world.blocks([cell(1, 1), cell(2, 1), cell(9, 9)], [80, 0, 20], GEOID20=codes, RURAL=[0] * 3)["rural"] = (
        "RURAL"
    )
    journal = journal_of(world)
    astray = one_warning(journal, "blocks-outside-their-county")
    assert (astray.facts["blocks"], astray.share) == (1, approx(0.2))
    assert one_warning(journal, "no-rural-population").facts["column"] == "RURAL"
    assert one_note(journal, "empty-blocks-classified").facts == {"blocks": 1, "urban": 1}


def test_urban_areas_all_around_a_county_that_has_none(world):
    world.layer("urban", [box(-3000, -3000, -2000, -2000), box(6000, 6000, 7000, 7000)])
    assert (
        one_warning(journal_of(world), "no-urban-area-in-counties").facts["files"].endswith("urban.parquet")
    )
