"""The road layer, classed and sorted into counties."""

from collections import Counter
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.arrays import Ints
from pipeline.census.county_bins import CountyBins
from pipeline.config.roads import RoadsConfig
from pipeline.diagnostics import roads as diagnostics
from pipeline.errors import InputError, Problems, some
from pipeline.geometry.shapes import LINE, Shapes
from pipeline.layers.features import Prepared, Tally, prepare
from pipeline.layers.formats import file_names, open_layer
from pipeline.layers.sources import Batch, Source
from pipeline.roads import vocabulary as words
from pipeline.roads.columns import RoadColumn, require_column, scheme_of, usual_columns
from pipeline.roads.road_kinds import KINDS, NOT_A_ROAD, UNKNOWN, code_row, kind_of, listed_class
from pipeline.roads.routes import NAME_COLUMNS, NO_ROUTE, coded_route, named_route
from pipeline.roads.vocabulary import OLD_HPMS, Vocabulary, road_class

KEY = "[roads]"
_AS_CODE = {"ramp": "RAMP", "unbuilt": "IGNORE"}  # the directions that change a road's kind


class _Seen(NamedTuple):
    """One value of the class column with one of the direction column, and what came of them."""

    value: str
    direction: str
    means: str
    kind: int


def read_roads(layer: RoadsConfig, kinds: Collection[int], bins: CountyBins, *, routes: bool = False) -> None:
    """Put the roads of the wanted ``kinds`` in the bins, as "roads". Names are read only for ``routes``."""
    reader = _Reader(layer, kinds, bins, routes)
    if not len(bins.counties):
        return
    tally, seen = reader.read()
    if reader.revise_columns(seen):  # only all of a column's values show what its numbers mean
        for county in range(len(bins.counties)):
            bins.take("roads", county)
        tally, seen = reader.read()
    reader.report(seen)
    tally.report(bins.journal)


class _Reader:
    def __init__(self, layer: RoadsConfig, kinds: Collection[int], bins: CountyBins, routes: bool) -> None:
        self.layer, self.kinds, self.bins, self.routes = layer, list(kinds), bins, routes
        self.sources = open_layer(layer, KEY, bins.journal)
        self.vocabulary = Vocabulary(KEY, layer.recode)
        self.classes: dict[Source, RoadColumn] = {}
        self.directions: dict[Source, RoadColumn] = {}
        self.names: dict[Source, RoadColumn] = {}
        problems = Problems()
        for source in self.sources:
            with problems.gather():
                self._find_columns(source)
        problems.raise_any()

    def _find_columns(self, source: Source) -> None:
        named = self.layer.class_field or source.find("MTFCC", "CFCC")
        self.classes[source] = require_column(source, "class_field", "class", named)
        if self.routes and (names := source.find(*NAME_COLUMNS)):
            self.names[source] = RoadColumn("route", source.require("route", names), "")
        hpms = [u.value for u in usual_columns(source.fields, "direction") if u.scheme == "hpms"]
        if named := self.layer.direction or next(
            (name for name in hpms if name != self.classes[source].value), None
        ):
            name = source.require("direction", named)
            self.directions[source] = RoadColumn(
                "direction", name, scheme_of("direction", name, source.fields)
            )

    def read(self) -> tuple[Tally, Counter[_Seen]]:
        bins = self.bins

        def batches(source: Source) -> Iterator[Batch]:
            columns = [
                found[source].value
                for found in (self.classes, self.directions, self.names)
                if source in found
            ]
            return source.batches(columns, bins.extent(source))

        def work(batch: Batch) -> tuple[Counter[_Seen], Prepared, list[tuple[int, Shapes]]]:
            kind, seen = self._kinds(batch)
            wanted = np.isin(kind, self.kinds)
            batch = batch[wanted]
            prepared = prepare(batch, bins.grid, kind=kind[wanted], route=self._routes(batch))
            return seen, prepared, [part for s in prepared.shapes if s.dim == LINE for part in bins.sort(s)]

        tally, seen, placed = Tally(self.sources), Counter[_Seen](), 0
        for values, prepared, parts in bins.each(self.sources, batches, work):
            seen.update(values)
            tally.add(prepared)
            placed += bins.put("roads", parts)
        tally.expect(LINE)
        if not seen or (tally.counts["read"] and not placed):
            raise tally.no_overlap()
        return tally, seen

    def _kinds(self, batch: Batch) -> tuple[Ints, Counter[_Seen]]:
        column, direction = self.classes[batch.source], self.directions.get(batch.source)
        index, values = words.distinct(batch.rows[column.value])
        way, ways = words.distinct(batch.rows[direction.value]) if direction else (0, [""])
        index, pairs = pd.factorize(index * len(ways) + way)
        kinds, seen = [], Counter[_Seen]()
        for pair, count in zip(pairs, np.bincount(index).tolist(), strict=True):
            value_at, way_at = divmod(pair, len(ways))
            one = self._classify(
                values[value_at], ways[way_at], column.scheme, direction.scheme if direction else ""
            )
            kinds.append(one.kind)
            seen[one] += count
        return np.array(kinds, dtype=np.int8)[index], seen

    def _classify(self, value: str, way: str, class_scheme: str, direction_scheme: str) -> _Seen:
        """What comes of one value of the class column with one of the direction column."""
        if value.isdecimal():
            value = words.code_of(value)
        means = self.vocabulary.means("class", value, class_scheme)
        kind = kind_of(value.upper(), self.layer.classes, road_class(means).code)
        direction = self.vocabulary.means("direction", way, direction_scheme)
        if kind != NOT_A_ROAD and direction in _AS_CODE:
            return _Seen(value, way, words.NOT_GIVEN, kind_of(_AS_CODE[direction], self.layer.classes))
        return _Seen(value, way, means, kind)

    def _routes(self, batch: Batch) -> Ints:
        if not self.routes or not len(batch):
            return np.full(len(batch), NO_ROUTE, dtype=np.int8)
        column = self.names.get(batch.source)
        index, values = words.distinct(batch.rows[(column or self.classes[batch.source]).value])
        route_of = named_route if column else coded_route
        return np.array([route_of(value) for value in values], dtype=np.int8)[index]

    def revise_columns(self, seen: Counter[_Seen]) -> bool:
        """Correct what the columns' names suggested, where their values overturn it. True if anything changed."""
        first = self.classes[self.sources[0]]
        is_old = not first.scheme and self.vocabulary.are_old_classes(first.value, self._unlisted(seen))
        if is_old:
            self.classes = {source: usual._replace(scheme=OLD_HPMS) for source, usual in self.classes.items()}
        dropped_directions = self._drop_unknown_directions(seen)
        return is_old or dropped_directions

    def _drop_unknown_directions(self, seen: Counter[_Seen]) -> bool:
        """Stop using a direction column that has an unknown code, or refuse it if the config names it."""
        if not self.directions:
            return False
        source, (_, column, scheme) = next(iter(self.directions.items()))
        values = {one.direction for one in seen}
        unknown = [
            value for value in values if self.vocabulary.means("direction", value, scheme) == words.UNKNOWN
        ]
        if not unknown:
            return False
        if self.layer.direction:
            raise InputError(
                f"{source.path}: column '{column}' holds '{min(unknown)}', which is "
                f"{self.vocabulary.remedy('direction')}."
            )
        lines = seen.total()
        self.bins.journal.report(diagnostics.unknown_direction_code(KEY, column, min(unknown), lines, lines))
        self.directions = {}
        return True

    def _unlisted(self, seen: Counter[_Seen]) -> Counter[str]:
        """The lines of each value that [roads.classes] leaves alone."""
        lines = Counter[str]()
        for one, count in seen.items():
            if not listed_class(one.value.upper(), self.layer.classes):
                lines[one.value] += count
        return lines

    def report(self, seen: Counter[_Seen]) -> None:
        journal = self.bins.journal
        _, column, scheme = self.classes[self.sources[0]]
        became, unknown = Counter[tuple[str, str]](), Counter[str]()
        for one, count in sorted(seen.items()):
            became[_described(one), one.value] += count
            if one.kind == UNKNOWN:
                unknown[one.value] += count
        self._refuse_unusable_classes(seen, unknown, column)

        words.show_values(journal, self.sources[0].title, "class", became)
        self._report_directions(seen)
        unlisted = self._unlisted(seen)
        self.vocabulary.report_classes(unlisted, column, scheme, journal)
        if unknown:
            journal.report(diagnostics.roads_of_unknown_class(column, dict(unknown)))
        if not_roads := sum(count for one, count in seen.items() if one.kind == NOT_A_ROAD):
            journal.report(diagnostics.non_road_lines_left_out(not_roads))
        major = {one.value for one in seen if one.kind >= 0 and KINDS[one.kind].road_class != "local"}
        major_words = {value for value in major if not code_row(value.upper())}
        omitted = sorted(major_words & set(unlisted))
        if 0 < len(omitted) < len(major_words):
            journal.report(
                diagnostics.road_classes_not_listed(omitted, sum(unlisted[value] for value in omitted))
            )

    def _refuse_unusable_classes(self, seen: Counter[_Seen], unknown: Counter[str], column: str) -> None:
        source = f"{file_names(self.sources)}, column '{column}'"
        remedy = f"say what they are in {KEY} recode.class, or list them in [roads.classes]"
        if any(self.vocabulary.are_old_classes("fclass", [value]) for value in unknown):
            raise InputError(
                f"{source}: {diagnostics.lines_by_value(unknown)} are not F_SYSTEM codes (1-7). If these are the "
                "older HPMS classes, in which 2, 6 and 7 mean other roads than today, recode those too; in any case, "
                f"{remedy}."
            )
        if all(one.kind < 0 for one in seen):
            raise InputError(
                f"{source}: none of its values ({some(sorted({one.value for one in seen}))}) is a CFCC, MTFCC or "
                f"F_SYSTEM road code, or a word for a road. Set {KEY} class_field to another column, or {remedy}."
            )

    def _report_directions(self, seen: Counter[_Seen]) -> None:
        if not self.directions:
            return
        source, (_, column, scheme) = next(iter(self.directions.items()))
        became = Counter[tuple[str, str]]()
        for one, count in seen.items():
            became[self.vocabulary.means("direction", one.direction, scheme), one.direction] += count
        words.show_values(self.bins.journal, source.title, "direction", became)
        reclassed = sum(count for (direction, _), count in became.items() if direction in _AS_CODE)
        if reclassed and not self.layer.direction:
            self.bins.journal.report(diagnostics.ramp_column_assumed(column, reclassed, seen.total()))


def _described(seen: _Seen) -> str:
    if seen.kind < 0:
        return "not a road" if seen.kind == NOT_A_ROAD else "unknown"
    name, is_interstate, group = KINDS[seen.kind]
    finer = ""
    if group.startswith("f"):
        finer = str(road_class(seen.means))
    elif group == "ramp":
        finer = "ramp"
    if not finer and is_interstate:
        finer = "interstate"
    return name if finer in ("", name) else f"{name} ({finer})"
