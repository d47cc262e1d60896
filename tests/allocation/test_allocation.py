from dataclasses import replace

import pytest
from pytest import approx
from shapely import box

from pipeline.allocation.ledger import check_balance, make_ledger
from pipeline.errors import BalanceError
from tests.diagnosed import one_warning
from tests.toy import World, cells, line


@pytest.fixture
def world(tmp_path):
    """01001 has a town with an interstate and an arterial. 01003 has people and no roads. 01005 has nothing."""
    world = World(tmp_path)
    world.counties(
        {"01001": box(0, 0, 4000, 2000), "01003": box(0, 2000, 4000, 3000), "01005": box(0, 3000, 2000, 4000)}
    )
    world.blocks(
        [box(0, 0, 3000, 1000), box(3000, 1000, 4000, 2000), box(0, 2000, 1000, 3000)], [300, 100, 300], "URR"
    )
    world.roads([line((0, 500), (1000, 500)), line((1000, 500), (2000, 500))], [1, 3], field="F_SYSTEM")
    return world


def test_each_method_by_hand(world):
    world.inventory(("01001", "Urban Other Principal Arterial", 48))
    world.config["allocation"] = {"methods": ["revised", "population", "mixed", "facility"]}
    result = world.run()
    assert cells(result) == approx({(1, 1): 24, (2, 1): 24})
    assert cells(result, "population") == approx({(1, 1): 16, (2, 1): 16, (3, 1): 16})
    assert cells(result, "mixed") == approx({(1, 1): 6 + 9, (2, 1): 6 + 9, (3, 1): 9, (4, 2): 9})
    assert cells(result, "facility") == approx({(2, 1): 48})
    changes = result.differences.query("case == 'facility'")
    assert (set(changes["versus"]), changes["value"].tolist()) == ({"revised"}, approx([-24, 24]))


def test_gap_filling_goes_to_roads_then_population_then_area_and_is_recorded(world):
    world.inventory(*((fips, "Rural Major Collector", 10) for fips in ("01001", "01003", "01005")))
    assert world.command() == 0
    table = world.table("surrogates.csv")
    assert table[table["code"] == 230].groupby("fips")["filled_from"].first().tolist() == [240, 100, 340]
    assert table[(table["code"] == 200) & (table["fips"] == "01001")]["filled_from"].isna().all()
    gridded = world.table("gridded.csv").set_index(["col", "row"])["value"].to_dict()
    assert gridded == approx({(1, 1): 5, (2, 1): 5, (1, 3): 10, (1, 4): 5, (2, 4): 5})


def test_codes_and_donors_are_settings(world):
    world.inventory(("01001", "Rural Major Collector", 10), ("01005", "Rural Major Collector", 7))
    world.config["allocation"] = {"codes": {"230": 931}, "donors": {"931": [130]}}
    result = world.run()
    assert (931 in result.surrogates, 230 in result.surrogates) == (True, False)
    assert cells(result) == approx({(4, 2): 10})
    assert result.ledger.set_index("fips")["unallocated"].to_dict() == {"01001": 0, "01005": 7}


def test_a_regional_total_is_shared_once_by_the_revised_surrogate(world):
    world.inventory(("", "Rural Local", 40), ("", "Urban Minor Arterial", 5), ("01003", "Rural Local", 1))
    world.config["allocation"] = {"methods": ["mixed", "population"]}
    inputs = world.run().ledger.set_index(["case", "fips", "facility"])["input"]
    expected = {
        ("01001", "Rural Local"): 10,
        ("01001", "Urban Minor Arterial"): 5,
        ("01003", "Rural Local"): 31,
    }
    assert inputs["mixed"].to_dict() == inputs["population"].to_dict() == approx(expected)


def test_a_regional_total_with_no_weight_anywhere_follows_the_fallback(world):
    world.inventory(("", "Rural Interstate", 8))
    result = world.run()
    assert cells(result) == approx({(1, 1): 4, (2, 1): 4})
    facts = one_warning(result, "regional-totals-gap-filled").facts
    assert (facts["fallback"], facts["fallback_name"]) == (240, "All major roads")


def test_a_county_outside_the_run_stays_in_the_mass_balance(world):
    world.config["counties"]["select"] = ["01001"]
    world.inventory(("01001", "Urban Local", 3), ("01003", "Urban Local", 9))
    result = world.run()
    assert result.ledger.set_index("fips")["unallocated"].to_dict() == {"01001": 0, "01003": 9}
    warning = one_warning(result, "mass-unallocated")
    assert (warning.share, warning.quantity, warning.facts["counties"]) == (0.75, "NOX", ["01003"])


def test_a_users_cross_reference_sends_mass_to_their_surrogate(world):
    world.extra([box(3000, 0, 4000, 1000)])
    (world.folder / "inventory.csv").write_text(
        "fips,scc,quantity,value,unit\n01001,2201001230,NOX,4,tons/yr\n01001,2230074230,NOX,6,tons/yr\n"
    )
    (world.folder / "gref.txt").write_text("0;2230074230;800\n")
    world.config |= {"inventory": {"path": "inventory.csv"}, "allocation": {"xref": "gref.txt"}}
    assert cells(world.run()) == approx({(1, 1): 2, (2, 1): 2, (4, 1): 6})


def test_the_mass_balance_catches_a_leak(world):
    world.inventory(("01001", "Urban Local", 3))
    result = world.run()
    sound = result.surrogates[120]
    leaky = replace(sound, weights=replace(sound.weights, on_grid=sound.weights.on_grid * (1 - 1e-8)))
    with pytest.raises(BalanceError, match="revised 01001 Urban Local NOX"):
        check_balance(make_ledger(result.cases, {120: leaky}, result.counties), {}, ["NOX"])
    with pytest.raises(BalanceError, match="revised NOX on the grid"):
        check_balance(result.ledger, {"revised": leaky.fractions[[0]] * 3}, ["NOX"])
