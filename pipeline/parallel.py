"""Running tasks side by side, on this machine's cores or on a dask cluster."""

import os
import signal
import sys
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from typing import Any, TypeVar

from pipeline.errors import InputError, PipelineError

A = TypeVar("A")
B = TypeVar("B")
_IDLE_SECONDS = 60  # after which a worker ends itself, as it must if the run was killed
_DIED = "A worker process died, perhaps for want of memory. Run again, with fewer --workers, to resume."
_FORK_WORK: list[Callable[[int], Any]] = []  # in a forked copy, its work


def all_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def map_to_list(work: Callable[[A], B], items: Iterable[A]) -> list[B]:
    return list(map(work, items))


def map_on_threads(work: Callable[[A], B], items: Iterable[A], workers: int) -> Iterator[B]:
    """``map`` on threads, drawing items only as fast as they are used, so that memory stays bounded.

    Threads suit work that is a few long calls into GEOS, PROJ or Arrow, which release the interpreter's lock.
    """
    if workers == 1:
        yield from map(work, items)
        return
    pool = ThreadPoolExecutor(workers)
    waiting: deque[Future[B]] = deque()
    try:
        for item in items:
            waiting.append(pool.submit(work, item))
            if len(waiting) > 2 * workers:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def map_on_forks(work: Callable[[A], B], items: Sequence[A], workers: int) -> Iterator[Iterator[B]]:
    """``map``, begun at once in copies of this process, which see all that it holds and can change none of it.

    Where a copy is not safe, each item waits to be done here, when its answer is asked for.
    """
    # Another thread might hold a lock as the copy is made. macOS's own libraries do not survive one.
    if min(workers, len(items)) < 2 or sys.platform != "linux" or threading.active_count() > 1:
        yield map(work, items)
        return
    import multiprocessing
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor

    context, others = multiprocessing.get_context("fork"), multiprocessing.active_children()
    pool = ProcessPoolExecutor(min(workers, len(items)), context, _set_up_fork, (lambda at: work(items[at]),))
    try:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of Arrow's idle threads
            answers = pool.map(_do_fork_work, range(len(items)))
        yield answers
    except BaseException as error:
        for process in set(multiprocessing.active_children()) - set(others):
            process.kill()
        if isinstance(error, BrokenProcessPool):
            raise PipelineError(_DIED) from error
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _set_up_fork(work: Callable[[int], Any]) -> None:
    """Set a copy up: the original answers Ctrl-C, and the copy must not outlive it."""
    from multiprocessing import parent_process

    def end_with_parent() -> None:
        if parent := parent_process():
            parent.join()
        os._exit(1)

    _FORK_WORK.append(work)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()


def _do_fork_work(at: int) -> Any:
    return _FORK_WORK[-1](at)


@dataclass(frozen=True)
class Runner:
    """Where tasks run, and how many to have under way."""

    call: Callable[[Callable[[Any], Any], Any], Any]
    slots: int


@contextmanager
def in_this_process() -> Iterator[Runner]:
    yield Runner(lambda work, item: work(item), 1)


@contextmanager
def in_processes(workers: int, module: str) -> Iterator[Runner]:
    """Processes that start, and import ``module``, while the caller gets their work ready."""
    # Unlike the standard library's pools, loky neither forks threads nor runs the user's script again.
    from loky import BrokenProcessPool, ProcessPoolExecutor

    pool = ProcessPoolExecutor(workers, timeout=_IDLE_SECONDS, initializer=import_module, initargs=(module,))

    def call(work: Callable[[Any], Any], item: Any) -> Any:
        try:
            return pool.submit(work, item).result()
        except BrokenProcessPool as error:
            raise PipelineError(_DIED) from error

    try:
        pool.submit(int)
        yield Runner(call, 2 * workers)
    finally:
        pool.shutdown(kill_workers=True)


@contextmanager
def on_cluster(scheduler: str, release: Callable[[], str]) -> Iterator[Runner]:
    """``release`` names this code, and must give the same answer on every worker."""
    try:
        from distributed import Client, KilledWorker
    except ImportError as error:
        raise InputError('--scheduler needs dask. Install it with: pip install ".[cluster]"') from error
    try:
        client = Client(scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {scheduler}: no dask scheduler answered ({error}). Check the address."
        ) from error
    expected = release()

    def call(work: Callable[[Any], Any], item: Any) -> Any:
        # The inputs travel inside the task, so the scheduler can hand it to another worker if one dies.
        try:
            return client.submit(_on_worker, release, expected, work, item, pure=False).result()
        except (KilledWorker, OSError) as error:
            raise PipelineError(
                f"The cluster at {scheduler} failed: {error}. Run again to resume."
            ) from error

    with client, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        yield Runner(call, max(2 * sum(client.nthreads().values()), 2))


def _on_worker(release: Callable[[], str], expected: str, work: Callable[[A], B], item: A) -> B:
    if release() != expected:
        raise InputError(
            "A worker of the cluster has another version of this package, or of numpy, shapely or pyproj. "
            "Install the same ones everywhere."
        )
    return work(item)
