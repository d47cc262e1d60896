"""The columns of road files that are found by their usual names, which are in tables/road_columns.csv."""

import re
from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple

from pipeline import tables
from pipeline.files.table import name_key
from pipeline.layers.sources import Source


class RoadColumn(NamedTuple):
    """A column, what it gives, and the scheme of its codes, such as "hpms" or "osm"."""

    meaning: str
    value: Any  # as the config would give it: the file's spelling, a pair, or a formula
    scheme: str


def usual_columns(columns: Iterable[str], *meanings: str, anywhere: bool = False) -> list[RoadColumn]:
    """Those that a file has, best first. With ``anywhere``, whatever columns stand beside them.

    >>> usual_columns(["Through_La", "LANES_AB", "LANES_BA"], "lanes", "total_lanes")[0].value
    ('LANES_AB', 'LANES_BA')
    """
    names = list(columns)
    spelling = {name_key(name): name for name in reversed(names)}
    found = []
    for row in _columns():
        if row.meaning not in meanings:
            continue
        if not anywhere and not _has_all(names, row.beside.split()):
            continue
        for entry in row.columns.split():
            sides = tuple(spelling.get(name_key(side)) for side in entry.split("/"))
            if all(sides):
                column_or_pair = sides if len(sides) > 1 else sides[0]
                found.append(RoadColumn(row.meaning, row.formula or column_or_pair, row.scheme))
    return found


def _has_all(names: list[str], patterns: list[str]) -> bool:
    return all(any(re.fullmatch(pattern, name, re.IGNORECASE) for name in names) for pattern in patterns)


def require_column(source: Source, key: str, meaning: str, named: str | None) -> RoadColumn:
    """The column that the config's ``key`` names, or else the first usual one. An InputError if there is none."""
    usual = [] if named else usual_columns(source.fields, meaning)
    if usual:
        return RoadColumn(
            meaning, source.require(key, usual[0].value, _usual_names(meaning)), usual[0].scheme
        )
    column = source.require(key, named, _usual_names(meaning))
    return RoadColumn(meaning, column, scheme_of(meaning, column, source.fields))


def _usual_names(meaning: str) -> list[str]:
    """For a message: each producer's first name for the column."""
    return list(dict.fromkeys(row.columns.split()[0] for row in _columns() if row.meaning == meaning))


def scheme_of(meaning: str, column: object, columns: Iterable[str]) -> str:
    """The scheme of a column that the config names."""
    known = usual_columns(columns, meaning)
    if meaning == "direction":  # a column that the user names needs none of its producer's other columns
        known += usual_columns(columns, meaning, anywhere=True)[::-1]
    return next((usual.scheme for usual in known if usual.value == column and usual.scheme != "words"), "")


def is_formula(text: str) -> bool:
    """Whether a value that is no column's name was meant for an expression."""
    return bool(re.search(r"""(?i)[-+*/%=<>("|]|\s(like|is|between|when|and|or)\s|^not\s|^[\d.]+$""", text))


@cache
def _columns() -> list[Any]:
    return list(tables.load("road_columns.csv", dtype=str, keep_default_na=False).itertuples())
