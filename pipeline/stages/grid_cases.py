"""Put the cases on the grid, and check the mass balance."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from pipeline.allocation.cases import Case
from pipeline.allocation.gridding import comparisons, difference_table, grid_case, long_table, quantities_of
from pipeline.allocation.ledger import check_balance, make_ledger
from pipeline.census.counties import Counties
from pipeline.geometry.grid import Grid
from pipeline.surrogates.weights import Surrogate


class GriddedTables(NamedTuple):
    gridded: pd.DataFrame
    differences: pd.DataFrame
    ledger: pd.DataFrame


def grid_cases(
    cases: Sequence[Case], surrogates: Mapping[int, Surrogate], counties: Counties, grid: Grid
) -> GriddedTables:
    """Raises a BalanceError unless input = on grid + off grid + unallocated."""
    quantities = quantities_of(cases)
    fields = {case.name: grid_case(case, quantities, surrogates, counties, grid) for case in cases}
    ledger = make_ledger(cases, surrogates, counties)
    check_balance(ledger, fields, quantities)
    differences = difference_table(fields, comparisons(cases), quantities, grid)
    return GriddedTables(long_table(fields, quantities, grid), differences, ledger)
