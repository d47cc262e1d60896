from datetime import date

import pytest
from pydantic import ValidationError

from pipeline.config.cmaq import CmaqConfig
from pipeline.inventory.scc.codes import facility_of_scc
from pipeline.inventory.scc.source_kinds import kind_of_scc
from pipeline.profiles.holidays import us_holidays
from tests.profiles.conftest import FLAT, ff10

TON = 907_184.74
CAR = "2201210572"
WORK = FLAT["tref"] + f"{CAR},0,,,,,0,WEEKLY,WORK\n"


@pytest.mark.parametrize(
    ("setting", "year"),
    [("2022-07-04", "99.8%"), ('"US"', "99.2%"), ('["us", "2022-11-24/2022-11-26"]', "99.0%")],
)
def test_a_holiday_is_a_sunday_and_the_run_says_what_the_year_loses(day_of, setting, year):
    """2022 has 260 working days of weight 2, and 105 others: 625. Those settings take 1, 5 and 6 off."""
    found = day_of(ff10((CAR, "NOX", 365)), "2022-07-04", cmaq=f"holidays = {setting}", tref=WORK)
    assert found["NO"] * 46 / 0.9 / TON == pytest.approx(365 / 625)
    assert found["NO"] * 625 / (365 * 12 / 7) == pytest.approx(
        10_354, abs=1
    )  # in SMOKE's year of 52 1/7 weeks
    assert "As a Sunday, 2022-07-04 has 50.0% less NOX" in day_of.warnings
    assert f"2022 would sum to about {year} of the inventory's NOX" in day_of.warnings


@pytest.mark.parametrize("months", [(), [30] * 12])
def test_a_holiday_leaves_other_days_alone(day_of, months):
    inventory = ff10((CAR, "CO", 360, *months))
    assert day_of(inventory, tref=WORK) == day_of(inventory, cmaq='holidays = "US"', tref=WORK)
    assert "Sunday" not in day_of.warnings


def test_warnings_give_the_mass_that_they_touch_once(day_of):
    inventory = ff10((CAR, "CO", 3), ("2202620201", "CO", 1), ("2202620201", "NOX", 1))
    day_of(inventory, "2022-07-04", tref=FLAT["tref"] + "2201000000,0,,,,,0,WEEKLY,WORK\n")
    assert day_of.warnings.count("SMOKE matches only") == day_of.warnings.count("As a Sunday") == 1
    assert "for the two to agree. This touches 75.0% of CO.\n" in day_of.warnings
    # A Monday has 3 x 2/625 + 1/365 of the year, and a Sunday 3 x 1/625 + 1/365.
    assert "2022-07-04 would have 38.9% less CO" in day_of.warnings


def test_a_holiday_has_sundays_hours(day_of):
    hours = {"hourly.tpro": FLAT["hourly.tpro"] + "\nLATE" + ",0" * 23 + ",1"}
    tref = FLAT["tref"] + "0,0,,,,,0,SUNDAY,LATE\n"
    found = day_of(ff10((CAR, "CO", 365)), "2022-07-05", cmaq='holidays = "US"', tref=tref, **hours)
    assert found["CO"] * 28 / TON == pytest.approx(1 + 20 / 24)  # 23:00 on the 4th is 03:00 UTC


@pytest.mark.parametrize(("setting", "warns"), [("", True), ("holidays = []", False)])
def test_a_holiday_taken_for_a_working_day_is_a_warning(day_of, setting, warns):
    found = day_of(ff10((CAR, "NOX", 365)), "2022-07-04", cmaq=setting, tref=WORK)
    assert found["NO"] == pytest.approx(19_004, abs=1)
    assert ("give 2022-07-04 a working day's traffic" in day_of.warnings) == warns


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
def test_a_short_scc_that_smoke_would_not_match(day_of, scc, profile, warns):
    day_of(ff10((CAR, "CO", 1)), tref=FLAT["tref"] + f"{scc},0,,,,,0,WEEKLY,{profile}\n")
    assert (f"line 4: SCC {scc} is taken to stand for" in day_of.warnings) == warns


def test_a_short_scc_in_gsref(day_of):
    day_of(ff10((CAR, "NOX", 1)), gspro="N NOX NO 1 46 1", gsref="2201000000;N;NOX")
    assert "SMOKE matches only a whole SCC or its first 7 digits, and would find no line" in day_of.warnings


@pytest.mark.parametrize(
    ("fips", "setting", "warns"),
    [
        ("02020", "", True),
        ("06037", "", True),
        ("35001", "", True),  # a code of Ontario, and of New Mexico
        ("47037", "", False),
        ("06037", 'time_zones = { "06" = "UTC" }', False),
    ],
)
def test_a_county_far_from_the_one_with_its_code(day_of, fips, setting, warns):
    rows = f"fips,facility,quantity,value,unit\n{fips},Urban Local,CO,1,tons/yr\n"
    day_of(rows, cmaq=setting, counties=[(fips, -75.2, 40)])
    assert ("but lies far from it" in day_of.warnings) == warns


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
