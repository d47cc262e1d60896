"""Saying once what holds for many similar files, such as a MOVES run for each county."""

import re
from pathlib import Path

from pipeline.diagnostics.wording import counted
from pipeline.journal import Journal


def merged_problems(problems: list[str], paths: list[Path]) -> list[str]:
    """One message for each fault, with a count of the other files that have it."""
    by_fault: dict[str, list[str]] = {}
    for problem in problems:
        path = next((str(path) for path in paths if problem.startswith(str(path))), "")
        without_lines = re.sub(r", line \d+| (Likewise line|The same goes).*", "", problem.removeprefix(path))
        without_value = re.sub("': '.*?' ", "", without_lines, count=1)
        by_fault.setdefault(without_value, []).append(problem)
    return [
        f"{first} Likewise in {counted(len(rest), 'more file')}." if rest else first
        for first, *rest in by_fault.values()
    ]


def merge_readings(paths: list[Path], journal: Journal) -> None:
    """Of files whose columns were understood in the same way, `check` shows only the first."""
    by_layout: dict[frozenset[tuple[str, str]], list[str]] = {}
    for source in dict.fromkeys(f"[inventory] {path.name}" for path in paths):
        readings = [reading for reading in journal.readings.values() if reading.source == source]
        layout = frozenset((reading.meaning, reading.origin) for reading in readings)
        by_layout.setdefault(layout, []).append(source)
    for sources in by_layout.values():
        if len(sources) == 1:
            continue
        name = f"{sources[0]} and {len(sources) - 1} more"
        for key, reading in list(journal.readings.items()):
            if reading.source in sources:
                del journal.readings[key]
                journal.read_as(name, reading.meaning, reading.origin, [reading.examples])
