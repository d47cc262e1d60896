"""Checks of what a scenario does to its links: assumed lanes, jams, overloads and unexplained delay."""

import numpy as np

from pipeline.arrays import Bools, ratio
from pipeline.diagnostics import scenarios as diagnostics
from pipeline.journal import Journal
from pipeline.roads.facilities import facilities
from pipeline.traffic.flow import FULL
from pipeline.traffic.network import Network
from pipeline.traffic.scenarios import Change, Scenario

_UNEXPLAINED_BELOW = 0.8  # of the speed that the BPR curve gives


def check_default_lanes(
    scenarios: list[Scenario], network: Network, has_default_lanes: Bools, journal: Journal
) -> None:
    """Report the scenarios' links whose number of lanes is a default, and not the user's."""
    is_changed = np.zeros(len(network.ids), dtype=bool)
    for scenario in scenarios:
        for action in scenario.actions:
            is_changed[action.links] = True
    is_assumed = is_changed & has_default_lanes
    if not is_assumed.any():
        return
    vmt = network.volume_vph.sum(axis=1) * network.miles
    types, first = np.unique(network.facility[is_assumed], return_index=True)
    lanes = network.lanes[is_assumed][first]
    journal.report(
        diagnostics.scenario_on_default_lanes(
            links=int(is_assumed.sum()),
            lanes_by_type=dict(zip(facilities().index[types], lanes.tolist(), strict=True)),
            share=float(ratio(vmt[is_assumed].sum(), vmt[is_changed].sum())),
        )
    )


def check_scenario(name: str, network: Network, change: Change, journal: Journal) -> None:
    _check_jams(name, network, change, journal)
    _check_capacity(name, network, change, journal)
    _check_observed_speeds(name, network, change, journal)


def _check_jams(name: str, network: Network, change: Change, journal: Journal) -> None:
    jammed = change.links[change.jammed.any(axis=1)]
    if len(jammed):
        vmt = change.vmt(network)
        share = float(ratio(vmt[change.jammed].sum(), vmt.sum()))
        journal.report(diagnostics.scenario_jams_links(name, network.ids[jammed].tolist(), share))


def _check_capacity(name: str, network: Network, change: Change, journal: Journal) -> None:
    was_over = network.volume_capacity(slice(None))[change.links] > FULL
    newly_over = change.links[(change.over_capacity & ~was_over).any(axis=1)]
    if len(newly_over):
        base_vmt = change.base_vmt(network)
        journal.report(
            diagnostics.scenario_over_capacity(
                name,
                network.ids[newly_over].tolist(),
                share=change.over_capacity_share(network),
                base_share=float(ratio(base_vmt[was_over].sum(), base_vmt.sum())),
            )
        )


def _check_observed_speeds(name: str, network: Network, change: Change, journal: Journal) -> None:
    if network.observed_mph is None:
        return
    volume_capacity = network.volume_capacity(slice(None))[change.links]
    explained_mph = network.curve.speed_mph(network.free_flow_mph[change.links, np.newaxis], volume_capacity)
    is_slow = network.base.light_mph[change.links] < _UNEXPLAINED_BELOW * explained_mph
    vmt = change.base_vmt(network)
    if slow_vmt := vmt[change.bus & is_slow].sum():
        journal.report(diagnostics.scenario_unexplained_delay(name, float(slow_vmt / vmt.sum())))
