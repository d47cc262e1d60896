"""Layers: road classes and direction codes."""

from pipeline.diagnostics.definition import Finding, note, warning
from pipeline.diagnostics.wording import counted
from pipeline.errors import percent, some

# What a config's recode.direction may give. Errors list the same words.
DIRECTION_CHOICES = "'both', 'drawn', 'against', 'ramp', 'other side' or 'unbuilt'"


def _rows(rows: int, share: float | None) -> str:
    if share is None:
        return counted(rows, "row")
    return f"{counted(rows, 'row')}, with {percent(share)} of the links' VMT"


def lines_by_value(lines: dict[str, int]) -> str:
    """A class column's values, each with its number of lines.

    >>> lines_by_value({"": 2, "X1": 1200})
    "blank (2), 'X1' (1,200)"
    """
    return some(f"'{value}' ({count:,})" if value else f"blank ({count:,})" for value, count in lines.items())


@warning("class-codes-assumed")
def class_codes_assumed(
    table: str, column: str, codes: list[int], is_before_2010: bool, rows: int, share: float | None
) -> Finding:
    """A column of numbers was read as HPMS functional classes, either today's F_SYSTEM or the two-digit classes from
    before 2010, though its name does not prove it. A travel model's own numbers would give roads the wrong class.

    What to do: say what each number means in the table's `recode.class`, such as `{ 1 = 1, 2 = "arterial" }`. That
    also confirms numbers that were read rightly.
    """
    scheme = "HPMS's classes from before 2010" if is_before_2010 else "HPMS F_SYSTEM classes"
    return Finding(
        f"The codes in column '{column}' of {table} ({some(codes, 12)}) were read as {scheme}, on "
        f"{_rows(rows, share)}.",
        f"If they are not, list them in {table} recode.class.",
        share,
        "VMT",
    )


@warning("class-codes-may-be-before-2010")
def class_codes_may_be_before_2010(table: str, column: str, rows: int, share: float | None) -> Finding:
    """The classes are all 1, 2, 6 or 7, which are valid both today and in HPMS's rural classes from before 2010. They
    were read as today's. In the old scheme 2 is a principal arterial, 6 a minor arterial and 7 a major collector.

    What to do: if they are the old classes, write `recode.class = { 2 = 3, 6 = 4, 7 = 5 }` in the table. If they are
    today's, accept this warning.
    """
    return Finding(
        f"The codes in column '{column}' of {table} were read as today's F_SYSTEM, on {_rows(rows, share)}. With no "
        "3, 4 or 5, they may be the rural classes from before 2010.",
        f"If so, write {table} recode.class = {{ 2 = 3, 6 = 4, 7 = 5 }}.",
        share,
        "VMT",
    )


@warning("unknown-direction-code")
def unknown_direction_code(table: str, column: str, value: str, rows: int, total: int) -> Finding:
    """A column with a usual name for directions, such as HPMS's FACILITY_TYPE, holds a value that is not a known code.
    The column is then ignored, for those rows or for all. In [links] they have no direction, and in [roads] and
    [counts] ramps cannot be told from main roads.

    What to do: list the file's own values in the table's `recode.direction`. If the column is not about direction,
    accept this warning.
    """
    effects = {
        "[links]": f"It gives no direction to {rows:,} of {counted(total, 'row')}.",
        "[roads]": f"It was ignored, so it marks no ramp among {counted(total, 'line')}.",
        "[counts]": f"It was ignored, so it leaves {counted(total, 'line')} as main roads.",
    }
    return Finding(
        f"Column '{column}' of {table} holds '{value}', which is not a direction. {effects[table]}",
        f"List the file's own values in {table} recode.direction, each as {DIRECTION_CHOICES}.",
    )


@warning("roads-of-unknown-class")
def roads_of_unknown_class(column: str, lines: dict[str, int]) -> Finding:
    """Roads whose class is blank or not understood are in no surrogate, so emissions go to the county's other roads.

    What to do: say what the values mean in [roads] `recode.class`, or list them in [roads.classes], under `ignore`
    if they are not roads.
    """
    return Finding(
        f"Roads whose class in column '{column}' of [roads] is unknown were left out. The values, with their numbers "
        f"of lines, are {lines_by_value(lines)}.",
        "To count them, say what they are in [roads] `recode.class`, or list them in [roads.classes].",
    )


@note("non-road-lines-left-out")
def non_road_lines_left_out(lines: int) -> Finding:
    """TIGER and OpenStreetMap files hold other lines besides roads. Those are in no surrogate."""
    return Finding(
        f"{counted(lines, 'line of [roads] was', 'lines of [roads] were')} left out as not roads (rails, rivers, "
        "boundaries, paths or planned roads)."
    )


@warning("road-classes-not-listed")
def road_classes_not_listed(values: list[str], lines: int) -> Finding:
    """[roads.classes] regroups some of the file's words for major roads, but not all. Those that it omits are not
    left out: they keep their built-in class, and count in the surrogates for major roads.

    What to do: list them in [roads.classes], under `primary`, `secondary`, `local` or `ignore`.
    """
    return Finding(
        f"[roads.classes] does not list {some(values)}, so the built-in classes apply, and count "
        f"{counted(lines, 'more line')} among the major roads.",
        "To change that, list them under primary, secondary, local or ignore.",
    )


@warning("ramp-column-assumed")
def ramp_column_assumed(column: str, lines: int, total: int) -> Finding:
    """The road file has a column named like HPMS's FACILITY_TYPE, in which 4 is a ramp and 7 an unbuilt road. Those
    lines were kept out of the major roads. If the column has a state's own codes, real roads are missing.

    What to do: confirm it by naming the column as [roads] `direction`, or ignore the column with
    `recode.direction = { "*" = "both" }`.
    """
    return Finding(
        f"Column '{column}' of [roads] was read as HPMS's facility type. It marks {lines:,} of "
        f"{counted(total, 'line')} as ramps or unbuilt, which do not count as major roads.",
        f'Confirm that with [roads] direction = "{column}", or set recode.direction = {{ "*" = "both" }}.',
    )
