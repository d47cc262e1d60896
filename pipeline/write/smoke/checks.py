"""Reports what would go wrong when SMOKE reads the folder."""

from collections.abc import Collection, Sequence
from datetime import date

import pandas as pd

from pipeline.arrays import ratio
from pipeline.diagnostics import smoke
from pipeline.geometry.grid import MERCATOR, Grid
from pipeline.journal import Journal
from pipeline.surrogates.weights import Surrogate
from pipeline.write.smoke.cases import SmokeCase
from pipeline.write.smoke.costcy import steps_off_clock
from pipeline.write.smoke.platform import Target, railroad_codes


def check_surrogates(
    surrogates: Sequence[Surrogate], cases: Sequence[SmokeCase], grid: Grid, target: Target, journal: Journal
) -> None:
    if grid.projection.gdtyp == MERCATOR:
        journal.report(smoke.mercator_grid_in_smoke())
    if not target.shift:
        _check_railroad_codes(surrogates, cases, journal)
        return
    journal.report(smoke.surrogate_codes_shifted(target.shift))
    if target.platform is None:
        journal.report(smoke.no_srgdesc_for_grid(grid.name))
    elif target.grid.ncells > grid.ncells:
        _check_window(surrogates, grid, target, journal)


def check_clocks(zones: Collection[str], year: int, dates: Sequence[date], journal: Journal) -> None:
    """``year`` is that of the COSTCY file."""
    steps = {(zone, day): steps_off_clock(zone, year, day) for zone in zones for day in dates}
    differing = [key for key, count in steps.items() if count]
    if differing:
        days = sorted({day for _, day in differing})
        their_zones = sorted({zone for zone, _ in differing})
        journal.report(smoke.smoke_daylight_saving_differs(max(steps.values()), days, their_zones))


def _check_railroad_codes(
    surrogates: Sequence[Surrogate], cases: Sequence[SmokeCase], journal: Journal
) -> None:
    codes = railroad_codes(surrogate.code for surrogate in surrogates)
    if codes:
        share, quantity = _share_on(codes, cases[0].rows) if cases else (None, None)
        journal.report(smoke.railroad_surrogate_codes(codes, share, quantity))


def _share_on(codes: Collection[int], rows: pd.DataFrame) -> tuple[float | None, str | None]:
    """The share of VMT on these surrogates or, if they have none, the largest share of a pollutant."""
    totals = rows["value"].groupby(rows["quantity"], observed=True).sum()
    on_codes = rows["value"].where(rows["code"].isin(codes), 0).groupby(rows["quantity"], observed=True).sum()
    shares = (on_codes / totals)[on_codes > 0]
    if shares.empty:
        return None, None
    quantity = "VMT" if "VMT" in shares.index else str(shares.idxmax())
    return float(shares[quantity]), quantity


def _check_window(surrogates: Sequence[Surrogate], grid: Grid, target: Target, journal: Journal) -> None:
    weights = [surrogate.weights for surrogate in surrogates]
    most_of_county = max(ratio(each.off_grid, each.total).max(initial=0) for each in weights)
    if most_of_county > 1e-9:
        share = max(float(ratio(each.off_grid.sum(), each.total.sum())) for each in weights)
        journal.report(
            smoke.grid_window_cuts_counties(grid.name, target.grid.name, float(most_of_county), share)
        )
