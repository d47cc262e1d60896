"""Finding a run's warnings and notes by their codes, so that no test depends on their wording."""

from pipeline.diagnostics.catalogue import find_definition


def _diagnostics(source):
    """``source`` is a Result or a Journal."""
    return getattr(source, "journal", source).diagnostics


def warning_codes(source):
    return [each.code for each in _diagnostics(source) if each.level == "warning"]


def note_codes(source):
    return [each.code for each in _diagnostics(source) if each.level == "note"]


def found(source, code):
    """Every diagnostic with this code. A code that does not exist is an error, so `not found(...)` can fail."""

    find_definition(code)
    return [each for each in _diagnostics(source) if each.code == code]


def one_warning(source, code):
    """The one diagnostic with this code, which must be a warning. Check its `share`, `quantity` and `facts`."""
    return _one(source, code, "warning")


def one_note(source, code):
    return _one(source, code, "note")


def _one(source, code, level):
    matches = found(source, code)
    assert [each.level for each in matches] == [level], f"no single {level} {code} in {_diagnostics(source)}"
    return matches[0]
