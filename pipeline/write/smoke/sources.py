"""SMOKE's sources, each with one temporal profile and one split into species, from the rows of the CMAQ files."""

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
from pipeline.profiles.temporal import TemporalProfile, Weights

NO_COUNTY = "99999"  # SMOKE needs a region for links outside the run's counties
KEYS = ["fips", "scc", "quantity"]


@dataclass(frozen=True)
class Sources:
    # One row for each of KEYS, with its value, any own months, its ``temporal`` profile and its ``split``. Some
    # quantities are in no inventory: PMC, and those of ``_with_parts_named``.
    table: pd.DataFrame
    temporal_profiles: list[TemporalProfile]
    splits: list[Split]


def smoke_sources(profiled: Profiled, link_sccs: Mapping[str, str]) -> Sources:
    """Rows that SMOKE takes for one source, as it does a county's links, get the mean of their profiles."""
    assigned = profiled.assigned
    profiles = list(assigned.temporal_profiles)
    splits = [*assigned.splits, {}]
    rows = profiled.rows.assign(temporal=assigned.temporal, split=assigned.split)
    columns = [*KEYS, "temporal", "split", "value"]
    if has_months(rows):
        columns += MONTHS

    in_counties = rows[~profiled.on_links] if profiled.links else rows
    shares_its_source = in_counties.duplicated(KEYS, keep=False)
    added = add_up(_with_parts_named(in_counties[shares_its_source], splits), [*KEYS, "temporal", "split"])
    is_mixed = added.duplicated(KEYS, keep=False)
    mixed = added[is_mixed]
    link_hours: dict[tuple[str, ...], Weights] = {}
    if profiled.links:
        on_links, link_hours = _link_rows(rows[profiled.on_links], profiled.links, link_sccs)
        mixed = pd.concat([mixed, on_links[columns]], ignore_index=True)

    tons, temporal, split = (mixed[column].to_numpy() for column in ("value", "temporal", "split"))
    means = add_up(mixed, KEYS)
    means = means.assign(
        temporal=len(profiles) + np.arange(len(means)), split=len(splits) + np.arange(len(means))
    )
    groups = mixed.groupby(KEYS, observed=True).indices
    for key in means[KEYS].itertuples(index=False, name=None):
        at = groups[key]
        mean = _mean_profile(assigned.temporal_profiles, _shares(temporal[at], tons[at]))
        if key in link_hours:
            mean = replace(mean, hours=(link_hours[key],) * 7)
        profiles.append(mean)
        splits.append(_mean_split(assigned.splits, _shares(split[at], tons[at])))
    alone = in_counties.loc[~shares_its_source, columns]
    return Sources(pd.concat([alone, added[~is_mixed], means], ignore_index=True), profiles, splits)


def _with_parts_named(rows: pd.DataFrame, splits: list[Split]) -> pd.DataFrame:
    """Where a source's processes differ in their profiles, or toxics are taken out, each part becomes a pollutant.

    The whole stays beside them, with the last of ``splits``, which is empty. Their mean would need a profile for
    each county.
    """
    groups = rows.groupby(KEYS, sort=False, observed=True)[["temporal", "split"]]
    first = groups.transform("first")
    source = groups.ngroup().to_numpy()
    differs_from_first = (first != rows[["temporal", "split"]]).any(axis=1)
    has_parts = np.bincount(source, differs_from_first)[source] > 0
    if not has_parts.any():
        return rows
    wholes = rows[has_parts].assign(temporal=first["temporal"], split=len(splits) - 1)
    has_species = np.array([bool(split) for split in splits])[rows["split"]]
    parts = rows[has_parts & has_species]
    prefix = (parts["process"] + "_").replace("_", "") if "process" in parts else ""
    suffix = np.where(parts["role"] > 0, "_NOHAP", "")
    names = prefix + parts["quantity"].astype(str) + suffix
    names = names.where(names != parts["quantity"], "REST_" + names)
    return pd.concat([rows[~has_parts], wholes, parts.assign(quantity=names)], ignore_index=True)


def _link_rows(
    rows: pd.DataFrame, links: LinkMass, sccs: Mapping[str, str]
) -> tuple[pd.DataFrame, dict[tuple[str, ...], Weights]]:
    """The links' rows in tons under SMOKE's keys, and each key's tons by hour."""
    counties = links.parts["fips"].astype(str).to_numpy()
    found = [rows[:0]]
    hours: dict[tuple[str, ...], Weights] = {}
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


def _mean_profile(profiles: list[TemporalProfile], shares: dict[int, float]) -> TemporalProfile:
    """Profiles by day of the month have no mean with those by weekday, so then the one with most mass is used."""
    heaviest = profiles[max(shares, key=shares.__getitem__)]
    if len(shares) == 1 or any(profiles[number].month_days for number in shares):
        return heaviest

    def mean(field: str) -> list[Any]:
        weights = np.array([getattr(profiles[number], field) for number in shares])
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
