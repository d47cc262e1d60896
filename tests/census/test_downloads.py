"""Downloads, against a server of our own on the loopback address. No test uses the Census's address."""

import socket

import geopandas as gpd
import netCDF4
import pandas as pd
import pytest
from shapely import LineString, box

from pipeline.cli import main
from pipeline.config.load import load_config
from pipeline.errors import InputError
from pipeline.files import archive
from pipeline.inputs import with_downloads
from pipeline.journal import Journal
from tests.diagnosed import one_warning
from tests.inventory import nei_files as nei
from tests.loopback import serving, zipped

COUNTY = "/tiger/TIGER2024/COUNTY/tl_2024_us_county.zip"
BLOCKS = "/tiger/TIGER2024/TABBLOCK20/tl_2024_13_tabblock20.zip"
FULTON, DEKALB = (f"/tiger/TIGER2024/ROADS/tl_2024_{fips}_roads.zip" for fips in ("13121", "13089"))


@pytest.fixture(scope="module")
def layout(tmp_path_factory):
    """Made-up squares and lines, under the Census's paths and column names."""
    squares = [box(-84.5, 33.7, -84.4, 33.8), box(-84.4, 33.7, -84.3, 33.8), box(-86, 32, -85.9, 32.1)]
    blocks = {"STATEFP20": "13", "COUNTYFP20": ["121", "089"], "POP20": [300, 50], "UR20": ["U", "R"]}
    tables = {
        COUNTY: {"GEOID": ["13121", "13089", "01001"], "geometry": squares},
        BLOCKS: {**blocks, "GEOID20": ["131210001001000", "130890001001000"], "geometry": squares[:2]},
        FULTON: {"MTFCC": ["S1100"], "geometry": [LineString([(-84.45, 33.71), (-84.45, 33.79)])]},
        DEKALB: {"MTFCC": ["S1200"], "geometry": [LineString([(-84.35, 33.71), (-84.35, 33.79)])]},
    }
    files = {}
    for url, table in tables.items():
        folder = tmp_path_factory.mktemp("shapefile")
        gpd.GeoDataFrame(table, crs=4269).to_file(folder / url.rpartition("/")[2].replace(".zip", ".shp"))
        files[url] = zipped({path.name: path.read_bytes() for path in folder.iterdir()})
    return files


@pytest.fixture
def cache(tmp_path):
    return tmp_path / "cache" / "census"


@pytest.fixture
def server(layout, tmp_path, monkeypatch):
    with serving(layout, tmp_path, monkeypatch) as server:
        yield server


@pytest.fixture
def paths(tmp_path, server):
    def paths(*settings, download=True, journal=None):
        census = f'[census]\nbase_url = "{server.url}/tiger"\nretries = 0\n'
        (tmp_path / "c.toml").write_text(f'[grid]\nname = "12US1"\n{census}[counties]\nselect = [13121]\n')
        config = load_config(tmp_path / "c.toml", settings)
        return with_downloads(config, journal or Journal(), download=download)

    return paths


def names(paths):
    return sorted(str(path).replace("\\", "/").rpartition("/")[2] for path in paths)


def test_init_then_run_goes_from_county_names_to_cmaq(server, tmp_path):
    rows = [nei.emission(fips, 2201210080, "CO", tons) for fips, tons in (("13121", 300), ("13089", 10))]
    server.files[nei.EMISSIONS] = nei.emissions_zip(onroad_4=rows)
    server.files[nei.ACTIVITY] = nei.activity_zip(
        [nei.activity("13121", 2201210472, 1e7), nei.activity("13089", 2201210372, 1e6)]
    )
    assert main(["init", str(tmp_path), "--counties", "Fulton, GA; 13089"]) == 0
    urls = [f"--set=census.base_url={server.url}/tiger/", f"--set=inventory.base_url={server.url}/nei/"]
    assert main(["check", str(tmp_path / "census.toml"), *urls]) == 0
    assert server.asked == []
    assert main(["run", str(tmp_path / "census.toml"), *urls, "--set=output.formats=csv,cmaq"]) == 0
    with netCDF4.Dataset(tmp_path / "outputs/census/cmaq/matched_20200715.nc") as day:
        tons = day["CO"][:24].sum() * 3600 * 28 / 907_184.74
        assert "National Emissions Inventory of 2020" in day.FILEDESC
    assert 1 < tons / (310 * 0.10 / 31) < 1.12  # a weekday is a little above July's mean day
    table = pd.read_csv(tmp_path / "outputs/census/surrogates.csv").query("filled_from.isna()")
    totals = table.groupby(["code", "fips"])["numerator"].sum()
    assert (totals[120, 13121], totals[130, 13089]) == pytest.approx((300, 50))
    assert (totals[200, 13121], totals[230, 13089]) == pytest.approx((8894, 8894), rel=0.01)  # 0.08 degrees


def test_blocks_may_be_of_a_later_year_than_counties_and_roads(paths, server):
    server.files |= {path.replace("2024", "2021"): server.files[path] for path in (COUNTY, FULTON)}
    paths("census.year=2021", "census.block_year=2024")
    assert server.asked == [COUNTY.replace("2024", "2021"), FULTON.replace("2024", "2021"), BLOCKS]


@pytest.mark.parametrize(
    ("select", "remedy"),
    [
        *((code, "year = 2021 and block_year = 2024.*09001") for code in ("09", "09003", "09110")),
        *((code, r"year = 2019 .*\[population\] county = false.*02261") for code in ("02", "02063")),
    ],
)
def test_counties_that_the_nei_lacks_stop_before_any_download(paths, server, select, remedy):
    with pytest.raises(InputError, match=remedy):
        paths(f"counties.select={select}", "inventory.source=nei2020", f"inventory.base_url={server.url}/nei")
    assert server.asked == []


def test_a_state_brings_all_its_counties_once(paths, server, cache):
    config = paths("counties.select=13,13121")
    assert names(config.roads.path) == names([FULTON, DEKALB])
    assert names(cache.iterdir()) == names(server.files)
    paths("counties.select=13")
    assert sorted(server.asked) == sorted(server.files)


def test_an_explicit_path_wins_and_other_keys_stay(paths, server, tmp_path):
    config = paths("counties.path=mine.gpkg", "population.path=people.gpkg", "roads.where=MTFCC = 'S1100'")
    assert server.asked == [FULTON]
    assert (config.counties.path, config.roads.where) == ([tmp_path / "mine.gpkg"], "MTFCC = 'S1100'")


@pytest.mark.parametrize(
    ("answer", "reason"),
    [
        (b"<html>Request rejected</html>", "sent a web page"),
        (b"", "sent no bytes"),
        ("half", "broke off"),
        (zipped({"a.shp": b"12345"})[:-30], "not a whole, readable zip"),
        (zipped({"a.shp": b"12345"}).replace(b"12345", b"12x45"), "a.shp in the zip file is damaged"),
        (zipped({"readme.txt": b""}), "no whole shapefile"),
        (404, "answered 404"),
        (503, "answered 503"),
        ("silence", "silent for 0.2 s"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_answer_names_the_url_and_leaves_nothing_in_the_cache(paths, server, cache, answer, reason):
    server.faults[COUNTY] = [answer]
    with pytest.raises(InputError, match=f"{server.url}{COUNTY}: .*{reason}"):
        paths(f"census.timeout_s={0.2 if answer == 'silence' else 30}")
    assert list(cache.iterdir()) == []


def test_passing_faults_are_retried_and_a_missing_file_is_not(paths, server):
    server.faults.update({COUNTY: [503, "half"], FULTON: [404]})
    with pytest.raises(InputError, match="404"):
        paths("census.retries=2")
    assert server.asked == [COUNTY] * 3 + [FULTON]


def test_with_no_network_the_message_is_enough_to_do_it_by_hand(paths, layout, cache):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}"
    with pytest.raises(InputError, match="could not be reached") as caught:
        paths(f"census.base_url={url}/tiger")
    first, *listed = str(caught.value).split("\n  ")
    assert first.endswith(f"in {cache}:")
    assert listed == [url + path for path in (COUNTY, FULTON, BLOCKS)]
    for line in listed:
        (cache / line.rpartition("/")[2]).write_bytes(layout[line.removeprefix(url)])
    assert names(paths(f"census.base_url={url}/tiger").population.path) == names([BLOCKS])


def test_a_damaged_cached_file_is_named(paths, cache):
    paths()
    (cache / "tl_2024_13121_roads.zip").write_bytes(b"<html>")
    with pytest.raises(InputError, match=r"13121_roads\.zip: is not a whole.*delete it"):
        paths()


def test_a_zip_over_the_limit_is_refused(paths, cache, monkeypatch):
    monkeypatch.setattr(archive, "MAX_UNZIPPED_BYTES", 100)
    with pytest.raises(InputError, match="far larger than any Census file"):
        paths()
    (cache / "big.zip").write_bytes(zipped({"a": b"x" * 101}))
    with pytest.raises(InputError, match=r"big\.zip: unzips to .* over the limit"):
        archive.check_unzipped_size(cache / "big.zip")


def test_check_downloads_nothing_and_says_what_it_could_not_read(paths, server, cache):
    config = paths(download=False, journal=(journal := Journal()))
    assert (config.counties, config.roads, server.asked, cache.parent.exists()) == (None, None, [], False)
    assert server.url + FULTON in one_warning(journal, "files-not-downloaded").facts["urls"]
    paths()
    config = paths("counties.select=13", download=False)
    assert config.roads is None and config.counties.path and config.population.path


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("counties.select=46113", "no county 46113.*Oglala Lakota County"),
        ("counties.select=09001", "planning regions"),
        ("counties.select=48", "no state 48"),
        ("counties.select=Fulton", "'Fulton' is no county or state code"),
        ("counties.select=", "needs to know which counties"),
        ("census.year=2020", "Use 2023 or later"),
        ("census.base_url=mirror", "should start with https://"),
    ],
)
def test_bad_choices_stop_before_roads_or_blocks_are_fetched(paths, server, setting, message):
    with pytest.raises(InputError, match=message):
        paths(setting)
    assert set(server.asked) <= {COUNTY}
