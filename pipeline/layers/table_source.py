"""A layer from a table: points from two columns, or any shapes from a column of WKT."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from pipeline.arrays import Floats, Objects
from pipeline.config.base import Layer
from pipeline.diagnostics.layers import coordinates_assumed_degrees
from pipeline.errors import InputError, some
from pipeline.files.frames import without_nulls
from pipeline.files.rows import has_text, like
from pipeline.files.table import Table, name_key, read_table
from pipeline.files.text import read_text
from pipeline.journal import Journal
from pipeline.layers.curves import straightened, straightened_wkt
from pipeline.layers.datasets import SHAPE_WANTED
from pipeline.layers.sources import Batch, FrameSource

_X = ("LONGITUDE", "LON", "LONG", "LNG", "INTPTLON", "INTPTLON20", "INTPTLON10", "X")
_Y = ("LATITUDE", "LAT", "INTPTLAT", "INTPTLAT20", "INTPTLAT10", "Y")
_SHAPES = ("WKT", "GEOMETRY", "THE_GEOM", "GEOM", "WKT_GEOM", "SHAPE")
_CURVED = "CIRCULARSTRING|COMPOUNDCURVE|CURVEPOLYGON|MULTICURVE|MULTISURFACE"
_WKT = (
    rf"(?is)(SRID=\d+;)?((MULTI)?(POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION|{_CURVED})[ ZM]*(\(.*|EMPTY)"
)
_HEX_WKB = r"(?i)0[01][0-9a-f]{40,}"  # as PostGIS exports a shape
_DEGREES = "EPSG:4269"


class TableSource(FrameSource):
    """A feature's id is its line in the file."""

    def __init__(self, path: Path, layer: Layer, key: str, journal: Journal) -> None:
        x_set, y_set = getattr(layer, "x", None), getattr(layer, "y", None)
        xs = [x_set] if x_set else _X
        ys = [y_set] if y_set else _Y
        table = self._table = read_table(path, journal, expect=[*xs, *ys, *_SHAPES])
        has_points = x_set or y_set or (key not in SHAPE_WANTED and table.find(*xs) and table.find(*ys))
        drawn = None if has_points else _shape_column(table, key)
        if drawn:
            used = [drawn]
            shapes, crs = _shapes(table, drawn)
            if path.suffix.lower() == ".csv" and (prj := path.with_suffix(".prj")).is_file():
                crs = read_text(prj)
            in_degrees = (abs(shapely.get_coordinates(shapes)) <= (180, 90)).all()
        else:
            x, y = table.require(*xs), table.require(*ys)
            used = [x, y]
            shapes = shapely.points(table.numbers(x, negative=True), table.numbers(y, negative=True))
            crs = None
            in_degrees = "lon" in x.lower() and "lat" in y.lower()
        if in_degrees and not crs and layer.crs is None:
            crs = _DEGREES
            self.crs_origin = "assumed: degrees"
            journal.report(coordinates_assumed_degrees(path.name, key, used))

        blanked = without_nulls(table)
        kept = [index for index, name in enumerate(table.columns) if name != drawn]
        rows = pd.DataFrame({index: _typed(table, blanked, index) for index in kept}, index=range(len(table)))
        rows = rows.set_axis(table.lines).set_axis([table.columns[index] for index in kept], axis=1)
        self._amounts: dict[str, pd.Series] = {}
        super().__init__(path, layer, key, journal, rows, shapes, crs)
        numeric = rows.select_dtypes("number")
        self.integers = {
            name
            for name, cells in zip(table.columns, blanked.cells, strict=True)
            if name in numeric and like(cells, r"(-?\d+)?").all()
        }
        self.read_as("shapes", f"column {drawn}" if drawn else f"columns {' and '.join(used)}")

    def amounts(self, batch: Batch, column: str) -> Floats:
        if column not in self._table.columns:
            return super().amounts(batch, column)
        # The whole column is read, since any row may be the one that shows its decimal mark.
        if column not in self._amounts:
            ids = np.concatenate([part.rows.index for part in self.batches([])])
            self._amounts[column] = pd.Series(
                self._table.take(np.isin(self._table.lines, ids)).numbers(column), ids
            )
        return self._amounts[column][batch.rows.index].to_numpy()


def _typed(table: Table, blanked: Table, index: int) -> pd.Series | Floats:
    """Numbers where the whole column holds them, but for ids and codes, which must keep every digit."""
    name, cells = table.columns[index], blanked.cells[index]
    if table.columns.count(name) > 1:
        return cells.to_pandas()
    if (
        has_text(cells).any()
        and not name_key(name).endswith("id")
        and not like(cells, r"(0\d|\d{16}).*").any()
    ):
        with suppress(InputError):
            numbers = blanked.numbers(name, blank=np.nan, negative=True)
            return numbers.astype(np.int64) if like(cells, r"-?\d+").all() else numbers
    return table.text(name)


def _shape_column(table: Table, key: str) -> str | None:
    pairs = zip(table.columns, table.cells, strict=True)
    found: Sequence[str] = [
        n for n, cells in pairs if like(cells.filter(has_text(cells))[:9], f"{_WKT}|{_HEX_WKB}").any()
    ]
    found = [name for name in found if name.upper() in _SHAPES] or found
    if len(found) > 1:
        raise InputError(f"{table.path}: the columns {some(found)} each hold shapes. Remove all but one.")
    if not found and key in SHAPE_WANTED:
        raise InputError(
            f"{table.path}: has no column of shapes, such as LINESTRING (-84.4 33.7, -84.3 33.8). Its columns are "
            f"{some(table.columns, 20)}. Export it with its geometry as WKT, or point {key} path at a map layer."
        )
    return found[0] if found else None


def _shapes(table: Table, column: str) -> tuple[Objects, str | None]:
    """The column's shapes, and the coordinate system that they name, if any."""
    cells = table.text(column)
    texts = cells.str.replace(r"(?i)^(SRID=\d+;|(NULL|NA|NONE|NAN)$)", "", regex=True).to_numpy(dtype=object)
    listed = pa.array(texts, pa.large_string())
    coded = like(listed, _HEX_WKB) & like(listed, "(..)*")  # two digits to a byte
    curved = like(listed, f"(?is).*({_CURVED}).*")
    shapes = np.full(len(texts), None)
    with np.errstate(invalid="ignore"):
        shapes[~coded & ~curved] = shapely.from_wkt(texts[~coded & ~curved], on_invalid="fix")
        wkb = straightened(pa.array(map(bytes.fromhex, texts[coded]), pa.binary()))
        shapes[coded] = shapely.from_wkb(wkb.to_numpy(zero_copy_only=False), on_invalid="fix")
        if curved.any():
            shapes[curved] = shapely.from_wkb(straightened_wkt(texts[curved]), on_invalid="fix")
    table.refuse(
        shapely.is_missing(shapes) & (texts != ""),
        column,
        "is not whole WKT. A spreadsheet cuts a cell at 32,767 characters: export the layer again, as a GeoPackage",
    )
    stated = cells.str.extract(r"^SRID=(\d+)", flags=re.IGNORECASE)[0].dropna().astype(int)
    codes = {*stated, *shapely.get_srid(shapes[coded]).tolist()} - {0, -1}
    if len(codes) > 1:
        raise InputError(f"{table.path}, column '{column}': mixes the SRIDs {some(sorted(codes))}. Use one.")
    return shapes, f"EPSG:{codes.pop()}" if codes else None
