"""The differences between two runs, or two sets of surrogates."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from pipeline.arrays import ratio
from pipeline.errors import InputError, some

KEYS = {"surrogates": ["code", "fips"], "gridded": ["case", "quantity"]}
_GRID_TOLERANCE = 1e-6  # srgcreate's header has six decimals


@dataclass(frozen=True)
class Side:
    path: Path
    grid: Mapping[str, float]  # GDTYP, XORIG and the rest
    tables: Mapping[str, pd.DataFrame]  # by name in KEYS: its keys, col, row and value
    is_run: bool


def differences(a: Side, b: Side, codes: Collection[int] = ()) -> dict[str, pd.DataFrame]:
    """For each table, a row per key with its worst cell, largest first. ``codes`` picks surrogates.

    Columns: the keys, col, row, a, b, sum_a, sum_b, only_in ("A", "B" or "") and ``size``, which is the
    difference of fractions or, for gridded mass, the difference over the largest cell on either side.
    """
    _check_grids(a, b)
    names = list(KEYS) if a.is_run and b.is_run and not codes else ["surrogates"]
    found = {}
    for name in names:
        sides = {label: side.tables[name] for label, side in (("a", a), ("b", b)) if name in side.tables}
        if codes:
            sides = {label: table[table["code"].isin(codes)] for label, table in sides.items()}
            if absent := set(codes).difference(*(table["code"].unique() for table in sides.values())):
                raise InputError(
                    f"--code: neither side has surrogate {some(sorted(absent))}. Check the code."
                )
        if any(map(len, sides.values())):
            found[name] = _worst_cells(sides, KEYS[name], relative=name == "gridded")
    if not found:
        raise InputError(f"{a.path} and {b.path} hold no values to compare. Check that they are whole.")
    return found


def _check_grids(a: Side, b: Side) -> None:
    unlike = [
        f"{name} {value:.13g} and {b.grid[name]:.13g}"
        for name, value in a.grid.items()
        if abs(value - b.grid[name]) > _GRID_TOLERANCE
    ]
    if unlike:
        raise InputError(
            f"{a.path} and {b.path} are on different grids ({'; '.join(unlike)}), so their cells cannot be "
            "compared. Make both on one grid."
        )


def _worst_cells(sides: dict[str, pd.DataFrame], keys: list[str], *, relative: bool) -> pd.DataFrame:
    both = pd.concat([table.rename(columns={"value": label}) for label, table in sides.items()])
    both = both.reindex(columns=[*keys, "col", "row", "a", "b"])
    cells = both.groupby([*keys, "col", "row"], as_index=False).sum(min_count=1)
    cells["size"] = (cells["a"].fillna(0) - cells["b"].fillna(0)).abs()
    groups = cells.groupby(keys)
    worst = cells.loc[groups["size"].idxmax()].set_index(keys).fillna(0)
    worst[["sum_a", "sum_b"]] = groups[["a", "b"]].sum()
    counts = groups[["a", "b"]].count()
    worst["only_in"] = ""
    worst.loc[counts["b"] == 0, "only_in"] = "A"
    worst.loc[counts["a"] == 0, "only_in"] = "B"
    if relative:
        worst["size"] = ratio(worst["size"].to_numpy(), groups[["a", "b"]].max().max(axis=1).to_numpy())
    return worst.reset_index().sort_values("size", ascending=False, kind="stable")
