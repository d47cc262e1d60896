"""What `compare` takes: a run's output folder, or a SMOKE surrogate file."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipeline.arrays import Ints
from pipeline.errors import InputError
from pipeline.evaluation.comparison import KEYS, Side
from pipeline.files.smoke_text import smoke_rows, smoke_table
from pipeline.files.table import Table, read_table
from pipeline.files.text import read_bytes, read_text
from pipeline.grids.srgdesc import HEADER, header_grid
from pipeline.journal import Journal

_CELLS = ["xorig", "yorig", "xcell", "ycell", "ncols", "nrows"]
_PARAMETERS = ["p_alp", "p_bet", "p_gam", "xcent", "ycent"]
_FIELDS = {"code": 1, "fips": 2, "col": 3, "row": 4, "fraction": 5}


def read_side(path: Path, journal: Journal) -> Side:
    """A folder is read as a run's outputs, and a file as SMOKE surrogates."""
    return _read_run(path, journal) if path.is_dir() else _read_surrogate_file(path)


def _read_run(folder: Path, journal: Journal) -> Side:
    manifest = folder / "run.json"
    if not manifest.is_file():
        raise InputError(f"{folder}: has no run.json. Name a run's output folder, or one surrogate file.")
    try:
        record = json.loads(read_text(manifest))
        grid = _numbers(record["grid"])
        expected = {"surrogates": record["surrogates"], "gridded": record["cases"]}
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{manifest}: is damaged, or not from this program. Make the run again.") from error
    tables = {}
    for name in filter(expected.get, KEYS):
        path = folder / f"{name}.csv"
        if not path.is_file():
            raise InputError(f"{folder}: has no {path.name}. Run it with 'csv' among its [output] formats.")
        if len(read_bytes(path, 1000).splitlines()) > 1:  # a run with nothing on its grid has only the header
            tables[name] = _cells(read_table(path, journal, expect=["col", "row"]), name, grid)
    return Side(folder, grid, tables, is_run=True)


def _read_surrogate_file(path: Path) -> Side:
    text = read_text(path)
    grid = _header(text, path)
    rows, delimiter = smoke_rows(text, path)
    if not len(rows):
        return Side(path, grid, {}, is_run=False)
    table = smoke_table(rows, delimiter, path, _FIELDS, range(5, 6))
    is_on_grid = (table.numbers("col") > 0) | (table.numbers("row") > 0)  # 0 0 holds what is off the grid
    table = table.take(is_on_grid)
    return Side(path, grid, {"surrogates": _cells(table, "surrogates", grid)}, is_run=False)


def _header(text: str, path: Path) -> dict[str, float]:
    grid = header_grid(text)
    if grid is None:
        raise InputError(
            f"{path}: is not a SMOKE surrogate file, whose first line is '{HEADER}'. Name one, or a run's folder."
        )
    return _numbers(asdict(grid))


def _numbers(grid: dict[str, Any]) -> dict[str, float]:
    numbers = grid | grid["projection"]
    return {name.upper(): float(numbers[name]) for name in ("gdtyp", *_PARAMETERS, *_CELLS)}


def _cells(table: Table, name: str, grid: dict[str, float]) -> pd.DataFrame:
    if name == "surrogates":
        keys = {key: _whole(table, key, 0, 10**12) for key in KEYS[name]}
    else:
        keys = {key: table.text(table.require(key)).to_numpy() for key in KEYS[name]}
    places = {"col": _whole(table, "col", 1, grid["NCOLS"]), "row": _whole(table, "row", 1, grid["NROWS"])}
    cells = pd.DataFrame(keys | places)
    table.refuse(cells.duplicated().to_numpy(), "col", "repeats the cell of an earlier line. Merge the two")
    return cells.assign(value=table.numbers(table.require("fraction" if name == "surrogates" else "value")))


def _whole(table: Table, column: str, least: int, most: float) -> Ints:
    values = table.numbers(table.require(column))
    bad = (values != np.floor(values)) | (values < least) | (values > most)
    table.refuse(bad, column, f"is not a whole number from {least} to {most:,.0f}. Correct it")
    return values.astype(np.int64)
