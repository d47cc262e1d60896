"""Makes many changes to a folder appear at once, where the system can swap two folders in one step.

A stand-in, made of hard links, takes the folder's place while the real one is changed aside. Whenever the
process dies, the path shows all of the changes or none. The real folder then returns, so its permissions,
and any shell that sits in it, are undisturbed.
"""

import ctypes
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_MOST_FILES = 20_000  # more is no output folder, and would be slow to link
_AT_FDCWD, _SWAP = -100, 2  # RENAME_EXCHANGE on Linux and RENAME_SWAP on macOS are both 2


@contextmanager
def covering(folder: Path, skip: str) -> Iterator[Path]:
    """Yield the place of the real folder: aside, or where it was if no swap is possible.

    The stand-in lacks the subfolder ``skip``. Call ``discard`` afterwards.
    """
    aside = beside(folder)
    if not (_link_copy(folder, aside, folder / skip) and _swap(folder, aside)):
        shutil.rmtree(aside, ignore_errors=True)
        yield folder
        return
    try:
        yield aside
    finally:
        if not _swap(folder, aside):
            raise OSError(f"cannot swap {aside} back")


def beside(folder: Path) -> Path:
    """Where the folder or its stand-in lies while the other is in its place."""
    return folder.parent / f".{folder.name}.pipeline-swap"


def discard(folder: Path, ours: set[str]) -> None:
    """Remove the copy left beside the folder, first rescuing what someone saved there during the swap.

    ``ours`` names the files and top folders of the copy that need no rescue.
    """
    aside = beside(folder)
    trash = aside.with_suffix(".pipeline-trash")
    shutil.rmtree(trash, ignore_errors=True)
    if not aside.is_dir():
        return
    for path in [Path(parent, name) for parent, _, names in os.walk(aside) for name in names]:
        name = path.relative_to(aside)
        if ours.isdisjoint((name.as_posix(), name.parts[0])) and _newer(path, folder / name):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            path.replace(folder / name)
    # Renamed first: half deleted, it would no longer show which files are ours.
    with suppress(OSError):
        shutil.rmtree(aside.rename(trash))


def _newer(path: Path, other: Path) -> bool:
    return not os.path.lexists(other) or path.lstat().st_mtime_ns > other.lstat().st_mtime_ns


def _link_copy(folder: Path, copy: Path, skip: Path) -> bool:
    linked = 0

    def link(source: str, target: str) -> None:
        nonlocal linked
        if (linked := linked + 1) > _MOST_FILES:
            raise OverflowError  # copytree would carry on after an OSError
        os.link(source, target)

    def ignore(parent: str, names: list[str]) -> list[str]:
        return [skip.name] if Path(parent) == skip.parent else []

    if sys.platform not in ("linux", "darwin") or os.path.ismount(folder):
        return False
    try:
        shutil.copytree(folder, copy, symlinks=True, ignore=ignore, copy_function=link)
    except (OSError, OverflowError):
        return False
    return True


def _swap(one: Path, other: Path) -> bool:
    libc = ctypes.CDLL(None)
    if hasattr(libc, "renameat2"):
        return libc.renameat2(_AT_FDCWD, bytes(one), _AT_FDCWD, bytes(other), _SWAP) == 0
    return hasattr(libc, "renamex_np") and libc.renamex_np(bytes(one), bytes(other), _SWAP) == 0
