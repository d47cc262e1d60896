"""A second table of volumes, joined to the links on their ids or end nodes."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pipeline.arrays import Ints, Objects
from pipeline.config.links import LinksConfig, check_periods
from pipeline.diagnostics import link_volumes as diagnostics
from pipeline.errors import InputError
from pipeline.files.frames import as_numbers, as_text, typed_frame, without_nulls
from pipeline.files.paths import one_file
from pipeline.files.table import Table, name_key, read_table
from pipeline.journal import Journal
from pipeline.links.network.rows import DRAWN, LinkRows, volume_settings
from pipeline.roads.columns import is_formula

_NODES = ("from_node_id", "to_node_id")
_QUOTED_OR_NAME = (
    r"""'[^']*'|"([^"]*)"|(\w+)\b(?!\s*\()"""  # in an expression: text, or a name but no function
)


class _Join(NamedTuple):
    """How the rows of a volume table meet the links."""

    link: Ints  # by row of the table; -1 where no link matches
    keys: Objects  # by row of the table, what it is matched on
    columns: list[str]  # the table's columns that make the keys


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
        column = table.find(value)
        return column + suffix if column else value
    table_columns = {name.casefold() for name in table.columns} - {"link_id", *_NODES}

    def with_suffix(word: re.Match[str]) -> str:
        name = word[1] or word[2] or ""
        return f'"{name}{suffix}"' if name.casefold() in table_columns else word[0]

    return re.sub(_QUOTED_OR_NAME, with_suffix, value)


def _are_times(periods: list[str]) -> bool:
    """Whether the periods are clock times such as 0700_0800, and not names or numbers."""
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
        message = f"{table.path}, column '{column}': {error}."
        if not _are_times(names):
            first_column = "volume" + _suffixes(period)[names[0]]
            message += f' Or give its hours in [links]: volume = {{ "6-9" = "{first_column}" }}.'
        raise InputError(message) from error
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
