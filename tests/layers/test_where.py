"""The language of conditions and formulas. Expected rows are worked out by hand."""

import sys
from datetime import date
from importlib import import_module
from unittest import mock

import numpy as np
import pandas as pd
import pytest

from pipeline.errors import InputError
from pipeline.journal import Journal
from pipeline.layers.where import columns_in, evaluate, select_rows
from tests.diagnosed import one_warning, warning_codes

NAN = np.nan
DOUBTFUL = pd.DataFrame({"CODE": ["a", "A", "A", "B", None], "N": [13000, 13001, 13999, 14000, 5]})
TABLE = pd.DataFrame(
    {
        "Route": ["I-285", "i-75", "O'Hare", None],
        "AADT": [9000, 120000, 50, 0],
        "TXT": ["9000", "120000", " 50 ", ""],
        "CODE": ["1", "02", "N/A", None],
        "share": [0.1, NAN, 0.5, 1.0],
        "single": np.array([0.1, 0.2, 0.3, 0.4], dtype="float32"),
        "toll": [True, False, False, True],
        "2020_VOL": [1, 2, 3, 4],
        "Lane count": [2.0, 3.0, NAN, 1.0],
        "from": [13121, 13089, 4013, 13000],
        "opened": [date(2019, 5, 1), date(2020, 1, 1), None, date(2021, 7, 4)],
        "day": ["2019/05/01", "2020-01-02T00:00:00", "2020-01-01", None],
        "long_id": [2**60, 2**60 + 1, 3, 4],
        "nothing": [None] * 4,
        "mixed": [1, "2", "x", None],
    }
)
PASSING = {
    "route = 'I-285'": [0],
    "\"ROUTE\" == 'I-75'": [1],
    "[Lane count] >= 2 and `aadt` != 9000": [1],
    "Route <> 'I-285'": [1, 2],
    "Route = 'O''Hare'": [2],
    "roads.Route LIKE 'i-%'": [0, 1],
    "Route NOT LIKE 'I-__'": [0, 2],
    "Route ILIKE '%HARE'": [2],
    "Route NOT LIKE 'I!-2%' ESCAPE '!'": [1, 2],
    "Route GLOB 'I-*'": [0],
    "Route = 'i-285' COLLATE NOCASE": [0],
    "Route IS NULL": [3],
    "CODE + TXT = '19000'": [0],
    "(Route + '/' + CODE) IN ('i-75/02', 'x')": [1],
    "TXT + TXT = 100": [2],
    "AADT + AADT = '100'": [2],
    "(Route, AADT) IN (('I-285', 9000), ('i-75', 50))": [0],
    "(Route, AADT) NOT IN (VALUES ('I-285', 9000), ('i-75', 50))": [1, 2, 3],
    "(CODE, AADT) = ('02', 120000)": [1],
    "Route = ''": [3],
    "Route IS NOT 'I-285'": [1, 2, 3],
    "Route IS DISTINCT FROM 'I-285'": [1, 2, 3],
    "TXT IS NOT NULL": [0, 1, 2],
    "TXT > 100000": [1],
    "'9000' > 100000": [],
    "TXT BETWEEN 50 AND 9000": [0, 2],
    "AADT NOT BETWEEN 50 AND 9000": [1, 3],
    "CODE = 1": [0],
    "2 = CODE": [1],
    "CODE <> 1": [1, 2],
    "CODE IN (2, 'N/A')": [1, 2],
    "CODE = '2'": [],
    "CODE <> 'N/A' AND CODE > 1": [1],
    "NULLIF(CODE, 'N/A') > 1": [1],
    "AADT = '9000'": [0],
    "AADT IN ('50', 0, -1, 2.5)": [2, 3],
    "TXT > CAST(2020_VOL * 100 AS TEXT)": [0, 1],
    "2020_VOL & 1 = +1": [0, 2],
    "COALESCE(CODE, 0) = 0": [3],
    "day >= '2020/01/02' OR day = '2019-05-01'": [0, 1],
    "AADT = TXT": [0, 1, 2],
    "share NOT IN (0.1, 1)": [2],
    "NOT (share > 0.2)": [0],
    "share > 0.2 OR AADT > 1e5": [1, 2, 3],
    "single = 0.1": [0],
    "toll = 1": [0, 3],
    "toll = FALSE": [1, 2],
    "toll IS TRUE AND AADT": [0],
    "NOT toll": [1, 2],
    '2020_VOL > 3 OR "2020_vol" = 1': [0, 3],
    "from / 1000 = 13": [0, 1, 3],
    # As SQLite and OGR SQL divide integers.
    "from / 1000 > 13": [],
    "from / 1000 BETWEEN 4 AND 13": [0, 1, 2, 3],
    "(from / 100) % 10 = 1": [0],
    "2020_VOL / 2 * 2 = 2020_VOL": [1, 3],
    "(2020_VOL + 1) / 2 = 1": [0, 1],
    "from / 1000.0 > 13": [0, 1],
    "from / 1000 > 13.1": [0],
    "2020_VOL / 100 * AADT > 50": [0, 1],
    '"Lane count" / 2 > 1': [1],
    'Route = "I-285"': [0],
    'Route NOT IN ("I-285", "I-20")': [1, 2],
    'Route NOT LIKE "I-%" OR Route <> "I-75"': [0, 2],
    "2020_VOL | 1 = 3": [1, 2],
    "TXT < '6'": [1, 2],
    "strftime('%m', day) = '05'": [0],
    "from % 1000 = 89": [1],
    "from LIKE '13%'": [0, 1, 3],
    "SUBSTR(Route, 3) = '75'": [1],
    "substr(Route, -2, 1) = '8'": [0],
    "SUBSTR(Route, INSTR(Route, '-') + 1) = 285": [0],
    "CAST(TXT AS integer) > 100": [0, 1],
    "CAST(share * 3 AS INTEGER) = 1": [2],
    "CAST(share AS float) < .2": [0],
    "CAST(\"Lane count\" AS character(5)) = '2'": [0],
    "UPPER(Route) || '/' || AADT = 'I-75/120000'": [1],
    "LENGTH(TRIM(Route)) = 4": [1],
    "opened >= '2020-01-01'": [1, 3],
    "opened = '2020/01/01'": [1],
    "opened < DATE '2020-01-01'": [0],
    "opened BETWEEN '2020/01/01 00:00:00' AND '2020-12-31'": [1],
    "opened LIKE '2021-%'": [3],
    "strftime('%Y', opened) = '2019'": [0],
    f"long_id = {2**60 + 1}": [1],
    "nothing = 1 OR nothing = 'a' OR nothing > 2 OR nothing LIKE '%'": [],
    "mixed = 2": [1],
    "1 = 1 -- it's all": [0, 1, 2, 3],
    " OR ".join(f"AADT = {n}" for n in range(1, 1200)): [2],
}


@pytest.mark.parametrize("where", PASSING, ids=lambda where: where[:40])
def test_the_rows_that_pass(where):
    assert np.flatnonzero(select_rows(TABLE, where, "where")).tolist() == PASSING[where]
    assert select_rows(TABLE[:0], where, "where").tolist() == []


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("2020_VOL / 2", [0.5, 1, 1.5, 2]),
        ("100 / AADT", [1 / 90, 1 / 1200, 2, NAN]),
        ("-TXT * (1 + share)", [-9900, NAN, -75, NAN]),
        ("COALESCE(share, 0) + COALESCE(TXT, 7)", [9000.1, 120000, 50.5, 8]),
        ("CASE WHEN toll THEN 1.5 WHEN AADT > 100 THEN TXT END", [1.5, 120000, NAN, 1.5]),
        ("CASE CODE WHEN 'N/A' THEN 0 ELSE CODE END", [1, 2, 0, NAN]),
        ("MIN(AADT, 100) + ROUND(share)", [100, NAN, 51, 1]),
        ("AADT > 100", [1, 1, 0, 0]),
        ("CAST('35 mph' AS REAL) * IIF(toll, 2, POWER(2, 2))", [70, 140, 140, 70]),
    ],
)
def test_formulas(formula, expected):
    assert evaluate(TABLE, formula, "volume") == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("where", "words"),
    [
        ('"AADT_2020" > 100000', ["no column 'AADT_2020'", "Did you mean 'AADT'"]),
        ('Route <> "I-286"', ["'I-286'", "single quotes"]),
        ('AADT <> "shar"', ["no column 'shar'", "Did you mean 'share'"]),
        ("50 < AADT < 9000", ["BETWEEN"]),
        ("CODE > 1", ["column 'CODE'", "'N/A'", "NULLIF"]),
        ("Route = 285", ["column 'Route'", "'I-285'", "only text"]),
        ("AADT = 'many'", ["'many' is not a number"]),
        ("opened > 2020", ["not a date"]),
        ("opened > '7/4/2020'", ["'7/4/2020'", "not a date"]),
        ("Route", ["column 'Route'", "not a number"]),
        ("share = NULL", ["IS NULL"]),
        ("Lane count > 2", ["not well formed", "double quotes"]),
        ("Route = 'I-285", ["not closed"]),
        ("AADT >", ["not well formed"]),
        ("AADT > 1; AADT > 2", ["not well formed"]),
        ("AADT IN (SELECT 1)", ["not well formed"]),
        ("AADT IN TXT", ["not part of the language"]),
        ("load_extension('x')", ["no function LOAD_EXTENSION"]),
        ("SUBSTR(Route) = 'a'", ["number of arguments"]),
        ("MAX(AADT) > 1", ["MAX does not take 1 value"]),
        (" ", ["not well formed"]),
        ("(" * 5000 + "1" + ")" * 5000, ["nested too deeply"]),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_mistake_is_refused_by_name(where, words):
    with pytest.raises(InputError) as caught:
        select_rows(TABLE, where, "[links] where")
    assert [word for word in ["[links] where", *words] if word not in str(caught.value)] == []


@pytest.mark.parametrize(
    ("where", "code", "facts"),
    [
        ("CODE = 'a'", "where-ignores-letter-case", {"tested": "column 'CODE'", "value": "'a'", "rows": 2}),
        ("CODE <> 'B'", "where-drops-blank-text", {"column": "CODE", "rows": 1}),
        ("CODE NOT LIKE 'B%'", "where-drops-blank-text", {"column": "CODE", "rows": 1}),
        ("N / 1000 > 13", "where-integer-division", {"quotient": '"N" / 1000', "divisor": "1000", "rows": 2}),
    ],
)
def test_rows_that_another_reading_would_treat_otherwise_are_counted(where, code, facts):
    select_rows(DOUBTFUL, where, "where", journal := Journal())
    assert warning_codes(journal) == [code]
    assert one_warning(journal, code).facts == {"setting": "where", **facts}


@pytest.mark.parametrize(
    ("where", "rows"),
    [
        ("CODE = 'b' OR N / 1000 = 13 OR N / 1000 >= 14", [0, 1, 2, 3]),
        ("CODE <> 'B' OR CODE IS NULL", [0, 1, 2, 4]),
        ("CODE GLOB 'a'", [0]),
        ("UPPER(CODE) = 'A'", [0, 1, 2]),
        ("N / 1000.0 > 13", [1, 2, 3]),
    ],
)
def test_a_test_with_one_reading_does_not_warn(where, rows):
    keep = select_rows(DOUBTFUL, where, "where", journal := Journal())
    assert (np.flatnonzero(keep).tolist(), warning_codes(journal)) == (rows, [])


def test_columns_come_in_the_files_spelling():
    assert columns_in("trk / (ab + \"b a\" + TRK) + ('x' = 'y')", ["B A", "AB", "Trk", "x"], "k") == [
        "Trk",
        "AB",
        "B A",
    ]
    assert columns_in("id", ["ID", "id"], "k") == ["id"]
    with pytest.raises(InputError, match="2 columns are named 'Id'"):
        columns_in("Id", ["ID", "id"], "k")


def test_the_parser_is_imported_only_when_used():
    def import_readers():
        import_module("pipeline.layers.where")
        import_module("pipeline.layers.formats")

    import_readers()  # so that no library is first loaded below, and then forgotten
    with mock.patch.dict(sys.modules):
        for name in [name for name in sys.modules if name.partition(".")[0] in ("pipeline", "sqlglot")]:
            del sys.modules[name]
        import_readers()
        assert "sqlglot" not in sys.modules
