"""The files of a config's layer, opened by format."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from pipeline.config.base import Layer
from pipeline.errors import InputError, Problems
from pipeline.files.paths import expand
from pipeline.journal import Journal
from pipeline.layers.gdal import GdalSource
from pipeline.layers.sources import FrameSource, Source
from pipeline.layers.tiger import is_tiger, read_tiger

if TYPE_CHECKING:
    import geopandas as gpd

_TABLES = {".csv", ".tsv", ".txt", ".xls", ".xlsx"}
_X = ("LONGITUDE", "LON", "LONG", "LNG", "INTPTLON", "INTPTLON20", "INTPTLON10", "X")
_Y = ("LATITUDE", "LAT", "INTPTLAT", "INTPTLAT20", "INTPTLAT10", "Y")


def open_layer(layer: Layer, key: str, journal: Journal) -> list[Source]:
    """Every file of the layer, in order. ``key`` names the config table, such as "[roads]"."""
    sources, problems = [], Problems()
    for path in expand(layer.path, f"{key} path"):
        with problems.gather():
            sources.append(_open(path, layer, key, journal))
            journal.used(path)
    problems.raise_any()
    return sources


def read_layer(layer: Layer, key: str, journal: Journal) -> gpd.GeoDataFrame:
    """A whole layer in two dimensions, in its first file's CRS."""
    import geopandas as gpd

    sources, frames = open_layer(layer, key, journal), []
    for source in sources:
        batches = list(source.batches(source.fields))
        if batches:
            rows = pd.concat([batch.rows for batch in batches])
            geometry = shapely.force_2d(np.concatenate([batch.geometries() for batch in batches]))
            frame = gpd.GeoDataFrame(rows, geometry=geometry, crs=source.crs.to_2d())
            frames.append(frame.to_crs(sources[0].crs.to_2d()))
    if not frames:
        raise no_features(sources)
    return pd.concat(frames, ignore_index=True)


def no_features(sources: Sequence[Source]) -> InputError:
    first = sources[0]
    if first.layer.where:
        return InputError(
            f'{file_names(sources)}: {first.key} where = "{first.layer.where}" leaves no feature. Check its values.'
        )
    return InputError(f"{file_names(sources)}: holds no feature. Point {first.key} path at another file.")


def file_names(sources: Sequence[Source]) -> str:
    """The files, for a message."""
    return f"{sources[0].path}" + (f" (and {len(sources) - 1:,} more files)" if sources[1:] else "")


def _open(path: Path, layer: Layer, key: str, journal: Journal) -> Source:
    suffix = path.suffix.lower()
    if is_tiger(path):
        frame = read_tiger(path, journal)
    elif suffix in (".parquet", ".geoparquet"):
        frame = _read_parquet(path)
    elif suffix in _TABLES:
        return _open_points(path, layer, key, journal)
    else:
        return GdalSource(path, layer, key, journal)
    rows = pd.DataFrame(frame.drop(columns=frame.geometry.name)).reset_index(drop=True)
    return FrameSource(path, layer, key, rows, frame.geometry.to_numpy(), frame.crs)


def _read_parquet(path: Path) -> gpd.GeoDataFrame:
    import geopandas as gpd

    try:
        return gpd.read_parquet(path)
    except (ValueError, OSError, pa.ArrowException) as error:
        reason = str(error).splitlines()[0]
        raise InputError(f"{path}: cannot be read as GeoParquet ({reason}). Save it again.") from error


def _open_points(path: Path, layer: Layer, key: str, journal: Journal) -> Source:
    from pipeline.layers.point_table import PointTable

    x, y = getattr(layer, "x", None), getattr(layer, "y", None)
    return PointTable(path, layer, key, journal, [x] if x else _X, [y] if y else _Y)
