"""The fixed-width TIGER/Line files of 1990-2006: chains (record type 1) and their shape points (type 2)."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from pipeline.arrays import Ints, Objects, run_heads
from pipeline.diagnostics.layers import (
    tiger_coordinate_jump,
    tiger_local_datum,
    tiger_nad27,
    tiger_no_shape_points,
)
from pipeline.errors import InputError
from pipeline.files.archive import open_zip
from pipeline.files.text import read_bytes
from pipeline.journal import Journal

if TYPE_CHECKING:
    import geopandas as gpd

_NAME = re.compile(r"(?i).*\.(?:rt|bw|f\d)([12])")  # .RT1; .BW1 in 1995; .F41 and the like before
_WIDTHS = {1: 228, 2: 208}
_FIRST_NAD83_VERSION = 24  # the 1995 files; later versions are a month and a year
_ISLANDS = {"15", "60", "64", "66", "68", "69", "70"}  # Hawaii and the Pacific
_LONGEST_STEP_DEGREES = 0.5
_BLANK, _ZERO, _PLUS, _MINUS = b" 0+-"


@dataclass(frozen=True)
class Records:
    """A file as a matrix of characters. Columns count from 1 and include the last, as the Census's do."""

    name: str
    characters: NDArray[np.uint8]

    def text(self, first: int, last: int) -> pd.Series:
        wide = self.characters[:, first - 1 : last].astype(np.uint32)  # Latin-1 codes are Unicode's
        return pd.Series(wide.view(f"U{last - first + 1}")[:, 0], dtype=str)

    def integers(self, first: int, last: int, what: str, *, blank: bool = False) -> Ints:
        """Blanks, then perhaps a sign, then digits. With ``blank``, a blank field is 0."""
        field = self.characters[:, first - 1 : last]
        digit, sign = (field - _ZERO) < 10, (field == _PLUS) | (field == _MINUS)
        begun = np.logical_or.accumulate(field != _BLANK, axis=1)
        sign[:, 1:] &= ~begun[:, :-1]
        good = (digit | sign | ~begun).all(axis=1) & (digit[:, -1] | (blank & ~begun[:, -1]))
        self.refuse(~good, first, last, f"is not a number, as the {what} must be")
        size = np.where(digit, field - _ZERO, 0) @ 10 ** np.arange(last - first, -1, -1, dtype=np.int64)
        return np.where((field == _MINUS).any(axis=1), -size, size)

    def points(self, first: int, *, blank: bool = False) -> Ints:
        """Longitude and latitude, in millionths of a degree."""
        lon = self.integers(first, first + 9, "longitude", blank=blank)
        lat = self.integers(first + 10, first + 18, "latitude", blank=blank)
        missing = (lon == 0) != (lat == 0) if blank else (lon == 0) | (lat == 0)
        self.refuse(
            missing | (abs(lon) > 180e6) | (abs(lat) > 90e6), first, first + 18, "is no place in the US"
        )
        return np.column_stack([lon, lat])

    def refuse(self, bad: Any, first: int, last: int, why: str) -> None:
        if np.any(bad):
            row = int(np.argmax(bad))
            value = self.characters[row, first - 1 : last].tobytes().decode("latin-1")
            raise InputError(
                f"{self.name}, record {row + 1}, columns {first}-{last}: {value!r} {why}. The county's files "
                "are damaged, cut short or of different versions: copy them again."
            )


def is_tiger(path: Path) -> bool:
    """Whether this is a fixed-width TIGER/Line file, or a zip of them."""
    if path.suffix.lower() == ".zip" and path.is_file():
        with open_zip(path) as archive:
            return any(map(_record_type, archive.namelist()))
    return bool(_record_type(path.name))


def read_tiger(path: Path, journal: Journal) -> gpd.GeoDataFrame:
    """Every chain, roads or not: TLID, FULLNAME, CFCC, and the counties on either side, FIPSL and FIPSR."""
    if path.suffix.lower() == ".zip":
        journal.used(path)
        with open_zip(path) as archive:
            members = archive.namelist()
            files = {name: archive.read(name) for name in members if _record_type(name)}
        chains = sorted(name for name in files if _record_type(name) == 1)
        frames = [_read_pair(name, files, files.__getitem__, f"{path}: ", journal) for name in chains]
    else:

        def read(name: str) -> bytes:
            journal.used(Path(name))
            return read_bytes(Path(name))

        beside = [str(other) for other in path.parent.iterdir()] if path.exists() else []
        frames = [_read_pair(str(path), beside, read, "", journal)] if _record_type(path.name) == 1 else []
    if not frames:
        raise InputError(f"{path}: holds shape points but no chains. Name the type 1 file, such as *.RT1.")
    return pd.concat([frame.to_crs(frames[0].crs) for frame in frames], ignore_index=True)


def _record_type(name: str) -> int:
    found = _NAME.fullmatch(name)
    return int(found[1]) if found and not Path(name).name.startswith("._") else 0  # macOS adds ._ files


def _read_pair(
    name: str, beside: Iterable[str], read: Callable[[str], bytes], within: str, journal: Journal
) -> gpd.GeoDataFrame:
    import geopandas as gpd

    chains = _records(read(name), 1, within + name)
    other = next((other for other in sorted(beside) if other.lower() == f"{name[:-1]}2".lower()), None)
    shapes = _records(read(other) if other else b"", 2, within + (other or ""))
    if not len(chains.characters):
        raise InputError(f"{chains.name}: is empty. Copy it again.")
    if not len(shapes.characters):
        journal.report(tiger_no_shape_points(chains.name, f"{Path(name).name[:-1]}2"))
    version = chains.integers(2, 5, "version")[0]
    for records in (chains, shapes):
        records.refuse(records.integers(2, 5, "version") != version, 2, 5, f"is not version {version:04d}")
    table = _attributes(chains)
    lines = _lines(chains, shapes, table, journal)
    return gpd.GeoDataFrame(table, geometry=lines, crs=_datum(version, table, chains.name, journal))


def _records(data: bytes, kind: int, name: str) -> Records:
    width = _WIDTHS[kind]
    with suppress(UnicodeDecodeError):  # an editor saved it as UTF-8, which widens accented names
        data = data if data.isascii() else data.decode("utf-8-sig").encode("latin-1", errors="replace")
    data = data.rstrip(b"\x1a\0")
    rows = data.rstrip(b"\r\n").splitlines()
    if len(rows) == 1:  # the first discs have no line endings
        count = math.ceil(len(rows[0]) / width)
        lengths = np.minimum(width, len(rows[0]) - width * np.arange(count))
        cells = np.frombuffer(rows[0].ljust(count * width), np.uint8)
    else:
        lengths = np.fromiter(map(len, rows), int, len(rows))
        cells = np.array(rows, dtype=f"S{width}").view(np.uint8)
    # Where unused points are blank, an editor may have trimmed them; a cut leaves no line ending.
    trimmed = (kind == 2) & (lengths > 18) & (lengths < width) & (lengths % 19 == 18)
    trimmed[-1:] &= data.endswith((b"\n", b"\r"))
    if (bad := (lengths != width) & ~trimmed).any():
        raise InputError(
            f"{name}, record {bad.argmax() + 1}: has {lengths[bad][0]} characters, not the {width} of a "
            f"TIGER/Line type {kind} record. The file is damaged, cut short or of "
            "another kind: copy it again."
        )
    inside = np.arange(width) < lengths[:, None]
    records = Records(name, np.where(inside, cells.reshape(-1, width), np.uint8(_BLANK)))
    records.refuse(records.characters[:, 0] != _ZERO + kind, 1, 1, f"is not record type {kind}")
    return records


def _attributes(chains: Records) -> pd.DataFrame:
    tlid, cfcc = chains.integers(6, 15, "TLID"), chains.text(56, 58)
    chains.refuse(pd.Index(tlid).duplicated(), 6, 15, "is the TLID of an earlier chain too")
    chains.refuse(~cfcc.str.fullmatch(r"[A-Z]\d\d"), 56, 58, "is not a CFCC, such as A41")
    words = [chains.text(*columns) for columns in ((18, 19), (20, 49), (50, 53), (54, 55))]
    name = words[0] + " " + words[1] + " " + words[2] + " " + words[3]
    return pd.DataFrame(
        {
            "TLID": tlid,
            "FULLNAME": name.str.replace(" +", " ", regex=True).str.strip(),
            "CFCC": cfcc,
            "FIPSL": (chains.text(131, 132) + chains.text(135, 137)).str.strip(),
            "FIPSR": (chains.text(133, 134) + chains.text(138, 140)).str.strip(),
        }
    )


def _shape_points(shapes: Records, tlids: pd.Series) -> tuple[Ints, Ints]:
    """The points between the chains' ends, in order, and the chain of each."""
    chain = pd.Index(tlids).get_indexer(shapes.integers(6, 15, "TLID"))
    shapes.refuse(chain < 0, 6, 15, "is the TLID of no chain in the type 1 file")
    sequence = shapes.integers(16, 18, "sequence")
    points = np.stack([shapes.points(19 + 19 * k, blank=True) for k in range(10)], axis=1)
    used = points[:, :, 0] != 0
    shapes.refuse(~used[:, 0] | (used[:, 1:] > used[:, :-1]).any(axis=1), 19, 208, "lacks a point")

    order = np.lexsort((sequence, chain))
    due = np.where(run_heads(chain[order]), 1, np.roll(sequence[order], 1) + 1)
    shapes.refuse(
        (sequence[order] != due)[np.argsort(order)], 6, 18, "is out of sequence: a record is lost or doubled"
    )
    return points[order][used[order]], np.repeat(chain[order], used[order].sum(axis=1))


def _lines(chains: Records, shapes: Records, table: pd.DataFrame, journal: Journal) -> Objects:
    between, owner = _shape_points(shapes, table["TLID"])
    each = np.arange(len(table))
    owner = np.concatenate([each, owner, each])
    order = np.argsort(owner, kind="stable")
    degrees = np.concatenate([chains.points(191), between, chains.points(210)])[order] / 1e6
    owner = owner[order]

    # A wrong digit is still a digit. Only borders at sea run straight for so long.
    leap = (abs(np.diff(degrees, axis=0)).max(axis=1) > _LONGEST_STEP_DEGREES) & (np.diff(owner) == 0)
    suspects = table.iloc[np.unique(owner[1:][leap])]
    roads = suspects["TLID"][suspects["CFCC"].str.startswith(("A", "P"))]
    if len(roads):
        journal.report(tiger_coordinate_jump(chains.name, roads.tolist(), _LONGEST_STEP_DEGREES))
    return shapely.linestrings(degrees, indices=owner)


def _datum(version: int, table: pd.DataFrame, name: str, journal: Journal) -> str:
    states = {fips[:2] for fips in table["FIPSL"].unique()}
    early = version < _FIRST_NAD83_VERSION
    if states & _ISLANDS or (early and states & {"72", "78"}):
        journal.report(tiger_local_datum(name))
        return "EPSG:4269"
    if early:
        journal.report(tiger_nad27(name, int(version)))
    return "EPSG:4267" if early else "EPSG:4269"
