"""From [[scenario]] tables to the links and hours that each acts on."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.arrays import Ints
from pipeline.config.links import LaneChange, ScenarioConfig
from pipeline.diagnostics import scenarios as diagnostics
from pipeline.errors import InputError, Problems, some, suggest
from pipeline.geometry.grid import Grid
from pipeline.journal import Journal
from pipeline.layers.where import select_rows
from pipeline.links.network.opposites import Opposites, find_opposites
from pipeline.links.network.rows import LinkRows
from pipeline.links.scenarios.counterflow import counterflow_actions
from pipeline.roads.facilities import is_restricted
from pipeline.traffic.bus import DIVERSION
from pipeline.traffic.network import HOURS, Network
from pipeline.traffic.scenarios import Action, Scenario

_SETTINGS = {"elasticity", "truck_elasticity", "diversion", "speed_model", "riders_per_bus", "empty_return"}


@dataclass(frozen=True)
class Selector:
    """The links as scenarios see them."""

    network: Network
    rows: LinkRows  # one per link, in the grid's plane
    attributes: pd.DataFrame  # the file's columns and the worked-out ones
    twin: Ints  # the other half of a two-way row, or -1
    opposite_column: str | None
    grid: Grid
    is_final: Callable[[str | None], bool]  # false for a condition that the urban coverage may yet change

    def opposites(self, links: Ints) -> Opposites:
        """Each link's opposite direction: its twin, the one that its row names, or those beside it."""
        found = self.twin[links]
        if self.opposite_column:
            names = self.rows.take(links).text(self.opposite_column)
            named = pd.Index(self.network.ids, dtype=object).get_indexer(names)
            self.rows.take(links).refuse(
                (found < 0) & (names != "") & ((named < 0) | (named == links)),
                "opposite",
                self.opposite_column,
                "is not the id of another link in the run. Correct it, or check that [links] `where` keeps "
                "that link",
            )
            found = np.where(found < 0, named, found)
        is_known = found >= 0
        whole_length = np.ones(np.count_nonzero(is_known))
        known = Opposites(links[is_known], found[is_known], whole_length, whole_length)
        if is_known.all():
            return known
        freeway = is_restricted()[self.network.facility]
        beside = find_opposites(self.rows.geometry, links[~is_known], freeway, self.network.lanes, self.grid)
        return Opposites(*map(np.concatenate, zip(known, beside, strict=True)))


def read_scenarios(settings: list[ScenarioConfig], selector: Selector, journal: Journal) -> list[Scenario]:
    """One scenario for each name, in the config's order."""
    problems, scenarios = Problems(), []
    for name in dict.fromkeys(table.name for table in settings):
        with problems.gather():
            scenarios.append(_read_scenario(name, settings, selector, journal))
    problems.raise_any()
    return scenarios


def _read_scenario(name: str, tables: list[ScenarioConfig], selector: Selector, journal: Journal) -> Scenario:
    parts = _parts(name, tables)
    table_count = sum(table.name == name for table in tables)
    if table_count > 1:
        journal.report(diagnostics.scenario_tables_combined(name, table_count))
    actions = [(title, action) for title, part in parts for action in _actions(name, part, selector, journal)]
    _refuse_overlaps(name, actions, selector.network)
    hours = sorted({hour for _, part in parts for hour in part.hours or range(HOURS)})
    if selector.network.peak_hour not in hours:
        journal.report(diagnostics.scenario_misses_peak_hour(name, selector.network.peak_hour))
    return Scenario(
        name,
        [action for _, action in actions],
        strategy=" + ".join(dict.fromkeys(str(part.strategy) for _, part in parts)),
        where="; ".join(part.where or "all links" for _, part in parts),
        hours=_as_periods(hours),
    )


def _parts(name: str, tables: list[ScenarioConfig]) -> list[tuple[str, LaneChange]]:
    """The strategies in all the tables of one name, each with a title for messages."""
    single = sorted({t.name for t in tables} - {t.name for t in tables if t.combine})
    listed = [part for table in tables if table.name == name for part in table.combine or [table]]
    parts: list[tuple[str, LaneChange]] = []
    for number, part in enumerate(listed, 1):
        if not isinstance(part, str):
            parts.append((f"part {number}", part))
        elif part in single:
            parts += [(f"'{part}'", table) for table in tables if table.name == part]
        else:
            raise InputError(
                f"[[scenario]] '{name}': `combine` lists '{part}', which is not a scenario with a "
                "`strategy` of its own. List some of: "
                f"{some(single, 10) or '(there are none)'}.{suggest(part, single)}"
            )
    return parts


def _actions(name: str, part: LaneChange, selector: Selector, journal: Journal) -> list[Action]:
    network, title = selector.network, f"[[scenario]] '{name}'"
    chosen = np.ones(len(network), dtype=bool)
    if part.where:
        chosen = select_rows(selector.attributes, part.where, f"{title}: where", journal)
    if not selector.is_final(part.where):
        return []
    if not chosen.any():
        raise InputError(
            f'{title}: where = "{part.where}" selects none of the {len(network):,} links. '
            f"Check its spelling and values.{_values_hint(part.where or '', selector.attributes)}"
        )
    links = np.flatnonzero(chosen)
    hours = np.tile(np.isin(np.arange(HOURS), part.hours or range(HOURS)), (len(links), 1))
    given = part.model_dump(include=_SETTINGS, exclude_none=True)
    action = Action(str(part.strategy), links, hours, **given)
    if action.is_managed:
        action = replace(action, truck_elasticity=given.get("truck_elasticity", action.elasticity))
    else:
        action = replace(action, diversion=given.get("diversion", DIVERSION))
    actions = [action]
    if part.strategy == "counterflow_bus_lane":
        opposites = selector.opposites(links)
        actions = counterflow_actions(name, action, opposites, part.directional_split, network, journal)
    for action in actions:
        one_lane = action.links[network.lanes[action.links] < 2]
        if action.takes_lane and len(one_lane):
            raise InputError(
                f"{title}: {part.strategy} takes a lane, but these links have only one lane: "
                f"{some(network.ids[one_lane])}. Leave them out, for instance by adding `AND lanes >= 2` to `where`."
            )
    return actions


def _values_hint(where: str, attributes: pd.DataFrame) -> str:
    words = where.casefold().replace('"', " ").replace("=", " ").replace("(", " ").split()
    for column in attributes.columns:
        if column.casefold() in words:
            return f" Column '{column}' holds {some(attributes[column].dropna().unique(), 8)}."
    return ""


def _refuse_overlaps(name: str, actions: list[tuple[str, Action]], network: Network) -> None:
    """``actions`` holds each action with the title of its part."""
    owner = np.full((len(network), HOURS), -1, dtype=np.int16)  # the action in each link and hour
    for number, (title, action) in enumerate(actions):
        earlier = owner[action.links]
        is_clash = (action.hours > 0) & (earlier >= 0)
        if is_clash.any():
            other_title, _ = actions[earlier[is_clash][0]]
            raise InputError(
                f"[[scenario]] '{name}': {title} overlaps {other_title} on these links: "
                f"{some(network.ids[action.links[is_clash.any(axis=1)]])}. A link takes one strategy at a time: "
                "narrow `where` or `hours`, or run them as separate scenarios."
            )
        owner[action.links] = np.where(action.hours, number, earlier)


def _as_periods(hours: list[int]) -> str:
    """
    >>> _as_periods([6, 7, 8, 17])
    '6-9, 17-18'
    """
    starts = [hour for hour in hours if hour - 1 not in hours]
    ends = [hour + 1 for hour in hours if hour + 1 not in hours]
    return ", ".join(f"{start}-{end}" for start, end in zip(starts, ends, strict=True))
