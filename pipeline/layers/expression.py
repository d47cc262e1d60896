"""An expression's names and types checked, and its value worked out a column at a time.

Only what the tables here list can be run, so an expression reaches nothing but the columns it is given.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import reduce
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from sqlglot import exp

from pipeline.arrays import Bools, Floats
from pipeline.diagnostics.definition import Diagnostic
from pipeline.diagnostics.where import (
    where_drops_blank_text,
    where_drops_missing_values,
    where_ignores_letter_case,
    where_integer_division,
)
from pipeline.errors import InputError, some, suggest
from pipeline.files.frames import folded
from pipeline.files.rows import flags
from pipeline.journal import Journal
from pipeline.layers import values as v
from pipeline.layers.syntax import FUNCTION, parse

Node = Any  # of sqlglot's tree

_ORDER = {exp.GT: pc.greater, exp.GTE: pc.greater_equal, exp.LT: pc.less, exp.LTE: pc.less_equal}
_MATCHES = (exp.EQ, exp.NEQ, exp.In, exp.Like, exp.ILike)
_WHOLE_USES = (*_MATCHES, *_ORDER, exp.Between, exp.Mod, exp.BitwiseAnd)
_ARITHMETIC: dict[type, Callable[..., Floats]] = {
    exp.Add: np.add,
    exp.Sub: np.subtract,
    exp.Mul: np.multiply,
    exp.Mod: np.fmod,
    exp.Neg: np.negative,
    exp.BitwiseAnd: lambda a, b: (a.astype(np.int64) & b.astype(np.int64)) + 0 * (a + b),  # NaN stays NaN
    exp.BitwiseOr: lambda a, b: (a.astype(np.int64) | b.astype(np.int64)) + 0 * (a + b),
}
_MATHS: dict[str, np.ufunc] = {
    **{"ABS": np.abs, "FLOOR": np.floor, "CEIL": np.ceil, "CEILING": np.ceil, "SQRT": np.sqrt},
    **{"EXP": np.exp, "LN": np.log, "LOG10": np.log10, "POWER": np.power, "POW": np.power, "MOD": np.fmod},
}
_EXTREMES: dict[str, np.ufunc] = {"MIN": np.minimum, "MAX": np.maximum, "LEAST": np.fmin, "GREATEST": np.fmax}
_TEXT = {"UPPER": pc.utf8_upper, "LOWER": pc.utf8_lower, "LENGTH": pc.utf8_length}
# SQLite's own, with what each argument is: text, a number or a date.
_SQLITE = {"SUBSTR": "tnn", "SUBSTRING": "tnn", "INSTR": "tt", "REPLACE": "ttt", "ROUND": "nn"}
_SQLITE |= {"TRIM": "tt", "LTRIM": "tt", "RTRIM": "tt", "PRINTF": "tnnn"}
_SQLITE |= {"DATE": "dtt", "DATETIME": "dtt", "STRFTIME": "tdtt", "JULIANDAY": "dtt"}
_FUNCTIONS = sorted([*_MATHS, *_EXTREMES, *_TEXT, *_SQLITE, "COALESCE", "IFNULL", "NULLIF", "IIF", "CONCAT"])


class Expression:
    """May be run on one batch of a file's rows after another. ``finish`` then judges what only all can show.

    ``extra`` are names that may be used where no column has them. In the methods below, ``live`` marks the
    rows whose value is needed: one that an earlier test has settled is not refused for what it holds.
    """

    def __init__(
        self, text: str, columns: Iterable[str], key: str, *, is_test: bool = False, extra: Sequence[str] = ()
    ) -> None:
        self._key = key
        shown = text if len(text) < 300 else f"{text[:300]}..."
        self._title = f'{key} = "{shown}" ' + (
            "is not a test that can be run" if is_test else "cannot be worked out"
        )
        self._cells: dict[str, pa.Array] = {}
        self._domains: v.Domains = {}
        # Refusals that any row may yet lift, by column or by the id of a test on a double-quoted word.
        self._unproven: dict[str | int, str | None] = {}
        # Counts of the rows that another reasonable reading of the test would treat otherwise.
        self._blank_rows = Counter[str]()  # by column
        self._caseless_rows = Counter[tuple[str, str]]()  # by what is tested and the value that it matches
        self._truncated_rows = Counter[tuple[str, str]]()  # by quotient and divisor
        self._has_rows = False
        self._undecided = 0  # rows that failed for a missing value
        with self._explained():
            self._tree = parse(text)
            known = [name for name in columns if isinstance(name, str) and name != "geometry"]
            if is_test:
                self._unquote(text, known, extra)
            names = dict.fromkeys(column.name for column in self._tree.find_all(exp.Column, bfs=False))
            self._spelt = {name: _spelling(name, known, extra, f'"{name}"' in text) for name in names}
        self.columns = list(dict.fromkeys(self._spelt.values()))

    def passes(self, cells: Mapping[str, pa.Array], rows: int, domains: v.Domains) -> Bools:
        self._domains = domains
        with self._explained():
            truth = self._truth(self._tree, self._start(cells, rows))
        self._undecided += truth.null_count
        self._note_blanks(flags(truth.is_null()))
        return flags(truth.fill_null(False))

    def numbers(self, cells: Mapping[str, pa.Array], rows: int) -> Floats:
        with self._explained():
            return self._floats(self._tree, self._start(cells, rows))

    def finish(self, journal: Journal | None = None) -> None:
        for refusal in filter(None, self._unproven.values()) if self._has_rows else ():
            raise InputError(f"{self._title}: {refusal}.")
        if journal:
            journal.report(*self._diagnostics())

    def _diagnostics(self) -> Iterator[Diagnostic]:
        for (tested, value), rows in self._caseless_rows.items():
            yield where_ignores_letter_case(self._key, tested, value, rows)
        for (quotient, divisor), rows in self._truncated_rows.items():
            if rows:
                yield where_integer_division(self._key, quotient, divisor, rows)
        for column, rows in self._blank_rows.items():
            if rows:
                yield where_drops_blank_text(self._key, column, rows)
        if self._undecided:
            yield where_drops_missing_values(self._key, self.columns, self._undecided)

    def _unquote(self, text: str, known: Sequence[str], extra: Sequence[str]) -> None:
        """SQLite reads route = "I-285" as text. So do we, but only if some row proves it by matching."""
        names = set(map(folded, [*known, *extra]))
        for word in list(self._tree.find_all(exp.Column)):
            test = word.parent
            if (
                isinstance(test, _MATCHES)
                and word is not test.this
                and folded(word.name) not in names
                and f'"{word.name}"' in text
            ):
                self._unproven.setdefault(id(test), _no_column(word.name, known, quoted=True))
                test.meta["unproven"] = id(test)
                word.replace(exp.Literal.string(word.name))

    def _note_blanks(self, left_out: Bools) -> None:
        """A shapefile's empty text is missing, and so fails a test that most mean it to pass."""
        for node in self._tree.find_all(exp.Column) if left_out.any() else ():
            cells = self._cells[name := self._spelt[node.name]]
            test: Node = node.parent or node
            if v.is_text(cells) and (node.find_ancestor(exp.NEQ, exp.Not) or test.args.get("negate")):
                self._blank_rows[name] += int((left_out & flags(cells.is_null())).sum())
                left_out = left_out & flags(cells.is_valid())

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except RecursionError:
            raise InputError(
                f"{self._title}: it is nested too deeply. Write it with fewer brackets."
            ) from None
        except (ValueError, pa.ArrowException) as error:
            unknown = [why for test, why in self._unproven.items() if why and isinstance(test, int)]
            raise InputError(f"{self._title}: {str([*unknown, error][0]).rstrip('.')}.") from error

    def _start(self, cells: Mapping[str, pa.Array], rows: int) -> Bools:
        self._cells = {name: v.plain(cells[name]) for name in self.columns}
        self._has_rows |= rows > 0
        return np.ones(rows, dtype=bool)

    def _value(self, node: Node, live: Bools) -> pa.Array:
        kind, args = type(node), node.args
        if kind is exp.Column:
            return self._column(node)
        if kind in (exp.Literal, exp.Boolean, exp.Null):
            return pa.repeat(_constant(node), len(live))
        if node.key in ("paren", "collate", "pos"):
            return self._value(node.this, live)
        if kind is exp.Div:
            return self._quotient(node, live)
        if kind is exp.Add and self._joins_text(node, live):
            return self._call("CONCAT", [node.this, node.expression], live)
        if kind in _ARITHMETIC:
            return self._maths(_ARITHMETIC[kind], list(node.iter_expressions()), live)
        if kind is exp.Anonymous:
            return self._call(node.name.removeprefix(FUNCTION), node.expressions, live)
        if kind is exp.DPipe:
            return self._call("CONCAT", [node.this, node.expression], live)
        if kind is exp.Cast:
            return self._cast(node, live)
        if kind is exp.Case:
            tests = [_pair(exp.EQ, node.this, one.this) if node.this else one.this for one in args["ifs"]]
            return self._choose(
                tests, [*(one.args["true"] for one in args["ifs"]), args.get("default")], live
            )
        truth = self._test(node, live)
        if "unproven" in node.meta and pc.any(pc.equal(truth, kind is not exp.NEQ)).as_py():
            self._unproven[node.meta["unproven"]] = None
        negated = (node.this if kind is exp.Escape else node).args.get("negate")
        return pc.invert(truth) if negated else truth

    def _joins_text(self, node: Node, live: Bools) -> bool:
        """As in OGR's SQL, text plus text is joined where the result is matched with text."""
        use = node.parent
        while isinstance(use, exp.Paren | exp.Add):
            use = use.parent
        is_matched = isinstance(use, _MATCHES) and any(side.is_string for side in use.iter_expressions())
        return is_matched and all(v.is_text(self._value(side, live)) for side in node.iter_expressions())

    def _column(self, node: Node) -> pa.Array:
        """A coded column that is matched with words gives its descriptions."""
        cells = self._cells[name := self._spelt[node.name]]
        beside = node.parent.iter_expressions() if isinstance(node.parent, _MATCHES) else ()
        has_words = any(side.is_string and any(map(str.isalpha, side.name)) for side in beside)
        if has_words and name in self._domains and not v.is_text(cells):
            return v.described(cells, self._domains[name])
        return cells

    def _test(self, node: Node, live: Bools) -> pa.Array:
        kind, left, right = type(node), node.this, node.args.get("expression")
        if kind in (exp.And, exp.Or):
            truth = pa.repeat(kind is exp.And, len(live))
            for part in node.flatten():
                still_open = flags(pc.equal(truth, kind is exp.And).fill_null(True))
                join = pc.and_kleene if kind is exp.And else pc.or_kleene
                truth = join(truth, self._truth(part, live & still_open))
            return truth
        if kind is exp.Not:
            return pc.invert(self._truth(left, live))
        if kind in _ORDER:
            if type(left) in _ORDER:
                raise ValueError("comparisons cannot be chained. Join them with AND, or use BETWEEN")
            return self._ordered(_ORDER[kind], left, right, live)
        if kind is exp.Between:
            above = self._ordered(pc.greater_equal, left, node.args["low"], live)
            return pc.and_kleene(above, self._ordered(pc.less_equal, left, node.args["high"], live))
        if kind in (exp.EQ, exp.NEQ):
            if isinstance(left, exp.Null) or isinstance(right, exp.Null):
                raise ValueError("nothing equals NULL. Write IS NULL or IS NOT NULL")
            left, right = (right, left) if isinstance(left, exp.Literal) else (left, right)
            same = self._among(left, [right], live)
            return same if kind is exp.EQ else pc.invert(same)
        if kind is exp.In and node.expressions:
            return self._among(left, node.expressions, live)
        if kind is exp.Is and isinstance(right, exp.Boolean):
            return pc.equal(self._truth(left, live), right.this).fill_null(False)
        if kind in (exp.Is, exp.NullSafeEQ, exp.NullSafeNEQ):
            same = pc.and_(*(v.is_blank(self._value(side, live)) for side in (left, right)))
            if not isinstance(right, exp.Null):
                same = pc.or_(same, self._among(left, [right], live).fill_null(False))
            return pc.invert(same) if kind is exp.NullSafeNEQ else same
        if kind in (exp.Like, exp.ILike):
            return self._like(node, "", live)
        if kind is exp.Escape and isinstance(left, exp.Like | exp.ILike):
            return self._like(left, right.name, live)
        if kind is exp.Glob:
            return v.by_sqlite("glob", [self._text(right, live), self._text(left, live)]).cast(pa.bool_())
        raise ValueError(f"{_shown(node)} is not part of the language. See docs/layers.md")

    def _truth(self, node: Node, live: Bools) -> pa.Array:
        values = self._value(node, live)
        return values if values.type == pa.bool_() else pc.not_equal(self._as_numbers(values, node, live), 0)

    def _text(self, node: Node, live: Bools) -> pa.Array:
        return v.text(self._value(node, live))

    def _floats(self, node: Node, live: Bools) -> Floats:
        return v.floats(self._as_numbers(self._value(node, live), node, live))

    def _maths(self, operation: Callable[..., Floats], nodes: Sequence[Node], live: Bools) -> pa.Array:
        with np.errstate(all="ignore"):
            return v.from_floats(operation(*(self._floats(node, live) for node in nodes)))

    def _as_numbers(self, values: pa.Array, node: Node, live: Bools) -> pa.Array:
        if values.type == v.DATE:
            raise ValueError(
                f"{self._name(node)} is a date, not a number. Compare it with one like '2020-07-04'"
            )
        if not v.is_text(values):
            return values if values.type == pa.float64() else values.cast(pa.int64())
        return self._converted(values, v.numbers_in(values), node, live, "a number")

    def _as_dates(self, values: pa.Array, node: Node, live: Bools) -> pa.Array:
        if values.type == v.DATE:
            return values
        text = v.text(values)
        dates = v.dates_in(text) if v.is_text(values) else pa.nulls(len(values), v.DATE)
        return self._converted(text, dates, node, live, "a date like '2020-07-04'")

    def _converted(self, text: pa.Array, values: pa.Array, node: Node, live: Bools, what: str) -> pa.Array:
        if (bad := live & flags(values.is_null()) & ~flags(v.is_blank(text))).any():
            value = text[int(bad.argmax())].as_py()
            if not node.find(exp.Column):
                raise ValueError(f"{_shown(node)} is not {what}, and is used as one")
            raise ValueError(
                f"{self._name(node)} holds {value!r}, which is not {what}. Correct it, or take it for missing "
                f"with NULLIF({_shown(node)}, {value!r})"
            )
        return values

    def _alike(self, sides: Sequence[tuple[pa.Array, Node, Bools]]) -> list[pa.Array]:
        """The values as one kind: text gives way to dates and to numbers."""
        kinds = {values.type for values, _, _ in sides} - {pa.null()}
        if kinds == {pa.string()} and any(_is_day(node) for _, node, _ in sides):
            # A shapefile or a CSV keeps dates as text, in one spelling or another.
            return [v.iso_dates(values.cast(pa.string())) for values, _, _ in sides]
        if len(kinds) <= 1:
            kind = kinds.pop() if kinds else pa.float64()
            return [values.cast(kind) for values, _, _ in sides]
        if v.DATE in kinds:
            return [self._as_dates(*side) for side in sides]
        return _one_width([self._as_numbers(*side) for side in sides])

    def _ordered(self, compare: Callable[..., pa.Array], left: Node, right: Node, live: Bools) -> pa.Array:
        sides = self._alike([(self._value(node, live), node, live) for node in (left, right)])
        truth = compare(*map(_caseless, sides))
        for node, side in zip((left, right), sides, strict=True):
            if v.is_text(side) and not node.is_string:  # a blank date is not the earliest
                truth = pc.if_else(v.is_blank(side), None, truth)
        if v.is_text(sides[0]) and left.find(exp.Column) and right.find(exp.Column):
            # Two columns of text that hold numbers, as any in a CSV may.
            return pc.coalesce(compare(*_one_width([v.numbers_in(side) for side in sides])), truth)
        return truth

    def _among(self, node: Node, choices: Sequence[Node], live: Bools) -> pa.Array:
        """Whether a value equals any of the choices. A list of constants of one kind is looked up at once."""
        values, found = self._value(node, live), []
        for is_string in (True, False):
            listed = [c for c in choices if isinstance(c, exp.Literal) and c.is_string == is_string]
            if listed:
                options = pa.concat_arrays(_one_width([pa.array([_constant(c)]) for c in listed]))
                found.append(
                    self._equal(
                        values, node, options, exp.Tuple(expressions=[c.copy() for c in listed]), live
                    )
                )
        for choice in choices:
            if not isinstance(choice, exp.Literal):
                found.append(self._equal(values, node, self._value(choice, live), choice, live))
        return reduce(pc.or_kleene, found)

    def _equal(self, values: pa.Array, node: Node, others: pa.Array, other: Node, live: Bools) -> pa.Array:
        listed, unequal = isinstance(other, exp.Tuple), np.zeros(len(live), dtype=bool)
        if listed and v.is_text(others) and "" in others.to_pylist():
            values = v.text(values).fill_null("")
        if v.is_text(values) and pa.types.is_primitive(others.type) and others.type != v.DATE:
            # Among codes, an 'N/A' is simply not 1.
            text, values, name = values, v.numbers_in(values), self._name(node)
            unequal = flags(values.is_null()) & flags(text.is_valid())
            if values.null_count < len(values):
                self._unproven[name] = None
            elif (words := live & ~flags(v.is_blank(text))).any():
                self._unproven.setdefault(
                    name,
                    f"{name} holds only text, such as {text[int(words.argmax())].as_py()!r}, and is compared with "
                    "a number. Compare it with text in single quotes, or name another column",
                )
        needed = np.ones(len(others), dtype=bool) if listed else live
        values, others = self._alike([(values, node, live), (others, other, needed)])
        same = (pc.is_in if listed else pc.equal)(_caseless(values), _caseless(others))
        if listed and v.is_text(values):
            exact = flags(pc.is_in(values, others))
            if exact.any() and (loose := live & flags(same) & ~exact).any():
                self._caseless_rows[self._name(node), _shown(other)] += int(loose.sum())
        return pc.if_else(unequal, False, pc.if_else(values.is_valid(), same, None))

    def _quotient(self, node: Node, live: Bools) -> pa.Array:
        """The fraction is kept, but for the uses that only SQL's division of integers makes sense of."""
        values, divisor = self._maths(np.divide, [node.this, node.expression], live), node.expression
        use = node.parent
        while isinstance(use, exp.Paren):
            use = use.parent
        if not (divisor.is_int and use and all(n.is_int or n.is_string for n in use.find_all(exp.Literal))):
            return values
        is_undone = isinstance(use, exp.Mul) and divisor in (use.this, use.expression)
        if (is_undone or isinstance(use, _WHOLE_USES)) and self._is_integer(node.this):
            if isinstance(use, exp.GT | exp.LTE | exp.Between) and use.this.unnest() is node:
                exact, limit = v.floats(values), self._floats(use.args.get("high") or use.expression, live)
                self._truncated_rows[_shown(node), divisor.name] += int(
                    (live & (np.trunc(exact) == limit) & (exact != limit)).sum()
                )
            return pc.trunc(values)
        if isinstance(use, _MATCHES) and re.fullmatch("10+", divisor.name):  # a code stored as a decimal
            return pc.if_else(self._floats(node.this, live) % 1 == 0, pc.trunc(values), values)
        return values

    def _is_integer(self, node: Node) -> bool:
        if isinstance(node, exp.Column):
            cells = self._column(node)
            return (v.numbers_in(cells) if v.is_text(cells) else cells).type == pa.int64()
        if isinstance(node, exp.Cast):
            return node.to.is_type(*exp.DataType.INTEGER_TYPES)
        if isinstance(node, exp.Paren | exp.Add | exp.Sub | exp.Mul | exp.Mod | exp.Neg):
            return all(map(self._is_integer, node.iter_expressions()))
        return node.is_int

    def _like(self, node: Node, escape: str, live: Bools) -> pa.Array:
        text, pattern = self._text(node.this, live), node.expression
        if escape or not pattern.is_string:
            more = [pa.repeat(escape, len(live))] if escape else []
            return v.by_sqlite("like", [self._text(pattern, live), text, *more]).cast(pa.bool_())
        return pc.match_like(text, pattern.name.replace("\\", "\\\\"), ignore_case=True)

    def _choose(self, tests: Sequence[Node], results: Sequence[Node | None], live: Bools) -> pa.Array:
        """The result that follows the first test to pass, or else the last."""
        sides = []
        for test, result in zip([*tests, exp.true()], results, strict=True):
            chosen = live & flags(self._truth(test, live).fill_null(False))
            sides.append((self._value(result or exp.null(), chosen), result or exp.null(), chosen))
            live = live & ~chosen
        which = np.argmax([chosen for _, _, chosen in sides], axis=0)
        if any(v.is_text(values) for values, _, _ in sides):  # whatever uses the result converts it
            return pc.choose(which, *(v.text(values) for values, _, _ in sides))
        return pc.choose(which, *self._alike(sides))

    def _cast(self, node: Node, live: Bools) -> pa.Array:
        values, to = self._value(node.this, live), node.to
        if to.is_type(*exp.DataType.TEXT_TYPES):
            width = to.find(exp.Literal)
            return pc.utf8_slice_codeunits(v.text(values), 0, int(width.name) if width else None)
        if to.is_type(*exp.DataType.TEMPORAL_TYPES):
            dates = self._as_dates(values, node.this, live)
            return pc.floor_temporal(dates, unit="day") if to.is_type("date") else dates
        if to.is_type("boolean"):
            return self._truth(node.this, live)
        if not to.is_type(*exp.DataType.NUMERIC_TYPES):
            raise ValueError(f"nothing can be cast to {to.sql()}. Use INTEGER, REAL, TEXT or DATE")
        values = (
            v.numbers_in(values, leading=True) if v.is_text(values) else self._as_numbers(values, node, live)
        )
        whole = to.is_type(*exp.DataType.INTEGER_TYPES) and values.type == pa.float64()
        return pc.trunc(values) if whole else values

    def _call(self, name: str, nodes: Sequence[Node], live: Bools) -> pa.Array:
        count = len(nodes)
        if name in _MATHS and count == _MATHS[name].nin:
            return self._maths(_MATHS[name], nodes, live)
        if name in _EXTREMES and count > 1:
            return self._maths(lambda *values: _EXTREMES[name].reduce(values), nodes, live)
        if name in _TEXT and count == 1:
            return v.plain(_TEXT[name](self._text(nodes[0], live)))
        if name in _SQLITE and 0 < count <= len(_SQLITE[name]):
            kinds = zip(_SQLITE[name], nodes, strict=False)
            read = {
                "t": self._text,
                "n": lambda node, live: v.from_floats(self._floats(node, live)),
                "d": lambda node, live: v.iso_dates(self._text(node, live)),
            }
            return v.by_sqlite(name, [read[kind](node, live) for kind, node in kinds])
        if name == "CONCAT" and count:
            return pc.binary_join_element_wise(*(self._text(node, live) for node in nodes), "")
        if name in ("COALESCE", "IFNULL") and count > 1:
            return self._choose([exp.Not(this=_pair(exp.Is, n, exp.null())) for n in nodes[:-1]], nodes, live)
        if name == "NULLIF" and count == 2:
            return self._choose([_pair(exp.EQ, *nodes)], [None, nodes[0]], live)
        if name == "IIF" and count == 3:
            return self._choose(nodes[:1], nodes[1:], live)
        if name in _FUNCTIONS:
            raise ValueError(f"{name} does not take {count} value{'s' * (count != 1)}. See docs/layers.md")
        raise ValueError(
            f"there is no function {name}.{suggest(name, _FUNCTIONS)} Use {', '.join(_FUNCTIONS)}"
        )

    def _name(self, node: Node) -> str:
        return f"column '{self._spelt[node.name]}'" if isinstance(node, exp.Column) else _shown(node)


def _spelling(name: str, columns: Sequence[str], extra: Sequence[str], quoted: bool) -> str:
    for choices, fold in ((columns, str), (columns, folded), (extra, folded)):
        found = [column for column in choices if fold(column) == fold(name)]
        if len(found) > 1:
            raise ValueError(f"{len(found)} columns are named '{name}'. Rename all but one")
        if found:
            return found[0]
    raise ValueError(_no_column(name, columns, quoted=quoted))


def _no_column(name: str, columns: Sequence[str], *, quoted: bool) -> str:
    hint = f"If {name} is text, put it in single quotes" + ": double quotes are for columns" * quoted
    return f"there is no column '{name}'.{suggest(name, columns)} {hint}. The columns are {some(columns, 25)}"


def _constant(node: Node) -> str | float | bool | None:
    if not isinstance(node, exp.Literal):
        return node.this
    if node.is_string:
        return node.name
    return int(node.name) if node.name.isdigit() and int(node.name) < 2**63 else float(node.name)


def _is_day(node: Node) -> bool:
    first = node.expressions[0] if isinstance(node, exp.Tuple) else node
    return first.is_string and bool(re.match(r"\d{4}[-/]\d\d[-/]\d\d", first.name))


def _pair(kind: type, left: Node, right: Node) -> Node:
    return kind(this=left.copy(), expression=right.copy())


def _one_width(arrays: list[pa.Array]) -> list[pa.Array]:
    mixed = len({values.type for values in arrays}) > 1
    return [values.cast(pa.float64(), safe=False) for values in arrays] if mixed else arrays


def _caseless(values: pa.Array) -> pa.Array:
    return pc.utf8_lower(pc.utf8_trim_whitespace(values)) if v.is_text(values) else values


def _shown(node: Node) -> str:
    text = node.sql("sqlite", normalize_functions=False).replace(FUNCTION, "")
    return (text[1:-1] if isinstance(node, exp.Tuple) and len(node.expressions) == 1 else text)[:80]
