"""The [trajectories] files: each second of each trip, with its place in the grid's plane."""

from dataclasses import dataclass, replace
from os.path import commonpath
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError

from pipeline.arrays import Bools, Floats, Objects
from pipeline.config.traces import TrajectoriesConfig
from pipeline.diagnostics.link_traces import trajectories_scaled_to_year
from pipeline.errors import InputError, Problems, suggest
from pipeline.files.paths import expand
from pipeline.geometry.grid import Grid
from pipeline.geometry.project import lon_lat, projector
from pipeline.journal import Journal
from pipeline.links.network.read_volumes import read_profile
from pipeline.modal.checks import compare_with_positions
from pipeline.modal.fleet import Fleet
from pipeline.modal.read_fleet import read_fleet
from pipeline.modal.read_traces import read_trace
from pipeline.modal.seconds import Trace
from pipeline.modal.trips import Driving
from pipeline.modal.vehicles import vehicles_of
from pipeline.rates.curves import Rates
from pipeline.rates.driven import report_fleet
from pipeline.roads.facilities import facilities
from pipeline.roads.facility_names import find_facility

KEY = "[trajectories]"


@dataclass(frozen=True)
class Trajectories:
    settings: TrajectoriesConfig
    by_file: dict[Path, Driving]  # x and y are in the grid's plane
    facility: int  # a position in the table of facility types
    profile: Floats | None  # the share of the day in each hour, where the traces' own clock is not used

    @property
    def extents(self) -> Objects:
        """A box around each file's positions."""
        places = (driving.trace.values for driving in self.by_file.values())
        return np.array([shapely.box(p["x"].min(), p["y"].min(), p["x"].max(), p["y"].max()) for p in places])

    def table(self) -> pd.DataFrame:
        """trajectories.csv: the modal calculator's row for each trip of the sample, after its file's name."""
        folder = commonpath([path.parent.resolve() for path in self.by_file])
        tables = {
            (path.parent.resolve() / path.name).relative_to(folder).as_posix(): driving.table()
            for path, driving in self.by_file.items()
        }
        return pd.concat(tables, names=["file", None]).reset_index("file").reset_index(drop=True)


def read_trajectories(
    settings: TrajectoriesConfig, rates: Rates, grid: Grid, journal: Journal
) -> Trajectories:
    problems, by_file = Problems(), {}
    on_roads = facilities().index.drop("Off-Network")
    facility = find_facility(settings.facility)
    if facility not in on_roads:
        hint = suggest(settings.facility, on_roads)
        problems.add(
            f"{KEY} facility = '{settings.facility}' is not a facility type. Give one such as 'Urban Interstate'."
            f"{hint}"
        )
    fleet = read_fleet(settings.rates, settings.physics, journal)
    for path in expand(settings.path, f"{KEY} path"):
        with problems.gather():
            by_file[path] = _read_file(path, settings, fleet, grid, journal)
    _refuse_copies(by_file, problems)
    problems.raise_any()
    report_fleet(KEY, fleet, rates, journal)
    profile = read_profile(None, journal) if settings.start_hour is None else None
    miles = sum(driving.miles.sum() for driving in by_file.values())
    journal.report(trajectories_scaled_to_year(settings.factor, float(miles)))
    return Trajectories(settings, by_file, facilities().index.get_loc(facility), profile)


def _refuse_copies(by_file: dict[Path, Driving], problems: Problems) -> None:
    """Files are taken for copies if they are as long, and have the same mean time, speed and position."""
    first_with: dict[tuple[float, ...], Path] = {}
    for path, driving in by_file.items():
        trace = driving.trace
        columns = trace.time_s, trace.speed_mph, trace.values["x"], trace.values["y"]
        fingerprint = (len(trace), *(round(column.mean(), 6) for column in columns))
        first = first_with.setdefault(fingerprint, path)
        if first != path:
            problems.add(
                f"{KEY} path: {path} holds the same trips as {first}, which would count twice. Name only one."
            )


def _read_file(
    path: Path, settings: TrajectoriesConfig, fleet: Fleet, grid: Grid, journal: Journal
) -> Driving:
    trace = read_trace(path, journal, unit=settings.unit, parked_after_s=settings.parked_after_s)
    if "x" not in trace.values:
        raise InputError(
            f"{path}: has no positions. Add the columns lon and lat, or use it as a [[speed_profile]]."
        )
    if not trace.in_degrees and settings.crs is None:
        raise InputError(
            f"{path}: does not say what its x and y are. Give {KEY} crs. SUMO's own are offset from any map's: run it "
            'with --fcd-output.geo, and write crs = "EPSG:4326".'
        )
    try:
        crs = CRS("EPSG:4326" if trace.in_degrees else settings.crs)
    except CRSError as error:
        raise InputError(
            f"{KEY} crs = '{settings.crs}' is no coordinate system. Give one such as EPSG:4326."
        ) from error
    x, y = projector(crs, grid).points(trace.values["x"], trace.values["y"])
    _refuse_bad_positions(path, trace, crs, is_placed=np.isfinite(x + y))
    if not trace.in_degrees:
        degrees = dict(zip("xy", lon_lat(x, y, grid), strict=True))
        compare_with_positions(
            replace(trace, values=trace.values | degrees, in_degrees=True), path.name, journal
        )
    trace = replace(trace, values=trace.values | {"x": x, "y": y}, in_degrees=False)
    return Driving.of(
        trace, fleet, vehicles_of(trace, fleet, settings.vehicle, settings.types, path.name, journal)
    )


def _refuse_bad_positions(path: Path, trace: Trace, crs: CRS, *, is_placed: Bools) -> None:
    """``is_placed`` marks the seconds that could be projected."""
    x, y = trace.values["x"], trace.values["y"]
    if crs.is_geographic:
        is_placed = is_placed & (np.abs(y) <= 90)
    if is_placed.all():
        return
    row = int(is_placed.argmin())
    trip = trace.ids[trace.trip[row]]
    if np.isnan(x[row] + y[row]):
        raise InputError(f"{path}: trip '{trip}' has no positions. Add them, or remove it.")
    raise InputError(
        f"{path}, trip '{trip}' at {trace.time_s[row]:.12g} s: the position ({x[row]:g}, {y[row]:g}) cannot be in "
        f"{crs.name}. Check it, and {KEY} crs."
    )
