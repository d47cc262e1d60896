"""From [[scenario]] tables to the links and hours that each acts on."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from pipeline.arrays import Bools, Ints
from pipeline.config.links import LaneChange, ScenarioConfig
from pipeline.errors import InputError, Problems, some, suggest
from pipeline.geometry.grid import Grid
from pipeline.journal import Journal
from pipeline.layers.where import select_rows
from pipeline.links.rows import LinkRows
from pipeline.roads.facilities import is_restricted
from pipeline.traffic.bus import DIVERSION
from pipeline.traffic.managed import ELASTICITY, STRATEGIES
from pipeline.traffic.network import HOURS, Network, opposite_links
from pipeline.traffic.scenarios import Action, Scenario
from pipeline.units import METRES_PER_MILE

_MEDIAN_M = 100.0  # how far apart two carriageways may lie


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

    def opposites(self, links: Ints) -> Ints:
        """Each link's opposite direction, or -1: its twin, the one its row names, or the one beside it."""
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
        if (open_ := found < 0).any():
            marks = shapely.line_interpolate_point(self.rows.geometry[:, None], [0, 0.5, 1], normalized=True)
            marks_m = shapely.get_coordinates(marks).reshape(-1, 3, 2) * self.grid.unit_m
            reach_m = np.minimum(self.network.miles[links[open_]] * METRES_PER_MILE / 4, _MEDIAN_M)
            nearest = opposite_links(marks_m, links[open_], reach_m)
            freeway = is_restricted()[self.network.facility]  # a frontage road is not the other carriageway
            found[open_] = np.where(freeway[nearest] == freeway[links[open_]], nearest, -1)
        return found


def read_scenarios(settings: list[ScenarioConfig], selector: Selector, journal: Journal) -> list[Scenario]:
    """One scenario for each name, in the config's order."""
    problems, scenarios = Problems(), []
    for case in dict.fromkeys(table.name for table in settings):
        with problems.gather():
            parts = _parts(case, settings)
            title = f"[[scenario]] '{case}'"
            if (count := sum(table.name == case for table in settings)) > 1:
                journal.note(f"Scenario '{case}' combines the {count} tables of that name.")
            actions = [
                (name, action) for name, part in parts for action in _actions(part, title, selector, journal)
            ]
            _refuse_overlaps(actions, title, selector.network)
            hours = sorted({hour for _, part in parts for hour in part.hours or range(HOURS)})
            if selector.network.peak_hour not in hours:
                journal.note(
                    f"Scenario '{case}' misses the peak hour, so its rows of links.csv equal the base's."
                )
            strategy = " + ".join(dict.fromkeys(str(part.strategy) for _, part in parts))
            where = "; ".join(part.where or "all links" for _, part in parts)
            scenarios.append(Scenario(case, [a for _, a in actions], strategy, where, _as_periods(hours)))
    problems.raise_any()
    return scenarios


def _parts(case: str, tables: list[ScenarioConfig]) -> list[tuple[str, LaneChange]]:
    """The strategies in all the tables of one name, each with its name for messages."""
    single = sorted({t.name for t in tables} - {t.name for t in tables if t.combine})
    listed = [part for table in tables if table.name == case for part in table.combine or [table]]
    parts: list[tuple[str, LaneChange]] = []
    for number, part in enumerate(listed, 1):
        if not isinstance(part, str):
            parts.append((f"part {number}", part))
        elif part in single:
            parts += [(f"'{part}'", table) for table in tables if table.name == part]
        else:
            raise InputError(
                f"[[scenario]] '{case}': `combine` lists '{part}', which is not a scenario with a "
                "`strategy` of its own. List some of: "
                f"{some(single, 10) or '(there are none)'}.{suggest(part, single)}"
            )
    return parts


def _actions(part: LaneChange, title: str, selector: Selector, journal: Journal) -> list[Action]:
    network = selector.network
    chosen = (
        select_rows(selector.attributes, part.where, f"{title}: where")
        if part.where
        else np.ones(len(network), dtype=bool)
    )
    if not selector.is_final(part.where):
        return []
    if not chosen.any():
        raise InputError(
            f'{title}: where = "{part.where}" selects none of the {len(network):,} links. '
            f"Check its spelling and values.{_values_hint(part.where or '', selector.attributes)}"
        )
    links = np.flatnonzero(chosen)
    hours = np.tile(np.isin(np.arange(HOURS), part.hours or range(HOURS)), (len(links), 1))
    diversion = DIVERSION if part.diversion is None else part.diversion
    if part.strategy in STRATEGIES:
        light = ELASTICITY if part.elasticity is None else part.elasticity
        heavy = light if part.truck_elasticity is None else part.truck_elasticity
        actions = [Action(part.strategy, links, hours, elasticity=light, truck_elasticity=heavy)]
    elif part.strategy == "bus_lane":
        actions = [Action("bus_lane", links, hours, diversion=diversion)]
    else:
        actions = _counterflow(links, hours, diversion, part.directional_split, title, selector, journal)
    for action in actions:
        if action.takes_lane and len(narrow := action.links[network.lanes[action.links] < 2]):
            whose = "the opposite direction's " * (action.strategy != part.strategy)
            raise InputError(
                f"{title}: {part.strategy} takes a lane from {whose}link(s) {some(network.ids[narrow])}, "
                "which have only one lane. Leave them out, for instance by adding `AND lanes >= 2` to "
                "`where`."
            )
    return actions


def _values_hint(where: str, attributes: pd.DataFrame) -> str:
    words = where.casefold().replace('"', " ").replace("=", " ").replace("(", " ").split()
    for column in attributes.columns:
        if column.casefold() in words:
            return f" Column '{column}' holds {some(attributes[column].dropna().unique(), 8)}."
    return ""


def _counterflow(
    links: Ints,
    hours: Bools,
    diversion: float,
    split: float | None,
    title: str,
    selector: Selector,
    journal: Journal,
) -> list[Action]:
    """Drivers divert in the selected direction, and the opposite one gives up the lane."""
    network, opposite = selector.network, selector.opposites(links)
    alone = opposite < 0
    if alone.any() and split is None:
        raise InputError(
            f"{title}: no link runs the other way beside link(s) {some(network.ids[links[alone]])}. Name a "
            "column of opposite ids as [links] `opposite`, or give the scenario a `directional_split` such "
            "as 0.6."
        )
    if alone.any():
        journal.note(
            f"{title}: {alone.sum():,} link(s) have no opposite link. Its traffic follows from "
            "`directional_split`, and the change in its emissions is put on the selected link."
        )
    if split is not None and not alone.all():
        journal.note(
            f"{title}: {np.sum(~alone):,} link(s) have an opposite link, whose volume replaces "
            "`directional_split`."
        )
    if (both := np.isin(opposite, links)).any():
        journal.note(
            f"{title} selects both directions of a road. In each hour the buses run with the busier one."
        )
        mine, theirs = network.volume_vph[links[both]], network.volume_vph[opposite[both]]
        hours[both] &= (mine > theirs) | ((mine == theirs) & (links < opposite)[both, None])
    if len(shared := opposite[pd.Index(opposite).duplicated() & ~alone]):
        raise InputError(
            f"{title}: link(s) {some(network.ids[shared])} are the opposite of more than one selected link, "
            "so the counterflow lanes would overlap. Give each link its own in [links] `opposite`."
        )
    paired = ~alone & hours.any(axis=1)
    actions = [
        Action("counterflow_bus_lane", links[paired], hours[paired], diversion=diversion),
        Action("bus_lane", opposite[paired], hours[paired]),
        Action("counterflow_bus_lane", links[alone], hours[alone], diversion=diversion, implied_split=split),
    ]
    return [action for action in actions if len(action.links)]


def _refuse_overlaps(actions: list[tuple[str, Action]], title: str, network: Network) -> None:
    owner = np.full((len(network), HOURS), -1, dtype=np.int16)
    for number, (name, action) in enumerate(actions):
        before = owner[action.links]
        if (clash := action.hours & (before >= 0)).any():
            raise InputError(
                f"{title}: {name} overlaps {actions[before[clash][0]][0]} on link(s) "
                f"{some(network.ids[action.links[clash.any(axis=1)]])}. A link takes one strategy at a time: "
                "narrow `where` or `hours`, or run them as separate scenarios."
            )
        owner[action.links] = np.where(action.hours, number, before)


def _as_periods(hours: list[int]) -> str:
    """
    >>> _as_periods([6, 7, 8, 17])
    '6-9, 17-18'
    """
    starts, ends = [h for h in hours if h - 1 not in hours], [h + 1 for h in hours if h + 1 not in hours]
    return ", ".join(f"{start}-{end}" for start, end in zip(starts, ends, strict=True))
