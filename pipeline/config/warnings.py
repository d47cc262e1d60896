"""The warnings that the user has looked at."""

from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from pipeline.config.base import Section, listed


def _known_code(code: str) -> str:
    from pipeline.diagnostics.catalogue import find_definition

    return find_definition(code).code


Code = Annotated[str, AfterValidator(_known_code)]


class WarningsConfig(Section):
    accept: Annotated[list[Code], BeforeValidator(listed)] = Field(default_factory=list)
