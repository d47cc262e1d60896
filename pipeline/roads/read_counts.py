"""The layer of traffic counts: lines with a daily volume, a functional class and an urban code."""

import numpy as np
import pandas as pd
import shapely

from pipeline.arrays import Floats
from pipeline.census.county_bins import CountyBins
from pipeline.config.counts import CountsConfig
from pipeline.errors import InputError, Problems
from pipeline.files.frames import as_numbers, trimmed
from pipeline.geometry.shapes import LINE, Shapes
from pipeline.journal import Journal
from pipeline.layers.features import Tally, prepare
from pipeline.layers.formats import file_names, open_layer
from pipeline.layers.sources import Batch, Source
from pipeline.roads.areas import urban_flags
from pipeline.roads.columns import COUNT_AADT, COUNT_CLASS, COUNT_URBAN

KEY = "[counts]"
MOST_AADT = 600_000  # twelve lanes at capacity all day and night; 999999 is a common mark for "no count"


def read_counts(layer: CountsConfig, bins: CountyBins) -> pd.DataFrame:
    """A row for each line near the counties.

    Columns: geometry (in the grid's plane), aadt (0 where uncounted), f_system (1-7), and urban (1, 0, or NaN
    where the file does not say).
    """
    sources, problems = open_layer(layer, KEY, bins.journal), Problems()
    columns = {source: _columns(source, layer, problems) for source in sources}
    problems.raise_any()
    if not len(bins.counties):
        return pd.DataFrame()
    tally, parts = Tally(sources), list[Shapes]()
    for source in sources:
        for batch in source.batches(list(columns[source].values()), bins.extent(source)):
            parts += tally.add(prepare(batch, bins.grid, **_values(batch, columns[source])))
    tally.expect(LINE)
    if not any(next(bins.near_each_county(part), None) for part in parts):
        raise tally.no_overlap()
    tally.report(bins.journal, "vehicles a day")
    lines = Shapes.join(parts)
    counts = pd.DataFrame({"geometry": lines.geometries(), **lines.values}).rename(columns={"weight": "aadt"})
    counts = _distinct(_classed(counts, bins.journal), bins.journal)
    if not counts["aadt"].any():
        raise InputError(
            f"{file_names(sources)}: no road near the counties has both a class and a count in column "
            f"'{columns[sources[0]]['aadt']}'. Check {KEY} aadt, class_field and where."
        )
    return counts.reset_index(drop=True)


def _columns(source: Source, layer: CountsConfig, problems: Problems) -> dict[str, str]:
    found = {}
    for key, usual in (("aadt", COUNT_AADT), ("class_field", COUNT_CLASS), ("urban", COUNT_URBAN)):
        with problems.gather():
            if key != "urban" or layer.urban or source.find(*usual):
                found[key] = source.require(key, getattr(layer, key), usual)
    return found


def _values(batch: Batch, columns: dict[str, str]) -> dict[str, Floats]:
    aadt = _numbers(batch, columns["aadt"], "Write a plain number of vehicles a day, such as 12300")
    batch.refuse(
        (aadt < 0) | (aadt > MOST_AADT),
        columns["aadt"],
        f"A day's traffic is from 0 to {MOST_AADT:,}. Leave it blank or 0 where a road is uncounted",
    )
    remedy = f"That is not an F_SYSTEM class (1-7). Recode it, or set {KEY} class_field to another column"
    f_system = _numbers(batch, columns["class_field"], remedy)
    batch.refuse(~np.isin(f_system, range(8)), columns["class_field"], remedy)
    urban = _urban(batch, columns["urban"]) if "urban" in columns else np.full(len(batch), np.nan)
    return {"weight": aadt, "f_system": f_system.astype(int), "urban": urban}


def _numbers(batch: Batch, column: str, remedy: str) -> Floats:
    """Blanks are 0."""
    text = trimmed(batch.rows[column])
    values = as_numbers(text)
    batch.refuse(~np.isfinite(values) & (text != "").to_numpy(dtype=bool), column, remedy)
    return np.nan_to_num(values)


def _urban(batch: Batch, column: str) -> Floats:
    text = trimmed(batch.rows[column])
    urban = urban_flags(text)
    batch.refuse(
        np.isnan(urban) & (text != "").to_numpy(dtype=bool),
        column,
        f"That is not U, R or an HPMS urban code (99999 is rural). Recode it, or set {KEY} urban to another column",
    )
    return urban


def _classed(counts: pd.DataFrame, journal: Journal) -> pd.DataFrame:
    if (unclassed := counts["f_system"] == 0).any():
        say = journal.warn if counts["aadt"][unclassed].any() else journal.note
        say(f"{KEY}: {unclassed.sum():,} lines have no functional class (blank or 0) and were left out.")
    return counts[~unclassed]


def _distinct(counts: pd.DataFrame, journal: Journal) -> pd.DataFrame:
    """Files of neighbouring counties often both hold a road on their border."""
    shapes = shapely.to_wkb(shapely.normalize(counts["geometry"].to_numpy()))
    if (repeated := counts.assign(geometry=shapes).duplicated(["geometry", "aadt"])).any():
        journal.note(f"{KEY}: {repeated.sum():,} lines repeat another's shape and count, and were left out.")
    return counts[~repeated]
