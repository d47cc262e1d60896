"""The form that every inventory file is read into, and the columns that all formats share."""

from collections.abc import Callable, Collection, Iterable
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from pipeline.arrays import Bools, Objects, firsts
from pipeline.census.codes import county_code
from pipeline.config.inventory import InventoryConfig
from pipeline.diagnostics.inventory import (
    inventory_activity_left_out,
    inventory_quantities_not_listed,
    inventory_rows_outside_us,
)
from pipeline.errors import InputError, Problems, some
from pipeline.files.table import Table, name_key
from pipeline.inventory.quantities import ACTIVITIES, process_and_quantity, quantity_name
from pipeline.inventory.scc.codes import facility_of_scc, scc_text
from pipeline.journal import Journal

KEY = ["fips", "facility", "scc", "quantity"]
TOTAL = "*"  # stands for the county, facility or part of a row that calls itself a total
UNCHECKED = "*?"  # the facility of a total over one class of road, which no rows' sum is compared with
ELSEWHERE = "?"  # comes before the name of a county that the layer lacks
TIMES = ["month", "day", "hour"]
_MOST_FAULTS = 8  # reported for one column
_US = {"", "us", "usa", "unitedstates", "0"}


def entries(table: Table, **columns: Any) -> pd.DataFrame:
    """One entry for each row of the table.

    ``part`` tells apart rows that add up, such as vehicle types or links, as ``finer`` does classes of road
    within a facility type; ``process`` is a pollutant's prefix, and ``named_process`` the prefix for a
    process that another column gives. ``value`` is in miles or tons a year, but
    where one of ``TIMES`` is not 0 it is for one ``period``. That is "" for a value given by the year.
    ``detail`` has a bit for each kind of label in ``part``, and ``run`` is MOVES's number.
    """
    text = (*KEY, "finer", "process", "named_process", "part", "year", "period", "run")
    numbers = {**dict.fromkeys(TIMES, np.int8(0)), "detail": np.int32(0), "value": 0.0, "parked": False}
    blank = dict.fromkeys(text, pd.array([""], dtype=str).repeat(len(table))) | numbers
    objects = (name for name in text if isinstance(columns.get(name), np.ndarray))
    given = {
        name: pa.array(columns[name], pa.large_string()).to_pandas() for name in objects
    }  # pandas is slower
    return pd.DataFrame({"line": table.lines, **blank, **columns, **given})


def meanings(table: Table, column: str, meaning: Callable[..., Any], *beside: Any) -> Objects:
    """As ``Table.convert``, with further arguments from ``beside``: arrays, or one text for all rows.

    Cells with one fault share one message. With no ``column``, the text is blank and the message names only the file.
    """
    arrays = [table.text(column) if column else "", *beside]
    index = np.zeros(len(table), np.int64)
    for array in (array for array in arrays if not isinstance(array, str)):
        codes, distinct = pd.factorize(array)
        index = pd.factorize(index * len(distinct) + codes)[0]
    first = firsts(index)
    arrays = [
        np.full(len(first), a, object) if isinstance(a, str) else np.array(a.take(first)) for a in arrays
    ]
    values = np.empty(len(first), dtype=object)
    faults: dict[str, list[int]] = {}
    for number, arguments in enumerate(zip(*arrays, strict=True)):
        try:
            values[number] = meaning(*arguments)
        except ValueError as error:
            faults.setdefault(str(error), []).append(number)
    problems = Problems()
    for why, numbers in islice(faults.items(), _MOST_FAULTS):
        ended = why if why.endswith((".", "?")) else f"{why}."
        others = pd.unique(np.take(arrays[0], numbers))[1:]
        with problems.gather():
            if not column:
                raise InputError(f"{table.path}: {ended}")
            more = f" The same goes for {some(map(repr, others))}." if len(others) else ""
            table.refuse(np.isin(index, numbers), column, ended + more)
    problems.raise_any()
    return values[index]


def line_numbers(lines: Any) -> list[int]:
    """Each line once and in order, as a diagnostic takes them."""
    return np.unique(lines).tolist()


def source_of(table: Table) -> str:
    return f"[inventory] {table.path.name}"


def show(
    table: Table, meaning: str, column: str, journal: Journal, values: Iterable[Any] | None = None
) -> None:
    """Record for `check` that the column gives this, with its ``values`` as they were understood."""
    shown = table.text(column) if values is None else values
    journal.read_as(source_of(table), meaning, f"column {column}", (v for v in shown if v and v[0] != TOTAL))


def county(text: str) -> str:
    """A county's five digits. The ValueError says why the text is not one."""
    fips = county_code(text)
    if fips is None:
        raise ValueError("cannot be a county code. Give the state's two digits and the county's three: 13121")
    if fips.endswith("000"):
        raise ValueError("is a whole state or nation. Give counties; in a CSV, a blank code means the region")
    return fips


def sccs(table: Table, column: str) -> dict[str, Objects]:
    """Each row's ``scc`` and ``facility``."""
    return {
        "scc": meanings(table, column, scc_text),
        "facility": meanings(table, column, lambda text: facility_of_scc(scc_text(text))),
    }


def is_us(country: str) -> bool:
    return name_key(country) in _US


def only_us(table: Table, inside: Bools, journal: Journal) -> Table:
    """The rows ``inside`` the US, with a warning of the others."""
    if not inside.all():
        journal.report(inventory_rows_outside_us(table.path.name, line_numbers(table.lines[~inside])))
    return table.take(inside)


def is_wanted(
    quantity: str, config: InventoryConfig, file: str, journal: Journal, *, activity: bool = False
) -> bool:
    """Whether to read this quantity, with a note if not. ``activity`` marks a file with no pollutants."""
    if quantity in ACTIVITIES or (activity and quantity != "VMT"):
        journal.report(inventory_activity_left_out(file, quantity))
        return False
    if config.quantities is not None and quantity not in asked_for(config):
        journal.report(inventory_quantities_not_listed(file))
        return False
    return True


def asked_for(config: InventoryConfig) -> Collection[str]:
    return [quantity_name(name) for name in config.quantities or ()]


def wanted_rows(
    table: Table, column: str, config: InventoryConfig, journal: Journal, *, activity: bool = False
) -> tuple[Table, dict[str, Objects]]:
    """The rows whose quantity is wanted, with their quantities and processes."""

    def wanted(text: str) -> bool:
        return is_wanted(quantity_name(text), config, table.path.name, journal, activity=activity)

    table = table.take(meanings(table, column, wanted).astype(bool))
    process = table.convert(column, lambda text: process_and_quantity(text)[0])
    return table, {"quantity": table.convert(column, quantity_name), "process": process}
