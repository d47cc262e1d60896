"""The daily traffic volumes that an allocation implies, beside the most that roads can carry."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pipeline.allocation.cases import Case
from pipeline.arrays import ratio
from pipeline.surrogates.ratios import SurrogateMaker
from pipeline.units import GRAMS_PER_TON, METRES_PER_MILE

# Vehicles a day, as a mean over all of a county's roads of a kind: lanes x vehicles an hour at capacity x hours.
MOST_ON_FREEWAYS = 6 * 2_200 * 24
MOST_ON_OTHER_ROADS = 4 * 1_000 * 24  # signals take half of the time
_FREEWAYS = {"primary", "interstate", "f1", "f2", "count1", "count2"}  # weights that may hold some
# Above any fleet's (1996 rural interstates in Kinnee et al.: 5.9), so it gives the least VMT that NOX implies.
MOST_NOX_G_PER_MILE = 10
SOURCE_KEYS = ["fips", "facility", "code"]


def implied_volumes(case: Case, surrogates: SurrogateMaker) -> Iterator[pd.DataFrame]:
    """For each surrogate that lies on roads alone, the case's sources that it carries.

    Columns: case, ``SOURCE_KEYS``, ``share`` (of the source; under 1 for a part of a blend), ``used_code`` (after
    gap-filling), ``miles`` of road, ``volume`` (vehicles a day, of all the sources on those roads) and its ``limit``.
    """
    counties, recipes = surrogates.raw.counties, surrogates.plan.recipes
    rows = _daily_vmt(case.sources[counties.index_of(case.sources["fips"]) >= 0])
    if not len(rows):
        return
    for code, carried in _by_surrogate_used(rows, surrogates).groupby("used_code"):
        road_m = surrogates.road_m(code)
        if road_m is None:
            continue
        miles = road_m[carried["county"]] / METRES_PER_MILE
        daily_vmt = (carried["daily_vmt"] * carried["share"]).groupby(carried["county"]).transform("sum")
        has_freeways = _FREEWAYS & recipes[code].weight.keys()
        limit = MOST_ON_FREEWAYS if has_freeways else MOST_ON_OTHER_ROADS
        yield carried.assign(
            case=case.name, miles=miles, volume=ratio(daily_vmt.to_numpy(), miles), limit=limit
        )


def _daily_vmt(sources: pd.DataFrame) -> pd.DataFrame:
    """``SOURCE_KEYS`` and ``daily_vmt``: the inventory's or, if it is more, the least that its NOX implies."""
    miles_each = {"VMT": 1.0, "NOX": GRAMS_PER_TON / MOST_NOX_G_PER_MILE}
    rows = sources[sources["quantity"].isin(miles_each) & (sources["value"] > 0)]
    daily_vmt = rows["value"] * rows["quantity"].map(miles_each).astype(float) / 365
    by_quantity = daily_vmt.groupby([rows[key] for key in (*SOURCE_KEYS, "quantity")]).sum()
    return by_quantity.groupby(level=SOURCE_KEYS).max().rename("daily_vmt").reset_index()


def _by_surrogate_used(rows: pd.DataFrame, surrogates: SurrogateMaker) -> pd.DataFrame:
    """A row for each part of each source's surrogate, with its ``share``, ``county`` and ``used_code``."""
    shares = []
    for code in rows["code"].unique():
        parts = surrogates.plan.recipes[code].parts or {code: 1.0}
        shares += [(code, part, share) for part, share in parts.items()]
    rows = rows.merge(pd.DataFrame(shares, columns=["code", "part", "share"]))
    rows["county"] = surrogates.raw.counties.index_of(rows["fips"])
    rows["used_code"] = rows["part"]
    for part, of_part in rows.groupby("part"):
        fallback = surrogates[part].filled_from[of_part["county"]]
        rows.loc[of_part.index, "used_code"] = np.where(fallback > 0, fallback, part)
    return rows
