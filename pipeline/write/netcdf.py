"""<name>.nc: every field on the whole grid, by the CF conventions."""

import math
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from pyproj import Transformer

from pipeline.arrays import Floats
from pipeline.geometry.grid import LAMBERT, POLAR, Grid
from pipeline.result import Result
from pipeline.write.fields import SOURCE, Field, fields_of, notice, printable

# UDUNITS spellings. Anything else is a count or a share, which CF writes as "1".
UNITS = {"tons/yr": "short_ton year-1", "miles/yr": "mile year-1", "m": "m", "m2": "m2"}
# Beyond this, every cell's latitude and longitude would take more time and space than the results.
MOST_CELLS_WITH_LAT_LON = 2_000_000
LONGITUDE = {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"}
LATITUDE = {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"}
EASTING = {"standard_name": "projection_x_coordinate", "long_name": "x of the cell centre", "units": "m"}
NORTHING = {"standard_name": "projection_y_coordinate", "long_name": "y of the cell centre", "units": "m"}


def write(result: Result, folder: Path) -> None:
    grid = result.grid
    with netCDF4.Dataset(folder / f"{result.config.name}.nc", "w", format="NETCDF4_CLASSIC") as file:
        file.setncatts(_global_attributes(result))
        dimensions, placing = _write_grid(file, grid)
        for field in fields_of(result):
            variable = _grid_variable(file, field.key, dimensions, grid)
            variable.setncatts(_field_attributes(field) | placing)
            variable[:] = field.dense(grid)[:: _row_step(grid)]


def _row_step(grid: Grid) -> int:
    """South to north, but for a grid of one column, which GDAL reads from the north whatever it says."""
    return 1 if grid.ncols > 1 else -1


def _global_attributes(result: Result) -> dict[str, str]:
    attributes = {
        "Conventions": "CF-1.8",
        "title": f"{result.config.name}: gridded on-road travel, emissions and surrogates",
        "source": SOURCE,
        "history": f"Written by {SOURCE}; run.json holds the settings and the inputs' checksums",
        "grid_name": printable(result.grid.name),
        "comment": notice(result),
    }
    return {name: text for name, text in attributes.items() if text}


def _field_attributes(field: Field) -> dict[str, str]:
    return {
        "long_name": printable(f"{field.title}, {field.unit} per cell"),
        "units": UNITS.get(field.unit, "1"),
        "cell_methods": "area: sum",
        **field.tags,
    }


def _grid_variable(file: netCDF4.Dataset, name: str, dimensions: tuple[str, str], grid: Grid) -> Any:
    chunks = min(grid.nrows, 256), min(grid.ncols, 256)
    variable = file.createVariable(
        name, "f8", dimensions, compression="zlib", complevel=1, shuffle=False, chunksizes=chunks
    )
    # The default cache would hold on to part of every field until the file is closed.
    variable.set_var_chunk_cache(size=2**20)
    return variable


def _write_grid(file: netCDF4.Dataset, grid: Grid) -> tuple[tuple[str, str], dict[str, str]]:
    """Returns the dimensions of a field, and the attributes that place it."""
    dimensions = ("lat", "lon") if grid.is_lat_lon else ("y", "x")
    north, east = (LATITUDE, LONGITUDE) if grid.is_lat_lon else (NORTHING, EASTING)
    file.createDimension("nv", 2)
    y_edges = grid.yorig + grid.ycell * np.arange(grid.nrows + 1.0)
    x_edges = grid.xorig + grid.xcell * np.arange(grid.ncols + 1.0)
    y = _write_axis(file, dimensions[0], y_edges[:: _row_step(grid)], north | {"axis": "Y"})
    x = _write_axis(file, dimensions[1], x_edges, east | {"axis": "X"})
    file.createVariable("crs", "i4").setncatts(_grid_mapping(grid))
    if grid.is_lat_lon or grid.ncells > MOST_CELLS_WITH_LAT_LON:
        return dimensions, {"grid_mapping": "crs"}
    to_degrees = Transformer.from_crs(grid.crs, grid.crs.geodetic_crs, always_xy=True)
    lon, lat = to_degrees.transform(*np.meshgrid(x, y))
    for name, attributes, degrees in (("lat", LATITUDE, lat), ("lon", LONGITUDE, lon)):
        variable = _grid_variable(file, name, dimensions, grid)
        variable.setncatts(attributes)
        variable[:] = degrees
    return dimensions, {"grid_mapping": "crs", "coordinates": "lat lon"}


def _write_axis(file: netCDF4.Dataset, name: str, edges: Floats, attributes: dict[str, str]) -> Floats:
    centres = (edges[:-1] + edges[1:]) / 2
    file.createDimension(name, len(centres))
    axis = file.createVariable(name, "f8", (name,))
    axis.setncatts(attributes | {"bounds": f"{name}_bnds"})
    axis[:] = centres
    file.createVariable(f"{name}_bnds", "f8", (name, "nv"))[:] = np.column_stack([edges[:-1], edges[1:]])
    return centres


def _grid_mapping(grid: Grid) -> dict[str, Any]:
    projection = grid.projection
    # The sphere has no name, and CF wants datum, ellipsoid and meridian all named or none.
    mapping = {
        k: v for k, v in grid.crs.to_cf().items() if k == "grid_mapping_name" or not k.endswith("_name")
    }
    # CF requires an origin that pyproj leaves out for polar grids and for a cone with one parallel.
    if projection.gdtyp == POLAR:
        mapping["latitude_of_projection_origin"] = math.copysign(90, projection.p_alp)
    if projection.gdtyp == LAMBERT:
        mapping["latitude_of_projection_origin"] = float(projection.ycent)
    # GDAL cannot tell the cell size of a grid one cell wide from its coordinates, and then reads these.
    west, _, _, north = grid.bounds
    mapping["spatial_ref"] = mapping["crs_wkt"]
    mapping["GeoTransform"] = " ".join(map(str, [west, grid.xcell, 0, north, 0, -grid.ycell]))
    return mapping
