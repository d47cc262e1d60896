import json
import os
import subprocess
import tracemalloc
from dataclasses import replace
from datetime import date, timedelta

import netCDF4
import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from scipy import sparse

from pipeline import tables
from pipeline.config.cmaq import CmaqConfig
from pipeline.diagnostics.inventory import inventory_part_exceeds_whole
from pipeline.errors import InputError
from pipeline.files.table import read_table
from pipeline.journal import Journal
from pipeline.profiles.assignment import Profiles, assign
from pipeline.profiles.checks import check_assignment
from pipeline.profiles.zones import find_zones, zone_of
from pipeline.surrogates.weights import Surrogate, Weights
from pipeline.write import cmaq
from tests.conftest import skip_unless_ci
from tests.diagnosed import one_note, one_warning, warning_codes
from tests.model_runs import FULTON, GRID, MARICOPA, links, result_of, row, surrogate

TON = 907_184.74
ALL_DAY = [1] * 24
PHOENIX, ATLANTA = 0, 5  # cells


def at(*hours):
    return [int(hour in hours) for hour in range(24)]


@pytest.fixture
def settings(tmp_path):
    """[cmaq] with the same temporal profiles for every source."""

    def settings(hours=ALL_DAY, months=(1,) * 12, weekdays=(1,) * 7, **more):
        for name, weights in (("MONTHLY", months), ("WEEKLY", weekdays), ("ALLDAY", hours)):
            (tmp_path / f"{name}.tpro").write_text(",".join(map(str, ["P", *weights])))
        (tmp_path / "tref").write_text(
            "".join(f"0,0,,,,,0,{kind},P\n" for kind in ("MONTHLY", "WEEKLY", "ALLDAY"))
        )
        return {"dates": "2021-07-14", "tpro": tmp_path / "*.tpro", "tref": tmp_path / "tref", **more}

    return settings


def amounts(result, *days):
    """Species -> step x cell, in moles or grams an hour. Several days are joined without their 25th steps."""
    hourly, found = cmaq.hourly_of(result.model_cases[0], result), {}
    for day in days:
        for species, _, rates in hourly.rates(date.fromisoformat(str(day))):
            whole = np.zeros((25, result.grid.ncells))
            whole[:, hourly.cells] = rates * 3600
            found.setdefault(species.name, []).append(whole[: 24 if len(days) > 1 else 25])
    return {name: np.concatenate(parts) for name, parts in found.items()}


def grams_a_year(rows, settings, **options):
    """With flat profiles in 2021, any one hour is 1/8760 of the year."""
    result = result_of(rows, cmaq=settings(), **options)
    return {
        name: value[0].sum() * 8760 / TON for name, value in amounts(result, "2021-07-14").items()
    }, result


@pytest.fixture
def written(tmp_path):
    def written(rows=(("CO", 100), ("SO2", 64)), day="2020-12-31", **more):
        result = result_of([row(*r) for r in rows], cmaq={"dates": day, **more})
        result.journal.label("Sample data")
        cmaq.write(result, tmp_path)
        return tmp_path / "cmaq" / f"revised_{day.replace('-', '')}.nc"

    return written


def test_dates_across_a_leap_years_end(written):
    with netCDF4.Dataset(written()) as file:
        assert (file.file_format, file.SDATE, file.STIME, file.TSTEP) == (
            "NETCDF3_64BIT_OFFSET",
            2020366,
            0,
            10000,
        )
        assert file["TFLAG"][23].tolist() == [[2020366, 230000]] * 2
        assert file["TFLAG"][24].tolist() == [[2021001, 0]] * 2
        assert file.getncattr("VAR-LIST") == "CO              SO2             "
        assert file["CO"].shape == (25, 1, 2, 3)
        assert np.argwhere(file["CO"][0, 0]).tolist() == [[1, 2]]  # the north-east cell
        assert "Sample data" in file.FILEDESC


def test_the_header_is_like_that_of_a_file_from_the_io_api(written, shared):
    def kinds(item):
        values = {name: item.getncattr(name) for name in item.ncattrs()}
        free = ("VAR-LIST", "HISTORY")
        return [
            (k, getattr(v, "dtype", str), k in free or np.size(v) * len(v if isinstance(v, str) else "x"))
            for k, v in values.items()
        ]

    with (
        netCDF4.Dataset(written()) as ours,
        netCDF4.Dataset(shared / "data/smoke/gridded_emis.ncf") as theirs,
    ):
        assert kinds(ours) == kinds(theirs)
        assert list(ours.dimensions) == list(theirs.dimensions)
        assert ours.dimensions["TSTEP"].isunlimited()
        for mine, other in (("TFLAG", "TFLAG"), ("CO", "NOX")):
            assert kinds(ours[mine]) == kinds(theirs[other])
            assert (ours[mine].dimensions, ours[mine].dtype) == (
                theirs[other].dimensions,
                theirs[other].dtype,
            )


def test_pseudonetcdf_reads_times_places_and_values(written, settings, shared):
    python = os.environ.get("PSEUDONETCDF_PYTHON")
    if not python:
        skip_unless_ci("set PSEUDONETCDF_PYTHON to a Python that has PseudoNetCDF, which needs numpy 1")
    script = """
import json, sys, PseudoNetCDF
def audit(file):
    _, header, variables = file.audit_meta(fail="ignore")
    return [key for report in (header, *variables.values()) for key, ok in report.items() if not ok]
file, theirs = (PseudoNetCDF.pncopen(path, format="ioapi") for path in sys.argv[1:])
faults = [audit(file), audit(theirs)]
times, co = file.getTimes(), file.variables["CO"]
print(json.dumps([str(times[0]), str(times[-1]), co.units.strip(), float(co[3, 0, 1, 2]), faults]))
"""
    profiles = {key: settings()[key] for key in ("tpro", "tref")}
    path = written([("CO", 8760)], "2021-07-14", **profiles)
    reference = shared / "data/smoke/gridded_emis.ncf"
    done = subprocess.run([python, "-c", script, path, reference], capture_output=True, text=True, check=True)
    first, last, unit, value, faults = json.loads(done.stdout)
    assert (first, last, unit) == ("2021-07-14 00:00:00+00:00", "2021-07-15 00:00:00+00:00", "moles/s")
    assert value == pytest.approx(TON / 28 / 3600, rel=1e-6)
    assert faults[0] == faults[1]  # the audit wants Python's integers, so it faults the I/O API's own files


def test_a_compressed_file_holds_the_same_values(written):
    with netCDF4.Dataset(written()) as file:
        plain = file["CO"][:]
    with netCDF4.Dataset(written(compress=True)) as file:
        assert file.file_format == "NETCDF4_CLASSIC"
        np.testing.assert_array_equal(file["CO"][:], plain)


@pytest.mark.parametrize(
    ("day", "atlanta"), [("2021-01-13", 13), ("2021-07-14", 12), ("1996-03-20", 13), ("2021-03-20", 12)]
)
def test_eight_in_the_morning_in_each_countys_own_zone(settings, day, atlanta):
    co = amounts(result_of([row("CO"), row("CO", fips=MARICOPA)], cmaq=settings(at(8))), day)["CO"]
    assert np.flatnonzero(co[:, PHOENIX]).tolist() == [15]
    assert np.flatnonzero(co[:, ATLANTA]).tolist() == [atlanta]


@pytest.mark.parametrize("hours", [ALL_DAY, at(1), at(2), at(8), list(range(24))])
@pytest.mark.parametrize(
    ("day", "midnight", "length"), [(date(2021, 3, 14), 5, 23), (date(2021, 11, 7), 4, 25)]
)
def test_short_and_long_days_keep_their_totals(settings, hours, day, midnight, length):
    on_link = links([FULTON], [[0, 1, 0, 0, 0, 0]], CO=[np.array(hours) / sum(hours) * 365])
    result = result_of([row("CO", 365)], cmaq=settings(hours), link_cases={"base": on_link})
    co = amounts(result, day, day + timedelta(1))["CO"][midnight : midnight + length]
    assert co.sum(axis=0)[[1, ATLANTA]] == pytest.approx([TON / 28] * 2, rel=1e-12)


@pytest.mark.parametrize("year", [1996, 2021])
def test_a_year_of_hours_sums_to_the_annual_mass(year):
    on_link = links([FULTON], [[0, 0.5, 0, 0, 0, 0]], CO=[np.arange(24)])
    rows = [row("CO", 1234.5), row("CO", 77, MARICOPA, facility="Rural Local")]
    result = result_of(rows, cmaq={"dates": f"{year}-01-01/{year + 1}-01-01"}, link_cases={"base": on_link})
    tons = amounts(result, *result.config.cmaq.dates)["CO"].astype(np.float32).astype(float) * 28 / TON
    # The local year starts at 05Z in Atlanta and 07Z in Phoenix.
    totals = [tons[5:-19, ATLANTA].sum(), tons[7:-17, PHOENIX].sum(), tons[5:-19, 1].sum()]
    assert totals == pytest.approx([1234.5, 77, 276 / 2], rel=1e-6)


def test_months_and_weekdays_are_local(settings):
    """All mass falls on July's five Fridays. 03Z on Saturday is still Friday in Atlanta."""
    profile = settings(at(23), months=np.eye(12, dtype=int)[6], weekdays=[0, 0, 0, 0, 1, 0, 0])
    result = result_of([row("CO", 5)], cmaq=profile)
    assert amounts(result, "2021-07-31")["CO"][3, ATLANTA] == pytest.approx(TON / 28)
    assert not amounts(result, "2021-07-30")["CO"].any()
    assert not amounts(result, "2021-08-07")["CO"].any()


def test_the_built_in_temporal_profiles_are_those_of_moves():
    """July has 9.23251% of the year, urban weekdays 76.2365% of a week, and 07:00 6.96444% of one."""
    result = result_of([row("CO")], cmaq={"dates": "2021-07-14"})
    co = amounts(result, "2021-07-14")["CO"]
    one_note(result, "built-in-temporal-profiles")
    assert co[11, ATLANTA] * 28 / TON == pytest.approx(
        0.0923251 * 7 / 31 * 0.762365 / 5 * 0.0696444, rel=1e-3
    )


def test_links_keep_their_own_hours(settings):
    on_links = links([FULTON, MARICOPA], np.eye(2, 6, 1), CO=[at(17), at(6)])
    co = amounts(result_of([row("CO")], cmaq=settings(at(8)), link_cases={"base": on_links}), "2021-07-14")[
        "CO"
    ]
    assert np.argwhere(co).tolist() == [[12, ATLANTA], [13, 2], [21, 1]]
    assert co[co > 0] == pytest.approx(TON / 28 / 365)


def test_inorganic_species(settings):
    found, result = grams_a_year(
        [row("NOX", 46), row("CO", 56), row("SO2", 64), row("NH3", 51), row("VMT")], settings
    )
    assert found == pytest.approx({"NO": 0.9, "NO2": 0.092, "HONO": 0.008, "CO": 2, "SO2": 1, "NH3": 3})
    assert warning_codes(result) == ["default-temporal-profile"]


def test_built_in_profiles_conserve_mass():
    lines = tables.load("species.csv", dtype={"profile": str})
    lines = lines[~lines["species"].isin(["SOAALK", "FORM_PRIMARY", "ALD2_PRIMARY"])]
    sums = lines.groupby(["mechanism", "profile", "pollutant"])["fraction"].sum()
    mixes = tables.load("process_profiles.csv").groupby(["pollutant", "fuel", "process"])["share"].sum()
    assert [*sums, *mixes] == pytest.approx(np.ones(41 + 20), abs=1e-6)


def test_organics_and_particles_go_by_fuel(settings):
    gasoline, diesel = "2201001230", "2230070230"
    rows = [row("VOC", scc=gasoline), row("PM25", 2, scc=diesel), row("PM10", 5, scc=diesel)]
    found, result = grams_a_year(rows, settings)
    assert found["CH4"] == pytest.approx(1.19869285 * 0.1416271 / 16)
    assert [found[name] for name in ("PEC", "PMC", "PM10_INV")] == pytest.approx([2 * 0.771241, 3, 5])
    assert one_warning(result, "built-in-speciation").facts["shares"] == {"PM25": 1, "VOC": 1}


def test_links_take_the_inventorys_mix_of_fuels(settings):
    rows = [row("PM25", 1, scc="2201001230"), row("PM25", 3, scc="2230070230")]
    on_link = links([FULTON], [[1, 0, 0, 0, 0, 0]], PM25=[np.full(24, 4 / 24)], PM10=[np.full(24, 10 / 24)])
    found, _ = grams_a_year(rows, settings, link_cases={"base": on_link})
    assert (found["PEC"], found["PMC"]) == pytest.approx((2 * (0.1900357 + 3 * 0.771241), 6))


def test_organics_given_twice_are_speciated_once(settings):
    alone, _ = grams_a_year([row("VOC")], settings)
    both, result = grams_a_year([row("VOC"), row("HC", 2)], settings)
    assert both == pytest.approx(alone | {"HC_INV": 2})
    assert one_warning(result, "organics-given-twice").quantity == "HC"


@pytest.mark.parametrize(("rows", "code"), [([], "pm10-without-pm25"), ([row("PM25", 2)], "pm10-below-pm25")])
def test_coarse_particles_that_cannot_be_found_are_reported(settings, rows, code):
    found, result = grams_a_year([row("PM10"), *rows], settings)
    assert "PMC" not in found
    warning = one_warning(result, code)
    assert (warning.facts["counties"], warning.share) == ((FULTON,), 1)


def test_pm10_without_pm25_is_measured_over_counties_and_links(settings):
    rows = [row("PM10", 5), row("PM25", 1), row("PM10", 1, MARICOPA)]
    on_link = links([FULTON], [[1, 0, 0, 0, 0, 0]], PM10=[4 * np.eye(24)[0]])
    _, result = grams_a_year(rows, settings, link_cases={"base": on_link})
    warning = one_warning(result, "pm10-without-pm25")
    assert (warning.facts["counties"], warning.share) == ((MARICOPA, FULTON), (1 + 4) / 10)


def test_other_pollutants_are_carried_under_names_that_the_io_api_takes(written):
    with netCDF4.Dataset(
        written([("NOX", 1), ("NO2", 1), ("1,3/BUTADIENE A", 1), ("1,3/BUTADIENE B", 1)])
    ) as file:
        units = {name: variable.units.strip() for name, variable in list(file.variables.items())[1:]}
    gases = dict.fromkeys(["HONO", "NO", "NO2"], "moles/s")
    assert units == gases | dict.fromkeys(["NO2_INV", "X1_3_BUTADIENE_A", "X1_3_BUTADIENE_B"], "g/s")


def test_vmt_alone_makes_no_file_and_says_so(tmp_path):
    result = result_of([row("VMT")], cmaq={"dates": "2021-07-14"})
    cmaq.write(result, tmp_path)
    assert not list(tmp_path.iterdir())
    assert one_warning(result, "no-cmaq-files").facts["case"] == "revised"


def test_the_files_of_all_cases_are_one_step_of_progress(tmp_path):
    steps = []

    class Watching(Journal):
        def track(self, items, what, total=None):
            steps.append((what, total))
            yield from items

    cases = {
        name: links([FULTON], np.eye(1, 6), **{quantity: [ALL_DAY]})
        for name, quantity in (("base", "CO"), ("empty", "VMT"), ("lane", "CO"))
    }
    result = result_of(link_cases=cases, cmaq={"dates": "2021-07-14/2021-07-15"})
    result.journal = Watching()
    cmaq.write(result, tmp_path)
    assert steps == [("Writing CMAQ files", 6)]
    names = sorted(path.stem for path in (tmp_path / "cmaq").iterdir())
    assert names == ["base_20210714", "base_20210715", "lane_20210714", "lane_20210715"]


def test_a_large_grid_is_written_a_few_steps_at_a_time(tmp_path, monkeypatch, settings):
    monkeypatch.setattr(cmaq, "_VALUES_AT_ONCE", 200_000)
    grid = replace(GRID, ncols=400, nrows=250)
    everywhere = Weights(sparse.csr_array(np.ones((1, grid.ncells))), np.zeros(1), np.array([1e5]))
    roads = Surrogate(200, "Roads", "m", everywhere, np.zeros(1, int))
    result = result_of([row("NOX", 365)], surrogates=[roads], fips=[FULTON], grid=grid, cmaq=settings(at(20)))
    tracemalloc.start()
    cmaq.write(result, tmp_path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 25 * grid.ncells * 4  # less than one species' day
    with netCDF4.Dataset(tmp_path / "cmaq/revised_20210714.nc") as file:
        moles = file["NO"][:].sum(axis=(1, 2, 3), dtype=float) * 3600
    assert moles.tolist() == pytest.approx([0.9 * TON / 46, *[0] * 23, 0.9 * TON / 46], rel=1e-6)


def test_mass_off_the_grid_is_left_out(settings):
    half = surrogate(200, np.eye(2, 6), off_grid=1)
    assert grams_a_year([row("CO", 56)], settings, surrogates=[half])[0] == pytest.approx({"CO": 1})


@pytest.mark.parametrize(
    ("fips", "zone"),
    [
        ("12033", "America/Chicago"),  # Pensacola
        ("12086", "America/New_York"),  # Miami
        ("48141", "America/Denver"),  # El Paso
        ("47093", "America/New_York"),  # Knoxville
        ("47037", "America/Chicago"),  # Nashville
        ("18097", "America/Indiana/Indianapolis"),
        ("46113", "America/Denver"),  # a retired code
        ("09110", "America/New_York"),  # a planning region
        ("72127", "America/Puerto_Rico"),
    ],
)
def test_county_time_zones(fips, zone):
    assert find_zones([fips], {}) == {fips: zone}


def test_every_county_of_the_census_has_a_zone(shared):
    table = read_table(shared / "data/census/PctUrbanRural_County.xls", Journal())
    codes = table.text("STATE").str.zfill(2) + table.text("COUNTY").str.zfill(3)
    assert len(codes) > 3200
    assert [fips for fips in codes if not zone_of(fips, {})] == []


def zones_checked(tons_by_county, chosen=None):
    rows = pd.DataFrame(
        {"fips": list(tons_by_county), "facility": "Urban Local", "scc": "", "quantity": "CO"}
    )
    profiles, journal = Profiles(chosen or {}), Journal()
    check_assignment(profiles, assign(profiles, rows, np.array([*tons_by_county.values()], float)), journal)
    return journal


def test_no_zone_is_guessed_in_silence():
    with pytest.raises(InputError, match="no time zone is known for county 47999"):
        find_zones(["47999"], {})
    with pytest.raises(InputError, match="their time zone is unknown"):
        find_zones(["", FULTON, MARICOPA], {})
    assert find_zones(["", "04005"], {})[""] == "America/Phoenix"
    journal = zones_checked({"": 1, "04005": 3})
    outside = one_warning(journal, "link-time-zone-assumed")
    assert (outside.facts["zone"], outside.share, outside.quantity) == ("America/Phoenix", 0.25, "CO")
    split = one_warning(journal, "county-in-two-time-zones")
    assert (split.facts["county"], split.facts["other_zone"], split.share) == (
        "04005",
        "America/Denver",
        0.75,
    )


def test_the_config_overrides_zones():
    chosen = {"04005": "America/Denver", "13": "UTC", "other": "Etc/GMT+3"}
    found = find_zones(["", "04005", FULTON, MARICOPA], chosen)
    assert list(found.values()) == ["Etc/GMT+3", "America/Denver", "America/Phoenix", "UTC"]
    assert not zones_checked(dict.fromkeys(found, 1), chosen).warnings


def test_a_half_hour_zone_is_refused():
    with pytest.raises(InputError, match="not a whole number of hours"):
        result_of(cmaq={"dates": "2021-07-14", "time_zones": {"other": "America/St_Johns"}})


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"dates": "7/10/1996"}, "is not a date"),
        ({"dates": "1996-02-30"}, "is not a date"),
        ({"dates": "1996-07-10/1996-07-01"}, "must run forwards"),
        ({"dates": []}, "at least 1"),
        ({"time_zones": {"13": "America/NewYork"}}, "Did you mean 'America/New_York'"),
        ({"time_zones": {"13": "../etc"}}, "not an IANA time zone"),
        ({"time_zones": {"GA": "UTC"}}, "five-digit county"),
        ({"gspro": "a.txt"}, "without `gsref`"),
    ],
)
def test_bad_settings(table, message):
    with pytest.raises(ValidationError, match=message):
        CmaqConfig.model_validate({"dates": "1996-07-10"} | table)


def test_pm10_below_pm25_is_only_noted_after_the_inventorys_own_warning(settings):
    result = result_of([row("PM10"), row("PM25", 2)], cmaq=settings())
    result.journal.report(inventory_part_exceeds_whole("PM25", "PM10", 1, [FULTON], 0.5))
    amounts(result, "2021-07-14")
    assert one_note(result, "pm10-below-pm25").share == 1
