"""The manual's page of codes: python -m pipeline.diagnostics.manual > docs/warnings.md"""

from pipeline.diagnostics.catalogue import Subject, subjects

_OPENING = """\
<!-- Generated from pipeline/diagnostics/ by: python -m pipeline.diagnostics.manual > docs/warnings.md -->
# Warnings and notes

Look up here the code that a run prints in square brackets. `onroad explain CODE` prints the same entry.

A **warning** is something that may make the answer wrong, and that you can act on. A **note** is something that you may
want to know. A code stays the same from one release to the next, but its wording may change.
[Config and commands](config.md) says how to accept a warning, and how to make a batch job fail on one."""


def page() -> str:
    """The whole page, as Markdown."""
    contents = "\n".join(f"- [{subject.title}](#{_anchor(subject.title)})" for subject in subjects())
    return "\n\n".join([_OPENING, contents, *map(_section, subjects())]) + "\n"


def _section(subject: Subject) -> str:
    blocks = [f"## {subject.title}"]
    for definition in subject.definitions:
        meaning, *rest = definition.paragraphs
        blocks += [f"### {definition.code}", f"*{definition.level.capitalize()}.* {meaning}", *rest]
    return "\n\n".join(blocks)


def _anchor(title: str) -> str:
    kept = (letter for letter in title.lower() if letter.isalnum() or letter in " -")
    return "".join(kept).replace(" ", "-")


if __name__ == "__main__":
    print(page(), end="")
