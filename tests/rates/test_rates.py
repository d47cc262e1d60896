"""Users' own rates: speed tables and MOVES exports."""

from functools import partial

import pytest

from pipeline import api
from pipeline.config.links import RatesConfig
from pipeline.errors import InputError
from pipeline.journal import Journal
from pipeline.rates.read_rates import read_rates
from tests.diagnosed import one_note, one_warning, warning_codes
from tests.toy_links import LinkWorld, beside, peak

HEAD = (
    "yearID,hourID,linkID,pollutantID,processID,sourceTypeID,regClassID,fuelTypeID,"
    "roadTypeID,avgSpeedBinID,ratePerDistance\n"
)
MIX = "sourceTypeID,share\n21,60\n31,20\n62,20\n"
GRAMS = {21: 1, 31: 5, 62: 10}


@pytest.fixture
def world(tmp_path):
    return LinkWorld(tmp_path)


def export(pollutant=3, process=1, fuel="NULL", year=2020, hour=8, times=1.0, bins=range(1, 17), of=GRAMS):
    """On urban freeways, the source type's grams times the speed bin."""
    return "".join(
        f"{year},{hour},{b},{pollutant},{process},{source},0,{fuel},4,{b},{grams * b * times}\n"
        for source, grams in of.items()
        for b in bins
    )


def read_from(folder, journal, text, mix=None, **keys):
    (folder / "rates.csv").write_text(text)
    (folder / "mix.csv").write_text(mix or "")
    settings = RatesConfig(path=folder / "rates.csv", fleet_mix=mix and folder / "mix.csv", **keys)
    return read_rates(settings, journal)


@pytest.fixture
def journal():
    return Journal()


@pytest.fixture
def read(tmp_path, journal):
    return partial(read_from, tmp_path, journal)


@pytest.fixture(scope="module")
def full_export(tmp_path_factory):
    """The rates and the journal of an export that holds much more than the links and the mix use."""
    nox = export() + export(process=15, times=0.5)
    exhaust_and_brake_pm = export(110) + export(116, 9)
    voc_with_refuelling = export(87) + export(87, 18) + export(87, 19)
    energy = export(91)
    buses = export(of={41: 20, 42: 30})
    motor_homes_with_a_null = export(of={54: 1}).replace(",1.0\n", ",NULL\n")
    text = HEAD + nox + exhaust_and_brake_pm + voc_with_refuelling + energy + buses + motor_homes_with_a_null
    journal = Journal()
    return read_from(tmp_path_factory.mktemp("moves"), journal, text, MIX), journal


@pytest.fixture
def read_shared(shared, journal):
    def read(case, name="rates.csv"):
        folder = shared / "faults/rates" / case
        return read_rates(RatesConfig(path=folder / name, fleet_mix=folder / "mix.csv"), journal)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "speed_mph,vehicle_class,NOx (g/mi)\n50,light,1\n10,light,3\n10,Heavy,9\n30,heavy,4\n50,heavy,5\n",
        "pollutant,vehicle_class,speed_mph,grams_per_mile\nNOx,light,10,3\nNOX,light,50,1\nnox,heavy,10,9\n"
        "nox,heavy,30,4\nnox,heavy,50,5\n",
    ],
)
def test_a_speed_table_is_joined_by_straight_lines_and_held_flat(read, text):
    rates = read(text)
    assert rates.quantities == ("NOX",)
    assert rates.at(0, [0, 20, 40, 80])[0] == pytest.approx([3, 2.5, 1.5, 1])
    assert rates.at(1, [0, 20, 40, 80])[0] == pytest.approx([9, 6.5, 4.5, 5])


def test_links_get_the_rates_of_their_road_type(world):
    world.links(
        beside(3), {"facility": ["Urban Interstate", "Urban Local", "Rural Local"]}, volume=100, truck_share=0
    )
    result = world.rates("road_type,speed_mph,CO\nUrban Restricted,30,1\n5,30,2\n").run()
    assert peak(result)["CO_g_per_h"].tolist() == pytest.approx([100, 200, 200])
    facts = one_warning(result, "rates-lack-road-type").facts
    assert (facts["road_type"], facts["used_type"]) == (3, 5)


def test_moves_processes_add_and_the_mix_weights_within_each_class(full_export):
    rates, journal = full_export
    nox, pm = (rates.only(name) for name in ("NOX", "PM25"))
    assert nox.at(0, [1, 2.5, 5, 32.5, 90], 4)[0] == pytest.approx([3, 3, 6, 22.5, 48])
    assert (nox.at(1, 10, 4)[0], pm.at(1, 10, 4)[0]) == pytest.approx((45, 60))
    assert one_note(journal, "fleet-mix-weighted-within-classes").facts["file"] == "mix.csv"


def test_moves_pollutants_and_source_types_that_are_not_used_are_noted(full_export):
    rates, journal = full_export
    assert rates.quantities == ("NOX", "PM25", "VOC")
    assert one_note(journal, "moves-pollutants-left-out").facts["pollutant_ids"] == [91]
    assert one_note(journal, "source-types-without-share").facts["source_types"] == [41, 42]


def test_null_rates_of_a_vehicle_with_no_share_are_passed_over(full_export):
    rates, _ = full_export
    assert rates.only("NOX").at(1, 2.5, 4)[0] == 10 + 5


def test_refuelling_vapour_and_spillage_are_not_on_links(full_export):
    rates, journal = full_export
    assert rates.only("VOC").at(1, 2.5, 4)[0] == 10
    assert one_note(journal, "off-link-rates-left-out").facts["file"] == "rates.csv"


def test_a_moves_bus_is_the_transit_bus_if_there_is_one(full_export):
    nox = full_export[0].only("NOX")
    assert (nox.at(2, 2.5, 4)[0], nox.at(1, 2.5, 4)[0]) == (30, 10 + 5)


def test_a_moves_bus_is_otherwise_any_other_bus(read):
    rates = read(HEAD + export(of=GRAMS | {41: 20}), MIX)
    assert (rates.at(2, 2.5, 4)[0], rates.at(1, 2.5, 4)[0]) == (20, 10)


def test_moves_fuels_are_weighted_not_added(read):
    mix = "sourceTypeID,fuelTypeID,share\n21,1,0.6\n21,2,0.2\n62,2,0.2\n"
    rates = read(HEAD + export(fuel=1) + export(fuel=2, times=3), mix)
    assert (rates.at(0, 2.5, 4)[0], rates.at(1, 2.5, 4)[0]) == pytest.approx((1.5, 30))


def test_moves_hours_are_averaged_with_a_warning_unless_one_is_picked(read, journal):
    text = HEAD + export() + export(hour=9, times=3)
    assert read(text, MIX, where="hourID = 9").at(1, 2.5, 4)[0] == 30 and not journal.warnings
    assert read(text, MIX).at(1, 2.5, 4)[0] == 20
    assert one_warning(journal, "moves-rates-averaged").facts["columns"] == ["hourID"]


@pytest.mark.parametrize(
    ("text", "mix", "message"),
    [
        ("speed_mph,vehicle_class,NOX\n10,light,1\n", None, "no NOX rates for heavy"),
        ("speed_mph,vehicle_class,NOX\n10,tram,1\n", None, "line 2.*'tram' is not a vehicle class"),
        ("speed_mph,NOX\n10,1\n10,2\n", None, "line 3.*listed again"),
        ("speed_mph,NOX\n10,-1\n", None, "negative"),
        ("speed_mph,NOX (g/km)\n10,1\n", None, "has no rates"),
        ("speed_mph,NOX\n10,1\n", MIX, "Remove the key"),
        (HEAD + export(), None, "Give .rates. fleet_mix"),
        (HEAD + export() + export(), MIX, "second rate"),
        (HEAD + export() + export(year=2030), MIX, "years 2020, 2030"),
        (HEAD + export(fuel=1) + export(fuel=2), MIX, "no column fuelTypeID"),
        (HEAD + export() + export(process=15, bins=range(1, 9)), MIX, "incomplete"),
        (HEAD + export() + export(hour=9) + export(process=15), MIX, "processID 15.*hourID.*incomplete"),
        (HEAD + export().replace(",1.0\n", ",NULL\n"), MIX, "NULL for a vehicle that has a share"),
        (HEAD + export(), MIX + "52,1\n", "sourceTypeID 52"),
        (HEAD + export(), "sourceTypeID,share\n21,1\n", "no share to heavy"),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_bad_rates_are_refused(read, text, mix, message):
    with pytest.raises(InputError, match=message):
        read(text, mix)


def test_a_road_type_that_lacks_hours_is_said_to_be_incomplete(read_shared):
    with pytest.raises(InputError, match=r"roadTypeID 5.*incomplete"):
        read_shared("incomplete-export")


def test_a_null_rate_of_electric_cars_is_zero(read_shared, journal):
    rates = read_shared("null-rates")
    light_and_heavy_g = [900 * rates.at(0, 30, 4)[0], 100 * rates.at(1, 30, 4)[0]]
    assert light_and_heavy_g == pytest.approx([720, 400])
    assert one_note(journal, "electric-null-rates-set-to-zero").facts["rates"] == 16


def test_a_moves_export_in_kilograms_warns(read_shared, journal):
    read_shared("kilograms", "kg_rates.csv")
    assert one_warning(journal, "rates-implausible").facts["highest"]["CO2"] == pytest.approx(0.4)


def test_a_speed_table_in_kilograms_warns(read, journal):
    read("speed_mph,CO2,NOX\n30,400,0.3\n")
    assert warning_codes(journal) == ["rates-without-vehicle-class"]
    read("speed_mph,NOX\n30,0.0003\n")
    assert one_warning(journal, "rates-implausible").facts["highest"] == {"NOX": 0.0003}


def test_a_rural_freeway_takes_restricted_roads_rates_without_refuelling(shared):
    link = peak(api.run(shared / "faults/rates/rural-freeway/c.toml")).iloc[0]
    assert (link[["NOX_g_per_h", "VOC_g_per_h"]] / link["volume_vph"]).tolist() == pytest.approx([2, 0.1])


def test_buses_have_their_own_rates_or_else_heavy_vehicles(read, journal):
    text = "speed_mph,vehicle_class,pollutant,grams_per_mile\n30,light,NOX,1\n30,heavy,NOX,5\n"
    rates = read(text)
    assert not rates.has_bus and rates.at(2, 30)[0] == 5
    rates = read(text + "30,bus,NOX,7\n30,light,CO,2\n30,heavy,CO,3\n")
    assert rates.at(2, 30).tolist() == [7, 3]
    assert one_warning(journal, "bus-rates-from-heavy-vehicles").facts["pollutant"] == "CO"


def test_pm25_stays_within_pm10(read, journal):
    rates = read("speed_mph,PM25,PM10\n10,0.3,0.2\n50,0.1,0.2\n")
    assert rates.only("PM10").at(0, [10, 50])[0] == pytest.approx([0.3, 0.2])
    facts = one_warning(journal, "rate-part-exceeds-whole").facts
    assert (facts["part"], facts["whole"]) == ("PM25", "PM10")
    assert (facts["fraction_of_rates"], facts["excess_g_per_mile"]) == pytest.approx((0.5, 0.1))


def test_a_curve_with_fewer_speeds_than_the_table_warns(read, journal):
    read("speed_mph,pollutant,grams_per_mile\n10,NOX,2\n50,NOX,1\n10,CO,3\n")
    facts = one_warning(journal, "rate-curves-stop-short").facts
    assert (facts["pollutants"], facts["lowest_mph"], facts["highest_mph"]) == (["CO"], 10, 50)


def test_check_is_told_how_rates_were_read(read, journal):
    read("mph,NOx (g/mi),remark\n30,1,new\n")
    origins = {meaning: reading.origin for (_, meaning), reading in journal.readings.items()}
    assert origins["NOX"] == "column NOx (g/mi)" and origins["vehicle class"].startswith("assumed")
    assert one_warning(journal, "rates-without-vehicle-class").facts["file"] == "rates.csv"
    assert one_warning(journal, "rate-columns-not-read").facts["columns"] == ["remark"]


def test_a_run_by_process_is_not_added_to_one_of_all_processes(read):
    with pytest.raises(InputError, match="both by process and for all processes"):
        read(HEAD + export(process="NULL") + export(process=1), MIX)


def test_each_way_in_which_a_vehicle_or_pollutant_is_incomplete_warns_once(read, journal):
    """Cars have no CO, light trucks only zeros, and heavy trucks no NOx exhaust. CO lacks the second hour."""
    grams = {21: 1, 31: 0, 62: 10}
    nox = [export(hour=hour, process=15, of=grams) + export(hour=hour, of={21: 1, 31: 0}) for hour in (8, 9)]
    read(HEAD + "".join(nox) + export(2, of={31: 0, 62: 10}), MIX)
    assert warning_codes(journal) == [
        "moves-rates-lack-times",
        "moves-rates-averaged",
        "moves-vehicles-lack-pollutants",
        "moves-rates-lack-exhaust",
        "moves-rates-all-zero",
    ]
    times, _, pollutants, exhaust, zeros = (each.facts for each in journal.open_warnings)
    assert (times["pollutant_ids"], times["columns"]) == ([2], ["hourID"])
    assert pollutants["vehicles"] == [{"sourceTypeID": 21, "roadTypeID": 4}]
    assert pollutants["largest_class_share"] == pytest.approx(60 / (60 + 20))
    assert exhaust["first"] == {"pollutantID": 3, "sourceTypeID": 62, "roadTypeID": 4}
    assert (exhaust["curves"], exhaust["all_curves"]) == (1, 5)
    assert zeros["first"] == {"sourceTypeID": 31, "roadTypeID": 4}
    assert (zeros["vehicles"], zeros["all_vehicles"]) == (1, 3)


@pytest.mark.parametrize(
    ("fuel", "has_brake_wear", "expect"),
    [(9, True, one_note), (9, False, one_warning), (2, True, one_warning)],
)
def test_missing_rates_are_only_noted_for_an_electric_vehicles_exhaust(
    read, journal, fuel, has_brake_wear, expect
):
    rates = export(fuel=1) + export(116, 9, fuel=1) + export(117, 10, fuel=1)
    rates += export(117, 10, fuel=fuel, of={21: 1})
    if has_brake_wear:
        rates += export(116, 9, fuel=fuel, of={21: 1})
    read(HEAD + rates, f"sourceTypeID,fuelTypeID,share\n21,1,60\n21,{fuel},20\n62,1,20\n")
    assert expect(journal, "moves-vehicles-lack-pollutants").facts["largest_class_share"] == 0.25
