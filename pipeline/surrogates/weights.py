"""Amounts by county and cell, and the surrogates that hold them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from pipeline.arrays import Bools, Floats, Ints, ratio
from pipeline.geometry.coarsen import coarsened
from pipeline.geometry.grid import Grid


@dataclass(frozen=True)
class Weights:
    """An amount (metres, people, ...) by county and cell."""

    on_grid: sparse.csr_array  # county x cell
    off_grid: Floats  # by county
    total: Floats  # by county, measured apart from the other two so that the mass balance can catch a leak

    def __add__(self, other: Weights) -> Weights:
        return Weights(self.on_grid + other.on_grid, self.off_grid + other.off_grid, self.total + other.total)

    def less(self, part: Weights) -> Weights:
        """Without a part that was measured separately. What only rounding leaves is dropped."""
        on_grid = self.on_grid - part.on_grid
        noise = 1e-9 * self.total
        on_grid.data[on_grid.data <= np.repeat(noise, np.diff(on_grid.indptr))] = 0
        on_grid.eliminate_zeros()
        off_grid = np.where(self.off_grid - part.off_grid > noise, self.off_grid - part.off_grid, 0)
        return Weights(on_grid, off_grid, on_grid.sum(axis=1) + off_grid)

    def scaled(self, by_county: Floats) -> Weights:
        """Each county's amounts times its factor."""
        old = self.on_grid
        data = old.data * np.repeat(by_county, np.diff(old.indptr))
        new = sparse.csr_array((data, old.indices.copy(), old.indptr.copy()), shape=old.shape)
        new.eliminate_zeros()
        return Weights(new, self.off_grid * by_county, self.total * by_county)

    def only_in(self, counties: Bools) -> Weights:
        """The same amounts in the chosen counties, and none in the others."""
        return self.scaled(counties.astype(float))

    def coarsened(self, fine: Grid, grid: Grid) -> Weights:
        """The amounts, which are by ``fine``'s cell, summed into ``grid``'s."""
        on_grid, outside = coarsened(self.on_grid, fine, grid)
        return Weights(on_grid, self.off_grid + outside, self.total)

    def shares(self) -> Weights:
        """Each amount over its whole county's."""
        return self.scaled(ratio(1.0, self.total))


@dataclass(frozen=True)
class Surrogate:
    """Where in each county something lies, under the code by which SMOKE knows it."""

    code: int
    name: str
    unit: str  # of the county's own weight: "m", "people", ...; "share" for a blend
    weights: Weights  # after gap-filling: a county with none of its own holds its fallback surrogate's
    filled_from: Ints  # by county: the fallback surrogate's code, or 0

    @cached_property
    def fractions(self) -> sparse.csr_array:
        """County x cell. A county partly off the grid sums to less than 1."""
        return self.weights.shares().on_grid


class Surrogates(dict[int, Surrogate]):
    """A run's surrogates by code. Those made for what the links leave can be looked up too, but are not listed."""

    def __init__(self, listed: dict[int, Surrogate], unlisted: dict[int, Surrogate]) -> None:
        super().__init__(listed)
        self._unlisted = unlisted

    def __missing__(self, code: int) -> Surrogate:
        return self._unlisted[code]
