"""What is in the input files, for run.json and for the keys of the cache."""

import glob
import hashlib
import os
import re
from collections.abc import Iterable
from pathlib import Path

from pipeline.errors import InputError
from pipeline.journal import Journal
from pipeline.parallel import all_cores, map_on_threads

# What may follow a file's stem in the names of its parts.
_PARTS = {
    **dict.fromkeys((".shp", ".dbf"), r"\.(shp|shx|dbf|prj|cpg|qix|sbn)"),
    **dict.fromkeys((".tif", ".tiff"), r"(\.tiff?)?\.(aux\.xml|aux|msk|xml|tfw|tiff?w|wld|tab|prj)"),
}


def parts_of(path: Path) -> list[Path]:
    """Every file whose bytes decide what reading ``path`` gives."""
    if path.is_dir():
        walk = os.walk(path, followlinks=True)  # as Arrow does
        inside = (Path(folder, name) for folder, _, names in walk for name in names)
        return sorted(p for p in inside if p.is_file() and p.suffix != ".lock")
    if ends := _PARTS.get(path.suffix.lower()):
        named = re.compile(re.escape(path.stem) + ends, re.IGNORECASE)
        beside = path.parent.glob(f"{glob.escape(path.stem)}.*")
        return sorted(p for p in beside if p.name == path.name or named.fullmatch(p.name))
    if path.suffix.lower() == ".csv" and path.with_suffix(".prj").is_file():
        return [path, path.with_suffix(".prj")]
    # A GeoPackage open in QGIS keeps its latest edits in a log, beside the target if SQLite follows a link.
    real = path.resolve() if path.is_symlink() else path
    logs = (file.with_name(f"{file.name}-wal") for file in dict.fromkeys([path, real]))
    return [path, *(log for log in logs if log.is_file() and log.stat().st_size)]


def checksums(paths: Iterable[Path], journal: Journal) -> dict[Path, str]:
    """The SHA-256 of every file behind these inputs. A run works each one out once."""
    parts = [part for path in paths for part in parts_of(path)]
    new = [part for part in parts if part not in journal.checksums]
    journal.checksums.update(zip(new, map_on_threads(sha256, new, all_cores()), strict=True))
    return {part: journal.checksums[part] for part in parts}


def stamps(paths: Iterable[Path]) -> list[tuple[int, int]]:
    """Sizes and times, which tell whether the files change while they are being read."""
    stats = [part.stat() for path in paths for part in parts_of(path)]
    return [(stat.st_size, stat.st_mtime_ns) for stat in stats]


def sha256(path: Path) -> str:
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check its permissions.") from error
