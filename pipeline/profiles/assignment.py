"""The profiles of a run, and their assignment to rows of mass."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Generic, TypeVar

import numpy as np
import pandas as pd

from pipeline.arrays import Floats, Ints, Objects, firsts
from pipeline.diagnostics.definition import Diagnostic
from pipeline.errors import InputError, Problems
from pipeline.profiles import organics
from pipeline.profiles.built_in_species import built_in_split, counted_toxic_split
from pipeline.profiles.facts import (
    BuiltInTemporal,
    Fact,
    ToxicInOrganics,
    ToxicsLeftOut,
    ToxicsSpeciatedTwice,
    UsersSpeciation,
)
from pipeline.profiles.mass import Mass, Shares
from pipeline.profiles.speciation import Speciation
from pipeline.profiles.species import ORGANICS, Split, is_tracer, toxics, unspeciated
from pipeline.profiles.temporal import TemporalProfile, built_in_profile
from pipeline.profiles.temporal_xref import Temporal
from pipeline.profiles.xref import Source
from pipeline.profiles.zones import assumed_zones, find_zones

T = TypeVar("T")
_MOST_PROBLEMS = 10


@dataclass(frozen=True)
class Profiles:
    time_zones: Mapping[str, str] = field(default_factory=dict)  # the user's own
    temporal: Temporal | None = None  # None: the built-in profiles
    speciation: Speciation = field(default_factory=Speciation)
    holidays: frozenset[date] | None = None  # None: the settings do not say
    dates: Sequence[date] = ()
    # What ``checks`` has reported, by subject, so that the inventory and each case do not all repeat it.
    reported: dict[Hashable, Diagnostic] = field(default_factory=dict, compare=False, repr=False)


@dataclass(frozen=True)
class Assignment:
    """The distinct time zones, temporal profiles and splits into species, and which of each a row has."""

    zones: list[str]
    temporal_profiles: list[TemporalProfile]
    splits: list[Split]
    zone: Ints
    temporal: Ints
    split: Ints
    role: Ints  # as ``organics.roles`` gives it
    mass: Mass
    facts: dict[Fact, Shares]  # what the look-ups found, and how much mass each affects


@dataclass(frozen=True)
class _Lookup(Generic[T]):
    """Rows that must have the same profile form a group, and one row of each group is looked up."""

    group: Ints  # of each row
    found: list[T]  # for each group
    facts: dict[Fact, list[int]]  # with the groups of which each is true


class _Sources:
    """The rows' counties, and their distinct SCCs, facility types, quantities and processes."""

    def __init__(self, rows: pd.DataFrame, tons: Floats) -> None:
        self.county, codes = pd.factorize(rows["fips"])
        self.fips: Objects = np.asarray(codes, object)
        columns = [name for name in Source._fields[1:] if name in rows]
        self.source = _number_combinations(*(pd.factorize(rows[name])[0] for name in columns))
        distinct = rows[columns].iloc[firsts(self.source)]
        self.sources = [Source("", *fields) for fields in distinct.itertuples(index=False)]
        quantity, names = pd.factorize(np.array([source.quantity for source in self.sources], object))
        self.mass = Mass(tons, quantity[self.source], list(names))

    def look_up(
        self,
        regions: Collection[str],
        kind: Ints,
        find: Callable[[Source, int, list[Fact]], T],
        problems: Problems,
    ) -> _Lookup[T]:
        """Call ``find`` for the first row of each ``kind`` in each region. It is incomplete if there are problems.

        ``find`` takes the row's source, its position, and a list to which it adds its facts.
        """
        region_of_county = [_region_of(fips, regions) for fips in self.fips]
        region = pd.factorize(np.array(region_of_county, object))[0][self.county]
        lookup: _Lookup[T] = _Lookup(_number_combinations(region, kind), [], defaultdict(list))
        for group, row in enumerate(firsts(lookup.group)):
            source = self.sources[self.source[row]]._replace(region=region_of_county[self.county[row]])
            facts: list[Fact] = []
            with problems.gather():
                lookup.found.append(find(source, row, facts))
            for fact in facts:
                lookup.facts[fact].append(group)
            if len(problems.found) >= _MOST_PROBLEMS:
                break
        return lookup


def assign(profiles: Profiles, rows: pd.DataFrame, tons: Floats | None = None) -> Assignment:
    """Profiles for rows of fips, facility, scc, quantity and any process. Each distinct source is looked up once.

    Toxics beside organic gases get species only in rows that have been through ``organics.with_roles``. Without
    the rows' ``tons``, the facts have no shares.
    """
    problems = Problems()
    sources = _Sources(rows, np.zeros(len(rows)) if tons is None else tons)
    with problems.gather():
        zone_by_county = find_zones(sources.fips, profiles.time_zones)
    role = rows["role"].to_numpy() if "role" in rows else organics.roles(rows, profiles.speciation)
    speciated = _look_up_splits(profiles.speciation, sources, role, problems)
    allocated = _look_up_temporal(profiles, sources, problems)
    problems.raise_any()

    split_items = [tuple(split.items()) for split in speciated.found]
    splits = [dict(items) for items in dict.fromkeys(split_items)]
    _check_units(splits)
    county_zones = [zone_by_county[fips] for fips in sources.fips]
    zone, zones = pd.factorize(np.array(county_zones, object))

    mass = sources.mass
    facts = mass.measure(assumed_zones(list(sources.fips), county_zones, profiles.time_zones), sources.county)
    facts |= mass.measure(speciated.facts, speciated.group)
    facts |= mass.measure(
        _toxics_facts(speciated, mass, role, profiles.speciation.mechanism), speciated.group
    )
    facts |= mass.measure(allocated.facts, allocated.group)
    return Assignment(
        zones=list(zones),
        temporal_profiles=list(dict.fromkeys(allocated.found)),
        splits=splits,
        zone=zone[sources.county],
        temporal=_number_distinct(allocated.found)[allocated.group],
        split=_number_distinct(split_items)[speciated.group],
        role=role,
        mass=mass,
        facts=facts,
    )


def _region_of(fips: str, regions: Collection[str]) -> str:
    """The county if a cross-reference names it, else its state if one does, else ""."""
    for region in (fips, fips[:2]):
        if region in regions:
            return region
    return ""


def _look_up_temporal(profiles: Profiles, sources: _Sources, problems: Problems) -> _Lookup[TemporalProfile]:
    users = profiles.temporal
    # A source's pollutant matters only if lines name it. A toxic may be named in several ways.
    named = {*toxics(), *users.pollutants} if users and users.pollutants - {""} else set()

    def kind_of(source: Source) -> Hashable:
        if users is None:
            return source.facility
        return source if source.quantity in named else (source.scc, source.facility)

    def find(source: Source, _row: int, facts: list[Fact]) -> TemporalProfile:
        if users is None:
            facts.append(BuiltInTemporal())
            profile = built_in_profile(source.facility)
        else:
            profile = users.profile_of(source, facts)
        return replace(profile, holidays=profiles.holidays or frozenset())

    kind = _number_distinct([kind_of(source) for source in sources.sources])[sources.source]
    return sources.look_up(users.regions if users else (), kind, find, problems)


def _look_up_splits(
    speciation: Speciation, sources: _Sources, role: Ints, problems: Problems
) -> _Lookup[Split]:
    mechanism = speciation.mechanism

    def find(source: Source, row: int, facts: list[Fact]) -> Split:
        quantity = source.quantity
        is_counted = role[row] == organics.COUNTED
        if role[row] == organics.IN_TOXICS:
            return {}
        if quantity == "PM10" or (is_counted and quantity not in toxics()):
            return unspeciated(quantity)
        split = speciation.split(source, facts)
        if split is not None:
            facts.append(UsersSpeciation())
            return split
        if is_counted:
            facts.append(ToxicInOrganics(quantity))
            return counted_toxic_split(quantity, mechanism)
        return built_in_split(source, mechanism, facts, organics.toxics_taken_out(role[row], mechanism))

    kind = _number_combinations(sources.source, role - role.min(initial=0))
    return sources.look_up(speciation.regions, kind, find, problems)


def _toxics_facts(lookup: _Lookup[Split], mass: Mass, role: Ints, mechanism: str) -> dict[Fact, list[int]]:
    """The toxics that the user's profiles count twice or not at all, with their groups in ``lookup``."""
    row_of = firsts(lookup.group)
    of_organics: set[str] = set()
    of_toxics: dict[int, set[str]] = {}  # by group
    for group in lookup.facts.get(UsersSpeciation(), ()):
        row = row_of[group]
        names = {species.name for species in lookup.found[group]}
        if role[row] == organics.COUNTED:
            of_toxics[group] = {name for name in names if not is_tracer(name)}
        elif mass.names[mass.quantity[row]] in ORGANICS:
            of_organics |= names
    if not of_organics:
        return {}

    facts: dict[Fact, list[int]] = {}
    twice = of_organics & set().union(*of_toxics.values())
    if twice:
        groups = [group for group, names in of_toxics.items() if names & twice]
        facts[ToxicsSpeciatedTwice(tuple(sorted(twice)))] = groups

    made = {species for split in lookup.found for species in split}
    left_out: dict[str, list[int]] = {}
    for fact, groups in lookup.facts.items():
        if isinstance(fact, ToxicInOrganics):
            toxic = toxics()[fact.quantity]
            has_own_species = toxic.names[0] in organics.own_toxics(mechanism)
            if has_own_species and made.isdisjoint(toxic.splits[mechanism]):
                left_out[fact.quantity] = groups
    if left_out:
        groups = [group for own in left_out.values() for group in own]
        facts[ToxicsLeftOut(tuple(sorted(left_out)))] = groups
    return facts


def _number_combinations(*codes: Ints) -> Ints:
    """A number for each distinct combination of codes, in order of appearance."""
    number = np.zeros(len(codes[0]), int)
    for code in codes:
        number = pd.factorize(number * (code.max(initial=0) + 1) + code)[0]
    return number


def _number_distinct(items: Collection[Hashable]) -> Ints:
    """A number for each distinct item, in order of appearance."""
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(item, len(numbers)) for item in items], int)


def _check_units(splits: list[Split]) -> None:
    units: dict[str, str] = {}
    for split in splits:
        for name, unit in split:
            if units.setdefault(name, unit) != unit:
                raise InputError(
                    f"[cmaq] gspro: species {name} is in moles in one profile and in grams in another. Give "
                    "a gas its molecular weight as the divisor, and a particle 1."
                )
