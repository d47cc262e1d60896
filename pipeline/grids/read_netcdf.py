"""The grid in a netCDF file of WRF's, WPS's or the I/O API's, with its cell centres where it holds them."""

import math
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.arrays import Floats
from pipeline.errors import InputError
from pipeline.geometry.grid import LAMBERT, LAT_LON, METRES_PER_DEGREE, Grid, Projection
from pipeline.grids.wrf import GDTYPS, Domain

Centres = tuple[Floats, Floats]  # longitudes and latitudes, rows x columns
_CENTRES = (("XLONG", "XLAT"), ("XLONG_M", "XLAT_M"), ("LON", "LAT"))
_AT_CORNERS = {"LATD", "UWINDC", "UHAT_JD"}  # in MCIP's files on dot points


class _Header:
    def __init__(self, file: Any, path: Path) -> None:
        self.path, self.variables = path, set(file.variables)
        self.values = {name: file.getncattr(name) for name in file.ncattrs()}
        self.sizes = {name: len(dimension) for name, dimension in file.dimensions.items()}

    def number(self, name: str, default: float | None = None) -> float:
        value = self.values.get(name, default)
        try:
            number = float(np.asarray(value).item())
        except (TypeError, ValueError):
            number = math.nan
        if not math.isfinite(number):
            found = "missing" if value is None else repr(value)
            raise InputError(
                f"{self.path}: attribute {name} is {found}. Give the file as its model wrote it."
            )
        return number

    def decimal(self, name: str, default: float | None = None) -> float:
        """The number that was typed, before WRF put it in single precision."""
        return float(str(np.float32(self.number(name, default))))


def read_netcdf(path: Path) -> tuple[Grid | Domain, Centres | None]:
    import netCDF4

    try:
        with netCDF4.Dataset(path) as file:
            header, centres = _Header(file, path), _centres(file)
    except (OSError, RuntimeError, IndexError) as error:
        raise InputError(
            f"{path}: cannot be read as netCDF ({error}). Is it cut short? Copy it again."
        ) from error
    if "GDTYP" in header.values:
        return _ioapi_grid(header), centres
    if "MAP_PROJ" in header.values:
        return _domain(header, centres), centres
    raise InputError(
        f"{path}: has neither the I/O API's attribute GDTYP nor WRF's MAP_PROJ, so it describes no grid. Give "
        "a wrfinput, wrfout, geo_em or met_em file, or one of MCIP's, SMOKE's or CMAQ's."
    )


def _centres(file: Any) -> Centres | None:
    for names in _CENTRES:
        if all(name in file.variables and file[name].ndim >= 2 and file[name].size for name in names):
            lon, lat = (_first_layer(file[name]) for name in names)
            if np.isfinite(lon + lat).all() and lat.any():
                return lon, lat
    return None


def _first_layer(variable: Any) -> Floats:
    """Rows x columns, at the first time and level. NaN where there is no value."""
    leading = (0,) * (variable.ndim - 2)
    return np.ma.filled(variable[leading or ...].astype(float), np.nan)


def _ioapi_grid(header: _Header) -> Grid:
    name = str(header.values.get("GDNAM", "")).strip("\0 ")
    system = map(header.number, ("P_ALP", "P_BET", "P_GAM", "XCENT", "YCENT"))
    xorig, yorig, xcell, ycell = map(header.number, ("XORIG", "YORIG", "XCELL", "YCELL"))
    ncols, nrows = (int(header.number(count)) for count in ("NCOLS", "NROWS"))
    if ncols == 1 and nrows > 1:
        raise InputError(
            f"{header.path}: has 1 column and {nrows:,} rows, as a list of point sources has, and so lacks its "
            "grid's size. Give a gridded file, such as MCIP's GRIDCRO2D."
        )
    for count, dimension in ((ncols, "COL"), (nrows, "ROW")):
        if header.sizes.get(dimension, count) != count:
            raise InputError(
                f"{header.path}: N{dimension}S is {count}, but the file holds {header.sizes[dimension]}, so it was "
                "cut by a tool that left its header behind. Give the whole file, or cut it with m3wndw."
            )
    projection = Projection("FROM_FILE", int(header.number("GDTYP")), *system)
    plain = name.removesuffix("_CROSS").removesuffix("_DOT") or "GRID"
    grid = Grid(plain, projection, xorig, yorig, xcell, ycell, ncols, nrows, int(header.number("NTHIK", 1)))
    if name.endswith("_DOT") or (header.variables & _AT_CORNERS and "ROW" in header.sizes):
        return replace(
            grid, xorig=xorig + xcell / 2, yorig=yorig + ycell / 2, ncols=ncols - 1, nrows=nrows - 1
        )
    return grid


def _domain(header: _Header, centres: Centres | None) -> Domain:
    gdtyp = GDTYPS.get(int(header.number("MAP_PROJ")))
    if gdtyp is None or (gdtyp == LAT_LON and header.number("POLE_LAT", 90) != 90):
        raise InputError(
            f"{header.path}: MAP_PROJ {header.number('MAP_PROJ'):g} is an idealised or rotated grid, which CMAQ "
            "cannot use. Give a Lambert, polar, Mercator or plain lat-lon one."
        )
    dx, dy = header.number("DX"), header.number("DY")
    whole = [header.number(f"{axis}_GRID_DIMENSION") - 1 for axis in ("WEST-EAST", "SOUTH-NORTH")]
    ncols, nrows = map(int, map(header.sizes.get, ("west_east", "south_north"), whole))
    if centres is None and [ncols, nrows] != whole:
        raise InputError(
            f"{header.path}: is cut from a larger grid, and has no XLAT to place it. Give the whole file."
        )
    if gdtyp == LAT_LON:  # DX is in metres even so
        dx, dy = (float(f"{size / METRES_PER_DEGREE:.6g}") for size in (dx, dy))
    else:  # a third of 4 km must still nest in it
        dx, dy = (float(Fraction(size).limit_denominator(81)) for size in (dx, dy))
    lon, lat = header.number("CEN_LON"), header.number("CEN_LAT")
    first, meridian = header.decimal("TRUELAT1"), header.decimal("STAND_LON")
    return Domain(
        int(header.number("GRID_ID", header.values.get("grid_id", 1))),
        gdtyp,
        first,
        header.decimal("TRUELAT2", first) if gdtyp == LAMBERT else first,
        meridian if abs(meridian) <= 360 else lon,  # geogrid writes 1e20 for what Mercator does not need
        header.decimal("MOAD_CEN_LAT", lat),
        lon,
        lat,
        -ncols * dx / 2,
        -nrows * dy / 2,
        dx,
        dy,
        ncols,
        nrows,
    )
