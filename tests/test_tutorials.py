"""Each tutorial, followed as a reader would: its commands succeed, and print the lines that it quotes."""

import os
import re
import shlex
from pathlib import Path

import pytest

from pipeline.cli import main
from tests.conftest import ROOT

pytestmark = pytest.mark.usefixtures("blank_maps")
TUTORIALS = sorted((ROOT / "docs" / "tutorials").glob("*.md"))
# The prose before a fenced block, the block's language, and its text
STEP = re.compile(r"(.*?)^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def run_commands(lines):
    for line in lines:
        program, *arguments = shlex.split(line)
        if program == "cd":
            os.chdir(*arguments)
        else:
            assert program == "onroad"
            assert main(arguments, program=program) == 0, line


@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.stem)
def test_a_reader_sees_what_the_tutorial_says(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text, printed, quoted = page.read_text(), "", 0
    for prose, language, block in STEP.findall(text):
        if language == "toml":  # it is saved in, or added to, the last config that the prose names
            with Path(re.findall(r"`(\w+\.toml)`", prose)[-1]).open("a") as config:
                config.write(f"\n{block}")
        elif language == "sh":
            run_commands(block.splitlines())
            printed = " ".join(capsys.readouterr().out.split())
        else:
            for line in block.splitlines():
                assert " ".join(line.split()) in printed
                quoted += 1
    assert quoted
    assert [name for name in files_named(text) if not Path(name).exists()] == []


def files_named(text):
    """The paths in the prose, and those in the first column of a table of a folder's files."""
    names = re.findall(r"`((?:data|outputs|mine)/[\w./-]*)`", text)
    for folder, table in re.findall(r"^\| in `(\S+)` \|.*\n((?:\|.*\n)+)", text, re.MULTILINE):
        first_cells = "".join(row.split("|")[1] for row in table.splitlines())
        names += [folder + name for name in re.findall(r"`(\S+)`", first_cells)]
    return names
