"""Where a run writes, and in which formats."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from pipeline.config.base import FilePath, Section, listed

Format = Literal["csv", "gpkg", "netcdf", "geotiff", "smoke", "cmaq", "report", "qgis"]


class OutputConfig(Section):
    dir: FilePath | None = None  # the loader fills it in
    formats: Annotated[list[Format], BeforeValidator(listed), Field(min_length=1)] | None = None
