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
    """Compute a run. Nothing is written until ``write_outputs``, which puts it in ``output`` if given.

    ``config`` is a Config or a TOML file. Nothing is printed: warnings go to ``journal`` (default: a new one), which
    the result holds. ``workers`` defaults to one a core, and ``scheduler`` is the address of a dask cluster.
    Bad input raises an InputError. VMT is in miles a year, and pollutants in short tons a year.

    >>> result = run(load_config("config/maricopa.toml", ["cache.enabled=false"]))
    >>> nox = result.ledger.query("case == 'revised' and quantity == 'NOX'")
    >>> round(nox["on_grid"].sum()), round(nox["off_grid"].sum())
    (73285, 0)
    """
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
    """Score the methods against the config's [counts]. The scores are in the result's ``evaluation``.

    ``cell_sizes`` are in metres, or degrees on a lat-lon grid. The default is the config's grid with nests of 12, 4
    and 1 km, or of a half and a quarter of a lat-lon cell. The counts stand in for any inventory and links, and a
    config without them raises an InputError. The other arguments are those of ``run``.
    """
    from pipeline.evaluation.evaluate import evaluate

    return evaluate(
        _loaded(config, output), cell_sizes, journal=journal, workers=workers, scheduler=scheduler
    )


def check(config: Config | str | Path, *, journal: Journal | None = None) -> Inputs:
    """Read and validate every input. Raises an InputError whose ``problems`` lists all that is wrong.

    Nothing is written or downloaded: a Census file that is not yet in the cache is passed over, with a warning.

    >>> check("config/maricopa.toml").counties.fips.tolist()
    ['04013']
    """
    return stages.check(_loaded(config), journal=journal)


def with_cells(table: pd.DataFrame, result: Result) -> gpd.GeoDataFrame:
    """A table that has ``col`` and ``row``, with each cell's polygon in the grid's projection.

    Both count from 1 at the south-west. They are not checked against the grid's size.

    >>> import pandas as pd
    >>> result = run(load_config("config/maricopa.toml", ["cache.enabled=false", "grid.cell_size=12000"]))
    >>> with_cells(pd.DataFrame({"col": [1], "row": [1]}), result).area.tolist()
    [144000000.0]
    """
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
