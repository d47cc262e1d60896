"""What a file's values for a road's class, area and direction mean, alike in [roads], [links] and [counts].

The built-in values are in tables/road_words.csv.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pipeline import tables
from pipeline.arrays import Ints, Objects
from pipeline.diagnostics.roads import DIRECTION_CHOICES, class_codes_assumed, class_codes_may_be_before_2010
from pipeline.diagnostics.wording import counted
from pipeline.errors import InputError, some, suggest
from pipeline.files.frames import trimmed
from pipeline.files.table import name_key
from pipeline.journal import Journal
from pipeline.roads.facilities import facilities
from pipeline.roads.facility_names import find_facility, words_in
from pipeline.roads.road_kinds import code_row

NOT_GIVEN, UNKNOWN = "-", "?"
OLD_HPMS = "hpms2000"
LEFT_OUT = {  # the directions that make a row no link and no count, with the words for an error
    "other side": "HPMS's non-inventory direction",
    "unbuilt": "not built",
}
_URBAN_CODES = range(37, 99_999)  # HPMS takes them from the Census's urban areas
_FUNCTIONAL = "fsys|func|fclass|^n?fc$"
_CLASS_NAMES = (
    "no class", "interstate", "other freeway", "principal arterial", "minor arterial", "major collector",
    "minor collector", "local",
)  # fmt: skip
_CHOICES = {
    "class": ("a kind of road", "an F_SYSTEM from 1 to 7, a word such as 'freeway', 'Urban Interstate' or 'ignore'"),
    "urban": ("U, R or an HPMS urban code (99999 is rural)", "'urban' or 'rural'"),
    "direction": ("a direction", DIRECTION_CHOICES),
}  # fmt: skip


def code_of(value: object) -> str:
    """A value in the one spelling by which it is looked up.

    >>> [code_of(value) for value in ("03817", 2.0, " -1", "Motorway_Link", 2.5)]
    ['3817', '2', '-1', 'motorwaylink', '2.5']
    """
    text = str(value).strip()
    return f"{float(text) + 0:.15g}" if re.fullmatch(r"[-+]?\d+(\.\d*)?", text) else name_key(text)


def distinct(cells: pd.Series) -> tuple[Ints, list[str]]:
    """Each row's position among a column's values, and those as text. Blank is ""."""
    index, values = pd.factorize(cells, use_na_sentinel=False)
    return index, trimmed(pd.Series(values)).str.replace(r"^(-?\d+)\.0*$", r"\1", regex=True).tolist()


class RoadClass(NamedTuple):
    """What a value in a class column says."""

    f_system: int = 0
    urban: float = np.nan  # 1 or 0, where the value gives the area too
    role: str = ""  # "ramp", "connector", or "ignore" for what is not a road
    facility: str = ""  # where the value is the name of a facility type
    code: str = ""  # in road_codes.csv

    def __str__(self) -> str:
        area = {1: "urban ", 0: "rural "}.get(self.urban, "")  # type: ignore[call-overload]
        name = self.facility or f"{area}{_CLASS_NAMES[self.f_system]} {self.role}".strip()
        return "not a road" if self.role == "ignore" else name


@cache
def road_class(means: str) -> RoadClass:
    """The parts of what ``Vocabulary.means`` gives for a class."""
    if means in facilities().index:
        return _class_of_facility(means)
    code, *words = means.upper().split()
    rule = code_row(code)
    if rule is None:
        return RoadClass()
    role = ""
    if "RAMP" in words or rule.group == "ramp":
        role, code = "ramp", "RAMP"
    elif "CONNECTOR" in words:
        role = "connector"
    elif rule.road_class == "ignore":
        role = "ignore"
    urban = np.nan
    if "URBAN" in words:
        urban = 1
    elif "RURAL" in words:
        urban = 0
    return RoadClass(int(rule.f_system), urban, role, "", code)


def _class_of_facility(name: str) -> RoadClass:
    row = facilities().loc[name]
    if row.f_systems == (2, 3):
        f_system = 3  # the legacy types file rural freeways among the arterials
    elif len(row.f_systems) < 3:
        f_system = row.f_systems[0]
    else:
        f_system = 0  # an unrestricted road may be of any class
    urban = {"urban": 1, "rural": 0}.get(row.area, np.nan)
    return RoadClass(f_system, urban, "", name, str(f_system))


class Vocabulary:
    """The built-in words, and one config table's ``recode``. ``key`` is such as "[links]"."""

    def __init__(self, key: str, recode: Mapping[Any, Mapping[str, object]]) -> None:
        self.key = key
        self._own: dict[str, dict[str, str]] = defaultdict(dict)
        for meaning, table in recode.items():
            for value, word in table.items():
                if (means := _built_in(meaning, str(word), "")) in (UNKNOWN, NOT_GIVEN):
                    what, choices = _CHOICES[meaning]
                    known = [*facilities().index, *_values(meaning, "")]
                    raise InputError(
                        f"{key} recodes {meaning} '{value}' as '{word}', which is not {what}. Write {choices}."
                        + suggest(str(word), known)
                    )
                self._own[meaning]["*" if value == "*" else code_of(value)] = means

    def recoded(self, meaning: str, value: str) -> str | None:
        """What the config makes of a value, if anything."""
        own = self._own[meaning]
        return own.get(code_of(value), own.get("*") if value else None)

    def means(self, meaning: str, value: str, scheme: str = "") -> str:
        """A word of road_words.csv, a Census code, a facility type, NOT_GIVEN or UNKNOWN.

        >>> [Vocabulary("", {}).means("class", v) for v in ("3-Principal Arterial - Other", "Rural Freeway", "x")]
        ['3', '2 rural', '?']
        """
        return self.recoded(meaning, value) or _built_in(meaning, value, scheme)

    def read(self, meaning: str, cells: pd.Series, scheme: str = "") -> Objects:
        """What each row means."""
        index, values = distinct(cells)
        means = [self.means(meaning, value, scheme) for value in values]
        if (meaning, scheme) == ("urban", "hpms") and "0" not in values and not self.recoded(meaning, "1"):
            # With no 0 beside it, 1 is no yes: HPMS long wrote it for rural.
            means = [UNKNOWN if code_of(value) == "1" else m for value, m in zip(values, means, strict=True)]
        return np.array(means, dtype=str)[index]

    def remedy(self, meaning: str) -> str:
        """The end of an error that starts "'x' is ", for a value that is UNKNOWN."""
        what, choices = _CHOICES[meaning]
        return f"not {what}. List the file's own values in {self.key} recode.{meaning}, each as {choices}"

    def are_old_classes(self, column: str, values: Iterable[str]) -> bool:
        """Whether a column holds HPMS's classes from before 2010. One stray code does not make it so."""
        codes = {code_of(value) for value in values if not self.recoded("class", value)}
        old, new = _values("class", OLD_HPMS).keys(), set("1234567")
        least = 1 if re.search("func|fclass", name_key(column)) else 2
        only_old, only_new = codes & (old - new), codes & (new - old)
        return len(only_old) >= least and not only_new

    def report_classes(
        self,
        rows: Mapping[str, int],
        column: str,
        scheme: str,
        journal: Journal,
        vmt_share: Callable[[Collection[str]], float] | None = None,
    ) -> None:
        """Warn where the meaning of numbers is a guess.

        ``rows`` counts each value that the config leaves open. ``vmt_share`` gives the share that has some values.
        """
        numbers = [value for value in rows if value.isdecimal() and not self.recoded("class", value)]
        numbers = [value for value in numbers if road_class(_built_in("class", value, scheme)).f_system]
        if not numbers:
            return
        fits_both_schemes = {"2", "6"} <= set(map(code_of, numbers)) <= set("1267") and len(numbers) == len(
            rows
        )
        may_be_old = not scheme and fits_both_schemes
        is_old = scheme == OLD_HPMS
        if not may_be_old and not is_old and re.search(_FUNCTIONAL, name_key(column)):
            return
        count = int(sum(rows[value] for value in numbers))
        share = vmt_share(numbers) if vmt_share else None
        if may_be_old:
            journal.report(class_codes_may_be_before_2010(self.key, column, count, share))
        else:
            journal.report(
                class_codes_assumed(self.key, column, sorted(map(int, numbers)), is_old, count, share)
            )


def show_values(journal: Journal, source: str, meaning: str, rows: Mapping[tuple[str, str], int]) -> None:
    """Have `check` show what each of a file's values became. ``rows`` counts each (what it became, value)."""
    for became in sorted({became for became, _ in rows}):
        values = {value or "blank": count for (to, value), count in sorted(rows.items()) if to == became}
        word = {NOT_GIVEN: "not given", UNKNOWN: "unknown", "drawn": "as drawn"}.get(became, became)
        journal.read_as(
            source, f"{meaning}: {word}", counted(sum(values.values()), "row"), [some(values, 20)]
        )


def tally(became: Objects, cells: pd.Series) -> dict[tuple[str, str], int]:
    """The counts that ``show_values`` takes."""
    index, values = distinct(cells)
    found: dict[tuple[str, str], int] = defaultdict(int)
    for (to, at), count in pd.DataFrame({"to": became, "at": index}).value_counts().items():
        found[to, values[at]] += count
    return found


@cache
def _built_in(meaning: str, value: str, scheme: str) -> str:
    code = code_of(value)
    if meaning == "class" and scheme in ("words", "osm") and code.isdecimal():
        return UNKNOWN
    if means := _values(meaning, scheme).get(code) or _values(meaning, "").get(code):
        return means
    if meaning == "urban" and code.isdecimal() and int(code) in _URBAN_CODES:
        return "urban"
    if label := re.fullmatch(r"\W*(\d+)[\W_]+([^\W\d_].*)", value):  # "3 - Principal Arterial"
        number, name = label.groups()
        means = _built_in(meaning, name, "")
        if meaning == "urban" and means == UNKNOWN:  # "3817 - Atlanta, GA"
            return _built_in(meaning, number, scheme)
        return means
    return _class_by_words(value) if meaning == "class" else UNKNOWN


def _class_by_words(value: str) -> str:
    if code_row(value.upper()):
        return value.upper()
    words = words_in(value)
    area = words & {"urban", "rural"}
    means = _classes_by_words().get(words - area) if len(area) < 2 else None
    facility = find_facility(value)
    is_rural_freeway = means == "2" and area == {"rural"}  # its facility type would lose the F_SYSTEM
    if facility and facility != "Off-Network" and not is_rural_freeway:
        return facility
    return " ".join([means, *area]) if means else UNKNOWN


@cache
def _classes_by_words() -> dict[frozenset[str], str]:
    rows = (row for row in _rows() if (row.meaning, row.scheme) == ("class", "") and row.means != NOT_GIVEN)
    names = ((value, row.means) for row in rows for value in row.values.split(";") if not value.isdecimal())
    return {words: means for value, means in names if (words := words_in(value))}


@cache
def _values(meaning: str, scheme: str) -> dict[str, str]:
    rows = (row for row in _rows() if (row.meaning, row.scheme) == (meaning, scheme))
    return {code_of(v.replace("(blank)", "")): row.means for row in rows for v in row.values.split(";")}


@cache
def _rows() -> list[Any]:
    return list(tables.load("road_words.csv", dtype=str, keep_default_na=False).itertuples())
