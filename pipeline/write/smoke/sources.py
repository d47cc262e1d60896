"""SMOKE's sources, each with one timing and one split, from the rows that make the CMAQ files."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pipeline.allocation.cases import LinkMass
from pipeline.arrays import Floats, Ints
from pipeline.inventory.months import MONTHS, add_up, has_months
from pipeline.profiles.hourly import Profiled
from pipeline.profiles.species import Split
from pipeline.profiles.timing import Timing, Weights

NO_COUNTY = "99999"  # SMOKE needs a region for links outside the run's counties
KEYS = ["fips", "scc", "quantity"]


@dataclass(frozen=True)
class Sources:
    # One row for each of KEYS, with its value, any own months, its ``timing`` and its ``split``. Some quantities
    # are in no inventory: PMC, and those of ``_parted``.
    table: pd.DataFrame
    timings: list[Timing]
    splits: list[Split]


def smoke_sources(profiled: Profiled, link_sccs: Mapping[str, str]) -> Sources:
    """Rows that SMOKE takes for one source, as it does a county's links, get the mean of their profiles."""
    chosen, links = profiled.chosen, profiled.links
    timings, splits = list(chosen.timings), [*chosen.splits, {}]
    rows = profiled.rows.assign(timing=chosen.timing, split=chosen.split)
    columns = [*KEYS, "timing", "split", "value", *MONTHS * has_months(rows)]
    on_links, rows = (rows[profiled.on_links], rows[~profiled.on_links]) if links else (rows[:0], rows)
    shared = rows.duplicated(KEYS, keep=False)
    added = add_up(_parted(rows[shared], splits), [*KEYS, "timing", "split"])
    is_mixed = added.duplicated(KEYS, keep=False)
    mixed, link_hours = added[is_mixed], dict[tuple[str, ...], Weights]()
    if links:
        on_links, link_hours = _link_rows(on_links, links, link_sccs)
        mixed = pd.concat([mixed, on_links[columns]], ignore_index=True)

    tons, timing, split = (mixed[column].to_numpy() for column in ("value", "timing", "split"))
    means = add_up(mixed, KEYS)
    groups = mixed.groupby(KEYS, observed=True).indices
    for key in means[KEYS].itertuples(index=False, name=None):
        at = groups[key]
        mean = _mean_timing(chosen.timings, _shares(timing[at], tons[at]))
        timings.append(replace(mean, hours=(link_hours[key],) * 7) if key in link_hours else mean)
        splits.append(_mean_split(chosen.splits, _shares(split[at], tons[at])))
    back = np.arange(len(means), 0, -1)
    means = means.assign(timing=len(timings) - back, split=len(splits) - back)
    table = pd.concat([rows.loc[~shared, columns], added[~is_mixed], means], ignore_index=True)
    return Sources(table, timings, splits)


def _parted(rows: pd.DataFrame, splits: list[Split]) -> pd.DataFrame:
    """Where a source's processes differ in their profiles, or toxics are taken out, each part is a pollutant.

    The whole stays beside them, with the last of ``splits``, which is empty. A mean would need a profile a county.
    """
    groups = rows.groupby(KEYS, sort=False, observed=True)[["timing", "split"]]
    first = groups.transform("first")
    source = groups.ngroup().to_numpy()
    differs = np.bincount(source, (first != rows[["timing", "split"]]).any(axis=1))[source] > 0
    if not differs.any():
        return rows
    wholes = rows[differs].assign(timing=first["timing"], split=len(splits) - 1)
    parts = rows[differs & np.array([bool(split) for split in splits])[rows["split"]]]
    process = (parts["process"] + "_").replace("_", "") if "process" in parts else ""
    names = process + parts["quantity"].astype(str) + np.where(parts["role"] > 0, "_NOHAP", "")
    names = names.where(names != parts["quantity"], "REST_" + names)
    return pd.concat([rows[~differs], wholes, parts.assign(quantity=names)], ignore_index=True)


def _link_rows(
    rows: pd.DataFrame, links: LinkMass, sccs: Mapping[str, str]
) -> tuple[pd.DataFrame, dict[tuple[str, ...], Weights]]:
    """The links' rows in tons under SMOKE's keys, and each key's tons by hour."""
    counties = links.parts["fips"].astype(str).to_numpy()
    found, hours = [rows[:0]], dict[tuple[str, ...], Weights]()
    for quantity, own in rows.groupby("quantity", observed=True):
        scc = sccs[str(quantity)]
        tons = own["value"] * own["place_tons"]
        found.append(own.assign(fips=own["fips"].replace("", NO_COUNTY), scc=scc, value=tons))
        by_hour = pd.DataFrame(links.by_hour(str(quantity))).groupby(counties).sum()
        for fips, day in zip(by_hour.index, by_hour.to_numpy().tolist(), strict=True):
            hours[fips or NO_COUNTY, scc, str(quantity)] = tuple(day)
    return pd.concat(found), hours


def _shares(numbers: Ints, tons: Floats) -> dict[int, float]:
    distinct, index = np.unique(numbers, return_inverse=True)
    return dict(zip(distinct.tolist(), np.bincount(index, tons) / tons.sum(), strict=True))


def _mean_timing(timings: list[Timing], shares: dict[int, float]) -> Timing:
    """Profiles by day of the month have no mean with those by weekday, so there the heaviest stands."""
    heaviest = timings[max(shares, key=shares.__getitem__)]
    if len(shares) == 1 or any(timings[number].month_days for number in shares):
        return heaviest

    def mean(field: str) -> list[Any]:
        weights = np.array([getattr(timings[number], field) for number in shares])
        weights = weights / weights.sum(axis=-1, keepdims=True)
        return list(np.tensordot(list(shares.values()), weights, 1).tolist())

    months, weekdays, hours = map(mean, ("months", "weekdays", "hours"))
    return replace(heaviest, months=tuple(months), weekdays=tuple(weekdays), hours=tuple(map(tuple, hours)))


def _mean_split(splits: list[Split], shares: dict[int, float]) -> Split:
    mean: Split = {}
    for number, share in shares.items():
        for species, amount in splits[number].items():
            mean[species] = mean.get(species, 0.0) + share * amount
    return mean
