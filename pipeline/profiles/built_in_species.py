"""The built-in speciation: EPA's profiles, chosen by a source's fuel and process."""

import re
from collections import defaultdict
from collections.abc import Collection
from functools import cache

from pipeline import tables
from pipeline.errors import InputError
from pipeline.inventory.scc.codes import legacy_scc
from pipeline.inventory.scc.processes import PREFIXES
from pipeline.journal import Journal
from pipeline.profiles.species import (
    GAS,
    MASS,
    Species,
    Split,
    is_tracer,
    mechanisms,
    one_for_one,
    profiled_as,
    toxics,
    unspeciated,
)
from pipeline.profiles.xref import Source

_FUELS = {"01": "gasoline", "05": "gasoline", "02": "diesel", "30": "diesel", "03": "natural gas"}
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
        found[mechanism, profile, pollutant][Species(name, MASS if g_per_mol == 1 else GAS)] = (
            share,
            g_per_mol,
        )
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
    """Of every species that ``built_in_split`` may give."""
    found = {
        s: 1 / moles for toxic in toxics().values() for s, moles in toxic.splits.get(mechanism, {}).items()
    }
    own = (lines for key, lines in _profiles().items() if key[0] in (mechanism, "any"))
    return found | {species: weight for lines in own for species, (_, weight) in lines.items()}


def process_of(source: Source) -> str:
    """By the pollutant's prefix, or else the SCC. Empty where neither tells.

    >>> [process_of(Source("", scc, "", "PM25")) for scc in ("2202620240", "220100123B", "2201210080", "2201001230")]
    ['wear', 'brakes', 'lumped', '']
    """
    if source.process in _BY_PREFIX:
        return _BY_PREFIX[source.process]
    if legacy_scc(source.scc):
        return _BY_LETTER.get(source.scc[-1], "")
    if not (moves := re.fullmatch(r"22(0\d)\d\d(0\d)(\d\d)", source.scc)) or moves[1] + moves[3] == "0000":
        return ""
    process = _BY_DIGITS.get(int(moves[3]), "")
    if source.quantity != "PM25" or process != "lumped":
        return process
    # Electric vehicles have only wear. Group 72 leaves it to group 40, and parked vehicles have none.
    return "wear" if moves[1] == "09" else "exhaust" if moves[3] == "72" or moves[2] == "01" else process


def mix_of(source: Source) -> dict[str, float]:
    """The profiles of an organic gas or of PM25, with their shares of the source's mass."""
    pollutant, code = "PM25" if source.quantity == "PM25" else "TOG", source.scc[2:4]
    fuel = _FUELS.get(code, "gasoline" if code in ("04", "09") else _USUAL_FUEL[pollutant])
    if (pollutant, fuel, "exhaust") not in _mixes():
        fuel = "gasoline"
    return _mixes().get((pollutant, fuel, process_of(source))) or _mixes()[pollutant, fuel, "exhaust"]


def built_in_split(source: Source, mechanism: str, journal: Journal, without: Collection[str] = ()) -> Split:
    """The mass is that of all but the toxics in ``without``. A pollutant with no profile is carried whole."""
    quantity, pollutant = source.quantity, profiled_as(source.quantity)
    if lines := _profiles().get(("any", "any", pollutant)):
        return {species: share / g_per_mol for species, (share, g_per_mol) in lines.items()}
    if quantity in toxics() and mechanism in mechanisms():
        return toxics()[quantity].splits[mechanism]
    if pollutant not in ("TOG", "NONHAPTOG", "PM25"):
        journal.note(
            f"{quantity} has no speciation profile. The CMAQ files carry it as {quantity}_INV, which CMAQ "
            "will not use."
        )
        return unspeciated(quantity)
    if mechanism not in mechanisms():
        raise InputError(
            f"[cmaq] gsref: no line gives a profile to {source}, and mechanism '{mechanism}' has none built in. "
            f"Add one, or set mechanism to {' or '.join(mechanisms())}."
        )
    journal.warn(
        "The CMAQ files split organics or particles with built-in exhaust profiles, and others for evaporation "
        f"and wear, for {mechanisms()[mechanism].in_cmaq}. They are not those of your fleet and fuels. Set "
        "[cmaq] gspro and gsref for regulatory work."
    )
    left_out = {species for name in without for species in toxics()[name].splits[mechanism]}
    split: Split = defaultdict(float)
    removed = 0.0
    for profile, weight in mix_of(source).items():
        weight *= (
            _ratios()[profile, pollutant] if quantity.endswith("VOC") else one_for_one(quantity, journal)
        )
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
