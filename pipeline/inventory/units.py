"""Units of VMT and emissions. They are read and converted, never guessed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from pipeline.config.inventory import InventoryConfig
from pipeline.diagnostics.inventory_periods import (
    inventory_annual_rows_summed,
    inventory_daily_values_scaled,
    inventory_heading_unit_differs,
)
from pipeline.inventory.quantities import quantity_name
from pipeline.journal import Journal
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


def parse_unit(text: str) -> Unit | None:
    """The unit, or None if it is not one beyond doubt: t, MT, Mg and M miles each have two readings.

    >>> parse_unit("10E6 miles/yr")
    Unit(factor=1000000.0, is_distance=True, period='year')
    """
    words = text.lower().replace("tpy", "tons/yr").replace("tpd", "tons/day")
    words = re.sub(r"(?<=[a-z])(\^?-1|\.)", "", words)
    words = " ".join(re.sub(r"\b(per|of|in|veh|vehicles?)\b", " ", re.sub(r"[/_()-]", " ", words)).split())
    period, when, rest = None, "", words
    for name, pattern in _PERIODS.items():
        if found := re.fullmatch(rf"(.+?) (?:{pattern})|(?:{pattern}) (.+)", words):
            period, rest = name, found[1] or found[2]
            when = words.replace(rest, "", 1).strip() if name == "some days" else name
    words = rest
    for scale, times in {"": 1.0, **SCALES}.items():
        for amount, factor in (_MILES | _TONS).items():
            if re.fullmatch(rf"(?:{scale}) ?(?:{amount})", words):
                return Unit(times * factor, amount in _MILES, period, when, text)
    return None


def days_in_year(config: InventoryConfig, journal: Journal, file: str) -> float:
    """What turns the year's average day into the year: the setting, or else 365 with a warning."""
    days = config.days_per_year or 365
    journal.report(inventory_daily_values_scaled(file, days, is_assumed=not config.days_per_year))
    return days


@dataclass
class Converter:
    """Finds what turns one file's values into miles or tons a year. Its ValueError says why nothing does.

    No message names the pollutant, so that one fault of many pollutants is reported once.
    """

    config: InventoryConfig
    journal: Journal
    file: str
    times: Sequence[str] = ()  # "month", "day", "hour": the table has such columns, and is made a year later
    is_annual: bool = False  # the format's values are a year's
    is_moves: bool = False

    def configured(self, quantity: str) -> str:
        """The quantity's own unit in [inventory] units, or an empty text."""
        units = self.config.units_by_name
        return next((unit for name, unit in units.items() if quantity_name(name) == quantity), "")

    def factor(self, quantity: str, text: str) -> float:
        """What to multiply by, for values whose unit the file gives as ``text``."""
        return self.factor_of(self.unit(quantity, text))

    def factor_of(self, unit: Unit) -> float:
        step = self.times[-1] if self.times else "year"
        is_daily = unit.period in ("day", "some days")
        if step == "year" and is_daily:
            return unit.factor * self.days(typical=unit.period == "day")
        adds = (
            self.config.duplicates == "add" and not self.is_moves
        )  # each row is its part of the unit's period
        if (
            unit.period == step
            or (is_daily and (step != "hour" or adds))
            or (unit.period, step) == ("week", "day")
        ):
            return unit.factor
        if self.is_moves:
            fault = (
                f"is read as '{unit.text}', which is not one {step}'s amount, though it has a row for each"
            )
            raise ValueError(self._moves_remedy(f"{fault} {step}"))
        if step == "year":
            raise ValueError(
                f"is one {unit.period}'s amount. Give annual values, or all the year's, with columns for their times"
            )
        if unit.period == "year" and "month" not in self.times and (adds or unit.origin == Unit.origin):
            self.journal.report(inventory_annual_rows_summed(self.file, step))
            return unit.factor
        raise ValueError(
            f"is read as '{unit.text}', not one {step}'s amount, though the table has a row for "
            f"each {step}. Give the unit of a single row, such as '{self._example(unit.is_distance)}'"
        )

    def days(self, *, typical: bool = True) -> float:
        """The days in a year. Only a ``typical`` day has a default."""
        if not (typical or self.config.days_per_year):
            raise ValueError("is not for the year's average day. Set [inventory] days_per_year to scale it")
        return days_in_year(self.config, self.journal, self.file)

    def unit(self, quantity: str, text: str, *, is_loose: bool = False) -> Unit:
        """The file's unit, completed from the config. A setting may scale one that ``is_loose``."""
        is_vmt, stated, own = quantity == "VMT", parse_unit(text), self.configured(quantity)
        general = (unit for unit in map(parse_unit, self.config.general_units) if unit)
        setting = parse_unit(own) or next((unit for unit in general if unit.is_distance == is_vmt), None)
        setting = setting and replace(setting, origin="[inventory] units")
        unit = stated
        if setting and (own or not text):
            unit = setting
            agree = stated and (is_loose or stated.factor == unit.factor)
            if stated and not (agree and stated.period in (None, unit.period)):
                raise ValueError(f"is not '{own}', which [inventory] units gives for {quantity}. Correct one")
        elif stated and setting and is_loose and setting != stated:
            unit = setting if stated.period in (None, setting.period) else stated
            self.journal.report(inventory_heading_unit_differs(self.file, text, setting.text, unit.text))
        elif stated and not stated.period and self.is_annual:
            unit = replace(stated, period="year", origin="assumed: a year's, as in the NEI")
        elif stated and not stated.period and setting:
            unit = replace(setting, factor=stated.factor, is_distance=stated.is_distance, text=text)
        if unit is None and self.is_moves and not text:
            raise ValueError(self._moves_remedy("gives no unit"))
        if unit is None or unit.period is None:
            fault = "does not say per year or per day" if unit else "gives no unit that is beyond doubt"
            example = self._example(is_vmt)
            by_name = f'{{ {"VMT" if is_vmt else "NOX"} = "{example}" }}'
            shown = by_name if self.config.units_by_name or (text and not unit) else f'"{example}"'
            if others := self.config.general_units if not text else []:
                shown = str([*others, example]).replace("'", '"')
            raise ValueError(
                f"{fault} for {'VMT' if is_vmt else 'pollutants'}. Write the unit that the values are in, in "
                f"the file or as in [inventory] units = {shown}"
            )
        if unit.is_distance != is_vmt:
            raise ValueError(
                f"cannot measure {quantity}. Correct the quantity, or give a unit like "
                f"'{self._example(is_vmt)}'"
            )
        return unit

    def _moves_remedy(self, fault: str) -> str:
        weeks = ". Output by portion of week is /week" * (self.times[-1:] == ["day"])
        return (
            f"{fault}. Take the run's mass and distance units from its table movesrun, "
            f'as in [inventory] units = ["{self._example(False)}", "{self._example(True)}"]{weeks}'
        )

    def _example(self, is_distance: bool) -> str:
        """It keeps the amount that the config names, so that no remedy turns grams into tons."""
        given = [*self.config.general_units, *self.config.units_by_name.values()]
        own = (
            t.split("/")[0]
            for t in given
            if "/" in t and (u := parse_unit(t)) and u.is_distance == is_distance
        )
        return f"{next(own, 'miles' if is_distance else 'tons')}/{self.times[-1] if self.times else 'yr'}"
