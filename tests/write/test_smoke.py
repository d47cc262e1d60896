import csv
import re
from collections import defaultdict
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest

from pipeline.config.load import load_config
from pipeline.errors import InputError
from pipeline.geometry.grid import Projection
from pipeline.grids.griddesc import find_grid
from pipeline.inventory.scc.codes import facility_of_scc
from pipeline.journal import Journal
from pipeline.roads.facilities import facilities
from pipeline.run import run
from pipeline.write.fortran import scientific
from tests.conftest import ROOT
from tests.diagnosed import one_note, one_warning
from tests.model_runs import FULTON, GRID, MARICOPA, links, result_of, row, surrogate


def data(path):
    return [line for line in path.read_text("ascii").splitlines() if not line.startswith("#")]


def surrogate_lines(path):
    """What SMOKE sees: 60 columns, nothing after !, and 20 characters of each field."""
    return [[field[:20] for field in line[:60].split("!")[0].split()] for line in data(path)]


def grid_as_smoke_does(folder, case):
    """(quantity, col, row) -> value, from the files alone."""
    cells = defaultdict(dict)
    for _, _, _, name in csv.reader(data(folder / "SRGDESC")):
        for code, fips, col, row_, fraction in surrogate_lines(folder / name):
            assert (int(col), int(row_)) not in cells[code, fips]
            cells[code, fips][int(col), int(row_)] = float(fraction)
    xref = {
        (region, scc): code for region, scc, code in (x.split(";") for x in data(folder / f"{case}_gref.txt"))
    }
    gridded = defaultdict(float)
    for kind, at, width in (("onroad", 7, 45), ("activity", 8, 26)):
        path = folder / f"{case}_{kind}.csv"
        for fields in list(csv.reader(data(path)))[1:] if path.exists() else []:
            assert len(fields) == width
            code = xref.get((f"0{fields[1]}", fields[5])) or xref["000000", fields[5]]
            for cell, fraction in cells[code, fields[1]].items():
                gridded[fields[at], *cell] += float(fields[at + 1][:25]) * fraction
    return dict(gridded)


def test_the_samples_folder_gives_the_runs_own_grid(sample):
    assert_gives_the_runs_grid(sample.result, sample.folder / "smoke", left_out=["CO", "CO2E", "HC", "PM25"])


def test_exported_estimates_are_in_the_samples_folder_too(written):
    settings = ["links.export_estimates=true", "grid.cell_size=12000", 'allocation.methods=["revised"]']
    result = run(load_config(ROOT / "config/atlanta.toml", settings), workers=1)
    assert_gives_the_runs_grid(result, written(result), left_out=[])


def assert_gives_the_runs_grid(result, folder, left_out):
    for case in result.model_cases:
        ours = result.gridded[
            (result.gridded["case"] == case.name) & ~result.gridded["quantity"].isin(left_out)
        ]
        theirs = grid_as_smoke_does(folder, case.name)
        for quantity, cells in ours.groupby("quantity", observed=True):
            code = {"PM25": "PM25-PRI"}.get(quantity, quantity)
            found = [theirs.pop((code, *cell), 0) for cell in zip(cells["col"], cells["row"], strict=True)]
            np.testing.assert_allclose(found, cells["value"], rtol=0, atol=1e-9 * cells["value"].sum())
        assert not theirs
    assert find_grid(result.grid.name, folder / "GRIDDESC", Journal()) == result.grid
    unlabelled = {path.name for path in folder.iterdir() if "Sample data" not in path.read_text()}
    assert unlabelled == {"GRIDDESC", "COSTCY", "INVTABLE"}


def test_thirds_as_printed_sum_to_exactly_one(written):
    folder = written(result_of(surrogates=[surrogate(200, [[1, 1, 1, 0, 0, 0], [0, 0, 0, 2, 2, 2]])]))
    lines = surrogate_lines(folder / "USA_200_FILL.txt")
    assert [line[4] for line in lines] == ["0.3333333333", "0.3333333334", "0.3333333333"] * 2
    assert [line[1:4] for line in lines[2:4]] == [[MARICOPA, "3", "1"], [FULTON, "1", "2"]]


def test_printed_fractions_never_pass_one_and_lose_nothing(written):
    rng = np.random.default_rng(4)
    amounts = rng.lognormal(0, 6, (40, 900)) * (rng.random((40, 900)) < 0.8)
    amounts[[0, 7, 39]] = 0
    fips = [f"13{n:03}" for n in range(40)]
    grid = replace(GRID, ncols=30, nrows=30)
    folder = written(result_of(surrogates=[surrogate(200, amounts)], fips=fips, grid=grid))
    sums, printed = defaultdict(Decimal), np.zeros_like(amounts)
    for _, county, col, row_, fraction in surrogate_lines(folder / "USA_200_FILL.txt"):
        sums[county] += Decimal(fraction)
        printed[fips.index(county), (int(row_) - 1) * 30 + int(col) - 1] = fraction
    assert list(sums.values()) == [1] * 37
    exact = amounts / np.maximum(amounts.sum(axis=1, keepdims=True), 1e-300)
    assert np.abs(printed - exact).max() <= 1.001e-10


def test_quality_columns_and_remainder(written):
    roads = surrogate(200, [[250, 0, 0, 0, 0, 0], [0, 0, 0, 0, 10, 30]], [750, 0], filled_from=[0, 240])
    text = (written(result_of(surrogates=[roads])) / "USA_200_FILL.txt").read_text().splitlines()
    assert text[0] == "#GRID TINY 0 0 1000 1000 3 2 1 LAMBERT meters 33 45 -97 -97 40"
    assert text[-4:] == [
        "200 04013 1 1 0.2500000000 ! 2.5000000000E+02 1.0000000000E+03 0.2500000000",
        "200 13121 2 2 0.2500000000 ! 1.0000000000E+01 4.0000000000E+01 0.2500000000 GF: 240",
        "200 13121 3 2 0.7500000000 ! 3.0000000000E+01 4.0000000000E+01 1.0000000000 GF: 240",
        "#REMAINDER 200 04013 0 0 0.7500000000",
    ]


def test_numbers_keep_eleven_digits_at_any_size():
    values = np.concatenate(
        [10 ** np.random.default_rng(1).uniform(-120, 120, 2000), 10.0 ** np.arange(-30, 30)]
    )
    values = np.concatenate([values, np.nextafter(values, 0), values * (1 - 6e-12)])
    np.testing.assert_allclose([float(text.strip(b"\0")) for text in scientific(values)], values, rtol=6e-11)


def test_code_100_is_listed_without_population(written):
    folder = written(result_of([row()]))
    assert [line.split(",")[1] for line in data(folder / "SRGDESC")] == ["100", "200"]
    assert (folder / "USA_100_FILL.txt").read_text().startswith("#GRID TINY")


def test_each_quantity_on_links_keeps_its_own_pattern(written):
    day = np.full(24, 1 / 24)
    shares = [[1, 0, 0, 0, 0, 0], [0, 0.5, 0, 0, 0, 0], [0, 0, 1, 0, 0, 0]]
    places = [FULTON, FULTON, ""]
    base = links(places, shares, NOX=np.outer([1, 6, 5], day), CO=np.outer([8, 2, 0], day))
    lane = links(places, shares, NOX=np.outer([2, 2, 5], day), CO=np.outer([8, 4, 0], day))
    folder = written(result_of([row("NOX", 7)], link_cases={"base": base, "lane": lane}))
    rest = {("NOX", 3, 2): 7, ("NOX", 3, 1): 5, ("CO", 1, 1): 8}
    assert grid_as_smoke_does(folder, "base") == pytest.approx(
        rest | {("NOX", 1, 1): 1, ("NOX", 2, 1): 3, ("CO", 2, 1): 1}
    )
    assert grid_as_smoke_does(folder, "lane") == pytest.approx(
        rest | {("NOX", 1, 1): 2, ("NOX", 2, 1): 1, ("CO", 2, 1): 2}
    )


def test_links_alone_make_a_folder(written):
    base = links([""], [[0, 1, 0, 0, 0, 0]], VMT=np.ones((1, 24)))
    result = result_of(surrogates=[], fips=[], link_cases={"base": base})
    assert grid_as_smoke_does(written(result), "base") == {("VMT", 2, 1): 24}
    assert one_note(result, "smoke-links-outside-counties").facts["county"] == "99999"


def test_a_county_may_put_an_scc_on_another_surrogate(written):
    both = [surrogate(200, np.eye(2, 6)), surrogate(240, np.eye(2, 6, 2))]
    rows = [row(value=3, fips=MARICOPA, scc="2201001230"), row(value=5, scc="2201001230", code=240)]
    folder = written(result_of(rows, surrogates=both))
    assert grid_as_smoke_does(folder, "revised") == {("NOX", 1, 1): 3, ("NOX", 1, 2): 5}


def test_one_source_on_two_surrogates_is_refused(written):
    with pytest.raises(InputError, match="County 13121 has SCC 2200000230 on two surrogates"):
        written(result_of([row(), row(scc="2200000230", code=240)]))


def test_facility_rows_get_an_scc_that_reads_back_as_their_facility(written):
    names = facilities().index
    folder = written(result_of([row(value=n + 1, facility=name) for n, name in enumerate(names)]))
    rows = list(csv.reader(data(folder / "revised_onroad.csv")))[1:]
    assert {facility_of_scc(r[5]): float(r[8]) for r in rows} == {name: n + 1 for n, name in enumerate(names)}


def test_headers_and_look_up_files(written):
    rows = [row("PM25"), row("VMT", fips=MARICOPA)]
    folder = written(result_of(rows, smoke={"year": 1996}))
    head = (folder / "revised_onroad.csv").read_text().splitlines()[:3]
    assert head == ["#FORMAT=FF10_ONROAD", "#COUNTRY=US", "#YEAR=1996"]
    counties = data(folder / "COSTCY")[-2:]
    assert [(line[25:31], line[39:43]) for line in counties] == [("004013", "MSTx"), ("013121", "EST")]
    table = [
        (x[:11].strip(), x[16:32].strip(), x[41], x[43:49], x[55], x[61:]) for x in data(folder / "INVTABLE")
    ]
    assert table == [
        ("PM2_5", "PM25-PRI", "Y", "   1.0", "N", "tons/yr"),
        ("VMT", "VMT", "Y", "   1.0", "Y", "miles/yr"),
    ]


def test_names_cannot_break_the_syntax_or_leave_the_folder(written, tmp_path):
    odd = '../../Doña "x", y; z! \'\n#YEAR=1 ' + "long " * 30
    grid = replace(GRID, name="my grid's/1", projection=replace(GRID.projection, name="a'b c"))
    result = result_of([row(odd)], surrogates=[surrogate(200, np.eye(2, 6), name=odd)], grid=grid)
    result.journal.label(odd)
    folder = written(result)
    assert {path.parent for path in tmp_path.rglob("*")} == {tmp_path, folder}
    assert all(
        re.fullmatch(r'USA,\d+,"[^"\',;!]{1,60}",USA_\d+_FILL.txt', line) for line in data(folder / "SRGDESC")
    )
    assert len((folder / "SRGDESC").read_text().splitlines()[0].split()) == 16
    assert find_grid("my_grid_s_1", folder / "GRIDDESC", Journal()).bounds == GRID.bounds
    assert (folder / "revised_onroad.csv").read_text().count("#YEAR") == 1
    assert grid_as_smoke_does(folder, "revised") == {("X_Do_a_x_y_z_YEA", 2, 1): 1}


def test_a_mercator_grid_gets_a_warning(written):
    result = result_of(grid=replace(GRID, projection=Projection("M", 7, 20, 0, -157, -157, 0)))
    written(result)
    one_warning(result, "mercator-grid-in-smoke")


def test_a_county_with_no_time_zone_and_an_inventory_with_no_year(written):
    result = result_of([row(fips="47999")], fips=[MARICOPA, "47999"])
    assert "#YEAR=2020" in (written(result) / "revised_onroad.csv").read_text()
    assert one_note(result, "costcy-without-time-zone").facts["counties"] == ["47999"]
    assert one_note(result, "ff10-year-assumed").facts["year"] == 2020
