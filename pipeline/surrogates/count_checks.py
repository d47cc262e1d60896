"""Finds what the traffic counts leave out, and reports it."""

import numpy as np

from pipeline.diagnostics.scores import (
    counties_without_counts,
    counts_without_urban_code,
    roads_without_counts,
)
from pipeline.journal import Journal
from pipeline.surrogates.counted import CountedRoads
from pipeline.surrogates.raw_weights import RawWeights


def report_counts(roads: CountedRoads, raw: RawWeights, journal: Journal, *, for_scores: bool) -> None:
    """Lines with no urban code, and counties and lines with no count."""
    parts = roads.parts
    has_no_code = np.isnan(roads.lines["urban"].to_numpy())
    if has_no_code.any():
        daily_vmt = parts["aadt"] * parts["miles"]
        share = float(daily_vmt[has_no_code[parts["line"]]].sum() / daily_vmt.sum())
        journal.report(counts_without_urban_code(int(has_no_code.sum()), share, raw.tells_urban_from_rural))

    if lacking := np.delete(raw.counties.fips, roads.counties_counted).tolist():
        journal.report(counties_without_counts(lacking))

    uncounted = parts[parts["aadt"] == 0]
    if len(uncounted):
        miles, all_miles = float(uncounted["miles"].sum()), float(parts["miles"].sum())
        journal.report(roads_without_counts(uncounted["line"].nunique(), miles, all_miles, for_scores))
