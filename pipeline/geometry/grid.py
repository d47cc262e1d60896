"""Regular model grids, described as the I/O API describes them."""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import shapely
from pyproj import CRS

from pipeline.arrays import Ints, Objects
from pipeline.errors import InputError

EARTH_RADIUS_M = 6_370_000.0  # the WRF and CMAQ sphere
METRES_PER_DEGREE = EARTH_RADIUS_M * math.pi / 180
LAT_LON, LAMBERT, UTM, POLAR, MERCATOR = 1, 2, 5, 6, 7  # GDTYP

Bounds = tuple[float, float, float, float]  # west, south, east, north


@dataclass(frozen=True)
class Projection:
    """A GRIDDESC coordinate system."""

    name: str
    gdtyp: int
    p_alp: float = 0.0
    p_bet: float = 0.0
    p_gam: float = 0.0
    xcent: float = 0.0
    ycent: float = 0.0

    @property
    def crs(self) -> CRS:
        return _crs(self)


@cache
def _crs(p: Projection) -> CRS:
    sphere = f"+R={EARTH_RADIUS_M:.0f}"
    texts = {
        LAT_LON: f"longlat {sphere}",
        LAMBERT: f"lcc +lat_1={p.p_alp} +lat_2={p.p_bet} +lon_0={p.p_gam} +lat_0={p.ycent} {sphere}",
        UTM: f"utm +zone={abs(p.p_alp):.0f}{' +south' if p.p_alp < 0 else ''} +ellps=GRS80",
        POLAR: f"stere +lat_0={math.copysign(90, p.p_alp)} +lat_ts={p.p_bet} +lon_0={p.p_gam} {sphere}",
        MERCATOR: f"merc +lat_ts={p.p_alp} +lon_0={p.p_gam} {sphere}",
    }
    if p.gdtyp not in texts:
        raise InputError(
            f"Coordinate system '{p.name}' has GDTYP {p.gdtyp}. Use 1 (lat-lon), 2 (Lambert), 5 (UTM), "
            "6 (polar) or 7 (Mercator)."
        )
    return CRS(f"+proj={texts[p.gdtyp]} +no_defs +type=crs")


@dataclass(frozen=True)
class Grid:
    """Origin and cell sizes are in metres, or degrees on a lat-lon grid.

    A cell's number is ``(row - 1) * ncols + (col - 1)``, with columns and rows from 1 at the south-west.
    """

    name: str
    projection: Projection
    xorig: float
    yorig: float
    xcell: float
    ycell: float
    ncols: int
    nrows: int
    nthik: int = 1

    @property
    def crs(self) -> CRS:
        """On the 6,370 km sphere, but for UTM, which is on GRS 80."""
        return self.projection.crs

    @property
    def ncells(self) -> int:
        return self.ncols * self.nrows

    @property
    def is_lat_lon(self) -> bool:
        return self.projection.gdtyp == LAT_LON

    @property
    def unit_m(self) -> float:
        """About how many metres one unit of the grid's plane is."""
        return METRES_PER_DEGREE if self.is_lat_lon else 1.0

    @property
    def bounds(self) -> Bounds:
        """West, south, east and north, in the grid's plane."""
        east, north = self.xorig + self.ncols * self.xcell, self.yorig + self.nrows * self.ycell
        return self.xorig, self.yorig, east, north

    def col_row(self, cells: Ints) -> tuple[Ints, Ints]:
        """The columns and rows, from 1, of cell numbers, which count from 0."""
        rows, cols = np.divmod(cells, self.ncols)
        return cols + 1, rows + 1

    def cells(self, cols: Ints, rows: Ints) -> Ints:
        """The cell numbers of columns and rows, which are not checked against the grid's size."""
        return (np.asarray(rows, dtype=np.int64) - 1) * self.ncols + np.asarray(cols) - 1

    def boxes(self, cells: Ints) -> Objects:
        """The cells as polygons, for drawing."""
        cols, rows = self.col_row(cells)
        return shapely.box(
            self.xorig + (cols - 1) * self.xcell,
            self.yorig + (rows - 1) * self.ycell,
            self.xorig + cols * self.xcell,
            self.yorig + rows * self.ycell,
        )

    def nest(self, cell_size: float, around: Bounds) -> "Grid":
        """A grid of square cells inside this one, cropped to ``around``.

        Where the size divides this grid's cells, the nest covers whole parent cells, as CMAQ's nests do.
        """
        xorig, ncols = _nest_axis(self.xorig, self.xcell, self.ncols, cell_size, around[0], around[2])
        yorig, nrows = _nest_axis(self.yorig, self.ycell, self.nrows, cell_size, around[1], around[3])
        if self.is_lat_lon:
            size = f"{cell_size:g}D"
        else:
            size = f"{cell_size / 1000:g}KM" if cell_size % 1000 == 0 else f"{cell_size:g}M"
        name = f"{self.name[: 15 - len(size)]}_{size.replace('.', 'P')}"  # the I/O API keeps 16 characters
        return replace(
            self,
            name=name,
            xorig=xorig,
            yorig=yorig,
            xcell=cell_size,
            ycell=cell_size,
            ncols=ncols,
            nrows=nrows,
        )


def _nest_axis(
    origin: float, cell: float, count: int, size: float, low: float, high: float
) -> tuple[float, int]:
    per_parent = round(cell / size) if math.isclose(cell / size, round(cell / size)) else 1
    step = size * per_parent
    steps = max(math.floor(cell * count / step + 1e-9), 1)
    first = min(max(math.floor((low - origin) / step), 0), steps - 1)
    # A cell does not own its east edge, so a county line lying on one needs the next cell too.
    last = min(max(math.floor((high - origin) / step), first), steps - 1)
    return origin + first * step, (last - first + 1) * per_parent
