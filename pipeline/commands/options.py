"""The arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

ConfigFile = Annotated[Path, typer.Argument(metavar="CONFIG", help="A TOML config file.", show_default=False)]
Output = Annotated[
    Path | None, typer.Option("--output", metavar="DIR", help="Write here, not to the config's folder.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Override a config key, such as grid.cell_size=4000. Repeatable."
    ),
]
Workers = Annotated[int | None, typer.Option(min=1, help="Counties to work on at once. Default: one a core.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Work on this dask.distributed cluster.")
]
