"""How the run's surrogates stand beside those of a modelling platform."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from itertools import count

from pipeline.config.smoke import SmokeConfig
from pipeline.errors import percent, some
from pipeline.geometry.grid import Grid
from pipeline.grids.srgdesc import Platform, read_platforms
from pipeline.journal import Journal
from pipeline.surrogates.weights import Surrogate

RAILROADS = (261, 271, 272, 273)  # in the code lists of EPA's 2016 and 2017 platforms
_STEP = 10_000


@dataclass(frozen=True)
class Frame:
    """The grid and the codes in which the surrogate files are written."""

    grid: Grid  # of the header
    offset: tuple[int, int] = (0, 0)  # added to the run's columns and rows
    shift: int = 0  # added to the run's codes
    platform: Platform | None = None


def frame_of(smoke: SmokeConfig, grid: Grid, codes: Collection[int], journal: Journal) -> Frame:
    """The run's own, or that of the first platform that ``grid`` fits, with codes that no platform has."""
    platforms = read_platforms(smoke, journal)
    if not platforms:
        return Frame(grid)
    taken = frozenset().union(*(platform.codes for platform in platforms))
    shift = next(n for n in count(_STEP, _STEP) if taken.isdisjoint(code + n for code in codes))
    journal.note(f"In smoke/, {shift} is added to every surrogate's code, so that none is the platform's.")
    for platform in platforms:
        if not platform.misfit(grid):
            return Frame(platform.grid, platform.offset(grid), shift, platform)
    journal.warn(
        f"No file of [smoke] srgdesc fits grid {grid.name}, so its surrogates join no platform. Add that "
        "grid's SRGDESC to the list."
    )
    return Frame(grid, shift=shift)


def cautions(frame: Frame, grid: Grid, surrogates: Iterable[Surrogate], journal: Journal) -> list[str]:
    """Warn of what would go wrong in a platform's runs, and return the sentences that the files should carry."""
    surrogates = list(surrogates)
    if frame.platform and frame.grid.ncells > grid.ncells:
        cut = [
            (w.off_grid[w.total > 0] / w.total[w.total > 0]).max(initial=0)
            for w in (s.weights for s in surrogates)
        ]
        if max(cut, default=0) > 1e-9:
            journal.warn(
                f"Grid {grid.name} is only a window of the platform's {frame.grid.name}, and leaves out up to "
                f"{percent(max(cut))} of a county's surrogate. Grdmat would lose that on the whole grid. To "
                "use smoke/ there, set [grid] to the platform's."
            )
    if frame.shift:
        return []
    remedy = "To join a platform, set [smoke] srgdesc."
    if rails := [s.code for s in surrogates if s.code in RAILROADS]:
        journal.warn(
            f"smoke/ has surrogate {some(rails)}, which EPA's platforms use for railroads. Listed beside theirs, "
            f"Grdmat would blend the two and put road emissions on the tracks. {remedy}"
        )
    meanings = f"{some(rails)} for railroads, and " if rails else ""
    return [
        f"Do not add these surrogates to another SRGDESC: Grdmat blends those of one code. EPA uses {meanings}"
        f"100, 240, 340 and others for surrogates of its own. {remedy}"
    ]
