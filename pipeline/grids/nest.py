"""Nests of smaller cells around the counties or the links, within the limits on cells."""

from collections.abc import Sequence

import numpy as np
import shapely

from pipeline.arrays import Objects
from pipeline.errors import InputError
from pipeline.geometry.coarsen import common_grid
from pipeline.geometry.grid import Grid
from pipeline.grids.checks import MOST_CELLS

MIN_NEST_CELL_M = 50


def nested(grid: Grid, size: float | None, shapes: Objects, key: str) -> Grid:
    """The grid, or its nest of cells of ``size`` around some shapes. ``key`` names the setting."""
    if size is not None:
        unit = "degrees" if grid.is_lat_lon else "metres"
        if not size * grid.unit_m >= MIN_NEST_CELL_M:
            meant = "" if grid.is_lat_lon else f" For {size:g} km, write {size * 1000:g}."
            raise InputError(f"{key} = {size:g} is in {unit}, and the least is {MIN_NEST_CELL_M} m.{meant}")
        if size > max(grid.xcell, grid.ycell):
            raise InputError(
                f"{key} = {size:g} is in {unit}, and a nest cannot be coarser than {grid.name}, whose "
                f"cells are {grid.xcell:g}. Give a smaller size, or another grid."
            )
        around = shapely.total_bounds(shapes) if len(shapes) else grid.bounds
        grid = grid.nest(size, tuple(np.asarray(around).tolist()))
    if grid.ncells > MOST_CELLS:
        raise InputError(
            f"[grid] {grid.name} would have {grid.ncols:,} x {grid.nrows:,} cells, and the limit is {MOST_CELLS:,}. "
            f"Give a larger cell_size than {grid.xcell:g}, or select fewer counties."
        )
    return grid


def families(grids: Sequence[Grid], *, cropped: bool = False) -> dict[Grid, list[Grid]]:
    """Groups of grids, each under the fine grid from whose cells they can all be summed. The usual sizes make one.

    With ``cropped``, what lies beyond a family's finest grid is off all of them.
    """
    found: list[tuple[Grid, list[Grid]]] = []
    for grid in sorted(grids, key=lambda grid: -grid.xcell):
        for at, (_, members) in enumerate(found):
            if common := common_grid([*members, grid], MOST_CELLS, cropped=cropped):
                found[at] = common, [*members, grid]
                break
        else:
            found.append((grid, [grid]))
    return dict(found)


def folder_name(grid: Grid) -> str:
    """The folder for a nest that is not a run's first: 12km, 500m or 0.25deg."""
    if grid.is_lat_lon:
        return f"{grid.xcell:g}deg"
    return f"{grid.xcell / 1000:g}km" if grid.xcell >= 1000 else f"{grid.xcell:g}m"
