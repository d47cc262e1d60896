"""One vector file, of whatever format, as batches of rows."""

import re
import struct
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from io import BytesIO
from mmap import ACCESS_READ, mmap
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS
from pyproj.exceptions import CRSError

from pipeline.arrays import Bools, Floats, Ints, Objects
from pipeline.config.base import Layer
from pipeline.errors import InputError, some, suggest
from pipeline.files.archive import check_contents, open_zip
from pipeline.files.paths import parts_of
from pipeline.geometry.grid import Bounds
from pipeline.journal import Journal

BATCH_ROWS = 20_000
_GDAL_ERRORS = (DataSourceError, DataLayerError, OSError, ValueError, pa.ArrowException)


@dataclass(frozen=True)
class Batch:
    source: "Source"
    rows: pd.DataFrame  # indexed by feature id
    geometry: pa.Array | Objects  # WKB, or shapely geometries

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, keep: Bools) -> "Batch":
        if keep.all():
            return self
        geometry = (
            self.geometry[keep] if isinstance(self.geometry, np.ndarray) else self.geometry.filter(keep)
        )
        return Batch(self.source, self.rows[keep], geometry)

    def refuse(self, bad: Bools, column: str, remedy: str) -> None:
        """Raise if any row is bad, naming the first."""
        if bad.any():
            value = self.rows[column].iloc[bad.argmax()]
            shown = "is blank" if pd.isna(value) or value == "" else f"is '{value}'"
            more = f" Likewise {some(self.rows.index[bad][1:])}." if bad.sum() > 1 else ""
            feature = self.rows.index[bad.argmax()]
            raise InputError(
                f"{self.source.path}, feature {feature}: column '{column}' {shown}. {remedy}.{more}"
            )

    def geometries(self) -> Objects:
        if isinstance(self.geometry, np.ndarray):
            return self.geometry
        try:
            with np.errstate(invalid="ignore"):  # coordinates that are not numbers are refused later
                return shapely.from_wkb(self.geometry.to_numpy(zero_copy_only=False), on_invalid="fix")
        except (shapely.errors.ShapelyError, NotImplementedError) as error:
            raise InputError(
                f"{self.source.path}: its geometry cannot be read ({error}). "
                "Save it again with straight segments (in QGIS: Segmentize)."
            ) from error


class Source(ABC):
    """``key`` names the config table, such as "[roads]"."""

    def __init__(self, path: Path, layer: Layer, key: str, fields: Sequence[str], crs: Any) -> None:
        self.path, self.layer, self.key, self.fields = path, layer, key, list(fields)
        self.crs = self._chosen_crs(crs)
        self.bounds: Bounds | None = None

    def find(self, *names: str) -> str | None:
        """The file's spelling of the first of the names that it has, in any letter case."""
        spelled = {field.strip().lower(): field for field in self.fields} | {f: f for f in self.fields}
        return next((spelled[n] for name in names for n in (name, name.lower()) if n in spelled), None)

    def require(self, setting: str, named: str | None, usual: Sequence[str] = ()) -> str:
        """The column that a setting names or, if it names none, one with a usual name."""
        if found := self.find(*([named] if named else usual)):
            return found
        lacks = f"no column '{named}'" if named else f"none of the usual columns ({some(usual, 6)})"
        raise InputError(
            f"{self.path}: has {lacks}. Set {self.key} {setting} to one of: {some(self.fields, 15) or 'none'}."
            + suggest(named or "", self.fields)
        )

    def amounts(self, batch: Batch, column: str) -> Floats:
        """A column of counts or weights, none blank or negative."""
        cells = batch.rows[column]
        values = pd.to_numeric(cells, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
        batch.refuse(
            cells.isna().to_numpy(), column, "Give a number (0 for none), or leave it out with `where`"
        )
        batch.refuse(~np.isfinite(values), column, "That is not a number. Write a plain one, such as 1234.5")
        batch.refuse(values < 0, column, "That is negative. Correct it, or leave it out with `where`")
        return values

    @abstractmethod
    def batches(self, columns: Sequence[str], extent: Bounds | None = None) -> Iterator[Batch]:
        """The rows that pass ``where``. Those outside ``extent`` may be left out."""

    @abstractmethod
    def ids_within(self, extent: Bounds) -> Ints:
        """The ids of the features that reach into ``extent``."""

    def _chosen_crs(self, own: Any) -> CRS:
        try:
            crs = CRS(own) if own else None
            if crs and (crs.is_geographic or crs.is_projected) and not crs.name.startswith("Undefined"):
                return crs
            if self.layer.crs is None:
                raise InputError(
                    f"{self.path}: has no coordinate system. Set {self.key} crs to the one it is in, "
                    'such as "EPSG:4269" for Census longitudes and latitudes.'
                )
            crs = CRS(self.layer.crs)
            if crs.is_geographic or crs.is_projected:
                return crs
        except CRSError:
            pass
        raise InputError(
            f"{self.path}: {self.key} crs = '{self.layer.crs or own}' is not a map's coordinate system. "
            'Give an EPSG code such as "EPSG:4269", a PROJ string or WKT.'
        )


class FrameSource(Source):
    """A layer that another reader has loaded whole."""

    def __init__(
        self, path: Path, layer: Layer, key: str, rows: pd.DataFrame, geometry: Objects, crs: Any
    ) -> None:
        super().__init__(path, layer, key, list(rows.columns), crs)
        self._whole = Batch(self, rows, geometry)
        if layer.where:
            self._whole = self._whole[select_rows(rows, layer.where, f"{path}: {key} where")]

    def batches(self, columns: Sequence[str], extent: Bounds | None = None) -> Iterator[Batch]:
        rows, geometry = self._whole.rows[list(columns)], self._whole.geometry
        for start in range(0, len(rows), BATCH_ROWS):
            yield Batch(self, rows.iloc[start : start + BATCH_ROWS], geometry[start : start + BATCH_ROWS])

    def ids_within(self, extent: Bounds) -> Ints:
        return self._whole.rows.index.to_numpy()[
            shapely.STRtree(self._whole.geometry).query(shapely.box(*extent))
        ]


class GdalSource(Source):
    def __init__(self, path: Path, layer: Layer, key: str, journal: Journal) -> None:
        self.path, self.key, self._journal = path, key, journal
        _check_whole(path)
        with self._gdal():
            self._address = _address(path, layer, key)
            self._name = self._layer_name(layer)
            info = pyogrio.read_info(self._address, layer=self._name)
        super().__init__(path, layer, key, info["fields"].tolist(), info["crs"])
        self.bounds = info["total_bounds"]
        # A shapefile counts the records marked as deleted, and its size has been checked.
        self._features = 0 if path.suffix.lower() == ".shp" else info["features"]
        if info["driver"] == "GeoJSON" and path.suffix.lower() != ".zip" and not self.find("geometry"):
            _warn_of_skipped(path, info["features"], journal)

    def batches(self, columns: Sequence[str], extent: Bounds | None = None) -> Iterator[Batch]:
        if self.path.suffix.lower() == ".zip":
            check_contents(self.path)
        where, count = self.layer.where, 0
        # Some drivers take a column that was not asked for as empty when they filter.
        tested = [field for field in self.fields if field.lower() in (where or "").lower()]
        options = {"columns": list({*columns, *tested}), "where": where, "bbox": extent, "layer": self._name}
        with self._gdal():
            stream = pyogrio.open_arrow(
                self._address, batch_size=BATCH_ROWS, use_pyarrow=True, return_fids=True, **options
            )
            meta, reader = stream.__enter__()
        try:
            while True:
                with self._gdal():
                    records = next(reader, None)
                    if records is None:
                        break
                    count += len(records)
                    rows = records.select(list(dict.fromkeys(columns))).to_pandas()
                rows.index = pd.Index(records.column(0).to_numpy())
                geometry = records.column(meta["geometry_name"] or "wkb_geometry")
                yield Batch(self, rows, getattr(geometry, "storage", geometry))
        finally:
            stream.__exit__(None, None, None)
        if count < self._features and not where and not extent:
            raise InputError(
                f"{self.path}: only {count:,} of its {self._features:,} features could be read. "
                "Download or copy it again."
            )

    def ids_within(self, extent: Bounds) -> Ints:
        with self._gdal():
            return pyogrio.read_bounds(self._address, layer=self._name, bbox=extent)[0]

    def _layer_name(self, layer: Layer) -> str:
        names = [name for name, kind in pyogrio.list_layers(self._address) if kind]
        chosen = [name for name in names if layer.layer is None or name.lower() == layer.layer.lower()]
        if len(chosen) == 1:
            return chosen[0]
        if not names:
            raise InputError(f"{self.path}: holds no geometry. Point {self.key} path at a map layer.")
        lacks = f"has no layer '{layer.layer}'" if layer.layer else "has several layers"
        raise InputError(f"{self.path}: {lacks}. Set {self.key} layer to one of: {some(names, 15)}.")

    @contextmanager
    def _gdal(self) -> Iterator[None]:
        """Turn GDAL's errors and warnings into ours."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                yield
            except _GDAL_ERRORS as error:
                where = getattr(self, "layer", None) and self.layer.where
                if where and re.search("SQL|no such|syntax|filter", str(error)):
                    raise _bad_where(f"{self.path}: {self.key} where", where, self.fields) from error
                raise InputError(
                    f"{self.path}: cannot be read as a map layer ({str(error).split(';')[0]}). Check that it is "
                    "a whole shapefile, GeoPackage, GeoJSON, file geodatabase, or a zip of one."
                ) from error
        for warning in caught:
            if issubclass(warning.category, RuntimeWarning):
                self._journal.note(f"{self.path.name}: {warning.message}")


def select_rows(table: pd.DataFrame, where: str, key: str) -> Bools:
    """Which rows of a table in memory pass an OGR SQL test. ``key`` names the setting, for messages."""
    spelled = {str(c).lower(): c for c in table.columns if str(c).lower() in where.lower()}
    spelled.pop("geometry", None)
    tested = (
        pd.DataFrame(table[list(spelled.values())]).reset_index(drop=True).assign(__row=range(len(table)))
    )
    memory = BytesIO()
    pyogrio.write_dataframe(tested, memory, layer="rows", driver="GPKG", use_arrow=True, FID="__id")
    try:
        with warnings.catch_warnings(action="ignore"):
            rows = pyogrio.read_dataframe(memory.getvalue(), where=where, columns=["__row"])["__row"]
    except _GDAL_ERRORS as error:
        raise _bad_where(key, where, [str(c) for c in table.columns if c != "geometry"]) from error
    keep = np.zeros(len(table), dtype=bool)
    keep[rows.to_numpy(dtype=np.int64)] = True
    return keep


def _bad_where(key: str, where: str, fields: Sequence[str]) -> InputError:
    return InputError(
        f'{key} = "{where}" is not a test that OGR SQL can run. Put text in single quotes, '
        f"and use these columns: {some(fields, 25)}."
    )


def _address(path: Path, layer: Layer, key: str) -> str:
    """The path, or for a zip the data set inside it, which may be in a folder."""
    if path.suffix.lower() != ".zip":
        # pyogrio would take these signs for parts of a URI, but passes GDAL's own prefixes through.
        return f"/vsisubfile/0,{path}" if set("!;?") & set(str(path)) else str(path)
    with open_zip(path) as archive:
        names = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
    pattern = re.compile(r".*?\.(gdb(?=/)|shp$|gpkg$|geojson$|fgb$)", re.IGNORECASE)
    inside = sorted({match[0] for name in names if (match := pattern.match(name))})
    if len(inside) > 1:
        inside = [name for name in inside if Path(name).stem.lower() == (layer.layer or "").lower()] or inside
    if len(inside) != 1:
        choice = (
            f"Set {key} layer to one of: {some(Path(name).stem for name in inside)}" if inside else "Unzip it"
        )
        raise InputError(f"{path}: holds {len(inside)} map layers that can be read in place. {choice}.")
    return f"/vsizip/{{{path.as_posix()}}}/{inside[0]}"


def _warn_of_skipped(path: Path, features: int, journal: Journal) -> None:
    """GDAL passes over a GeoJSON feature whose "type" is misspelt or missing, and says nothing."""
    with path.open("rb") as stream, mmap(stream.fileno(), 0, access=ACCESS_READ) as text:
        listed = len(re.findall(rb'"geometry"\s*:', text))
    if listed > features >= 0:
        journal.warn(
            f"{path.name}: lists {listed:,} geometries, but only {features:,} are features, and the rest were "
            'left out. Give each "type": "Feature", spelt exactly so.'
        )


def _check_whole(path: Path) -> None:
    """GDAL reads a shapefile that is cut short as one with fewer or empty features."""
    if path.suffix.lower() != ".shp":
        return
    for part in parts_of(path):
        with part.open("rb") as stream:
            head = stream.read(32).ljust(32, b"\xff")
        if part.suffix.lower() == ".dbf":
            rows, header_bytes, row_bytes = struct.unpack("<IHH", head[4:12])
            stated = header_bytes + rows * row_bytes
        else:
            stated = 2 * struct.unpack(">I", head[24:28])[0] if part.suffix.lower() in (".shp", ".shx") else 0
        if part.stat().st_size < stated:
            raise InputError(
                f"{part}: is cut short, at {part.stat().st_size:,} of {stated:,} bytes. Download or copy it again."
            )
