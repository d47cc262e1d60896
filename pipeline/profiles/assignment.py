"""The profiles of a run, and their assignment to rows of mass."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pipeline.arrays import Ints
from pipeline.errors import InputError, Problems
from pipeline.inventory.scc import with_sccs
from pipeline.journal import Journal
from pipeline.profiles.species import ORGANICS, Speciation, Split, unspeciated
from pipeline.profiles.timing import Temporal, Timing, built_in_timing
from pipeline.profiles.xref import Entries, Key, Source
from pipeline.profiles.zones import find_zones

_MOST_PROBLEMS = 10


@dataclass(frozen=True)
class Profiles:
    time_zones: Mapping[str, str] = field(default_factory=dict)  # the user's own
    temporal: Temporal | None = None  # None: the built-in profiles
    speciation: Speciation = field(default_factory=Speciation)

    @cached_property
    def regions(self) -> set[str]:
        """The counties and states that have profiles of their own."""
        xrefs: list[Entries[Key, Any]] = [
            self.speciation.xref,
            *(self.temporal.xrefs.values() if self.temporal else []),
        ]
        return {region for xref in xrefs for region, _, _ in xref.found}


@dataclass(frozen=True)
class Assignment:
    """The distinct zones, timings and splits, and which of each a row has."""

    zones: list[str]
    timings: list[Timing]
    splits: list[Split]
    zone: Ints
    timing: Ints
    split: Ints


def check_profiles(profiles: Profiles, sources: pd.DataFrame, journal: Journal) -> None:
    """Raise for an inventory's sources (fips, facility, scc, quantity) that lack a time zone or a profile."""
    assign(profiles, with_sccs(sources[(sources["fips"] != "") & (sources["quantity"] != "VMT")]), journal)


def assign(profiles: Profiles, rows: pd.DataFrame, journal: Journal) -> Assignment:
    """Profiles for rows of fips, facility, scc and quantity. Each distinct source is looked up once."""
    problems = Problems()
    county, codes = pd.factorize(rows["fips"])
    with problems.gather():
        by_county = find_zones(codes, profiles.time_zones, journal)
    regions = [next((r for r in (fips, fips[:2]) if r in profiles.regions), "") for fips in codes]
    keys = rows[["scc", "facility", "quantity"]].assign(region=np.array(regions, object)[county])
    keys = keys[list(Source._fields)].assign(counted=_counted_elsewhere(rows, journal))
    source = keys.groupby(list(keys), sort=False, observed=True).ngroup().to_numpy()

    timings: dict[Timing, int] = {}
    splits: dict[tuple[object, ...], tuple[int, Split]] = {}
    chosen = []
    for *fields, counted in keys.drop_duplicates().itertuples(index=False):
        with problems.gather():
            timing, split = _look_up(profiles, Source(*fields), counted, journal)
            number, _ = splits.setdefault(tuple(split.items()), (len(splits), split))
            chosen.append((timings.setdefault(timing, len(timings)), number))
        if len(problems.found) >= _MOST_PROBLEMS:
            break
    problems.raise_any()
    distinct = [split for _, split in splits.values()]
    _check_units(distinct)
    zone, zones = pd.factorize(np.array([by_county[fips] for fips in codes], object))
    by_row = np.array(chosen, int).reshape(-1, 2)[source]
    return Assignment(list(zones), list(timings), distinct, zone[county], by_row[:, 0], by_row[:, 1])


def _look_up(profiles: Profiles, source: Source, counted: bool, journal: Journal) -> tuple[Timing, Split]:
    timing = profiles.temporal.timing if profiles.temporal else built_in_timing
    whole = counted or source.quantity == "PM10"
    split = unspeciated(source.quantity) if whole else profiles.speciation.split(source, journal)
    return timing(source, journal), split


def _counted_elsewhere(rows: pd.DataFrame, journal: Journal) -> pd.Series:
    """The organics for which the same county and facility type has a fuller measure, as HC beside VOC."""
    rank = rows["quantity"].astype(str).map({name: rank for rank, name in enumerate(ORGANICS)}).astype(float)
    counted = rank > rank.groupby([rows["fips"], rows["facility"]], observed=True).transform("min")
    for quantity in rows["quantity"][counted].unique():
        journal.warn(
            f"Organic gases are given in more than one way, and the CMAQ files speciate only the first of "
            f"{', '.join(ORGANICS)}. {quantity} is carried as {quantity}_INV, which CMAQ will not use."
        )
    return counted


def _check_units(splits: list[Split]) -> None:
    units: dict[str, str] = {}
    for split in splits:
        for name, unit in split:
            if units.setdefault(name, unit) != unit:
                raise InputError(
                    f"[cmaq] gspro: species {name} is in moles in one profile and in grams in another. Give "
                    "a gas its molecular weight as the divisor, and a particle 1."
                )
