"""How much of the inventory each surrogate spreads, by method: Kinnee et al.'s Tables 5-8 for this run."""

from typing import Any

import numpy as np

from pipeline.allocation.cases import Case
from pipeline.arrays import ratio
from pipeline.diagnostics.wording import label_of
from pipeline.roads.facilities import facilities
from pipeline.units import display_unit
from pipeline.write.fields import surrogate_title
from pipeline.write.report.numbers import amount, share
from pipeline.write.report.page import Column, Page, Table

PAPER_TABLES = {"population": "Tables 5 and 7", "revised": "Tables 6 and 8"}


def section(page: Page) -> dict[str, Any] | None:
    methods = [case for case in page.result.cases if case.name in page.cases("method")]
    tables = [(case.name, PAPER_TABLES.get(case.name), _table(page, case)) for case in methods]
    return {"title": "Totals by surrogate", "tables": tables} if tables else None


def _table(page: Page, case: Case) -> Table:
    sources, surrogates = case.sources, page.result.surrogates
    sums = sources.groupby(["code", "quantity"], observed=True)["value"].sum().unstack(fill_value=0.0)
    # In the order of the facility types that they carry: rural before urban, and large roads first.
    used = sources[["code", "facility"]].drop_duplicates()
    rank = used.assign(rank=facilities().index.get_indexer(used["facility"])).groupby("code")["rank"].min()
    sums = sums.loc[rank.sort_values(kind="stable").index]
    names = [surrogate_title(surrogates[code]) if code in surrogates else "None" for code in sums.index]
    columns = [Column("Surrogate", [*names, "Total"])]
    for quantity in sorted(page.mapped(case.name), key=lambda name: name != "VMT"):
        per, unit = display_unit(quantity)
        values = np.append(sums[quantity], sums[quantity].sum())
        columns += [
            Column(label_of(quantity), values / per, amount, unit),
            Column("Share", ratio(values, values[-1]), share),
        ]
    return Table(columns, has_total=True)
