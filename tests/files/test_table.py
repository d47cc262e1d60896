import codecs
import random
import re

import numpy as np
import openpyxl
import pytest

from pipeline.errors import InputError
from pipeline.files.table import read_table
from pipeline.journal import Journal
from tests.diagnosed import note_codes, one_note, one_warning, warning_codes

CLEAN = "fips,name,value\n01001,Doña Ana,1234.5\n13121,Fulton,0.25\n"


@pytest.fixture
def read(tmp_path):
    def read(content, journal=None, expect=("fips", "name", "value")):
        path = tmp_path / "t.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, journal or Journal(), expect=expect)

    return read


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


SAVED = {
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252") + b"\x1a",
    "old mac lines": CLEAN.replace("\n", "\r"),
    "no last line ending": CLEAN.strip(),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "pipes": CLEAN.replace(",", "|"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "thousands points": CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
    "thousands spaces": CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1\u202f234"),
    "exponents": CLEAN.replace("1234.5", "1.2345E+03").replace("0.25", "2.5D-1"),
    "titles": 'Travel, by county\n"Made on 1 May, 2020",,\n\n' + CLEAN,
    "title with a column's name": "Value,,\n" + CLEAN,
    "comments": "# fips,name,value\n" + CLEAN.replace("13121", "# checked\n13121"),
    "empty rows": CLEAN.replace("\n", "\n,,\n\n  \n"),
    "closing note": CLEAN + "\nFrom the state's counts,,\n",
    "repeated header": CLEAN.replace("13121", "fips,name,value\n13121"),
    "upper case": CLEAN.replace("fips,name,value", "FIPS, Name ,VALUE"),
    "all quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "spaces before quotes": re.sub(r",([^,\n]+)", r', "\1"', CLEAN),
    "spare delimiters": CLEAN.replace("5\n", "5,\n"),
    "empty first column": re.sub(r"(?m)^(?=.)", ",", CLEAN),
    "guarded zeros": CLEAN.replace("01001", '="01001"').replace("13121", "'13121"),
}


@pytest.mark.parametrize("form", SAVED)
def test_every_way_of_saving_gives_the_clean_table(read, form):
    table = read(SAVED[form])
    assert table.text("fips").tolist() == ["01001", "13121"]
    assert table.text("name").tolist() == ["Doña Ana", "Fulton"]
    assert table.numbers("value").tolist() == [1234.5, 0.25]


def test_the_header_is_found_under_a_title_with_no_names_to_go_by(read):
    assert read("Travel by county\n\n" + CLEAN, expect=()).columns == ["fips", "name", "value"]


def test_lines_are_the_files_own(read):
    table = read('Title\n\nfips,name,value\n1,"two\nlines",3\n\n4,b,5\n')
    assert table.lines.tolist() == [4, 7]


def test_a_last_number_with_no_line_ending_is_noted(read):
    read(CLEAN[:-2], journal := Journal())
    assert note_codes(journal) == ["file-may-be-truncated"]


def test_what_is_passed_over_is_noted(read):
    journal = Journal()
    read("Title\n" + CLEAN + "Source: counts\n", journal)
    assert one_note(journal, "table-title-skipped").facts["lines"] == [1]
    assert one_note(journal, "table-comments-skipped").facts["lines"] == [5]
    assert not warning_codes(journal)


def test_a_scale_in_a_title_is_not_applied_and_warns(read):
    table = read("Travel (millions)\n" + CLEAN, journal := Journal())
    assert table.numbers("value").tolist() == [1234.5, 0.25]
    assert one_warning(journal, "table-title-has-scale").facts == {"file": "t.csv", "scale": "millions"}


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("name,value\na,1.234\n", [1.234]),
        ('name,value\na,"2,430"\nb,594\n', [2430, 594]),
        ('name,value\na,"1,234"\nb,"1,234,567"\n', [1234, 1234567]),
        ("name;value\na;1,234\nb;0,5\n", [1.234, 0.5]),
        ("name;value\na;1.234\nb;0.5\n", [1.234, 0.5]),
        ("share;value\n0,5;1.234\n", [1234]),
        ("share\tvalue\n0.5\t1,234\n", [1234]),
        ("name;value\na;0,234\n", [0.234]),
    ],
)
def test_the_file_tells_which_mark_is_the_decimal_one(read, text, values):
    assert read(text).numbers("value").tolist() == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name;value\na;1,234\n", r"line 2, column 'value': '1,234' is ambiguous.*without separators"),
        ("name;value\na;1.234\nb;17\n", "'1.234' is ambiguous"),
        ("name\tvalue\na\t1.234\n", "is ambiguous"),
        ('name,value\na,"1,234"\n', "is ambiguous"),
        ('name,value\n"1,2",1.234\n', "is ambiguous"),
        ("name;value\na;1,5\nb;2.5\n", "line 3 has '2.5' but line 2 has '1,5'"),
        ("name,value\na,1\nb,1,234\n", "line 3: has 3 cells.*Put quotes"),
        ("name,value,note\na,1,\nb,1,234,\n", "line 3: has 4 cells"),
        ("name,value\na,1,5\nb,2,5\n", "line 2: has 3 cells"),
        ("fips,name,value\n1,a\n2,b,3\n", "line 2: has 2 cells"),
        ("name,fips,value\na,1,2\nUrban Loc", "line 3.*cut short"),
        ('name,value\na,1\nb,"2', "line 3: a quote.*cut short"),
        ('value,name\n1,"a\n2,b\n3,c"\n', "line 2: a quote"),
        ("name,value\na,1\nb,2\0\0\0", "line 3: holds zero bytes"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
        ("name,value\na,n/a\nb,nan\nc,inf\nd,1e999\n", "'n/a' is not a number.*Likewise lines 3, 4, 5"),
        ("name,value\na,10%\n", "'10%' is not a number"),
        ('name,value\na,"12,34,5"\n', "is not a number"),
        ("name,value\n#N/A,x\n", "'x' is not a number"),
        ("name,value\na,-1\n", "'-1' is negative"),
        ("name,value\na,\n", "line 2, column 'value': the cell is blank"),
        ("name,valeu\na,1\n", "no column 'value'.*Did you mean 'valeu'"),
        ("name,value,Value\na,1,2\n", "2 columns are named"),
        ("\n\n", "is empty"),
        (b"\x1f\x8b\x08", "not a whole gzip file"),
        (b"PK\x03\x04cut", "not a whole, readable zip"),
    ],
)
def test_doubtful_tables_are_refused_with_the_cause(read, text, message):
    with pytest.raises(InputError, match=rf"t\.csv.*{message}"):
        read(text).numbers("value")


def test_blanks_and_negatives_pass_when_allowed(read):
    values = read("name,value\na,\nb,\u22122\n").numbers("value", blank=np.nan, negative=True)
    np.testing.assert_equal(values, [np.nan, -2])


def test_excel_numbers_keep_their_digits_and_the_right_sheet_is_found(tmp_path):
    rows = [["Title"], [], ["SCC", "Value", "Note"], [2201001110.0, 1.234], ["2201001130", 0.1 + 0.7, "x"]]
    path = workbook(tmp_path / "t.xlsx", About=[["Read me"]], Data=rows)
    table = read_table(path, journal := Journal(), expect=["scc", "value"])
    assert one_note(journal, "workbook-sheet-chosen").facts == {
        "file": "t.xlsx",
        "sheet": "Data",
        "others": ["About"],
    }
    assert table.text("scc").tolist() == ["2201001110", "2201001130"]
    assert table.numbers("value").tolist() == [1.234, 0.1 + 0.7]
    assert table.lines.tolist() == [4, 5]


def test_two_likely_sheets_must_be_chosen_between(tmp_path):
    path = workbook(tmp_path / "t.xlsx", A=[["scc", "value"], [1, 2]], B=[["scc", "value"], [1, 3]])
    with pytest.raises(InputError, match="sheets A, B could each be"):
        read_table(path, Journal(), expect=["scc", "value"])
    assert read_table(path, Journal(), sheet="b").numbers("value").tolist() == [3]


def test_real_tables_give_their_known_totals(shared):
    old_excel = read_table(shared / "data/census/PctUrbanRural_County.xls", Journal())
    puerto_rico = (old_excel.text("STATE") == "72").to_numpy()
    assert old_excel.numbers("POP_COU")[~puerto_rico].sum() == 308_745_538  # the 2010 census
    assert read_table(shared / "data/guernsey/guernsey_P1.csv", Journal()).numbers("P0010001").sum() == 40_087


def test_any_jumble_gives_a_table_or_our_error(read):
    rng = random.Random(1)
    pieces = [*'",,,;\t|\n\n\n#.1 ', "value", "name", "1,234", "é"]
    refused = 0
    for _ in range(400):
        try:
            table = read("".join(rng.choices(pieces, k=rng.randrange(25))))
            assert np.isfinite(table.numbers(table.columns[0], blank=0)).all()
        except InputError:
            refused += 1
    assert 0 < refused < 400
