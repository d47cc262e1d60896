"""Organic gases that an inventory gives twice: in two measures, or as a whole and as toxics. Each counts once."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from pipeline.arrays import Bools, Floats, Ints, ratio
from pipeline.inventory.months import has_months, month_shares, profile_share, with_shares
from pipeline.inventory.scc.codes import facility_sccs
from pipeline.profiles.speciation import Speciation
from pipeline.profiles.species import NONHAP, ORGANICS, toxics

# A row's ``role``. One above 0 marks organics less some toxics, with a bit for each of ``own_toxics``.
COUNTED = -1  # its mass is speciated in another row
IN_TOXICS = -2  # the part of the organics that the toxics' own rows hold
_FUELS = {f"{number:02}": number for number in range(10)} | {"30": 2}  # by an SCC's digits
_ANY_FUEL = 0


class Excess(NamedTuple):
    """The toxics' mass beyond that of the organic gases that should include it."""

    share: float  # of all the organic gases
    quantity: str  # their main measure, such as VOC


def own_toxics(mechanism: str) -> list[str]:
    """The CAS numbers of the toxics that have a species to themselves."""
    return sorted({toxic.names[0] for toxic in toxics().values() if mechanism in toxic.own})


def toxics_taken_out(role: int, mechanism: str) -> list[str]:
    """The CAS numbers of the toxics that ``with_roles`` took out of a row of organic gases."""
    return [cas for bit, cas in enumerate(own_toxics(mechanism)) if (role >> bit) & 1]


def order_of_measures(speciation: Speciation) -> list[str]:
    """Of the measures of organic gases that a source gives, only the first in this order is speciated."""
    return [*NONHAP, *ORGANICS] if speciation.names(NONHAP[0]) else [*ORGANICS, *NONHAP]


def roles(rows: pd.DataFrame, speciation: Speciation) -> Ints:
    """COUNTED for all but a source's first measure of organics, and for the toxics that it includes. Otherwise 0."""
    quantity, names = pd.factorize(rows["quantity"])
    role = np.zeros(len(rows), int)
    order = order_of_measures(speciation)
    measures = np.isin(names, order).sum()
    if not measures:
        return role
    rank = np.array([order.index(name) if name in order else np.nan for name in names], float)[quantity]
    if "value" in rows:
        rank[rows["value"].to_numpy() == 0] = np.nan
    if measures > 1:
        at = np.flatnonzero(np.isfinite(rank))
        first = pd.Series(rank[at]).groupby(_sources(rows.iloc[at], by_process=True)).transform("min")
        role[at[rank[at] > first]] = COUNTED
    is_toxic = np.isin(names, list(toxics()))
    if is_toxic.any():
        is_whole = np.isin(names, ORGANICS)[quantity] & np.isfinite(rank) & (role == 0)
        role[is_toxic[quantity] & _has_organics_beside(rows, is_whole)] = COUNTED
    return role


def with_roles(
    rows: pd.DataFrame, tons: Floats, speciation: Speciation
) -> tuple[pd.DataFrame, Excess | None]:
    """The rows with a ``role``, and with toxics taken out of organics that have built-in profiles.

    Such a row becomes two, of which one is IN_TOXICS, so that each quantity keeps its total. Below, a *whole* is
    a row of organic gases that includes its toxics.
    """
    role = roles(rows, speciation)
    quantity, names = pd.factorize(rows["quantity"])
    bit = _toxic_bits(names, speciation.mechanism)[quantity]
    is_whole = np.isin(names, ORGANICS)[quantity] & (role == 0)
    if not (bit.any() and is_whole.any()):
        return rows.assign(role=role), None

    at = np.flatnonzero(is_whole | (bit > 0))
    source = _sources(rows.iloc[at])
    taken_out = _bits_taken_out(rows.iloc[at], source, bit[at], is_whole[at], speciation)
    is_parted = taken_out > 0
    at, source = at[is_parted], source[is_parted]
    is_whole = is_whole[at]
    role[at] = np.where(is_whole, taken_out[is_parted], 0)  # the toxics are speciated in their own rows
    rows = rows.assign(role=role)

    months = month_shares(rows.iloc[at])
    periods = np.column_stack([months, profile_share(months)])  # of each row's mass
    toxic_shares, excess_share = _toxic_shares(periods * tons[at, None], source, is_whole)
    toxic = toxic_shares[source[is_whole]]
    wholes = at[is_whole]
    rest = _scaled(rows.iloc[wholes], periods[is_whole] * (1 - toxic))
    in_toxics = _scaled(rows.iloc[wholes], periods[is_whole] * toxic).assign(role=IN_TOXICS)
    others = rows.iloc[np.setdiff1d(np.arange(len(rows)), wholes)]

    excess = None
    if excess_share:
        main_measure = names[np.bincount(quantity[wholes], tons[wholes]).argmax()]
        excess = Excess(excess_share, str(main_measure))
    return pd.concat([others, rest, in_toxics], ignore_index=True), excess


def is_toxic_under_two_names(rows: pd.DataFrame) -> Bools:
    """Whether a row is of a toxic that its source also has under another name, as with 71432 and BENZENE."""
    found = np.zeros(len(rows), bool)
    cas = {name: toxics()[name].names[0] for name in rows["quantity"].unique() if name in toxics()}
    if len(set(cas.values())) == len(cas):
        return found
    at = np.flatnonzero(rows["quantity"].isin(cas) & (rows["value"] > 0))
    rows = rows.iloc[at]
    names = rows["quantity"].astype(str)
    count = names.groupby([rows["fips"], rows["scc"], names.map(cas)], observed=True).transform("nunique")
    found[at] = count > 1
    return found


def _toxic_bits(quantities: pd.Index, mechanism: str) -> Ints:
    """For each quantity, its bit among ``own_toxics``, or 0 if it is none of them."""
    bits = {cas: 1 << bit for bit, cas in enumerate(own_toxics(mechanism))}
    cas_numbers = [toxics()[name].names[0] if name in toxics() else "" for name in quantities]
    return np.array([bits.get(cas, 0) for cas in cas_numbers], int)


def _bits_taken_out(
    rows: pd.DataFrame, source: Ints, bit: Ints, is_whole: Bools, speciation: Speciation
) -> Ints:
    """For each row, the bits of its source's toxics. It is 0 unless the source has a whole with built-in profiles."""
    process = rows["process"] if "process" in rows else pd.Series("", rows.index)
    has_line_for_any_pollutant = "" in speciation.pollutants
    with_users_profiles = [
        name for name in process.unique() if has_line_for_any_pollutant or speciation.names("VOC", name)
    ]
    bits = np.zeros(source.max() + 1, int)
    np.bitwise_or.at(bits, source, bit)
    has_no_whole = np.bincount(source, is_whole) == 0
    bits[has_no_whole] = 0
    bits[source[is_whole & process.isin(with_users_profiles).to_numpy()]] = 0
    return bits[source]


def _toxic_shares(tons: Floats, source: Ints, is_whole: Bools) -> tuple[Floats, float]:
    """Source x period: the toxics' share of the organics, up to 1. Also their excess, as a share of all organics.

    A period's share is the year's, unless all the source's rows have their own months.
    """

    def by_source(is_wanted: Bools) -> Floats:
        rows = np.arange(len(source))
        shape = (source.max(initial=0) + 1, len(rows))
        return sparse.csr_array((is_wanted.astype(float), (source, rows)), shape) @ tons

    whole, toxic = by_source(is_whole), by_source(~is_whole)
    has_annual_rows = whole[:, -1] + toxic[:, -1] > 0
    of_year = ratio(toxic.sum(axis=1), whole.sum(axis=1))
    shares = np.minimum(np.where(has_annual_rows[:, None], of_year[:, None], ratio(toxic, whole)), 1)
    excess_tons = toxic.sum() - (shares * whole).sum()
    if excess_tons <= 1e-6 * toxic.sum():
        return shares, 0.0
    return shares, float(excess_tons / whole.sum()) if whole.any() else 1.0


def _scaled(rows: pd.DataFrame, periods: Floats) -> pd.DataFrame:
    """The part of each row that ``periods`` gives, as shares of its mass. Rows with no part are left out."""
    share = periods.sum(axis=1)
    rows = rows.assign(value=rows["value"] * share)
    if has_months(rows):
        rows = with_shares(rows, ratio(periods[:, :12], share[:, None]))
    return rows[share > 0]


def _sources(rows: pd.DataFrame, *, by_process: bool = False) -> Ints:
    """A number for each county, facility type and SCC, and if asked for each process.

    A row with no SCC, or no process, may include all the others, so beside one they are not told apart.
    """
    source = rows.groupby(["fips", "facility"], sort=False, observed=True).ngroup().to_numpy()
    general_values = {"scc": list(facility_sccs().values())}
    if by_process and "process" in rows:
        general_values["process"] = [""]
    for column, general in general_values.items():
        code, distinct = pd.factorize(rows[column])
        has_general_row = np.bincount(source, np.isin(distinct, general)[code]) > 0
        part = np.where(has_general_row[source], 0, code + 1)
        source = pd.factorize(source * (len(distinct) + 1) + part)[0]
    return source


def _has_organics_beside(rows: pd.DataFrame, is_whole: Bools) -> Bools:
    """Whether a row's county has whole organics that may be of its fuel. Two files seldom use the same SCCs."""
    county, counties = pd.factorize(rows["fips"])
    scc, sccs = pd.factorize(rows["scc"])
    fuel = np.array([_FUELS.get(code[2:4], _ANY_FUEL) for code in sccs])[scc]
    has_whole = np.zeros((len(counties), 10), bool)  # county x fuel
    has_whole[county[is_whole], fuel[is_whole]] = True
    of_same_fuel = has_whole[county, fuel]
    of_any_fuel = has_whole[county, _ANY_FUEL]
    row_may_be_of_its_fuel = (fuel == _ANY_FUEL) & has_whole[county].any(axis=1)
    return of_same_fuel | of_any_fuel | row_may_be_of_its_fuel
