"""What each scenario assumes, in sentences that are shown with its results."""

from collections.abc import Iterable

import numpy as np

from pipeline.arrays import Floats
from pipeline.diagnostics.wording import label_of
from pipeline.links.scenarios.outcome import Outcome
from pipeline.rates.curves import Rates
from pipeline.traffic.network import Network
from pipeline.traffic.scenarios import Action, Scenario

_NO_REROUTING = "No rerouting: traffic does not shift between roads or hours, and queues do not carry over."
SKETCH_LABEL = f"Scenarios are sketches. {_NO_REROUTING}"
_SPEED_MODELS = {
    "miesse": "Miesse's linear speed-density model (limited by the link's BPR curve when over capacity)",
    "curve": "the link's BPR curve",
}


def assumptions(scenario: Scenario, outcome: Outcome, network: Network, rates: Rates) -> list[str]:
    sentences = [_NO_REROUTING]
    if managed := [action for action in scenario.actions if action.is_managed]:
        sentences.append(_demand(managed, outcome))
    if bus_lanes := [action for action in scenario.actions if action.runs_buses]:
        sentences += _buses(bus_lanes, network, rates)
    if network.driven is not None and (network.driven[outcome.links] >= 0).any():
        sentences.append(
            "On links with a speed profile, a change of speed changes the profile's emission rate in the same "
            "proportion as the average-speed rate."
        )
    sentences.append(
        f"Free-flow speed is {_span(network.free_flow_mph[outcome.links])} mph, and capacity is "
        f"{_span(network.capacity[outcome.links])} passenger cars per hour per lane. The BPR curve has alpha "
        f"{network.curve.alpha:g} and beta {network.curve.beta:g}."
    )
    if factors := _scaling_factors(outcome):
        listed = ", ".join(f"{label_of(quantity)} x {factor:.3g}" for quantity, factor in factors.items())
        sentences.append(
            f"The change is scaled to the inventory by the same factors as the base case: {listed}."
        )
    return sentences


def _demand(actions: list[Action], outcome: Outcome) -> str:
    light = _listed(action.elasticity for action in actions)
    heavy = _listed(action.truck_elasticity for action in actions)
    sentence = f"The elasticity of demand with respect to speed is {light} ({heavy} for trucks)."
    change = outcome.change("PERSON_MILES").sum()
    if abs(change) <= 1e-9 * outcome.before["PERSON_MILES"].sum():
        return sentence
    amount = f"{abs(change) / 1e6:,.3g} million person-miles a year"
    if change > 0:
        return f"{sentence} Induced demand adds {amount}."
    return (
        f"{sentence} Suppressed trips remove {amount}. If they move to other roads instead, they emit there."
    )


def _buses(actions: list[Action], network: Network, rates: Rates) -> list[str]:
    diversion = _listed((action.diversion for action in actions), ".0%")
    riders = _listed(action.riders_per_bus for action in actions)
    empty = _listed((action.empty_return for action in actions), ".0%")
    bus_rates = "bus" if rates.has_bus else "heavy-duty"
    models = dict.fromkeys(_SPEED_MODELS[action.speed_model] for action in actions)
    return [
        f"{diversion} of car trips shift to the bus, at an occupancy of {network.riders_per_car:g} people per car.",
        f"A bus carries {riders} riders, and {empty} of buses return empty. Buses emit at {bus_rates} rates, and make "
        "no stops.",
        f"Speed in the general-purpose lanes follows {' or '.join(models)}.",
    ]


def _scaling_factors(outcome: Outcome) -> dict[str, float]:
    """Scaled over modelled mass on the scenario's links, for the quantities where the two differ."""
    factors = {}
    for quantity, scaled in outcome.before.items():
        modelled = outcome.unscaled_before[quantity].sum()
        if modelled > 0 and not np.isclose(scaled.sum() / modelled, 1):
            factors[quantity] = scaled.sum() / modelled
    return factors


def _listed(values: Iterable[float], form: str = "g") -> str:
    return " or ".join(dict.fromkeys(f"{value:{form}}" for value in values))


def _span(values: Floats) -> str:
    return " to ".join(dict.fromkeys(f"{value:,.0f}" for value in (values.min(), values.max())))
