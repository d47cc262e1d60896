"""Counties' weights in the cache.

Each county is kept under a hash of its own features, so that a run can resume. A record of the whole run, under
a hash of its files, spares even the reading.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import shapely

from pipeline.census.county_bins import CountyBins
from pipeline.config.cache import CacheConfig
from pipeline.config.geography import SurrogateLayers
from pipeline.errors import InputError
from pipeline.files.cache import Cache, digest, release
from pipeline.files.checksums import checksums
from pipeline.files.paths import expand, user_cache
from pipeline.journal import Journal
from pipeline.surrogates.county_task import CountyTask
from pipeline.surrogates.county_weights import CountyWeights
from pipeline.surrogates.plan import Wanted

# The formats whose checksums vouch for their data. A VRT, say, only points at other files.
_SELF_CONTAINED = {
    ".shp", ".zip", ".gpkg", ".geojson", ".json", ".gdb", ".fgb", ".parquet", ".geoparquet", ".csv", ".xlsx",
    ".gz", ".pbf", ".tif", ".tiff",
}  # fmt: skip


class Weighed(NamedTuple):
    key: str
    weights: CountyWeights
    was_cached: bool


class RunRecord(NamedTuple):
    """Where a whole run's weights are kept, with the warnings and notes from reading its layers."""

    county_keys: Sequence[str]
    units: Sequence[tuple[int, str]]  # of each [[surrogate]]'s weight
    diagnostics: Sequence[dict[str, Any]]  # as in run.json


class WeightsCache(Cache):
    def __init__(self, settings: CacheConfig, journal: Journal) -> None:
        folder = (settings.dir or user_cache()) / "geometry"
        super().__init__(folder, settings.max_gb, journal, enabled=settings.enabled)

    def weighed(
        self, tasks: Sequence[CountyTask], weigh: Callable[[list[CountyTask]], list[CountyWeights]]
    ) -> list[Weighed]:
        """The tasks' weights: found, or else made by ``weigh`` and kept."""
        keys = [digest(release(), task) if self.enabled else "" for task in tasks]
        found = list(map(self._weights, keys))
        lacking = [at for at, weights in enumerate(found) if weights is None]
        computed = weigh([tasks[at] for at in lacking]) if lacking else []
        made = dict(zip(lacking, computed, strict=True))
        for at, weights in made.items():
            self.keep_arrays(keys[at], weights._asdict())
        return [Weighed(key, found[at] or made[at], at not in made) for at, key in enumerate(keys)]

    def run(self, key: str) -> RunRecord | None:
        stored = self.record(key)
        return None if stored is None else RunRecord(**stored)

    def counties(self, record: RunRecord) -> list[CountyWeights] | None:
        """None unless every one of the record's counties is still there."""
        found = [weights for key in record.county_keys if (weights := self._weights(key)) is not None]
        return found if len(found) == len(record.county_keys) else None

    def keep_run(self, key: str, record: RunRecord) -> None:
        self.keep_record(key, record._asdict())

    def _weights(self, key: str) -> CountyWeights | None:
        arrays = self.arrays(key, CountyWeights._fields)
        return None if arrays is None else CountyWeights(*arrays)


def input_paths(layers: SurrogateLayers) -> list[Path]:
    """Every file that the layers name; none if one is missing, since the readers will say which."""
    patterns = [pattern for layer in layers.with_files() for pattern in layer.path]
    if layers.population and layers.population.table:
        patterns += layers.population.table
    try:
        return expand(patterns, "")
    except InputError:
        return []


def run_key(layers: SurrogateLayers, paths: list[Path], wanted: Wanted, bins: CountyBins) -> str | None:
    """A hash of all that decides the weights. None where the files' checksums cannot vouch for the data."""
    if not paths or any(path.suffix.lower() not in _SELF_CONTAINED for path in paths):
        return None
    counties = bins.counties
    settings = [layer.model_dump_json() for layer in layers.with_files()], layers.urban.threshold
    region = counties.fips, shapely.to_wkb(counties.geometry), sorted(counties.known)
    return digest(release(), checksums(paths, bins.journal), settings, bins.grid, region, wanted)
