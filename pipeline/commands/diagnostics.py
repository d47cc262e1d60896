"""Warnings and notes on the terminal, and the exit status of --strict."""

import sys

import typer

from pipeline.commands.console import print_list, print_paragraph
from pipeline.diagnostics.definition import Diagnostic, largest_first
from pipeline.diagnostics.wording import counted
from pipeline.journal import Journal

MOST_WARNINGS = 5
STRICT_EXIT_STATUS = 3


def print_diagnostics(journal: Journal, *, verbose: bool, has_report: bool = True) -> None:
    """The largest warnings and a count of the rest or, if ``verbose``, every note and warning."""
    notes = [each for each in journal.diagnostics if each.level == "note"]
    accepted = [each for each in journal.diagnostics if each.level == "warning" and each.accepted]
    warnings = _each_code_first(journal.open_warnings)
    if verbose:
        print_list("Notes", map(_coded, notes))
        print_list("Accepted warnings", map(_coded, accepted))
        print_warnings(warnings)
        return
    print_warnings(warnings, most=MOST_WARNINGS)
    unshown = []
    if accepted:
        unshown.append(counted(len(accepted), "accepted warning"))
    if notes:
        unshown.append(counted(len(notes), "note"))
    if not warnings:
        print()
    if unshown:
        where = "The report and --verbose have" if has_report else "--verbose has"
        print_paragraph(f"{where} the details, with {' and '.join(unshown)}.")


def _each_code_first(warnings: list[Diagnostic]) -> list[Diagnostic]:
    """The largest of each code, and then the rest by size, so that one code cannot hide the others."""
    largest: dict[str, Diagnostic] = {}
    rest = []
    for warning in largest_first(warnings):
        if warning.code in largest:
            rest.append(warning)
        else:
            largest[warning.code] = warning
    return [*largest.values(), *rest]


def print_warnings(warnings: list[Diagnostic], most: int | None = None) -> None:
    """The first ``most`` in full, and the codes of the rest."""
    lines = [_coded(warning) for warning in warnings[:most]]
    if rest := warnings[len(lines) :]:
        codes = dict.fromkeys(warning.code for warning in rest)
        lines.append(f"{counted(len(rest), 'more warning')}, which --verbose prints: {', '.join(codes)}.")
    print_list(f"{counted(len(warnings), 'warning')} (`onroad explain CODE` says more)", lines)


def print_on_standard_error(journal: Journal) -> None:
    """For a command whose standard output may be a CSV table."""
    for each in journal.diagnostics:
        print(f"{each.level.capitalize()} [{each.code}]: {each.text}", file=sys.stderr)


def exit_on_warnings(journal: Journal) -> None:
    """End the command with status 3 if the config does not accept every warning."""
    codes = sorted({warning.code for warning in journal.open_warnings})
    if not codes:
        return
    quoted = ", ".join(f'"{code}"' for code in sorted({*codes, *journal.accepted}))
    sys.stdout.flush()  # so that a log of both streams ends with the reason
    print(
        f"--strict: the config does not accept {', '.join(codes)}. Mend the cause or, if the result is right "
        f"as it is, put this in the config:\n  [warnings]\n  accept = [{quoted}]",
        file=sys.stderr,
    )
    raise typer.Exit(STRICT_EXIT_STATUS)


def _coded(diagnostic: Diagnostic) -> str:
    return f"[{diagnostic.code}] {diagnostic.text}"
