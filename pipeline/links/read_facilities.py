"""Each link's facility type: from a name, or from a functional class and whether it is urban."""

import re
from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd

from pipeline import tables
from pipeline.arrays import Bools, Floats, Ints
from pipeline.config.links import LinksConfig
from pipeline.errors import InputError, some, suggest
from pipeline.files.table import plain
from pipeline.inventory.names import find_facility
from pipeline.journal import Journal
from pipeline.layers.sources import select_rows
from pipeline.links.rows import LinkRows
from pipeline.roads.facilities import facilities

_INTERSTATE, _LOCAL = 1, 7
_RURAL_CODE, _LOWEST_URBAN_CODE = 99_999, 37  # HPMS takes its URBAN_CODE from the Census's urban areas
_REMEDY = (
    "Use a facility type such as 'Urban Interstate', an F_SYSTEM from 1 to 7 or a word such as 'freeway'"
)


def facility_types(
    rows: LinkRows,
    settings: LinksConfig,
    in_urban_area: Callable[[Bools], Bools] | None,
    journal: Journal,
) -> Ints:
    """Positions in the table of facility types."""
    kinds = _kinds(rows, settings, journal)
    by_class = kinds < 0
    urban = _urban_flags(rows, settings) if by_class.any() else np.ones(len(rows))
    if (unknown := by_class & np.isnan(urban)).any():
        urban[unknown] = in_urban_area(unknown) if in_urban_area else 1
        journal.note(
            f"{unknown.sum():,} link rows do not say whether they are urban. "
            + (
                f"{urban[unknown].sum():,.0f} lie mostly in the urban coverage, and the rest are rural."
                if in_urban_area
                else "With no urban coverage, all are taken for urban; [links] `urban` can say otherwise."
            )
        )
    return np.where(by_class, _by_class()[(urban == 1).astype(int), np.maximum(-kinds, 0)], kinds)


@cache
def _by_class() -> Ints:
    """(rural, urban) x F_SYSTEM."""
    found = np.zeros((2, _LOCAL + 1), dtype=int)
    for position, row in enumerate(facilities().itertuples()):
        if row.scheme == "legacy":
            found[int(row.area == "urban"), list(row.f_systems)] = position
    return found


@cache
def _words() -> dict[str, int]:
    """A facility type's position, or minus an F_SYSTEM."""
    words = {_fold(name): i for i, name in enumerate(facilities().index) if name != "Off-Network"}
    for f_system, text in tables.load("link_classes.csv").itertuples(index=False):
        words |= {_fold(word): -f_system for word in (str(f_system), *text.split(";"))}
    return words


def _fold(word: object) -> str:
    text = find_facility(str(word)) or str(word).strip()
    return text.lstrip("0") if re.fullmatch(r"[-\d.]+", text) else plain(text)


def _kind(word: str | int, key: str, others: list[str]) -> int:
    if _fold(word) not in _words():
        hint = suggest(str(word), [*others, *facilities().index])
        raise InputError(
            f"[links] {key} = '{word}' is not {'a column or ' * bool(others)}a kind of road. {_REMEDY}.{hint}"
        )
    return _words()[_fold(word)]


def _kinds(rows: LinkRows, settings: LinksConfig, journal: Journal) -> Ints:
    given = settings.facility
    column = rows.find("facility", "F_SYSTEM", "facility_type") if given is None else rows.find(str(given))
    if column is None and given is not None:
        return np.full(len(rows), _kind(given, "facility", list(rows.table.columns)))
    if column is None:
        journal.note(f"[links] names no `facility`: all {len(rows):,} link rows are taken for interstates.")
        return np.full(len(rows), -_INTERSTATE)
    own = {
        _fold(code): _kind(name, f"facility_names.{code}", [])
        for code, name in settings.facility_names.items()
    }
    codes, values = pd.factorize(rows.text(column))
    kinds = np.array([(_words() | own).get(_fold(value), np.nan) for value in values])[codes]
    numbered = [value for value in values if value.isdigit() and _fold(value) not in own]
    if numbered and not re.search("fsys|func|fclass|^fc$", plain(column)):
        journal.warn(
            f"Took the codes in column '{column}' ({some(sorted(numbered))}) for HPMS F_SYSTEM classes. "
            "If they are not, list them in [links] facility_names."
        )
    blank = np.array([not _fold(value) for value in values])[codes]
    unknown = np.isnan(kinds)
    rows.refuse(
        unknown & ~blank & (not rows.is_gmns),  # GMNS allows any word
        "facility",
        column,
        f"is not a kind of road. {_REMEDY}, or translate the file's codes in [links] facility_names",
    )
    if unknown.any():
        shown = some(f"'{value}'" for value in values[np.unique(codes[unknown])])
        journal.warn(
            f"{unknown.sum():,} link rows have no known kind in column '{column}' ({shown}), and are taken "
            "for local roads. [links] facility_names can say what they are."
        )
    return np.nan_to_num(kinds, nan=-_LOCAL).astype(int)


def _urban_flags(rows: LinkRows, settings: LinksConfig) -> Floats:
    """1 for urban, 0 for rural, NaN where the file does not say."""
    given = rows.find("URBAN_CODE") if settings.urban is None else settings.urban
    if not isinstance(given, str):
        return rows.numbers("urban", given)
    if (column := column_or_condition(rows, "urban", given)) is None:
        return select_rows(rows.table, given, "[links] urban").astype(float)
    flags = rows.flags(column, {"u": 1, "urban": 1, "r": 0, "rural": 0})
    text = rows.text(column)
    codes = pd.to_numeric(pd.Series(text), errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    flags = np.where(codes >= _LOWEST_URBAN_CODE, codes != _RURAL_CODE, np.where(codes == 0, 0, flags))
    rows.refuse(
        np.isnan(flags) & (text != ""),
        "urban",
        column,
        f'is not U, R, yes, no or an HPMS urban code. Write a condition such as urban = "{column} < 4"',
    )
    return flags


def column_or_condition(rows: LinkRows, key: str, text: str) -> str | None:
    """The column that ``text`` names, or None if it is an SQL condition."""
    return None if re.search(r"(?i)[=<>(]|\s(like|is|between)\s", text) else rows.require(key, text)
