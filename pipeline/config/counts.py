"""Traffic counts."""

from pipeline.config.base import Layer


class CountsConfig(Layer):
    aadt: str = "AADT"
