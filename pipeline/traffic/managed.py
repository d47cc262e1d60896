"""Managed lanes: Bigazzi and Figliozzi (2013), Transportation Research Record 2341, pages 43-52.

Demand follows speed by an arc elasticity and speed follows demand by the BPR curve. Each group of lanes
settles at the speed where the two agree.
"""

from typing import Any, NamedTuple

import numpy as np

from pipeline.arrays import Floats
from pipeline.traffic.flow import FlowCurve, Traffic


class Strategy(NamedTuple):
    lanes_added: int  # to the general lanes
    has_truck_lane: bool


STRATEGIES = {
    "add_truck_lane": Strategy(0, has_truck_lane=True),
    "add_general_lane": Strategy(1, has_truck_lane=False),
    "convert_to_truck_lane": Strategy(-1, has_truck_lane=True),
    "remove_general_lane": Strategy(-1, has_truck_lane=False),
}
ELASTICITY = 0.3  # the paper's, for both classes

_LAST_STEP = 1e-5  # of the speed; the error left after it is about its square
_FREE_STEPS = 8  # after this many, every other step is a bisection, so that the search must end


def demand_factor(old_mph: Any, new_mph: Any, elasticity: float) -> Floats:
    """New volume over old (Equation 9), for an elasticity between -1 and 1.

    >>> round(demand_factor(40, 60, 0.5), 4)
    1.2222
    """
    total, response = old_mph + new_mph, elasticity * (new_mph - old_mph)
    return (total + response) / (total - response)


def managed_traffic(
    strategy: str,
    base: Traffic,
    *,
    lanes: Any,
    capacity: Any,
    free_flow_mph: Any,
    curve: FlowCurve,
    elasticity: float = ELASTICITY,
    truck_elasticity: float = ELASTICITY,
) -> Traffic:
    """The equilibrium after a strategy. ``base`` is mixed traffic; ``capacity`` is per lane.

    Where the base speed was observed, the BPR curve is scaled to pass through it. No speed then rises
    above the greater of the observed and the free-flow speed.
    """
    added, truck_lane = STRATEGIES[strategy]
    old = base.light_mph
    light = base.light_vph / capacity  # the number of lanes that each class would fill
    heavy = curve.truck_pce * base.heavy_vph / capacity
    empty_mph = old * (1 + curve.delay((light + heavy) / lanes))
    top_mph = np.maximum(free_flow_mph, old)
    general = lanes + added

    def settle(*loads: tuple[Floats, float]) -> Floats:
        return np.minimum(_equilibrium_mph(loads, old, empty_mph, curve), top_mph)

    if truck_lane:
        light_mph, heavy_mph = settle((light / general, elasticity)), settle((heavy, truck_elasticity))
    elif elasticity == truck_elasticity:
        light_mph = heavy_mph = settle(((light + heavy) / general, elasticity))
    else:
        light_mph = heavy_mph = settle((light / general, elasticity), (heavy / general, truck_elasticity))
    return Traffic(
        base.light_vph * demand_factor(old, light_mph, elasticity),
        base.heavy_vph * demand_factor(old, heavy_mph, truck_elasticity),
        light_mph,
        heavy_mph,
    )


def _equilibrium_mph(
    loads: tuple[tuple[Floats, float], ...], old_mph: Floats, empty_mph: Floats, curve: FlowCurve
) -> Floats:
    """Solve Equations 8, 9 and 11. ``loads`` holds each class's old volume/capacity and its elasticity.

    Newton's method, kept inside a bracket. Each pass drops what has settled, so quiet hours cost little.
    """
    elasticities = [elasticity for _, elasticity in loads]
    old, empty, *ratios = map(np.ravel, np.broadcast_arrays(old_mph, empty_mph, *(load for load, _ in loads)))
    answer = np.empty(old.size)
    todo = np.arange(old.size)
    guess, low, high = old, np.zeros(old.size), empty
    passes = 0
    while todo.size:
        step = _newton_step(guess, old, empty, ratios, elasticities, curve)
        answer[todo] = guess - step
        left = np.flatnonzero((np.abs(step) > _LAST_STEP * guess) & (high - low > 1e-14 * high))
        todo, old, empty, guess, step, low, high, *ratios = (
            values[left] for values in (todo, old, empty, guess, step, low, high, *ratios)
        )
        low, high = np.where(step < 0, guess, low), np.where(step > 0, guess, high)
        guess = np.minimum(guess - step, empty)
        passes += 1
        must_bisect = passes > _FREE_STEPS and passes % 2 == 1
        bisects = (guess <= low) | (guess > high) | must_bisect
        if bisects.any():
            guess = np.where(bisects, (low + high) / 2, guess)
    return answer.reshape(np.shape(empty_mph))


def _newton_step(
    speed: Floats,
    old: Floats,
    empty: Floats,
    ratios: list[Floats],
    elasticities: list[float],
    curve: FlowCurve,
) -> Floats:
    """How far ``speed`` is above the root of: speed x (1 + its demand's delay) = empty-road speed."""
    load: Any = 1e-30  # keeps an empty lane's 0 / 0 at 0
    growth: Any = 0.0
    for at_old, elasticity in zip(ratios, elasticities, strict=True):
        below = (1 + elasticity) * old + (1 - elasticity) * speed
        share = at_old / below
        load = load + share * (2 * (old + speed) - below)
        growth = growth + share * (4 * elasticity * curve.beta) / below
    delay = curve.delay(load)
    slowing = 1 + delay
    slope = slowing + delay * growth * old * speed / load
    # A negative truck elasticity can turn the slope; the bracket then does the work.
    return (speed * slowing - empty) / np.maximum(slope, 0.1 * slowing)
