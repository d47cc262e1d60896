"""The days that take a Sunday's traffic."""

from calendar import SATURDAY, SUNDAY
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import cache
from typing import NamedTuple

import numpy as np

from pipeline.arrays import Ints, ratio
from pipeline.config.cmaq import US_HOLIDAYS
from pipeline.profiles.mass import Mass
from pipeline.profiles.temporal import TemporalProfile


class HolidayEffect(NamedTuple):
    quantity: str  # NOX if it changes, and otherwise the one that changes most
    change: float  # of the day's mass: -0.3 is 30% less
    year_total: float  # what the year's days sum to, with all its holidays, as a share of the annual mass


def us_holidays(years: Collection[int]) -> set[date]:
    """The six holidays on which most people are off work, and the weekday given for one that falls on a weekend."""
    return set(_us_holidays_between(min(years), max(years)))


@cache
def _us_holidays_between(first_year: int, last_year: int) -> frozenset[date]:
    from pandas.tseries import holiday

    fixed = [
        holiday.Holiday("", month=month, day=day, observance=observance)
        for month, day in ((1, 1), (7, 4), (12, 25))
        for observance in (None, holiday.nearest_workday)
    ]
    rules = [*fixed, holiday.USMemorialDay, holiday.USLaborDay, holiday.USThanksgivingDay]
    start, end = date(first_year, 1, 1), date(last_year, 12, 31)
    return frozenset(day.date() for rule in rules for day in rule.dates(start, end))


def find_holidays(chosen: Sequence[date | str], dates: Sequence[date]) -> frozenset[date]:
    """The holidays of every year that the ``dates`` touch."""
    years = {(day + timedelta(step)).year for day in dates for step in (-1, 1)}
    listed = {day for day in chosen if isinstance(day, date)}
    return frozenset(listed | (us_holidays(years) if US_HOLIDAYS in chosen else set()))


def holidays_among(dates: Sequence[date], holidays: Collection[date] | None) -> list[date]:
    """The dates that the ``holidays`` change or, where none are set, the US's that fall on working days."""
    if holidays is not None:
        return [day for day in dates if day in holidays and day.weekday() != SUNDAY]
    usual = us_holidays({day.year for day in dates}) if dates else ()
    return [day for day in dates if day in usual and day.weekday() < SATURDAY]


def holiday_effect(
    day: date, profiles: Sequence[TemporalProfile], profile: Ints, mass: Mass
) -> HolidayEffect:
    """What it does to treat ``day`` as a Sunday, with all months alike. ``profile`` is each row's in ``profiles``."""
    holidays = profiles[0].holidays | {day}
    usual = [replace(each, months=(1.0,) * 12, holidays=frozenset()) for each in profiles]
    before = np.array([each.year_shares(day.year) for each in usual])
    after = np.array([replace(each, holidays=holidays).year_shares(day.year) for each in usual])
    at = day.timetuple().tm_yday - 1
    changes = ratio(mass.mean((after - before)[profile, at]), mass.mean(before[profile, at]))
    year_totals = mass.mean(after.sum(axis=1)[profile])

    shown = int(abs(changes).argmax())
    if "NOX" in mass.names and changes[mass.names.index("NOX")]:
        shown = mass.names.index("NOX")
    return HolidayEffect(mass.names[shown], float(changes[shown]), float(year_totals[shown]))
