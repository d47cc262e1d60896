"""Each county's time zone."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from functools import cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import shapely

from pipeline import tables
from pipeline.census.counties import Counties
from pipeline.config.cmaq import OTHER
from pipeline.errors import InputError, some
from pipeline.geometry.grid import Grid
from pipeline.geometry.project import lon_lat
from pipeline.profiles.facts import CountyInTwoZones, Fact, LinkZoneAssumed

# Between clock time and solar time. It is 1 hour in western Michigan, 2.2 in western Alaska.
_MOST_HOURS = 1.5
_MOST_HOURS_IN_ALASKA = 2.5
_LEAST_LATITUDE = 17  # of the US, but for its Pacific islands


class FarCounties(NamedTuple):
    counties: list[str]
    lon: float  # of the first, as are the next two
    lat: float
    zone: str


@cache
def _table() -> dict[str, tuple[str, str]]:
    """By county or state: its zone, and any other zone that part of it lies in."""
    table = tables.load("time_zones.csv", dtype=str, keep_default_na=False)
    return {fips: (zone, also) for fips, zone, also in table.itertuples(index=False)}


def zone_of(fips: str, chosen: Mapping[str, str]) -> str | None:
    """The user's zone for the county or its state, else the table's, else the user's for other places.

    >>> zone_of("04013", {}), zone_of("04013", {"04": "UTC"}), zone_of("", {})
    ('America/Phoenix', 'UTC', None)
    """
    listed, _ = _table().get(fips) or _table().get(fips[:2]) or (None, "")
    return chosen.get(fips) or chosen.get(fips[:2]) or listed or chosen.get(OTHER)


def find_zones(codes: Iterable[str], chosen: Mapping[str, str]) -> dict[str, str]:
    """A zone for every code. The empty code stands for links outside the run's counties."""
    zones = {fips: zone_of(fips, chosen) for fips in sorted(codes)}
    found = {fips: zone for fips, zone in zones.items() if zone}
    if unknown := [fips for fips in zones if fips and fips not in found]:
        raise InputError(
            f"[cmaq] time_zones: no time zone is known for county {some(unknown)}. Add it, as in "
            f'time_zones = {{ "{unknown[0]}" = "America/New_York" }}.'
        )
    if len(found) < len(zones):
        found[""] = _zone_outside(set(found.values()))
    return found


def _zone_outside(zones_inside: set[str]) -> str:
    """Links outside the counties take the counties' zone, if those have only one."""
    if len(zones_inside) != 1:
        example = min(zones_inside, default="America/New_York")
        raise InputError(
            "Some links lie in none of the run's counties, so their time zone is unknown. Set [cmaq] "
            f'time_zones = {{ {OTHER} = "{example}" }}.'
        )
    return min(zones_inside)


def assumed_zones(
    codes: Sequence[str], zones: Sequence[str], chosen: Mapping[str, str]
) -> dict[Fact, list[int]]:
    """Facts about the zones of ``find_zones`` that are in doubt, each with its position in ``codes``."""
    facts: dict[Fact, list[int]] = {}
    for number, (fips, zone) in enumerate(zip(codes, zones, strict=True)):
        _, other_zone = _table().get(fips, ("", ""))
        if not zone_of(fips, chosen):
            facts[LinkZoneAssumed(zone)] = [number]
        elif other_zone and not _is_chosen(fips, chosen):
            facts[CountyInTwoZones(fips, zone, other_zone)] = [number]
    return facts


def far_from_their_zones(counties: Counties, grid: Grid, chosen: Mapping[str, str]) -> FarCounties | None:
    """Another country's codes may happen to be those of US counties, and so get a zone that is far away."""
    west, south, east, north = shapely.bounds(counties.geometry).reshape(-1, 4).T
    lon, lat = lon_lat((west + east) / 2, (south + north) / 2, grid)
    zones = [None if _is_chosen(fips, chosen) else zone_of(fips, {}) for fips in counties.fips]
    hours = np.array([_hours_from_utc(zone) if zone else np.nan for zone in zones])
    hours_from_sun = abs((hours - lon / 15 + 12) % 24 - 12)
    most_hours = np.where(hours <= -9, _MOST_HOURS_IN_ALASKA, _MOST_HOURS)
    is_american = np.array([str(zone).startswith("America") for zone in zones], bool)
    is_too_far_south = is_american & (lat < _LEAST_LATITUDE)
    far = np.flatnonzero((hours_from_sun > most_hours) | is_too_far_south)
    if not len(far):
        return None
    first = far[0]
    return FarCounties(list(counties.fips[far]), float(lon[first]), float(lat[first]), str(zones[first]))


def _is_chosen(fips: str, chosen: Mapping[str, str]) -> bool:
    return fips in chosen or fips[:2] in chosen


@cache
def _hours_from_utc(zone: str) -> float:
    return int(datetime(2020, 1, 15, tzinfo=ZoneInfo(zone)).strftime("%z")) / 100
