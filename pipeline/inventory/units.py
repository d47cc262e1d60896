"""Units of VMT and emissions, as files and the config write them. A unit is never guessed."""

import re
from dataclasses import dataclass, field
from functools import lru_cache

from pipeline.units import GRAMS_PER_TON, METRES_PER_MILE

# SMOKE's files write 10E6 for a million.
SCALES = {
    r"thousands?|1,?000s?|(?:10?)?e\+?0?3|10(?:\^|\*\*)3": 1e3,
    r"millions?|1,?000,?000s?|(?:10?)?e\+?0?6|10(?:\^|\*\*)6": 1e6,
    r"billions?|(?:10?)?e\+?0?9|10(?:\^|\*\*)9": 1e9,
}
_MILES = {r"miles?|mi|vmt": 1.0, r"kms?|kilomet(?:er|re)s?|vkt": 1000 / METRES_PER_MILE}
_TONS = {
    r"(?:short |us )?tons?": 1.0,
    r"(?:metric )?tonnes?|metric tons?|megagrams?": 1e6 / GRAMS_PER_TON,
    r"kgs?|kilograms?": 1e3 / GRAMS_PER_TON,
    r"g|grams?": 1 / GRAMS_PER_TON,
    r"lbs?|pounds?": 1 / 2000,
}
_PERIODS = {
    "year": r"y|yr|year|a|annum|annual|annually|yearly",
    "month": r"mo|month|monthly",
    "week": r"wk|week",
    "hour": r"h|hr|hour|hourly",
    "day": r"(?:average |avg )?(?:d|day|daily)",
    "some days": r"(?:average |avg )?(?:(?:summer|winter|ozone season) (?:week)?day|weekday|weekend(?: day)?|osd)",
}


@dataclass(frozen=True)
class Unit:
    factor: float  # to miles or short tons
    is_distance: bool
    period: str | None
    when: str = field(default="", compare=False, repr=False)  # the period, and for "some days" which ones
    text: str = field(default="", compare=False, repr=False)
    origin: str = field(default="as the file says", compare=False, repr=False)


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit | None:
    """The unit, or None if it is not one beyond doubt: t, MT, Mg and M miles each have two readings.

    >>> parse_unit("10E6 miles/yr")
    Unit(factor=1000000.0, is_distance=True, period='year')
    """
    words = text.lower().replace("tpy", "tons/yr").replace("tpd", "tons/day")
    words = re.sub(r"(?<=[a-z])(\^?-1|\.)", "", words)
    words = " ".join(re.sub(r"\b(per|of|in|veh|vehicles?)\b", " ", re.sub(r"[/_()-]", " ", words)).split())
    words, period, when = _without_period(words)
    for scale, times in {"": 1.0, **SCALES}.items():
        for amount, factor in (_MILES | _TONS).items():
            if re.fullmatch(rf"(?:{scale}) ?(?:{amount})", words):
                return Unit(times * factor, amount in _MILES, period, when, text)
    return None


def _without_period(words: str) -> tuple[str, str | None, str]:
    """The other words, and a unit's ``period`` and ``when``. The last match wins: "summer day" is not "day"."""
    for period, pattern in reversed(_PERIODS.items()):
        if found := re.fullmatch(rf"(.+?) (?:{pattern})|(?:{pattern}) (.+)", words):
            rest = found[1] or found[2]
            when = words.replace(rest, "", 1).strip() if period == "some days" else period
            return rest, period, when
    return words, None, ""
