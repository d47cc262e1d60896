import random
import re

import pytest

from pipeline.config.inventory import InventoryConfig
from pipeline.errors import InputError
from pipeline.inventory.read_inventory import read_inventory
from pipeline.journal import Journal
from pipeline.roads.facilities import facilities
from tests.diagnosed import note_codes, one_note, one_warning, warning_codes
from tests.files.test_table import workbook
from tests.inventory.expected import assert_facts, values

LONG = "fips,facility,quantity,value,unit\n"
BY_SCC = "fips,scc,quantity,value,unit\n"
ROW = "13121,Urban Local,NOX,5,tons/yr\n"
ONROAD = "#FORMAT=FF10_ONROAD\n#COUNTRY=US\n#YEAR=2020\n"
ACTIVITY = "#FORMAT FF10_ACTIVITY\n#COUNTRY US\n"
IDA_VMT = '#IDA\n#TYPE Motor Vehicle Activity\n#DATA SPEED VMT\n#UNITS "miles/hr" "10E6 miles/yr"\n'
IDA_TONS = "#TYPE Motor Vehicle Emission Inventory\n#POLID NOX PM2_5\n"


def ff10(annual="5", months=(), country="US", fips="13121", poll="NOX", scc="2201210500"):
    rest = "," * 12 + ",".join(map(str, months)) if months else ""
    return f"{country},{fips},,,,{scc},,{poll},{annual}{rest}\n"


def ida(*numbers, source="13121        0 2201001330"):
    return source + "".join(f"{number:>10}" for number in numbers) + "\n"


@pytest.mark.parametrize(
    ("name", "miles", "tons"), [("atlanta", 47_401e6, 170_086), ("maricopa", 23_217e6, 73_285)]
)
def test_the_papers_inventories(shared, name, miles, tons):
    rows = read_inventory(InventoryConfig(path=shared / f"cases/{name}-1996.csv"), journal := Journal())
    assert rows.groupby("quantity")["value"].sum().to_dict() == {"NOX": tons, "VMT": miles}
    assert not journal.warnings


def test_north_carolina(shared):
    rows = read_inventory(
        InventoryConfig(path=shared / "data/smoke/mbinv.nei99_NC.ida.txt"), journal := Journal()
    )
    assert (len(rows), rows["fips"].nunique(), round(rows["value"].sum() / 1e6, 3)) == (9888, 100, 87_657.787)
    assert_facts(one_note(journal, "inventory-activity-left-out"), activity="SPEED")


@pytest.mark.parametrize(
    ("name", "quantity", "field", "code"),
    [("mbinv.nei96.ida_emis.txt", "PM25", 13, ""), ("nti99.NC.onroad.SMOKE.txt", "71432", 3, " 71432 ")],
)
def test_the_other_real_inventories_match_a_plain_sum(shared, name, quantity, field, code):
    path = shared / "data/smoke" / name
    lines = [line for line in path.read_text().splitlines() if line[0] != "#" and code in line]
    totals = read_inventory(InventoryConfig(path=path), Journal()).groupby("quantity")["value"].sum()
    assert totals[quantity] == pytest.approx(sum(float(line.split()[field]) for line in lines), rel=1e-12)


@pytest.mark.parametrize(
    "text",
    [
        LONG + "1001,urban local,VMT,2,million miles/yr\n1001.0,Local - URBAN,NOx,3,TPY\n",
        BY_SCC
        + "01001,2201001330,vmt,2e6,miles/year\n01001,2.201001330E+09,Nitrogen Oxides,3,tons per year\n",
        "FIPS,Road Type,VMT (10E6 miles/yr),NOx_tpy,County Name\n1001,Urban Local,2,3,Autauga\n",
        "state,county,pollutant,unit,Urban Local\n1,1,VMT,thousand miles/yr,2000\n1,1,NOX,lb/yr,6000\n",
        "region_cd,scc,poll,value,units,fuel\n1001,2201001330,VMT,2e6,mi/yr,gas\n"
        "1001,2230001330,EXH__NOX,1,ton/yr,diesel\n1001,2230001330,EVP__NOX,2,ton/yr,diesel\n",
    ],
)
def test_every_layout_gives_the_same_rows(read, text):
    assert values(read(text)) == {("01001", "Urban Local", "VMT"): 2e6, ("01001", "Urban Local", "NOX"): 3}
    assert not read.journal.warnings


def test_excel(tmp_path):
    rows = [["2020 VMT"], ["FIPS", "SCC", "VMT"], [1001, 2201001110, 1.234], ["Total", None, 1.234]]
    config = InventoryConfig(path=workbook(tmp_path / "a.xlsx", A=rows), units={"vmt": "million miles/yr"})
    assert values(read_inventory(config, Journal())) == {("01001", "Rural Interstate", "VMT"): 1.234e6}


@pytest.mark.parametrize(
    ("scc", "facility"),
    [
        ("2201001110", "Rural Interstate"),
        ("223007425X", "Urban Other Freeways & Expressways"),
        ("2230075310.0", "Urban Collector"),
        ("2201210272", "Rural Restricted"),
        ("2202620500", "Urban Unrestricted"),
        ("2201210900", "Urban Restricted"),
        ("2201310153", "Off-Network"),
        ("2202210080", "All Roads"),
        ("2202000062", "All Roads"),
    ],
)
def test_sccs(read, scc, facility):
    assert read(f"{BY_SCC}13121,{scc},CO,1,tons/yr\n")["facility"].tolist() == [facility]


def test_facility_names(read):
    spellings = {name.upper().replace(" ", "_"): name for name in facilities().index} | {
        "Urban Freeway/Expressway": "Urban Other Freeways & Expressways",
        "Rural Principal Arterial - Other": "Rural Other Principal Arterial",
        "Rural Restricted Access": "Rural Restricted",
        "UrbanMinorArterial": "Urban Minor Arterial",
    }
    rows = read(LONG + "".join(f"{13001 + i},{name},CO,1,tpy\n" for i, name in enumerate(spellings)))
    assert rows["facility"].tolist() == list(spellings.values())


def test_todays_urban_collectors_add_up(read):
    rows = read(f"{LONG}13121,Urban Major Collector,CO,1,tpy\n13121,Minor Collector (Urban),CO,2,tpy\n")
    assert values(rows) == {("13121", "Urban Collector", "CO"): 3}


@pytest.mark.parametrize("name", ["PM2.5", "pm2_5", "PM25-PRI", "PM 2.5", "PM\u2082.\u2085", "EXR__PM2_5"])
def test_pollutant_names(read, name):
    assert read(LONG + ROW.replace("NOX", name))["quantity"].tolist() == ["PM25"]


@pytest.mark.parametrize(
    ("quantity", "unit", "value"),
    [
        ("CO", "short tons/yr", 1),
        ("CO", "tonnes/yr", 1.102311311),
        ("CO", "metric tons per year", 1.102311311),
        ("CO", "kg yr-1", 1.102311311e-3),
        ("CO", "g/yr", 1.102311311e-6),
        ("CO", "1000 tons/yr", 1000),
        ("CO", "tpd", 365),
        ("VMT", "km/yr", 0.621371192),
        ("VMT", "billion vehicle-miles/yr", 1e9),
        ("VMT", "10^6 miles/yr", 1e6),
        ("VMT", "thousands of miles per day", 365e3),
    ],
)
def test_units_are_converted(read, quantity, unit, value):
    assert read(f"{LONG}13121,Urban Local,{quantity},1,{unit}\n")["value"][0] == pytest.approx(
        value, rel=1e-9
    )
    assert warning_codes(read.journal) == (["inventory-daily-values-scaled"] if value in (365, 365e3) else [])


def test_days_per_year_scales_a_weekday(read):
    assert read(LONG + ROW.replace("yr", "summer weekday"), days_per_year=340)["value"][0] == 1700
    assert_facts(one_note(read.journal, "inventory-daily-values-scaled"), days=340)
    assert not read.journal.warnings


def test_a_month_column_is_added_up(read):
    months = [f"13121,Urban Local,NOX,{month},tons/month,{month}\n" for month in range(1, 13)]
    head = LONG.replace("\n", ",month\n")
    assert read(head + "".join(months))["value"].tolist() == [78]
    assert note_codes(read.journal) == ["inventory-detail-summed"]
    read(head + "".join(months) + months[0].replace("13121", "13089"))
    assert_facts(
        one_warning(read.journal, "inventory-periods-missing"), lines=[14], quantity="NOX", share=1 / 79
    )
    with pytest.raises(InputError, match="has 11 different months"):
        read(head + "".join(months[1:]))


@pytest.mark.parametrize(
    "total", ["Total,,NOX,7,tpy", "13121,Total,NOX,7,tpy", ",Grand Total,NOX,7,tpy", "Total,,,7,"]
)
def test_total_rows_are_left_out_with_a_note(read, total):
    assert read(f"{LONG}{ROW}13121,Rural Local,NOX,2,tpy\n{total}\n")["value"].sum() == 7
    assert_facts(one_note(read.journal, "inventory-totals-left-out"), lines=[4])
    assert not read.journal.warnings


@pytest.mark.parametrize(
    ("texts", "total", "code", "facts"),
    [
        (
            [LONG + ROW + "Total,,NOX,9,tpy\n"],
            5,
            "inventory-total-mismatch",
            {"lines": [3], "stated": 9, "summed": 5, "share": 4 / 5},
        ),
        (
            [LONG + ROW + ",Urban Local,NOX,9,tpy\n"],
            14,
            "inventory-possible-totals",
            {"breadth": "region", "lines": [3], "share": 9 / 14},
        ),
        (
            [LONG + ROW, BY_SCC + "13121,2201001330,NOX,1,tpy\n"],
            6,
            "inventory-codings-overlap",
            {"difference": "scc", "share": 1.0},
        ),
        (
            [LONG + ROW + ROW.replace("Local", "Unrestricted")],
            10,
            "inventory-codings-overlap",
            {"difference": "scheme"},
        ),
        (
            [LONG + ROW + ROW.replace("Local", "Unrestricted") + "13089,Urban Local,NOX,30,tpy\n"],
            40,
            "inventory-codings-overlap",
            {"fips": "13121", "quantity": "NOX", "share": 10 / 40},
        ),
        (["In thousands\n" + LONG + ROW], 5, "table-title-has-scale", {"scale": "thousands"}),
        (["facility,NOX tpy\nUrban Local,5\n"], 5, "inventory-no-county-column", {}),
        (
            ["fips,facility,NOX tpy,BENZ\n13121,Urban Local,5,1\n"],
            5,
            "inventory-columns-not-read",
            {"columns": ["BENZ"]},
        ),
        (
            ["fips,facility,NOX tpy,CO tpy\n13121,Urban Local,5,\n"],
            5,
            "inventory-blank-values",
            {"column": "CO tpy", "lines": [2]},
        ),
        (
            [BY_SCC + "13121,2201000000,NOX,5,tpy\n"],
            5,
            "inventory-scc-rounded",
            {"sccs": ["2201000000"], "share": 1.0},
        ),
        (
            [BY_SCC + "13121,2299000100,NOX,1,tpy\n13089,2201001330,NOX,3,tpy\n"],
            4,
            "inventory-scc-of-links",
            {"sccs": ["2299000100"], "share": 1 / 4},
        ),
        (
            ["fips,scc,facility,CO tpy\n13121,2270002003,Urban Local,1\n"],
            1,
            "inventory-scc-not-on-road",
            {"sccs": ["2270002003"]},
        ),
        ([LONG + ROW, LONG], 5, "inventory-file-empty", {"file": "in1.txt"}),
        ([ONROAD + ff10().strip()], 5, "file-may-be-truncated", {}),
        (
            [ONROAD + ff10() + ff10(country="MX", fips="02001")],
            5,
            "inventory-rows-outside-us",
            {"lines": [5]},
        ),
        (
            [ONROAD + ff10() + "#COUNTRY CANADA\n" + ff10(country="")],
            5,
            "inventory-rows-outside-us",
            {"lines": [6]},
        ),
        (
            ["#ORL\n13121 2201001330 NOX 5 -9\n135001 2201001330 NOX 1 -9\n"],
            5,
            "inventory-rows-outside-us",
            {"lines": [3]},
        ),
        ([ONROAD + ff10("", [1, 2])], 3, "ff10-annual-from-months", {"has_all_months": False, "share": 1.0}),
        (
            [ONROAD + ff10("5", [1] * 12)],
            5,
            "ff10-months-differ-from-annual",
            {"largest_difference": 7 / 5, "share": 1.0},
        ),
        (
            [ONROAD + ff10("5", [1, 2]) + ff10("15", [7, 8], fips="13089")],
            20,
            "ff10-blank-months-filled",
            {"lines": [4], "largest_rest": 2 / 5, "quantity": "NOX", "share": 5 / 20},
        ),
        (
            [ONROAD + ff10() + ff10("1,234", poll="CO") + ff10(poll="VOC")],
            11,
            "inventory-uneven-fields",
            {"lines": [5]},
        ),
        (
            [ONROAD + ff10(), ONROAD.replace("2020", "2017") + ff10(poll="CO")],
            10,
            "inventory-years-differ",
            {"years": ["2017", "2020"]},
        ),
        (["#ORL\n13121,2201001330,NOX,-9,2\n"], 730, "inventory-daily-values-scaled", {"days": 365}),
        ([IDA_TONS + ida("", 2, 1, "")], 731, "inventory-daily-values-scaled", {"days": 365}),
        ([IDA_TONS + ida(5, "", "", "")], 5, "inventory-blank-values", {"column": "PM2_5", "lines": [3]}),
        ([ACTIVITY + "US,13121,,,,2201210500,,E6MILE,VMT,2\n"], 2e6, "ff10-vmt-converted", {}),
    ],
)
def test_doubtful_rows_come_with_a_warning(read, texts, total, code, facts):
    assert read(*texts)["value"].sum() == total
    assert_facts(one_warning(read.journal, code), **facts)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BY_SCC + "13121,2.201E+09,CO,1,tpy\n", r"line 2, column 'scc': '2.201E\+09'.*spreadsheet rounded"),
        (BY_SCC + "13121,2201001999,CO,1,tpy\n", "'2201001999' is not an on-road SCC"),
        (BY_SCC + "13121,2270002003,CO,1,tpy\n", "not an on-road SCC"),
        ("fips,scc,facility,CO tpy\n13121,2201001110,Urban Local,1\n", "another facility type"),
        (LONG + ROW.replace("Local", "Locl"), "Did you mean 'Urban Local'"),
        (LONG + ROW.replace("Urban Local", "Interstate"), "'Interstate' is not a facility type"),
        (LONG + ROW.replace("Urban Local", ""), "column 'facility': the cell is blank"),
        (LONG + ROW.replace("13121", "1001.5"), "'1001.5' cannot be a county code"),
        (LONG + ROW.replace("13121", "13000"), "is a whole state"),
        (LONG + ROW.replace("5", "-5"), "'-5' is negative"),
        (LONG + ROW.replace("5", "1e300"), "impossibly large"),
        (LONG + ROW.replace("tons/yr", ""), "gives no unit"),
        (LONG + ROW.replace("tons/yr", "tons"), "does not say per year or per day"),
        (LONG + ROW.replace("tons", "MT"), "'MT/yr' gives no unit that is beyond doubt"),
        (LONG + ROW.replace("tons", "miles"), "cannot measure NOX"),
        (LONG + ROW.replace("yr", "month"), "one month's amount"),
        (LONG + ROW.replace("yr", "weekday"), r"Set \[inventory\] days_per_year"),
        ("fips,facility,quantity,value\n13121,Urban Local,VMT,5\n", "no `unit` column.*miles/yr"),
        ("fips,quantity,value,unit\n13121,CO,5,tpy\n", "no column 'facility'"),
        ("fips,facility,quantity,unit\n13121,Urban Local,CO,tpy\n", "no column 'value'"),
        (LONG + ROW + ROW, "lines 2, 3: NOX for county 13121 and Urban Local is given more than once"),
        (LONG + ROW + ROW.replace("NOX", "EXH__NOX"), "given more than once"),
        (LONG + ROW + ",Urban Local,NOX,5,tpy\n", "line 3: a row with no county equals the sum"),
        (LONG + ROW + "13121,All,NOX,5,tpy\n", "seems to be their total"),
        (BY_SCC + "13121,2201001110,CO,5,tpy\n13121,2201001000,CO,5,tpy\n", "seems to be their total"),
        (f"vehicle,{LONG}car,{ROW},{ROW}", "seems to be their total"),
        (LONG.replace("value", "value (thousands)") + ROW, "scale of the values in doubt"),
        ("fips,facility,VMT (millions),unit\n13121,Urban Local,5,miles/yr\n", "scale of the values in doubt"),
        (LONG + "13121,Total,NOX,5,tpy\n", "a total with no rows to add up"),
        ("year," + LONG + f"2017,{ROW}2020,{ROW}", "holds the years 2017, 2020"),
        (LONG, "holds no VMT or emissions"),
        (ONROAD + ff10("-1"), "'-1' is negative"),
        (ONROAD + ff10(""), "gives no value"),
        (ONROAD + ff10() + "US,13089,,,,22012", "line 5: has 6 fields.*cut short"),
        (ONROAD + ff10("5", [1, 4]) + ff10(poll="CO").strip(), "line 5: stops before the other rows"),
        ("#FORMAT=FF10_POINT\n" + ff10(), "'FF10_POINT' is not an annual on-road inventory"),
        ("#LIST\nonroad.csv\n", "for a list file"),
        (IDA_VMT.split("#UNITS")[0] + "13 121 0 2201001330 40 2\n", "gives no unit"),
        (IDA_VMT + "13 121 0 2201001330 2\n", "has 5 fields where 6 are due"),
        (IDA_TONS + ida(1, 2, 3, 4)[1:], "line 3: is 64 characters long"),
    ],
)
def test_bad_inventories_are_refused_with_the_cause(read, text, message):
    with pytest.raises(InputError, match=rf"in0\.txt.*{message}"):
        read(text)


def test_a_row_that_equals_the_others_by_chance_is_no_total(read):
    rows = (
        f"{13001 + 2 * n},Urban Local,NOX,50,tpy\n{13001 + 2 * n},All,NOX,{n + 1},tpy\n" for n in range(100)
    )
    assert read(LONG + "".join(rows))["value"].sum() == 100 * 50 + 5050


def test_all_of_a_files_faults_come_at_once(read):
    with pytest.raises(InputError) as caught:
        read(LONG + "Fulton,Urban Locl,NOX,x,furlongs\n", LONG + ROW.replace("5", "-5"))
    assert len(caught.value.problems) == 5


def test_repeats_between_files_are_added_only_when_asked(read):
    with pytest.raises(InputError, match=r"in0\.txt, line 2 and .*in1\.txt, line 2"):
        read(LONG + ROW, LONG + ROW)
    other = ROW.replace("13121", "13089")
    assert read(LONG + ROW + ROW + other, duplicates="add")["value"].tolist() == [5, 10]
    added = one_note(read.journal, "inventory-duplicates-added")
    assert_facts(added, fips="13121", source="Urban Local", others=0, quantity="NOX", share=10 / 15)


def test_settings_that_do_not_apply_are_named(read):
    read(ONROAD + ff10(), source="nei2020", where="fips = 13121")
    assert warning_codes(read.journal) == ["inventory-source-ignored", "inventory-where-ignored"]


def test_settings_are_checked_against_the_file(read):
    assert read(LONG + ROW + ROW.replace("NOX", "CO"), quantities="NOx")["quantity"].tolist() == ["NOX"]
    assert note_codes(read.journal) == ["inventory-quantities-not-listed"]
    with pytest.raises(InputError, match="no file has VOC"):
        read(LONG + ROW, quantities=["NOX", "VOC"])
    with pytest.raises(InputError, match="'tons/yr' is not 'kg/yr'"):
        read(LONG + ROW, units={"NOX": "kg/yr"})


def test_ff10_takes_quotes_comments_column_names_and_months(read):
    text = ONROAD + "country_cd,region_cd,tribal_code,census_tract_cd,shape_id,scc,emis_type,poll,ann_value\n"
    text += ff10("", range(1, 13), country='"US"', poll='"PM25-PRI"').replace("\n", " ! by month\n")
    assert values(read(text)) == {("13121", "Urban Unrestricted", "PM25"): 78}
    assert_facts(one_note(read.journal, "ff10-annual-from-months"), lines=[5], has_all_months=True)


def test_ff10_activity_keeps_only_vmt(read):
    rows = read(
        ACTIVITY + "".join(f"US,1001,,,,2201210400,,,{kind},7\n" for kind in ("VMT", "SPEED", "VPOP"))
    )
    assert values(rows) == {("01001", "Urban Restricted", "VMT"): 7}
    assert note_codes(read.journal) == ["inventory-activity-left-out"] * 2


def test_ida_reads_touching_columns_and_a_second_block(read):
    text = (
        IDA_TONS
        + ida("12345678.5", "33823.7767", 2, 0.01)
        + "#POLID CO\n"
        + ida(9, 0.1, source=" 1  1        0 2201001110")
    )
    assert values(read(text)) == {
        ("13121", "Urban Local", "NOX"): 12345678.5,
        ("13121", "Urban Local", "PM25"): 2,
        ("01001", "Rural Interstate", "CO"): 9,
    }


def test_row_order_changes_nothing(read):
    lines = [
        f"{13001 + i},{name},CO,{i}.5,tpy\n" for i in range(3) for name in ("Urban Local", "Rural Local")
    ]
    assert read(LONG + "".join(lines)).equals(read(LONG + "".join(reversed(lines))))


ROADS = (110, 230, 330)
FILES = {
    "csv": BY_SCC + "".join(f"13121,2201001{road},NOX,{road}.25,tons/yr\n" for road in ROADS),
    "ff10": ONROAD + "".join(ff10(f"{road}.25", scc=f"2201001{road}") for road in ROADS),
    "activity": ACTIVITY + "".join(f"US,13121,,,,2201001{road},,,VMT,{road}.25,2020,,\n" for road in ROADS),
    "orl": "#ORL\n" + "".join(f"13121 2201001{road} NOX {road}.25 -9\n" for road in ROADS),
    "ida vmt": IDA_VMT + "".join(f"13 121 0 2201001{road} 40 {road}.25\n" for road in ROADS),
    "ida tons": IDA_TONS
    + "".join(ida(road + 0.25, 1, 2.5, 1, source=f"13121        0 2201001{road}") for road in ROADS),
}


def outcome(read, text):
    """The rows, or None if the reader refused the file or spoke up about it."""
    try:
        rows = read(text)
    except InputError as error:
        assert "in0.txt" in str(error)
        return None
    return None if read.journal.warnings else values(rows)


@pytest.mark.parametrize("form", FILES)
def test_a_file_cut_inside_a_line_never_gives_a_wrong_number_in_silence(read, form):
    text, whole = FILES[form], outcome(read, FILES[form])
    assert len(whole) >= len(ROADS)
    start = text.rindex("\n", 0, -1) + 2
    for end in [*random.Random(2).sample(range(start), 6), *range(start, len(text), 2)]:
        found = outcome(read, text[:end])
        # A cut at a line's end leaves a sound, shorter file.
        assert found is None or (found.items() <= whole.items() if end < start else found == whole), text[
            :end
        ]


@pytest.mark.parametrize("form", FILES)
def test_a_garbled_file_never_gives_a_wrong_number_in_silence(read, form):
    text, whole, rng = FILES[form], outcome(read, FILES[form]), random.Random(3)
    separators = [match.start() for match in re.finditer(r"(?<=\S)[,\n ](?=\S)", text)]
    garbled = set()
    for _ in range(20):
        at, gap = rng.randrange(len(text)), rng.choice(separators)
        garbled.add(text[:at] + rng.choice('\0~?"@\ufffd\x07') + text[at + 1 :])
        garbled.add(text[:gap] + text[gap + 1 :])
    for each in sorted(garbled):
        assert outcome(read, each) in (None, whole), each
