"""What the report's sections share: the run, its maps, and the form of a table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipeline.allocation.ledger import AMOUNTS
from pipeline.arrays import Objects, ratio
from pipeline.diagnostics.wording import heading_of
from pipeline.result import Result
from pipeline.write.fields import Field, fields_of, quantities_by_case
from pipeline.write.report.atlas import Atlas, Map

MOST_ROWS = 200
MAPPED_QUANTITIES = 2


@dataclass(frozen=True)
class Column:
    title: str
    values: Any  # a sequence or a Series
    show: Callable[[Any], str] = str
    unit: str = ""
    below: Sequence[str] = ()  # small print under each value

    @property
    def is_number(self) -> bool:
        return self.show is not str


@dataclass(frozen=True)
class Table:
    """Long tables are cut short, so put the rows that matter first and name the file that has them all."""

    columns: Sequence[Column]
    has_total: bool = False  # in the last row
    rest_in: str = ""

    def __len__(self) -> int:
        return len(self.columns[0].values)

    @property
    def rows(self) -> list[tuple[str, ...]]:
        shown = (map(c.show, np.asarray(c.values, dtype=object)[:MOST_ROWS]) for c in self.columns)
        return list(zip(*shown, strict=True))


class Page:
    def __init__(self, result: Result, folder: Path, prefix: str = "") -> None:
        """``prefix`` starts the names of its maps' files."""
        self.result, self.folder = result, folder
        self.atlas = Atlas(result, folder, prefix)
        self.fields = fields_of(result)
        self.quantities = quantities_by_case(result)
        # The case that goes to the air-quality model: base, or else the first method.
        self.lead = "base" if result.links else result.cases[0].name if result.cases else ""
        self.estimated = result.links.estimated if result.links else []

    def field(self, case: str, quantity: str, versus: str = "") -> Field:
        return next(f for f in self.fields if (f.case, f.quantity, f.versus) == (case, quantity, versus))

    def moved(self, case: str, quantity: str, versus: str) -> float:
        """Half the summed size of the cells' differences, over the total: the share that changes cell."""
        moved = np.abs(self.field(case, quantity, versus).values).sum() / 2
        return float(ratio(moved, self.totals.loc[(versus, quantity), "input"]))

    def heading(self, quantity: str) -> str:
        """A quantity's name, which says so if it is an estimate."""
        return heading_of(quantity, self.estimated)

    def cases(self, kind: str) -> list[str]:
        """The cases of a kind that have anything in them."""
        return [case.name for case in self.result.cases if case.kind == kind and self.quantities[case.name]]

    def mapped(self, case: str) -> list[str]:
        """The quantities that get maps: NOX and VMT where the case has them, and estimates last of all."""
        return sorted(self.quantities[case], key=lambda name: name in self.estimated)[:MAPPED_QUANTITIES]

    @cached_property
    def method_maps(self) -> dict[str, list[Map]]:
        """Each method's map, by quantity."""
        methods = self.cases("method")
        quantities = self.mapped(methods[0]) if methods else []
        return {name: self.atlas.fields([self.field(m, name) for m in methods]) for name in quantities}

    @cached_property
    def totals(self) -> pd.DataFrame:
        """The mass balance's amounts by case and quantity."""
        return self.result.ledger.groupby(["case", "quantity"], observed=True)[AMOUNTS].sum()

    @cached_property
    def county_names(self) -> Objects:
        counties = self.result.counties
        pairs = zip(counties.fips, counties.names, strict=True)
        return np.array(
            [f"{name} ({fips})" if name and name != fips else fips for fips, name in pairs], object
        )
