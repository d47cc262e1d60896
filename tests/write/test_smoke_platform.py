from dataclasses import replace

import numpy as np
import pytest

from pipeline.config.load import load_config
from pipeline.errors import InputError
from pipeline.run import check
from pipeline.write import smoke
from tests.diagnosed import one_note, one_warning, warning_codes
from tests.model_runs import FULTON, GRID, result_of, row, surrogate
from tests.write.test_smoke import data, surrogate_lines

HEADER = "#GRID\tBIG_9X8\t-4000.000000\t-2.D3\t1000.0\t1000.0\t9\t8\t1\tlambert\tmeters\t33.0\t45.0\t-97.0\t-97.0\t40.0"
LINES = [
    'USA,100,"Population",USA_100_NOFILL.txt',
    'USA,261,"NTAD Total Railroad Density",USA_261_NOFILL.txt',
]


def platform(folder, *lines, name="srgdesc.txt"):
    (folder / name).write_text("\r\n".join(lines))
    return folder / name


def roads(folder, off_grid=0.0, grid=GRID, **settings):
    interstates = surrogate(261, [[1, 0, 0, 0, 0, 0], [0, 0, 0, 0, 0, 3]], off_grid, filled_from=[0, 240])
    result = result_of([row(code=261)], surrogates=[interstates], grid=grid, smoke=settings)
    smoke.write(result, folder)
    return folder / "smoke", result.journal


def test_railroad_codes_are_warned_of_in_the_files_too(tmp_path):
    folder, journal = roads(tmp_path)
    assert warning_codes(journal) == ["railroad-surrogate-codes"]
    assert one_warning(journal, "railroad-surrogate-codes").facts["codes"] == [261]
    assert all("railroads" in (folder / n).read_text() for n in ("SRGDESC", "USA_261_FILL.txt", "README.txt"))


@pytest.mark.parametrize(("other", "share", "quantity"), [("VMT", 0.1, "VMT"), ("CO", 0.75, "NOX")])
def test_the_share_on_railroad_codes_is_of_vmt_or_else_the_largest(written, other, share, quantity):
    rows = [row("NOX", 3, code=261), row(other, 1, code=261)]
    rows += [row(name, value, facility="Urban Local") for name, value in (("NOX", 1), (other, 9))]
    result = result_of(rows, surrogates=[surrogate(code, np.eye(2, 6)) for code in (200, 261)])
    written(result)
    warning = one_warning(result, "railroad-surrogate-codes")
    assert (warning.share, warning.quantity) == (share, quantity)


def test_joined_surrogates_take_the_platforms_grid_and_none_of_its_codes(tmp_path):
    path = platform(tmp_path, HEADER, *LINES, 'CAN,10261,"Taken too",CAN_10261.txt')
    folder, journal = roads(tmp_path, srgdesc=path)
    assert not journal.warnings
    assert one_note(journal, "surrogate-codes-shifted").facts["shift"] == 20_000
    assert [line.split(",")[1] for line in data(folder / "SRGDESC")] == ["20100", "20261"]
    assert data(folder / "SRGDESC_joined") == data(path) + data(folder / "SRGDESC")
    text = (folder / "USA_20261_FILL.txt").read_text()
    assert text.startswith("#GRID BIG_9X8 -4000 -2000 1000 1000 9 8 1 LAMBERT meters 33 45 -97 -97 40\n")
    assert text.endswith("GF: 20240\n")
    # The run's grid starts 4 columns and 2 rows into the platform's.
    cells = [line[:4] for line in surrogate_lines(folder / "USA_20261_FILL.txt")]
    assert cells == [["20261", "04013", "5", "3"], ["20261", FULTON, "7", "4"]]
    assert data(folder / "revised_gref.txt") == ["013121;2200000230;20261"]
    assert "SMK_DEFAULT_SRGID=20100 " in (folder / "run.sh").read_text()


@pytest.mark.parametrize(
    "line",
    ["USA\t10261\tRail, all of it\tR.txt", 'USA;10261;"Rail";R.txt;', 'USA 10261 "All rail" R.txt ! x'],
)
def test_the_list_may_use_any_of_smokes_delimiters(tmp_path, line):
    folder, _ = roads(tmp_path, srgdesc=platform(tmp_path, HEADER, line))
    assert (folder / "USA_20261_FILL.txt").exists()


def test_the_surrogate_files_header_outranks_the_lists(tmp_path):
    platform(tmp_path, HEADER, "261 13121 1 1 1.0", name="USA_261_NOFILL.txt")
    folder, _ = roads(tmp_path, srgdesc=platform(tmp_path, HEADER.replace("BIG_9X8", "STALE"), *LINES))
    assert (folder / "SRGDESC").read_text().startswith("#GRID BIG_9X8 ")


def test_a_window_that_cuts_a_county_is_warned_of(tmp_path):
    _, journal = roads(tmp_path, np.array([0, 1]), srgdesc=platform(tmp_path, HEADER, *LINES))
    assert warning_codes(journal) == ["grid-window-cuts-counties"]
    warning = one_warning(journal, "grid-window-cuts-counties")
    assert (warning.facts["most_of_county"], warning.share) == (1 / 4, 1 / 5)


def test_each_grid_joins_the_platform_that_it_fits(tmp_path):
    coarse = HEADER.replace("1000.0", "2000.0").replace("BIG_9X8", "COARSE")
    paths = [platform(tmp_path, HEADER, *LINES), platform(tmp_path, coarse, *LINES, name="coarse.txt")]
    folder, _ = roads(tmp_path, grid=replace(GRID, xcell=2000.0, ycell=2000.0), srgdesc=paths)
    assert (folder / "SRGDESC").read_text().startswith("#GRID COARSE ")
    (other := tmp_path / "other").mkdir()
    folder, journal = roads(other, grid=replace(GRID, xcell=500.0, ycell=500.0), srgdesc=paths)
    assert warning_codes(journal) == ["no-srgdesc-for-grid"]
    assert not (folder / "SRGDESC_joined").exists()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("12000 12000", "4000 4000", "12US2 has cells of 12000, not 4000"),
        ("33 45", "30 60", "is on another projection"),
        ("-2556000", "-2550000", "does not share its cell edges"),
        ("459 299", "400 299", "reaches outside it"),
        ("#GRID", "#", "does not give its grid"),
        ("USA,100", "USA,1OO", "line 2, column 'code'"),
        (LINES[0], "100 13121 1 1 1.0", "Name the platform's SRGDESC"),
    ],
)
def test_a_platform_that_cannot_be_joined_is_refused_before_the_run(tmp_path, old, new, message):
    text = f"#GRID 12US1 -2556000 -1728000 12000 12000 459 299 1 LAMBERT meters 33 45 -97 -97 40\n{LINES[0]}"
    config = platform(
        tmp_path, "[grid]", 'name = "12US2"', "[smoke]", 'srgdesc = "srgdesc.txt"', name="c.toml"
    )
    platform(tmp_path, text)
    check(load_config(config))
    platform(tmp_path, text.replace(old, new))
    with pytest.raises(InputError, match=message):
        check(load_config(config))
