"""Several grids from one run: each must be what a run of that size alone gives."""

import json

import netCDF4
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import sparse
from shapely import Polygon, box

from pipeline import api
from pipeline.errors import InputError
from pipeline.geometry.coarsen import coarsened
from pipeline.geometry.grid import Grid, Projection
from pipeline.stages import weigh
from tests.conftest import ROOT
from tests.diagnosed import found
from tests.toy import World, line


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    """Two counties on 36 km cells, with roads, population, an inventory and links. One runs off the grid."""
    world = World(tmp_path_factory.mktemp("world"))
    world.grid("2 33 45 -97 -97 40", "0 0 36000 36000 4 3")
    west = Polygon([(41e3, 13e3), (88e3, 9e3), (93e3, 77e3), (38e3, 69e3)])
    east = Polygon([(88e3, 9e3), (157e3, 21e3), (150e3, 83e3), (93e3, 77e3)])
    world.counties({"01001": west, "01003": east})
    freeway = line((43e3, 20e3), (80e3, 47e3), (152e3, 38e3))
    other_freeway = line((50e3, 15e3), (47e3, 66e3))
    arterial = line((45e3, 60e3), (100e3, 31e3), (149e3, 70e3))
    world.roads([freeway, other_freeway, arterial], ["S1100", "S1100", "S1200"])
    town = box(60e3, 25e3, 110e3, 55e3)
    world.blocks([town, west - town, east - town], [9000, 700, 400], "URR")
    facilities = ("Urban Interstate", "Rural Interstate", "Rural Minor Arterial", "Urban Local")
    world.inventory(*((fips, facility, 100) for fips in ("01001", "01003") for facility in facilities))
    world.layer("links", [freeway], AADT=[20_000])["aadt"] = "AADT"
    return world


def config_of(world, sizes):
    return api.load_config(world.path, ["cache.enabled=false", f"grid.cell_size={sizes}"])


@pytest.fixture
def readings(monkeypatch):
    """A list that grows each time the layers are read."""
    calls, real = [], weigh.Geography
    monkeypatch.setattr(weigh, "Geography", lambda *given: calls.append(1) or real(*given))
    return calls


def assert_same(ours, alone):
    assert ours.grid == alone.grid
    for table, keys, value in (
        ("gridded", ["case", "col", "row", "quantity"], "value"),
        ("surrogate_table", ["code", "fips", "col", "row"], "fraction"),
        ("ledger", ["case", "fips", "facility", "quantity"], "off_grid"),
    ):
        a, b = (getattr(result, table).set_index(keys)[value] for result in (ours, alone))
        a, b = a.align(b, fill_value=0)
        assert a.to_numpy() == approx(b.to_numpy(), rel=1e-8, abs=1e-9), table


def test_cells_are_summed_and_what_falls_outside_is_counted():
    fine = Grid("fine", Projection("any", 2), -1000, 0, 1000, 1000, 5, 2)
    coarse = Grid("coarse", fine.projection, 0, 0, 2000, 2000, 2, 1)
    summed, outside = coarsened(sparse.csr_array(np.arange(1.0, 11)[None]), fine, coarse)
    assert summed.toarray().tolist() == [[2 + 3 + 7 + 8, 4 + 5 + 9 + 10]]
    assert outside.tolist() == [1 + 6]


@pytest.mark.parametrize(
    ("sizes", "folders", "times_read"),
    [
        ([36000, 9000, 12000], ["9km", "12km"], 1),
        ([10000, 5000], ["5km"], 1),
        ([12000, 7001], ["7.001km"], 2),
    ],
)
def test_each_grid_is_that_of_a_run_of_its_own(world, readings, sizes, folders, times_read):
    result = api.run(config_of(world, sizes))
    assert list(result.other_grids) == folders
    assert len(readings) == times_read
    notes = found(result, "layers-read-for-each-grid")
    assert [note.facts["readings"] for note in notes] == ([2] if times_read == 2 else [])
    assert result.ledger["off_grid"].sum() > 0 and "base" in set(result.gridded["case"])
    for size, ours in zip(sizes, [result, *result.other_grids.values()], strict=True):
        assert_same(ours, api.run(config_of(world, size)))


def test_the_sample_writes_the_papers_grid_and_shows_it(sample):
    top = sample.folder
    assert json.loads((top / "run.json").read_text())["other_grids"] == ["12km", "36km"]
    moles = []
    for folder, cell_m in ((top, 4000), (top / "12km", 12_000), (top / "36km", 36_000)):
        cells = pd.read_csv(folder / "gridded.csv").query("case == 'revised' and quantity == 'NOX'")
        assert cells["value"].sum() == approx(170_086, abs=2)  # Kinnee et al., Table 1
        assert json.loads((folder / "run.json").read_text())["grid"]["xcell"] == cell_m
        assert (folder / "links.csv").exists() == (folder / "report.html").exists() == (folder == top)
        with netCDF4.Dataset(folder / "cmaq" / "truck-lane_19960710.nc") as file:
            assert cell_m == file.XCELL
            assert file.GDNAM.strip() in (folder / "smoke" / "GRIDDESC").read_text()
            moles.append(file["NO"][:].sum(dtype=float))
    assert moles == approx([moles[0]] * 3, rel=1e-6)
    assert "NOx, population minus revised, 36 km cells" in (top / "report.html").read_text()


def test_a_grid_that_is_no_longer_asked_for_is_removed(tmp_path):
    world = World(tmp_path)
    assert world.command("--set", "grid.cell_size=[500,1000]") == 0
    assert (tmp_path / "out" / "1km").exists()
    assert world.command("--set", "grid.cell_size=500") == 0
    assert not (tmp_path / "out" / "1km").exists()  # or it would pass for this run's


@pytest.mark.parametrize(
    ("sizes", "message"),
    [
        ("4000,4000", "a size twice"),
        ("[4,12]", "For 4 km, write 4000"),
        ("[4000,108000]", "coarser than TOY"),
    ],
)
def test_a_bad_size_among_them_is_refused(world, sizes, message):
    with pytest.raises(InputError, match=message):
        api.check(config_of(world, sizes))


def test_evaluate_reads_the_layers_once_and_scores_as_each_size_alone(readings):
    study = ROOT / "tests" / "release" / "format_1" / "study" / "study.toml"
    config = api.load_config(study, ["cache.enabled=false"])
    together = api.evaluate(config, [2000, 1000, 500]).evaluation.scores
    assert len(readings) == 1
    alone = pd.concat([api.evaluate(config, [size]).evaluation.scores for size in (2000, 1000, 500)])
    pd.testing.assert_frame_equal(together, alone.reset_index(drop=True), atol=1e-9)
