"""python -m pipeline explain"""

import textwrap
from typing import Annotated

import typer

from pipeline.commands.console import columns
from pipeline.diagnostics.catalogue import find_definition, subjects
from pipeline.diagnostics.definition import Definition
from pipeline.errors import InputError

_WIDTH = 100


def explain(
    code: Annotated[
        str | None,
        typer.Argument(metavar="[CODE]", help="Such as links-over-capacity. Without it, list all codes."),
    ] = None,
) -> None:
    """Say what a warning or note means, and what to do about it."""
    if code is None:
        _print_codes()
        return
    try:
        definition = find_definition(code.strip("[]: ").lower())  # as it may be copied from a run
    except ValueError as error:
        raise InputError(f"{error} `onroad explain` lists them all.") from None
    _print_entry(definition)


def _print_codes() -> None:
    for subject in subjects():
        rows = [[definition.level, definition.code] for definition in subject.definitions]
        print(subject.title, columns(rows, 2), sep="\n")


def _print_entry(definition: Definition) -> None:
    print(f"{definition.code} ({definition.level})")
    for paragraph in definition.paragraphs:
        print(f"\n{textwrap.fill(paragraph, _WIDTH, break_on_hyphens=False, break_long_words=False)}")
    if definition.level == "warning":
        print("\nOnce you have looked into it, these lines in the config stop it from being printed:")
        print(f'  [warnings]\n  accept = ["{definition.code}"]')
