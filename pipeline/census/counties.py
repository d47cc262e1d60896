"""The run's counties."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.arrays import Ints, Objects


@dataclass(frozen=True)
class Counties:
    """The run's counties in order of ``fips``, with valid geometry in the grid's plane. May be empty."""

    fips: Objects
    names: Objects
    geometry: Objects
    known: frozenset[str] = frozenset()  # every code in the county layer, selected or not

    def __len__(self) -> int:
        return len(self.fips)

    def index_of(self, fips: pd.Series | Objects) -> Ints:
        """Each code's position, or -1 for a county outside the run."""
        at, distinct = pd.factorize(fips if isinstance(fips, pd.Series) else np.asarray(fips, dtype=object))
        positions = pd.Index(self.fips, dtype=object).get_indexer(np.asarray(distinct, dtype=object))
        return np.append(positions, -1)[at]  # a missing code is at -1, and so takes the appended value


NO_COUNTIES = Counties(np.empty(0, dtype=object), np.empty(0, dtype=object), np.empty(0, dtype=object))
