"""What a diagnostic is, and the decorators that define one.

A definition is a function from facts to a ``Finding``. Its docstring is its entry in the manual: what the
diagnostic means and, for a warning, a last paragraph that starts with "What to do:".
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from inspect import cleandoc, signature
from math import isfinite
from typing import Any, Generic, Literal, NamedTuple, ParamSpec

Facts = ParamSpec("Facts")
Level = Literal["warning", "note"]

# A warning of unknown size may be large, so it ranks above those that are known to be smaller than this.
_RANK_OF_UNKNOWN_SHARE = 0.01


class Finding(NamedTuple):
    """What a definition makes of its facts."""

    message: str  # what happened, and how much
    remedy: str = ""  # what to do; every warning has one
    share: float | None = None  # of ``quantity`` that is affected, from 0 to 1
    quantity: str | None = None  # "VMT", "NOX", or another measure such as "population"
    is_minor: bool = False  # too small or too harmless to act on, so it is a note


@dataclass(frozen=True)
class Diagnostic:
    """A warning or a note. ``code`` is the same in every release, and the wording is not.

    ``share`` is the part of ``quantity`` that is affected, from 0 to 1, or None where that is not known.
    ``accepted`` says that the config lists the code in [warnings] accept.
    """

    code: str
    level: Level
    message: str
    remedy: str = ""
    share: float | None = None
    quantity: str | None = None
    accepted: bool = False
    # The definition's arguments, for tests. They are internal, and the cache does not keep them.
    facts: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)

    @property
    def text(self) -> str:
        """The message and the remedy, as in ``Journal.warnings`` and ``Journal.notes``."""
        return f"{self.message} {self.remedy}".strip()

    def as_record(self) -> dict[str, Any]:
        """The entry in run.json. ``Diagnostic(**record)`` reads it back."""
        return {name: value for name, value in vars(self).items() if name != "facts"}


class Definition(Generic[Facts]):
    """One kind of warning or note. Call it with its facts to get a ``Diagnostic``."""

    def __init__(self, code: str, level: Level, describe: Callable[Facts, Finding]) -> None:
        self.code, self.level, self._describe = code, level, describe

    @property
    def paragraphs(self) -> list[str]:
        """Its entry in the manual."""
        entry = cleandoc(self._describe.__doc__ or "")
        return [" ".join(paragraph.split()) for paragraph in entry.split("\n\n")]

    def __call__(self, *args: Facts.args, **kwargs: Facts.kwargs) -> Diagnostic:
        finding = self._describe(*args, **kwargs)
        return Diagnostic(
            self.code,
            "note" if finding.is_minor else self.level,
            finding.message,
            finding.remedy,
            _as_share(finding.share),
            finding.quantity and str(finding.quantity),
            facts=signature(self._describe).bind(*args, **kwargs).arguments,
        )


def warning(code: str) -> Callable[[Callable[Facts, Finding]], Definition[Facts]]:
    """Define something that may make the answer wrong, and that the user can act on."""
    return lambda describe: Definition(code, "warning", describe)


def note(code: str) -> Callable[[Callable[Facts, Finding]], Definition[Facts]]:
    """Define something that the user may want to know, and need not act on."""
    return lambda describe: Definition(code, "note", describe)


def largest_first(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """In order of the share affected. One of unknown size comes before those under 1%.

    >>> found = [Diagnostic(code, "warning", "", share=s) for code, s in {"a": 0.001, "b": None, "c": 0.3}.items()]
    >>> [each.code for each in largest_first(found)]
    ['c', 'b', 'a']
    """

    def size(diagnostic: Diagnostic) -> float:
        return _RANK_OF_UNKNOWN_SHARE if diagnostic.share is None else diagnostic.share

    return sorted(diagnostics, key=size, reverse=True)


def _as_share(value: float | None) -> float | None:
    """An excess of more than the whole affects all of it. The message gives the excess itself."""
    if value is None or not isfinite(value):
        return None
    return min(abs(float(value)), 1.0)
