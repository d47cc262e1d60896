"""Checks of the merge: what it had to assume, and where the base case departs from the inventory's totals.

``link_vmt`` is by vehicle class and part, and ``on_links`` holds each quantity of the base links after scaling.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pipeline.arrays import Bools, Floats, ratio
from pipeline.config.traces import TrajectoriesConfig
from pipeline.diagnostics import link_traces
from pipeline.diagnostics import merge as diagnostics
from pipeline.diagnostics.wording import label_of
from pipeline.errors import some
from pipeline.geometry.lines import LineParts
from pipeline.journal import Journal
from pipeline.links.emissions.checks import check_road_types
from pipeline.links.emissions.hourly import UNRATED
from pipeline.links.merge.crosswalk import Crosswalk
from pipeline.links.merge.scaling import Scaling
from pipeline.links.merge.subtraction import Merged
from pipeline.rates.curves import Rates
from pipeline.traffic.network import Network

_MOST_WITHOUT_OPPOSITE = 0.2  # of the links' VMT, on freeways with no other direction


def check_counties(network: Network, parts: LineParts, journal: Journal, *, has_inventory: bool) -> None:
    """Report the share of the links' VMT that lies in none of the run's counties."""
    vmt = (network.miles * network.volume_vph.sum(axis=1))[parts.feature] * parts.share
    if share := float(ratio(vmt[parts.county < 0].sum(), vmt.sum())):
        journal.report(diagnostics.links_outside_counties(share, has_inventory))


def check_freeway_directions(network: Network, lacks_opposite: Bools, journal: Journal) -> None:
    vmt = network.volume_vph.sum(axis=1) * network.miles
    share = float(ratio(vmt[lacks_opposite].sum(), vmt.sum()))
    if share > _MOST_WITHOUT_OPPOSITE:
        journal.report(diagnostics.freeway_direction_missing(share, network.ids[lacks_opposite].tolist()))


def check_trajectory_settings(
    settings: TrajectoriesConfig, vmt: float, sources: pd.DataFrame, journal: Journal
) -> None:
    """The merge must know two things about trajectories that their files cannot say."""
    inventory_vmt = sources.loc[sources["quantity"] == "VMT", "value"].sum()
    share = float(vmt / inventory_vmt) if inventory_vmt else None
    journal.report(link_traces.trajectories_merged_as_links())
    if "facility" not in settings.model_fields_set:
        journal.report(link_traces.trajectories_without_facility(vmt, share))
    if settings.all_traffic is None:
        journal.report(link_traces.trajectories_assumed_partial(vmt, share))


def check_link_vmt(crosswalk: Crosswalk, link_vmt: Floats, journal: Journal) -> None:
    """Report the links whose VMT could not simply be subtracted from rows of their own type and class."""

    def share_of(vmt: Floats) -> float:
        return float(ratio(vmt.sum(), link_vmt.sum()))

    reassigned = crosswalk.on_links(np.where(crosswalk.is_reassigned, link_vmt, 0))
    if reassigned.any():
        journal.report(
            diagnostics.link_facility_not_in_inventory(share_of(reassigned), crosswalk.places(reassigned))
        )

    is_over = crosswalk.wanted_vmt > crosswalk.vmt * (1 + 1e-9)
    if is_over.any():
        excess = np.where(is_over, crosswalk.wanted_vmt - crosswalk.vmt, 0)
        journal.report(
            diagnostics.links_exceed_inventory(
                link_vmt=float(crosswalk.wanted_vmt[is_over].sum()),
                inventory_vmt=float(crosswalk.vmt[is_over].sum()),
                share=share_of(excess),
                places=crosswalk.places(excess, by_class=True),
            )
        )

    without_vmt = np.where(crosswalk.is_listed & ~crosswalk.gives("VMT"), crosswalk.link_vmt, 0)
    if without_vmt.any():
        journal.report(
            diagnostics.no_inventory_vmt_for_links(share_of(without_vmt), crosswalk.places(without_vmt))
        )

    has_one_class = crosswalk.summed(crosswalk.stands_for_both, 1.0) > 0
    on_one_class = crosswalk.link_vmt_in(has_one_class)
    if on_one_class.any():
        journal.report(
            diagnostics.inventory_has_one_vehicle_class(
                share_of(on_one_class), crosswalk.places(on_one_class)
            )
        )

    unsplit = crosswalk.link_vmt_in(crosswalk.lacks_vmt_by_class())
    if unsplit.any():
        journal.report(diagnostics.inventory_vmt_not_by_class(share_of(unsplit), crosswalk.places(unsplit)))


def check_processes(crosswalk: Crosswalk, merged: Merged, journal: Journal) -> None:
    """Report what the links take from rows that hold starts and parked vehicles as well as running ones."""
    shares = {}
    for quantity, rows in crosswalk.rows_of.items():
        taken = merged.taken[rows]
        if from_mixed_rows := taken[crosswalk.is_mixed[rows]].sum():
            shares[quantity] = float(from_mixed_rows / taken.sum())
    if shares:
        journal.report(diagnostics.starts_mixed_with_running(shares))


def check_gaps(crosswalk: Crosswalk, scaling: Scaling, journal: Journal) -> None:
    """Report the pollutants that the inventory gives for some of the roads with traffic, and not for others."""
    vmt = np.where(crosswalk.gives("VMT"), crosswalk.vmt, crosswalk.link_vmt)
    gaps = {quantity: is_gap for quantity, is_gap in scaling.gaps.items() if vmt[is_gap].any()}
    if gaps:
        vmt_in_gaps = np.where(np.any(list(gaps.values()), axis=0), vmt, 0)
        share = float(vmt_in_gaps.sum() / vmt.sum())
        journal.report(
            diagnostics.pollutant_missing_on_some_roads(list(gaps), share, crosswalk.places(vmt_in_gaps))
        )


def check_totals(
    sources: pd.DataFrame,
    crosswalk: Crosswalk,
    merged: Merged,
    on_links: Mapping[str, Floats],
    journal: Journal,
    *,
    to_inventory: bool,
) -> None:
    """Report by how much ``base`` differs from the inventory."""
    inventory = sources.groupby("quantity", observed=True)["value"].sum().to_dict()
    off_links = merged.left.groupby("quantity", observed=True)["value"].sum()
    unintended: dict[str, float] = {}
    intended: dict[str, float] = {}
    for quantity, mass in on_links.items():
        if quantity not in inventory:
            continue
        difference = float(off_links[quantity] + mass.sum() - inventory[quantity])
        if abs(difference) <= 1e-9 * inventory[quantity]:
            continue
        if to_inventory or quantity == "VMT":
            unintended[quantity] = difference
        else:
            intended[quantity] = difference
    if intended:
        journal.report(diagnostics.links_keep_modelled_totals(intended, inventory))
    if unintended:
        unlisted = crosswalk.places(np.where(crosswalk.is_listed, 0, crosswalk.link_vmt), by_class=True)
        journal.report(diagnostics.base_differs_from_inventory(unintended, inventory, unlisted))


def report_scaling(
    scaling: Scaling, on_links: Mapping[str, Floats], modelled: Mapping[str, Floats], journal: Journal
) -> None:
    """Report the overall factors, and the pollutants that have no rates of their own."""
    factors, related, unrated = {}, {}, []
    for quantity, output in scaling.follows.items():
        if output == UNRATED:
            unrated.append(quantity)
            continue
        if output != quantity:
            related[quantity] = output
        factor = float(ratio(on_links[quantity].sum(), modelled[output].sum()))
        if modelled[output].any() and not np.isclose(factor, 1):
            factors[quantity] = factor
    if factors:
        journal.report(diagnostics.links_scaled_to_inventory(factors))
    if related:
        journal.report(diagnostics.pollutant_follows_related_rates(related))
    if unrated:
        journal.report(diagnostics.pollutant_follows_vmt(unrated))


def report_estimates(
    crosswalk: Crosswalk, merged: Merged, rates: Rates, journal: Journal, *, exported: bool
) -> None:
    """Label the quantities that come from the link rates, because the inventory lacks them."""
    vmt = merged.left["value"].to_numpy()[merged.rated_rows]
    check_road_types(rates, crosswalk.facility[merged.rated_rows], vmt, journal, is_on_links=False)
    if merged.estimated_off_links:
        journal.label(
            "Estimated off the links where the inventory has none, at assumed speeds and truck shares: "
            f"{', '.join(map(label_of, merged.estimated_off_links))}."
        )
    if merged.links_only:
        listed = some(map(label_of, merged.links_only), 12)
        journal.label(f"Links only, because the inventory has nothing for the other roads: {listed}.")
    if merged.estimated and exported:
        journal.report(diagnostics.estimates_in_model_files(merged.estimated))
    elif merged.estimated:
        listed = some(map(label_of, merged.estimated), 12)
        journal.label(f"The SMOKE and CMAQ files leave out {listed}, which the inventory does not give.")
