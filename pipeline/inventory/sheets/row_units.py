"""The unit of each value in a sheet, from its column's heading and from any column of units."""

from collections.abc import Sequence

import numpy as np

from pipeline.arrays import Floats, Objects
from pipeline.files.table import SCALE, Table
from pipeline.inventory import periods
from pipeline.inventory.converter import Converter
from pipeline.inventory.entries import (
    meanings,
    source_of,
)
from pipeline.inventory.sheets.columns import UNIT_NAMES
from pipeline.inventory.sheets.headings import heading
from pipeline.inventory.units import Unit, parse_unit


def unit_factors(
    table: Table, quantities: Objects, column: str, converter: Converter
) -> tuple[Floats, Objects]:
    """For the values in ``column``, each row's factor to miles or tons, and its ``period`` as in ``entries``."""
    unit_column = table.find(*UNIT_NAMES) or ""
    season_column, odd_days_column = _other_time_columns(table, converter.times)
    factors: list[float] = []
    row_periods: list[str] = []

    def add_unit(text: str, quantity: str, season: str) -> int:
        try:
            unit = _unit(text, quantity, column, converter)
            if odd_days_column and unit.period not in ("month", "year"):
                raise ValueError(
                    "is for days whose share of the year is unknown. Write weekday or weekend under "
                    f"'{odd_days_column}'"
                )
            factor = converter.factor_of(unit)
        except ValueError as error:
            if unit_column or converter.is_moves:
                raise
            raise ValueError(f"has no `unit` column, and the heading '{column}' {error}") from error
        converter.journal.read_as(source_of(table), f"unit of {unit.text}", unit.origin, [f"x {factor:.7g}"])
        factors.append(factor)
        row_periods.append(_period(unit, season))
        return len(factors) - 1

    seasons = table.text(season_column) if season_column else ""
    index = meanings(table, unit_column, add_unit, quantities, seasons).astype(int)
    return np.array(factors)[index], np.array(row_periods, object)[index]


def _other_time_columns(table: Table, times: Sequence[str]) -> tuple[str | None, str | None]:
    """Columns of times that have no weight in a year: seasons or dates, and kinds of day such as "holiday".

    In a table with no ``times`` and no seasons, such days count as its seasons. The second column is given only
    where it splits the table's months or hours.
    """
    days = None if "day" in times else table.find(*periods.COLUMNS["day"])
    seasons = None if "month" in times else table.find(*periods.SEASONS)
    if not times:
        return seasons or days, None
    splits_times = days and days != seasons and table.text(days).nunique() > 1
    return seasons, days if splits_times else None


def _unit(text: str, quantity: str, column: str, converter: Converter) -> Unit:
    """The unit of a row whose unit cell holds ``text``. It must agree with any unit in the heading."""
    said = heading(column)
    in_heading = parse_unit(said.unit)
    has_stray_scale = not in_heading and SCALE.search(column)  # as in "value (thousands)"
    if has_stray_scale and not SCALE.search(text or converter.configured(quantity)):
        raise ValueError(
            "leaves the scale of the values in doubt. Give it in the unit, as in 'million miles/yr'"
        )
    if not text:
        return converter.unit(quantity, said.unit, is_implied=said.is_implied)
    if not in_heading:
        return converter.unit(quantity, text)

    in_cell = parse_unit(text)
    if not in_cell or (in_cell.factor != in_heading.factor and not said.is_implied):
        raise ValueError(f"leaves the scale of the values in doubt, beside '{column}'. Correct one")
    if in_heading.period and not in_cell.period:
        return converter.unit(quantity, f"{text}/{in_heading.when}")
    if in_heading.period and in_cell.period != in_heading.period:
        raise ValueError(f"is not the unit in the heading '{column}'. Correct one")
    return converter.unit(quantity, text)


def _period(unit: Unit, season: str) -> str:
    if unit.period == "year":
        return ""
    return f"{unit.when}, {season}" if season else unit.when
