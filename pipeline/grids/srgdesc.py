"""SMOKE's #GRID header, and a modelling platform's list of surrogates (SRGDESC)."""

import math
import re
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from pathlib import Path

from pipeline.config.smoke import SmokeConfig
from pipeline.errors import InputError, Problems
from pipeline.files.paths import expand
from pipeline.files.smoke_text import smoke_rows, smoke_table
from pipeline.files.text import read_bytes, read_text
from pipeline.geometry.grid import Grid, Projection
from pipeline.journal import Journal

HEADER = "#GRID name xorig yorig xcell ycell ncols nrows nthik projection units alpha beta gamma xcent ycent"
_GDTYP = {
    "LAT-LON": 1, "GEOGRAPHIC": 1, "LATGRD3": 1, "LAMBERT": 2, "LAMGRD3": 2, "STEREOGRAPHIC": 4, "STEGRD3": 4,
    "UTM": 5, "UTMGRD3": 5, "POLAR": 6, "POLGRD3": 6,
    "MERCATOR": 7, "MERGRD3": 3,  # the word is SMOKE's for type 3, but this package has no other for type 7
}  # fmt: skip
_TOLERANCE = 0.001  # Grdmat's, both for a number of the header and for the offset in cells
_HEAD_BYTES = 10_000


def header_grid(text: str) -> Grid | None:
    """The grid of the text's #GRID line. None if it has no sound one."""
    line = re.search(r'(?im)^[ "]*#GRID\b[^!\n]*', text[:_HEAD_BYTES])
    fields = re.findall(r"""[^\s,;"']+""", line[0]) if line else []
    if len(fields) != len(HEADER.split()) or fields[9].upper() not in _GDTYP:
        return None
    try:
        numbers = [float(field.lower().replace("d", "e")) for field in (*fields[2:9], *fields[11:])]
    except ValueError:
        return None
    if not all(map(math.isfinite, numbers)):
        return None
    xorig, yorig, xcell, ycell, ncols, nrows, nthik, *parameters = numbers
    projection = Projection(fields[1], _GDTYP[fields[9].upper()], *parameters)
    return Grid(fields[1], projection, xorig, yorig, xcell, ycell, int(ncols), int(nrows), int(nthik))


@dataclass(frozen=True)
class Platform:
    path: Path
    grid: Grid  # of its surrogate files
    lines: list[str]  # all of them, as they stand
    codes: frozenset[int]

    def misfit(self, grid: Grid) -> str:
        """Why Grdmat could not take ``grid`` as a window of these surrogates. Empty if it could."""
        own = self.grid
        if not _close(astuple(own.projection)[1:], astuple(grid.projection)[1:]):
            return "is on another projection"
        if not _close((own.xcell, own.ycell), (grid.xcell, grid.ycell)):
            return f"has cells of {grid.xcell:g}, not {own.xcell:g}"
        cols, rows = self.offset(grid)
        if not _close((cols, rows), self._offset(grid)):
            return "does not share its cell edges"
        if min(cols, rows) < 0 or cols + grid.ncols > own.ncols or rows + grid.nrows > own.nrows:
            return "reaches outside it"
        return ""

    def offset(self, grid: Grid) -> tuple[int, int]:
        """The columns and rows of the platform's grid that lie west and south of ``grid``."""
        cols, rows = self._offset(grid)
        return round(cols), round(rows)

    def _offset(self, grid: Grid) -> tuple[float, float]:
        return (grid.xorig - self.grid.xorig) / grid.xcell, (grid.yorig - self.grid.yorig) / grid.ycell


def _close(these: Sequence[float], those: Sequence[float]) -> bool:
    return all(abs(a - b) <= _TOLERANCE for a, b in zip(these, those, strict=True))


def read_platforms(smoke: SmokeConfig, journal: Journal) -> list[Platform]:
    return [_read_platform(path, journal) for path in expand(smoke.srgdesc or [], "[smoke] srgdesc")]


def check_platforms(smoke: SmokeConfig, grids: Sequence[Grid], journal: Journal) -> None:
    """Raise for each of [smoke] srgdesc that none of the run's grids can join."""
    problems = Problems()
    for platform in read_platforms(smoke, journal):
        if all(platform.misfit(grid) for grid in grids):
            reasons = "; ".join(f"{grid.name} {platform.misfit(grid)}" for grid in grids)
            problems.add(
                f"[smoke] srgdesc: {platform.path} is for grid {platform.grid.name}, and Grdmat could not use "
                f"this run's surrogates with it ({reasons}). Set [grid] to that grid or a window of it, or "
                "name the SRGDESC of the run's grid."
            )
    problems.raise_any()


def _read_platform(path: Path, journal: Journal) -> Platform:
    journal.used(path)
    text = read_text(path)
    rows, delimiter = smoke_rows(text, path, tabs=True)
    if not len(rows) or not ((rows.widths >= 4) & (rows.filled(4) == 0)).any():
        raise InputError(
            f"[smoke] srgdesc: {path} has no line like 'USA,100,\"Population\",USA_100_NOFILL.txt'. Name the "
            "platform's SRGDESC, which lists its surrogate files."
        )
    table = smoke_table(rows, delimiter, path, {"code": 2, "file": 4}, range(4, 5))
    codes = table.numbers("code")
    table.refuse((codes != codes.round()) | (codes < 0), "code", "is not a surrogate's code. Correct it")
    # Grdmat goes by the headers of the surrogate files. That of the list is only a custom.
    files = (path.parent / name for name in table.text("file"))
    beside = next(filter(Path.is_file, files), None)
    grid = header_grid(read_bytes(beside, _HEAD_BYTES).decode("latin-1")) if beside else None
    grid = grid or header_grid(text)
    if grid is None:
        raise InputError(
            f"[smoke] srgdesc: {path} does not give its grid. Copy the first line of one of its surrogate "
            f"files ('{HEADER}') to its top."
        )
    return Platform(path, grid, text.rstrip().splitlines(), frozenset(map(int, codes)))
