"""What a column's heading says: a quantity or a road, a unit and a year."""

import re
from functools import lru_cache
from typing import NamedTuple

from pipeline.files.table import name_key
from pipeline.inventory.quantities import is_known_name, quantity_name
from pipeline.inventory.units import SCALES, parse_unit

_YEAR = r"\b(?:19[7-9]|20[0-7])\d\b"
_TRAVEL = r"\b(a{0,2}d?)v([mk])t\b|\bveh(?:icles?|\.)?[ -]*(m|k)(?:iles?|i|ms?|ilomet\w+)\b"
_PERIODS = {  # the first that a heading has wins: "annual average daily" is a day
    "summer day": r"(summer|ozone season) (week)?da(y|ily)",
    "winter day": r"winter (week)?da(y|ily)",
    "weekday": "weekday",
    "weekend": "weekend( day)?",
    "day": "daily|day",
    "month": "month(ly)?",
    "yr": "annual(ly)?|year(ly)?|yr",
}
_FILLER = r"\b(average|avg|estimated|of|in|per|x|travel+(ed)?|emissions)\b|[()\[\]/,:-]"


class Heading(NamedTuple):
    name: str  # the words that are left: a quantity, a road, or nothing
    unit: str = ""
    year: str = ""
    is_vmt: bool = False
    is_implied: bool = False  # the heading has no scale, though a title above it may say thousands


@lru_cache(maxsize=1024)
def heading(column: str) -> Heading:
    """What the column's heading says.

    >>> heading("NOx (tons/yr)")[:2], heading("PM2_5_tpy")[:2], heading("Annual NOx (tons)")[:2]
    (('NOx', 'tons/yr'), ('PM2_5', 'tpy'), ('NOx', 'tons/yr'))
    >>> heading("2019 Daily Vehicle Miles Traveled (thousands)")
    Heading(name='', unit='thousands miles/day', year='2019', is_vmt=True, is_implied=False)
    """
    name, unit = _name_and_unit(column)
    is_vmt = is_known_name(name) and quantity_name(name) == "VMT"
    travel = _travel(column)
    if is_vmt and (parse_unit(unit) or not travel or travel.name):
        return Heading("", unit, is_vmt=True)
    if travel:
        return travel
    return _pollutant(name, unit)


def _pollutant(name: str, unit: str) -> Heading:
    """A name such as "2020 Annual NOx" gives up its year and its period. Any other name stays whole."""
    rest, period, year = _without_time(name.replace("_", " "))
    rest = " ".join(re.sub(r"(?i)\btotal\b", "", rest).split()) or "emissions"
    rest_is_known = is_known_name(rest) or (rest == "emissions" and period)
    if is_known_name(name) or not rest_is_known:
        return Heading(name, unit)
    if not period:
        return Heading(rest, unit, year)
    stated = parse_unit(unit)
    if stated and not stated.period:
        return Heading(rest, f"{unit}/{period}", year)
    if stated and period in ("day", "yr"):
        return Heading(rest, unit, year)
    return Heading(name, unit)  # the unit alone would mislead, as tons/day would for "Summer Day NOx"


def _name_and_unit(column: str) -> tuple[str, str]:
    if bracketed := re.fullmatch(r"(?i)(?!sum\()(.+?)\s*[(\[](.*)[)\]]", column):  # not SQL's sum(x)
        return bracketed[1], bracketed[2]
    splits = ((column[: gap.start()], column[gap.end() :]) for gap in re.finditer(r"[ _,]+", column))
    return next(((name, unit) for name, unit in splits if parse_unit(unit)), (column, ""))


def _without_time(text: str) -> tuple[str, str, str]:
    """The other words, the period and the year."""
    year = re.search(_YEAR, text)
    periods = []
    for period, pattern in _PERIODS.items():
        text, count = re.subn(rf"(?i)\b({pattern})\b", " ", text)
        if count:
            periods.append(period)
    rest = re.sub(f"(?i){_YEAR}|{_FILLER}", " ", text)
    return rest, periods[0] if periods else "", year[0] if year else ""


def _travel(column: str) -> Heading | None:
    """A heading in the words of a highway agency, such as "Annual (Total) Vehicle Miles" or "Rural DVMT"."""
    text = re.sub(r"\bk(?=[AD]*VMT)|\([kK]\)", " 1000 ", column)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", text).lower()
    if not (found := re.search(_TRAVEL, text)):
        return None
    in_km = "k" in found.groups() or re.search(r"\b(kms?|kilomet\w+)\b", text)
    text = re.sub(rf"{_TRAVEL}|\b(miles?|mi|kms?|kilomet\w+)\b", " ", text)
    text = re.sub(r"(?<![\d,])'?000('?s)?\b(?!,)|\b(x ?1,?000|1,?000's)\b", " 1000 ", text)
    if scale := re.search(rf"(?<![\w,])({'|'.join(SCALES)})(?![\w,])", text):
        text = text.replace(scale[0], " ")
    rest, period, year = _without_time(text)
    prefix = found[1]  # as in AVMT, DVMT or AADVMT
    if prefix and not period:
        period = "yr" if prefix == "a" else "day"
    name = "" if name_key(rest) == "total" else " ".join(rest.split())
    unit = "km" if in_km else "miles"
    if scale:
        unit = f"{scale[0]} {unit}"
    if period:
        unit = f"{unit}/{period}"
    return Heading(name, unit if scale or period else "", year, is_vmt=True, is_implied=not scale)
