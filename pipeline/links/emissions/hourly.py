"""Traffic times rates: what each link emits, hour by hour, before any scaling to an inventory."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from pipeline.arrays import Floats, Ints, ratio
from pipeline.journal import Journal
from pipeline.rates.curves import Rates, TableRates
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


def warn_of_borrowed_rates(rates: Rates, facility: Ints, journal: Journal) -> None:
    if isinstance(rates, TableRates):
        for road in sorted(set(rates.borrowed) & set(moves_road_types(np.unique(facility)))):
            journal.warn(
                f"[rates] has none for MOVES road type {road}, which uses those of type "
                f"{rates.borrowed[road]}."
            )


def emit(traffic: Traffic, rates: Rates, road_type: Ints, riders_per_car: float) -> Floats:
    """Class x output x link x hour, on a mile of road: grams, miles or hours, in an hour. A truck holds one person."""
    out = np.empty((len(VEHICLE_CLASSES), len(outputs_of(rates)), *traffic.light_vph.shape))
    for vehicle_class, (volume, speed) in enumerate(traffic.by_class()):
        people = volume if vehicle_class else volume * riders_per_car
        _emit_class(
            out[vehicle_class], rates.at(vehicle_class, speed, road_type[:, None]), volume, speed, people
        )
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
        plain = partial(emit, rates=rates, road_type=road_type[links], riders_per_car=network.riders_per_car)
        of = partial(_as_driven, plain, _profile_factors(network, rates, links, hours, road_type[links]))
        if change is None:
            yield links, of(network.base.at((links, hours)))
            continue
        at = (block, hours)
        out, share = of(change.traffic.at(at)), change.acted[at]
        if change.implied:
            before, after = (plain(traffic.at(at)) for traffic in change.implied)
            out = np.maximum(out + (after - before), 0)
        partly = (share > 0) & (share < 1)
        if change.jammed[at].any() or partly.any():
            base, mass = of(network.base.at((links, hours))), slice(-len(TRAVEL))
            np.maximum(out[:, mass], base[:, mass], out=out[:, mass], where=change.jammed[at])
            np.copyto(out, base + share * (out - base), where=partly)
        if change.buses:
            vph, mph, riders, _ = (values[at] for values in change.buses)
            out = np.concatenate([out, np.empty_like(out[:1])])
            _emit_class(out[BUS], rates.at(BUS, mph, road_type[links, None]), vph, mph, riders)
        yield links, out


def _profile_factors(
    network: Network, rates: Rates, links: Any, hours: Any, road_type: Ints
) -> Floats | None:
    """Class x quantity x link x hour: a speed profile's rate over the curve's at the base speed, and otherwise 1.

    A scenario keeps the factor, so a change of speed moves the profile's rate as it moves the curve.
    """
    if network.driven is None or (profile := network.driven[links][..., hours]).max() < 0:
        return None
    road, mph, factors = road_type[:, None], network.base.light_mph[links, hours], []
    by_profile = np.array([network.driven_g_per_mile[quantity] for quantity in rates.quantities])
    for number, driven in enumerate(profile.swapaxes(0, 1)):
        factors.append(
            np.where(driven < 0, 1, ratio(by_profile[:, driven, number, road], rates.at(number, mph, road)))
        )
    return np.array(factors)


def _as_driven(plain: Callable[[Traffic], Floats], factors: Floats | None, traffic: Traffic) -> Floats:
    out = plain(traffic)
    if factors is not None:
        out[:, : factors.shape[1]] *= factors
    return out


def daily(network: Network, change: Change | None, rates: Rates) -> Floats:
    """Class (with the bus) x output x link, on a mile of road in a day: all links, or those that a change touches."""
    totals = np.zeros((len(WITH_BUS), len(outputs_of(rates)), len(change.links if change else network)))
    for block, (_, out) in zip(blocks(totals.shape[-1]), emit_case(network, change, rates), strict=True):
        totals[: len(out), :, block] = np.einsum("cqlh->cql", out)
    return totals


def hourly(network: Network, change: Change | None, rates: Rates, output: str) -> Floats:
    """Class (with the bus) x link x hour of one output, on a mile of road."""
    rates = rates.only(output if output in rates.quantities else rates.quantities[0])
    row = outputs_of(rates).index(output)
    values = np.zeros((len(WITH_BUS), *network.volume_vph.shape))
    for case in (None, change) if change else (None,):
        for links, out in emit_case(network, case, rates):
            values[: len(out), links] = out[:, row]
    return values
