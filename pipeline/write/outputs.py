"""The output folder: each format's module, side by side, and then run.json."""

from copy import copy
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from pipeline.diagnostics.runs import no_cmaq_files
from pipeline.files.staging import staged
from pipeline.journal import Journal
from pipeline.parallel import all_cores, map_on_forks
from pipeline.result import Result
from pipeline.write import manifest

_ORDER = ("cmaq", "smoke", "gpkg", "csv", "geotiff", "netcdf", "qgis", "report")  # the slowest start first


class _Job(NamedTuple):
    format: str
    result: Result
    folder: Path


def write_outputs(result: Result, folder: str | Path | None = None, *, workers: int | None = None) -> Path:
    """Write the config's formats into ``folder`` (default: its [output] dir), and return the folder.

    Each of the result's ``other_grids`` gets a folder inside it, with all but the report, which shows every grid.
    All are written or none: after an OutputError the last run's files are whole. Files that no run wrote are never
    replaced, and one that is in the way raises an InputError. ``workers`` defaults to one a core.
    """
    journal = result.journal
    target = Path(folder or result.config.output.dir or Path("outputs", result.config.name))
    formats = _formats(result)
    with staged(target, journal) as aside:
        folders = {aside: result} | {aside / name: other for name, other in result.other_grids.items()}
        for at in folders:
            at.mkdir(exist_ok=True)
        jobs = [_Job(name, folders[at], at) for name in formats for at in folders if name != "report"]
        # The first grid's CMAQ files may run to hundreds of days, so they are written where progress shows.
        here = jobs.pop(0) if "cmaq" in formats else None
        with map_on_forks(_write_apart, jobs, workers or all_cores()) as journals:

            def wait() -> None:
                for said in journal.track(journals, "Writing", len(jobs)):
                    journal.hear(said)

            if here:
                _write(here)
            if "report" in formats:
                with journal.stage("write report"):
                    import_module("pipeline.write.report").write(result, aside, wait)
            else:
                wait()
        for at, written in folders.items():
            manifest.write(written, at)
    return target


def _write(job: _Job) -> None:
    with job.result.journal.stage(f"write {job.format}"):
        import_module(f"pipeline.write.{job.format}").write(job.result, job.folder)


def _write_apart(job: _Job) -> Journal:
    result = copy(job.result)  # unlike ``replace``, this keeps the layers already worked out
    result.journal = said = Journal(labels=result.journal.labels)
    _write(job._replace(result=result))
    return said


def _formats(result: Result) -> list[str]:
    named = result.config.output.formats
    chosen = set(named or _ORDER)
    if "qgis" in chosen:
        chosen.add("gpkg")  # the project draws from it
    if "cmaq" in chosen and not (result.config.cmaq and result.cases):
        chosen.remove("cmaq")
        if named or result.config.cmaq:
            result.journal.report(no_cmaq_files(has_dates=bool(result.config.cmaq)))
    return [name for name in _ORDER if name in chosen]
