"""Expected fractions are those of EPA's GSPRO and GSCNV files, or of SMOKE-MOVES's formulas for wear."""

import json

import netCDF4
import pandas as pd
import pytest
from pydantic import ValidationError

from pipeline import tables
from pipeline.config.cmaq import CmaqConfig
from pipeline.errors import InputError
from pipeline.journal import Journal
from pipeline.profiles.assignment import assign
from pipeline.profiles.read_profiles import read_profiles
from pipeline.write import cmaq
from tests import diagnosed
from tests.diagnosed import one_note, one_warning
from tests.profiles.conftest import FLAT, ff10, sources

TON = 907_184.74
CAR, TRUCK = "2201210572", "2202620272"
EXHAUST = "2201210501"
JULY = [10] * 6 + [255] + [10] * 5
TOG_PER_VOC, FORMALDEHYDE, BENZENE = 1.19869285, 0.01357142, 0.04143096  # of profile 8751a
G_PER_MOL = tables.load("species.csv").groupby(["mechanism", "species"])["g_per_mol"].first()


def split(quantity, scc, process="", **keys):
    profiles = read_profiles(CmaqConfig.model_validate({"dates": "2022-07-13", **keys}), Journal())
    row = {"fips": "13121", "facility": "All Roads", "scc": scc, "quantity": quantity, "process": process}
    return {name: amount for (name, _), amount in assign(profiles, pd.DataFrame([row])).splits[0].items()}


def voc_tons(found, mechanism="cb6"):
    """A day's gases, less tracers, methane and ethane."""
    others = (
        "SOAALK",
        "FORM_PRIMARY",
        "ALD2_PRIMARY",
        "ACET",
        "ACT",
        "CH4",
        "ECH4",
        "ETHA" if mechanism == "cb6" else "ETH",
    )
    return (
        sum(moles * G_PER_MOL[mechanism].get(name, 0) for name, moles in found.items() if name not in others)
        / TON
    )


@pytest.mark.parametrize(
    ("scc", "process", "soot", "iron"),
    [
        ("2202620201", "", 0.771241, 0.000262),
        ("2202620272", "", 0.771241, 0.000262),
        ("2202620209", "", 0.01280, 0.2139),
        ("223007423B", "", 0.01280, 0.2139),
        ("2230074230", "BRK", 0.01280, 0.2139),
        ("2201210510", "", 0.003586, 0.0002478),
        ("220100123T", "", 0.003586, 0.0002478),
        ("2202620240", "", 0.9 * 0.01280 + 0.1 * 0.003586, 0.9 * 0.2139 + 0.1 * 0.0002478),
        ("2209210580", "", 0.7 * 0.01280 + 0.3 * 0.003586, 0.7 * 0.2139 + 0.3 * 0.0002478),
        ("2209210572", "", 0.7 * 0.01280 + 0.3 * 0.003586, 0.7 * 0.2139 + 0.3 * 0.0002478),
        ("2201210580", "", 0.68 * 0.19004 + 0.00321, 0.68 * 0.004045 + 0.04794),
        ("2201210180", "", 0.19004, 0.004045),  # parked
    ],
)
def test_particles_go_by_process(scc, process, soot, iron):
    found = split("PM25", scc, process)
    assert (found["PEC"], found["PFE"]) == pytest.approx((soot, iron), rel=5e-4)


@pytest.mark.parametrize(
    ("scc", "process", "ethanol"),
    [
        ("2201000062", "", 0.064),
        ("2201210118", "", 0.064),
        ("2201001230", "RFL", 0.064),
        ("2201210111", "", 0.202),
        ("2201210112", "", 0.121),
        ("220100123V", "", 0.121),
        (CAR, "EVP", 0.121),
        ("2202000062", "", 0),
    ],
)
def test_vapour_holds_nothing_that_comes_of_burning(scc, process, ethanol):
    found = split("VOC", scc, process)
    assert not {"FORM", "ALD2", "CH4", "ETHY"} & set(found)
    assert found.get("ETOH", 0) * 46.1 == pytest.approx(ethanol, abs=5e-4)


def test_exhaust_has_its_tracers():
    found = split("TOG", EXHAUST)
    assert found["SOAALK"] == pytest.approx(0.02764611 / 112)  # as in CMAQ's GC_cb6r5_ae7_aq.nml
    assert found["FORM_PRIMARY"] == found["FORM"] == pytest.approx(FORMALDEHYDE / 30)


def test_lumped_sccs_have_the_methane_of_epas_inventory(shared):
    nei = pd.read_csv(shared / "data/nei/nei2020_onroad_mn_wi.csv.gz", dtype={"scc": str})
    tons = nei[nei["scc"].str.fullmatch(r"2201\d\d0080")].groupby("pollutant code")["total emissions"].sum()
    assert split("VOC", "2201210080")["CH4"] * 16 == pytest.approx(tons["CH4"] / tons["VOC"], rel=0.01)


def test_assumed_processes_are_measured(checked):
    rows = (CAR, "VOC", 100), ("2201001230", "VOC", 100), ("2202620280", "PM25", 1), (EXHAUST, "PM25", 1)
    warning = one_warning(checked(sources(*rows)), "emission-process-assumed")
    assert warning.facts["no_process"] == {"VOC": 0.5}
    assert warning.facts["not_exhaust"] == pytest.approx({"PM25": 0.035, "VOC": 0.225}, abs=5e-4)
    assert (warning.share, warning.quantity) == (pytest.approx(0.5 + 0.225, abs=5e-4), "VOC")


def test_movess_wear_is_not_guessed_again(run_day):
    rows = "".join(f"13121,1,21,5,{pollutant},365\n" for pollutant in (110, 116, 117))
    head = "countyID,fuelTypeID,sourceTypeID,roadTypeID,pollutantID,emissionQuant\n"
    found = run_day(head + rows, more='units = "tons/yr"')
    assert found["PFE"] / TON == pytest.approx(0.004045 + 0.2139 + 0.0002478, rel=1e-4)


def test_a_process_column_beside_a_legacy_scc(run_day):
    rows = "".join(f"13121,2201001230,{code},PM25,365,tons/yr\n" for code in "XB")
    found = run_day("fips,scc,emis_type,quantity,value,unit\n" + rows)
    assert found["PFE"] / TON == pytest.approx(0.004045 + 0.2139, rel=1e-4)
    assert run_day.result.inventory["value"].tolist() == [730]


def test_cracmm2_under_the_names_that_cmaq_takes():
    gases, particles = (split(name, EXHAUST, mechanism="CRACMM2") for name in ("TOG", "PM25"))
    assert [gases["ETE"] * 28.1, gases["ETH"] * 30.1, gases["ROCP6ALK"] * 184.37] == pytest.approx(
        [0.05955747, 0.02336922, 0.002774584]
    )
    assert particles["POCP2"] + particles["PNCOMP2"] == pytest.approx(0.686574 * 0.39, rel=1e-5)
    takes = tables.load("mechanisms.csv", index_col="mechanism")["takes"].str.split()
    lines = tables.load("species.csv").groupby("mechanism")["species"].agg(set)
    assert lines["cracmm2"] <= set(takes["cracmm2"])
    assert lines["cb6"] - set(takes["cb6"]) == {"IVOC", "UNR", "GLY"}


@pytest.mark.parametrize(
    ("setting", "files", "named"),
    [
        ("", {}, "cb6r5_ae7_aq"),
        ('mechanism = "cracmm2"', {}, "cracmm2"),
        ("", {"gspro": "N NOX NO 1 46 1", "gsref": "0;N;NOX"}, "that of gspro and cb6r5_ae7_aq"),
        ('mechanism = "saprc07"', {"gspro": "N NOX NO 1 46 1", "gsref": "0;N;NOX"}, "saprc07"),
    ],
)
def test_each_file_names_its_mechanism(day_of, tmp_path, setting, files, named):
    day_of(sources((CAR, "NOX", 1)), cmaq=setting, **files)
    cmaq.write(day_of.result, tmp_path)
    with netCDF4.Dataset(tmp_path / "cmaq/revised_20220713.nc") as file:
        assert f"Mechanism: {named}" in file.FILEDESC


def test_two_mechanisms_are_not_mixed_in_silence(day_of):
    files = {"gspro": "P TOG PAR 0.8 14 0.8\nP TOG TOL 0.2 92 0.2", "gsref": f"{CAR};P;TOG"}
    day_of(sources((CAR, "TOG", 1)), cmaq='mechanism = "cracmm2"', **files)
    warning = one_warning(day_of.result, "species-not-in-mechanism")
    assert (warning.facts["mechanism"], warning.facts["species"]) == ("cracmm2", ("PAR",))
    assert (warning.facts["fraction"], warning.share, warning.quantity) == (0.8, 0.8, "TOG")
    with pytest.raises(InputError, match=r"PM25 of SCC .* mechanism 'saprc07' has none built in"):
        day_of(sources((CAR, "PM25", 1)), cmaq='mechanism = "saprc07"', **files)
    with pytest.raises(ValidationError, match="Did you mean 'cracmm2'"):
        CmaqConfig(dates="2022-07-13", mechanism="cracm2")


@pytest.mark.parametrize("name", ["VOC", "HC"])
def test_a_line_that_carries_voc_through_does_not_hide_the_profile(day_of, name):
    gspro = f"P TOG PAR 0.7 14 0.7\nP TOG FORM 0.3 30 0.3\nP {name} {name} 1 1 1"
    found = day_of(sources((CAR, name, 365)), gspro=gspro, gsref=f"{CAR};P;VOC", gscnv=f"{name} TOG P 1.2")
    assert found == pytest.approx({"PAR": 54_431, "FORM": 10_886}, abs=0.5)  # SMOKE's


def test_gscnvs_target_comes_before_tog(day_of):
    gspro = "P TOG PAR 1 14 1\nP NMOG FORM 1 30 1"
    found = day_of(sources((CAR, "VOC", 365)), gspro=gspro, gsref=f"{CAR};P;VOC", gscnv="VOC NMOG P 1.5")
    assert found == pytest.approx({"FORM": 1.5 * TON / 30})


@pytest.mark.parametrize("tracer", ["NMOG", "SOAALK", "FORM_PRIMARY", "VOC_INV"])
def test_tracers_are_no_mass(checked, tracer):
    gspro = f"P TOG PAR 0.5 14 0.5\nP TOG {tracer} 0.5 1 0.5"
    journal = checked(sources((CAR, "TOG", 365)), gspro=gspro, gsref="0;P;TOG")
    facts = one_warning(journal, "speciation-profile-incomplete").facts
    assert (facts["total"], facts["tracers"]) == (0.5, (tracer,))


def test_nonhapvoc(day_of):
    files = {
        "gspro": "P NONHAPTOG PAR 1 14 1",
        "gsref": f"{CAR};P;NONHAPVOC",
        "gscnv": "NONHAPVOC NONHAPTOG P 1.1",
    }
    found = day_of(sources((CAR, "NONHAPVOC", 365), (CAR, "VOC", 730), (CAR, "108883", 365)), **files)
    assert found == pytest.approx({"PAR": 1.1 * TON / 14, "VOC_INV": 2 * TON, "TOL": TON / 92.141})
    assert voc_tons(day_of(sources((EXHAUST, "NONHAPVOC", 365)))) == pytest.approx(1, abs=2e-3)
    assert one_warning(day_of.result, "nonhap-without-toxics").facts["quantities"] == ("NONHAPVOC",)


def test_each_process_keeps_its_own_profiles_and_months(run_day):
    files = {
        "gspro": "E EXH__TOG FORM 1 30 1\nP EVP__TOG PAR 1 14 1\nR TOG TOL 1 92 1",
        "gsref": f"0;E;EXH__VOC\n{CAR};P;EVP__VOC\n{CAR};R;VOC",
        "gscnv": "EXH__VOC EXH__TOG E 1.2\nEVP__VOC EVP__TOG P 1",
        "tref": FLAT["tref"] + f"{CAR},0,,,,,RFL__VOC,WEEKLY,WORK\n",
    }
    found = run_day(
        ff10((CAR, "EXH__VOC", 365), (CAR, "EVP__VOC", 365, *JULY), (CAR, "RFL__VOC", 625)), **files
    )
    assert found == pytest.approx({"FORM": 1.2 * TON / 30, "PAR": 255 / 31 * TON / 14, "TOL": 2 * TON / 92})


def test_lines_for_processes_that_the_inventory_lacks_are_not_passed_over_in_silence(checked):
    journal = checked(sources((CAR, "VOC", 1)), gspro="E EXH__TOG FORM 1 30 1", gsref=f"{CAR};E;EXH__VOC")
    facts = one_warning(journal, "gsref-lines-unused").facts
    assert facts == {"pollutant": "VOC", "listed": ("EXH__VOC",), "shares": {"VOC": 1}}


COMBO = {"gspro": "A TOG PAR 1 14 1\nB TOG FORM 1 30 1", "gsref": f"{CAR};COMBO;TOG"}


@pytest.mark.parametrize(
    ("lines", "setting"),
    [
        ('#pol,fips,period,nprof\n"TOG","013000","0","2","A","0.25","B","0.75"\nTOG,0,0,1,A,1', ""),
        ("TOG,013000,0,1,A,1\nTOG,013121,1,2,A,0.25,B,0.75", ""),
        ("TOG,0,1,1,A,1\nTOG,0,7,2,A,0.25,B,0.75", "combo_period = 7"),
    ],
)
def test_combo(day_of, lines, setting):
    found = day_of(sources((CAR, "TOG", 365)), gspro_combo=lines, cmaq=setting, **COMBO)
    assert found == pytest.approx({"PAR": 0.25 * TON / 14, "FORM": 0.75 * TON / 30})


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (None, r"GSPRO_COMBO file. Name that file in \[cmaq\] gspro_combo"),
        ("TOG,037000,0,1,A,1", "Add a line for it"),
        ("TOG,0,1,1,A,1\nTOG,0,7,1,B,1", r"differ by period \(1, 7\)"),
        ("TOG,0,0,2,A,0.5", "does not go on to 2 profiles"),
        ("TOG,0,0,2,A,0.5,B,0.4", "sum to 0.9"),
    ],
)
def test_combo_faults(checked, lines, message):
    with pytest.raises(InputError, match=message):
        checked(sources((CAR, "TOG", 365)), **COMBO, **({"gspro_combo": lines} if lines else {}))


def test_measures_of_organics_are_chosen_source_by_source(day_of):
    car, truck = (CAR, "VOC", 365), ("2202620572", "TOG", 10)
    apart = day_of(sources(car))["PAR"] + day_of(sources(truck))["PAR"]
    found = day_of(sources(car, truck, ("2202620572", "VOC", 73)))
    assert (found["PAR"], found["VOC_INV"]) == pytest.approx((apart, 0.2 * TON))
    warning = one_warning(day_of.result, "organics-given-twice")
    assert (warning.share, warning.quantity) == (pytest.approx(73 / (365 + 73)), "VOC")


def test_leaving_a_name_out_of_the_quantities_settles_what_is_given_twice(run_day):
    rows = ff10((CAR, "TOG", 9), (CAR, "VOC", 8), (CAR, "71432", 1), (CAR, "BENZENE", 1))
    run_day(rows, more='quantities = ["TOG", "71432"]')
    assert not diagnosed.found(run_day.result, "organics-given-twice")
    assert not diagnosed.found(run_day.result, "toxic-under-two-names")


def test_a_row_with_no_scc_may_repeat_those_with_one(run_day):
    rows = f"13121,{CAR},,VOC,365,tons/yr\n13121,,Urban Unrestricted,HC,365,tons/yr\n"
    assert run_day("fips,scc,facility,quantity,value,unit\n" + rows)["HC_INV"] == pytest.approx(TON)


@pytest.mark.parametrize("name", ["50000", "50-00-0", "FORMALD"])
def test_a_toxic_finds_its_line_under_any_name(run_day, name):
    files = {"gspro": "P TOG PAR 0.9 14 0.9\nH FORMALD FORM 1 30 1", "gsref": f"{TRUCK};P;VOC\n0;H;FORMALD"}
    found = run_day(ff10((TRUCK, "VOC", 365), (TRUCK, name, 33)), **files)
    assert found == pytest.approx({"PAR": 0.9 * TON / 14, "FORM": 33 / 365 * TON / 30})
    assert not diagnosed.found(run_day.result, "toxics-speciated-twice")


def test_your_own_voc_profile_keeps_its_toxics(day_of):
    rows, gspro = (
        sources((TRUCK, "VOC", 365), (TRUCK, "50000", 73)),
        "P TOG FORM 1 30 1\nH FORMALD FORM 1 30 1",
    )
    found = day_of(rows, gspro=gspro, gsref=f"{TRUCK};P;VOC")
    assert found == pytest.approx({"FORM": TON / 30, "50000_INV": 0.2 * TON})
    day_of(rows, gspro=gspro, gsref=f"{TRUCK};P;VOC\n0;H;FORMALD")
    facts = one_warning(day_of.result, "toxics-speciated-twice").facts
    assert facts == {"species": ("FORM",), "shares": {"50000": 1}}


@pytest.mark.parametrize(
    ("mechanism", "formaldehyde", "benzene"), [("cb6", "FORM", "BENZ"), ("cracmm2", "HCHO", "BEN")]
)
def test_toxics_take_their_part_of_the_voc(day_of, mechanism, formaldehyde, benzene):
    rows = [
        (EXHAUST, name, tons)
        for name, tons in (("VOC", 365), ("50000", 73), ("108883", 36.5), ("107028", 3.65))
    ]
    found = day_of(sources(*rows), cmaq=f'mechanism = "{mechanism}"')
    assert found[formaldehyde] == pytest.approx(0.2 * TON / 30.026)
    assert found["ACROLEIN" if mechanism == "cb6" else "ACRO"] == pytest.approx(0.01 * TON / 56.064)
    kept = [note.facts["quantity"] for note in diagnosed.found(day_of.result, "toxic-counted-in-organics")]
    assert sorted(kept) == (["107028", "108883"] if mechanism == "cb6" else ["108883"])
    assert found["108883_INV"] == pytest.approx(0.1 * TON)
    assert voc_tons(found, mechanism) == pytest.approx(1, abs=5e-4)
    if mechanism == "cb6":
        rest = 0.8 * TOG_PER_VOC / (1 - TOG_PER_VOC * FORMALDEHYDE)
        assert found[benzene] * 78.1 / TON == pytest.approx(rest * BENZENE)


def test_toxics_are_taken_out_month_by_month(day_of):
    found = day_of(sources((EXHAUST, "VOC", 365, *JULY), (EXHAUST, "71432", 60, *[5] * 12)))
    assert found["BENZ"] == pytest.approx(5 / 31 * TON / 78.114)
    assert voc_tons(found) == pytest.approx(255 / 31, rel=5e-4)


def test_toxics_count_once_on_links(run_day, tmp_path):
    line = {"type": "LineString", "coordinates": [[-84.44, 33.7], [-84.36, 33.7]]}
    (tmp_path / "links.geojson").write_text(
        json.dumps({"type": "Feature", "properties": {}, "geometry": line})
    )
    more = '[links]\npath = "links.geojson"\nlanes = 3\nvolume = 4000\ncapacity = 2200\nfree_flow_mph = 60'
    found = run_day(ff10(("2201210401", "VOC", 365), ("2201210401", "71432", 73)), more=more)
    assert run_day.result.model_cases[0].links.annual["VOC"].sum() > 5
    assert found["BENZ"] == pytest.approx(0.2 * TON / 78.114)
    assert voc_tons(found) == pytest.approx(1, abs=5e-4)


def test_toxics_with_no_voc_of_their_own(day_of):
    assert day_of(sources((CAR, "110543", 365))) == pytest.approx({"PAR": 6 * TON / 86.178})
    assert "50000_INV" in day_of(sources(("2230070230", "VOC", 365), ("2230074230", "50000", 1)))
    assert "50000_INV" not in day_of(sources(("2201001230", "VOC", 365), ("2230074230", "50000", 1)))


def test_more_toxics_than_voc_is_a_warning(day_of):
    found = day_of(sources((CAR, "VOC", 365), (CAR, "71432", 730)))
    assert found == pytest.approx({"BENZ": 2 * TON / 78.114})
    warning = one_warning(day_of.result, "toxics-exceed-organics")
    assert (warning.facts["excess"], warning.quantity) == (pytest.approx(1), "VOC")


@pytest.mark.parametrize(("other", "warns"), [(EXHAUST, True), ("2201210540", False)])
def test_group_72_with_no_wear_beside_it(checked, other, warns):
    journal = checked(sources((CAR, "PM25", 3), (other, "PM25", 1)))
    shares = [each.facts["without_wear"] for each in diagnosed.found(journal, "emission-process-assumed")]
    assert shares == ([0.75] if warns else [])


@pytest.mark.parametrize(
    ("given", "needed"), [("NO2", "NOX"), ("ROG", "VOC"), ("SOX", "SO2"), ("PM25BRAKE", "PM25")]
)
def test_a_part_or_another_measure_without_the_pollutant_that_cmaq_needs(checked, given, needed):
    journal = checked(sources((CAR, given, 1)))
    assert one_warning(journal, "pollutant-missing-for-cmaq").facts == {"needed": needed, "given": [given]}
    assert one_note(journal, "pollutant-not-speciated").facts["quantity"] == given
    journal = checked(sources((CAR, given, 1), (CAR, needed, 2)))
    assert not diagnosed.found(journal, "pollutant-missing-for-cmaq")


@pytest.mark.parametrize(("scc", "warns"), [(CAR, True), (TRUCK, False)])
def test_a_toxic_under_two_names(checked, scc, warns):
    journal = checked(sources((CAR, "71432", 1), (scc, "BENZENE", 1), (EXHAUST, "71432", 3)))
    shares = [each.facts["shares"] for each in diagnosed.found(journal, "toxic-under-two-names")]
    assert shares == ([{"BENZENE": 1, "71432": 0.25}] if warns else [])


@pytest.mark.parametrize(
    ("name", "species"),
    [("Xylenes (Mixed Isomers)", "XYLMN"), ("Naphthalene gas", "NAPH"), ("n-Hexane", "PAR")],
)
def test_toxics_by_the_names_of_the_nei_and_moves(run_day, name, species):
    assert list(run_day(f"fips,scc,pollutant,value,unit\n13121,{CAR},{name},1,tons/yr\n")) == [species]


@pytest.mark.parametrize(("species", "warns"), [("TOL", True), ("BENZ", False)])
def test_a_toxic_that_the_users_profiles_leave_out(checked, species, warns):
    gspro = f"P TOG PAR 0.9 14 0.9\nP TOG {species} 0.1 78 0.1"
    journal = checked(sources((CAR, "TOG", 9), (CAR, "71432", 1)), gspro=gspro, gsref=f"{CAR};P;TOG")
    facts = [each.facts for each in diagnosed.found(journal, "toxics-not-speciated")]
    assert facts == ([{"toxics": ("71432",), "shares": {"71432": 1}}] if warns else [])
