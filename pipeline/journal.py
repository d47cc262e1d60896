"""What a run has to say for itself: warnings, notes, labels, the files it read and its stage times."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple, TypeVar

from pipeline.diagnostics.definition import Diagnostic
from pipeline.diagnostics.runs import program_note, program_warning

__all__ = ["Diagnostic", "Journal", "Reading"]

T = TypeVar("T")
_EXAMPLES, _LOOKED_AT = 4, 1000


class Reading(NamedTuple):
    """How one thing in a file was understood."""

    source: str  # the config's table and the file, such as "[links] net.gpkg"
    meaning: str  # such as "lanes"
    origin: str  # "column THROUGH_LANES", or "assumed: ..." where the file does not say
    examples: str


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
    readings: dict[tuple[str, str], Reading] = field(default_factory=dict)  # by source and meaning
    # Keyword-only, so that a subclass's own fields keep their positions.
    accepted: frozenset[str] = field(default=frozenset(), kw_only=True)  # the codes in [warnings] accept
    _by_text: dict[str, Diagnostic] = field(default_factory=dict, kw_only=True, repr=False, compare=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A journal that was pickled before there were codes has none."""
        vars(self).update({"_by_text": {}} | state)

    @property
    def diagnostics(self) -> list[Diagnostic]:
        """The warnings and then the notes, each with its code, remedy and size."""
        warnings = [self._by_text.get(text) or program_warning(text) for text in self.warnings]
        notes = [self._by_text.get(text) or program_note(text) for text in self.notes]
        return [replace(each, accepted=each.code in self.accepted) for each in warnings + notes]

    @property
    def open_warnings(self) -> list[Diagnostic]:
        """The warnings that the config does not accept."""
        return [each for each in self.diagnostics if each.level == "warning" and not each.accepted]

    def report(self, *diagnostics: Diagnostic) -> None:
        """Record warnings and notes. Their texts pass through ``warn`` and ``note``, which a subclass may override."""
        for diagnostic in diagnostics:
            say = self.warn if diagnostic.level == "warning" else self.note
            texts = self.warnings if diagnostic.level == "warning" else self.notes
            count = len(texts)
            self._by_text.setdefault(diagnostic.text, diagnostic)
            say(diagnostic.text)
            for text in texts[count:]:  # a subclass may have reworded it
                self._by_text.setdefault(text, diagnostic)

    def warn(self, text: str) -> None:
        """Something that may make the answer wrong, and that the user should look at."""
        _add(self.warnings, text)

    def note(self, text: str) -> None:
        """Something done to the input that the user may want to know: a repair, a default, a count."""
        _add(self.notes, text)

    def label(self, text: str) -> None:
        """A statement that must travel with the numbers, such as "sample data". Outputs carry it."""
        _add(self.labels, text)

    def read_as(self, source: str, meaning: str, origin: str, values: Iterable[object] = ()) -> None:
        """Record where a file gives something, with its first few distinct values, for `check` to show.

        >>> journal = Journal()
        >>> journal.read_as("[links] net.gpkg", "lanes", "column LANES", [2.0, 2.0, 3.0])
        >>> journal.readings["[links] net.gpkg", "lanes"].examples
        '2, 3'
        """
        texts = (f"{v:.7g}" if isinstance(v, float) else str(v) for v in islice(values, _LOOKED_AT))
        examples = ", ".join(islice(dict.fromkeys(texts), _EXAMPLES))
        self.readings.setdefault((source, meaning), Reading(source, meaning, origin, examples))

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
        said._by_text = self._by_text
        try:
            yield said
        finally:
            self.warnings, self.notes = warnings, notes
            _add(warnings, *said.warnings)
            _add(notes, *said.notes)

    def hear(self, other: "Journal") -> None:
        """Take on what a job with a journal of its own said and read, and the time that it took."""
        for text, diagnostic in other._by_text.items():
            self._by_text.setdefault(text, diagnostic)
        _add(self.warnings, *other.warnings)
        _add(self.notes, *other.notes)
        _add(self.inputs, *other.inputs)
        for name, seconds in other.stage_seconds.items():
            self.stage_seconds[name] = self.stage_seconds.get(name, 0.0) + seconds

    def track(self, items: Iterable[T], what: str, total: int | None = None) -> Iterator[T]:
        """Yield the items of a long job, so that its progress can be shown."""
        yield from items


def _add(items: list[T], *new: T) -> None:
    for item in new:
        if item not in items:
            items.append(item)
