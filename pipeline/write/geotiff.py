"""geotiff/<field>.tif: one band a file, because a GIS shows three or more bands as a colour photograph."""

from pathlib import Path

import rasterio
from rasterio.crs import CRS
from rasterio.transform import Affine

from pipeline.result import Result
from pipeline.write.fields import SOURCE, fields_of, notice, plain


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
    tags = {"TIFFTAG_SOFTWARE": SOURCE, "grid": plain(grid.name), "notice": notice(result)}
    with rasterio.Env():
        for field in fields_of(result):
            (folder / "geotiff").mkdir(exist_ok=True)
            with rasterio.open(folder / "geotiff" / f"{field.key}.tif", "w", **profile) as raster:
                title = f"{plain(field.title)}, {plain(field.unit)} per cell"
                raster.update_tags(TIFFTAG_IMAGEDESCRIPTION=title, **tags, **field.tags)
                raster.descriptions, raster.units = (title,), (plain(field.unit),)
                raster.write(field.dense(grid)[::-1], 1)
