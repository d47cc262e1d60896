"""Checks of a network's selection, directions and lines."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from pipeline.arrays import Bools, Floats, Objects
from pipeline.config.links import LinksConfig
from pipeline.diagnostics import link_directions as diagnostics
from pipeline.diagnostics import networks
from pipeline.errors import InputError
from pipeline.files.frames import as_numbers
from pipeline.geometry.grid import Grid
from pipeline.journal import Journal
from pipeline.links.network.read_directions import MODEL_DIRECTION_COLUMNS, Directions, one_sided_volume
from pipeline.links.network.rows import AB, AGAINST, DRAWN, LinkRows, is_paired, share_of, volume_settings
from pipeline.roads import vocabulary as words
from pipeline.roads.carriageways import doubled_shares
from pipeline.roads.vocabulary import NOT_GIVEN
from pipeline.traffic.network import Network


def check_selection(keep: Bools, where: str, journal: Journal) -> None:
    """Say how many links [links] `where` keeps, and refuse it if that is none."""
    if not keep.any():
        raise InputError(f'[links] where = "{where}" selects none of the {len(keep):,} links. Loosen it.')
    journal.report(networks.links_selected(int(keep.sum()), len(keep)))


def check_closed_directions(rows: LinkRows, means: Objects, settings: LinksConfig, journal: Journal) -> None:
    """Warn of one-way rows whose pair of volumes has traffic in the other direction."""
    if not is_paired(settings):
        return
    pairs = volume_settings(settings)
    if not any(isinstance(side, str) for pair in pairs for side in pair):
        return  # constants say nothing about one row
    closed = replace(rows, way=np.where(means == "against", DRAWN, AGAINST)).take(means != "both")
    lost = _vehicles(closed, pairs)
    if lost.any():
        in_all = _vehicles(rows, [side for pair in pairs for side in pair]).sum()
        ids, vehicles = closed.ids[lost > 0].tolist(), float(lost.sum())
        journal.report(diagnostics.volume_against_one_way(ids, vehicles, vehicles / float(in_all)))


def _vehicles(rows: LinkRows, values: list[Any]) -> Floats:
    """By row, the sum of some volumes. What is blank, negative or not a number counts as 0."""
    volumes = [as_numbers(rows.cells("volume", value)) for value in values]
    return np.fmax(volumes, 0).sum(axis=0)


def check_directions(
    network: Network,
    rows: LinkRows,
    directions: Directions,
    settings: LinksConfig,
    grid: Grid,
    journal: Journal,
) -> None:
    """Warn where a two-way volume may have been read as one-way, or the reverse, or may be counted twice."""
    vmt = network.volume_vph.sum(axis=1) * network.miles
    is_aadt = settings.aadt is not None
    not_given = directions.means == NOT_GIVEN
    is_split = (directions.means == "both") & (not is_paired(settings))
    likely_column = _likely_direction_column(rows) if not_given.all() else None

    one_sided = one_sided_volume(rows, settings)
    needs_other_side = not_given if likely_column else is_split | (directions.means == "against")
    if one_sided and (share := share_of(vmt, needs_other_side)):
        journal.report(diagnostics.volume_for_one_direction(one_sided, rows.count(needs_other_side), share))
    elif (is_aadt or likely_column) and (share := share_of(vmt, not_given)):
        journal.report(
            diagnostics.link_direction_not_given(rows.count(not_given), share, is_aadt, likely_column)
        )
    if directions.found_in and not is_aadt and (share := share_of(vmt, is_split)):
        journal.report(diagnostics.two_way_volume_assumed(directions.found_in, rows.count(is_split), share))
    if isinstance(volume_settings(settings)[0], str):
        has_two_way_count = is_split & (rows.way == AB)
        if is_aadt:
            has_two_way_count |= not_given
        _check_carriageways(network, rows, has_two_way_count, grid, journal)


def _likely_direction_column(rows: LinkRows) -> str | None:
    """A column that looks like TransCAD's Dir, with some two-way rows."""
    for name in MODEL_DIRECTION_COLUMNS:
        if column := rows.find(name):
            codes = set(words.distinct(rows.table[column])[1])
            if "0" in codes and codes <= {"-1", "0", "1"}:
                return column
    return None


def _check_carriageways(
    network: Network, rows: LinkRows, has_two_way_count: Bools, grid: Grid, journal: Journal
) -> None:
    """A two-way row is tested once, as its AB link. Its BA link is the next one."""
    daily = network.volume_vph.sum(axis=1)
    is_ab = rows.way == AB
    row_daily = daily + np.where(is_ab, np.roll(daily, -1), 0)
    count = np.where(has_two_way_count, row_daily.round(6), 0)
    doubled = doubled_shares(rows.geometry, count, network.f_system, grid)
    if doubled.any():
        with_ba_links = doubled + np.roll(np.where(is_ab, doubled, 0), 1)
        share = share_of(daily * network.miles, with_ba_links / 2)
        journal.report(diagnostics.link_carriageways_counted_twice(rows.ids[doubled > 0].tolist(), share))


def check_lines(network: Network, geometry: Objects, journal: Journal) -> None:
    """Warn of links with traffic that have no length, or that copy another link."""
    daily = network.volume_vph.sum(axis=1)
    load = network.volume_capacity([network.peak_hour])[:, 0]
    no_length = (network.miles == 0) & (load > 0)
    if no_length.any():
        journal.report(
            networks.links_without_length(network.ids[no_length].tolist(), share_of(daily, no_length))
        )

    # Whole lines are compared only where the bounds and the load are the same.
    outlines = pd.DataFrame(np.column_stack([shapely.bounds(geometry), load]))
    alike = np.flatnonzero(outlines.duplicated(keep=False) & (load > 0))
    is_copy = np.zeros(len(network), dtype=bool)
    is_copy[alike] = pd.Index(shapely.to_wkb(geometry[alike])).duplicated()
    if is_copy.any():
        share = share_of(daily * network.miles, is_copy)
        journal.report(networks.duplicate_links(network.ids[is_copy].tolist(), share))
