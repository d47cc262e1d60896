"""Matching the vehicle types in a trace to the vehicles that have rates."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pipeline.arrays import Ints, run_heads
from pipeline.diagnostics import trace_files as diagnostics
from pipeline.errors import InputError, some, suggest
from pipeline.journal import Journal
from pipeline.modal.fleet import IGNORE, Fleet, vehicle_words
from pipeline.modal.seconds import Trace

LEFT_OUT = -1  # in place of a position in the fleet, for what is not a road vehicle


class _TraceTypes:
    """The distinct vehicle types of a trace, in lower case."""

    def __init__(self, trace: Trace) -> None:
        self.trace = trace
        self.of_trip, distinct = pd.factorize(trace.types)
        self.names: list[str] = [name.casefold() for name in distinct]
        # A trip may have lost all its rows, as SUMO's pedestrians do.
        trips_with_rows = trace.trip[run_heads(trace.trip)]
        self.driven = [self.names[number] for number in np.unique(self.of_trip[trips_with_rows])]

    def vmt_share(self, names: list[str]) -> float:
        is_chosen_trip = np.isin(self.names, names)[self.of_trip]
        return self.trace.vmt_share(is_chosen_trip[self.trace.trip])


def vehicles_of(
    trace: Trace, fleet: Fleet, vehicle: str | None, types: Mapping[str, str], source: str, journal: Journal
) -> Ints:
    """Each trip's position in the fleet, or LEFT_OUT.

    The first rule that applies to a trip's type decides:

    1. ``types`` lists it.
    2. It is known not to be a road vehicle, and is left out.
    3. ``vehicle`` is given.
    4. It is a known name for one of the fleet's vehicles.
    5. The fleet has one vehicle, or the file names no types: the fleet's first vehicle drives it.
    """
    listed = {name.casefold(): _required_position(target, fleet) for name, target in types.items()}
    in_trace = _TraceTypes(trace)
    positions = {name: _position(_base_type(name), fleet) for name in in_trace.names}
    unlisted = {name: position for name, position in positions.items() if name not in listed}

    if vehicle is not None:
        chosen = _required_position(vehicle, fleet)
        if others := [name for name, at in unlisted.items() if at not in (None, LEFT_OUT, chosen)]:
            share = in_trace.vmt_share(others)
            journal.report(
                diagnostics.vehicle_types_overridden(source, others, fleet.vehicles[chosen], share)
            )
        positions |= {name: chosen for name, at in unlisted.items() if at != LEFT_OUT}
    elif len(fleet.vehicles) == 1 or in_trace.names == [""]:
        unknown = [name for name, at in unlisted.items() if at is None]
        _report_first_vehicle(unknown, in_trace, fleet, source, journal)
        positions |= dict.fromkeys(unknown, 0)
    positions |= listed

    _check_positions(positions, in_trace, fleet, source, journal)
    by_type = [LEFT_OUT if positions[name] is None else positions[name] for name in in_trace.names]
    return np.array(by_type)[in_trace.of_trip]


def without_ignored(trace: Trace, source: str, journal: Journal) -> Trace:
    """The trace without its bicycles, trams and pedestrians."""
    type_of_trip, names = pd.factorize(trace.types)
    is_ignored = np.array([vehicle_words().get(_base_type(name.casefold())) == IGNORE for name in names])
    keep = ~is_ignored[type_of_trip][trace.trip]
    if keep.all():
        return trace
    if not keep.any():
        raise InputError(f"{source}: holds no road vehicle, only {some(names)}. Check the export.")
    journal.report(diagnostics.trip_types_left_out(source, names[is_ignored].tolist()))
    return trace.take(keep)


def _report_first_vehicle(
    unknown: list[str], in_trace: _TraceTypes, fleet: Fleet, source: str, journal: Journal
) -> None:
    """Say that the fleet's first vehicle drives the types in ``unknown``, of which "" is no type at all."""
    first = fleet.vehicles[0]
    if len(fleet.vehicles) > 1:
        journal.report(diagnostics.trace_vehicle_assumed(source, first))
    elif named := [name for name in unknown if name]:
        journal.report(
            diagnostics.vehicle_types_without_rates(source, named, first, in_trace.vmt_share(named))
        )


def _check_positions(
    positions: Mapping[str, int | None], in_trace: _TraceTypes, fleet: Fleet, source: str, journal: Journal
) -> None:
    """Every type that is driven must be known, and at least one must be a road vehicle."""
    if unknown := [f"'{name}'" for name in in_trace.driven if positions[name] is None]:
        raise InputError(
            f"{source}: vehicles of type {some(unknown)} are unknown. In `types` (--type NAME=VEHICLE), set each type "
            f"to one of {', '.join(fleet.vehicles)} or {IGNORE}. Or set one `vehicle` (--vehicle) for all."
        )
    left_out = [name for name in in_trace.driven if positions[name] == LEFT_OUT]
    if left_out == in_trace.driven:
        raise InputError(
            f"{source}: holds no road vehicle, only {some(name or IGNORE for name in in_trace.names)}. Check the "
            "export, `vehicle` and `types`."
        )
    if left_out:
        journal.report(diagnostics.trip_types_left_out(source, left_out))


def _base_type(name: str) -> str:
    """SUMO writes type@vehicle for a vehicle whose type it has changed."""
    return name.partition("@")[0]


def _position(name: str, fleet: Fleet) -> int | None:
    """The position in the fleet of a vehicle's name or synonym. LEFT_OUT if it is no road vehicle, None if unknown."""
    vehicle: str | None = name
    if name not in fleet.vehicles:
        vehicle = vehicle_words().get(name.replace("-", "_").replace(" ", "_"))
    if vehicle == IGNORE:
        return LEFT_OUT
    if vehicle in fleet.vehicles:
        return fleet.vehicles.index(vehicle)
    return None


def _required_position(name: str, fleet: Fleet) -> int:
    position = _position(name.casefold(), fleet)
    if position is None:
        raise InputError(
            f"The vehicle '{name}' is not one of {', '.join(fleet.vehicles)}.{suggest(name, fleet.vehicles)}"
        )
    return position
