import json
from dataclasses import asdict

import pytest

from pipeline.cli import main
from pipeline.write.smoke import folder as smoke
from tests.model_runs import GRID, result_of, surrogate

HEADER = "#GRID TINY 0 0 1000 1000 3 2 1 LAMBERT meters 33 45 -97 -97 40\n"
LINES = "200 13121 1 1 0.25 ! 1 4\n200 13121 2 1 0.75 ! 3 4\n240 4013 3 2 1.0\n"


@pytest.fixture
def compare(tmp_path, capsys):
    """Each side is a path, or a surrogate file's text. Gives the exit code and the output's lines."""

    def compare(a, b, *options):
        paths = [tmp_path / name if isinstance(side, str) else side for name, side in (("a", a), ("b", b))]
        for path, side in zip(paths, (a, b), strict=True):
            if isinstance(side, str):
                path.write_text(side)
        code = main(["compare", *map(str, paths), *options])
        return code, "\n".join(" ".join(line.split()) for line in "".join(capsys.readouterr()).splitlines())

    return compare


@pytest.fixture
def run_folder(tmp_path):
    def run_folder(name, gridded):
        folder = tmp_path / name
        folder.mkdir()
        record = {"grid": asdict(GRID), "cases": ["revised"], "surrogates": [{"code": 200}]}
        (folder / "run.json").write_text(json.dumps(record))
        (folder / "surrogates.csv").write_text(
            "code,fips,col,row,fraction\n200,13121,1,1,0.25\n200,13121,2,1,0.75\n"
        )
        (folder / "gridded.csv").write_text("case,col,row,quantity,value,unit\n" + gridded)
        return folder

    return run_folder


def test_layout_and_order_do_not_matter(compare):
    other = (
        "240\t004013\t3\t2\t1\n#SKIPPED 1\n200  13121  2  1  7.5e-1\n200 13121 0 0 0.5\n200 13121 1 1 .25\n"
    )
    code, text = compare(HEADER + LINES, HEADER.replace("TINY", "OTHER").replace(" ", "\t") + other)
    assert (code, text.splitlines()[-1]) == (0, "A and B agree within 1e-06.")


def test_the_largest_difference_comes_first_and_the_tolerance_decides(compare):
    changed = HEADER + LINES.replace("0.75", "0.7499").replace("1.0", "0.99")
    code, text = compare(HEADER + LINES, changed)
    assert code == 1
    assert "240 04013 1.00e-02 3 2 1 0.99 1 0.99\n200 13121 1.00e-04 2 1 0.75 0.7499 1 0.9999" in text
    assert compare(HEADER + LINES, changed, "--tolerance", "0.011")[0] == 0
    assert compare(HEADER + LINES, changed, "--tolerance", "0.001", "--code", "200")[0] == 0


def test_a_moved_cell_or_missing_county_is_a_difference(compare):
    assert (
        "200 13121 2.50e-01 1 1 0.25 0 1 1"
        in compare(HEADER + LINES, HEADER + LINES.replace("1 1 0", "1 2 0"))[1]
    )
    code, text = compare(HEADER, HEADER + LINES)
    assert (code, text.count("only in B")) == (1, 2)


def test_runs_are_compared_on_their_gridded_mass_too(compare, run_folder):
    a = run_folder("one", "revised,1,1,NOX,200,tons/yr\nrevised,2,1,NOX,10,tons/yr\n")
    b = run_folder("two", "revised,1,1,NOX,200,tons/yr\nrevised,2,1,NOX,11,tons/yr\n")
    code, text = compare(a, b)
    assert code == 1
    assert "revised NOX 5.00e-03 2 1 10 11 210 211" in text
    assert compare(a, a)[0] == 0
    assert "only in A" in compare(a, run_folder("empty", ""))[1]
    assert compare(a, HEADER + LINES, "--code", "200")[0] == 0


def test_our_own_surrogate_files_are_read(compare, tmp_path):
    smoke.write(result_of(surrogates=[surrogate(200, [[0] * 6, [1, 3, 0, 0, 0, 0]])]), tmp_path)
    assert compare(tmp_path / "smoke/USA_200_FILL.txt", HEADER + LINES, "--code", "200")[0] == 0


def test_srgcreates_files_are_read(compare, shared):
    path = shared / "data/tennessee/USA_210_NOFILL.txt"
    code, text = compare(path, path.read_text().replace("0.12416644", "0.12426644"))
    assert code == 1
    assert "210 47003 1.00e-04 25 18" in text


@pytest.mark.parametrize(
    ("other", "options", "message"),
    [
        (HEADER.replace("1000 1000", "1000 4000") + LINES, [], "different grids (YCELL 1000 and 4000)"),
        (LINES, [], "is not a SMOKE surrogate file"),
        (HEADER + LINES + "200 13121 3", [], "line 5: has 3 fields"),
        (HEADER + LINES + "200 13121 4 1 0.5", [], "from 1 to 3"),
        (HEADER + LINES + "200 13121 3 1 nan", [], "line 5"),
        (HEADER + LINES + "200 13121 1 1 0.5", [], "repeats the cell"),
        (HEADER + LINES, ["--code", "7"], "neither side has surrogate 7"),
        (HEADER + LINES, ["--tolerance", "nan"], "--tolerance is nan"),
    ],
)
def test_what_cannot_be_compared_exits_with_2(compare, other, options, message):
    code, text = compare(HEADER + LINES, other, *options)
    assert code == 2
    assert message in text


def test_nothing_to_compare_is_not_agreement(compare, tmp_path, run_folder):
    assert compare(HEADER, HEADER)[0] == 2
    assert "has no run.json" in compare(tmp_path, tmp_path)[1]
    folder = run_folder("run", "")
    (folder / "gridded.csv").unlink()
    assert "has no gridded.csv" in compare(folder, folder)[1]
