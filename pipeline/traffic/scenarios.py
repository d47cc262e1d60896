"""Lane strategies applied to the links and hours that a scenario selects."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pipeline.arrays import Bools, Ints, Packing
from pipeline.traffic import bus, managed
from pipeline.traffic.flow import Traffic
from pipeline.traffic.network import HOURS, Network, blocks

OVERFULL = 1.1  # volume/capacity
_LINK_HOUR = Packing(range(HOURS))  # a place in a flattened link x hour array


@dataclass(frozen=True)
class Action:
    """One strategy on some links. A lane lost to counterflow is a bus lane with no diversion."""

    strategy: str
    links: Ints  # each once
    hours: Bools  # link x hour
    elasticity: float = managed.ELASTICITY
    truck_elasticity: float = managed.ELASTICITY
    diversion: float = 0.0
    implied_split: float | None = None  # counterflow against a direction that the network lacks

    @property
    def takes_lane(self) -> bool:
        if self.strategy in managed.STRATEGIES:
            return managed.STRATEGIES[self.strategy][0] < 0
        return self.strategy == "bus_lane" or self.implied_split is not None


@dataclass(frozen=True)
class Scenario:
    name: str
    actions: list[Action]  # no two share an hour on a link
    strategy: str  # these three describe it to the reader
    where: str
    hours: str


@dataclass(frozen=True)
class Change:
    """A scenario's traffic. Arrays are touched link x hour, and equal the base in the hours not acted on."""

    links: Ints  # rising
    traffic: Traffic
    acted: Bools
    bus: Bools
    jammed: Bools
    overfull: Bools  # not jammed, but a bus lane leaves the other lanes well over capacity
    implied: tuple[Traffic, Traffic] | None  # the direction that the network lacks: before, after


def apply_scenario(network: Network, scenario: Scenario) -> Change:
    """The traffic on the links that the scenario touches. The network is not changed."""
    links = np.unique(np.concatenate([action.links for action in scenario.actions]))
    shape = (len(links), HOURS)
    implied = None
    if any(action.implied_split is not None for action in scenario.actions):
        implied = (Traffic(*np.zeros((4, *shape))), Traffic(*np.zeros((4, *shape))))
    acted, is_bus, jammed, overfull = np.zeros((4, *shape), dtype=bool)
    traffic = Traffic(*(values.take(links, axis=0) for values in network.base))
    change = Change(links, traffic, acted, is_bus, jammed, overfull, implied)
    for action in scenario.actions:
        for block in blocks(len(action.links)):
            _act(network, action, action.links[block], action.hours[block], change)
    return change


def _act(network: Network, action: Action, links: Ints, hours: Bools, change: Change) -> None:
    nth, hour = np.nonzero(hours)
    link, at = links[nth], _LINK_HOUR.pack(np.searchsorted(change.links, links)[nth], hour)
    base = Traffic(*(values.take(at) for values in change.traffic))
    road: dict[str, Any] = {
        "lanes": network.lanes[link],
        "free_flow_mph": network.free_flow_mph[link],
        "curve": network.curve,
    }
    change.acted.ravel()[at] = True
    if action.strategy in managed.STRATEGIES:
        after = managed.managed_traffic(
            action.strategy,
            base,
            capacity=network.capacity[link],
            elasticity=action.elasticity,
            truck_elasticity=action.truck_elasticity,
            **road,
        )
    else:
        taken = int(action.strategy == "bus_lane")
        after, jammed = bus.bus_traffic(base, diversion=action.diversion, lanes_taken=taken, **road)
        if change.implied and action.implied_split is not None:
            jammed |= _squeeze_implied(base, action.implied_split, road, change.implied, at)
        change.bus.ravel()[at], change.jammed.ravel()[at] = True, jammed
        if taken:
            room = OVERFULL * network.capacity[link] * (road["lanes"] - 1)
            change.overfull.ravel()[at] = ~jammed & (
                network.curve.cars(after.light_vph, after.heavy_vph) > room
            )
    _put(change.traffic, at, after)


def _squeeze_implied(
    inbound: Traffic, split: float, road: dict[str, Any], implied: tuple[Traffic, Traffic], at: Ints
) -> Bools:
    trips = (1 - split) / split
    speed = bus.outbound_speed(inbound.light_mph, road["free_flow_mph"], split)
    before = Traffic(trips * inbound.light_vph, trips * inbound.heavy_vph, speed, speed)
    after, jammed = bus.bus_traffic(before, diversion=0, lanes_taken=1, **road)
    _put(implied[0], at, before)
    _put(implied[1], at, after)
    return jammed


def _put(traffic: Traffic, at: Ints, new: Traffic) -> None:
    for values, new_values in zip(traffic, new, strict=True):
        values.ravel()[at] = new_values
