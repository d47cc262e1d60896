"""Hourly, speciated emissions for CMAQ: an I/O API file for each case and date."""

import shutil
from collections.abc import Iterable, Iterator
from datetime import UTC, date, datetime, time, timedelta
from itertools import groupby, product
from operator import itemgetter
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from pipeline import __version__
from pipeline.allocation.cases import Case
from pipeline.arrays import Floats, Ints
from pipeline.config.cmaq import DEFAULT_MECHANISM, CmaqConfig
from pipeline.diagnostics.runs import no_cmaq_files
from pipeline.errors import InputError, OutputError, some
from pipeline.geometry.grid import Grid
from pipeline.profiles.assignment import Profiles
from pipeline.profiles.checks import check_case
from pipeline.profiles.clock import STEPS
from pipeline.profiles.hourly import Hourly
from pipeline.profiles.species import Species, mechanisms
from pipeline.result import Result
from pipeline.write.fortran import grid_word, variable_names, wrapped

PROGRAM = "onroad-allocator"
_VALUES_AT_ONCE = 8_000_000
_MOST_VARIABLES = 2048
_LONGEST_HEADER_BYTES = 1000 * _MOST_VARIABLES
_LINE = 80  # characters in a line of the I/O API's descriptions
_LINES = 60
_MISSING = -9999


def write(result: Result, folder: Path) -> None:
    config = result.config.cmaq
    if config is None or not result.model_cases:
        return
    cases = result.model_cases
    files = list(product(range(len(cases)), config.dates))
    tracked = result.journal.track(files, "Writing CMAQ files", len(files))
    for number, of_case in groupby(tracked, key=itemgetter(0)):
        _write_case(cases[number], (day for _, day in of_case), result, config, folder / "cmaq")


def hourly_of(case: Case, result: Result) -> Hourly:
    """One of a result's cases by species and hour. Its warnings and notes go to the result's journal."""
    profiles = result.profiles or Profiles()
    hourly = Hourly(case, result.counties, result.surrogates, result.inventory, profiles)
    check_case(profiles, hourly, result.journal)
    return hourly


def _write_case(case: Case, days: Iterable[date], result: Result, config: CmaqConfig, folder: Path) -> None:
    hourly = hourly_of(case, result)
    if not hourly.species:
        result.journal.report(no_cmaq_files(has_dates=True, case=case.name))
        return
    if len(hourly.species) > _MOST_VARIABLES:
        raise InputError(
            f"Case '{case.name}' has {len(hourly.species):,} species, and a CMAQ file holds {_MOST_VARIABLES} "
            "at most. List fewer pollutants in [inventory] quantities."
        )
    folder.mkdir(exist_ok=True)
    if not config.compress:
        _check_room(folder, len(config.dates) * STEPS * len(hourly.species) * result.grid.ncells * 4)
    about = [
        f"On-road emissions of {result.config.name}, case {case.name}",
        _mechanism(config),
        *result.journal.labels,
    ]
    for day in days:
        path = folder / f"{case.name}_{day:%Y%m%d}.nc"
        _write_day(path, hourly, day, result.grid, about, compress=config.compress)


def _mechanism(config: CmaqConfig) -> str:
    """CMAQ reads any file without complaint, whatever mechanism its species are for."""
    chosen = config.mechanism or DEFAULT_MECHANISM
    name = mechanisms()[chosen].in_cmaq if chosen in mechanisms() else chosen
    if config.gspro and not config.mechanism:
        return f"Mechanism: that of {some(path.name for path in config.gspro)} and {name} for what it lacks"
    return f"Mechanism: {name}"


def _check_room(folder: Path, needed_bytes: int) -> None:
    free_bytes = shutil.disk_usage(folder).free
    if needed_bytes > free_bytes:
        raise OutputError(
            f"The CMAQ files of one case need {needed_bytes / 1e9:,.1f} GB, and {free_bytes / 1e9:,.1f} GB are free. "
            "Ask for fewer dates, or set [cmaq] compress = true."
        )


def _write_day(
    path: Path, hourly: Hourly, day: date, grid: Grid, about: list[str], *, compress: bool
) -> None:
    names = variable_names(species.name for species in hourly.species)
    start = datetime.combine(day, time(), UTC)
    with netCDF4.Dataset(path, "w", format="NETCDF4_CLASSIC" if compress else "NETCDF3_64BIT_OFFSET") as file:
        file.set_fill_off()
        sizes = {
            "TSTEP": None,
            "DATE-TIME": 2,
            "LAY": 1,
            "VAR": len(names),
            "ROW": grid.nrows,
            "COL": grid.ncols,
        }
        for dimension, size in sizes.items():
            file.createDimension(dimension, size)
        flags = file.createVariable("TFLAG", "i4", ("TSTEP", "VAR", "DATE-TIME"))
        flags.setncatts(
            {
                "units": "<YYYYDDD,HHMMSS>",
                "long_name": "TFLAG".ljust(16),
                "var_desc": "Timestep-valid flags:  (1) YYYYDDD or (2) HHMMSS".ljust(_LINE),
            }
        )
        for species in hourly.species:
            _define(file, species, names[species.name], grid, compress=compress)
        file.setncatts(_header(grid, start, list(names.values()), about))
        file.set_auto_maskandscale(False)

        stamps = np.array([_stamp(start + timedelta(hours=step)) for step in range(STEPS)])
        stamps = np.repeat(stamps[:, None], len(names), axis=1)
        flags[:] = stamps
        if compress:
            for name, first, steps in _blocks(hourly, day, grid, names):
                file[name][first : first + len(steps)] = steps.reshape(-1, 1, grid.nrows, grid.ncols)
    if not compress:
        _fill_records(path, _blocks(hourly, day, grid, names), list(names.values()), grid.ncells, stamps)


def _blocks(
    hourly: Hourly, day: date, grid: Grid, names: dict[str, str]
) -> Iterator[tuple[str, int, Floats]]:
    """A variable, a first step, and a few steps x cells from there on. Each block overwrites the last."""
    steps_at_once = min(max(_VALUES_AT_ONCE // grid.ncells, 1), STEPS)
    block = np.zeros((steps_at_once, grid.ncells), ">f4")
    for species, first, rates in hourly.rates(day, steps_at_once):
        steps = block[: len(rates)]
        steps[:, hourly.cells] = rates
        yield names[species.name], first, steps


def _fill_records(
    path: Path, blocks: Iterable[tuple[str, int, Floats]], names: list[str], cells: int, stamps: Ints
) -> None:
    """Put the values straight into a classic netCDF file, since the library writes a few kilobytes at a time.

    Each record holds one step of every variable, in order. TFLAG leads, so its ``stamps`` show where they lie.
    """
    flag_bytes = stamps[0].nbytes
    step_bytes = 4 * cells
    record_bytes = flag_bytes + step_bytes * len(names)
    marks = [stamp.astype(">i4").tobytes() for stamp in stamps]
    with path.open("r+b") as stream:
        records = stream.read(_LONGEST_HEADER_BYTES).find(marks[0])
        for step, mark in enumerate(marks):
            stream.seek(max(records, 0) + step * record_bytes)
            if stream.read(flag_bytes) != mark:
                raise OutputError(
                    f"{path.name}: the netCDF library gave the file an unknown layout. Set [cmaq] compress = true."
                )
        for name, first, steps in blocks:
            for step, values in enumerate(steps, first):
                stream.seek(records + step * record_bytes + flag_bytes + names.index(name) * step_bytes)
                stream.write(values.data)


def _define(file: netCDF4.Dataset, species: Species, name: str, grid: Grid, *, compress: bool) -> None:
    chunk = (1, 1, min(grid.nrows, max(250_000 // grid.ncols, 1)), grid.ncols)
    packing: dict[str, Any] = {"compression": "zlib", "complevel": 1, "chunksizes": chunk} if compress else {}
    variable = file.createVariable(name, "f4", ("TSTEP", "LAY", "ROW", "COL"), **packing)
    if compress:
        variable.set_var_chunk_cache(size=1 << 20)  # each variable would keep its own large cache
    kind = "Inventory mass, not used by CMAQ:" if species.name.endswith("_INV") else "Model species"
    described = wrapped([f"{kind} {species.name}"], _LINE)[0]
    variable.setncatts(
        {"long_name": name.ljust(16), "units": species.unit.ljust(16), "var_desc": described.ljust(_LINE)}
    )


def _stamp(moment: datetime) -> tuple[np.int32, np.int32]:
    return np.int32(f"{moment:%Y%j}"), np.int32(f"{moment:%H%M%S}")


def _description(texts: list[str]) -> str:
    return "".join(line.ljust(_LINE) for line in wrapped(texts, _LINE)[:_LINES]).ljust(_LINE * _LINES)


def _header(grid: Grid, start: datetime, names: list[str], about: list[str]) -> dict[str, Any]:
    """The global attributes, in the order and types in which the I/O API writes them."""
    projection = grid.projection
    program = f"{PROGRAM} {__version__}"
    now_date, now_time = _stamp(datetime.now(UTC))
    start_date, start_time = _stamp(start)
    whole: dict[str, Any] = {
        "FTYPE": 1,
        "CDATE": now_date,
        "CTIME": now_time,
        "WDATE": now_date,
        "WTIME": now_time,
        "SDATE": start_date,
        "STIME": start_time,
        "TSTEP": 10000,
        "NTHIK": grid.nthik,
        "NCOLS": grid.ncols,
        "NROWS": grid.nrows,
        "NLAYS": 1,
        "NVARS": len(names),
        "GDTYP": projection.gdtyp,
    }
    real = {
        "P_ALP": projection.p_alp,
        "P_BET": projection.p_bet,
        "P_GAM": projection.p_gam,
        "XCENT": projection.xcent,
        "YCENT": projection.ycent,
        "XORIG": grid.xorig,
        "YORIG": grid.yorig,
        "XCELL": grid.xcell,
        "YCELL": grid.ycell,
    }
    return {
        "IOAPI_VERSION": "I/O API 3.2 conventions".ljust(_LINE),
        "EXEC_ID": program.ljust(_LINE),
        **{key: np.int32(value) for key, value in whole.items()},
        **{key: np.float64(value) for key, value in real.items()},
        "VGTYP": np.int32(_MISSING),
        "VGTOP": np.float32(0),
        "VGLVLS": np.zeros(2, np.float32),
        "GDNAM": grid_word(grid.name).ljust(16),
        "UPNAM": PROGRAM.ljust(16),
        "VAR-LIST": "".join(name.ljust(16) for name in names),
        "FILEDESC": _description(about),
        "HISTORY": _description([f"Written by {program}"]),
    }
