"""The package as users install it, away from the checkout."""

import os
import subprocess
import sys

from pipeline.cli import main
from tests.conftest import ROOT

TABLES = ("surrogates.csv", "gridded.csv", "ledger.csv", "links.csv")


def test_a_wheel_gives_the_samples_result_after_init(tmp_path):
    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        command = [sys.executable, *arguments]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    offline = ["--no-deps", "--no-index", "--disable-pip-version-check"]
    python("-m", "pip", "wheel", *offline, "--no-build-isolation", ROOT)
    python("-m", "pip", "install", *offline, "--target", "site", *tmp_path.glob("*.whl"))
    assert python("-c", "import pipeline; print(pipeline.__file__)").startswith(str(tmp_path / "site"))
    python("-m", "pipeline", "init", "mine")
    assert "Sample data" in python("-m", "pipeline", "run", "mine/config/atlanta.toml")

    config, folder = ROOT / "config" / "atlanta.toml", tmp_path / "checkout"
    assert main(["run", str(config), "--output", str(folder), "--set", "output.formats=['csv']"]) == 0
    for name in TABLES:
        assert (tmp_path / "mine" / "outputs" / "atlanta" / name).read_bytes() == (folder / name).read_bytes()
