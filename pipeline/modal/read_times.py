"""Dates and times of day, as loggers and spreadsheets write them, in seconds."""

import numpy as np
import pandas as pd

from pipeline.arrays import Floats

DAY_S = 86_400
_CLOCK = (
    r"(?i)^(?:(?P<date>.*\d)[ T]+)?(?:(?P<days>\d+):)?"
    r"(?P<hours>\d+):(?P<minutes>\d\d):(?P<seconds>\d\d(?:[.,]\d*)?) ?(?P<half>[AP]M)?$"
)
_DATE = r"\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{2,4}|\d\d?[- ][A-Za-z]{3}[- ]\d{2,4}|\d{8}"
_DAY_FIRST = r"(?:1[3-9]|[23]\d)[-/]|\d\d?\."  # a first number over 12, or a European date with dots
_EPOCH = pd.Timestamp(0, tz="UTC")


def clock_seconds(text: pd.Series) -> Floats:
    """Seconds since 1970 for a date with a time, and since midnight for a time of day. NaN for anything else.

    A time of day may start with a count of days, as SUMO writes it.

    >>> clock_seconds(pd.Series(["1:00:01:02.5", "1970-01-01T01:00:03+01:00", "1/2/1970 12:00:04 AM"])).tolist()
    [86462.5, 3.0, 86404.0]
    """
    seconds = _since_1970(pd.to_datetime(text, format="ISO8601", utc=True, errors="coerce"))
    is_not_iso = np.isnan(seconds)
    parts = text[is_not_iso].str.extract(_CLOCK)
    midnight_s = np.where(parts["date"].isna(), 0, date_seconds(parts["date"].fillna("")))
    seconds[is_not_iso] = _since_midnight(parts) + midnight_s
    return seconds


def _since_midnight(parts: pd.DataFrame) -> pd.Series:
    """``parts`` holds the groups of _CLOCK."""
    days, hours, minutes, seconds = (
        parts[name].str.replace(",", ".").astype(float) for name in ("days", "hours", "minutes", "seconds")
    )
    half = parts["half"].str.upper()
    hours = hours.mask(half.isin(["AM", "PM"]), hours % 12)
    hours = hours.mask(half.isin(["PM"]), hours + 12)
    return days.fillna(0) * DAY_S + hours * 3600 + minutes * 60 + seconds


def date_seconds(text: pd.Series) -> Floats:
    """Each date's midnight. The month comes first unless a date shows otherwise. A wrong guess only opens a gap."""
    index, distinct = pd.factorize(text)
    dates = pd.Series(distinct, dtype="string")
    is_day_first = bool(dates.str.match(_DAY_FIRST).any())
    found = pd.to_datetime(
        dates.where(dates.str.fullmatch(_DATE)),
        format="mixed",
        dayfirst=is_day_first,
        utc=True,
        errors="coerce",
    )
    return _since_1970(found)[index]


def _since_1970(moments: pd.Series) -> Floats:
    return np.array((moments - _EPOCH).dt.total_seconds(), dtype=float)
