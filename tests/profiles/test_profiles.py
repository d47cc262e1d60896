import random
from datetime import date

import numpy as np
import pandas as pd
import pytest

from pipeline import api
from pipeline.config.cmaq import CmaqConfig
from pipeline.errors import InputError
from pipeline.journal import Journal
from pipeline.profiles.assignment import assign
from pipeline.profiles.checks import check_assignment, check_profiles
from pipeline.profiles.read_profiles import read_profiles
from tests.diagnosed import one_warning
from tests.toy_links import LinkWorld

CAR, TRUCK = "2201001230", "2230070230"


def csv(name, weights):
    return ",".join(map(str, [name, *weights])) + ',"a comment, 1"\n'


def fixed(number, weights):
    return f"{number:5}" + "".join(f"{weight:4}" for weight in weights) + f"{sum(weights):5}\n"


FILES = {
    "tpro_month": csv("M", range(1, 13)),
    "tpro_week": csv("W", range(1, 8)),
    "tpro_hour": "".join(csv(f"H{n}", [n] * 24) for n in range(1, 9)),
    "tref": "0,0,,,,,0,MONTHLY,M\n0,0,,,,,0,WEEKLY,W\n0,0,,,,,0,ALLDAY,H1\n",
    "gspro": "G;TOG;PAR;0.7;14;0.7\nG;TOG;TOL;0.3;92;0.3\nD;TOG;PAR;1;14;1\nP;PM2_5;PEC;1;1;1\n",
    "gsref": "2201001230;G;VOC\n2230000000;D;VOC\n0;P;PM2_5\n",
    "gscnv": "#BY PROFILE\nVOC TOG G 1.2\n",
}
OLDER = (
    f"/MONTHLY/\n{fixed(7, [1000] * 11 + [5])}/END/\n/WEEKLY/\n8 1 1 1 1 1 2 2 9\n/END/\n"
    f"/DIURNAL WEEKDAY/\n{fixed(9, [3] * 24)}/END/\n/DIURNAL WEEKEND/\n{fixed(9, [4] * 24)}/END/\n"
)


def profiles_of(**keys):
    return read_profiles(CmaqConfig.model_validate({"dates": "2021-07-14", **keys}), Journal())


def chosen(profiles, quantity="VOC", scc=CAR, fips="13121", facility="Urban Interstate", journal=None):
    rows = pd.DataFrame({"fips": [fips], "facility": facility, "scc": scc, "quantity": quantity})
    assigned = assign(profiles, rows, np.ones(1))
    if journal is not None:
        check_assignment(profiles, assigned, journal)
    split = {f"{name} {unit}": amount for (name, unit), amount in assigned.splits[0].items()}
    return assigned.temporal_profiles[0], split


@pytest.fixture
def read(tmp_path):
    def read(**changed):
        for name, text in (FILES | changed).items():
            (tmp_path / name).write_text(text)
        return profiles_of(
            tpro=tmp_path / "tpro*", **{k: tmp_path / k for k in ("tref", "gspro", "gsref", "gscnv")}
        )

    return read


def test_epas_files_in_the_older_layout(shared):
    folder = shared / "data/smoke"
    profiles = profiles_of(
        tpro=folder / "amptpro.m3.us+can.txt",
        tref=folder / "amptref.m3.us+can.txt",
        gspro=folder / "gspro-speciation.txt",
        gsref=folder / "gsref.cmaq.cb4p25.txt",
    )
    profile, split = chosen(profiles, "NOX", "2201001110", facility="Rural Interstate")
    assert profile.months == (78, 78, 84, 84, 84, 88, 88, 88, 83, 83, 83, 78)
    assert profile.weekdays == (101, 100, 100, 109, 111, 94, 89)
    assert (profile.hours[4][:3], profile.hours[5][:3]) == ((156, 121, 105), (166, 122, 103))
    assert split == pytest.approx({"NO moles/s": 0.9 / 46, "NO2 moles/s": 0.1 / 46})
    # These factors are already moles per gram, with a divisor of 1.
    assert chosen(profiles, "VOC", "")[1]["PAR moles/s"] == 0.02697941252
    with pytest.raises(InputError, match=r"line 672: .* profile '1101'"):  # the GSPRO is only an excerpt
        chosen(profiles, "VOC")
    assert set(chosen(profiles, "PMC")[1]) == {"PMC g/s"}


def test_four_digit_weights_that_touch(read):
    profile, _ = chosen(read(tpro_month=OLDER, tref="/POINT DEFN/ 4 4\n2201001230 7 8 09 -9\n"))
    assert (profile.months[-2:], profile.weekdays[-1]) == ((1000, 5), 2)
    assert [hours[0] for hours in profile.hours] == [3, 3, 3, 3, 3, 4, 4]


def test_the_most_specific_line_wins(read):
    """Each line in turn is more specific than those before it."""
    keys = [
        ("0", "013000", "0"),
        ("2201000000", "0", "0"),
        ("2200000230", "0", "0"),
        ("2201001000", "0", "-9"),
    ]
    keys += [(CAR, "0", "0"), (CAR, "013121", "0"), (CAR, "0", "VOC")]
    others = (
        f"{CAR},113121,,,,,0,ALLDAY,none\n{CAR},013121,plant,,,,VOC,ALLDAY,none\n{CAR},0,,,,,CO,ALLDAY,none\n"
    )
    tref = FILES["tref"] + others
    for number, (scc, region, pollutant) in enumerate(keys, start=2):
        tref += f"{scc},{region},,,,,{pollutant},ALLDAY,H{number}\n"
        assert chosen(read(tref=tref))[0].hours[0][0] == number


def test_a_day_beats_its_part_of_the_week(read):
    tref = FILES["tref"] + "0,0,,,,,0,WEEKEND,H2\n0,0,,,,,0,SUNDAY,H3\n0,0,,,,,0,TUESDAY,H4\n"
    assert [hours[0] for hours in chosen(read(tref=tref))[0].hours] == [1, 4, 1, 1, 1, 2, 3]


def test_days_of_the_month(read):
    days = "".join(csv("D", [month, *range(1, 32)]) for month in range(1, 13))
    profile, _ = chosen(read(tpro_day=days, tref=FILES["tref"] + "0,0,,,,,0,DAILY,D\n"))
    # February has 2 of the year's 78 parts, and its tenth day 10 of the month's 1 + 2 + ... + 28.
    assert profile.day_shares([date(2021, 2, 10)])[0] == pytest.approx(2 / 78 * 10 / 406)


def test_speciation_by_scc_with_the_ratio_of_tog(read):
    profiles, journal = read(), Journal()
    assert chosen(profiles)[1] == pytest.approx({"PAR moles/s": 1.2 * 0.05, "TOL moles/s": 1.2 * 0.3 / 92})
    assert chosen(profiles, "PM25")[1] == {"PEC g/s": 1}
    assert chosen(profiles, "CO")[1] == {"CO moles/s": 1 / 28}
    assert chosen(profiles, "VOC", TRUCK, journal=journal)[1] == {"PAR moles/s": 1 / 14}
    warning = one_warning(journal, "no-tog-ratio")
    assert (warning.share, warning.quantity) == (1, "VOC")


def test_only_a_line_of_column_names_is_passed_over(read):
    for heading in ("", "SCC;PROFILE;POLLUTANT\n"):
        profiles = read(gsref=heading + "220100123X;D;VOC\n0;G;VOC\n")
        assert chosen(profiles, scc="220100123X")[1] == {"PAR moles/s": 1 / 14}


def test_links_without_counties_need_a_time_zone_from_the_start(tmp_path):
    world = LinkWorld(tmp_path).links()
    del world.config["counties"]
    world.config["cmaq"] = {"dates": "2021-07-14"}
    with pytest.raises(InputError, match="their time zone is unknown"):
        api.check(world.path)


def test_a_profile_that_loses_mass_is_a_warning(read):
    journal = Journal()
    chosen(read(gspro="G;TOG;PAR;0.7;14;0.7"), journal=journal)
    warning = one_warning(journal, "speciation-profile-incomplete")
    assert (warning.facts["profile"], warning.facts["pollutant"], warning.quantity) == ("G", "TOG", "VOC")
    assert (warning.facts["total"], warning.share) == pytest.approx((0.7, 0.3))


def test_a_source_with_several_weighted_profiles(read):
    gsref = f"{CAR};G;TOG;;;;;;;;;;0.25\n{CAR};D;TOG;;;;;;;;;;0.75\n"
    assert chosen(read(gsref=gsref), "TOG")[1]["PAR moles/s"] == pytest.approx((0.25 * 0.7 + 0.75) / 14)


def test_falling_to_a_default_line_is_a_warning(read, tmp_path):
    journal = Journal()
    chosen(read(), "PM25", journal=journal)
    for code, name, lines in (
        ("default-temporal-profile", "tref", (1, 2, 3)),
        ("default-speciation-profile", "gsref", (3,)),
    ):
        facts = one_warning(journal, code).facts
        assert facts == {"path": str(tmp_path / name), "lines": lines, "shares": {"PM25": 1}}


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"tpro_week": "W,1,1,1,1,1,1"}, "tpro_week, line 1: has 6 values"),
        (
            {"tpro_hour": csv("H1", [1] * 24) + csv("H2", [1] * 12)},
            "line 2: has 12 values .* where 24 are expected",
        ),
        ({"tpro_week": "W,1,1,1,-1,1,1,1"}, r"a weight \(field 5\) is '-1'"),
        ({"tpro_week": "W" + ";0,5" * 7}, r"a weight \(field 2\) is '0,5'"),
        ({"tpro_week": "W,0,0,0,0,0,0,0"}, "profile 'W' is all zeros"),
        ({"tpro_week": FILES["tpro_week"] + "W,1,1,1,1,1,1,1"}, "line 2: contradicts .*line 1"),
        ({"tpro_week": "# nothing\n"}, "holds no data"),
        ({"tpro_week": OLDER.removesuffix("/END/\n")}, "cut short"),
        ({"tpro_week": "X,1,1,1,1,1,1,1"}, "tref, line 2: profile 'W' .* is in no file"),
        ({"tref": "0,0,,,,,0,MONTHLY,M"}, "no line gives a profile of type MONDAY or WEEKDAY or ALLDAY"),
        ({"tref": "0,0,,,,,0,MONTLY,M"}, "Did you mean 'MONTHLY'"),
        ({"tref": "0,GA,,,,,0,MONTHLY,M"}, "the region .* is 'GA'"),
        ({"tref": "2.201E+09,0,,,,,0,MONTHLY,M"}, "a spreadsheet rounded"),
        ({"tref": FILES["tref"] + "0,0,,,,,VOC,HOURLY,1"}, "comes from weather"),
        ({"gspro": "G;TOG;PAR;0,7;14;0,7"}, "the split factor .* is '0,7'"),
        ({"gspro": "G;TOG;PAR;#DIV/0!;14;0.7\n" + FILES["gspro"]}, "line 1: is not a profile"),
        ({"gspro": "G;TOG;PM2.5;1;1;1"}, "CMAQ cannot have a species 'PM2.5'"),
        ({"gspro": "G;TOG;PAR;0.7;0;0.7"}, "the divisor is 0"),
        ({"gspro": "G;TOG;PAR;0.7;14"}, "line 1: is not a profile"),
        ({"gspro": "0G;TOG;PAR;1;14;1"}, "no file of .* has profile 'G' for VOC or TOG"),
        ({"gspro": "G;TOG;PAR;0;14;0"}, "profile 'G' .* all zeros"),
        ({"gsref": "2230000000;D;VOC"}, "no line gives a profile to VOC of SCC 2201001230"),
        ({"gsref": f"{CAR};G;VOC;;;;;;;;;;0.25"}, "sum to 0.25, not 1"),
        ({"gscnv": "VOC TOG\n0 2201001230 1.2"}, "#BY PROFILE"),
        ({"gscnv": "VOC TOG G 0"}, "the ratio is 0"),
    ],
)
def test_faults_are_named(read, files, message):
    with pytest.raises(InputError, match=message):
        chosen(read(**files))


def test_a_species_in_two_units_is_refused_before_the_run(read):
    rows = pd.DataFrame(
        {"fips": "13121", "facility": "Urban Interstate", "scc": CAR, "quantity": ["VOC", "PM25"]}
    )
    with pytest.raises(InputError, match="species PAR is in moles in one profile and in grams in another"):
        check_profiles(read(gspro="G;TOG;PAR;1;14;1\nP;PM2_5;PAR;1;1;1"), rows, Journal())


def test_damaged_files_give_our_error_or_an_answer(read):
    rng, outcomes = random.Random(5), set()
    for _ in range(60):
        name, text = rng.choice([*FILES.items(), ("tpro_old", OLDER)])
        at = rng.randrange(len(text))
        damaged = text[:at] + rng.choice(["", *(junk + text[at:] for junk in '",;/!-e\n')])
        try:
            chosen(read(**{"tpro_old": OLDER, name: damaged}))
            outcomes.add("read")
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}
