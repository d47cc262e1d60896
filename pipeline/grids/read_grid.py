"""The grid that [grid] gives, by its name or in a file of the weather model's."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from pipeline.config.geography import GridConfig
from pipeline.diagnostics.grids import (
    grid_differs_from_epa_grid,
    wrf_grid_may_differ_from_mcip,
    wrf_grid_placed_by_coordinates,
)
from pipeline.errors import InputError
from pipeline.files.paths import expand
from pipeline.files.text import read_text
from pipeline.geometry.grid import LAMBERT, Grid, Projection
from pipeline.grids import wrf
from pipeline.grids.checks import check_mcip_projection, grid_faults, projection_faults
from pipeline.grids.griddesc import NAME_LENGTH, built_in_grids, find_grid
from pipeline.grids.read_namelist import read_namelist
from pipeline.grids.read_netcdf import Centres, read_netcdf
from pipeline.journal import Journal

_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_LARGEST_NAMELIST_BYTES = 1_000_000
_TOLERANCE_M, _TOLERANCE_CELLS = 15.0, 0.01  # single precision puts a centre a few metres out


def read_grid(settings: GridConfig, journal: Journal, *, for_cmaq: bool = False) -> Grid:
    """The grid as given, before `cell_size` makes a nest in it. With ``for_cmaq``, warns if MCIP's may differ."""
    if settings.path is None:
        return find_grid(settings.name, settings.griddesc, journal)
    path, *more = expand([settings.path], "[grid] path")
    if more or not path.is_file():
        raise InputError(
            f"[grid] path: {settings.path} is a folder, or matches several files. Name one file."
        )
    found, centres = _read(path, settings.domain, journal)
    if isinstance(found, Grid):
        grid = _as_written(found, centres, settings, path, journal)
    else:
        grid = _from_wrf(found, centres, settings, path, journal)
        if for_cmaq:
            _check_mcip_settings(grid, settings, path, journal)
    grid = replace(grid, name=settings.name[:NAME_LENGTH] or grid.name)
    namesake = built_in_grids().get(settings.name)
    if namesake and not np.allclose(_numbers(namesake), _numbers(grid), rtol=0, atol=0.01):
        journal.report(grid_differs_from_epa_grid(grid.name, path.name))
    source = f"[grid] {path.name}"
    system = " ".join(
        f"{key.upper()} {value:g}" for key, value in vars(grid.projection).items() if key != "name"
    )
    journal.read_as(source, "projection", system)
    journal.read_as(source, "south-west corner", f"XORIG {grid.xorig:.10g} YORIG {grid.yorig:.10g}")
    journal.read_as(source, "cells", f"{grid.ncols} x {grid.nrows} of {grid.xcell:g} x {grid.ycell:g}")
    return grid


def _numbers(grid: Grid) -> list[float]:
    p = grid.projection
    return [p.gdtyp, p.p_alp, p.p_bet, p.p_gam, p.ycent, *grid.bounds, grid.ncols, grid.nrows]


def _read(path: Path, domain: int | None, journal: Journal) -> tuple[Grid | wrf.Domain, Centres | None]:
    with path.open("rb") as stream:
        is_netcdf = stream.read(4) in _NETCDF
    if is_netcdf:
        # No checksum: these run to many gigabytes, and run.json records the grid itself.
        return read_netcdf(path)
    journal.used(path)
    text = read_text(path) if path.stat().st_size <= _LARGEST_NAMELIST_BYTES else ""
    if not re.search(r"[&$]geogrid\b", text, re.IGNORECASE):
        raise InputError(
            f"[grid] path: {path} is neither netCDF nor a namelist.wps with &geogrid. For a GRIDDESC file, set "
            "`griddesc` and `name` instead."
        )
    return read_namelist(text, path, domain), None


def _as_written(
    grid: Grid, centres: Centres | None, settings: GridConfig, path: Path, journal: Journal
) -> Grid:
    for key in ("domain", "btrim", "ref_lat"):
        if getattr(settings, key) is not None:
            raise InputError(
                f"[grid] {key} is for WRF's files, and {path} already holds CMAQ's grid. Remove `{key}`."
            )
    _refuse_faults(path, grid.projection, grid)
    if centres and centres[0].shape == (grid.nrows, grid.ncols):
        offset_m = np.hypot(*_offsets(grid, centres)).max() * grid.unit_m
        if offset_m > _allowed_m(grid):
            raise InputError(
                f"{path}: its LAT and LON lie up to {offset_m:,.0f} m from where its header puts the cells, as when "
                "MCIP describes a Mercator grid. Give the wrfinput or geo_em file as [grid] path."
            )
    else:
        check_mcip_projection(grid, path, journal)
    return grid


def _from_wrf(
    domain: wrf.Domain, centres: Centres | None, settings: GridConfig, path: Path, journal: Journal
) -> Grid:
    if settings.domain not in (None, domain.number):
        raise InputError(
            f"[grid] domain is {settings.domain}, but {path} holds domain {domain.number}. Remove the key."
        )
    if settings.ref_lat is not None and domain.gdtyp != LAMBERT:
        raise InputError(
            f"[grid] ref_lat is for Lambert grids, and {path} holds another kind. Remove the key."
        )
    projection = domain.projection(settings.ref_lat)
    _refuse_faults(path, projection)
    grid = domain.grid(projection)
    _refuse_faults(path, projection, grid)
    if centres:
        grid = _on_centres(grid, centres, path, journal)
    if settings.btrim is not None:
        if min(grid.ncols, grid.nrows) <= 2 * (settings.btrim + 1):
            raise InputError(
                f"[grid] btrim = {settings.btrim} leaves none of the {grid.ncols} x {grid.nrows} cells of {path}. "
                "Give MCIP's BTRIM, which is usually 0 or 5."
            )
        grid = wrf.trimmed(grid, settings.btrim + 1)  # MCIP keeps one more cell for the boundary
    return wrf.tidied(grid, as_mcip=settings.ref_lat is not None)


def _on_centres(grid: Grid, centres: Centres, path: Path, journal: Journal) -> Grid:
    """A file cut from a larger one, or a moving nest's, keeps a header that no longer places it."""
    if centres[0].shape != (grid.nrows, grid.ncols):
        raise InputError(
            f"{path}: its latitudes are not on its {grid.ncols} x {grid.nrows} cells. Give WRF's own file."
        )
    east, north = _offsets(grid, centres)
    offset_m = np.hypot(east - east.mean(), north - north.mean()).max() * grid.unit_m
    if not offset_m <= _allowed_m(grid):  # so written that NaN fails
        raise InputError(
            f"{path}: its latitudes and longitudes lie up to {offset_m:,.0f} m off a grid of its DX, TRUELAT1, "
            "TRUELAT2 and STAND_LON. Give a file as WRF or geogrid wrote it."
        )
    moved_m = np.hypot(east.mean(), north.mean()) * grid.unit_m
    if moved_m <= _TOLERANCE_M:
        return grid
    journal.report(wrf_grid_placed_by_coordinates(str(path), float(moved_m)))
    return replace(grid, xorig=grid.xorig + float(east.mean()), yorig=grid.yorig + float(north.mean()))


def _offsets(grid: Grid, centres: Centres) -> Centres:
    """How far east and north of the grid's centres the file's own lie."""
    x, y = wrf.in_plane(*centres, grid.projection)
    cols, rows = np.arange(grid.ncols) + 0.5, np.arange(grid.nrows)[:, None] + 0.5
    return x - grid.xorig - cols * grid.xcell, y - grid.yorig - rows * grid.ycell


def _allowed_m(grid: Grid) -> float:
    return max(_TOLERANCE_M, _TOLERANCE_CELLS * grid.xcell * grid.unit_m)


def _refuse_faults(path: Path, projection: Projection, grid: Grid | None = None) -> None:
    if faults := [*projection_faults(projection), *(grid_faults(grid) if grid else ())]:
        raise InputError(*(f"{path}: its grid has {fault}." for fault in faults))


def _check_mcip_settings(grid: Grid, settings: GridConfig, path: Path, journal: Journal) -> None:
    p = grid.projection
    needs_btrim = settings.btrim is None
    needs_ref_lat = settings.ref_lat is None and p.gdtyp == LAMBERT
    if needs_btrim or needs_ref_lat:
        assumed_ref_lat = p.ycent if needs_ref_lat else None
        mcip_default = (p.p_alp + p.p_bet) / 2
        journal.report(wrf_grid_may_differ_from_mcip(path.name, needs_btrim, assumed_ref_lat, mcip_default))
