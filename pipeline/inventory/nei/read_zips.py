"""A run's counties, streamed out of EPA's national zips of on-road emissions and of activity."""

import csv
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.arrays import Bools
from pipeline.census.codes import county_code
from pipeline.config.inventory import InventoryConfig
from pipeline.diagnostics.inventory import inventory_blank_values
from pipeline.diagnostics.nei import nei_files_skipped
from pipeline.errors import InputError, some
from pipeline.files.archive import can_unpack, open_zip
from pipeline.files.csv_stream import stream_table
from pipeline.files.rows import TEXT, flags
from pipeline.files.table import Table, name_key
from pipeline.files.text import mended_utf8, read_bytes
from pipeline.inventory.converter import Converter
from pipeline.inventory.entries import line_numbers, meanings, show, source_of
from pipeline.inventory.months import NAMES, with_months
from pipeline.inventory.nei.summaries import NEI_COUNTY, NEI_POLLUTANT, NEI_UNIT, TRIBE, nei_rows
from pipeline.inventory.quantities import is_quantity_name, quantity_name
from pipeline.inventory.read_ff10 import FF10_ACTIVITY, annual_and_months, ff10_miles
from pipeline.inventory.scc.codes import facility_of_scc, scc_text
from pipeline.journal import Journal

_NEEDED = (NEI_COUNTY, ("scc",), NEI_POLLUTANT, ("total emissions",), NEI_UNIT)
_PROCESS = ("emissions type code",)
_DATA_SET = ("data set", "data_set_short_name")
_OPTIONAL = ((TRIBE,), ("reporting period",), _PROCESS, _DATA_SET)
_LONGEST_LINE = 10**5


def is_csv_zip(path: Path) -> bool:
    """Whether the file is a zip and no workbook."""
    if path.is_dir() or read_bytes(path, 4) != b"PK\x03\x04" or path.suffix.lower() in (".xlsx", ".xlsm"):
        return False
    with open_zip(path) as archive:
        return any(_tables_in(archive))


@dataclass
class NeiZips:
    """What has been read from the zips so far: a frame for each file in them.

    A frame has ``county`` and ``quantity`` as positions in their lists, ``scc`` as a number, ``value`` and ``line``.
    """

    counties: Mapping[str, int]  # the position of each code to be read
    quantities: Sequence[str]
    config: InventoryConfig
    journal: Journal
    emissions: dict[Path, pd.DataFrame] = field(default_factory=dict)
    vmt: dict[Path, pd.DataFrame] = field(default_factory=dict)
    years: set[str] = field(default_factory=set)
    pollutants: set[str] = field(default_factory=set)  # that the counties have, read or not

    def read(self, path: Path) -> None:
        """Add one zip. Its files are recognised by their first lines, since EPA's names for them change."""
        files_before = len(self.emissions) + len(self.vmt)
        skipped = []
        with open_zip(path) as archive:
            members = list(_tables_in(archive))
            if packed := [Path(name).name for name in members if not can_unpack(archive.getinfo(name))]:
                raise InputError(
                    f"{path}: {some(packed)} is packed by Deflate64, as Windows packs large files, which cannot "
                    "be read here. Unzip it, zip it again with another program, and name that in [inventory] path."
                )
            for name in self.journal.track(members, f"Reading {path.name}", len(members)):
                with archive.open(name) as stream:
                    if not self._read_member(stream, path / name):
                        skipped.append(Path(name).name)
        if len(self.emissions) + len(self.vmt) == files_before:
            raise InputError(
                f"{path}: holds neither the NEI's emissions by county and SCC, nor VMT as FF10_ACTIVITY, but "
                f"{some(skipped)}. Unzip any other inventory, or any file saved otherwise than by EPA."
            )
        pa.default_memory_pool().release_unused()
        if skipped:
            self.journal.report(nei_files_skipped(path.name, skipped))
        self.journal.used(path)

    def _read_member(self, stream: IO[bytes], path: Path) -> bool:
        """Whether the file held emissions or VMT."""
        comments, start = [], 0
        while (line := _next_line(stream)).lstrip('"').startswith("#") or (line.isspace()):
            comments.append(line)
            start = stream.tell()
        cells, head = _cells(line), "".join(comments)
        if not re.search(r"(?i)#(FORMAT\W*)?FF10_ACTIVITY", head):
            return self._read_emissions(stream, path, cells, len(comments) + 2)
        if "scc" in map(name_key, cells):  # a row of column names
            comments.append(line)
            start, cells = stream.tell(), _cells(_next_line(stream))
        columns = {name: number - 1 for name, number in FF10_ACTIVITY.items() if number <= len(cells)}
        if "annual" not in columns or cells[columns["activity"]].strip().upper() != "VMT":
            return False
        stream.seek(start)
        table = stream_table(
            stream,
            path,
            len(comments) + 1,
            len(cells),
            columns,
            lambda rows: self._in_run(rows["FIPS"]),
            self._is_in_run,
        )
        self.years.update(re.findall(r"#YEAR\W+(\d{4})", head))
        self.vmt[path] = self._vmt(table)
        return True

    def _is_in_run(self, code: str) -> bool:
        return county_code(code) in self.counties

    def _in_run(self, codes: pa.ChunkedArray) -> Bools:
        return flags(pc.is_in(codes, pa.array(filter(self._is_in_run, codes.unique().to_pylist()), TEXT)))

    def _read_emissions(self, stream: IO[bytes], path: Path, header: list[str], first_line: int) -> bool:
        names = Table(path, header, [], np.zeros(0, int))
        if not all(names.find(*each) for each in _NEEDED):
            return False
        county, _, pollutant, value, unit = needed = [names.require(*each) for each in _NEEDED]
        columns = [*needed, *filter(None, (names.find(*each) for each in _OPTIONAL))]

        def keep(rows: pa.Table) -> Bools:
            in_run = self._in_run(rows[county])
            texts = rows[pollutant].filter(in_run).unique().to_pylist()
            found = {text: quantity_name(text.strip()) for text in texts if is_quantity_name(text.strip())}
            self.pollutants.update(found.values())
            unwanted = [text for text, name in found.items() if name not in self.quantities]
            return in_run & ~flags(pc.is_in(rows[pollutant], pa.array(unwanted, TEXT)))

        positions = {column: header.index(column) for column in columns}
        table = stream_table(stream, path, first_line, len(header), positions, keep, self._is_in_run)
        table = nei_rows(_with_values(table, [value], self.journal), self.journal)
        quantity = meanings(table, pollutant, quantity_name)
        converter = Converter(self.config, self.journal, path.name, is_annual=True)
        tons = meanings(table, unit, lambda text, name: converter.factor(name, text), quantity).astype(float)
        process, data_set = table.find(*_PROCESS), table.find(*_DATA_SET)
        self.emissions[path] = self._keys(table, county).assign(
            quantity=pd.Index(self.quantities).get_indexer(quantity).astype(np.int16),
            value=table.numbers(value) * tons,
            process=table.text(process) if process else "",
        )
        if len(table):
            stated = [*(table.text(data_set).unique() if data_set else ()), path.parent.name, str(path.name)]
            self.years.update(re.findall(r"(?i)(20\d\d)_?(?:EPA|NEI)", " ".join(stated)))
            show(table, "quantity", pollutant, self.journal, pd.unique(quantity))
            show(table, "unit", unit, self.journal, table.text(unit).unique())
        return True

    def _vmt(self, table: Table) -> pd.DataFrame:
        for month in NAMES:
            if month not in table.columns:
                table = table.with_column(month, pd.Series("", range(len(table))))
        table.refuse(table.text("activity").str.upper() != "VMT", "activity", "is not VMT. Unzip the file")
        table = _with_values(table, ["annual", *NAMES], self.journal, blanks_are_expected=True)
        converter = Converter(self.config, self.journal, table.path.name)
        miles = table.convert("unit", lambda text: ff10_miles(converter, text)).astype(float)
        annual, months = annual_and_months(table, "VMT", self.journal)
        rows = self._keys(table, "FIPS").assign(
            quantity=np.int16(self.quantities.index("VMT")), value=annual * miles, process=""
        )
        if len(table):
            given = "the format's fields" if months.any() else "assumed: the monthly profile"
            self.journal.read_as(source_of(table), "months", given)
        return with_months(rows, months)

    def _keys(self, table: Table, county: str) -> pd.DataFrame:
        if len(table):
            show(table, "county", county, self.journal, table.text(county).unique())
            show(table, "SCC", table.require("scc"), self.journal)
        index, texts = pd.factorize(table.text(county))
        codes = [str(county_code(text)) for text in texts]
        return pd.DataFrame(
            {
                "code": np.array(codes, np.int32)[index],
                "county": np.array([self.counties[code] for code in codes], np.int32)[index],
                "scc": table.convert(table.require("scc"), _moves_scc).astype(np.int64),
                "line": table.lines,
            }
        )


def _with_values(
    table: Table, columns: list[str], journal: Journal, *, blanks_are_expected: bool = False
) -> Table:
    """The rows that have a value in any of the columns. EPA leaves VMT blank where there is none."""
    blank = np.all([table.text(name) == "" for name in columns], axis=0)
    if blank.any():
        lines = line_numbers(table.lines[blank])
        journal.report(inventory_blank_values(table.path.name, columns[0], lines, blanks_are_expected))
    return table.take(~blank)


def _tables_in(archive: zipfile.ZipFile) -> Iterator[str]:
    """macOS adds a hidden copy of each file."""
    names = (name for name in archive.namelist() if not Path(name).name.startswith("."))
    return (name for name in names if name.lower().endswith((".csv", ".txt")))


def _next_line(stream: IO[bytes]) -> str:
    return mended_utf8(stream.readline(_LONGEST_LINE)).lstrip("\ufeff")


def _cells(line: str) -> list[str]:
    """Empty where only carriage returns end the lines."""
    return [] if "\r" in line.strip() else [cell.strip() for cell in next(csv.reader([line.strip()]))]


def _moves_scc(text: str) -> int:
    facility_of_scc(scc := scc_text(text))
    if not re.fullmatch(r"220\d([1-9]\d0[0-5]|000[01])\d\d", scc):
        raise ValueError(
            "is not an SCC of MOVES, as the NEI's have been since 2011. Unzip the file, and name it"
        )
    return int(scc)
