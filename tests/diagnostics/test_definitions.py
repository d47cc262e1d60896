"""Every warning and note has a code and an entry in the manual, and the journal keeps them."""

import json
import pickle
import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pytest

from pipeline.diagnostics import manual
from pipeline.diagnostics.catalogue import subjects
from pipeline.diagnostics.definition import Diagnostic, Finding, largest_first, warning
from pipeline.journal import Journal
from tests.conftest import ROOT

DEFINITIONS = [definition for subject in subjects() for definition in subject.definitions]


@warning("too-heavy")
def too_heavy(share, *, is_minor=False):
    return Finding(f"It is {share} too heavy.", "Lighten it.", share, "VMT", is_minor)


def test_codes_are_distinct_words_with_hyphens():
    counts = Counter(definition.code for definition in DEFINITIONS)
    assert [code for code, count in counts.items() if count > 1] == []
    assert [code for code in counts if not re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)+", code)] == []


def test_each_has_an_entry_and_each_warning_says_what_to_do():
    assert [each.code for each in DEFINITIONS if not each.paragraphs[0]] == []
    warnings = [each for each in DEFINITIONS if each.level == "warning"]
    assert [each.code for each in warnings if not each.paragraphs[-1].startswith("What to do: ")] == []


def test_the_page_of_codes_is_not_stale():
    is_current = (ROOT / "docs" / "warnings.md").read_text(encoding="utf-8") == manual.page()
    assert is_current, "Run: python -m pipeline.diagnostics.manual > docs/warnings.md"


def test_the_source_gives_no_warning_or_note_without_a_code():
    call = re.compile(r"(?<!warnings)\.(warn|note)\b")
    sources = (
        path for path in (ROOT / "pipeline").rglob("*.py") if path.name not in ("journal.py", "runs.py")
    )
    uncoded = [path.name for path in sources if call.search(path.read_text(encoding="utf-8"))]
    assert uncoded == []


@pytest.mark.parametrize(
    ("given", "kept"), [(np.float32(0.25), 0.25), (3.0, 1.0), (-0.5, 0.5), (np.nan, None), (None, None)]
)
def test_a_share_is_plain_json_from_0_to_1(given, kept):
    record = json.loads(json.dumps(too_heavy(given).as_record(), allow_nan=False))
    assert list(record) == ["code", "level", "message", "remedy", "share", "quantity", "accepted"]
    assert record["share"] == kept
    assert Diagnostic(**record) == too_heavy(given)


def test_an_unknown_size_ranks_between_the_large_and_the_small():
    ranked = largest_first(map(too_heavy, [0.002, None, 0.4, 0.02]))
    assert [each.share for each in ranked] == [0.4, 0.02, None, 0.002]


def test_the_lists_of_text_stay_and_hold_each_once():
    journal = Journal()
    journal.report(too_heavy(0.001, is_minor=True), too_heavy(0.5), too_heavy(0.5))
    assert journal.warnings == ["It is 0.5 too heavy. Lighten it."]
    assert journal.notes == ["It is 0.001 too heavy. Lighten it."]
    assert [(each.level, each.share) for each in journal.diagnostics] == [("warning", 0.5), ("note", 0.001)]


def test_a_program_may_still_add_its_own_and_watch_ours():
    heard = []

    class Watching(Journal):
        def warn(self, text):
            heard.append(text)
            super().warn(text)

    journal = Watching(["Given."])
    journal.report(too_heavy(0.5))
    journal.note("Mine.")
    assert heard == [too_heavy(0.5).text]
    assert [each.code for each in journal.diagnostics] == ["program-warning", "too-heavy", "program-note"]


def test_codes_pass_between_journals_and_processes():
    worker, journal = Journal(), Journal()
    with worker.overheard() as said:
        worker.report(too_heavy(0.5))
    journal.hear(pickle.loads(pickle.dumps(worker)))
    assert said.diagnostics == journal.diagnostics == [too_heavy(0.5)]


def test_a_programs_journal_keeps_its_fields_its_rewording_and_our_codes():
    @dataclass
    class Tagged(Journal):
        tag: str = ""

        def warn(self, text):
            super().warn(f"{self.tag}: {text}")

    journal = Tagged([], [], [], [], {}, {}, {}, "job")
    journal.report(too_heavy(0.5))
    assert journal.warnings == [f"job: {too_heavy(0.5).text}"]
    assert replace(journal).diagnostics == [too_heavy(0.5)]


def test_a_journal_pickled_before_there_were_codes_still_works():
    stored = Journal(["Old."])
    del stored.accepted, stored._by_text
    journal = pickle.loads(pickle.dumps(stored))
    journal.report(too_heavy(0.5))
    assert [each.code for each in journal.diagnostics] == ["program-warning", "too-heavy"]
