"""`matched`'s urban interstates and other freeways: on one surrogate, or on two with split_freeways."""

import pytest
from pytest import approx

from pipeline import api
from pipeline.allocation.checks import report_other_freeways
from pipeline.journal import Journal
from pipeline.surrogates.plan import make_plan
from tests.diagnosed import found
from tests.surrogates.worlds import FIPS, across, cell, maker_of, totals
from tests.toy import World, cells

INTERSTATE, OTHER = "Urban Interstate", "Urban Other Freeways & Expressways"


def freeways(tmp_path, code="S1100", name="State Rte 101", **allocation):
    """An interstate in row 2, another freeway in row 5 and a street in row 8."""
    world = World(tmp_path, 10, 10)
    world.config["allocation"] = {"methods": ["matched"], **allocation}
    roads = [across(row, 0, 10_000) for row in (2, 5, 8)]
    world.layer("roads", roads, MTFCC=["S1100", code, "S1200"], FULLNAME=["I- 15", name, "Sahara Ave"])
    world.inventory((FIPS, INTERSTATE, 75), (FIPS, OTHER, 25))
    return world


def in_row(result, row):
    return sum(tons for (_, at), tons in cells(result, "matched").items() if at == row)


def advice(world):
    return found(world.run(), "freeways-not-split")


def advice_on(world, *rows):
    journal = Journal()
    report_other_freeways(totals(*rows), None, maker_of(world), journal)
    return found(journal, "freeways-not-split")


def test_by_default_both_types_follow_1201_and_the_other_two_codes_are_free(tmp_path):
    world = freeways(tmp_path, codes={"1201": 701, "240": 1214})
    world.extra([cell(3, 9)], 1215)
    result = world.run()
    assert in_row(result, 2) + in_row(result, 5) == approx(100) and in_row(result, 5) > 40
    assert {code for code, s in result.surrogates.items() if s.name.startswith("Matched")} == {701}
    assert result.surrogates[1214].unit == "m" and result.surrogates[1215].fractions.nnz == 1


def test_by_default_the_other_two_are_not_weighed(tmp_path):
    plan = make_plan(api.load_config(freeways(tmp_path).path).allocation, [])
    assert plan.wanted([1201]).matched.codes == tuple(range(1201, 1214))


@pytest.mark.parametrize(
    "code, name", [("S1100", "State Rte 101"), ("S1200", "US Hwy 95"), ("S1200", "Bruce Woodbury Beltway")]
)
def test_with_the_key_each_type_keeps_its_own_travel(tmp_path, code, name):
    world = freeways(tmp_path, code, name)
    del world.config["inventory"]
    world.run()  # its cached weights must not be taken
    world.config["allocation"]["split_freeways"] = True
    inventory = f"{FIPS},{INTERSTATE},NOX,100,tons/yr\n{FIPS},{OTHER},CO,100,tons/yr\n"
    (tmp_path / "inventory.csv").write_text("fips,facility,quantity,value,unit\n" + inventory)
    world.config["inventory"] = {"path": "inventory.csv"}
    result = world.run()
    tons = result.gridded.groupby(["quantity", "row"], observed=True)["value"].sum()
    assert tons["NOX", 2] > 90 and tons["CO", 5] > 90
    assert {1214, 1215} <= result.surrogates.keys()


@pytest.mark.parametrize("score", [api.run, api.evaluate])
def test_scores_follow_the_key(tmp_path, score):
    world = freeways(tmp_path)
    del world.config["inventory"]
    roads = [across(row, 0, 10_000) for row in (2, 5)]
    world.layer("counts", roads, AADT=[90_000, 10_000], F_SYSTEM=[1, 2], URBAN_CODE=[3817, 3817])
    for split, least, most in ((False, 0.3, 0.5), (True, 0, 0.1)):  # near halves, for 90% and 10%
        config = api.load_config(world.path, [f"allocation.split_freeways={str(split).lower()}"])
        scores = score(config).evaluation.scores.query("method == 'matched' and fips == facility == 'all'")
        assert least <= scores["misplaced_share"].max() < most


def test_without_the_key_a_run_says_how_much_is_on_other_freeways(tmp_path):
    (warning,) = advice(freeways(tmp_path, methods=["revised", "matched"]))
    assert (warning.level, warning.share, warning.quantity, warning.facts["code"]) == (
        "warning",
        0.25,
        "NOX",
        1201,
    )
    assert not advice(freeways(tmp_path, split_freeways=True))
    assert not advice(freeways(tmp_path, methods=["revised"]))
    assert not advice_on(freeways(tmp_path), (FIPS, INTERSTATE, 75), (FIPS, OTHER, 0))


def test_rows_that_the_user_places_are_not_warned_of(tmp_path):
    world = freeways(tmp_path, xref="gref.txt")
    (tmp_path / "inventory.csv").write_text(
        "fips,scc,quantity,value,unit\n01001,2201001250,NOX,4,tons/yr\n01001,2230074250,NOX,6,tons/yr\n"
    )
    (tmp_path / "gref.txt").write_text("0;2230074250;240\n")
    assert advice(world)[0].share == approx(0.4)
    (tmp_path / "gref.txt").write_text("0;2230074250;240\n0;2201001250;1201\n")
    assert not advice(world)
    world.config["allocation"]["methods"] = ["revised", "matched"]  # the file is for the first alone
    assert advice(world)
    world = freeways(tmp_path)
    world.extra([cell(3, 9)], 1201)
    assert not advice_on(world, (FIPS, INTERSTATE, 75), (FIPS, OTHER, 25))
