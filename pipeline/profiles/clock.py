"""The local time of each hourly step of a UTC day."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from pipeline.arrays import Floats
from pipeline.errors import InputError

STEPS = 25  # CMAQ interpolates, so a day needs the next day's first hour too
_HOUR = timedelta(hours=1)


@dataclass(frozen=True)
class Clock:
    """The local time of each step of one UTC day."""

    dates: list[date]
    hours: Floats  # step x 24: the part of each clock hour's mass that falls in the step


@lru_cache(maxsize=256)
def clock(zone: str, day: date) -> Clock:
    """A repeated clock hour is halved and a skipped one joins the next, so every day keeps its total."""
    start = datetime.combine(day, time(), UTC)
    local = [(start + step * _HOUR).astimezone(ZoneInfo(zone)) for step in range(-1, STEPS + 1)]
    if any(moment.minute for moment in local):
        raise InputError(
            f"[cmaq] time_zones: {zone} is not a whole number of hours from UTC on {day}. Give the nearest "
            "zone that is."
        )
    hours = np.zeros((STEPS, 24))
    for step, (before, now, after) in enumerate(zip(local, local[1:], local[2:], strict=False)):
        is_repeated = now.hour in (before.hour, after.hour)
        hours[step, now.hour] = 0.5 if is_repeated else 1
        follows_skipped_hour = (now.hour - before.hour) % 24 == 2
        if follows_skipped_hour:
            hours[step, now.hour - 1] = 1
    return Clock([moment.date() for moment in local[1:-1]], hours)
