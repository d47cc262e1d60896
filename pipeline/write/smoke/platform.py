"""The grid and the codes under which the run's surrogates join those of a modelling platform."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import count

from pipeline.errors import some
from pipeline.geometry.grid import Grid
from pipeline.grids.srgdesc import Platform

_RAILROADS = (261, 271, 272, 273)  # in the code lists of EPA's 2016 and 2017 platforms
_STEP = 10_000


@dataclass(frozen=True)
class Target:
    """The grid and the codes in which the surrogate files are written."""

    grid: Grid  # of the header
    offset: tuple[int, int] = (0, 0)  # added to the run's columns and rows
    shift: int = 0  # added to the run's codes
    platform: Platform | None = None


def target_of(platforms: Sequence[Platform], grid: Grid, codes: Collection[int]) -> Target:
    """The run's own grid, or that of the first platform that it fits, with codes that no platform has."""
    if not platforms:
        return Target(grid)
    taken = frozenset().union(*(platform.codes for platform in platforms))
    shift = next(n for n in count(_STEP, _STEP) if taken.isdisjoint(code + n for code in codes))
    for platform in platforms:
        if not platform.misfit(grid):
            return Target(platform.grid, platform.offset(grid), shift, platform)
    return Target(grid, shift=shift)


def railroad_codes(codes: Iterable[int]) -> list[int]:
    return [code for code in codes if code in _RAILROADS]


def advice_on_joining(target: Target, codes: Iterable[int]) -> list[str]:
    """The sentences that the files carry if their codes may be a platform's too."""
    if target.shift:
        return []
    railroads = railroad_codes(codes)
    meanings = f"{some(railroads)} for railroads, and " if railroads else ""
    return [
        f"Do not add these surrogates to another SRGDESC: Grdmat blends those of one code. EPA uses {meanings}"
        "100, 240, 340 and others for surrogates of its own. To join a platform, set [smoke] srgdesc."
    ]
