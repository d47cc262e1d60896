"""EPA's zips, by path and from a server of our own on the loopback address. No test uses EPA's address."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from shapely import box

from pipeline import api
from pipeline.census.counties import Counties
from pipeline.census.county_names import CountyNames
from pipeline.config.inventory import InventoryConfig
from pipeline.errors import InputError
from pipeline.files import csv_stream
from pipeline.inventory.months import month_shares
from pipeline.inventory.read_inventory import read_inventory
from pipeline.inventory.scc.source_kinds import kind_of_scc
from pipeline.journal import Journal
from tests.diagnosed import found, one_note, one_warning
from tests.inventory import nei_files as nei
from tests.inventory.expected import assert_facts
from tests.inventory.nei_files import MONTHS, activity, activity_zip, emission, emissions_zip
from tests.loopback import as_deflate64, serving, zipped
from tests.toy import World, line

CAR, TRUCK, REFUELLING = 2201210080, 2202620080, 2201000062
JULY = np.eye(12)[6]
VMT = [
    activity("01001", 2201210472, 200, JULY),
    activity("01001", 2202210472, 100),
    activity("01001", 2201210572, 100),
    activity("01001", 2202620272, 600),
]


@pytest.fixture
def read(tmp_path):
    def read(rows, vmt=VMT, *more, counties=("01001",), **settings):
        files = [
            emissions_zip(onroad_4=rows) if isinstance(rows, list) else rows,
            activity_zip(vmt) if isinstance(vmt, list) else vmt,
            *more,
        ]
        paths = {tmp_path / f"in{number}": data for number, data in enumerate(files) if data}
        for path, data in paths.items():
            path.write_bytes(data)
        fips = np.array(counties, object)
        read.journal = Journal()
        names = CountyNames(Counties(fips, fips, fips))
        return read_inventory(InventoryConfig(path=list(paths), **settings), read.journal, names)

    return read


def amounts(rows, quantity, by="facility"):
    return rows[rows["quantity"] == quantity].groupby(by)["value"].sum().to_dict()


def lacking_emissions(source, code):
    """The counties in the one warning of this code that is about emissions, and not VMT."""
    (warning,) = (each for each in found(source, code) if each.facts["missing"] == "emissions")
    assert warning.level == "warning"
    return warning.facts["counties"]


def test_emissions_follow_the_roads_and_months_of_their_source_type(read):
    rows = read([emission("01001", CAR, "NOX", 8), emission("01001", TRUCK, "NOX", 1000, "LB")])
    assert amounts(rows, "NOX", ["facility", "scc"]) == approx(
        {
            ("Rural Restricted", "2202620280"): 0.5,
            ("Urban Restricted", "2201210480"): 6,
            ("Urban Unrestricted", "2201210580"): 2,
        }
    )
    assert sum(amounts(rows, "VMT").values()) == 1000
    months = dict(zip(rows["scc"], month_shares(rows), strict=True))
    assert months["2201210480"] == approx((2 * JULY + MONTHS) / 3)
    assert months["2201210580"] == approx(MONTHS)
    assert months["2201210472"] == approx(JULY)
    assert kind_of_scc("2201210480").is_mixed  # so subtracting link VMT from it warns
    assert_facts(one_warning(read.journal, "nei-split-by-vmt"), quantity="NOX", share=1.0)
    assert len(one_note(read.journal, "nei-files-skipped").facts["files"]) == 2
    assert "of 2020. That was the pandemic year" in read.journal.labels[0]


def test_refuelling_is_off_the_roads(read):
    rows = read([emission("01001", CAR, "VOC", 3), emission("01001", REFUELLING, "VOC", 1)])
    off = rows[rows["facility"] == "Off-Network"]
    assert off[["scc", "value", "parked"]].to_numpy().tolist() == [["2201000062", 1, 1]]
    assert rows["parked"].sum() == 1
    assert month_shares(off)[0] == approx(0.2 * JULY + 0.8 * MONTHS)
    assert_facts(one_warning(read.journal, "nei-split-by-vmt"), quantity="VOC", share=0.75)


def test_where_vmt_is_missing_no_mass_is_lost(read):
    given = [emission("01001", 2202420080, "NOX", 10), emission("01003", CAR, "NOX", 30)]
    rows = read(given, [*VMT, activity("01001", 2202420572, "")], counties=("01001", "01003"))
    due = {"Rural Restricted": 6, "Urban Restricted": 3, "Urban Unrestricted": 1, "All Roads": 30}
    assert amounts(rows, "NOX") == approx(due)
    assert not month_shares(rows[rows["fips"] == "01003"]).any()
    by_all_vehicles = one_note(read.journal, "nei-source-type-without-vmt")
    assert_facts(by_all_vehicles, source_types=[42], counties=["01001"], quantity="NOX", share=0.25)
    assert_facts(
        one_warning(read.journal, "nei-county-without-vmt"), counties=["01003"], quantity="NOX", share=0.75
    )
    assert_facts(one_note(read.journal, "inventory-blank-values"), column="annual", lines=[11])


def test_either_zip_may_come_alone(read):
    assert amounts(read([emission("01001", CAR, "NOX", 8)], None), "NOX") == {"All Roads": 8}
    assert_facts(one_warning(read.journal, "nei-county-without-vmt"), has_vmt_file=False)
    assert read(None)["value"].sum() == 1000
    assert not read.journal.warnings


def test_only_the_runs_counties_and_the_usual_pollutants_are_read(read):
    given = [emission("01001", CAR, name, 2) for name in ("PM25-PRI", "EC", "71432")]
    given += [emission("1001", CAR, "CO", 5), emission("01003", CAR, "CO", 7)]
    given += [emission("88181", CAR, "CO", 9, tribe="A tribe"), emission("01001", TRUCK, "CO", 9, tribe="B")]
    totals = read(given).groupby("quantity")["value"].sum()
    assert totals.to_dict() == approx({"CO": 5, "PM25": 2, "VMT": 1000})
    assert_facts(one_note(read.journal, "nei-pollutants-left-out"), pollutants=["EC", "71432"])
    rows = read(given, quantities=["71432"])
    assert (set(rows["quantity"]), amounts(rows, "71432")["Urban Restricted"]) == ({"71432"}, 1.5)
    with pytest.raises(InputError, match="no file has NH3"):
        read(given, quantities=["CO", "NH3"])


def test_a_county_with_no_rows_is_named(read):
    given = [emission("01001", CAR, "NOX", 8)]
    read(given, counties=("01001", "78010"))
    assert lacking_emissions(read.journal, "nei-counties-missing") == ["78010"]
    assert_facts(found(read.journal, "nei-counties-missing")[0], run_counties=2)
    with pytest.raises(InputError, match="no rows for county 78010"):
        read(given, counties=("78010",))
    with pytest.raises(InputError, match=r"lacks county 09110.*year = 2021"):
        read(given, counties=("01001", "09110"))


def test_valdez_cordova_takes_the_rows_of_its_two_parts(read):
    given = [emission("02063", CAR, "NOX", 8), emission("02066", CAR, "NOX", 3)]
    rows = read(given, [activity("02261", 2201210372, 5)], counties=("02261",))
    assert amounts(rows, "NOX", ["fips", "facility"]) == {("02261", "Rural Unrestricted"): 11}


def test_no_traffic_is_counted_twice(read):
    given = [emission("01001", CAR, "NOX", 8)]
    with pytest.raises(
        InputError, match=r"onroad_4.csv, line 2 and .*copy.csv, line 2: NOX for county 01001"
    ):
        read(given, VMT, emissions_zip(copy=given))
    own = b"fips,facility,quantity,value,unit\n%s,Rural Local,NOX,1,tons/yr\n"
    for fips in (b"01001", b""):
        with pytest.raises(InputError, match=r"in2 gives NOX for .* as the NEI does"):
            read(given, VMT, own % fips)
    rows = read(given, VMT, own % b"09110", counties=("01001", "09110"))
    assert amounts(rows, "NOX", "fips") == {"01001": 8, "09110": 1}
    assert lacking_emissions(read.journal, "nei-counties-from-other-files") == ["09110"]
    assert amounts(read(given, VMT, own % b"01001", duplicates="add"), "NOX", "fips") == {"01001": 9}
    assert_facts(
        one_note(read.journal, "inventory-added-to-nei"), files=["in2"], counties=["01001"], amount=1
    )


def test_oddities_in_epas_own_file_do_not_stop_the_run(read):
    given = [
        emission(" 1001.0", CAR, "NOX", 8),
        emission("01001", CAR, "NOX", 2),
        emission("01001", TRUCK, "NOX", 30),
    ]
    given += [emission("01003", CAR, "NOX", "1,234"), emission("01001", CAR, "CO", 7).replace(",7,", ",,")]
    files = {"onroad_4.csv": nei.HEADER + "".join(given), "tribes.csv": "tribal name,total emissions\rA,1\r"}
    assert amounts(read(zipped(files)), "NOX", "fips") == {"01001": 40}
    assert_facts(one_warning(read.journal, "nei-repeated-rows"), lines=[2, 3], quantity="NOX", share=0.25)
    assert_facts(one_warning(read.journal, "inventory-blank-values"), lines=[6])


def test_zips_of_two_years_warn(read):
    read([emission("01001", CAR, "NOX", 8).replace("2020NEI", "2017NEI_Apr2020")])
    assert_facts(one_warning(read.journal, "inventory-years-differ"), years=["2017", "2020"])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (emission("01001", CAR, "NOX", "1,234"), "line 42: has 20 cells where 19 are due"),
        (emission("01001", CAR, "NOX", "n/a"), "line 42, column 'total emissions': 'n/a' is not a number"),
        (emission("01001", CAR, "NOX", -1), "line 42, .* is negative"),
        (emission("01001", CAR, "NOX", 1, "MT"), "line 42, column 'emissions uom': 'MT'"),
        (emission("01001", 2270002003, "NOX", 1), "line 42, .* is not an on-road SCC"),
        (emission("01001", 2201001230, "NOX", 1), "line 42, .* is not an SCC of MOVES"),
        (emission("01001", CAR, "NOX", 1)[:-14], "line 42: has 17 cells"),
    ],
    ids=["comma", "text", "negative", "unit", "non-road", "legacy", "cut"],
)
def test_a_faulty_row_is_named_by_its_line_in_any_piece_of_the_stream(read, monkeypatch, row, message):
    monkeypatch.setattr(csv_stream, "PIECE_BYTES", 1000)
    with pytest.raises(InputError, match=f"onroad_4.csv, {message}"):
        read([*[emission("01003", CAR, "NOX", 1)] * 38, "\n", "# a comment\n", row])


def test_a_zip_of_other_files_or_a_damaged_one_is_refused(read):
    with pytest.raises(InputError, match="holds neither the NEI's emissions"):
        read(zipped({"mine.csv": "fips,facility,quantity,value\n"}))
    whole = zipped({"onroad_4.csv": nei.HEADER + emission("01001", CAR, "NOX", 1234)})
    with pytest.raises(InputError, match="fails its checksum"):
        read(whole.replace(b"1234", b"9234"))
    with pytest.raises(InputError, match=r"onroad_4\.csv is packed by Deflate64"):
        read(as_deflate64(whole))


@pytest.fixture(scope="module")
def site(shared):
    folder, types = shared / "data" / "nei", {"fips": str, "fips code": str}
    tons = pd.read_csv(folder / "nei2020_onroad_mn_wi.csv.gz", dtype=types)
    miles = pd.read_csv(folder / "nei2020_vmt.csv.gz", dtype=types)
    vmt = nei.vmt_rows(miles[miles["fips"].str[:3].isin(["131", "270"])])
    return {
        nei.EMISSIONS: emissions_zip(onroad_4=[], onroad_5=[emission(*row) for row in tons.to_numpy()]),
        nei.ACTIVITY: activity_zip(vmt),
    }


@pytest.fixture
def server(site, tmp_path, monkeypatch):
    with serving(site, tmp_path, monkeypatch) as server:
        yield server


@pytest.fixture
def config(server, tmp_path):
    toy = World(tmp_path)
    toy.counties({"27053": box(0, 0, 2000, 4000), "13121": box(2000, 0, 4000, 4000)})
    toy.roads([line((0, 500), (4000, 500))])
    return api.load_config(toy.path, ["inventory.source=nei2020", f"inventory.base_url={server.url}/nei"])


def test_hennepin_gives_its_known_values(config, server):
    server.faults = {nei.EMISSIONS: [(429, {"Retry-After": 3}), "half"]}
    result = api.run(config)
    ledger = result.ledger.query("case == 'revised'")
    totals = ledger.groupby(["fips", "quantity"])["input"].sum()
    assert totals["27053", "VMT"] == approx(10_064_559_876, abs=1)
    assert totals["13121", "VMT"] == approx(12_902_970_134, abs=1)
    assert totals["27053"][["NOX", "VOC"]].tolist() == approx([5953.48, 3113.22], abs=0.005)
    on_roads = ledger.query("quantity == 'VOC' and facility != 'Off-Network'")
    assert on_roads["input"].sum() == approx(2847.46, abs=0.005)
    assert lacking_emissions(result, "nei-counties-missing") == ["13121"]
    assert result.config.smoke.year == 2020
    server.asked.clear()
    assert len(api.check(config).inventory) == len(result.inventory)
    assert server.asked == []


def test_check_downloads_nothing_and_a_failed_run_lists_what_to_fetch(config, server, tmp_path):
    api.check(config, journal=(journal := Journal()))
    assert server.url + nei.EMISSIONS in one_warning(journal, "files-not-downloaded").facts["urls"]
    assert (server.asked, (tmp_path / "cache").exists()) == ([], False)
    server.faults = {nei.ACTIVITY: [404]}
    with pytest.raises(InputError, match=r"404 .* name your copies") as caught:
        api.run(config)
    assert str(caught.value).endswith(f"{tmp_path / 'cache' / 'nei'}:\n  {server.url}{nei.ACTIVITY}")
