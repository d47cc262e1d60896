"""Outputs are built aside and moved in at the end, so that the last good ones stay whole.

The hidden folder ``.pipeline`` among the outputs holds a lock, a record of the files that the last run
wrote, and the run being built. The moves are listed before they start, so that they can be undone.
"""

import json
import os
import shutil
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from os.path import lexists
from pathlib import Path, PurePosixPath

from filelock import FileLock

from pipeline.diagnostics.files import edited_output_kept
from pipeline.errors import InputError, OutputError, PipelineError, some
from pipeline.files import folder_swap
from pipeline.journal import Journal
from pipeline.parallel import all_cores, map_on_threads

_LOCK, _RECORD, _WORK = ".pipeline/lock", ".pipeline/written.json", ".pipeline/work"
_NEW, _OLD, _MOVES = f"{_WORK}/new", f"{_WORK}/old", f"{_WORK}/moves.json"
_RUN_JSON = "run.json"  # first out and last in: a folder that has it holds one whole run
_NEARLY_FULL_BYTES = 2**20

Moves = list[tuple[str, str]]


def check_folder(folder: Path) -> None:
    """Refuse a folder that cannot be made or written in. Writes nothing, so it can come before the work."""
    folder = Path(folder).resolve()
    nearest = next(path for path in (folder, *folder.parents) if lexists(path))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise _unusable(folder, f"{nearest} is {'read-only' if nearest.is_dir() else 'a file'}")


def _unusable(folder: Path, reason: str | None) -> InputError:
    return InputError(f"{folder}: cannot be the output folder ({reason}). Change [output] dir or --output.")


@contextmanager
def staged(folder: Path, journal: Journal | None = None) -> Iterator[Path]:
    """Yield an empty folder to build in, and on success put its files in place of the last run's.

    A second run into the same folder waits. ``journal`` hears of outputs that the user had edited.
    """
    folder = Path(folder).resolve()
    try:
        (folder / _LOCK).parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _unusable(folder, error.strerror) from error
    with _explained(folder), FileLock(folder / _LOCK):
        _clear_up(folder)
        try:
            (folder / _NEW).mkdir(parents=True)
            with _explained(folder):  # before clearing up frees the disk
                yield folder / _NEW
            _move_in(folder, journal or Journal())
        finally:
            _clear_up(folder)


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except PipelineError:
        raise
    except Exception as error:
        # GDAL and netCDF report a full disk in words of their own.
        full = shutil.disk_usage(folder).free < _NEARLY_FULL_BYTES
        if not full and not isinstance(error, OSError):
            raise
        raise OutputError(
            f"{folder}: the outputs could not be written ({'the disk is full' if full else error}). Any "
            "previous outputs are whole. Free space, close programs that hold them open, or use --output."
        ) from error


def _move_in(folder: Path, journal: Journal) -> None:
    built = (path for path in (folder / _NEW).rglob("*") if not path.is_dir())
    new = _fingerprints(folder / _NEW, [path.relative_to(folder / _NEW).as_posix() for path in sorted(built)])
    old = _record(folder)
    present = _fingerprints(folder, [name for name in {*old, *new} if lexists(folder / name)])
    ours = [name for name, found in present.items() if found in (old.get(name), new.get(name))]
    edited = {name: _spare_name(folder, name) for name in new if name in present and name not in ours}
    _refuse_clashes(folder, list(new), [name for name in edited if name not in old])

    (folder / _NEW / _RECORD).parent.mkdir()
    (folder / _NEW / _RECORD).write_text(json.dumps(new, indent=1), encoding="utf-8")
    leaving = [(name, f"{_OLD}/{name}") for name in [*ours, _RECORD] if lexists(folder / name)]
    moves_out = sorted([*leaving, *edited.items()], key=lambda move: move[0] != _RUN_JSON)  # run.json first
    arriving = sorted([*new, _RECORD], key=lambda name: name == _RUN_JSON)  # run.json last
    moves = moves_out + [(f"{_NEW}/{name}", name) for name in arriving]
    with folder_swap.covering(folder, skip=_WORK) as real:
        _move(real, moves)
    for name, spare in edited.items():
        journal.report(edited_output_kept(str(folder / name), spare))


def _refuse_clashes(folder: Path, new: list[str], foreign: list[str]) -> None:
    parents = {parent for name in new for parent in PurePosixPath(name).parents}
    foreign = foreign + [str(p) for p in sorted(parents) if lexists(folder / p) and not (folder / p).is_dir()]
    if foreign:
        raise InputError(
            f"{folder}: holds {some(foreign)}, which no run wrote there and this run would overwrite. "
            "Move or delete what is in the way, or name another folder in [output] dir or --output."
        )
    # SQLite would replay the old file's log into the new file.
    for name in new:
        if (log := folder / f"{name}-wal").is_file() and log.stat().st_size:
            raise InputError(
                f"{folder / name}: is open with changes pending in {log.name}. Close it in QGIS."
            )


def _move(folder: Path, moves: Moves) -> None:
    draft = folder / f"{_MOVES}.part"
    draft.write_text(json.dumps(moves), encoding="utf-8")
    draft.replace(folder / _MOVES)
    try:
        for source, target in moves:
            (folder / target).parent.mkdir(parents=True, exist_ok=True)
            (folder / source).rename(folder / target)
    except BaseException:
        _undo(folder)
        raise
    (folder / _MOVES).unlink()
    _remove_emptied(folder, [source for source, _ in moves])


def _undo(folder: Path) -> None:
    """Take back the moves of a run that did not finish them. Safe to stop and repeat."""
    if (folder / _MOVES).exists():
        moves = json.loads((folder / _MOVES).read_text(encoding="utf-8"))
        for source, target in reversed(moves):
            if lexists(folder / target) and not lexists(folder / source):
                (folder / target).rename(folder / source)
        (folder / _MOVES).unlink()
        _remove_emptied(folder, [target for _, target in moves])


def _remove_emptied(folder: Path, names: list[str]) -> None:
    for parent in sorted({p for name in names for p in PurePosixPath(name).parents[:-1]}, reverse=True):
        with suppress(OSError):  # not empty
            (folder / parent).rmdir()


def _clear_up(folder: Path) -> None:
    _undo(folder)
    copy = folder_swap.beside(folder)
    _undo(copy)
    folder_swap.discard(folder, ours={*_record(copy), ".pipeline"})
    if (folder / _WORK).exists():
        shutil.rmtree(folder / _WORK)


def _record(folder: Path) -> dict[str, str]:
    """The last run's files, with their fingerprints. Without a sound record, no file counts as ours."""
    try:
        record = dict(json.loads((folder / _RECORD).read_text(encoding="utf-8")))
        return {n: mark for n, mark in record.items() if not Path(n).anchor and ".." not in Path(n).parts}
    except (FileNotFoundError, ValueError, TypeError):
        return {}


def _fingerprints(folder: Path, names: list[str]) -> dict[str, str]:
    marks = map_on_threads(_fingerprint, (folder / name for name in names), all_cores())
    return dict(zip(names, marks, strict=True))


def _fingerprint(path: Path) -> str:
    """Size and CRC-32: enough to notice an edit, and unchanged when the folder is copied."""
    if not path.is_file():
        return "not a file"
    crc = 0
    with path.open("rb") as stream:
        while block := stream.read(2**20):
            crc = zlib.crc32(block, crc)
        return f"{stream.tell()}:{crc:08x}"


def _spare_name(folder: Path, name: str) -> str:
    path = PurePosixPath(name)
    spares = (str(path.with_stem(f"{path.stem}.edited-{number}")) for number in count(1))
    return next(spare for spare in spares if not lexists(folder / spare))
