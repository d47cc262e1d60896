"""The county inventory."""

from pipeline.config.base import FilePaths, Section


class InventoryConfig(Section):
    path: FilePaths
