from datetime import date

import numpy as np
import pytest
import shapely
from pydantic import ValidationError

from pipeline.census.counties import Counties
from pipeline.config.cmaq import CmaqConfig
from pipeline.geometry.grid import Grid, Projection
from pipeline.inventory.scc.codes import facility_of_scc
from pipeline.inventory.scc.source_kinds import kind_of_scc
from pipeline.journal import Journal
from pipeline.profiles.checks import check_time_zones
from pipeline.profiles.holidays import us_holidays
from tests.diagnosed import found, one_note, one_warning
from tests.profiles.conftest import FLAT, ff10, sources

TON = 907_184.74
CAR = "2201210572"
WORK = FLAT["tref"] + f"{CAR},0,,,,,0,WEEKLY,WORK\n"


@pytest.mark.parametrize(
    ("setting", "days_off"),
    [("2022-07-04", 1), ('"US"', 5), ('["us", "2022-11-24/2022-11-26"]', 6)],
)
def test_a_holiday_is_a_sunday_and_the_run_says_what_the_year_loses(day_of, setting, days_off):
    """2022 has 260 working days of weight 2, and 105 others: 625. Those settings take 1, 5 and 6 off."""
    moles = day_of(sources((CAR, "NOX", 365)), "2022-07-04", cmaq=f"holidays = {setting}", tref=WORK)
    assert moles["NO"] * 46 / 0.9 / TON == pytest.approx(365 / 625)
    assert moles["NO"] * 625 / (365 * 12 / 7) == pytest.approx(
        10_354, abs=1
    )  # in SMOKE's year of 52 1/7 weeks
    note = one_note(day_of.result, "holiday-changes-annual-total")
    assert (note.facts["day"], note.quantity) == (date(2022, 7, 4), "NOX")
    assert note.facts["change"] == pytest.approx(-0.5)
    assert (note.facts["year_total"], note.share) == pytest.approx((1 - days_off / 625, days_off / 625))


@pytest.mark.parametrize("months", [(), [30] * 12])
def test_a_holiday_leaves_other_days_alone(day_of, months):
    inventory = sources((CAR, "CO", 360, *months))
    assert day_of(inventory, tref=WORK) == day_of(inventory, cmaq='holidays = "US"', tref=WORK)
    assert not found(day_of.result, "holiday-changes-annual-total")
    assert not found(day_of.result, "holiday-as-working-day")


def test_the_inventory_and_its_case_give_each_warning_once_with_its_mass(run_day):
    inventory = ff10((CAR, "CO", 3), ("2202620201", "CO", 1), ("2202620201", "NOX", 1))
    run_day(inventory, "2022-07-04", tref=FLAT["tref"] + "2201000000,0,,,,,0,WEEKLY,WORK\n")
    partial = one_warning(run_day.result, "partial-scc-match")
    assert (partial.share, partial.quantity, partial.facts["shares"]) == (0.75, "CO", {"CO": 0.75})
    # A Monday has 3 x 2/625 + 1/365 of the year, and a Sunday 3 x 1/625 + 1/365.
    holiday = one_warning(run_day.result, "holiday-as-working-day")
    less = (3 / 625) / (6 / 625 + 1 / 365)
    assert (holiday.facts["days"], holiday.quantity) == ([date(2022, 7, 4)], "CO")
    assert (holiday.facts["change"], holiday.share) == pytest.approx((-less, less))


def test_a_holiday_has_sundays_hours(day_of):
    hours = {"hourly.tpro": FLAT["hourly.tpro"] + "\nLATE" + ",0" * 23 + ",1"}
    tref = FLAT["tref"] + "0,0,,,,,0,SUNDAY,LATE\n"
    moles = day_of(sources((CAR, "CO", 365)), "2022-07-05", cmaq='holidays = "US"', tref=tref, **hours)
    assert moles["CO"] * 28 / TON == pytest.approx(1 + 20 / 24)  # 23:00 on the 4th is 03:00 UTC


@pytest.mark.parametrize(("setting", "warns"), [("", True), ("holidays = []", False)])
def test_a_holiday_taken_for_a_working_day_is_a_warning(day_of, setting, warns):
    moles = day_of(sources((CAR, "NOX", 365)), "2022-07-04", cmaq=setting, tref=WORK)
    assert moles["NO"] == pytest.approx(19_004, abs=1)
    days = [each.facts["days"] for each in found(day_of.result, "holiday-as-working-day")]
    assert days == ([[date(2022, 7, 4)]] if warns else [])


def test_the_us_holidays_of_2021():
    days = [(1, 1), (5, 31), (7, 4), (7, 5), (9, 6), (11, 25), (12, 24), (12, 25), (12, 31)]
    assert us_holidays([2021]) == {date(2021, *day) for day in days}
    with pytest.raises(ValidationError, match=r"'federal' is not a date.* or \"US\""):
        CmaqConfig(dates="2021-07-04", holidays="federal")


@pytest.mark.parametrize(
    ("scc", "profile", "warns"),
    [
        ("2201000000", "WORK", True),
        ("2200000000", "WORK", True),
        ("2200000500", "WORK", True),
        ("2201210000", "WORK", False),
        ("2201000000", "FLAT", False),
    ],
)
def test_a_short_scc_that_smoke_would_not_match(checked, scc, profile, warns):
    journal = checked(sources((CAR, "CO", 1)), tref=FLAT["tref"] + f"{scc},0,,,,,0,WEEKLY,{profile}\n")
    named = [(each.facts["lines"], each.facts["scc"]) for each in found(journal, "partial-scc-match")]
    assert named == ([((4,), scc)] if warns else [])


def test_a_short_scc_in_gsref(checked):
    journal = checked(sources((CAR, "NOX", 1)), gspro="N NOX NO 1 46 1", gsref="2201000000;N;NOX")
    assert one_warning(journal, "partial-scc-match").facts["line_in_smoke"] is None


@pytest.mark.parametrize(
    ("fips", "chosen", "warns"),
    [
        ("02020", {}, True),
        ("06037", {}, True),
        ("35001", {}, True),  # a code of Ontario, and of New Mexico
        ("47037", {}, False),
        ("06037", {"06": "UTC"}, False),
    ],
)
def test_a_county_far_from_the_one_with_its_code(fips, chosen, warns):
    grid = Grid("DEGREES", Projection("LL", 1, 0, 0, 0, 0, 0), -76.0, 39.0, 1.0, 1.0, 2, 2)
    codes, journal = np.array([fips], object), Journal()
    check_time_zones(
        Counties(codes, codes, np.array([shapely.box(-75.2, 40, -75.1, 40.1)])), grid, chosen, journal
    )
    named = [each.facts["counties"] for each in found(journal, "county-far-from-time-zone")]
    assert named == ([[fips]] if warns else [])


def test_a_run_checks_its_counties_time_zones(run_day):
    run_day(
        "fips,facility,quantity,value,unit\n06037,Urban Local,CO,1,tons/yr\n", counties=[("06037", -75.2, 40)]
    )
    facts = one_warning(run_day.result, "county-far-from-time-zone").facts
    assert facts["zone"] == "America/Los_Angeles"
    assert (facts["lon"], facts["lat"]) == pytest.approx((-75.15, 40.05), abs=0.01)


@pytest.mark.parametrize(
    ("scc", "facility", "parked"),
    [
        ("2201001350", "Off-Network", True),
        ("2230074370", "Off-Network", True),
        ("2201080390", "Off-Network", True),
        ("2201001111", "Rural Interstate", False),  # "Rural Time 1"
        ("2230070334", "Urban Local", False),
        ("2201000111", "Off-Network", True),  # MOVES's permeation, of all vehicles
        ("2201000312", "Rural Unrestricted", False),
    ],
)
def test_retired_sccs(scc, facility, parked):
    assert (facility_of_scc(scc), kind_of_scc(scc).is_parked) == (facility, parked)
