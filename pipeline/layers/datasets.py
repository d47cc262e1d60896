"""What a path holds for GDAL, zipped or not, and which of its layers is meant."""

import re
from collections.abc import Collection
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import pyogrio

from pipeline.config.base import Layer
from pipeline.errors import InputError, some
from pipeline.files.archive import can_unpack, open_zip
from pipeline.files.checksums import parts_of
from pipeline.files.ogr import address, check_size
from pipeline.files.text import read_bytes, read_text, starts_as_utf8

# The shape that a config table takes, where it takes only one.
SHAPE_WANTED = {
    "[roads]": "Line",
    "[links]": "Line",
    "[counts]": "Line",
    "[counties]": "Polygon",
    "[urban]": "Polygon",
}
_AEQUILIBRAE = "project_database.sqlite"
# The layer of roads, by the name of the file.
_NETWORKS = {rf"{_AEQUILIBRAE}$": "links", r"\.(pbf|osm)(\.gz)?$": "lines"}
# In a zip, the second kind counts only where there is none of the first: such a file may be mere metadata.
_ZIPPED = (r"gdb(?=/)|(shp|gpkg|geojson|fgb)$", r"(sqlite|json|geojsonl|pbf|osm|tab|mif|kml|gml)$")


class Dataset(NamedTuple):
    address: str | bytes  # for GDAL: a path, or the content
    name: str  # the path, or the one within the zip
    layer: str = ""
    shape: str = ""


def choose_layer(path: Path, layer: Layer, key: str) -> tuple[Dataset, bool]:
    """The layer that the config names, or else the only one that can be meant; and whether there are others."""
    files = _in_zip(path) if path.suffix.lower() == ".zip" else [_on_disk(path)]
    named = [file for file in files if layer.layer and _fold(layer.layer) in _titles(file)]
    found = [
        file._replace(layer=name, shape=shape)
        for file in named or files
        for name, shape in pyogrio.list_layers(file.address)
        if shape
    ]
    if not found:
        raise InputError(f"{path}: holds no geometry. Point {key} path at a map layer.")
    if layer.layer:
        chosen = [one for one in found if _fold(one.layer) == _fold(layer.layer)]
        if named and not chosen:  # the setting names a file in the zip, and not a layer
            chosen = found
    else:
        chosen = _suitable(found, SHAPE_WANTED.get(key, "")) or found
    if len(chosen) == 1:
        return chosen[0], len(found) > 1
    names = [one.layer for one in found]
    if len(set(names)) < len(names):
        names = [one.name for one in found]
    lacks = "has several layers" if chosen else f"has no layer '{layer.layer}'"
    raise InputError(f"{path}: {lacks}. Set {key} layer to one of: {some(names, 15)}.")


def _suitable(layers: list[Dataset], wanted: str) -> list[Dataset]:
    """The layers that may hold the shape that is wanted. Among lines, a network file's own roads come first."""
    suitable = [
        one for one in layers if wanted in one.shape or not re.search("Point|Line|Polygon", one.shape)
    ]
    if wanted != "Line":
        return suitable
    return [one for one in suitable if _is_networks_roads(one)] or suitable


def _is_networks_roads(dataset: Dataset) -> bool:
    name = dataset.name.lower()
    return any(re.search(pattern, name) and dataset.layer == roads for pattern, roads in _NETWORKS.items())


def has_shape_index(path: Path, dataset: Dataset) -> bool:
    """Whether a shapefile has a spatial index. Nothing shows if it was made before the last edit."""
    if path.suffix.lower() == ".zip":
        with open_zip(path) as archive:
            names = archive.namelist()
    else:
        names = [part.name for part in parts_of(path)]
    return any(
        name.lower().endswith((f"{dataset.layer.lower()}.qix", f"{dataset.layer.lower()}.sbn"))
        for name in names
    )


def is_json(path: Path) -> bool:
    return path.name.lower().removesuffix(".gz").endswith("json") and not path.is_dir()


def _fold(name: str) -> str:
    return name.replace("\\", "/").casefold()


def _titles(file: Dataset) -> tuple[str, ...]:
    name = PurePosixPath(_fold(file.name))
    return str(name), str(name.with_suffix("")), name.stem


def _on_disk(path: Path) -> Dataset:
    if path.is_dir():
        path = path / _AEQUILIBRAE if (path / _AEQUILIBRAE).is_file() else path
    elif not (head := read_bytes(path, 400)):
        raise InputError(f"{path}: is empty. Download or copy it again.")
    elif path.suffix.lower() == ".shp":
        parts = parts_of(path)
        _check_parts(str(path), [str(part) for part in parts])
        for part in parts:
            check_size(str(part), read_bytes(part, 32), part.stat().st_size)
    elif is_json(path) and not starts_as_utf8(head):  # Windows PowerShell saves a download as UTF-16
        return Dataset(read_text(path).encode(), path.name)
    elif path.suffix.lower() == ".gz":
        return Dataset(read_bytes(path), path.name)
    return Dataset(address(path), path.name)


def _in_zip(path: Path) -> list[Dataset]:
    with open_zip(path) as archive:
        members = {
            member.filename.replace("\\", "/"): member
            for member in archive.infolist()
            if not re.search(r"(^|/)(__MACOSX|\._)", member.filename)
        }
        inside = _map_files(members)
        if not inside:
            raise InputError(f"{path}: holds 0 map layers that can be read in place. Unzip it.")
        for name, member in members.items():
            if name.lower().endswith((".shp", ".shx", ".dbf")) and can_unpack(member):
                with archive.open(member) as stream:
                    check_size(f"{path}: {name}", stream.read(32), member.file_size)
    if len(inside) == 1 and inside[0].lower().endswith(".shp"):
        _check_parts(f"{path}: {inside[0]}", list(members))
    return [Dataset(f"/vsizip/{{{path.as_posix()}}}/{name}", name) for name in inside]


def _map_files(names: Collection[str]) -> list[str]:
    """The map files among a zip's members. A geodatabase's many members give its folder once."""
    for kind in _ZIPPED:
        matches = (re.match(rf"(?i).*?\.({kind})", name) for name in names)
        if files := {match[0] for match in matches if match}:
            return sorted(files)
    return []


def _check_parts(name: str, beside: list[str]) -> None:
    if not any(other.lower().endswith(".shx") for other in beside):
        raise InputError(f"{name}: has no .shx file beside it. Copy all of the shapefile's files together.")
