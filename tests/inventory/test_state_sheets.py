"""Highway agencies' sheets of VMT by county and functional class. The layouts are theirs, the values not."""

import numpy as np
import openpyxl
import pytest
import shapely

from pipeline import api
from pipeline.census.counties import Counties
from pipeline.census.county_names import CountyNames
from pipeline.config.inventory import InventoryConfig
from pipeline.errors import InputError
from pipeline.inventory.checks import check_counties
from pipeline.inventory.read_inventory import read_inventory
from pipeline.inventory.sheets.headings import heading
from pipeline.journal import Journal
from tests.diagnosed import found, one_note, one_warning
from tests.files.test_table import workbook
from tests.inventory.expected import assert_facts, values
from tests.toy import World

NAMES = {
    "27001": "Aitkin", "27137": "St. Louis", "22087": "St. Bernard Parish", "35013": "Doña Ana",
    "24005": "Baltimore", "24510": "Baltimore", "51095": "James City", "27163": "Washington",
    "24043": "Washington", "13089": "DeKalb",
}  # fmt: skip
HEAD = "County,Functional Class,Annual VMT\n"


def layer(select=("",)):
    """The counties whose codes start with any of these."""
    fips = np.array([code for code in sorted(NAMES) if code.startswith(tuple(select))], object)
    names = np.array([NAMES[code] for code in fips], object)
    return Counties(fips, names, np.full(len(fips), None), frozenset(NAMES))


@pytest.fixture
def check(tmp_path):
    """Reads the text, or else vmt.xlsx, against the counties in NAMES."""

    def check(text=None, select=None, unknown="error", **settings):
        path = tmp_path / ("vmt.csv" if text else "vmt.xlsx")
        if text:
            path.write_text(text, encoding="utf-8")
        check.journal = journal = Journal()
        counties = layer(select) if select else layer()
        may_lack = unknown == "unallocated"
        rows = read_inventory(
            InventoryConfig(path=path, **settings), journal, CountyNames(counties, layer, may_lack)
        )
        check_counties(rows, counties, journal, may_lack=may_lack)
        return {(fips, facility): miles for (fips, facility, _), miles in values(rows).items()}

    return check


def test_a_run_looks_up_names_in_the_whole_layer_and_follows_unknown_counties(tmp_path):
    world = World(tmp_path)
    shapes = [shapely.box(0, 100 * i, 100, 100 * i + 100) for i in range(len(NAMES))]
    world.layer("counties", shapes, GEOID=list(NAMES), NAME=list(NAMES.values()))["select"] = ["27001"]
    (tmp_path / "vmt.csv").write_text(
        HEAD + "Aitkin,Urban Local,1\nDeKalb,Urban Local,2\n06037,Urban Local,4\n"
    )
    world.config["inventory"] = {"path": "vmt.csv"}
    with pytest.raises(InputError, match="county 06037 is not in the county layer"):
        api.check(api.load_config(world.path))
    rows = api.check(api.load_config(world.path, ["allocation.unknown_counties=unallocated"])).inventory
    assert dict(zip(rows["fips"], rows["value"], strict=True)) == {"27001": 1, "13089": 2, "06037": 4}


def test_a_workbook_with_merged_cells_numbered_labels_and_totals(check, tmp_path):
    measures = ["2023 Daily (Average) Vehicle Miles", "2023 Annual (Total) Vehicle Miles", "Centerline Miles"]
    rows = [
        ["01 - AITKIN", "R", "1 - Interstate", 10],
        [None, None, "2 - Principal Arterial - Other Freeways and Expressways", 20],
        [None, "U", "5 - Major Collector", 1],
        [None, None, "6 - Minor Collector", 2],
        ["AITKIN Total", None, None, 33],
        ["69 - SAINT LOUIS", "U", "3 - Principal Arterial - Other", 4],
        [None, None, "Grand Totals", 37],
    ]
    head = [["VMT by county"], ["County", "Urban/Rural", "Functional Class", *measures, "Percent Sampled"]]
    body = [[*row, row[-1] * 365, 3.5, 100] for row in rows]
    book = openpyxl.load_workbook(workbook(tmp_path / "vmt.xlsx", Notes=[["Read me"]], Data=head + body))
    for cells in ("A1:G1", "A3:A6", "B3:B4", "B5:B6"):
        book["Data"].merge_cells(cells)
    book.save(tmp_path / "vmt.xlsx")
    assert check(select=["27001"]) == {
        ("27001", "Rural Interstate"): 3650,
        ("27001", "Rural Restricted"): 7300,
        ("27001", "Urban Collector"): 1095,
        ("27137", "Urban Other Principal Arterial"): 1460,
    }
    assert not check.journal.warnings
    assert_facts(one_note(check.journal, "inventory-daily-columns-skipped"), columns=measures[:1])
    assert_facts(
        one_note(check.journal, "inventory-columns-not-needed"), columns=[measures[2], "Percent Sampled"]
    )
    assert check.journal.readings["[inventory] vmt.xlsx", "county"].examples.startswith("01 - AITKIN = 27001")


def test_only_a_merged_code_is_repeated_since_a_blank_one_is_the_region(check, tmp_path):
    rows = [["FIPS", "facility", "Annual VMT"], [27001, "Urban Local", 1], [None, "Rural Local", 2]]
    book = openpyxl.load_workbook(workbook(tmp_path / "vmt.xlsx", A=[*rows, [None, "Urban Interstate", 4]]))
    book["A"].merge_cells("A2:A3")
    book.save(tmp_path / "vmt.xlsx")
    assert check() == {("27001", "Urban Local"): 1, ("27001", "Rural Local"): 2, ("", "Urban Interstate"): 4}


@pytest.mark.parametrize("first", ["Aitkin,Urban Local,1\n", "Aitkin,,\n,Urban Local,1\n"])
def test_a_name_given_once_in_a_csv_is_repeated_with_a_warning(check, first):
    assert check(f"{HEAD}{first},Rural Local,2\n") == {
        ("27001", "Urban Local"): 1,
        ("27001", "Rural Local"): 2,
    }
    assert_facts(one_warning(check.journal, "inventory-labels-filled-down"), column="County")


@pytest.mark.parametrize(("rural", "last"), [(",,Total,3\n", 4), ("", 7)])
def test_a_total_with_no_labels_is_its_areas_only_if_each_area_has_one(check, rural, last):
    head = "County,Urban/Rural,Functional Class,Annual VMT\n"
    miles = check(f"{head}Aitkin,R,Interstate,1\n,,Local,2\n{rural},U,Local,4\n,,Total,{last}\n")
    assert sum(miles.values()) == 7 and not found(check.journal, "inventory-total-mismatch")


def test_county_names_in_their_spellings(check):
    names = {
        "aitkin county": "27001", "ST LOUIS CO.": "27137", "Saint Bernard": "22087", "Dona Ana": "35013",
        "Baltimore": "24005", "Baltimore City": "24510", "James City": "51095", "De Kalb": "13089",
        "Washington County, MD": "24043", "Washington, Minnesota": "27163",
    }  # fmt: skip
    miles = check(HEAD + "".join(f'"{name}",Urban Local,{fips}\n' for name, fips in names.items()))
    assert miles == {(fips, "Urban Local"): int(fips) for fips in NAMES}


@pytest.mark.parametrize(
    ("text", "select", "fips"),
    [
        (HEAD + "Washington,", ["27"], "27163"),
        (f"State,{HEAD}MD,Washington,", ["27"], "24043"),
        (f"County Code,{HEAD}69,St. Louis,", None, "27137"),
        ("County FIPS,Functional Class,Annual VMT\n137,", ["27"], "27137"),
    ],
)
def test_the_state_settles_a_county(check, text, select, fips):
    assert check(f"{text}Urban Local,1\n", select) == {(fips, "Urban Local"): 1}


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("Washington,Urban Local", "could be county 24043, 27163"),
        ("Baltimore,Urban Local", "could be county 24005, 24510"),
        ("Aitken,Urban Local", "Did you mean 'Aitkin'"),
        ("69,Urban Local", "cannot be a county code"),
        ("Aitkin,1 - Interstate", "neither urban nor rural"),
        ("Aitkin,Rural Other Freewys & Expressways", "Did you mean 'Rural|The types are"),
    ],
)
def test_doubtful_labels_are_refused(check, row, message):
    with pytest.raises(InputError, match=message) as refusal:
        check(f"{HEAD}{row},1\n")
    assert "unallocated" not in str(refusal.value)


@pytest.mark.parametrize("others", [("Pine", "Cook", "Lake"), ("06037", "17031", "48201")])
def test_a_larger_file_than_the_layer_needs_one_setting(check, others):
    text = HEAD + "".join(f"{county},Urban Local,5\n" for county in ("27001", *others))
    with pytest.raises(
        InputError, match=f'{others[2]}.*unknown_counties = "unallocated"|"unallocated".*Lake'
    ) as e:
        check(text, ["27001"])
    assert len(e.value.problems) == 1
    assert check(text, ["27001"], "unallocated")["27001", "Urban Local"] == 5
    if others[0] == "Pine":
        unknown = one_warning(check.journal, "inventory-county-names-unknown")
        assert_facts(unknown, names=list(others), quantity="VMT", amount=15, share=15 / 20)
    else:
        assert not check.journal.warnings


def test_that_setting_does_not_hide_a_county_of_the_run_with_no_rows(check):
    check(HEAD + "27999,Urban Local,5\n27137,Urban Local,15\n", ["27001"], "unallocated")
    unknown = one_warning(check.journal, "inventory-county-codes-unknown")
    assert_facts(unknown, codes=["27999"], counties_without_rows=["27001"], quantity="VMT", share=5 / 20)


@pytest.mark.parametrize(
    "text",
    [
        "fips,Area Type,F_SYSTEM,Annual VMT\n1001,Rural,1,1\n1001,Rural,Total,1\n1001,Small Urban,7,2\n"
        "1001,Small Urban,Total,2\n1001,Urbanized,7,4\n1001,Total,7,6\n",
        "fips,URBAN_CODE,F_SYSTEM,AVMT\n1001,99999,1,1\n1001,99998,7,2\n1001,3817,7,3\n1001,7786,7,1\n",
        "fips,Urban,Functional System,Annual VMT\n1001,N,Interstate,1\n1001,Y,Local,6\n",
        "fips,Functional Class,Annual VMT\n1001,01,1\n1001,Rural Total,1\n1001,19,6\n",
        "fips,Functional Class,Rural,Small Urban,Urbanized,Total\n1001,Interstate,1,-,-,1\n1001,Local,-,2,4,6\n"
        "1001,Total,1,2,4,7\n",
        "fips,Functional Class,Centerline Miles,Rural VMT,Urban VMT\n1001,Interstate,9,1,-\n1001,Local,9,-,6\n",
        "fips,Rural or Urban,Class Description,AVMT\n1001,Rural,FC 1 Interstate,1\n1001,Urban,Local (7),6\n",
        "fips,U/R,FUNC_CLASS,AVMT\n1001.0,R,1.0,1\n1001.0,U,7.0,6\n",
        "fips,scc,class,F_SYSTEM,AVMT\n1001,2201001110,LDGV,1,1\n1001,2201001330,LDGV,7,6\n",
        "fips,F_SYSTEM,Rural VMT,Urban VMT,Total VMT\n1001,1,1,-,1\n1001,7,-,6,6\n",
        "fips,Rural/Urban,Interstate,Local,Total\n1001,Rural,1,-,1\n1001,Urban,-,6,6\n",
        "fips,Rural,,,Urban,,Total\n,Interstate,Local,Total,Interstate,Local,\n1001,1,-,1,-,6,7\n",
    ],
)
def test_class_and_area_in_cells_or_headings(read, text):
    rows = read(text, units="miles/yr")
    assert values(rows) == {("01001", "Rural Interstate", "VMT"): 1, ("01001", "Urban Local", "VMT"): 6}
    assert not read.journal.warnings


@pytest.mark.parametrize(
    ("column", "miles"),
    [
        ("Annual Vehicle Miles", 1),
        ("Annual Vehicle-Miles of Travel (in millions)", 1e6),
        ("Daily Vehicle Miles Traveled (thousands)", 365e3),
        ("Annual Average Daily VMT", 365),
        ("DVMT (000s)", 365e3),
        ("DVMT (x1,000)", 365e3),
        ("DailyVMT", 365),
        ("VMT_2019_annual", 1),
        ("Total Annual VKT", 1 / 1.609344),
    ],
)
def test_headings(read, column, miles):
    rows = read(f'fips,facility,"{column}"\n1001,Urban Local,1\n')
    assert values(rows) == {("01001", "Urban Local", "VMT"): pytest.approx(miles)}


@pytest.mark.parametrize(
    "column", ["Annual Truck VMT", "% of Annual VMT", "Daily VMT per Capita", "Lane Miles"]
)
def test_a_part_or_a_ratio_is_not_vmt(read, column):
    assert read(f"fips,facility,Annual VMT,{column}\n1001,Urban Local,1,9\n")["value"].tolist() == [1]
    assert heading(column).name


@pytest.mark.parametrize("units", ["million miles/yr", {"VMT": "million miles/yr"}])
def test_the_config_can_give_the_scale_that_a_title_does(read, units):
    assert read("In millions\nfips,facility,Annual VMT\n1001,Urban Local,2\n", units=units)["value"][0] == 2e6
    differing = [each.facts["used"] for each in found(read.journal, "inventory-heading-unit-differs")]
    assert differing == ([units] if isinstance(units, str) else [])  # VMT's own unit leaves no doubt


def test_years_side_by_side_are_not_added(read):
    with pytest.raises(InputError, match="years 2019, 2020"):
        read("fips,facility,2019 Annual VMT,2020 Annual VMT\n1001,Urban Local,1,2\n", duplicates="add")


def test_a_pollutants_heading_may_hold_its_period(read):
    rows = read("fips,facility,Annual NOx Emissions (tons),NOx (tons/day)\n1001,Urban Local,730,2\n")
    assert values(rows) == {("01001", "Urban Local", "NOX"): 730}


@pytest.mark.parametrize("column", ["State", "ST", "State Abbr"])
def test_a_state_given_once_holds_for_the_counties_under_it(check, column):
    rows = "MN,Aitkin,Urban Local,1\nOR,Baker,Urban Local,2\n,Washington,Urban Local,4\n"
    assert check(f"{column},{HEAD}{rows}", ["27"], "unallocated") == {("27001", "Urban Local"): 1}


def test_a_year_given_once_holds_for_where(check):
    rows = "2021,Aitkin,Urban Local,1\n2022,Aitkin,Urban Local,2\n,DeKalb,Urban Local,4\n"
    assert sum(check(f"Data Year,{HEAD}{rows}", where='"Data Year" = 2022').values()) == 6


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (f"State,{HEAD}Ore.,Aitkin,Urban Local,1\n", "'Ore.', which is no state"),
        (f"State Code,County Code,{HEAD}27,1,St. Louis,Urban Local,1\n", "not the county of the row's code"),
        (f"{HEAD}Aitkin,Urban Collector,3\nAitkin,Urban Major Collector,1\n", "more than once"),
        ("County,Functional Class,Annual VMT (M)\nAitkin,Urban Local,1\n", "says more than VMT and its unit"),
    ],
)
def test_labels_that_would_misplace_or_repeat_miles_are_refused(check, text, fault):
    with pytest.raises(InputError, match=fault):
        check(text)


@pytest.mark.parametrize("column", ["kDVMT", "DVMT ('000)", "DVMT_000", "Daily VMT (K)"])
def test_thousands_in_short(column):
    assert heading(column)[:2] == ("", "1000 miles/day")


def test_a_sheet_of_county_totals_is_for_all_roads(check):
    miles = check("County,Annual VMT\nAitkin,1\nDeKalb,2\nStatewide,3\n")
    assert miles == {("27001", "All Roads"): 1, ("13089", "All Roads"): 2}
    assert_facts(one_warning(check.journal, "inventory-no-road-types"), is_moves=False)


def test_a_daily_column_tells_that_the_annual_one_is_in_millions(check):
    check("County,Functional Class,Daily VMT,Annual VMT\nAitkin,Urban Local,10000,3.65\n")
    mismatch = one_warning(check.journal, "inventory-daily-annual-mismatch")
    assert_facts(mismatch, annual="Annual VMT", daily="Daily VMT", ratio=0.000365)


def test_a_roads_own_area_holds_against_the_area_column(check):
    assert check(f"Urban/Rural,{HEAD}R,Aitkin,Urban Local,1\n") == {("27001", "Urban Local"): 1}
    assert_facts(one_warning(check.journal, "inventory-area-conflict"), column="Urban/Rural", lines=[2])


@pytest.mark.parametrize("road", ["", "Urban Local"])
def test_a_total_in_the_state_column_is_no_countys(check, road):
    rows = f"MN,Aitkin,7\xa0-\xa0Urban Local,1\nMN,St. Louis,Urban Local,2\nTotal,,{road},3\n"
    assert check(f"State,{HEAD}{rows}") == {("27001", "Urban Local"): 1, ("27137", "Urban Local"): 2}
    assert not check.journal.warnings
