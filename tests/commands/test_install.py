"""The package as users install it, away from the checkout."""

import os
import subprocess
import sys
from functools import partial

from pipeline.cli import main
from tests.conftest import ROOT

TABLES = ("surrogates.csv", "gridded.csv", "ledger.csv", "links.csv")


def test_a_wheel_gives_the_samples_result_after_init(tmp_path):
    def call(*command, status=0):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == status, done.stderr
        return done.stdout

    python, onroad = partial(call, sys.executable), partial(call, tmp_path / "site" / "bin" / "onroad")

    offline = ["--no-deps", "--no-index", "--disable-pip-version-check"]
    python("-m", "pip", "wheel", *offline, "--no-build-isolation", ROOT)
    python("-m", "pip", "install", *offline, "--no-compile", "--target", "site", *tmp_path.glob("*.whl"))
    assert python("-c", "import pipeline; print(pipeline.__file__)").startswith(str(tmp_path / "site"))
    assert "  python -m pipeline run mine/config/atlanta.toml" in python("-m", "pipeline", "init", "mine")
    assert "  onroad run mine/config/atlanta.toml" in onroad("init", "mine")
    smaller = ["--set=grid.cell_size=36000", "--set=scenario=", "--set=allocation.methods=revised"]
    assert "Sample data" in onroad("run", "mine/config/atlanta.toml", *smaller)
    onroad("run", "absent.toml", status=2)

    config, folder = ROOT / "config" / "atlanta.toml", tmp_path / "checkout"
    settings = ["--set", "output.formats=['csv']", "--set", "rates.built_in='2020'"]  # as `init` writes it
    assert main(["run", str(config), "--output", str(folder), *smaller, *settings]) == 0
    for name in TABLES:
        assert (tmp_path / "mine" / "outputs" / "atlanta" / name).read_bytes() == (folder / name).read_bytes()
