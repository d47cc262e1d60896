"""An expression's value in one batch of rows, worked out a column at a time.

Only what the tables here list can be run, so an expression reaches nothing but the columns it is given.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import reduce

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from sqlglot import exp

from pipeline.arrays import Bools, Floats
from pipeline.diagnostics.wording import counted
from pipeline.errors import suggest
from pipeline.files.rows import flags
from pipeline.layers.expressions import operands
from pipeline.layers.expressions import values as v
from pipeline.layers.expressions.checks import Checks
from pipeline.layers.expressions.operands import Operand
from pipeline.layers.expressions.syntax import FUNCTION, MATCHES, Node, column_of, shown

_ORDER = {exp.GT: pc.greater, exp.GTE: pc.greater_equal, exp.LT: pc.less, exp.LTE: pc.less_equal}
# Where a quotient of integers is used in one of these, it loses its fraction.
_INTEGER_USES = (*MATCHES, *_ORDER, exp.Between, exp.Mod, exp.BitwiseAnd)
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
# SQLite's own, with a letter for each argument: t for text, n for a number, d for a date.
_SQLITE = {"SUBSTR": "tnn", "SUBSTRING": "tnn", "INSTR": "tt", "REPLACE": "ttt", "ROUND": "nn"}
_SQLITE |= {"TRIM": "tt", "LTRIM": "tt", "RTRIM": "tt", "PRINTF": "tnnn"}
_SQLITE |= {"DATE": "dtt", "DATETIME": "dtt", "STRFTIME": "tdtt", "JULIANDAY": "dtt"}
_FUNCTIONS = sorted([*_MATHS, *_EXTREMES, *_TEXT, *_SQLITE, "COALESCE", "IFNULL", "NULLIF", "IIF", "CONCAT"])


class Evaluator:
    """In the methods below, ``live`` marks the rows whose value is needed.

    A row that an earlier test has settled is not refused for what it holds.
    """

    def __init__(self, cells: Mapping[str, pa.Array], rows: int, domains: v.Domains, checks: Checks) -> None:
        self.cells = cells
        self.all_rows = np.ones(rows, dtype=bool)
        self._domains = domains
        self._checks = checks

    def truth(self, node: Node, live: Bools) -> pa.Array:
        """True, false or missing in each row. A number is true unless it is 0."""
        operand = self._operand(node, live)
        if operand.values.type == pa.bool_():
            return operand.values
        return pc.not_equal(operands.as_numbers(operand), 0)

    def floats(self, node: Node, live: Bools) -> Floats:
        return v.floats(operands.as_numbers(self._operand(node, live)))

    def _text(self, node: Node, live: Bools) -> pa.Array:
        return v.text(self._value(node, live))

    def _operand(self, node: Node, live: Bools) -> Operand:
        return Operand(self._value(node, live), node, live)

    def _value(self, node: Node, live: Bools) -> pa.Array:
        kind = type(node)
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
            return self._case(node, live)
        truth = self._test(node, live)
        self._checks.clear_quoted_word_if_matched(node, truth)
        test = node.this if kind is exp.Escape else node
        return pc.invert(truth) if test.args.get("negate") else truth

    def _joins_text(self, node: Node, live: Bools) -> bool:
        """As in OGR's SQL, text plus text is joined where the result is matched with text."""
        use = node.parent
        while isinstance(use, exp.Paren | exp.Add):
            use = use.parent
        is_matched = isinstance(use, MATCHES) and any(side.is_string for side in use.iter_expressions())
        return is_matched and all(v.is_text(self._value(side, live)) for side in node.iter_expressions())

    def _column(self, node: Node) -> pa.Array:
        """A coded column that is matched with words gives its descriptions."""
        name = column_of(node)
        cells = self.cells[name]
        beside = node.parent.iter_expressions() if isinstance(node.parent, MATCHES) else ()
        has_words = any(side.is_string and any(map(str.isalpha, side.name)) for side in beside)
        if has_words and name in self._domains and not v.is_text(cells):
            return v.described(cells, self._domains[name])
        return cells

    def _test(self, node: Node, live: Bools) -> pa.Array:
        kind, left, right = type(node), node.this, node.args.get("expression")
        if kind in (exp.And, exp.Or):
            return self._and_or(node, live)
        if kind is exp.Not:
            return pc.invert(self.truth(left, live))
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
            return pc.equal(self.truth(left, live), right.this).fill_null(False)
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
        raise ValueError(f"{shown(node)} is not part of the language. See docs/layers.md")

    def _and_or(self, node: Node, live: Bools) -> pa.Array:
        """Each part is needed only in the rows that the parts before it have not settled."""
        is_and = type(node) is exp.And
        join = pc.and_kleene if is_and else pc.or_kleene
        truth = pa.repeat(is_and, len(live))
        for part in node.flatten():
            unsettled = flags(pc.equal(truth, is_and).fill_null(True))
            truth = join(truth, self.truth(part, live & unsettled))
        return truth

    def _maths(self, operation: Callable[..., Floats], nodes: Sequence[Node], live: Bools) -> pa.Array:
        with np.errstate(all="ignore"):
            return v.from_floats(operation(*(self.floats(node, live) for node in nodes)))

    def _ordered(self, compare: Callable[..., pa.Array], left: Node, right: Node, live: Bools) -> pa.Array:
        return operands.ordered(compare, self._operand(left, live), self._operand(right, live))

    def _among(self, node: Node, choices: Sequence[Node], live: Bools) -> pa.Array:
        """Whether a value equals any of the choices. A list of constants of one kind is looked up at once."""
        tested = self._operand(node, live)
        literals = [choice for choice in choices if isinstance(choice, exp.Literal)]
        texts = [literal for literal in literals if literal.is_string]
        numbers = [literal for literal in literals if not literal.is_string]
        found = [
            operands.among_constants(tested, _constants(listed), self._checks)
            for listed in (texts, numbers)
            if listed
        ]
        for choice in choices:
            if not isinstance(choice, exp.Literal):
                found.append(operands.equal(tested, self._operand(choice, live), self._checks))
        return reduce(pc.or_kleene, found)

    def _quotient(self, node: Node, live: Bools) -> pa.Array:
        """The fraction is kept, except where only SQL's integer division makes sense, as in FIPS / 1000 = 13."""
        dividend, divisor = node.this, node.expression
        values = self._maths(np.divide, [dividend, divisor], live)
        use = node.parent
        while isinstance(use, exp.Paren):
            use = use.parent
        if not (divisor.is_int and use and _has_no_decimals(use)):
            return values
        is_multiplied_back = isinstance(use, exp.Mul) and divisor in (use.this, use.expression)
        if (is_multiplied_back or isinstance(use, _INTEGER_USES)) and self._is_integer(dividend):
            self._count_truncated_to_limit(node, v.floats(values), use, live)
            return pc.trunc(values)
        if isinstance(use, MATCHES) and re.fullmatch("10+", divisor.name):  # a code stored as a decimal
            is_whole = self.floats(dividend, live) % 1 == 0
            return pc.if_else(is_whole, pc.trunc(values), values)
        return values

    def _count_truncated_to_limit(self, quotient: Node, exact: Floats, test: Node, live: Bools) -> None:
        """Count the rows that are above the test's limit with their fraction, and on it without."""
        if isinstance(test, exp.GT | exp.LTE | exp.Between) and test.this.unnest() is quotient:
            limit = self.floats(test.args.get("high") or test.expression, live)
            changed = live & (np.trunc(exact) == limit) & (exact != limit)
            self._checks.truncated_rows[shown(quotient), quotient.expression.name] += int(changed.sum())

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

    def _case(self, node: Node, live: Bools) -> pa.Array:
        branches = node.args["ifs"]
        if node.this:  # CASE x WHEN 1 THEN ...
            tests = [_pair(exp.EQ, node.this, branch.this) for branch in branches]
        else:
            tests = [branch.this for branch in branches]
        results = [branch.args["true"] for branch in branches]
        return self._choose(tests, [*results, node.args.get("default")], live)

    def _choose(self, tests: Sequence[Node], results: Sequence[Node | None], live: Bools) -> pa.Array:
        """The result that follows the first test to pass, or else the last."""
        branches = []
        for test, result in zip([*tests, exp.true()], results, strict=True):
            chosen = live & flags(self.truth(test, live).fill_null(False))
            branches.append(self._operand(result or exp.null(), chosen))
            live = live & ~chosen
        which = np.argmax([branch.needed for branch in branches], axis=0)
        if any(v.is_text(branch.values) for branch in branches):  # whatever uses the result converts it
            return pc.choose(which, *(v.text(branch.values) for branch in branches))
        return pc.choose(which, *operands.as_one_kind(branches))

    def _cast(self, node: Node, live: Bools) -> pa.Array:
        values, to = self._value(node.this, live), node.to
        if to.is_type(*exp.DataType.TEXT_TYPES):
            width = to.find(exp.Literal)
            return pc.utf8_slice_codeunits(v.text(values), 0, int(width.name) if width else None)
        if to.is_type(*exp.DataType.TEMPORAL_TYPES):
            dates = operands.as_dates(Operand(values, node.this, live))
            return pc.floor_temporal(dates, unit="day") if to.is_type("date") else dates
        if to.is_type("boolean"):
            return self.truth(node.this, live)
        if not to.is_type(*exp.DataType.NUMERIC_TYPES):
            raise ValueError(f"nothing can be cast to {to.sql()}. Use INTEGER, REAL, TEXT or DATE")
        if v.is_text(values):
            values = v.numbers_in(values, leading=True)
        else:
            values = operands.as_numbers(Operand(values, node, live))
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
            return v.by_sqlite(name, [self._sqlite_argument(kind, node, live) for kind, node in kinds])
        if name == "CONCAT" and count:
            return pc.binary_join_element_wise(*(self._text(node, live) for node in nodes), "")
        if name in ("COALESCE", "IFNULL") and count > 1:
            is_present = [exp.Not(this=_pair(exp.Is, node, exp.null())) for node in nodes[:-1]]
            return self._choose(is_present, nodes, live)
        if name == "NULLIF" and count == 2:
            return self._choose([_pair(exp.EQ, *nodes)], [None, nodes[0]], live)
        if name == "IIF" and count == 3:
            return self._choose(nodes[:1], nodes[1:], live)
        if name in _FUNCTIONS:
            raise ValueError(f"{name} does not take {counted(count, 'value')}. See docs/layers.md")
        raise ValueError(
            f"there is no function {name}.{suggest(name, _FUNCTIONS)} Use {', '.join(_FUNCTIONS)}"
        )

    def _sqlite_argument(self, kind: str, node: Node, live: Bools) -> pa.Array:
        if kind == "n":
            return v.from_floats(self.floats(node, live))
        text = self._text(node, live)
        return v.iso_dates(text) if kind == "d" else text


def _has_no_decimals(node: Node) -> bool:
    return all(literal.is_int or literal.is_string for literal in node.find_all(exp.Literal))


def _constants(literals: Sequence[Node]) -> Operand:
    """A list of constants as one operand, with a value for each constant and not for each row."""
    arrays = [pa.array([_constant(literal)]) for literal in literals]
    values = pa.concat_arrays(operands.as_one_number_type(arrays))
    node = exp.Tuple(expressions=[literal.copy() for literal in literals])
    return Operand(values, node, np.ones(len(values), dtype=bool))


def _constant(node: Node) -> str | float | bool | None:
    if not isinstance(node, exp.Literal):
        return node.this
    if node.is_string:
        return node.name
    return int(node.name) if node.name.isdigit() and int(node.name) < 2**63 else float(node.name)


def _pair(kind: type, left: Node, right: Node) -> Node:
    return kind(this=left.copy(), expression=right.copy())
