"""The `matched` method. Expected weights are worked by hand from its tables."""

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from pytest import approx

from pipeline import api, tables
from tests.diagnosed import found, one_warning, warning_codes
from tests.surrogates.worlds import FIPS, across, cell, maker_of, town
from tests.toy import PLANE, World, amounts, cells, line

FACTORS = (
    tables.load("matched_factors.csv", index_col="term").drop(columns="meaning").fillna(0).rename(columns=int)
)
URBAN = tables.load("matched_urban.csv", index_col="term")["with_coverage"]
EDGES = "population-ends-at-county-edge"


def matched(tmp_path, size=4):
    world = World(tmp_path, size, size)
    world.config["allocation"] = {"methods": ["matched"]}
    return world


def against_first(result, code):
    """A surrogate's weight in each row, as a multiple of the first that has any."""
    by_row = pd.Series(amounts(result, code)).groupby(level=1).sum()
    return (by_row / by_row.iloc[0]).to_dict()


def stubs(count):
    """Roads that lead nowhere, so that no trip is on them."""
    return [across(row, 1200, 1800) for row in range(2, 2 + count)]


@pytest.mark.parametrize(
    "columns, layers",
    [
        (
            {
                "MTFCC": ["S1100", "S1100", "S1630", "S1200", "S1200", "S1200"],
                "FULLNAME": [
                    "I- 90",
                    "State Rte 410",
                    None,
                    "US Hwy 2 W",
                    "US Hwy 2 Bus",
                    "US Hwy 2 Frontage Rd",
                ],
            },
            "interstate freeway ramp us_route highway highway",
        ),
        (
            {"MTFCC": ["S1100", "S1100", "S1200", "S1200"], "RTTYP": list("ISUM")},
            "interstate freeway us_route highway",
        ),
        ({"MTFCC": ["S1100", "S1630", "S1200"]}, "unnamed ramp highway"),
        ({"CFCC": ["A15", "A63", "A21", "A31"]}, "unnamed ramp us_route highway"),
        ({"F_SYSTEM": [1, 2, 3, 4, 5, 6, 7]}, "f1 f2 f3 f4 f5 f6 f7"),
    ],
)
def test_each_kind_of_road_takes_its_layers_factor(tmp_path, columns, layers):
    world, layers = matched(tmp_path, 10), layers.split()
    world.layer("roads", stubs(len(layers)), **columns)
    world.config["allocation"]["split_freeways"] = True
    result = world.run()
    for code in FACTORS:
        factors = pd.Series(FACTORS[code][layers].to_numpy(), range(2, 2 + len(layers))).loc[lambda f: f > 0]
        if len(factors):
            assert against_first(result, code) == approx((factors / factors.iloc[0]).to_dict()), code


def test_a_stretch_with_several_names_is_its_highest_route_once(tmp_path):
    world, (first, second) = matched(tmp_path), stubs(2)
    world.layer(
        "roads",
        [first, second, second.reverse()],
        MTFCC=["S1200"] * 3,
        FULLNAME=["Elm St", "Main St", "US Hwy 2"],
    )
    assert against_first(world.run(), 1204) == approx({2: 1, 3: FACTORS[1204]["us_route"]})


def test_people_weigh_by_the_densities_around_them_and_their_odds_of_being_urban(tmp_path):
    world = matched(tmp_path, 12)
    homes, people = np.array([[1500.0, 1500], [5500, 1500], [-20_500, 9500]]), np.array([9000, 700, 50_000])
    world.blocks(shapely.points(homes + 100), people)  # the last is a neighbour's
    world.layer("urban", [shapely.box(-5000, -5000, 3875, 9000)])
    apart_km = (
        np.hypot(*(homes[:2, None] + 250 - homes).T) / 1000
    )  # each is described at its 500 m square's middle
    near, far = (
        (people @ (np.exp(-((apart_km / km) ** 2) / 2) * (apart_km < 2 * km)) / (2 * np.pi * km**2) + least)
        / (50 + least)
        for km, least in ((3, 3), (25, 0.5))
    )
    outside_km = np.array([0, np.hypot(5.75 - 3.875, 0.125)])
    odds = np.exp(URBAN["constant"] + URBAN["inside"] * np.array([1, 0]) + URBAN["outside_km"] * outside_km)
    odds *= near ** URBAN["near"] * far ** URBAN["far"]
    result = world.run()
    for code, side in ((1205, odds), (1208, 1), (1209, odds), (1210, 1), (1213, 1 + odds)):
        f = FACTORS[code]
        expected = (
            people[:2]
            * f["people"]
            * near ** (f["near"] + f["people_near"])
            * far ** f["far"]
            * side
            / (1 + odds)
        )
        assert list(amounts(result, code).values()) == approx(expected, rel=1e-5), code


def test_a_road_through_the_county_carries_the_trips_between_its_ends(tmp_path):
    world = matched(tmp_path, 20)
    world.roads([line((0, 3300), (19_999, 3300)), line((5000, 9300), (15_000, 9300))], "S1200")
    # Each end stands for 500 people, and they are 19 km apart at 1.1 times a usual highway's slowness.
    pull = 500 * np.exp(-19 * 1.1 / 60)
    trips = 2 * 500 * pull / (500 + pull + 1000)
    weights = amounts(world.run(), 1204)
    assert weights[10, 4] / weights[10, 10] == approx((1 + trips / 200) ** FACTORS[1204]["flow"], rel=1e-6)


def city(tmp_path):
    """Two counties of 30 km, a city in the west one's east end, and roads that run through both."""
    world = World(tmp_path, 60, 30)
    world.counties({FIPS: shapely.box(0, 0, 30_000, 30_000), "01003": shapely.box(30_000, 0, 60_000, 30_000)})
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(0, 60_000, 1000), np.arange(0, 30_000, 1000)))
    people = 5 + 2000 * np.exp(-((np.hypot(x - 27_000, y - 14_000) / 4000) ** 2))
    world.blocks(
        shapely.box(x, y, x + 1000, y + 1000),
        people.round(),
        COUNTYFP=np.where(x < 30_000, "001", "003"),
        STATEFP="01",
    )
    world.layer("urban", [shapely.Point(27_500, 14_500).buffer(6000)])
    roads = [
        line((0, 12_300), (60_000, 16_700)),
        line((26_700, 0), (25_100, 30_000)),
        line((0, 25_400), (60_000, 9_200)),
    ]
    world.roads(roads, ["S1100", "S1200", "S1200"])
    world.config["allocation"] = {"methods": ["matched"]}
    return world


def placed(result, size_m=1000):
    """The west county's fractions, by code and by square of the grid's plane."""
    rows, grid = result.surrogate_table.query("code > 1200 and fips == @FIPS"), result.grid
    x, y = grid.xorig + (rows["col"] - 0.5) * grid.xcell, grid.yorig + (rows["row"] - 0.5) * grid.ycell
    return rows["fraction"].groupby([rows["code"], x.rename("x") // size_m, y.rename("y") // size_m]).sum()


@pytest.fixture(scope="module")
def city_run(tmp_path_factory):
    return city(tmp_path_factory.mktemp("city")).run()


def test_fractions_follow_neither_the_grid_nor_the_runs_other_counties(tmp_path, city_run):
    world = city(tmp_path)
    whole = placed(city_run)
    world.config["counties"]["select"] = [FIPS]
    world.grid("2 33 45 -97 -97 40", "13000 -7000 250 250 48 160")  # which cuts the county
    part = placed(world.run())
    assert part.to_dict() == approx(whole.loc[:, 13:24].to_dict(), rel=1e-9)


def test_the_neighbours_people_count_and_a_file_without_them_is_warned_of(tmp_path):
    world = city(tmp_path)
    world.counties({FIPS: shapely.box(16_000, 14_000, 18_000, 16_000)})
    world.config["population"]["county"] = False
    result = world.run()
    assert EDGES not in warning_codes(result)
    world.config["population"]["where"] = "ST_MaxX(geom) <= 18000"
    cut_short = world.run()
    warning = one_warning(cut_short, EDGES)
    assert (warning.facts["counties"], warning.share, warning.quantity) == ([FIPS], approx(1), "population")
    assert sum(amounts(cut_short, 1209).values()) < sum(amounts(result, 1209).values()) / 2


def test_a_raster_of_the_same_people_gives_the_same_fractions(tmp_path):
    world = city(tmp_path)
    x, y = np.meshgrid(np.arange(18_000, 36_000, 250), np.arange(19_750, 9_750, -250))
    people = np.random.default_rng(0).uniform(0, 100, x.shape)
    world.blocks(shapely.box(x, y, x + 250, y + 250).ravel(), people.ravel())
    blocks = placed(world.run())
    shape = {"count": 1, "height": 40, "width": 72, "dtype": "float64", "crs": PLANE}
    corner = rasterio.Affine(250, 0, 18_000, 0, -250, 20_000)
    with rasterio.open(tmp_path / "people.tif", "w", transform=corner, **shape) as file:
        file.write(people, 1)
    world.config["population"] = {"path": "people.tif", "pixels": "counts"}
    assert placed(world.run()).to_dict() == approx(blocks.to_dict())


def test_a_lat_lon_grid_gives_much_the_same_weights(tmp_path):
    world = city(tmp_path)
    world.config["allocation"]["split_freeways"] = True
    plane = maker_of(world)
    world.grid("1 0 0 0 0 0", "-97.1 39.9 0.01 0.01 100 50")
    degrees = maker_of(world)
    for code in FACTORS:
        assert degrees[code].weights.total[0] == approx(plane[code].weights.total[0], rel=0.1), code


def test_urban_travel_stays_by_the_city_and_rural_travel_out_of_it(city_run):
    shares = placed(city_run).groupby(["code", "x"]).sum()
    assert shares[1201].loc[19:].sum() > 0.95  # the coverage starts at 21.5 km
    assert shares[1202].loc[:20].sum() > 0.7


def test_without_an_urban_coverage_the_people_show_the_city(tmp_path):
    world = city(tmp_path)
    del world.config["urban"]
    result = world.run()
    assert placed(result)[1201].loc[20:].sum() > 0.9 and not result.surrogates[1201].filled_from.any()


def test_fractions_do_not_follow_the_inventory(shared):
    first, second = (api.run(shared / f"faults/placement/matched-{tons}/c.toml") for tons in (80, 160))
    assert first.surrogate_table.equals(second.surrogate_table)
    added = pd.Series(cells(second, "matched")).sub(pd.Series(cells(first, "matched")))
    in_city = list(amounts(first, 201, first.counties.fips[0]))
    assert added.sum() == approx(80) and added[in_city].sum() > 64


def test_a_sliver_of_rural_road_does_not_take_the_rural_travel(tmp_path):
    world = town(tmp_path, east=3995)
    world.inventory((FIPS, "Rural Interstate", 100))
    world.config["allocation"] = {"methods": ["revised", "matched"]}
    result = world.run()
    assert cells(result, "revised") == approx({(4, 1): 100})
    assert max(cells(result, "matched").values()) < 30


def test_rural_travel_in_a_county_that_is_all_city_is_not_heaped_on_its_edge(tmp_path):
    world = matched(tmp_path, 20)
    world.roads([across(1, 0, 20_000)])
    world.blocks([shapely.box(west, -5000, west + 10_000, 5000) for west in (0, 10_000)], [2e6, 2e5], "UU")
    assert maker_of(world)[1202].fractions.max() < 2 / 20


def test_a_county_with_no_freeway_is_gap_filled_and_says_so(tmp_path):
    world = town(tmp_path)
    world.roads([across(2)], "S1200")
    world.inventory((FIPS, "Urban Interstate", 7))
    result = world.run()
    assert set(cells(result, "matched")) == {(1, 2), (1, 4)}  # the highway and the people
    assert result.surrogates[1201].filled_from.tolist() == [1203]
    assert one_warning(result, "gap-filled-surrogates").facts["codes"] == [1201]


def test_with_no_freeway_the_citys_freeway_travel_stays_in_the_city(tmp_path):
    world = city(tmp_path)
    world.roads([line((0, 14_300), (60_000, 14_700))], "S1200")
    shares = placed(world.run())
    assert shares[1201].loc[19:].sum() > 0.9 and shares[1202].loc[:20].sum() > 0.7  # it starts at 21.5 km


@pytest.mark.parametrize(
    "west, name, is_freeway", [(9000, "Blizzard Dr", False), (9000, "I- 80", True), (0, "Ohio Tpke", True)]
)
def test_a_street_miscoded_as_a_freeway_does_not_get_the_freeway_travel(tmp_path, west, name, is_freeway):
    world = matched(tmp_path, 20)
    roads = [across(5, west, west + 800), across(12, 0, 20_000)]
    world.layer("roads", roads, MTFCC=["S1100", "S1200"], FULLNAME=[name, "US Hwy 95"])
    world.inventory((FIPS, "Rural Interstate", 7))
    assert {row for _, row in cells(world.run(), "matched")} == {5 if is_freeway else 12}


@pytest.mark.parametrize("table", ["roads", "population"])
def test_a_run_without_one_of_the_two_layers_is_warned_of(tmp_path, city_run, table):
    assert not found(city_run, "roads-or-population-missing")
    world = town(tmp_path)
    del world.config[table]
    assert one_warning(world.run(), "roads-or-population-missing").facts["tables"] == [table]


def test_a_county_with_no_road_and_nobody_falls_back_on_its_area(tmp_path):
    world = town(tmp_path)
    world.counties({FIPS: shapely.box(0, 0, 4000, 4000), "01003": cell(200, 200)})
    surrogates = maker_of(world)
    assert {surrogates[code].filled_from[1] for code in range(1201, 1214)} == {340}
    world.config["allocation"]["split_freeways"] = True
    surrogates = maker_of(world)
    assert {surrogates[code].filled_from[1] for code in FACTORS} == {340}


def test_the_other_surrogates_and_the_map_of_roads_are_the_same_beside_matched(tmp_path, city_run):
    world, beside = city(tmp_path), city_run
    world.config["allocation"] = {"methods": ["revised"]}
    alone = world.run()
    pd.testing.assert_frame_equal(
        beside.surrogate_table.query("code < 1200"), alone.surrogate_table, rtol=1e-9
    )
    assert beside.roads.length.tolist() == approx(alone.roads.length.tolist())


def test_smoke_gets_matched_as_surrogate_files_and_a_cross_reference_under_the_users_codes(tmp_path):
    world = town(tmp_path)
    world.inventory((FIPS, "Urban Interstate", 80), (FIPS, "Rural Interstate", 20))
    expected = list(maker_of(world)[1201].fractions.data)
    world.config["allocation"]["codes"] = {"1201": 701}
    world.config["output"]["formats"] = ["smoke"]
    assert world.command() == 0
    folder = tmp_path / "out" / "smoke"
    xref = pd.read_csv(folder / "matched_gref.txt", sep=";", comment="#", header=None, dtype=str)
    assert dict(zip(xref[1].str[-3:], xref[2], strict=True)) == {"110": "1202", "230": "701"}
    rows = [text.split() for text in (folder / "USA_701_FILL.txt").read_text().splitlines() if text[0] != "#"]
    assert [float(row[4]) for row in rows] == approx(expected, abs=1e-7)
