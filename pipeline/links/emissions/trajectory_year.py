"""A year of the trajectories, second by second on the grid, in the form in which links enter the merge."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from pipeline.arrays import Bools, Floats, Ints, Objects, ratio
from pipeline.census.counties import Counties
from pipeline.diagnostics import link_traces as diagnostics
from pipeline.geometry.grid import Grid
from pipeline.geometry.kernel import OFF_GRID, points_in_cells
from pipeline.geometry.shapes import Segments
from pipeline.journal import Journal
from pipeline.links.conflation.matching import class_distances, conflate
from pipeline.links.emissions.hourly import UNRATED
from pipeline.links.emissions.read_trajectories import Trajectories
from pipeline.modal.seconds import Trace
from pipeline.modal.trips import Driving
from pipeline.rates.curves import Rates
from pipeline.rates.driven import pattern_of, to_run_rates
from pipeline.roads.facilities import facilities
from pipeline.traffic.flow import BUS, VEHICLE_CLASSES, WITH_BUS
from pipeline.traffic.network import HOURS
from pipeline.units import GRAMS_PER_TON

# Seconds are gathered into *spots*: squares this wide, by heading. Spots are matched to counties, links and roads.
_SPOT_M = 20.0
_HEADINGS = 8


@dataclass(frozen=True)
class TrajectoryYear:
    """A *part* is the trajectories in one county and cell."""

    county: Ints  # -1 outside every county
    cells: sparse.csr_array  # part x cell
    off_grid: Floats
    by_hour: dict[str, Floats]  # output -> class (light, heavy) x part x hour, in miles or tons a year
    lines: Objects  # a short line along each spot


def trajectory_year(
    trajectories: Trajectories,
    rates: Rates,
    grid: Grid,
    counties: Counties,
    links: tuple[Objects, Bools],
    journal: Journal,
) -> TrajectoryYear:
    """``links`` holds their lines and their classes. What runs along a link is that link's traffic, and is left out."""
    files = trajectories.by_file.values()
    start_s = min(driving.trace.time_s.min() for driving in files)
    rows = pd.concat(_rows(driving, trajectories, start_s, rates, grid) for driving in files)
    by_spot = rows.groupby(["cell", "spot"], sort=False)
    centres, ends = _spot_geometry(by_spot[["x", "y", "east", "north", "seconds"]].sum(), grid)
    rows["spot"] = by_spot.ngroup()

    is_on_link = _spots_on_links(ends, rows, trajectories.facility, links, grid, journal)
    rows = rows[~is_on_link[rows["spot"]]]

    county_of_spot = _counties_of(centres, counties)
    part, places = pd.MultiIndex.from_arrays([county_of_spot[rows["spot"]], rows["cell"]]).factorize(
        sort=True
    )
    county, cell = (places.get_level_values(level).to_numpy(int) for level in (0, 1))
    on_grid = np.flatnonzero(cell != OFF_GRID)
    return TrajectoryYear(
        county,
        cells=sparse.csr_array(
            (np.ones(len(on_grid)), (on_grid, cell[on_grid])), shape=(len(cell), grid.ncells)
        ),
        off_grid=(cell == OFF_GRID).astype(float),
        by_hour=_by_hour(rows, part, len(places), rates, trajectories.profile),
        lines=shapely.linestrings(ends[~is_on_link].reshape(-1, 2, 2)),
    )


def _spot_geometry(sums: pd.DataFrame, grid: Grid) -> tuple[Objects, Floats]:
    """Each spot's mean position, and the ends (x, y, x, y) of a short line through it along its mean heading."""
    x, y, east, north = sums[["x", "y", "east", "north"]].div(sums["seconds"], axis=0).to_numpy().T
    heading = np.arctan2(north, east)
    dx = _SPOT_M / grid.unit_m * np.cos(heading)
    dy = _SPOT_M / grid.unit_m * np.sin(heading)
    return shapely.points(x, y), np.column_stack([x - dx, y - dy, x + dx, y + dy])


def _spots_on_links(
    ends: Floats,
    rows: pd.DataFrame,
    facility: int,
    links: tuple[Objects, Bools],
    grid: Grid,
    journal: Journal,
) -> Bools:
    """By spot: whether it runs along a link of a class like the trajectories' facility type."""
    x0, y0, x1, y1 = ends.T.copy()
    spots = Segments(x0, y0, x1, y1, np.zeros(len(ends), dtype=int))
    f_systems = facilities()["f_systems"].iloc[facility]
    to_like_classes = np.min([class_distances(f_system) for f_system in f_systems], axis=0)
    to_other_classes = np.where(np.isinf(to_like_classes), 0, np.inf)
    is_on_link = _along_links(spots, to_like_classes, links, grid)
    is_beside_other = _along_links(spots, to_other_classes, links, grid) & ~is_on_link

    total_vmt = rows["VMT"].sum()
    if vmt := float(rows["VMT"][is_beside_other[rows["spot"]]].sum()):
        name = facilities().index[facility]
        journal.report(diagnostics.trajectories_beside_other_links(vmt, float(vmt / total_vmt), name))
    if is_on_link.any():
        vmt = float(rows["VMT"][is_on_link[rows["spot"]]].sum())
        journal.report(diagnostics.trajectories_on_links(vmt, float(ratio(vmt, total_vmt))))
    return is_on_link


def _counties_of(points: Objects, counties: Counties) -> Ints:
    """-1 outside every county. Where counties overlap, the first keeps the point."""
    county = np.full(len(points), -1)
    found_county, found_point = shapely.STRtree(points).query(counties.geometry, "intersects")
    county[found_point[::-1]] = found_county[::-1]
    return county


def _by_hour(
    rows: pd.DataFrame, part: Ints, part_count: int, rates: Rates, profile: Floats | None
) -> dict[str, Floats]:
    """``TrajectoryYear.by_hour``. A temporal profile, if there is one, replaces the traces' own clock."""
    shape = (len(VEHICLE_CLASSES), part_count, HOURS)
    at = np.ravel_multi_index((rows["class"], part, rows["hour"]), shape) if len(rows) else part
    by_hour = {}
    for output in (*rates.quantities, "VMT"):
        values = np.bincount(at, rows[output], np.prod(shape)).reshape(shape)
        by_hour[output] = values if profile is None else values.sum(axis=2, keepdims=True) * profile
    by_hour[UNRATED] = by_hour["VMT"] / GRAMS_PER_TON
    return by_hour


def _rows(
    driving: Driving, trajectories: Trajectories, start_s: float, rates: Rates, grid: Grid
) -> pd.DataFrame:
    """One file's year, summed by cell, spot, vehicle class and hour."""
    trace, settings = driving.trace, trajectories.settings
    x, y = trace.values["x"], trace.values["y"]
    heading = _headings(trace)
    col, row = (np.floor(at * grid.unit_m / _SPOT_M).astype(np.int64) for at in (x, y))
    sector = np.rint(heading * _HEADINGS / (2 * np.pi)).astype(int) % _HEADINGS
    hours_since_midnight = (settings.start_hour or 0) + (trace.time_s - start_s) / 3600
    keys = {
        "cell": points_in_cells(x, y, grid),
        "spot": ((col << 24) + row) * _HEADINGS + sector,  # one number for the square and the heading
        "class": driving.fleet.vehicle_class[driving.vehicle][trace.trip],
        "hour": (hours_since_midnight + 1e-9).astype(int) % HOURS,
    }
    groups = pd.DataFrame(keys, copy=False).groupby(list(keys), sort=False)
    group = groups.ngroup().to_numpy()
    rows = groups.size().reset_index(name="seconds")
    for name, values in (("x", x), ("y", y), ("east", np.cos(heading)), ("north", np.sin(heading))):
        rows[name] = np.bincount(group, values)
    for name, values in _per_second(driving, rates, facilities()["moves_road"].iloc[trajectories.facility]):
        rows[name] = np.bincount(group, values) * settings.factor
    return rows


def _headings(trace: Trace) -> Floats:
    """The direction to the next second's position, in radians. A stopped vehicle keeps its last heading."""
    east, north = (np.diff(trace.values[name], append=0) for name in "xy")
    moves = np.append(trace.steps_s() == 1, False) & ((east != 0) | (north != 0))
    return pd.Series(np.where(moves, np.arctan2(north, east), np.nan)).ffill().bfill().fillna(0).to_numpy()


def _per_second(driving: Driving, rates: Rates, road_type: int) -> Iterator[tuple[str, Floats]]:
    """Miles, and tons of each of the run's pollutants."""
    fleet, miles = driving.fleet, driving.trace.speed_mph / 3600
    mean_mph = 3600 * ratio(driving.miles, driving.seconds.sum(axis=1))
    is_bus = np.array(fleet.vehicles) == "transit_bus"
    rate_class = np.where(is_bus, BUS, fleet.vehicle_class)[driving.vehicle]  # by trip
    yield "VMT", miles
    for quantity in rates.quantities:
        by_class = [
            to_run_rates(quantity, fleet, rates, c, mean_mph, road_type) for c in range(len(WITH_BUS))
        ]
        pattern = pattern_of(quantity, fleet)
        amount = driving.g_per_second(pattern) if pattern else miles
        yield quantity, amount * np.choose(rate_class, by_class)[driving.trace.trip] / GRAMS_PER_TON


def _along_links(spots: Segments, distances: Floats, links: tuple[Objects, Bools], grid: Grid) -> Bools:
    """Whether a link runs past the middle of each spot. ``distances`` is as ``class_distances`` gives it."""
    geometry, link_classes = links
    is_along = np.zeros(len(spots), dtype=bool)
    if link_classes[:, np.isfinite(distances)].any():
        matched = conflate(geometry, link_classes, spots, distances[None], grid)
        is_along[matched.segment[(matched.start <= 0.5) & (matched.end >= 0.5)]] = True
    return is_along
