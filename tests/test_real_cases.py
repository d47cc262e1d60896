"""The configs for real data, against reference files, the paper's tables and plain overlays."""

from functools import cache

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx

from pipeline import api
from pipeline.files.paths import expand
from tests import overlay
from tests.conftest import run_command
from tests.toy import World, total

KEY = ["code", "fips", "col", "row"]


@pytest.fixture(scope="module")
def case(shared, tmp_path_factory):
    """The result of each case, run once from the command line. Its files are in its config's [output] dir."""
    return cache(
        lambda name: run_command(shared / "cases" / f"{name}.toml", tmp_path_factory.mktemp(name)).result
    )


def own_fractions(result, codes):
    table = result.surrogate_table.astype({"fips": str})
    return table[table["code"].isin(codes) & table["filled_from"].isna()].set_index(KEY)["fraction"]


def largest_gap_by_county(ours, theirs):
    return ours.sub(theirs, fill_value=0).abs().groupby("fips").max()


@pytest.mark.parametrize("name", ["atlanta-13", "atlanta-tiger", "maricopa", "tennessee", "dc-cfcc"])
def test_runs_as_written(case, name):
    folder = case(name).config.output.dir
    for file in ("surrogates.csv", f"{name}.gpkg", f"{name}.nc", f"{name}.qgz", "report.html", "run.json"):
        assert (folder / file).stat().st_size
    sums = pd.read_csv(folder / "surrogates.csv").groupby(["code", "fips"])["fraction"].sum()
    assert sums.max() <= 1 + 1e-9
    assert name == "tennessee" or sums.min() >= 1 - 1e-9  # only Tennessee runs off its grid


@pytest.mark.parametrize(
    ("code", "file", "allowed", "at_most"),
    [
        (210, "USA_210_NOFILL.txt", 0, 1e-6),
        (3, "srg_M08_NASH.txt", 2, 1e-4),
        (4, "srg_M08_NASH.txt", 0, 1e-6),
    ],
)
def test_tennessee_matches_srgcreate(case, shared, code, file, allowed, at_most):
    folder = shared / "data" / "tennessee"
    table = pd.read_csv(folder / file, sep=r"\s+", comment="#", header=None, usecols=range(5), dtype={1: str})
    theirs = table[table[0] == code].set_axis([*KEY, "fraction"], axis=1).set_index(KEY)["fraction"]
    gaps = largest_gap_by_county(own_fractions(case("tennessee"), [code]), theirs)
    apart = set(gaps.index[gaps > 1e-6])
    counties = gpd.read_file(folder / "cnty_tn.shp")
    assert len(theirs) > 20
    assert len(apart) <= allowed
    assert apart <= set(counties["FIPS_CODE"][~counties.is_valid])
    assert gaps.max() <= at_most


@pytest.mark.parametrize(("name", "people"), [("atlanta-13", 3_698_679), ("maricopa", 3_072_149)])
def test_known_populations(case, name, people):
    result = case(name)
    assert result.surrogates[100].weights.on_grid.sum() == approx(people, rel=1e-12)
    assert sum(total(result, code, f) for code in (120, 130) for f in result.counties.fips) == approx(
        people, rel=1e-12
    )


@pytest.mark.parametrize(
    ("file", "primary_km", "secondary_km"),
    [
        ("atlanta/tiger2023/tl_2023_13063_roads.shp", 84, 172),
        ("atlanta/tiger2023/tl_2023_13089_roads.shp", 215, 219),
        ("maricopa/tl_2021_04_prisecroads.shp", 4496, 8959),
    ],
)
def test_known_lengths_with_repeats_removed(shared, tmp_path, file, primary_km, secondary_km):
    world, path = World(tmp_path), shared / "data" / file
    around = shapely.box(*gpd.read_file(path).total_bounds).buffer(0.1, join_style="mitre")
    world.counties({"01001": around}, "EPSG:4269")
    world.config |= {"grid": {"name": "36US1"}, "roads": {"path": str(path)}}
    world.layer("urban", [around], "EPSG:4269")
    roads = world.run().roads.to_crs("EPSG:4269")
    geod = roads.crs.get_geod()
    km = roads.geometry.map(geod.geometry_length).groupby(roads["road_class"]).sum() / 1000
    assert km.round().to_dict() == {"primary": primary_km, "secondary": secondary_km}


# Kinnee et al., Tables 5-8: VMT in millions, then tons of NOx.
POPULATION, REVISED = (211, 201, 130, 120), (210, 200, 230, 220, 130, 120)
PAPER = {
    "atlanta-13": {
        ("population", "VMT"): (2430, 13546, 7372, 24054),
        ("revised", "VMT"): (6101, 27575, 2375, 3502, 1327, 6523),
        ("population", "NOX"): (15675, 51366, 32692, 70351),
        ("revised", "NOX"): (33243, 92397, 9720, 10243, 5405, 19077),
    },
    "maricopa": {
        ("population", "VMT"): (975, 5214, 1520, 15507),
        ("revised", "VMT"): (1669, 16195, 548, 2283, 278, 2243),
        ("population", "NOX"): (5929, 18622, 6432, 42301),
        ("revised", "NOX"): (9176, 48575, 2116, 6229, 1070, 6120),
    },
}


@pytest.mark.parametrize(
    ("name", "vmt", "nox"), [("atlanta-13", 47_401e6, 170_086), ("maricopa", 23_217e6, 73_285)]
)
def test_the_papers_tables_and_totals(case, name, vmt, nox):
    result = case(name)
    sources = {each.name: each.sources for each in result.cases}
    for (method, quantity), printed in PAPER[name].items():
        rows = sources[method][sources[method]["quantity"] == quantity]
        sums = rows.groupby("code")["value"].sum() / (1e6 if quantity == "VMT" else 1)
        codes = REVISED if method == "revised" else POPULATION
        assert sums.round(6).to_dict() == approx(dict(zip(codes, printed, strict=True)), abs=2)
    gridded = result.gridded.groupby(["case", "quantity"], observed=True)["value"].sum()
    for method in sources:
        assert gridded[method].to_dict() == approx({"VMT": vmt, "NOX": nox}, rel=1e-9)


@pytest.mark.parametrize("name", ["atlanta-13", "atlanta-tiger", "maricopa"])
def test_six_surrogates_equal_a_plain_overlay(shared, tmp_path, name):
    config = api.load_config(shared / "cases" / f"{name}.toml", ["grid.cell_size=4000"])
    chosen = config.counties.select
    counties = gpd.read_file(config.counties.path[0]).rename(columns={"GEOID10": "fips"})
    counties = overlay.projected(counties[counties["fips"].isin(chosen)])
    blocks = gpd.read_file(config.population.path[0]).rename(columns={"FIPS": "fips", "POP2000": "people"})
    blocks = overlay.projected(blocks[blocks["fips"].isin(chosen)])
    urban = overlay.projected(gpd.read_file(config.urban.path[0]))
    raw = pd.concat(gpd.read_file(path) for path in expand(config.roads.path, ""))
    ranks = {"S1100": 1, "S1200": 2, 1: 1, 2: 1, 3: 1, 4: 1, 5: 2, 6: 2}
    raw["rank"] = raw[config.roads.class_field or "MTFCC"].map(ranks)
    raw = raw[raw["rank"].notna()]
    raw = raw.iloc[
        np.unique(raw.to_crs(counties.crs).sindex.query(counties.geometry, predicate="intersects")[1])
    ]

    # An overlay has no rule for a road along a boundary, so those stretches are taken from both sides' input.
    roads = overlay.projected(overlay.stretches(raw))
    clear = ~overlay.along(roads.geometry.to_numpy(), [*counties.geometry, *urban.geometry])
    assert 0.9 < clear.mean() < 1
    twice = pd.concat([roads[clear], roads[clear][::3].reverse().to_frame("geometry").assign(rank=2)])
    twice.assign(MTFCC=twice["rank"].map({1: "S1100", 2: "S1200"})).to_parquet(tmp_path / "roads.parquet")
    changes = [
        "grid.cell_size=4000",
        f"roads.path='{tmp_path / 'roads.parquet'}'",
        "roads.class_field='MTFCC'",
    ]
    result = api.run(api.load_config(shared / "cases" / f"{name}.toml", changes))

    expected = overlay.six_surrogates(counties, overlay.merged(roads[clear]), blocks, urban, result.grid)
    assert set(expected.index.get_level_values("code")) == set(REVISED)
    assert largest_gap_by_county(own_fractions(result, REVISED), expected).max() < 1e-6


@cache
def outline(path):
    return gpd.read_file(path).union_all()


def guernsey(shared, tmp_path):
    folder, world = shared / "data" / "guernsey", World(tmp_path)
    blocks = str(folder / "tl_2010_39059_tabblock10.shp")
    world.config["grid"] = {"name": "12US1", "cell_size": 1000}
    world.counties({"39059": outline(blocks)}, "EPSG:4269")
    world.config["population"] = {"path": blocks, "table": str(folder / "guernsey_P1.csv")}
    return world


def test_guernseys_blank_urban_flag_is_refused_by_name(shared, tmp_path, capsys):
    assert guernsey(shared, tmp_path).command() == 2
    assert "the urban flag 'UR10' is blank throughout. Give another urban source" in capsys.readouterr().err


def test_guernseys_blocks_join_to_their_table(shared, tmp_path):
    world = guernsey(shared, tmp_path)
    world.layer("urban", [shapely.box(-81.63, 40.0, -81.55, 40.06)], "EPSG:4269")
    result = world.run()
    assert result.surrogates[100].weights.on_grid.sum() == approx(40_087, rel=1e-12)
    assert not result.journal.warnings


def test_population_points_from_a_csv(shared):
    points = shared / "data" / "census" / "bg_popcenters_2020_ga_az_dc.csv"
    changes = [f"population.path='{points}'", "population.value='POPULATION'"]
    result = api.run(api.load_config(shared / "cases" / "maricopa.toml", changes))
    assert result.surrogates[100].weights.on_grid.sum() == 4_420_568  # the county's 2020 census count
