"""SMOKE's speciation files: profiles (GSPRO), their cross-reference (GSREF), mixes (GSPRO_COMBO) and ratios (GSCNV)."""

import math
import re
from pathlib import Path

from pipeline.files.text import read_text
from pipeline.profiles.smoke_lines import data_lines, pollutant_name
from pipeline.profiles.speciation import Speciation
from pipeline.profiles.species import GAS, MASS, Species
from pipeline.profiles.xref import Entries


def read_gspro(path: Path, into: Speciation) -> None:
    for line in data_lines(read_text(path), path):
        if len(line.fields) != 6 or not all(line.fields):
            raise line.refuse(
                "is not a profile, pollutant, species, split factor, divisor and mass fraction. Correct it"
            )
        if not re.fullmatch(r"[A-Za-z]\w{0,15}", line[3], re.ASCII):
            raise line.refuse(f"CMAQ cannot have a species '{line[3]}'. Use up to 16 letters, digits and _")
        split, divisor = line.amount(4, "the split factor"), line.amount(5, "the divisor")
        if not divisor:
            raise line.refuse("the divisor is 0. Give the molecular weight, or 1 for a particle")
        share = line.amount(6, "the mass fraction")
        # Older files divide beforehand and give 1, so SMOKE tells a gas by its differing mass fraction.
        is_mass = divisor == 1 and math.isclose(split, share, rel_tol=1e-6)
        entries = into.profiles.setdefault((line[1], pollutant_name(line[2])), Entries())
        if split:
            entries.add(
                Species(line[3].upper(), MASS if is_mass else GAS), (split / divisor, share), line.where
            )


def read_gsref(path: Path, into: Speciation) -> None:
    for line in data_lines(read_text(path), path):
        if not line[2] or not line[3]:
            raise line.refuse("does not start with an SCC, a profile and a pollutant. Correct it")
        key = None if line.names_any(range(5, 13)) else line.key(scc=1, pollutant=3, region=4)
        if key is not None:
            weight = line.amount(13, "the profile's weight") if line[13] not in ("", "-9") else None
            into.xref.add(key, (line[2], weight), line.where)


def read_gspro_combo(path: Path, into: Speciation) -> None:
    for line in data_lines(read_text(path), path):
        period = 0 if line[3] in ("", "-9") else line.amount(3, "the period")
        count = int(line.amount(4, "the number of profiles"))
        if not all(line[number] for number in range(5, 5 + 2 * min(count, len(line.fields)))):
            raise line.refuse(f"does not go on to {count} profiles, each with its weight. Correct it")
        mix = tuple((line[at], line.amount(at + 1, "a weight")) for at in range(5, 5 + 2 * count, 2))
        if not mix:
            continue
        key = line.key(pollutant=1, region=2, scc=len(line.fields) + 1)  # the file has no SCCs
        if key is not None:
            into.combos.setdefault((key.region, key.pollutant), Entries()).add(int(period), mix, line.where)


def read_gscnv(path: Path, into: Speciation) -> None:
    for line in data_lines(read_text(path), path):
        if len(line.fields) != 4:
            raise line.refuse(
                "is not two pollutants, a profile and a ratio. Give a file arranged #BY PROFILE"
            )
        key = pollutant_name(line[1]), pollutant_name(line[2]), line[3]
        into.ratios.add(key, line.amount(4, "the ratio"), line.where)
