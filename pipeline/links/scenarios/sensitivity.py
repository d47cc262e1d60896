"""What a scenario's answer hangs on: its links again, under other fair assumptions, one at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pipeline.arrays import Floats, Ints, ratio
from pipeline.journal import Journal
from pipeline.links.emissions import hourly as emissions
from pipeline.links.merge.annual import LinkYear
from pipeline.links.merge.scaling import Scaling
from pipeline.links.results import AS_SET, SCENARIO_COLUMNS
from pipeline.traffic.scenarios import Action, Scenario, apply_scenario
from pipeline.units import unit_of

MOST_LINKS = 7_000  # a larger scenario's variants are run on a sample of this many
FREE_FLOW_FACTORS = (5 / 6, 7 / 6)  # 50 and 70 mph for 60


class Variant(NamedTuple):
    name: str
    scenario: Scenario
    free_flow_factor: float = 1.0


def variants(scenario: Scenario, free_flow_mph: Floats) -> Iterator[Variant]:
    """``free_flow_mph`` is that of the scenario's links. docs/scenarios.md gives the reasons for these values."""
    managed = [action for action in scenario.actions if action.is_managed]
    buses = [action for action in scenario.actions if action.runs_buses]
    others: list[tuple[str, list[Action], Callable[[Any], Any]]] = [
        ("elasticity", managed, lambda _: 0.0),
        ("elasticity", managed, lambda _: 1.0),
        ("diversion", buses, lambda share: share / 2),
        ("diversion", buses, lambda share: min(1.5 * share, 1) or 0.1),
        ("riders_per_bus", buses, lambda riders: riders / 2),
        ("empty_return", buses, lambda _: 0.0),
        ("empty_return", buses, lambda _: 1.0),
        (
            "speed_model",
            [a for a in scenario.actions if not a.is_managed],
            {"miesse": "curve", "curve": "miesse"}.get,
        ),
    ]
    for key, actions, other in others:
        keys = (key, "truck_elasticity") if key == "elasticity" else (key,)
        new = {id(action): {k: other(getattr(action, k)) for k in keys} for action in actions}
        if any(getattr(action, k) != value for action in actions for k, value in new[id(action)].items()):
            values = dict.fromkeys(f"{of[key]:g}" if key != "speed_model" else of[key] for of in new.values())
            changed = [replace(action, **new.get(id(action), {})) for action in scenario.actions]
            yield Variant(f"{key} = {' and '.join(values)}", replace(scenario, actions=changed))
    for factor in FREE_FLOW_FACTORS:
        alike = np.ptp(free_flow_mph) == 0
        name = f"= {free_flow_mph[0] * factor:.3g}" if alike else f"{factor - 1:+.0%}"
        yield Variant(f"free_flow_mph {name}", scenario, factor)


def sample(size: Floats, order: Ints, most: int) -> tuple[Ints, Floats]:
    """Evenly spaced picks along ``order``, in proportion to ``size``, and how many links each stands for.

    >>> [a.tolist() for a in sample(np.array([1.0, 1, 1, 1, 4]), np.arange(5), 4)]
    [[1, 3, 4], [2.0, 2.0, 1.0]]
    """
    if len(size) <= most or not size.any():
        return np.arange(len(size))[:most], np.ones(len(size))[:most]
    step = size.sum() / most
    picks = order[np.searchsorted(np.cumsum(size[order]), (np.arange(most) + 0.5) * step, side="right")]
    picks, times = np.unique(picks, return_counts=True)
    return picks, times * step / size[picks]


@dataclass(frozen=True)
class Outcome:
    """A year on a scenario's links: each quantity by link, before and after."""

    links: Ints
    scaled: tuple[dict[str, Floats], dict[str, Floats]]
    modelled: tuple[dict[str, Floats], dict[str, Floats]]

    @classmethod
    def of(cls, year: LinkYear, by_link: Scaling, links: Ints, before: Floats, after: Floats) -> "Outcome":
        (old, old_modelled), (new, new_modelled) = (
            year.on_links(by_link, day, links) for day in (before, after)
        )
        return cls(links, (old, new), (old_modelled, new_modelled))

    def change(self, quantity: str) -> Floats:
        return self.scaled[1][quantity] - self.scaled[0][quantity]

    def rows(self, scenario: str, variant: str, weight: Floats) -> Iterator[tuple[Any, ...]]:
        """Rows of scenarios.csv. ``weight`` is how many links each one stands for."""
        for quantity in self.scaled[0]:
            scaled, modelled = (
                _sums(old[quantity], new[quantity], weight) for old, new in (self.scaled, self.modelled)
            )
            yield scenario, variant, quantity, *scaled, unit_of(quantity), *modelled


def _sums(before: Floats, after: Floats, weight: Floats) -> tuple[float, float]:
    base, change = float((before * weight).sum()), float(((after - before) * weight).sum())
    return base, 0.0 if abs(change) < 1e-12 * base else change  # rounding has no sign


def range_table(
    year: LinkYear,
    scenarios: list[Scenario],
    outcomes: list[Outcome],
    scaling_of: Callable[[LinkYear], Scaling],
    journal: Journal,
) -> pd.DataFrame:
    """scenarios.csv. ``scaling_of`` gives a year's factors by link: another free-flow speed has others."""

    @cache
    def world(factor: float) -> tuple[LinkYear, Scaling]:
        network = replace(year.network, free_flow_mph=year.network.free_flow_mph * factor)
        varied = year if factor == 1 else replace(year, network=network)
        return varied, scaling_of(varied)

    rows: list[tuple[Any, ...]] = []
    for scenario, outcome in zip(scenarios, outcomes, strict=True):
        rows += outcome.rows(scenario.name, AS_SET, np.ones(len(outcome.links)))
        links, weight = _sampled(year, scenario.name, outcome, journal)
        for name, varied, factor in variants(scenario.on(links), year.network.free_flow_mph[outcome.links]):
            varied_year, by_link = world(factor)
            network = varied_year.network.take(links)
            before = year.base[..., links] if factor == 1 else emissions.daily(network, None, year.rates)
            after = emissions.daily(network, apply_scenario(network, varied), year.rates)
            rows += Outcome.of(varied_year, by_link, links, before, after).rows(scenario.name, name, weight)
    return pd.DataFrame(rows, columns=SCENARIO_COLUMNS)


def _sampled(year: LinkYear, name: str, outcome: Outcome, journal: Journal) -> tuple[Ints, Floats]:
    """The links on which to run the variants. Those that carry most and change most are likeliest to be picked."""
    network, links = year.network, outcome.links
    sizes = (outcome.modelled[0]["VMT"], *(np.abs(outcome.change(q)) for q in ("VMT", "VEHICLE_HOURS")))
    load = network.volume_capacity([network.peak_hour])[links, 0]
    order = np.lexsort((load, network.lanes[links]))
    picks, weight = sample(np.sum([ratio(size, size.sum()) for size in sizes], axis=0), order, MOST_LINKS)
    if len(picks) < len(links):
        changes = [outcome.change(quantity) for quantity in outcome.scaled[0]]
        miss = max(
            ratio(abs(change[picks] @ weight - change.sum()), np.abs(change).sum()) for change in changes
        )
        journal.note(
            f"Scenario '{name}': its ranges come from a sample of {len(picks):,} of its {len(links):,} links. As set, "
            f"that sample is within {100 * miss:.2g}% of all the links' gains and losses."
        )
    return links[picks], weight
