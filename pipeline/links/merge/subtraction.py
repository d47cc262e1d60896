"""Subtracting the links from a county inventory, so that no vehicle counts twice.

In each county, facility type and vehicle class the links take their share of the inventory's VMT, and the same
share of each pollutant's running processes.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.arrays import Floats, Ints, ratio
from pipeline.inventory.quantities import WHOLE_OF
from pipeline.links.merge.crosswalk import Crosswalk, shared_out
from pipeline.links.merge.scaling import Scaling, typical_rates
from pipeline.rates.curves import PARTNER, Rates
from pipeline.units import GRAMS_PER_TON


@dataclass(frozen=True)
class Merged:
    taken: Floats  # by row of the inventory: what the links took
    left: pd.DataFrame  # what surrogates spread, with the estimates; indexed by row of the inventory
    estimated: list[str]  # the pollutants that come from the rates alone, beside others from the inventory
    estimated_off_links: list[str]  # the pollutants with estimates in ``left``
    rated_rows: Ints  # the VMT rows to which rates were applied for those estimates
    links_only: list[str]  # the quantities that the links have, and ``left`` has not


def subtract_links(sources: pd.DataFrame, crosswalk: Crosswalk, scaling: Scaling, rates: Rates) -> Merged:
    """``sources`` is the inventory on the first method's surrogates, with rows numbered from 0."""
    taken = np.zeros(len(sources))
    for quantity, rows in crosswalk.rows_of.items():
        taken[rows] = crosswalk.running[rows] * crosswalk.at_rows(scaling.shares[quantity], rows)
    left = sources.assign(value=np.maximum(sources["value"] - taken, 0))
    estimates, rated_rows = _estimates(left, crosswalk, scaling, rates)
    not_in_inventory = [quantity for quantity in scaling.follows if quantity not in crosswalk.rows_of]
    has_pollutants = any(quantity != "VMT" for quantity in crosswalk.rows_of)
    return Merged(
        taken,
        pd.concat([left, *estimates.values()]),
        estimated=[quantity for quantity in not_in_inventory if quantity != "VMT" and has_pollutants],
        estimated_off_links=list(estimates),
        rated_rows=rated_rows,
        links_only=[quantity for quantity in not_in_inventory if quantity not in estimates],
    )


def _estimates(
    left: pd.DataFrame, crosswalk: Crosswalk, scaling: Scaling, rates: Rates
) -> tuple[dict[str, pd.DataFrame], Ints]:
    """Rows for each pollutant that the inventory lacks, from the VMT that the links left. Also the VMT rows used."""
    values = left["value"].to_numpy()
    vmt_rows = crosswalk.rows("VMT")
    vmt_rows = vmt_rows[values[vmt_rows] > 0]
    g_per_mile = typical_rates(rates)
    estimates, is_rated = {}, np.zeros(len(left), dtype=bool)
    for quantity, output in scaling.follows.items():
        is_estimate = scaling.estimates[quantity]
        if quantity == "VMT" or not is_estimate.any():
            continue
        rows = vmt_rows[crosswalk.at_rows(is_estimate, vmt_rows)]
        is_rated[rows] = True
        whole = WHOLE_OF.get(quantity, "")
        if whole in scaling.follows and not scaling.is_modelled(whole):
            rows = rows[crosswalk.at_rows(crosswalk.gives(whole), rows)]  # elsewhere its whole is 0
        rate = g_per_mile[crosswalk.vehicle[rows], rates.quantities.index(output), crosswalk.facility[rows]]
        tons = values[rows] * rate / GRAMS_PER_TON
        partner_rows = crosswalk.rows(PARTNER.get(quantity, ""))
        if len(partner_rows):
            partner_rows = partner_rows[crosswalk.at_rows(is_estimate, partner_rows)]
            rows, tons = _on_partner_rows(quantity, rows, tons, partner_rows, values, crosswalk)
        if len(rows):
            estimates[quantity] = left.iloc[rows].assign(quantity=quantity, value=tons, parked=0.0)
    return estimates, np.flatnonzero(is_rated)


def _on_partner_rows(
    quantity: str, rows: Ints, tons: Floats, partner_rows: Ints, values: Floats, crosswalk: Crosswalk
) -> tuple[Ints, Floats]:
    """Restate an estimate as a multiple of its partner's rows, such as PM2.5 of the inventory's PM10.

    The two then share their surrogates, so a component stays within its whole in every cell.
    """
    partner_tons = crosswalk.summed(partner_rows, values[partner_rows])
    multiple = ratio(shared_out(crosswalk.summed(rows, tons), partner_tons), partner_tons)
    is_component = quantity in WHOLE_OF
    multiple = np.minimum(multiple, 1) if is_component else np.maximum(multiple, 1)
    restated_tons = values[partner_rows] * crosswalk.at_rows(multiple, partner_rows)
    has_no_partner = ~crosswalk.at_rows(crosswalk.gives(PARTNER[quantity]), rows)
    return np.append(rows[has_no_partner], partner_rows), np.append(tons[has_no_partner], restated_tons)
