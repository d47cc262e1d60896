"""The bundled sample holds what data/README.md says it holds."""

from functools import cache

import geopandas as gpd
import pandas as pd
import pytest
import shapely

from pipeline import api
from pipeline.config.load import load_config
from tests.conftest import ROOT
from tests.diagnosed import one_note, one_warning, warning_codes

DATA = ROOT / "data"
each_region = pytest.mark.parametrize("region", ["atlanta", "maricopa"])

# 1990 people and percent rural. Georgia's are from libpysal's table; Maricopa's percent is assumed.
PEOPLE = {
    "13057": (90_204, 57.8),
    "13063": (182_052, 4.4),
    "13067": (447_745, 5.8),
    "13077": (53_853, 76.1),
    "13089": (545_837, 2.5),
    "13097": (71_120, 26.7),
    "13113": (62_415, 53.9),
    "13117": (44_083, 93.7),
    "13121": (648_951, 4.2),
    "13135": (352_910, 13.6),
    "13151": (58_741, 76.0),
    "13223": (41_611, 93.7),
    "13247": (54_091, 59.2),
    "04013": (2_122_101, 4.0),
}


@cache
def layer(region, name):
    return gpd.read_file(DATA / region / f"{name}.geojson")


def settings(name):
    return load_config(ROOT / "config" / f"{name}.toml")


def test_sample_is_under_five_megabytes():
    assert sum(path.stat().st_size for path in DATA.rglob("*") if path.is_file()) < 5_000_000


@pytest.mark.parametrize("name", ["atlanta", "maricopa", "atlanta-census"])
def test_configs_say_that_they_are_samples(name):
    config = settings(name)
    assert config.notice.startswith("Sample ")
    assert config.output.dir == ROOT / "outputs" / name
    assert config.inventory.path[0].is_file()


def test_census_config_selects_the_sample_counties():
    assert settings("atlanta-census").counties.select == list(layer("atlanta", "counties")["GEOID"])


@pytest.mark.parametrize(
    ("region", "vmt", "nox"), [("atlanta", 47_401, 170_086), ("maricopa", 23_217, 73_285)]
)
def test_inventory_sums_to_the_papers_totals(region, vmt, nox):
    table = pd.read_csv(DATA / region / "inventory.csv")
    assert table.groupby("quantity")["value"].sum().to_dict() == {"VMT": vmt, "NOX": nox}


def test_counties_keep_their_1990_people():
    blocks = pd.concat([layer("atlanta", "blocks"), layer("maricopa", "blocks")])
    sums = blocks.groupby(blocks["GEOID"].str[:5])[["POP", "RURAL_POP"]].sum()
    assert {
        row.Index: (row.POP, round(100 * row.RURAL_POP / row.POP, 1)) for row in sums.itertuples()
    } == PEOPLE


@each_region
def test_blocks_are_urban_rural_mixed_and_empty(region):
    blocks = layer(region, "blocks")
    assert blocks["GEOID"].is_unique
    assert blocks["GEOID"].str.fullmatch(r"\d{15}").all()
    assert blocks["RURAL_POP"].between(0, blocks["POP"]).all()
    assert 0 < (blocks["POP"] == 0).mean() < 0.05
    rural_share = blocks["RURAL_POP"] / blocks["POP"]
    assert (rural_share.min(), rural_share.max()) == (0, 1)
    assert rural_share.between(0.1, 0.9).any()


@each_region
def test_blocks_tile_their_counties(region):
    blocks, counties = layer(region, "blocks"), layer(region, "counties").set_index("GEOID")
    assert blocks.is_valid.all()
    assert shapely.coverage_is_valid(blocks.geometry.to_numpy())
    joined = blocks.dissolve(blocks["GEOID"].str[:5].to_numpy(), method="coverage")
    assert joined.geom_equals(counties.geometry, align=True).all()
    assert shapely.get_num_interior_rings(counties.union_all()) == 0


@each_region
def test_roads_lie_in_the_counties_and_generated_ones_say_so(region):
    roads = layer(region, "roads")
    assert roads.within(layer(region, "counties").union_all()).all()
    assert set(zip(roads["CFCC"], roads["SOURCE"], strict=True)) == {
        ("A15", "OpenStreetMap"),
        ("A21", "OpenStreetMap"),
        ("A31", "generated"),
    }


@pytest.mark.parametrize(
    ("region", "route", "town"),
    [
        ("atlanta", "I-75", (-84.55, 33.95)),  # Marietta
        ("atlanta", "I-75", (-84.15, 33.45)),  # McDonough
        ("atlanta", "I-85", (-84.07, 34.05)),  # Suwanee
        ("atlanta", "I-85", (-84.80, 33.38)),  # Newnan
        ("atlanta", "I-20", (-84.75, 33.75)),  # Douglasville
        ("atlanta", "I-20", (-84.02, 33.67)),  # Conyers
        ("maricopa", "I-10", (-112.94, 33.49)),  # Tonopah
        ("maricopa", "I-17", (-112.14, 33.92)),  # New River
        ("maricopa", "I-8", (-112.72, 32.95)),  # Gila Bend
    ],
)
def test_interstates_pass_the_towns_on_their_routes(region, route, town):
    roads = layer(region, "roads")
    assert roads[roads["FULLNAME"] == route].union_all().distance(shapely.Point(town)) < 0.05  # degrees


def test_clockwise_links_circle_downtown_clockwise():
    links = layer("atlanta", "links")
    ring = shapely.line_merge(
        shapely.multilinestrings(links.geometry[links["direction"] == "cw"]), directed=True
    )
    assert ring.is_ring
    assert not shapely.is_ccw(ring)
    assert shapely.Polygon(ring).contains(shapely.Point(-84.39, 33.755))


def test_each_link_has_traffic_and_its_reverse():
    links = layer("atlanta", "links").set_index("link_id")
    opposite = links.loc[links["opposite_id"]]
    assert list(opposite["opposite_id"]) == list(links.index)
    assert links.geom_equals_exact(opposite.reverse(), 0, align=False).all()
    assert (links["peak_vph"] / links["lanes"]).between(400, 2000).all()


@each_region
def test_sample_allocates_on_a_grid_that_holds_it_with_no_warning_about_its_data(region, sample):
    result = sample.result if region == "atlanta" else api.run(ROOT / "config" / "maricopa.toml")
    # The paper's method puts all arterial travel on these freeways, and the run says so.
    if region == "atlanta":
        assert warning_codes(result) == ["links-below-inventory"]
        assert one_note(result, "moved-off-link-roads").share == pytest.approx(0.349, abs=5e-4)
    else:
        assert warning_codes(result) == ["impossible-daily-volume"]
        facts = one_warning(result, "impossible-daily-volume").facts
        assert (facts["counties"], facts["methods"]) == (["04013"], ["revised"])
    assert settings(region).notice in result.journal.labels
    assert shapely.box(*result.grid.bounds).contains(
        layer(region, "counties").to_crs(result.grid.crs).union_all()
    )


def test_scenarios_change_nox_and_jam_nothing(sample):
    scenarios = sample.result.links.scenarios
    assert list(scenarios["name"]) == ["truck-lane", "bus-lane", "counterflow"]
    assert (scenarios["jammed_links"] == 0).all()
    assert scenarios["NOX_change_pct"].abs().between(0.5, 25).all()
