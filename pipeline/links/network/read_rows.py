"""Opening a link file of any format, with its volume table, and measuring its lines."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from pipeline.arrays import Floats, Objects
from pipeline.config.links import LinksConfig
from pipeline.diagnostics.networks import link_ids_not_unique
from pipeline.diagnostics.wording import counted
from pipeline.errors import InputError, some
from pipeline.geometry.grid import Grid
from pipeline.geometry.project import to_grid, true_lengths_m
from pipeline.geometry.shapes import LINE, Shapes
from pipeline.journal import Journal
from pipeline.layers.formats import read_layer
from pipeline.links.network.gmns_speeds import in_mph
from pipeline.links.network.read_gmns import find_file, gmns_folder, read_gmns
from pipeline.links.network.read_volume_table import join_volumes
from pipeline.links.network.rows import DRAWN, LinkRows, title
from pipeline.roads.columns import usual_columns
from pipeline.units import METRES_PER_MILE

# Columns that `where` may use though the file lacks them.
_COMPUTED = {"link_id", "link_direction", "facility", "lanes", "miles", "truck_share"}
_COMPUTED |= {"volume_vph", "daily_volume", "speed_mph", "volume_capacity"}


def read_rows(settings: LinksConfig, journal: Journal) -> tuple[LinkRows, LinksConfig]:
    """The rows, and the settings with the columns that the format supplies and any `where` left to apply."""
    folder = gmns_folder(settings.path)
    rows, settings = _gmns_rows(folder, settings, journal) if folder else _vector_rows(settings, journal)
    if settings.volume is None and settings.aadt is None:
        usual = usual_columns(rows.table.columns, "aadt")
        if usual:
            settings = settings.model_copy(update={"aadt": usual[0].value})
    return rows, settings


def _vector_rows(settings: LinksConfig, journal: Journal) -> tuple[LinkRows, LinksConfig]:
    # Where it can, the layer reader applies `where`, since it can skip the rows unread.
    where_waits = settings.volume_table or _names_in(settings.where) & _COMPUTED
    without_where = settings.model_copy(update={"where": None})
    frame = read_layer(without_where if where_waits else settings, "[links]", journal)
    table = frame.drop(columns=frame.geometry.name).reset_index(drop=True)
    numbers = np.arange(1, len(table) + 1).astype(str).astype(object)
    rows = LinkRows(
        some(settings.path, 2),
        table,
        frame.geometry.to_numpy(),
        frame.crs,
        numbers,
        np.full(len(table), DRAWN),
        title(settings),
    )
    rows = _with_ids(rows, settings.id, journal)
    if not where_waits:
        settings = without_where
    if settings.volume_table:
        return join_volumes(rows, settings.volume_table, settings, journal)
    return rows, settings


def _gmns_rows(folder: Path, settings: LinksConfig, journal: Journal) -> tuple[LinkRows, LinksConfig]:
    rows, mph_per_unit = read_gmns(folder, settings, journal)
    rows = _with_ids(rows, settings.id or "link_id", journal)
    names_free_speed = settings.free_flow_mph is not None
    if not names_free_speed:
        settings = settings.model_copy(update={"free_flow_mph": rows.find("free_speed")})
    if settings.volume is None and settings.aadt is None and not settings.volume_table:
        settings = settings.model_copy(update={"volume": rows.find("volume")})
    table = settings.volume_table
    named = settings.aadt if settings.volume is None else settings.volume
    if table is None and (named is None or _lacks(rows, named)):
        table = find_file(folder, "link_performance")
    if table:
        rows, settings = join_volumes(rows, table, settings, journal)
    return in_mph(rows, mph_per_unit, settings, journal, may_guess=not names_free_speed), settings


def _lacks(rows: LinkRows, value: object) -> bool:
    """Whether a value needs a column that the rows do not have."""
    if isinstance(value, dict):
        return any(_lacks(rows, item) for item in value.values())
    try:
        rows.take(np.arange(0)).cells("volume", value)
    except InputError:
        return True
    return False


def _with_ids(rows: LinkRows, name: str | None, journal: Journal) -> LinkRows:
    if not len(rows):
        raise InputError(f"[links]: {rows.source} holds no links. Check `path`, `layer` and `where`.")
    column = rows.require("id", name) if name else rows.find("link_id")
    if column is None:
        journal.read_as(rows.title, "id", "assumed: the rows are numbered")
        return rows
    ids = rows.ids if rows.is_gmns and column == rows.find("link_id") else rows.text(column)
    rows.show("id", column, ids[:100], journal)
    bad = pd.Index(ids).duplicated() | (ids == "")
    if name and bad.any():
        raise InputError(
            f"{rows.source}, column '{column}' ([links] id): blank or repeated ids: "
            f"{some(repr(text) for text in pd.unique(ids[bad]))}. Remove any repeated link; or leave out "
            "`id`, and the rows are numbered."
        )
    if bad.any():
        journal.report(link_ids_not_unique(column, int(bad.sum())))
        return rows
    return replace(rows, ids=ids)


def _names_in(where: str | None) -> set[str]:
    return set(re.findall(r"\w+", re.sub(r"'[^']*'", "", where or "").casefold()))


def computed_columns(where: str | None, rows: LinkRows) -> set[str]:
    """The names in a condition that are known only once the network is built. The file's own columns win."""
    return (_names_in(where) & _COMPUTED) - {column.casefold() for column in rows.table.columns}


def grid_lines(rows: LinkRows, grid: Grid) -> Objects:
    """The links in the grid's plane. One that is not a line is refused."""
    lines = to_grid(rows.geometry, rows.crs, grid)
    if (bad := shapely.get_dimensions(lines) != 1).any():
        raise InputError(
            f"{rows.source}: {counted(int(bad.sum()), 'link is not a line', 'links are not lines')} "
            f"({some(rows.ids[bad])}). Draw every link as a line, or leave those out with [links] `where`."
        )
    if (bad := ~np.isfinite(shapely.bounds(lines)).all(axis=1)).any():
        raise InputError(
            f"{rows.source}: {counted(int(bad.sum()), 'link')} ({some(rows.ids[bad])}) cannot be projected from "
            f"{rows.crs.name}. Check the file's coordinate system."
        )
    return lines


def true_miles(rows: LinkRows, settings: LinksConfig, grid: Grid, journal: Journal) -> Floats:
    """True miles on the ellipsoid, or the file's own lengths."""
    drawn = true_lengths_m(Shapes.of(rows.geometry, LINE), grid) / METRES_PER_MILE
    given = rows.numbers("length_miles", settings.length_miles)
    known = given > 0
    if known.any():
        rows.show("length_miles", settings.length_miles, given, journal)
    journal.read_as(rows.title, "length_miles", "the lines, on the Earth", drawn)
    if known.any() and not 0.7 < given[known].sum() / max(drawn[known].sum(), 1e-9) < 1.5:
        raise InputError(
            f"[links] length_miles = {settings.length_miles!r} sums to {given[known].sum():,.6g}, but those "
            f"lines measure {drawn[known].sum():,.6g} miles. Convert it to miles with an expression, or "
            "remove the key to use the lines' lengths."
        )
    return np.where(known, given, drawn)
