"""The base case with its links, and a chart and a map of what each scenario changes."""

from typing import Any

import numpy as np
import pandas as pd

from pipeline.diagnostics.wording import label_of, reversal
from pipeline.result import LinkResults
from pipeline.units import display_unit
from pipeline.write.report.numbers import change, percent_change
from pipeline.write.report.page import Column, Page, Table
from pipeline.write.report.summary import MOST_QUANTITIES

MOST_MAPS = 12


def section(page: Page) -> dict[str, Any] | None:
    links = page.result.links
    if not links or not page.quantities["base"]:
        return None
    quantity, *others = page.mapped("base")  # the summary has the first one's map
    names = page.cases("scenario")
    listed = ", " + links.layer["scenarios"] + ", "
    lines = links.layer.geometry.to_numpy()
    marked = [lines[listed.str.contains(f", {name}, ", regex=False)] for name in names[:MOST_MAPS]]
    maps = page.atlas.fields([page.field(name, quantity, "base") for name in names[:MOST_MAPS]], marked)
    return {
        "title": "Links and scenarios" if names else "Links" if len(lines) else "Trajectories",
        "base_maps": [
            *([page.atlas.links()] if len(lines) else []),
            *page.atlas.fields([page.field("base", name) for name in others]),
        ],
        "scenarios": _scenarios(links.scenarios, page.quantities["base"][:MOST_QUANTITIES]),
        "ranges": {name: _range_table(page, links, name) for name in links.assumptions},
        "variants": {name: _variant_table(page, links, name) for name in links.assumptions},
        "assumptions": links.assumptions,
        "maps": dict(zip(names, maps, strict=False)),
    }


def _range_table(page: Page, links: LinkResults, scenario: str) -> Table:
    rows = links.shown_ranges(scenario, MOST_QUANTITIES)
    per, units = zip(*map(display_unit, rows["quantity"]), strict=True)
    amounts = {"Change": "change", "Lowest": "low", "Highest": "high", "Unscaled": "unscaled_change"}
    return Table(
        [
            Column("Quantity", list(map(page.heading, rows["quantity"])), below=units),
            *(Column(title, rows[name] / np.array(per), change) for title, name in amounts.items()),
            Column("Sign", list(map(_sign, rows["reversed_by"]))),
        ]
    )


def _sign(reversed_by: str) -> str:
    if not reversed_by:
        return "The same throughout"
    return f"May be an increase or a decrease: {reversal(reversed_by)}"


def _variant_table(page: Page, links: LinkResults, scenario: str) -> Table:
    rows = links.variants[links.variants["scenario"] == scenario]
    changes = rows.pivot_table("change", "variant", "quantity", sort=False)
    quantities = links.shown_ranges(scenario, MOST_QUANTITIES)["quantity"]
    columns = [Column("Assumption", changes.index)]
    for quantity in quantities:
        per, unit = display_unit(quantity)
        columns.append(Column(page.heading(quantity), changes[quantity] / per, change, unit))
    return Table(columns, rest_in="scenarios.csv")


def _scenarios(table: pd.DataFrame, quantities: list[str]) -> list[dict[str, Any]]:
    """Each scenario's row, with its bars. All the charts share one scale."""
    quantities = [quantity for quantity in quantities if f"{quantity}_change_pct" in table]
    percents = table[[f"{quantity}_change_pct" for quantity in quantities]].to_numpy(dtype=float)
    percents = percents[np.isfinite(percents)]
    low, high = percents.min(initial=0), percents.max(initial=0)
    span = (high - low) or 1.0
    return [
        {**row, "zero": -100 * low / span, "bars": [_bar(row, name, low, span) for name in quantities]}
        for row in table.to_dict("records")
    ]


def _bar(row: dict[Any, Any], quantity: str, low: float, span: float) -> dict[str, Any]:
    per, unit = display_unit(quantity)
    percent = row[f"{quantity}_change_pct"]
    length = percent if np.isfinite(percent) else 0
    return {
        "quantity": label_of(quantity),
        "side": "more" if length > 0 else "less",
        "left": 100 * (min(length, 0) - low) / span,
        "width": 100 * abs(length) / span,
        "percent": percent_change(percent),
        "amount": f"{change(row[f'{quantity}_change'] / per)} {unit}",
    }
