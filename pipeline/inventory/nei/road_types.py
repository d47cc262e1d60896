"""The NEI's emissions have no road type and no months. Both are taken from its VMT.

Tables here hold numbers only, since a national one has millions of rows: ``county`` and ``quantity`` are
positions in lists, and ``scc`` is MOVES's 22 FF SS RR PP.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.arrays import Floats, Ints, ratio
from pipeline.inventory.months import month_shares
from pipeline.inventory.scc.source_kinds import PARKED_PROCESSES

OFF_NETWORK = 1
_ROADS = 6  # MOVES's road types 2 to 5 have travel; 0 is all roads
# What a row was split by: its source type's VMT, its county's VMT, nothing for want of VMT, or nothing because
# it already has a road type.
OWN_VMT, COUNTY_VMT, NO_VMT, UNSHARED = range(4)


class Placed(NamedTuple):
    rows: pd.DataFrame  # county, road, scc, quantity, value, and `months`, which is a row of ``shares``
    shares: Floats  # each month's share of the year
    basis: Ints  # for each row of the emissions


def place(emissions: pd.DataFrame, vmt: pd.DataFrame, counties: int) -> Placed:
    """The emissions by road type, and then the VMT.

    A row follows the VMT of its county and source type, of all fuels; failing that, the county's whole VMT;
    failing that, it stays on all roads. Refuelling goes off the network, with the months of the county's VMT.
    """
    sources = np.unique(source_types(vmt))
    miles = _miles(vmt, sources, counties)
    annual = miles[..., 0]
    any_source = len(sources)
    shares = np.concatenate([ratio(miles[..., 1:], annual[..., None]).reshape(-1, 12), month_shares(vmt)])

    county, road = emissions["county"].to_numpy(), _road(emissions)
    road = np.where(np.isin(emissions["scc"] % 100, PARKED_PROCESSES) & (road == 0), OFF_NETWORK, road)
    source = pd.Index(sources).get_indexer(source_types(emissions))
    has_own = (source >= 0) & (annual[county, source, 0] > 0) & (road == 0)
    source = np.where(has_own, source, any_source)
    basis = np.select(
        [road > 0, has_own, annual[county, source, 0] > 0], [UNSHARED, OWN_VMT, COUNTY_VMT], NO_VMT
    )

    split = ratio(annual, annual[..., :1])[county, source]  # each row's share on each road type
    split[:, 0] = basis == NO_VMT
    split[road > 0] = np.eye(_ROADS)[road[road > 0]]
    row, new_road = np.nonzero(split)
    # A row that had its own road type keeps its SCC, and takes the months of all roads.
    added_road = np.where(basis[row] == UNSHARED, 0, new_road)
    months = np.ravel_multi_index((county[row], source[row], added_road), annual.shape)
    placed = emissions[["county", "scc", "quantity", "value"]].iloc[row]
    placed = placed.assign(
        road=new_road.astype(np.int8),
        scc=placed["scc"] + 100 * added_road,
        value=placed["value"] * split[row, new_road],
        months=months.astype(np.int32),
    )
    travel = vmt.assign(
        road=_road(vmt).astype(np.int8), months=annual.size + np.arange(len(vmt), dtype=np.int32)
    )
    return Placed(
        pd.concat([placed, travel[placed.columns]], ignore_index=True), shares.astype(np.float32), basis
    )


def _miles(vmt: pd.DataFrame, sources: Ints, counties: int) -> Floats:
    """County x source type (the last is all) x road type (the first is all) x the year and its twelve months."""
    vmt = vmt[_road(vmt) > OFF_NETWORK]
    amounts = vmt["value"].to_numpy()[:, None] * np.column_stack([np.ones(len(vmt)), month_shares(vmt)])
    miles = np.zeros((counties, len(sources) + 1, _ROADS, 13))
    np.add.at(
        miles, (vmt["county"].to_numpy(), np.searchsorted(sources, source_types(vmt)), _road(vmt)), amounts
    )
    miles[:, -1] = miles.sum(axis=1)
    miles[:, :, 0] = miles.sum(axis=2)
    return miles


def source_types(rows: pd.DataFrame) -> Ints:
    """MOVES's source type, from each row's SCC."""
    return rows["scc"].to_numpy() // 10**4 % 100


def _road(rows: pd.DataFrame) -> Ints:
    return rows["scc"].to_numpy() // 100 % 100
