"""Rows for single months, days and hours, and what each adds to a year."""

import calendar
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipeline.config.inventory import InventoryConfig
from pipeline.diagnostics.inventory_periods import (
    inventory_part_of_year,
    inventory_periods_missing,
    inventory_weekday_ratio_high,
)
from pipeline.errors import InputError, some
from pipeline.files.table import Table, name_key, on_lines
from pipeline.inventory.converter import days_in_year
from pipeline.inventory.entries import KEY, TIMES, line_numbers, meanings
from pipeline.inventory.months import DAYS, NAMES, month_shares, with_shares
from pipeline.inventory.portions import portion
from pipeline.inventory.quantities import is_total
from pipeline.journal import Journal

COLUMNS = {
    "month": ("month", "monthID", "monthName"),
    "day": ("dayID", "day type", "day of week", "day", "dayName"),
    "hour": ("hourID", "hour"),
}
SEASONS = ("season", "quarter", "week", "date")
_MONTH_DAYS = np.append(365, DAYS)  # month 0 is all of them
_DAYS = {"weekday": 0b0011111, "weekend": 0b1100000}  # a bit for each day of the week that it stands for
_DAYS |= {name: 1 << bit for bit, name in enumerate(("mon", "tue", "wed", "thu", "fri", "sat", "sun"))}
_MOST_WEEKDAY = 2.4  # times a weekend day; five days' sum is at least 2.5 times two days'
_MOVES_DAYS = {"5": "weekday", "2": "weekend"}


def time_columns(table: Table) -> dict[str, str]:
    """The table's columns of month, day and hour. MOVES leaves blank, or 0, those that it added up."""
    found = {}
    for time, names in COLUMNS.items():
        column = table.find(*names)
        texts = set(table.text(column).unique()) - {"", "0"} if column else set()
        if column and _holds_times(time, column, list(texts)):
            found[time] = column
    return found


def _holds_times(time: str, column: str, texts: list[str]) -> bool:
    """Other words, such as "average", "holiday" or "AM peak", are plain labels that have no weight in a year."""
    codes = [_code(time, text, column, texts) for text in texts if not is_total(text)]
    if codes and all(codes):
        return True
    # Such a column is surely meant to hold times, so its faults are reported.
    return len(codes) > 1 and (time == "month" or name_key(column).endswith("id"))


def times(table: Table) -> dict[str, Any]:
    """Each row's month, day and hour, as ``entries`` holds them."""
    return {time: _codes(table, time, column) for time, column in time_columns(table).items()}


def _codes(table: Table, time: str, column: str) -> np.ndarray:
    listed = [text for text in table.text(column).unique() if text and not is_total(text)]

    def code(text: str) -> int:
        if text not in listed:
            return 0
        if found := _code(time, text, column, listed):
            return found
        examples = {"month": "1 to 12", "day": "weekday or weekend", "hour": "1 to 24"}
        raise ValueError(f"names no {time}. Write {examples[time]}")

    return meanings(table, column, code).astype(np.int8)


def _day_name(text: str, column: str) -> str:
    is_moves_id = text.isdecimal() and name_key(column) != "dayofweek"
    key = _MOVES_DAYS.get(text, "") if is_moves_id else name_key(text)
    return next((name for name in _DAYS if key.startswith(name) or (len(name) > 3 and name in key)), "")


def _code(time: str, text: str, column: str, listed: list[str]) -> int:
    """0 if the text is no such time."""
    if time == "day":
        return _DAYS.get(_day_name(text, column), 0)
    if time == "hour":
        number = re.fullmatch(r"(\d\d?)(:00)*", text)
        if not number or int(number[1]) > 24:
            return 0
        return int(number[1]) or 24  # hours may be numbered from 0
    if text[:3].lower() in NAMES:
        return NAMES.index(text[:3].lower()) + 1
    if number := re.fullmatch(r"(?:\d{4}-?)?(0?[1-9]|1[0-2])(?:-\d\d)?", text):
        return int(number[1])
    return listed.index(text) + 1 if len(listed) == 12 else 0


def refuse_blank_times(rows: pd.DataFrame, path: Path) -> None:
    """Stop where only some of a file's entries, its totals aside, have a month, a day or an hour."""
    for time in TIMES:
        blank = rows[time] == 0
        if blank.any() and not blank.all():
            raise InputError(
                f"{path}, {on_lines(rows['line'][blank])}: the {time} is blank, though other rows have one. "
                "Give it, or keep one kind of row; [inventory] where can pick them."
            )


def for_the_year(rows: pd.DataFrame, config: InventoryConfig, journal: Journal) -> pd.DataFrame:
    """The entries, each with what it adds to the year. A year's months or days may lie in several files."""
    weekly = rows["period"] == "week"
    if weekly.any():  # MOVES's "portion of week" holds five days, or two
        value = rows["value"] / np.where(weekly, np.bitwise_count(rows["day"]), 1)
        rows = rows.assign(value=value, period=rows["period"].mask(weekly, "day"))
    has_time = rows[TIMES].any(axis=1)
    if not has_time.any():
        return rows
    timed = rows[has_time]
    monthly = timed["period"] == "month"
    daily = ~timed["period"].isin(["", "month"])
    months = sorted(timed["month"][monthly].unique())
    if 0 < len(months) < 12:
        raise InputError(
            f"{some(timed['path'][monthly].unique())}: has {len(months)} different months "
            f"({some(months, 12)}), which do not make a year. Give all twelve."
        )
    _check_gaps(timed, journal)
    if not daily.any():
        return rows
    _check_weekday_ratio(timed[daily], journal)
    _refuse_part_days(timed[daily & (timed["hour"] > 0)])
    days = _days(timed[daily], config, journal)
    return rows.assign(value=rows["value"] * days.reindex(rows.index, fill_value=1.0))


def with_own_months(rows: pd.DataFrame) -> pd.DataFrame:
    """The entries with month shares: 1 in a row's own month, where its county and quantity have all twelve."""
    dated = np.flatnonzero(rows["month"])
    if not dated.size:
        return rows
    months_given = rows.iloc[dated].groupby(["fips", "quantity"])["month"].transform("nunique")
    dated = dated[months_given == 12]
    shares = month_shares(rows)
    shares[dated, rows["month"].to_numpy()[dated] - 1] = 1
    return with_shares(rows, shares)


def _check_weekday_ratio(rows: pd.DataFrame, journal: Journal) -> None:
    sums = rows.groupby(["quantity", "fips", "month", "day"])["value"].sum().unstack()
    weekday, weekend = sums.reindex(columns=[_DAYS["weekday"], _DAYS["weekend"]]).dropna().sum()
    if weekday > _MOST_WEEKDAY * weekend > 0:
        journal.report(inventory_weekday_ratio_high(list(rows["source"].unique()), float(weekday / weekend)))


def _refuse_part_days(hourly: pd.DataFrame) -> None:
    if hourly.empty:
        return
    hours = hourly.groupby(["fips", "quantity", "month", "day"])["hour"].transform("nunique")
    short = hourly[hours < 24]
    if len(short):
        raise InputError(
            f"{some(short['path'].unique())}: has {hours[hours < 24].iloc[0]} of a day's 24 hours for "
            f"{short['quantity'].iloc[0]}, which make neither a day nor a year. Give all 24."
        )


def _days(rows: pd.DataFrame, config: InventoryConfig, journal: Journal) -> pd.Series:
    """How many days of the year each row's day stands for."""
    keys = ["fips", "quantity", "month", "day"]
    kinds = rows.drop_duplicates(keys)
    month, day = kinds["month"].to_numpy(), kinds["day"].to_numpy()
    is_leap = kinds["year"].map(lambda year: year.isdecimal() and calendar.isleap(int(year))).to_numpy(bool)
    share_of_week = np.where(day > 0, np.bitwise_count(day), 7) / 7
    year_days = np.where(is_leap, 366, 365)
    has_leap_day = is_leap & np.isin(month, (0, 2))  # the whole year, or February
    month_days = np.where(has_leap_day, _MONTH_DAYS[month] + 1, _MONTH_DAYS[month])
    kinds = kinds.assign(days=month_days * share_of_week)
    covered = kinds.groupby(["fips", "quantity"])["days"].transform("sum").to_numpy()
    is_whole = np.isclose(covered, year_days) & kinds["period"].isin(["day", "hour"]).to_numpy()
    over = covered > year_days + 0.5
    if over.any():
        raise InputError(
            f"{some(kinds['path'][over].unique())}: the days given for {kinds['quantity'][over].iloc[0]} "
            "overlap, as a Sunday does a weekend, or July a whole year. Keep one set."
        )
    year = covered.copy()  # the days that each county's rows are scaled to
    has_no_month = is_whole & (month == 0)  # so its week may not be the year's average
    if has_no_month.any():
        year[has_no_month] = days_in_year(config, journal, some(kinds["source"][has_no_month].unique()))
    part = kinds[~is_whole]
    if len(part):
        files, quantities = list(part["source"].unique()), list(part["quantity"].unique())
        if not config.days_per_year:
            raise InputError(
                f"{some(files)}: covers only part of the year for {some(quantities)} ({some(_coverage(part), 14)}). "
                "Add the other months and days, or set [inventory] days_per_year to the number of such days that "
                "equal a year."
            )
        journal.report(inventory_part_of_year(files, quantities, _coverage(part), config.days_per_year))
        year[~is_whole] = config.days_per_year
    kinds["days"] *= year / covered
    return rows[keys].join(kinds.set_index(keys)["days"], on=keys)["days"]


def _coverage(rows: pd.DataFrame) -> list[str]:
    """The months, days and seasons that the rows are for."""
    months = [NAMES[month - 1].title() for month in sorted(set(rows["month"]) - {0})]
    days = [name for name, bits in _DAYS.items() if bits in set(rows["day"])]
    return [*(months if len(months) < 12 else ()), *days, *sorted(set(rows["period"]) - {"day", "hour"})]


def _check_gaps(rows: pd.DataFrame, journal: Journal) -> None:
    """Report the sources that have fewer times than their quantity has in all."""
    time = rows.groupby(TIMES).ngroup()
    due = time.groupby([rows["quantity"], rows["period"]]).transform("nunique")
    due = due.mask(rows["period"] == "month", 12)
    is_short = time.groupby([rows[key] for key in KEY]).transform("nunique") < due
    if is_short.any():
        file = rows["source"][is_short].iloc[0]
        lines = line_numbers(rows["line"][is_short & (rows["source"] == file)])
        quantity, _, share = portion(rows, is_short)
        journal.report(inventory_periods_missing(file, lines, float(is_short.mean()), quantity, share))
