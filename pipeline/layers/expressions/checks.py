"""Signs that an expression does not do what its author meant, gathered over all the batches of a file."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import pyarrow as pa
import pyarrow.compute as pc
from sqlglot import exp

from pipeline.arrays import Bools
from pipeline.diagnostics.definition import Diagnostic
from pipeline.diagnostics.where import (
    where_drops_blank_text,
    where_drops_missing_values,
    where_ignores_letter_case,
    where_integer_division,
)
from pipeline.files.rows import flags
from pipeline.layers.expressions import values as v
from pipeline.layers.expressions.syntax import Node, column_of

_QUOTED_WORD = "quoted word"  # in a test's ``meta``, which its copies keep


class Checks:
    def __init__(self) -> None:
        # Errors that any later row may cancel, by setting them to None.
        self._quoted_word_errors: dict[int, str | None] = {}  # by the id of the test
        self._text_column_errors: dict[str, str | None] = {}  # by what is compared with a number
        # Counts of the rows that another reasonable reading of the test would treat otherwise.
        self.caseless_rows = Counter[tuple[str, str]]()  # by what is tested and the value that it matches
        self.truncated_rows = Counter[tuple[str, str]]()  # by quotient and divisor
        self._blank_rows = Counter[str]()  # by column
        self._undecided_rows = 0

    def suspect_quoted_word(self, test: Node, error: str) -> None:
        """The test reads a word in double quotes as text. That is an error unless some row matches it."""
        self._quoted_word_errors.setdefault(id(test), error)
        test.meta[_QUOTED_WORD] = id(test)

    def clear_quoted_word_if_matched(self, test: Node, truth: pa.Array) -> None:
        if _QUOTED_WORD in test.meta:
            truth_of_a_match = type(test) is not exp.NEQ
            if pc.any(pc.equal(truth, truth_of_a_match)).as_py():
                self._quoted_word_errors[test.meta[_QUOTED_WORD]] = None

    def suspect_text_column(self, name: str, example: str) -> None:
        """Text is compared with a number. That is an error unless some row of it holds a number."""
        self._text_column_errors.setdefault(
            name,
            f"{name} holds only text, such as {example!r}, and is compared with a number. Compare it with text "
            "in single quotes, or name another column",
        )

    def clear_text_column(self, name: str) -> None:
        self._text_column_errors[name] = None

    def count_undecided(self, tree: Node, cells: Mapping[str, pa.Array], undecided: Bools) -> None:
        """Count the rows that fail for a missing value, and those of them with blank text under <> or NOT.

        A shapefile's empty text is missing, and so fails a test that most people mean it to pass.
        """
        if not undecided.any():
            return
        self._undecided_rows += int(undecided.sum())
        for node in tree.find_all(exp.Column):
            name = column_of(node)
            test: Node = node.parent or node
            is_negated = node.find_ancestor(exp.NEQ, exp.Not) or test.args.get("negate")
            if is_negated and v.is_text(cells[name]):
                blank = flags(cells[name].is_null())
                self._blank_rows[name] += int((undecided & blank).sum())
                undecided = undecided & ~blank

    def quoted_word_error(self) -> str | None:
        return next(filter(None, self._quoted_word_errors.values()), None)

    def pending_errors(self) -> list[str]:
        """The errors that no row has cancelled."""
        errors = [*self._quoted_word_errors.values(), *self._text_column_errors.values()]
        return [error for error in errors if error]

    def diagnostics(self, key: str, columns: Sequence[str]) -> Iterator[Diagnostic]:
        for (tested, value), rows in self.caseless_rows.items():
            if rows:
                yield where_ignores_letter_case(key, tested, value, rows)
        for (quotient, divisor), rows in self.truncated_rows.items():
            if rows:
                yield where_integer_division(key, quotient, divisor, rows)
        for column, rows in self._blank_rows.items():
            if rows:
                yield where_drops_blank_text(key, column, rows)
        if self._undecided_rows:
            yield where_drops_missing_values(key, columns, self._undecided_rows)
