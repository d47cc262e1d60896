"""GMNS networks, volume tables, and two real networks from end to end."""

import tomllib

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from pyproj import Geod

from pipeline.errors import InputError
from tests.conftest import ROOT
from tests.diagnosed import found, one_note, one_warning
from tests.links.reading import GMNS, Read, gmns
from tests.toy import PLANE
from tests.toy_links import LinkWorld, beside, ledger, mass, peak


@pytest.fixture
def world(tmp_path):
    return LinkWorld(tmp_path)


def test_gmns_joins_volumes_on_end_nodes_and_converts_speeds(world):
    result = gmns(world, speed_mph="speed").run()
    layer = result.links.layer.set_index("link_id")
    assert layer["volume_vph"].to_dict() == pytest.approx({"a": 300, "b": 200, "c": 100})
    assert layer["speed_mph"].tolist() == pytest.approx([60, 60, 30], abs=1e-3)
    assert layer.length.tolist() == pytest.approx([4000, 4000, 2000])
    assert layer["facility"].tolist() == ["Urban Interstate", "Urban Interstate", "Urban Minor Arterial"]
    assert mass(result).by_hour("VMT")[0, 7:10] / layer["miles"]["a"] == pytest.approx([300, 62, 50])


def test_gmns_speeds_are_converted_however_the_column_is_spelled(world):
    links = Read(gmns(world, {"link": GMNS["link"].replace("free_speed", "Free Speed")}).path)
    assert links.mph[0] == pytest.approx(60, abs=1e-3)


def test_gmns_warns_of_a_missing_geometry_table(world):
    links = Read(gmns(world, {"geometry": None}).path)
    assert shapely.length(links.geometry) == pytest.approx([2000] * 3)
    assert one_warning(links, "gmns-geometry-missing").facts["links"] == 2
    assert one_note(links, "gmns-straight-line-links").facts["links"] == 3


def test_gmns_without_a_config_table_is_read_by_its_coordinates_and_lengths(world):
    files = {
        "config": None,
        "node": "node_id,x_coord,y_coord\n1,-97,40\n2,-97,40.01\n",
        "link": "link_id,from_node_id,to_node_id,length,free_speed,volume\na,1,2,1110,80.4672,1\n",
    }
    links = Read(gmns(world, files).path)
    assert (
        links.mph == pytest.approx([50]) and one_warning(links, "gmns-crs-assumed").facts["folder"] == "net"
    )
    assumed = one_warning(links, "free-speed-unit-assumed").facts
    assert (assumed["length_unit"], assumed["speed_unit"]) == ("metres", "km/h")
    settled = Read(gmns(world, files, crs="EPSG:4326", free_flow_mph="free_speed / 1.609344").path)
    assert settled.mph == pytest.approx([50])
    assert not found(settled, "gmns-crs-assumed") and not found(settled, "free-speed-unit-assumed")


def test_gmns_capacity_beyond_one_lanes_is_for_all_the_lanes(world):
    link = "link_id,from_node_id,to_node_id,lanes,capacity,volume\na,1,2,2,4000,30\nb,2,3,1,2000,10\n"
    links = Read(gmns(world, {"link": link}, length_miles=1.25).path)
    assert links.network.capacity.tolist() == [2000, 2000]
    assert one_warning(links, "capacity-assumed-all-lanes").share == pytest.approx(0.75)


def test_gmns_opposites_are_found_from_the_network(world):
    result = gmns(world).scenario("counter", "counterflow_bus_lane", where="link_id = 'a'").run()
    assert result.links.layer["scenarios"].tolist() == ["counter", "counter", ""]


def test_an_undirected_gmns_link_is_two_way(world):
    files = {"link": "link_id,from_node_id,to_node_id,directed,volume\n1,1,2,false,1000\n2,2,3,true,10\n"}
    links = Read(gmns(world, files).path)
    assert dict(zip(links.ids, links.peak, strict=True)) == pytest.approx({"1:AB": 550, "1:BA": 450, "2": 10})


def test_parallel_gmns_links_are_told_apart_by_id(world):
    files = {
        "link": "link_id,from_node_id,to_node_id\nx,1,2\ny,1,2\nz,2,3\n",
        "link_performance": "link_id,from_node_id,to_node_id,volume\ny,1,2,20\nx,1,2,10\n9,2,3,30\n9,3,1,40\n",
    }
    links = Read(gmns(world, files).path)
    assert links.peak == pytest.approx([10, 20, 30])
    warning = one_warning(links, "volumes-match-no-link")
    assert (warning.facts["lines"], warning.share) == ([5], pytest.approx(0.4))


BY_PERIOD = "seg,time_period,v\n1,AM,10\n1,PM,30\n9,AM,20\n9,PM,40\n"


@pytest.mark.parametrize(
    ("table", "keys", "share"),
    [
        ("seg,day\n1,40000\nfwy,120000\n", {"aadt": "day"}, 0.75),
        ("seg,volume\n1,50\n9,20\n9,30\n8,\n", {"volume": None}, 0.5),
        ("seg,ab,ba\n1,10,20\n9,70,\n", {"volume": ["ab", "ba"]}, 0.7),
        ("seg,cars,trucks\n1,10,5\n9,5,0\n", {"volume": "cars + 2 * trucks"}, 0.2),
        ("seg,time_period,v\n1,0700_0800,10\n1,0800_0900,30\n9,0800_0900,10\n", {"volume": "v"}, 0.2),
        (BY_PERIOD, {"volume": {"6-9": "v_AM"}}, 2 / 3),
        (BY_PERIOD, {"aadt": "v_AM + v_PM"}, 0.6),
        ("seg,v\n1,10\n9,0\n", {"volume": "v"}, 0),
        ("seg,v\n1,10\n9,30\n", {"volume": "v * n"}, None),  # only the network has n
        ("seg,mph\n1,50\n9,30\n", {"speed_mph": "mph"}, None),
    ],
)
def test_rows_that_match_no_link_are_given_as_a_share_of_the_volume(world, table, keys, share):
    world.links(columns={"seg": [1], "n": [2]}, id="seg", volume_table=world.write("vol.csv", table), **keys)
    one = one_note if share == 0 else one_warning
    warning = one(Read(world.path), "volumes-match-no-link")
    assert warning.share == pytest.approx(share) and warning.quantity == "traffic volume"
    assert (warning.facts["file"], warning.facts["columns"]) == ("vol.csv", ["seg"])


def test_a_volume_table_joins_a_vector_file_on_its_id(world):
    table = world.write("counts.csv", "seg,count\n2.0,20\n1,10\n")
    world.links(beside(2), {"seg": [1, 2]}, id="seg", volume="count", volume_table=table, where="count > 15")
    links = Read(world.path)
    assert links.ids == ["2"] and links.peak == pytest.approx([20])


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"config": f"dataset_name,crs\ntoy,{PLANE}\n"}, "unit of `free_speed`"),
        ({"config": "dataset_name,speed\ntoy,mph\n"}, "names no coordinate system"),
        ({"config": "dataset_name,speed,crs\ntoy,knots,3735\n"}, "'knots' is not a known unit"),
        (
            {"node": "node_id,x_coord,y_coord\n1,0,0\n2,5,5\n"},
            "line 4, column 'to_node_id': '3' is not in node.csv",
        ),
        ({"geometry": "geometry_id,geometry\n7,POINT (1 1)\n"}, "is not a line"),
        ({"link_performance": None}, "has no traffic"),
        ({"link_performance": "link_id,volume\n1,5\n"}, "no row matches"),
        ({"link_performance": "link_id,volume\na,5\na,6\n"}, "line 3.*repeats a link"),
        ({"link_performance": "link_id,volume\na,5\nb,many\n"}, "line 3.*'many' is not a number"),
        ({"link_performance": "link_id,time_period,volume\na,AM,5\n"}, "'AM' is not a period"),
    ],
)
def test_bad_gmns_is_refused(world, files, message):
    with pytest.raises(InputError, match=message):
        Read(gmns(world, files).path)


def test_lima_matches_its_own_shapes_and_volumes(world, shared):
    folder = shared / "data/lima"
    world.config = {"grid": {"name": "12US1"}, "links": {"path": str(folder), "days_per_year": 1}}
    result = world.scenario(
        "trucks", "convert_to_truck_lane", where="facility_type = 'freeway' AND lanes > 1"
    ).run()
    links = pd.read_csv(folder / "link.csv")
    links = links.merge(pd.read_csv(folder / "link_performance.csv"), on=["from_node_id", "to_node_id"])
    assert result.links.layer["volume_vph"].to_numpy() == pytest.approx(links["volume"].to_numpy())
    shapes = pd.read_csv(folder / "geometry.csv", index_col="geometry_id")["geometry"]
    # State Plane feet, which are within 0.05% of true here. The file's `length` only spans the end nodes.
    in_feet = (
        shapely.length(shapely.from_wkt(shapes[links["geometry_id"]].to_numpy())) @ links["volume"].to_numpy()
    )
    assert mass(result).by_hour("VMT")[:, 7].sum() == pytest.approx(in_feet / 5280, rel=0.0005)
    assert ledger(result, "VMT")["on_grid"].sum() == pytest.approx(in_feet / 5280 / 0.07, rel=0.0005)
    assert (
        result.links.scenarios["links"][0]
        == ((links["facility_type"] == "freeway") & (links["lanes"] > 1)).sum()
    )


def test_atlantas_counts_merge_with_its_inventory(world, shared):
    world.config = tomllib.loads((shared / "cases/atlanta-13.toml").read_text())
    for table in world.config.values():
        if "path" in table:
            table["path"] = str(shared / "cases" / table["path"])
    world.config["allocation"]["methods"] = ["revised"]
    with_links = {"13097": "Douglas", "13121": "Fulton"}  # of the 13 counties, which all have roads
    roads = [str(shared / f"data/atlanta/functional-class/{name}.geojson") for name in with_links.values()]
    world.config["links"] = {"path": roads, "aadt": "2012AvAADT", "two_way": "SUBSTR(RCLINK, 4, 1) <> '6'"}
    result = world.scenario("trucks", "add_truck_lane", where="F_SYSTEM = 1 AND volume_capacity > 0.8").run()

    files = pd.concat(map(gpd.read_file, roads))
    daily = (
        files.geometry.map(Geod(ellps="GRS80").geometry_length) / 1609.344 @ files["2012AvAADT"].to_numpy()
    )
    assert result.links.layer["miles"] @ result.links.layer["daily_volume"] == pytest.approx(daily, rel=1e-6)
    for quantity, total in (("VMT", 47_401e6), ("NOX", 170_086)):
        rows = result.ledger[(result.ledger["quantity"] == quantity) & (result.ledger["fips"] != "")]
        before, after = (
            rows[rows["case"] == c].groupby(["fips", "facility"]).sum(numeric_only=True)
            for c in ("revised", "base")
        )
        assert after["input"].to_numpy() == pytest.approx(before["input"].to_numpy(), rel=1e-9)
        assert after[["on_grid", "off_grid", "unallocated"]].to_numpy().sum() == pytest.approx(
            total, rel=1e-9
        )
        linked = after.loc[list(with_links)]
        assert 0.4 < linked["by_links"].sum() / linked["input"].sum() < 0.8
    assert result.links.scenarios["PM25_change"][0] < 0
    assert one_note(result, "links-assumed-local").facts["rows"] == 2


def test_the_manuals_first_example_runs_as_written(world):
    world.layer_format = "gpkg"
    world.links(
        beside(2), {"link_id": [7, 8], "route": ["I-285", "I-75"], "lanes": [3, 3], "peak_vph": [5400, 5400]}
    )
    world.config |= tomllib.loads(
        (ROOT / "docs/links.md").read_text(encoding="utf-8").split("```")[1].removeprefix("toml")
    )
    rows = peak(world.run(), "truck-lane")
    assert rows["speed_mph"].to_dict() == pytest.approx({"7": 32.27, "8": 44.12}, abs=0.005)
