"""SMOKE's speciation profiles and their cross-reference, with which Spcmat gives the species of the CMAQ files."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from pipeline.arrays import Ints
from pipeline.profiles.species import MASS, Species, Split
from pipeline.write.fortran import lines, numbered, variable_names
from pipeline.write.smoke.sources import Sources
from pipeline.write.smoke.xref import Xref


def speciation_files(
    sources: Sources, xref: Xref, g_per_mol: Mapping[Species, float]
) -> dict[str, Iterator[bytes]]:
    """The text of each file, by the end of its name."""
    numbers: dict[tuple[object, ...], int] = {}
    first_alike = [numbers.setdefault(tuple(split.items()), n) for n, split in enumerate(sources.splits)]
    split = np.array(first_alike)[sources.table["split"].to_numpy()]
    # SMOKE has a profile for each pair of a pollutant and a split.
    profile, pairs = pd.factorize(xref.pollutant * len(first_alike) + split, sort=True)
    profiles = []
    for pair in pairs:
        pollutant, number = divmod(pair, len(first_alike))
        profiles.append((xref.pollutants[pollutant].decode(), sources.splits[number]))
    return {"gspro.txt": _gspro(profiles, g_per_mol), "gsref.txt": _gsref(xref, profile)}


def _gspro(profiles: list[tuple[str, Split]], g_per_mol: Mapping[Species, float]) -> Iterator[bytes]:
    yield b"# profile;pollutant;species;split factor;divisor;mass fraction\n"
    yield b"# Any ratio of TOG to VOC is in the factors already, so use no GSCNV.\n"
    if not all(split for _, split in profiles):
        yield b"# A profile of zeros is for a pollutant whose parts are in the case's _derived.txt. Read that too.\n"
    every = sorted({species for _, split in profiles for species in split})
    names = variable_names(species.name for species in every)
    # A profile needs a line. Those of zeros come last, since a species' first line tells Spcmat its unit.
    with_species = [number for number, (_, split) in enumerate(profiles) if split]
    of_zeros = [number for number, (_, split) in enumerate(profiles) if not split]
    for number in [*with_species, *of_zeros]:
        pollutant, split = profiles[number]
        for species, amount in sorted(split.items()) or [(every[0], 0.0)]:
            divisor = 1.0 if species.unit == MASS else g_per_mol[species]
            grams = f"{amount * divisor:.9G}"
            yield f"{number + 1};{pollutant};{names[species.name]};{grams};{divisor:.9G};{grams}\n".encode()


def _gsref(xref: Xref, profile: Ints) -> Iterator[bytes]:
    yield b"# SCC;profile;pollutant;region\n"
    for region, scc, pollutant, chosen in xref.by_pollutant(profile):
        yield lines(scc, b";", numbered(chosen), b";", pollutant, b";", region)
