"""The last stage: grid the cases, balance the ledger, and gather it all into a Result."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pipeline.allocation.gridding import comparisons, difference_table, grid_case, long_table, quantities_of
from pipeline.allocation.ledger import check_balance, make_ledger
from pipeline.config import Config
from pipeline.journal import Journal
from pipeline.links.results import LinkResults
from pipeline.result import Result
from pipeline.stages.allocate import Allocation

if TYPE_CHECKING:
    from pipeline.profiles.assignment import Profiles


def gather(
    config: Config,
    journal: Journal,
    allocation: Allocation,
    links: LinkResults | None = None,
    profiles: Profiles | None = None,
) -> Result:
    grid, counties, surrogates = allocation.measures.grid, allocation.measures.counties, allocation.surrogates
    cases = [*allocation.cases, *(links.cases if links else [])]
    quantities = quantities_of(cases)
    fields = {case.name: grid_case(case, quantities, surrogates, counties, grid) for case in cases}
    ledger = make_ledger(cases, surrogates, counties)
    check_balance(ledger, fields, quantities)
    return Result(
        config=config,
        journal=journal,
        grid=grid,
        counties=counties,
        surrogates=surrogates,
        inventory=allocation.totals,
        codes={method: allocation.plan.methods[method] for method in config.allocation.methods},
        cases=cases,
        gridded=long_table(fields, quantities, grid),
        differences=difference_table(fields, comparisons(cases), quantities, grid),
        ledger=ledger,
        road_lines=allocation.measures.road_lines,
        urban_polygons=allocation.measures.urban_polygons,
        links=links,
        profiles=profiles,
    )
