"""Lane scenarios on a network."""

import math
from itertools import product

import numpy as np
import pytest
import shapely

from pipeline.config.load import load_config
from pipeline.errors import InputError
from pipeline.journal import Journal
from pipeline.run import check
from tests.diagnosed import found, one_note, one_warning
from tests.toy import line
from tests.toy_links import MILE, TON, LinkWorld, beside, ledger, mass, peak

STRATEGIES = [
    "add_truck_lane",
    "add_general_lane",
    "convert_to_truck_lane",
    "remove_general_lane",
    "bus_lane",
]
# The paper's speeds, on a curve so steep that the volume explains all of the delay.
MIESSE = {
    "free_flow_mph": 70,
    "speed_mph": 40,
    "truck_share": 0,
    "volume": 1000,
    "bpr_alpha": 99,
    "bpr_beta": 1,
}
BUSES = {"riders_per_bus": 20, "empty_return": 0}
SLOPE = "speed_mph,CO\n0,100\n100,0\n"  # grams per mile = 100 - mph
BACK = line((2109, 530), (500, 530))


@pytest.fixture
def world(tmp_path, no_sensitivity):
    return LinkWorld(tmp_path)


def test_a_network_link_gives_the_papers_truck_lane(world):
    result = world.links().scenario("trucks", "convert_to_truck_lane", elasticity=0.3).run()
    light, heavy = (peak(result, "trucks", name).iloc[0] for name in ("light", "heavy"))
    assert (light.volume_vph, heavy.volume_vph) == pytest.approx((4427.8, 590.8), abs=0.05)
    assert (light.speed_mph, heavy.speed_mph) == pytest.approx((32.27, 59.67), abs=0.005)
    assert (light.CO2E_g_per_h, heavy.CO2E_g_per_h) == pytest.approx((1_730_300, 762_100), abs=50)
    change = result.differences.query("case == 'trucks' and quantity == 'NOX'")["value"].sum()
    assert change < 0 and result.links.scenarios["NOX_change"][0] == pytest.approx(change)


def test_untouched_links_and_hours_equal_the_base_exactly(world):
    world.links(beside(4), {"n": [1, 2, 3, 4]}).totals(
        ("Urban Interstate", "VMT", 1e9), ("Urban Interstate", "NOX", 90.0)
    )
    for strategy in STRATEGIES:
        world.scenario(strategy, strategy, where="n = 4", hours=[7, "17-18"])
    result = world.run()
    for strategy in STRATEGIES:
        for quantity, annual in mass(result, strategy).annual.items():
            assert (annual == mass(result).annual[quantity]).tolist() == [True, True, True, False]
        changed = mass(result, strategy).by_hour("NOX") != mass(result).by_hour("NOX")
        assert np.argwhere(changed).tolist() == [[3, 7], [3, 17]]
        assert peak(result, strategy).iloc[:3, 1:].equals(peak(result).iloc[:3, 1:])
    assert set(result.differences["row"]) == {2}


def test_zero_volume_gives_zero_in_every_strategy(tmp_path):
    world = LinkWorld(tmp_path)
    world.links(volume=0, speed_mph=10).scenario("counter", "counterflow_bus_lane", directional_split=0.5)
    for strategy in STRATEGIES:
        world.scenario(strategy, strategy)
    result = world.run()
    table = result.links.table
    assert (table.filter(regex="_g_|vph") == 0).all(axis=None) and not table["jammed"].any()
    assert table.notna().all(axis=None) and result.links.scenarios.notna().all(axis=None)
    assert result.gridded.empty


def test_zero_elasticity_keeps_the_vmt(world):
    result = world.links().scenario("fewer", "remove_general_lane", elasticity=0).run()
    assert mass(result, "fewer").annual["VMT"] == mass(result).annual["VMT"]
    assert mass(result, "fewer").annual["HC"] > mass(result).annual["HC"]


def test_a_bus_lane_grids_the_mass_and_reports_the_rate_beside_it(world):
    result = world.links(**MIESSE).rates(SLOPE).scenario("bus", "bus_lane", diversion=0.2).run()
    row = peak(result, "bus").iloc[0]
    assert (row.volume_vph, row.speed_mph, row.CO_g_per_h) == pytest.approx((800, 34, 800 * 66))
    assert row.CO_intensity_g_per_mile_h == pytest.approx(800 * 66 * 34 / 40)
    gridded = mass(result, "bus").by_hour("CO")[0, 17] / mass(result).by_hour("CO")[0, 17]
    buses = 200 * 1.14 / 40 * 1.4
    assert gridded == pytest.approx((800 * 66 + buses * 30) / (1000 * 60))


def test_a_bus_lane_that_overfills_the_other_lanes_warns(world):
    world.links(beside(2), {"vph": [3000, 2000]}, volume="vph", lanes=2)
    result = world.scenario("bus", "bus_lane", diversion=0).run()
    warning = one_warning(result, "scenario-over-capacity")
    assert warning.facts["scenario"] == "bus" and warning.facts["links"] == ["1"]
    # One lane is left, for 2,200 cars an hour. A tenth of the vehicles are trucks, and a truck is 1.5 cars.
    vph = mass(result).by_hour("VMT") / 365
    assert warning.share == pytest.approx(vph[vph * 1.05 > 2200].sum() / vph.sum())
    assert result.links.scenarios["over_capacity_share"].tolist() == [warning.share]


def test_trucks_do_not_take_the_bus(world):
    result = world.links(**MIESSE | {"truck_share": 0.2}).scenario("bus", "bus_lane", diversion=0.25).run()
    heavy = peak(result, "bus", "heavy").iloc[0]
    assert heavy.volume_vph == 200 and heavy.speed_mph == pytest.approx(70 - 900 / 1100 * 1.5 * 30)


def test_a_jam_is_no_benefit_even_where_slow_traffic_is_clean(world):
    world.links(**MIESSE | {"speed_mph": 20, "lanes": 2}).rates("speed_mph,CO\n0,0\n100,100\n")
    world.totals(("Urban Interstate", "VMT", 1e9), ("Urban Interstate", "NH3", 9.0))
    result = world.scenario("bus", "bus_lane", diversion=0.1, hours=[17]).run()
    row, base = peak(result, "bus").iloc[0], peak(result).iloc[0]
    assert row.jammed and row.speed_mph == 2.5
    assert row.filter(like="_g_").tolist() == base.filter(like="_g_").tolist()
    assert result.differences.query("quantity != 'VMT' and value < 0").empty
    assert result.links.scenarios["jammed_links"][0] == 1 and result.links.layer["jammed_in"][0] == "bus"
    warning = one_warning(result, "scenario-jams-links")
    assert warning.facts["scenario"] == "bus" and warning.facts["links"] == ["1"] and warning.share == 1


@pytest.mark.parametrize(
    ("back", "keys"),
    [(BACK, {}), (shapely.reverse(MILE), {}), (line((2109, 900), (500, 900)), {"opposite": "other"})],
)
def test_counterflow_takes_its_lane_from_the_opposite_link(world, back, keys):
    columns = {"way": ["in", "out", "beside"], "other": ["out", "in", ""], "mph": [40, 55, 40]}
    world.links(
        [MILE, back, line((500, 510), (2109, 510))],
        columns,
        id="way",
        **MIESSE | {"speed_mph": "mph"},
        **keys,
    )
    rows = peak(world.scenario("counter", "counterflow_bus_lane", where="way = 'in'").run(), "counter")
    assert rows["speed_mph"].tolist() == pytest.approx([46, 47.5, 40])
    assert rows["volume_vph"].tolist() == pytest.approx([800, 1000, 1000])


def test_a_longer_opposite_link_gives_up_its_lane_only_beside_the_selected_one(world):
    halves = [line((500, 500), (1300, 500)), line((1300, 500), (2100, 500)), line((2100, 530), (500, 530))]
    world.links(halves, {"n": [1, 2, 3]}, **MIESSE | {"length_miles": None}).rates(SLOPE)
    world.scenario("one", "counterflow_bus_lane", where="n = 1")
    result = world.scenario("two", "counterflow_bus_lane", where="n < 3").run()
    base, one, two = (peak(result, name).iloc[2] for name in ("base", "one", "two"))
    assert two.speed_mph == pytest.approx(25) and two.CO_g_per_h / base.CO_g_per_h == pytest.approx(75 / 60)
    assert one.speed_mph == pytest.approx(2 / (1 / 25 + 1 / 40))
    assert one.CO_g_per_h == pytest.approx((base.CO_g_per_h + two.CO_g_per_h) / 2)


def test_limas_freeway_links_find_their_opposites(world, shared):
    world.config |= {"grid": {"name": "12US1"}, "links": {"path": str(shared / "data" / "lima")}}
    del world.config["counties"]
    world.scenario("counter", "counterflow_bus_lane", where="facility_type = 'freeway'")
    with pytest.raises(InputError, match=r"beside these links: 104217 104200\. "):  # a one-lane slip road
        world.run()
    world.config["scenario"][0]["where"] += " AND lanes >= 2"
    with pytest.raises(InputError, match=r"out of `where`: 104199 104213, 104209 104208\."):  # one lane back
        world.run()
    world.config["scenario"][0]["where"] += " AND link_id NOT IN ('104199 104213', '104209 104208')"
    layer = world.run().links.layer
    touched = layer[layer["scenarios"] != ""]
    assert (touched["facility"] == "Urban Interstate").all() and len(touched) > 100


@pytest.mark.parametrize("observed", [[None], [30, 65]])
def test_on_the_curve_a_lane_lost_to_buses_is_a_lane_removed(world, observed):
    volumes, speeds = zip(*product([600, 4000, 9000], observed), strict=True)
    columns = {"vph": volumes, "mph": speeds} if any(speeds) else {"vph": volumes}
    world.links(beside(len(volumes)), columns, volume="vph", speed_mph="mph" if any(speeds) else None)
    world.scenario("bus", "bus_lane", diversion=0, speed_model="curve")
    result = world.scenario("fewer", "remove_general_lane", elasticity=0).run()
    bus, fewer = (peak(result, name)["speed_mph"].tolist() for name in ("bus", "fewer"))
    assert len(bus) == len(volumes) and bus == pytest.approx(fewer)


@pytest.mark.parametrize(("rates", "grams"), [("", 9), ("30,bus,5\n", 5)])
def test_the_buses_carry_the_drivers_and_emit(world, rates, grams):
    world.links(volume=2000, riders_per_car=1.5).rates(
        f"speed_mph,vehicle_class,NOX\n30,light,1\n30,heavy,9\n{rates}"
    )
    world.scenario("bus", "bus_lane", diversion=0.25, riders_per_bus=30, empty_return=1, hours=[17])
    result = world.scenario("trucks", "add_truck_lane").run()
    bus = peak(result, "bus", "bus").iloc[0]
    assert (bus.volume_vph, bus.speed_mph, bus.NOX_g_per_h) == pytest.approx((45, 60, 45 * grams))  # 450 cars
    assert peak(result, "trucks", "bus").empty and peak(result, "base", "bus").empty
    change = result.links.changes.query("scenario == 'bus'").set_index("quantity")["change"]
    assert change["NOX"] == pytest.approx(365 * (45 * grams - 450) / TON)
    assert change["VMT"] == pytest.approx(365 * (45 - 450))
    assert change["PERSON_MILES"] == pytest.approx(0, abs=1e-6)


def test_hours_are_miles_over_speed(world):
    world.links(**MIESSE, riders_per_car=2, days_per_year=1).scenario("bus", "bus_lane", hours=[17], **BUSES)
    change = world.run().links.changes.set_index("quantity")["change"]
    assert change["VEHICLE_HOURS"] == pytest.approx(800 / 34 + 20 / 70 - 1000 / 40)
    assert change["PERSON_HOURS"] == pytest.approx(1600 / 34 + 400 / 70 - 2000 / 40)


def test_a_street_beside_a_freeway_is_not_its_opposite(world):
    world.links([MILE, BACK], {"F_SYSTEM": [1, 5]}).scenario(
        "counter", "counterflow_bus_lane", where="F_SYSTEM = 1"
    )
    with pytest.raises(InputError, match="no link runs the other way"):
        world.run()


def test_counterflow_on_both_directions_follows_the_tide(world):
    result = (
        world.links(aadt=50_000, two_way=True, riders_per_car=1)
        .scenario("counter", "counterflow_bus_lane", hours=[7, 17], **BUSES)
        .run()
    )
    kept = mass(result, "counter").by_hour("VMT") / mass(result).by_hour("VMT")
    assert kept[:, [7, 17]].ravel() == pytest.approx([1, 0.829, 0.829, 1])  # with a bus for every 20 cars
    assert one_note(result, "counterflow-both-directions").facts["scenario"] == "counter"


def test_counterflow_without_an_opposite_link_uses_the_directional_split(world):
    world.links(**MIESSE).rates(SLOPE).scenario("counter", "counterflow_bus_lane", directional_split=0.6)
    before = 35 * (1 + math.sqrt(1 - 4 * (2 / 3) * 40 * 30 / 4900))
    slowed_by = before - (70 - 1.5 * (70 - before))
    result = world.run()
    assert peak(result, "counter")["CO_g_per_h"].iloc[0] == pytest.approx(800 * 54 + 1000 * 2 / 3 * slowed_by)
    assert one_warning(result, "counterflow-without-opposite").share == pytest.approx(1)


def test_counterflow_reports_the_links_with_no_opposite_or_only_a_short_one(world):
    """Of two links, one has an opposite along 30 of its 50 pieces of 20 m, and carries three quarters of the VMT."""
    links = [line((500, 500), (1500, 500)), line((500, 2500), (1500, 2500)), line((1090, 530), (500, 530))]
    world.links(links, {"n": [1, 2, 3], "vph": [3000, 1000, 500]}, volume="vph", length_miles=0.55)
    world.scenario("c", "counterflow_bus_lane", where="n < 3", directional_split=0.6)
    journal = Journal()
    check(load_config(world.path), journal=journal)
    partial = one_warning(journal, "counterflow-partial-opposite")
    assert partial.facts["links"] == ["1"] and partial.facts["miles"] == pytest.approx(0.4 * 0.55)
    assert partial.share == pytest.approx(0.4 * 0.75)
    without = one_warning(journal, "counterflow-without-opposite")
    assert without.facts["links"] == ["2"] and without.share == pytest.approx(0.25)
    assert one_note(journal, "counterflow-split-not-used").facts["link_count"] == 1


def test_a_combined_scenario_is_the_sum_of_its_parts(world):
    world.links(beside(2), {"n": [1, 2]}).scenario("trucks", "add_truck_lane", where="n = 1", hours="0-12")
    world.scenario("bus", "bus_lane", hours="12-24")
    result = world.scenario("both", combine=["trucks", {"strategy": "bus_lane", "hours": "12-24"}]).run()
    base, trucks, bus, both = (
        ledger(result, "NOX", name)["input"].sum() for name in ("base", "trucks", "bus", "both")
    )
    assert trucks != base != bus and both - base == pytest.approx(trucks + bus - 2 * base)
    assert result.links.scenarios["strategy"].iloc[-1] == "add_truck_lane + bus_lane"
    assert one_note(result, "scenario-misses-peak-hour").facts == {"scenario": "trucks", "peak_hour": 17}
    assert not found(result, "scenario-tables-combined")


def test_tables_of_one_name_are_one_scenario_and_may_not_overlap(world):
    world.links(beside(2), {"n": [1, 2]}).scenario("plan", "add_truck_lane", where="n = 1")
    world.scenario("plan", "bus_lane", where="n = 2").scenario("trucks", "add_truck_lane", where="n = 1")
    result = world.scenario("bus", "bus_lane", where="n = 2").run()
    base, trucks, bus, plan = (
        ledger(result, "NOX", name)["input"].sum() for name in ("base", "trucks", "bus", "plan")
    )
    assert trucks != base != bus and plan - base == pytest.approx(trucks + bus - 2 * base)
    assert one_note(result, "scenario-tables-combined").facts == {"scenario": "plan", "tables": 2}
    with pytest.raises(InputError, match="'plan': part 3 overlaps part 2 on these links: 2"):
        world.scenario("plan", "add_general_lane", where="n = 2").run()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"strategy": "bus_lane", "where": "route = 'I285'"},
            "selects none of the 3 links.*holds I-285, I-75",
        ),
        ({"strategy": "bus_lane", "where": "rout = 1"}, "not a test"),
        ({"strategy": "bus_lane"}, "takes a lane, but these links have only one lane: 2"),
        ({"strategy": "convert_to_truck_lane"}, "only one lane"),
        ({"strategy": "remove_general_lane"}, "only one lane"),
        (
            {"strategy": "counterflow_bus_lane", "where": "link_id = '1'"},
            "opposite links have only one lane: 2",
        ),
        ({"strategy": "counterflow_bus_lane", "where": "route = 'I-75'"}, "no link runs the other way"),
        (
            {"combine": ["wider", {"strategy": "bus_lane", "where": "n = 3"}]},
            "part 2 overlaps 'wider' on these links: 3",
        ),
        ({"combine": ["widr"]}, "Did you mean 'wider'"),
        ({"combine": [{"strategy": "bus_lane", "diversoin": 0.1}]}, "diversoin"),
        ({"strategy": "bus_lane", "elasticity": 0.3}, "no effect"),
        ({"strategy": "bus_lane", "diversion": 20}, "diversion"),
        ({"strategy": "bus_lane", "hours": [24]}, "whole hours"),
        ({}, "no `strategy`"),
    ],
)
def test_check_refuses_bad_scenarios(world, keys, message):
    columns = {"route": ["I-285", "I-285", "I-75"], "n": [2, 1, 3]}
    world.links([MILE, BACK, line((500, 900), (2109, 900))], columns, lanes="n")
    world.scenario("wider", "add_general_lane", where="route = 'I-75'").scenario("bad", **keys)
    with pytest.raises(InputError, match=message):
        check(load_config(world.path))


def test_an_implied_direction_over_capacity_is_warned_of(world):
    world.links(volume=6000)  # 4,900 the other way, in two lanes of 2,200
    result = world.scenario("c", "counterflow_bus_lane", directional_split=0.55, hours=[17]).run()
    warning = one_warning(result, "scenario-over-capacity")
    assert warning.facts["scenario"] == "c" and warning.facts["links"] == ["1"]
