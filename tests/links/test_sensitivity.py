"""The sensitivity analysis of scenarios, and the files that give it."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from pytest import approx

from pipeline.commands.scenario_summary import print_each_scenario
from pipeline.links.scenarios import sensitivity
from tests.diagnosed import one_note
from tests.toy import line
from tests.toy_links import LinkWorld, beside


@pytest.fixture
def world(tmp_path):
    world = LinkWorld(tmp_path).links(beside(3), {"n": [1, 2, 3], "vph": [5400, 3000, 6000]}, volume="vph")
    return world.totals(("Urban Interstate", "VMT", 1e9), ("Urban Interstate", "NOX", 900.0))


def changes(result, variant="as set", scenario="s"):
    rows = result.links.variants.query("scenario == @scenario and variant == @variant")
    return rows.set_index("quantity")["change"].to_dict()


@pytest.mark.parametrize(
    ("strategy", "names"),
    [
        ("convert_to_truck_lane", ["elasticity = 0", "elasticity = 1"]),
        (
            "bus_lane",
            [
                "diversion = 0.1",
                "diversion = 0.3",
                "riders_per_bus = 20",
                "empty_return = 0",
                "empty_return = 1",
                "speed_model = curve",
            ],
        ),
    ],
)
def test_each_variant_equals_a_run_with_that_setting(world, request, strategy, names):
    result = world.scenario("s", strategy, where="n < 3").run()
    free_flow = {f"free_flow_mph = {mph}": mph for mph in (50, 70)}
    assert list(result.links.variants["variant"].unique()) == ["as set", *names, *free_flow]
    assert all(changes(result, name) != changes(result) for name in [*names, *free_flow])

    request.getfixturevalue("no_sensitivity")
    for name, mph in free_flow.items():
        world.config["links"]["free_flow_mph"] = mph
        assert changes(result, name) == approx(changes(world.run()), rel=1e-9)

    world.config["links"]["free_flow_mph"] = 60
    for number, name in enumerate(names):
        key, value = name.split(" = ")
        world.scenario(
            f"s{number}", strategy, where="n < 3", **{key: value if key == "speed_model" else float(value)}
        )
    each_as_set = world.run()
    for number, name in enumerate(names):
        assert changes(result, name) == approx(changes(each_as_set, scenario=f"s{number}"), rel=1e-9)


def test_a_large_scenarios_sample_is_close_to_all_of_its_links(tmp_path, monkeypatch):
    random, world = np.random.default_rng(1), LinkWorld(tmp_path)
    columns = {"vph": random.uniform(500, 6000, 3000), "n": random.integers(2, 5, 3000)}
    shapes = [line((500, y), (2109, y)) for y in range(1, 3001)]
    world.links(shapes, columns, volume="vph", lanes="n").scenario("s", "remove_general_lane")
    whole = world.run().links.variants
    monkeypatch.setattr(sensitivity, "MOST_LINKS", 600)
    result = world.run()
    largest = whole["change"].abs().groupby(whole["quantity"]).transform("max")
    assert 0 < ((result.links.variants["change"] - whole["change"]).abs() / largest).max() < 0.02
    facts = one_note(result, "sensitivity-from-sample").facts
    assert facts["scenario"] == "s" and facts["sampled"] <= 600 and facts["link_count"] == 3000


def test_the_tables_of_changes_agree_with_the_grid(world):
    world.scenario("trucks", "add_truck_lane", where="n > 1").scenario(
        "bus", "bus_lane", where="n = 1", hours="7-9"
    )
    world.config["output"]["formats"] = ["csv", "gpkg"]
    assert world.command() == 0
    by_link, variants, cells = map(world.table, ("link_changes.csv", "scenarios.csv", "differences.csv"))
    assert list(by_link) == ["scenario", "link_id", "quantity", "base", "change", "unit"]
    assert by_link.groupby("scenario")["link_id"].unique().map(list).to_dict() == {
        "bus": [1],
        "trucks": [2, 3],
    }
    sums = by_link.groupby(["scenario", "quantity"])[["base", "change"]].sum()
    as_set = variants.query("variant == 'as set'").set_index(["scenario", "quantity"]).sort_index()
    np.testing.assert_allclose(sums, as_set[["base", "change"]], atol=1e-6)
    on_grid = cells.groupby(["case", "quantity"])["value"].sum()
    assert on_grid.tolist() == approx(sums["change"][on_grid.index].tolist())
    layer = gpd.read_file(world.folder / "out" / "toy.gpkg", layer="link_changes")
    assert layer["NOX_change"].tolist() == approx(by_link.query("quantity == 'NOX'")["change"].tolist())


def test_the_sample_says_which_changes_may_reverse(sample, capsys):
    rows = pd.read_csv(sample.folder / "scenarios.csv")
    table = rows.set_index(["scenario", "quantity", "variant"])["change"].to_dict()
    # As the first release gave them, each from a run of its own.
    assert table["truck-lane", "CO2E", "as set"] == approx(-14_641, abs=1)
    assert table["truck-lane", "CO2E", "elasticity = 0"] == approx(8_661, abs=1)
    assert table["truck-lane", "NOX", "free_flow_mph = 70"] == approx(20, abs=0.5)

    print_each_scenario(sample.result.links, labels=[])
    printed = capsys.readouterr().out
    truck_lane = printed.partition("truck-lane:")[2].partition("bus-lane:")[0]
    lines = {line.split()[0]: line for line in truck_lane.splitlines() if line}
    assert "to +8,661" in lines["CO2e"] and "(estimate)" in lines["CO2e"]
    assert "reverses with elasticity = 0" in lines["CO2e"]
    assert "reverses" not in lines["PM2.5"] and "(estimate)" not in lines["NOx"]

    report = (sample.folder / "report.html").read_text()
    record = json.loads((sample.folder / "run.json").read_text())
    for text in (printed, report, " ".join(record["assumptions"]["truck-lane"])):
        assert "No rerouting" in text and "Suppressed trips" in text
    assert "+8,661" in report and "reverses with elasticity = 0" in report and "Estimates." in report


def test_a_nest_for_links_alone_is_cropped_to_them(tmp_path):
    world = LinkWorld(tmp_path, 40, 40).links([line((10_200, 20_500), (11_809, 20_500))])
    del world.config["counties"]
    world.config["grid"]["cell_size"] = 250
    assert world.run().grid.bounds == (10_000, 20_000, 12_000, 21_000)
