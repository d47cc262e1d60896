import random
import re
from dataclasses import astuple

import pytest

from pipeline.errors import InputError
from pipeline.grids.griddesc import find_grid
from pipeline.journal import Journal
from tests.diagnosed import one_warning

PLAIN = """' '
'LAM'
2, 33.0, 45.0, -97.0, -97.0, 40.0
'UTM17'
5, 17, 0, 0, 0, 0
' '
'OTHER'
'UTM17', 308505, 4676244, 1000, 1000, 40, 30, 1
'MINE'
'LAM', -2736000, -2088000, 36000, 12000, 148, 112, 1
' '
"""
MINE = ("MINE", ("LAM", 2, 33, 45, -97, -97, 40), -2736000, -2088000, 36000, 12000, 148, 112, 1)


@pytest.fixture
def read(tmp_path):
    def read(text, name="MINE", journal=None):
        path = tmp_path / "GRIDDESC"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return find_grid(name, path, journal or Journal())

    return read


def one_grid(system, grid="0, 0, 1000, 1000, 3, 2, 1"):
    return f"title\n'P'\n{system}\n' '\n'MINE'\n'P', {grid}\n"


@pytest.mark.parametrize(
    ("name", "theirs"),
    [("36US1", "36US1_148X112"), ("36US3", "36US3"), ("12US1", "12US1_459X299"), ("12US2", "12US2")],
)
def test_built_in_grids_are_those_of_epas_platform(shared, name, theirs):
    ours = astuple(find_grid(name, None, Journal()))
    epa = astuple(find_grid(theirs, shared / "data/smoke/GRIDDESC.platform.txt", Journal()))
    assert (ours[1][1:], ours[2:]) == (epa[1][1:], epa[2:])


def test_a_file_with_unusable_entries_still_gives_its_other_grids(shared):
    path = shared / "data/tennessee/GRIDDESC.txt"
    nashville = find_grid("M08_NASH", path, Journal())
    assert astuple(nashville)[2:] == (1_000_000, -536_000, 8000, 8000, 46, 42, 1)
    assert find_grid("DET1KM", path, Journal()).crs.utm_zone == "17N"
    assert find_grid("LATLONG_GRID", path, Journal()).bounds == (-97, 23, -72, 43)
    with pytest.raises(InputError, match="'LAT_40N97W', which the file does not define"):
        find_grid("HTAP", shared / "data/smoke/GRIDDESC.platform.txt", Journal())


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("\n", "\r\n"),
        ("\n", "\n\n"),
        ("\n", "  ! it's a comment, 1 2\n"),
        ("\n", ",\n"),
        (", ", "\t"),
        (", ", "\n"),
        (", ", " ,\n "),
        ("'MINE'", "MINE"),
        ("'LAM'", '"LAM"'),
        ("-97.0, -97.0", "2*-97."),
        ("45.0", "4.5d1"),
        ("-2736000", "-2736.D3"),
        ("12000", "+1.2+4"),
        ("112, 1\n' '\n", "112, 1"),
        ("112, 1\n' '\n", "112, 1\n' '\nanything at all\n"),
    ],
)
def test_every_spelling_that_fortran_takes_gives_the_same_grid(read, old, new):
    journal = Journal()
    assert astuple(read(PLAIN.replace(old, new), journal=journal)) == MINE
    assert not journal.warnings


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("148", "148.", "line 10: NCOLS of 'MINE' must be a whole number, not 148."),
        ("33.0,", ",", "P_ALP of 'LAM' must be a number, not nothing"),
        (" 36000", " nan", "XCELL of 'MINE' must be a number"),
        (" 36000", " 1e999", "XCELL of 'MINE' must be a number"),
        ("'MINE'", "! mine\n'MINE'", "line 9: the I/O API cannot read a line that is only a comment"),
        ("' '\n'LAM'", "'LAM'", "line 1 of the file is only a title"),
        ("'LAM', -", "'LAN', -", "Did you mean 'LAM'?"),
        ("'MINE'", "'mine'", "Did you mean 'mine'?"),
        (" 36000", " -36000", "XCELL -36000"),
        (" 36000", " 0.25", "in metres"),
        ("112", "0", "NROWS 0"),
        ("112", "1120000", "100,000,000 cells"),
        ("-2736000", "-2736000e3", "larger than the Earth"),
    ],
)
def test_faults_are_named(read, old, new, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(PLAIN.replace(old, new, 1))


@pytest.mark.parametrize(
    ("system", "message"),
    [
        ("2, 33, 45, -97, -90, 40", "Set XCENT to P_GAM (-97)"),
        ("5, 17, 0, 0, 500000, 0", "Set both to 0"),
        ("7, 20, 0, -157, -157, 20", "YCENT to 0"),
        ("6, 80, -100, 1, 0, 0", "not srgcreate's"),
        ("2, 33, 145, -97, -97, 40", "P_BET 145"),
        ("2, -30, 30, -97, -97, 0", "no cone"),
        ("2, 33, 45, 263, 263, 40", "P_GAM 263"),
        ("5, 17.5, 0, 0, 0, 0", "UTM zone"),
        ("9, 30, 60, -100, -100, 40", "GDTYP 9"),
        ("1, 0, 0, 0, 0, 0", "Give degrees"),
    ],
)
def test_disputed_origins_and_impossible_projections_are_refused(read, system, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(one_grid(system))


@pytest.mark.parametrize(
    ("system", "method"),
    [("6, 1, 45, -98, -98, 90", "Polar Stereographic"), ("7, 20, 0, -157, -157, 0", "Mercator")],
)
def test_polar_and_mercator_grids_are_read(read, system, method):
    assert method in read(one_grid(system)).crs.coordinate_operation.method_name


def test_the_first_of_two_definitions_wins_with_a_warning(read):
    journal = Journal()
    twice = PLAIN.removesuffix("' '\n") + "'MINE'\n'LAM', 0, 0, 1000, 1000, 1, 1, 1\n"
    assert astuple(read(twice, journal=journal)) == MINE
    facts = one_warning(journal, "griddesc-conflicting-definitions").facts
    assert (facts["line"], facts["other_lines"]) == (9, [11])


def test_a_number_too_many_is_ignored_with_a_warning(read):
    journal = Journal()
    assert astuple(read(PLAIN.replace("112, 1", "112, 1, 7"), journal=journal)) == MINE
    facts = one_warning(journal, "griddesc-extra-number").facts
    assert (facts["line"], facts["extra"]) == (9, "7")


def test_a_built_in_name_missing_from_the_file_is_used_with_a_warning(read):
    journal = Journal()
    assert read(PLAIN, "12US2", journal).ncols == 396
    assert one_warning(journal, "grid-not-in-griddesc").facts["name"] == "12US2"


def test_an_unknown_name_gets_the_nearest():
    with pytest.raises(InputError, match="Did you mean '12US1'"):
        find_grid("12us1", None, Journal())


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"\[grid\] griddesc: no file matches"):
        find_grid("36US1", tmp_path / "absent", Journal())


def outcome(read, text):
    journal = Journal()
    try:
        grid = read(text, journal=journal)
    except InputError:
        return "refused"
    return "right" if astuple(grid) == MINE else "warned" if journal.warnings else text


def test_a_file_cut_anywhere_is_refused_or_right(read):
    assert {outcome(read, PLAIN[:end]) for end in range(len(PLAIN))} == {"refused", "right"}


def test_a_garbled_file_never_gives_a_wrong_number_in_silence(read):
    """Digits, signs and points are left out of the junk: with them, a file can become another valid one."""
    rng = random.Random(2)
    seen = set()
    for _ in range(300):
        at = rng.randrange(len(PLAIN))
        junk = rng.choice(["'", '"', ",", " ", "/", ";", "x", "!", "\t", "\0", "é", "٣", "_", "(", "nan"])
        words = re.split(r"(?<=[ \n])", PLAIN)
        word = rng.randrange(len(words))
        lines = PLAIN.splitlines(keepends=True)
        line = rng.randrange(len(lines))
        text = rng.choice(
            [
                PLAIN[:at] + junk + PLAIN[at:],
                "".join(words[:word] + words[word + 1 :]),
                "".join(words[: word + 1] + words[word:]),
                "".join(lines[:line] + lines[line + 1 :]),
                "".join(lines[: line + 1] + lines[line:]),
                rng.randbytes(200),
            ]
        )
        seen.add(outcome(read, text))
    assert seen == {"refused", "right", "warned"}
