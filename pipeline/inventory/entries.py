"""The form that every inventory file is read into, and the columns that all formats share."""

from collections.abc import Callable, Collection, Iterable
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from pipeline.arrays import Bools, Ints, Objects, firsts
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
UNCHECKED = "*?"  # the facility of a total for one class of road, which is not compared with any rows
ELSEWHERE = "?"  # comes before the name of a county that the layer lacks
TIMES = ["month", "day", "hour"]
_MOST_FAULTS = 8  # reported for one column
_US = {"", "us", "usa", "unitedstates", "0"}


def entries(table: Table, **columns: Any) -> pd.DataFrame:
    """One entry for each row of the table. The columns that are not given are blank or 0.

    Besides ``KEY``, ``TIMES``, ``year`` and the file's ``line``, they are:

    - ``value``: miles or short tons a year or, where one of ``TIMES`` is not 0, for one ``period``
    - ``period``: what the unit is per, or "" for a year
    - ``part``: labels that tell apart rows that add up, such as vehicle types or links
    - ``detail``: a bit for each kind of label in ``part``
    - ``finer``: an HPMS class within the facility type, such as major collectors
    - ``process``: the prefix of the pollutant's name, such as EXH
    - ``named_process``: the prefix for a process that another column gives
    - ``parked``: whether the process happens off the road
    - ``run``: MOVES's MOVESRunID
    """
    text = (*KEY, "finer", "process", "named_process", "part", "year", "period", "run")
    blank_text = dict.fromkeys(text, pd.array([""], dtype=str).repeat(len(table)))
    zeros = {**dict.fromkeys(TIMES, np.int8(0)), "detail": np.int32(0), "value": 0.0, "parked": False}
    for name in text:
        if isinstance(columns.get(name), np.ndarray):  # pyarrow converts these faster than pandas does
            columns[name] = pa.array(columns[name], pa.large_string()).to_pandas()
    return pd.DataFrame({"line": table.lines, **blank_text, **zeros, **columns})


def meanings(table: Table, column: str, meaning: Callable[..., Any], *beside: Any) -> Objects:
    """Each cell's ``meaning``, as in ``Table.convert``, which also gets the row's value of each of ``beside``.

    Those are arrays, or one text for all rows. ``meaning`` is called once for each distinct set of arguments.
    With no ``column``, its first argument is blank, and an error names only the file.
    """
    arguments = [table.text(column) if column else "", *beside]
    index = np.zeros(len(table), np.int64)  # of each row's set of arguments
    for array in arguments:
        if not isinstance(array, str):
            codes, uniques = pd.factorize(array)
            index = pd.factorize(index * len(uniques) + codes)[0]
    first_rows = firsts(index)
    distinct = [
        np.full(len(first_rows), array, object)
        if isinstance(array, str)
        else np.array(array.take(first_rows))
        for array in arguments
    ]
    values = np.empty(len(first_rows), dtype=object)
    faults: dict[str, list[int]] = {}
    for number, row in enumerate(zip(*distinct, strict=True)):
        try:
            values[number] = meaning(*row)
        except ValueError as error:
            faults.setdefault(str(error), []).append(number)
    _refuse_faults(table, column, faults, index, distinct[0])
    return values[index]


def _refuse_faults(
    table: Table, column: str, faults: dict[str, list[int]], index: Ints, texts: Objects
) -> None:
    """Raise one problem for each fault, however many cells have it."""
    problems = Problems()
    for why, numbers in islice(faults.items(), _MOST_FAULTS):
        ended = why if why.endswith((".", "?")) else f"{why}."
        others = pd.unique(texts[numbers])[1:]
        with problems.gather():
            if not column:
                raise InputError(f"{table.path}: {ended}")
            more = f" The same goes for {some(map(repr, others))}." if len(others) else ""
            table.refuse(np.isin(index, numbers), column, ended + more)
    problems.raise_any()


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


def stated(labels: pd.Series) -> list[str]:
    """The different labels that are not blank, in order."""
    return sorted(set(labels.unique()) - {""})
