"""The config file as typed settings. docs/config.md describes every key."""

from collections import Counter
from typing import Self

from pydantic import Field, model_validator

from pipeline.config.allocation import AllocationConfig, Method
from pipeline.config.base import Name, Section
from pipeline.config.cache import CacheConfig
from pipeline.config.census import CensusConfig
from pipeline.config.cmaq import CmaqConfig
from pipeline.config.counts import CountsConfig
from pipeline.config.geography import (
    CountiesConfig,
    GridConfig,
    PopulationConfig,
    SurrogateConfig,
    SurrogateLayers,
    UrbanConfig,
)
from pipeline.config.inventory import InventoryConfig
from pipeline.config.links import LinksConfig, RatesConfig, ScenarioConfig
from pipeline.config.output import Format, OutputConfig
from pipeline.config.roads import RoadsConfig
from pipeline.config.smoke import SmokeConfig
from pipeline.config.traces import SpeedProfileConfig, TrajectoriesConfig
from pipeline.config.warnings import WarningsConfig

__all__ = ["AllocationConfig", "CacheConfig", "Config", "Format", "Method", "OutputConfig"]


class Config(Section):
    """A whole config file, with an attribute for each table. One that is left out holds its defaults or None.

    It is read-only. Make one with ``pipeline.api.load_config``, which also resolves its paths.
    """

    name: Name
    notice: str | None = None  # printed on the outputs, such as "Sample data"
    output: OutputConfig = Field(default_factory=OutputConfig)
    grid: GridConfig
    census: CensusConfig | None = None
    counties: CountiesConfig | None = None
    roads: RoadsConfig | None = None
    population: PopulationConfig | None = None
    urban: UrbanConfig = Field(default_factory=UrbanConfig)
    surrogate: list[SurrogateConfig] = Field(default_factory=list)
    inventory: InventoryConfig | None = None
    allocation: AllocationConfig = Field(default_factory=AllocationConfig)
    counts: CountsConfig | None = None
    links: LinksConfig | None = None
    rates: RatesConfig | None = None
    scenario: list[ScenarioConfig] = Field(default_factory=list)
    speed_profile: list[SpeedProfileConfig] = Field(default_factory=list)
    trajectories: TrajectoriesConfig | None = None
    cmaq: CmaqConfig | None = None
    smoke: SmokeConfig = Field(default_factory=SmokeConfig)
    cache: CacheConfig = Field(default_factory=CacheConfig)
    warnings: WarningsConfig = Field(default_factory=WarningsConfig)

    @property
    def surrogate_layers(self) -> SurrogateLayers:
        """The tables from which surrogates are made."""
        return SurrogateLayers(self.roads, self.population, self.urban, self.surrogate)

    @model_validator(mode="after")
    def _tables_agree(self) -> Self:
        for table in ("counties", "roads", "population"):
            layer = getattr(self, table)
            if layer and not layer.path and not self.census:
                raise ValueError(f"[{table}] has no `path`. Give one, or add [census] to download it")
        for table in ("census", "roads", "population", "surrogate", "inventory", "counts"):
            if getattr(self, table) and not self.counties:
                raise ValueError(f"[{table}] is worked county by county. Add a [counties] table")
        own_rates = self.rates and self.rates.path and not self.trajectories
        for table, given in (
            ("scenario", self.scenario),
            ("speed_profile", self.speed_profile),
            ("rates", own_rates),
        ):
            if given and not self.links:
                raise ValueError(f"[{table}] acts on links. Add a [links] table")
        for key in ("totals", "export_estimates"):
            if (
                self.links
                and self.trajectories
                and getattr(self.trajectories, key)
                not in (getattr(self.links, key), TrajectoriesConfig.model_fields[key].default)
            ):
                raise ValueError(
                    f"links and trajectories are merged as one. Move [trajectories] `{key}` to [links]"
                )
        if self.urban.threshold != 0.5 and not (self.population and self.population.rural):
            raise ValueError(
                "[urban] `threshold` applies to counts. Name them in [population] `rural`, or remove it"
            )
        if "traffic" in self.allocation.methods and not self.counts:
            raise ValueError("method 'traffic' weighs roads by their counts. Add a [counts] table")
        return self

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        # Letter case is ignored because these become file names. Tables of one name are one scenario.
        cases = [
            *self.allocation.methods,
            "base",
            *(name.lower() for name in {s.name for s in self.scenario}),
        ]
        for what, values in (("case name", cases), ("[[surrogate]] code", [s.code for s in self.surrogate])):
            for value, count in Counter(values).items():
                if count > 1:
                    raise ValueError(f"the {what} '{value}' is used {count} times. Make each one different")
        return self
