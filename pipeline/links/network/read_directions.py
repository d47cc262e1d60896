"""Which way each row of a link file runs, and from that the one-way links."""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from pipeline.arrays import Bools, Floats, Objects
from pipeline.config.links import LinksConfig
from pipeline.errors import InputError, some
from pipeline.geometry.grid import Grid
from pipeline.journal import Journal
from pipeline.layers.where import select_rows
from pipeline.links.network.rows import AB, AGAINST, BA, DRAWN, LinkRows, vmt_share
from pipeline.roads import vocabulary as words
from pipeline.roads.carriageways import doubled_shares
from pipeline.roads.vocabulary import LEFT_OUT, UNKNOWN, UNSAID, Vocabulary
from pipeline.traffic.network import Network

_YES, _NO = ("true", "t", "yes", "y", "1"), ("false", "f", "no", "n", "0")
_CODES = {"-1", "0", "1"}
_SIDE = r"(?<![^\W_])(ab|ba)(?=$|[\W_]|flow|vol)"
_DIRECTION_NAMES = ("Dir", "direction", "oneway")


class Directions(NamedTuple):
    means: Objects  # by row, a word of the vocabulary
    found_in: str = ""  # the column, if the config did not name it


def volumes(settings: LinksConfig) -> list[Any]:
    """The values that give traffic, one for each period."""
    given = settings.volume if settings.aadt is None else settings.aadt
    return list(given.values()) if isinstance(given, dict) else [given]


def is_paired(settings: LinksConfig) -> bool:
    """Whether the traffic is given for each direction."""
    return isinstance(volumes(settings)[0], tuple)


def _one_sided(rows: LinkRows, settings: LinksConfig) -> str:
    """A volume, such as AB_FLOW or AMAB beside AMBA, that is for one direction of its row; or else ""."""
    columns = {column.casefold() for column in rows.table.columns}
    for value in (value for value in volumes(settings) if isinstance(value, str)):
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
            np.any([rows.cells("volume", pair[side]).notna() for pair in volumes(settings)], axis=0)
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
        usual += [words.Usual("direction", c, "") for name in _DIRECTION_NAMES[:2] if (c := rows.find(name))]
    for _, column, scheme in dict.fromkeys(usual):
        if rows.is_gmns != (scheme == "gmns") or column == rows.find(str(settings.facility)):
            continue
        if not rows.is_gmns and _one_sided(rows, settings):
            break
        means = _coded(rows, column, scheme, vocabulary)
        odd = means == UNKNOWN
        is_own = odd.any() and scheme in ("", "hpms")  # models give these names to codes of their own
        if odd.any():
            journal.warn(
                f"Column '{column}' holds '{rows.text(column)[odd][0]}', which is {vocabulary.remedy('direction')}. "
                f"It gives no direction to {len(rows) if is_own else odd.sum():,} of {len(rows):,} link rows."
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
    if column in map(rows.find, (*_DIRECTION_NAMES, "directed")):
        journal.warn(
            f'[links] two_way = "{column}" takes 1 for two-way and 0 for one-way, on {len(rows):,} rows. '
            "Most files mean the opposite by a column of that name, as TransCAD and AequilibraE do: if so, "
            f'write direction = "{column}".'
        )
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
        _warn_of_lost_sides(rows, means, settings, journal)
        if settings.directional_split != 0.55:
            journal.warn("[links] `directional_split` is not used, since the volumes give each direction.")
    if not two_way.any() and not (means == "against").any():
        return rows, means
    row = np.repeat(np.arange(len(rows)), 1 + two_way)
    links = replace(rows.take(row), way=np.select([two_way, means == "against"], [AB, AGAINST], DRAWN)[row])
    links.way[np.flatnonzero(row[1:] == row[:-1]) + 1] = BA
    links.ids[links.way == AB] += ":AB"
    links.ids[links.way == BA] += ":BA"
    links.geometry[links.is_back] = shapely.reverse(links.geometry[links.is_back])
    if two_way.any():
        journal.note(
            f"{two_way.sum():,} two-way link rows became two links each, with ids ending in :AB and :BA."
        )
    return links, means[row]


def _warn_of_lost_sides(rows: LinkRows, means: Objects, settings: LinksConfig, journal: Journal) -> None:
    closed = replace(rows, way=np.where(means == "against", DRAWN, AGAINST)).take(means != "both")
    lost = sum(
        pd.to_numeric(closed.cells("volume", v), errors="coerce").fillna(0).clip(0) for v in volumes(settings)
    )
    if np.any(lost) and any(isinstance(side, str) for pair in volumes(settings) for side in pair):
        journal.warn(
            f"{np.count_nonzero(lost):,} one-way link row(s) ({some(closed.ids[np.flatnonzero(lost)])}) give a volume "
            f"for the other direction too. Those {np.sum(lost):,.0f} vehicles are left out. Check [links] `direction`."
        )


def warn_of_directions(
    network: Network,
    rows: LinkRows,
    directions: Directions,
    settings: LinksConfig,
    grid: Grid,
    journal: Journal,
) -> None:
    """Warn where a volume may be for both directions though taken for one, the reverse, or be there twice."""
    daily: Floats = network.volume_vph.sum(axis=1)
    vmt, is_aadt = daily * network.miles, settings.aadt is not None
    unsaid, shared = directions.means == UNSAID, (directions.means == "both") & (not is_paired(settings))
    coded = [c for name in _DIRECTION_NAMES[:2] if (c := rows.find(name))] if unsaid.all() else []
    coded = [c for c in coded if "0" in (codes := set(words.distinct(rows.table[c])[1])) and codes <= _CODES]
    one_side = _one_sided(rows, settings)
    touched = shared | (directions.means == "against") | bool(coded)
    if one_side and vmt @ touched:
        journal.warn(
            f"[links]: '{one_side}' seems to be the traffic of one direction, but is taken for all the traffic of "
            f"{rows.count(touched):,} link rows, with {vmt_share(vmt, touched)}. Give both directions as a pair, such "
            'as ["AB_VOL", "BA_VOL"].'
        )
    elif vmt @ unsaid and (is_aadt or coded):
        journal.warn(
            f"{rows.count(unsaid):,} link rows, with {vmt_share(vmt, unsaid)}, do not say whether their "
            f"{'AADT' if is_aadt else 'volume'} is for both directions. All of it is put on one, which is too slow if "
            "it is for both. Set [links] `two_way` to true or false, or "
            + (
                f'direction = "{coded[0]}" if 0 means both ways.'
                if coded
                else "name a column as `direction`."
            )
        )
    if directions.found_in and not is_aadt and vmt @ shared:
        journal.warn(
            f"Column '{directions.found_in}' makes {rows.count(shared):,} link rows two-way, with "
            f"{vmt_share(vmt, shared)}, and their volume is taken for both directions together. Confirm that with "
            f'[links] direction = "{directions.found_in}", give a pair of volumes, or set two_way = false.'
        )
    if isinstance(volumes(settings)[0], str):
        both = daily + np.roll(daily, -1) * (rows.way == AB)
        count = both.round(6) * ((shared & (rows.way == AB)) | (unsaid & is_aadt))
        shares = doubled_shares(rows.geometry, count, network.f_system, grid)
        if shares.any():
            twice = shares + np.roll(shares * (rows.way == AB), 1)
            journal.warn(
                f"{np.count_nonzero(shares):,} link rows ({some(rows.ids[shares > 0])}) run beside another of the "
                "same class and volume. If they are carriageways that each carry the two-way count, "
                f"{vmt_share(vmt, twice / 2)} is counted twice: keep one side with `where`, or make them one-way "
                "and halve their volume, and any `total_lanes`, with expressions."
            )
