"""Each link's facility type: from a name, or from a functional class and whether it is urban."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pipeline.arrays import Bools, Floats, Ints, Objects
from pipeline.config.links import LinksConfig
from pipeline.diagnostics import link_attributes as diagnostics
from pipeline.diagnostics.wording import counted
from pipeline.errors import InputError, suggest
from pipeline.journal import Journal
from pipeline.links.network.rows import BA, LinkRows, share_of
from pipeline.roads import vocabulary as words
from pipeline.roads.columns import RoadColumn, is_formula, scheme_of, usual_columns
from pipeline.roads.facilities import INTERSTATE, LOCAL, OTHER_FREEWAY, facilities, facilities_by_class
from pipeline.roads.vocabulary import NOT_GIVEN, OLD_HPMS, UNKNOWN, Vocabulary, road_class

_NO_MOTORS = r"(?i)(\W*(walk|bike)\W*)+"  # GMNS's allowed_uses
_NO_CLASS = (UNKNOWN, NOT_GIVEN)
_AGAINST_KEY = "facility against"  # the second of a pair, as `check` shows it


class LinkTypes(NamedTuple):
    facility: Ints  # positions in the table of facility types
    f_system: Ints  # 0 where the type was named and spans several, and for what is not a road
    role: Objects  # as in ``RoadClass``
    by_area: Ints  # link x (rural, urban): ``facility``, or both types where the coverage chose between them
    is_area_assumed: bool  # the file does not say whether some link is urban


def facility_types(
    rows: LinkRows,
    settings: LinksConfig,
    vocabulary: Vocabulary,
    in_urban_area: Callable[[Bools], Bools] | None,
    vmt: Floats,
    journal: Journal,
) -> LinkTypes:
    """``in_urban_area`` tests the chosen links against the urban coverage. ``vmt`` is by link, for the warnings."""
    reader = _Reader(rows, settings, vocabulary, vmt, journal)
    named, f_system, urban, role = _class_parts(reader.classes())
    is_named = named >= 0
    needs_area = ~is_named & np.isnan(urban)
    if needs_area.any():
        urban = np.where(needs_area, reader.urban_flags(needs_area), urban)
    area_not_given = ~is_named & np.isnan(urban)
    if area_not_given.any():
        urban[area_not_given] = in_urban_area(area_not_given) if in_urban_area else 1
        reader.report_assumed_area(area_not_given, urban == 1, has_coverage=in_urban_area is not None)

    by_class = facilities_by_class().copy()
    by_class[0, OTHER_FREEWAY] = facilities().index.get_loc("Rural Restricted")  # the legacy types have none
    facility = np.where(is_named, named, by_class[(urban == 1).astype(int), f_system])
    by_coverage = area_not_given & (in_urban_area is not None)
    by_area = np.where(by_coverage, by_class[:, f_system], facility).T
    return LinkTypes(facility, f_system, role, by_area, bool(area_not_given.any()))


def _class_parts(means: Objects) -> tuple[Ints, Ints, Floats, Objects]:
    """By link: the facility type that its class names (or -1), its F_SYSTEM, its urban flag and its role."""
    index, distinct = pd.factorize(means)
    classes = pd.DataFrame(map(road_class, distinct))
    types = facilities()
    named = types.index.get_indexer(classes["facility"].mask(classes["role"] == "ignore", "Off-Network"))
    has_one_f_system = types["f_systems"].map(len).to_numpy()[named] == 1
    classes.loc[(named >= 0) & ~has_one_f_system, "f_system"] = 0
    f_system, urban, role = (classes[name].to_numpy()[index] for name in ("f_system", "urban", "role"))
    return named[index], f_system, urban, role


def _class_column(rows: LinkRows, vocabulary: Vocabulary) -> RoadColumn | None:
    """The first usual column whose values are mostly understood."""
    usual = usual_columns(rows.table.columns, "class")
    directions = [found.value for found in usual_columns(rows.table.columns, "direction")]
    usual = [found for found in usual if rows.is_gmns or found.value not in directions]
    trusted = [rows.find(name) for name in ("facility", "F_SYSTEM", "facility_type")]  # even with numbers
    usual = [found._replace(scheme="") if found.value in trusted else found for found in usual]
    usual.sort(key=lambda found: found.value != rows.find("facility"))
    for found in usual:
        if _is_mostly_understood(rows, found, vocabulary):
            return found
    return next((found for found in usual if found.value in trusted or rows.is_gmns), None)


def _is_mostly_understood(rows: LinkRows, found: RoadColumn, vocabulary: Vocabulary) -> bool:
    """Whether at least half of the column's distinct values, blanks aside, are classes."""
    values = words.distinct(rows.table[found.value])[1]
    scheme = found.scheme
    if not scheme and vocabulary.are_old_classes(found.value, values):
        scheme = OLD_HPMS
    means = Counter(vocabulary.means("class", value, scheme) for value in values)
    understood = means.total() - means[NOT_GIVEN] - means[UNKNOWN]
    return understood > 0 and understood >= means[UNKNOWN]


@dataclass(frozen=True)
class _Reader:
    """Reads the columns of class and area, and reports what had to be assumed."""

    rows: LinkRows
    settings: LinksConfig
    vocabulary: Vocabulary
    vmt: Floats
    journal: Journal

    def classes(self) -> Objects:
        """What each link's class means."""
        rows, settings = self.rows, self.settings
        given = settings.facility
        every_link = np.ones(len(rows), dtype=bool)
        if isinstance(given, Sequence) and not isinstance(given, str):
            drawn = self._given_classes("facility", given[0], ~rows.is_back)
            against = self._given_classes(_AGAINST_KEY, given[1], rows.is_back)
            return np.where(rows.is_back, against, drawn)
        if given is not None:
            return self._given_classes("facility", given, every_link)
        if found := _class_column(rows, self.vocabulary):
            return self._read_classes("facility", found.value, found.scheme, every_link)
        self.journal.read_as(rows.title, "facility", "assumed: interstate")
        has_capacity_and_speed = bool(
            (settings.capacity or settings.total_capacity) and settings.free_flow_mph
        )
        self.journal.report(diagnostics.links_assumed_interstate(rows.count(), has_capacity_and_speed))
        return np.full(len(rows), str(INTERSTATE))

    def _given_classes(self, key: str, given: str | int, links: Bools) -> Objects:
        """``given`` is a column, an expression or one class for all ``links``."""
        rows, text = self.rows, str(given)
        if not rows.find(text):
            means = Vocabulary("[links]", {}).means("class", text)
            if means not in (UNKNOWN, NOT_GIVEN):
                self.journal.read_as(rows.title, key, "constant", [road_class(means)])
                return np.full(len(rows), means)
            if text.isdecimal() or not is_formula(text):
                raise InputError(
                    f"[links] facility = '{text}' is not a column or a kind of road. Use a facility type such as "
                    "'Urban Interstate', an F_SYSTEM from 1 to 7 or a word such as 'freeway'."
                    + suggest(text, [*rows.table.columns, *facilities().index])
                )
        column = rows.column(key, text) or text
        return self._read_classes(key, column, scheme_of("class", column, rows.table.columns), links)

    def _read_classes(self, key: str, column: str, scheme: str, links: Bools) -> Objects:
        """Only ``links`` take their class from this column."""
        rows, vocabulary = self.rows, self.vocabulary
        cells = rows.cells("facility", column)
        if not scheme and vocabulary.are_old_classes(column, words.distinct(cells[links])[1]):
            scheme = OLD_HPMS
        means = vocabulary.read("class", cells, scheme)
        if rows.is_gmns and (uses := rows.find("allowed_uses")):
            index, values = words.distinct(cells)
            is_recoded = np.array([bool(vocabulary.recoded("class", value)) for value in values])[index]
            bars_motors = pd.Series(rows.text(uses)).str.fullmatch(_NO_MOTORS)
            means = np.where(bars_motors & ~is_recoded, "ignore", means)
        allows_any_word = rows.is_gmns or scheme not in ("", OLD_HPMS)  # as OpenStreetMap does
        if not allows_any_word:
            why = f"is {vocabulary.remedy('class')}. `facility_names` does the same"
            rows.refuse(links & (means == UNKNOWN), key, column, why)
        self._report_classes(key, RoadColumn("class", column, scheme), cells, means, links)
        return np.where(np.isin(means, _NO_CLASS), str(LOCAL), means)

    def _report_classes(
        self, key: str, found: RoadColumn, cells: pd.Series, means: Objects, links: Bools
    ) -> None:
        rows, journal, column = self.rows, self.journal, found.value
        once_per_row = links if key == _AGAINST_KEY else links & (rows.way != BA)
        seen = words.tally(means[once_per_row], cells[once_per_row])

        def share_with(wanted: Collection[str]) -> float:
            index, values = words.distinct(cells)
            return share_of(self.vmt, links & np.isin(values, list(wanted))[index])

        rows_by_value = {value: count for (_, value), count in seen.items()}
        self.vocabulary.report_classes(rows_by_value, column, found.scheme, journal, share_with)
        unknown = {value: count for (meaning, value), count in sorted(seen.items()) if meaning in _NO_CLASS}
        if unknown:
            share = share_of(self.vmt, links & np.isin(means, _NO_CLASS))
            journal.report(
                diagnostics.links_assumed_local(column, list(unknown), sum(unknown.values()), share)
            )
        rows.show(key, column, cells[links], journal)
        became = {}
        for (meaning, value), count in seen.items():
            name = "assumed local" if meaning in _NO_CLASS else str(road_class(meaning))
            became[name, value] = count
        words.show_values(journal, rows.title, key, became)

    def urban_flags(self, links: Bools) -> Floats:
        """1 for urban, 0 for rural, NaN where the file does not say. Only those of ``links`` matter."""
        rows = self.rows
        given: Any = self.settings.urban
        if given is None:
            usual = usual_columns(rows.table.columns, "urban")
            if not usual:
                return np.full(len(rows), np.nan)
            given = usual[0].value
        column = rows.column("urban", given) if isinstance(given, str) else None
        cells = rows.cells("urban", given)
        if isinstance(given, str) and not column and not (cells > 1).any():
            cells = cells.fillna(0)  # a condition on a missing value is false
        means = self.vocabulary.read("urban", cells, scheme_of("urban", column, rows.table.columns))
        self._check_urban_codes(links & (means == UNKNOWN), given, column, cells)
        rows.show("urban", given, cells, self.journal)
        if column:
            once_per_row = rows.way != BA
            seen = words.tally(means[once_per_row], cells[once_per_row])
            words.show_values(self.journal, rows.title, "urban", seen)
        return np.select([means == "urban", means == "rural"], [1.0, 0.0], np.nan)

    def _check_urban_codes(self, unknown: Bools, given: Any, column: str | None, cells: pd.Series) -> None:
        if not unknown.any():
            return
        rows = self.rows
        may_be_a_states_own = self.settings.urban is None and column != rows.find("URBAN_CODE")
        if may_be_a_states_own:
            value, share = str(cells[unknown].iloc[0]), share_of(self.vmt, unknown)
            self.journal.report(
                diagnostics.unknown_urban_code(str(column), value, rows.count(unknown), share)
            )
        else:
            condition = f'urban = "{column or "AREA"} < 4"'
            why = f"is {self.vocabulary.remedy('urban')}. Write a condition, if you prefer: {condition}"
            rows.refuse(unknown, "urban", given, why)

    def report_assumed_area(self, links: Bools, is_urban: Bools, *, has_coverage: bool) -> None:
        count, share = self.rows.count(links), share_of(self.vmt, links)
        rule = "by the urban coverage" if has_coverage else "urban"
        self.journal.read_as(
            self.rows.title, "urban, where not given", f"assumed: {rule}, for {counted(count, 'row')}"
        )
        if has_coverage:
            urban_count = self.rows.count(links & is_urban)
            self.journal.report(diagnostics.links_urban_by_coverage(count, urban_count, share))
        else:
            self.journal.report(diagnostics.links_assumed_urban(count, share))
