"""The surrogates stage: each method's case, and the surrogates that it rides on."""

from collections.abc import Collection
from dataclasses import dataclass

import pandas as pd

from pipeline.allocation import cautions
from pipeline.allocation.cases import Case
from pipeline.allocation.county_totals import county_totals, method_case
from pipeline.arrays import Ints
from pipeline.config import Config
from pipeline.inputs import Inputs
from pipeline.journal import Journal
from pipeline.surrogates.counted import counted_roads
from pipeline.surrogates.plan import Plan
from pipeline.surrogates.ratios import Surrogates
from pipeline.surrogates.region_weights import Measures
from pipeline.surrogates.weights import Surrogate


@dataclass(frozen=True)
class Allocation:
    plan: Plan
    measures: Measures
    totals: pd.DataFrame  # the inventory by county
    cases: list[Case]  # one for each method
    surrogates: dict[int, Surrogate]


def allocate(
    config: Config, inputs: Inputs, measures: Measures, needed: Collection[int], journal: Journal
) -> Allocation:
    plan, counties, layers = inputs.plan, inputs.counties, layers_in(config, measures)
    cautions.warn_of_missing_layers(measures, layers, journal)
    counts = None if inputs.counts is None else counted_roads(inputs.counts, measures, journal)
    if counts:
        cautions.note_uncounted(counts, "Method traffic gives them the mean volume of their class.", journal)
    totals = county_totals(inputs.inventory, plan, Surrogates(plan, measures), counties, journal)
    chosen = user_codes(config, totals, journal)
    methods = config.allocation.methods if config.inventory else []
    cases = [method_case(m, totals, plan, chosen if m == methods[0] else None) for m in methods]

    source = Surrogates(plan, measures, counts, totals)
    used = {code for case in cases for code in case.sources["code"].unique().tolist()}
    surrogates = source.chosen(used or needed, layers) if len(counties) else {}
    if "matched" in config.allocation.methods and not config.inventory and "urban" in layers:
        journal.warn(
            "Method matched learns from the inventory where urban travel ends. With no [inventory], its urban "
            "and rural surrogates are the same, which misleads in a county with a city and much empty land."
        )
    cautions.warn_of_borrowing(cases, surrogates, counties, journal)
    cautions.warn_of_volumes(cases, source, journal)
    cautions.warn_of_urban_shares(cases, source, journal)
    cautions.note_crossings(cases, source, journal)
    return Allocation(plan, measures, totals, cases, surrogates)


def layers_in(config: Config, measures: Measures) -> set[str]:
    """Those that the run has of "roads", "people" and "urban"."""
    has = {"roads": config.roads, "people": config.population, "urban": measures.tells_urban_from_rural}
    return {name for name, present in has.items() if present}


def user_codes(config: Config, rows: pd.DataFrame, journal: Journal) -> Ints | None:
    """Each row's surrogate in the user's cross-reference, or 0. None without one."""
    if not config.allocation.xref or not len(rows):
        return None
    from pipeline.allocation.read_xref import assign_codes

    return assign_codes(config.allocation.xref, rows, journal)
