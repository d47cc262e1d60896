"""All the definitions, found by their codes."""

from functools import cache
from importlib import import_module
from pkgutil import iter_modules
from typing import NamedTuple

from pipeline import diagnostics
from pipeline.diagnostics.definition import Definition
from pipeline.errors import suggest


class Subject(NamedTuple):
    title: str  # the first line of its module's docstring
    definitions: list[Definition]


@cache
def subjects() -> list[Subject]:
    """Each module of this folder that holds definitions, in order of title."""
    found = []
    for listed in iter_modules(diagnostics.__path__):
        module = import_module(f"{diagnostics.__name__}.{listed.name}")
        definitions = [value for value in vars(module).values() if isinstance(value, Definition)]
        if definitions:
            title = (module.__doc__ or listed.name).splitlines()[0].rstrip(".")
            found.append(Subject(title, definitions))
    return sorted(found, key=lambda subject: subject.title.lower())


def find_definition(code: str) -> Definition:
    """The definition with this code. A ValueError offers the nearest code."""
    by_code = {definition.code: definition for subject in subjects() for definition in subject.definitions}
    if code not in by_code:
        raise ValueError(f"'{code}' is not the code of a warning or a note.{suggest(code, by_code)}")
    return by_code[code]
