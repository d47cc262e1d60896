"""A case in SMOKE's terms: an inventory in which the links are sources with surrogates of their own."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from pipeline.allocation.cases import Case, LinkMass
from pipeline.arrays import Objects
from pipeline.inventory.months import MONTHS, add_up
from pipeline.inventory.scc.codes import LINK_SCC, with_sccs
from pipeline.profiles.hourly import Profiled
from pipeline.surrogates.weights import Surrogate, Weights
from pipeline.units import unit_of
from pipeline.write.smoke.sources import KEYS, NO_COUNTY, Sources, smoke_sources


@dataclass(frozen=True)
class SmokeCase:
    """Rows hold fips, scc, quantity, value and any own months."""

    name: str
    rows: pd.DataFrame  # each with the code of its surrogate
    # What the CMAQ files work out from those, such as PMC. Only links' rows have a code.
    derived: pd.DataFrame
    link_surrogates: list[tuple[Surrogate, Objects]]  # each with its counties
    sources: Sources | None  # None where there are no CMAQ files
    outside_zone: str | None = None  # of links in no county


def smoke_case(case: Case, profiled: Profiled | None, free_codes: Iterator[int]) -> SmokeCase:
    """``profiled`` is None in a run with no [cmaq]. The links' surrogates take the next ``free_codes``."""
    links = profiled.links if profiled else case.links
    given_on_links = sorted(case.links.annual) if case.links else []
    link_quantities = dict.fromkeys([*given_on_links, *(links.annual if links else ())])
    link_sccs = {name: f"{LINK_SCC}{number:03}" for number, name in enumerate(link_quantities, start=1)}

    in_counties = case.sources[case.sources["fips"] != ""]  # the rest is unallocated in the mass balance
    given = [with_sccs(in_counties)]
    derived = [pd.DataFrame(columns=[*KEYS, "code"]).assign(value=0.0)]
    link_surrogates = []
    # A SMOKE source has one surrogate for all its pollutants, but each lies differently on the links.
    for quantity, scc in link_sccs.items():
        assert links
        fips, weights = _link_weights(links, quantity)
        code = next(free_codes)
        name = f"Links {quantity} in {case.name}"
        surrogate = Surrogate(code, name, unit_of(quantity), weights, np.zeros(len(fips), int))
        link_surrogates.append((surrogate, fips))
        totals = pd.DataFrame({"fips": fips, "value": weights.total})[weights.total > 0]
        totals = totals.assign(scc=scc, quantity=quantity, code=code)
        if quantity in given_on_links:
            given.append(totals)
        else:
            derived.append(totals)
    rows = add_up(_joined(given).astype({"code": int}), [*KEYS, "code"])
    if profiled is None or not any(profiled.assigned.splits):
        return SmokeCase(case.name, rows, _joined(derived), link_surrogates, None)

    sources = smoke_sources(profiled, link_sccs)
    derived.append(_not_yet_listed(sources.table, rows, derived))
    return SmokeCase(case.name, rows, _joined(derived), link_surrogates, sources, _outside_zone(profiled))


def _not_yet_listed(sources: pd.DataFrame, rows: pd.DataFrame, derived: list[pd.DataFrame]) -> pd.DataFrame:
    """The sources of quantities that the inventory lacks. PMC may be given for some sources and not for others."""
    in_inventory = set(rows["quantity"].unique()) - {"PMC"}
    new = sources[~sources["quantity"].isin(in_inventory)]
    listed = _joined([rows[rows["quantity"] == "PMC"], *derived])
    return new[~pd.MultiIndex.from_frame(new[KEYS]).isin(pd.MultiIndex.from_frame(listed[KEYS]))]


def _outside_zone(profiled: Profiled) -> str | None:
    zone = profiled.assigned.zone[(profiled.rows["fips"] == "").to_numpy()]
    return profiled.assigned.zones[zone[0]] if len(zone) else None


def _link_weights(links: LinkMass, quantity: str) -> tuple[Objects, Weights]:
    county, fips = pd.factorize(links.parts["fips"].astype(str).replace("", NO_COUNTY), sort=True)
    parts = np.arange(len(county))
    mass = sparse.csr_array((links.annual[quantity], (county, parts)), shape=(len(fips), len(parts)))
    return np.asarray(fips, object), Weights(mass @ links.shares, mass @ links.off_grid, mass.sum(axis=1))


def _joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    columns = [*KEYS, "code", "value", *MONTHS]
    return pd.concat([table.filter(columns) for table in tables if len(table)] or tables, ignore_index=True)
