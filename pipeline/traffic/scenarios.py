"""Lane strategies applied to the links and hours that a scenario selects."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from pipeline.arrays import Bools, Floats, Ints, Packing, ratio
from pipeline.traffic import bus, managed
from pipeline.traffic.flow import FULL, Traffic
from pipeline.traffic.network import HOURS, Network, blocks

_LINK_HOUR = Packing(range(HOURS))  # a place in a flattened link x hour array


@dataclass(frozen=True)
class Action:
    """One strategy on some links."""

    strategy: str
    links: Ints  # each once
    hours: Floats  # link x hour: the share of the link's length that is acted on
    elasticity: float = managed.ELASTICITY
    truck_elasticity: float = managed.ELASTICITY
    diversion: float = 0.0
    speed_model: str = "miesse"
    riders_per_bus: float = bus.RIDERS_PER_BUS
    empty_return: float = bus.EMPTY_RETURN
    implied_split: float | None = None  # counterflow against a direction that the network lacks
    gives_up_lane: bool = False  # to the other direction's buses: a bus lane with no diversion and no buses

    @property
    def is_managed(self) -> bool:
        return self.strategy in managed.STRATEGIES

    @property
    def runs_buses(self) -> bool:
        return not (self.is_managed or self.gives_up_lane)

    @property
    def lanes_added(self) -> int:
        """To the link's own general lanes."""
        if self.is_managed:
            return managed.STRATEGIES[self.strategy].lanes_added
        return {"bus_lane": -1, "counterflow_bus_lane": 0}[self.strategy]

    @property
    def takes_lane(self) -> bool:
        return self.lanes_added < 0 or self.implied_split is not None


@dataclass(frozen=True)
class Scenario:
    name: str
    actions: list[Action]  # no two share an hour on a link
    strategy: str  # these three describe it to the reader
    where: str
    hours: str

    def on(self, links: Ints) -> Self:
        """The same scenario on ``network.take(links)``, for rising ``links``."""
        actions = []
        for action in self.actions:
            is_kept = np.isin(action.links, links)
            new_links = np.searchsorted(links, action.links[is_kept])
            actions.append(replace(action, links=new_links, hours=action.hours[is_kept]))
        return replace(self, actions=actions)


class Buses(NamedTuple):
    vph: Floats  # with those that return empty
    mph: Floats
    riders_per_h: Floats
    running: Bools


@dataclass(frozen=True)
class Change:
    """A scenario's traffic. Arrays are touched link x hour, and equal the base in the hours not acted on."""

    links: Ints  # rising
    traffic: Traffic  # on the part of the link that is acted on
    acted: Floats  # that part's share of the link
    bus: Bools  # whether a bus lane is the cause
    jammed: Bools
    over_capacity: Bools
    buses: Buses | None
    implied: tuple[Traffic, Traffic] | None  # the direction that the network lacks: before, after

    def miles(self, network: Network) -> Floats:
        """The length that is acted on. It is 0 outside the scenario's hours."""
        return network.miles[self.links, None] * self.acted

    def vmt(self, network: Network) -> Floats:
        """The travel on that length, without the buses."""
        return (self.traffic.light_vph + self.traffic.heavy_vph) * self.miles(network)

    def base_vmt(self, network: Network) -> Floats:
        """The base case's travel on that length."""
        base = network.base.at(self.links)
        return (base.light_vph + base.heavy_vph) * self.miles(network)

    def over_capacity_share(self, network: Network) -> float:
        """The share of the VMT, on the scenario's links and in its hours, that is over capacity."""
        vmt = self.vmt(network)
        return float(ratio(vmt[self.over_capacity].sum(), vmt.sum()))

    def mean_traffic(self, network: Network, hours: Any = slice(None)) -> Traffic:
        """Over each link's whole length. Only a link that gives up a lane is acted on in part; its volume stays."""
        traffic, share = self.traffic.at((slice(None), hours)), self.acted[:, hours]
        is_partial = (share > 0) & (share < 1)
        if not is_partial.any():
            return traffic
        hours_per_mile = share / traffic.light_mph + (1 - share) / network.base.light_mph[self.links, hours]
        return traffic._replace(
            light_mph=np.where(is_partial, 1 / hours_per_mile, traffic.light_mph),
            heavy_mph=np.where(is_partial, 1 / hours_per_mile, traffic.heavy_mph),
        )


def apply_scenario(network: Network, scenario: Scenario) -> Change:
    """The traffic on the links that the scenario touches. The network is not changed."""
    links = np.unique(np.concatenate([action.links for action in scenario.actions]))
    shape = (len(links), HOURS)
    buses, implied = None, None
    if any(action.runs_buses for action in scenario.actions):
        empty_mph = np.repeat(network.free_flow_mph[links, None], HOURS, axis=1)
        buses = Buses(np.zeros(shape), empty_mph, np.zeros(shape), np.zeros(shape, dtype=bool))
    if any(action.implied_split is not None for action in scenario.actions):
        before, after = (Traffic(*np.zeros((2, *shape)), *np.ones((2, *shape))) for _ in range(2))
        implied = before, after
    traffic = Traffic(*(values.take(links, axis=0) for values in network.base))
    is_bus, jammed, over = np.zeros((3, *shape), dtype=bool)
    change = Change(links, traffic, np.zeros(shape), is_bus, jammed, over, buses, implied)
    for action in scenario.actions:
        for block in blocks(len(action.links)):
            _act(network, action, action.links[block], action.hours[block], change)
    return change


def _act(network: Network, action: Action, links: Ints, hours: Floats, change: Change) -> None:
    """Write an action's traffic into ``change``, for some of its links and their rows of ``Action.hours``."""
    nth, hour = np.nonzero(hours)
    link = links[nth]
    at = _LINK_HOUR.pack(
        np.searchsorted(change.links, links)[nth], hour
    )  # in the flattened arrays of ``change``
    base = Traffic(*(values.take(at) for values in change.traffic))
    lanes, capacity, curve = network.lanes[link], network.capacity[link], network.curve
    if action.is_managed:
        after = managed.managed_traffic(
            action.strategy,
            base,
            lanes=lanes,
            capacity=capacity,
            free_flow_mph=network.free_flow_mph[link],
            curve=curve,
            elasticity=action.elasticity,
            truck_elasticity=action.truck_elasticity,
        )
    else:
        empty_mph = base.light_mph * (
            1 + curve.delay(curve.cars(base.light_vph, base.heavy_vph) / (lanes * capacity))
        )
        top_mph = np.maximum(network.free_flow_mph[link], base.light_mph)
        road = bus.Road(lanes, capacity, empty_mph, top_mph, curve)
        after = _bus_lane(action, base, road, network, change, at)
    has_truck_lane = action.is_managed and managed.STRATEGIES[action.strategy].has_truck_lane
    cars = curve.cars(after.light_vph, 0 if has_truck_lane else after.heavy_vph)
    change.over_capacity.ravel()[at] |= cars > FULL * capacity * (lanes + action.lanes_added)
    change.acted.ravel()[at] = hours[nth, hour]
    _put(change.traffic, at, after)


def _bus_lane(
    action: Action, base: Traffic, road: bus.Road, network: Network, change: Change, at: Ints
) -> Traffic:
    """The traffic in the general lanes. The buses, the jams and any implied direction are written into ``change``."""
    model = action.speed_model
    after, jammed = bus.bus_traffic(
        base, road, diversion=action.diversion, lanes_taken=-action.lanes_added, speed_model=model
    )
    if change.implied and action.implied_split is not None:
        other = bus.implied_traffic(base, road, action.implied_split, model)
        squeezed, other_jammed = bus.bus_traffic(other, road, diversion=0, lanes_taken=1, speed_model=model)
        _put(change.implied[0], at, other)
        _put(change.implied[1], at, squeezed)
        jammed |= other_jammed
        squeezed_cars = road.curve.cars(squeezed.light_vph, squeezed.heavy_vph)
        change.over_capacity.ravel()[at] = squeezed_cars > FULL * road.capacity * (road.lanes - 1)
    if change.buses and action.runs_buses:
        riders = (base.light_vph - after.light_vph) * network.riders_per_car
        loaded = riders / action.riders_per_bus
        mph = road.curve_mph(road.curve.cars(0, loaded) / road.capacity)
        _put(change.buses, at, (loaded * (1 + action.empty_return), mph, riders, True))
    change.bus.ravel()[at] = True
    change.jammed.ravel()[at] = jammed
    return after


def _put(arrays: tuple[Any, ...], at: Ints, new: tuple[Any, ...]) -> None:
    for values, new_values in zip(arrays, new, strict=True):
        values.ravel()[at] = new_values
