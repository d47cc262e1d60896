"""Scaling the grams of second-by-second driving to a run's own rates, so that the run describes one fleet."""

from typing import Any

import numpy as np

from pipeline.arrays import Floats, ratio
from pipeline.diagnostics import rates as diagnostics
from pipeline.journal import Journal
from pipeline.modal.fleet import Fleet, built_in_fleet
from pipeline.rates.curves import ORGANICS, PARTNER, Rates, built_in_rates


def pattern_of(quantity: str, fleet: Fleet) -> str | None:
    """The pollutant in the rates by operating mode that says how ``quantity`` varies over a trace.

    It is the quantity itself or, failing that, a close relative, such as HC for VOC. None if the fleet has neither.
    """
    relatives = ORGANICS if quantity in ORGANICS else [PARTNER.get(quantity, "")]
    return next((name for name in (quantity, *relatives) if name in fleet.quantities), None)


def to_run_rates(
    quantity: str, fleet: Fleet, rates: Rates, vehicle_class: int, mean_mph: Any, road_type: int
) -> Floats:
    """The factor from a trace's modal grams of ``pattern_of(quantity)`` to the run's grams of ``quantity``.

    Where the quantity has no pattern, the factor applies to the trace's miles instead. With the built-in fleet, the
    modes say how a trace differs from typical driving at its mean speed, and the run's rates give the level.
    """
    curve = rates.only(quantity).at(vehicle_class, mean_mph, road_type)[0]
    if (pattern := pattern_of(quantity, fleet)) is None:
        return curve
    if fleet is built_in_fleet():
        return ratio(curve, built_in_rates("2020").only(pattern).at(vehicle_class, mean_mph, road_type)[0])
    if pattern == quantity or pattern not in rates.quantities:
        return np.ones_like(curve)
    return ratio(curve, rates.only(pattern).at(vehicle_class, mean_mph, road_type)[0])


def report_fleet(key: str, fleet: Fleet, rates: Rates, journal: Journal) -> None:
    """Say where the rates by operating mode differ from the run's rates. ``key`` names the config's table."""
    is_built_in = fleet is built_in_fleet()
    is_same_fleet = is_built_in and rates is built_in_rates("2020")
    journal.label(rates.label if is_same_fleet else f"{key}: {fleet.label}")
    if is_built_in and not is_same_fleet:
        journal.report(diagnostics.traces_scaled_to_run_rates(key))

    patterns = {quantity: pattern_of(quantity, fleet) for quantity in rates.quantities}
    if lacking := [quantity for quantity, pattern in patterns.items() if pattern is None]:
        journal.report(diagnostics.modal_rates_lack_pollutants(key, lacking))
    if is_built_in:
        return

    only_by_mode = [name for name in fleet.pollutants if name not in rates.quantities]
    for quantity, pattern in patterns.items():
        if pattern in only_by_mode:
            journal.report(diagnostics.modal_pollutant_substituted(key, quantity, pattern))
    if left_out := [name for name in only_by_mode if name not in patterns.values()]:
        journal.report(diagnostics.modal_pollutants_left_out(key, left_out))
