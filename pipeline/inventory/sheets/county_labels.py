"""A row's county: from a FIPS code, from a state's and a county's code, or from a name."""

import re
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pipeline.arrays import Bools, Objects
from pipeline.census.county_names import CountyNames, named_cities, state_code
from pipeline.diagnostics.inventory_sheets import inventory_no_county_column
from pipeline.files.table import Table, name_key
from pipeline.inventory.entries import ELSEWHERE, TOTAL, county, meanings, source_of
from pipeline.inventory.quantities import is_total, without_total
from pipeline.journal import Journal

_FIPS = ("fips", "fips code", "county fips", "state county fips", "state and county fips code")
_FIPS_TOO = ("region_cd", "geoid", "countyID", "countyfp", "county code", "county")
_NAME = ("county name", "county", "parish", "jurisdiction")
_STATE_CODE = ("statefp", "state fips", "state code", "stateID")
STATE = (
    *_STATE_CODE,
    "state",
    "state name",
    "st_usps_cd",
    "stusps",
    "st",
    "state abbr",
    "state abbreviation",
)
COUNTY_COLUMNS = (*_FIPS, *_FIPS_TOO, *_NAME, *STATE)
_SAYS_FIPS = re.compile("(?i)fi?ps?")
_SHORT_CODE = r"\d{1,3}"  # a county's number within its state
_WORD = re.compile(r"[^\W\d]{3}")


def row_counties(table: Table, names: CountyNames, journal: Journal) -> tuple[Objects, Bools]:
    """Each row's county, and whether the row is marked as a total."""
    column = _county_column(table)
    if column is None:
        journal.report(inventory_no_county_column(table.path.name))
        journal.read_as(source_of(table), "county", "assumed: each row is for the region")
        return np.full(len(table), "", dtype=object), np.zeros(len(table), bool)
    texts = table.text(column)
    state_column = table.find(*STATE)
    states = table.text(state_column) if state_column and state_column != column else ""

    finder = _CountyFinder(
        names, named_cities(texts.unique()), is_fips_column=bool(_SAYS_FIPS.search(column))
    )
    fips = meanings(table, column, finder.county_or_total, states)
    if any(code.startswith(ELSEWHERE) for code in finder.matched):
        meanings(table, column, finder.refuse_unknown, fips)
    if _has_short_codes(texts):
        _check_codes(table, fips, names)

    first = pd.Series(fips[:10_000]).drop_duplicates()[:5]
    shown = (f"{texts[row]} = {code}" if texts[row] != code else code for row, code in first.items())
    journal.read_as(
        source_of(table), "county", f"column {column}", (text for text in shown if text[-1:].isdigit())
    )
    return fips, table.convert(column, is_total).astype(bool) | (fips == TOTAL)


@dataclass
class _CountyFinder:
    """Finds the counties of one column's cells. A ValueError says what is wrong with a cell."""

    names: CountyNames
    cities: set[str]  # the column's ``named_cities``
    is_fips_column: bool
    matched: set[str] = field(default_factory=set)  # so far, by cells that are not totals

    def county_or_total(self, text: str, state: str) -> str:
        """A county, as for "Fulton" or "Fulton Total", or else TOTAL for a total of several counties."""
        if not text and is_total(state):
            return TOTAL
        if not is_total(text):
            fips = self._county(text, state)
            self.matched.add(fips)
            return fips
        if name_key(text).startswith("grandtotal"):  # not Grand County's
            return TOTAL
        try:
            fips = self._county(without_total(text), state)
        except ValueError:
            return TOTAL
        return fips if fips.isdecimal() or fips in self.matched else TOTAL

    def refuse_unknown(self, text: str, fips: str) -> None:
        if fips.startswith(ELSEWHERE) and not (self.names.may_lack and self.names.names):
            raise ValueError(self.names.why_unknown(text, self.matched))

    def _county(self, text: str, state: str) -> str:
        state_fips = state_code(state)
        if re.fullmatch(_SHORT_CODE, text):
            if state_fips and (state.isdecimal() or self.is_fips_column):
                return county(state_fips + text.zfill(3))
            if self.is_fips_column:
                only_state = min(self.names.states) if len(self.names.states) == 1 else "?"
                return county(only_state + text.zfill(3))
        if _WORD.search(text):
            if state and not (state_fips or is_total(state)):
                raise ValueError(f"is in '{state}', which is no state. Write its name, postal code or number")
            return self.names.find(text, state_fips, self.cities) or ELSEWHERE + text
        return county(text) if text else ""


def name_column(table: Table) -> str | None:
    """The column that gives counties by name, if that is how the table gives them."""
    column = _county_column(table)
    return column if column and _are_names(table.text(column)) else None


def _are_names(texts: pd.Series) -> bool:
    return any(_WORD.search(text) and not is_total(text) for text in texts.unique())


def _county_column(table: Table) -> str | None:
    column = table.find(*_FIPS, *_FIPS_TOO, *_NAME)
    column = column or next((name for name in table.columns if re.search("(?i)fips|co?u?nty", name)), None)
    if not column or _SAYS_FIPS.search(column) or not _has_short_codes(table.text(column)):
        return column
    # States number their counties in their own ways, so names are preferred to a short code not called FIPS.
    if table.find(*_STATE_CODE):
        return column
    return _names_beside(table) or column


def _names_beside(table: Table) -> str | None:
    return next((name for name in map(table.find, _NAME) if name and _are_names(table.text(name))), None)


def _check_codes(table: Table, fips: Objects, names: CountyNames) -> None:
    """A state's own number for a county may be another county's FIPS code."""

    def check(name: str, code: str) -> None:
        found = ""
        with suppress(ValueError):
            found = names.find(name, code[:2], ())
        if code in names.names and found not in ("", code):
            raise ValueError(
                "is not the county of the row's code. If that is the state's own number, remove its column"
            )

    if column := _names_beside(table):
        meanings(table, column, check, fips)


def _has_short_codes(texts: pd.Series) -> bool:
    return bool(texts.drop_duplicates().str.fullmatch(_SHORT_CODE).any())
