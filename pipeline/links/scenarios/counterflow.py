"""A counterflow bus lane as actions: drivers divert in the selected direction, and the opposite one gives up a lane."""

from dataclasses import replace

import numpy as np

from pipeline.arrays import Bools, Floats, ratio
from pipeline.diagnostics import scenarios as diagnostics
from pipeline.errors import InputError, some
from pipeline.journal import Journal
from pipeline.links.network.opposites import Opposites
from pipeline.traffic.network import HOURS, Network
from pipeline.traffic.scenarios import Action


def counterflow_actions(
    scenario: str, action: Action, pairs: Opposites, split: float | None, network: Network, journal: Journal
) -> list[Action]:
    """``pairs`` holds the opposites of the action's links, and ``split`` is the scenario's `directional_split`."""
    links = action.links
    _check_opposites(scenario, action, pairs, split, network, journal)
    has_buses = np.zeros((len(network), HOURS), dtype=bool)
    has_buses[links] = action.hours
    is_also_selected = np.isin(pairs.other, links)
    if is_also_selected.any():
        journal.report(diagnostics.counterflow_both_directions(scenario))
        _keep_busier_direction(has_buses, Opposites(*(values[is_also_selected] for values in pairs)), network)
    _refuse_single_lanes(scenario, pairs, has_buses, network)

    has_opposite = np.isin(links, pairs.link)
    paired = links[has_opposite & has_buses[links].any(axis=1)]
    unpaired = links[~has_opposite]
    share_given_up = _share_given_up(pairs, has_buses)
    giving = np.flatnonzero(share_given_up.any(axis=1))
    giving_hours = np.minimum(share_given_up[giving].round(9), 1)
    actions = [
        replace(action, links=paired, hours=has_buses[paired]),
        replace(
            action, strategy="bus_lane", links=giving, hours=giving_hours, diversion=0.0, gives_up_lane=True
        ),
        replace(action, links=unpaired, hours=has_buses[unpaired], implied_split=split),
    ]
    return [action for action in actions if len(action.links)]


def _keep_busier_direction(has_buses: Bools, pairs: Opposites, network: Network) -> None:
    """Clear each pair's quieter link from ``has_buses``, hour by hour. In a tie the earlier link keeps the buses."""
    own_vph, other_vph = network.volume_vph[pairs.link], network.volume_vph[pairs.other]
    is_earlier = (pairs.link < pairs.other)[:, None]
    is_busier = (own_vph > other_vph) | ((own_vph == other_vph) & is_earlier)
    np.logical_and.at(has_buses, pairs.link, is_busier)
    np.logical_and.at(has_buses, pairs.other, ~is_busier)


def _share_given_up(pairs: Opposites, has_buses: Bools) -> Floats:
    """Link x hour: the share of its length along which it gives a lane to the other direction's buses."""
    share = np.zeros(has_buses.shape)
    np.add.at(share, pairs.other, np.where(has_buses[pairs.link], pairs.other_share[:, None], 0))
    return share


def _refuse_single_lanes(scenario: str, pairs: Opposites, has_buses: Bools, network: Network) -> None:
    is_narrow = (network.lanes[pairs.other] < 2) & has_buses[pairs.link].any(axis=1)
    if is_narrow.any():
        selected = some(network.ids[np.unique(pairs.link[is_narrow])])
        opposite = some(network.ids[np.unique(pairs.other[is_narrow])])
        raise InputError(
            f"[[scenario]] '{scenario}': counterflow_bus_lane takes a lane from the opposite direction, but these "
            f"opposite links have only one lane: {opposite}. Leave these links out of `where`: {selected}."
        )


def _check_opposites(
    scenario: str, action: Action, pairs: Opposites, split: float | None, network: Network, journal: Journal
) -> None:
    """Report the selected links that have an opposite link along none of their length, or only a part of it."""
    ids, miles = network.ids[action.links], network.miles[action.links]
    vmt = miles * np.sum(network.volume_vph[action.links] * action.hours, axis=1)
    paired_share = np.bincount(pairs.link, pairs.share, len(network))[action.links]
    is_unpaired = paired_share == 0

    def size(chosen: Bools) -> tuple[list[str], float, float, float]:
        """The links, their miles with no opposite, the scenario's miles, and the share of its VMT on the former."""
        unpaired_share = 1 - paired_share[chosen]
        share = float(ratio(vmt[chosen] @ unpaired_share, vmt.sum()))
        return ids[chosen].tolist(), float(miles[chosen] @ unpaired_share), float(miles.sum()), share

    if is_unpaired.any() and split is None:
        raise InputError(
            f"[[scenario]] '{scenario}': no link runs the other way beside these links: {some(ids[is_unpaired])}. "
            "Name a column of opposite ids as [links] `opposite`, or give the scenario a `directional_split` such "
            "as 0.6."
        )
    if is_unpaired.any():
        journal.report(diagnostics.counterflow_without_opposite(scenario, *size(is_unpaired)))
    if split is not None and not is_unpaired.all():
        journal.report(diagnostics.counterflow_split_not_used(scenario, int(np.sum(~is_unpaired))))
    is_partly_paired = ~is_unpaired & (paired_share < 1 - 1e-9)
    if is_partly_paired.any():
        journal.report(diagnostics.counterflow_partial_opposite(scenario, *size(is_partly_paired)))
