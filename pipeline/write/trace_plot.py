"""Speed, operating mode and emission rate over time, for the first few trips of a trace."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from pipeline.diagnostics.wording import label_of
from pipeline.errors import InputError
from pipeline.modal.modes import MODES
from pipeline.modal.trips import Driving
from pipeline.write.calculator_files import save_figure

MOST_SECONDS = 50_000  # of a trip
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7")  # Okabe and Ito's
_GAP_S = 10  # a longer gap is drawn this long, or a day's parking would squeeze out the driving


def write_trace_plot(driving: Driving, quantity: str | None, path: Path) -> None:
    trace, known = driving.trace, driving.fleet.quantities
    default = "NOX" if "NOX" in known else known[0]
    quantity = quantity.upper() if quantity else default
    if quantity not in known:
        raise InputError(f"--quantity {quantity}: the rates have only {', '.join(known)}. Name one of them.")
    figure = Figure(figsize=(12, 8.5), layout="constrained")
    panels = figure.subplots(3, sharex=True, height_ratios=[2, 3, 2])
    series = trace.speed_mph, driving.modes, driving.g_per_second(quantity)
    trips, is_cut = np.flatnonzero(driving.seconds.any(axis=1)), False
    for trip, colour in zip(trips, _COLOURS, strict=False):
        rows = np.flatnonzero(trace.trip == trip)
        rows, is_cut = rows[:MOST_SECONDS], is_cut or len(rows) > MOST_SECONDS
        steps = np.diff(trace.time_s[rows], prepend=trace.time_s[rows[0]])
        gaps, time_s = np.flatnonzero(steps > 1), np.cumsum(np.minimum(steps, _GAP_S))
        name = f"{trace.ids[trip]} ({driving.fleet.vehicles[driving.vehicle[trip]]})".replace("$", r"\$")
        for axes, values, style in zip(panels, series, ("-", ".", "-"), strict=True):
            broken = (np.insert(line.astype(float), gaps, np.nan) for line in (time_s, values[rows]))
            axes.plot(*broken, style, color=colour, linewidth=1, markersize=2.5, label=name)
    for axes, title in zip(
        panels, ("Speed (mph)", "Operating mode", f"{label_of(quantity)} (g/s)"), strict=True
    ):
        axes.set_ylabel(title)
        axes.grid(color="0.92")
        axes.spines[["top", "right"]].set_visible(False)
    panels[1].set_yticks(range(len(MODES)), ["braking", "idle", *map(str, MODES[2:])], fontsize="x-small")
    panels[2].set_xlabel(f"Seconds into the trip, with gaps drawn as {_GAP_S} s at most")
    limits = []
    if len(trips) > len(_COLOURS):
        limits.append(f"the first {len(_COLOURS)} of {len(trips):,} trips")
    if is_cut:
        limits.append(f"the first {MOST_SECONDS:,} s")
    figure.legend(
        *panels[0].get_legend_handles_labels(),
        loc="outside upper center",
        ncols=4,
        frameon=False,
        title="; ".join(limits),
    )
    save_figure(figure, path, driving.fleet.label)
