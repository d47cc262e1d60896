"""What a scenario's answer hangs on, and the files that say so."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from pytest import approx

from pipeline.cli import main
from pipeline.links.scenarios import sensitivity as ranges
from tests.conftest import ROOT
from tests.toy import line
from tests.toy_links import LinkWorld, beside


@pytest.fixture
def world(tmp_path):
    world = LinkWorld(tmp_path).links(beside(3), {"n": [1, 2, 3], "vph": [5400, 3000, 6000]}, volume="vph")
    return world.totals(("Urban Interstate", "VMT", 1e9), ("Urban Interstate", "NOX", 900.0))


def changes(result, variant="as set"):
    return result.links.variants.query("variant == @variant").set_index("quantity")["change"].to_dict()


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
def test_each_variant_equals_a_run_with_that_setting(world, strategy, names):
    result = world.scenario("s", strategy, where="n < 3").run()
    names = [*names, "free_flow_mph = 50", "free_flow_mph = 70"]
    assert list(result.links.variants["variant"].unique()) == ["as set", *names]
    for name in names:
        key, value = name.split(" = ")
        table = world.config["links"] if key == "free_flow_mph" else world.config["scenario"][0]
        table[key] = value if key == "speed_model" else float(value)
        assert changes(result, name) == approx(changes(world.run()), rel=1e-9)
        assert changes(result, name) != changes(result)
        del table[key]
        world.config["links"]["free_flow_mph"] = 60


def test_a_large_scenarios_sample_is_close_to_all_of_its_links(tmp_path, monkeypatch):
    random, world = np.random.default_rng(1), LinkWorld(tmp_path)
    columns = {"vph": random.uniform(500, 6000, 3000), "n": random.integers(2, 5, 3000)}
    shapes = [line((500, y), (2109, y)) for y in range(1, 3001)]
    world.links(shapes, columns, volume="vph", lanes="n").scenario("s", "remove_general_lane")
    whole = world.run().links.variants
    monkeypatch.setattr(ranges, "MOST_LINKS", 600)
    result = world.run()
    largest = whole["change"].abs().groupby(whole["quantity"]).transform("max")
    assert 0 < ((result.links.variants["change"] - whole["change"]).abs() / largest).max() < 0.02
    assert "from a sample of" in " ".join(result.journal.notes)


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


def test_the_sample_says_which_signs_are_not_sure(tmp_path, capsys):
    settings = ["--output", str(tmp_path), "--set", "output.formats=['csv', 'report']"]
    assert main(["run", str(ROOT / "config" / "atlanta.toml"), *settings]) == 0
    table = (
        pd.read_csv(tmp_path / "scenarios.csv")
        .set_index(["scenario", "quantity", "variant"])["change"]
        .to_dict()
    )
    # As the first release gave them, each from a run of its own.
    assert table["truck-lane", "CO2E", "as set"] == approx(-14_641, abs=1)
    assert table["truck-lane", "CO2E", "elasticity = 0"] == approx(8_661, abs=1)
    assert table["truck-lane", "NOX", "free_flow_mph = 70"] == approx(20, abs=0.5)
    printed = capsys.readouterr().out.partition("truck-lane:")[2].partition("bus-lane:")[0]
    lines = {line.split()[0]: line for line in printed.splitlines() if line}
    assert "to +8,661" in lines["CO2E"] and "(estimate)" in lines["CO2E"] and "sign not sure" in lines["CO2E"]
    assert "sign not sure" not in lines["PM25"] and "(estimate)" not in lines["NOX"]
    report = (tmp_path / "report.html").read_text()
    record = json.loads((tmp_path / "run.json").read_text())
    for text in (printed, report, " ".join(record["assumptions"]["truck-lane"])):
        assert "No rerouting" in text and "trips that vanish" in text
    assert "+8,661" in report and "Not sure: turns with elasticity = 0" in report and "Estimates." in report


def test_a_nest_for_links_alone_is_cropped_to_them(tmp_path):
    world = LinkWorld(tmp_path, 40, 40).links([line((10_200, 20_500), (11_809, 20_500))])
    del world.config["counties"]
    world.config["grid"]["cell_size"] = 250
    assert world.run().grid.bounds == (10_000, 20_000, 12_000, 21_000)
