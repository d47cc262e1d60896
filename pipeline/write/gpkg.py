"""<name>.gpkg: the cells with their results, the surrogates, and the geography behind them, with styles."""

import shutil
from collections.abc import Callable, Iterable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyogrio
import shapely

from pipeline.arrays import Ints, run_heads
from pipeline.geometry.grid import Grid
from pipeline.result import Result
from pipeline.write.fields import SOURCE, Field, fields_of, notice, printable
from pipeline.write.markup import render
from pipeline.write.styles import MapLayer, cell_tables, change_layers, feature_layers, field_layers

VALUES_PER_BATCH = 4_000_000
_WKB_BOX = np.dtype([("little_endian", "u1"), ("type_rings_points", "<u4", 3), ("xy", "<f8", (5, 2))])


def write(result: Result, folder: Path) -> None:
    path = folder / f"{result.config.name}.gpkg"
    # pyogrio reads a path as a URI, and would write elsewhere if a folder's name held one of these signs.
    parent = None if set("!;?#") & set(str(folder)) else folder
    with TemporaryDirectory(dir=parent) as aside:
        _write_layers(result, Path(aside, "layers.gpkg"))
        shutil.move(Path(aside, "layers.gpkg"), path)


def _write_layers(result: Result, path: Path) -> None:
    fields = fields_of(result)
    features = list(feature_layers(result))
    for layer in features:
        options = _options(result, layer.table, layer.title)
        if layer.table == "surrogates":
            _write_fractions(path, result, options)
        else:
            pyogrio.write_dataframe(_features(result, layer.table), path, promote_to_multi=True, **options)
    if result.links and result.links.change_layer is not None:
        title = "A year's change on each link that a scenario touches, in short tons, miles or hours"
        options = _options(result, "link_changes", title)
        pyogrio.write_dataframe(
            result.links.change_layer, path, promote_to_multi=True, use_arrow=True, **options
        )
    for table, members in cell_tables(fields).items():
        title = (
            "Amounts per cell: VMT in miles/yr, pollutants in short tons/yr, surrogates in their own units"
        )
        _write_cells(path, result.grid, members, _options(result, table, title))
    styles = _style_table([*features, *change_layers(result), *field_layers(result, fields)])
    pyogrio.write_dataframe(styles, path, layer="layer_styles", layer_options={"FID": "id"})


def _options(result: Result, table: str, title: str) -> dict[str, Any]:
    return {
        "layer": table,
        "driver": "GPKG",
        "dataset_options": {"VERSION": "1.2"},  # older QGIS warns of later versions
        "dataset_metadata": {"source": SOURCE, "grid": printable(result.grid.name), "notice": notice(result)},
        "layer_options": {"DESCRIPTION": f"{printable(title)}. {notice(result)}".strip()},
    }


def _features(result: Result, table: str) -> gpd.GeoDataFrame:
    grid, counties = result.grid, result.counties
    if table == "grid":
        # Extra vertices let the edges curve when the map is in another projection.
        edge = shapely.box(*grid.bounds)
        edge = shapely.segmentize(edge, edge.length / 400)
        sizes = {name: [getattr(grid, name)] for name in ("name", "xcell", "ycell", "ncols", "nrows")}
        return gpd.GeoDataFrame(sizes, geometry=[edge], crs=grid.crs)
    if table == "counties":
        names = {"fips": counties.fips, "name": counties.names}
        return gpd.GeoDataFrame(names, geometry=counties.geometry, crs=grid.crs)
    frame = result.links.layer if result.links and table == "links" else getattr(result, table)
    return frame.set_crs(grid.crs, allow_override=True)


def _write_cells(path: Path, grid: Grid, fields: list[Field], options: dict[str, Any]) -> None:
    cells = _union(field.cells for field in fields)
    schema = pa.schema([(field.key, pa.float64()) for field in fields])
    _write_boxes(path, grid, cells, schema, lambda rows: [f.at(cells[rows]) for f in fields], options)


def _write_fractions(path: Path, result: Result, options: dict[str, Any]) -> None:
    """A feature for each county and cell, with a column for each surrogate."""
    ncells = result.grid.ncells
    fractions = [surrogate.fractions for surrogate in result.surrogates.values()]
    county, cells = sum(fractions[1:], start=fractions[0]).nonzero()
    order = np.argsort(county.astype(np.int64) * ncells + cells, kind="stable")
    county, cells = county[order], cells[order]
    for matrix in fractions:
        matrix.sum_duplicates()  # sorts each row, so that a look-up is a binary search
    fips = pa.array(result.counties.fips, pa.string())

    def columns(rows: slice) -> list[Any]:
        return [fips.take(county[rows]), *(matrix[county[rows], cells[rows]] for matrix in fractions)]

    schema = pa.schema([("fips", pa.string()), *((f"fraction_{c}", pa.float64()) for c in result.surrogates)])
    _write_boxes(path, result.grid, cells, schema, columns, options)


def _union(cells: Iterable[Ints]) -> Ints:
    union = np.zeros(0, dtype=np.int64)
    for more in cells:
        both = np.sort(np.concatenate([union, more]), kind="stable")  # a merge of two sorted runs
        union = both[run_heads(both)]
    return union


def _write_boxes(
    path: Path,
    grid: Grid,
    cells: Ints,
    schema: pa.Schema,
    columns: Callable[[slice], list[Any]],
    options: dict[str, Any],
) -> None:
    """Stream a layer of cell squares in batches: a national grid's table would not fit in memory."""
    schema = pa.schema([("col", pa.int32()), ("row", pa.int32()), *schema, ("geom", pa.binary())])
    step = VALUES_PER_BATCH // (len(schema) + 12)

    def batch(start: int) -> pa.RecordBatch:
        rows = slice(start, start + step)
        col, row = (index.astype(np.int32) for index in grid.col_row(cells[rows]))
        return pa.record_batch([col, row, *columns(rows), _wkb_boxes(grid, col, row)], schema=schema)

    batches = pa.RecordBatchReader.from_batches(schema, map(batch, range(0, len(cells), step)))
    geometry = {"geometry_name": "geom", "geometry_type": "Polygon", "crs": grid.crs.to_wkt()}
    pyogrio.write_arrow(batches, path, **geometry, **options)


def _wkb_boxes(grid: Grid, col: Ints, row: Ints) -> pa.Array:
    """Laid out directly, which is many times quicker than making a geometry object for each cell."""
    boxes = np.empty(len(col), dtype=_WKB_BOX)
    boxes["little_endian"], boxes["type_rings_points"] = 1, (3, 1, 5)
    boxes["xy"][..., 0] = grid.xorig + grid.xcell * (col[:, None] - np.array([1, 0, 0, 1, 1]))
    boxes["xy"][..., 1] = grid.yorig + grid.ycell * (row[:, None] - np.array([1, 1, 0, 0, 1]))
    fixed = pa.Array.from_buffers(
        pa.binary(_WKB_BOX.itemsize), len(col), [None, pa.py_buffer(boxes.tobytes())]
    )
    return fixed.cast(pa.binary())


def _style_table(layers: list[MapLayer]) -> pd.DataFrame:
    """QGIS's own table of styles. A table's first style is its default; the rest are picked by name."""
    tables = pd.Series([layer.table for layer in layers])
    return pd.DataFrame(
        {
            "f_table_catalog": "",
            "f_table_schema": "",
            "f_table_name": tables,
            "f_geometry_column": "geom",
            "styleName": [layer.key for layer in layers],
            "styleQML": [render("layer.qml", layer=layer) for layer in layers],
            "styleSLD": "",
            "useAsDefault": ~tables.duplicated(),
            "description": [printable(layer.title) for layer in layers],
            "owner": "",
            "ui": "",
            "update_time": pd.Timestamp.now("UTC").floor("s"),
        }
    )
