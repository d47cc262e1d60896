"""The stages of an evaluation, in order."""

from collections.abc import Sequence
from dataclasses import replace

from pipeline.allocation import checks
from pipeline.allocation.county_totals import method_case
from pipeline.allocation.truth import Truth
from pipeline.census.county_bins import CountyBins
from pipeline.config import Config
from pipeline.diagnostics.allocation import roads_or_population_missing
from pipeline.diagnostics.scores import traffic_method_not_scored, xref_not_scored
from pipeline.errors import InputError, Problems
from pipeline.geometry.grid import Grid
from pipeline.grids.nest import families, nested
from pipeline.grids.read_grid import read_grid
from pipeline.inputs import Inputs, read_inputs, with_downloads
from pipeline.journal import Journal
from pipeline.parallel import all_cores
from pipeline.result import Result
from pipeline.run import gridded_result
from pipeline.stages.allocate import Allocation
from pipeline.stages.score import scored, together, truth_of
from pipeline.stages.weigh import weigh_counties
from pipeline.surrogates.plan import CLASSED_ROADS
from pipeline.surrogates.ratios import SurrogateMaker
from pipeline.surrogates.raw_weights import RawWeights

METHODS = ("revised", "population", "mixed", "facility", "matched")
USUAL_SIZES_M = (12_000, 4_000, 1_000)


def evaluate(
    config: Config,
    cell_sizes: Sequence[float] = (),
    *,
    journal: Journal | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Result:
    """Score the methods. The Result holds the counted VMT as each spreads it on the finest grid."""
    journal = journal or Journal()
    with journal.stage("read inputs"):
        config, inputs = _read(config, journal)
        grids = _grids(config, inputs, cell_sizes, journal)
    assert inputs.counts is not None
    plan = inputs.plan
    parts = []
    wanted = plan.wanted([code for method in METHODS for code in plan.methods[method].values()])
    # The finest grid's family comes last, since the result is on that grid.
    in_order = sorted(families(grids, cropped=True).items(), key=lambda family: grids[-1] in family[1])
    for fine, members in in_order:
        bins = CountyBins(fine, inputs.counties, journal, workers or all_cores())
        raw = weigh_counties(config.surrogate_layers, config.cache, wanted, bins, scheduler)
        with journal.stage("scores"):
            truth = truth_of(inputs.counts, raw, journal)
            apart = SurrogateMaker(plan, raw)
            makers = {"apart": apart, "pooled": SurrogateMaker(plan.pooled(), raw)}
            parts.append(scored(truth, _methods(raw), makers, members, journal))
    if absent := [table for table in ("roads", "population") if not getattr(config, table)]:
        journal.report(roads_or_population_missing(absent))
    with journal.stage("allocation"):
        result = _result(config, truth, apart, grids[-1], journal)
    return replace(result, evaluation=together(parts), is_evaluation=True)


def _read(config: Config, journal: Journal) -> tuple[Config, Inputs]:
    if not config.counts:
        raise InputError(
            "evaluate scores the methods against traffic counts. Add a [counts] table whose `path` names lines "
            "with AADT and F_SYSTEM columns."
        )
    # The counts take the inventory's place.
    unused: dict[str, object] = {
        "inventory": None,
        "links": None,
        "rates": None,
        "scenario": [],
        "cmaq": None,
    }
    config = with_downloads(config.model_copy(update=unused), journal, download=True)
    problems = Problems()
    inputs = read_inputs(config, journal, problems)
    problems.raise_any()
    journal.report(traffic_method_not_scored())
    if config.allocation.xref:
        journal.report(xref_not_scored())
    return config, inputs


def _grids(config: Config, inputs: Inputs, sizes: Sequence[float], journal: Journal) -> list[Grid]:
    """Coarsest first. By default, the config's own grid and nests of the usual sizes."""
    parent = read_grid(config.grid, journal)
    grids = {}
    if not sizes:
        grids = {grid.xcell: grid for grid in (inputs.grid, *inputs.other_grids)}
        usual = [parent.xcell / 2, parent.xcell / 4] if parent.is_lat_lon else USUAL_SIZES_M
        sizes = [size for size in usual if size <= parent.xcell and size not in grids]
    for size in sizes:
        grids[size] = nested(parent, float(size), inputs.counties.geometry, "--cell-size")
    return [grids[size] for size in sorted(grids, reverse=True)]


def _methods(raw: RawWeights) -> list[str]:
    """`facility` only where the roads carry a functional class."""
    classed = any(map(CLASSED_ROADS.factor, raw.by_name))
    return [method for method in METHODS if method != "facility" or classed]


def _result(config: Config, truth: Truth, maker: SurrogateMaker, grid: Grid, journal: Journal) -> Result:
    plan, raw = maker.plan, maker.raw
    methods = _methods(raw)
    config = config.model_copy(
        update={"allocation": config.allocation.model_copy(update={"methods": methods})}
    )
    cases = [method_case(method, truth.inventory, plan) for method in methods]
    surrogates = maker.chosen({code for case in cases for code in case.sources["code"].tolist()})
    checks.report_missing_layers(raw, truth.inventory, journal)
    allocation = Allocation(plan, raw, truth.inventory, cases, surrogates, maker)
    return gridded_result(config, journal, allocation, grid)
