"""The small inputs in the shared faults/links, each with the value that is right for it."""

import math
from functools import cache

import pytest
from pytest import approx

from pipeline import api
from pipeline.traffic import bus
from tests.diagnosed import found, one_warning
from tests.toy_links import ledger, peak

pytestmark = pytest.mark.usefixtures("no_sensitivity")


@pytest.fixture(scope="module")
def fault(shared):
    return cache(lambda name: api.run(shared / "faults" / "links" / name / "c.toml"))


def by_row(result, quantity):
    return (
        result.gridded.query(f"case == 'base' and quantity == '{quantity}'")
        .set_index("row")["value"]
        .to_dict()
    )


@pytest.mark.parametrize(
    ("name", "tons"),
    [
        ("remainder", {1: 20, 3: 20}),
        ("cars-only", {1: 8 / 3, 3: 40 - 8 / 3}),
        ("trucks-only", {1: 32, 3: 8}),
        ("rural-freeway", {1: 30, 3: 10}),
    ],
)
def test_nox_by_cell(fault, name, tons):
    assert by_row(fault(name), "NOX") == approx(tons)


def test_refuelling_stays_off_the_link(fault):
    result = fault("refuelling")
    assert ledger(result, "VOC")[["by_links", "input"]].sum().tolist() == approx([5, 14])
    assert result.links.cases[0].sources.query("scc == '2201000062'")["value"].tolist() == [4]
    # The other row does not separate starts from running.
    assert one_warning(result, "starts-mixed-with-running").facts["shares"] == approx({"VOC": 1})


def test_a_base_that_leaves_its_inventory_says_by_how_much(fault):
    facts = one_warning(fault("type-not-in-inventory"), "base-differs-from-inventory").facts
    assert facts["differences"]["VMT"] == approx(7_300_000, abs=0.5) == facts["inventory"]["VMT"]
    assert not found(fault("remainder"), "base-differs-from-inventory")


@pytest.mark.parametrize("name", ["pm10-only", "pm-over-pm10"])
@pytest.mark.parametrize(("part", "whole"), [("PM25", "PM10"), ("CO2", "CO2E")])
def test_a_part_stays_within_its_whole(fault, name, part, whole):
    assert 0 < by_row(fault(name), part)[1] <= by_row(fault(name), whole)[1]


def test_delay_at_signals_is_not_density(fault):
    assert peak(fault("bus-lane-signals"), "bus")["speed_mph"].iloc[0] == approx(22, abs=0.01)
    assert one_warning(fault("bus-lane-signals"), "scenario-unexplained-delay").share == approx(1)


def test_overfull_lanes_run_no_faster_than_the_curve(fault):
    assert peak(fault("bus-lane-overfull"), "bus")["speed_mph"].iloc[0] == approx(25.6, abs=0.05)


@pytest.mark.parametrize("name", ["counterflow-whole", "counterflow-split"])
def test_counterflow_finds_a_carriageway_with_other_nodes(shared, fault, name, monkeypatch):
    # The lane that is left is far over capacity, so it runs as the curve says: 3,900 cars in room for 2,200.
    assert peak(fault(name), "c")["speed_mph"].iloc[1:].tolist() == approx(
        [60 / (1 + 0.83 * (3900 / 2200) ** 5.5)] * (1 + (name == "counterflow-split"))
    )
    monkeypatch.setattr(bus, "FULL", math.inf)  # Miesse's model alone, which knows no capacity
    table = api.run(shared / "faults" / "links" / name / "c.toml").links.table
    grams = table.query("vehicle_class != 'bus'").groupby("case", observed=True)["CO2E_g_per_h"].sum()
    assert (grams["c"] - grams["base"]) * 365 / 907_184.74 == approx(-66, rel=0.015)


def test_the_share_of_vmt_over_capacity_is_given(fault):
    # Three lanes take 6,600 cars an hour, and a truck is 1.5 cars: 5.5% of a day of 115,000 fills them.
    result = fault("over-capacity")
    by_hour = result.links.cases[0].links.by_hour("VMT")[0] / 365
    share = by_hour[by_hour * 1.05 > 6600].sum() / 115_000
    assert one_warning(result, "links-over-capacity").share == approx(share)
