"""The mass balance: where every mile and ton went, and the check that it adds up."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from pipeline.allocation.cases import Case, LinkMass
from pipeline.arrays import ratio
from pipeline.census.counties import Counties
from pipeline.errors import BalanceError
from pipeline.surrogates.weights import Surrogate

TOLERANCE = 1e-9
KEYS = ["case", "fips", "facility", "quantity"]
AMOUNTS = ["input", "on_grid", "off_grid", "unallocated", "by_links", "by_surrogates"]


def make_ledger(
    cases: Sequence[Case], surrogates: Mapping[int, Surrogate], counties: Counties
) -> pd.DataFrame:
    """A row for each case, county, facility type and quantity, in miles or tons a year."""
    parts = []
    for case in cases:
        rows = [
            _surrogate_rows(case.sources, surrogates, counties),
            *(_link_rows(case.links) if case.links else []),
        ]
        summed = (
            pd.concat(rows).astype(dict.fromkeys(KEYS[1:], "str")).groupby(KEYS[1:], as_index=False).sum()
        )
        parts.append(summed.assign(case=case.name))
    table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
    return table.reindex(columns=KEYS + AMOUNTS).fillna(dict.fromkeys(AMOUNTS[-2:], 0.0))


def _surrogate_rows(
    sources: pd.DataFrame, surrogates: Mapping[int, Surrogate], counties: Counties
) -> pd.DataFrame:
    county, codes = counties.index_of(sources["fips"]), sources["code"].to_numpy()
    on, off, placed = np.zeros(len(sources)), np.zeros(len(sources)), np.zeros(len(sources), dtype=bool)
    for code in np.unique(codes[county >= 0]):
        rows, surrogate = (codes == code) & (county >= 0), surrogates[code]
        on[rows] = surrogate.fractions.sum(axis=1)[county[rows]]
        off[rows] = ratio(surrogate.weights.off_grid, surrogate.weights.total)[county[rows]]
        placed[rows] = surrogate.weights.total[county[rows]] > 0
    value = sources["value"].to_numpy(dtype=float)
    return sources[KEYS[1:]].assign(
        input=value,
        on_grid=value * on,
        off_grid=value * off,
        unallocated=np.where(placed, 0.0, value),
        by_surrogates=value,
    )


def _link_rows(links: LinkMass) -> list[pd.DataFrame]:
    group, keys = pd.MultiIndex.from_frame(links.parts[["fips", "facility"]]).factorize()
    shares = {"input": 1.0, "by_links": 1.0, "on_grid": links.shares.sum(axis=1), "off_grid": links.off_grid}
    return [
        keys.to_frame(index=False, name=["fips", "facility"]).assign(
            quantity=quantity,
            **{name: np.bincount(group, value * share, len(keys)) for name, share in shares.items()},
        )
        for quantity, value in links.annual.items()
    ]


def check_balance(
    ledger: pd.DataFrame, fields: Mapping[str, sparse.csr_array], quantities: list[str]
) -> None:
    """Raise unless each row balances and the cells hold what the mass balance says is on the grid."""
    placed = ledger["on_grid"] + ledger["off_grid"] + ledger["unallocated"]
    if (wrong := ~(np.abs(placed - ledger["input"]) <= TOLERANCE * ledger["input"])).any():
        row = ledger[wrong].iloc[0]
        raise _fault(" ".join(row[KEYS]), row["input"], placed[wrong].iloc[0])
    on_grid = ledger.groupby(["case", "quantity"])["on_grid"].sum()
    for case, field in fields.items():
        for quantity, in_cells in zip(quantities, field.sum(axis=1), strict=True):
            expected = on_grid.get((case, quantity), 0.0)
            if not abs(in_cells - expected) <= TOLERANCE * expected:
                raise _fault(f"{case} {quantity} on the grid", expected, in_cells)


def _fault(what: str, expected: float, found: float) -> BalanceError:
    return BalanceError(
        f"The mass balance fails for {what}: {expected:.12g} went in and {found:.12g} came out. "
        "Nothing was written. This is a fault in the program: please report it, with the config."
    )
