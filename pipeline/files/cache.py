"""Finished work, kept under a hash of all that it was made from.

Every key holds a hash of this package's code, so an entry is never read by a release that would not have made
it. A missing or damaged entry is simply made again.
"""

import hashlib
import json
import math
import os
import re
import tempfile
import zipfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, is_dataclass
from functools import cache
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray

from pipeline.diagnostics.files import cache_not_written
from pipeline.journal import Journal

_ENTRY = re.compile(r"[0-9a-f]{64}\.(zip|json|npz)(\.\w+\.part)?")  # older releases wrote npz


@cache
def release() -> str:
    """A hash of the code and libraries that made an entry."""
    root = Path(__file__).parent.parent
    code = sorted(
        p
        for p in root.rglob("*")
        if p.suffix in (".py", ".csv") and "sample" not in p.relative_to(root).parts
    )
    versions = np.__version__, shapely.__version__, shapely.geos_version, pyproj.proj_version_str
    return digest([path.read_bytes().replace(b"\r\n", b"\n") for path in code], versions)


def digest(*things: Any) -> str:
    """A SHA-256 of arrays, dataclasses, containers and plain values, by their content."""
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
    """A folder of arrays and records by key. Unless ``enabled``, it finds nothing and keeps nothing."""

    def __init__(self, folder: Path, max_gb: float, journal: Journal, *, enabled: bool) -> None:
        self.folder, self.enabled = folder, enabled
        self._max_bytes = max_gb * 1e9
        self._journal = journal

    def arrays(self, key: str, names: Sequence[str]) -> list[NDArray[Any]] | None:
        """The named arrays; None if the entry is missing or damaged."""

        def load(stream: IO[bytes]) -> list[NDArray[Any]]:
            with zipfile.ZipFile(stream) as archive:
                index, data = json.loads(archive.read("index")), bytearray(archive.read("data"))
            return [
                np.frombuffer(data, kind, math.prod(shape), at).reshape(shape)
                for kind, shape, at in map(index.__getitem__, names)
            ]

        return self._get(f"{key}.zip", load)

    def keep_arrays(self, key: str, arrays: Mapping[str, Any]) -> None:
        """End to end, in a zip for its checksums: ``np.savez`` takes longer than a small county's geometry."""
        index, data = {}, bytearray()
        for name, array in arrays.items():
            index[name] = array.dtype.str, array.shape, len(data)
            data += array.tobytes() + bytes(-array.nbytes % 8)

        def save(stream: IO[bytes]) -> None:
            with zipfile.ZipFile(stream, "w") as archive:
                archive.writestr("index", json.dumps(index))
                archive.writestr("data", data)

        self._put(f"{key}.zip", save)

    def record(self, key: str) -> dict[str, Any] | None:
        """None if the entry is missing or damaged."""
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
            self._journal.report(cache_not_written(str(self.folder), error.strerror or str(error)))
            if part:
                part.unlink(missing_ok=True)
