"""The functions for Python programs. docs/api.md shows them in use."""

from pathlib import Path

from pipeline import run as stages
from pipeline.config import Config
from pipeline.errors import InputError, PipelineError
from pipeline.journal import Journal
from pipeline.read.config import load_config
from pipeline.read.inputs import Inputs
from pipeline.result import Result
from pipeline.write import write_outputs

__all__ = ["Config", "InputError", "PipelineError", "Result", "check", "load_config", "run", "write_outputs"]


def run(
    config: Config | str | Path,
    *,
    output: str | Path | None = None,
    journal: Journal | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Result:
    """Compute a run. Nothing is written until ``write_outputs``, which puts it in ``output`` if given."""
    config = _loaded(config)
    if output is not None:
        config = config.model_copy(
            update={"output": config.output.model_copy(update={"dir": Path(output).absolute()})}
        )
    return stages.run(config, journal=journal, workers=workers, scheduler=scheduler)


def check(config: Config | str | Path, *, journal: Journal | None = None) -> Inputs:
    """Read and validate every input. Raises an InputError whose ``problems`` lists all that is wrong."""
    return stages.check(_loaded(config), journal=journal)


def _loaded(config: Config | str | Path) -> Config:
    return config if isinstance(config, Config) else load_config(Path(config))
