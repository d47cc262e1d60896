"""The stages of a run, in order."""

from contextlib import closing

from pipeline.allocation import cautions
from pipeline.census.county_bins import CountyBins
from pipeline.config import Config
from pipeline.errors import Problems
from pipeline.inputs import Inputs, read_inputs
from pipeline.journal import Journal
from pipeline.parallel import all_cores
from pipeline.preflight import needed_codes, with_downloads
from pipeline.result import Result
from pipeline.stages.allocate import allocate
from pipeline.stages.grid import gather
from pipeline.stages.weigh import measure
from pipeline.surrogates.read_geography import Geography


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
        config = with_downloads(config, journal, download=True)
        inputs = read_inputs(config, journal, problems, counts="traffic" in config.allocation.methods)
        needed = needed_codes(config, inputs, journal, problems)
    problems.raise_any()

    bins = CountyBins(inputs.grid, inputs.counties, journal, workers or all_cores())
    measures = measure(config, inputs.plan.road_kinds(needed), bins, scheduler)
    with journal.stage("surrogates"):
        allocation = allocate(config, inputs, measures, needed, journal)

    links = None
    if inputs.links:
        from pipeline.stages.links import link_results

        first = next(iter(allocation.cases), None)
        links = link_results(
            inputs.links, config, first, inputs.grid, inputs.counties, measures.urban_polygons, journal
        )

    with journal.stage("allocation"):
        result = gather(config, journal, allocation, links, inputs.profiles)
        cautions.warn_of_losses(result.ledger, journal)
    return result


def check(config: Config, *, journal: Journal | None = None) -> Inputs:
    """Read and validate every input, and write nothing. The InputError lists all the problems found."""
    journal, problems = journal or Journal(), Problems()
    with problems.gather():
        config = with_downloads(config, journal, download=False)
    inputs = read_inputs(config, journal, problems)
    needed = needed_codes(config, inputs, journal, problems)
    bins = CountyBins(inputs.grid, inputs.counties, journal, all_cores())
    with problems.gather(), closing(bins.spool):
        Geography(config, inputs.plan.road_kinds(needed), bins)
    problems.raise_any()
    return inputs
