"""Traffic times rates: what each link emits, hour by hour, before any scaling to an inventory."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pipeline.arrays import Floats, Ints
from pipeline.journal import Journal
from pipeline.rates.curves import Rates, TableRates
from pipeline.roads.facilities import moves_road_types
from pipeline.traffic.flow import Traffic
from pipeline.traffic.network import Network, blocks
from pipeline.traffic.scenarios import Change

UNRATED = "(unrated)"  # what a pollutant without rates follows: VMT, but never under the base's in a jam


def outputs_of(rates: Rates) -> tuple[str, ...]:
    """The order of the quantity axis in this module's arrays."""
    return (*rates.quantities, UNRATED, "VMT")


def warn_of_borrowed_rates(rates: Rates, facility: Ints, journal: Journal) -> None:
    if isinstance(rates, TableRates):
        for road in sorted(set(rates.borrowed) & set(moves_road_types(np.unique(facility)))):
            journal.warn(
                f"[rates] has none for MOVES road type {road}, which uses those of type "
                f"{rates.borrowed[road]}."
            )


def emit(traffic: Traffic, rates: Rates, road_type: Ints) -> Floats:
    """Class x quantity x link x hour, on a mile of road: grams, or vehicle-miles, an hour."""
    out = np.empty((2, len(rates.quantities) + 2, *traffic.light_vph.shape))
    for vehicle_class, (volume, speed) in enumerate(traffic.by_class()):
        np.multiply(rates.at(vehicle_class, speed, road_type[:, None]), volume, out=out[vehicle_class, :-2])
        out[vehicle_class, -2:] = volume
    return out


def emit_case(
    network: Network, change: Change | None, rates: Rates, hours: Any = slice(None)
) -> Iterator[tuple[Any, Floats]]:
    """Blocks of links and what ``emit`` gives for them: all links, or those that a change touches."""
    road_type = moves_road_types(network.facility)
    if change is None:
        for block in blocks(len(network)):
            yield block, emit(network.base.at((block, hours)), rates, road_type[block])
        return
    for block in blocks(len(change.links)):
        links, at = change.links[block], (block, hours)
        out = emit(change.traffic.at(at), rates, road_type[links])
        if change.implied:
            before, after = (emit(traffic.at(at), rates, road_type[links]) for traffic in change.implied)
            out = np.maximum(out + (after - before), 0)
        if change.jammed[at].any():
            base = emit(network.base.at((links, hours)), rates, road_type[links])
            np.maximum(out[:, :-1], base[:, :-1], out=out[:, :-1], where=change.jammed[at])
        yield links, out


def daily(network: Network, change: Change | None, rates: Rates, base: Floats | None = None) -> Floats:
    """Quantity x link, on a mile of road in a day. A change starts from ``base``, so other links equal it."""
    totals = np.empty((len(outputs_of(rates)), len(network))) if base is None else base.copy()
    for links, out in emit_case(network, change, rates):
        totals[:, links] = np.einsum("cqlh->ql", out)
    return totals


def hourly(network: Network, change: Change | None, rates: Rates, output: str) -> Floats:
    """Link x hour of one quantity, on a mile of road."""
    rates = rates.only(output if output in rates.quantities else rates.quantities[0])
    row = outputs_of(rates).index(output)
    values = np.empty(network.volume_vph.shape)
    for case in (None, change) if change else (None,):
        for links, out in emit_case(network, case, rates):
            values[links] = out[:, row].sum(axis=0)
    return values
