import json
import tomllib
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from pipeline.config.cmaq import CmaqConfig
from pipeline.config.load import load_config
from pipeline.inventory.months import with_months
from pipeline.inventory.scc.codes import facility_of_scc
from pipeline.journal import Journal
from pipeline.profiles.checks import check_profiles
from pipeline.profiles.read_profiles import read_profiles
from pipeline.run import run
from pipeline.write.cmaq import hourly_of
from tests.model_runs import FULTON, result_of, row

FLAT = {
    "monthly.tpro": "FLAT" + ",1" * 12,
    "weekly.tpro": "FLAT" + ",1" * 7 + "\nWORK,2,2,2,2,2,1,1",
    "hourly.tpro": "FLAT" + ",1" * 24,
    "tref": "".join(f"0,0,,,,,0,{kind},FLAT\n" for kind in ("MONTHLY", "WEEKLY", "ALLDAY")),
}


def square(fips, west, south):
    ring = [[west + x / 10, south + y / 10] for x, y in ((0, 0), (1, 0), (1, 1), (0, 1), (0, 0))]
    return {
        "type": "Feature",
        "properties": {"GEOID": fips},
        "geometry": {"type": "Polygon", "coordinates": [ring]},
    }


def ff10(*rows):
    """Rows of SCC, pollutant, tons and any months, for Fulton County."""
    lines = [
        f"US,13121,,,,{scc},,{name},{tons}{',' * 12}{','.join(map(str, months))}\n"
        for scc, name, tons, *months in rows
    ]
    return "#FORMAT=FF10_ONROAD\n#COUNTRY=US\n#YEAR=2022\n" + "".join(lines)


def sources(*rows):
    """The same rows as the reader would give them. The pollutants have their standard names."""
    table = pd.DataFrame(
        [(FULTON, facility_of_scc(scc), scc, name, float(tons)) for scc, name, tons, *_ in rows],
        columns=["fips", "facility", "scc", "quantity", "value"],
    )
    return with_months(table, np.array([months or [0] * 12 for _, _, _, *months in rows], float))


def totals_of(result, day):
    rates = hourly_of(result.model_cases[0], result).rates(date.fromisoformat(day))
    return {species.name: block[:24].sum() * 3600 for species, _, block in rates}


@pytest.fixture
def cmaq_table(tmp_path):
    """Writes flat temporal profiles and any other files, and gives the lines of a [cmaq] table that names them."""

    def cmaq_table(day, more, files):
        for name, text in (FLAT | files).items():
            (tmp_path / name).write_text(text)
        paths = {"tpro": "*.tpro", "tref": "tref"} | {key: key for key in files if key.startswith("gs")}
        named = "".join(f"{key} = '{tmp_path / name}'\n" for key, name in paths.items())
        return f'dates = "{day}"\n{named}{more}\n'

    return cmaq_table


@pytest.fixture
def checked(cmaq_table):
    """Gives the journal of the checks that are made of an inventory before a run."""

    def checked(rows, day="2022-07-13", *, cmaq="", **files):
        journal = Journal()
        settings = CmaqConfig.model_validate(tomllib.loads(cmaq_table(day, cmaq, files)))
        check_profiles(read_profiles(settings, journal), rows, journal)
        return journal

    return checked


@pytest.fixture
def day_of(cmaq_table):
    """Gives each species' moles or grams in the UTC day, for ``sources`` that lie wholly on the grid."""

    def day_of(rows, day="2022-07-13", *, cmaq="", **files):
        day_of.result = result = result_of([row()], cmaq=tomllib.loads(cmaq_table(day, cmaq, files)))
        result.cases[0] = replace(result.cases[0], sources=rows.assign(code=200))
        return totals_of(result, day)

    return day_of


@pytest.fixture
def run_day(cmaq_table, tmp_path):
    """As ``day_of``, but by a whole run of an inventory file, which is several times slower."""

    def run_day(
        inventory, day="2022-07-13", *, cmaq="", more="", counties=((FULTON, -84.45, 33.65),), **files
    ):
        layer = {"type": "FeatureCollection", "features": [square(*county) for county in counties]}
        (tmp_path / "counties.geojson").write_text(json.dumps(layer))
        (tmp_path / "inventory.csv").write_text(inventory)
        (tmp_path / "c.toml").write_text(
            '[grid]\nname = "12US1"\ncell_size = 12000\n[counties]\npath = "counties.geojson"\n'
            f'[cmaq]\n{cmaq_table(day, cmaq, files)}[inventory]\npath = "inventory.csv"\n{more}\n'
        )
        run_day.result = run(load_config(tmp_path / "c.toml"), workers=1)
        return totals_of(run_day.result, day)

    return run_day
