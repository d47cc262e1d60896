"""How `matched` moves the urban boundary where the inventory and the coverage disagree.

Transport agencies draw their own urban boundary, and seldom in the year of the coverage. If a county's urban
travel would crowd its urban roads beyond belief, the agency must call some of the rural roads urban too.
"""

import numpy as np
import pandas as pd

from pipeline.arrays import Floats, ratio
from pipeline.census.counties import Counties
from pipeline.roads.facilities import facilities


def crossing_share(own: Floats, other: Floats, travel_share: Floats, *, most: float) -> Floats:
    """The share of the ``other`` side's weight that joins a side's ``own``, by county.

    ``travel_share`` is this side's share of the inventory. Just enough weight joins for a unit of it on this
    side to carry at most ``most`` times the travel of a unit on the other. With no share (NaN), all of it joins.

    >>> crossing_share(np.array([10.0]), np.array([90.0]), np.array([0.2, 0.5, 1, np.nan]), most=4).round(3)
    array([0.   , 0.111, 1.   , 1.   ])
    """
    needed = (own + other) * travel_share / (travel_share + most * (1 - travel_share))
    return np.where(np.isnan(travel_share), 1.0, np.clip(ratio(needed - own, other), 0, 1))


def urban_shares(totals: pd.DataFrame, counties: Counties) -> Floats:
    """Each county's urban share of its VMT or, if it has none, of NOX or its first pollutant. NaN without any."""
    area = totals["facility"].map(facilities()["area"])
    rows = totals.assign(urban=totals["value"] * (area == "urban"))[(area != "any") & (totals["value"] > 0)]
    sums = rows.groupby(["fips", "quantity"], as_index=False, observed=True)[["urban", "value"]].sum()
    rank = 2 * (sums["quantity"] != "VMT") + (sums["quantity"] != "NOX")
    first = sums.assign(rank=rank).sort_values(["rank", "quantity"]).drop_duplicates("fips").set_index("fips")
    return (first["urban"] / first["value"]).reindex(counties.fips).to_numpy(dtype=float)
