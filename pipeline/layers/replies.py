"""What a JSON layer says of itself that GDAL passes over: lost features, and ArcGIS's pages and errors."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from pipeline.diagnostics.layers import arcgis_pages_joined, arcgis_pages_missing, arcgis_pages_overlap
from pipeline.errors import InputError
from pipeline.files.archive import open_zip
from pipeline.files.text import read_bytes
from pipeline.journal import Journal
from pipeline.layers.datasets import Dataset, is_json

_SMALL_BYTES = 100_000
_GEOMETRY = rb'"geometry"\s*:'


class Reply(NamedTuple):
    path: Path
    has_more: bool = False  # the server stopped at its limit of features
    geometries: int = 0
    ids: frozenset[bytes] = frozenset()  # the server's own numbers for its features


def is_empty_reply(path: Path) -> bool:
    """Whether this is a page past the last feature, which names no columns. A server's error is refused."""
    if not is_json(path):
        return False
    text = read_bytes(path, _SMALL_BYTES)
    if error := re.match(rb'\s*\{\s*"error"\s*:.*?"message"\s*:\s*"(.*?)"', text, re.DOTALL):
        raise InputError(
            f"{path}: is a server's error message ({error[1].decode(errors='replace')}), not a map layer. "
            "Correct the query, and download it again."
        )
    return (
        len(text) < _SMALL_BYTES
        and not re.search(_GEOMETRY, text)
        and bool(re.search(rb'"features"\s*:\s*\[\s*]', text))
    )


def read_reply(path: Path, dataset: Dataset) -> Reply:
    if isinstance(dataset.address, bytes):
        text = dataset.address
    elif path.suffix.lower() == ".zip":
        with open_zip(path) as archive:
            text = archive.read(
                next(name for name in archive.namelist() if name.replace("\\", "/") == dataset.name)
            )
    else:
        text = read_bytes(path)
    if re.search(rb'"curve(Paths|Rings)"\s*:\s*\[', text):  # GDAL would give them no geometry
        raise InputError(
            f"{path}: has Esri JSON's true curves, which cannot be read. Download it again with "
            "returnTrueCurves=false, or export it as a geodatabase or GeoJSON."
        )
    ids = frozenset(re.findall(rb'"(?:OBJECTID|objectid|ObjectId|FID)"\s*:\s*(\d+)', text))
    has_more = bool(re.search(rb'"exceededTransferLimit"\s*:\s*true', text))
    return Reply(path, has_more, len(re.findall(_GEOMETRY, text)), ids)


def check_pages(replies: Sequence[Reply], key: str, journal: Journal) -> None:
    """A full set of pages has the mark on all but the last, as they are listed or as they are numbered."""
    marked = [reply for reply in replies if reply.has_more]
    if not marked:
        return
    ids = [reply.ids for reply in replies]
    repeats = sum(map(len, ids)) - len(frozenset().union(*ids))
    if repeats and len(replies) - len(marked) <= 1:  # with more last pages, these are several layers' sets
        journal.report(arcgis_pages_overlap(key, repeats))
    numbered = max(replies, key=lambda reply: re.sub(r"\d+", lambda n: n[0].zfill(20), str(reply.path)))
    if replies[-1].has_more and numbered.has_more:
        features = sum(reply.geometries for reply in replies)
        journal.report(arcgis_pages_missing(key, numbered.path.name, features))
    else:
        journal.report(arcgis_pages_joined(key, [reply.path.name for reply in replies]))
