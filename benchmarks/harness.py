"""Timing whole processes, and a PostGIS server of the benchmark's own."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import psutil


@dataclass(frozen=True)
class Timing:
    seconds: float
    peak_mb: float


@dataclass(frozen=True)
class Server:
    database: str  # a libpq connection string
    process: psutil.Process


def time_together(
    commands: Mapping[str, list[str]], repeats: int, server: Server | None = None
) -> dict[str, Timing]:
    """Median seconds and largest memory of each command. They take turns, so that drift falls on all alike."""
    rounds = [
        {name: _time(command, server if name == "postgis" else None) for name, command in commands.items()}
        for _ in range(repeats)
    ]
    return {
        name: Timing(median(r[name].seconds for r in rounds), max(r[name].peak_mb for r in rounds))
        for name in commands
    }


def _time(command: list[str], server: Server | None) -> Timing:
    # A child starts with its parent's high-water mark, so a small process in between does the measuring.
    meter = (
        "import resource, subprocess, sys, time; start = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    os.environ.pop(
        "PYTHONDONTWRITEBYTECODE", None
    )  # an installed package is compiled once, not at every start
    server_bytes = 0
    with tempfile.TemporaryFile("w+") as errors:
        child = subprocess.Popen(
            [sys.executable, "-S", "-c", meter, *command], stdout=subprocess.PIPE, stderr=errors
        )
        while server and child.poll() is None:
            with suppress(psutil.Error):
                server_bytes = max(server_bytes, *(p.memory_info().rss for p in server.process.children()))
            time.sleep(0.25)
        printed = child.communicate()[0]
        if child.returncode:
            errors.seek(0)
            raise SystemExit(f"{' '.join(command)} failed:\n{errors.read()}")
    seconds, peak = map(float, printed.split())
    return Timing(seconds, max(peak * (1 if sys.platform == "darwin" else 1024), server_bytes) / 1e6)


@contextmanager
def postgis_server() -> Iterator[Server | None]:
    """A throwaway server on loopback, tuned for bulk work; None if PostGIS or ogr2ogr is not installed."""
    programs = sorted(Path("/usr/lib/postgresql").glob("*/bin"))
    if not (
        programs
        and shutil.which("ogr2ogr")
        and any(Path("/usr/share/postgresql").glob("*/extension/postgis*"))
    ):
        yield None
        return
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    user = "postgres" if os.geteuid() == 0 else None  # the server refuses to run as root
    settings = {
        "listen_addresses": "127.0.0.1",
        "port": port,
        "unix_socket_directories": "''",
        "shared_buffers": "2GB",
        "work_mem": "512MB",
        "maintenance_work_mem": "1GB",
        "fsync": "off",
        "jit": "off",
        "random_page_cost": 1.1,
        "parallel_setup_cost": 0,
        "parallel_tuple_cost": 0,
        "min_parallel_table_scan_size": 0,
        "max_parallel_workers_per_gather": os.cpu_count(),
    }
    with tempfile.TemporaryDirectory() as folder:

        def call(program: str, *arguments: str) -> None:
            command = [str(programs[-1] / program), *arguments]
            subprocess.run(command, check=True, user=user, cwd=folder, stdout=subprocess.DEVNULL)

        if user:
            shutil.chown(folder, user)
        call("initdb", "-D", "data", "-U", "bench", "--auth=trust", "--no-sync")
        options = " ".join(f"-c {name}={value}" for name, value in settings.items())
        call("pg_ctl", "-D", "data", "-o", options, "-l", "log", "-w", "start")
        try:
            database = f"host=127.0.0.1 port={port} user=bench dbname=postgres"
            call("psql", database, "-c", "CREATE EXTENSION postgis")
            yield Server(
                database, psutil.Process(int(Path(folder, "data/postmaster.pid").read_text().split()[0]))
            )
        finally:
            call("pg_ctl", "-D", "data", "-m", "immediate", "stop")
