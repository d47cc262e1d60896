"""From a pollutant's mass to the species of a chemical mechanism."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import NamedTuple

from pipeline import tables
from pipeline.errors import InputError
from pipeline.journal import Journal
from pipeline.profiles.xref import Entries, Key, Source

GAS, MASS = "moles/s", "g/s"
ORGANICS = ("TOG", "VOC", "THC", "HC")  # measures of the same gases, the fullest first
_ALSO_CALLED = {"VOC": ["TOG"], "THC": ["HC", "TOG"], "HC": ["THC", "TOG"]}

# SPECIATE profiles by fuel. Mass of no stated fuel takes the profile of the fuel that emits most of it.
_PROFILES = {
    "TOG": {"gasoline": "8751a", "diesel": "8774", "": "8751a"},
    "PM25": {"gasoline": "91122", "diesel": "91106", "": "91106"},
}
_FUELS = {"2201": "gasoline", "2202": "diesel", "2230": "diesel"}
_TOG_PER_VOC = {"8751a": 1.19869285, "8774": 1.01882869}  # from the GSCNV file beside those profiles


class Species(NamedTuple):
    name: str
    unit: str


Split = dict[Species, float]  # moles or grams of each species, per gram of the pollutant


def unspeciated(quantity: str) -> Split:
    """The suffix keeps an inventory's NO2, say, apart from the NO2 that comes of its NOx."""
    return {Species(f"{quantity}_INV", MASS): 1.0}


@cache
def _built_in() -> dict[tuple[str, str], Split]:
    splits: dict[tuple[str, str], Split] = defaultdict(dict)
    for profile, pollutant, name, fraction, g_per_mol in tables.load("species.csv").itertuples(index=False):
        splits[profile, pollutant][Species(name, MASS if g_per_mol == 1 else GAS)] = fraction / g_per_mol
    return dict(splits)


def built_in_split(source: Source, journal: Journal) -> Split:
    """By the source's fuel. A pollutant with no profile is carried whole, with a note."""
    quantity = source.quantity
    pollutant = "TOG" if quantity in ORGANICS else quantity
    if split := _built_in().get(("any", pollutant)):
        return split
    if pollutant not in _PROFILES:
        journal.note(
            f"{quantity} has no speciation profile. The CMAQ files carry it as {quantity}_INV, which CMAQ "
            "will not use."
        )
        return unspeciated(quantity)
    journal.warn(
        "The CMAQ files split organics or particles with built-in exhaust profiles for CB6 and AE7, not those "
        "of your fleet and fuels. Set [cmaq] gspro and gsref for regulatory work."
    )
    profile = _PROFILES[pollutant][_FUELS.get(source.scc[:4], "")]
    factor = _TOG_PER_VOC[profile] if quantity == "VOC" else _one_for_one(quantity, pollutant, journal)
    return {species: factor * amount for species, amount in _built_in()[profile, pollutant].items()}


def _one_for_one(quantity: str, pollutant: str, journal: Journal) -> float:
    if quantity != pollutant == "TOG":
        journal.warn(
            f"{quantity} is speciated as the same mass of total organic gas (TOG), which understates it. "
            "A [cmaq] gscnv file can give the ratio."
        )
    return 1.0


@dataclass
class Speciation:
    """The user's speciation profiles."""

    # (profile, pollutant) -> species -> its amount per gram, and its share of the mass
    profiles: dict[tuple[str, str], Entries[Species, tuple[float, float]]] = field(default_factory=dict)
    # a profile, and its weight where a source has several
    xref: Entries[Key, tuple[str, float | None]] = field(default_factory=Entries)
    ratios: Entries[tuple[str, str, str], float] = field(default_factory=Entries)  # by from, to and profile

    @cached_property
    def _pollutants(self) -> set[str]:
        return {pollutant for _, _, pollutant in self.xref.found}

    def split(self, source: Source, journal: Journal) -> Split:
        """The built-in split is used for a pollutant that the cross-reference never names."""
        names = [source.quantity, *_ALSO_CALLED.get(source.quantity, [])]
        listed_as = [source.quantity, *ORGANICS] if source.quantity in ORGANICS else names
        key = next((key for key in source.keys(listed_as) if key in self.xref), None)
        if key is None and self._pollutants.isdisjoint(listed_as):
            return built_in_split(source, journal)
        if key is None:
            raise InputError(
                f"[cmaq] gsref: no line gives a profile to {source}. Add one for that SCC, or a default "
                "with SCC 0."
            )
        split: Split = defaultdict(float)
        for profile, weight, where in self._mix(key):
            pollutant = next((name for name in names if (profile, name) in self.profiles), None)
            if pollutant is None:
                raise InputError(
                    f"{where}: no file of [cmaq] gspro has profile '{profile}' for {' or '.join(names)}. "
                    "Add it, and mind leading zeros."
                )
            if not key[1] and source.quantity in (*ORGANICS, "PM25"):
                journal.warn(f"{where}: this default profile is used for SCCs with no line of their own.")
            factor = weight * self._ratio(source.quantity, pollutant, profile, journal)
            for species, amount in self._profile(profile, pollutant, where, journal).items():
                split[species] += factor * amount
        return dict(split)

    def _profile(self, profile: str, pollutant: str, where: str, journal: Journal) -> Split:
        entries = self.profiles[profile, pollutant]
        lines = {species: entries.only(species)[0] for species in entries.found}
        if not lines:
            raise InputError(f"{where}: profile '{profile}' is all zeros, so its mass would be lost.")
        if (kept := sum(share for _, share in lines.values())) < 0.99:
            journal.warn(
                f"[cmaq] gspro: the mass fractions of profile '{profile}' for {pollutant} sum to {kept:.3f}, "
                "so the rest is in no CMAQ species. Check that the file is whole."
            )
        return {species: amount for species, (amount, _) in lines.items()}

    def _mix(self, key: Key) -> list[tuple[str, float, str]]:
        lines = self.xref.found[key]
        mix = [(profile, weight, where) for (profile, weight), where in lines if weight is not None]
        if len(mix) < len(lines):
            (profile, _), where = self.xref.only(key)
            return [(profile, 1.0, where)]
        total = sum(weight for _, weight, _ in mix)
        if abs(total - 1) > 1e-3:
            raise InputError(
                f"{mix[0][2]}: this source's profiles have weights that sum to {total:g}, not 1."
            )
        return [(profile, weight / total, where) for profile, weight, where in mix]

    def _ratio(self, quantity: str, pollutant: str, profile: str, journal: Journal) -> float:
        if (quantity, pollutant, profile) not in self.ratios:
            return _one_for_one(quantity, pollutant, journal)
        ratio, where = self.ratios.only((quantity, pollutant, profile))
        if not ratio:
            raise InputError(f"{where}: the ratio is 0, so the mass would be lost. Choose another profile.")
        return ratio
