"""Units of VMT and emissions. They are read and converted, never guessed."""

import re
from dataclasses import dataclass

from pipeline.config.inventory import InventoryConfig
from pipeline.inventory.quantities import quantity_name
from pipeline.journal import Journal
from pipeline.units import GRAMS_PER_TON, METRES_PER_MILE

# SMOKE's files write 10E6 for a million.
_SCALES = {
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
    "day": r"(?:average |avg )?(?:d|day|daily)",
    "some days": r"(?:average |avg )?(?:(?:summer|winter|ozone season) (?:week)?day|weekday|osd)",
}


@dataclass(frozen=True)
class Unit:
    factor: float  # to miles or short tons
    is_distance: bool
    period: str | None


def parse_unit(text: str) -> Unit | None:
    """The unit, or None if it is not one beyond doubt: t, MT, Mg and M miles each have two readings.

    >>> parse_unit("10E6 miles/yr")
    Unit(factor=1000000.0, is_distance=True, period='year')
    """
    words = text.lower().replace("tpy", "tons/yr").replace("tpd", "tons/day")
    words = re.sub(r"(?<=[a-z])(\^?-1|\.)", "", words)
    words = " ".join(re.sub(r"\b(per|of|in|veh|vehicles?)\b", " ", re.sub(r"[/_()-]", " ", words)).split())
    period = None
    for name, pattern in _PERIODS.items():
        if found := re.fullmatch(rf"(.+?) (?:{pattern})|(?:{pattern}) (.+)", words):
            period, rest = name, found[1] or found[2]
    words = rest if period else words
    for scale, times in {"": 1.0, **_SCALES}.items():
        for amount, factor in (_MILES | _TONS).items():
            if re.fullmatch(rf"(?:{scale}) ?(?:{amount})", words):
                return Unit(times * factor, amount in _MILES, period)
    return None


@dataclass
class Converter:
    """Finds what turns one file's values into miles or tons a year. Its ValueError says why nothing does."""

    config: InventoryConfig
    journal: Journal
    file: str
    by_month: bool = False  # the rows are single months, which will be added up

    def configured(self, quantity: str) -> str:
        """The quantity's unit in [inventory] units, or an empty text."""
        return next((unit for name, unit in self.config.units.items() if quantity_name(name) == quantity), "")

    def factor(self, quantity: str, text: str) -> float:
        """What to multiply by, for values whose unit the file gives as ``text``."""
        unit = self._unit(quantity, text)
        if self.by_month != (unit.period == "month"):
            raise ValueError(
                "is not a month's amount, though the table has a month column. Write a "
                "unit such as tons/month"
                if self.by_month
                else "is one month's amount. Give annual values, or a month column with all twelve months"
            )
        if unit.period in ("day", "some days"):
            return unit.factor * self.days(typical=unit.period == "day")
        return unit.factor

    def days(self, *, typical: bool = True) -> float:
        """The days in a year. Without the setting, 365 with a warning, but only for a ``typical`` day."""
        if days := self.config.days_per_year:
            self.journal.note(f"{self.file}: daily values were multiplied by {days:g} to make a year.")
            return days
        if not typical:
            raise ValueError("is not for the year's average day. Set [inventory] days_per_year to scale it")
        self.journal.warn(
            f"{self.file}: daily values were multiplied by 365 to make a year. If they are for a weekday or "
            "a summer day, set [inventory] days_per_year."
        )
        return 365

    def _unit(self, quantity: str, text: str) -> Unit:
        example = "million miles/yr" if quantity == "VMT" else "tons/yr"
        setting = self.configured(quantity)
        stated, unit = parse_unit(text), parse_unit(setting or text)
        if stated and unit and (stated.factor, stated.period or unit.period) != (unit.factor, unit.period):
            raise ValueError(f"is not '{setting}', which [inventory] units gives for {quantity}. Correct one")
        if unit is None or unit.period is None:
            fault = "does not say per year or per day" if unit else "gives no unit that is beyond doubt"
            raise ValueError(
                f"{fault} for {quantity}. Write one such as '{example}' in the file, or set [inventory] "
                f'units = {{ {quantity} = "{example}" }}'
            )
        if unit.is_distance != (quantity == "VMT"):
            raise ValueError(
                f"cannot measure {quantity}. Correct the quantity, or give a unit like '{example}'"
            )
        return unit
