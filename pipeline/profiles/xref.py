"""SMOKE's cross-references: which profile a source takes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Generic, NamedTuple, TypeVar

from pipeline.errors import InputError
from pipeline.inventory.scc.codes import facility_sccs
from pipeline.profiles.facts import PartialScc

K = TypeVar("K")
T = TypeVar("T")


class FileLine(NamedTuple):
    path: str
    line: int

    def __str__(self) -> str:
        return f"{self.path}, line {self.line}"


class Key(NamedTuple):
    """What a line of a cross-reference applies to. An empty field means any."""

    region: str
    scc: str
    pollutant: str


class Match(NamedTuple):
    """A line that applies to a source."""

    key: Key
    profile: object
    where: FileLine


class Source(NamedTuple):
    region: str  # a county, a state, or "" where no cross-reference names either
    scc: str
    facility: str
    quantity: str
    process: str = ""  # the pollutant's prefix, such as EXH

    @property
    def pollutant(self) -> str:
        return f"{self.process}__{self.quantity}" if self.process else self.quantity

    def __str__(self) -> str:
        text = f"{self.pollutant} of SCC {self.scc}"
        return f"{text} in region {self.region}" if self.region else text

    def keys(self, pollutants: Sequence[Sequence[str]]) -> Iterator[Key]:
        """The lines that would apply, most specific first.

        ``pollutants`` holds the quantity's names with its process prefix, if it has one, and then those without.
        """
        regions = list(dict.fromkeys([self.region, self.region[:2], ""]))
        road_type = facility_sccs()[self.facility]
        sccs = list(dict.fromkeys([self.scc, self._left(7), road_type, self._left(4), self._left(2)]))
        *with_prefix, plain = pollutants
        steps: list[tuple[Sequence[str], Sequence[str]]] = []
        for names in with_prefix:
            steps += [(sccs, names), ([""], names)]
        steps += [(sccs, plain), (sccs, [""]), ([""], [*plain, ""])]
        for step_sccs, names in steps:
            yield from map(Key._make, product(regions, step_sccs, names))

    def differences_from_smoke(self, taken: Match, others: Iterator[Match]) -> list[PartialScc]:
        """One fact if SMOKE would give another profile. ``others`` also apply, in the order of ``keys``."""
        matched_by_smoke = (self.scc, self._left(7), "")
        if taken.key.scc in matched_by_smoke:
            return []
        in_smoke = next((other for other in others if other.key.scc in matched_by_smoke), None)
        if in_smoke is not None and in_smoke.profile == taken.profile:
            return []
        line_in_smoke = None if in_smoke is None else str(in_smoke.where)
        return [PartialScc(taken.where.path, (taken.where.line,), taken.key.scc, line_in_smoke)]

    def _left(self, digits: int) -> str:
        """The SCC's first digits, and zeros for the rest."""
        return self.scc[:digits].ljust(10, "0")


@dataclass
class Entries(Generic[K, T]):
    """Values by key, each with its file and line. Real files repeat keys: only a clash in use is refused."""

    found: dict[K, list[tuple[T, FileLine]]] = field(default_factory=dict)

    def __contains__(self, key: K) -> bool:
        return key in self.found

    def add(self, key: K, value: T, where: FileLine) -> None:
        self.found.setdefault(key, []).append((value, where))

    def only(self, key: K) -> tuple[T, FileLine]:
        """The key's value and where it was given. An InputError if its lines disagree."""
        (value, where), *others = self.found[key]
        for other, place in others:
            if other != value:
                raise InputError(f"{place}: contradicts {where}. Remove one of the two lines.")
        return value, where
