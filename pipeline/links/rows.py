"""The rows of a link file, whatever its format, and their values as the config names them."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from pipeline.arrays import Bools, Floats, Ints, Objects
from pipeline.errors import InputError, some, suggest
from pipeline.files.frames import as_numbers, as_text
from pipeline.files.table import name_key

_FLAGS = {"true": 1, "t": 1, "yes": 1, "y": 1, "1": 1, "false": 0, "f": 0, "no": 0, "n": 0, "0": 0}


@dataclass(frozen=True)
class LinkRows:
    source: str  # the file, for messages
    table: pd.DataFrame
    geometry: Objects
    crs: Any
    ids: Objects
    # Why a column of a text table is not numbers. It is raised only if the column is used as numbers.
    unreadable: dict[str, InputError] = field(default_factory=dict)
    is_gmns: bool = False

    def __len__(self) -> int:
        return len(self.table)

    def take(self, rows: Bools | Ints) -> Self:
        table = self.table.iloc[rows].reset_index(drop=True)
        return replace(self, table=table, geometry=self.geometry[rows], ids=self.ids[rows])

    def joined(self, columns: pd.DataFrame, unreadable: dict[str, InputError]) -> Self:
        """With more columns, which replace any of the same name."""
        own = self.table.drop(columns=[column for name in columns if (column := self.find(name))])
        errors = {name: error for name, error in self.unreadable.items() if name in own}
        errors |= {name: error for name, error in unreadable.items() if name in columns}
        return replace(self, table=own.join(columns), unreadable=errors)

    def find(self, *names: str) -> str | None:
        """The file's spelling of the first of these columns that it has."""
        columns = {fold(c): c for fold in (name_key, str.casefold, str) for c in self.table.columns}
        return next((columns[f] for n in names for f in (n, n.casefold(), name_key(n)) if f in columns), None)

    def require(self, key: str, name: str) -> str:
        if (column := self.find(name)) is None:
            raise InputError(
                f"[links] {key} = '{name}': {self.source} has no such column. "
                f"Its columns are {some(self.table.columns, 20)}.{suggest(name, self.table.columns)}"
            )
        return column

    def text(self, column: str) -> Objects:
        return as_text(self.table[column])

    def numbers(self, key: str, value: str | float | None) -> Floats:
        """A column, or one number for every row; NaN where blank or not given."""
        if not isinstance(value, str):
            return np.full(len(self), np.nan if value is None else float(value))
        column = self.require(key, value)
        if column in self.unreadable:
            raise self.unreadable[column]
        cells = self.table[column]
        values = as_numbers(cells)
        if not pd.api.types.is_numeric_dtype(cells):
            self.refuse(
                np.isnan(values) & (self.text(column) != ""), key, value, "is not a number. Write a plain one"
            )
        self.refuse(
            (values < 0) | np.isinf(values), key, value, "is negative or infinite. Correct it, or blank it"
        )
        return values

    def flags(self, column: str) -> Floats:
        """1 for yes, 0 for no, NaN for anything else."""
        words = pd.Series(self.text(column)).str.casefold()
        return words.map(_FLAGS).to_numpy(dtype=float, na_value=np.nan, copy=True)

    def refuse(self, bad: Bools, key: str, value: str | float | None, why: str) -> None:
        """Raise if any row is ``bad``. ``value`` is the key's column or number; ``why`` follows the cell."""
        rows = np.flatnonzero(bad)
        if len(rows) and isinstance(value, str):
            column = self.require(key, value)
            more = f" Likewise link(s) {some(self.ids[rows[1:]])}." if len(rows) > 1 else ""
            raise InputError(
                f"{self.source}, link {self.ids[rows[0]]}, column '{column}' ([links] {key}): "
                f"'{self.text(column)[rows[0]]}' {why}.{more}"
            )
        if len(rows):
            raise InputError(f"[links] {key} = {value:g} {why}.")
