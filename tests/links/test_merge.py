"""Links and the county inventory count no vehicle twice. The link here carries 1,000,000 miles a year."""

from functools import cache

import numpy as np
import pytest
import shapely

from pipeline.roads.facilities import facilities
from pipeline.write.cmaq import hourly_of
from tests.diagnosed import found, one_note, one_warning
from tests.links.side_by_side import SideBySide
from tests.toy import line
from tests.toy_links import TON, LinkWorld, beside, ledger, peak

MILLION = {"aadt": 10_000, "days_per_year": 100}
MODELLED = 1e6 / TON  # at a gram a mile
INTERSTATE = "Urban Interstate"
BUSES = {"riders_per_bus": 20, "empty_return": 0}


@pytest.fixture
def world(tmp_path, no_sensitivity):
    return LinkWorld(tmp_path)


def parts(result, quantity, case="base"):
    """By facility: [on links, by surrogates]."""
    rows = ledger(result, quantity, case)
    return {name: pytest.approx([row.by_links, row.by_surrogates]) for name, row in rows.iterrows()}


def quarter(world, **keys):
    rows = [
        (INTERSTATE, "VMT", 4e6),
        (INTERSTATE, "NOX", 40.0),
        ("Urban Local", "VMT", 2e6),
        ("Urban Local", "NOX", 6.0),
    ]
    return world.links(**MILLION | keys).totals(*rows)


def test_links_take_their_share_of_vmt_and_the_same_share_of_mass(world):
    result = quarter(world).rates().run()
    assert parts(result, "VMT") == {INTERSTATE: [1e6, 3e6], "Urban Local": [0, 2e6]}
    assert parts(result, "NOX") == {INTERSTATE: [10, 30], "Urban Local": [0, 6]}
    assert peak(result)["NOX_g_per_h"].iloc[0] == pytest.approx(720 * 10 / MODELLED)
    factors = one_note(result, "links-scaled-to-inventory").facts["factors"]
    assert factors == pytest.approx({"NOX": 10 / MODELLED})


def test_totals_from_rates_keep_the_modelled_mass(world):
    result = quarter(world, totals="rates").rates().run()
    assert parts(result, "NOX")[INTERSTATE] == [MODELLED, 30]
    note = one_note(result, "links-keep-modelled-totals")
    assert (note.quantity, note.share) == ("NOX", pytest.approx((10 - MODELLED) / 46))
    assert not found(result, "base-differs-from-inventory")


def test_a_scenario_keeps_the_bases_remainder_and_factor(world):
    world = quarter(world, truck_share=0, riders_per_car=1)
    result = world.rates().scenario("bus", "bus_lane", **BUSES).run()
    assert parts(result, "VMT", "bus")[INTERSTATE] == [0.81e6, 3e6]  # a bus for every 20 cars
    assert parts(result, "NOX", "bus")[INTERSTATE] == [8.1, 30]


def test_links_take_at_most_all_of_the_inventory(world):
    result = quarter(world, aadt=80_000).run()
    assert parts(result, "VMT")[INTERSTATE] == [4e6, 0] and parts(result, "NOX")[INTERSTATE] == [40, 0]
    warning = one_warning(result, "links-exceed-inventory")
    assert (warning.facts["link_vmt"], warning.facts["inventory_vmt"]) == pytest.approx((8e6, 4e6))
    assert warning.share == pytest.approx(0.5) and warning.facts["places"] == [f"01001 {INTERSTATE}"]


def test_a_missing_pollutant_is_estimated_from_the_remaining_vmt_and_labelled(world):
    result = quarter(world).rates("speed_mph,CO\n0,0\n100,100\n").run()
    left = ledger(result, "CO")["by_surrogates"] * TON
    assert left.to_dict() == pytest.approx({INTERSTATE: 3e6 * 55, "Urban Local": 2e6 * 20})
    assert any("Estimated" in label and "CO" in label for label in result.journal.labels)
    assert not any("2010" in label for label in result.journal.labels)


def left_by_scc(left, quantity="NOX"):
    return left.query(f"quantity == '{quantity}'").set_index("scc")["value"].to_dict()


CARS_AND_TRUCKS = [("2201001230", "2230070230"), ("2201310400", "2202620400")]
LEFT_BY_TRUCK_SHARE = {0: [16 / 3, 32], 0.25: [6, 24], 1: [8, 0]}


@pytest.fixture(scope="module")
def by_class(tmp_path_factory):
    cases = SideBySide(tmp_path_factory.mktemp("classes"))
    for cars, trucks in CARS_AND_TRUCKS:
        rows = [(cars, "VMT", 3e6), (trucks, "VMT", 1e6), (cars, "NOX", 8.0), (trucks, "NOX", 32.0)]
        for truck_share in LEFT_BY_TRUCK_SHARE:
            cases.add((cars, truck_share), rows, trucks=truck_share)
    return cases.results(cases.world("scc", truck_share="trucks", **MILLION))


@pytest.mark.parametrize(("cars", "trucks"), CARS_AND_TRUCKS)
@pytest.mark.parametrize(("truck_share", "left"), LEFT_BY_TRUCK_SHARE.items())
def test_links_are_subtracted_from_their_own_vehicle_class(by_class, cars, trucks, truck_share, left):
    result = by_class[cars, truck_share]
    assert left_by_scc(result.left) == pytest.approx({cars: left[0], trucks: left[1]})
    on_links = 40 - sum(left)
    assert list(parts(result, "NOX").values()) == [[on_links, sum(left)]]
    grams = [peak(result, "base", name)["NOX_g_per_h"].iloc[0] for name in ("light", "heavy")]
    assert np.array(grams) / sum(grams) == pytest.approx(np.subtract([8, 32], left) / on_links, rel=0.03)


def test_cars_take_nothing_from_an_inventory_of_trucks(world):
    rows = [("2230070230", "VMT", 1e6), ("2230070230", "NOX", 32.0)]
    result = world.links(**MILLION).rates().totals(*rows, key="scc").run()
    assert parts(result, "NOX") == {INTERSTATE: [3.2 + 0.9 * MODELLED, 28.8]}
    warning = one_warning(result, "base-differs-from-inventory")
    assert warning.facts["differences"]["VMT"] == pytest.approx(900_000)
    assert (warning.quantity, warning.share) == ("VMT", pytest.approx(0.9))
    assert warning.facts["unlisted_places"] == [f"01001 {INTERSTATE} (light)"]


def test_without_vmt_by_class_a_link_still_takes_none_of_a_class_that_it_lacks(world):
    rows = [("2200000230", "VMT", 4e6), ("2201001230", "NOX", 8.0), ("2230070230", "NOX", 32.0)]
    result = world.links(truck_share=0, **MILLION).totals(*rows, key="scc").run()
    assert left_by_scc(result.links.cases[0].sources) == pytest.approx({"2201001230": 6, "2230070230": 32})
    assert one_warning(result, "inventory-vmt-not-by-class").share == pytest.approx(1)


PARKED = [
    *("22012100" + process for process in ("02", "11", "12", "16", "18", "53", "62", "90", "91", "92")),
    *("2201210462", "2201210172", "220100123V"),
]
RUNNING = ["2201210001", "2201210040", "2201210412", "2201210472", "220100123X"]


@pytest.fixture(scope="module")
def by_process(tmp_path_factory):
    cases = SideBySide(tmp_path_factory.mktemp("processes"))
    for scc in PARKED + RUNNING:
        cases.add(scc, [("2201210400", "VMT", 4e6), ("2201210401", "VOC", 8.0), (scc, "VOC", 4.0)])
    return cases.results(cases.world("scc", truck_share=0, **MILLION))


@pytest.mark.parametrize(("scc", "left"), [*((scc, 4) for scc in PARKED), *((scc, 3) for scc in RUNNING)])
def test_links_are_subtracted_from_running_processes_only(by_process, scc, left):
    result = by_process[scc]
    assert left_by_scc(result.left, "VOC") == pytest.approx({"2201210401": 6, scc: left})
    assert ledger(result, "VOC")["input"].sum() == pytest.approx(12)


def test_a_process_prefix_keeps_starts_off_links(world):
    rows = [(INTERSTATE, "VMT", 4e6), (INTERSTATE, "EXR__VOC", 8.0), (INTERSTATE, "EXS__VOC", 4.0)]
    assert parts(world.links(**MILLION).totals(*rows).run(), "VOC") == {INTERSTATE: [2, 10]}


def test_a_link_of_cars_is_speciated_as_the_gasoline_that_it_drew_on(world):
    rows = [("2201001230", "VMT", 1e6), ("2201001230", "PM25", 1.0)]
    rows += [("2230070230", "VMT", 1e6), ("2230070230", "PM25", 9.0)]
    world.config["cmaq"] = {"dates": ["2020-07-08"]}
    result = world.links(truck_share=0, **MILLION).totals(*rows, key="scc").run()
    without, linked = (
        {s.name: block.sum() for s, _, block in hourly_of(case, result).rates(result.config.cmaq.dates[0])}
        for case in (result.cases[0], result.model_cases[0])
    )
    assert linked == pytest.approx(without, rel=0.01)  # the links' hours differ from the profile's


ARTERIAL, FREEWAY = "Rural Other Principal Arterial", "Urban Other Freeways & Expressways"
BROAD = ["Urban Restricted", "All Roads"]


@pytest.fixture(scope="module")
def by_f_system(tmp_path_factory):
    """Links whose facility types come from their functional classes."""
    cases = SideBySide(tmp_path_factory.mktemp("f_systems"))
    cases.add(
        "rural freeway", [("Rural Interstate", "VMT", 4e6), (ARTERIAL, "VMT", 4e6)], F_SYSTEM=2, area="rural"
    )
    for broad in BROAD:
        rows = [(broad, "VMT", 4e6), (broad, "NOX", 40.0), ("Off-Network", "NOX", 7.0)]
        cases.add(broad, rows, links=beside(2), F_SYSTEM=[1, 2], area="urban")
    return cases.results(cases.world(urban="area", **MILLION))


@pytest.fixture(scope="module")
def by_type(tmp_path_factory):
    """Links whose facility types are named."""
    cases = SideBySide(tmp_path_factory.mktemp("types"))
    legacy_vmt = [(INTERSTATE, "VMT", 3e6), (FREEWAY, "VMT", 1e6)]
    cases.add(
        "moves link", [*legacy_vmt, (INTERSTATE, "NOX", 8.0), (FREEWAY, "NOX", 32.0)], kind="Urban Restricted"
    )
    cases.add("two schemes", [*legacy_vmt, ("Urban Restricted", "NOX", 40.0)], kind=INTERSTATE)
    cases.add(
        "called rural", [("Rural Interstate", "VMT", 4e6), ("Urban Local", "VMT", 2e6)], kind=INTERSTATE
    )
    cases.add("only streets", [("Urban Local", "VMT", 2e6)], kind=INTERSTATE)
    return cases.results(cases.world(facility="kind", **MILLION))


def test_a_rural_freeway_is_subtracted_from_the_arterials_of_a_legacy_inventory(by_f_system):
    assert parts(by_f_system["rural freeway"], "VMT") == {"Rural Interstate": [0, 4e6], ARTERIAL: [1e6, 3e6]}


@pytest.mark.parametrize("broad", BROAD)
def test_legacy_links_share_a_broader_inventory_row(by_f_system, broad):
    assert parts(by_f_system[broad], "NOX") == {broad: [20, 20], "Off-Network": [0, 7]}


def test_a_link_of_a_moves_type_is_subtracted_from_every_legacy_type_in_it(by_type):
    assert parts(by_type["moves link"], "NOX") == {INTERSTATE: [10, 6], FREEWAY: [0, 24]}


def test_vmt_and_pollutants_may_use_different_schemes(by_type):
    book = ledger(by_type["two schemes"], "NOX")
    assert book[["by_links", "by_surrogates"]].sum().tolist() == pytest.approx([10, 30])


def test_a_freeway_that_the_inventory_calls_rural_is_not_added_to_it(by_type):
    result = by_type["called rural"]
    assert parts(result, "VMT") == {"Rural Interstate": [1e6, 3e6], "Urban Local": [0, 2e6]}
    warning = one_warning(result.whole, "link-facility-not-in-inventory")
    assert warning.share == pytest.approx(1 / 4) and warning.facts["places"] == ["01005 Rural Interstate"]


def test_a_freeway_takes_nothing_from_streets(by_type):
    assert parts(by_type["only streets"], "VMT") == {INTERSTATE: [1e6, 0], "Urban Local": [0, 2e6]}


@pytest.mark.parametrize(("tons", "on_links"), [(40.0, MODELLED), (0.5, 0.5)])
def test_without_vmt_the_modelled_mass_comes_out_of_the_inventory(world, tons, on_links):
    rows = [(INTERSTATE, "PM25", tons), (INTERSTATE, "PM10", 2 * tons), (INTERSTATE, "SO2", 3.0)]
    result = world.links(**MILLION).rates("speed_mph,PM25\n30,1\n").totals(*rows).run()
    assert parts(result, "PM25") == {INTERSTATE: [on_links, tons - on_links]}
    assert parts(result, "PM10") == {INTERSTATE: [2 * on_links, 2 * (tons - on_links)]}
    assert parts(result, "SO2") == {INTERSTATE: [3 * on_links / tons, 3 - 3 * on_links / tons]}
    assert one_warning(result, "no-inventory-vmt-for-links").share == pytest.approx(1)
    assert "Links only" in " ".join(result.journal.labels)


@pytest.mark.parametrize("totals", ["inventory", "rates"])
def test_a_pollutant_without_rates_follows_vmt(world, totals):
    world.links(truck_share=0, totals=totals, riders_per_car=1, **MILLION)
    world.scenario("bus", "bus_lane", diversion=0.5, **BUSES)
    result = world.totals((INTERSTATE, "VMT", 4e6), (INTERSTATE, "NH3", 8.0)).run()
    assert parts(result, "NH3") == {INTERSTATE: [2, 6]} and parts(result, "NH3", "bus") == {
        INTERSTATE: [1.05, 6]
    }
    assert one_note(result, "pollutant-follows-vmt").facts["pollutants"] == ["NH3"]


def test_voc_follows_hc_and_no_hc_is_added_beside_it(world):
    rows = [(INTERSTATE, "VMT", 1e9), (INTERSTATE, "VOC", 8.0)]
    result = world.links().scenario("fewer", "remove_general_lane").totals(*rows).run()
    assert "HC" not in set(result.gridded["quantity"]) and ledger(result, "VOC")[
        "input"
    ].sum() == pytest.approx(8)
    base, fewer = (
        sum(peak(result, case, c)["VOC_g_per_h"].sum() for c in ("light", "heavy"))
        for case in ("base", "fewer")
    )
    assert 100 * (fewer / base - 1) == pytest.approx(14.3, abs=0.05)
    assert one_note(result, "pollutant-follows-related-rates").facts["follows"] == {"VOC": "HC"}


def test_only_the_part_in_a_county_takes_from_that_county(world):
    world.counties({"01001": shapely.box(0, 0, 1000, 4000)})
    quarter(world, length_miles=1).rates().save("links.parquet", [line((600, 500), (2200, 500))])
    result = world.run()
    by_county = result.ledger.query("case == 'base' and quantity == 'NOX'").groupby("fips")["by_links"].sum()
    assert by_county.to_dict() == pytest.approx({"01001": 2.5, "": 0.75 * MODELLED})
    assert one_warning(result, "links-outside-counties").share == pytest.approx(0.75)


def mixture(seed):
    """Random inventory rows of both schemes, and columns for 12 links."""
    random, types = np.random.default_rng(seed), facilities()
    legacy = [f"22{v}{road}" for v in ("00000", "01001", "30070") for road in types["scc_road"] if road]
    moves = [
        f"2201{v}0{road}{process}" for v in (21, 62) for road in (0, 2, 3, 4, 5) for process in ("01", "62")
    ]
    rows = [
        (scc, quantity, random.uniform(1, 100) * (1e4 if quantity == "VMT" else 1))
        for quantity in ("VMT", "NOX", "VOC", "SO2")
        for scc in ("2200000000", *random.choice(legacy + moves, 8, replace=False))
    ]
    columns = {
        "kind": random.choice(types.index.drop("Off-Network"), 12).tolist(),
        "trucks": random.choice([0, 0.2, 1], 12).tolist(),
    }
    return rows, columns


@pytest.fixture(scope="module")
def mixtures(tmp_path_factory):
    cases = SideBySide(tmp_path_factory.mktemp("mixtures"))
    for seed in range(6):
        rows, columns = mixture(seed)
        cases.add(seed, rows, links=beside(12), **columns)
    return cases.results(cases.world("scc", facility="kind", truck_share="trucks", aadt=300))


@pytest.mark.parametrize("seed", range(6))
def test_any_mixture_of_schemes_and_classes_keeps_the_countys_totals(mixtures, seed):
    result, (rows, _) = mixtures[seed], mixture(seed)
    assert (result.left["value"] >= 0).all()
    for quantity in ("VMT", "NOX", "VOC", "SO2"):
        book = ledger(result, quantity).sum()
        assert book["by_links"] > 0
        assert book["input"] == pytest.approx(sum(value for _, q, value in rows if q == quantity), rel=1e-12)


BOTH_RATED = "speed_mph,vehicle_class,PM25,PM10\n10,light,1,9\n60,light,1,3\n10,heavy,20,21\n60,heavy,9,9.1\n"


GIVEN = [{"PM10": 0.5, "CO2": 9e5}, {"PM25": 9e3, "CO2E": 5.0}, {"PM25": 0.2, "PM10": 0.21, "CO2": 7.0}]
VMT = {"with VMT": [(INTERSTATE, "VMT", 1e8), ("Urban Local", "VMT", 1e8)], "without VMT": []}


@pytest.fixture(scope="module")
def parts_and_wholes(tmp_path_factory):
    @cache
    def results(totals, rates, given):
        cases = SideBySide(tmp_path_factory.mktemp("parts"))
        rows = [(kind, *row) for kind in ("Urban Restricted", "Off-Network") for row in given]
        county = shapely.box(0, 0, 2000, 4000)  # the links' east ends are in no county
        links = [line((500, y), (2109, y)) for y in (500, 1500, 2500)]
        for name, vmt in VMT.items():
            cases.add(name, vmt + rows, links=links, counties=[county], trucks=[0, 1, 0.1])
        world = cases.world(truck_share="trucks", totals=totals)
        world.scenario("bus", "bus_lane").scenario("fewer", "remove_general_lane")
        return cases.results(world.rates(rates) if rates else world)

    return results


@pytest.mark.usefixtures("no_sensitivity")
@pytest.mark.parametrize("totals", ["inventory", "rates"])
@pytest.mark.parametrize("rates", [None, BOTH_RATED, "speed_mph,PM10,CO2\n10,9,900\n60,1,300\n"])
@pytest.mark.parametrize("vmt", VMT)
@pytest.mark.parametrize("given", GIVEN)
def test_a_part_never_exceeds_its_whole_in_any_cell(parts_and_wholes, totals, rates, vmt, given):
    gridded = parts_and_wholes(totals, rates, tuple(given.items()))[vmt].gridded.query("case != 'revised'")
    cells = gridded.pivot_table("value", ["case", "col", "row"], "quantity", fill_value=0, observed=True)
    pairs = [
        (part, whole) for part, whole in (("PM25", "PM10"), ("CO2", "CO2E")) if {part, whole} <= set(cells)
    ]
    assert len(pairs) >= (len(given) == 3)
    for part, whole in pairs:
        assert cells[part].sum() > 0 and (cells[part] <= cells[whole] * (1 + 1e-12)).all()


def test_keeping_pm25_within_pm10_keeps_both_totals(world):
    world.links(beside(2), {"trucks": [0, 1]}, truck_share="trucks", **MILLION).rates(BOTH_RATED)
    result = world.totals(
        (INTERSTATE, "VMT", 4e6), (INTERSTATE, "PM25", 2.0), (INTERSTATE, "PM10", 2.2)
    ).run()
    assert parts(result, "PM25") == {INTERSTATE: [1, 1]} and parts(result, "PM10") == {INTERSTATE: [1.1, 1.1]}


@pytest.mark.parametrize(
    ("rows", "keys", "in_model_files"),
    [
        ([("VMT", 4e6), ("NOX", 40.0)], {}, {"VMT", "NOX"}),
        ([("VMT", 4e6), ("NOX", 40.0)], {"export_estimates": True}, {"VMT", "NOX", "CO"}),
        ([("VMT", 4e6)], {}, {"VMT", "NOX", "CO"}),  # all from the rates, so one fleet
    ],
)
def test_model_files_hold_one_fleet(world, rows, keys, in_model_files):
    world.links(**MILLION | keys).rates("speed_mph,NOX,CO\n30,1,5\n")
    result = world.totals(*((INTERSTATE, *row) for row in rows)).run()
    (case,) = result.model_cases
    assert set(case.sources["quantity"]) == set(case.links.annual) == in_model_files
    assert ledger(result, "CO")["input"].sum() == pytest.approx(20 * MODELLED)
    warned = [each.facts["pollutants"] for each in found(result, "estimates-in-model-files")]
    assert warned == ([["CO"]] if keys else [])


@pytest.mark.parametrize(
    ("keys", "on_links", "is_estimated"),
    [({}, 0, False), ({"totals": "rates"}, MODELLED, False), ({"export_estimates": True}, MODELLED, True)],
)
def test_a_pollutant_that_some_roads_lack_is_not_filled_with_another_fleets(
    world, keys, on_links, is_estimated
):
    world.links(**MILLION | keys).rates("speed_mph,CO\n30,1\n")
    result = world.totals(
        (INTERSTATE, "VMT", 4e6), ("Urban Local", "VMT", 1e6), ("Urban Local", "CO", 9.0)
    ).run()
    row = ledger(result, "CO").reindex([INTERSTATE], fill_value=0).iloc[0]
    assert [row.by_links, row.by_surrogates] == pytest.approx([on_links, 3 * MODELLED * is_estimated])
    if is_estimated:
        assert not found(result, "pollutant-missing-on-some-roads")
    else:
        warning = one_warning(result, "pollutant-missing-on-some-roads")
        assert warning.facts["pollutants"] == ["CO"] and warning.facts["places"] == [f"01001 {INTERSTATE}"]
        assert warning.share == pytest.approx(0.8)


TRUCK_SHARES = [0, 0.01, 0.5]  # half is more than the inventory's heavy VMT


@pytest.fixture(scope="module")
def bus_lanes(tmp_path_factory):
    cases = SideBySide(tmp_path_factory.mktemp("buses"))
    cars, trucks = "2201001230", "2230070230"
    rows = [(cars, "VMT", 4e6), (cars, "NOX", 4.0), (trucks, "VMT", 1e5), (trucks, "NOX", 2.0)]
    for truck_share in TRUCK_SHARES:
        cases.add(truck_share, rows, trucks=truck_share)
    world = cases.world("scc", truck_share="trucks", riders_per_car=1, **MILLION).rates()
    return cases.results(world.scenario("bus", "bus_lane", diversion=0.5, **BUSES))


@pytest.mark.parametrize("truck_share", TRUCK_SHARES)
def test_buses_emit_at_the_inventorys_rate_for_heavy_vehicles(bus_lanes, truck_share):
    change = bus_lanes[truck_share].links.changes.query("quantity == 'NOX'")["change"].item()
    car_miles = 0.5e6 * (1 - truck_share)
    assert change == pytest.approx(car_miles / 20 * 2 / 1e5 - car_miles * 4 / 4e6)
