"""Converting and comparing values of different kinds. Text gives way to dates and to numbers."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from sqlglot import exp

from pipeline.arrays import Bools
from pipeline.files.rows import flags
from pipeline.layers.expressions import values as v
from pipeline.layers.expressions.checks import Checks
from pipeline.layers.expressions.syntax import Node, name_in_message, shown


class Operand(NamedTuple):
    values: pa.Array
    node: Node  # that gave them, for messages
    needed: Bools  # a value that cannot be converted is an error only in these rows


def as_numbers(operand: Operand) -> pa.Array:
    values = operand.values
    if values.type == v.DATE:
        raise ValueError(
            f"{name_in_message(operand.node)} is a date, not a number. Compare it with one like '2020-07-04'"
        )
    if v.is_text(values):
        numbers = v.numbers_in(values)
        _refuse_unconverted(operand, numbers, "a number")
        return numbers
    return values if values.type == pa.float64() else values.cast(pa.int64())


def as_dates(operand: Operand) -> pa.Array:
    values = operand.values
    if values.type == v.DATE:
        return values
    text = v.text(values)
    dates = v.dates_in(text) if v.is_text(values) else pa.nulls(len(values), v.DATE)
    _refuse_unconverted(operand._replace(values=text), dates, "a date like '2020-07-04'")
    return dates


def as_one_kind(operands: Sequence[Operand]) -> list[pa.Array]:
    kinds = {operand.values.type for operand in operands} - {pa.null()}
    if kinds == {pa.string()} and any(_is_date_literal(operand.node) for operand in operands):
        # A shapefile or a CSV keeps dates as text, in one spelling or another.
        return [v.iso_dates(operand.values.cast(pa.string())) for operand in operands]
    if len(kinds) <= 1:
        kind = kinds.pop() if kinds else pa.float64()
        return [operand.values.cast(kind) for operand in operands]
    if v.DATE in kinds:
        return [as_dates(operand) for operand in operands]
    return as_one_number_type([as_numbers(operand) for operand in operands])


def as_one_number_type(arrays: list[pa.Array]) -> list[pa.Array]:
    """Integers stay integers, and so keep every digit, unless they are mixed with decimals."""
    mixed = len({values.type for values in arrays}) > 1
    return [values.cast(pa.float64(), safe=False) for values in arrays] if mixed else arrays


def ordered(compare: Callable[..., pa.Array], left: Operand, right: Operand) -> pa.Array:
    """The truth of <, <=, > or >=."""
    sides = as_one_kind([left, right])
    truth = compare(*map(_caseless, sides))
    for operand, side in zip((left, right), sides, strict=True):
        if v.is_text(side) and not operand.node.is_string:  # a blank date is not the earliest
            truth = pc.if_else(v.is_blank(side), None, truth)
    if v.is_text(sides[0]) and left.node.find(exp.Column) and right.node.find(exp.Column):
        # Two columns of text may hold numbers, as any in a CSV may.
        numbers = as_one_number_type([v.numbers_in(side) for side in sides])
        return pc.coalesce(compare(*numbers), truth)
    return truth


def equal(left: Operand, right: Operand, checks: Checks) -> pa.Array:
    """Whether the two are equal, row by row."""
    left, is_word = _numbers_among_codes(left, right, checks)
    values, others = as_one_kind([left, right])
    same = pc.equal(_caseless(values), _caseless(others))
    return _as_truth(same, values, is_word)


def among_constants(left: Operand, constants: Operand, checks: Checks) -> pa.Array:
    """Whether each row equals any of a list of constants, which are all text or all numbers."""
    if v.is_text(constants.values) and "" in constants.values.to_pylist():
        left = left._replace(values=v.text(left.values).fill_null(""))
    left, is_word = _numbers_among_codes(left, constants, checks)
    values, choices = as_one_kind([left, constants])
    same = pc.is_in(_caseless(values), _caseless(choices))
    if v.is_text(values):
        exact = flags(pc.is_in(values, choices))
        inexact = left.needed & flags(same) & ~exact
        if exact.any() and inexact.any():
            checks.caseless_rows[name_in_message(left.node), shown(constants.node)] += int(inexact.sum())
    return _as_truth(same, values, is_word)


def _numbers_among_codes(left: Operand, right: Operand, checks: Checks) -> tuple[Operand, Bools]:
    """Text that is matched with numbers, as numbers, and which of its rows hold something else.

    Those rows are no error: among codes, an 'N/A' is simply not 1.
    """
    is_matched_with_numbers = pa.types.is_primitive(right.values.type) and right.values.type != v.DATE
    if not (v.is_text(left.values) and is_matched_with_numbers):
        return left, np.zeros(len(left.needed), dtype=bool)
    text, numbers = left.values, v.numbers_in(left.values)
    name = name_in_message(left.node)
    if numbers.null_count < len(numbers):
        checks.clear_text_column(name)
    elif (filled := left.needed & ~flags(v.is_blank(text))).any():
        checks.suspect_text_column(name, text[int(filled.argmax())].as_py())
    is_word = flags(numbers.is_null()) & flags(text.is_valid())
    return left._replace(values=numbers), is_word


def _as_truth(same: pa.Array, values: pa.Array, is_word: Bools) -> pa.Array:
    """A missing value gives a missing answer, but a word among numbers is plainly unequal."""
    return pc.if_else(is_word, False, pc.if_else(values.is_valid(), same, None))


def _refuse_unconverted(text: Operand, converted: pa.Array, what: str) -> None:
    bad = text.needed & flags(converted.is_null()) & ~flags(v.is_blank(text.values))
    if not bad.any():
        return
    if not text.node.find(exp.Column):
        raise ValueError(f"{shown(text.node)} is not {what}, and is used as one")
    value = text.values[int(bad.argmax())].as_py()
    raise ValueError(
        f"{name_in_message(text.node)} holds {value!r}, which is not {what}. Correct it, or take it for missing "
        f"with NULLIF({shown(text.node)}, {value!r})"
    )


def _is_date_literal(node: Node) -> bool:
    first = node.expressions[0] if isinstance(node, exp.Tuple) else node
    return first.is_string and bool(re.match(r"\d{4}[-/]\d\d[-/]\d\d", first.name))


def _caseless(values: pa.Array) -> pa.Array:
    return pc.utf8_lower(pc.utf8_trim_whitespace(values)) if v.is_text(values) else values
