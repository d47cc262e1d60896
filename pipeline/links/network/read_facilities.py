"""Each link's facility type: from a name, or from a functional class and whether it is urban."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pipeline.arrays import Bools, Floats, Ints, Objects
from pipeline.config.links import LinksConfig
from pipeline.errors import InputError, some, suggest
from pipeline.journal import Journal
from pipeline.links.network.rows import BA, LinkRows
from pipeline.roads import vocabulary as words
from pipeline.roads.facilities import INTERSTATE, LOCAL, OTHER_FREEWAY, facilities, facilities_by_class
from pipeline.roads.vocabulary import OLD_HPMS, UNKNOWN, UNSAID, Usual, Vocabulary, road_class

_NO_MOTORS = r"(?i)(\W*(walk|bike)\W*)+"  # GMNS's allowed_uses


class LinkTypes(NamedTuple):
    facility: Ints  # positions in the table of facility types
    f_system: Ints  # 0 where the type was named and spans several, and for what is not a road
    role: Objects  # as in ``RoadClass``
    by_area: Ints  # link x (rural, urban): ``facility``, or both types where the coverage chose between them


def facility_types(
    rows: LinkRows,
    settings: LinksConfig,
    vocabulary: Vocabulary,
    in_urban_area: Callable[[Bools], Bools] | None,
    journal: Journal,
) -> LinkTypes:
    index, means = pd.factorize(_classes(rows, settings, vocabulary, journal))
    classes, types = pd.DataFrame(map(road_class, means)), facilities()
    named = types.index.get_indexer(classes["facility"].mask(classes["role"] == "ignore", "Off-Network"))
    classes.loc[(named >= 0) & (types["f_systems"].map(len).to_numpy()[named] != 1), "f_system"] = 0
    named, f_system, urban = named[index], *(classes[c].to_numpy()[index] for c in ("f_system", "urban"))
    if (open_ := (named < 0) & np.isnan(urban)).any():
        urban = np.where(open_, _urban_flags(rows, settings, vocabulary, open_, journal), urban)
    if (unknown := (named < 0) & np.isnan(urban)).any():
        urban[unknown] = in_urban_area(unknown) if in_urban_area else 1
        rule = "by the urban coverage" if in_urban_area else "urban"
        journal.read_as(
            rows.title, "urban, where not given", f"assumed: {rule}, for {rows.count(unknown):,} rows"
        )
        journal.note(
            f"{rows.count(unknown):,} link rows do not say whether they are urban. "
            + (
                f"{rows.count(unknown & (urban == 1)):,} lie mostly in the urban coverage, and the rest are rural."
                if in_urban_area
                else "With no urban coverage, all are taken for urban; [links] `urban` can say otherwise."
            )
        )
    by_class = facilities_by_class().copy()
    by_class[0, OTHER_FREEWAY] = types.index.get_loc("Rural Restricted")  # the legacy types have none
    facility = np.where(named < 0, by_class[(urban == 1).astype(int), f_system], named)
    by_area = np.where(unknown & bool(in_urban_area), by_class[:, f_system], facility).T
    return LinkTypes(facility, f_system, classes["role"].to_numpy()[index], by_area)


def _class_column(rows: LinkRows, vocabulary: Vocabulary) -> Usual | None:
    """The first usual column whose values are mostly understood."""
    usual = words.usual_columns(rows.table.columns, "class")
    directions = [found.value for found in words.usual_columns(rows.table.columns, "direction")]
    usual = [found for found in usual if rows.is_gmns or found.value not in directions]
    trusted = [rows.find(name) for name in ("facility", "F_SYSTEM", "facility_type")]  # even with numbers
    usual = [u._replace(scheme="") if u.value in trusted else u for u in usual]
    usual.sort(key=lambda u: u.value != trusted[0])
    for found in usual:
        values = words.distinct(rows.table[found.value])[1]
        scheme = (
            OLD_HPMS if not found.scheme and vocabulary.are_old_classes(found.value, values) else found.scheme
        )
        means = Counter(vocabulary.means("class", value, scheme) for value in values)
        if means.total() - means[UNSAID] > 2 * means[UNKNOWN] - bool(means[UNKNOWN]):
            return found
    return next((found for found in usual if found.value in trusted or rows.is_gmns), None)


def _classes(rows: LinkRows, settings: LinksConfig, vocabulary: Vocabulary, journal: Journal) -> Objects:
    """What each link's class means."""
    given = settings.facility
    if isinstance(given, Sequence) and not isinstance(given, str):
        sides = (_given_classes(rows, side, vocabulary, journal, back) for back, side in enumerate(given))
        return np.where(~rows.is_back, *sides)
    if given is not None:
        return _given_classes(rows, given, vocabulary, journal)
    if found := _class_column(rows, vocabulary):
        return _read_classes(rows, found, np.ones(len(rows), dtype=bool), vocabulary, journal)
    journal.read_as(rows.title, "facility", "assumed: interstate")
    capacity = settings.capacity or settings.total_capacity
    (journal.note if capacity and settings.free_flow_mph else journal.warn)(
        f"[links] names no `facility`: all {rows.count():,} link rows are taken for interstates."
    )
    return np.full(len(rows), str(INTERSTATE))


def _given_classes(
    rows: LinkRows, given: str | int, vocabulary: Vocabulary, journal: Journal, back: int | None = None
) -> Objects:
    """``back`` says which side of a pair this is."""
    text, key = str(given), "facility" + " against" * bool(back)
    if not rows.find(text) and (means := _built_in(text)) not in (UNKNOWN, UNSAID):
        journal.read_as(rows.title, key, "constant", [road_class(means)])
        return np.full(len(rows), means)
    if not rows.find(text) and (text.isdecimal() or not words.is_formula(text)):
        raise InputError(
            f"[links] facility = '{text}' is not a column or a kind of road. Use a facility type such as 'Urban "
            "Interstate', an F_SYSTEM from 1 to 7 or a word such as 'freeway'."
            + suggest(text, [*rows.table.columns, *facilities().index])
        )
    column = rows.column(key, text) or text
    found = Usual(key, column, words.scheme_of("class", column, rows.table.columns))
    links = np.ones(len(rows), dtype=bool) if back is None else rows.is_back == back
    return _read_classes(rows, found, links, vocabulary, journal)


def _built_in(word: str) -> str:
    return Vocabulary("[links]", {}).means("class", word)


def _read_classes(
    rows: LinkRows, found: Usual, links: Bools, vocabulary: Vocabulary, journal: Journal
) -> Objects:
    """Only ``links`` take their class from this column."""
    key, column, scheme = found
    key, cells = key.replace("class", "facility"), rows.cells("facility", column)
    if not scheme and vocabulary.are_old_classes(column, words.distinct(cells[links])[1]):
        scheme = OLD_HPMS
    means = vocabulary.read("class", cells, scheme)
    if rows.is_gmns and (uses := rows.find("allowed_uses")):
        index, values = words.distinct(cells)
        is_own = np.array([bool(vocabulary.own("class", value)) for value in values])[index]
        means = np.where(pd.Series(rows.text(uses)).str.fullmatch(_NO_MOTORS) & ~is_own, "ignore", means)
    why = f"is {vocabulary.remedy('class')}. `facility_names` does the same"
    # GMNS and OpenStreetMap allow any word.
    rows.refuse(
        links & (means == UNKNOWN) & (not rows.is_gmns and scheme in ("", OLD_HPMS)), key, column, why
    )
    once = links if "against" in key else links & (rows.way != BA)
    seen = words.tally(means[once], cells[once])
    vocabulary.report_classes(
        {value: n for (_, value), n in seen.items()}, column, scheme, "[links]", journal
    )
    if unknown := {value: n for (to, value), n in sorted(seen.items()) if to in (UNKNOWN, UNSAID)}:
        journal.warn(
            f"{sum(unknown.values()):,} link rows have no known kind in column '{column}' "
            f"({some(map(repr, unknown))}), and are taken for local roads. [links] recode.class can say what they are."
        )
    rows.show(key, column, cells[links], journal)
    became = {
        ("assumed local" if to in (UNKNOWN, UNSAID) else str(road_class(to)), v): n
        for (to, v), n in seen.items()
    }
    words.show_values(journal, rows.title, key, became)
    return np.where(np.isin(means, [UNKNOWN, UNSAID]), str(LOCAL), means)


def _urban_flags(
    rows: LinkRows, settings: LinksConfig, vocabulary: Vocabulary, links: Bools, journal: Journal
) -> Floats:
    """1 for urban, 0 for rural, NaN where the file does not say. Only those of ``links`` matter."""
    usual = words.usual_columns(rows.table.columns, "urban")
    given: Any = usual[0].value if settings.urban is None and usual else settings.urban
    if given is None:
        return np.full(len(rows), np.nan)
    column = rows.column("urban", given) if isinstance(given, str) else None
    cells = rows.cells("urban", given)
    if isinstance(given, str) and not column and not (cells > 1).any():
        cells = cells.fillna(0)  # a test that turns on a missing value is false
    means = vocabulary.read("urban", cells, words.scheme_of("urban", column, rows.table.columns))
    why = (
        f'is {vocabulary.remedy("urban")}. Write a condition, if you prefer: urban = "{column or "AREA"} < 4"'
    )
    odd = links & (means == UNKNOWN)
    if odd.any() and settings.urban is None and column != rows.find("URBAN_CODE"):  # it may be a state's own
        journal.warn(
            f"Column '{column}' gives no area to {rows.count(odd):,} link rows: '{cells[odd].iloc[0]}' {why}."
        )
    else:
        rows.refuse(odd, "urban", given, why)
    rows.show("urban", given, cells, journal)
    if column:
        words.show_values(
            journal, rows.title, "urban", words.tally(means[rows.way != BA], cells[rows.way != BA])
        )
    return np.select([means == "urban", means == "rural"], [1.0, 0.0], np.nan)
