"""The modal model against MOVES's own output, NC State's mode shares, and values worked from the rules."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from benchmarks import mode_shares
from pipeline import calculators
from pipeline.journal import Journal
from pipeline.modal import trips
from pipeline.modal.fleet import built_in_fleet, time_shares
from pipeline.modal.modes import FOLLOWS, MODES, STARTS_TRIP, grade_mph_per_s, operating_modes, vsp_kw_per_t
from pipeline.rates.curves import built_in_rates
from tests.conftest import ROOT
from tests.diagnosed import one_note

FLEET = built_in_fleet()
CAR = FLEET.physics(FLEET.vehicles.index("car"))


@pytest.fixture(scope="module")
def data(shared):
    return cache(lambda name: pd.read_csv(shared / "data" / "modal" / name))


def modes(speeds, physics=CAR, grade=None):
    step = np.array([STARTS_TRIP] + [FOLLOWS] * (len(speeds) - 1))
    return MODES[operating_modes(np.array(speeds, float), step, physics, grade)].tolist()


def test_moves5s_own_car_rates(data):
    speeds, rates = data("moves5_car_speed_shares.csv"), data("rates_moves5_car_2020.csv.gz")
    shares = speeds["time_share"].to_numpy() @ time_shares("car", 4, speeds["speed_mph"].to_numpy())
    grams = rates["g_per_hour"] * rates["op_mode"].map(dict(zip(MODES, shares, strict=True)))
    key = ["model_year", "fuel", "quantity"]
    theirs = data("moves5_car_base_rates.csv").set_index(key)["g_per_hour"]
    assert len(theirs) == 520
    np.testing.assert_allclose(
        grams.groupby([rates[name] for name in key]).sum()[theirs.index], theirs, rtol=2e-5
    )


@pytest.mark.parametrize(("vehicle", "source_type"), [("car", 21), ("light_truck", 31)])
def test_nc_states_mode_shares_on_the_ftp(data, vehicle, source_type):
    udds = data("epa_cycles.csv").query("cycle == 'udds'")["speed_mph"].tolist()
    found = pd.Series(
        modes(udds + udds[1:506], FLEET.physics(FLEET.vehicles.index(vehicle)))[1:]
    ).value_counts()
    assert (found[0], found[1], found.sum()) == (222, 367, 1874)
    theirs = data("ftp_mode_shares_ncsu.csv").set_index("source_type").loc[source_type]
    assert (found.reindex(MODES, fill_value=0) / 1874).tolist() == approx(theirs.tolist(), abs=1e-6)


def test_a_short_trip_worked_by_hand():
    speeds = [0, 0.5, 3, 8, 14, 20, 26, 30, 30, 28.5, 27, 25.5, 22, 10, 0.8]
    assert modes(speeds) == [1, 1, 12, 14, 16, 16, 30, 29, 22, 21, 21, 0, 0, 0, 1]


@pytest.mark.parametrize(("grade", "kw_per_t", "mode"), [(0, 10.2405, 35), (4, 20.7572, 38)])
def test_a_steady_60_mph(grade, kw_per_t, mode):
    assert vsp_kw_per_t(60, grade_mph_per_s(grade), CAR) == approx(kw_per_t, abs=5e-5)
    assert modes([60, 60], grade=np.full(2, grade)) == [mode, mode]


@pytest.mark.parametrize(("vehicle", "nox"), [("car", 0.12136), ("combination_truck", 7.5298)])
def test_udds_on_the_fleet_rates(shared, vehicle, nox):
    table = calculators.modal(shared / "data" / "modal" / "epa_cycles.csv", vehicle).set_index("vehicle_id")
    assert table.loc["udds", "NOX_g_per_mile"] == approx(nox, rel=4e-5)


def test_a_day_of_gps_with_gaps(shared, monkeypatch):
    monkeypatch.setattr(trips, "_SECONDS_AT_ONCE", 7)  # so that many seams between batches are tried
    journal = Journal()
    (trip,) = calculators.modal(
        shared / "data" / "modal" / "gps_chicago_one_day.csv", "car", journal=journal
    ).itertuples()
    assert (trip.mode_0_s, trip.mode_1_s) == (197, 104)
    assert (trip.miles, trip.CO2_g) == (approx(28.433, abs=5e-4), approx(7971.5, abs=0.05))
    assert one_note(journal, "trace-gaps").facts["gaps"] == 12  # the car is at rest on both sides of each


def test_the_schedules_on_the_fleet_rates(data):
    for (vehicle, road), theirs in data("fleet_speed_rates.csv").groupby(["vehicle", "road_type"]):
        mph = theirs["speed_mph"].to_numpy()
        ours = (
            time_shares(vehicle, road, mph) @ FLEET.g_per_hour[FLEET.vehicles.index(vehicle)].T / mph[:, None]
        )
        for name in ("HC", "CO", "NOX", "CO2", "PM25_EXH", "PM25_BRAKE"):  # printed to five digits
            np.testing.assert_allclose(ours[:, FLEET.quantities.index(name)], theirs[name], rtol=6e-5)


def test_the_2020_curves_are_the_modal_models(data):
    rates = built_in_rates("2020")
    assert [rates.only("NOX").at(c, 60, 4)[0] for c in (0, 1)] == approx([0.230, 2.18], rel=2e-3)
    for road, bus in data("fleet_speed_rates.csv").query("vehicle == 'transit_bus'").groupby("road_type"):
        ours = rates.only("PM25").at(2, bus["speed_mph"].to_numpy(), road)[0]
        np.testing.assert_allclose(ours, bus["PM25_EXH"] + bus["PM25_BRAKE"], rtol=6e-5)


def test_a_schedule_driven_second_by_second_gives_the_curves_rate(data):
    schedule = data("schedule_seconds.csv.gz").query("schedule == 402")
    mph = data("schedules.csv").set_index("schedule").loc[402, "average_mph"]
    (trip,) = calculators.modal(schedule, "transit_bus", journal=Journal()).itertuples()
    assert 3600 * trip.NOX_g / trip.seconds / mph == approx(
        built_in_rates("2020").only("NOX").at(2, mph, 5)[0], rel=5e-3
    )


def test_the_shipped_tables_are_what_the_script_makes(shared):
    for name, text in mode_shares.texts(shared).items():
        assert (ROOT / "pipeline" / "tables" / name).read_text() == text


def test_both_corridor_calculators_take_the_2020_fleet():
    base = calculators.managed_lane(volume_vph=100, free_flow_mph=60, rates="2020").iloc[0]
    assert (base["light_NOX_g_per_mile_h"], base["heavy_NOX_g_per_mile_h"]) == approx(
        (90 * 0.230, 10 * 2.18), rel=2e-3
    )
    row, co = calculators.bus_lane("bus_lane", rates="2020").iloc[0], built_in_rates("2020").only("CO")
    assert row["CO_mass_ratio"] == approx(0.8 * co.at(0, 34, 4)[0] / co.at(0, 40, 4)[0])
    assert "not for regulatory use" in row["rates"] and "not for regulatory use" in base["rates"]
