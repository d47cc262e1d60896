"""The county inventory."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from pipeline.config.base import FilePaths, Section, listed


class InventoryConfig(Section):
    path: FilePaths
    sheet: str | None = None  # of an Excel workbook
    quantities: Annotated[list[str], BeforeValidator(listed), Field(min_length=1)] | None = (
        None  # default: all
    )
    units: dict[str, str] = Field(default_factory=dict)  # by quantity, where the file gives none
    days_per_year: float | None = Field(default=None, gt=0, le=366)  # turns daily values into annual ones
    duplicates: Literal["refuse", "add"] = "refuse"
