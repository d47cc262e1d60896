"""The scenarios on the terminal: one table for all or, with --verbose, a sensitivity analysis for each."""

import numpy as np
import pandas as pd

from pipeline.commands.console import amount, columns, fits_terminal, print_list, print_paragraph
from pipeline.diagnostics.wording import by_importance, counted, heading_of, label_of, reversal
from pipeline.errors import percent
from pipeline.result import LinkResults
from pipeline.units import TRAVEL_UNITS

_MOST_POLLUTANTS = 4
_MOST_SCENARIOS = 12
_TITLE = "Change from base in a year (miles in millions, hours in thousands, pollutants in short tons)"


def print_scenario_table(links: LinkResults) -> None:
    """A row for each scenario, with the relative change and the range of the leading pollutant.

    A narrow terminal loses the other pollutants, from the right, and then person-hours.
    """
    scenarios = links.scenarios.head(_MOST_SCENARIOS)
    results = links.ranges.set_index(["quantity", "scenario"]).sort_index()
    pollutants = _pollutants(links)[:_MOST_POLLUTANTS]
    shown = {name: results.loc[name].loc[scenarios["name"]] for name in ["VMT", "PERSON_HOURS", *pollutants]}
    leading = pollutants[0] if pollutants else None
    table = _table(scenarios, shown, leading, links.estimated)
    for optional in [*reversed(pollutants[1:]), "PERSON_HOURS"]:
        if fits_terminal(table):
            break
        del shown[optional]
        table = _table(scenarios, shown, leading, links.estimated)

    print()
    print_paragraph(_TITLE)
    print(table)
    if unshown := len(links.scenarios) - len(scenarios):
        print_paragraph(f"scenarios.csv has {counted(unshown, 'more scenario')}.", prefix="  ")
    if any(rows["reversed_by"].ne("").any() for rows in shown.values()):
        print_paragraph(
            "May be an increase or a decrease: it reverses under another assumption, which --verbose names.",
            prefix="  * ",
        )
    _print_scaling({name: shown[name] for name in [*pollutants, "VMT"] if name in shown})


def _table(
    scenarios: pd.DataFrame, shown: dict[str, pd.DataFrame], leading: str | None, estimated: list[str]
) -> str:
    """``shown`` holds each quantity's rows of ``LinkResults.ranges``, in the order of the scenarios."""
    table = [
        ["", "scenario", *scenarios["name"]],
        ["", "links", *(f"{count:,}" for count in scenarios["links"])],
    ]
    for quantity, rows in shown.items():
        table.append(_change_column(quantity, rows, is_estimate=quantity in estimated))
        if quantity == leading:
            percents = [_percent_change(row.change, row.base) for row in rows.itertuples()]
            ranges = [_range(row.low, row.high, quantity) for row in rows.itertuples()]
            label = label_of(quantity)
            table += [[f"{label} % on", "its links", *percents], [label, "range", *ranges]]
    if scenarios["over_capacity_share"].any():
        shares = [percent(share) if share else "0" for share in scenarios["over_capacity_share"]]
        table.append(["VMT over", "capacity", *shares])
    return columns([list(row) for row in zip(*table, strict=True)], 1)


def _print_scaling(shown: dict[str, pd.DataFrame]) -> None:
    """Give the factor of the first quantity that is scaled to the inventory, over all the scenarios' links."""
    for quantity, rows in shown.items():
        scaled, unscaled = rows["base"].sum(), rows["unscaled_base"].sum()
        if unscaled > 0 and not np.isclose(scaled / unscaled, 1, rtol=0.005):
            factor = f"{scaled / unscaled:.3g}"
            print_paragraph(
                f"The changes are scaled to the inventory: {label_of(quantity)} x {factor} on these links. "
                "--verbose has them unscaled.",
                prefix="  ",
            )
            return


def _pollutants(links: LinkResults) -> list[str]:
    """Those with rates first. Then the inventory's come before the estimates, each in order of importance."""
    has_rates = {quantity: _has_rates(rows) for quantity, rows in links.ranges.groupby("quantity")}
    names = by_importance(name for name in has_rates if name not in TRAVEL_UNITS)
    return sorted(names, key=lambda name: (not has_rates[name], name in links.estimated))


def _has_rates(rows: pd.DataFrame) -> bool:
    """A pollutant with no rates of its own follows VMT or another pollutant, and has no unscaled change."""
    return bool(rows["unscaled_change"].notna().any())


def _percent_change(change: float, base: float) -> str:
    return f"{100 * change / base:+z.1f}" if base else "-"


def _change_column(quantity: str, rows: pd.DataFrame, *, is_estimate: bool) -> list[str]:
    """Two lines of heading, and then each scenario's change. A space stands in for a missing star."""
    if quantity == "PERSON_HOURS":
        heading = ["person- ", "hours "]
    elif not _has_rates(rows):
        heading = [f"{label_of(quantity)} ", "no rates "]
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
    print()
    print_paragraph(_TITLE)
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
        unscaled = (
            "no rates" if np.isnan(row.unscaled_change) else amount(row.unscaled_change, row.quantity, "+")
        )
        rows.append(
            [
                heading_of(row.quantity, links.estimated),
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
