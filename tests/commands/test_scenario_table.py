"""The table of scenarios, from made-up results."""

import sys

import numpy as np
import pandas as pd
import pytest

from pipeline.commands.scenario_summary import print_scenario_table
from pipeline.links.results import AS_SET, SCENARIO_COLUMNS, LinkResults


def printed(capsys, **factors):
    """Each pollutant's factor is its scaled mass over its unscaled mass, or NaN if it has no rates."""
    rows = [
        ("lane", AS_SET, quantity, 600.0, -60.0, "", 600 / factor, -60 / factor)
        for quantity, factor in ({"VMT": 1, "PERSON_HOURS": 1} | factors).items()
    ]
    scenarios = pd.DataFrame({"name": ["lane"], "links": [2], "over_capacity_share": [0.0]})
    variants = pd.DataFrame(rows, columns=SCENARIO_COLUMNS)
    print_scenario_table(LinkResults([], None, None, scenarios, variants))
    return capsys.readouterr().out


def test_scaling_is_said_only_where_there_is_some(capsys):
    assert "NOx x 3 " in printed(capsys, CO=5, NOX=3)
    assert "scaled" not in printed(capsys, NOX=1, CO=np.nan)


def test_a_pollutant_without_rates_comes_last_and_is_marked(capsys):
    upper, lower = printed(capsys, NOX=np.nan, CO=1).splitlines()[2:4]
    assert "CO % on" in upper
    assert upper.endswith("NOx") and lower.endswith("no rates")


@pytest.mark.parametrize(
    ("is_terminal", "width", "kept"),
    [
        (False, 40, ["hours", "PM2.5", "VOC", "CO2"]),
        (True, 120, ["hours", "PM2.5", "VOC", "CO2"]),
        (True, 76, ["hours", "PM2.5"]),
        (True, 60, []),
    ],
)
def test_a_narrow_terminal_loses_the_least_important_columns(capsys, monkeypatch, is_terminal, width, kept):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: is_terminal)
    monkeypatch.setenv("COLUMNS", str(width))
    text = printed(capsys, CO=2, CO2=2, NOX=2, PM25=2, VOC=2)
    (heading,) = (line.split() for line in text.splitlines() if line.startswith("  scenario "))
    assert [word for word in heading if word in ("hours", "PM2.5", "VOC", "CO2", "CO")] == kept
    assert "NOx" in heading
    assert not is_terminal or max(map(len, text.splitlines())) <= width
