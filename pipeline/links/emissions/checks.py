"""Checks that the speed curve and the emission rates cover the links' traffic."""

from collections.abc import Mapping

import numpy as np

from pipeline.arrays import Bools, Floats, Ints, ratio
from pipeline.diagnostics import link_emissions as diagnostics
from pipeline.journal import Journal
from pipeline.rates.curves import FittedRates, ModalRates, Rates, TableRates
from pipeline.roads.facilities import moves_road_types
from pipeline.traffic.flow import FULL, Traffic
from pipeline.traffic.network import Network
from pipeline.traffic.scenarios import Change

_FAR_OVER_CAPACITY = 1.5  # a volume/capacity ratio that no road carries


def check_capacity(network: Network, journal: Journal) -> None:
    """Report the share of the VMT that is over capacity, where the speed curve is least reliable."""
    volume_capacity = network.volume_capacity(slice(None))
    is_over = volume_capacity > FULL
    if not is_over.any():
        return
    vmt = network.volume_vph * network.miles[:, None]
    peak_vmt = vmt[:, network.peak_hour]
    highest = volume_capacity.max(axis=1)
    worst_first = np.argsort(-highest, kind="stable")[: np.count_nonzero(highest > FULL)]
    journal.report(
        diagnostics.links_over_capacity(
            share=float(ratio(vmt[is_over].sum(), vmt.sum())),
            peak_share=float(ratio(peak_vmt[is_over[:, network.peak_hour]].sum(), peak_vmt.sum())),
            links=network.ids[worst_first].tolist(),
            highest_ratio=float(highest.max()),
            far_over=int(np.count_nonzero(highest > _FAR_OVER_CAPACITY)),
            far_ratio=_FAR_OVER_CAPACITY,
        )
    )


def check_link_road_types(network: Network, rates: Rates, journal: Journal) -> None:
    """Report the links' MOVES road types that have no rates of their own."""
    has_traffic = network.volume_vph.any(axis=1)
    vmt = network.volume_vph.sum(axis=1) * network.miles
    check_road_types(rates, network.facility[has_traffic], vmt[has_traffic], journal, is_on_links=True)


def check_road_types(
    rates: Rates, facility: Ints, vmt: Floats, journal: Journal, *, is_on_links: bool
) -> None:
    """``facility`` and ``vmt`` describe the links or the inventory rows to which the rates are applied."""
    if not isinstance(rates, TableRates):
        return
    road_types = moves_road_types(facility)
    for road_type, used_type in sorted(rates.fallback_roads.items()):
        is_of_type = road_types == road_type
        if is_of_type.any():
            share = float(ratio(vmt[is_of_type].sum(), vmt.sum()))
            journal.report(diagnostics.rates_lack_road_type(road_type, used_type, share, is_on_links))


def check_speeds(network: Network, changes: Mapping[str, Change], rates: Rates, journal: Journal) -> None:
    """Count the links that run outside the rates' speeds: in the base, and then those that each scenario adds."""
    low_mph, high_mph = rates.range_mph
    is_built_in = isinstance(rates, FittedRates | ModalRates)

    def report(scenario: str | None, traffic: Traffic, miles: Floats, is_known: Bools) -> Bools:
        outside_vph = _volume_outside(traffic, low_mph, high_mph)
        is_new = outside_vph.any(axis=1) & ~is_known
        if is_new.any():
            all_vmt = np.sum((traffic.light_vph + traffic.heavy_vph) * miles)
            share = float(ratio(np.sum((outside_vph * miles)[is_new]), all_vmt))
            journal.report(
                diagnostics.speeds_outside_rates(
                    scenario, int(is_new.sum()), low_mph, high_mph, share, is_built_in
                )
            )
        return is_new

    in_base = report(None, network.base, network.miles[:, None], np.zeros(len(network), dtype=bool))
    for name, change in changes.items():
        report(name, change.traffic, change.miles(network), in_base[change.links])


def _volume_outside(traffic: Traffic, low_mph: float, high_mph: float) -> Floats:
    """Link x hour: the vehicles that run slower or faster than a range of speeds."""
    light, heavy = (np.where((mph < low_mph) | (mph > high_mph), vph, 0) for vph, mph in traffic.by_class())
    return light + heavy
