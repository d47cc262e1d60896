"""Make each method's case, and the surrogates that it uses."""

from collections.abc import Collection
from dataclasses import dataclass

import pandas as pd

from pipeline.allocation import checks
from pipeline.allocation.cases import Case
from pipeline.allocation.county_totals import (
    county_totals,
    method_case,
    refuse_unknown_codes,
    without_processes,
)
from pipeline.arrays import Ints
from pipeline.config.allocation import AllocationConfig
from pipeline.errors import Problems
from pipeline.inputs import Inputs
from pipeline.inventory.months import MONTHS
from pipeline.journal import Journal
from pipeline.roads.facilities import facilities
from pipeline.surrogates.count_checks import report_counts
from pipeline.surrogates.counted import counted_roads
from pipeline.surrogates.plan import Plan
from pipeline.surrogates.ratios import SurrogateMaker
from pipeline.surrogates.raw_weights import RawWeights
from pipeline.surrogates.weights import Surrogate


@dataclass(frozen=True)
class Allocation:
    plan: Plan
    raw: RawWeights
    totals: pd.DataFrame  # the inventory by county
    cases: list[Case]  # one for each method
    surrogates: dict[int, Surrogate]
    maker: SurrogateMaker


def needed_codes(
    settings: AllocationConfig, inputs: Inputs, journal: Journal, problems: Problems
) -> set[int]:
    """The surrogates on which the methods will put the inventory. Checks the cross-reference and profiles."""
    inventory, methods = inputs.inventory, settings.methods
    code_of = inputs.plan.methods
    if not inputs.has_inventory:
        # The paper's methods need only the usual surrogates. Naming another asks for its own.
        on_roads = facilities().index[facilities()["f_systems"].map(bool)]
        return {code_of[m][f] for m in methods if m not in ("revised", "population") for f in on_roads}
    needed = {code_of[m][f] for m in (*methods, "revised") for f in inventory["facility"].unique()}
    inventory = inventory.drop(columns=MONTHS, errors="ignore")  # the bulk of a national one
    regional = inventory[inventory["fips"] == ""].drop(columns="fips")
    everywhere = regional.merge(pd.DataFrame({"fips": inputs.counties.fips}), how="cross")
    rows = pd.concat([inventory[inventory["fips"] != ""], everywhere], ignore_index=True)
    with problems.gather():
        if (chosen := _user_codes(settings, rows, Journal())) is not None:
            refuse_unknown_codes(chosen, inputs.plan, settings.xref)
            needed |= set(chosen.tolist()) - {0}
    with problems.gather():
        if inputs.profiles:
            from pipeline.profiles.checks import check_profiles

            check_profiles(inputs.profiles, rows[inputs.counties.index_of(rows["fips"]) >= 0], journal)
    return needed


def allocate(
    settings: AllocationConfig, inputs: Inputs, raw: RawWeights, needed: Collection[int], journal: Journal
) -> Allocation:
    """Without an inventory there are no cases, and the surrogates are the usual ones and those ``needed``."""
    plan, counties = inputs.plan, inputs.counties
    counts = None if inputs.counts is None else counted_roads(inputs.counts, raw)
    maker = SurrogateMaker(plan, raw, counts)
    totals = county_totals(inputs.inventory, maker)
    checks.report_missing_layers(raw, totals, journal)
    if counts:
        report_counts(counts, raw, journal, for_scores=False)
    checks.report_regional_totals(inputs.inventory, maker, journal)
    chosen = _user_codes(settings, totals, journal)
    methods = settings.methods if inputs.has_inventory else []
    cases = [method_case(m, totals, plan, chosen if m == methods[0] else None) for m in methods]

    used = {code for case in cases for code in case.sources["code"].unique().tolist()}
    surrogates = maker.chosen(used or needed) if len(counties) else {}
    checks.report_gap_filling(cases, surrogates, maker.raw, journal)
    if "matched" in methods and not settings.split_freeways:
        by_user = chosen if methods[0] == "matched" else None
        checks.report_other_freeways(totals, by_user, maker, journal)
    checks.report_volumes(cases, maker, journal)
    checks.report_urban_shares(cases, maker, journal)
    return Allocation(plan, raw, without_processes(totals), cases, surrogates, maker)


def _user_codes(settings: AllocationConfig, rows: pd.DataFrame, journal: Journal) -> Ints | None:
    """Each row's surrogate in the user's cross-reference, or 0. None without one."""
    if not settings.xref or not len(rows):
        return None
    from pipeline.allocation.read_xref import assign_codes

    return assign_codes(settings.xref, rows, journal)
