"""The functions for Python programs. docs/api.md shows them in use."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from pipeline import run as stages
from pipeline.config import Config
from pipeline.config.load import load_config
from pipeline.errors import InputError, PipelineError
from pipeline.inputs import Inputs
from pipeline.journal import Journal
from pipeline.result import Result
from pipeline.write.evaluation import write_evaluation
from pipeline.write.outputs import write_outputs

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd

__all__ = [
    "Config",
    "InputError",
    "PipelineError",
    "Result",
    "check",
    "evaluate",
    "load_config",
    "run",
    "with_cells",
    "write_evaluation",
    "write_outputs",
]


def run(
    config: Config | str | Path,
    *,
    output: str | Path | None = None,
    journal: Journal | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Result:
    """Compute a run. Nothing is written until ``write_outputs``, which puts it in ``output`` if given."""
    return stages.run(_loaded(config, output), journal=journal, workers=workers, scheduler=scheduler)


def evaluate(
    config: Config | str | Path,
    cell_sizes: Sequence[float] = (),
    *,
    output: str | Path | None = None,
    journal: Journal | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Result:
    """Score the methods against the config's [counts]. The scores are in the result's ``evaluation``."""
    from pipeline.evaluation.evaluate import evaluate

    return evaluate(
        _loaded(config, output), cell_sizes, journal=journal, workers=workers, scheduler=scheduler
    )


def check(config: Config | str | Path, *, journal: Journal | None = None) -> Inputs:
    """Read and validate every input. Raises an InputError whose ``problems`` lists all that is wrong."""
    return stages.check(_loaded(config), journal=journal)


def with_cells(table: pd.DataFrame, result: Result) -> gpd.GeoDataFrame:
    """A table that has ``col`` and ``row``, with each cell's polygon in the grid's projection."""
    import geopandas as gpd

    grid = result.grid
    return gpd.GeoDataFrame(table, geometry=grid.boxes(grid.cells(table["col"], table["row"])), crs=grid.crs)


def _loaded(config: Config | str | Path, output: str | Path | None = None) -> Config:
    config = config if isinstance(config, Config) else load_config(Path(config))
    if output is None:
        return config
    return config.model_copy(
        update={"output": config.output.model_copy(update={"dir": Path(output).absolute()})}
    )
