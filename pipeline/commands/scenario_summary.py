"""The scenarios on the terminal: one table for all or, with --verbose, a sensitivity analysis for each."""

import numpy as np
import pandas as pd

from pipeline.commands.console import amount, columns, print_list, print_paragraph
from pipeline.diagnostics.wording import counted, label_of, reversal
from pipeline.errors import percent
from pipeline.result import LinkResults
from pipeline.units import TRAVEL_UNITS

_MOST_POLLUTANTS = 4
_FIRST_POLLUTANTS = ("NOX", "CO2E", "CO2", "PM25")
_MOST_SCENARIOS = 12
_TITLE = "Change from base in a year (miles in millions, hours in thousands, pollutants in short tons)"


def print_scenario_table(links: LinkResults) -> None:
    """A row for each scenario, with the relative change and the range of the leading pollutant."""
    scenarios = links.scenarios.head(_MOST_SCENARIOS)
    results = links.ranges.set_index(["quantity", "scenario"]).sort_index()
    pollutants = _pollutants(links)[:_MOST_POLLUTANTS]
    table = [
        ["", "scenario", *scenarios["name"]],
        ["", "links", *(f"{count:,}" for count in scenarios["links"])],
    ]
    is_any_reversed = False
    for quantity in ["VMT", "PERSON_HOURS", *pollutants]:
        rows = results.loc[quantity].loc[scenarios["name"]]
        is_any_reversed |= rows["reversed_by"].ne("").any()
        table.append(_change_column(quantity, rows, is_estimate=quantity in links.estimated))
        if quantity in pollutants[:1]:
            percents = [_percent_change(row.change, row.base) for row in rows.itertuples()]
            ranges = [_range(row.low, row.high, quantity) for row in rows.itertuples()]
            table += [["% on its", "links", *percents], [label_of(quantity), "range", *ranges]]
    if scenarios["over_capacity_share"].any():
        shares = [percent(share) if share else "0" for share in scenarios["over_capacity_share"]]
        table.append(["VMT over", "capacity", *shares])
    print(f"\n{_TITLE}")
    print(columns([list(row) for row in zip(*table, strict=True)], 1))
    if unshown := len(links.scenarios) - len(scenarios):
        print(f"  scenarios.csv has {counted(unshown, 'more scenario')}.")
    if is_any_reversed:
        print(
            "  * May be an increase or a decrease: it reverses under another assumption, which --verbose names."
        )


def _pollutants(links: LinkResults) -> list[str]:
    """The inventory's before the estimates, and within each the most asked for first."""
    present = set(links.ranges["quantity"]) - set(TRAVEL_UNITS)
    names = [name for name in _FIRST_POLLUTANTS if name in present] + sorted(present - set(_FIRST_POLLUTANTS))
    return sorted(names, key=lambda name: name in links.estimated)


def _percent_change(change: float, base: float) -> str:
    return f"{100 * change / base:+z.1f}" if base else "-"


def _change_column(quantity: str, rows: pd.DataFrame, *, is_estimate: bool) -> list[str]:
    """Two lines of heading, and then each scenario's change. A space stands in for a missing star."""
    if quantity == "PERSON_HOURS":
        heading = ["person- ", "hours "]
    elif is_estimate:
        heading = [f"{label_of(quantity)} ", "estimate "]
    else:
        heading = ["", f"{label_of(quantity)} "]
    stars = np.where(rows["reversed_by"] == "", " ", "*")
    changes = [
        amount(change, quantity, "+") + star for change, star in zip(rows["change"], stars, strict=True)
    ]
    return [*heading, *changes]


def _range(low: float, high: float, quantity: str) -> str:
    return f"{amount(low, quantity, '+')} to {amount(high, quantity, '+')}"


def print_each_scenario(links: LinkResults, labels: list[str]) -> None:
    """An assumption is printed once if all the scenarios make it, and not at all if one of the ``labels`` has it."""
    print(f"\n{_TITLE}")
    print_paragraph("The range is from a sensitivity analysis, which varies one assumption at a time.")
    is_scaled = not np.allclose(links.ranges["change"], links.ranges["unscaled_change"], rtol=1e-9, atol=0)
    if is_scaled:
        print_paragraph("The unscaled change is before the links are scaled to the inventory.")
    first, *others = links.assumptions.values()
    shared = [line for line in first if all(line in lines for lines in others)]
    for scenario in links.scenarios.itertuples():
        strategy = scenario.strategy.replace("_", " ")
        print(
            f"\n{scenario.name}: {strategy} on {counted(scenario.links, 'link')}, {scenario.miles:,.1f} miles in all"
        )
        _print_sensitivity(links, scenario.name, is_scaled=is_scaled)
        for line in links.assumptions[scenario.name]:
            if line not in shared:
                print_paragraph(line, prefix="  - ")
    unsaid = [line for line in shared if not any(line in label for label in labels)]
    print_list("Every scenario assumes" if others else "The scenario assumes", unsaid)


def _print_sensitivity(links: LinkResults, scenario: str, *, is_scaled: bool) -> None:
    results = links.shown_ranges(scenario, len(links.ranges))
    rows = [["quantity", "base", "change", "range", "unscaled"]]
    remarks = [""]
    for row in results.itertuples():
        label = label_of(row.quantity)
        unscaled = (
            "no rates" if np.isnan(row.unscaled_change) else amount(row.unscaled_change, row.quantity, "+")
        )
        rows.append(
            [
                f"{label} (estimate)" if row.quantity in links.estimated else label,
                amount(row.base, row.quantity),
                amount(row.change, row.quantity, "+"),
                _range(row.low, row.high, row.quantity),
                unscaled,
            ]
        )
        remarks.append(f"  {reversal(row.reversed_by)}" if row.reversed_by else "")
    if not is_scaled:
        rows = [row[:-1] for row in rows]
    for line, remark in zip(columns(rows, 1).splitlines(), remarks, strict=True):
        print(line + remark)
