"""A user's own rates by operating mode, with the road-load terms ("physics") that go with them."""

from pathlib import Path

import pandas as pd

from pipeline.errors import InputError, some
from pipeline.files.table import Table, read_table
from pipeline.inventory.quantities import quantity_name
from pipeline.journal import Journal
from pipeline.modal.fleet import PHYSICS, Fleet, built_in_fleet
from pipeline.modal.modes import MODES

_MODE = ("op_mode", "opModeID", "mode")
_QUANTITY = ("quantity", "pollutant")
_RATE = ("g_per_hour", "grams_per_hour")


def read_fleet(rates: Path | None, physics: Path | None, journal: Journal) -> Fleet:
    """The built-in fleet, unless both files are given."""
    if rates is None and physics is None:
        return built_in_fleet()
    if rates is None or physics is None:
        raise InputError(
            f"{rates or physics}: `rates` and `physics` go together, because the road load decides which operating "
            f"mode each second is in. Give both. The physics table has the columns vehicle, {', '.join(PHYSICS)}."
        )
    rows = _rates(read_table(rates, journal, expect=("vehicle", *_MODE, *_QUANTITY, *_RATE)))
    road_load = _physics(read_table(physics, journal, expect=("vehicle", *PHYSICS)))
    if lacking := [name for name in rows["vehicle"].unique() if name not in road_load.index]:
        raise InputError(
            f"{physics}: has no row for {some(lacking)}, for which {rates.name} has rates. Add one."
        )
    return Fleet.of(rows, road_load, f"Rates by operating mode are from {rates.name}.")


def _vehicles(table: Table) -> pd.Series:
    names = table.text(table.require("vehicle")).str.casefold()
    table.refuse(names == "", "vehicle", "is blank. Name the vehicle")
    return names


def _rates(table: Table) -> pd.DataFrame:
    mode, quantity, rate = (table.require(*names) for names in (_MODE, _QUANTITY, _RATE))
    rows = pd.DataFrame({"vehicle": _vehicles(table), "quantity": table.convert(quantity, quantity_name)})
    rows["op_mode"] = table.numbers(mode)
    table.refuse(~rows["op_mode"].isin(MODES), mode, f"is not a running mode. Keep only {some(MODES, 23)}")
    table.refuse(rows.duplicated(), mode, "is given again for this vehicle and quantity. Keep one row")
    table.refuse(rows["quantity"] == "VMT", quantity, "is not a pollutant. Remove its rows")
    _require_every_rate(rows, table.path)
    return rows.assign(op_mode=rows["op_mode"].astype(int), g_per_hour=table.numbers(rate))


def _require_every_rate(rows: pd.DataFrame, path: Path) -> None:
    """Each vehicle needs a rate for each quantity in each mode."""
    remedy = "Add a row for each vehicle, quantity and mode, with 0 where nothing is emitted."
    if rows.empty:
        raise InputError(f"{path}: has no rate for any vehicle. {remedy}")
    required = pd.MultiIndex.from_product([rows["vehicle"].unique(), rows["quantity"].unique(), MODES])
    missing = required.difference(pd.MultiIndex.from_frame(rows))
    if len(missing):
        listed = some(f"{vehicle} {quantity} mode {mode}" for vehicle, quantity, mode in missing)
        raise InputError(f"{path}: has no rate for {listed}. {remedy}")


def _physics(table: Table) -> pd.DataFrame:
    names = _vehicles(table)
    table.refuse(names.duplicated(), "vehicle", "is listed twice. Keep one row")
    values = pd.DataFrame({name: table.numbers(name, negative=name == "B") for name in PHYSICS}, index=names)
    for name in ("mass_t", "scale_t"):
        table.refuse(
            ~values[name].between(0.05, 200),
            name,
            "is not a plausible vehicle mass. Give tonnes, such as 1.48",
        )
    return values
