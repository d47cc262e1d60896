"""What the look-up of a source's profiles may find. ``checks`` turns each kind into a diagnostic.

Equal facts of different sources are gathered, so that each is reported once with all the mass that it affects.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Fact:
    pass


@dataclass(frozen=True)
class LineFact(Fact):
    """A fact about a cross-reference. Those that differ only in their ``lines`` are gathered too."""

    path: str
    lines: tuple[int, ...]


@dataclass(frozen=True)
class DefaultTemporalLine(LineFact):
    pass


@dataclass(frozen=True)
class DefaultSpeciationLine(LineFact):
    pass


@dataclass(frozen=True)
class PartialScc(LineFact):
    scc: str
    line_in_smoke: str | None  # the file and line that SMOKE would use


@dataclass(frozen=True)
class UnusedLines(Fact):
    pollutant: str  # as the inventory names it
    listed: tuple[str, ...]  # as the cross-reference does


@dataclass(frozen=True)
class IncompleteProfile(Fact):
    profile: str
    pollutant: str
    total: float  # of the mass fractions, without those of the tracers
    tracers: tuple[str, ...]


@dataclass(frozen=True)
class IgnoredSpecies(Fact):
    profile: str
    pollutant: str
    fraction: float  # of the profile's mass
    mechanism: str
    species: tuple[str, ...]  # the largest first


@dataclass(frozen=True)
class ToxicsSpeciatedTwice(Fact):
    species: tuple[str, ...]


@dataclass(frozen=True)
class ToxicsLeftOut(Fact):
    toxics: tuple[str, ...]


@dataclass(frozen=True)
class ToxicInOrganics(Fact):
    quantity: str


@dataclass(frozen=True)
class NoTogRatio(Fact):
    quantity: str


@dataclass(frozen=True)
class NoProfile(Fact):
    quantity: str


@dataclass(frozen=True)
class UsersSpeciation(Fact):
    """The source has a line in the user's GSREF."""


@dataclass(frozen=True)
class BuiltInSpeciation(Fact):
    mechanism: str  # by CMAQ's name


@dataclass(frozen=True)
class BuiltInTemporal(Fact):
    pass


@dataclass(frozen=True)
class CountyInTwoZones(Fact):
    county: str
    zone: str
    other_zone: str


@dataclass(frozen=True)
class LinkZoneAssumed(Fact):
    zone: str
