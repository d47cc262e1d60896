"""The factor from a file's unit to miles or short tons a year, with the config's units where it gives none."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from pipeline.config.inventory import InventoryConfig
from pipeline.diagnostics.inventory_periods import (
    inventory_annual_rows_summed,
    inventory_daily_values_scaled,
    inventory_heading_unit_differs,
)
from pipeline.inventory.quantities import quantity_name
from pipeline.inventory.units import Unit, parse_unit
from pipeline.journal import Journal


def days_in_year(config: InventoryConfig, journal: Journal, file: str) -> float:
    """The factor from a day to a year: [inventory] days_per_year, or else 365 with a warning."""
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
        """The factor to a year's amount or, in a table with ``times``, to the amount of the unit's own period."""
        step = self.times[-1] if self.times else "year"  # what one row is for
        if unit.period == step:
            return unit.factor
        # With duplicates = "add", each row is a part of the unit's period, such as an hour's part of a day.
        rows_add_up = self.config.duplicates == "add" and not self.is_moves
        if unit.period in ("day", "some days"):
            if step == "year":
                return unit.factor * self.days(typical=unit.period == "day")
            if step != "hour" or rows_add_up:
                return unit.factor
        if unit.period == "week" and step == "day":  # MOVES's output by portion of week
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
        is_files_own = unit.origin == Unit.origin
        if unit.period == "year" and "month" not in self.times and (rows_add_up or is_files_own):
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

    def unit(self, quantity: str, text: str, *, is_implied: bool = False) -> Unit:
        """The unit that the file gives as ``text``, completed from the config.

        The config may change the scale of a unit that ``is_implied``, as miles are by the heading "Annual VMT".
        """
        is_vmt = quantity == "VMT"
        unit = self._combined(quantity, text, is_implied)
        if unit is None and self.is_moves and not text:
            raise ValueError(self._moves_remedy("gives no unit"))
        if unit is None or unit.period is None:
            fault = "does not say per year or per day" if unit else "gives no unit that is beyond doubt"
            raise ValueError(
                f"{fault} for {'VMT' if is_vmt else 'pollutants'}. Write the unit that the values are in, in "
                f"the file or as in [inventory] units = {self._example_setting(text, is_vmt)}"
            )
        if unit.is_distance != is_vmt:
            raise ValueError(
                f"cannot measure {quantity}. Correct the quantity, or give a unit like "
                f"'{self._example(is_vmt)}'"
            )
        return unit

    def _combined(self, quantity: str, text: str, is_implied: bool) -> Unit | None:
        """The file's unit or the config's, or the amount of the first with the period of the second."""
        stated = parse_unit(text)
        setting = self._setting(quantity)
        own_setting = self.configured(quantity)
        if stated is None:
            return setting if own_setting or not text else None
        same_period = setting and stated.period in (None, setting.period)
        if setting and own_setting:
            same_scale = is_implied or stated.factor == setting.factor
            if not (same_scale and same_period):
                raise ValueError(
                    f"is not '{own_setting}', which [inventory] units gives for {quantity}. Correct one"
                )
            return setting
        if setting and is_implied and setting != stated:
            unit = setting if same_period else stated
            self.journal.report(inventory_heading_unit_differs(self.file, text, setting.text, unit.text))
            return unit
        if stated.period:
            return stated
        if self.is_annual:
            return replace(stated, period="year", origin="assumed: a year's, as in the NEI")
        if setting:
            return replace(setting, factor=stated.factor, is_distance=stated.is_distance, text=text)
        return stated

    def _setting(self, quantity: str) -> Unit | None:
        """From [inventory] units: the quantity's own unit, or else the general one of distance or of mass."""
        general = filter(None, map(parse_unit, self.config.general_units))
        fitting = (unit for unit in general if unit.is_distance == (quantity == "VMT"))
        unit = parse_unit(self.configured(quantity)) or next(fitting, None)
        return replace(unit, origin="[inventory] units") if unit else None

    def _example_setting(self, text: str, is_vmt: bool) -> str:
        """A value for [inventory] units, in the form that would apply to a file whose unit is ``text``."""
        example = self._example(is_vmt)
        if self.config.general_units and not text:
            return str([*self.config.general_units, example]).replace("'", '"')
        if self.config.units_by_name or (text and not parse_unit(text)):
            return f'{{ {"VMT" if is_vmt else "NOX"} = "{example}" }}'
        return f'"{example}"'

    def _moves_remedy(self, fault: str) -> str:
        text = (
            f"{fault}. Take the run's mass and distance units from its table movesrun, "
            f'as in [inventory] units = ["{self._example(False)}", "{self._example(True)}"]'
        )
        if self.times and self.times[-1] == "day":
            text += ". Output by portion of week is /week"
        return text

    def _example(self, is_distance: bool) -> str:
        """A unit for one row. It keeps the amount that the config names, so that no remedy turns grams into tons."""
        period = self.times[-1] if self.times else "yr"
        for text in [*self.config.general_units, *self.config.units_by_name.values()]:
            unit = parse_unit(text)
            if "/" in text and unit and unit.is_distance == is_distance:
                return f"{text.split('/')[0]}/{period}"
        return f"{'miles' if is_distance else 'tons'}/{period}"
