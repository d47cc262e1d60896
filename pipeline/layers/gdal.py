"""Shapefiles, GeoPackages and the other formats that GDAL reads."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyogrio

from pipeline.arrays import Ints
from pipeline.config.base import Layer
from pipeline.diagnostics.layers import gdal_message, geojson_entries_not_features
from pipeline.errors import InputError
from pipeline.files.archive import check_contents
from pipeline.files.ogr import as_stored, describe, gdal_errors
from pipeline.geometry.grid import Bounds
from pipeline.geometry.region import touching
from pipeline.journal import Journal
from pipeline.layers.curves import straightened
from pipeline.layers.datasets import choose_layer, has_shape_index
from pipeline.layers.replies import read_reply
from pipeline.layers.sources import Batch, Source

# OpenStreetMap's tags for roads, which GDAL packs with all others into one column.
_OSM_TAGS = ("oneway", "lanes", "lanes:forward", "lanes:backward", "maxspeed", "junction", "ref", "access")
_PACKED = "other_tags"


class GdalSource(Source):
    """Columns are taken by position, since a name may be repeated, or be the one that GDAL gives its own."""

    def __init__(self, path: Path, layer: Layer, key: str, journal: Journal) -> None:
        self.path, self.journal = path, journal
        with self._gdal():
            self._dataset, has_others = choose_layer(path, layer, key)
            # pyogrio gives content a new name each time, which a layer with none of its own takes.
            name = None if self._dataset.layer.startswith("pyogrio_") else self._dataset.layer
            info, self._options = describe(self._dataset.address, layer=name)
            if info["driver"] == "SQLite":
                self._options |= self._text_overrides(info)
                info["dtypes"] = pyogrio.read_info(self._dataset.address, **self._options)["dtypes"]
        self._stored: list[str] = info["fields"]
        self._driver, self._features = info["driver"], info["features"]
        # A GeoPackage's fid or a geodatabase's OBJECTID is a column to its user, though not to GDAL.
        added = [info["fid_column"], *(_OSM_TAGS if _PACKED in self._stored else ())]
        taken = {"", *map(str.casefold, self._stored)}
        fields = [*self._stored, *(name for name in added if name.casefold() not in taken)]
        super().__init__(path, layer, key, journal, fields, info["crs"])
        self._id_column, self.shape_name = info["fid_column"], info["geometry_name"]
        self.bounds = info["total_bounds"]
        self.integers = {
            name for name, kind in zip(self.fields, info["dtypes"], strict=False) if kind.startswith("int")
        }
        self._distrusts_index = self._driver == "ESRI Shapefile" and has_shape_index(path, self._dataset)
        if has_others:
            how = "as set" if layer.layer else f"assumed: the only one that suits {key}"
            self.read_as("layer", how, [self._dataset.layer])
        if self._driver in ("GeoJSON", "ESRIJSON"):
            self.reply = read_reply(path, self._dataset)
            if self.reply.geometries > self._features >= 0 and "geometry" not in taken:
                journal.report(geojson_entries_not_features(path.name, self.reply.geometries, self._features))

    def ids_within(self, extent: Bounds) -> Ints:
        with self._gdal():
            bbox = None if self._distrusts_index else extent
            ids, bounds = pyogrio.read_bounds(self._dataset.address, layer=self._options["layer"], bbox=bbox)
        return ids[touching(tuple(bounds), extent)] if self._distrusts_index else ids

    def _read(self, columns: Sequence[str], extent: Bounds | None) -> Iterator[Batch]:
        if self.path.suffix.lower() == ".zip":
            check_contents(self.path)
        near = self.ids_within(extent) if extent and self._distrusts_index else None
        count = 0
        for stored, ids, geometry in self._records(columns, extent if near is None else None):
            count += len(ids)
            with self._gdal():
                cells = {name: self._column(name, stored, ids).to_pandas().array for name in columns}
                rows = pd.DataFrame(cells, index=ids.to_numpy())
                batch = Batch(self, rows, straightened(geometry))
            yield batch if near is None else batch[np.isin(rows.index, near)]
        if not extent and count < self._features and count < self._true_count():
            raise InputError(
                f"{self.path}: only {count:,} of its {self._features:,} features could be read. "
                "Download or copy it again."
            )

    def _records(
        self, columns: Sequence[str], extent: Bounds | None
    ) -> Iterator[tuple[dict[str, pa.Array], pa.Array, pa.Array]]:
        """Each batch's stored columns, ids and WKB."""
        names = self.fields[: len(self._stored)]
        # GDAL leaves columns out by name, in any letter case.
        by_name = len(set(map(str.casefold, self._stored))) == len(names) and "".join(names).isascii()
        if by_name:
            wanted = set(columns)
            if wanted - {*names, self._id_column}:  # the others are OpenStreetMap tags
                wanted.add(_PACKED)
            names = [name for name in names if name in wanted]
        options = self._options | {"columns": names if by_name else None, "bbox": extent}
        with self._gdal():
            stream = pyogrio.open_arrow(
                self._dataset.address,
                batch_size=self.batch_rows,
                use_pyarrow=True,
                return_fids=True,
                **options,
            )
            _, reader = stream.__enter__()
        try:
            while True:
                with self._gdal():
                    if (records := next(reader, None)) is None:
                        return
                    ids, *cells = records.rename_columns([""] * records.num_columns).columns
                yield dict(zip(names, cells, strict=False)), ids, as_stored(cells[len(names)])
        finally:
            stream.__exit__(None, None, None)

    def _column(self, name: str, stored: dict[str, pa.Array], ids: pa.Array) -> pa.Array:
        if name in stored:
            if pa.types.is_dictionary(stored[name].type) and name not in self.domains:
                self.domains[name] = tuple(as_stored(stored[name].dictionary).to_pylist())
            return as_stored(stored[name])
        if name == self._id_column:
            return ids
        return pc.struct_field(
            pc.extract_regex(as_stored(stored[_PACKED]), f'(?:^|,)"{name}"=>"(?P<v>[^"]*)"'), "v"
        )

    def _true_count(self) -> int:
        """The features that there should be, where the number that the file states may be out of date."""
        if self._driver == "ESRI Shapefile":  # it counts deleted records, and its size has been checked
            return 0
        if self._driver not in ("GPKG", "SQLite"):
            return self._features
        with self._gdal():
            return int(self._totals("COUNT(*)")[0])

    def _text_overrides(self, info: dict[str, Any]) -> dict[str, str]:
        """SQLite lets a column of numbers hold text, as AequilibraE's `name` does. GDAL would make it 0."""
        names = [name for name, kind in zip(info["fields"], info["dtypes"], strict=True) if kind != "object"]
        found = self._totals("0", *(f"TOTAL(typeof({_quoted(name)}) = 'text')" for name in names))[1:]
        fields = [{"name": name, "type": "String"} for name, texts in zip(names, found, strict=True) if texts]
        schema = {"layers": [{"name": self._dataset.layer, "fields": fields}]}
        return {"OGR_SCHEMA": json.dumps(schema)} if fields else {}

    def _totals(self, *terms: str) -> list[float]:
        listed = ", ".join(f"{term} AS t{n}" for n, term in enumerate(terms))
        sql = f"SELECT {listed} FROM {_quoted(self._dataset.layer)}"
        return [column.sum() for column in pyogrio.raw.read(self._dataset.address, sql=sql)[3]]

    @contextmanager
    def _gdal(self) -> Iterator[None]:
        remedy = "Check that it is a whole shapefile, GeoPackage, GeoJSON, file geodatabase, or a zip of one"
        with gdal_errors(self.path, "a map layer", remedy) as caught:
            yield
        for warning in caught:
            if issubclass(warning.category, RuntimeWarning) and "/vsimem/" not in str(warning.message):
                self.journal.report(gdal_message(self.path.name, str(warning.message)))


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
