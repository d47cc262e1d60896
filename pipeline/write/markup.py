"""Fills the templates of the report, QGIS and SMOKE. Values are escaped but in SMOKE's, so names stay text."""

from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from pipeline.write.fields import printable


def render(template: str, **values: Any) -> str:
    """A file in templates/, filled in. A value that it lacks is an error."""
    return _environment().get_template(template).render(values)


@cache
def _environment() -> Environment:
    return Environment(
        loader=PackageLoader("pipeline.write"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_without_control_characters,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def _without_control_characters(value: Any) -> Any:
    # A macro's output is a subclass of str that marks it as safe, and must stay so.
    return printable(value) if type(value) is str else value
