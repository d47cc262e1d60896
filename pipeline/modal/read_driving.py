"""The modal calculator's input: a file or a table of traces, with each trip's vehicle and each second's mode."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from pipeline.journal import Journal
from pipeline.modal.read_csv import frame_samples
from pipeline.modal.read_fleet import read_fleet
from pipeline.modal.read_traces import checked_seconds, read_trace
from pipeline.modal.trips import Driving
from pipeline.modal.vehicles import vehicles_of


def read_driving(
    source: Path | pd.DataFrame,
    vehicle: str | None,
    types: Mapping[str, str],
    rates: Path | None,
    physics: Path | None,
    journal: Journal,
    *,
    unit: str | None,
    parked_after_s: int | None,
) -> Driving:
    """The arguments are those of ``calculators.modal``."""
    fleet = read_fleet(rates, physics, journal)
    if isinstance(source, Path):
        name = source.name
        trace = read_trace(source, journal, unit=unit, parked_after_s=parked_after_s)
    else:
        name = "trace"
        samples = frame_samples(source, name, journal)
        trace = checked_seconds(samples, name, journal, unit=unit, parked_after_s=parked_after_s)
    return Driving.of(trace, fleet, vehicles_of(trace, fleet, vehicle, types, name, journal))
