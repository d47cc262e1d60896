import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import CRS, Geod

from pipeline import api
from pipeline.allocation.checks import report_volumes
from pipeline.census.county_bins import CountyBins
from pipeline.errors import InputError, Problems
from pipeline.inputs import read_inputs
from pipeline.journal import Journal
from pipeline.stages.score import truth_of
from pipeline.stages.weigh import weigh_counties
from tests import overlay
from tests.diagnosed import found, note_codes, one_note, one_warning
from tests.surrogates.worlds import FIPS, across, cell, checked, daily_vmt, maker_of, town
from tests.toy import PLANE, World, cells


def true_m(shapes):
    lines = gpd.GeoSeries(shapes, crs=PLANE).to_crs(CRS(PLANE).geodetic_crs)
    return np.array([Geod(ellps="GRS80").geometry_length(line) for line in lines])


MILES_A_YEAR = true_m([across(1)])[0] * 365 / 1609.344  # of one vehicle a day over one cell
URBAN, RURAL = "03817", "99999"


def counted(tmp_path, lines, start=town, **columns):
    world = start(tmp_path)
    usual = {"AADT": [100] * len(lines), "F_SYSTEM": [1] * len(lines), "URBAN_CODE": [URBAN] * len(lines)}
    world.layer("counts", lines, **{name: v for name, v in (usual | columns).items() if v is not None})
    world.config["allocation"] = {"methods": ["traffic"]}
    return world


def freeway(tmp_path, **columns):
    """Counts on the town's freeway, a line to a cell."""
    lines = [across(1, west, west + 1000) for west in (0, 1000, 2000, 3000)]
    return counted(tmp_path, lines, **{"AADT": [400, 300, 200, 100]} | columns)


def score(result, method, split="apart", fips="all", facility="all"):
    scores = result.evaluation.scores.set_index(["urban_rural", "method", "fips", "facility"]).sort_index()
    return scores.loc[split, method, fips, facility]


def test_traffic_weighs_each_type_by_its_own_counts_times_length(tmp_path):
    lines = [across(1, 0, 2000), across(2, 0, 500), across(3), across(4)]
    world = counted(
        tmp_path,
        lines,
        AADT=[100, 400, 7, 9],
        F_SYSTEM=[1, 1, 4, 1],
        URBAN_CODE=[URBAN, "99998", URBAN, RURAL],
    )
    world.inventory(
        (FIPS, "Urban Interstate", 40), (FIPS, "Urban Minor Arterial", 3), (FIPS, "Rural Interstate", 5)
    )
    expected = {(1, 1): 10, (2, 1): 10, (1, 2): 20, (1, 3): 3, (1, 4): 5}
    assert cells(world.run(), "traffic") == pytest.approx(expected)


@pytest.mark.parametrize("blank", [0, None])
def test_an_uncounted_road_takes_the_mean_of_its_class_by_length(tmp_path, blank):
    lines = [across(1, 0, 750), across(2, 0, 250), across(3), across(4)]
    world = counted(tmp_path, lines, World, AADT=[100, 500, blank, 9000], F_SYSTEM=[4, 4, 4, 1])
    world.inventory((FIPS, "Urban Minor Arterial", 400))
    result = world.run()
    assert cells(result, "traffic") == pytest.approx({(1, 1): 75, (1, 2): 125, (1, 3): 200})
    note = one_note(result, "roads-without-counts")
    assert (note.facts["lines"], note.facts["for_scores"], note.share) == (1, False, pytest.approx(1 / 3))
    assert (note.facts["miles"], note.facts["all_miles"]) == pytest.approx((1000 / 1609.344, 3000 / 1609.344))


def test_traffic_is_gap_filled_from_across_the_boundary_and_then_from_matched(tmp_path):
    world = counted(tmp_path, [across(2)])
    world.inventory((FIPS, "Rural Interstate", 2), (FIPS, "Urban Local", 3))
    result = world.run()
    assert cells(result, "traffic") == pytest.approx({(1, 2): 2, (1, 4): 3})
    assert [result.surrogates[code].filled_from[0] for code in (1301, 1312)] == [1307, 1209]


def test_all_of_a_countys_local_travel_on_one_counted_street_is_warned_of(tmp_path):
    world = counted(tmp_path, [across(2, 0, 1609.344)], F_SYSTEM=[7])
    journal = checked(report_volumes, maker_of(world), daily_vmt((FIPS, "Urban Local", 100_000)), "traffic")
    facts = one_warning(journal, "impossible-daily-volume").facts
    assert (facts["vehicles_per_day"], facts["road_miles"]) == pytest.approx((100_000, 1))
    assert facts["facilities"] == ["Urban Local"]


def test_counts_without_an_urban_code_follow_the_coverage(tmp_path):
    result = api.evaluate(freeway(tmp_path, URBAN_CODE=None).path, [1000])
    note = one_note(result, "counts-without-urban-code")
    assert (note.facts["lines"], note.facts["has_urban_boundary"], note.share) == (4, True, 1)
    inventory = result.inventory.set_index("facility")["value"]
    assert (inventory / MILES_A_YEAR).to_dict() == pytest.approx(
        {"Urban Interstate": 400, "Rural Interstate": 600}
    )


def test_a_line_in_two_files_counts_once(tmp_path):
    world = counted(tmp_path, [across(1), across(1).reverse(), across(2)], World)
    world.inventory((FIPS, "Urban Interstate", 2))
    assert cells(world.run(), "traffic") == pytest.approx({(1, 1): 1, (1, 2): 1})


@pytest.mark.parametrize(
    "columns, message",
    [
        ({"AADT": ["12,300"]}, "column 'AADT' is '12,300'. Write a plain number"),
        ({"AADT": [-9]}, "column 'AADT' is '-9'"),
        ({"AADT": [999_999]}, "column 'AADT' is '999999'"),
        ({"AADT": [0]}, "has both a class and a count in column 'AADT'"),
        ({"AADT": None, "ADT": [5]}, r"Set \[counts\] aadt to one of: .*ADT"),
        ({"F_SYSTEM": [14]}, "column 'F_SYSTEM' is '14'. That is not an F_SYSTEM class"),
        ({"F_SYSTEM": [0]}, "has both a class and a count"),
        ({"URBAN_CODE": [1]}, "column 'URBAN_CODE' is '1'. That is not U, R or an HPMS urban code"),
    ],
)
def test_bad_counts_are_refused_by_name(tmp_path, columns, message):
    with pytest.raises(InputError, match=f"counts.parquet.*{message}"):
        api.check(counted(tmp_path, [across(1)], World, **columns).path)


@pytest.mark.parametrize(
    "shape, message", [(shapely.Point(5, 5), "1 points, where .* takes lines"), (across(900), "overlaps")]
)
def test_count_stations_and_counts_from_elsewhere_are_refused(tmp_path, shape, message):
    with pytest.raises(InputError, match=message):
        api.evaluate(counted(tmp_path, [shape], World).path)


def test_scores_match_a_hand_calculation(tmp_path):
    world = freeway(tmp_path)
    world.config["allocation"]["xref"] = "gref.txt"
    (tmp_path / "gref.txt").write_text("0;0;100\n")
    result = api.evaluate(world.path)
    assert {"traffic-method-not-scored", "xref-not-scored", "local-roads-not-scored"} <= set(
        note_codes(result)
    )
    assert not found(result, "matched-fitted-here")
    assert set(result.evaluation.scores["method"]) == {"revised", "population", "mixed", "matched"}
    # Revised puts all 1,000 in the town's cell, which has 400. Pooled, each cell gets 250.
    assert score(result, "revised")["misplaced_share"] == pytest.approx(0.6)
    assert score(result, "revised", "pooled")["misplaced_share"] == pytest.approx(0.2)
    by_type = score(result, "revised", fips=FIPS, facility="Urban Interstate")
    assert by_type["misplaced_share"] == pytest.approx(0.6)
    assert score(result, "revised")["counted_vmt"] == pytest.approx(1000 * MILES_A_YEAR)
    r = np.corrcoef([400, 300, 200, 100] + [0] * 12, [1000] + [0] * 15)[0, 1]
    assert score(result, "revised")["correlation"] == pytest.approx(r)


def test_uncounted_roads_are_left_out_of_the_truth_and_counted(tmp_path):
    result = api.evaluate(freeway(tmp_path, AADT=[400, 0, 0, 100]).path)
    assert score(result, "revised")["misplaced_share"] == pytest.approx(0.2)
    note = one_note(result, "roads-without-counts")
    assert (note.facts["lines"], note.facts["for_scores"], note.share) == (2, True, pytest.approx(0.5))


def test_travel_off_the_grid_is_scored_as_one_more_cell(tmp_path):
    world = freeway(tmp_path)
    world.grid("2 33 45 -97 -97 40", "0 0 1000 1000 2 4")
    result = api.evaluate(world.path)
    assert score(result, "revised")["misplaced_share"] == pytest.approx((600 + 300 + 300) / 2000)
    assert one_warning(result, "counts-off-grid").share == pytest.approx(0.3)


def test_counts_wholly_off_the_grid_get_no_perfect_score(tmp_path):
    world = freeway(tmp_path)
    world.grid("2 33 45 -97 -97 40", "0 2000 1000 1000 4 2")
    with pytest.raises(InputError, match="all the counted roads lie off the grid"):
        api.evaluate(world.path)


def test_scores_without_roads_come_with_a_warning(tmp_path):
    world = freeway(tmp_path)
    del world.config["roads"]
    assert one_warning(api.evaluate(world.path), "roads-or-population-missing").facts["tables"] == ["roads"]


def test_a_county_with_no_counts_is_warned_of(tmp_path):
    world = freeway(tmp_path)
    world.counties({FIPS: shapely.box(0, 0, 4000, 2000), "01003": shapely.box(0, 2000, 4000, 4000)})
    assert one_warning(world.run(), "counties-without-counts").facts["counties"] == ["01003"]


def test_one_cell_has_no_correlation_and_classed_roads_bring_in_facility(tmp_path, capsys):
    world = counted(tmp_path, [across(1)])
    world.counties({FIPS: cell(1, 1)})
    world.blocks([cell(1, 1)], [10])
    world.roads([across(1)], [1], field="F_SYSTEM")
    assert world.command(name="evaluate") == 0
    scores = world.table("evaluation/scores.csv")
    assert "facility" in set(scores["method"])
    assert scores["correlation"].isna().all() and scores["misplaced_share"].max() < 1e-12
    assert "nan" not in capsys.readouterr().out


def test_evaluate_and_run_keep_each_others_files(tmp_path, capsys, blank_maps):
    world = freeway(tmp_path)
    world.inventory((FIPS, "Urban Interstate", 1))
    world.config["notice"] = "Made-up counts"
    assert world.command() == 0
    options = ["--cell-size", "1000", "--cell-size", "500", "--set", 'output.formats=["report"]']
    assert world.command(*options, name="evaluate") == 0
    assert "60.0%" in capsys.readouterr().out
    assert world.table("gridded.csv")["value"].sum() == pytest.approx(1)
    assert world.command() == 0
    folder = tmp_path / "out" / "evaluation"
    assert set(world.table("evaluation/scores.csv")["cell_size"]) == {1000, 500}
    page = (folder / "report.html").read_text()
    assert "60.0%" in page and "Made-up counts" in page and page.count("Map: Error of matched") == 2
    assert (folder / "maps" / "error_revised_500.png").exists()
    recorded = json.loads((folder / "run.json").read_text())["diagnostics"]
    assert "traffic-method-not-scored" in [each["code"] for each in recorded]


@pytest.mark.parametrize(
    "options, message",
    [(["--cell-size", "4"], "--cell-size = 4 is in metres"), (["--cell-size", "9000"], "cannot be coarser")],
)
def test_a_bad_cell_size_is_refused(tmp_path, capsys, options, message):
    assert freeway(tmp_path).command(*options, name="evaluate") == 2
    assert message in capsys.readouterr().err


def test_evaluate_without_counts_says_what_to_add(tmp_path, capsys):
    assert town(tmp_path).command(name="evaluate") == 2
    assert "Add a [counts] table" in capsys.readouterr().err


@pytest.fixture(scope="module")
def atlanta(shared):
    settings = [
        f"counts.path='{shared}/data/atlanta/functional-class/*.geojson'",
        "counts.aadt='2012AvAADT'",
        "counts.where=\"RCLINK NOT LIKE '___6%'\"",
    ]
    return api.evaluate(api.load_config(shared / "cases" / "atlanta-tiger.toml", settings), [4000, 1000])


def misplaced(result):
    return result.evaluation.overall.set_index(["method", "urban_rural", "cell_size"])["misplaced_share"]


def test_atlanta_scores_agree_with_those_of_a_plain_overlay(atlanta):
    """The overlay's were measured apart from this package, to a tenth of a point."""
    expected = {
        ("revised", "apart", 4000): 0.284,
        ("revised", "pooled", 4000): 0.210,
        ("revised", "pooled", 1000): 0.309,
        ("population", "apart", 4000): 0.215,
        ("population", "pooled", 4000): 0.129,
        ("population", "pooled", 1000): 0.240,
    }
    assert misplaced(atlanta)[list(expected)].tolist() == pytest.approx(list(expected.values()), abs=0.0015)


def test_matched_misplaces_under_10_percent_at_4_km_and_under_18_at_1_km(atlanta):
    assert misplaced(atlanta)["matched", "apart", 4000] < 0.10
    assert misplaced(atlanta)["matched", "apart", 1000] < 0.18
    assert one_note(atlanta, "matched-fitted-here").facts["counties"] == ["13063", "13089", "13097", "13151"]


def most_behind(result):
    """Over the facility types at 4 km, the most that matched misplaces beyond the better of the paper's two."""
    shares = result.evaluation.by("facility", 4000).pivot_table("misplaced_share", "facility", "method")
    return (shares["matched"] - shares[["revised", "population"]].min(axis=1)).max()


def test_no_facility_type_in_atlanta_is_much_worse_under_matched(atlanta):
    assert most_behind(atlanta) < 0.02


def test_montana_by_tiger_and_by_its_own_classed_roads(shared):
    case = shared / "cases" / "montana.toml"
    result = api.evaluate(case, [4000])
    assert misplaced(result)["matched", "apart", 4000] < 0.17 and most_behind(result) < 0.02
    assert result.inventory["value"].sum() == pytest.approx(10_121.24e6)  # by geopandas' clip and pyproj
    classed = [f"roads.path='{shared}/data/states/montana/counts.parquet'"]
    shares = misplaced(api.evaluate(api.load_config(case, classed), [4000]))
    assert shares["matched", "apart", 4000] < shares["facility", "apart", 4000]


@pytest.mark.parametrize(
    "name, miles",
    [*((n, 10.44) for n in ("one", "directions", "ramp", "textclass", "proposed")), ("carriageways", 10.41)],
)
def test_counted_miles_are_true_miles_and_count_once(shared, name, miles):
    """0.2 degrees of longitude on the ellipsoid, at 41.1 north or, for the carriageways, 41.3."""
    config = api.load_config(shared / "faults/placement/counts/c.toml", [f"counts.path={name}.geojson"])
    journal, problems = Journal(), Problems()
    inputs = read_inputs(config, journal, problems)
    problems.raise_any()
    bins = CountyBins(inputs.grid, inputs.counties, journal)
    raw = weigh_counties(config.surrogate_layers, config.cache, inputs.plan.wanted([]), bins, None)
    counted_vmt = truth_of(inputs.counts, raw, journal).inventory["value"].sum()
    assert counted_vmt / (2000 * 365) == pytest.approx(miles, abs=0.005)


def test_a_run_with_counts_scores_its_own_methods_on_each_grid(tmp_path, capsys, blank_maps):
    world = freeway(tmp_path)
    world.inventory((FIPS, "Off-Network", 1))  # which needs none of the surrogates that the counts do
    world.config["allocation"]["methods"] = ["revised", "matched"]
    world.config["grid"]["cell_size"] = [500, 1000]
    world.config["output"]["formats"] = ["csv", "report"]
    assert world.command() == 0
    assert "revised: 60.0%" in capsys.readouterr().out
    page = (tmp_path / "out" / "report.html").read_text()
    assert "Scores against traffic counts" in page and "60.0%" in page and 'id="ledger"' in page
    expected = api.evaluate(world.path, [500, 1000]).evaluation.scores
    expected = expected.query("urban_rural == 'apart' and method in ('revised', 'matched')")
    assert world.table("scores.csv")["misplaced_share"].tolist() == pytest.approx(
        expected["misplaced_share"].tolist()
    )


def test_traffic_is_not_scored_and_counts_that_cannot_be_used_do_not_stop_a_run(tmp_path):
    assert freeway(tmp_path).run().evaluation is None
    world = freeway(tmp_path, AADT=[-9] * 4)
    world.config["allocation"]["methods"] = ["revised"]
    assert "column 'AADT' is '-9'" in one_warning(world.run(), "run-not-scored").facts["problems"][0]


def test_atlantas_truth_and_score_match_a_geopandas_overlay(atlanta, shared):
    files = sorted((shared / "data" / "atlanta" / "functional-class").glob("*.geojson"))
    roads = pd.concat(map(gpd.read_file, files), ignore_index=True)
    roads = overlay.projected(roads[(roads["RCLINK"].str[3] != "6") & (roads["2012AvAADT"] > 0)])
    region = shapely.union_all(atlanta.counties.geometry)
    roads["stretch"] = true_m(roads.geometry.to_numpy()) / roads.length.to_numpy()
    roads = roads.clip(region, keep_geom_type=True)
    grid, table = atlanta.evaluation.grids[0], atlanta.evaluation.cells
    table = table[(table["cell_size"] == 4000) & (table["method"] == "matched")]
    x, y = grid.xorig + 4000 * table["col"], grid.yorig + 4000 * table["row"]
    boxes = gpd.GeoDataFrame(
        {"cell": table.index},
        geometry=shapely.box(*(v.to_numpy() for v in (x - 4000, y - 4000, x, y))),
        crs=PLANE,
    )
    pieces = gpd.overlay(roads, boxes, keep_geom_type=True)
    miles = (
        (pieces.length * pieces["stretch"] * pieces["2012AvAADT"] * 365 / 1609.344)
        .groupby(pieces["cell"])
        .sum()
    )
    miles = miles.reindex(table.index, fill_value=0)
    # A plain overlay does not halve a road that runs along the outer county line.
    inner = boxes.within(region).to_numpy()
    assert inner.sum() > 50
    assert table["counted_vmt"][inner].tolist() == pytest.approx(miles[inner].tolist(), rel=1e-6)
    share = (table["allocated_vmt"] - miles).abs().sum() / 2 / miles.sum()
    assert misplaced(atlanta)["matched", "apart", 4000] == pytest.approx(share, abs=1e-4)


@pytest.mark.parametrize(
    "second, columns, expected",
    [
        (across(1), {"AADT": [300, 100]}, {"overlapping-counts-added": 0.25}),
        (across(1), {"AADT": [300, 0]}, {}),
        (across(1), {"AADT": [300, 100], "DIR": ["E", "W"]}, {}),
        (across(1).segmentize(100), {}, {"count-carriageways-counted-twice": 0.5}),
        (across(1).segmentize(100), {"DIR": ["E", "W"]}, {}),
    ],
)
def test_a_road_that_is_listed_twice_is_not_doubled_in_silence(tmp_path, second, columns, expected):
    world = counted(tmp_path, [across(1), second], World, **columns)
    journal, problems = Journal(), Problems()
    read_inputs(api.load_config(world.path), journal, problems)
    problems.raise_any()
    assert {each.code: each.share for each in journal.open_warnings} == pytest.approx(expected)
