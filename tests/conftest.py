import gc
import io
import os
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from types import SimpleNamespace

import pytest

from pipeline import api
from pipeline.cli import main

ROOT = Path(__file__).resolve().parent.parent


def pytest_collection_finish():
    """As the command line does: the libraries' objects last to the end, so searching them for cycles is wasted."""
    gc.freeze()
    gc.set_threshold(200_000, 50, 50)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keep on one worker the tests that share runs: those of a file, and all the files that use the sample's."""
    with_sample = {item.path for item in items if "sample" in getattr(item, "fixturenames", ())}
    for item in items:
        group = "sample" if item.path in with_sample else f"{item.path.parent.name}.{item.path.stem}"
        item.add_marker(pytest.mark.xdist_group(group))


def skip_unless_ci(reason):
    """CI has everything, so what would be a skip elsewhere is a failure there."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def shared():
    """The folder of real test data, which is not part of the project."""
    folder = Path(os.environ.get("PIPELINE_SHARED", ROOT.parent / "shared"))
    if not (folder / "data").is_dir():
        skip_unless_ci(f"no real test data in {folder}; set PIPELINE_SHARED to its folder")
    return folder


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep the tests out of the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PIPELINE_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.delenv(
            "PYTHONDONTWRITEBYTECODE", raising=False
        )  # or each subprocess compiles the package again
        yield


def run_command(config, folder):
    """`run`, which must succeed. Returns its ``result``, its ``folder`` and all that it ``printed``."""
    run, write_outputs = SimpleNamespace(folder=folder), api.write_outputs

    def keep_and_write(result, **options):
        run.result = result
        return write_outputs(result, **options)

    with pytest.MonkeyPatch.context() as patch, redirect_stdout(io.StringIO()) as text, redirect_stderr(text):
        patch.setattr(api, "write_outputs", keep_and_write)
        status = main(["run", str(config), "--output", str(folder)])
    run.printed = text.getvalue()
    assert status == 0, run.printed
    return run


@pytest.fixture(scope="session")
def sample(tmp_path_factory, private_cache):
    """The README's first command, run once. Tests share it, so they must change nothing in it."""
    return run_command(ROOT / "config" / "atlanta.toml", tmp_path_factory.mktemp("sample"))


@pytest.fixture
def blank_maps(monkeypatch):
    """For tests that write a report and look at no picture: painting the maps takes most of its time."""
    from pipeline.write.report.sheet import Sheet

    for name in ("text", "_paint"):
        monkeypatch.setattr(Sheet, name, lambda *arguments, **options: None)
    monkeypatch.setattr(Sheet, "finish", lambda sheet: b"")
