"""Temporal profiles: from a year's mass to the hours of a UTC day, by local month, weekday and hour."""

from calendar import SUNDAY, monthrange
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, lru_cache

import numpy as np

from pipeline import tables
from pipeline.arrays import Floats, ratio
from pipeline.profiles.clock import Clock
from pipeline.roads.facilities import facilities

DAYS = ("MONDAY", "TUESDAY", "WEDNESDAY", "THURSDAY", "FRIDAY", "SATURDAY", "SUNDAY")

Weights = tuple[float, ...]


@dataclass(frozen=True)
class TemporalProfile:
    """Weights, in any scale. As in SMOKE, a month's weight is that of each of its days."""

    months: Weights
    weekdays: Weights  # from Monday
    hours: tuple[Weights, ...]  # for each weekday, from 00:00
    month_days: tuple[Weights, ...] | None = None  # replaces `weekdays`; `months` then weighs whole months
    holidays: frozenset[date] = frozenset()  # local days that count as Sundays

    def day_shares(self, days: Sequence[date]) -> Floats:
        """Each local day's share of its year."""
        years = {year: _year_shares(self, year) for year in {day.year for day in days}}
        return np.array([years[day.year][day.timetuple().tm_yday - 1] for day in days])

    def year_shares(self, year: int) -> Floats:
        """Each day's share of the year. They sum to 1 but for holidays, which no day makes up for, as in SMOKE."""
        return _year_shares(self, year)

    def within_month(self, month: int) -> "TemporalProfile":
        """The same days and hours, for mass that is all in one month (January is 1)."""
        return replace(self, months=tuple(float(number == month) for number in range(1, 13)))

    def step_shares(self, local: Clock) -> Floats:
        """Each step's share of the year."""
        weekdays = [SUNDAY if day in self.holidays else day.weekday() for day in local.dates]
        weights = np.array(self.hours)[weekdays]
        return self.day_shares(local.dates) * ratio((weights * local.hours).sum(axis=1), weights.sum(axis=1))


@lru_cache(maxsize=4096)
def _year_shares(profile: TemporalProfile, year: int) -> Floats:
    first_weekdays, lengths = zip(*(monthrange(year, month) for month in range(1, 13)), strict=True)
    if profile.month_days is None:
        days = np.array(profile.weekdays)[(first_weekdays[0] + np.arange(sum(lengths))) % 7]
    else:
        months = [
            np.array(weights[:length]) for weights, length in zip(profile.month_days, lengths, strict=True)
        ]
        days = np.concatenate([ratio(weights, weights.sum()) for weights in months])
    scale = np.repeat(profile.months, lengths)
    scale = scale / (days @ scale)
    if profile.month_days is None:
        holidays = [day.timetuple().tm_yday - 1 for day in profile.holidays if day.year == year]
        days[holidays] = profile.weekdays[SUNDAY]
    return days * scale


@cache
def _built_in(area: str) -> TemporalProfile:
    table = tables.load("timing.csv", index_col=["area", "period"])["shares"]
    shares = {period: tuple(map(float, text.split())) for period, text in table[area].items()}
    workdays, weekend = shares["week"]
    return TemporalProfile(
        tuple(share / monthrange(2001, month)[1] for month, share in enumerate(shares["month"], start=1)),
        (workdays / 5,) * 5 + (weekend / 2,) * 2,
        (shares["weekday"],) * 5 + (shares["weekend"],) * 2,
    )


def built_in_profile(facility: str) -> TemporalProfile:
    """MOVES's national profiles: rural for a rural facility type, and urban for any other."""
    return _built_in("rural" if facilities()["area"][facility] == "rural" else "urban")
