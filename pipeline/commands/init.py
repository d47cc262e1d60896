"""python -m pipeline init"""

import re
from pathlib import Path
from typing import Annotated

import typer

from pipeline.commands.console import say
from pipeline.errors import InputError

_COUNTIES = (
    "Write only a config that downloads Census data for these counties or states, such as 13121,13089."
)


def init(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Made if need be. No file is overwritten.")],
    counties: Annotated[str | None, typer.Option(metavar="CODES", help=_COUNTIES)] = None,
) -> None:
    """Write the sample configs and data, ready to run."""
    from pipeline.write import init_files

    if counties is None:
        config = folder / "config" / "atlanta.toml"
        say(
            "Left as they were, though they differ from the sample",
            init_files.write_new(folder, init_files.sample_files()),
        )
    else:
        from pipeline.census.codes import selected_codes

        codes = selected_codes(re.findall(r"[^,;\s]+", counties) or [counties], "--counties")
        config = folder / "census.toml"
        if init_files.write_new(folder, {config.name: init_files.census_config(codes)}):
            raise InputError(
                f"{config}: is there already. Edit its [counties] select, or name another folder."
            )
    shown = f'"{config}"' if re.search(r"[^\w./\\:-]", str(config)) else config
    print(f"Ready. Next:\n  {context.find_root().info_name} run {shown}")
