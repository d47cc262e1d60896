"""The benchmark's own check, on a state small enough to take seconds."""

import subprocess

import pandas as pd
import pytest

from benchmarks import generate, works
from benchmarks.__main__ import largest_gap
from tests.conftest import ROOT


@pytest.mark.parametrize("index", [0, 1], ids=["roads", "blocks"])
def test_a_generated_state_agrees_with_the_overlay_peer_and_a_wrong_answer_stops_it(tmp_path, index):
    generate.write_states(tmp_path, 1, blocks=2000)
    work = works.generated(tmp_path, 12_000, tmp_path)[index]
    for command in (work.our_command(tmp_path), work.peer_command("overlay", tmp_path)):
        subprocess.run(command, check=True, cwd=ROOT, capture_output=True)
    assert largest_gap(tmp_path, "overlay", work.code) < 1e-6

    theirs = pd.read_csv(tmp_path / "overlay.csv")
    theirs.assign(col=theirs["col"] + 1).to_csv(tmp_path / "overlay.csv", index=False)
    with pytest.raises(SystemExit, match="overlay disagrees"):
        largest_gap(tmp_path, "overlay", work.code)
