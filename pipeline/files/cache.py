"""Finished geometry, kept under a hash of all that it was made from.

Every key holds a hash of this package's code, so an entry is never read by a release that would not have made
it. A missing or damaged entry is simply made again.
"""

import hashlib
import json
import os
import re
import tempfile
import zipfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from functools import cache
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyproj
import shapely

from pipeline.config import CacheConfig
from pipeline.files.paths import user_cache
from pipeline.journal import Journal
from pipeline.surrogates.county_weights import CountyWeights

_ENTRY = re.compile(r"[0-9a-f]{64}\.(npz|json)(\.\w+\.part)?")


@cache
def release() -> str:
    """A hash of the code and libraries that decide a county's weights."""
    root = Path(__file__).parent.parent
    code = sorted(
        p
        for p in root.rglob("*")
        if p.suffix in (".py", ".csv") and "sample" not in p.relative_to(root).parts
    )
    versions = np.__version__, shapely.__version__, shapely.geos_version, pyproj.proj_version_str
    return digest([path.read_bytes().replace(b"\r\n", b"\n") for path in code], versions)


def digest(*things: Any) -> str:
    hasher = hashlib.sha256()

    def feed(thing: Any) -> None:
        if is_dataclass(thing):
            thing = {field.name: getattr(thing, field.name) for field in fields(thing)}
        if isinstance(thing, Mapping):
            thing = list(thing.items())
        if isinstance(thing, np.ndarray) and thing.dtype != object:
            hasher.update(f"{thing.dtype}{thing.shape}".encode())
            hasher.update(np.ascontiguousarray(thing).reshape(-1).view(np.uint8).data)
        elif isinstance(thing, list | tuple | np.ndarray):
            hasher.update(f"[{len(thing)}]".encode())
            for item in thing:
                feed(item)
        else:
            data = thing if isinstance(thing, bytes) else repr(thing).encode()
            hasher.update(f"<{len(data)}>".encode() + data)

    feed(things)
    return hasher.hexdigest()


class Cache:
    def __init__(self, settings: CacheConfig, journal: Journal) -> None:
        self.folder = (settings.dir or user_cache()) / "geometry"
        self.enabled = settings.enabled
        self._max_bytes = settings.max_gb * 1e9
        self._journal = journal

    def county(self, key: str) -> CountyWeights | None:
        def load(stream: IO[bytes]) -> CountyWeights:
            with np.load(stream) as arrays:
                return CountyWeights(*(arrays[name] for name in CountyWeights._fields))

        return self._get(f"{key}.npz", load)

    def keep_county(self, key: str, weights: CountyWeights) -> None:
        self._put(f"{key}.npz", lambda stream: np.savez(stream, **weights._asdict()))

    def record(self, key: str) -> dict[str, Any] | None:
        """What a whole run's geometry came to: its counties' keys, and what it had to say."""
        stored = self._get(f"{key}.json", json.load)
        whole = isinstance(stored, list) and len(stored) == 2 and stored[0] == digest(json.dumps(stored[1]))
        return stored[1] if whole else None

    def keep_record(self, key: str, record: dict[str, Any]) -> None:
        text = json.dumps([digest(json.dumps(record)), record])
        self._put(f"{key}.json", lambda stream: stream.write(text.encode()))

    def trim(self) -> None:
        """Delete the entries longest unused, down to the size limit."""
        with suppress(OSError):
            entries = [(e.stat(), e.path) for e in os.scandir(self.folder) if _ENTRY.fullmatch(e.name)]
            excess = sum(stat.st_size for stat, _ in entries) - self._max_bytes
            for stat, path in sorted(entries, key=lambda entry: entry[0].st_mtime):
                if excess > 0:
                    Path(path).unlink(missing_ok=True)
                    excess -= stat.st_size

    def _get(self, name: str, load: Callable[[IO[bytes]], Any]) -> Any:
        if not self.enabled:
            return None
        try:
            with (self.folder / name).open("rb") as stream:
                found = load(stream)
        except (OSError, ValueError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile):
            return None
        with suppress(OSError):
            os.utime(self.folder / name)
        return found

    def _put(self, name: str, save: Callable[[IO[bytes]], object]) -> None:
        if not self.enabled:
            return
        part = None
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile(
                dir=self.folder, prefix=f"{name}.", suffix=".part", delete=False
            ) as stream:
                part = Path(stream.name)
                save(stream)
            part.replace(self.folder / name)
        except OSError as error:
            self._journal.note(f"Geometry could not be cached in {self.folder} ({error.strerror}).")
            if part:
                part.unlink(missing_ok=True)
