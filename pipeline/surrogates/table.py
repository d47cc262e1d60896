"""Surrogates as one long table."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pipeline.census.counties import Counties
from pipeline.geometry.grid import Grid
from pipeline.surrogates.weights import Surrogate

COLUMNS = ["code", "fips", "col", "row", "fraction", "numerator", "denominator", "filled_from"]


def surrogate_table(surrogates: Mapping[int, Surrogate], counties: Counties, grid: Grid) -> pd.DataFrame:
    """Rows in order of code, county, row and column."""
    parts = [surrogate_rows(surrogate, counties, grid) for surrogate in surrogates.values()]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=COLUMNS)


def surrogate_rows(surrogate: Surrogate, counties: Counties, grid: Grid) -> pd.DataFrame:
    amounts = surrogate.weights.on_grid.sorted_indices()
    county = np.repeat(np.arange(len(counties)), np.diff(amounts.indptr))
    total = surrogate.weights.total[county]
    fallback = surrogate.filled_from[county].astype(np.int32)
    columns = (
        np.full(len(county), surrogate.code, dtype=np.int32),
        pd.Categorical.from_codes(county, counties.fips),
        *grid.col_row(amounts.indices),
        np.minimum(amounts.data / total, 1),  # the two are summed apart, so the last digit may pass 1
        amounts.data,
        total,
        pd.arrays.IntegerArray(fallback, fallback == 0),
    )
    return pd.DataFrame(dict(zip(COLUMNS, columns, strict=True)), copy=False)
