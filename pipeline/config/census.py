"""Census downloads."""

from pipeline.config.base import Section


class CensusConfig(Section):
    year: int = 2024
