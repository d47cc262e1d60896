import numpy as np
import pytest

from pipeline.census.codes import county_change, county_codes, selected_codes
from pipeline.errors import InputError


def test_every_spelling_means_the_same_county():
    spellings = ["1001", "1001.0", "01001", "001001", 1001, 1001.0, " 1,001 ", "0500000US01001", "G0100010"]
    assert county_codes(np.array(spellings, dtype=object), "x").tolist() == ["01001"] * len(spellings)


@pytest.mark.parametrize("value", ["1001.5", 1001.5, "121", "Fulton", "113121", "-1001", "13.121"])
def test_anything_else_is_refused_by_name(value):
    with pytest.raises(InputError, match=f"a.csv, column 'fips': '{value}' cannot be a county code"):
        county_codes(["13121", value], "a.csv, column 'fips'")


def test_a_blank_is_refused():
    with pytest.raises(InputError, match="a blank cannot be"):
        county_codes([13121.0, np.nan], "x")


@pytest.mark.parametrize(
    ("fips", "words"),
    [
        ("46113", "46102"),
        ("46102", "46113"),
        ("51515", "51019"),
        ("09001", "planning regions"),
        ("09110", "2022"),
    ],
)
def test_a_changed_code_is_explained(fips, words):
    assert words in county_change(fips)


def test_an_unchanged_code_is_not():
    assert county_change("13121") == county_change("") == ""


def test_a_selection_holds_states_and_counties_once_each():
    assert selected_codes([4, "04", 4013, "13121"], "x") == ["04", "04013", "13121"]
