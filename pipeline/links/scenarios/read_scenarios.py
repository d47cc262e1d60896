"""From [[scenario]] tables to the links and hours that each acts on."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.arrays import Ints
from pipeline.config.links import LaneChange, ScenarioConfig
from pipeline.errors import InputError, Problems, some, suggest
from pipeline.geometry.grid import Grid
from pipeline.journal import Journal
from pipeline.layers.where import select_rows
from pipeline.links.network.opposites import Opposites, find_opposites
from pipeline.links.network.rows import LinkRows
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
        known = Opposites(links[found >= 0], found[found >= 0], *np.ones((2, np.count_nonzero(found >= 0))))
        if (found >= 0).all():
            return known
        freeway = is_restricted()[self.network.facility]
        beside = find_opposites(self.rows.geometry, links[found < 0], freeway, self.network.lanes, self.grid)
        return Opposites(*map(np.concatenate, zip(known, beside, strict=True)))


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
        select_rows(selector.attributes, part.where, f"{title}: where", journal)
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
    given = part.model_dump(include=_SETTINGS, exclude_none=True)
    action = Action(str(part.strategy), links, hours, **given)
    if action.is_managed:
        actions = [replace(action, truck_elasticity=given.get("truck_elasticity", action.elasticity))]
    else:
        actions = [replace(action, diversion=given.get("diversion", DIVERSION))]
    if part.strategy == "counterflow_bus_lane":
        actions = _counterflow(actions[0], part.directional_split, title, selector, journal)
    for action in actions:
        if action.takes_lane and len(narrow := action.links[network.lanes[action.links] < 2]):
            raise InputError(
                f"{title}: {part.strategy} takes a lane from link(s) {some(network.ids[narrow])}, "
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
    action: Action, split: float | None, title: str, selector: Selector, journal: Journal
) -> list[Action]:
    """Drivers divert in the selected direction, and the opposite one gives up the lane."""
    network, links, pairs = selector.network, action.links, selector.opposites(action.links)
    alone = ~np.isin(links, pairs.link)
    _report_opposites(network, links, pairs, split, title, journal)
    hours = np.zeros((len(network), HOURS), dtype=bool)
    hours[links] = action.hours
    if (both := np.isin(pairs.other, links)).any():
        journal.note(
            f"{title} selects both directions of a road. In each hour the buses run with the busier one."
        )
        one, other = pairs.link[both], pairs.other[both]
        mine, theirs = network.volume_vph[one], network.volume_vph[other]
        busier = (mine > theirs) | ((mine == theirs) & (one < other)[:, None])
        np.logical_and.at(hours, one, busier)
        np.logical_and.at(hours, other, ~busier)
    if (narrow := (network.lanes[pairs.other] < 2) & hours[pairs.link].any(axis=1)).any():
        selected, others = (some(network.ids[np.unique(ids[narrow])]) for ids in (pairs.link, pairs.other))
        raise InputError(
            f"{title}: counterflow_bus_lane takes a lane from the opposite direction's link(s) {others}, which have "
            f"only one lane. Leave link(s) {selected} out of `where`."
        )
    lent = np.zeros(hours.shape)
    np.add.at(lent, pairs.other, pairs.other_share[:, None] * hours[pairs.link])
    paired, lenders = links[~alone & hours[links].any(axis=1)], np.flatnonzero(lent.any(axis=1))
    lent = np.minimum(lent[lenders].round(9), 1)
    actions = [
        replace(action, links=paired, hours=hours[paired]),
        replace(action, strategy="bus_lane", links=lenders, hours=lent, diversion=0.0, lends_lane=True),
        replace(action, links=links[alone], hours=hours[links[alone]], implied_split=split),
    ]
    return [action for action in actions if len(action.links)]


def _report_opposites(
    network: Network, links: Ints, pairs: Opposites, split: float | None, title: str, journal: Journal
) -> None:
    faced, miles = np.bincount(pairs.link, pairs.share, len(network))[links], network.miles[links]
    alone = faced == 0
    if alone.any() and split is None:
        raise InputError(
            f"{title}: no link runs the other way beside link(s) {some(network.ids[links[alone]])}. Name a "
            "column of opposite ids as [links] `opposite`, or give the scenario a `directional_split` such "
            "as 0.6."
        )
    if alone.any():
        journal.warn(
            f"{title}: {alone.sum():,} link(s), {miles[alone].sum():,.3g} of its {miles.sum():,.3g} miles, have no "
            "opposite link. Its traffic follows from `directional_split`, and the change in its emissions is put "
            "on the selected link."
        )
    if split is not None and not alone.all():
        journal.note(
            f"{title}: {np.sum(~alone):,} link(s) have an opposite link, whose volume replaces "
            "`directional_split`."
        )
    if (partly := ~alone & (faced < 1 - 1e-9)).any():
        journal.warn(
            f"{title}: along {miles[partly] @ (1 - faced[partly]):,.2g} of its {miles.sum():,.3g} miles no link runs "
            f"the other way, so no lane is given up there (link(s) {some(network.ids[links[partly]])}). [links] "
            "`opposite` can name one."
        )


def _refuse_overlaps(actions: list[tuple[str, Action]], title: str, network: Network) -> None:
    owner = np.full((len(network), HOURS), -1, dtype=np.int16)
    for number, (name, action) in enumerate(actions):
        before = owner[action.links]
        if (clash := (action.hours > 0) & (before >= 0)).any():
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
