"""Links, their emission rates, and lane scenarios."""

from pipeline.config.base import Layer, Name, Section


class LinksConfig(Layer):
    id: str | None = None


class RatesConfig(Section):
    pass


class ScenarioConfig(Section):
    name: Name
