"""python -m pipeline init"""

import re
from pathlib import Path
from typing import Annotated

import typer

from pipeline.commands.console import print_list
from pipeline.errors import InputError, some

_COUNTIES = (
    "Write only a config that makes CMAQ files from Census data and EPA's 2020 inventory, for these counties "
    'or states: "Fulton, GA; DeKalb, GA", Georgia or 13121,13089.'
)


def init(
    context: typer.Context,
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The folder is made if need be. No file is overwritten.")
    ],
    counties: Annotated[list[str] | None, typer.Option(metavar="LIST", help=_COUNTIES)] = None,
) -> None:
    """Write the sample configs and data, or a config for your counties, ready to run."""
    from pipeline.write import init_files

    if not counties:
        config = folder / "config" / "atlanta.toml"
        print_list(
            "These files differ from the sample's, and were left as they are",
            init_files.write_new(folder, init_files.sample_files()),
        )
    else:
        from pipeline.census.county_list import listed_places

        places = listed_places(";".join(counties), "--counties")
        config = folder / "census.toml"
        text, cautions = init_files.census_config(places)
        if init_files.write_new(folder, {config.name: text}):
            raise InputError(
                f"{config}: is there already. Edit its [counties] select, or name another folder."
            )
        print(f"Wrote {config} for {some((f'{name} ({code})' for code, name in places.items()), 20)}.")
        for caution in cautions:
            print(caution)
    shown = f'"{config}"' if re.search(r"[^\w./\\:-]", str(config)) else config
    print(f"Ready. Next:\n  {context.find_root().info_name} run {shown}")
