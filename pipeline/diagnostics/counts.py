"""Counts: reading the file."""

from pipeline.diagnostics.definition import Finding, warning
from pipeline.diagnostics.wording import NON_INVENTORY_DIRECTION, counted
from pipeline.errors import percent

_NOT_MAIN_ROADS = {
    "ramp": "ramps",
    "other side": NON_INVENTORY_DIRECTION,
    "unbuilt": "not built",
    "ignore": "not roads",
}


def _left_out(lines: int, reason: str, share: float) -> str:
    size = f", with {percent(share)} of the counted VMT" if share else ""
    return f"{counted(lines, 'line of [counts] was', 'lines of [counts] were')} left out {reason}{size}."


def _repeat(lines: int) -> str:
    return counted(lines, "line of [counts] repeats", "lines of [counts] repeat")


@warning("counts-not-on-main-roads")
def counts_not_on_main_roads(kind: str, lines: int, share: float, assumed_column: str) -> Finding:
    """Only counts on main roads are used. Ramps, unbuilt roads, paths and HPMS's non-inventory direction are left out,
    by the file's class and direction codes. It is a warning only for counts on unbuilt roads and paths, and for counts
    on ramps while the config does not name the file's column of directions.

    What to do: if the codes are HPMS's, name their column as [counts] `direction`. If they mean something else in this
    file, say what in [counts] `recode.direction` or `recode.class`.
    """
    message = _left_out(lines, f"as {_NOT_MAIN_ROADS[kind]}", share)
    if not share:
        return Finding(message, is_minor=True)
    remedy = (
        "If they are main roads, say what their codes mean in [counts] `recode.direction` or `recode.class`."
    )
    is_usual = kind in ("ramp", "other side")
    if kind == "ramp" and assumed_column:
        is_usual = False
        remedy += f' If they are not, confirm that with direction = "{assumed_column}".'
    return Finding(message, remedy, share, "VMT", is_minor=is_usual)


@warning("counts-without-class")
def counts_without_class(lines: int, share: float) -> Finding:
    """A count with no functional class cannot be matched to a facility type of the inventory, so it is left out. It is
    only a note when those lines have no traffic.

    What to do: fill in the classes, or give one to those values in [counts] `recode.class`, such as `{ 0 = 7 }`.
    """
    message = _left_out(lines, "for having no functional class (blank, 0 or unknown)", share)
    if not share:
        return Finding(message, is_minor=True)
    return Finding(message, "Fill in the classes, or give them in [counts] `recode.class`.", share, "VMT")


@warning("duplicate-counts")
def duplicate_counts(lines: int, share: float, is_within_a_file: bool) -> Finding:
    """Lines with the same shape and count as another are used once. Within one file they may be the two directions
    of a road, and then half of its traffic is lost. It is only a note when the copies have no traffic, or are in
    different files, as a road on a county border often is.

    What to do: if they are two directions, name the column that tells them apart as [counts] `direction`.
    """
    message = _left_out(lines, "for repeating another's shape and count", share)
    if not is_within_a_file:
        return Finding(message, share=share, quantity="VMT", is_minor=True)
    remedy = "If they are the two directions of a road, name the column that tells them apart as [counts] `direction`."
    return Finding(message, remedy, share, "VMT")


@warning("counts-assumed-directional")
def counts_assumed_directional(lines: int, share: float) -> Finding:
    """Lines with the same shape and count but different headings are read as the two directions of a road, and their
    counts are added. If each holds the two-way count, the road's traffic is doubled.

    What to do: confirm it by naming the column of headings as [counts] `direction`, or keep one line with `where`.
    """
    return Finding(
        f"{_repeat(lines)} another's shape and count with a different heading, with {percent(share)} of the counted "
        "VMT. Each was read as the road's other direction.",
        "If that is right, name the column of headings as [counts] `direction`. If each has the two-way count, keep "
        "one with `where`.",
        share,
        "VMT",
    )


@warning("overlapping-counts-added")
def overlapping_counts_added(lines: int, share: float) -> Finding:
    """Lines with the same shape but different counts are added together. That is right for two directions, and wrong
    for counts of several years.

    What to do: keep one year with [counts] `where`, or name the column that gives the direction as `direction`.
    """
    return Finding(
        f"{_repeat(lines)} another's shape with a different count, with {percent(share)} of the counted VMT. The "
        "counts were added together.",
        "If they are other years' counts, keep one with [counts] `where`. If they are the other direction, name the "
        "column that says so as `direction`.",
        share,
        "VMT",
    )


@warning("count-carriageways-counted-twice")
def count_carriageways_counted_twice(lines: int, share: float) -> Finding:
    """Many files draw both carriageways of a divided road, or each route that shares it, and give each line the
    two-way count. Lines that run side by side with the same class and count look like that, and would double the
    road's weight.

    What to do: keep one line with [counts] `where`, or halve `aadt` on those roads with an expression.
    """
    return Finding(
        f"{counted(lines, 'line of [counts] runs', 'lines of [counts] run')} beside another of the same class and "
        "count, or on it. If they are carriageways or routes that each carry the two-way count, "
        f"{percent(share)} of the counted VMT is counted twice.",
        "Keep one with [counts] `where`, or halve their `aadt` with an expression.",
        share,
        "VMT",
    )
