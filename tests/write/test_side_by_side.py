"""The formats are written in forked copies of the run, where that is safe. A test runner's threads may rule it out."""

import json
import subprocess
import sys
import time

import psutil
import pytest

from tests.conftest import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
STUDY = ROOT / "tests" / "release" / "format_1" / "study" / "study.toml"
PROGRAM = """
import os, sys, time
from pipeline.cli import main
from pipeline.errors import InputError
from pipeline.write import csv
first, real = os.getpid(), csv.write
def write(result, folder):
    {step}
    real(result, folder)
csv.write = write
sys.exit(main(sys.argv[1:]))
"""


def command(folder, step, workers=2, formats="csv,smoke,cmaq"):
    settings = ["cache.enabled=false", "grid.cell_size=[500,1000]", f"output.formats={formats}"]
    # Without the parts of the study that would only add maps and cases to write
    settings += ["counts=", "scenario=", "allocation.methods=revised"]
    if "cmaq" not in formats:
        settings.append("cmaq=")
    options = ["--output", str(folder), "--workers", str(workers), *(f"--set={each}" for each in settings)]
    return [sys.executable, "-c", PROGRAM.format(step=step), "run", str(STUDY), *options]


def run(*given, **more):
    return subprocess.run(command(*given, **more), cwd=ROOT, capture_output=True, text=True)


def test_copies_write_what_one_process_does_and_are_heard(tmp_path):
    step = "result.journal.warn(f'In a copy: {os.getpid() != first}.')"
    for workers in (1, 2):
        done = run(tmp_path / str(workers), step, workers, formats="csv,smoke,report")
        assert f"In a copy: {workers == 2}." in done.stdout
        assert f"In a copy: {workers == 2}." in (tmp_path / str(workers) / "report.html").read_text()
    one, two = (json.loads((tmp_path / name / ".pipeline" / "written.json").read_text()) for name in "12")
    assert one.keys() == two.keys() >= {"1km/gridded.csv", "1km/smoke/SRGDESC"}
    assert {name for name in one if one[name] != two[name]} == {"run.json", "1km/run.json", "report.html"}


@pytest.mark.parametrize(
    ("step", "status", "message"),
    [
        ("raise InputError('One.', 'Two.')", 2, "Error: One.\nError: Two."),
        ("raise OSError('No room')", 1, "the outputs could not be written (No room)"),
        ("os._exit(9)", 1, "A worker process died"),
    ],
)
def test_a_copys_failure_is_the_runs(tmp_path, step, status, message):
    done = run(tmp_path, step)
    assert (done.returncode, message in done.stderr, "Traceback" in done.stderr) == (status, True, False)
    assert [path.name for path in tmp_path.iterdir()] == [".pipeline"]


def test_no_copy_outlives_a_killed_run(tmp_path):
    started = tmp_path / "started"
    step = f"open({str(started)!r}, 'w'); time.sleep(600)"
    with subprocess.Popen(command(tmp_path / "out", step), cwd=ROOT, stderr=subprocess.DEVNULL) as process:
        while not started.exists() and process.poll() is None:
            time.sleep(0.05)
        copies = psutil.Process(process.pid).children()
        process.kill()
    assert len(copies) == 2
    _, left = psutil.wait_procs(copies, timeout=3)
    assert all(copy.status() == psutil.STATUS_ZOMBIE for copy in left)
