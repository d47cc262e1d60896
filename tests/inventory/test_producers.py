"""MOVES's output tables and the NEI's CSVs, as they are published."""

from itertools import product

import pytest
from pytest import approx

from pipeline import api
from pipeline.config.inventory import InventoryConfig
from pipeline.errors import InputError
from pipeline.inventory.read_inventory import read_inventory
from pipeline.inventory.scc.codes import facility_of_scc
from pipeline.journal import Journal
from tests.diagnosed import found, note_codes, one_note, one_warning, warning_codes
from tests.inventory.expected import assert_facts, totals

BLANKS = dict.fromkeys(("monthID", "dayID", "hourID", "processID", "regClassID", "SCC"), "NULL")
ROW = {"MOVESRunID": 1, "yearID": 2023, "countyID": 1001, "pollutantID": 3, "sourceTypeID": 21}
ROW |= {"fuelTypeID": 1, "roadTypeID": 4, **BLANKS, "emissionQuant": 1}
MONTHS, DAYS, HOURS = range(1, 13), (2, 5), range(1, 25)
# The column names of each year's files.
NEI = {
    2011: "state_and_county_fips_code,tribal_name,st_usps_cd,county_name,data_category_cd,scc,"
    "emissions_type_code,aircraft_engine_type_cd,emissions_op_type_code,data_set_short_name,pollutant_cd,"
    "description,total_emissions,uom",
    2014: "state_and_county_fips_code,tribal_name,fips_state_code,st_usps_cd,county_name,data_category,scc,"
    "emission_operating_type,data_set,pollutant_cd,pollutant_desc,total_emissions,uom,emissions_type_code,"
    "emissions_operating_type",
    2017: "epa region code,state,fips state code,tribal name,fips code,county,data category,"
    "emissions type code,scc,sector,aetc,reporting period,emissions operating type,pollutant code,"
    "pollutant desc,pollutant type(s),total emissions,emissions uom,data set",
    "tribes": "state,fips state code,tribal name,data category,emissions type code,scc,reporting period,"
    "emissions operating type,pollutant code,pollutant desc,total emissions,emissions uom,data set",
}


def moves(*rows):
    return "".join(f"{','.join(map(str, row))}\n" for row in [ROW, *((ROW | row).values() for row in rows)])


def every(**values):
    return [dict(zip(values, row, strict=True)) for row in product(*values.values())]


def nei(year, *rows):
    lines = [NEI[year]]
    for fips, tribe, pollutant, amount, unit in rows:
        cells = {"state_and_county_fips_code": fips, "fips code": fips, "tribal_name": tribe}
        cells |= {"tribal name": tribe, "scc": 2201210080, "pollutant_cd": pollutant, "uom": unit}
        cells |= {"pollutant code": pollutant, "total_emissions": amount, "total emissions": amount}
        cells |= {"emissions uom": unit, "county": "Autauga", "county_name": "Autauga", "state": "AL"}
        lines.append(",".join(f'"{cells.get(name, "")}"' for name in NEI[year].split(",")))
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize(
    ("case", "settings", "expected"),
    [
        ("movesoutput", ["inventory.units=tons/yr"], {"NOX": 10}),
        ("movesoutput", ["inventory.units.NOX=tons/yr"], {"NOX": 10}),
        ("reg-class", [], {"NOX": 10}),
        ("activity-types", [], {"VMT": 1e6}),
        ("day-types", [], {"NOX": (5 * 1.0 + 2 * 0.6) / 7 * 365}),
        ("nei-units", [], {"NOX": 10, "71432": 0.2}),
        ("dot-heading", [], {"VMT": 1000}),
        ("rural-freeway-name", [], {"VMT": 1000}),
    ],
)
def test_small_files_in_each_producers_manner(shared, case, settings, expected):
    config = api.load_config(shared / "faults/inventory" / case / "c.toml", settings)
    assert totals(read_inventory(config.inventory, Journal())) == approx(expected)


def test_a_real_moves_run(shared):
    config = InventoryConfig(path=shared / "data/moves/*.csv", units=["tons/yr", "miles/yr"])
    rows = read_inventory(config, journal := Journal())
    found = totals(rows)
    assert round(found["VMT"]) == 683_179_206
    assert (round(found["NOX"], 3), round(found["PM25"], 3)) == (304.574, 12.863)
    assert set(found) == {"VMT", "HC", "CO", "NOX", "CH4", "N2O", "SO2", "CO2", "CO2E", "PM10", "PM25"}
    assert {"2202620400", "2201210509"} < set(rows["scc"]) and not journal.warnings
    assert journal.readings["[inventory] movesoutput.csv", "quantity"].origin == "column pollutantID"


def test_a_wrong_unit_for_a_moves_run_is_noticed(read):
    miles = "countyID,roadTypeID,sourceTypeID,fuelTypeID,activityTypeID,activity\n1001,4,21,1,1,1000\n"
    for unit, warnings in (("g/yr", 0), ("tons/yr", 1)):
        read(moves({"emissionQuant": 300}), miles, units=[unit, "miles/yr"])
        assert len(read.journal.warnings) == warnings
    implausible = one_warning(read.journal, "inventory-emissions-implausible")
    assert_facts(implausible, quantity="NOX", grams_per_mile=300 * 907_184.74 / 1000, share=1.0)


def test_moves_ids_become_an_scc_and_tell_what_is_parked(read):
    sources = [(4, 1), (4, 12), (1, 12), (1, 2), (4, 18)]
    rows = read(moves(*({"roadTypeID": r, "processID": p} for r, p in sources)), units="tons/yr")
    parked = {"2201210401": 0, "2201210412": 0, "2201210112": 1, "2201210102": 1, "2201210418": 1}
    assert dict(zip(rows["scc"], rows["parked"], strict=True)) == parked


def test_a_made_scc_never_reads_as_a_legacy_one(read):
    sources = every(sourceTypeID=["NULL"], fuelTypeID=[1], roadTypeID=range(1, 6), processID=[1, 10, 90])
    rows = read(moves(*sources), units="tons/yr")
    assert rows["scc"].map(facility_of_scc).tolist() == rows["facility"].tolist()


@pytest.mark.parametrize(
    ("process", "parked"),
    [
        *(
            (name, 1)
            for name in ("Start Exhaust", "refuelling", "Hotelling", "Diurnal", "evaporative", "RPV")
        ),
        *((name, 0) for name in ("Running Exhaust", "Brakewear", "running evap", "running + start", "EXH")),
    ],
)
def test_a_named_process_may_be_parked(read, process, parked):
    rows = read(f"fips,facility,process,VOC (tons/yr)\n1001,Urban Local,{process},1\n")
    assert rows["parked"].tolist() == [parked]


def test_pm_is_exhaust_and_wear_and_its_parts_are_read_only_when_asked(read):
    text = moves(*every(pollutantID=[110, 116, 117, 112, 118, 91, 20]))
    assert totals(read(text, units="tons/yr")) == {"PM25": 3, "71432": 1} and not read.journal.warnings
    assert_facts(one_note(read.journal, "moves-pollutants-left-out"), pollutant_ids=[91])
    assert_facts(one_note(read.journal, "inventory-pollutant-parts-left-out"), parts=["EC", "NONECPM"])
    assert totals(read(text, units="tons/yr", quantities=["EC", "PM25"])) == {"PM25": 3, "EC": 1}
    read(moves(*every(pollutantID=[110, 117])), units="tons/yr")
    assert_facts(
        one_warning(read.journal, "moves-pm-incomplete"), quantity="PM25", lacking={116: "brake wear"}
    )


@pytest.mark.parametrize(
    ("rows", "unit", "tons"),
    [
        (every(monthID=MONTHS), "tons/month", 12),
        (every(monthID=MONTHS, dayID=DAYS), "tons/day", 365),
        (every(monthID=MONTHS, dayID=DAYS, yearID=[2020]), "tons/day", 366),
        (every(monthID=MONTHS, dayID=DAYS, hourID=HOURS), "lb/hr", 8760 / 2000),
        (
            [
                r | {"emissionQuant": (1 + r["dayID"]) * (r["monthID"] == 2)}
                for r in every(monthID=MONTHS, dayID=DAYS)
            ],
            "tons/day",
            (5 * 6 + 2 * 3) * 4,
        ),
        (every(monthID=[m + 0.0 for m in MONTHS], roadTypeID=[4.0], pollutantID=[3.0]), "tons/month", 12),
        (every(monthID=[0], dayID=[0], hourID=[0]), "tons/yr", 1),
    ],
)
def test_months_days_and_hours_are_weighted_into_a_year(read, rows, unit, tons):
    assert totals(read(moves(*rows), units=unit)) == approx({"NOX": tons})
    assert not read.journal.warnings


def test_a_years_days_may_lie_in_several_files(read):
    weekday, weekend = moves({"dayID": 5}), moves({"dayID": 2, "emissionQuant": 0.6})
    assert totals(read(weekday, weekend, units="tons/day", days_per_year=350)) == approx({"NOX": 310})
    head = "countyID,roadTypeID,pollutantID,monthID,emissionQuant\n"
    assert totals(read(*(f"{head}1001,4,3,{month},1\n" for month in MONTHS), units="tons/month")) == {
        "NOX": 12
    }


def test_output_by_portion_of_week(read):
    text = moves({"dayID": 5, "emissionQuant": 5}, {"dayID": 2, "emissionQuant": 1.2})
    assert totals(read(text, units="tons/week")) == approx({"NOX": 6.2 / 7 * 365})
    assert not found(read.journal, "inventory-weekday-ratio-high")
    read(text, units="tons/day")
    assert_facts(one_warning(read.journal, "inventory-weekday-ratio-high"), ratio=5 / 1.2)


def test_a_pollutant_that_lacks_months_warns(read):
    read(moves(*every(monthID=MONTHS), {"monthID": 1, "pollutantID": 2}), units="tons/month")
    assert_facts(one_warning(read.journal, "inventory-periods-missing"), lines=[14], quantity="CO", share=1.0)


def test_a_summer_weekday_is_made_a_year_only_when_asked_and_with_a_warning(read):
    text = moves(*every(monthID=[7, 8], dayID=[5], hourID=HOURS))
    with pytest.raises(InputError, match=r"only part of the year for NOX \(Jul, Aug, weekday\)"):
        read(text, units="tons/hr")
    assert totals(read(text, units="tons/hr", days_per_year=340)) == approx({"NOX": 24 * 340})
    assert_facts(
        one_warning(read.journal, "inventory-part-of-year"), covered=["Jul", "Aug", "weekday"], days=340
    )


@pytest.mark.parametrize(
    ("rows", "unit", "message"),
    [
        (every(monthID=[7]), "tons/month", "1 different months"),
        (every(monthID=[7]), "tons/yr", "not one month's amount"),
        (every(dayID=DAYS), "tons/yr", "not one day's amount"),
        (every(dayID=DAYS, hourID=HOURS), "tons/day", '"tons/hour", "miles/hour"'),
        (every(monthID=MONTHS, dayID=DAYS, hourID=[7, 8]), "tons/hr", "2 of a day's 24 hours"),
        ([{"monthID": 7}, {}], "tons/day", "line 3: the month is blank"),
        ([{}], "tons/hr", "not one year's amount"),
        ([{"countyID": "NULL"}], "tons/yr", "output by county"),
        (every(MOVESRunID=[1, 2]), "tons/yr", r"more than once.*\[inventory\] where"),
    ],
)
def test_what_is_no_year_of_a_county_is_refused(read, rows, unit, message):
    with pytest.raises(InputError, match=message):
        read(moves(*rows), units=unit, days_per_year=365)


def test_where_picks_one_run(read):
    text = moves({}, {"MOVESRunID": 2, "emissionQuant": 7})
    assert totals(read(text, units="tons/yr", where="MOVESRunID = 2")) == {"NOX": 7}
    assert_facts(one_note(read.journal, "inventory-rows-selected"), kept=1, rows=2)


def test_runs_that_are_added_on_request_still_warn(read):
    assert totals(read(moves(*every(MOVESRunID=[1, 2])), units="tons/yr", duplicates="add")) == {"NOX": 2}
    assert_facts(one_warning(read.journal, "inventory-duplicates-added"), runs=["1", "2"], share=1.0)


@pytest.mark.parametrize(
    "text",
    [
        "fips,facility,season,NOX (tons/day)\n1001,Urban Local,summer,1\n1001,Urban Local,winter,2\n",
        "fips,facility,NOX,unit\n1001,Urban Local,1,tons/weekday\n1001,Urban Local,2,tons/weekend day\n",
        "fips,facility,Weekday VMT,Weekend VMT\n1001,Urban Local,1,2\n",
    ],
)
def test_daily_rates_of_two_periods_are_never_added(read, text):
    with pytest.raises(InputError, match="for different days") as refusal:
        read(text, duplicates="add", days_per_year=365)
    assert "duplicates" not in str(refusal.value)


def test_a_null_amount_and_a_run_without_road_types_warn(read):
    rows = read(moves(*every(roadTypeID=["\\N"], emissionQuant=["NULL", 2])), units="tons/yr")
    assert (rows["facility"].tolist(), totals(rows)) == (["All Roads"], {"NOX": 2})
    assert warning_codes(read.journal) == ["inventory-blank-values", "inventory-no-road-types"]
    assert_facts(one_warning(read.journal, "inventory-blank-values"), column="emissionQuant", lines=[2])


def test_one_fault_of_many_pollutants_and_files_is_reported_once(read):
    with pytest.raises(InputError, match=r'"tons/yr", "miles/yr".*Likewise in 2 more files') as refusal:
        read(*(moves(*every(countyID=[county], pollutantID=[1, 2, 3])) for county in (1001, 1003, 1005)))
    assert len(refusal.value.problems) == 1


def test_the_advice_for_tons_and_pounds_with_no_period_gives_the_right_total(read):
    text = "fips,scc,pollutant,value,unit\n1001,2201210080,NOX,10,TON\n1001,2201210080,71432,400,LB\n"
    with pytest.raises(InputError, match='units = "tons/yr"') as refusal:
        read(text)
    assert len(refusal.value.problems) == 1
    assert totals(read(text, units="tons/yr")) == {"NOX": 10, "71432": 0.2}


@pytest.mark.parametrize("year", [2011, 2014, 2017])
@pytest.mark.parametrize("no_tribe", ["", "NA"])  # R writes the second
def test_each_years_nei(read, year, no_tribe):
    own = [("NOX", 9, "TON"), ("71432", 400, "LB"), ("PM25-PRI", ".5", "TON"), ("EC", ".2", "TON")]
    tribal = ("88181" * (year == 2011), "A Tribe, Idaho", "NOX", 1, "TON")
    rows = read(nei(year, tribal, *(("01001", no_tribe, *row) for row in own)))
    assert totals(rows) == {"NOX": 9, "71432": 0.2, "PM25": 0.5} and set(rows["fips"]) == {"01001"}
    assert warning_codes(read.journal) == ["nei-tribal-rows-left-out"]
    assert_facts(
        one_warning(read.journal, "nei-tribal-rows-left-out"),
        file="in0.txt",
        rows=1,
        quantity="NOX",
        share=0.1,
    )


def test_the_remedy_for_tribal_rows_adds_them_to_a_county(read):
    text = nei(2017, ("01001", "", "NOX", 9, "TON"), ("01001", "", "NOX", 1, "TON"))
    assert totals(read(text, duplicates="add")) == {"NOX": 10} and not read.journal.warnings


def test_only_the_neis_annual_rows_are_read(read):
    head = "fips code,scc,reporting period,pollutant code,total emissions,emissions uom\n"
    assert totals(read(f"{head}01001,2201210080,A,CO,3,TON\n01001,2201210080,O3D,CO,1,TON\n")) == {"CO": 3}
    assert_facts(one_warning(read.journal, "nei-rows-not-annual"), rows=1, quantity="CO", share=1 / 4)


def test_the_tribes_own_file_is_never_taken_for_the_region(read):
    rows = read(nei(2014, ("01001", "", "NOX", 9, "TON")), nei("tribes", ("", "A Tribe", "NOX", 1, "TON")))
    assert rows[["fips", "value"]].to_numpy().tolist() == [["01001", 9]]


def test_the_nei_beside_a_moves_run_keeps_its_own_units_and_warns(read):
    rows = read(nei(2017, ("01001", "", "NOX", 9, "TON")), moves({"emissionQuant": 2000}), units="lb/yr")
    assert totals(rows) == {"NOX": 10}
    assert_facts(one_warning(read.journal, "inventory-files-overlap"), difference="road type", amount=10.0)


def test_like_files_are_shown_as_one(read):
    read(*(nei(2017, (fips, "", "NOX", 9, "TON")) for fips in ("01001", "01003")))
    assert {source for source, _ in read.journal.readings} == {"[inventory] in0.txt and 1 more"}
    assert read.journal.readings["[inventory] in0.txt and 1 more", "unit of TON"].origin.startswith("assumed")


def test_the_real_nei(shared, read):
    found = totals(read((shared / "data/nei/nei2017_onroad_excerpt.csv").read_text()))
    assert (found["NOX"], found["540841"]) == approx((130.7954, 3491.864 / 2000))
    assert "DIESEL_PM10" not in found
    config = InventoryConfig(path=shared / "data/nei/nei2020_*.csv.gz", units="miles/yr")
    rows = read_inventory(config, journal := Journal())
    hennepin = totals(rows[rows["fips"] == "27053"])
    assert (round(hennepin["NOX"], 2), round(hennepin["VOC"], 2)) == (5953.48, 3113.22)
    assert (hennepin["VMT"], totals(rows)["VMT"]) == (10_064_559_876, 2_947_380_835_529)
    assert not journal.warnings


@pytest.mark.parametrize("finer", [{"sourceTypeID": 31}, {"processID": 15}, {"regClassID": 30}])
def test_two_runs_of_one_county_in_different_detail_warn(read, finer):
    whole = {"sourceTypeID": "NULL", "emissionQuant": 2}
    split = [{"sourceTypeID": "NULL", name: value, "MOVESRunID": 2} for name, value in finer.items()]
    for files in ([moves(whole, *split)], [moves(whole), moves(*split)]):
        read(*files, units="tons/yr")
        overlap = one_warning(read.journal, "inventory-files-overlap")
        assert_facts(overlap, difference="detail", quantity="NOX", counties=["01001"], amount=3, share=1.0)
        assert overlap.facts["files"] == ["in0.txt run 1", f"in{len(files) - 1}.txt run 2"]
    read(moves({}, {"MOVESRunID": 2, "sourceTypeID": 62}), units="tons/yr")
    assert not read.journal.warnings


def test_the_remedy_for_repeated_runs_picks_one_even_beside_another_file(read):
    files = moves({}, {"MOVESRunID": 2, "emissionQuant": 3}), "fips,facility,CO_tpy\n1001,All Roads,5\n"
    with pytest.raises(InputError, match=r'runs 1, 2. Keep one .* where = "MOVESRunID = 2".$'):
        read(*files, units="tons/yr")
    assert totals(read(*files, units="tons/yr", where="MOVESRunID = 2")) == {"NOX": 3, "CO": 5}
    assert_facts(one_warning(read.journal, "inventory-where-ignored"), file="in1.txt", is_sheet=True)
    with pytest.raises(InputError, match="no column 'RunID'"):
        read(*files, units="tons/yr", where="RunID = 2")
    with pytest.raises(InputError, match=r"different years: keep one.$"):
        read(moves({}), moves({"yearID": 2030}), units="tons/yr")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "pollutantID,pollutant,roadTypeID,emissionQuant\n3,Oxides of Nitrogen (NOx),4,2\n91,Energy,4,9",
            {"NOX": 2},
        ),
        ("pollutantID,sourceTypeName,sum(emissionQuant)\n3,Passenger Car,2\n3,Motorcycle,1", {"NOX": 3}),
        ("roadTypeID,activityType,VMT\n4,distance,7\n1,starts,1", {"VMT": 7}),
        ("roadTypeID,activityType,activity\n4,distance,7\n1,starts,1", {"VMT": 7}),
    ],
)
def test_a_query_that_joins_moves_names_or_sums(read, text, expected):
    text = "countyID," + text.replace("\n", "\n1001,") + "\n"
    assert totals(read(text, units=["tons/yr", "miles/yr"])) == expected


def test_the_nei_by_sector_gives_its_on_road_sectors(read):
    sectors = (
        "Mobile - On-Road Diesel Heavy Duty",
        "Mobile - On-Road Diesel Light Duty",
        "Fires - Wildfires",
    )
    rows = "".join(f"01001,{sector},NOX,{2**i},TON\n" for i, sector in enumerate(sectors))
    assert totals(read("fips code,sector,pollutant code,total emissions,emissions uom\n" + rows)) == {
        "NOX": 3
    }
    assert "nei-sectors-left-out" in note_codes(read.journal)


def test_a_table_that_only_has_the_neis_names_keeps_its_parts_of_pm(read):
    rows = [("01001", "", name, 1, "tons/yr") for name in ("PM25-PRI", "EC")]
    assert totals(read(nei(2017, *rows))) == {"PM25": 1, "EC": 1}


@pytest.mark.parametrize(
    ("text", "code", "facts"),
    [
        (
            moves({"emissionQuant": 2.7e8}),
            "inventory-emissions-implausible",
            {"quantity": "NOX", "tons": 2.7e8},
        ),
        (
            "fips,facility,pollutant,value\n1001,All Roads,3,1\n",
            "inventory-pollutants-numbered",
            {"names": ["3"]},
        ),
        (
            "fips,facility,PM25,PM10\n1001,All Roads,3,2.5\n1003,All Roads,1,9\n",
            "inventory-part-exceeds-whole",
            {"excess_tons": 0.5, "counties": ["01001"], "quantity": "PM25", "share": 0.5 / 4},
        ),
        (
            "fips,facility,CO2,CO2e\n1001,All Roads,30,20\n",
            "inventory-part-exceeds-whole",
            {"part": "CO2", "whole": "CO2E", "excess_tons": 10},
        ),
    ],
)
def test_amounts_that_cannot_be_right_warn(read, text, code, facts):
    read(text, units="tons/yr")
    assert warning_codes(read.journal) == [code]
    assert_facts(one_warning(read.journal, code), **facts)


def test_days_with_an_annual_unit_are_added_with_a_warning(read):
    text = "fips,facility,day type,NOX_tpy\n1001,All Roads,weekday,5\n1001,All Roads,weekend,2\n"
    assert totals(read(text)) == {"NOX": 7}
    assert_facts(one_warning(read.journal, "inventory-annual-rows-summed"), step="day")


def test_a_year_beside_its_own_months_warns(read):
    months = "".join(f"1001,All Roads,car,{month},1\n" for month in MONTHS)
    year = "fips,facility,vehicle,NOX_tpy\n1001,All Roads,bus,3\n1003,All Roads,bus,5\n"
    read("fips,facility,vehicle,month,NOX (tons/month)\n" + months, year)
    assert_facts(one_warning(read.journal, "inventory-codings-overlap"), difference="period", share=15 / 20)


def test_moves_activity_other_than_distance_is_left_out(read):
    text = "countyID,roadTypeID,activityTypeID,activity\n1001,4,1,7\n1001,1,13,2\n1001,1,6,3\n"
    assert totals(read(text, units="miles/yr")) == {"VMT": 7}
    assert_facts(one_note(read.journal, "inventory-activity-left-out"), types=["6", "13"])


@pytest.mark.parametrize(
    ("column", "labels", "unit", "settings", "tons"),
    [
        ("hour", ["all"], "tons/yr", {}, 1),
        ("hour", ["AM", "PM", "Night"], "tons/yr", {}, 3),
        ("hour", range(24), "tons/day", {}, 24 * 365),
        ("day type", ["weekday", "weekend", "holiday"], "tons/yr", {}, 3),
        ("day", range(1, 366), "tons/day", {"days_per_year": 1}, 365),
        ("activityTypeID", ["NULL"], "tons/yr", {}, 1),
        ("area type", ["Rural"], "tons/yr", {}, 1),
    ],
)
def test_a_users_own_labels_are_added_when_asked(read, column, labels, unit, settings, tons):
    rows = "".join(f"1001,Urban Local,NOX,1,{unit},{label}\n" for label in labels)
    text = f"fips,facility,quantity,value,unit,{column}\n{rows}"
    assert totals(read(text, duplicates="add", **settings)) == {"NOX": tons}


@pytest.mark.parametrize(
    ("months", "fault"), [([""], "for different days"), (MONTHS, "share of the year is unknown")]
)
def test_daily_values_of_days_that_cannot_be_weighted_are_never_added(read, months, fault):
    rows = "".join(f"1001,All Roads,{month},{day},1\n" for month in months for day in ("weekday", "holiday"))
    with pytest.raises(InputError, match=fault):
        read("fips,facility,month,day type,NOX_tpd\n" + rows, duplicates="add")


def test_the_remedy_for_a_wrong_period_keeps_the_amount(read):
    with pytest.raises(InputError, match=r'units = \["g/month", "km/month"\]'):
        read(moves(*every(monthID=MONTHS)), units=["g/yr", "km/yr"])
