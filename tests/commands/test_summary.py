"""What the README's first command prints."""

import re
import textwrap
from collections import Counter
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import pytest

from pipeline.commands.summary import print_summary
from tests.diagnosed import warning_codes


def cells_of(printed, start):
    """The one table row that starts with these words."""
    (line,) = (line.strip() for line in printed.splitlines() if line.strip().startswith(start))
    return re.split(r"\s{2,}", line)


def number(text):
    return float(text.split()[0].replace(",", "").rstrip("*%"))


def test_it_fits_a_screen_with_one_warning(sample):
    assert len(sample.printed.splitlines()) <= 45
    (code,) = warning_codes(sample.result)
    assert sample.printed.count(f"[{code}]") == 1
    assert all(label in sample.printed for label in sample.result.journal.labels)
    assert str(sample.folder / "report.html") in sample.printed.splitlines()[-1]


def test_it_still_fits_when_a_terminal_wraps_it(sample, capsys):
    print_summary(sample.result, sample.folder.relative_to(sample.folder.parent), verbose=False)
    assert sum(len(textwrap.wrap(line, 120)) or 1 for line in capsys.readouterr().out.splitlines()) <= 45


def test_the_six_surrogates_have_their_totals(sample):
    totals = {
        code: number(cells_of(sample.printed, f"{code} ")[1]) for code in (200, 210, 220, 230, 120, 130)
    }
    assert totals[120] + totals[130] == pytest.approx(2_653_613, abs=1)  # the 1990 census
    roads = gpd.read_file(sample.folder / "atlanta.gpkg", layer="roads")
    assert totals[220] + totals[230] == pytest.approx(
        roads[roads["road_class"] == "secondary"].length.sum() / 1000, rel=0.01
    )


def test_the_mass_balance_has_the_papers_totals(sample):
    assert cells_of(sample.printed, "base  VMT")[2:] == ["47,401", "47,401", "0", "0"]
    assert cells_of(sample.printed, "base  NOx")[2:] == ["170,086", "170,086", "0", "0"]


def test_the_scenario_table_marks_what_may_reverse_and_what_is_over_capacity(sample):
    _, links, vmt, _, nox, _, nox_range, *_ = cells_of(sample.printed, "truck-lane")
    assert (links, vmt, nox, nox_range) == ("66", "-58.3", "-306.4*", "-388.4 to +20.28")
    assert cells_of(sample.printed, "bus-lane")[-1] == "1.2%"


def test_the_scenario_table_says_that_it_is_scaled(sample):
    (factor,) = re.findall(r"scaled to the inventory: NOx x ([\d.]+)", sample.printed)
    assert float(factor) == pytest.approx(3.3, abs=0.1)


def test_a_fallback_is_named_once(sample):
    assert re.findall(r"\(from (.*?)\)", sample.printed) == ["240 All major roads", "240", "240"]


def test_the_summary_points_to_the_report_only_if_there_is_one(sample, capsys):
    config = sample.result.config
    config = config.model_copy(update={"output": config.output.model_copy(update={"formats": ["csv"]})})
    print_summary(replace(sample.result, config=config), Path("out"), verbose=False)
    assert "report" not in capsys.readouterr().out
    assert "The report and --verbose" in sample.printed


def test_verbose_says_everything_and_each_thing_once(sample, capsys):
    print_summary(sample.result, sample.folder, verbose=True)
    printed = capsys.readouterr().out
    journal, links = sample.result.journal, sample.result.links
    assumptions = [line for lines in links.assumptions.values() for line in lines]
    assert [
        text for text in (*journal.warnings, *journal.notes, *journal.labels) if printed.count(text) != 1
    ] == []
    assert [text for text in assumptions if text not in printed] == []
    made_by_all = [text for text, count in Counter(assumptions).items() if count == len(links.assumptions)]
    assert {printed.count(text) for text in made_by_all} == {1}
    assert all(f"{code} {surrogate.name}" in printed for code, surrogate in sample.result.surrogates.items())
    assert cells_of(printed, "population  NOx")[2] == "170,086"
    assert re.findall(r"^  base +(\S+)", printed, re.MULTILINE)[:6] == [
        "VMT",
        "NOx",
        "PM2.5",
        "HC",
        "CO2e",
        "CO",
    ]
