"""The cache of finished geometry."""

from pydantic import PositiveFloat

from pipeline.config.base import FilePath, Section


class CacheConfig(Section):
    enabled: bool = True
    dir: FilePath | None = None
    max_gb: PositiveFloat = 10
