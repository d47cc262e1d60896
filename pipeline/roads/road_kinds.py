"""From CFCC, MTFCC and F_SYSTEM codes to kinds of road.

A kind is a position in KINDS. A lower number is a higher road, and
wins where one stretch is listed under two codes.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from pipeline.config.roads import RoadClasses

NOT_A_ROAD, UNKNOWN = -1, -2
ROAD_CLASSES = ("primary", "secondary", "local")
GROUPS = ("f1", "f2", "f3", "f4", "f5", "f6", "f7", "ramp", "street", "other")


class RoadKind(NamedTuple):
    road_class: str
    is_interstate: bool
    group: str


KINDS = [RoadKind(*kind) for kind in product(ROAD_CLASSES, (True, False), GROUPS)]


class CodeRow(NamedTuple):
    """A row of tables/road_codes.csv."""

    codes: str
    road_class: str
    interstate: str
    group: str
    f_system: str


def code_row(code: str) -> CodeRow | None:
    return next((row for row in _rules() if _holds([row.codes], code)), None)


def listed_class(code: str, settings: RoadClasses) -> str | None:
    """The class under which [roads.classes] lists a file's value, if any."""
    return next((name for name in (*ROAD_CLASSES, "ignore") if _holds(getattr(settings, name), code)), None)


def kind_of(code: str, settings: RoadClasses, means: str | None = None) -> int:
    """The kind of a road, NOT_A_ROAD or UNKNOWN. ``means`` is the usual code for a file's own ``code``."""
    row = code_row(code if means is None else means)
    _, road_class, interstate, group, _ = row or CodeRow("", "", "no", "other", "0")
    road_class = listed_class(code, settings) or road_class
    if road_class not in ROAD_CLASSES:
        return NOT_A_ROAD if road_class else UNKNOWN
    is_interstate = interstate == "yes" if settings.interstate is None else _holds(settings.interstate, code)
    return KINDS.index(RoadKind(road_class, is_interstate, group))


def tags(kind: int) -> set[str]:
    """The words by which the table of surrogates can ask for this kind."""
    road_class, interstate, group = KINDS[kind]
    return {road_class, group} | ({"interstate"} if interstate else set())


@cache
def _rules() -> list[CodeRow]:
    from pipeline import tables  # brings pandas, which worker processes do without

    return [CodeRow(*row) for row in tables.load("road_codes.csv", dtype=str).to_numpy()]


def _holds(codes_or_ranges: Iterable[str | int], code: str) -> bool:
    texts = (str(item).strip().upper() for item in codes_or_ranges)
    return any(code == text or _is_in_range(code, text) for text in texts)


def _is_in_range(code: str, span: str) -> bool:
    """Whether a code lies in a range such as "A20-A28". A word that sorts between the ends does not."""
    first, _, last = span.partition("-")
    if not (len(first) == len(last) == len(code) and first <= code <= last):
        return False
    return code[-1].isdigit() and (len(code) < 3 or code[1:].isdigit())
