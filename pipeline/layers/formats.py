"""The files of a config's layer, opened by format."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from pipeline.config.base import Layer
from pipeline.diagnostics.layers import columns_in_some_files_only
from pipeline.errors import InputError, Problems, some
from pipeline.files.frames import folded
from pipeline.files.ogr import gdal_errors
from pipeline.files.paths import expand
from pipeline.journal import Journal
from pipeline.layers.gdal import GdalSource
from pipeline.layers.replies import Reply, check_pages, is_empty_reply
from pipeline.layers.sources import FrameSource, Source
from pipeline.layers.tiger import is_tiger, read_tiger

if TYPE_CHECKING:
    import geopandas as gpd

_TABLES = {".csv", ".tsv", ".txt", ".xls", ".xlsx", ".dbf"}


def open_layer(layer: Layer, key: str, journal: Journal) -> list[Source]:
    """Every file of the layer, in order. ``key`` names the config table, such as "[roads]"."""
    sources, replies, problems = [], [], Problems()
    paths = expand(layer.path, f"{key} path")
    for path in paths:
        with problems.gather():
            if is_empty_reply(path):
                replies.append(Reply(path))
            else:
                source = _open(path, layer, key, journal)
                sources.append(source)
                if source.reply:
                    replies.append(source.reply)
            journal.used(path)
    problems.raise_any()
    if not sources:
        raise InputError(f"{some(paths, 2)}: holds no feature. Point {key} path at another file.")
    check_pages(replies, key, journal)
    return sources


def read_layer(layer: Layer, key: str, journal: Journal) -> gpd.GeoDataFrame:
    """A whole layer in two dimensions, with its first file's CRS and spelling of each column."""
    import geopandas as gpd

    sources, frames = open_layer(layer, key, journal), []
    spelt: dict[str, str] = {}
    for source in sources:
        batches = list(source.batches(source.fields))
        if batches:
            rows = pd.concat([batch.rows for batch in batches])
            alike = Counter(map(folded, source.fields))
            names = [
                spelt.setdefault(folded(name), name) if alike[folded(name)] == 1 else name for name in rows
            ]
            rows.columns = pd.Index(["geometry (column)" if name == "geometry" else name for name in names])
            geometry = shapely.force_2d(np.concatenate([batch.geometries() for batch in batches]))
            frame = gpd.GeoDataFrame(rows, geometry=geometry, crs=source.crs.to_2d())
            frames.append(frame.to_crs(sources[0].crs.to_2d()))
    if not frames:
        raise no_features(sources)
    counts = Counter(name for frame in frames for name in frame.columns)
    if partial := [name for name, count in counts.items() if count < len(frames)]:
        journal.report(columns_in_some_files_only(key, partial))
    # A file cannot tell the type of a column that is blank throughout, and must not decide it for the rest.
    blank = [frame.columns[frame.isna().all()].drop("geometry", errors="ignore") for frame in frames]
    whole = pd.concat(
        [f.drop(columns=names) for f, names in zip(frames, blank, strict=True)], ignore_index=True
    )
    whole = whole.reindex(columns=list(counts))
    whole.attrs["domains"] = _agreed_domains(sources, spelt)  # for `select_rows`
    return whole


def _agreed_domains(sources: Sequence[Source], spelt: dict[str, str]) -> dict[str, tuple[str | None, ...]]:
    """The descriptions of each coded column, unless the files describe its codes differently."""
    described = {(spelt.get(folded(name), name), words) for s in sources for name, words in s.domains.items()}
    versions = Counter(name for name, _ in described)
    return {name: words for name, words in described if versions[name] == 1}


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
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix == ".dbf":  # a shapefile's table stands for the shapefile
        shapefiles = (path.with_suffix(end) for end in (".shp", ".SHP"))
        path = next(filter(Path.is_file, shapefiles), path)
        suffix = path.suffix.lower()
    if is_tiger(path):
        frame, integers = read_tiger(path, journal), set[str]()
    elif suffix in (".parquet", ".geoparquet"):
        frame, integers = _read_parquet(path)
    elif suffix in _TABLES:
        from pipeline.layers.table_source import TableSource

        return TableSource(path, layer, key, journal)
    else:
        return GdalSource(path, layer, key, journal)
    rows = pd.DataFrame(frame.drop(columns=frame.geometry.name)).reset_index(drop=True)
    source = FrameSource(path, layer, key, journal, rows, frame.geometry.to_numpy(), frame.crs)
    source.integers = integers
    return source


def _read_parquet(path: Path) -> tuple[gpd.GeoDataFrame, set[str]]:
    """The columns as other formats give them: none is an index or a category. Then those of integers."""
    import geopandas as gpd
    import pyarrow.parquet as pq

    with gdal_errors(path, "GeoParquet", "Save it again"):
        frame = gpd.read_parquet(path, to_pandas_kwargs={"ignore_metadata": True})
        integers = {field.name for field in pq.ParquetDataset(path).schema if pa.types.is_integer(field.type)}
    coded = {name: frame[name].to_numpy() for name in frame.select_dtypes("category")}
    return frame.assign(**coded).drop(columns="__index_level_0__", errors="ignore"), integers
