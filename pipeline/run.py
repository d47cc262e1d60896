"""The stages of a run, in order."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING

from pipeline.allocation import checks
from pipeline.census.county_bins import CountyBins
from pipeline.config import Config
from pipeline.diagnostics.runs import layers_read_for_each_grid
from pipeline.errors import Problems
from pipeline.geometry.grid import Grid
from pipeline.grids.nest import families, folder_name
from pipeline.inputs import Inputs, read_inputs, with_downloads
from pipeline.journal import Journal
from pipeline.links.results import LinkResults
from pipeline.parallel import all_cores
from pipeline.result import Evaluation, Result
from pipeline.stages.allocate import Allocation, allocate, needed_codes
from pipeline.stages.coarsen import coarsened_links, coarsened_surrogates
from pipeline.stages.grid_cases import grid_cases
from pipeline.stages.score import score_run, together
from pipeline.stages.weigh import weigh_counties
from pipeline.surrogates.plan import Wanted
from pipeline.surrogates.read_geography import Geography
from pipeline.surrogates.weights import Surrogates

if TYPE_CHECKING:
    from pipeline.profiles.assignment import Profiles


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
        needed = needed_codes(config.allocation, inputs, journal, problems)
    problems.raise_any()

    grids = [inputs.grid, *inputs.other_grids]
    results: dict[Grid, Result] = {}
    scores: list[Evaluation] = []
    methods = config.allocation.methods
    # Counts score the methods, unless `traffic` uses them.
    counts = config.counts if inputs.counts is None and len(inputs.counties) else None
    codes = list(needed)
    if counts:
        codes += [code for method in methods for code in inputs.plan.methods[method].values()]
    wanted = inputs.plan.wanted(codes)
    groups = families(grids)
    if len(groups) > 1:
        journal.report(layers_read_for_each_grid(len(groups)))
    for fine, members in groups.items():
        bins = CountyBins(fine, inputs.counties, journal, workers or all_cores())
        allocation, links = _allocated(config, inputs, needed, wanted, bins, scheduler)
        with journal.stage("allocation"):
            for grid in members:
                results[grid] = gridded_result(config, journal, allocation, grid, links, inputs.profiles)
        if counts:
            with journal.stage("scores"):
                if evaluation := score_run(counts, methods, allocation.maker, members, journal):
                    scores.append(evaluation)
    results[inputs.grid].evaluation = together(scores) if scores else None
    return _together(*(results[grid] for grid in grids))


def _allocated(
    config: Config, inputs: Inputs, needed: set[int], wanted: Wanted, bins: CountyBins, scheduler: str | None
) -> tuple[Allocation, LinkResults | None]:
    journal = bins.journal
    raw = weigh_counties(config.surrogate_layers, config.cache, wanted, bins, scheduler)
    with journal.stage("surrogates"):
        allocation = allocate(config.allocation, inputs, raw, needed, journal)
    settings = config.links or config.trajectories
    if not settings or not inputs.links:
        return allocation, None
    from pipeline.stages.links import link_results

    first = next(iter(allocation.cases), None)
    return allocation, link_results(
        settings, inputs.links, inputs.trajectories, first, allocation.maker, journal
    )


def _together(first: Result, *others: Result) -> Result:
    """The first grid's result, holding the others', each with the config that would have made it alone."""
    config, journal = first.config, first.journal
    checks.report_losses(first.ledger, {other.grid.name: other.ledger for other in others}, journal)
    for other in others:
        name = folder_name(other.grid)
        tables = {
            "grid": config.grid.model_copy(update={"cell_size": other.grid.xcell}),
            "output": config.output.model_copy(
                update={"dir": config.output.dir and config.output.dir / name}
            ),
        }
        first.other_grids[name] = replace(other, config=config.model_copy(update=tables), is_first_grid=False)
    return first


def check(config: Config, *, journal: Journal | None = None) -> Inputs:
    """Read and validate every input, and write nothing. The InputError lists all the problems found."""
    journal, problems = journal or Journal(), Problems()
    with problems.gather():
        config = with_downloads(config, journal, download=False)
    inputs = read_inputs(config, journal, problems)
    needed = needed_codes(config.allocation, inputs, journal, problems)
    bins = CountyBins(inputs.grid, inputs.counties, journal, all_cores())
    with problems.gather(), closing(bins.spool):
        Geography(config.surrogate_layers, inputs.plan.wanted(needed), bins)
    problems.raise_any()
    return inputs


def gridded_result(
    config: Config,
    journal: Journal,
    allocation: Allocation,
    grid: Grid,
    links: LinkResults | None = None,
    profiles: Profiles | None = None,
) -> Result:
    """Put the methods' cases and the links' on ``grid``, and hand them over with all that they were made from.

    Its cells are those on which they were made, or sums of those.
    """
    raw = allocation.raw
    links = links and coarsened_links(links, raw.grid, grid)
    cases = [*allocation.cases, *(links.cases if links else [])]
    listed = coarsened_surrogates(allocation.surrogates, raw.grid, grid)
    surrogates = Surrogates(listed, links.surrogates if links else {})
    return Result(
        config=config,
        journal=journal,
        grid=grid,
        counties=raw.counties,
        surrogates=surrogates,
        inventory=allocation.totals,
        codes={method: allocation.plan.methods[method] for method in config.allocation.methods},
        cases=cases,
        **grid_cases(cases, surrogates, raw.counties, grid)._asdict(),
        road_lines=raw.road_lines,
        urban_polygons=raw.urban_polygons,
        links=links,
        profiles=profiles,
    )
