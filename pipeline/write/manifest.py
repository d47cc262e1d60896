"""run.json, and the notice that goes with sample or illustrative data."""

import json
from dataclasses import asdict
from pathlib import Path

import numpy as np

from pipeline import __version__
from pipeline.files.checksums import checksums
from pipeline.result import Result

FORMAT_VERSION = 1  # of the output folder


def write(result: Result, folder: Path) -> None:
    journal, fips = result.journal, result.counties.fips
    record = {
        "version": __version__,
        "format_version": FORMAT_VERSION,
        "labels": journal.labels,
        "warnings": journal.warnings,
        "notes": journal.notes,
        "diagnostics": [diagnostic.as_record() for diagnostic in journal.diagnostics],
        "config": result.config.model_dump(mode="json", exclude_none=True),
        "grid": asdict(result.grid),
        "other_grids": list(result.other_grids),
        "cases": [case.name for case in result.cases],
        "estimated": result.links.estimated if result.links else [],
        "assumptions": result.links.assumptions if result.links else {},
        "surrogates": [
            {
                "code": s.code,
                "name": s.name,
                "unit": s.unit,
                "borrowed": {
                    fips[county]: int(s.filled_from[county]) for county in np.flatnonzero(s.filled_from)
                },
            }
            for s in result.surrogates.values()
        ],
        "inputs": [
            {"path": str(path), "sha256": sha} for path, sha in checksums(journal.inputs, journal).items()
        ],
        "stage_seconds": {name: round(seconds, 3) for name, seconds in journal.stage_seconds.items()},
    }
    (folder / "run.json").write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")
    if journal.labels:
        (folder / "NOTICE.txt").write_text(
            "".join(f"{label}\n" for label in journal.labels), encoding="utf-8"
        )
