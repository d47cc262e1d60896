"""Which way each row of a link file runs, and from that the one-way links."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from pipeline.arrays import Bools, Objects
from pipeline.config.links import LinksConfig
from pipeline.diagnostics import link_directions as diagnostics
from pipeline.diagnostics.roads import unknown_direction_code
from pipeline.errors import InputError
from pipeline.journal import Journal
from pipeline.layers.where import select_rows
from pipeline.links.network.rows import AB, AGAINST, BA, DRAWN, LinkRows, is_paired, volume_settings
from pipeline.roads import vocabulary as words
from pipeline.roads.columns import RoadColumn, scheme_of, usual_columns
from pipeline.roads.vocabulary import LEFT_OUT, NOT_GIVEN, UNKNOWN, Vocabulary

_YES, _NO = ("true", "t", "yes", "y", "1"), ("false", "f", "no", "n", "0")
_SIDE = r"(?<![^\W_])(ab|ba)(?=$|[\W_]|flow|vol)"
MODEL_DIRECTION_COLUMNS = ("Dir", "direction")  # as travel models name them


class Directions(NamedTuple):
    means: Objects  # by row: 'both', 'drawn', 'against', another direction of road_words.csv, or NOT_GIVEN
    found_in: str = ""  # the column, if the config did not name it


def one_sided_volume(rows: LinkRows, settings: LinksConfig) -> str:
    """A volume, such as AB_FLOW or AMAB beside AMBA, that is for one direction of its row; or else ""."""
    columns = {column.casefold() for column in rows.table.columns}
    for value in volume_settings(settings):
        if not isinstance(value, str):
            continue
        names = set(re.findall(r"\w+", value.casefold()))
        mirrored = {other for name in names for other in _mirrored_names(name)}
        omits_other_column = bool((mirrored & columns) - names)
        names_one_side = len(set(re.findall(_SIDE, value.casefold()))) == 1
        if omits_other_column or names_one_side:
            return value
    return ""


def _mirrored_names(name: str) -> list[str]:
    """The name with each "ab" in turn made "ba", and the reverse.

    >>> _mirrored_names("amab")
    ['amba']
    """
    starts = [found.start() for found in re.finditer("(?=ab|ba)", name)]
    return [name[:at] + name[at + 1] + name[at] + name[at + 2 :] for at in starts]


def read_directions(
    rows: LinkRows, settings: LinksConfig, vocabulary: Vocabulary, journal: Journal
) -> Directions:
    """From `direction`, or `two_way`, or a producer's own column, or the pairs of volumes."""
    given = settings.direction
    if isinstance(given, str) and not rows.find(given) and vocabulary.means("direction", given) != UNKNOWN:
        journal.read_as(rows.title, "direction", "constant", [given])
        return Directions(np.full(len(rows), vocabulary.means("direction", given)))
    if given is None and "two_way" in settings.model_fields_set:
        return Directions(_from_two_way(rows, settings, vocabulary, journal))

    found_in = ""
    if given is None:
        means, found_in = _from_usual_column(rows, settings, vocabulary, journal)
        given = found_in or None
    else:
        named = rows.column("direction", given) if isinstance(given, str) else None
        means = _from_codes(rows, given, scheme_of("direction", named, rows.table.columns), vocabulary)
        rows.refuse(means == UNKNOWN, "direction", given, f"is {vocabulary.remedy('direction')}")
    means, assumption = _with_blanks_filled(rows, means, settings)
    if given is None:
        journal.read_as(rows.title, "direction", assumption)
        if "direction" in settings.recode:
            raise InputError("[links] recode.direction has no column to recode. Name it as `direction`.")
    else:
        cells = rows.cells("direction", given)
        rows.show("direction", given, cells, journal)
        words.show_values(journal, rows.title, "direction", words.tally(means, cells))
    return Directions(means, "" if rows.is_gmns else found_in)


def _with_blanks_filled(rows: LinkRows, means: Objects, settings: LinksConfig) -> tuple[Objects, str]:
    """Directions for the rows that give none, where the volumes or the format show them, and the rule in words."""
    if is_paired(settings):
        pairs = volume_settings(settings)
        drawn = np.any([rows.cells("volume", pair[0]).notna() for pair in pairs], axis=0)
        against = np.any([rows.cells("volume", pair[1]).notna() for pair in pairs], axis=0)
        by_volume = np.select([drawn & against, against], ["both", "against"], "drawn")
        return np.where(means == NOT_GIVEN, by_volume, means), "assumed: each way that has a volume"
    if rows.is_gmns:
        return np.where(means == NOT_GIVEN, "drawn", means), "one way, from node to node"
    return means, "assumed: one way, as drawn"


def _from_two_way(rows: LinkRows, settings: LinksConfig, vocabulary: Vocabulary, journal: Journal) -> Objects:
    """Unless `two_way` is false, the file's own column still says which rows are left out."""
    in_file, _ = _from_usual_column(rows, settings, vocabulary, Journal())
    means = np.where(_is_two_way(rows, settings.two_way, journal), "both", "drawn")
    if not settings.two_way:
        return means
    return np.where(np.isin(in_file, list(LEFT_OUT)), in_file, means)


def _from_usual_column(
    rows: LinkRows, settings: LinksConfig, vocabulary: Vocabulary, journal: Journal
) -> tuple[Objects, str]:
    """What the first usual column says, and its name. A volume for one direction is not to be split."""
    usual = usual_columns(rows.table.columns, "direction")
    if is_paired(settings):
        columns = [rows.find(name) for name in MODEL_DIRECTION_COLUMNS]
        usual += [RoadColumn("direction", column, "") for column in columns if column]
    for _, column, scheme in dict.fromkeys(usual):
        if rows.is_gmns != (scheme == "gmns") or column == rows.find(str(settings.facility)):
            continue
        if not rows.is_gmns and one_sided_volume(rows, settings):
            break
        means = _from_codes(rows, column, scheme, vocabulary)
        unknown = means == UNKNOWN
        if not unknown.any():
            return means, column
        has_own_codes = scheme in ("", "hpms")  # travel models give these column names to codes of their own
        affected = len(rows) if has_own_codes else int(unknown.sum())
        example = rows.text(column)[unknown][0]
        journal.report(unknown_direction_code("[links]", column, example, affected, len(rows)))
        if not has_own_codes:
            return np.where(unknown, NOT_GIVEN, means), column
    return np.full(len(rows), NOT_GIVEN), ""


def _from_codes(rows: LinkRows, given: str | int, scheme: str, vocabulary: Vocabulary) -> Objects:
    cells = rows.cells("direction", given)
    means = vocabulary.read("direction", cells, scheme)
    if scheme == "osm":  # these are one-way without saying so
        tags = [rows.text(column) for name in ("highway", "junction") if (column := rows.find(name))]
        implied = np.isin(tags, ["motorway", "motorway_link", "roundabout", "circular"]).any(axis=0)
        is_blank = rows.text(str(rows.find(str(given)))) == ""
        means = np.where(implied & is_blank, "drawn", means)
    return means


def _is_two_way(rows: LinkRows, given: bool | str, journal: Journal) -> Bools:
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
    """A link for each direction of each row, drawn in its direction of travel, and ``means`` for each link."""
    two_way, against = means == "both", means == "against"
    _check_directional_split(settings, journal, has_two_way_rows=bool(two_way.any()))
    if not two_way.any() and not against.any():
        return rows, means
    row = np.repeat(np.arange(len(rows)), np.where(two_way, 2, 1))
    way = np.select([two_way, against], [AB, AGAINST], DRAWN)[row]
    second_of_row = np.flatnonzero(row[1:] == row[:-1]) + 1
    way[second_of_row] = BA
    links = replace(rows.take(row), way=way)
    links.ids[way == AB] += ":AB"
    links.ids[way == BA] += ":BA"
    links.geometry[links.is_back] = shapely.reverse(links.geometry[links.is_back])
    if two_way.any():
        journal.report(diagnostics.two_way_links_split(int(two_way.sum())))
    return links, means[row]


def _check_directional_split(settings: LinksConfig, journal: Journal, *, has_two_way_rows: bool) -> None:
    if settings.directional_split == LinksConfig.model_fields["directional_split"].default:
        return
    if not has_two_way_rows and not settings.two_way and settings.direction is None:
        raise InputError(
            "[links] `directional_split` divides two-way rows. Add `two_way = true`, or remove it."
        )
    if is_paired(settings):
        journal.report(diagnostics.directional_split_unused())
