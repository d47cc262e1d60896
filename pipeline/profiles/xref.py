"""SMOKE's cross-references: which profile a source takes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

from pipeline.errors import InputError
from pipeline.inventory.scc import facility_sccs

K = TypeVar("K")
T = TypeVar("T")
Key = tuple[str, str, str]  # the region, SCC and pollutant that a line applies to; "" means any


class Source(NamedTuple):
    region: str  # a county, a state, or "" where no cross-reference names either
    scc: str
    facility: str
    quantity: str

    def __str__(self) -> str:
        return f"{self.quantity} of SCC {self.scc}" + (f" in region {self.region}" if self.region else "")

    def keys(self, pollutants: Sequence[str]) -> Iterator[Key]:
        """The lines that would apply, most specific first. ``pollutants`` are names for the quantity."""
        regions = dict.fromkeys([self.region, self.region[:2], ""])
        left = [self.scc[:digits].ljust(10, "0") for digits in (7, 4, 2)]
        sccs = dict.fromkeys([self.scc, left[0], facility_sccs()[self.facility], *left[1:]])
        for names in (pollutants, [""]):
            yield from ((region, scc, name) for region in regions for scc in sccs for name in names)
        yield from ((region, "", name) for region in regions for name in (*pollutants, ""))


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
