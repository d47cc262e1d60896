"""SMOKE's temporal profiles and their cross-reference, with which Temporal gives the hours of the CMAQ files.

Temporal counts 365 days in every year, and as many Mondays as Sundays. The CMAQ files count the calendar's, so
the monthly weights are written for each year, scaled to make up the difference, and read with RENORM_TPROF=N.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from pipeline.arrays import Floats, Ints, firsts, ratio
from pipeline.inventory import months as own_months
from pipeline.profiles.clock import clock
from pipeline.profiles.temporal import DAYS, TemporalProfile
from pipeline.write.fortran import ONE, Texts, decimals, joined, lines, numbered
from pipeline.write.smoke.sources import Sources
from pipeline.write.smoke.xref import Xref

Years = tuple[int, int]  # of December, and of the other months
_LINES_AT_ONCE = 20_000
_DAY_TYPES: list[dict[str, Sequence[int]]] = [
    {"ALLDAY": range(7)},
    {"WEEKDAY": range(5), "WEEKEND": (5, 6)},
    {name: (number,) for number, name in enumerate(DAYS)},
]


def years_of(day: date, zones: Collection[str]) -> Years:
    """The earliest and latest local year in a UTC day. They differ only around New Year."""
    years = [local.year for zone in zones for local in clock(zone, day).dates]
    return min(years), max(years)


def years_name(years: Years) -> str:
    return "-".join(map(str, dict.fromkeys(years)))


def temporal_files(sources: Sources, xref: Xref, calendars: Collection[Years]) -> dict[str, Iterator[bytes]]:
    """The text of each file, by the end of its name."""
    profiles = sources.temporal_profiles
    profile = sources.table["temporal"].to_numpy()
    # A weekly line cannot override a daily one, so if any source goes by day of the month, all do.
    by_date = any(each.month_days for each in profiles)
    week = None if by_date else _summing_to_one(np.array([each.weekdays for each in profiles]))

    # Sources share a monthly profile if they share a temporal profile and any months of their own.
    own = own_months.month_shares(sources.table) if own_months.has_months(sources.table) else None
    keys = profile[:, None] if own is None else np.column_stack([profile, own.view(np.uint32)])
    monthly, examples = _distinct(keys)
    numbers = {"MONTHLY": monthly}  # for each type of line, each source's profile

    hours = _summing_to_one(np.array([each.hours for each in profiles])).reshape(-1, 24)
    hourly, distinct_hours = _distinct(hours)
    files = {"tpro_hourly.txt": _profiles(hours[distinct_hours])}
    hourly = hourly.reshape(-1, 7)
    for name, weekdays in _fewest_day_types(hourly).items():
        numbers[name] = hourly[profile, weekdays[0]]

    if week is None:
        numbers["DAILY"] = profile
    else:
        weekly, distinct_weeks = _distinct(week)
        numbers["WEEKLY"] = weekly[profile]
        files["tpro_weekly.txt"] = _profiles(week[distinct_weeks])

    for years in calendars:
        files |= _files_of_year(
            profiles, profile[examples], None if own is None else own[examples], week, years
        )
    return files | {"tref.txt": _tref(xref, numbers)}


def _fewest_day_types(hourly: Ints) -> dict[str, Sequence[int]]:
    """The fewest types of line that can give ``hourly``, each profile's hours on each day of the week."""

    def are_alike(weekdays: Sequence[int]) -> bool:
        return bool((hourly[:, weekdays] == hourly[:, weekdays[:1]]).all())

    return next(types for types in _DAY_TYPES if all(map(are_alike, types.values())))


def _files_of_year(
    profiles: list[TemporalProfile], profile: Ints, own: Floats | None, week: Floats | None, years: Years
) -> dict[str, Iterator[bytes]]:
    """The monthly profiles, each made of one ``profile`` and any ``own`` months. With no ``week``, the daily too."""
    usual = [replace(each, holidays=frozenset()) for each in profiles]  # Temporal applies holidays itself
    days = _days_with_months_alike(usual, years)
    whole_months = days.sum(axis=2, keepdims=True)
    if week is None:  # but not to a profile by day of the month
        days = _days_with_months_alike(profiles, years)
    days = ratio(days, whole_months)
    totals = np.array([_days(each, years).sum(axis=1) for each in usual])[profile]
    if own is not None:
        totals = own + own_months.profile_share(own)[:, None] * totals

    files = {}
    if week is None:
        days, scale = _by_date(days)
        weights = totals * scale[profile]
        files[f"tpro_daily_{years_name(years)}.txt"] = _daily_profiles(days)
    else:
        weights = totals * (days.max(axis=2) / (7 * week.max(axis=1, keepdims=True)))[profile]
        temporals_divisor = ratio(weights @ own_months.DAYS, weights.sum(axis=1))
        weights *= temporals_divisor[:, None]
    files[f"tpro_monthly_{years_name(years)}.txt"] = _profiles(weights)
    return files


def _days_with_months_alike(profiles: list[TemporalProfile], years: Years) -> Floats:
    return np.array([_days(replace(each, months=(1.0,) * 12), years) for each in profiles])


def _summing_to_one(weights: Floats) -> Floats:
    return ratio(weights, weights.sum(axis=-1, keepdims=True))


def _distinct(rows: Floats) -> tuple[Ints, Ints]:
    """Each row's number among the different ones, and where each of those is."""
    number, _ = pd.factorize(pd.util.hash_pandas_object(pd.DataFrame(rows), index=False))
    return number, firsts(number)


def _days(profile: TemporalProfile, years: Years) -> Floats:
    """Month x 31: each day's share of its year."""
    dates = [date(year, 1, 1) + timedelta(n) for year in set(years) for n in range(366)]
    of_december, of_other_months = years
    dates = [day for day in dates if day.year == (of_december if day.month == 12 else of_other_months)]
    shares = np.zeros((12, 31))
    months = [day.month - 1 for day in dates]
    days = [day.day - 1 for day in dates]
    shares[months, days] = profile.day_shares(dates)
    return shares


def _by_date(days: Floats) -> tuple[Floats, Floats]:
    """Temporal scales a month to 1, February by its first 28 days. It takes the 29th as given unless that is 0."""
    scale = days.sum(axis=2)
    scale[:, 1] = days[:, 1, :28].sum(axis=1)
    days = ratio(days, scale[:, :, None])
    days[:, 1, 28] = np.maximum(days[:, 1, 28], 1 / ONE)
    return days, scale


def _weights(weights: Floats) -> Texts:
    """Each row as text, with a comma before every weight."""
    fields = joined(b",", decimals(np.rint(weights * ONE).astype(np.int64).ravel()))
    return fields.view(f"S{fields.itemsize * weights.shape[1]}")


def _profiles(weights: Floats) -> Iterator[bytes]:
    for start in range(0, len(weights), _LINES_AT_ONCE):
        block = weights[start : start + _LINES_AT_ONCE]
        yield lines(numbered(start + np.arange(len(block))), _weights(block))


def _daily_profiles(days: Floats) -> Iterator[bytes]:
    number, month = np.divmod(np.arange(len(days) * 12), 12)
    yield lines(numbered(number), b",", numbered(month), _weights(days.reshape(-1, 31)))


def _tref(xref: Xref, profiles: dict[str, Ints]) -> Iterator[bytes]:
    yield b"# SCC,region,,,,,pollutant,type,profile\n"
    for kind, profile in profiles.items():
        for region, scc, pollutant, chosen in xref.by_source(profile):
            yield lines(scc, b",", region, b",,,,,", pollutant, b",%s," % kind.encode(), numbered(chosen))
