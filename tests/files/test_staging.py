import errno
import itertools
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from pipeline.errors import InputError, OutputError
from pipeline.files import folder_swap
from pipeline.files.staging import check_folder, staged
from pipeline.journal import Journal
from tests.diagnosed import one_warning

OLD = {"run.json": "old", "a.csv": "old", "stale.csv": "old", "smoke/b.txt": "old", "gone/c.txt": "old"}
NEW = {"run.json": "new", "a.csv": "new", "smoke/b.txt": "new", "cmaq/d.nc": "new"}
MINE = {"notes.txt": "mine", "smoke/mine.sh": "mine", "maps/2020/e.png": "mine"}
ROOT = Path(__file__).parents[2]  # not from conftest, to keep the child processes light

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork, signals and resource limits")


def put(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def run(folder, files, journal=None):
    with staged(folder, journal) as aside:
        put(aside, files)


def seen(folder):
    """The text of each file, less those in the hidden folder."""
    files = {}
    for parent, folders, names in os.walk(folder):
        if parent == str(folder) and ".pipeline" in folders:
            folders.remove(".pipeline")
        for name in names:
            path = Path(parent, name)
            files[path.relative_to(folder).as_posix()] = path.read_text()
    return files


def child(function, *arguments):
    code = f"from tests.files.test_staging import *; {function.__name__}(*{tuple(map(str, arguments))})"
    return subprocess.Popen([sys.executable, "-c", code], cwd=ROOT, stdout=subprocess.PIPE, text=True)


@pytest.fixture(params=["swap", "no swap"])
def out(request, tmp_path, monkeypatch):
    if request.param == "no swap":
        monkeypatch.setattr(folder_swap, "_swap", lambda *_: False)
    run(tmp_path / "out", OLD)
    put(tmp_path / "out", MINE)
    return tmp_path / "out"


def test_our_stale_files_go_and_the_users_stay(out):
    before = out.stat().st_ino
    run(out, NEW)
    assert seen(out) == NEW | MINE
    assert not (out / "gone").exists()
    assert out.stat().st_ino == before
    assert list(out.parent.iterdir()) == [out]


def test_a_failed_run_changes_nothing(out):
    with pytest.raises(KeyboardInterrupt), staged(out) as aside:
        put(aside, NEW)
        raise KeyboardInterrupt
    assert seen(out) == OLD | MINE


def test_a_move_that_fails_is_undone(out, monkeypatch):
    rename = Path.rename

    def refuse_one(source, target):
        if source.as_posix().endswith("new/smoke/b.txt"):
            raise PermissionError(errno.EACCES, "open in another program")
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", refuse_one)
    with pytest.raises(OutputError, match="open in another program"):
        run(out, NEW)
    assert seen(out) == OLD | MINE


@pytest.mark.parametrize("name", ["cmaq/d.nc", "cmaq", "cmaq/d.nc/inside"])
def test_a_file_we_did_not_write_is_never_overwritten(out, name):
    put(out, {name: "mine"})
    with pytest.raises(InputError, match=r"holds cmaq.*which no run wrote"):
        run(out, NEW)
    assert seen(out) == OLD | MINE | {name: "mine"}


def test_an_edited_output_is_kept_with_a_warning(out):
    put(out, {"a.csv": "odd", "stale.csv": "odd"})
    journal = Journal()
    run(out, NEW, journal)
    assert seen(out) == NEW | MINE | {"a.edited-1.csv": "odd", "stale.csv": "odd"}
    assert one_warning(journal, "edited-output-kept").facts["kept_as"] == "a.edited-1.csv"


def test_a_copied_folder_still_knows_its_files(out):
    copy = shutil.copytree(out, out.with_name("copy"), copy_function=shutil.copy)
    run(copy, NEW)
    assert seen(copy) == NEW | MINE


def test_a_file_saved_during_the_move_survives(out, monkeypatch):
    rename = Path.rename

    def save_then_rename(source, target):
        put(out, {"late.txt": "mine"})
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", save_then_rename)
    run(out, NEW)
    assert seen(out) == NEW | MINE | {"late.txt": "mine"}


def test_a_database_with_pending_changes_is_not_replaced(out):
    put(out, {"a.csv-wal": "pending"})
    with pytest.raises(InputError, match="changes pending"):
        run(out, NEW)


def test_a_file_cannot_be_the_folder(tmp_path):
    put(tmp_path, {"file": "mine"})
    check_folder(tmp_path / "a" / "b")
    for attempt in (check_folder, lambda folder: run(folder, NEW)):
        with pytest.raises(InputError, match="cannot be the output folder"):
            attempt(tmp_path / "file" / "out")
    assert seen(tmp_path) == {"file": "mine"}


def killed_at(step, out):
    """Run in a fork that gets SIGKILL just before its ``step``-th change to the disk. True if killed."""
    if (pid := os.fork()) == 0:
        steps = itertools.count()

        def watch(act, details):
            writes = act == "open" and details[2] & (os.O_WRONLY | os.O_RDWR)
            changes = act in ("os.rename", "os.link", "os.mkdir", "os.remove", "os.rmdir")
            if (writes or changes) and next(steps) == step:
                os.kill(os.getpid(), signal.SIGKILL)

        sys.addaudithook(watch)
        run(out, NEW)
        os._exit(0)
    return os.WIFSIGNALED(os.waitpid(pid, 0)[1])


def kill_at_every_step(parent, swap):
    if swap == "False":
        folder_swap._swap = lambda *_: False
    before = Path(parent, "before")
    run(before, OLD)
    put(before, MINE)
    states = {"old": OLD | MINE, "new": NEW | MINE}
    for step in itertools.count():
        out = shutil.copytree(before, Path(parent, str(step), "out"), copy_function=shutil.copyfile)
        killed = killed_at(step, out)
        left = seen(out)
        state = next((name for name, files in states.items() if left == files), "moving")
        assert state != "moving" or "run.json" not in left
        with pytest.raises(KeyError), staged(out):
            raise KeyError
        assert seen(out) in states.values()
        run(out, NEW)
        assert seen(out) == NEW | MINE and list(out.parent.iterdir()) == [out]
        print(state)
        if not killed:
            return


@posix
@pytest.mark.parametrize("swap", [True, False])
def test_a_kill_at_any_moment_leaves_one_whole_run(tmp_path, swap):
    put(tmp_path, {"a/x": "", "b/x": ""})
    if swap and not folder_swap._swap(tmp_path / "a", tmp_path / "b"):
        pytest.skip("this file system cannot swap two folders")
    with child(kill_at_every_step, tmp_path, swap) as process:
        states = process.stdout.read().split()
    assert process.returncode == 0
    assert len(states) > 50
    assert set(states) == ({"old", "new"} if swap else {"old", "moving", "new"})


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_leaves_the_previous_outputs(out):
    with pytest.raises(OutputError, match=r"No space left.*previous outputs are whole"), staged(out) as aside:
        put(aside, NEW)
        (aside / "big.csv").symlink_to("/dev/full")
        (aside / "big.csv").write_text("x")
    assert seen(out) == OLD | MINE


def run_out_of_room(out):
    import resource

    resource.setrlimit(resource.RLIMIT_FSIZE, (150, 150))  # room for the record, not for the list of moves
    with pytest.raises(OutputError):
        run(Path(out), NEW)


@posix
def test_running_out_of_room_during_the_move_leaves_the_previous_outputs(tmp_path):
    run(tmp_path / "out", OLD)
    with child(run_out_of_room, tmp_path / "out") as process:
        assert process.wait() == 0
    assert seen(tmp_path / "out") == OLD


def run_slowly(out, word):
    for _ in range(8):
        with staged(Path(out)) as aside:
            assert len(set(seen(Path(out)).values())) <= 1
            for name in ("run.json", f"{word}.csv", "smoke/b.txt"):
                put(aside, {name: word})
                time.sleep(0.01)


def test_runs_into_one_folder_do_not_mix(tmp_path):
    with child(run_slowly, tmp_path / "out", "x") as one, child(run_slowly, tmp_path / "out", "y") as other:
        assert (one.wait(), other.wait()) == (0, 0)
    assert seen(tmp_path / "out") in [dict.fromkeys(("run.json", f"{w}.csv", "smoke/b.txt"), w) for w in "xy"]
