"""What a run has to say for itself: warnings, notes, labels, the files it read and its stage times."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from time import perf_counter
from typing import TypeVar

T = TypeVar("T")


@dataclass
class Journal:
    """Passed to every stage. This class shows nothing; the command line's subclass adds progress bars.

    Each text is kept once, however often it is said.

    >>> journal = Journal()
    >>> journal.warn("No roads.")
    >>> journal.warn("No roads.")
    >>> journal.warnings
    ['No roads.']
    """

    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    inputs: list[Path] = field(default_factory=list)
    checksums: dict[Path, str] = field(default_factory=dict)
    stage_seconds: dict[str, float] = field(default_factory=dict)

    def warn(self, text: str) -> None:
        """Something that may make the answer wrong, and that the user should look at."""
        _add(self.warnings, text)

    def note(self, text: str) -> None:
        """Something done to the input that the user may want to know: a repair, a default, a count."""
        _add(self.notes, text)

    def label(self, text: str) -> None:
        """A statement that must travel with the numbers, such as "sample data". Outputs carry it."""
        _add(self.labels, text)

    def used(self, path: Path) -> None:
        """Record an input file, for the checksums in run.json."""
        _add(self.inputs, path)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Add the seconds that the block takes to ``stage_seconds[name]``."""
        start = perf_counter()
        try:
            yield
        finally:
            self.stage_seconds[name] = self.stage_seconds.get(name, 0.0) + perf_counter() - start

    @contextmanager
    def overheard(self) -> Iterator["Journal"]:
        """Yield a journal of the block's warnings and notes, even those that this one had heard before."""
        said, warnings, notes = Journal(), self.warnings, self.notes
        self.warnings, self.notes = said.warnings, said.notes
        try:
            yield said
        finally:
            self.warnings, self.notes = warnings, notes
            _add(warnings, *said.warnings)
            _add(notes, *said.notes)

    def track(self, items: Iterable[T], what: str, total: int | None = None) -> Iterator[T]:
        """Yield the items of a long job, so that its progress can be shown."""
        yield from items


def _add(items: list[T], *new: T) -> None:
    for item in new:
        if item not in items:
            items.append(item)
