"""Organic gases that an inventory gives twice: in two measures, or as a whole and as toxics. Each counts once."""

import numpy as np
import pandas as pd
from scipy import sparse

from pipeline.arrays import Bools, Floats, Ints, ratio
from pipeline.errors import percent, some
from pipeline.inventory.months import has_months, month_shares, profile_share, with_shares
from pipeline.inventory.scc.codes import facility_sccs
from pipeline.journal import Journal
from pipeline.profiles.speciation import Speciation
from pipeline.profiles.species import NONHAP, ORGANICS, toxics

# A row's ``role``. One above 0 marks organics less some toxics, with a bit for each of ``own_toxics``.
COUNTED = -1  # its mass is speciated in another row
IN_TOXICS = -2  # the part of the organics that the toxics' own rows hold
_FUELS = {f"{number:02}": number for number in range(10)} | {"30": 2}  # by an SCC's digits; 0 is any


def own_toxics(mechanism: str) -> list[str]:
    """The CAS numbers of the toxics that have a species to themselves."""
    return sorted({toxic.names[0] for toxic in toxics().values() if mechanism in toxic.own})


def roles(rows: pd.DataFrame, speciation: Speciation, journal: Journal) -> Ints:
    """COUNTED for all but a source's fullest measure of organics, and for the toxics that a measure holds."""
    quantity, names = pd.factorize(rows["quantity"])
    role = np.zeros(len(rows), int)
    order = [*NONHAP, *ORGANICS] if speciation.names(NONHAP[0]) else [*ORGANICS, *NONHAP]
    if not np.isin(names, order).any():
        return role
    if not (is_toxic := np.isin(names, list(toxics()))).any() and np.isin(names, NONHAP).any():
        journal.warn(
            f"{some(names[np.isin(names, NONHAP)])} leaves out toxics such as formaldehyde, and the inventory "
            "gives none of them. Add them, or give VOC."
        )
    rank = np.array([order.index(name) if name in order else np.nan for name in names], float)[quantity]
    if "value" in rows:
        rank[rows["value"].to_numpy() == 0] = np.nan
    if np.isin(names, order).sum() > 1:
        at = np.flatnonzero(np.isfinite(rank))
        fullest = pd.Series(rank[at]).groupby(_sources(rows.iloc[at], by_process=True)).transform("min")
        role[at[rank[at] > fullest]] = COUNTED
    for name in names[np.unique(quantity[role == COUNTED])]:
        journal.warn(
            f"Some sources give organic gases in more than one way, and the CMAQ files speciate only the first of "
            f"{', '.join(order)}. There {name} is carried as {name}_INV, which CMAQ will not use."
        )
    if is_toxic.any():
        is_whole = np.isin(names, ORGANICS)[quantity] & np.isfinite(rank) & (role == 0)
        role[is_toxic[quantity] & _beside(rows, is_whole)] = COUNTED
    return role


def with_roles(rows: pd.DataFrame, tons: Floats, speciation: Speciation, journal: Journal) -> pd.DataFrame:
    """The rows with a ``role``, and with toxics taken out of organics that have built-in profiles.

    Such a row becomes two, of which one is IN_TOXICS, so that each quantity keeps its total.
    """
    role, own = roles(rows, speciation, journal), own_toxics(speciation.mechanism)
    quantity, names = pd.factorize(rows["quantity"])
    cas = [toxics()[name].names[0] if name in toxics() else "" for name in names]
    bit = np.array([1 << own.index(number) if number in own else 0 for number in cas], int)[quantity]
    is_whole = np.isin(names, ORGANICS)[quantity] & (role == 0)
    if not (bit.any() and is_whole.any()):
        return rows.assign(role=role)

    at = np.flatnonzero(is_whole | (bit > 0))
    source, bit, is_whole = _sources(rows.iloc[at]), bit[at], is_whole[at]
    process = rows["process"].iloc[at] if "process" in rows else pd.Series("", rows.index[at])
    users = [
        name for name in process.unique() if speciation.names("VOC", name) or "" in speciation.pollutants
    ]
    taken = np.zeros(source.max() + 1, int)
    np.bitwise_or.at(taken, source, bit)
    taken[np.bincount(source, is_whole) == 0] = taken[source[is_whole & process.isin(users).to_numpy()]] = 0
    role[at] = np.where(taken[source] > 0, taken[source] * is_whole, role[at])
    kept = taken[source] > 0
    at, source, is_whole = at[kept], source[kept], is_whole[kept]

    months = month_shares(rows.iloc[at])
    periods = np.column_stack([months, profile_share(months)])  # of each row's mass
    toxic = _toxic_shares(periods * tons[at, None], source, is_whole, journal)[source[is_whole]]
    rows, at = rows.assign(role=role), at[is_whole]
    rest = _scaled(rows.iloc[at], periods[is_whole] * (1 - toxic))
    held = _scaled(rows.iloc[at], periods[is_whole] * toxic).assign(role=IN_TOXICS)
    return pd.concat([rows.iloc[np.setdiff1d(np.arange(len(rows)), at)], rest, held], ignore_index=True)


def _toxic_shares(tons: Floats, source: Ints, is_whole: Bools, journal: Journal) -> Floats:
    """Source x period: the toxics' share of the organics. It is the year's, unless all rows have their own months."""
    rows = np.arange(len(source))
    whole, toxic = (
        sparse.csr_array((kind * 1.0, (source, rows)), (source.max(initial=0) + 1, len(rows))) @ tons
        for kind in (is_whole, ~is_whole)
    )
    annual = whole[:, -1] + toxic[:, -1] > 0
    year = ratio(toxic.sum(axis=1), whole.sum(axis=1))
    shares = np.where(annual[:, None], year[:, None], ratio(toxic, whole))
    if (over := toxic.sum() - (np.minimum(shares, 1) * whole).sum()) > 1e-6 * toxic.sum():
        journal.warn(
            f"Some sources have more toxics than organic gases, of which they are a part. The CMAQ files hold all the "
            f"toxics, and so {percent(over / whole.sum())} more than the organics. Check the toxics' units."
        )
    return np.minimum(shares, 1)


def _scaled(rows: pd.DataFrame, periods: Floats) -> pd.DataFrame:
    share = periods.sum(axis=1)
    rows = rows.assign(value=rows["value"] * share)
    return (with_shares(rows, ratio(periods[:, :12], share[:, None])) if has_months(rows) else rows)[
        share > 0
    ]


def _sources(rows: pd.DataFrame, *, by_process: bool = False) -> Ints:
    """A number for each county, facility type and SCC. A row with no SCC, or no process, may hold all the others."""
    source = rows.groupby(["fips", "facility"], sort=False, observed=True).ngroup().to_numpy()
    finer = {"scc": list(facility_sccs().values()), "process": [""]}
    for column in (column for column in finer if column == "scc" or (by_process and column in rows)):
        code, distinct = pd.factorize(rows[column])
        is_general = np.bincount(source, np.isin(distinct, finer[column])[code]) > 0
        source = pd.factorize(source * (len(distinct) + 1) + np.where(is_general[source], 0, code + 1))[0]
    return source


def _beside(rows: pd.DataFrame, is_whole: Bools) -> Bools:
    """Whether a row's county has whole organics that may be of its fuel. Two files seldom use the same SCCs."""
    county, counties = pd.factorize(rows["fips"])
    scc, sccs = pd.factorize(rows["scc"])
    fuel = np.array([_FUELS.get(code[2:4], 0) for code in sccs])[scc]
    has = np.zeros((len(counties), 10), bool)
    has[county[is_whole], fuel[is_whole]] = True
    return has[county, fuel] | has[county, 0] | ((fuel == 0) & has[county].any(axis=1))
