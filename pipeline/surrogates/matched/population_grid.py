"""The population in and around the counties, in squares of 1 km, from which densities are found.

Its squares are counted from the origin of the grid's plane, so that neither the cells nor the extent moves them.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.arrays import Floats, Ints, Packing, sum_by
from pipeline.geometry.grid import Bounds, Grid

SQUARE_M = 1000.0
_SPREADS = 2.0  # nobody counts from further than this many standard deviations, east-west or north-south
NEAR_M, FAR_M = 3_000.0, 25_000.0  # the standard deviations of the two densities
REACH_M = _SPREADS * FAR_M
_HALF = 2**24
_COL_ROW = Packing(range(-_HALF, _HALF))


@dataclass(frozen=True)
class Plane:
    """Metres to a unit of the grid's plane, near one county."""

    east_m: float
    north_m: float

    @classmethod
    def around(cls, bounds: Bounds, grid: Grid) -> Plane:
        narrowing = np.cos(np.radians((bounds[1] + bounds[3]) / 2)) if grid.is_lat_lon else 1.0
        return cls(grid.unit_m * float(narrowing), grid.unit_m)

    def squares(self, x: Floats, y: Floats, side_m: float = SQUARE_M) -> Ints:
        """The square that holds each point, as one number. On a lat-lon grid they are square in degrees."""
        col, row = (np.floor(axis * (self.north_m / side_m)).astype(np.int64) for axis in (x, y))
        return _COL_ROW.pack(col, row)

    def centres_m(self, squares: Ints, side_m: float = SQUARE_M) -> tuple[Floats, Floats]:
        col, row = _COL_ROW.unpack(squares)
        return (col + 0.5) * (side_m * self.east_m / self.north_m), (row + 0.5) * side_m


@dataclass(frozen=True)
class PopulationGrid:
    """The squares in which anyone lives, and the people in each."""

    squares: Ints  # rising, which is from west to east
    people: Floats

    @classmethod
    def of(cls, x: Floats, y: Floats, people: Floats, grid: Grid) -> PopulationGrid:
        """From points in the grid's plane. Those with no place there are left out."""
        keep = (people > 0) & (np.abs(x) + np.abs(y) < _HALF * SQUARE_M / grid.unit_m)
        squares = Plane(grid.unit_m, grid.unit_m).squares(x[keep], y[keep])
        return cls.join([cls(squares, people[keep])])

    @classmethod
    def join(cls, parts: Sequence[PopulationGrid]) -> PopulationGrid:
        squares = np.concatenate([np.empty(0, dtype=np.int64), *(part.squares for part in parts)])
        people = np.concatenate([np.empty(0), *(part.people for part in parts)])
        return cls(*sum_by(squares, people)) if len(squares) else cls(squares, people)

    def around(self, bounds: Bounds, grid: Grid) -> PopulationGrid:
        """The squares that are near enough to count in a density within ``bounds``."""
        plane = Plane.around(bounds, grid)
        reach_m = REACH_M + 2 * SQUARE_M
        x = np.array([bounds[0] - reach_m / plane.east_m, bounds[2] + reach_m / plane.east_m])
        y = np.array([bounds[1] - reach_m / plane.north_m, bounds[3] + reach_m / plane.north_m])
        corners = plane.squares(x, y)
        part = slice(*np.searchsorted(self.squares, corners + np.array([0, 1])))
        _, row = _COL_ROW.unpack(self.squares[part])
        _, (south, north) = _COL_ROW.unpack(corners)
        keep = (row >= south) & (row <= north)
        return PopulationGrid(self.squares[part][keep], self.people[part][keep])

    def per_km2(self, x_m: Floats, y_m: Floats, plane: Plane, *spreads_m: float) -> list[Floats]:
        """The density at some points, under a bell curve of each spread. They should share few rows and columns."""
        (cols, col), (rows, row) = (np.unique(m, return_inverse=True) for m in plane.centres_m(self.squares))
        (xs, x), (ys, y) = (np.unique(m, return_inverse=True) for m in (x_m, y_m))
        people = np.zeros((len(rows), len(cols)))
        people[row, col] = self.people
        return [(_bell(ys, rows, m) @ (people @ _bell(cols, xs, m)))[y, x] for m in spreads_m]


def _bell(a_m: Floats, b_m: Floats, spread_m: float) -> Floats:
    """A normal density, by the kilometre, of each of ``a_m`` less each of ``b_m``."""
    apart = (a_m[:, None] - b_m) / spread_m
    bell = np.exp(apart * apart / -2, out=np.zeros_like(apart), where=np.abs(apart) <= _SPREADS)
    return bell * (1000 / spread_m / np.sqrt(2 * np.pi))
