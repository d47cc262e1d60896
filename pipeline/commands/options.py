"""The arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

ConfigFile = Annotated[Path, typer.Argument(metavar="CONFIG", help="A TOML config file.", show_default=False)]
Output = Annotated[
    Path | None,
    typer.Option("--output", metavar="DIR", help="Write the outputs here, in place of [output] dir."),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Override a config key, such as grid.cell_size=4000. Repeatable."
    ),
]
Workers = Annotated[
    int | None,
    typer.Option(min=1, help="The number of counties to work on at once. Default: one for each core."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Work on this dask.distributed cluster.")
]
Strict = Annotated[
    bool,
    typer.Option("--strict", help="Exit with status 3 on a warning that is not listed in [warnings] accept."),
]
Verbose = Annotated[bool, typer.Option("--verbose", help="Print every table, warning and note.")]
