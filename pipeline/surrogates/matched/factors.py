"""The model: a piece's weight is its metres or people, times its layer's factor, some powers and its side's share.

tables/matched_factors.csv and matched_urban.csv say what each name below means.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pipeline.arrays import Floats, Ints

CLASSED = tuple(f"f{f_system}" for f_system in range(1, 8))
LAYERS = (
    "interstate",
    "freeway",
    "unnamed",
    "ramp",
    "us_route",
    "highway",
    "people",
    *CLASSED,
    "classed_people",
)
POWERS = ("near", "far", "flow", "people_near", "classed_near", "classed_far", "classed_flow")
URBAN_TERMS = ("constant", "inside", "outside_km", "near", "far")
NO_LAYER = len(LAYERS)
# A piece whose share of a side is under this much of its county's largest is left out of that side's surrogate.
_LEAST_SIDE = 0.005
# Where nothing is this likely to be rural, all is raised alike, or the least urban corner would get all rural travel.
_LEAST_RURAL = 0.1


class Pieces(NamedTuple):
    """What is known of one county's stretches of road and groups of people."""

    layer: Ints  # a position in LAYERS, or NO_LAYER
    logs: Floats  # piece x POWERS: the logarithm of what each is a power of
    urban_terms: Floats  # piece x URBAN_TERMS
    has_coverage: bool


@dataclass(frozen=True)
class Factors:
    codes: tuple[int, ...]  # the built-in ones
    sides: tuple[str, ...]  # of each: "urban", "rural" or "any"
    layers: Floats  # LAYERS x code
    powers: Floats  # POWERS x code
    urban: Floats  # URBAN_TERMS x (with an urban coverage, without one)

    def side_shares(self, pieces: Pieces) -> Floats:
        """Piece x code: the chance that a transport agency puts the piece on the surrogate's side."""
        with_coverage, without_coverage = self.urban.T
        odds = np.exp(pieces.urban_terms @ (with_coverage if pieces.has_coverage else without_coverage))
        shares = {"urban": odds / (1 + odds), "rural": 1 / (1 + odds), "any": np.ones(len(odds))}
        return np.column_stack([shares[side] for side in self.sides])

    def per_unit(self, pieces: Pieces) -> Floats:
        """Piece x code: the weight of a metre or a person."""
        factor = np.vstack([self.layers, np.zeros(len(self.codes))])[pieces.layer]
        is_used = factor > 0
        side = np.where(is_used, self.side_shares(pieces), 0.0)
        shortfall = np.maximum(_LEAST_RURAL - side.max(axis=0, initial=0), 0)
        is_rural = np.array(self.sides) == "rural"
        side += np.where(is_used & is_rural, shortfall, 0.0)
        side[side < _LEAST_SIDE * side.max(axis=0, initial=0)] = 0
        return factor * side * np.exp(pieces.logs @ self.powers)
