"""SMOKE's FF10_ONROAD and FF10_ACTIVITY formats, with their monthly values."""

from functools import partial

import numpy as np
import pandas as pd

from pipeline.arrays import Bools, Floats, Objects, ratio
from pipeline.diagnostics.inventory_smoke import (
    ff10_annual_from_months,
    ff10_blank_months_filled,
    ff10_months_differ_from_annual,
    ff10_vmt_converted,
)
from pipeline.files.table import Table
from pipeline.inventory.converter import Converter
from pipeline.inventory.entries import (
    county,
    entries,
    line_numbers,
    meanings,
    sccs,
    wanted_rows,
)
from pipeline.inventory.months import DAYS, NAMES, with_months
from pipeline.inventory.portions import portion
from pipeline.inventory.scc.processes import is_parked, process_prefix
from pipeline.inventory.smoke_blocks import Block, amounts, block_table, us_rows
from pipeline.inventory.units import parse_unit
from pipeline.journal import Journal

_FF10 = {"country": 1, "FIPS": 2, "tribe": 3, "tract": 4, "shape": 5, "SCC": 6, "type": 7}
_FF10_ONROAD = _FF10 | {"pollutant": 8, "annual": 9} | dict(zip(NAMES, range(21, 33), strict=True))
FF10_ACTIVITY = (
    _FF10 | {"unit": 8, "activity": 9, "annual": 10} | dict(zip(NAMES, range(14, 26), strict=True))
)


def read_ff10(block: Block, *, activity: bool) -> pd.DataFrame:
    """The block's ``entries``, with their months."""
    fields, widths = (FF10_ACTIVITY, range(10, 29)) if activity else (_FF10_ONROAD, range(9, 46))
    table = us_rows(block_table(block, fields, widths, tabs=True), block)
    table, what = wanted_rows(
        table, "activity" if activity else "pollutant", block.config, block.journal, activity=activity
    )
    values, months = annual_and_months(table, what["quantity"], block.journal)
    if activity:
        values = values * table.convert("unit", partial(ff10_miles, block.converter)).astype(float)
    else:
        table.refuse(what["quantity"] == "VMT", "pollutant", "is no pollutant. Give it as FF10_ACTIVITY")
    parked = table.convert("type", is_parked).astype(bool)
    part = table.text("tribe").str.cat([table.text(name) for name in ("tract", "shape", "type")], sep="|")
    fips = meanings(table, "FIPS", county)
    what["named_process"] = table.convert("type", process_prefix)
    rows = entries(table, fips=fips, **sccs(table, "SCC"), **what, part=part, value=values, parked=parked)
    return with_months(rows, months)


def ff10_miles(converter: Converter, text: str) -> float:
    """The factor to miles a year for a unit field. SMOKE ignores that field, and always reads miles a year."""
    if not converter.configured("VMT"):
        text = text or "miles"
        unit = parse_unit(text)
        if unit and not unit.period:
            text = f"{text}/yr"
    factor = converter.factor("VMT", text)
    if factor != 1:
        converter.journal.report(ff10_vmt_converted(converter.file))
    return factor


def annual_and_months(table: Table, quantities: Objects | str, journal: Journal) -> tuple[Floats, Floats]:
    """Each row's annual value, and row x month. Blank months share the rest of the year, by their days."""
    stated = amounts(table, "annual")
    months = np.array([amounts(table, month) for month in NAMES])
    months_given = np.isfinite(months).sum(axis=0)
    month_sum = np.nansum(months, axis=0)
    has_nothing = np.isnan(stated) & (months_given == 0)
    table.refuse(has_nothing, "annual", "gives no value, nor do the months. Give one, or 0")
    is_summed = np.isnan(stated) | ((stated == 0) & (month_sum > 0))
    annual = np.where(is_summed, month_sum, stated)
    if not months_given.any():
        return annual, np.broadcast_to(0.0, (len(table), 12))

    rows = pd.DataFrame({"line": table.lines, "quantity": quantities, "value": annual})
    _check_months(rows, month_sum, months_given == 12, is_summed, table.path.name, journal)
    blank_days = np.where(np.isnan(months), DAYS[:, None], 0)
    rest_per_day = ratio(np.maximum(annual - month_sum, 0), blank_days.sum(axis=0))
    rest_per_day[month_sum == 0] = 0  # such a row follows the monthly profile
    return annual, (np.nan_to_num(months) + blank_days * rest_per_day).T


def _check_months(
    rows: pd.DataFrame,
    month_sum: Floats,
    has_all_months: Bools,
    is_summed: Bools,
    file: str,
    journal: Journal,
) -> None:
    """Report the rows whose annual value is missing, or is not the sum of their months."""

    def size(affected: Bools) -> tuple[str, float]:
        quantity, _, share = portion(rows, affected)
        return quantity, share

    for is_whole in (True, False):
        summed = is_summed & (has_all_months == is_whole)
        if summed.any():
            journal.report(
                ff10_annual_from_months(file, line_numbers(rows["line"][summed]), is_whole, *size(summed))
            )

    annual = rows["value"].to_numpy()
    has_both = ~is_summed & (month_sum > 0)
    agrees = np.isclose(month_sum, annual, rtol=0.01, atol=1e-6)
    differs = has_both & ~agrees & (has_all_months | (month_sum > annual))
    has_gaps = has_both & ~has_all_months & (month_sum < 0.99 * annual)
    difference = abs(1 - ratio(month_sum, annual))
    for affected, diagnostic in (
        (differs, ff10_months_differ_from_annual),
        (has_gaps, ff10_blank_months_filled),
    ):
        if affected.any():
            lines = line_numbers(rows["line"][affected])
            journal.report(diagnostic(file, lines, float(difference[affected].max()), *size(affected)))
