"""Merging links with a county inventory, so that no vehicle counts twice.

In each county, facility type and vehicle class the links take their share of the inventory's VMT, and the same
share of each pollutant's running processes.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.arrays import Floats, Ints, ratio
from pipeline.errors import some
from pipeline.inventory.quantities import WHOLE_OF
from pipeline.journal import Journal
from pipeline.links.emissions.hourly import warn_of_borrowed_rates
from pipeline.links.merge.crosswalk import Crosswalk, shared_out
from pipeline.links.merge.scaling import Scaling, typical_rates
from pipeline.rates.curves import PARTNER, Rates
from pipeline.units import GRAMS_PER_TON


@dataclass(frozen=True)
class Merged:
    taken: Floats  # by row of the inventory: what the links took
    left: (
        pd.DataFrame
    )  # what surrogates spread, with the estimates. The index is each row's row of the inventory
    estimated: list[str]  # the pollutants that come from the rates alone, beside others from the inventory


def merge(
    sources: pd.DataFrame, crosswalk: Crosswalk, scaling: Scaling, rates: Rates, journal: Journal
) -> Merged:
    """``sources`` is the inventory on the first method's surrogates, with rows numbered from 0."""
    taken = np.zeros(len(sources))
    for quantity, rows in crosswalk.rows_of.items():
        taken[rows] = crosswalk.running[rows] * crosswalk.at_rows(scaling.shares[quantity], rows)
    left = sources.assign(value=np.maximum(sources["value"] - taken, 0))
    found = dict(_estimates(left, crosswalk, scaling, rates, journal))
    if found:
        journal.label(
            f"Estimated in base and the scenarios where the inventory has none: {', '.join(found)}, "
            "from the VMT that is not on links, at illustrative speeds and truck shares by facility type."
        )
    added = [quantity for quantity in scaling.follows if quantity not in crosswalk.rows_of]
    if crosswalk.rows_of and (alone := [quantity for quantity in added if quantity not in found]):
        journal.label(f"Links only, since the inventory gives nothing to add: {some(alone, 12)}.")
    has_pollutants = bool(crosswalk.rows_of.keys() - {"VMT"})
    return Merged(
        taken, pd.concat([left, *found.values()]), [q for q in added if q != "VMT" and has_pollutants]
    )


def _estimates(
    left: pd.DataFrame, crosswalk: Crosswalk, scaling: Scaling, rates: Rates, journal: Journal
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Rows for the pollutants that the inventory lacks, from the VMT that the links left."""
    values, vmt_rows = left["value"].to_numpy(), crosswalk.rows("VMT")
    vmt_rows = vmt_rows[values[vmt_rows] > 0]
    grams = typical_rates(rates)
    for quantity, shape in scaling.follows.items():
        if quantity == "VMT" or not (lacks := scaling.estimates[quantity]).any():
            continue
        rows = vmt_rows[crosswalk.at_rows(lacks, vmt_rows)]
        warn_of_borrowed_rates(rates, crosswalk.facility[rows], journal)
        rate = grams[crosswalk.vehicle[rows], rates.quantities.index(shape), crosswalk.facility[rows]]
        tons = values[rows] * rate / GRAMS_PER_TON
        if (
            quantity in WHOLE_OF
            and WHOLE_OF[quantity] in scaling.follows
            and not scaling.is_modelled(WHOLE_OF[quantity])
        ):
            keep = crosswalk.at_rows(crosswalk.gives(WHOLE_OF[quantity]), rows)  # elsewhere its whole is 0
            rows, tons = rows[keep], tons[keep]
        if len(beside := crosswalk.rows(PARTNER.get(quantity, ""))):
            rows, tons = _beside_partner(
                quantity, rows, tons, beside[crosswalk.at_rows(lacks, beside)], values, crosswalk
            )
        if len(rows):
            yield quantity, left.iloc[rows].assign(quantity=quantity, value=tons, parked=0.0)


def _beside_partner(
    quantity: str, rows: Ints, tons: Floats, beside: Ints, values: Floats, crosswalk: Crosswalk
) -> tuple[Ints, Floats]:
    """Lay an estimate on the rows of its whole or its part, and bound it by them, so that it holds in every cell."""
    mass = crosswalk.summed(beside, values[beside])
    bound = np.minimum if quantity in WHOLE_OF else np.maximum
    multiple = bound(ratio(shared_out(crosswalk.summed(rows, tons), mass), mass), 1)
    apart = ~crosswalk.at_rows(crosswalk.gives(PARTNER[quantity]), rows)
    return np.append(rows[apart], beside), np.append(
        tons[apart], values[beside] * crosswalk.at_rows(multiple, beside)
    )
