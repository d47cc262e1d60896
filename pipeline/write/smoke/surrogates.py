"""SMOKE's description of the grid, and its surrogate files."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import sparse

from pipeline.arrays import Floats, Ints, Objects, ratio
from pipeline.geometry.grid import LAMBERT, LAT_LON, MERCATOR, POLAR, UTM, Grid
from pipeline.surrogates.weights import Surrogate
from pipeline.write.fortran import (
    ONE,
    Texts,
    ascii_line,
    decimals,
    grid_word,
    integers,
    joined,
    lines,
    scientific,
)
from pipeline.write.smoke.platform import Target

_WORDS = {LAT_LON: "LAT-LON", LAMBERT: "LAMBERT", UTM: "UTM", POLAR: "POLAR", MERCATOR: "MERCATOR"}
_LINES_AT_ONCE = 20_000  # few enough to stay in the processor's cache


def _numbers(*values: float, between: str) -> str:
    return between.join(f"{value:.13g}" for value in values)  # SMOKE cuts a field to 20 characters


def _grid_numbers(grid: Grid, between: str) -> tuple[str, str]:
    """The numbers that give the cells, and those that give the projection."""
    p = grid.projection
    return (
        _numbers(
            grid.xorig,
            grid.yorig,
            grid.xcell,
            grid.ycell,
            grid.ncols,
            grid.nrows,
            grid.nthik,
            between=between,
        ),
        _numbers(p.p_alp, p.p_bet, p.p_gam, p.xcent, p.ycent, between=between),
    )


def griddesc(grid: Grid) -> list[str]:
    cells, parameters = _grid_numbers(grid, ", ")
    system = f"'{grid_word(grid.projection.name)}'"
    return [
        *["' '", system, f"{grid.projection.gdtyp}, {parameters}"],
        *["' '", f"'{grid_word(grid.name)}'", f"{system}, {cells}", "' '"],
    ]


def grid_header(target: Target) -> str:
    grid = target.grid
    name = grid.name if target.platform else grid_word(grid.name)  # Grdmat compares the names too
    cells, parameters = _grid_numbers(grid, " ")
    unit = "degrees" if grid.is_lat_lon else "meters"
    return f"#GRID {name} {cells} {_WORDS[grid.projection.gdtyp]} {unit} {parameters}"


def write_surrogate(
    folder: Path, surrogate: Surrogate, fips: Objects, grid: Grid, target: Target, labels: list[str]
) -> str:
    """Write the file of one surrogate of ``grid``, and return its line for SRGDESC."""
    code = surrogate.code + target.shift
    file_name = f"USA_{code}_FILL.txt"
    description = ascii_line(surrogate.name)[:60].strip() or f"Surrogate {code}"
    header = [
        grid_header(target),
        f"#SRGDESC={code},{description}",
        *labels,
        f"# code county column row fraction ! numerator denominator ({ascii_line(surrogate.unit)}) running sum",
    ]
    with (folder / file_name).open("wb") as stream:
        stream.write("".join(f"{line}\n" for line in header).encode())
        if len(fips):
            stream.writelines(_body(surrogate, fips, grid, target))
    return f'USA,{code},"{description}",{file_name}'


def _body(surrogate: Surrogate, fips: Objects, grid: Grid, target: Target) -> Iterator[bytes]:
    weights = surrogate.weights
    amounts = weights.on_grid.copy()
    amounts.sum_duplicates()  # SMOKE would keep one of two lines for a cell, not add them
    heads = joined(b"%d " % (surrogate.code + target.shift), fips.astype("S"))
    totals = joined(b" ", scientific(weights.total), b" ")
    gap_fills = np.array(
        [b" GF: %d" % (code + target.shift) if code else b"" for code in surrogate.filled_from]
    )
    has_gap_fills = surrogate.filled_from.any()
    west, south = target.offset
    cols = integers(west + np.arange(1, grid.ncols + 1))
    rows = integers(south + np.arange(1, grid.nrows + 1))

    county = np.repeat(np.arange(len(fips), dtype=np.int32), np.diff(amounts.indptr))
    units, running = _rounded(amounts, ratio(1.0, weights.total), county)
    kept = np.flatnonzero(units)
    for start in range(0, len(kept), _LINES_AT_ONCE):
        at = kept[start : start + _LINES_AT_ONCE]
        row, col = np.divmod(amounts.indices[at], grid.ncols)
        owner = county[at]
        fields: list[Texts | bytes] = [heads[owner], cols[col], rows[row], b" ", decimals(units[at])]
        fields += [b" ! ", scientific(amounts.data[at]), totals[owner], decimals(running[at])]
        if has_gap_fills:
            fields.append(gap_fills[owner])
        yield lines(*fields)
    outside = np.rint(ratio(weights.off_grid, weights.total) * ONE).astype(np.int64)
    yield lines(b"#REMAINDER ", heads[outside > 0], b" 0 0 ", decimals(outside[outside > 0]))


def _rounded(amounts: sparse.csr_array, scale: Floats, county: Ints) -> tuple[Ints, Ints]:
    """Each fraction and its county's running sum, in units of the last decimal.

    Rounding the running sum, not each fraction, keeps every county's printed total right and at most 1.
    """
    finer = 10_000
    running = np.cumsum(np.rint(amounts.data * (scale * ONE * finer)[county]).astype(np.int64))
    starts = amounts.indptr[:-1]
    running -= np.concatenate([[0], running])[starts][county]
    running = np.minimum((running + finer // 2) // finer, ONE)
    units = np.diff(running, prepend=0)
    firsts = starts[np.diff(amounts.indptr) > 0]
    units[firsts] = running[firsts]
    return units, running
