"""Cases onto the grid, and the differences between them."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from pipeline.allocation.cases import Case
from pipeline.census.counties import Counties
from pipeline.geometry.grid import Grid
from pipeline.surrogates.weights import Surrogate
from pipeline.units import unit_of


def quantities_of(cases: Sequence[Case]) -> list[str]:
    """VMT, then the pollutants in order."""
    names = {
        name
        for case in cases
        for name in (*case.sources["quantity"].unique(), *(case.links.annual if case.links else ()))
    }
    return sorted(names, key=lambda name: (name != "VMT", name))


def grid_case(
    case: Case, quantities: list[str], surrogates: Mapping[int, Surrogate], counties: Counties, grid: Grid
) -> sparse.csr_array:
    """Quantity x cell."""
    total = sparse.csr_array((len(quantities), grid.ncells))
    rows = case.sources
    county = counties.index_of(rows["fips"])
    codes, values = rows["code"].to_numpy(), rows["value"].to_numpy()
    named, names = pd.factorize(rows["quantity"])
    quantity = pd.Index(quantities).get_indexer(names)[named]
    for code in np.unique(codes[county >= 0]).tolist():
        at = (codes == code) & (county >= 0)
        mass = sparse.csr_array(
            (values[at], (quantity[at], county[at])), shape=(len(quantities), len(counties))
        )
        total += mass @ surrogates[code].fractions
    if case.links:
        nothing = np.zeros(len(case.links.parts))
        by_part = np.array([case.links.annual.get(name, nothing) for name in quantities])
        total += sparse.csr_array(by_part) @ case.links.shares
    total.eliminate_zeros()
    total.sort_indices()
    return total


def comparisons(cases: Sequence[Case]) -> dict[str, str]:
    """Case -> the case it is set against: scenarios against ``base``, later methods against the first."""
    return {
        case.name: "base" if case.kind == "scenario" else cases[0].name
        for case in cases[1:]
        if case.kind != "base"
    }


def long_table(fields: Mapping[str, sparse.csr_array], quantities: list[str], grid: Grid) -> pd.DataFrame:
    """case, col, row, quantity, value, unit."""
    stacked = sparse.vstack([sparse.csr_array((0, grid.ncells)), *fields.values()], format="csr")
    stacked_row = np.repeat(np.arange(stacked.shape[0], dtype=np.int32), np.diff(stacked.indptr))
    case, quantity = np.divmod(stacked_row, max(len(quantities), 1))
    col, row = grid.col_row(stacked.indices.astype(np.int32))
    units = pd.Categorical([unit_of(name) for name in quantities])
    columns = {
        "case": pd.Categorical.from_codes(case, list(fields)),
        "col": col,
        "row": row,
        "quantity": pd.Categorical.from_codes(quantity, quantities),
        "value": stacked.data,
        "unit": units.take(quantity),
    }
    return pd.DataFrame(columns, copy=False)


def difference_table(
    fields: Mapping[str, sparse.csr_array], versus: Mapping[str, str], quantities: list[str], grid: Grid
) -> pd.DataFrame:
    """case, versus, col, row, quantity, value, unit: each case less the one that ``versus`` gives it."""
    table = long_table(
        {name: fields[name] - fields[other] for name, other in versus.items()}, quantities, grid
    )
    table.insert(1, "versus", pd.Categorical(list(versus.values())).take(table["case"].cat.codes))
    return table
