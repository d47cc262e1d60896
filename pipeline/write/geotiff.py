"""geotiff/<field>.tif: one band a file, because a GIS shows three or more bands as a colour photograph."""

from pathlib import Path
from typing import Any

import rasterio
from rasterio.crs import CRS
from rasterio.transform import Affine

from pipeline.geometry.grid import Grid
from pipeline.result import Result
from pipeline.write.fields import SOURCE, Field, fields_of, notice, printable


def write(result: Result, folder: Path) -> None:
    grid = result.grid
    west, _, _, north = grid.bounds
    profile = {
        "driver": "GTiff",
        "width": grid.ncols,
        "height": grid.nrows,
        "count": 1,
        "dtype": "float64",
        "crs": CRS.from_wkt(grid.crs.to_wkt()),
        "transform": Affine(grid.xcell, 0, west, 0, -grid.ycell, north),
        "compress": "deflate",
        "zlevel": 1,
        "tiled": min(grid.ncols, grid.nrows) > 256,
        "bigtiff": "if_safer",
    }
    tags = {"TIFFTAG_SOFTWARE": SOURCE, "grid": printable(grid.name), "notice": notice(result)}
    with rasterio.Env():
        for field in fields_of(result):
            (folder / "geotiff").mkdir(exist_ok=True)
            (folder / "geotiff" / f"{field.key}.tif").write_bytes(_encoded(field, grid, profile, tags))


def _encoded(field: Field, grid: Grid, profile: dict[str, Any], tags: dict[str, str]) -> bytes:
    """Built in memory, because GDAL only logs a full disk that it meets while closing a file."""
    title = printable(f"{field.title}, {field.unit} per cell")
    with rasterio.MemoryFile() as memory:
        with memory.open(**profile) as raster:
            raster.update_tags(TIFFTAG_IMAGEDESCRIPTION=title, **tags, **field.tags)
            raster.descriptions, raster.units = (title,), (printable(field.unit),)
            raster.write(field.dense(grid)[::-1], 1)
        return memory.read()
