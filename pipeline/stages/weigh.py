"""Read the layers and weigh each county's roads and population by cell, or find the answers in the cache."""

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, closing
from functools import partial
from itertools import chain
from pathlib import Path

from pipeline.census.county_bins import CountyBins
from pipeline.config.cache import CacheConfig
from pipeline.config.geography import SurrogateLayers
from pipeline.diagnostics.surrogates import geometry_from_cache
from pipeline.files.cache import release
from pipeline.files.checksums import stamps
from pipeline.journal import Diagnostic, Journal
from pipeline.parallel import Runner, in_processes, in_this_process, map_on_threads, map_to_list, on_cluster
from pipeline.surrogates.cache import RunRecord, Weighed, WeightsCache, input_paths, run_key
from pipeline.surrogates.county_task import CountyTask
from pipeline.surrogates.county_weights import CountyWeights, weigh_county
from pipeline.surrogates.plan import Wanted
from pipeline.surrogates.raw_weights import RawWeights
from pipeline.surrogates.read_geography import Geography

PROCESSES_FROM_BYTES = 30_000_000  # smaller inputs are done before a process could start
_COUNTY_AS_BYTES = 50_000  # what any county costs, however little is in it
_LOT_VERTICES = 100_000
_LOTS_A_SLOT = 25  # at least, so that the workers finish together and a killed run loses little


def weigh_counties(
    layers: SurrogateLayers,
    cache_settings: CacheConfig,
    wanted: Wanted,
    bins: CountyBins,
    scheduler: str | None,
) -> RawWeights:
    """Only what is ``wanted`` is read. ``scheduler`` is a dask address, or None for this machine."""
    journal = bins.journal
    cache = WeightsCache(cache_settings, journal)
    configured = frozenset(
        name for name, layer in (("roads", layers.roads), ("people", layers.population)) if layer
    )
    if not len(bins.counties):
        return RawWeights(bins.grid, bins.counties, [], {}, configured)
    with journal.stage("checksums"):
        paths = input_paths(layers)
        before = stamps(paths)
        key = run_key(layers, paths, wanted, bins) if cache.enabled else None
    by_county = None
    record = cache.run(key) if key else None
    if record:
        with journal.stage("geometry"):
            by_county = cache.counties(record)
    if record and by_county:
        _replay(record, paths, journal)
    else:
        input_bytes = sum(size for size, _ in before)
        with closing(bins.spool), _runner(bins, scheduler, input_bytes) as runner:
            record, by_county = _read_and_weigh(layers, wanted, bins, runner, cache)
        if key and stamps(paths) == before:  # a file that changed meanwhile no longer has the key's checksum
            cache.keep_run(key, record)
        if cache.enabled:
            cache.trim()
    return RawWeights(bins.grid, bins.counties, by_county, dict(record.units), configured)


def _read_and_weigh(
    layers: SurrogateLayers,
    wanted: Wanted,
    bins: CountyBins,
    runner: Runner,
    cache: WeightsCache,
) -> tuple[RunRecord, list[CountyWeights]]:
    journal = bins.journal
    count = len(bins.counties)
    with journal.stage("read layers"), journal.overheard() as said:
        geography = Geography(layers, wanted, bins)

    def weigh(tasks: list[CountyTask]) -> list[Weighed]:
        return cache.weighed(tasks, partial(runner.call, partial(map_to_list, weigh_county)))

    with journal.stage("geometry"):
        tasks = map(geography.task, range(count))
        most_in_a_lot = count // (_LOTS_A_SLOT * runner.slots)
        lots = map_on_threads(weigh, _lots(tasks, most_in_a_lot), runner.slots)
        done = list(journal.track(chain.from_iterable(lots), "Counties", count))
    if cached := sum(county.was_cached for county in done):
        journal.report(geometry_from_cache(cached, count, layers_were_read=True))
    diagnostics = [diagnostic.as_record() for diagnostic in said.diagnostics]
    record = RunRecord([county.key for county in done], list(geography.units.items()), diagnostics)
    return record, [county.weights for county in done]


def _lots(tasks: Iterable[CountyTask], most: int) -> Iterator[list[CountyTask]]:
    """Small counties travel together, since sending one to a worker takes as long as weighing it."""
    lot: list[CountyTask] = []
    vertices = 0
    for task in tasks:
        lot.append(task)
        vertices += task.vertices
        if len(lot) >= most or vertices >= _LOT_VERTICES:
            yield lot
            lot, vertices = [], 0
    if lot:
        yield lot


def _replay(record: RunRecord, paths: list[Path], journal: Journal) -> None:
    journal.report(*(Diagnostic(**stored) for stored in record.diagnostics))
    counties = len(record.county_keys)
    journal.report(geometry_from_cache(counties, counties, layers_were_read=False))
    for path in paths:
        journal.used(path)


def _runner(bins: CountyBins, scheduler: str | None, input_bytes: int) -> AbstractContextManager[Runner]:
    """A county is thousands of short numpy calls, so threads would spend their time queueing for the lock."""
    if scheduler:
        return on_cluster(scheduler, release)
    workers = min(bins.workers, len(bins.counties))
    large = input_bytes + _COUNTY_AS_BYTES * len(bins.counties) >= PROCESSES_FROM_BYTES
    return in_processes(workers, weigh_county.__module__) if workers > 1 and large else in_this_process()
