"""The rows of a link file, whatever its format, and their values as the config names them."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from pipeline.arrays import Bools, Floats, Ints, Objects
from pipeline.config.links import LinksConfig
from pipeline.diagnostics.wording import counted
from pipeline.errors import InputError, some, suggest
from pipeline.files.frames import as_numbers, as_text
from pipeline.files.table import name_key
from pipeline.journal import Journal
from pipeline.layers.where import evaluate
from pipeline.roads.columns import is_formula

# Which way a link runs along its row's line. AB and BA are the halves of a two-way row.
DRAWN, AGAINST, AB, BA = range(4)


@dataclass(frozen=True)
class LinkRows:
    source: str  # the file, for messages
    table: pd.DataFrame
    geometry: Objects
    crs: Any
    ids: Objects
    way: Ints
    title: str  # the table and the file, as `check` shows them
    # Why a column of a text table is not numbers. It is raised only if the column is used as numbers.
    unreadable: dict[str, InputError] = field(default_factory=dict)
    is_gmns: bool = False

    def __len__(self) -> int:
        return len(self.table)

    def take(self, rows: Bools | Ints) -> Self:
        table = self.table.iloc[rows].reset_index(drop=True)
        return replace(
            self, table=table, geometry=self.geometry[rows], ids=self.ids[rows], way=self.way[rows]
        )

    @property
    def is_back(self) -> Bools:
        """The links that take the second value of a pair."""
        return (self.way == AGAINST) | (self.way == BA)

    @property
    def is_two_way(self) -> Bools:
        """The links that are one half of a two-way row."""
        return (self.way == AB) | (self.way == BA)

    def count(self, links: Bools | bool = True) -> int:
        """How many of the file's rows these links are."""
        return int(np.sum(links & (self.way != BA)))

    def joined(self, columns: pd.DataFrame, unreadable: dict[str, InputError]) -> Self:
        """With more columns, which replace any of the same name."""
        own = self.table.drop(columns=[column for name in columns if (column := self.find(name))])
        errors = {name: error for name, error in self.unreadable.items() if name in own}
        errors |= {name: error for name, error in unreadable.items() if name in columns}
        return replace(self, table=own.join(columns), unreadable=errors)

    def find(self, *names: str) -> str | None:
        """The file's spelling of the first of these columns that it has."""
        columns = {
            fold(column): column for fold in (name_key, str.casefold, str) for column in self.table.columns
        }
        for name in names:
            for spelling in (name, name.casefold(), name_key(name)):  # the most exact first
                if spelling in columns:
                    return columns[spelling]
        return None

    def require(self, key: str, name: str) -> str:
        if (column := self.find(name)) is None:
            raise InputError(
                f"[links] {key} = '{name}': {self.source} has no such column. "
                f"Its columns are {some(self.table.columns, 20)}.{suggest(name, self.table.columns)}"
            )
        return column

    def text(self, column: str) -> Objects:
        return as_text(self.table[column])

    def column(self, key: str, text: str) -> str | None:
        """The column that a value names, or None for an expression. A column of that exact name wins."""
        if not is_formula(text):
            return self.require(key, text)
        # "lanes * 2" is not the column "lanes2", though "peak-vph" may be "peak_vph".
        if (column := self.find(text)) and column.casefold() != text.casefold():
            with suppress(InputError):
                evaluate(self.table.head(0), text, key)
                return None
        return column

    def cells(self, key: str, value: Any) -> pd.Series:
        """Each link's value of a column, an expression, a constant or a pair."""
        if isinstance(value, tuple):
            drawn, against = (self.cells(key, side).astype(object) for side in value)
            return drawn.mask(self.is_back, against)
        if not isinstance(value, str):
            return pd.Series(np.full(len(self), np.nan if value is None else value))
        if column := self.column(key, value):
            return self.table[column]
        return pd.Series(evaluate(self.table, value, f"{self.source}: [links] {key}"))

    def numbers(self, key: str, value: Any) -> Floats:
        """As ``cells``, none negative; NaN where blank or not given."""
        for side in value if isinstance(value, tuple) else [value]:
            column = self.column(key, side) if isinstance(side, str) else None
            if column in self.unreadable:
                raise self.unreadable[column]
        cells = self.cells(key, value)
        values = as_numbers(cells)
        if not pd.api.types.is_numeric_dtype(cells):
            self.refuse(
                np.isnan(values) & (as_text(cells) != ""), key, value, "is not a number. Write a plain one"
            )
        self.refuse(
            (values < 0) | np.isinf(values), key, value, "is negative or infinite. Correct it, or blank it"
        )
        return values

    def origin(self, key: str, value: Any) -> str:
        """Where a value comes from, in words."""
        if isinstance(value, tuple):
            return "{} as drawn, {} against".format(*(self.origin(key, side) for side in value))
        if not isinstance(value, str):
            return "constant"
        return f"column {column}" if (column := self.column(key, value)) else f"expression {value}"

    def show(self, key: str, value: Any, values: Any, journal: Journal, meaning: str = "") -> None:
        """Have `check` show where a value comes from, and a few of its ``values``."""
        journal.read_as(self.title, meaning or key, self.origin(key, value), pd.Series(values).dropna())

    def refuse(self, bad: Bools, key: str, value: Any, why: str) -> None:
        """Raise if any link is ``bad``. ``value`` is the key's, and ``why`` follows the cell."""
        if not len(rows := np.flatnonzero(bad)):
            return
        first = rows[0]
        if isinstance(value, tuple):
            drawn, against = value
            value = against if self.is_back[first] else drawn
        if not isinstance(value, str):
            raise InputError(f"[links] {key} = {value:g} {why}.")
        column = self.column(key, value)
        origin = f"column '{column}'" if column else f'"{value}"'
        cell = as_text(self.cells(key, value).iloc[[first]])[0]
        message = f"{self.source}, link {self.ids[first]}, {origin} ([links] {key}): '{cell}' {why}."
        if len(rows) > 1:
            message += (
                f" The same goes for {counted(len(rows) - 1, 'other link')} ({some(self.ids[rows[1:]])})."
            )
        raise InputError(message)


def title(settings: LinksConfig) -> str:
    return f"[links] {some((path.name for path in settings.path), 2)}"


def share_of(amounts: Floats, links: Bools | Floats) -> float:
    """The share of an amount, such as VMT, that is on some links; 0 if there is none at all.

    >>> share_of(np.array([30.0, 10.0]), np.array([False, True]))
    0.25
    """
    total = amounts.sum()
    return float(amounts @ links / total) if total else 0.0


def volume_settings(settings: LinksConfig) -> list[Any]:
    """The values that give traffic, one for each period."""
    given = settings.volume if settings.aadt is None else settings.aadt
    return list(given.values()) if isinstance(given, dict) else [given]


def is_paired(settings: LinksConfig) -> bool:
    """Whether the traffic is given for each direction."""
    return isinstance(volume_settings(settings)[0], tuple)
