"""A run's gridded fields (each case, difference and surrogate), as the map formats name and describe them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from pipeline import __version__
from pipeline.arrays import Floats, Ints, sum_by
from pipeline.diagnostics.wording import label_of
from pipeline.geometry.grid import Grid
from pipeline.result import Result
from pipeline.surrogates.weights import Surrogate
from pipeline.units import unit_of

SOURCE = f"onroad-allocator {__version__}"
_NO_ROWS = np.zeros(0, dtype=np.int64)


@dataclass(frozen=True)
class Field:
    """One value a cell. Cells that are not listed hold 0."""

    key: str  # safe as a file, column or variable name
    title: str  # for people; may hold any text from the user's files
    kind: Literal["case", "difference", "surrogate"]
    unit: str
    cells: Ints  # rising
    values: Floats
    quantity: str = ""
    case: str = ""
    versus: str = ""

    def dense(self, grid: Grid) -> Floats:
        """Rows x columns, with the southern row first."""
        values = np.zeros(grid.ncells)
        values[self.cells] = self.values
        return values.reshape(grid.nrows, grid.ncols)

    def at(self, cells: Ints) -> Floats:
        """The values in a run of rising cells that leaves out none of this field's between its ends."""
        first, last = np.searchsorted(self.cells, [cells[0], cells[-1] + 1])
        values = np.zeros(len(cells))
        values[np.searchsorted(cells, self.cells[first:last])] = self.values[first:last]
        return values

    @property
    def caption(self) -> str:
        """The title, with its quantity as the field writes it. Files keep ``title``, which programs may match."""
        return label_of(self.quantity) + self.title.removeprefix(self.quantity)

    @property
    def tags(self) -> dict[str, str]:
        """What the key stands for, spelled as in the CSV tables."""
        tags = {"case": self.case, "versus": self.versus, "quantity": self.quantity}
        return {name: printable(text) for name, text in tags.items() if text}


def fields_of(result: Result) -> list[Field]:
    """Every case, then every difference, then every surrogate. One that is 0 everywhere is still listed."""
    quantities = quantities_by_case(result)
    surrogates = map(_surrogate_field, result.surrogates.values())
    fields = [*_case_fields(result, quantities), *_difference_fields(result, quantities), *surrogates]
    keys = safe_names([field.key for field in fields])
    return [replace(field, key=key) for field, key in zip(fields, keys, strict=True)]


def quantities_by_case(result: Result) -> dict[str, list[str]]:
    pairs = result.ledger[["case", "quantity"]].drop_duplicates()
    return {c.name: sorted_quantities(pairs.loc[pairs["case"] == c.name, "quantity"]) for c in result.cases}


def sorted_quantities(quantities: pd.Series | list[str]) -> list[str]:
    """The distinct quantities: NOX and VMT, which the maps lead with, then the rest by name."""
    return sorted(set(quantities), key=lambda name: (name != "NOX", name != "VMT", name))


def case_title(result: Result, name: str) -> str:
    kind = next(case.kind for case in result.cases if case.name == name)
    return {"method": f"{name} method", "base": "base case", "scenario": f"{name} scenario"}[kind]


def surrogate_title(surrogate: Surrogate) -> str:
    return f"{surrogate.code} {surrogate.name}"


def safe_names(names: list[str]) -> list[str]:
    """Letters, digits and _, starting with a letter, and distinct in any letter case.

    >>> safe_names(["truck-lane_PM2.5", "truck-lane_pm2/5", "2030_../CO"])
    ['truck_lane_PM2_5', 'truck_lane_pm2_5_2', 'x2030_CO']
    """
    taken: dict[str, str] = {}
    for name in names:
        stem = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")[:150]
        safe = stem = stem if stem[:1].isalpha() else f"x{stem}"
        count = 1
        while safe.lower() in taken:
            count += 1
            safe = f"{stem}_{count}"
        taken[safe.lower()] = safe
    return list(taken.values())


def printable(text: str) -> str:
    """Text without the control characters that XML cannot hold and that cut a C string short."""
    return re.sub("[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]", " ", text)


def notice(result: Result) -> str:
    """The statements that travel with the numbers, as one paragraph."""
    labels = (printable(label).strip() for label in result.journal.labels)
    return " ".join(label if label.endswith(".") else f"{label}." for label in labels)


def cell_size(grid: Grid, cells: int = 1) -> str:
    """The size of a square block of cells, such as "4 km"."""
    sizes = dict.fromkeys([grid.xcell * cells, grid.ycell * cells])
    per_unit, unit = (1, "°") if grid.is_lat_lon else (1000, " km") if min(sizes) >= 1000 else (1, " m")
    return " by ".join(f"{size / per_unit:g}" for size in sizes) + unit


def _case_fields(result: Result, quantities: dict[str, list[str]]) -> Iterator[Field]:
    rows = result.gridded.groupby(["case", "quantity"], observed=True, sort=False).indices
    for case, names in quantities.items():
        for name in names:
            cells, values = _by_cell(result.gridded, rows.get((case, name), _NO_ROWS), result.grid)
            title = f"{name}, {case_title(result, case)}"
            yield Field(f"{case}_{name}", title, "case", unit_of(name), cells, values, name, case)


def _difference_fields(result: Result, quantities: dict[str, list[str]]) -> Iterator[Field]:
    rows = result.differences.groupby(["case", "versus", "quantity"], observed=True, sort=False).indices
    methods = [case.name for case in result.cases if case.kind == "method"]
    pairs = [(method, methods[0]) for method in methods[1:]]
    pairs += [(case.name, "base") for case in result.cases if case.kind == "scenario"]
    # Two cases that agree in every cell have no rows, and their difference is a field of zeros.
    expected = [(case, versus, name) for case, versus in pairs for name in quantities[case]]
    for case, versus, name in dict.fromkeys([*expected, *rows]):
        cells, values = _by_cell(result.differences, rows.get((case, versus, name), _NO_ROWS), result.grid)
        key, title = f"{case}_minus_{versus}_{name}", f"{name}, {case} minus {versus}"
        yield Field(key, title, "difference", unit_of(name), cells, values, name, case, versus)


def _by_cell(table: pd.DataFrame, rows: Ints, grid: Grid) -> tuple[Ints, Floats]:
    if not len(rows):
        return _NO_ROWS, np.zeros(0)
    cells = grid.cells(table["col"].to_numpy()[rows], table["row"].to_numpy()[rows])
    return _summed(cells, table["value"].to_numpy(dtype=float)[rows])


def _surrogate_field(surrogate: Surrogate) -> Field:
    """A gap-filled county holds its fallback's amounts, in another unit, so it is left out."""
    own = surrogate.weights.on_grid[np.flatnonzero(surrogate.filled_from == 0)]
    title = surrogate_title(surrogate)
    cells, values = _summed(own.indices.astype(np.int64), own.data)
    return Field(f"surrogate_{surrogate.code}", title, "surrogate", surrogate.unit, cells, values)


def _summed(cells: Ints, values: Floats) -> tuple[Ints, Floats]:
    if (cells[1:] > cells[:-1]).all():
        return cells, values
    cells, values = sum_by(cells, values)
    return cells, values
