"""A row's facility type: from its SCC, or from a class and an area in its cells or in the heading above."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from pipeline.arrays import Bools, Objects
from pipeline.diagnostics.inventory_sheets import (
    inventory_area_conflict,
    inventory_no_road_types,
    inventory_scc_not_on_road,
)
from pipeline.files.table import Table, name_key
from pipeline.inventory.entries import TOTAL, UNCHECKED, line_numbers, meanings, show
from pipeline.inventory.quantities import is_total, without_total
from pipeline.inventory.scc.codes import facility_of_scc, scc_text
from pipeline.journal import Journal
from pipeline.roads.facilities import facilities
from pipeline.roads.facility_names import (
    ALL_ROADS,
    area_in,
    facility_name,
    facility_of_moves_road,
    find_facility,
    is_class,
)

SCC = ("scc", "scc code", "source classification code")
_CLASS = ("facility", "facility type", "road type", "functional class", "road class", "roadTypeID")
_HPMS_CLASS = "^(fed(eral)?|hpms)?(func|fclass|fsys|n?fc$)"  # of a name_key
_AREA = ("urban/rural", "rural/urban")
ROAD_COLUMNS = (*SCC, *_CLASS, *_AREA, "F_SYSTEM", "functional system", "functional classification")
_AREAS = {"r": "rural", "u": "urban", "99999": "rural", "99998": "small urban"}
_FLAGS = dict.fromkeys(("y", "yes", "true", "1"), "urban") | dict.fromkeys(("n", "no", "false", "0"), "rural")
_AREA_NAMES = ("rural", "urban", "smallurban", "largeurban", "urbanized", "smallurbanized", "largeurbanized")
_F_SYSTEMS = {
    1: "Interstate", 2: "Freeway", 3: "Principal Arterial", 4: "Minor Arterial", 5: "Major Collector",
    6: "Minor Collector", 7: "Local",
}  # fmt: skip
_OLD_HPMS = (1, 2, 6, 7, 8, 9, 11, 12, 14, 16, 17, 19)  # until 2009, in the order of the legacy types


def class_column(table: Table) -> str | None:
    """A column of one of the usual names or, where there is no SCC, one that is likely and holds classes."""
    if (column := table.find(*_CLASS)) or table.find(*SCC):
        return column
    likely = [
        column for column in table.columns if re.search(f"{_HPMS_CLASS}|class|system", name_key(column))
    ]
    named = (c for c in likely if any(is_class(t) or find_facility(t) for t in table.text(c).unique()[:20]))
    return next(named, None) or next((c for c in likely if re.search(_HPMS_CLASS, name_key(c))), None)


def area_column(table: Table) -> str | None:
    """A likely column counts only if it holds areas: "Urban" may head miles, and "Area" a town."""
    for column in table.columns:
        if re.search("urb|rural|area|^(ur|ru)(code|flag)?$", name_key(column)):
            texts = [text for text in table.text(column).unique() if text and not _is_all(text)]
            if texts and (column == table.find(*_AREA) or all(_area(text, column) for text in texts)):
                return column
    return None


def rows_name_their_roads(table: Table) -> bool:
    """Whether each row's cells give its facility type. If not, the class or the area must be in the headings."""
    if table.find(*SCC):
        return True
    column = class_column(table)
    if not column:
        return False
    return bool(area_column(table) or any(map(find_facility, _class_words(table, column, has_area=False))))


def is_road_heading(text: str) -> bool:
    return bool(find_facility(text) or is_class(text) or name_key(without_total(text)) in _AREA_NAMES)


def with_joined_headings(table: Table) -> Table:
    """Where "Rural" and "Urban" each stand over a row of classes, the table with the two rows as one."""
    first = [cells[0].as_py() for cells in table.cells] if len(table) else []
    if sum(map(is_class, first)) < 2 or not any(name_key(c) in _AREA_NAMES for c in table.columns):
        return table
    columns, above = [], ""
    for column, under in zip(table.columns, first, strict=True):
        is_unnamed = re.fullmatch(r"column \d+", column)
        if not is_unnamed:
            above = column
        if area_in(above):
            columns.append(f"{above} {under}".strip())
        else:
            columns.append(under or column)
    return replace(table, columns=columns).take(np.arange(len(table)) > 0)


def roads(table: Table, part: Objects, is_sum: Bools, journal: Journal, heading: str = "") -> dict[str, Any]:
    """Each row's ``scc``, ``facility``, ``finer`` and ``part``. A row that ``is_sum`` needs no road."""
    scc_column = table.find(*SCC)
    classes = class_column(table)
    areas = area_column(table)
    if not (heading or classes):
        table.require("facility", "scc", *_CLASS[1:], *SCC[1:])
    scc, named, finer, area = np.full((4, len(table)), "", dtype=object)
    if areas:
        area = meanings(table, areas, lambda text: _area(text, areas, strict=True))
        show(table, "urban or rural", areas, journal)
    if classes or heading:
        words = _class_words(table, classes, bool(areas or heading)) if classes else scc
        column = classes or areas or ""
        named = meanings(table, column, lambda _, text, own: _facility(text, own, heading), words, area)
        finer = meanings(table, column, lambda _, *texts: _finer(" ".join((*texts, heading))), words, area)
        part = part + meanings(table, column, lambda _, own: _zone(own or heading), area)
        if areas:
            _check_areas(table, areas, named, area, journal)
    facility = named.copy()
    if scc_column:
        scc = meanings(table, scc_column, lambda text: TOTAL if is_total(text) else scc_text(text))
        facility[scc == TOTAL] = TOTAL
    is_road = facility.astype("U1") != TOTAL  # every kind of total starts with that mark
    coded = (scc != "") & is_road
    if scc_column and coded.any():
        facility[coded] = _by_scc(table.take(coded), scc_column, named[coded], journal)
        show(table, "facility", scc_column, journal, values=facility[coded])
    elif classes:
        show(table, "facility", classes, journal, values=facility[is_road])
    facility[(facility == "") & is_sum] = TOTAL
    if name_key(classes or "") == "roadtypeid" and (facility == "").all():
        journal.report(inventory_no_road_types(table.path.name, is_moves=True))
        facility[:] = ALL_ROADS
    why = "is blank. Give each row a facility type or an SCC, or write Total if it adds up other rows"
    table.refuse(facility == "", classes or scc_column or "", why)
    return {"scc": np.where(is_road, scc, ""), "facility": facility, "finer": finer, "part": part}


def _is_all(text: str) -> bool:
    return is_total(text) or name_key(text) in ("all", "both", "combined")


def _area(text: str, column: str, *, strict: bool = False) -> str:
    """Words for the area, or TOTAL for both."""
    key, name = name_key(text), name_key(column)
    if area_in(text) or not text:
        return text
    if _is_all(text):
        return TOTAL
    if key.isdecimal() and key not in _AREAS and name in ("urbancode", "urbanid") and int(key) > 9:
        return f"urban {key}"
    codes = _AREAS | _FLAGS if name in ("urban", "isurban") else _AREAS
    found = codes.get(key, "")
    if strict and not found:
        raise ValueError("is neither urban nor rural. Write one of those words, or U or R")
    return found


def _class_words(table: Table, column: str, has_area: bool) -> Objects:
    """The column's text, with words for numbers where their scheme is beyond doubt."""
    numbers = {int(text) for text in table.text(column).unique() if text.isdecimal()}
    key = name_key(column)
    is_moves = key == "roadtypeid" or (key == "roadtype" and table.find("source type") and not has_area)
    is_hpms = re.search(_HPMS_CLASS, key)

    def words(text: str) -> str:
        if not text.isdecimal():
            return " ".join(text.split())
        if is_moves:
            return facility_of_moves_road(text)
        if is_hpms and _are_old_hpms(numbers):
            return facilities().index[_OLD_HPMS.index(int(text))]
        if is_hpms and int(text) in _F_SYSTEMS:
            return _F_SYSTEMS[int(text)]
        raise ValueError(
            "is a number of no known scheme. Write the name; or head the column roadTypeID for MOVES's "
            "types, or F_SYSTEM for HPMS's classes 1 to 7"
        )

    return meanings(table, column, words)


def _are_old_hpms(numbers: set[int]) -> bool:
    """Whether they are HPMS's classes of before 2010. A lone 8 or 9 beside 1 to 7 is too little to tell."""
    return numbers <= set(_OLD_HPMS) and (max(numbers) > 10 or {8, 9} <= numbers)


def _facility(text: str, area: str, heading: str) -> str:
    """A facility type, a kind of total, or "" for a blank."""
    own = f"{text} {heading}".strip()
    if area == TOTAL or is_total(own) or is_total(area):
        rest = without_total(own)
        return UNCHECKED if is_class(rest) or find_facility(rest) else TOTAL + area_in(f"{own} {area}")
    if not own:
        return ""
    try:
        return find_facility(own) or facility_name(f"{area_in(area)} {own}".strip())
    except ValueError as error:
        raise ValueError(f"with the heading '{heading}' {error}" if heading else error) from error


def _check_areas(table: Table, column: str, named: Objects, area: Objects, journal: Journal) -> None:
    """The column may describe the county, and not the road."""

    def differs(_: str, facility: str, own: str) -> bool:
        return {area_in(own), facilities()["area"].get(facility)} == {"rural", "urban"}

    differ = meanings(table, column, differs, named, area).astype(bool)
    if differ.any():
        journal.report(inventory_area_conflict(table.path.name, column, line_numbers(table.lines[differ])))


def _finer(text: str) -> str:
    """Marks the HPMS classes that have no legacy type: urban major and minor collectors, and rural freeways."""
    found = re.search("(maj|min).*coll|freeway|fwy|expressway", text.lower())
    if not found:
        return ""
    if collector := found[1]:
        return collector if area_in(text) == "urban" else ""
    return "freeway" if area_in(text) == "rural" else ""


def _zone(area: str) -> str:
    """Tells apart urban areas, or their sizes, so that they add up."""
    return "".join(re.findall(r"small|large|urbanized|(?<=urban )\d+$", area.lower()))


def _by_scc(table: Table, column: str, named: Objects, journal: Journal) -> Objects:
    """The SCC's facility type, which must agree with any that the row names."""
    unknown: list[str] = []

    def meaning(text: str) -> str:
        return facility_of_scc(scc_text(text))

    def if_known(text: str) -> str:
        try:
            return meaning(text)
        except ValueError:
            unknown.append(text)
            return ""

    meanings(table.take(named == ""), column, meaning)  # a row with no name needs a valid SCC
    coded = table.convert(column, if_known)
    if unknown:
        journal.report(inventory_scc_not_on_road(table.path.name, unknown))
    differ = (named != "") & (coded != "") & (named != coded)
    by_name, by_code = facilities().loc[named[differ]], facilities().loc[coded[differ]]
    same = {key: by_name[key].to_numpy() == by_code[key].to_numpy() for key in ("scheme", "moves_road")}
    # A legacy type agrees with the MOVES type that it falls under.
    differ[differ] = same["scheme"] | ~same["moves_road"]
    table.refuse(differ, column, "is the SCC of another facility type than the row names. Correct one")
    return np.where(coded == "", named, coded)
