"""SMOKE's cross-references: which profile a source takes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

from pipeline.errors import InputError
from pipeline.inventory.scc.codes import facility_sccs
from pipeline.journal import Journal

K = TypeVar("K")
T = TypeVar("T")
Key = tuple[str, str, str]  # the region, SCC and pollutant that a line applies to; "" means any
Match = tuple[Key, object, str]  # a line that applies: its key, its profile and its place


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
        return f"{self.pollutant} of SCC {self.scc}" + (f" in region {self.region}" if self.region else "")

    def keys(self, pollutants: Sequence[Sequence[str]]) -> Iterator[Key]:
        """The lines that would apply, most specific first. ``pollutants`` are sets of names for the quantity."""
        regions = dict.fromkeys([self.region, self.region[:2], ""])
        left = [self.scc[:digits].ljust(10, "0") for digits in (7, 4, 2)]
        sccs = dict.fromkeys([self.scc, left[0], facility_sccs()[self.facility], *left[1:]])
        *first, last = pollutants
        for names in first:
            yield from ((region, scc, name) for region in regions for scc in sccs for name in names)
            yield from ((region, "", name) for region in regions for name in names)
        for names in (last, [""]):
            yield from ((region, scc, name) for region in regions for scc in sccs for name in names)
        yield from ((region, "", name) for region in regions for name in (*last, ""))

    def warn_unless_smoke_agrees(self, taken: Match, lines: Iterator[Match], journal: Journal) -> None:
        """``lines`` are the others that apply, in the order of ``keys``."""
        (_, scc, _), profile, where = taken
        if scc not in (in_smoke := (self.scc, self.scc[:7].ljust(10, "0"), "")):
            _, other, place = next((line for line in lines if line[0][1] in in_smoke), (None, None, ""))
            if other != profile:
                journal.warn(
                    f"{where}: SCC {scc} is taken to stand for all SCCs of its kind. SMOKE matches only a whole "
                    f"SCC or its first 7 digits, and {f'would use {place}' if place else 'would find no line'}. "
                    "List the SCCs in full for the two to agree."
                )


@dataclass
class Entries(Generic[K, T]):
    """Values by key, each with its file and line. Real files repeat keys: only a clash in use is refused."""

    found: dict[K, list[tuple[T, str]]] = field(default_factory=dict)

    def __contains__(self, key: K) -> bool:
        return key in self.found

    def add(self, key: K, value: T, where: str) -> None:
        self.found.setdefault(key, []).append((value, where))

    def only(self, key: K) -> tuple[T, str]:
        """The key's value and where it was given. An InputError if its lines disagree."""
        (value, where), *others = self.found[key]
        for other, place in others:
            if other != value:
                raise InputError(f"{place}: contradicts {where}. Remove one of the two lines.")
        return value, where
