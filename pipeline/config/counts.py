"""Traffic counts."""

from pipeline.config.base import Layer


class CountsConfig(Layer):
    """Lines with counted traffic. A column that is not named is looked for under its HPMS name."""

    aadt: str | None = None
    class_field: str | None = None
    urban: str | None = None
