"""The built-in grids, and GRIDDESC files read as the I/O API's list-directed Fortran reads them."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pipeline import tables
from pipeline.diagnostics.grids import (
    grid_not_in_griddesc,
    griddesc_conflicting_definitions,
    griddesc_extra_number,
)
from pipeline.errors import InputError, some, suggest
from pipeline.files.paths import expand
from pipeline.files.text import read_text
from pipeline.geometry.grid import LAMBERT, Grid, Projection
from pipeline.grids.checks import check_mcip_projection, grid_faults, projection_faults
from pipeline.journal import Journal

NAME_LENGTH = 16
_NATIONAL = Projection("LAM_40N97W", LAMBERT, 33.0, 45.0, -97.0, -97.0, 40.0)

_PROJECTION_FIELDS = {"GDTYP": int} | dict.fromkeys(["P_ALP", "P_BET", "P_GAM", "XCENT", "YCENT"], float)
_GRID_FIELDS = (
    {"COORDNAME": str}
    | dict.fromkeys(["XORIG", "YORIG", "XCELL", "YCELL"], float)
    | dict.fromkeys(["NCOLS", "NROWS", "NTHIK"], int)
)
_TOKEN = re.compile(r"""'(?:[^']|'')*'|"(?:[^"]|"")*"|,|[^\s,]+""")
_INTEGER = re.compile(r"[+-]?[0-9]{1,10}")
_REAL = re.compile(r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:[de]([+-]?[0-9]+)|([+-][0-9]+))?", re.IGNORECASE)
_REPEAT = re.compile(r"([1-9])\*(.+)")


@dataclass(frozen=True)
class _Entry:
    name: str
    line: int
    values: list[Any]
    surplus: str  # a number after the last one needed, which Fortran passes over


def find_grid(name: str, griddesc: Path | None, journal: Journal) -> Grid:
    """The grid of that name in the GRIDDESC file, or else the built-in one."""
    built_in = built_in_grids()
    known = list(built_in)
    if griddesc is not None:
        path = expand([griddesc], "[grid] griddesc")[0]
        journal.used(path)
        projections, grids = _parse(read_text(path), path)
        if entry := _choose(name, grids, path, journal):
            return _resolve(entry, projections, path, journal)
        known = list(dict.fromkeys([*(entry.name for entry in grids), *known]))
        if name in built_in:
            journal.report(grid_not_in_griddesc(str(path), name))
    if name in built_in:
        return built_in[name]
    where = f"in {griddesc} or built in" if griddesc else "built in (set `griddesc` for any other)"
    raise InputError(
        f"[grid] name: no grid '{name}' is {where}. Letter case counts. There are: {some(known, 12)}."
        + suggest(name, known)
    )


def built_in_grids() -> dict[str, Grid]:
    return {
        name: Grid(name, _NATIONAL, float(x), float(y), float(xcell), float(ycell), ncols, nrows)
        for name, x, y, xcell, ycell, ncols, nrows in tables.load("grids.csv").itertuples(index=False)
    }


def _parse(text: str, path: Path) -> tuple[list[_Entry], list[_Entry]]:
    numbered = list(enumerate(re.split(r"\r\n?|\n", text), start=1))
    lines = ((number, line) for number, line in numbered[1:] if line.strip())
    projections = list(_entries(lines, _PROJECTION_FIELDS, path))
    grids = list(_entries(lines, _GRID_FIELDS, path))
    if not grids:
        raise InputError(
            f"{path}: holds no grids. A GRIDDESC has a title line, the coordinate systems, a line with "
            "' ' alone, and then the grids."
        )
    return projections, grids


def _entries(lines: Iterator[tuple[int, str]], fields: dict[str, Any], path: Path) -> Iterator[_Entry]:
    """One section: a name and a record in turn, until a blank name."""
    for number, line in lines:
        token = _TOKEN.findall(line)[0]
        if token[0] in "!#":
            raise InputError(
                f"{path}, line {number}: the I/O API cannot read a line that is only a comment. Delete it, "
                "or move it to the end of another line."
            )
        name = _value(token, str)
        if name is None:
            raise InputError(f"{path}, line {number}: expected a name in quotes, and found {token}.")
        if not name[:1].strip():
            return
        values, surplus = _record(lines, fields, path, name)
        yield _Entry(name, number, values, surplus)


def _record(
    lines: Iterator[tuple[int, str]], fields: dict[str, Any], path: Path, name: str
) -> tuple[list[Any], str]:
    values: list[Any] = []
    wanted = list(fields.items())
    layout = f"The record after a name is {' '.join(fields)}, and line 1 of the file is only a title."
    after_comma = True
    for number, line in lines:
        for token in _tokens(line):
            if token == "," and not after_comma:
                after_comma = True
                continue
            if len(values) == len(wanted):
                return values, token if _REAL.fullmatch(token) else ""
            field, kind = wanted[len(values)]
            value = _value(token, kind)
            if value is None:
                what = {int: "a whole number", float: "a number", str: "a name"}[kind]
                found = "nothing" if token == "," else token[:40]
                raise InputError(
                    f"{path}, line {number}: {field} of '{name}' must be {what}, not {found}. {layout}"
                )
            values.append(value)
            after_comma = False
        if len(values) == len(wanted):
            return values, ""
    raise InputError(f"{path}: ends before {wanted[len(values)][0]} of '{name}'. Is it cut short? {layout}")


def _tokens(line: str) -> Iterator[str]:
    for token in _TOKEN.findall(line):
        repeat = _REPEAT.fullmatch(token)
        yield from [repeat[2]] * int(repeat[1]) if repeat else [token]


def _value(token: str, kind: type) -> Any:
    """The token as that kind of value, or None."""
    if kind is int:
        return int(token) if _INTEGER.fullmatch(token) else None
    if kind is float:
        real = _REAL.fullmatch(token)
        value = float(f"{real[1]}e{real[2] or real[3] or 0}") if real else math.inf
        return value if math.isfinite(value) else None
    quote = token[0]
    if quote not in "'\"":
        return None if token == "," else token[:NAME_LENGTH]
    closed = len(token) > 1 and token[-1] == quote
    return token[1:-1].replace(quote * 2, quote)[:NAME_LENGTH].rstrip() if closed else None


def _choose(name: str, entries: list[_Entry], path: Path, journal: Journal) -> _Entry | None:
    same = [entry for entry in entries if entry.name == name]
    if not same:
        return None
    first = same[0]
    if others := [entry.line for entry in same if entry.values != first.values]:
        journal.report(griddesc_conflicting_definitions(str(path), name, first.line, others))
    if first.surplus:
        journal.report(griddesc_extra_number(str(path), name, first.line, first.surplus))
    return first


def _resolve(entry: _Entry, projections: list[_Entry], path: Path, journal: Journal) -> Grid:
    wanted, *numbers = entry.values
    system = _choose(wanted, projections, path, journal)
    if system is None:
        raise InputError(
            f"{path}, line {entry.line}: grid '{entry.name}' is on the coordinate system '{wanted}', which "
            "the file does not define. Add it." + suggest(wanted, [p.name for p in projections])
        )
    projection = Projection(system.name, *system.values)
    grid = Grid(entry.name, projection, *numbers)
    problems = [
        *(f"{path}, line {system.line}: '{system.name}' has {f}." for f in projection_faults(projection)),
        *(f"{path}, line {entry.line}: '{entry.name}' has {f}." for f in grid_faults(grid)),
    ]
    if problems:
        raise InputError(*problems)
    check_mcip_projection(grid, path, journal)
    return grid
