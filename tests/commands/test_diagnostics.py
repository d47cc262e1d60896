"""[warnings] accept, --strict, --verbose, explain and --help."""

import json
import re
import tomllib

import pytest

from pipeline.cli import COMMANDS, main
from pipeline.commands.diagnostics import print_diagnostics
from pipeline.diagnostics.catalogue import subjects
from pipeline.journal import Diagnostic, Journal
from tests.toy_links import LinkWorld, beside

pytestmark = pytest.mark.usefixtures("blank_maps")
CODE = "links-over-capacity"


@pytest.fixture
def overloaded(tmp_path):
    """Two equal links, one of them over its capacity in every hour: 9,000 of the 12,000 vehicles."""
    world = LinkWorld(tmp_path).links(
        beside(2), {"vph": [9000, 3000]}, volume="vph", facility="Urban Interstate"
    )
    flat = "hour,share\n" + "".join(f"{hour},1\n" for hour in range(24))
    world.config["links"]["profile"] = world.write("flat.csv", flat)
    return world


def recorded(world):
    record = json.loads((world.folder / "out" / "run.json").read_text())
    (diagnostic,) = (each for each in record["diagnostics"] if each["level"] == "warning")
    assert record["warnings"] == [f"{diagnostic['message']} {diagnostic['remedy']}"]
    return diagnostic


def test_strict_fails_with_the_outputs_written_and_its_own_advice_passes(overloaded, capsys):
    assert overloaded.command("--strict") == 3
    printed = capsys.readouterr()
    assert f"[{CODE}]" in printed.out
    assert len(overloaded.table("gridded.csv"))
    found = recorded(overloaded)
    assert (found["code"], found["quantity"], found["accepted"]) == (CODE, "VMT", False)
    assert found["share"] == pytest.approx(0.75)

    overloaded.config |= tomllib.loads(printed.err[printed.err.rindex("[warnings]") :])
    assert overloaded.command("--strict") == 0
    assert CODE not in capsys.readouterr().out
    assert recorded(overloaded) == found | {"accepted": True}


def test_verbose_and_the_report_keep_an_accepted_warning(overloaded, capsys):
    settings = ["--set", f"warnings.accept={CODE}", "--set", "output.formats=report"]
    assert overloaded.command("--verbose", *settings) == 0
    assert capsys.readouterr().out.count(f"[{CODE}]") == 1
    assert (overloaded.folder / "out" / "report.html").read_text().count(f"[{CODE}]") == 1


def test_a_warning_fails_check_only_under_strict(overloaded):
    assert overloaded.command(name="check") == 0
    assert overloaded.command("--strict", name="check") == 3


def test_a_misspelt_code_is_refused_with_the_nearest(overloaded, capsys):
    assert overloaded.command("--set", "warnings.accept=link-over-capacity") == 2
    assert main(["explain", "link-over-capacity"]) == 2
    assert capsys.readouterr().err.count(f"Did you mean '{CODE}'?") == 2


def test_the_five_largest_are_printed_and_the_rest_are_named(capsys):
    journal = Journal(accepted=frozenset({"code-8"}))
    journal.report(*(Diagnostic(f"code-{n}", "warning", f"Text {n}.", share=n / 10) for n in range(1, 9)))
    print_diagnostics(journal, verbose=False)
    printed = capsys.readouterr().out
    assert re.findall(r"Text (\d)", printed) == ["7", "6", "5", "4", "3"]
    assert re.search(r"2 more .*code-2, code-1", printed)
    assert "code-8" not in printed
    print_diagnostics(journal, verbose=True)
    assert sorted(re.findall(r"Text (\d)", capsys.readouterr().out)) == list("12345678")


def test_one_code_does_not_hide_the_others(capsys):
    journal = Journal()
    codes = ["small", "middling", *["large"] * 6]
    journal.report(*(Diagnostic(code, "warning", f"Text {n}.", share=n / 10) for n, code in enumerate(codes)))
    print_diagnostics(journal, verbose=False)
    assert re.findall(r"Text (\d)", capsys.readouterr().out) == ["7", "1", "0", "6", "5"]


def test_explain_gives_an_entry_or_lists_every_code(capsys):
    assert main(["explain", f"[{CODE}]"]) == 0
    printed = capsys.readouterr().out
    assert "What to do: " in printed
    assert f'accept = ["{CODE}"]' in printed
    assert main(["explain"]) == 0
    words = set(capsys.readouterr().out.split())
    assert {definition.code for subject in subjects() for definition in subject.definitions} <= words


def test_help_gives_each_command_a_whole_sentence(capsys):
    assert main(["--help"]) == 0
    entries = re.split(r"\n  (?=\S)", capsys.readouterr().out.partition("Commands:")[2].rstrip())[1:]
    assert len(entries) == len(COMMANDS)
    assert [entry for entry in entries if not re.search(r"[^.]\.$", entry)] == []
