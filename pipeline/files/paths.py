"""Finding input files, and their checksums."""

import glob
import hashlib
import os
from collections.abc import Iterable
from pathlib import Path

from platformdirs import user_cache_path

from pipeline.errors import InputError, Problems, suggest
from pipeline.journal import Journal
from pipeline.parallel import all_cores, in_order

_SHAPEFILE_PARTS = {".shp", ".shx", ".dbf", ".prj", ".cpg"}


def expand(patterns: Iterable[Path], key: str) -> list[Path]:
    """The files that a config key names, each once. ``key`` is for messages, such as "[roads] path"."""
    found: dict[Path, None] = {}
    problems = Problems()
    for pattern in patterns:
        paths = [pattern] if pattern.exists() else _glob(pattern)
        if not paths:
            beside = [p.name for p in pattern.parent.iterdir()] if pattern.parent.is_dir() else []
            problems.add(
                f"{key}: no file matches {pattern}. Paths are relative to the config file."
                + suggest(pattern.name, beside)
            )
        found.update(dict.fromkeys(paths))
    problems.raise_any()
    return list(found)


def _glob(pattern: Path) -> list[Path]:
    # The folders that exist are taken literally: their names may hold brackets.
    root = next(parent for parent in pattern.absolute().parents if parent.is_dir())
    rest = pattern.absolute().relative_to(root)
    names = glob.glob(str(rest), root_dir=root, recursive=True)  # noqa: PTH207 (skips hidden files)
    return sorted(root / name for name in names)


def parts_of(path: Path) -> list[Path]:
    """Every file whose bytes decide what reading ``path`` gives."""
    if path.is_dir():
        return sorted(p for p in path.rglob("*") if p.is_file() and p.suffix != ".lock")
    if path.suffix.lower() == ".shp":
        beside = path.parent.glob(f"{glob.escape(path.stem)}.*")
        return sorted(p for p in beside if p.stem == path.stem and p.suffix.lower() in _SHAPEFILE_PARTS)
    log = path.with_name(f"{path.name}-wal")  # a GeoPackage open in QGIS keeps its latest edits here
    return [path, log] if log.is_file() and log.stat().st_size else [path]


def checksums(paths: Iterable[Path], journal: Journal) -> dict[Path, str]:
    """The SHA-256 of every file behind these inputs. A run works each one out once."""
    parts = [part for path in paths for part in parts_of(path)]
    new = [part for part in parts if part not in journal.checksums]
    journal.checksums.update(zip(new, in_order(sha256, new, all_cores()), strict=True))
    return {part: journal.checksums[part] for part in parts}


def stamps(paths: Iterable[Path]) -> list[tuple[int, int]]:
    """Sizes and times, which tell whether the files change while they are being read."""
    return [((stat := part.stat()).st_size, stat.st_mtime_ns) for path in paths for part in parts_of(path)]


def sha256(path: Path) -> str:
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check its permissions.") from error


def user_cache() -> Path:
    """The folder for downloads and finished geometry. The variable PIPELINE_CACHE moves it."""
    return Path(os.environ.get("PIPELINE_CACHE") or user_cache_path("onroad-allocator", appauthor=False))
