"""The errors that a user can meet, and the means to report several at once."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from math import isfinite


class PipelineError(Exception):
    """Root of this package's errors. The command line prints the message and no traceback."""

    exit_code = 1


class InputError(PipelineError):
    """Bad config or input. Each problem names the file, the column or key, the value and the remedy."""

    exit_code = 2

    @property
    def problems(self) -> tuple[str, ...]:
        """One message for each thing that is wrong."""
        return self.args

    def __str__(self) -> str:
        return "\n".join(self.args)


class OutputError(PipelineError):
    """The outputs could not be written. The previous ones are whole."""


class BalanceError(PipelineError):
    """Input differs from on grid + off grid + unallocated: a fault in this package."""


class Problems:
    """Gathers input errors, so that a user can mend them all in one go."""

    def __init__(self) -> None:
        self.found: list[str] = []

    def add(self, problem: str) -> None:
        """Keep a problem, unless it is already listed."""
        if problem not in self.found:
            self.found.append(problem)

    @contextmanager
    def gather(self) -> Iterator[None]:
        """Keep the problems of an InputError that ends the block, and carry on after it."""
        try:
            yield
        except InputError as error:
            for problem in error.problems:
                self.add(problem)

    def raise_any(self) -> None:
        """Raise one InputError with all the problems, if there are any."""
        if self.found:
            raise InputError(*self.found)


def some(values: Iterable[object], most: int = 5) -> str:
    """The first few values, for a message.

    >>> some("abcd", most=2)
    'a, b and 2 more'
    """
    texts = [str(value) for value in values]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence offering the nearest choice, with a space before it; empty when none is near."""
    by_lower = {choice.lower(): choice for choice in choices}
    near = get_close_matches(word.lower(), by_lower, n=1)
    return f" Did you mean '{by_lower[near[0]]}'?" if near else ""


def percent(share: float) -> str:
    """A share, for a message.

    >>> percent(0.25), percent(0.0004), percent(0), percent(float("nan"))
    ('25.0%', 'under 0.1%', '0%', 'an unknown share')
    """
    if not isfinite(share):
        return "an unknown share"
    if share == 0:
        return "0%"
    return f"{share:.1%}" if share >= 0.001 else "under 0.1%"
