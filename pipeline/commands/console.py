"""Progress and messages on the terminal."""

import sys
from collections.abc import Iterable, Iterator
from decimal import Decimal
from shutil import get_terminal_size
from textwrap import TextWrapper
from time import monotonic
from typing import TypeVar

from pipeline.journal import Journal
from pipeline.units import display_unit

T = TypeVar("T")
_LOG_EVERY_S = 15


class ConsoleJournal(Journal):
    """Shows progress on standard error: a bar on a terminal, and a line now and then in a log."""

    def track(self, items: Iterable[T], what: str, total: int | None = None) -> Iterator[T]:
        if not sys.stderr.isatty():
            print(f"{what} ...", file=sys.stderr, flush=True)
            shown = monotonic()
            for done, item in enumerate(items, 1):
                yield item
                if total and monotonic() - shown > _LOG_EVERY_S:
                    print(f"{what}: {done:,} of {total:,}", file=sys.stderr, flush=True)
                    shown = monotonic()
            return
        from rich import progress
        from rich.console import Console

        columns = (
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.MofNCompleteColumn() if total else progress.SpinnerColumn(),
            progress.TimeElapsedColumn(),
        )
        with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
            yield from bar.track(items, total=total, description=what)


def print_paragraph(text: str, *, prefix: str = "") -> None:
    """Wrap between words on a terminal. In a log the text stays on one line, so that it can be searched."""
    if not sys.stdout.isatty():
        print(prefix + text)
        return
    wrapper = TextWrapper(
        get_terminal_size().columns,
        initial_indent=prefix,
        subsequent_indent=" " * len(prefix),
        break_long_words=False,
        break_on_hyphens=False,
    )
    print(wrapper.fill(text))


def fits_terminal(text: str) -> bool:
    """Whether no line would wrap. Anything fits in a pipe or a log."""
    return not sys.stdout.isatty() or max(map(len, text.splitlines())) <= get_terminal_size().columns


def print_list(title: str, items: Iterable[str]) -> None:
    """A titled list on standard output; nothing if it is empty."""
    items = list(items)
    if items:
        print(f"\n{title}")
    for item in items:
        print_paragraph(item, prefix="  - ")


def columns(rows: list[list[str]], text_columns: int, *, indent: str = "  ") -> str:
    """Rows as aligned text. The first ``text_columns`` go to the left and the numbers to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        texts = map(str.ljust, row[:text_columns], widths)
        numbers = map(str.rjust, row[text_columns:], widths[text_columns:])
        lines.append(indent + "  ".join([*texts, *numbers]).rstrip())
    return "\n".join(lines)


def amount(value: float, quantity: str = "", sign: str = "") -> str:
    """A quantity in its display unit: whole from 1,000 up, to two significant digits under 0.01, and else to four.

    >>> amount(47_401_200_000, "VMT"), amount(0.24591, "NOX", "+"), amount(33.11, "VMT"), amount(0, "NOX", "+")
    ('47,401', '+0.2459', '0.000033', '0')
    """
    value /= display_unit(quantity)[0]
    if value == 0:
        return "0"
    if abs(value) >= 999.95:  # it rounds to 1,000 or more
        return f"{value:{sign},.0f}"
    if abs(value) >= 0.01:
        return f"{value:{sign}.4g}"
    return f"{Decimal(f'{value:.2g}'):{sign}g}"  # a Decimal takes an exponent only under a millionth
