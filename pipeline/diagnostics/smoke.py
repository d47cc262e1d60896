"""Model files: SMOKE."""

from collections.abc import Sequence
from datetime import date

from pipeline.diagnostics.definition import Finding, note, warning
from pipeline.diagnostics.wording import (
    label_of,
)
from pipeline.errors import percent, some


@warning("mercator-grid-in-smoke")
def mercator_grid_in_smoke() -> Finding:
    """The header of a SMOKE surrogate file has no word for the equatorial Mercator projection, so SMOKE's Grdmat
    refuses the files in smoke/. The CMAQ files are not affected.

    What to do: use the files in cmaq/, and leave "smoke" out of [output] `formats`. If you need SMOKE, choose a
    grid on another projection.
    """
    return Finding(
        "SMOKE's surrogate header cannot name an equatorial Mercator grid (GDTYP 7), so Grdmat will refuse "
        "smoke/. The CMAQ files are not affected.",
        'Leave "smoke" out of [output] `formats`, or choose a grid on another projection.',
    )


@warning("railroad-surrogate-codes")
def railroad_surrogate_codes(codes: Sequence[int], share: float | None, quantity: str | None) -> Finding:
    """Surrogate codes 261 and 271 to 273 are road classes here, and railroads in EPA's modelling platforms. If both
    sets are listed in one SRGDESC, Grdmat blends them and puts road emissions on the tracks.

    What to do: to use the surrogates in a platform, set [smoke] `srgdesc` to its SRGDESC file, which gives them
    codes of their own. If you use smoke/ alone, accept this warning.
    """
    mass = f"{percent(share)} of {label_of(quantity)}" if share and quantity else "road emissions"
    return Finding(
        f"smoke/ has surrogate {some(codes)}, which EPA's platforms use for railroads. If they are listed "
        f"together, Grdmat will blend the two and spread {mass} over the tracks too.",
        "To join a platform, set [smoke] `srgdesc`.",
        share,
        quantity,
    )


@note("surrogate-codes-shifted")
def surrogate_codes_shifted(shift: int) -> Finding:
    """With [smoke] `srgdesc` set, a round number is added to each surrogate's code in smoke/, so that none is a code
    of the platform. The other outputs keep the usual codes.
    """
    return Finding(f"In smoke/, {shift} is added to every surrogate's code, so that none is the platform's.")


@warning("no-srgdesc-for-grid")
def no_srgdesc_for_grid(grid: str) -> Finding:
    """None of the files in [smoke] `srgdesc` is for one of the run's grids, so that grid's surrogates are written
    alone, with no SRGDESC_joined.

    What to do: add that grid's SRGDESC file to [smoke] `srgdesc`. If the platform has no such grid, accept this
    warning.
    """
    return Finding(
        f"No file of [smoke] `srgdesc` fits grid {grid}, so its surrogates join no platform.",
        "Add that grid's SRGDESC to the list.",
    )


@warning("grid-window-cuts-counties")
def grid_window_cuts_counties(grid: str, platform_grid: str, most_of_county: float, share: float) -> Finding:
    """The run's grid is a window of the platform's, and some counties reach outside the window. The surrogates in
    smoke/ have no cells there, so on the platform's whole grid SMOKE would lose that part of their emissions.

    What to do: set [grid] to the platform's grid, or to a window that holds the whole of each county.
    """
    return Finding(
        f"Grid {grid} is only a window of the platform's {platform_grid}. At worst it leaves out "
        f"{percent(most_of_county)} of a county's surrogate, and {percent(share)} of a surrogate's total "
        "weight. Grdmat would lose that on the whole grid.",
        "To use smoke/ on the whole grid, set [grid] to the platform's.",
        share,
        "surrogate weight",
    )


@note("smoke-daylight-saving-differs")
def smoke_daylight_saving_differs(most_steps: int, days: Sequence[date], zones: Sequence[str]) -> Finding:
    """SMOKE starts and ends daylight saving at 00:00 UTC on the US's dates, while the files in cmaq/ follow each
    zone's real clock. On the days when the two differ, SMOKE's hourly emissions are an hour off. No
    setting changes that, so use the files in cmaq/ for those dates.
    """
    return Finding(
        f"SMOKE changes its clocks at 00:00 UTC on the US's dates. From smoke/, up to {most_steps} of a day's "
        f"hourly steps will be an hour off those of cmaq/ on {some(days)}, in {some(zones)}.",
        "For those dates, use the files in cmaq/.",
    )


@note("smoke-links-outside-counties")
def smoke_links_outside_counties(county: str) -> Finding:
    """SMOKE needs a county for every source, so links outside the run's counties are given a made-up one."""
    return Finding(f"In smoke/, links outside the run's counties are filed under county {county}.")


@note("costcy-without-time-zone")
def costcy_without_time_zone(counties: Sequence[str]) -> Finding:
    """No time zone is known for some counties, so SMOKE's county file leaves it blank. SMOKE can grid the annual
    totals without one. For hourly emissions, give the zones in [cmaq] `time_zones`.
    """
    return Finding(
        f"smoke/COSTCY has no time zone for county {some(counties)}. Gridding needs none, but SMOKE's Temporal "
        "program does."
    )


@note("ff10-year-assumed")
def ff10_year_assumed(year: int) -> Finding:
    """An FF10 inventory must state its year. The config gives neither [smoke] `year` nor [cmaq] `dates`, so a
    default was written. It does not change the values.
    """
    return Finding(f"The FF10 files in smoke/ are dated {year}.", "Set [smoke] `year` to change that.")
