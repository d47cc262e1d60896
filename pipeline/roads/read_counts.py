"""The layer of traffic counts: lines with a daily volume, a functional class and an urban code."""

from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from pipeline.arrays import Bools, Floats, Objects, ratio
from pipeline.census.county_bins import CountyBins
from pipeline.config.counts import CountsConfig
from pipeline.diagnostics import counts as diagnostics
from pipeline.diagnostics.roads import unknown_direction_code
from pipeline.errors import InputError, Problems
from pipeline.files.frames import as_numbers, as_text, trimmed
from pipeline.geometry.kernel import sizes
from pipeline.geometry.shapes import LINE, Shapes
from pipeline.journal import Journal
from pipeline.layers.features import Tally, prepare
from pipeline.layers.formats import file_names, open_layer
from pipeline.layers.sources import Batch, Source
from pipeline.layers.where import columns_in, evaluate
from pipeline.roads import vocabulary as words
from pipeline.roads.carriageways import doubled_shares
from pipeline.roads.columns import RoadColumn, is_formula, require_column, usual_columns
from pipeline.roads.vocabulary import NOT_GIVEN, OLD_HPMS, UNKNOWN, Vocabulary, road_class

KEY = "[counts]"
MOST_AADT = 600_000  # twelve lanes at capacity all day and night; 999999 is a common mark for "no count"
_LEFT_OUT = ("ramp", *words.LEFT_OUT, "ignore", "unclassed")  # roles and directions that are no main road


def read_counts(layer: CountsConfig, bins: CountyBins) -> pd.DataFrame:
    """A row for each line of a main road near the counties.

    Columns: geometry (in the grid's plane), aadt (0 where uncounted), f_system (1-7), and urban (1, 0, or NaN
    where the file does not say).
    """
    journal = bins.journal
    reader = _Reader(layer, journal)
    if not len(bins.counties):
        return pd.DataFrame()
    batches = [batch for source in reader.sources for batch in reader.batches(source, bins)]
    tables = reader.tables(batches)
    tally = Tally(reader.sources)
    parts: list[Shapes] = []
    for batch, table in zip(batches, tables, strict=True):
        values = {str(name): column.to_numpy() for name, column in table.items()}
        parts += tally.add(prepare(batch, bins.grid, **values))
    tally.expect(LINE)
    if not any(next(bins.near_each_county(part), None) for part in parts):
        raise tally.no_overlap()
    tally.report(journal, "vehicles a day")
    lines = Shapes.join(parts)
    counts = pd.DataFrame({"geometry": lines.geometries(), **lines.values}).rename(columns={"weight": "aadt"})
    counts["vehicle_m"] = counts["aadt"] * sizes(lines, bins.grid)
    counts = _distinct(_main_roads(counts, reader.assumed_direction_column(), journal), journal)
    if not counts["aadt"].any():
        raise InputError(
            f"{file_names(reader.sources)}: no road near the counties has both a class and a count in column "
            f"'{reader.columns[reader.sources[0]]['aadt'].value}'. Check {KEY} aadt, class_field and where."
        )
    _check_carriageways(counts, bins)
    return counts[["geometry", "aadt", "f_system", "urban"]].reset_index(drop=True)


class _Reader:
    """``columns`` holds, by file and setting, the column or the expression that gives it."""

    def __init__(self, layer: CountsConfig, journal: Journal) -> None:
        self.layer, self.journal = layer, journal
        self.sources = open_layer(layer, KEY, journal)
        self.vocabulary = Vocabulary(KEY, layer.recode)
        self.columns: dict[Source, dict[str, RoadColumn]] = defaultdict(dict)
        self._fields: dict[Source, list[str]] = defaultdict(list)
        self._became: dict[str, Counter[tuple[str, str]]] = defaultdict(Counter)
        aadt = layer.aadt if isinstance(layer.aadt, tuple) else (layer.aadt,)
        settings = dict(zip(("aadt", "aadt against"), aadt, strict=False))
        settings |= {"class_field": layer.class_field, "direction": layer.direction, "heading": None}
        settings["urban"] = str(int(layer.urban)) if isinstance(layer.urban, bool) else layer.urban
        problems = Problems()
        for source in self.sources:
            for key, given in settings.items():
                with problems.gather():
                    self._find(source, key, given)
        problems.raise_any()

    def _find(self, source: Source, key: str, given: str | None) -> None:
        meaning = key.removesuffix("_field").removesuffix(" against")
        if given and not source.find(given) and is_formula(given):
            self._fields[source] += columns_in(given, source.fields, f"{source.path}: {KEY} {key}")
            self.columns[source][key] = RoadColumn(meaning, given, "")
            return
        if given or meaning in ("aadt", "class") or usual_columns(source.fields, meaning):
            column = require_column(source, key, meaning, given)
            self._fields[source].append(column.value)
            self.columns[source][key] = column
        elif meaning == "urban":
            source.read_as(key, "assumed: as the class says, or else by the urban coverage")

    def batches(self, source: Source, bins: CountyBins) -> list[Batch]:
        """With a column for each expression, named as it is written."""
        found = list(source.batches(self._fields[source], bins.extent(source)))
        for key, (_, text, _) in self.columns[source].items():
            if text in source.fields:
                continue
            for at, batch in enumerate(found):
                values = evaluate(batch.rows, text, f"{source.path}: {KEY} {key}")
                if key == "urban" and not (values > 1).any():
                    values = np.nan_to_num(values)  # a condition on a missing value is false
                source.read_as(key, f"expression {text}", values)
                found[at] = replace(batch, rows=batch.rows.assign(**{text: values}))
        return found

    def tables(self, batches: list[Batch]) -> list[pd.DataFrame]:
        """What the rows of each batch say. Only all of a column's values show what its numbers mean."""
        first = self.columns[self.sources[0]]["class_field"]
        classes = Counter[str]()
        for batch in batches:
            index, values = words.distinct(batch.rows[self.columns[batch.source]["class_field"].value])
            classes += Counter(dict(zip(values, np.bincount(index).tolist(), strict=True)))
        is_old = not first.scheme and self.vocabulary.are_old_classes(first.value, classes)
        self.vocabulary.report_classes(
            classes, first.value, OLD_HPMS if is_old else first.scheme, self.journal
        )
        if is_old:
            for columns in self.columns.values():
                columns["class_field"] = columns["class_field"]._replace(scheme=OLD_HPMS)
        if not self.layer.direction:
            self._drop_unknown_directions(batches)
        tables = [self._table(batch) for batch in batches]
        for meaning, rows in self._became.items():
            words.show_values(self.journal, self.sources[0].title, meaning, rows)
        return tables

    def assumed_direction_column(self) -> str:
        """The column of directions that is in use though the config does not name it, or else ""."""
        if self.layer.direction:
            return ""
        found = (columns["direction"].value for columns in self.columns.values() if "direction" in columns)
        return next(found, "")

    def _drop_unknown_directions(self, batches: list[Batch]) -> None:
        """Stop using a direction column that was found by its name, if it has an unknown code."""
        for batch in batches:
            unknown = self._read(batch, "direction") == UNKNOWN
            if unknown.any():
                column = self.columns[batch.source]["direction"].value
                value = as_text(batch.rows[column])[unknown][0]
                lines = sum(map(len, batches))
                self.journal.report(unknown_direction_code(KEY, column, value, lines, lines))
                for columns in self.columns.values():
                    columns.pop("direction", None)
                return

    def _read(self, batch: Batch, key: str) -> Objects:
        if (column := self.columns[batch.source].get(key)) is None:
            return np.full(len(batch), NOT_GIVEN)
        return self.vocabulary.read(column.meaning, batch.rows[column.value], column.scheme)

    def _known(self, batch: Batch, key: str, matters: Bools) -> Objects:
        means = self._read(batch, key)
        if column := self.columns[batch.source].get(key):
            lead = "not an F_SYSTEM class, and " if key == "class_field" else ""
            remedy = f"That is {lead}{self.vocabulary.remedy(column.meaning)}"
            batch.refuse((means == UNKNOWN) & matters, column.value, remedy)
            became = pd.Series(means)
            if key == "class_field":
                became = became.map({word: str(road_class(word)) for word in became.unique()})
            self._became[column.meaning].update(words.tally(became.to_numpy(), batch.rows[column.value]))
        return means

    def _table(self, batch: Batch) -> pd.DataFrame:
        columns = self.columns[batch.source]
        aadt = np.sum([_aadt(batch, usual.value) for usual in columns.values() if usual.meaning == "aadt"], 0)
        index, means = pd.factorize(self._known(batch, "class_field", aadt > 0))  # proposed roads have none
        classes = pd.DataFrame(map(road_class, means)).iloc[index]
        f_system, role, urban = (classes[name].to_numpy() for name in ("f_system", "role", "urban"))
        direction = self._known(batch, "direction", f_system > 0)
        area = pd.Series(self._known(batch, "urban", f_system > 0)).map({"urban": 1.0, "rural": 0.0})
        # A line's direction gives way to any other reason for leaving it out.
        use = np.select([np.isin(role, _LEFT_OUT), f_system == 0], [role, "unclassed"], direction)
        label = columns.get("direction" if self.layer.direction else "heading")
        heading = trimmed(batch.rows[label.value]).to_numpy(dtype=object) if label else ""
        return pd.DataFrame(
            {
                "weight": aadt,
                "f_system": f_system,
                "urban": np.where(np.isnan(urban.astype(float)), area, urban).astype(float),
                "direction": use,
                "heading": np.where(direction == "both", "", heading),
                "file": self.sources.index(batch.source),
            }
        )


def _aadt(batch: Batch, column: str) -> Floats:
    """Blanks are 0."""
    text = trimmed(batch.rows[column])
    aadt = as_numbers(text)
    remedy = "Write a plain number of vehicles a day, such as 12300"
    batch.refuse(~np.isfinite(aadt) & (text != "").to_numpy(dtype=bool), column, remedy)
    remedy = f"A day's traffic is from 0 to {MOST_AADT:,}. Leave it blank or 0 where a road is uncounted"
    batch.refuse((aadt < 0) | (aadt > MOST_AADT), column, remedy)
    return np.nan_to_num(aadt)


def _vmt_share(counts: pd.DataFrame, weights: pd.Series | Floats) -> float:
    """The share of the counted VMT that is on some lines; 0 if there is none at all."""
    return float(ratio((counts["vehicle_m"] * weights).sum(), counts["vehicle_m"].sum()))


def _main_roads(counts: pd.DataFrame, assumed_column: str, journal: Journal) -> pd.DataFrame:
    for reason in _LEFT_OUT:
        lines = counts["direction"] == reason
        if not lines.any():
            continue
        count, share = int(lines.sum()), _vmt_share(counts, lines)
        if reason == "unclassed":
            journal.report(diagnostics.counts_without_class(count, share))
        else:
            journal.report(diagnostics.counts_not_on_main_roads(reason, count, share, assumed_column))
    return counts[~counts["direction"].isin(_LEFT_OUT)]


def _distinct(counts: pd.DataFrame, journal: Journal) -> pd.DataFrame:
    """Files of neighbouring counties often both hold a road on their border. Two directions are no repeat."""
    lines = counts["geometry"].to_numpy()
    one_way = counts["direction"].isin(["drawn", "against"]).to_numpy()
    keys = counts.assign(geometry=shapely.to_wkb(np.where(one_way, lines, shapely.normalize(lines))))
    repeated = keys.duplicated(["geometry", "aadt", "heading"])
    if repeated.any():
        within_a_file = keys.duplicated(["geometry", "aadt", "heading", "file"])
        is_within_a_file = _vmt_share(counts, within_a_file) > 0
        share = _vmt_share(counts, repeated)
        journal.report(diagnostics.duplicate_counts(int(repeated.sum()), share, is_within_a_file))

    other_heading = keys.duplicated(["geometry", "aadt"]) & ~repeated & (counts["direction"] == NOT_GIVEN)
    if share := _vmt_share(counts, other_heading):
        journal.report(diagnostics.counts_assumed_directional(int(other_heading.sum()), share))

    other_count = keys[~repeated & (counts["aadt"] > 0)].duplicated(["geometry", "heading"])
    if other_count.any():
        share = _vmt_share(counts, other_count.reindex(counts.index, fill_value=False))
        journal.report(diagnostics.overlapping_counts_added(int(other_count.sum()), share))
    return counts[~repeated]


def _check_carriageways(counts: pd.DataFrame, bins: CountyBins) -> None:
    two_way = counts["aadt"].where(counts["direction"].isin(["both", NOT_GIVEN]), 0).to_numpy()
    heading, _ = pd.factorize(counts["heading"])
    doubled = doubled_shares(
        counts["geometry"].to_numpy(), two_way, counts["f_system"].to_numpy(), bins.grid, heading
    )
    if doubled.any():
        lines, share = int(np.count_nonzero(doubled)), _vmt_share(counts, doubled / 2)
        bins.journal.report(diagnostics.count_carriageways_counted_twice(lines, share))
