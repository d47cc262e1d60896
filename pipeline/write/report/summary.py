"""The answer: totals, what each scenario and method changes, and the warnings, which record.py gathers."""

from typing import Any

import numpy as np

from pipeline.arrays import ratio
from pipeline.diagnostics.wording import label_of
from pipeline.units import display_unit
from pipeline.write.fields import case_title
from pipeline.write.report.atlas import Map
from pipeline.write.report.numbers import amount, change, percent_change, share
from pipeline.write.report.page import Column, Page, Table

MOST_QUANTITIES = 8


def section(page: Page) -> dict[str, Any]:
    quantities = page.quantities.get(page.lead, [])
    given = [quantity for quantity in quantities if quantity not in page.estimated][:MOST_QUANTITIES]
    estimated = [quantity for quantity in quantities if quantity in page.estimated][:MOST_QUANTITIES]
    shown = [*given, *estimated]
    return {
        "title": "Summary",
        "lead": case_title(page.result, page.lead) if quantities else "",
        "cards": [_card(page, quantity) for quantity in given],
        "estimates": [_card(page, quantity) for quantity in estimated],
        "map": _map(page, shown[0]) if shown else None,
        "more_quantities": len(quantities) - len(shown),
        "scenarios": _scenario_table(page, shown[:MOST_QUANTITIES]),
        "has_reversals": bool(_reversible(page)),
        "moves": [_moved(page, method) for method in page.cases("method")[1:]],
        "surrogates": len(page.result.surrogates),
    }


def _map(page: Page, quantity: str) -> Map:
    if page.result.links:
        return page.atlas.fields([page.field("base", quantity)])[0]
    return page.method_maps[quantity][0]


def _card(page: Page, quantity: str) -> dict[str, Any]:
    total = page.totals.loc[(page.lead, quantity)]
    per, unit = display_unit(quantity)
    elsewhere = {"off the grid": total["off_grid"], "unallocated": total["unallocated"]}
    return {
        "quantity": label_of(quantity),
        "value": amount(total["on_grid"] / per),
        "unit": unit,
        "elsewhere": [
            f"{amount(value / per)} more {where} ({share(value / total['input'])})"
            for where, value in elsewhere.items()
            if value > 1e-9 * total["input"]
        ],
    }


def _scenario_table(page: Page, quantities: list[str]) -> Table | None:
    if not (names := page.cases("scenario")):
        return None
    columns, reversible = [Column("Scenario", names)], _reversible(page)
    for quantity in quantities:
        per, unit = display_unit(quantity)
        changes = np.array([page.field(name, quantity, "base").values.sum() for name in names])
        percents = 100 * ratio(changes, page.totals.loc[("base", quantity), "on_grid"])
        below = [
            f"{percent_change(percent)} *" if (name, quantity) in reversible else percent_change(percent)
            for name, percent in zip(names, percents, strict=True)
        ]
        columns.append(Column(page.heading(quantity), changes / per, change, unit, below))
    return Table(columns, rest_in="ledger.csv")


def _reversible(page: Page) -> set[tuple[str, str]]:
    """Each scenario and quantity whose change may be an increase or a decrease."""
    if not page.result.links:
        return set()
    ranges = page.result.links.ranges
    rows = ranges[(ranges["reversed_by"] != "") & ranges["quantity"].isin(page.quantities["base"])]
    return set(zip(rows["scenario"], rows["quantity"], strict=True))


def _moved(page: Page, method: str) -> dict[str, str]:
    first = page.cases("method")[0]
    shares = [f"{share(page.moved(method, name, first))} of {label_of(name)}" for name in page.mapped(first)]
    return {"method": method, "first": first, "shares": " and ".join(shares)}
