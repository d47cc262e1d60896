"""Where every ton and mile went: by case, by facility type and by county."""

from typing import Any

import numpy as np
import pandas as pd

from pipeline.allocation.ledger import AMOUNTS
from pipeline.arrays import ratio
from pipeline.diagnostics.wording import label_of
from pipeline.roads.facilities import facilities
from pipeline.units import display_unit
from pipeline.write.fields import case_title
from pipeline.write.report.numbers import amount
from pipeline.write.report.page import Column, Page, Table

TITLES = ["Input", "On grid", "Off grid", "Unallocated", "By links", "By surrogates"]


def section(page: Page) -> dict[str, Any] | None:
    ledger = page.result.ledger
    if not page.quantities.get(page.lead):
        return None
    quantity = page.mapped(page.lead)[0]
    rows = ledger[(ledger["case"] == page.lead) & (ledger["quantity"] == quantity)]
    leak = ledger["input"] - ledger["on_grid"] - ledger["off_grid"] - ledger["unallocated"]
    return {
        "title": "Mass balance",
        "largest_leak": f"{np.abs(ratio(leak.to_numpy(), ledger['input'].to_numpy())).max():.1g}",
        "lead": case_title(page.result, page.lead),
        "quantity": label_of(quantity),
        "cases": {
            case_title(page.result, c): _case_table(page, c) for c, has in page.quantities.items() if has
        },
        "facilities": _facility_table(page, rows, quantity),
        "counties": _county_table(page, rows, quantity),
    }


def _amounts(page: Page, sums: pd.DataFrame, unit: str = "") -> list[Column]:
    shown = len(AMOUNTS) if page.result.links else AMOUNTS.index("by_links")
    return [Column(t, sums[name], amount, unit) for name, t in zip(AMOUNTS[:shown], TITLES, strict=False)]


def _case_table(page: Page, case: str) -> Table:
    quantities = page.quantities[case]
    pers, units = zip(*map(display_unit, quantities), strict=True)
    sums = page.totals.loc[case].loc[quantities].div(np.array(pers), axis=0)
    columns = [
        Column("Quantity", list(map(label_of, quantities))),
        Column("Unit", units),
        *_amounts(page, sums),
    ]
    return Table(columns, rest_in="ledger.csv")


def _facility_table(page: Page, rows: pd.DataFrame, quantity: str) -> Table:
    per, unit = display_unit(quantity)
    sums = rows.groupby("facility", observed=True)[AMOUNTS].sum() / per
    sums = sums.iloc[np.argsort(facilities().index.get_indexer(sums.index))]
    return Table([Column("Facility type", sums.index), *_amounts(page, sums, unit)])


def _county_table(page: Page, rows: pd.DataFrame, quantity: str) -> Table:
    per, unit = display_unit(quantity)
    sums = rows.groupby("fips", observed=True)[AMOUNTS].sum().sort_values("input", ascending=False) / per
    known = dict(zip(page.result.counties.fips, page.county_names, strict=True))
    names = [known.get(fips, fips or "Outside the counties") for fips in sums.index]
    return Table([Column("County", names), *_amounts(page, sums, unit)], rest_in="ledger.csv")
