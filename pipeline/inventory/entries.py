"""The form that every inventory file is read into, and the columns that all formats share."""

from collections.abc import Collection
from typing import Any

import pandas as pd

from pipeline.arrays import Bools, Objects
from pipeline.census.codes import county_code
from pipeline.config.inventory import InventoryConfig
from pipeline.files.table import Table, name_key, on_lines
from pipeline.inventory.quantities import ACTIVITIES, process_and_quantity, quantity_name
from pipeline.inventory.scc import facility_of_scc, scc_text
from pipeline.journal import Journal

KEY = ["fips", "facility", "scc", "quantity"]
TOTAL = "*"  # stands for the county, facility or part of a row that calls itself a total
_US = {"", "us", "usa", "unitedstates", "0"}


def entries(table: Table, **columns: Any) -> pd.DataFrame:
    """One entry for each row of the table.

    ``part`` tells apart rows that add up, such as vehicle types or links; ``process`` is a pollutant's
    prefix; ``value`` is in miles or tons a year.
    """
    text = dict.fromkeys(("fips", "facility", "scc", "quantity", "process", "part", "year"), "")
    frame = pd.DataFrame({"line": table.lines, **text, "value": 0.0, **columns})
    return frame.astype(dict.fromkeys(text, str))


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
        "scc": table.convert(column, scc_text),
        "facility": table.convert(column, lambda text: facility_of_scc(scc_text(text))),
    }


def is_us(country: str) -> bool:
    return name_key(country) in _US


def only_us(table: Table, inside: Bools, journal: Journal) -> Table:
    """The rows ``inside`` the US, with a warning of the others."""
    if not inside.all():
        journal.warn(f"{table.path.name}: left out rows outside the US, on {on_lines(table.lines[~inside])}.")
    return table.take(inside)


def is_wanted(
    quantity: str, config: InventoryConfig, file: str, journal: Journal, *, activity: bool = False
) -> bool:
    """Whether to read this quantity, with a note if not. ``activity`` marks a file with no pollutants."""
    if quantity in ACTIVITIES or (activity and quantity != "VMT"):
        journal.note(f"{file}: left out {quantity}, which is neither VMT nor a pollutant.")
        return False
    if config.quantities is not None and quantity not in asked_for(config):
        journal.note(f"{file}: left out the quantities that [inventory] quantities does not list.")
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

    table = table.take(table.convert(column, wanted).astype(bool))
    process = table.convert(column, lambda text: process_and_quantity(text)[0])
    return table, {"quantity": table.convert(column, quantity_name), "process": process}
