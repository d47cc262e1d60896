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
from pipeline.profiles.timing import DAYS, Clock, Timing, clock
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
    """They differ for a UTC day in which some zone sees the new year in."""
    years = [local.year for zone in zones for local in clock(zone, day).dates]
    return min(years), max(years)


def years_name(years: Years) -> str:
    return "-".join(map(str, dict.fromkeys(years)))


def temporal_files(sources: Sources, xref: Xref, calendars: Collection[Years]) -> dict[str, Iterator[bytes]]:
    """The text of each file, by the end of its name."""
    timings, timing = sources.timings, sources.table["timing"].to_numpy()
    # A weekly line cannot override a daily one, so if any source goes by day of the month, all do.
    by_date = any(each.month_days for each in timings)
    week = None if by_date else _summing_to_one(np.array([each.weekdays for each in timings]))
    hours = _summing_to_one(np.array([each.hours for each in timings]))
    own = own_months.month_shares(sources.table) if own_months.has_months(sources.table) else None

    month, some = _distinct(
        timing[:, None] if own is None else np.column_stack([timing, own.view(np.uint32)])
    )
    hour, some_hours = _distinct(hours.reshape(-1, 24))
    hour = hour.reshape(-1, 7)
    day_types = next(
        t for t in _DAY_TYPES if all((hour[:, days] == hour[:, days[:1]]).all() for days in t.values())
    )
    profiles = {"MONTHLY": month} | {name: hour[timing, days[0]] for name, days in day_types.items()}
    files = {"tpro_hourly.txt": _profiles(hours.reshape(-1, 24)[some_hours])}
    if week is None:
        profiles["DAILY"] = timing
    else:
        weekly, some_weeks = _distinct(week)
        profiles["WEEKLY"] = weekly[timing]
        files["tpro_weekly.txt"] = _profiles(week[some_weeks])

    for years in calendars:
        usual = [replace(each, holidays=frozenset()) for each in timings]  # Temporal takes those off itself
        days = np.array([_days(replace(each, months=(1.0,) * 12), years) for each in usual])
        whole = days.sum(axis=2, keepdims=True)
        if week is None:  # but not from a profile by day of the month
            days = np.array([_days(replace(each, months=(1.0,) * 12), years) for each in timings])
        days = ratio(days, whole)
        totals = np.array([_days(each, years).sum(axis=1) for each in usual])[timing[some]]
        if own is not None:
            totals = own[some] + own_months.profile_share(own[some])[:, None] * totals
        if week is None:
            days, scale = _by_date(days)
            weights = totals * scale[timing[some]]
            files[f"tpro_daily_{years_name(years)}.txt"] = _daily_profiles(days)
        else:
            weights = totals * (days.max(axis=2) / (7 * week.max(axis=1, keepdims=True)))[timing[some]]
            # Temporal divides by this.
            weights *= ratio(weights @ own_months.DAYS, weights.sum(axis=1))[:, None]
        files[f"tpro_monthly_{years_name(years)}.txt"] = _profiles(weights)
    return files | {"tref.txt": _tref(xref, profiles)}


def _summing_to_one(weights: Floats) -> Floats:
    return ratio(weights, weights.sum(axis=-1, keepdims=True))


def _distinct(rows: Floats) -> tuple[Ints, Ints]:
    """Each row's number among the different ones, and where each of those is."""
    number, _ = pd.factorize(pd.util.hash_pandas_object(pd.DataFrame(rows), index=False))
    return number, firsts(number)


def _days(timing: Timing, years: Years) -> Floats:
    """Month x 31: each day's share of its year."""
    dates = [date(year, 1, 1) + timedelta(n) for year in set(years) for n in range(366)]
    dates = [day for day in dates if day.year == years[day.month != 12]]
    shares = np.zeros((12, 31))
    shares[[d.month - 1 for d in dates], [d.day - 1 for d in dates]] = timing.day_shares(Clock(dates, shares))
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
