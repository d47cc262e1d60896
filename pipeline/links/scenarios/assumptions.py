"""What each scenario takes for granted, in sentences that travel with its results."""

from collections.abc import Iterable, Iterator

import numpy as np

from pipeline.arrays import Floats
from pipeline.links.scenarios.sensitivity import Outcome
from pipeline.rates.curves import Rates
from pipeline.traffic.network import Network
from pipeline.traffic.scenarios import Scenario

NO_REROUTING = "No rerouting: no traffic moves to or from other roads or hours, and no queue carries over."
_SPEED_MODELS = {
    "miesse": "Miesse's straight line in density, and the link's own curve over capacity",
    "curve": "the link's own curve",
}


def assumptions(scenario: Scenario, outcome: Outcome, network: Network, rates: Rates) -> Iterator[str]:
    yield NO_REROUTING
    if managed := [action for action in scenario.actions if action.is_managed]:
        light, heavy = (
            _listed(getattr(a, key) for a in managed) for key in ("elasticity", "truck_elasticity")
        )
        people = outcome.change("PERSON_MILES").sum()
        trips = f"{abs(people) / 1e6:,.3g} million person-miles a year"
        fate = f" {trips} are " + (
            "trips that vanish. If they move to other roads, they emit there." if people < 0 else "new trips."
        )
        is_moved = abs(people) > 1e-9 * outcome.scaled[0]["PERSON_MILES"].sum()
        yield f"Demand follows speed with an elasticity of {light} ({heavy} for trucks).{fate * bool(is_moved)}"
    if buses := [action for action in scenario.actions if action.runs_buses]:
        diversion, empty = (
            _listed((getattr(a, key) for a in buses), ".0%") for key in ("diversion", "empty_return")
        )
        yield f"{diversion} of cars are left at home, and their riders ({network.riders_per_car:g} a car) take the bus."
        yield (
            f"A bus carries {_listed(action.riders_per_bus for action in buses)} riders, and {empty} of buses return "
            f"empty. They emit at {'the bus' if rates.has_bus else 'heavy-vehicle'} rates, and make no stops."
        )
        models = dict.fromkeys(_SPEED_MODELS[action.speed_model] for action in buses)
        yield f"Beside the bus lane, speed follows {' or '.join(models)}."
    if network.driven is not None and (network.driven[outcome.links] >= 0).any():
        yield "Where a speed profile is driven, a change of speed moves its rate as it moves the curve."
    yield (
        f"Free-flow speed is {_span(network.free_flow_mph[outcome.links])} mph, and a lane carries "
        f"{_span(network.capacity[outcome.links])} cars an hour (BPR curve: {network.curve.alpha:g}, "
        f"{network.curve.beta:g})."
    )
    (scaled, _), (modelled, _) = outcome.scaled, outcome.modelled
    factors = {q: scaled[q].sum() / total for q in scaled if (total := modelled[q].sum()) > 0}
    if shown := [
        f"{quantity} x {factor:.3g}" for quantity, factor in factors.items() if not np.isclose(factor, 1)
    ]:
        yield f"The change is scaled to the inventory as the base is: {', '.join(shown)}."


def _listed(values: Iterable[float], form: str = "g") -> str:
    return " or ".join(dict.fromkeys(f"{value:{form}}" for value in values))


def _span(values: Floats) -> str:
    return " to ".join(dict.fromkeys(f"{value:,.0f}" for value in (values.min(), values.max())))
