"""Population counts kept in a table apart from the block polygons."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.arrays import Ints
from pipeline.census.block_keys import KEYS, key_parts, plain_keys
from pipeline.census.codes import joined_code
from pipeline.census.counties import Counties
from pipeline.config.geography import PopulationConfig
from pipeline.diagnostics.surrogates import population_rows_without_polygon, population_summary_rows_skipped
from pipeline.errors import InputError, some
from pipeline.files.paths import expand
from pipeline.files.table import Table, read_table
from pipeline.journal import Journal


class BlockTable:
    """Rows by key, with ``people`` and, where the table has them, ``rural`` and ``flag``."""

    def __init__(
        self,
        layer: PopulationConfig,
        usual_values: Sequence[str],
        usual_flags: Sequence[str],
        counties: Counties,
        journal: Journal,
    ) -> None:
        paths = expand(layer.table or [], "[population] table")
        self.path, self._counties = paths[0], counties
        self.nhgis = False  # 1990 GISJOINs match only one another
        values = [layer.value] if layer.value else usual_values
        flags = [layer.flag] if layer.flag else usual_flags
        parts = [self._read(path, layer, values, flags, journal) for path in paths]
        self.rows = pd.concat(parts)
        if any(list(part.columns) != list(parts[0].columns) for part in parts):
            raise InputError(
                f"{some(paths)}: only some have the urban or rural column. Give it in all of them."
            )
        if (twice := self.rows.index.duplicated()).any():
            raise InputError(
                f"{self.path}: block {some(self.rows.index[twice])} has more than one row. Keep one row a block."
            )
        self._joined = np.zeros(len(self.rows), dtype=np.int64)

    def _read(
        self,
        path: Path,
        layer: PopulationConfig,
        values: Sequence[str],
        flags: Sequence[str],
        journal: Journal,
    ) -> pd.DataFrame:
        table = read_table(path, journal, expect=[*KEYS, *values, "STATE", "COUNTY", "TRACT", "BLOCK"])
        value = table.require(*values)
        table = _blocks_only(table, journal)
        if not len(table):
            raise InputError(f"{path}: has no rows of blocks. Point [population] table at another file.")
        parts = {} if layer.table_key or table.find(*KEYS) else key_parts(table.find)
        if parts:
            keys = joined_code(pd.DataFrame({name: table.text(name) for name in parts}), list(parts.values()))
        else:
            key = table.require(*([layer.table_key] if layer.table_key else ("GISJOIN", *KEYS)))
            table.refuse(
                table.text(key).str.fullmatch(r"(?i)\d[.,]?\d*e\+?\d+"),
                key,
                "was rounded by a spreadsheet. Save the table again with that column as text",
            )
            self.nhgis = key.upper() == "GISJOIN"
            keys = plain_keys(table.text(key), self._counties.known)
        rows = {"people": table.numbers(value)}
        if layer.rural and table.find(layer.rural):
            rows["rural"] = table.numbers(layer.rural)
        if flag := table.find(*flags):
            rows["flag"] = table.text(flag).to_numpy(dtype=object)
        return pd.DataFrame(rows, index=pd.Index(keys.to_numpy(dtype=object), dtype=object))

    def find(self, keys: pd.Series) -> Ints:
        """Each polygon's row, or -1. Rows found are remembered, for ``report``."""
        found = self.rows.index.get_indexer(plain_keys(keys, self._counties.known).to_numpy(dtype=object))
        np.add.at(self._joined, found[found >= 0], 1)
        return found

    def report(self, polygons: str, journal: Journal) -> None:
        """Once all polygons are read: refuse a failed join, and warn of people with no polygon."""
        keys, people = self.rows.index, self.rows["people"].to_numpy()
        if not self._joined.any():
            raise InputError(
                f"{self.path}: none of its keys ({some(keys[:3])}, ...) matches a polygon of {polygons}. Check that "
                "both are of one census, and name the columns with [population] key and table_key."
            )
        if (repeated := (self._joined > 1) & (people > 0)).any():
            raise InputError(
                f"{polygons}: block {some(keys[repeated])} has several polygons, so its people would count more "
                "than once. Dissolve them by key, or list each file once."
            )
        codes = keys.str[:5]
        ours = codes.isin(self._counties.fips) | ~codes.str.fullmatch("[0-9]{5}")
        lost = ours & (self._joined == 0) & (people > 0)
        if lost.any():
            amounts = float(people[lost].sum()), float(people[ours].sum())
            journal.report(population_rows_without_polygon(self.path.name, list(keys[lost]), *amounts))


def _blocks_only(table: Table, journal: Journal) -> Table:
    """Less the row of descriptions that Census and NHGIS put under the names, and rows that sum up blocks."""
    keep = np.ones(len(table), dtype=bool)
    first = table.take(np.arange(len(table)) == 0)
    first_is_data = any(first.text(name).str.fullmatch(r"\d+|\S*\d{9}\S*").any() for name in table.columns)
    keep[:1] = first_is_data
    if block := table.find("BLOCK", "BLOCKA", "BLOCKCE"):
        names_a_block = (table.text(block) != "").to_numpy(dtype=bool)
        if names_a_block[keep].any():
            keep &= names_a_block
    if not keep.all():
        journal.report(population_summary_rows_skipped(table.path.name, int((~keep).sum())))
    return table.take(keep)
