"""Files: filters (`where`)."""

from collections.abc import Sequence

from pipeline.diagnostics.definition import Finding, note, warning
from pipeline.diagnostics.wording import (
    counted,
)


@warning("where-drops-blank-text")
def where_drops_blank_text(setting: str, column: str, rows: int) -> Finding:
    """As in SQL, a missing value fails every test, even `<>` and `NOT`. Empty text in a shapefile is a missing value,
    so `NAME <> 'Ramp'` also leaves out the rows that have no name, which is seldom meant.

    What to do: to keep those rows, add `OR NAME IS NULL` to the test, with the name of your column.
    """
    return Finding(
        f"{setting} left out {counted(rows, 'row')} in which {column} is blank, because a blank fails even <> and NOT.",
        f"To keep them, add OR {column} IS NULL.",
    )


@note("where-drops-missing-values")
def where_drops_missing_values(setting: str, columns: Sequence[str], rows: int) -> Finding:
    """As in SQL, a row does not pass a test whose answer depends on a missing value. `AADT > 1000` and
    `AADT <= 1000` both leave out a row with no AADT.
    """
    return Finding(
        f"{setting} left out {counted(rows, 'row')} because the value of {' or '.join(columns)} is missing.",
        "To keep them, add a test with IS NULL.",
    )


@warning("where-ignores-letter-case")
def where_ignores_letter_case(setting: str, tested: str, value: str, rows: int) -> Finding:
    """Text is compared without regard to letter case. Some rows match a value exactly and others only in another
    case, so the file may use the two spellings for different things.

    What to do: if case matters, use GLOB, as in `CODE GLOB 'a'`. If it does not, write `UPPER(CODE) = 'A'`.
    """
    return Finding(
        f"{setting}: in {counted(rows, 'row')}, {tested} matches {value} only because letter case is ignored.",
        "To tell the cases apart, use GLOB.",
    )


@warning("where-integer-division")
def where_integer_division(setting: str, quotient: str, divisor: str, rows: int) -> Finding:
    """As in SQL, one integer divided by another loses its fraction in a comparison, so `AADT / 1000 > 5` is false
    for an AADT of 5,900. Keeping the fraction would change which rows pass.

    What to do: to keep the fraction, write the divisor with a decimal point, as in `AADT / 1000.0 > 5`.
    """
    return Finding(
        f"{setting}: in {counted(rows, 'row')}, {quotient} equals the value that it is compared with only because "
        "dividing integers drops the fraction, as in SQL.",
        f"To keep the fraction, write {divisor}.0.",
    )
