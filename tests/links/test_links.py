"""Links from a vector file: volumes, defaults, selection and their way to the grid."""

import numpy as np
import pytest
import shapely

from pipeline import tables
from pipeline.errors import InputError
from tests.conftest import ROOT
from tests.diagnosed import found, one_note, one_warning
from tests.links.reading import Read
from tests.toy import line
from tests.toy_links import MILE, TON, LinkWorld, beside, mass, peak

FLAT = "hour,share\n" + "".join(f"{hour},1\n" for hour in range(24))


@pytest.fixture
def world(tmp_path):
    return LinkWorld(tmp_path)


def test_a_link_over_the_grids_edge_is_never_rescaled(tmp_path):
    small = LinkWorld(tmp_path, ncols=2, nrows=1)
    del small.config["counties"]
    result = small.links([line((500, 500), (2500, 500))], aadt=100, days_per_year=1).rates().run()
    cells = result.gridded[result.gridded["quantity"] == "NOX"]
    assert dict(zip(cells["col"], cells["value"] * TON, strict=True)) == pytest.approx({1: 25, 2: 50})
    book = result.ledger[result.ledger["quantity"] == "NOX"]
    assert (book[["input", "on_grid", "off_grid"]].sum() * TON).tolist() == pytest.approx([100, 75, 25])


def test_miles_are_measured_on_the_earth(world):
    degree = shapely.MultiLineString([[(-97, 39.5), (-97, 40)], [(-96, 40), (-96, 40.5)]])
    world.links(length_miles=None)
    world.save("links.parquet", [degree], "EPSG:4269")
    assert Read(world.path).network.miles[0] == pytest.approx(111_034.6 / 1609.344, rel=1e-5)


def test_the_peak_hour_is_the_papers_base_case(world):
    result = world.links().run()
    light, heavy = (peak(result, vehicle_class=name).iloc[0] for name in ("light", "heavy"))
    assert (light.volume_vph, heavy.volume_vph, light.speed_mph) == pytest.approx(
        (4860, 540, 44.118), abs=1e-3
    )
    assert (light.CO2E_g_per_h, heavy.CO2E_g_per_h) == pytest.approx((1_837_800, 836_500), abs=50)
    assert mass(result).annual["VMT"].sum() == pytest.approx(5400 / 0.08 * 365)
    assert "2010 freeway fleet" in " ".join(result.journal.labels)
    assert one_note(result, "links-assumed-interstate").facts["rows"] == 1
    assert one_note(result, "link-peak-hour").facts["hour"] == 17
    assert one_note(result, "hours-filled-from-profile").share == pytest.approx(1 - 0.08)


def test_the_speed_curve_can_be_set(world):
    links = Read(world.links(bpr_alpha=0.15, bpr_beta=4, truck_pce=2).path)
    assert links.mph[0] == pytest.approx(60 / (1 + 0.15 * 0.9**4))


def test_hours_sum_to_the_year_in_every_case(world):
    world.links(beside(2), {"n": [1, 2]}).scenario("bus", "bus_lane", where="n = 1", hours="6-9")
    result = world.totals(("Urban Interstate", "VMT", 1e9), ("Urban Interstate", "SO2", 5.0)).run()
    for case in ("base", "bus"):
        for quantity, annual in mass(result, case).annual.items():
            assert mass(result, case).by_hour(quantity).sum(axis=1) == pytest.approx(annual, rel=1e-12)


def test_periods_keep_their_totals_even_across_midnight(world):
    periods = {"06:30-09:00": "am", "9-19": 2000, "19:00-06:30": "night"}
    profile = world.write("hours.csv", FLAT)
    result = world.links(
        columns={"am": [2500], "night": [1150]}, volume=periods, profile=profile, days_per_year=1
    ).run()
    assert mass(result).by_hour("VMT")[0] == pytest.approx(
        [100] * 6 + [550, 1000, 1000] + [200] * 10 + [100] * 5
    )
    assert peak(result)["volume_vph"].iloc[0] == pytest.approx(900)
    assert one_note(result, "hourly-profile-normalised").facts == {"file": "hours.csv", "total": 24}


def test_a_profile_by_ending_hour_spreads_aadt(world):
    text = "hourID,percent\n" + "".join(f"{hour},{100 * (hour == 9)}\n" for hour in range(24, 0, -1))
    result = world.links(aadt=3000, profile=world.write("hours.csv", text), days_per_year=1).run()
    assert mass(result).by_hour("VMT")[0].tolist() == [0] * 8 + [3000] + [0] * 15
    assert one_note(result, "profile-hour-ending").facts["file"] == "hours.csv"


def test_two_way_aadt_is_split_by_direction_and_turns_at_noon(world):
    columns = {"kind": [2, 1], "through": [4, 4]}
    keys = {"two_way": "kind = 2", "directional_split": 0.6, "lanes": None, "total_lanes": "through"}
    result = world.links(beside(2), columns, aadt=10_000, days_per_year=1, **keys).run()
    layer, hours = result.links.layer, mass(result).by_hour("VMT")
    assert layer["link_id"].tolist() == ["1:AB", "1:BA", "2"] and layer["lanes"].tolist() == [2, 2, 4]
    assert hours[:, 17] == pytest.approx([480, 320, 800]) and hours[:, 7] == pytest.approx([280, 420, 700])
    assert hours.sum() == pytest.approx(20_000)


def test_missing_values_come_from_the_facility_table_and_are_counted(world):
    columns = {"F_SYSTEM": [1.0, 5.0, 1.0], "URBAN_CODE": ["99999", "03817", "99998"], "n": [None, 0, 5]}
    keys = {"lanes": "n", "capacity": None, "free_flow_mph": None, "truck_share": None}
    links = Read(world.links(beside(3), columns, volume=0, **keys).path)
    assert links.types == ["Rural Interstate", "Urban Collector", "Urban Interstate"]
    assert links.network.lanes.tolist() == [2, 1, 5] and links.mph == [70, 30, 60]
    defaulted = one_note(links, "link-defaults-used").facts["links_by_key"]
    assert defaulted == {"lanes": 2, "capacity": 3, "free_flow_mph": 3, "truck_share": 3}
    assert "illustrative defaults" in " ".join(links.journal.labels)
    assert one_warning(links, "links-without-traffic").facts["links"] == 3


def test_the_urban_coverage_decides_where_the_file_does_not(world):
    world.layer("urban", [shapely.box(0, 0, 4000, 400)])
    world.links(beside(2), {"class": ["freeway", "Freeway"]}, facility="class")
    result = world.scenario("wider", "add_general_lane", where="facility = 'Rural Interstate'").run()
    assert result.links.layer["facility"].tolist() == ["Urban Interstate", "Rural Interstate"]
    assert result.links.layer["scenarios"].tolist() == ["", "wider"]
    assert (
        one_note(result, "links-urban-by-coverage").facts["urban_rows"] == 1
    )  # the draft took both for urban


def test_a_files_own_codes_can_be_translated(world):
    names = {"10": "Rural Interstate", "3": "collector"}
    world.links(beside(2), {"FT": [10, 3]}, facility="ft", facility_names=names, urban=False)
    assert Read(world.path).types == ["Rural Interstate", "Rural Major Collector"]


def test_observed_speeds_replace_the_model_in_their_own_hours(world):
    world.links(beside(2), {"mph": [20.0, None]}, speed_mph="mph", days_per_year=1)
    result = world.rates("speed_mph,NOX\n0,0\n100,100\n").run()  # the rate reveals the speed
    speeds = mass(result).by_hour("NOX") * TON / mass(result).by_hour("VMT")
    assert speeds[:, 17] == pytest.approx([20, 44.118], abs=1e-3)
    assert np.delete(speeds[0], 17) == pytest.approx(np.delete(speeds[1], 17))


def test_where_can_test_volume_over_capacity(world):
    columns = {"vph": [5400, 3000, 6000], "route": ["a", "a", "b"]}
    links = Read(
        world.links(beside(3), columns, volume="vph", where="route = 'a' AND volume_capacity > 0.8").path
    )
    assert links.network.volume_capacity([17])[:, 0] == pytest.approx([5670 / 6600])
    assert one_note(links, "links-selected").facts == {"kept": 1, "total": 3}


def test_speeds_beyond_the_rates_are_counted(world):
    result = world.links(beside(2), {"mph": [90, 60]}, free_flow_mph="mph", volume=100).run()
    facts = one_note(result, "speeds-outside-rates").facts
    assert (facts["scenario"], facts["link_count"], facts["low_mph"], facts["high_mph"]) == (None, 1, 2.5, 75)


def test_blank_volumes_and_copied_links_are_warned_of(world):
    links = Read(world.links([MILE] * 3, {"vph": [100, 100, None]}, volume="vph").path)
    assert one_warning(links, "blank-link-volumes").facts == {"key": "volume", "ids": ["3"]}
    copies = one_warning(links, "duplicate-links")
    assert (copies.facts["ids"], copies.share) == (["2"], pytest.approx(0.5))
    world.config["links"]["volume"] = "COALESCE(vph, 0)"
    assert not found(Read(world.path), "blank-link-volumes")


@pytest.mark.parametrize(
    ("columns", "keys", "message"),
    [
        ({"peak_vph": [1, 2]}, {"volume": "peak_vhp"}, "Did you mean 'peak_vph'"),
        ({}, {"volume": None}, "has no traffic"),
        ({"v": [1, -9]}, {"volume": "v"}, r"link 2, column 'v' .* '-9' is negative"),
        ({"v": ["1", "1,200"]}, {"volume": "v"}, "'1,200' is not a number"),
        ({"t": [0.1, 12]}, {"truck_share": "t"}, "not a percentage"),
        ({}, {"capacity": 6600}, "for one lane"),
        ({}, {"free_flow_mph": 110}, "km/h"),
        ({}, {"length_miles": 5280}, "Convert it to miles"),
        ({"k": ["a", "a"]}, {"id": "k"}, "repeated ids: 'a'"),
        (
            {"f": ["Urban Local", "Urban Interstat"]},
            {"facility": "f"},
            "'Urban Interstat' is not a kind of road",
        ),
        ({"f": [1, 14]}, {"facility": "f"}, "facility_names"),
        ({"area": [1, 3]}, {"urban": "area"}, "Write a condition"),
        ({"kind": [1, 2]}, {"two_way": "kind"}, "write a condition"),
        ({}, {"volume": {"6-10": 1, "9-12": 1}}, "overlap"),
        ({}, {"volume": {"AM": 1}}, "not a period"),
        ({}, {"aadt": 1, "volume": 1}, "Keep one"),
        ({}, {"where": "volume_capacity > 5"}, "selects none"),
    ],
)
def test_bad_links_are_refused(world, columns, keys, message):
    with pytest.raises(InputError, match=message):
        Read(world.links(beside(2), columns, **keys).path)


def test_a_link_that_is_a_point_is_refused(world):
    with pytest.raises(InputError, match=r"1 link is not a line \(2\)"):
        Read(world.links([MILE, shapely.Point(1, 1)]).path)


def test_the_documented_defaults_are_the_ones_used():
    page = (ROOT / "docs/links.md").read_text(encoding="utf-8")
    for name, lanes, capacity, mph, trucks, average in tables.load("link_defaults.csv").itertuples(
        index=False
    ):
        assert f"| {name} | {lanes} | {capacity} | {mph} | {trucks:.2f} | {average} |" in page
