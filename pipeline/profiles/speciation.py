"""The user's speciation profiles, and the split that they give a source."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from pipeline.config.cmaq import DEFAULT_MECHANISM
from pipeline.errors import InputError, some
from pipeline.profiles.built_in_species import built_in_g_per_mol
from pipeline.profiles.facts import (
    DefaultSpeciationLine,
    Fact,
    IgnoredSpecies,
    IncompleteProfile,
    NoTogRatio,
    UnusedLines,
)
from pipeline.profiles.species import (
    NONHAP,
    ORGANICS,
    Species,
    Split,
    is_tracer,
    mechanisms,
    profiled_as,
    toxics,
)
from pipeline.profiles.xref import Entries, FileLine, Key, Match, Source

_LEAST_TOTAL = 0.99  # of a profile's mass fractions
_MOST_IGNORED = 0.02  # of a profile's mass
_UNUSED = {"UNR", "NR", "NVOL", "UNK", "IVOC"}  # EPA's profiles set these aside on purpose
Mix = list[tuple[str, float, FileLine]]  # profiles, each with its weight and its line


@dataclass
class Speciation:
    """Empty where the user gave no files."""

    # (profile, pollutant) -> species -> its amount per gram, and its share of the mass
    profiles: dict[tuple[str, str], Entries[Species, tuple[float, float]]] = field(default_factory=dict)
    # a profile, and its weight where a source has several
    xref: Entries[Key, tuple[str, float | None]] = field(default_factory=Entries)
    ratios: Entries[tuple[str, str, str], float] = field(default_factory=Entries)  # by from, to and profile
    # (region, pollutant) -> period, or 0 for any -> profiles and their weights
    combos: dict[tuple[str, str], Entries[int, tuple[tuple[str, float], ...]]] = field(default_factory=dict)
    combo_period: int | None = None
    mechanism: str = DEFAULT_MECHANISM

    @cached_property
    def pollutants(self) -> set[str]:
        """The pollutants that the cross-reference names, with "" for a line that takes any."""
        return {key.pollutant for key in self.xref.found}

    @cached_property
    def regions(self) -> set[str]:
        """The counties and states that have lines of their own."""
        return {key.region for key in self.xref.found} | {region for region, _ in self.combos}

    @cached_property
    def g_per_mol(self) -> dict[Species, float]:
        """The molecular weight of every gas that a split may have."""
        found = built_in_g_per_mol(self.mechanism)
        for entries in self.profiles.values():
            for species, lines in entries.found.items():
                amount, share = lines[0][0]
                found[species] = share / amount or found.get(species, 1 / amount)
        return found

    @cached_property
    def _targets(self) -> dict[tuple[str, str], list[str]]:
        targets = defaultdict(list)
        for name, target, profile in self.ratios.found:
            targets[name, profile].append(target)
        return targets

    def names(self, quantity: str, process: str = "") -> bool:
        """Whether the cross-reference names this pollutant, under any of its names."""
        return any(not self.pollutants.isdisjoint(names) for names in _listed_as(quantity, process))

    def split(self, source: Source, facts: list[Fact]) -> Split | None:
        """The species in a gram of the pollutant; None if the cross-reference never names it. Adds to ``facts``."""
        matches = self._matches(source)
        taken = next(matches, None)
        if taken is None and not self.names(source.quantity, source.process):
            facts += self._unused_lines(source)
            return None
        if taken is None:
            raise InputError(
                f"[cmaq] gsref: no line gives a profile to {source}. Add one for that SCC, or a default "
                "with SCC 0."
            )
        split: Split = defaultdict(float)
        for profile, weight, where in self._mix(taken.key, source):
            if not taken.key.scc and _is_mixture(source.quantity):
                facts.append(DefaultSpeciationLine(where.path, (where.line,)))
            pollutant = self._pollutant(source, profile, where)
            factor = weight * self._ratio(source, pollutant, profile, facts)
            for species, amount in self._profile(profile, pollutant, where, facts).items():
                split[species] += factor * amount
        facts += source.differences_from_smoke(taken, matches)
        return dict(split)

    def _matches(self, source: Source) -> Iterator[Match]:
        for key in source.keys(_listed_as(source.quantity, source.process)):
            if lines := self.xref.found.get(key):
                _, first_line = lines[0]
                yield Match(key, {profile for profile, _ in lines}, first_line)

    def _unused_lines(self, source: Source) -> list[UnusedLines]:
        """One fact if there are lines for the same substance, under another measure or process."""
        measures = (*ORGANICS, *NONHAP)
        alike = measures if source.quantity in measures else (source.quantity,)
        listed = sorted(name for name in self.pollutants if _without_prefix(name) in alike)
        return [UnusedLines(source.pollutant, tuple(listed))] if listed else []

    def _pollutant(self, source: Source, profile: str, where: FileLine) -> str:
        """GSCNV's target, then TOG, then the quantity: EPA's profiles also list VOC, to carry it through whole."""
        own = _own_names(source)
        targets = [target for name in own for target in self._targets.get((name, profile), ())]
        whole = _prefixed([profiled_as(source.quantity)], source.process)
        for name in (*targets, *whole, *own):
            if (profile, name) in self.profiles:
                return name
        raise InputError(
            f"{where}: no file of [cmaq] gspro has profile '{profile}' for "
            f"{' or '.join(dict.fromkeys([*own, *whole]))}. Add it, and mind leading zeros."
        )

    def _profile(self, profile: str, pollutant: str, where: FileLine, facts: list[Fact]) -> Split:
        entries = self.profiles[profile, pollutant]
        lines = {species: entries.only(species)[0] for species in entries.found}
        if not lines:
            raise InputError(f"{where}: profile '{profile}' is all zeros, so its mass would be lost.")
        fractions = {species.name: fraction for species, (_, fraction) in lines.items()}
        facts += self._lost_mass(profile, pollutant, fractions)
        return {species: amount for species, (amount, _) in lines.items()}

    def _lost_mass(self, profile: str, pollutant: str, fractions: dict[str, float]) -> Iterator[Fact]:
        """Facts about the mass that a profile gives to no species, or to those that CMAQ does not read."""
        is_mixture = _is_mixture(_without_prefix(pollutant))
        tracers = tuple(name for name in fractions if is_mixture and is_tracer(name))
        mass = {name: fraction for name, fraction in fractions.items() if name not in tracers}
        total = sum(mass.values())
        if total < _LEAST_TOTAL:
            yield IncompleteProfile(profile, pollutant, total, tracers)

        mechanism = mechanisms().get(self.mechanism)
        if not is_mixture or mechanism is None:
            return
        ignored = [name for name in mass if name not in mechanism.takes and name not in _UNUSED]
        lost = sum(mass[name] for name in ignored)
        if lost > _MOST_IGNORED:
            largest_first = tuple(sorted(ignored, key=lambda name: -mass[name]))
            yield IgnoredSpecies(profile, pollutant, lost, mechanism.in_cmaq, largest_first)

    def _mix(self, key: Key, source: Source) -> Mix:
        lines = self.xref.found[key]
        mix = [(profile, weight, where) for (profile, weight), where in lines if weight is not None]
        if len(mix) < len(lines):  # a line with no weight must be the only one
            (profile, _), where = self.xref.only(key)
            is_combo = profile.upper() == "COMBO"
            mix = self._combo(source, key.pollutant, where) if is_combo else [(profile, 1.0, where)]
        total = sum(weight for _, weight, _ in mix)
        if abs(total - 1) > 1e-3:
            _, _, where = mix[0]
            raise InputError(
                f"{where}: the weights of the profiles for {source} sum to {total:g}, not 1. Correct them."
            )
        return [(profile, weight / total, where) for profile, weight, where in mix if weight]

    def _combo(self, source: Source, listed_as: str, where: FileLine) -> Mix:
        for region in (source.region, source.region[:2], ""):
            entries = self.combos.get((region, source.pollutant)) or self.combos.get((region, listed_as))
            if entries is None:
                continue
            periods = [period for period in entries.found if self._applies(period)]
            if len({entries.only(period)[0] for period in periods}) > 1:
                raise InputError(
                    f"{entries.only(periods[0])[1]}: the profiles for {source} differ by period ({some(periods, 12)}). "
                    "Set [cmaq] combo_period to one, as SPCMAT_PERIOD does in SMOKE, and keep one line for it."
                )
            if periods:
                mix, line = entries.only(periods[0])
                return [(profile, weight, line) for profile, weight in mix]
        remedy = "Add a line for it to that file" if self.combos else "Name that file in [cmaq] gspro_combo"
        raise InputError(f"{where}: COMBO leaves the profiles of {source} to a GSPRO_COMBO file. {remedy}.")

    def _applies(self, period: int) -> bool:
        """A GSPRO_COMBO line for period 0 always applies, and with no [cmaq] combo_period every line does."""
        return period == 0 or self.combo_period in (period, None)

    def _ratio(self, source: Source, pollutant: str, profile: str, facts: list[Fact]) -> float:
        """The mass of ``pollutant``, for which the profile is written, in a gram of the source's own."""
        plain = _without_prefix(pollutant)
        keys = ((name, target, profile) for name in _own_names(source) for target in (pollutant, plain))
        key = next((key for key in keys if key in self.ratios), None)
        if key is None:
            if plain.endswith("TOG") and source.quantity != profiled_as(source.quantity):
                facts.append(NoTogRatio(source.quantity))
            return 1.0
        ratio, where = self.ratios.only(key)
        if not ratio:
            raise InputError(f"{where}: the ratio is 0, so the mass would be lost. Choose another profile.")
        return ratio


def _is_mixture(quantity: str) -> bool:
    return quantity in (*ORGANICS, *NONHAP, "PM25")


def _without_prefix(pollutant: str) -> str:
    return pollutant.rpartition("__")[2]


def _prefixed(names: list[str], process: str) -> list[str]:
    return [f"{process}__{name}" for name in names if process] + names


def _own_names(source: Source) -> list[str]:
    """The names of the same substance, with the source's process first."""
    quantity = source.quantity
    others: tuple[str, ...] = ()
    if quantity in toxics():
        others = toxics()[quantity].names
    elif quantity in ("THC", "HC"):
        others = ("THC", "HC")
    return _prefixed(list(dict.fromkeys([quantity, *others])), source.process)


def _listed_as(quantity: str, process: str) -> list[list[str]]:
    """The names whose lines apply: any with the process's prefix, and failing those, any without."""
    others: tuple[str, ...] = ()
    if quantity in toxics():
        others = toxics()[quantity].names
    elif quantity in ORGANICS:
        others = ORGANICS
    elif quantity in NONHAP:
        others = NONHAP
    names = list(dict.fromkeys([quantity, *others]))
    return [[f"{process}__{name}" for name in names], names] if process else [names]
