"""Traffic times rates: what each link emits, hour by hour, before any scaling to an inventory."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pipeline.arrays import Floats, Ints, ratio
from pipeline.rates.curves import Rates
from pipeline.roads.facilities import moves_road_types
from pipeline.traffic.flow import BUS, VEHICLE_CLASSES, WITH_BUS, Traffic
from pipeline.traffic.network import Network, blocks
from pipeline.traffic.scenarios import Change
from pipeline.units import TRAVEL_UNITS

UNRATED = "(unrated)"  # what a pollutant without rates follows: VMT, but never under the base's in a jam

TRAVEL = tuple(TRAVEL_UNITS)


def outputs_of(rates: Rates) -> tuple[str, ...]:
    """The order of the output axis in this module's arrays."""
    return (*rates.quantities, UNRATED, *TRAVEL)


def emit(traffic: Traffic, rates: Rates, road_type: Ints, riders_per_car: float) -> Floats:
    """Class x output x link x hour, on a mile of road: grams, miles or hours, in an hour. A truck holds one person."""
    out = np.empty((len(VEHICLE_CLASSES), len(outputs_of(rates)), *traffic.light_vph.shape))
    for vehicle_class, (volume, speed) in enumerate(traffic.by_class()):
        is_light = VEHICLE_CLASSES[vehicle_class] == "light"
        people = volume * riders_per_car if is_light else volume
        grams_per_mile = rates.at(vehicle_class, speed, road_type[:, None])
        _emit_class(out[vehicle_class], grams_per_mile, volume, speed, people)
    return out


def _emit_class(out: Floats, grams_per_mile: Floats, vph: Floats, mph: Floats, people: Floats) -> None:
    np.multiply(grams_per_mile, vph, out=out[: len(grams_per_mile)])
    unrated, miles, hours, person_miles, person_hours = out[len(grams_per_mile) :]
    unrated[:], miles[:], person_miles[:] = vph, vph, people
    np.divide(vph, mph, out=hours)
    np.divide(people, mph, out=person_hours)


def emit_case(
    network: Network, change: Change | None, rates: Rates, hours: Any = slice(None)
) -> Iterator[tuple[Any, Floats]]:
    """Blocks of links and what ``emit`` gives for them: all links, or those that a change touches.

    A change with buses has them as a third class.
    """
    road_type = moves_road_types(network.facility)
    for block in blocks(len(change.links if change else network)):
        links = change.links[block] if change else block
        emitter = _BlockEmitter(network, rates, links, hours, road_type[links])
        yield links, emitter.scenario(change, block) if change else emitter.base()


class _BlockEmitter:
    """``emit`` for some hours of a block of links, with their speed profiles."""

    def __init__(self, network: Network, rates: Rates, links: Any, hours: Any, road_type: Ints) -> None:
        self._network, self._rates = network, rates
        self._links, self._hours, self._road_type = links, hours, road_type
        self._factors = self._profile_factors()

    def base(self) -> Floats:
        return self._with_profiles(self._network.base.at((self._links, self._hours)))

    def scenario(self, change: Change, block: slice) -> Floats:
        """``block`` is where the links are in the change's arrays."""
        at = (block, self._hours)
        out = self._with_profiles(change.traffic.at(at))
        if change.implied:  # the change in a direction that the network lacks goes on this one
            before, after = (self._at_average_speed(traffic.at(at)) for traffic in change.implied)
            out = np.maximum(out + (after - before), 0)

        is_jammed, share = change.jammed[at], change.acted[at]
        is_partial = (share > 0) & (share < 1)
        if is_jammed.any() or is_partial.any():
            base = self.base()
            # A jam emits no less than the base.
            pollutants = slice(-len(TRAVEL))
            np.maximum(out[:, pollutants], base[:, pollutants], out=out[:, pollutants], where=is_jammed)
            # A link that is acted on in part takes that part of the change.
            np.copyto(out, base + share * (out - base), where=is_partial)

        if change.buses:
            vph, mph, riders, _ = (values[at] for values in change.buses)
            out = np.concatenate([out, np.empty_like(out[:1])])
            _emit_class(out[BUS], self._rates.at(BUS, mph, self._road_type[:, None]), vph, mph, riders)
        return out

    def _at_average_speed(self, traffic: Traffic) -> Floats:
        return emit(traffic, self._rates, self._road_type, self._network.riders_per_car)

    def _with_profiles(self, traffic: Traffic) -> Floats:
        out = self._at_average_speed(traffic)
        if self._factors is not None:
            out[:, : len(self._rates.quantities)] *= self._factors
        return out

    def _profile_factors(self) -> Floats | None:
        """Class x quantity x link x hour: a speed profile's rate over the curve's at the base speed, and otherwise 1.

        A scenario keeps the factor, so a change of speed moves the profile's rate as it moves the curve.
        """
        network, rates = self._network, self._rates
        if network.driven is None:
            return None
        profiles = network.driven[self._links][..., self._hours]
        if profiles.max() < 0:
            return None
        road_type = self._road_type[:, None]
        base_mph = network.base.light_mph[self._links, self._hours]
        g_per_mile = np.array([network.driven_g_per_mile[quantity] for quantity in rates.quantities])
        factors = []
        for vehicle_class, profile in enumerate(profiles.swapaxes(0, 1)):
            of_profile = g_per_mile[:, profile, vehicle_class, road_type]
            of_curve = rates.at(vehicle_class, base_mph, road_type)
            factors.append(np.where(profile < 0, 1, ratio(of_profile, of_curve)))
        return np.array(factors)


def daily_outputs(network: Network, change: Change | None, rates: Rates) -> Floats:
    """Class (with the bus) x output x link, on a mile of road in a day: all links, or those that a change touches."""
    link_count = len(change.links if change else network)
    totals = np.zeros((len(WITH_BUS), len(outputs_of(rates)), link_count))
    for block, (_, out) in zip(blocks(link_count), emit_case(network, change, rates), strict=True):
        totals[: len(out), :, block] = np.einsum("cqlh->cql", out)
    return totals


def hourly_output(network: Network, change: Change | None, rates: Rates, output: str) -> Floats:
    """Class (with the bus) x link x hour of one output, on a mile of road."""
    rates = rates.only(output if output in rates.quantities else rates.quantities[0])
    row = outputs_of(rates).index(output)
    values = np.zeros((len(WITH_BUS), *network.volume_vph.shape))
    base_then_change = [None, change] if change else [None]
    for case in base_then_change:
        for links, out in emit_case(network, case, rates):
            values[: len(out), links] = out[:, row]
    return values
