"""Link volumes: joined from a second table, and spread over the hours of a day."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pipeline import tables
from pipeline.arrays import Floats, Ints, Objects
from pipeline.config.links import LinksConfig, check_periods, period_hours
from pipeline.diagnostics import link_volumes as diagnostics
from pipeline.errors import InputError, some
from pipeline.files.frames import as_numbers, as_text, typed_frame, without_nulls
from pipeline.files.paths import one_file
from pipeline.files.table import Table, name_key, read_table
from pipeline.journal import Journal
from pipeline.links.network.rows import DRAWN, LinkRows, volume_settings
from pipeline.roads.vocabulary import is_formula
from pipeline.traffic.network import HOURS, hourly_speeds, hourly_volumes, period_overlap

_NODES = ("from_node_id", "to_node_id")


class _Join(NamedTuple):
    """How the rows of a volume table meet the links."""

    link: Ints  # by row of the table; -1 where no link matches
    keys: Objects  # by row of the table, what it is matched on
    columns: list[str]  # the table's columns that make the keys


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


def join_volumes(
    rows: LinkRows, path: Path, settings: LinksConfig, journal: Journal
) -> tuple[LinkRows, LinksConfig]:
    """Add the table's columns to the links. Several periods give a column each: volume_0700_0800."""
    path = one_file(path, "[links] volume_table")
    id_names = [name for name in (settings.id, "link_id", "ID1") if name]  # the last is TransCAD's
    table = without_nulls(read_table(path, journal, expect=(*id_names, *_NODES, "volume", "time_period")))
    join = _match_links(rows, table, id_names)
    period = _periods(table, settings)
    is_matched = join.link >= 0
    again = pd.DataFrame({"link": join.link, "period": period}).duplicated().to_numpy() & is_matched
    table.refuse(again, table.require(*id_names, *_NODES), "repeats a link. Keep one row per link and period")

    frame, unreadable = typed_frame(table)
    keys = {name_key(name) for name in (*id_names, *_NODES, "time_period", "geometry")}
    frame = frame[[column for column in frame.columns if name_key(column) not in keys]]
    rows = _with_table_columns(rows, frame, unreadable, join.link, period)
    settings = _with_table_settings(settings, table, period)
    if not is_matched.all():
        share = _unmatched_share(rows, frame, join, period, settings)
        lines = np.asarray(table.lines)[~is_matched].tolist()
        journal.report(diagnostics.volumes_match_no_link(table.path.name, lines, join.columns, share))
    return rows, settings


def _suffixes(period: Objects) -> dict[str, str]:
    """By period, what is added to the names of the table's columns. A lone period adds nothing."""
    names = list(dict.fromkeys(period))
    return {name: f"_{name}" if len(names) > 1 else "" for name in names}


def _with_table_columns(
    rows: LinkRows, frame: pd.DataFrame, unreadable: dict[str, InputError], link: Ints, period: Objects
) -> LinkRows:
    """``link`` and ``period`` are by row of ``frame``."""
    for name, suffix in _suffixes(period).items():
        in_period = (period == name) & (link >= 0)
        columns = frame[in_period].set_axis(link[in_period]).reindex(range(len(rows))).add_suffix(suffix)
        rows = rows.joined(columns, {column + suffix: error for column, error in unreadable.items()})
    return rows


def _with_table_settings(settings: LinksConfig, table: Table, period: Objects) -> LinksConfig:
    """The settings with the table's `volume` if they name none, and with a value for each of its periods."""
    if settings.volume is None and settings.aadt is None:
        settings = settings.model_copy(update={"volume": table.require("volume")})
    suffixes = _suffixes(period)
    if not any(suffixes) or not _are_times(list(suffixes)):
        return settings
    for key in ("volume", "speed_mph"):
        given = getattr(settings, key)
        names_a_table_column = _in_period(given, "_", table) != given
        if names_a_table_column:
            by_period = {name: _in_period(given, suffix, table) for name, suffix in suffixes.items()}
            settings = settings.model_copy(update={key: by_period})
    return settings


def _unmatched_share(
    rows: LinkRows, frame: pd.DataFrame, join: _Join, period: Objects, settings: LinksConfig
) -> float | None:
    """The share of the table's volume that matches no link, or None if the table alone does not give a volume."""
    # Each key stands for a link, known or not. An unknown key may be repeated in a period, and counts each time.
    keys = pd.DataFrame({"key": join.keys, "period": period})
    keys["repeat"] = keys.groupby(["key", "period"]).cumcount()
    listed = keys.groupby(["key", "repeat"]).ngroup().to_numpy()
    count = listed.max() + 1
    bare = replace(rows, table=pd.DataFrame(index=range(count)), way=np.full(count, DRAWN), unreadable={})
    table_alone = _with_table_columns(bare, frame, {}, listed, period)

    vehicles = np.zeros(count)
    for value in volume_settings(settings):
        for side in value if isinstance(value, tuple) else [value]:
            if not isinstance(side, str):
                continue
            try:
                volume = as_numbers(table_alone.cells("volume", side))
            except InputError:  # it needs a column of the network, which an unmatched row does not have
                return None
            vehicles += np.where(np.isfinite(volume) & (volume > 0), volume, 0)
    if not vehicles.any():
        return None
    return float(vehicles[np.unique(listed[join.link < 0])].sum() / vehicles.sum())


def _in_period(value: Any, suffix: str, table: Table) -> Any:
    """A value with the suffix on each of the table's columns that it names."""
    if isinstance(value, tuple):
        return tuple(_in_period(side, suffix, table) for side in value)
    if not isinstance(value, str):
        return value
    if not is_formula(value) or value in table.columns:
        return column + suffix if (column := table.find(value)) else value
    ours = {name.casefold() for name in table.columns} - {"link_id", *_NODES}
    return re.sub(
        r"""'[^']*'|"([^"]*)"|(\w+)\b(?!\s*\()""",
        lambda word: (
            f'"{name}{suffix}"' if (name := word[1] or word[2] or "").casefold() in ours else word[0]
        ),
        value,
    )


def _are_times(periods: list[str]) -> bool:
    return not any(re.search(r"[^\W\d_]", name) or name.isdecimal() for name in periods)


def _periods(table: Table, settings: LinksConfig) -> Objects:
    """Each row's period, or "" throughout. Periods with names such as AM need their hours from the config."""
    column = table.find("time_period")
    period = table.text(column).to_numpy(dtype=object) if column else np.full(len(table), "", dtype=object)
    names = list(dict.fromkeys(period))
    if not _are_times(names) and (isinstance(settings.volume, dict) or settings.aadt is not None):
        return period
    try:
        check_periods(names if any(names) else [])
    except ValueError as error:
        example = 'volume = { "6-9" = "volume' + f"_{names[0]}" * (len(names) > 1) + '" }'
        remedy = "" if _are_times(names) else f" Or give its hours in [links]: {example}."
        raise InputError(f"{table.path}, column '{column}': {error}.{remedy}") from error
    return period


def _match_links(rows: LinkRows, table: Table, id_names: list[str]) -> _Join:
    """End nodes come before ids, since assignment programs renumber links."""
    on_nodes = all(table.find(name) and rows.find(name) for name in _NODES)
    if not on_nodes and not rows.find(*id_names):
        raise InputError(
            f"[links] volume_table: {rows.source} has no link_id to join on. Name its column as `id`."
        )
    link_keys = np.full(len(rows), "", dtype=object)
    table_keys = np.full(len(table), "", dtype=object)
    if on_nodes:
        for name in _NODES:
            link_keys += rows.text(rows.require(name, name)) + "\t"
            table_keys += as_text(table.text(name)) + "\t"
        needs_id = pd.Index(link_keys).duplicated(keep=False)  # parallel links share both nodes
    else:
        needs_id = np.ones(len(rows), dtype=bool)
    columns = [table.require(name) for name in _NODES] if on_nodes else []
    if needs_id.any():
        id_column = table.require(*id_names)
        gives_id = pd.Index(table_keys).isin(link_keys[needs_id])
        link_keys[needs_id] += rows.ids[needs_id]
        table_keys[gives_id] += as_text(table.text(id_column))[gives_id]
        columns.append(id_column)
    link = pd.Index(link_keys).get_indexer(table_keys)
    if (link < 0).all():
        on = "its end nodes" if on_nodes else "its id"
        raise InputError(
            f"{table.path}: no row matches a link of {rows.source} on {on}. Check that they belong together."
        )
    return _Join(link, table_keys, columns)


def day_of_traffic(
    rows: LinkRows, settings: LinksConfig, profile: Floats, journal: Journal
) -> tuple[Floats, Floats | None, Floats]:
    """Row x hour volumes, row x hour observed speeds, and how much of each hour the given volumes cover."""
    key, given = ("volume", settings.volume) if settings.aadt is None else ("aadt", {"0-24": settings.aadt})
    if given is None:
        raise InputError(
            "[links] has no traffic. Give `volume` (vehicles in the peak hour) or `aadt`, as a number or "
            f"one of the columns of {rows.source}: {some(rows.table.columns, 20)}."
        )
    if not isinstance(given, dict):
        given = {f"{profile.argmax()}-{profile.argmax() + 1}": given}
    vehicles, cover = _by_period(rows, key, given, journal)
    if not (cover @ profile).all():
        raise InputError(
            f"{settings.profile}: has no traffic in the period {list(given)[(cover @ profile).argmin()]}, "
            "for which [links] gives volumes. Give those hours a share."
        )
    if (blank := np.isnan(vehicles).any(axis=1)).any():
        journal.report(diagnostics.blank_link_volumes(key, rows.ids[blank].tolist()))
    vehicles = np.nan_to_num(vehicles)
    if empty := np.sum(~vehicles.any(axis=1)):
        journal.report(diagnostics.links_without_traffic(int(empty), len(rows)))
    covered = cover.sum(axis=0)
    if covered.sum() < HOURS - 1e-6:
        journal.report(diagnostics.hours_filled_from_profile(list(given), float(covered @ profile)))
    hours = f"file {settings.profile.name}" if settings.profile else "assumed: an illustrative weekday"
    journal.read_as(rows.title, "profile", hours)
    if settings.profile is None and ((cover > 0).sum(axis=1).max() > 1 or covered.sum() < HOURS - 1e-6):
        journal.label("Link traffic is spread over the day by an illustrative hourly profile.")
    return hourly_volumes(vehicles, cover, profile), _observed(rows, settings, covered, journal), covered


def _by_period(rows: LinkRows, key: str, given: dict[str, Any], journal: Journal) -> tuple[Floats, Floats]:
    values = np.column_stack([rows.numbers(key, value) for value in given.values()])
    for (period, value), column in zip(given.items(), values.T, strict=True):
        rows.show(key, value, column, journal, key if key == "aadt" else f"{key}, {period}")
    return values, period_overlap([period_hours(period) for period in given])


def _observed(rows: LinkRows, settings: LinksConfig, covered: Floats, journal: Journal) -> Floats | None:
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
    rows.show("speed_mph", given, speeds := rows.numbers("speed_mph", given), journal)
    return hourly_speeds(speeds[:, None], covered[None])
