"""The two lane papers, against their printed tables and against plain scalar solutions."""

import io
import math

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

from pipeline.calculators import bus_lane, managed_lane, speed_elasticities
from pipeline.cli import main
from pipeline.rates.curves import built_in_rates
from pipeline.traffic import bus
from pipeline.traffic.flow import FlowCurve, mixed_traffic
from pipeline.traffic.managed import STRATEGIES, managed_traffic
from tests import miesse
from tests.conftest import ROOT

POLLUTANTS = ("CO2E", "CO", "PM25", "NOX", "HC")
# Light and heavy vph, mph and kg CO2e/h/mile, then the change in each pollutant: worked out apart from this code.
RECOMPUTED = {
    "base": "4860.0 540.0 44.12 44.12 1837.8 836.5 0.0 0.0 0.0 0.0 0.0",
    "add_truck_lane": "5056.2 590.8 50.35 59.67 1852.3 762.1 -2.2 -3.0 -21.1 -1.9 -9.8",
    "add_general_lane": "5172.4 574.7 54.34 54.34 1845.2 789.9 -1.5 -2.3 -14.2 0.8 -8.4",
    "convert_to_truck_lane": "4427.8 590.8 32.27 59.67 1730.3 762.1 -6.8 -6.0 -23.4 -8.4 -4.0",
    "remove_general_lane": "4130.4 458.9 25.33 25.33 1706.2 807.4 -6.0 -5.1 7.8 -9.6 14.3",
}
BIGAZZI_TABLE_2 = {
    "base": (4860, 540, 44, 44, 1844, 837),
    "add_truck_lane": (5056, 591, 50, 60, 1862, 764),
    "add_general_lane": (5176, 575, 54, 54, 1858, 792),
    "convert_to_truck_lane": (4428, 591, 32, 60, 1733, 764),
    "remove_general_lane": (4130, 459, 25, 25, 1708, 807),
}


def figures(strategy):
    row = managed_lane().set_index("strategy").loc[strategy]
    kilograms = [row[f"{name}_CO2E_g_per_mile_h"] / 1000 for name in ("light", "heavy")]
    traffic = [row.light_vph, row.heavy_vph, row.light_mph, row.heavy_mph]
    return [*traffic, *kilograms, *(row[f"{name}_change_pct"] for name in POLLUTANTS)]


@pytest.mark.parametrize("strategy", RECOMPUTED)
def test_managed_lanes_match_the_recomputed_table_to_its_last_digit(strategy):
    expected = RECOMPUTED[strategy].split()
    found = [f"{v:.{len(text.split('.')[1])}f}" for v, text in zip(figures(strategy), expected, strict=True)]
    assert found == expected


@pytest.mark.parametrize("strategy", BIGAZZI_TABLE_2)
def test_managed_lanes_are_within_one_percent_of_the_paper(strategy):
    found, printed = np.array(figures(strategy)[:6]), np.array(BIGAZZI_TABLE_2[strategy])
    assert found[[0, 1, 4, 5]] == pytest.approx(printed[[0, 1, 4, 5]], rel=0.01)
    assert found[2:4].round().tolist() == printed[2:4].tolist()  # speeds are printed whole


def solve(strategy, volume, trucks, lanes, speed=None, **elasticities):
    curve = FlowCurve()
    if speed is None:
        speed = curve.speed_mph(60, volume * (1 + 0.5 * trucks) / (2200 * lanes))
    base = mixed_traffic(volume, trucks, speed)
    road = {"lanes": lanes, "capacity": 2200, "free_flow_mph": 60, "curve": curve}
    return base, managed_traffic(strategy, base, **road, **elasticities)


def scalar_speed(classes, lanes, old):
    def excess(v):
        cars = sum(q * (old + v + e * (v - old)) / (old + v - e * (v - old)) for q, e in classes)
        return v - 60 / (1 + 0.83 * (cars / lanes / 2200) ** 5.5)

    return brentq(excess, 1e-9, 60.001, xtol=1e-14)


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize(("light", "heavy"), [(0.3, 0.3), (1, 1), (0.9, 0.1), (0.5, -0.3)])
def test_equilibria_agree_with_a_scalar_root_finder_from_empty_to_overloaded(strategy, light, heavy):
    random = np.random.default_rng(1)
    lanes, trucks = random.integers(2, 6, 60), random.uniform(0, 0.5, 60)
    base, new = solve(
        strategy, lanes * np.linspace(0, 6000, 60), trucks, lanes, elasticity=light, truck_elasticity=heavy
    )
    added, apart = STRATEGIES[strategy]
    for i, old in enumerate(base.light_mph):
        cars, lorries = (base.light_vph[i], light), (1.5 * base.heavy_vph[i], heavy)
        general = scalar_speed([cars] if apart else [cars, lorries], lanes[i] + added, old)
        assert new.light_mph[i] == pytest.approx(general, rel=1e-8)
        if apart and heavy >= 0:  # a truck lane can have several equilibria under a negative elasticity
            assert new.heavy_mph[i] == pytest.approx(scalar_speed([lorries], 1, old), rel=1e-8)
        elif apart:
            assert new.heavy_mph[i] == pytest.approx(60 / (1 + 0.83 * (1.5 * new.heavy_vph[i] / 2200) ** 5.5))


def test_zero_elasticity_keeps_volumes():
    table = managed_lane(elasticity=0)
    assert set(table["light_vph"]) == {4860} and set(table["heavy_vph"]) == {540}
    assert table["light_mph"].iloc[-1] == pytest.approx(60 / (1 + 0.83 * (5670 / 4400) ** 5.5))


def test_zero_volume_gives_zero():
    table = managed_lane(volume_vph=0)
    assert (table.filter(regex="vph|_g_|_pct") == 0).all(axis=None)
    assert (table.filter(like="mph") == 60).all(axis=None)


def test_an_observed_speed_scales_the_curve_and_free_flow_caps_it():
    _, new = solve(
        "add_general_lane",
        np.full(2, 5400.0),
        0.1,
        3,
        np.array([30.0, 58.0]),
        elasticity=0,
        truck_elasticity=0,
    )
    gain = (1 + 0.83 * (5670 / 6600) ** 5.5) / (1 + 0.83 * (5670 / 8800) ** 5.5)
    assert new.light_mph == pytest.approx([30 * gain, 60])


def test_rates_are_flat_outside_their_range():
    co = built_in_rates().only("CO").at(0, np.array([0, 2.5, 75, 90]))[0]
    assert co[0] == co[1] and co[2] == co[3] == pytest.approx(3.9, abs=0.05)
    assert not speed_elasticities(80)[["light_rate", "heavy_rate"]].any(axis=None)


def test_elasticities_are_the_slopes_of_the_rates():
    rates, step = built_in_rates(), 1e-6
    table = speed_elasticities(30, truck_share=0.2, elasticity=0.4, truck_elasticity=0.1)

    def totals(factor):
        light, heavy = (rates.at(number, 30 * factor) for number in (0, 1))
        light_total, heavy_total = 0.8 * factor**0.4 * light, 0.2 * factor**0.1 * heavy
        return np.log([light, heavy, light_total, heavy_total, light_total + heavy_total])

    slopes = (totals(math.exp(step)) - totals(math.exp(-step))) / (2 * step)
    assert pytest.approx(slopes, abs=1e-7) == table.iloc[:, 1:6].to_numpy().T


def test_the_fleet_ratio_is_as_the_paper_describes():
    # Up to seven times for PM2.5, more than three for NOx, and CO almost unaffected.
    ratio = speed_elasticities(20).set_index("quantity")["fleet_ratio"]
    assert round(ratio["PM25"]) == 7 and 3 < ratio["NOX"] < 4 and ratio["CO"] < 1.1


@pytest.mark.parametrize("k", miesse.TABLE_1)
def test_bus_lane_matches_table_1(k):
    speed, co, hc = miesse.TABLE_1[k]
    after = bus.Corridor(1 - k, lanes=3, speed_mph=40)
    assert after.speed_mph == pytest.approx(speed)
    assert after.rate_ratio("CO") == pytest.approx(co, abs=0.006)
    assert after.mass_ratio("HC") == pytest.approx(1.21 if k == 0.95 else hc, abs=0.02)  # a misprint


@pytest.mark.parametrize(("split", "points"), [(None, 2.5), (0.55, 4.5), (0.60, 4.5)])
def test_hydrocarbon_break_even_matches_tables_2_and_3(split, points):
    cells = [cell for cell in miesse.break_even_cells(split) if cell[1] == "HC"]
    assert [cell[4] for cell in cells] == pytest.approx([float(cell[3]) for cell in cells], abs=points)


@pytest.mark.parametrize("split", [0.55, 0.60])
def test_counterflow_needs_no_diversion_to_cut_carbon_monoxide(split):
    assert [cell[3:] for cell in miesse.break_even_cells(split) if cell[1] == "CO"] == [("0", 0)] * 12


def test_the_documented_comparison_is_current():
    page = (ROOT / "docs/lane-models.md").read_text(encoding="utf-8")
    for table in miesse.markdown_tables():
        assert table in page


def test_break_even_is_the_last_crossing():
    # With no diversion two lanes crawl, and the CO rate is under 1. It rises over 1 before it falls for good.
    road = {"lanes": 2, "speed_mph": 45}
    found = bus.break_even("CO", lanes=2, speed_mph=40, strict=True)
    margin = bus.Corridor(d := np.linspace(0, 0.5, 501), **road | {"speed_mph": 40}).rate_ratio("CO") - (
        1 - d / 2
    )
    assert margin[0] < 0 < margin[d < found][-1] and (margin[d >= found] <= 0).all()
    assert bus.Corridor(bus.break_even("HC", **road), **road).mass_ratio("HC") == pytest.approx(1)


def test_counterflow_follows_equations_16_20_and_22():
    row = bus_lane("counterflow_bus_lane", lanes=2, speed_mph=40, diversion=0.2, directional_split=0.6).iloc[
        0
    ]
    outbound = 35 * (1 + math.sqrt(1 - 4 * (40 / 60) * 40 * 30 / 4900))
    assert (row.speed_mph, row.outbound_mph) == pytest.approx((46, 70 - 2 * (70 - outbound)))


def test_a_jam_is_flagged_and_is_never_a_benefit():
    row = bus_lane("bus_lane", lanes=2, speed_mph=30, diversion=0.1).iloc[0]
    assert row.jammed and row.speed_mph == 2.5
    assert (row.filter(like="_ratio") > 1).all()
    assert row.CO_break_even >= 1 - 67.5 / 80  # the least diversion that clears the jam
    crawling = bus_lane(
        "counterflow_bus_lane", lanes=2, speed_mph=34, diversion=1, directional_split=0.5
    ).iloc[0]
    assert (
        crawling.jammed and (crawling.filter(like="_ratio") >= 1).all() and math.isnan(crawling.HC_break_even)
    )


def test_the_commands_print_the_papers_cases(capsys):
    assert main(["managed-lane"]) == main(["bus-lane"]) == 0
    out = capsys.readouterr().out
    assert all(text in out for text in ("4427.8", "-23.4", "2010 freeway fleet", "34.00", "0.807"))


@pytest.mark.parametrize(
    ("command", "sweep", "column"),
    [
        ("managed-lane", "elasticity", "elasticity"),
        ("managed-lane", "volume", "volume_vph"),
        ("managed-lane", "truck-share", "truck_share"),
        ("bus-lane", "diversion", "diversion"),
        ("bus-lane", "volume", "volume_vph"),
    ],
)
def test_sweeps_go_to_csv(command, sweep, column, capsys):
    assert main([command, "--sweep", sweep, "--csv", "-"]) == 0
    table = pd.read_csv(io.StringIO(capsys.readouterr().out))
    last = table[table["strategy"] == table["strategy"].iloc[-1]]
    assert table.columns[0] == column and last[column].nunique() == 21
    assert last.filter(like="HC_").iloc[:, 0].nunique() == 21


def test_a_plot_names_its_lines_and_its_rates(tmp_path):
    assert main(["managed-lane", "--plot", str(tmp_path / "a.svg"), "--csv", str(tmp_path / "a.csv")]) == 0
    drawing = (tmp_path / "a.svg").read_text()
    assert "convert to truck lane" in drawing and "2010 freeway fleet" in drawing
    assert len(pd.read_csv(tmp_path / "a.csv")) == 21 * 5


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("managed-lane --lanes 1 --strategy remove-general-lane", "only one"),
        ("managed-lane --truck-share 10", "truck_share is 10. Give a number from 0 to 1"),
        ("managed-lane --strategy add_truck", "Did you mean 'add_truck_lane'"),
        ("managed-lane --volume nan", "volume_vph is nan"),
        ("bus-lane --lanes 1", "lanes is 1"),
        ("bus-lane --speed-mph 80", "from 2.5 to 70"),
        ("bus-lane --plot out.doc", ".png"),
    ],
)
def test_the_commands_refuse_bad_numbers(words, message, capsys):
    assert main(words.split()) == 2
    assert message in capsys.readouterr().err
