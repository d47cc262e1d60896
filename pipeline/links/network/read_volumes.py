"""Link volumes and observed speeds, spread over the hours of a day."""

from pathlib import Path
from typing import Any

import numpy as np

from pipeline import tables
from pipeline.arrays import Floats
from pipeline.config.links import LinksConfig, period_hours
from pipeline.diagnostics import link_volumes as diagnostics
from pipeline.errors import InputError, some
from pipeline.files.paths import one_file
from pipeline.files.table import read_table
from pipeline.journal import Journal
from pipeline.links.network.rows import LinkRows
from pipeline.traffic.network import HOURS, hourly_speeds, hourly_volumes, period_overlap


def read_profile(path: Path | None, journal: Journal) -> Floats:
    """Each local hour's share of a day's traffic. Hours are 0-23 by their start, or 1-24 by their end."""
    if path is None:
        shares = tables.load("link_hours.csv")["share"].to_numpy()
        return shares / shares.sum()
    path = one_file(path, "[links] profile")
    names = ("share", "fraction", "percent", "hourVMTFraction")
    table = read_table(path, journal, expect=("hour", "hourID", *names))
    hours, shares = table.numbers(table.require("hour", "hourID")), table.numbers(table.require(*names))
    if sorted(hours) not in (list(range(HOURS)), list(range(1, HOURS + 1))) or not shares.any():
        raise InputError(
            f"{path}: has hours {some((f'{hour:g}' for hour in hours), 26)}. A profile needs one row for "
            "each hour from 0 to 23 (or 1 to 24), and some traffic."
        )
    if hours.min() == 1:
        journal.report(diagnostics.profile_hour_ending(path.name))
    if not np.isclose(shares.sum(), [1, 100], rtol=1e-3).any():
        journal.report(diagnostics.hourly_profile_normalised(path.name, float(shares.sum())))
    return shares[np.argsort(hours)] / shares.sum()


def day_of_traffic(
    rows: LinkRows, settings: LinksConfig, profile: Floats, journal: Journal
) -> tuple[Floats, Floats | None, Floats]:
    """Row x hour volumes, row x hour observed speeds, and the share of each hour for which volumes are given."""
    key = "volume" if settings.aadt is None else "aadt"
    given = settings.volume if settings.aadt is None else {"0-24": settings.aadt}
    if given is None:
        raise InputError(
            "[links] has no traffic. Give `volume` (vehicles in the peak hour) or `aadt`, as a number or "
            f"one of the columns of {rows.source}: {some(rows.table.columns, 20)}."
        )
    if not isinstance(given, dict):
        given = {f"{profile.argmax()}-{profile.argmax() + 1}": given}
    vehicles, period_by_hour = _by_period(rows, key, given, journal)
    if not (period_by_hour @ profile).all():
        raise InputError(
            f"{settings.profile}: has no traffic in the period {list(given)[(period_by_hour @ profile).argmin()]}, "
            "for which [links] gives volumes. Give those hours a share."
        )
    if (blank := np.isnan(vehicles).any(axis=1)).any():
        journal.report(diagnostics.blank_link_volumes(key, rows.ids[blank].tolist()))
    vehicles = np.nan_to_num(vehicles)
    if empty := np.sum(~vehicles.any(axis=1)):
        journal.report(diagnostics.links_without_traffic(int(empty), len(rows)))
    hours_given = period_by_hour.sum(axis=0)
    is_part_of_day = hours_given.sum() < HOURS - 1e-6
    if is_part_of_day:
        journal.report(diagnostics.hours_filled_from_profile(list(given), float(hours_given @ profile)))
    hours = f"file {settings.profile.name}" if settings.profile else "assumed: an illustrative weekday"
    journal.read_as(rows.title, "profile", hours)
    spans_hours = (period_by_hour > 0).sum(axis=1).max() > 1
    if settings.profile is None and (spans_hours or is_part_of_day):
        journal.label("Link traffic is spread over the day by an illustrative hourly profile.")
    observed_mph = _observed(rows, settings, hours_given, journal)
    return hourly_volumes(vehicles, period_by_hour, profile), observed_mph, hours_given


def _by_period(rows: LinkRows, key: str, given: dict[str, Any], journal: Journal) -> tuple[Floats, Floats]:
    values = np.column_stack([rows.numbers(key, value) for value in given.values()])
    for (period, value), column in zip(given.items(), values.T, strict=True):
        rows.show(key, value, column, journal, key if key == "aadt" else f"{key}, {period}")
    return values, period_overlap([period_hours(period) for period in given])


def _observed(rows: LinkRows, settings: LinksConfig, hours_given: Floats, journal: Journal) -> Floats | None:
    given = settings.speed_mph
    if given is None:
        journal.read_as(rows.title, "speed_mph", "assumed: from the speed-flow curve")
        return None
    for value in given.values() if isinstance(given, dict) else [given]:
        rows.refuse(
            rows.numbers("speed_mph", value) > 100, "speed_mph", value, "is over 100 mph. Convert km/h to mph"
        )
    if isinstance(given, dict):
        return hourly_speeds(*_by_period(rows, "speed_mph", given, journal))
    speeds = rows.numbers("speed_mph", given)
    rows.show("speed_mph", given, speeds, journal)
    return hourly_speeds(speeds[:, None], hours_given[None])
