"""Which way each row of a link file runs, and from that the one-way links."""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from pipeline.arrays import Bools, Floats, Objects
from pipeline.config.links import LinksConfig
from pipeline.diagnostics import link_directions as diagnostics
from pipeline.diagnostics.roads import unknown_direction_code
from pipeline.errors import InputError
from pipeline.files.frames import as_numbers
from pipeline.geometry.grid import Grid
from pipeline.journal import Journal
from pipeline.layers.where import select_rows
from pipeline.links.network.rows import AB, AGAINST, BA, DRAWN, LinkRows, is_paired, share_of, volume_settings
from pipeline.roads import vocabulary as words
from pipeline.roads.carriageways import doubled_shares
from pipeline.roads.vocabulary import LEFT_OUT, UNKNOWN, UNSAID, Vocabulary
from pipeline.traffic.network import Network

_YES, _NO = ("true", "t", "yes", "y", "1"), ("false", "f", "no", "n", "0")
_SIDE = r"(?<![^\W_])(ab|ba)(?=$|[\W_]|flow|vol)"
MODEL_DIRECTION_COLUMNS = ("Dir", "direction")  # as travel models name them


class Directions(NamedTuple):
    means: Objects  # by row, a word of the vocabulary
    found_in: str = ""  # the column, if the config did not name it


def _one_sided(rows: LinkRows, settings: LinksConfig) -> str:
    """A volume, such as AB_FLOW or AMAB beside AMBA, that is for one direction of its row; or else ""."""
    columns = {column.casefold() for column in rows.table.columns}
    for value in (value for value in volume_settings(settings) if isinstance(value, str)):
        names = set(re.findall(r"\w+", value.casefold()))
        twins = {
            n[: m.start()] + m[1][::-1] + n[m.start() + 2 :]
            for n in names
            for m in re.finditer("(?=(ab|ba))", n)
        }
        if (twins & columns) - names or len(set(re.findall(_SIDE, value.casefold()))) == 1:
            return value
    return ""


def read_directions(
    rows: LinkRows, settings: LinksConfig, vocabulary: Vocabulary, journal: Journal
) -> Directions:
    """From `direction`, or `two_way`, or a producer's own column, or the pairs of volumes."""
    given, column = settings.direction, ""
    if isinstance(given, str) and not rows.find(given) and vocabulary.means("direction", given) != UNKNOWN:
        journal.read_as(rows.title, "direction", "constant", [given])
        return Directions(np.full(len(rows), vocabulary.means("direction", given)))
    if given is not None:
        named = rows.column("direction", given) if isinstance(given, str) else None
        means = _coded(rows, given, words.scheme_of("direction", named, rows.table.columns), vocabulary)
        rows.refuse(means == UNKNOWN, "direction", given, f"is {vocabulary.remedy('direction')}")
    elif "two_way" in settings.model_fields_set:
        found, _ = _found(rows, settings, vocabulary, Journal())
        means = np.where(_two_way(rows, settings.two_way, journal), "both", "drawn")
        return Directions(np.where(np.isin(found, list(LEFT_OUT)) & bool(settings.two_way), found, means))
    else:
        means, column = _found(rows, settings, vocabulary, journal)
        given = column or None
    if is_paired(settings):
        drawn, against = (
            np.any([rows.cells("volume", pair[side]).notna() for pair in volume_settings(settings)], axis=0)
            for side in (0, 1)
        )
        means = np.where(
            means == UNSAID, np.where(against, np.where(drawn, "both", "against"), "drawn"), means
        )
        origin = "assumed: each way that has a volume"
    elif rows.is_gmns:
        means, origin = np.where(means == UNSAID, "drawn", means), "one way, from node to node"
    else:
        origin = "assumed: one way, as drawn"
    if given is None:
        journal.read_as(rows.title, "direction", origin)
        if "direction" in settings.recode:
            raise InputError("[links] recode.direction has no column to recode. Name it as `direction`.")
    else:
        cells = rows.cells("direction", given)
        rows.show("direction", given, cells, journal)
        words.show_values(journal, rows.title, "direction", words.tally(means, cells))
    return Directions(means, "" if rows.is_gmns else column)


def _found(
    rows: LinkRows, settings: LinksConfig, vocabulary: Vocabulary, journal: Journal
) -> tuple[Objects, str]:
    """What the first usual column says, and its name. A volume for one direction is not to be split."""
    usual = words.usual_columns(rows.table.columns, "direction")
    if is_paired(settings):
        usual += [
            words.Usual("direction", c, "") for name in MODEL_DIRECTION_COLUMNS if (c := rows.find(name))
        ]
    for _, column, scheme in dict.fromkeys(usual):
        if rows.is_gmns != (scheme == "gmns") or column == rows.find(str(settings.facility)):
            continue
        if not rows.is_gmns and _one_sided(rows, settings):
            break
        means = _coded(rows, column, scheme, vocabulary)
        odd = means == UNKNOWN
        is_own = odd.any() and scheme in ("", "hpms")  # models give these names to codes of their own
        if odd.any():
            affected = len(rows) if is_own else int(odd.sum())
            journal.report(
                unknown_direction_code("[links]", column, rows.text(column)[odd][0], affected, len(rows))
            )
        if not is_own:
            return np.where(odd, UNSAID, means), column
    return np.full(len(rows), UNSAID), ""


def _coded(rows: LinkRows, given: str | int, scheme: str, vocabulary: Vocabulary) -> Objects:
    cells = rows.cells("direction", given)
    means = vocabulary.read("direction", cells, scheme)
    if scheme == "osm":  # these are one-way without saying so
        tags = [rows.text(column) for name in ("highway", "junction") if (column := rows.find(name))]
        implied = np.isin(tags, ["motorway", "motorway_link", "roundabout", "circular"]).any(axis=0)
        means = np.where(implied & (rows.text(str(rows.find(str(given)))) == ""), "drawn", means)
    return means


def _two_way(rows: LinkRows, given: bool | str, journal: Journal) -> Bools:
    rows.show("two_way", given, rows.cells("two_way", given), journal)
    if isinstance(given, bool):
        return np.full(len(rows), given)
    if (column := rows.column("two_way", given)) is None:
        return select_rows(rows.table, given, "[links] two_way", journal)
    text = pd.Series(rows.text(column)).str.casefold()
    why = f'is not yes or no. Set direction = "{column}", or write a condition: two_way = "{column} = 2"'
    rows.refuse(~text.isin(_YES + _NO).to_numpy(), "two_way", column, why)
    if column in map(rows.find, (*MODEL_DIRECTION_COLUMNS, "oneway", "directed")):
        journal.report(diagnostics.two_way_column_may_be_reversed(column, len(rows)))
    return text.isin(_YES).to_numpy()


def one_way_links(
    rows: LinkRows, means: Objects, settings: LinksConfig, journal: Journal
) -> tuple[LinkRows, Objects]:
    """A link for each direction of each row, drawn its way, and the word for each one's row."""
    two_way = means == "both"
    if (
        not two_way.any()
        and not settings.two_way
        and settings.direction is None
        and settings.directional_split != 0.55
    ):
        raise InputError(
            "[links] `directional_split` divides two-way rows. Add `two_way = true`, or remove it."
        )
    if is_paired(settings):
        check_closed_directions(rows, means, settings, journal)
        if settings.directional_split != 0.55:
            journal.report(diagnostics.directional_split_unused())
    if not two_way.any() and not (means == "against").any():
        return rows, means
    row = np.repeat(np.arange(len(rows)), 1 + two_way)
    links = replace(rows.take(row), way=np.select([two_way, means == "against"], [AB, AGAINST], DRAWN)[row])
    links.way[np.flatnonzero(row[1:] == row[:-1]) + 1] = BA
    links.ids[links.way == AB] += ":AB"
    links.ids[links.way == BA] += ":BA"
    links.geometry[links.is_back] = shapely.reverse(links.geometry[links.is_back])
    if two_way.any():
        journal.report(diagnostics.two_way_links_split(int(two_way.sum())))
    return links, means[row]


def check_closed_directions(rows: LinkRows, means: Objects, settings: LinksConfig, journal: Journal) -> None:
    """Warn of one-way rows whose pair of volumes has traffic in the other direction."""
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
    not_given = directions.means == UNSAID
    is_split = (directions.means == "both") & (not is_paired(settings))
    likely_column = _likely_direction_column(rows) if not_given.all() else None

    one_sided = _one_sided(rows, settings)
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
