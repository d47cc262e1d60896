"""The geometry stage: read the layers, then weigh each county, or find the answers in the cache."""

from collections.abc import Collection
from contextlib import AbstractContextManager, closing
from pathlib import Path
from typing import Any

import shapely

from pipeline.census.county_bins import CountyBins
from pipeline.config import Config
from pipeline.errors import InputError
from pipeline.files.cache import Cache, digest, release
from pipeline.files.checksums import checksums, stamps
from pipeline.files.paths import expand
from pipeline.parallel import Runner, here, in_order, in_processes, on_cluster
from pipeline.surrogates.county_weights import CountyWeights, weigh_county
from pipeline.surrogates.read_geography import Geography, layers_of
from pipeline.surrogates.region_weights import Measures

PROCESSES_FROM_BYTES = 30_000_000  # smaller inputs are done before a process could start


def measure(config: Config, road_kinds: Collection[int], bins: CountyBins, scheduler: str | None) -> Measures:
    journal, cache = bins.journal, Cache(config.cache, bins.journal)
    if not len(bins.counties):
        return Measures(bins.grid, bins.counties, [], {})
    with journal.stage("checksums"):
        paths = _input_paths(config)
        before = stamps(paths)
        key = _key(config, road_kinds, bins, paths) if cache.enabled else None
    if key and (record := cache.record(key)) and (measures := _replay(record, cache, bins, paths)):
        return measures

    warned, noted = len(journal.warnings), len(journal.notes)
    with closing(bins.spool), _runner(bins, scheduler, sum(size for size, _ in before)) as tasks:
        with journal.stage("read layers"):
            geography = Geography(config, road_kinds, bins)
        said = {"warnings": journal.warnings[warned:], "notes": journal.notes[noted:]}

        def weigh(county: int) -> tuple[str, CountyWeights, bool]:
            task = geography.task(county)
            county_key = digest(release(), task) if cache.enabled else ""
            if (weights := cache.county(county_key)) is not None:
                return county_key, weights, True
            weights = tasks.call(weigh_county, task)
            cache.keep_county(county_key, weights)
            return county_key, weights, False

        with journal.stage("geometry"):
            count = len(bins.counties)
            keys, by_county, cached = zip(
                *journal.track(in_order(weigh, range(count), tasks.slots), "Counties", count), strict=True
            )
    if any(cached):
        journal.note(f"The geometry of {sum(cached):,} of {count:,} counties came from the cache.")
    if key and stamps(paths) == before:  # a file that changed meanwhile no longer has the checksum in the key
        cache.keep_record(key, {"counties": keys, "units": list(geography.units.items()), **said})
    if cache.enabled:
        cache.trim()
    return Measures(bins.grid, bins.counties, list(by_county), geography.units)


def _runner(bins: CountyBins, scheduler: str | None, input_bytes: int) -> AbstractContextManager[Runner]:
    """A county is thousands of short numpy calls, so threads would spend their time queueing for the lock."""
    if scheduler:
        return on_cluster(scheduler, release)
    workers = min(bins.workers, len(bins.counties))
    large = input_bytes >= PROCESSES_FROM_BYTES
    return in_processes(workers, weigh_county.__module__) if workers > 1 and large else here(1)


def _input_paths(config: Config) -> list[Path]:
    patterns = [pattern for layer in layers_of(config).values() for pattern in layer.path]
    patterns += (config.population and config.population.table) or []
    try:
        return expand(patterns, "")
    except InputError:
        return []  # the readers will say which key is at fault


def _key(config: Config, road_kinds: Collection[int], bins: CountyBins, paths: list[Path]) -> str | None:
    """None where the checksums cannot vouch for the data, as with a VRT that points at other files."""
    sealed = {
        ".shp",
        ".zip",
        ".gpkg",
        ".geojson",
        ".json",
        ".gdb",
        ".fgb",
        ".parquet",
        ".geoparquet",
        ".csv",
        ".xlsx",
    }
    if not paths or any(path.suffix.lower() not in sealed for path in paths):
        return None
    counties = bins.counties
    settings = [layer.model_dump_json() for layer in layers_of(config).values()], config.urban.threshold
    region = counties.fips, shapely.to_wkb(counties.geometry), sorted(counties.known)
    return digest(release(), checksums(paths, bins.journal), settings, bins.grid, region, sorted(road_kinds))


def _replay(record: dict[str, Any], cache: Cache, bins: CountyBins, paths: list[Path]) -> Measures | None:
    with bins.journal.stage("geometry"):
        by_county = [weights for key in record["counties"] if (weights := cache.county(key)) is not None]
    if len(by_county) < len(bins.counties):
        return None
    for text in record["warnings"]:
        bins.journal.warn(text)
    for text in (*record["notes"], "The geometry came from the cache."):
        bins.journal.note(text)
    for path in paths:
        bins.journal.used(path)
    return Measures(bins.grid, bins.counties, by_county, dict(record["units"]))
