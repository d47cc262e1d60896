"""Speed profiles on links, and trajectories on the grid."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from pipeline import api, calculators
from pipeline.cli import main
from pipeline.config.traces import SpeedProfileConfig
from pipeline.errors import InputError
from pipeline.journal import Journal
from pipeline.links.emissions.read_speed_profiles import read_speed_profiles
from pipeline.modal.modes import MODES
from pipeline.rates.curves import built_in_rates
from tests.conftest import ROOT
from tests.diagnosed import found, one_note, one_warning
from tests.toy import PLANE, line
from tests.toy_links import TON, LinkWorld, beside, ledger, mass, peak

STOP_AND_GO = ROOT / "data" / "modal" / "stop_and_go.csv"
INTERSTATE = "Urban Interstate"
CAR_NOX_IN_MODE_35 = (
    pd.read_csv(ROOT / "pipeline/tables/modal_rates.csv", comment="#")
    .query("vehicle == 'car' and quantity == 'NOX' and op_mode == 35")["g_per_hour"]
    .item()
)


@pytest.fixture
def world(tmp_path, no_sensitivity):
    world = LinkWorld(tmp_path)
    world.config["rates"] = {"built_in": "2020"}
    return world


def profile(world, **keys):
    world.config.setdefault("speed_profile", []).append({"path": str(STOP_AND_GO), **keys})
    return world


def light_nox_per_mile():
    """On urban freeways, cars drive 288.5 billion miles and light trucks 351.1 (2020 NEI)."""
    car, truck = (
        calculators.modal(STOP_AND_GO, name)["NOX_g_per_mile"][0] for name in ("car", "light_truck")
    )
    return (288.5 * car + 351.1 * truck) / 639.6


def test_only_the_chosen_links_hours_and_vehicles_emit_as_the_trace_does(world):
    plain = world.links(beside(2), {"n": [1, 2]}).run()
    result = profile(world, where="n = 2", hours=[17], vehicles="light").run()
    assert peak(result)["NOX_g_per_h"].iloc[1] == approx(4860 * light_nox_per_mile(), rel=1e-3)
    assert peak(result, "base", "heavy").equals(peak(plain, "base", "heavy"))
    assert np.argwhere(mass(result).by_hour("NOX") != mass(plain).by_hour("NOX")).tolist() == [[1, 17]]
    # The link runs at 44 mph, and the trace at 20. The peak hour has 8% of the day's traffic.
    unlike = one_warning(result, "speed-profile-unlike-link-speed")
    assert (unlike.facts["share_of_profile"], unlike.share) == approx((1, 0.08 / 2))
    assert one_note(result, "speed-profile-applied").share == approx(0.08 / 2)


def test_a_condition_on_traffic_is_tested_hour_by_hour(world):
    plain = world.links(volume={"7-8": 7000, "8-17": 9, "17-18": 6500, "18-7": 13}).run()
    result = profile(world, where="volume_capacity > 1").run()
    assert np.flatnonzero(mass(result).by_hour("NOX") != mass(plain).by_hour("NOX")).tolist() == [7, 17]


def test_a_scenario_moves_the_traces_rate_as_it_moves_the_curve(world):
    plain = world.links().scenario("wider", "add_general_lane").run()
    result = profile(world).run()
    changes = [
        peak(r, "wider")["NOX_g_per_h"].item() / peak(r)["NOX_g_per_h"].item() for r in (plain, result)
    ]
    assert changes[1] == approx(changes[0]) and changes[0] != approx(1)
    assert "speed profile" in " ".join(result.links.assumptions["wider"])


def test_on_other_rates_a_trace_gives_the_pattern_and_not_the_level(world):
    result = profile(world.links().rates("speed_mph,NOX,SO2\n20,7,3\n60,1,1\n")).run()
    usual = built_in_rates("2020").only("NOX").at(0, 20, 4)[0]
    assert peak(result)["NOX_g_per_h"].item() == approx(4860 * 7 * light_nox_per_mile() / usual, rel=1e-3)
    assert peak(result)["SO2_g_per_h"].item() == approx(4860 * 3, rel=1e-4)
    assert one_warning(result, "traces-scaled-to-run-rates")


def test_two_profiles_may_not_share_a_link_hour_and_vehicle(world):
    profile(profile(world.links(), vehicles="light"), vehicles="heavy").run()
    with pytest.raises(InputError, match="overlaps"):
        profile(world, hours=[3]).run()


def test_a_bus_lanes_buses_take_the_bus_curve(world):
    bus = peak(world.links().scenario("bus", "bus_lane").run(), "bus", "bus").iloc[0]
    assert bus.NOX_g_per_h / bus.volume_vph == approx(1.2853, rel=1e-3)  # at 60 mph; heavy vehicles give 2.18


def test_the_example_shows_what_average_speed_hides():
    nox = peak(api.run(ROOT / "config" / "modal.toml"))["NOX_g_per_h"]
    means = [
        pd.read_csv(STOP_AND_GO.with_name(f"{n}.csv"))["speed_mph"].mean() for n in ("smooth", "stop_and_go")
    ]
    assert means == approx([20, 20], abs=1e-3) and nox["stop-and-go"] > 2 * nox["smooth"]


def test_init_starts_new_work_on_the_recent_fleet(tmp_path):
    assert main(["init", str(tmp_path)]) == 0 == main(["init", str(tmp_path), "--counties", "13121"])
    for name in ("config/atlanta.toml", "config/modal.toml", "census.toml"):
        assert api.load_config(tmp_path / name).rates.built_in == "2020"
    api.check(tmp_path / "config" / "modal.toml")


def trajectories(world, y=500, seconds=60, **keys):
    """A car at 60 mph from x = 10, for a mile: 37 seconds in the first cell, and 23 in the second."""
    rows = "".join(f"{t},60,{10 + 26.8224 * t},{y}\n" for t in range(seconds))
    path = world.write("trace.csv", "second,speed_mph,x,y\n" + rows)
    world.config["trajectories"] = {"path": path, "crs": PLANE, "vehicle": "car", "factor": 1e6, **keys}
    return world


def cells(result, quantity):
    rows = result.gridded.query(f"case == 'base' and quantity == '{quantity}'")
    return rows.set_index(["col", "row"])["value"].to_dict()


def test_each_second_goes_to_its_own_cell(world):
    result, tons = trajectories(world).run(), 1e6 * CAR_NOX_IN_MODE_35 / 3600 / TON
    assert cells(result, "NOX") == approx({(1, 1): 37 * tons, (2, 1): 23 * tons})
    assert ledger(result, "VMT")["by_links"].sum() == approx(1e6) and not result.journal.warnings
    assert one_note(result, "trajectories-scaled-to-year").facts == approx({"factor": 1e6, "sample_miles": 1})


def test_a_trip_is_classified_before_it_is_cut_and_keeps_what_leaves_the_grid(world):
    speeds = pd.read_csv(STOP_AND_GO)
    speeds.assign(x=speeds["speed_mph"].cumsum() * 0.44704, y=500).to_csv(
        trajectories(world).folder / "trace.csv", index=False
    )
    book = ledger(world.run(), "NOX").sum()
    assert book["input"] == approx(1e6 * calculators.modal(STOP_AND_GO, "car")["NOX_g"][0] / TON)
    assert 0.2 < book["off_grid"] / book["input"] < 0.3  # 1.4 of its 5.4 km


def test_the_merge_warns_of_what_trajectories_leave_unsaid(world):
    result = trajectories(world).totals((INTERSTATE, "VMT", 4e6)).run()
    assert one_note(result, "trajectories-merged-as-links")
    for code in ("trajectories-without-facility", "trajectories-assumed-partial"):
        warning = one_warning(result, code)
        assert (warning.facts["vmt"], warning.share) == approx((1e6, 0.25))


def test_trajectories_take_their_share_of_the_inventory_and_can_cover_their_roads(world):
    world.roads([line((0, 510), (1600, 510)), line((0, 3500), (1600, 3500))])
    trajectories(world, facility=INTERSTATE).totals((INTERSTATE, "VMT", 2e6), (INTERSTATE, "NOX", 40.0))
    for all_traffic, by_row in ((False, {1: 30, 4: 10}), (True, {1: 20, 4: 20})):
        world.config["trajectories"]["all_traffic"] = all_traffic
        result = world.run()
        nox = result.gridded.query("case == 'base' and quantity == 'NOX'").groupby("row")["value"].sum()
        assert nox.to_dict() == approx(by_row)
        assert not found(result, "trajectories-without-facility") + found(
            result, "trajectories-assumed-partial"
        )


def test_what_runs_along_a_link_is_not_counted_again(world):
    world.links([line((0, 520), (800, 520))], aadt=1000, days_per_year=100, length_miles=0.5).scenario(
        "s", "add_general_lane"
    )
    result = trajectories(world).run()
    assert ledger(result, "VMT")["input"].sum() == approx(5e4 + 1e6 * 30 / 60)
    assert one_warning(result, "trajectories-on-links").share == approx(0.5)
    world.config["trajectories"]["facility"] = "Urban Local"  # a frontage road
    result = world.run()
    assert ledger(result, "VMT")["input"].sum() == approx(5e4 + 1e6)
    warning = one_warning(result, "trajectories-beside-other-links")
    assert (warning.facts["vmt"], warning.share) == approx((500_000, 0.5))


def test_files_of_one_name_are_all_listed_and_a_copy_is_refused(world):
    text = (trajectories(world).folder / "trace.csv").read_text()
    world.config["trajectories"]["path"] = [
        "trace.csv",
        world.write("b/trace.csv", text.replace(",500", ",900")),
    ]
    assert sorted(world.run().links.trips["file"]) == ["b/trace.csv", "trace.csv"]
    world.write("b/trace.csv", text)
    with pytest.raises(InputError, match="would count twice"):
        world.run()


def test_a_logger_with_no_fix_is_not_in_the_gulf_of_guinea(world):
    trajectories(world).write("trace.csv", "second,speed_mph,lon,lat\n0,60,0,0\n1,60,-96.995,40.005\n")
    assert cells(world.run(), "VMT") == approx({(1, 1): 1e6 / 30})


def test_bicycles_are_no_part_of_a_profile(world):
    path = world.write("t.csv", "vehicle_id,type,second,speed_mph\na,car,0,44\nb,bicycle,0,8\n")
    journal = Journal()
    api.check(profile(world.links(), path=path).path, journal=journal)
    facts = one_note(journal, "speed-profile-applied").facts
    assert (facts["file"], facts["mean_mph"]) == ("t.csv", approx(44))


def test_the_trips_of_a_file_make_one_profile(world):
    path = world.write("t.csv", "vehicle_id,second,speed_mph\na,0,40\nb,0,50\n")
    settings, journal = SpeedProfileConfig(path=world.folder / path), Journal()
    (read,) = read_speed_profiles([settings], built_in_rates("2020"), journal)
    assert read.mean_mph == 45 and one_note(journal, "speed-profile-of-several-trips").facts["trips"] == 2


def test_what_own_rates_leave_unsaid_is_warned_of(world):
    rows = "".join(f"{name},VOC,{mode},60\n" for name in ("van", "cab") for mode in MODES)
    rates = world.write("modes.csv", "vehicle,quantity,op_mode,g_per_hour\n" + rows)
    physics = world.write("physics.csv", "vehicle,A,B,C,mass_t,scale_t\nvan,1,0,0,2,2\ncab,1,0,0,1,1\n")
    result = profile(world.links(), rates=rates, physics=physics, vehicles="light").run()
    assert peak(result)["HC_g_per_h"].item() == approx(4860 * 60 / 20, rel=1e-4)
    assert sorted(one_warning(result, "speed-profile-equal-mix").facts["vehicles"]) == ["cab", "van"]
    assert one_warning(result, "modal-pollutant-substituted").facts["substitute"] == "VOC"
    assert not found(result, "modal-pollutants-left-out")


def test_hours_follow_the_profile_unless_the_traces_clock_is_set(world):
    assert mass(trajectories(world).run()).by_hour("VMT").sum(axis=0)[17] == approx(8e4)
    by_hour = mass(trajectories(world, start_hour=24 - 20 / 3600).run()).by_hour("VMT").sum(axis=0)
    assert by_hour[[23, 0]].tolist() == approx([1e6 / 3, 2e6 / 3])


def test_trajectories_alone_reach_every_output(world):
    del world.config["counties"], world.config["rates"], world.config["output"]["formats"]
    world.config["grid"]["cell_size"] = 500
    world.config["cmaq"] = {"dates": "2020-07-08", "time_zones": {"other": "America/Chicago"}}
    assert trajectories(world).command() == 0
    written = {path.name for path in (world.folder / "out").rglob("*")}
    assert {
        "toy.gpkg",
        "toy.qgz",
        "toy.nc",
        "base_NOX.tif",
        "base_20200708.nc",
        "base_onroad.csv",
        "report.html",
    } <= written
    assert world.table("trajectories.csv")["miles"].tolist() == approx([1]) and "links.csv" not in written
    assert world.run().grid.bounds == (0, 0, 2000, 1000)
    assert "not for regulatory use" in (world.folder / "out" / "NOTICE.txt").read_text()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"crs": None}, "fcd-output.geo"),
        ({"crs": "EPSG:4326"}, r"\(10, 500\) cannot be in WGS 84"),
        ({"crs": "nowhere"}, "no coordinate system"),
        ({"facility": "Urban Intrstate"}, "Did you mean 'Urban Interstate'"),
        ({"path": str(STOP_AND_GO)}, "has no positions"),
        ({"factor": None}, "factor"),
    ],
)
def test_check_refuses_bad_trajectories(world, keys, message):
    table = trajectories(world).config["trajectories"] | keys
    world.config["trajectories"] = {key: value for key, value in table.items() if value is not None}
    with pytest.raises(InputError, match=message):
        api.check(world.path)
