"""The managed-lane calculator."""

from enum import StrEnum
from typing import Annotated, Any

import typer
from typer import Option

from pipeline.commands.corridor import Csv, Fleet, Plot, Span, save, show, steps
from pipeline.diagnostics.wording import label_of


class Sweep(StrEnum):
    elasticity = "elasticity"
    truck_elasticity = "truck-elasticity"
    volume = "volume"
    truck_share = "truck-share"


_AXES = {
    Sweep.elasticity: ("elasticity", "Elasticity of demand to speed"),
    Sweep.truck_elasticity: ("truck_elasticity", "Elasticity of truck demand to speed"),
    Sweep.volume: ("volume_vph", "Starting volume (vehicles per hour)"),
    Sweep.truck_share: ("truck_share", "Truck share"),
}
_POLLUTANTS = {name: label_of(name) for name in ("CO2E", "CO2", "CO", "PM25", "NOX", "HC")}
_CARBON = ("CO2E", "CO2")
_COLUMNS = {
    "strategy": ("strategy", ""),
    **{f"{c}_vph": (f"{c}\nvph", ".1f") for c in ("light", "heavy")},
    **{f"{c}_mph": (f"{c}\nmph", ".2f") for c in ("light", "heavy")},
    **{
        f"{c}_{q}_kg": (f"{c} {_POLLUTANTS[q]}\nkg/h/mile", ".1f")
        for q in _CARBON
        for c in ("light", "heavy")
    },
    **{f"{q}_change_pct": (f"{name}\n%", "+.1f") for q, name in _POLLUTANTS.items()},
}
_ELASTICITIES = {
    "quantity": ("pollutant", ""),
    **{f"{c}_rate": (f"{c}\nrate", "+.2f") for c in ("light", "heavy")},
    **{f"{c}_total": (f"{c}\ntotal", "+.2f") for c in ("light", "heavy", "fleet")},
    "fleet_ratio": ("mixed fleet\nover light", ".2f"),
}


def managed_lane(
    strategy: Annotated[
        str | None,
        Option(
            help="add_truck_lane, add_general_lane, convert_to_truck_lane or remove_general_lane.",
            show_default="all",
        ),
    ] = None,
    volume: Annotated[float, Option(help="Vehicles per hour, in all lanes of one direction.")] = 5400,
    lanes: Annotated[int, Option(help="Lanes in one direction, before the change.")] = 3,
    truck_share: Annotated[float, Option(help="Heavy vehicles' share of the volume, 0 to 1.")] = 0.1,
    capacity: Annotated[float, Option(help="Passenger cars per hour per lane.")] = 2200,
    free_flow_mph: Annotated[float, Option(help="The free-flow speed.")] = 60,
    elasticity: Annotated[float, Option(help="The elasticity of demand to speed, 0 to 1.")] = 0.3,
    truck_elasticity: Annotated[
        float | None, Option(help="The elasticity of truck demand to speed.", show_default="the same")
    ] = None,
    truck_pce: Annotated[float, Option(help="The passenger-car equivalent (PCE) of a truck.")] = 1.5,
    rates: Annotated[Fleet, Option(help="The built-in emission rates.")] = Fleet.paper,
    sweep: Annotated[Sweep | None, Option(help="Vary this input. --plot alone varies elasticity.")] = None,
    span: Span = None,
    csv: Csv = None,
    plot: Plot = None,
) -> None:
    """Model truck lanes and general lanes on one corridor (Bigazzi and Figliozzi 2013).

    The defaults are the paper's case.
    """
    from pipeline import calculators

    fleet: dict[str, Any] = {
        "truck_share": truck_share,
        "elasticity": elasticity,
        "truck_elasticity": truck_elasticity,
        "rates": rates.value,
    }
    road: dict[str, Any] = {"strategy": strategy, "volume_vph": volume, "lanes": lanes, "capacity": capacity}
    road |= {"free_flow_mph": free_flow_mph, "truck_pce": truck_pce}
    sweep = sweep or (Sweep.elasticity if plot else None)
    name, axis = _AXES[sweep] if sweep else (None, "")
    usual = {"elasticity": (0, 1), "truck_elasticity": (0, 1), "truck_share": (0, 0.3)}
    values = steps(name, span, usual | {"volume_vph": (lanes * capacity / 2, lanes * capacity)})
    calculate = calculators.managed_lane
    table = calculators.sweep(calculate, name, values, **road | fleet) if name else calculate(**road | fleet)
    panels = {f"{q}_change_pct": f"{label}, change from base (%)" for q, label in _POLLUTANTS.items()}
    panels = {column: title for column, title in panels.items() if column in table}
    if not save(table, csv, plot, axis, panels, level=0):
        return
    carbon = next(q for q in _CARBON if f"{q}_change_pct" in table)
    kilograms = {f"{c}_{carbon}_kg": table[f"{c}_{carbon}_g_per_mile_h"] / 1000 for c in ("light", "heavy")}
    show(table.assign(**kilograms), ({name: (name, "g")} if name else {}) | _COLUMNS)
    if not name:
        speed = table["light_mph"].iloc[0]
        typer.echo(f"\nElasticities of emissions to speed, at the base speed of {speed:.1f} mph:")
        show(calculators.speed_elasticities(speed, **fleet), _ELASTICITIES)
    typer.echo(f"\n{table['rates'].iloc[0]}")
    if not table[["light_mph", "heavy_mph"]].stack().between(2.5, 75).all():
        typer.echo("Some speeds lie outside 2.5-75 mph, where the rates are held flat.")
