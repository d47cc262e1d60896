"""What may be wrong with a grid, wherever its numbers came from."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pipeline.diagnostics.grids import mercator_true_scale_at_equator, polar_grid_measured_from_pole
from pipeline.geometry.grid import LAMBERT, LAT_LON, MERCATOR, POLAR, UTM, Grid, Projection
from pipeline.geometry.project import lon_lat
from pipeline.journal import Journal

MOST_CELLS = 100_000_000
_EQUATOR_M = 40_100_000


def projection_faults(p: Projection) -> Iterator[str]:
    if p.gdtyp not in (LAT_LON, LAMBERT, UTM, POLAR, MERCATOR):
        yield f"GDTYP {p.gdtyp}. Use 1 (lat-lon), 2 (Lambert), 5 (UTM), 6 (polar) or 7 (Mercator)"
        return
    if p.gdtyp in (LAMBERT, POLAR, MERCATOR) and abs(p.p_gam) > 180:
        yield f"P_GAM {p.p_gam:g}. Give the central meridian, from -180 to 180"
    latitudes = {
        LAMBERT: {"P_ALP": p.p_alp, "P_BET": p.p_bet, "YCENT": p.ycent},
        MERCATOR: {"P_ALP": p.p_alp},
    }
    for field, value in latitudes.get(p.gdtyp, {}).items():
        if abs(value) > 89.99:
            yield f"{field} {value:g}. Give a latitude between -90 and 90"
    if p.gdtyp == LAMBERT and abs(p.p_alp + p.p_bet) < 1e-6:
        yield f"standard parallels {p.p_alp:g} and {p.p_bet:g}, which make no cone. Use GDTYP 7 (Mercator)"
    if p.gdtyp == UTM and abs(p.p_alp) not in range(1, 61):
        yield f"P_ALP {p.p_alp:g}. Give the UTM zone, 1 to 60 (negative in the south)"
    if p.gdtyp == POLAR and (abs(p.p_alp) != 1 or not 0 < p.p_bet * p.p_alp <= 90):
        yield (
            f"P_ALP {p.p_alp:g} and P_BET {p.p_bet:g}. Give 1 (north) or -1 (south), then the latitude of "
            "true scale in that hemisphere, then the meridian: the I/O API's order, not srgcreate's"
        )
    elif origin := _disputed_origin(p):
        yield (
            f"XCENT {p.xcent:g} and YCENT {p.ycent:g}, an origin that the I/O API and srgcreate place "
            f"differently. Set {origin}, and move XORIG and YORIG to suit"
        )


def _disputed_origin(p: Projection) -> str:
    """What the origin should be, if it is not the projection's natural one."""
    on_meridian = abs(p.xcent - p.p_gam) < 1e-5  # some files hold one of the two in single precision
    if p.gdtyp == LAMBERT and not on_meridian:
        return f"XCENT to P_GAM ({p.p_gam:g})"
    if p.gdtyp == UTM and (p.xcent or p.ycent):
        return "both to 0"
    if p.gdtyp == MERCATOR and (p.ycent or not (on_meridian or p.xcent == 0)):
        return f"XCENT to P_GAM ({p.p_gam:g}) and YCENT to 0"
    return ""


def grid_faults(grid: Grid) -> Iterator[str]:
    west, south, east, north = grid.bounds
    span = f"x from {west:g} to {east:g} and y from {south:g} to {north:g}"
    if min(grid.xcell, grid.ycell) * grid.unit_m < 1:
        unit = "degrees" if grid.is_lat_lon else "metres"
        yield f"XCELL {grid.xcell:g} and YCELL {grid.ycell:g}. Give cells of a metre or more, in {unit}"
    elif min(grid.ncols, grid.nrows) < 1 or grid.ncells > MOST_CELLS:
        yield f"NCOLS {grid.ncols} and NROWS {grid.nrows}. Give from 1 to {MOST_CELLS:,} cells in all"
    elif grid.is_lat_lon:
        # Global grids often centre their outer cells on the poles and the date line.
        if max(-west, east) > 180 + grid.xcell or max(-south, north) > 90 + grid.ycell:
            yield f"{span}. Give degrees: longitudes from -180 to 180, and latitudes from -90 to 90"
    elif max(map(abs, grid.bounds)) > _EQUATOR_M:
        yield f"{span}, which is larger than the Earth. Give the origin and cell sizes in metres"


def check_mcip_projection(grid: Grid, path: Path, journal: Journal) -> None:
    """Report a polar or Mercator projection that MCIP describes in a misleading way."""
    p = grid.projection
    west, south, east, north = grid.bounds
    if p.gdtyp not in (POLAR, MERCATOR):
        return
    lons, lats = lon_lat(np.array([west + east]) / 2, np.array([south + north]) / 2, grid)
    lon, lat = float(lons[0]), float(lats[0])
    if p.gdtyp == POLAR and p.ycent != 90 * p.p_alp:
        journal.report(polar_grid_measured_from_pole(str(path), grid.name, p.ycent, lat, lon))
    if p.gdtyp == MERCATOR and p.p_alp == 0 and abs(lat) > 3:
        scale_error = float(1 - np.cos(np.radians(lat)))
        journal.report(mercator_true_scale_at_equator(str(path), grid.name, scale_error, lat, lon))
