"""An expression bound to a table's columns, with errors that name its setting."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

import pyarrow as pa
from sqlglot import exp

from pipeline.arrays import Bools, Floats
from pipeline.errors import InputError, some, suggest
from pipeline.files.frames import folded
from pipeline.files.rows import flags
from pipeline.journal import Journal
from pipeline.layers.expressions import values as v
from pipeline.layers.expressions.checks import Checks
from pipeline.layers.expressions.evaluator import Evaluator
from pipeline.layers.expressions.syntax import MATCHES, bind, column_of, parse

_LONGEST_SHOWN = 300  # characters of the expression, in an error


class Expression:
    """May be run on one batch of a file's rows after another. ``finish`` makes the checks that need all of them.

    ``key`` names the setting, for messages. ``extra`` are names that may be used where no column has them.
    """

    def __init__(
        self, text: str, columns: Iterable[str], key: str, *, is_test: bool = False, extra: Sequence[str] = ()
    ) -> None:
        self._key = key
        shown = text if len(text) < _LONGEST_SHOWN else f"{text[:_LONGEST_SHOWN]}..."
        failure = "is not a test that can be run" if is_test else "cannot be worked out"
        self._title = f'{key} = "{shown}" {failure}'
        self._checks = Checks()
        self._has_rows = False
        with self._explained():
            self._tree = parse(text)
            known = [name for name in columns if isinstance(name, str) and name != "geometry"]
            if is_test:
                self._read_quoted_words_as_text(text, known, extra)
            nodes = list(self._tree.find_all(exp.Column, bfs=False))
            names = dict.fromkeys(node.name for node in nodes)
            spellings = {name: _spelling(name, known, extra, f'"{name}"' in text) for name in names}
            for node in nodes:
                bind(node, spellings[node.name])
        self.columns = list(dict.fromkeys(map(column_of, nodes)))

    def passes(self, cells: Mapping[str, pa.Array], rows: int, domains: v.Domains) -> Bools:
        """Which rows pass the test. One whose answer depends on a missing value does not."""
        with self._explained():
            evaluator = self._evaluator(cells, rows, domains)
            truth = evaluator.truth(self._tree, evaluator.all_rows)
        self._checks.count_undecided(self._tree, evaluator.cells, flags(truth.is_null()))
        return flags(truth.fill_null(False))

    def numbers(self, cells: Mapping[str, pa.Array], rows: int) -> Floats:
        """The formula's value in each row."""
        with self._explained():
            evaluator = self._evaluator(cells, rows, {})
            return evaluator.floats(self._tree, evaluator.all_rows)

    def finish(self, journal: Journal | None = None) -> None:
        """Raise for a doubt that no row has cleared, and report the rows that may have been misjudged."""
        errors = self._checks.pending_errors()
        if errors and self._has_rows:
            raise InputError(f"{self._title}: {errors[0]}.")
        if journal:
            journal.report(*self._checks.diagnostics(self._key, self.columns))

    def _evaluator(self, cells: Mapping[str, pa.Array], rows: int, domains: v.Domains) -> Evaluator:
        self._has_rows |= rows > 0
        plain = {name: v.plain(cells[name]) for name in self.columns}
        return Evaluator(plain, rows, domains, self._checks)

    def _read_quoted_words_as_text(self, text: str, known: Sequence[str], extra: Sequence[str]) -> None:
        """SQLite reads route = "I-285" as text. So do we, but unless some row matches it is a misspelt column."""
        names = set(map(folded, [*known, *extra]))
        for word in list(self._tree.find_all(exp.Column)):
            test = word.parent
            is_right_side = isinstance(test, MATCHES) and word is not test.this
            if is_right_side and folded(word.name) not in names and f'"{word.name}"' in text:
                self._checks.suspect_quoted_word(test, _no_column(word.name, known, quoted=True))
                word.replace(exp.Literal.string(word.name))

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except RecursionError:
            raise InputError(
                f"{self._title}: it is nested too deeply. Write it with fewer brackets."
            ) from None
        except (ValueError, pa.ArrowException) as error:
            # A misspelt column that was read as text is the likelier cause.
            cause = self._checks.quoted_word_error() or str(error)
            raise InputError(f"{self._title}: {cause.rstrip('.')}.") from error


def _spelling(name: str, columns: Sequence[str], extra: Sequence[str], quoted: bool) -> str:
    """The column of exactly this name, or else in any letter case, or else the extra name."""
    for choices, fold in ((columns, str), (columns, folded), (extra, folded)):
        found = [column for column in choices if fold(column) == fold(name)]
        if len(found) > 1:
            raise ValueError(f"{len(found)} columns are named '{name}'. Rename all but one")
        if found:
            return found[0]
    raise ValueError(_no_column(name, columns, quoted=quoted))


def _no_column(name: str, columns: Sequence[str], *, quoted: bool) -> str:
    hint = f"If {name} is text, put it in single quotes"
    if quoted:
        hint += ": double quotes are for columns"
    return f"there is no column '{name}'.{suggest(name, columns)} {hint}. The columns are {some(columns, 25)}"
