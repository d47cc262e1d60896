"""What the run read, and what it had to say. It is made last, when the other writers have reported."""

from typing import Any

from pipeline.diagnostics.definition import largest_first
from pipeline.write.report.page import Page


def section(page: Page) -> dict[str, Any]:
    journal, grid = page.result.journal, page.result.grid
    # Names alone: a report gets passed around, and run.json has the paths.
    inputs = list(dict.fromkeys(path.name for path in journal.inputs))
    projection = " ".join(
        f"{name}={value}" for name, value in vars(grid.projection).items() if name != "name"
    )
    return {
        "title": "Notes and inputs",
        "warnings": largest_first(journal.open_warnings),
        "accepted": [each for each in journal.diagnostics if each.level == "warning" and each.accepted],
        "notes": [each for each in journal.diagnostics if each.level == "note"],
        "inputs": inputs,
        "projection": projection.upper(),
    }
