"""Fit the three factors of the `matched` method, and score them on counties left out of the fit.

python -m benchmarks.fit_matched CONFIG     # with [counts], [roads] and at least two counties
"""

import sys
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
from scipy import sparse

from pipeline.arrays import Floats, Ints
from pipeline.census.county_bins import CountyBins
from pipeline.config import Config
from pipeline.config.load import load_config
from pipeline.errors import Problems
from pipeline.evaluation.scores import allocated
from pipeline.evaluation.truth import counted_truth
from pipeline.inputs import read_inputs
from pipeline.journal import Journal
from pipeline.stages.weigh import weigh_counties
from pipeline.surrogates.counted import counted_roads
from pipeline.surrogates.plan import Plan
from pipeline.surrogates.ratios import SurrogateMaker

SIZES_M = (4_000, 1_000)
# Ramps for freeways; people and ramps for minor arterials.
CANDIDATES = list(product((0, 0.05, 0.1, 0.2, 0.4), (0.25, 0.5, 0.75, 1, 1.5), (0, 0.5, 1, 1.5, 2, 3)))


def with_factors(plan: Plan, freeway_ramp: float, people: float, ramp: float) -> Plan:
    freeway, minor = {"ramp": freeway_ramp}, {"people": people, "ramp": ramp}
    changes = {1201: freeway, 1202: freeway, 1205: minor, 1206: minor}
    recipes = {code: replace(r, weight=r.weight | changes.get(code, {})) for code, r in plan.recipes.items()}
    return Plan(recipes, plan.methods)


def cell_errors(config: Config) -> tuple[Floats, Floats]:
    """Allocated less counted VMT as candidate x county x cell, and each county's counted VMT."""
    journal, problems = Journal(), Problems()
    inputs = read_inputs(config, journal, problems)
    problems.raise_any()
    kinds = inputs.plan.road_kinds(list(inputs.plan.methods["matched"].values()))
    bins = CountyBins(inputs.grid, inputs.counties, journal)
    raw = weigh_counties(config.surrogate_layers, config.cache, kinds, bins, None)
    truth = counted_truth(counted_roads(inputs.counts, raw, journal), inputs.counties)
    county = inputs.counties.index_of(truth.inventory["fips"])
    by_county = sparse.csr_array((np.ones(len(county)), (county, np.arange(len(county)))))
    errors = []
    for factors in CANDIDATES:
        surrogates = SurrogateMaker(with_factors(inputs.plan, *factors), raw, totals=truth.inventory)
        estimate = allocated(truth, "matched", surrogates)
        errors.append((by_county @ (estimate.on_grid - truth.travel.on_grid)).toarray())
    return np.array(errors), by_county @ truth.travel.total


def best(by_size: list[tuple[Floats, Floats]], counties: Ints) -> int:
    """The candidate that misplaces least in those counties, over all the sizes."""
    return int(sum(np.abs(errors[:, counties].sum(axis=1)).sum(axis=1) for errors, _ in by_size).argmin())


def main(path: Path) -> None:
    by_size = [cell_errors(load_config(path, [f"grid.cell_size={size}"])) for size in SIZES_M]
    counties = np.flatnonzero(by_size[0][1])
    on_all = best(by_size, counties)
    on_others = [best(by_size, counties[counties != county]) for county in counties]
    print("Factors fitted on all counties:", CANDIDATES[on_all])
    print("With each left out:", *(CANDIDATES[index] for index in on_others))
    for size, (errors, totals) in zip(SIZES_M, by_size, strict=True):
        fitted, left_out = (
            np.abs(errors[chosen, counties].sum(axis=0)).sum() / 2 / totals.sum()
            for chosen in (on_all, on_others)
        )
        print(f"Misplaced at {size:,} m: {fitted:.2%} fitted, {left_out:.2%} leaving one county out")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
