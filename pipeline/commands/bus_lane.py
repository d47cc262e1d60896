"""The bus-lane calculator."""

from enum import StrEnum
from typing import Annotated, Any

import typer
from typer import Option

from pipeline.commands.corridor import Csv, Fleet, Plot, Span, save, show, steps


class Sweep(StrEnum):
    diversion = "diversion"
    volume = "volume"
    speed = "speed"
    directional_split = "directional-split"


_AXES = {
    Sweep.diversion: ("diversion", "Share of drivers who take the bus"),
    Sweep.volume: ("volume_vph", "Starting volume (vehicles per hour)"),
    Sweep.speed: ("speed_mph", "Starting speed (mph)"),
    Sweep.directional_split: ("directional_split", "Peak direction's share of the traffic"),
}
_PANELS = {
    "CO_rate_ratio": "CO rate on a mile, after over before",
    "CO_mass_ratio": "CO mass, after over before",
    "HC_mass_ratio": "HC mass, after over before",
}
_COLUMNS = {
    "strategy": ("strategy", ""),
    "base_speed_mph": ("before\nmph", ".2f"),
    "speed_mph": ("after\nmph", ".2f"),
    "outbound_mph": ("outbound\nmph", ".2f"),
    "jam": ("jam", ""),
    **{name: (f"{name[:2]}\n{name[3:7]}", ".3f") for name in _PANELS},
    **{f"{p}_break_even": (f"{p} break\neven", ".1%") for p in ("CO", "HC")},
    **{f"{p}_strict_break_even": (f"{p}\nstrict", ".1%") for p in ("CO", "HC")},
}
_KEY = """
Rate (grams per hour on a mile) and mass (over the peak) are after over before: under 1 is a cut.
Break-even is the diversion above which the CO rate, or the HC mass, is no worse. Strict asks for a cut
of half the diversion. A dash there means that no diversion (for strict, none up to 50%) is enough."""


def bus_lane(
    strategy: Annotated[
        str | None, Option(help="bus_lane or counterflow_bus_lane.", show_default="both")
    ] = None,
    diversion: Annotated[float, Option(help="Share of drivers who take the bus, 0 to 1.")] = 0.2,
    lanes: Annotated[int, Option(help="Lanes in one direction, before the change.")] = 3,
    speed_mph: Annotated[
        float | None, Option(help="Peak speed before the change.", show_default="40")
    ] = None,
    volume: Annotated[
        float | None, Option(help="Peak-direction vehicles per hour, in place of a speed.")
    ] = None,
    free_flow_mph: Annotated[float, Option(help="The road's design speed.")] = 70,
    directional_split: Annotated[float, Option(help="The peak direction's share, for counterflow.")] = 0.6,
    rates: Annotated[
        Fleet | None,
        Option(help="Built-in rates, in place of the paper's speed factors.", show_default=False),
    ] = None,
    sweep: Annotated[Sweep | None, Option(help="Vary this input. --plot alone varies diversion.")] = None,
    span: Span = None,
    csv: Csv = None,
    plot: Plot = None,
) -> None:
    """Model an in-lane or counterflow bus lane on one corridor (Miesse).

    The defaults are the paper's case.
    """
    from pipeline import calculators

    given: dict[str, Any] = {
        "strategy": strategy,
        "diversion": diversion,
        "lanes": lanes,
        "speed_mph": speed_mph,
        "rates": rates and rates.value,
    }
    given |= {"volume_vph": volume, "free_flow_mph": free_flow_mph, "directional_split": directional_split}
    sweep = sweep or (Sweep.diversion if plot else None)
    name, axis = _AXES[sweep] if sweep else (None, "")
    most = int(calculators.bus_capacity_vph(lanes, free_flow_mph))
    usual = {"diversion": (0, 0.5), "volume_vph": (most / 2, most), "directional_split": (0.5, 0.7)}
    values = steps(name, span, usual | {"speed_mph": (free_flow_mph / 2, free_flow_mph)})
    calculate = calculators.bus_lane
    table = calculators.sweep(calculate, name, values, **given) if name else calculate(**given)
    if not save(table, csv, plot, axis, _PANELS, level=1):
        return
    swept = {name: (name, "g")} if name and name not in _COLUMNS else {}
    show(table.assign(jam=table["jammed"].map({True: "JAMMED", False: "no"})), swept | _COLUMNS)
    typer.echo(_KEY)
    if table["jammed"].any():
        typer.echo(
            "JAMMED: the remaining lanes cannot hold the cars. Both ratios are then the mass at 2.5 mph, "
            "at least 1."
        )
    if ((table["CO_rate_ratio"] < 1) & (table["CO_mass_ratio"] > 1)).any():
        typer.echo(
            "Where the CO rate falls but its mass rises, the rate is lower only because fewer cars get through."
        )
    typer.echo(table["rates"].iloc[0])
