"""The lines of a cross-reference that give each source its profile, and few more."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from pipeline.arrays import Bools, Ints, firsts
from pipeline.write.fortran import Texts, joined

Lines = tuple[Texts | bytes, Texts | bytes, Texts | bytes, Ints]  # region, SCC, pollutant, profile


class Xref:
    """An SCC's usual profile holds everywhere, and a county has a line only where it differs.

    Matching is on whole SCCs (FULLSCC_ONLY): SMOKE would otherwise take one that ends in 000 for a group.
    """

    def __init__(self, table: pd.DataFrame, pollutants: Mapping[str, str]) -> None:
        self._county, counties = pd.factorize(table["fips"])
        self._scc, sccs = pd.factorize(table["scc"], sort=True)
        self.pollutant, quantities = pd.factorize(table["quantity"], sort=True)
        self._regions = joined(b"0", np.array(list(counties), "S"))
        self._sccs = np.array(list(sccs), "S")
        self.pollutants = np.array([pollutants[quantity] for quantity in quantities], "S")
        self._source, _ = pd.factorize(self._county * len(sccs) + self._scc)
        self._kind, _ = pd.factorize(self._scc * len(quantities) + self.pollutant)

    def by_source(self, profile: Ints) -> Iterator[Lines]:
        """Lines that name no pollutant, except for an SCC whose pollutants have different profiles in a county."""
        differs = profile != profile[firsts(self._source)][self._source]
        needs_pollutant = np.bincount(self._scc, differs)[self._scc] > 0
        usual = _usual(self._scc, profile)
        yield b"0", b"0", b"0", profile[usual[:1]]  # for a source that puts nothing on the grid
        yield b"0", self._sccs[self._scc[usual]], b"0", profile[usual]
        sources = firsts(self._source)
        is_unusual = profile[sources] != profile[usual][self._scc[sources]]
        at = sources[is_unusual & ~needs_pollutant[sources]]
        yield self._regions[self._county[at]], self._sccs[self._scc[at]], b"0", profile[at]
        if needs_pollutant.any():
            yield from self._named(profile, needs_pollutant)

    def by_pollutant(self, profile: Ints) -> Iterator[Lines]:
        """Lines that each name a pollutant."""
        yield b"0", b"0", self.pollutants, profile[_usual(self.pollutant, profile)]  # for SCCs without it
        yield from self._named(profile, np.ones(len(profile), bool))

    def _named(self, profile: Ints, wanted: Bools) -> Iterator[Lines]:
        usual = _usual(self._kind, profile)
        exceptions = np.flatnonzero(wanted & (profile != profile[usual][self._kind]))
        usual = usual[wanted[usual]]
        usual = usual[np.lexsort((self.pollutant[usual], self._scc[usual]))]
        for region, at in ((b"0", usual), (self._regions[self._county[exceptions]], exceptions)):
            yield region, self._sccs[self._scc[at]], self.pollutants[self.pollutant[at]], profile[at]


def _usual(group: Ints, profile: Ints) -> Ints:
    """For each group, a row that has its commonest profile."""
    pair, _ = pd.factorize(group * (profile.max() + 1) + profile)
    rows = firsts(pair)[np.argsort(-np.bincount(pair), kind="stable")]
    return np.asarray(rows[firsts(group[rows])])
