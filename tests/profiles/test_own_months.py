import json

import pytest

from tests.diagnosed import found, one_note, one_warning
from tests.profiles.conftest import FLAT, ff10, sources

TON = 907_184.74
CAR, TRUCK = "2201210572", "2202620572"
JULY = [10] * 6 + [255] + [10] * 5


def test_ff10s_months_give_what_smoke_gives(run_day):
    assert run_day(ff10((CAR, "NOX", 365, *JULY)))["NO"] == pytest.approx(146_002, abs=1)
    one_note(run_day.result, "inventory-months-used")


def test_rows_without_months_follow_the_profile(run_day):
    rows = ff10((CAR, "CO", 365, *JULY), (TRUCK, "CO", 730, *[""] * 12), (CAR, "SO2", 365, *[0] * 12))
    moles = run_day(rows)
    assert (moles["CO"] * 28 / TON, moles["SO2"] * 64 / TON) == pytest.approx((255 / 31 + 2, 1))


def test_rows_of_one_source_add_their_months(run_day):
    rows = ff10((CAR, "EXH__CO", 365, *JULY), (CAR, "EXS__CO", 12, *[1] * 12), (CAR, "CXS__CO", 730))
    assert run_day(rows)["CO"] * 28 / TON == pytest.approx(256 / 31 + 2)


@pytest.mark.parametrize(("day", "tons"), [("2022-07-13", 2), ("2022-02-10", 0.5)])
def test_blank_months_share_what_is_left(run_day, day, tons):
    assert run_day(ff10((CAR, "CO", 62 + 167, *[""] * 6, 62)), day)["CO"] * 28 / TON == pytest.approx(tons)


def test_the_month_is_local(day_of):
    """The first four hours of 1 August, by UTC, are July's in Atlanta."""
    moles = day_of(sources((CAR, "CO", 365, *JULY)), "2022-08-01")
    assert moles["CO"] * 28 / TON == pytest.approx((4 * 255 + 20 * 10) / 24 / 31)


def test_a_month_keeps_its_mass_whatever_its_weekdays(day_of):
    """July 2022 has 21 working days of weight 2, and 10 others."""
    moles = day_of(sources((CAR, "CO", 365, *JULY)), tref=FLAT["tref"].replace("WEEKLY,FLAT", "WEEKLY,WORK"))
    assert moles["CO"] * 28 / TON == pytest.approx(255 * 2 / 52)


def test_coarse_particles_go_month_by_month(day_of):
    moles = day_of(sources((CAR, "PM10", 365, *JULY), (CAR, "PM25", 84, *[7] * 12)))
    assert moles["PMC"] / TON == pytest.approx(248 / 31)


@pytest.mark.parametrize(("unit", "tons"), [("tons/month", 255 / 31), ("tons/day", 255)])
def test_moves_months(run_day, unit, tons):
    rows = "".join(f"13121,{month},5,2,{value}\n" for month, value in enumerate(JULY, 1))
    moles = run_day(
        "countyID,monthID,roadTypeID,pollutantID,emissionQuant\n" + rows, more=f'units = "{unit}"'
    )
    assert moles["CO"] * 28 / TON == pytest.approx(tons)


def test_one_month_that_stands_for_a_year_is_not_put_in_that_month(run_day):
    rows = "countyID,monthID,roadTypeID,pollutantID,emissionQuant\n13121,7,5,2,3\n"
    moles = run_day(rows, "2022-01-12", more='units = "tons/day"\ndays_per_year = 365')
    assert moles["CO"] * 28 / TON == pytest.approx(3)


def test_a_regions_months_reach_its_counties(run_day):
    rows = "".join(f",Urban Local,{month},CO,{value},tons/month\n" for month, value in enumerate(JULY, 1))
    counties = ("13121", -84.45, 33.65), ("13089", -84.35, 33.65)
    moles = run_day("fips,facility,month,quantity,value,unit\n" + rows, counties=counties)
    assert moles["CO"] * 28 / TON == pytest.approx(255 / 31)


def test_links_take_the_months_of_the_rows_that_they_draw_on(run_day, tmp_path):
    line = {"type": "LineString", "coordinates": [[-84.44, 33.7], [-84.36, 33.7]]}
    (tmp_path / "links.geojson").write_text(
        json.dumps({"type": "Feature", "properties": {}, "geometry": line})
    )
    more = '[links]\npath = "links.geojson"\nlanes = 3\nvolume = 4000\ncapacity = 2200\nfree_flow_mph = 60'
    moles = run_day(ff10(("2201210472", "CO", 365, *JULY)), more=more)
    assert run_day.result.model_cases[0].links.annual["CO"].sum() > 30
    assert moles["CO"] * 28 / TON == pytest.approx(255 / 31)


def test_a_file_of_one_month_has_nothing_for_another(run_day):
    run_day(ff10((CAR, "CO", 31, *[""] * 6, 31)), "2022-01-12")
    warning = one_warning(run_day.result, "no-emissions-in-month")
    assert (warning.facts["month"], warning.share, warning.quantity) == (1, 1, "CO")


@pytest.mark.parametrize(
    ("months", "code", "fact", "share"),
    [
        ([""] * 6 + [100], "ff10-blank-months-filled", "largest_rest", 0.75),
        ([25] * 12, "ff10-months-differ-from-annual", "largest_difference", 0.25),
    ],
)
def test_months_that_do_not_make_the_year(run_day, months, code, fact, share):
    run_day(ff10((CAR, "CO", 400, *months)))
    assert one_warning(run_day.result, code).facts[fact] == pytest.approx(share)
    assert not found(run_day.result, "no-emissions-in-month")


@pytest.mark.parametrize(("tons", "warns"), [(3, True), (30, False)])
def test_a_month_of_zeros_in_part_of_the_inventory(day_of, tons, warns):
    day_of(sources((CAR, "CO", tons), (TRUCK, "CO", 1, 1, *[0] * 11)))
    facts = [each.facts for each in found(day_of.result, "no-emissions-in-month")]
    assert facts == ([{"month": 7, "shares": {"CO": 0.25}}] if warns else [])
