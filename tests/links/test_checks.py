"""The sizes that the checks of links, scenarios and the merge report, on hand-made arrays."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from pipeline.geometry.lines import LineParts
from pipeline.journal import Journal
from pipeline.links.emissions.checks import check_capacity, check_link_road_types, check_speeds
from pipeline.links.emissions.hourly import UNRATED
from pipeline.links.merge.checks import check_counties, check_link_vmt, report_estimates
from pipeline.links.merge.crosswalk import Crosswalk
from pipeline.links.merge.scaling import find_scaling
from pipeline.links.merge.subtraction import subtract_links
from pipeline.links.scenarios.checks import check_scenario
from pipeline.rates.curves import TableRates, built_in_rates
from pipeline.roads.facilities import facilities
from pipeline.traffic.network import HOURS, Network
from pipeline.traffic.scenarios import Action, Scenario, apply_scenario
from tests.diagnosed import found, one_note, one_warning
from tests.links.reading import Read
from tests.toy_links import LinkWorld, beside

INTERSTATE, LOCAL = "Urban Interstate", "Urban Local"
# A gram of NOx a mile from 20 to 70 mph. Urban streets (5) use the rates of urban freeways (4).
RATES = TableRates(("NOX",), np.array([20.0, 70.0]), np.ones((2, 1, 6, 2)), {5: 4})


def network(vph, miles=1.0, facility=INTERSTATE):
    """Links of two lanes for 1,000 cars an hour each, with no trucks, and traffic only in the peak hour."""
    count = len(vph)
    volume_vph = np.zeros((count, HOURS))
    volume_vph[:, 17] = vph
    return replace(
        Network.empty(),
        ids=np.array(list("abcdef"[:count]), dtype=object),
        facility=facilities().index.get_indexer(np.full(count, facility)),
        miles=np.full(count, miles),
        lanes=np.full(count, 2.0),
        capacity=np.full(count, 1000.0),
        free_flow_mph=np.full(count, 60.0),
        truck_share=np.zeros(count),
        volume_vph=volume_vph,
        peak_hour=17,
    )


def lane_removed(links):
    """With the same volumes as before."""
    hours = np.ones((len(links), HOURS))
    action = Action("remove_general_lane", np.arange(len(links)), hours, elasticity=0, truck_elasticity=0)
    return apply_scenario(links, Scenario("s", [action], "", "", ""))


def crosswalk(rows, link_vmt):
    """Rows of (facility, SCC, quantity, value), and one interstate link's (light, heavy) VMT."""
    sources = pd.DataFrame(rows, columns=["facility", "scc", "quantity", "value"]).assign(
        fips="01001", parked=0.0
    )
    facility = facilities().index.get_indexer([INTERSTATE])
    return sources, Crosswalk(sources, np.array(["01001"], dtype=object), facility, np.array([1]), link_vmt)


@pytest.fixture
def journal():
    return Journal()


def test_links_over_capacity_are_named_worst_first(journal):
    check_capacity(network([2000, 2400, 3600]), journal)
    warning = one_warning(journal, "links-over-capacity")
    assert warning.share == approx(6000 / 8000) and warning.facts["links"] == ["c", "b"]
    assert (warning.facts["highest_ratio"], warning.facts["far_over"]) == approx((1.8, 1))


def test_a_scenario_counts_only_the_links_that_it_takes_outside_the_rates_speeds(journal):
    links = network([500, 1500, 3000])  # a volume/capacity of 1.5 gives 7 mph
    check_speeds(links, {"s": lane_removed(links)}, RATES, journal)
    notes = found(journal, "speeds-outside-rates")
    assert [(note.facts["scenario"], note.facts["link_count"]) for note in notes] == [(None, 1), ("s", 1)]
    assert [note.share for note in notes] == approx([0.6, 0.3])


@pytest.mark.parametrize(("miles", "one"), [(0.0185, one_note), (0.0186, one_warning)])
def test_a_tenth_of_the_vmt_outside_the_users_rates_is_a_warning(journal, miles, one):
    check_speeds(network([500, 3000], miles=[1, miles]), {}, RATES, journal)
    diagnostic = one(journal, "speeds-outside-rates")
    assert bool(diagnostic.remedy) == (diagnostic.level == "warning")


@pytest.mark.parametrize("fleet", ["2010", "2020"])
def test_speeds_outside_the_built_in_rates_are_only_noted(journal, fleet):
    check_speeds(replace(network([100]), free_flow_mph=np.array([95.0])), {}, built_in_rates(fleet), journal)
    assert one_note(journal, "speeds-outside-rates").share == 1


@pytest.mark.parametrize(("miles", "one"), [(0.0085, one_note), (0.0086, one_warning)])
def test_a_scenario_with_under_two_percent_over_capacity_gives_only_a_note(journal, miles, one):
    links = network([500, 1200], miles=[1, miles])
    check_scenario("s", links, lane_removed(links), journal)
    diagnostic = one(journal, "scenario-over-capacity")
    assert diagnostic.share == approx(1200 * miles / (500 + 1200 * miles))
    assert diagnostic.facts["links"] == ["b"] and diagnostic.facts["base_share"] == 0


def test_a_scenario_that_overloads_nothing_new_still_has_its_share_over_capacity(journal):
    links = network([1000, 3000])
    change = lane_removed(links)
    check_scenario("s", links, change, journal)
    assert not found(journal, "scenario-over-capacity") and change.over_capacity_share(links) == approx(0.75)


@pytest.mark.parametrize(
    ("outside", "has_inventory", "one"),
    [(0.5, True, one_warning), (0.5, False, one_note), (0.005, True, one_note)],
)
def test_links_outside_the_counties_matter_beside_an_inventory(journal, outside, has_inventory, one):
    parts = LineParts(np.array([0, 0]), np.array([0, -1]), np.array([1 - outside, outside]), None, None)
    check_counties(network([100]), parts, journal, has_inventory=has_inventory)
    assert one(journal, "links-outside-counties").share == approx(outside)


def test_links_of_a_road_type_without_rates(journal):
    check_link_road_types(network([300, 100], facility=[INTERSTATE, LOCAL]), RATES, journal)
    warning = one_warning(journal, "rates-lack-road-type")
    assert (warning.facts["road_type"], warning.facts["used_type"], warning.share) == approx((5, 4, 0.25))


def test_estimates_on_a_road_type_without_rates(journal):
    vmt = np.array([[100.0], [0.0]])
    sources, walk = crosswalk([(INTERSTATE, "", "VMT", 400.0), (LOCAL, "", "VMT", 200.0)], vmt)
    modelled = {"VMT": vmt, "NOX": vmt, UNRATED: vmt}
    scaling = find_scaling(walk, modelled, rates=RATES, to_inventory=True, fill_gaps=False)
    report_estimates(walk, subtract_links(sources, walk, scaling, RATES), RATES, journal, exported=False)
    warning = one_warning(journal, "rates-lack-road-type")
    assert warning.share == approx(200 / 500) and not warning.facts["is_on_links"]


def test_rows_of_cars_alone_stand_for_the_trucks_too(journal):
    vmt = np.array([[90.0], [10.0]])
    _, walk = crosswalk([(INTERSTATE, "2201001230", "VMT", 400.0)], vmt)
    check_link_vmt(walk, vmt, journal)
    warning = one_warning(journal, "inventory-has-one-vehicle-class")
    assert warning.share == approx(1) and warning.facts["places"] == [f"01001 {INTERSTATE}"]


@pytest.mark.parametrize("lanes", ["n", "COALESCE(n, 4)"])
def test_a_scenario_on_default_lanes_warns_until_they_are_given(tmp_path, lanes):
    columns = {"n": [2, None, None], "vph": [3000, 1000, 500]}
    world = LinkWorld(tmp_path).links(
        beside(3), columns, lanes=lanes, volume="vph", facility="Urban Interstate"
    )
    links = Read(world.scenario("wider", "add_general_lane", where="vph >= 1000").path)
    if lanes != "n":
        assert not found(links, "scenario-on-default-lanes")
        return
    warning = one_warning(links, "scenario-on-default-lanes")
    assert warning.share == approx(1000 / 4000)
    assert (warning.facts["links"], warning.facts["lanes_by_type"]) == (1, {"Urban Interstate": 3})
    note = one_note(links, "link-defaults-used")
    assert (note.share, note.facts["its_defaults"]) == (approx(1500 / 4500), {"lanes": 3})
