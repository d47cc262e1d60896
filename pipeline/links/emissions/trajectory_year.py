"""A year of the trajectories, second by second on the grid, in the form in which links enter the merge."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from pipeline.arrays import Bools, Floats, Ints, Objects, ratio
from pipeline.census.counties import Counties
from pipeline.errors import percent
from pipeline.geometry.grid import Grid
from pipeline.geometry.kernel import OFF_GRID, points_in_cells
from pipeline.geometry.shapes import Segments
from pipeline.journal import Journal
from pipeline.links.conflation.matching import class_gaps, conflate
from pipeline.links.emissions.hourly import UNRATED
from pipeline.links.emissions.read_trajectories import KEY, Trajectories
from pipeline.modal.seconds import Trace
from pipeline.modal.trips import Driving
from pipeline.rates.curves import Rates
from pipeline.rates.driven import pattern_of, to_run_rates
from pipeline.roads.facilities import facilities
from pipeline.traffic.flow import BUS, VEHICLE_CLASSES, WITH_BUS
from pipeline.traffic.network import HOURS
from pipeline.units import GRAMS_PER_TON

_SPOT_M = (
    20.0  # seconds are gathered into spots this wide, which are then matched to counties, links and roads
)
_HEADINGS = 8


@dataclass(frozen=True)
class Traced:
    """A *part* is the trajectories in one county and cell."""

    county: Ints  # -1 outside every county
    cells: sparse.csr_array  # part x cell
    off_grid: Floats
    by_hour: dict[str, Floats]  # output -> class (light, heavy) x part x hour, in miles or tons a year
    lines: Objects  # a short line along each spot


def trace_year(
    trajectories: Trajectories,
    rates: Rates,
    grid: Grid,
    counties: Counties,
    links: tuple[Objects, Bools],
    journal: Journal,
) -> Traced:
    """``links`` holds their lines and their classes. What runs along a link is that link's traffic, and is left out."""
    start_s = min(driving.trace.time_s.min() for driving in trajectories.by_file.values())
    rows = pd.concat(
        _rows(driving, trajectories, start_s, rates, grid) for driving in trajectories.by_file.values()
    )
    spots = rows.groupby(["cell", "spot"], sort=False)
    rows["spot"], sums = spots.ngroup(), spots[["x", "y", "east", "north", "seconds"]].sum()
    x, y, east, north = sums[["x", "y", "east", "north"]].div(sums["seconds"], axis=0).to_numpy().T
    heading = np.arctan2(north, east)
    dx, dy = (_SPOT_M / grid.unit_m * along(heading) for along in (np.cos, np.sin))
    ends = np.column_stack([x - dx, y - dy, x + dx, y + dy])
    lines = Segments(x - dx, y - dy, x + dx, y + dy, np.zeros(len(x), int))
    f_systems = facilities()["f_systems"].iloc[trajectories.facility]
    gaps = np.min([class_gaps(f_system) for f_system in f_systems], axis=0)
    on_link = _along_links(lines, gaps, links, grid)
    on_unlike = _along_links(lines, np.where(np.isinf(gaps), 0, np.inf), links, grid) & ~on_link
    if vmt := rows["VMT"][on_unlike[rows["spot"]]].sum():
        journal.warn(
            f"{KEY}: {percent(vmt / rows['VMT'].sum())} of their travel, {vmt:,.0f} miles a year, runs along links "
            f"that are unlike {facilities().index[trajectories.facility]}, and is taken for another road's. If it is "
            "those links' traffic, it counts twice: correct `facility`."
        )
    if (is_links := on_link[rows["spot"]]).any():
        vmt = rows["VMT"][is_links].sum()
        journal.warn(
            f"{KEY}: {percent(float(ratio(vmt, rows['VMT'].sum())))} of their travel, {vmt:,.0f} miles a year, "
            "runs along links, which hold that traffic already, so it is left out. To use the trajectories "
            "there, drop those links with [links] `where`."
        )
    rows, county = rows[~is_links], np.full(len(x), -1)
    inside, spot = shapely.STRtree(shapely.points(x, y)).query(counties.geometry, "intersects")
    county[spot[::-1]] = inside[::-1]  # where counties overlap, the first keeps it
    part, places = pd.MultiIndex.from_arrays([county[rows["spot"]], rows["cell"]]).factorize(sort=True)
    shape, cell = (len(VEHICLE_CLASSES), len(places), HOURS), places.get_level_values(1).to_numpy(int)
    at = np.ravel_multi_index((rows["class"], part, rows["hour"]), shape) if len(rows) else part
    by_hour = {q: np.bincount(at, rows[q], np.prod(shape)).reshape(shape) for q in (*rates.quantities, "VMT")}
    if trajectories.profile is not None:
        by_hour = {
            q: values.sum(axis=2, keepdims=True) * trajectories.profile for q, values in by_hour.items()
        }
    on = np.flatnonzero(cell != OFF_GRID)
    return Traced(
        places.get_level_values(0).to_numpy(int),
        sparse.csr_array((np.ones(len(on)), (on, cell[on])), shape=(len(cell), grid.ncells)),
        1.0 * (cell == OFF_GRID),
        by_hour | {UNRATED: by_hour["VMT"] / GRAMS_PER_TON},
        shapely.linestrings(ends[~on_link].reshape(-1, 2, 2)),
    )


def _rows(
    driving: Driving, trajectories: Trajectories, start_s: float, rates: Rates, grid: Grid
) -> pd.DataFrame:
    """One file's year, summed by cell, spot, vehicle class and hour."""
    trace, settings = driving.trace, trajectories.settings
    x, y = trace.values["x"], trace.values["y"]
    heading = _headings(trace)
    col, row = (np.floor(at * grid.unit_m / _SPOT_M).astype(np.int64) for at in (x, y))
    keys = {
        "cell": points_in_cells(x, y, grid),
        "spot": ((col << 24) + row) * _HEADINGS
        + np.rint(heading * _HEADINGS / (2 * np.pi)).astype(int) % _HEADINGS,
        "class": driving.fleet.vehicle_class[driving.vehicle][trace.trip],
        "hour": ((settings.start_hour or 0) + (trace.time_s - start_s) / 3600 + 1e-9).astype(int) % HOURS,
    }
    groups = pd.DataFrame(keys, copy=False).groupby(list(keys), sort=False)
    group, rows = groups.ngroup().to_numpy(), groups.size().reset_index(name="seconds")
    for name, values in (("x", x), ("y", y), ("east", np.cos(heading)), ("north", np.sin(heading))):
        rows[name] = np.bincount(group, values)
    for name, values in _per_second(driving, rates, facilities()["moves_road"].iloc[trajectories.facility]):
        rows[name] = np.bincount(group, values) * settings.factor
    return rows


def _headings(trace: Trace) -> Floats:
    """The way to the next second's place. A vehicle that stands keeps the way that it last went."""
    east, north = (np.diff(trace.values[name], append=0) for name in "xy")
    moves = np.append(trace.steps_s() == 1, False) & ((east != 0) | (north != 0))
    return pd.Series(np.where(moves, np.arctan2(north, east), np.nan)).ffill().bfill().fillna(0).to_numpy()


def _per_second(driving: Driving, rates: Rates, road_type: int) -> Iterator[tuple[str, Floats]]:
    """Miles, and tons of each of the run's pollutants."""
    fleet, miles = driving.fleet, driving.trace.speed_mph / 3600
    mean_mph = 3600 * ratio(driving.miles, driving.seconds.sum(axis=1))
    rate_class = np.where(np.array(fleet.vehicles) == "transit_bus", BUS, fleet.vehicle_class)[
        driving.vehicle
    ]
    yield "VMT", miles
    for quantity in rates.quantities:
        by_class = [
            to_run_rates(quantity, fleet, rates, c, mean_mph, road_type) for c in range(len(WITH_BUS))
        ]
        amount = driving.g_per_second(pattern) if (pattern := pattern_of(quantity, fleet)) else miles
        yield quantity, amount * np.choose(rate_class, by_class)[driving.trace.trip] / GRAMS_PER_TON


def _along_links(spots: Segments, gaps: Floats, links: tuple[Objects, Bools], grid: Grid) -> Bools:
    """``gaps`` says how unlike the spots' road is to each class of link."""
    is_along = np.zeros(len(spots), dtype=bool)
    if links[1][:, np.isfinite(gaps)].any():
        cover = conflate(*links, spots, gaps[None], grid)
        is_along[cover.segment[(cover.start <= 0.5) & (cover.end >= 0.5)]] = True
    return is_along
