"""The species of a chemical mechanism, and the pollutants that are measures or parts of the organic gases."""

import re
from functools import cache
from typing import NamedTuple

from pipeline import tables

GAS, MASS = "moles/s", "g/s"
ORGANICS = ("TOG", "VOC", "THC", "HC")  # measures of the same gases, the fullest first
NONHAP = ("NONHAPTOG", "NONHAPVOC")  # those gases less the toxics that an inventory lists


class Species(NamedTuple):
    name: str
    unit: str


Split = dict[Species, float]  # moles or grams of each species, per gram of the pollutant


class Mechanism(NamedTuple):
    in_cmaq: str
    takes: frozenset[str]  # the species that CMAQ's default rules use


class Toxic(NamedTuple):
    names: tuple[str, ...]  # its CAS number, then SMOKE's name, then others
    splits: dict[str, Split]  # by mechanism
    own: frozenset[str]  # the mechanisms that have a species for it alone


@cache
def mechanisms() -> dict[str, Mechanism]:
    table = tables.load("mechanisms.csv").itertuples(index=False)
    return {name: Mechanism(in_cmaq, frozenset(takes.split())) for name, in_cmaq, takes in table}


@cache
def toxics() -> dict[str, Toxic]:
    """By each name that an inventory may give one."""
    found: dict[str, Toxic] = {}
    for row in tables.load("toxics.csv", dtype={"cas": str}, keep_default_na=False).to_dict("records"):
        splits = {name: _toxic_split(row[name], row["g_per_mol"]) for name in mechanisms()}
        toxic = Toxic((row["cas"], *row["names"].split()), splits, frozenset(row["own"].split()))
        with_hyphens = re.sub(r"(\d\d)(\d)$", r"_\1_\2", row["cas"])  # as 50-00-0 is read
        found = dict.fromkeys([*toxic.names, with_hyphens], toxic) | found
    return found


def _toxic_split(terms: str, g_per_mol: float) -> Split:
    """``terms`` gives the moles of each species in a mole of the toxic, as in "2*PAR OLE"."""
    split = {}
    for term in terms.split():
        moles, _, name = term.rpartition("*")
        split[Species(name, GAS)] = float(moles or 1) / g_per_mol
    return split


def is_tracer(name: str) -> bool:
    """Whether a species of an organic or particle profile repeats mass that others hold."""
    tracers = ("NMOG", "SOAALK", "NONBAF", "ACROLEIN", "BUTADIENE13", "PM2_5", "PM25", *ORGANICS, *NONHAP)
    return name in tracers or name.endswith(("_PRIMARY", "_INV", "_BEIS")) or name.startswith("DIESEL_")


def unspeciated(quantity: str) -> Split:
    """The suffix keeps an inventory's NO2, say, apart from the NO2 that comes of its NOx."""
    return {Species(f"{quantity}_INV", MASS): 1.0}


def profiled_as(quantity: str) -> str:
    """The pollutant for which profiles of this one are written."""
    if quantity in ORGANICS:
        return "TOG"
    if quantity in NONHAP:
        return "NONHAPTOG"
    return quantity
