"""The profiles of a run, and their assignment to rows of mass."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import TypeVar

import numpy as np
import pandas as pd

from pipeline.arrays import Floats, Ints, Objects, firsts
from pipeline.errors import InputError, Problems, some
from pipeline.inventory.scc.codes import with_sccs
from pipeline.journal import Journal
from pipeline.profiles import cautions, organics
from pipeline.profiles.built_in_species import built_in_split, counted_toxic_split
from pipeline.profiles.holidays import holidays_among
from pipeline.profiles.speciation import Speciation
from pipeline.profiles.species import ORGANICS, Split, is_tracer, toxics, unspeciated
from pipeline.profiles.timing import Temporal, Timing, built_in_timing
from pipeline.profiles.xref import Source
from pipeline.profiles.zones import find_zones

T = TypeVar("T")
_MOST_PROBLEMS = 10


@dataclass(frozen=True)
class Profiles:
    time_zones: Mapping[str, str] = field(default_factory=dict)  # the user's own
    temporal: Temporal | None = None  # None: the built-in profiles
    speciation: Speciation = field(default_factory=Speciation)
    holidays: frozenset[date] | None = None  # None: the settings do not say
    dates: Sequence[date] = ()
    _said: dict[str, str] = field(default_factory=dict, compare=False, repr=False)

    def warn(self, found: Iterable[cautions.Caution], journal: Journal) -> None:
        """The inventory and each case draw the same warnings, with amounts a little apart. The first stands."""
        for about, text in found:
            journal.warn(self._said.setdefault(about, text))


@dataclass(frozen=True)
class Assignment:
    """The distinct zones, timings and splits, and which of each a row has."""

    zones: list[str]
    timings: list[Timing]
    splits: list[Split]
    zone: Ints
    timing: Ints
    split: Ints
    mass: cautions.Mass


class _Sources:
    """The rows' counties, and their distinct SCCs, facility types, quantities and processes."""

    def __init__(self, rows: pd.DataFrame, tons: Floats) -> None:
        self.county, codes = pd.factorize(rows["fips"])
        self.fips: Objects = np.asarray(codes, object)
        columns = [name for name in Source._fields[1:] if name in rows]
        self.source = _numbered(*(pd.factorize(rows[name])[0] for name in columns))
        distinct = rows[columns].iloc[firsts(self.source)]
        self.sources = [Source("", *fields) for fields in distinct.itertuples(index=False)]
        quantity, names = pd.factorize(np.array([source.quantity for source in self.sources], object))
        self.mass = cautions.Mass(tons, quantity[self.source], list(names))
        self.cautions: list[cautions.Caution] = []

    def look_up(
        self,
        regions: Collection[str],
        kind: Ints,
        find: Callable[[Source, int, Journal], T],
        journal: Journal,
        problems: Problems,
    ) -> tuple[Ints, list[T]]:
        """What ``find`` gives the first row of each ``kind`` in each region, and which of those each row has.

        Its warnings go to ``cautions``, with the share of the mass that drew them.
        """
        own = [next((r for r in (fips, fips[:2]) if r in regions), "") for fips in self.fips]
        number = _numbered(pd.factorize(np.array(own, object))[0][self.county], kind)
        found, said, kinds = [], Journal(notes=journal.notes), defaultdict(list)
        for row in firsts(number):
            source = self.sources[self.source[row]]._replace(region=own[self.county[row]])
            with problems.gather():
                found.append(find(source, row, said))
            while said.warnings:
                kinds[said.warnings.pop(0)].append(number[row])
            if len(problems.found) >= _MOST_PROBLEMS:
                break
        self.cautions += cautions.measured(kinds, number, self.mass)
        return number, found


def check_profiles(profiles: Profiles, sources: pd.DataFrame, journal: Journal) -> None:
    """Raise for an inventory's sources (fips, facility, scc, quantity) that lack a time zone or a profile."""
    rows = with_sccs(sources[(sources["fips"] != "") & (sources["quantity"] != "VMT")])
    if "value" not in rows:
        assign(profiles, rows, journal)
        return
    rows = organics.with_roles(rows, rows["value"].to_numpy(float), profiles.speciation, journal)
    assign(profiles, rows, journal, rows["value"].to_numpy(float))
    if twice := cautions.repeated_toxics(rows):
        journal.warn(
            f"Some sources give one toxic under two names ({some(twice)}), so the CMAQ files count it twice. Leave "
            "one name out with [inventory] quantities."
        )
    if guesses := list(cautions.guessed_processes(rows, profiles.speciation)):
        journal.warn(
            f"The SCCs do not single out exhaust, evaporation or wear, so the built-in species assume: "
            f"{'; '.join(guesses)}. An inventory by process needs no such guess."
        )


def assign(
    profiles: Profiles, rows: pd.DataFrame, journal: Journal, tons: Floats | None = None
) -> Assignment:
    """Profiles for rows of fips, facility, scc, quantity and any process. Each distinct source is looked up once.

    Toxics beside organics get species only in rows that have been through ``organics.with_roles``. The rows'
    ``tons`` let the warnings say how much they touch.
    """
    problems, distinct = Problems(), _Sources(rows, np.zeros(len(rows)) if tons is None else tons)
    with problems.gather():
        by_county = find_zones(distinct.fips, profiles.time_zones, journal)
    role = rows["role"].to_numpy() if "role" in rows else organics.roles(rows, profiles.speciation, journal)
    split, splits = _splits(profiles.speciation, distinct, role, journal, problems)
    timing, timings = _timings(profiles, distinct, journal, problems)
    problems.raise_any()
    _check_units(splits)
    mass, are_set = distinct.mass, profiles.holidays is not None
    profiles.warn(distinct.cautions, journal)
    profiles.warn(cautions.of_missing_pollutants(mass.names, profiles.speciation), journal)
    if mass.tons.any() and (days := holidays_among(profiles.dates, profiles.holidays)):
        profiles.warn(cautions.of_holidays(days, timings, timing, mass, are_set=are_set), journal)
    zone, zones = pd.factorize(np.array([by_county[fips] for fips in distinct.fips], object))
    return Assignment(list(zones), timings, splits, zone[distinct.county], timing, split, mass)


def _timings(
    profiles: Profiles, rows: _Sources, journal: Journal, problems: Problems
) -> tuple[Ints, list[Timing]]:
    temporal = profiles.temporal
    named = {*toxics(), *temporal.pollutants} if temporal and temporal.pollutants - {""} else set()
    kinds = [s if s.quantity in named else (s.scc * bool(temporal), s.facility) for s in rows.sources]
    find = temporal.timing if temporal else built_in_timing
    number, found = rows.look_up(
        temporal.regions if temporal else (),
        _same(kinds)[rows.source],
        lambda source, _, said: replace(find(source, said), holidays=profiles.holidays or frozenset()),
        journal,
        problems,
    )
    return (number, []) if problems.found else (_same(found)[number], list(dict.fromkeys(found)))


def _splits(
    speciation: Speciation, rows: _Sources, role: Ints, journal: Journal, problems: Problems
) -> tuple[Ints, list[Split]]:
    mechanism, own = speciation.mechanism, organics.own_toxics(speciation.mechanism)
    of_organics: set[str] = set()
    of_toxics: set[str] = set()
    left: set[str] = set()  # the toxics that are left to the organics

    def find(source: Source, row: int, journal: Journal) -> Split:
        quantity, is_counted = source.quantity, role[row] == organics.COUNTED
        if role[row] == organics.IN_TOXICS:
            return {}
        if quantity == "PM10" or (is_counted and quantity not in toxics()):
            return unspeciated(quantity)
        if (split := speciation.split(source, journal)) is not None:
            if is_counted or quantity in ORGANICS:
                (of_toxics if is_counted else of_organics).update(name for name, _ in split)
            return split
        if is_counted:
            left.add(quantity)
            journal.note(f"The CMAQ files leave the mass of {quantity} to the organic gases that hold it.")
            return counted_toxic_split(quantity, mechanism)
        without = [name for bit, name in enumerate(own) if role[row] >> bit & 1]
        return built_in_split(source, mechanism, journal, without)

    number, found = rows.look_up(
        speciation.regions, _numbered(rows.source, role - role.min(initial=0)), find, journal, problems
    )
    if twice := sorted(name for name in of_organics & of_toxics if not is_tracer(name)):
        journal.warn(
            f"[cmaq] gspro: {some(twice)} comes both of the toxics and of the organic gases that hold them, so it may "
            "count twice. Give profiles that leave the toxics out, or leave those out with [inventory] quantities."
        )
    held = {species for split in found for species in split}
    lost = [name for name in sorted(left) if toxics()[name].names[0] in own]
    if of_organics and (lost := [name for name in lost if held.isdisjoint(toxics()[name].splits[mechanism])]):
        journal.warn(
            f"[cmaq] gspro: the profiles of the organic gases leave out {some(lost)}, and gsref has no line for it, "
            "so CMAQ gets none of it. Add a line for each, or give profiles that hold the toxics."
        )
    keys = [tuple(split.items()) for split in found]
    return (
        (number, []) if problems.found else (_same(keys)[number], [dict(key) for key in dict.fromkeys(keys)])
    )


def _numbered(*codes: Ints) -> Ints:
    """A number for each distinct combination of codes, in order of appearance."""
    number = np.zeros(len(codes[0]), int)
    for code in codes:
        number = pd.factorize(number * (code.max(initial=0) + 1) + code)[0]
    return number


def _same(items: Collection[object]) -> Ints:
    numbers: dict[object, int] = {}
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
