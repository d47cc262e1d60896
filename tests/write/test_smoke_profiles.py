"""The temporal and speciation files, read by the rules of SMOKE's source, against the CMAQ files."""

import csv
import re
import shutil
import subprocess
from calendar import monthrange
from collections import defaultdict
from dataclasses import replace
from datetime import date, datetime, timedelta

import numpy as np
import pytest

from pipeline.inventory.months import with_months
from pipeline.write.cmaq import hourly_of
from tests import diagnosed
from tests.model_runs import FULTON, GRID, MARICOPA, links, result_of, row
from tests.write.test_smoke import data, surrogate_lines

CAR, TRUCK = "2201210472", "2202620272"
DAYS = ["MONDAY", "TUESDAY", "WEDNESDAY", "THURSDAY", "FRIDAY", "SATURDAY", "SUNDAY"]
LENGTHS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def table(path, delimiter=","):
    return list(csv.reader(data(path), delimiter=delimiter)) if path.exists() else []


class Smoke:
    """Smkinven to Smkmerge, with FULLSCC_ONLY=Y and RENORM_TPROF=N, away from the days when clocks change."""

    def __init__(self, folder, case, day):
        self.day, self.folder = day, folder
        self.file = lambda end, delimiter=",": table(folder / f"{case}_{end}", delimiter)
        years = re.search(rf"(?m)^{day:%Y%m%d %Y%j} (\S+)$", (folder / "run.sh").read_text())[1]
        ends = {"MONTHLY": f"monthly_{years}", "WEEKLY": "weekly", "HOURLY": "hourly"}
        self.weights = {
            (kind, line[0]): np.array(line[1:], float)
            for kind, end in ends.items()
            for line in self.file(f"tpro_{end}.txt")
        }
        self.daily = {(x[0], int(x[1])): np.array(x[2:], float) for x in self.file(f"tpro_daily_{years}.txt")}
        self.tref = {(x[7], x[1], x[0], x[6]): x[8] for x in self.file("tref.txt")}
        self.holidays = {date(*(int(x[n]) for n in (3, 1, 2))) for x in table(folder / "HOLIDAYS", " ")}
        self.zones = {line[26:31]: line[39:43] for line in data(folder / "COSTCY")}

    def profile(self, kinds, fips, scc, name):
        keys = [(f"0{fips}", scc, name), ("0", scc, name), (f"0{fips}", scc, "0"), ("0", scc, "0")]
        return next((self.tref[k, *key] for key in keys for k in kinds if (k, *key) in self.tref), None)

    def share(self, step, *source):
        moment, zone = datetime(*self.day.timetuple()[:3]) + timedelta(hours=step), self.zones[source[0]]
        local = moment - timedelta(
            hours={"EST": 5, "MST": 7}[zone[:3]] - (4 < moment.month < 10 and not zone[3:])
        )
        weekday = 6 if local.date() in self.holidays else local.weekday()
        months = self.weights["MONTHLY", self.profile(["MONTHLY"], *source)]
        if daily := self.profile(["DAILY"], *source):
            days = self.daily[daily, local.month]
            day = (
                days[local.day - 1] / days[: LENGTHS[local.month - 1]].sum()
                if local.day < 29 or local.month != 2
                else days[28]
            )
        else:
            day = (
                months.sum()
                / (months @ LENGTHS)
                * 7
                * self.weights["WEEKLY", self.profile(["WEEKLY"], *source)][weekday]
            )
        kinds = [DAYS[weekday], "WEEKDAY" if weekday < 5 else "WEEKEND", "ALLDAY"]
        return (
            months[local.month - 1] * day * self.weights["HOURLY", self.profile(kinds, *source)][local.hour]
        )

    def rates(self):
        """Species -> step x cell."""
        names = {line[16:32].strip(): line[:11].strip() for line in data(self.folder / "INVTABLE")}
        gref = {(region, scc): code for region, scc, code in self.file("gref.txt", ";")}
        gsref = {(region, scc, name): profile for scc, profile, name, region in self.file("gsref.txt", ";")}
        gspro = self.file("gspro.txt", ";")
        surrogates = {
            code: surrogate_lines(self.folder / f"USA_{code}_FILL.txt") for code in set(gref.values())
        }
        found = defaultdict(lambda: np.zeros((25, GRID.ncells)))
        for line in self.file("onroad.csv")[1:] + self.file("derived.txt")[1:]:
            fips, scc, name, tons = line[1], line[5], names[line[7]], float(line[8])
            code, cells = gref.get((f"0{fips}", scc)) or gref["000000", scc], np.zeros(GRID.ncells)
            for _, county, col, row_, fraction in surrogates[code]:
                cells[(int(row_) - 1) * GRID.ncols + int(col) - 1] += float(fraction) * (county == fips)
            grams = (
                np.outer([self.share(step, fips, scc, name) for step in range(25)], cells) * tons * 907_184.74
            )
            chosen = gsref.get((f"0{fips}", scc, name)) or gsref["0", scc, name]
            for profile, pollutant, species, split, divisor, _ in gspro:
                if (profile, pollutant) == (chosen, name):
                    found[species] += grams / 3600 * float(split) / float(divisor)
        return dict(found)


def both(hourly, case, folder, day):
    ours = defaultdict(lambda: np.zeros((25, GRID.ncells)))
    for species, _, rates in hourly.rates(day):
        ours[species.name][:, hourly.cells] = rates
    theirs = Smoke(folder, case, day).rates()
    assert set(theirs) == set(ours)
    return [(ours[name], theirs[name]) for name in ours]


def assert_agree(result, folder):
    case = result.model_cases[0]
    hourly = hourly_of(case, result)
    for day in result.config.cmaq.dates:
        for ours, theirs in both(hourly, case.name, folder, day):
            np.testing.assert_allclose(theirs, ours, rtol=1e-6)


def with_sources(result, change):
    result.cases[0] = replace(result.cases[0], sources=change(result.cases[0].sources))
    return result


def fleet(*quantities):
    kinds = ((CAR, "Urban Restricted"), (TRUCK, "Rural Restricted"))
    sources = [(fips, *kind, *pair) for fips in (MARICOPA, FULTON) for kind in kinds for pair in quantities]
    return [
        row(q, tons * (1 + n / 50), fips, scc, road) for n, (fips, scc, road, q, tons) in enumerate(sources)
    ]


HARD_DAYS = ["2020-01-01", "2020-02-29", "2020-03-01", "2020-07-04", "2021-08-01"]


@pytest.mark.parametrize("mechanism", ["cb6", "cracmm2"])
def test_built_in_profiles_in_two_zones_at_the_ends_of_months_and_years(written, mechanism):
    rows = fleet(("NOX", 9), ("VOC", 4), ("PM25", 1), ("PM10", 3))
    result = result_of(rows, cmaq={"dates": HARD_DAYS, "holidays": "US", "mechanism": mechanism})
    assert_agree(result, written(result))


def own_files(folder, *more):
    rng = np.random.default_rng(2)

    def weights(count):
        return ",".join(f"{weight:.3f}" for weight in rng.uniform(0.2, 2, count))

    texts = {f"{n}.csv": [f"a,{weights(n)}", f"b,{weights(n)}"] for n in (12, 7, 24)}
    texts["31.csv"] = [f"a,{month},{weights(31)}" for month in range(1, 13)]
    texts["tref"] = [
        *(f"0,0,,,,,0,{kind},a" for kind in ("MONTHLY", "WEEKLY", "ALLDAY")),
        *[
            f"{CAR},0{FULTON},,,,,0,WEEKLY,b",
            f"{TRUCK},0,,,,,NOX,MONTHLY,b",
            f"{CAR},004000,,,,,VOC,FRIDAY,b",
            *more,
        ],
    ]
    texts["gspro"] = ["1 TOG PAR 0.6 14 0.6", "1 TOG FORM 0.4 30 0.4", "2 TOG PAR 0.0625 1 1"]
    texts["gsref"] = ["0;1;VOC", f"{CAR};2;VOC;0{FULTON}"]
    texts["gscnv"] = ["VOC TOG 1 1.2", "VOC TOG 2 1.1"]
    for name, lines in texts.items():
        (folder / name).write_text("\n".join(lines))
    return {"tpro": [folder / "*.csv"]} | {key: folder / key for key in ("tref", "gspro", "gsref", "gscnv")}


@pytest.mark.parametrize("more", [[], [f"{CAR},0{MARICOPA},,,,,0,DAILY,a"]], ids=["weekly", "daily"])
def test_the_users_profiles_by_county_and_pollutant_with_the_inventorys_months(written, tmp_path, more):
    cmaq = own_files(tmp_path, *more) | {"dates": HARD_DAYS, "holidays": ["2020-07-03"]}
    result = result_of(fleet(("NOX", 9), ("VOC", 4)), cmaq=cmaq)
    months = np.random.default_rng(3).uniform(1, 3, (8, 12)) * (np.arange(8) % 3 > 0)[:, None]
    assert_agree(with_sources(result, lambda rows: with_months(rows, months)), written(result))


def test_a_flat_leap_year_by_hand(written, tmp_path):
    cmaq = own_files(tmp_path) | {"dates": ["2020-07-08"]}
    for count in (12, 7, 24):
        (tmp_path / f"{count}.csv").write_text("".join(f"{name}{',1' * count}\n" for name in "ab"))
    folder = written(result_of([row("NOX", 366, scc=CAR)], cmaq=cmaq))
    rates = Smoke(folder, "revised", date(2020, 7, 8)).rates()
    assert rates["NO"][:24].sum() * 3600 == pytest.approx(907_184.74 * 0.9 / 46)
    assert "1;NOX;NO;0.9;46;0.9" in data(folder / "revised_gspro.txt")


def test_processes_and_toxics_become_pollutants_of_their_own(written):
    rows = fleet(("VOC", 4), ("VOC", 2), ("50000", 0.1), ("NOX", 1), ("NOX", 2))
    result = result_of(rows, cmaq={"dates": ["2021-07-01"]})
    months = np.random.default_rng(3).uniform(1, 3, (len(rows), 12))
    with_sources(
        result, lambda rows: with_months(rows.assign(process=["EXH", "EVP", "", "EXR", "EXS"] * 4), months)
    )
    folder = written(result)
    assert_agree(result, folder)
    assert {line[7] for line in table(folder / "revised_onroad.csv")[1:]} == {"VOC", "50000", "NOX"}
    assert {line[7] for line in table(folder / "revised_derived.txt")[1:]} == {
        "EXH_VOC_NOHAP",
        "EVP_VOC_NOHAP",
    }


def test_links_keep_their_countys_hours_but_not_each_their_own(written):
    morning, evening = np.eye(24)[[7, 17]]
    mass = links(
        [FULTON, FULTON, ""],
        np.eye(3, 6),
        PM10=[3 * morning, 5 * evening, morning],
        PM25=[morning, evening, 0 * morning],
    )
    result = result_of([row("NOX")], link_cases={"base": mass}, cmaq={"dates": ["2021-07-01"]})
    folder = written(result)
    for ours, theirs in both(hourly_of(result.model_cases[0], result), "base", folder, date(2021, 7, 1)):
        np.testing.assert_allclose(theirs.sum(axis=1), ours.sum(axis=1), rtol=1e-6)
        np.testing.assert_allclose(theirs[:24].sum(axis=0), ours[:24].sum(axis=0), rtol=1e-6)
    coarse = [(line[1], line[5], float(line[8])) for line in table(folder / "base_derived.txt")[1:]]
    assert coarse == [(FULTON, "2299000003", 6), ("99999", "2299000003", 1)]


def test_coarse_particles_are_listed_and_kept_out_of_the_inventory(written):
    rows = [row("PM10", 730), row("PM25", 365), row("PM10", 9, MARICOPA), row("PMC", 5, MARICOPA)]
    assert "PMC" in [line.split()[0] for line in data(written(result_of(rows[:2])) / "INVTABLE")]
    folder = written(result_of(rows, cmaq={"dates": ["2022-07-13"]}))
    tons = {
        part: [(line[1], float(line[8])) for line in table(folder / f"revised_{part}") if line[7] == "PMC"]
        for part in ("onroad.csv", "derived.txt")
    }
    assert tons == {"onroad.csv": [(MARICOPA, 5)], "derived.txt": [(FULTON, 365)]}


def test_the_inventory_keeps_its_own_months(written):
    days = [monthrange(2021, month)[1] for month in range(1, 13)]
    result = result_of([row("NOX", 730), row("CO"), row("VMT", 365)])
    folder = written(with_sources(result, lambda rows: with_months(rows, np.outer([1, 0, 1], days))))
    (_, co, nox), (_, vmt) = (table(folder / f"revised_{kind}.csv") for kind in ("onroad", "activity"))
    assert (len(co), len(nox), len(vmt), co[20:32]) == (45, 45, 26, [""] * 12)
    np.testing.assert_allclose(np.array([nox[20:32], vmt[13:25]], float), np.outer([2, 1], days), rtol=1e-6)


@pytest.mark.parametrize(
    ("day", "zone", "steps"),
    [
        ("2021-03-14", "America/New_York", 7),  # the clocks change at 07:00 UTC
        ("1996-10-26", "America/New_York", 1),
        ("2021-03-20", "Europe/Berlin", 25),
        ("2021-03-15", "America/New_York", 0),
        ("2021-03-14", "America/Phoenix", 0),
    ],
)
def test_days_on_which_smokes_clock_differs_are_named(written, day, zone, steps):
    result = result_of([row()], cmaq={"dates": [day], "time_zones": {FULTON: zone}})
    written(result)
    facts = [each.facts for each in diagnosed.found(result, "smoke-daylight-saving-differs")]
    expected = {"most_steps": steps, "days": [date.fromisoformat(day)], "zones": [zone]}
    assert facts == ([expected] if steps else [])


@pytest.mark.skipif(not shutil.which("sh"), reason="needs a POSIX shell")
def test_the_script_gives_each_program_files_that_exist_and_stops_at_a_failure(written, tmp_path):
    mass = links([FULTON], np.eye(1, 6), NOX=np.ones((1, 24)), VMT=np.ones((1, 24)))
    cases = {"base": mass, "new lane (2)": mass}
    folder = written(result_of([row()], link_cases=cases, cmaq={"dates": ["2021-01-01", "2021-01-02"]}))
    needs = {
        "smkinven": "COSTCY INVTABLE",
        "grdmat": "GRIDDESC SRGDESC MGREF",
        "spcmat": "GSPRO GSREF ARINV AGREF",
        "temporal": "ATREF ATPRO_MONTHLY ATPRO_WEEKLY ATPRO_HOURLY HOLIDAYS",
        "smkmerge": "INVTABLE",
    }
    (programs := tmp_path / "stand ins").mkdir()
    for name, variables in needs.items():
        checks = "".join(f'test -f "${variable}"\n' for variable in variables.split())
        more = 'touch "$ATMPNAME$G_STDATE.ncf"\n' * (name == "temporal")
        (programs / name).write_text(f'#!/bin/sh -e\n{checks}{more}echo "Normal Completion" >"$LOGFILE"\n')
        (programs / name).chmod(0o755)

    def run(*arguments):
        command = ["sh", folder / "run.sh", programs, *arguments]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)

    for _ in range(2):
        done = run("new lane (2)")
        assert (done.returncode, done.stdout.count("temporal"), done.stdout.count("smkmerge")) == (0, 2, 4)
    assert "base, new lane (2)" in run("other").stderr
    assert "did not write" in run("base", "stand ins").stderr
    (programs / "grdmat").write_text("#!/bin/sh\n")
    failed = run()
    assert (failed.returncode, "grdmat failed" in failed.stderr, "smkmerge" in failed.stdout) == (
        2,
        True,
        False,
    )
