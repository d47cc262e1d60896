import gc
import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


def pytest_collection_finish():
    """As the command line does: the libraries' objects last to the end, so searching them for cycles is wasted."""
    gc.freeze()
    gc.set_threshold(200_000, 50, 50)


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
        yield
