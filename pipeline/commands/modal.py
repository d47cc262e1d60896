"""python -m pipeline modal"""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from pipeline.commands.corridor import Csv, save_csv, show
from pipeline.commands.diagnostics import print_on_standard_error
from pipeline.diagnostics.wording import label_of
from pipeline.errors import InputError

_MOST_TRIPS = 20
_VEHICLES = "The vehicle that drives every trip: car, light_truck, transit_bus, single_unit_truck or combination_truck."


def modal(
    file: Annotated[
        Path, Argument(metavar="FILE", help="A CSV of speeds, SUMO's FCD as XML or CSV, or GPX.")
    ],
    vehicle: Annotated[str | None, Option(help=_VEHICLES, show_default="by the file's types")] = None,
    types: Annotated[
        list[str] | None,
        Option(
            "--type",
            metavar="NAME=VEHICLE",
            help="The vehicle that one of the file's types stands for. Repeatable.",
        ),
    ] = None,
    unit: Annotated[
        str | None,
        Option(help="The unit of the speeds: mph, km/h, m/s, ft/s or knots.", show_default="the file's"),
    ] = None,
    parked_after_s: Annotated[
        int | None,
        Option(min=1, help="A vehicle that stands still for longer than this is parked, and stops emitting."),
    ] = None,
    rates: Annotated[
        Path | None, Option(help="Your own table of grams an hour by operating mode. It needs --physics.")
    ] = None,
    physics: Annotated[Path | None, Option(help="The road-load terms that go with --rates.")] = None,
    csv: Csv = None,
    plot: Annotated[
        Path | None, Option(help="Draw speed, mode and rate over time in this .png, .svg or .pdf.")
    ] = None,
    quantity: Annotated[str | None, Option(help="The pollutant to draw.", show_default="NOX")] = None,
) -> None:
    """Work out each trip's emissions from second-by-second speeds, by MOVES's operating modes."""
    from pipeline.journal import Journal
    from pipeline.modal.read_driving import read_driving

    if bad := [text for text in types or () if "=" not in text]:
        raise InputError(
            f"--type {bad[0]}: write the file's word, =, and a vehicle, as in --type lorry=combination_truck."
        )
    journal, named = Journal(), dict(text.rsplit("=", 1) for text in types or ())
    driving = read_driving(
        file, vehicle, named, rates, physics, journal, unit=unit, parked_after_s=parked_after_s
    )
    print_on_standard_error(journal)
    if plot:
        from pipeline.write.trace_plot import write_trace_plot

        write_trace_plot(driving, quantity, plot)
    table = driving.table()
    if not save_csv(table, csv, plot):
        return
    trips, pollutants = table.head(_MOST_TRIPS).astype({"vehicle_id": str}), driving.fleet.pollutants
    columns = {"vehicle_id": ("trip", ""), "vehicle": ("vehicle", "")}
    travel = {"seconds": ("seconds", ",d"), "miles": ("miles", ",.3f"), "mean_mph": ("mean\nmph", ".1f")}
    show(trips, columns | travel | {f"{q}_g": (f"{label_of(q)}\ng", ",.5g") for q in pollutants})
    typer.echo()
    show(trips, columns | {f"{q}_g_per_mile": (f"{label_of(q)}\ng/mile", ",.5g") for q in pollutants})
    if len(table) > len(trips):
        typer.echo(f"... and {len(table) - len(trips):,} more trips, which --csv writes.")
    seconds = table.filter(regex=r"^mode_\d+_s$").sum()
    typer.echo("\nSeconds in each operating mode, over all trips (0 is braking, and 1 idling):")
    typer.echo("  ".join(f"{name.split('_')[1]}: {count:,}" for name, count in seconds.items() if count))
    typer.echo(f"\n{driving.fleet.label}")
