"""The stages of a run, in order."""

from __future__ import annotations

from contextlib import closing
from functools import cache

import pandas as pd

from pipeline.arrays import Ints
from pipeline.config import Config
from pipeline.emissions import cautions
from pipeline.emissions.allocate import county_totals, method_case, refuse_unknown_codes
from pipeline.emissions.gridding import comparisons, difference_table, grid_case, long_table, quantities_of
from pipeline.emissions.ledger import check_balance, make_ledger
from pipeline.errors import Problems
from pipeline.journal import Journal
from pipeline.measure import measure
from pipeline.parallel import all_cores
from pipeline.read.county_bins import CountyBins
from pipeline.read.geography import Geography
from pipeline.read.inputs import Inputs, read_inputs
from pipeline.result import Result
from pipeline.surrogates.ratios import Surrogates


def run(
    config: Config,
    *,
    journal: Journal | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Result:
    """Compute a run and write no outputs. ``workers`` defaults to all cores; ``scheduler`` is a dask address."""
    journal, problems = journal or Journal(), Problems()
    with journal.stage("read inputs"):
        config = _with_downloads(config, journal, download=True)
        inputs = read_inputs(config, journal, problems)
        needed = needed_codes(config, inputs, journal, problems)
    problems.raise_any()
    grid, counties, plan = inputs.grid, inputs.counties, inputs.plan
    measures = measure(
        config,
        plan.road_kinds(needed),
        CountyBins(grid, counties, journal, workers or all_cores()),
        scheduler,
    )

    with journal.stage("surrogates"):
        source = Surrogates(plan, measures)
        has = {"roads": config.roads, "people": config.population, "urban": measures.tells_urban_from_rural}
        layers = {name for name, present in has.items() if present}
        cautions.warn_of_missing_layers(measures, layers, journal)
        totals = county_totals(inputs.inventory, plan, source, counties, journal)
        chosen = _user_codes(config, totals, journal)
        methods = config.allocation.methods if config.inventory else []
        cases = [method_case(m, totals, plan, chosen if m == methods[0] else None) for m in methods]
        used = {code for case in cases for code in case.sources["code"].unique().tolist()}
        surrogates = source.chosen(used or needed, layers) if len(counties) else {}
        cautions.warn_of_borrowing(cases, surrogates, counties, journal)

    links, urban = None, cache(measures.urban_polygons)
    if inputs.links:
        from pipeline.emissions.links import link_results

        links = link_results(
            inputs.links, config, cases[0] if cases else None, grid, counties, urban, journal
        )
        cases = [*cases, *links.cases]

    with journal.stage("allocation"):
        quantities = quantities_of(cases)
        fields = {case.name: grid_case(case, quantities, surrogates, counties, grid) for case in cases}
        ledger = make_ledger(cases, surrogates, counties)
        check_balance(ledger, fields, quantities)
        cautions.warn_of_losses(ledger, journal)
        return Result(
            config=config,
            journal=journal,
            grid=grid,
            counties=counties,
            surrogates=surrogates,
            inventory=totals,
            codes={method: plan.methods[method] for method in config.allocation.methods},
            cases=cases,
            gridded=long_table(fields, quantities, grid),
            differences=difference_table(fields, comparisons(cases), quantities, grid),
            ledger=ledger,
            road_lines=measures.road_lines,
            urban_polygons=urban,
            links=links,
            profiles=inputs.profiles,
        )


def check(config: Config, *, journal: Journal | None = None) -> Inputs:
    """Read and validate every input, and write nothing. The InputError lists all the problems found."""
    journal, problems = journal or Journal(), Problems()
    with problems.gather():
        config = _with_downloads(config, journal, download=False)
    inputs = read_inputs(config, journal, problems)
    needed = needed_codes(config, inputs, journal, problems)
    bins = CountyBins(inputs.grid, inputs.counties, journal, all_cores())
    with problems.gather(), closing(bins.spool):
        Geography(config, inputs.plan.road_kinds(needed), bins)
    problems.raise_any()
    return inputs


def _with_downloads(config: Config, journal: Journal, *, download: bool) -> Config:
    if config.notice:
        journal.label(config.notice)
    if not config.census:
        return config
    from pipeline.read.census import with_census_paths

    return with_census_paths(config, journal, download=download)


def needed_codes(config: Config, inputs: Inputs, journal: Journal, problems: Problems) -> set[int]:
    """The surrogates on which the methods will put the inventory, checked before the slow stages."""
    from pipeline.facilities import facilities

    inventory, methods = inputs.inventory, config.allocation.methods
    if not config.inventory:
        # The paper's methods need only the usual surrogates. Naming another asks for its own.
        legacy = facilities().index[facilities()["scheme"] == "legacy"]
        return {
            inputs.plan.methods[m][f] for m in methods if m not in ("revised", "population") for f in legacy
        }
    needed = {
        inputs.plan.methods[m][f] for m in (*methods, "revised") for f in inventory["facility"].unique()
    }
    regional = inventory[inventory["fips"] == ""].drop(columns="fips")
    everywhere = regional.merge(pd.DataFrame({"fips": inputs.counties.fips}), how="cross")
    rows = pd.concat([inventory[inventory["fips"] != ""], everywhere], ignore_index=True)
    with problems.gather():
        if (chosen := _user_codes(config, rows, Journal())) is not None:
            refuse_unknown_codes(chosen, inputs.plan, config.allocation.xref)
            needed |= set(chosen.tolist()) - {0}
    with problems.gather():
        if inputs.profiles:
            from pipeline.emissions.profiles import check_profiles

            check_profiles(inputs.profiles, rows[inputs.counties.index_of(rows["fips"]) >= 0], journal)
    return needed


def _user_codes(config: Config, rows: pd.DataFrame, journal: Journal) -> Ints | None:
    if not config.allocation.xref or not len(rows):
        return None
    from pipeline.read.xref import assign_codes

    return assign_codes(config.allocation.xref, rows, journal)
