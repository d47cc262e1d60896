"""The text of an expression as sqlglot's tree. Its ValueError says what is wrong."""

import re
from typing import Any

import sqlglot
from sqlglot import exp
from sqlglot.errors import ParseError, SqlglotError

Node = Any  # of sqlglot's tree

MATCHES = (exp.EQ, exp.NEQ, exp.In, exp.Like, exp.ILike)
FUNCTION = "function_"  # put before the name of each call
_KEYWORDS = (
    "AND|OR|NOT|IN|IS|ISNULL|NOTNULL|NULL|TRUE|FALSE|BETWEEN|LIKE|ILIKE|GLOB|ESCAPE|CASE|WHEN|THEN|ELSE|END"
)
_PIECES = re.compile(
    rf"""(?P<kept>'[^']*' | "[^"]*" | `[^`]*` | \[[^]]*] | --.* | /\*[\s\S]*?\*/
        | (?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?(?!\w)
        | (?:{_KEYWORDS}|DISTINCT\s+FROM|COLLATE\s+NOCASE)\b | AS\s+\w+(?:\s+PRECISION)? | CAST(?=\s*\()
    ) | (?P<spatial>ST_\w+)\s*\(\s*"?\w+"?\s*\)
    | (?P<dated>(?:DATE|TIMESTAMP)\s*(?='))(?P<day>'[^']*') | (?P<word>\w+)(?P<call>\s*\()?""",
    re.IGNORECASE | re.VERBOSE,
)


def parse(text: str) -> exp.Expr:
    """Every word but the few keywords is a name, so a column may be called FROM, RANGE or 2020_AADT."""
    if text.count("'") % 2 and not re.search(r'["`[]|--', text):
        raise ValueError("a quote (') is not closed. Write a quote within text twice, as in 'O''Hare'")
    try:
        trees = [tree for tree in sqlglot.parse(_PIECES.sub(_marked, text), read="sqlite") if tree]
    except SqlglotError as error:
        if isinstance(error.__context__, RecursionError):
            raise error.__context__ from None
        near = error.errors[0].get("highlight") if isinstance(error, ParseError) and error.errors else None
        raise _malformed(near) from error
    if len(trees) != 1:
        raise _malformed(";" if trees else None)
    if alias := trees[0].find(exp.Alias):
        raise _malformed(alias.alias)
    return trees[0].transform(_by_column)


def bind(column: Node, spelling: str) -> None:
    """Record the table's own spelling of a column on its node, and so on any later copy of the node."""
    column.meta["spelling"] = spelling


def column_of(node: Node) -> str:
    return node.meta["spelling"]


def shown(node: Node) -> str:
    """A part of the expression as text, for a message."""
    text = node.sql("sqlite", normalize_functions=False).replace(FUNCTION, "")
    if isinstance(node, exp.Tuple) and len(node.expressions) == 1:
        text = text[1:-1]  # without the brackets
    return text[:80]


def name_in_message(node: Node) -> str:
    return f"column '{column_of(node)}'" if isinstance(node, exp.Column) else shown(node)


def _by_column(node: exp.Expr) -> exp.Expr:
    """(A, B) IN ((1, 2), ...) and (A, B) = (1, 2), as tests of one column each."""
    if not isinstance(node, exp.In | exp.EQ) or not isinstance(node.this, exp.Tuple):
        return node
    rows, names = node.expressions or [node.expression], node.this.expressions
    if isinstance(rows[0], exp.Anonymous) and rows[0].name == f"{FUNCTION}VALUES":
        rows = [exp.Tuple(expressions=rows[0].expressions), *rows[1:]]
    if not all(isinstance(row, exp.Tuple) and len(row.expressions) == len(names) for row in rows):
        raise ValueError(f"each row of values must have {len(names)}, in brackets")
    pairs = (zip(names, row.expressions, strict=True) for row in rows)
    tests = (exp.and_(*(name.eq(value) for name, value in row)) for row in pairs)
    return exp.paren(exp.or_(*tests))


def _marked(piece: re.Match[str]) -> str:
    """A piece of the text, rewritten so that sqlglot takes it for what it is in our language."""
    if piece["spatial"]:  # a layer offers these as columns
        return f'"{piece["spatial"]}"'
    if piece["dated"]:
        return f"CAST({piece['day']} AS TIMESTAMP)"
    if piece["call"]:  # under its own name, sqlglot would rewrite the call
        return f"{FUNCTION}{piece['word'].upper()}("
    return piece["kept"] or f'"{piece["word"]}"'


def _malformed(near: str | None) -> ValueError:
    at = f" near {near.removeprefix(FUNCTION).strip(chr(34))!r}" if near else ""
    return ValueError(
        f"it is not well formed{at}. Close every bracket and quote, put text in single quotes and a name with "
        "spaces in double quotes, and join tests with AND or OR"
    )
