"""What a column's heading says: a quantity or a road, a unit and a year."""

import re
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
    name: str  # what the rest leaves: a quantity, a road, or nothing
    unit: str = ""
    year: str = ""
    is_vmt: bool = False
    is_loose: bool = False  # plain miles are implied, but a title may say thousands


def heading(column: str) -> Heading:
    """
    >>> heading("NOx (tons/yr)")[:2], heading("PM2_5_tpy")[:2], heading("Annual NOx (tons)")[:2]
    (('NOx', 'tons/yr'), ('PM2_5', 'tpy'), ('NOx', 'tons/yr'))
    >>> heading("2019 Daily Vehicle Miles Traveled (thousands)")
    Heading(name='', unit='thousands miles/day', year='2019', is_vmt=True, is_loose=False)
    """
    name, unit = _name_and_unit(column)
    is_vmt = is_known_name(name) and quantity_name(name) == "VMT"
    travel = _travel(column)
    if is_vmt and (parse_unit(unit) or not travel or travel.name):
        return Heading("", unit, is_vmt=True)
    if travel:
        return travel
    rest, period, year = _without_time(name.replace("_", " "))
    rest = " ".join(re.sub(r"(?i)\btotal\b", "", rest).split()) or "emissions"
    if is_known_name(name) or not (is_known_name(rest) or (rest == "emissions" and period)):
        return Heading(name, unit)
    if period and (stated := parse_unit(unit)) and not stated.period:
        unit = f"{unit}/{period}"
    elif period and (not stated or period not in ("day", "yr")):  # the unit alone would mislead
        return Heading(name, unit)
    return Heading(rest, unit, year)


def _name_and_unit(column: str) -> tuple[str, str]:
    if bracketed := re.fullmatch(r"(?i)(?!sum\()(.+?)\s*[(\[](.*)[)\]]", column):  # not SQL's sum(x)
        return bracketed[1], bracketed[2]
    splits = ((column[: gap.start()], column[gap.end() :]) for gap in re.finditer(r"[ _,]+", column))
    return next(((name, unit) for name, unit in splits if parse_unit(unit)), (column, ""))


def _without_time(text: str) -> tuple[str, str, str]:
    """The other words, the period and the year."""
    year, periods = re.search(_YEAR, text), []
    for period, pattern in _PERIODS.items():
        text, count = re.subn(rf"(?i)\b({pattern})\b", " ", text)
        periods += [period] * count
    return re.sub(f"(?i){_YEAR}|{_FILLER}", " ", text), (*periods, "")[0], year[0] if year else ""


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
    period = period or {"a": "yr", "": ""}.get(found[1] or "", "day")
    unit = f"{scale[0] if scale else ''} {'km' if in_km else 'miles'}{period and '/'}{period}".strip()
    name = "" if name_key(rest) == "total" else " ".join(rest.split())
    return Heading(name, unit if scale or period else "", year, is_vmt=True, is_loose=not scale)
