"""Features sorted into counties, held in memory up to a limit and in a temporary file beyond it."""

import pickle
import tempfile
from collections import defaultdict
from collections.abc import Hashable, Iterator
from threading import Lock
from typing import IO

from pipeline.errors import PipelineError
from pipeline.geometry.shapes import Shapes

MEMORY_BYTES = 800_000_000


class Spool:
    def __init__(self) -> None:
        self._items: dict[Hashable, list[Shapes | int]] = defaultdict(list)  # an int is a place in the file
        self._held_bytes = 0
        self._file: IO[bytes] | None = None
        self._lock = Lock()

    def put(self, key: Hashable, shapes: Shapes) -> None:
        with self._lock:
            if self._held_bytes + _bytes(shapes) <= MEMORY_BYTES:
                self._held_bytes += _bytes(shapes)
                self._items[key].append(shapes)
            else:
                self._items[key].append(self._spill(shapes))

    def peek(self, key: Hashable) -> Iterator[Shapes]:
        """The key's features in the order put, which stay for ``take``."""
        return map(self._load, self._items.get(key, []))

    def take(self, key: Hashable) -> Iterator[Shapes]:
        """The key's features in the order put, letting go of each as it is handed over."""
        items = self._items.pop(key, [])
        while items:
            item = items.pop(0)
            with self._lock:
                self._held_bytes -= _bytes(item) if isinstance(item, Shapes) else 0
            yield self._load(item)

    def close(self) -> None:
        self._items.clear()
        if self._file:
            self._file.close()

    def _spill(self, shapes: Shapes) -> int:
        try:
            self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115 (close() ends it)
            place = self._file.seek(0, 2)
            pickle.dump(shapes, self._file, protocol=5)
            self._file.flush()
        except OSError as error:
            raise PipelineError(
                f"Could not keep working data in {tempfile.gettempdir()} ({error.strerror}). "
                "Free some room there, or set TMPDIR to a larger disk."
            ) from error
        return place

    def _load(self, item: Shapes | int) -> Shapes:
        if isinstance(item, Shapes):
            return item
        assert self._file
        with self._lock:
            self._file.seek(item)
            return pickle.load(self._file)


def _bytes(shapes: Shapes) -> int:
    return 16 * len(shapes.x) + 80 * len(shapes)
