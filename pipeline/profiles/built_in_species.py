"""The built-in speciation: EPA's profiles, chosen by a source's fuel and process."""

import re
from collections import defaultdict
from collections.abc import Collection
from functools import cache

from pipeline import tables
from pipeline.errors import InputError
from pipeline.inventory.scc.codes import legacy_scc
from pipeline.inventory.scc.processes import PREFIXES
from pipeline.profiles.facts import BuiltInSpeciation, Fact, NoProfile, NoTogRatio
from pipeline.profiles.species import (
    GAS,
    MASS,
    Species,
    Split,
    is_tracer,
    mechanisms,
    profiled_as,
    toxics,
    unspeciated,
)
from pipeline.profiles.xref import Source

_ELECTRIC = "09"  # a MOVES SCC's fuel
_OFF_NETWORK = "01"  # and its road type
# The fuel whose profiles an SCC takes, by its third and fourth digits.
_FUELS = {
    "01": "gasoline",
    "02": "diesel",
    "03": "natural gas",
    "04": "gasoline",  # LPG
    "05": "gasoline",  # E85
    _ELECTRIC: "gasoline",
    "30": "diesel",
}
_USUAL_FUEL = {"TOG": "gasoline", "PM25": "diesel"}  # the one that emits most of it
_BY_PREFIX = {
    prefix: process
    for process, prefixes in {
        "exhaust": "EXH EXR EXS CXR CXS CEI EXT APU ONI",
        "evaporation": "EVP EVR EFV EFL HOT DNL CRC",
        "permeation": "EPM RST",
        "refuelling": "RFL",
        "brakes": "BRK",
        "tyres": "TIR",
    }.items()
    for prefix in prefixes.split()
}
# A legacy SCC's last letter, as in EPA's list, and a MOVES SCC's last digits, as in SMOKE-MOVES.
_BY_LETTER = {"X": "exhaust", "V": "evaporation", "B": "brakes", "T": "tyres"}
_BY_DIGITS = {number: _BY_PREFIX[prefix] for number, prefix in PREFIXES.items()} | {
    19: "evaporation", 40: "wear", 53: "exhaust", 62: "refuelling", 92: "exhaust",
    0: "lumped", 72: "lumped", 80: "lumped", 81: "lumped",
}  # fmt: skip

Lines = dict[Species, tuple[float, float]]  # each species' share of the mass, and its grams a mole


@cache
def _profiles() -> dict[tuple[str, str, str], Lines]:
    """By mechanism, profile and pollutant."""
    found: dict[tuple[str, str, str], Lines] = defaultdict(dict)
    table = tables.load("species.csv", dtype={"profile": str})
    for mechanism, profile, pollutant, name, share, g_per_mol in table.itertuples(index=False):
        species = Species(name, MASS if g_per_mol == 1 else GAS)
        found[mechanism, profile, pollutant][species] = (share, g_per_mol)
    return dict(found)


@cache
def _mixes() -> dict[tuple[str, str, str], dict[str, float]]:
    found: dict[tuple[str, str, str], dict[str, float]] = defaultdict(dict)
    table = tables.load("process_profiles.csv", dtype={"profile": str})
    for pollutant, fuel, process, profile, share in table.itertuples(index=False):
        found[pollutant, fuel, process][profile] = share
    return dict(found)


@cache
def _ratios() -> dict[tuple[str, str], float]:
    table = tables.load("organic_ratios.csv", dtype={"profile": str})
    return {(profile, pollutant): ratio for profile, pollutant, ratio in table.itertuples(index=False)}


def built_in_g_per_mol(mechanism: str) -> dict[Species, float]:
    """The molecular weight of every species that ``built_in_split`` may give."""
    found = {}
    for toxic in toxics().values():
        for species, moles_per_gram in toxic.splits.get(mechanism, {}).items():
            found[species] = 1 / moles_per_gram
    for (profile_mechanism, _, _), lines in _profiles().items():
        if profile_mechanism in (mechanism, "any"):
            found |= {species: g_per_mol for species, (_, g_per_mol) in lines.items()}
    return found


def process_of(source: Source) -> str:
    """The emission process, by the pollutant's prefix or else the SCC. Empty where neither tells.

    >>> [process_of(Source("", scc, "", "PM25")) for scc in ("2202620240", "220100123B", "2201210080", "2201001230")]
    ['wear', 'brakes', 'lumped', '']
    """
    if source.process in _BY_PREFIX:
        return _BY_PREFIX[source.process]
    if legacy_scc(source.scc):
        return _BY_LETTER.get(source.scc[-1], "")
    moves = re.fullmatch(r"22(0\d)\d\d(0\d)(\d\d)", source.scc)
    if moves is None:
        return ""
    fuel, road_type, digits = moves.groups()
    if fuel == "00" and digits == "00":
        return ""
    process = _BY_DIGITS.get(int(digits), "")
    if source.quantity != "PM25" or process != "lumped":
        return process
    if fuel == _ELECTRIC:
        return "wear"
    # Group 72 leaves wear to group 40, and parked vehicles have none.
    if digits == "72" or road_type == _OFF_NETWORK:
        return "exhaust"
    return process


def mix_of(source: Source) -> dict[str, float]:
    """The profiles of an organic gas or of PM25, with their shares of the source's mass. Exhaust comes first."""
    pollutant = "PM25" if source.quantity == "PM25" else "TOG"
    fuel = _FUELS.get(source.scc[2:4], _USUAL_FUEL[pollutant])
    if (pollutant, fuel, "exhaust") not in _mixes():
        fuel = "gasoline"
    return _mixes().get((pollutant, fuel, process_of(source))) or _mixes()[pollutant, fuel, "exhaust"]


def built_in_split(source: Source, mechanism: str, facts: list[Fact], without: Collection[str] = ()) -> Split:
    """The species in a gram of the source's pollutant. One with no profile is carried whole. Adds to ``facts``.

    ``without`` names toxics that were taken out of the source's mass, so the profile is scaled up without them.
    """
    quantity = source.quantity
    pollutant = profiled_as(quantity)
    if lines := _profiles().get(("any", "any", pollutant)):
        return {species: share / g_per_mol for species, (share, g_per_mol) in lines.items()}
    if quantity in toxics() and mechanism in mechanisms():
        return toxics()[quantity].splits[mechanism]
    if pollutant not in ("TOG", "NONHAPTOG", "PM25"):
        facts.append(NoProfile(quantity))
        return unspeciated(quantity)
    if mechanism not in mechanisms():
        raise InputError(
            f"[cmaq] gsref: no line gives a profile to {source}, and mechanism '{mechanism}' has none built in. "
            f"Add one, or set mechanism to {' or '.join(mechanisms())}."
        )
    facts.append(BuiltInSpeciation(mechanisms()[mechanism].in_cmaq))
    has_ratio = quantity.endswith("VOC")
    if quantity != pollutant and not has_ratio:
        facts.append(NoTogRatio(quantity))

    left_out = {species for name in without for species in toxics()[name].splits[mechanism]}
    split: Split = defaultdict(float)
    removed = 0.0
    for profile, weight in mix_of(source).items():
        if has_ratio:
            weight *= _ratios()[profile, pollutant]
        for species, (share, g_per_mol) in _profiles()[mechanism, profile, pollutant].items():
            if species not in left_out:
                split[species] += weight * share / g_per_mol
            elif not is_tracer(species.name):
                removed += weight * share
    return {species: amount / (1 - removed) for species, amount in split.items()}


def counted_toxic_split(quantity: str, mechanism: str) -> Split:
    """For a toxic whose mass stays with the organic gases: only a species that takes no part in the chemistry."""
    toxic = toxics()[quantity]
    split = {} if mechanism in toxic.own else toxic.splits.get(mechanism, {})
    return {s: moles for s, moles in split.items() if is_tracer(s.name)} or unspeciated(quantity)
