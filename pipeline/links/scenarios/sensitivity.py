"""Sensitivity analysis: each scenario's links are run again with one assumption at a time at another value."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pipeline.arrays import Floats, Ints, ratio
from pipeline.diagnostics.scenarios import sensitivity_from_sample
from pipeline.journal import Journal
from pipeline.links.emissions.hourly import daily_outputs
from pipeline.links.merge.annual import LinkYear
from pipeline.links.merge.scaling import Scaling
from pipeline.links.results import AS_SET, SCENARIO_COLUMNS
from pipeline.links.scenarios.outcome import Outcome
from pipeline.traffic.network import Network
from pipeline.traffic.scenarios import Action, Scenario, apply_scenario

MOST_LINKS = 7_000  # a larger scenario's variants are run on a sample of this many
FREE_FLOW_FACTORS = (5 / 6, 7 / 6)  # 50 and 70 mph for 60


class Variant(NamedTuple):
    name: str
    scenario: Scenario
    free_flow_factor: float = 1.0


class _Alternative(NamedTuple):
    """Another value for one of a scenario's settings."""

    keys: tuple[str, ...]  # fields of ``Action``, which change together. The first names the variant
    applies_to: Callable[[Action], bool]
    new_value: Callable[[Any], Any]  # from the value as set


def _is_managed(action: Action) -> bool:
    return action.is_managed


def _is_bus_lane(action: Action) -> bool:
    return not action.is_managed


def _runs_buses(action: Action) -> bool:
    return action.runs_buses


def _more_diversion(diversion: float) -> float:
    return min(1.5 * diversion, 1) if diversion else 0.1


# docs/scenarios.md gives the reasons for these values.
_ALTERNATIVES = (
    _Alternative(("elasticity", "truck_elasticity"), _is_managed, lambda _: 0.0),
    _Alternative(("elasticity", "truck_elasticity"), _is_managed, lambda _: 1.0),
    _Alternative(("diversion",), _runs_buses, lambda diversion: diversion / 2),
    _Alternative(("diversion",), _runs_buses, _more_diversion),
    _Alternative(("riders_per_bus",), _runs_buses, lambda riders: riders / 2),
    _Alternative(("empty_return",), _runs_buses, lambda _: 0.0),
    _Alternative(("empty_return",), _runs_buses, lambda _: 1.0),
    _Alternative(("speed_model",), _is_bus_lane, {"miesse": "curve", "curve": "miesse"}.get),
)


def variants(scenario: Scenario, free_flow_mph: Floats) -> Iterator[Variant]:
    """``free_flow_mph`` is that of the scenario's links."""
    for alternative in _ALTERNATIVES:
        if variant := _variant(scenario, alternative):
            yield variant
    has_one_speed = np.ptp(free_flow_mph) == 0
    for factor in FREE_FLOW_FACTORS:
        if has_one_speed:
            yield Variant(f"free_flow_mph = {free_flow_mph[0] * factor:.3g}", scenario, factor)
        else:
            yield Variant(f"free_flow_mph {factor - 1:+.0%}", scenario, factor)


def _variant(scenario: Scenario, alternative: _Alternative) -> Variant | None:
    """None if the alternative changes nothing."""
    actions, values, is_changed = [], [], False
    for action in scenario.actions:
        if not alternative.applies_to(action):
            actions.append(action)
            continue
        as_set = {key: getattr(action, key) for key in alternative.keys}
        new = {key: alternative.new_value(value) for key, value in as_set.items()}
        actions.append(replace(action, **new))
        values.append(new[alternative.keys[0]])
        is_changed |= new != as_set
    if not is_changed:
        return None
    texts = dict.fromkeys(value if isinstance(value, str) else f"{value:g}" for value in values)
    return Variant(f"{alternative.keys[0]} = {' and '.join(texts)}", replace(scenario, actions=actions))


def sensitivity_table(
    year: LinkYear,
    scenarios: list[Scenario],
    outcomes: list[Outcome],
    scaling_of: Callable[[LinkYear], Scaling],
    journal: Journal,
) -> pd.DataFrame:
    """scenarios.csv. ``scaling_of`` gives a year's factors by link, which change with the free-flow speed."""

    @cache
    def base_case(free_flow_factor: float) -> tuple[LinkYear, Scaling]:
        if free_flow_factor == 1:
            return year, scaling_of(year)
        network = replace(year.network, free_flow_mph=year.network.free_flow_mph * free_flow_factor)
        varied = replace(year, network=network)
        return varied, scaling_of(varied)

    rows: list[tuple[Any, ...]] = []
    for scenario, outcome in zip(scenarios, outcomes, strict=True):
        rows += outcome.rows(scenario.name, AS_SET, np.ones(len(outcome.links)))
        picks, weight = _sample_of_links(year.network, outcome)
        if len(picks) < len(outcome.links):
            error = _sampling_error(outcome, picks, weight)
            journal.report(sensitivity_from_sample(scenario.name, len(picks), len(outcome.links), error))
        links = outcome.links[picks]
        for variant in variants(scenario.on(links), year.network.free_flow_mph[outcome.links]):
            varied_year, by_link = base_case(variant.free_flow_factor)
            network = varied_year.network.take(links)
            before = (
                year.base[..., links] if varied_year is year else daily_outputs(network, None, year.rates)
            )
            after = daily_outputs(network, apply_scenario(network, variant.scenario), year.rates)
            varied_outcome = Outcome.of(varied_year, by_link, links, before, after)
            rows += varied_outcome.rows(scenario.name, variant.name, weight)
    return pd.DataFrame(rows, columns=SCENARIO_COLUMNS)


def sample(size: Floats, order: Ints, most: int) -> tuple[Ints, Floats]:
    """Evenly spaced picks along ``order``, in proportion to ``size``, and how many links each stands for.

    >>> [a.tolist() for a in sample(np.array([1.0, 1, 1, 1, 4]), np.arange(5), 4)]
    [[1, 3, 4], [2.0, 2.0, 1.0]]
    """
    if len(size) <= most or not size.any():
        return np.arange(len(size))[:most], np.ones(len(size))[:most]
    step = size.sum() / most
    marks = (np.arange(most) + 0.5) * step
    picks = order[np.searchsorted(np.cumsum(size[order]), marks, side="right")]
    picks, times = np.unique(picks, return_counts=True)
    return picks, times * step / size[picks]


def _sample_of_links(network: Network, outcome: Outcome) -> tuple[Ints, Floats]:
    """Positions in ``outcome.links``, and their weights. Links that carry most and change most are likeliest."""
    measures = (
        outcome.unscaled_before["VMT"],
        np.abs(outcome.change("VMT")),
        np.abs(outcome.change("VEHICLE_HOURS")),
    )
    size = np.sum([ratio(measure, measure.sum()) for measure in measures], axis=0)
    volume_capacity = network.volume_capacity([network.peak_hour])[outcome.links, 0]
    by_lanes_then_load = np.lexsort((volume_capacity, network.lanes[outcome.links]))
    return sample(size, by_lanes_then_load, MOST_LINKS)


def _sampling_error(outcome: Outcome, picks: Ints, weight: Floats) -> float:
    """The sample's largest error in any quantity's change, as a share of the links' increases and decreases."""
    errors = []
    for quantity in outcome.before:
        change = outcome.change(quantity)
        errors.append(float(ratio(abs(change[picks] @ weight - change.sum()), np.abs(change).sum())))
    return max(errors)
