"""Links: facility types, lanes and capacities."""

from pipeline.diagnostics.definition import Finding, note, warning
from pipeline.diagnostics.wording import counted, link_ids
from pipeline.errors import percent, some


@warning("links-assumed-interstate")
def links_assumed_interstate(rows: int, has_capacity_and_speed: bool) -> Finding:
    """No column or setting gives the links' facility type, so all are treated as interstates. The type chooses the
    default capacity and speed, the rates' road type, and the inventory rows from which link VMT is subtracted. It
    is only a note when the config gives both the capacity and the free-flow speed.

    What to do: set [links] `facility` to a column of classes, or to one type such as "Urban Minor Arterial".
    """
    return Finding(
        f"[links] names no `facility`, so the whole network ({counted(rows, 'row')}) was treated as interstate.",
        'Set [links] `facility` to a column of classes, or to one type such as "Urban Minor Arterial".',
        1.0,
        "VMT",
        is_minor=has_capacity_and_speed,
    )


@warning("links-assumed-local")
def links_assumed_local(column: str, values: list[str], rows: int, share: float) -> Finding:
    """Some links have a class that is blank or not understood. They are treated as local roads, which decides their
    emission rates, the inventory rows that they come out of, and any defaults that they need. It is only a note when
    those links have no VMT.

    What to do: fill in the blanks, or say what each value means in [links] `recode.class`, such as
    `{ hov = "freeway", centroid = "connector" }`. The words are freeway, arterial, collector, local, ramp and
    connector. A number is an HPMS functional class, from 1 (interstate) to 7 (local).
    """
    return Finding(
        f"Column '{column}' gives no known class ({some(repr(value) if value else 'blank' for value in values)}) to "
        f"{counted(rows, 'row')} of [links], with {percent(share)} of the links' VMT. Local roads were assumed.",
        'Say what each value means in [links] `recode.class`: "freeway", "arterial", "collector", "local", "ramp" or '
        '"connector".',
        share,
        "VMT",
        is_minor=share == 0,
    )


@warning("links-not-roads")
def links_not_roads(rows: int, share: float) -> Finding:
    """Links classed as paths, rails and the like carry no motor traffic in the run, whatever volume they are given.
    It is only a note when they had no VMT.

    What to do: if they are roads, give their class an F_SYSTEM in [links] `recode.class`, such as `{ track = 7 }`.
    """
    message = f"{counted(rows, 'row of [links] is', 'rows of [links] are')} for paths, rails or the like, not roads."
    if share:
        message += f" The volumes there, {percent(share)} of the links' VMT, were set to 0."
    else:
        message += " No traffic was given there, and none is modelled."
    return Finding(
        message, "If any are roads, say so in [links] `recode.class`.", share, "VMT", is_minor=not share
    )


@warning("unknown-urban-code")
def unknown_urban_code(column: str, value: str, rows: int, share: float) -> Finding:
    """A column that usually holds HPMS urban codes has other values, which may be a state's own. Those links are
    urban or rural by the urban coverage, or urban if the run has none. It is only a note when those links have no VMT.

    What to do: list the values in [links] `recode.urban`, such as `{ 5 = "urban" }`, or write a condition as [links]
    `urban`.
    """
    return Finding(
        f"Column '{column}' does not say urban or rural for {counted(rows, 'row')} of [links], with {percent(share)} "
        f"of the links' VMT: '{value}' is not U, R or an HPMS urban code (99999 is rural).",
        "List the file's own values in [links] `recode.urban`, each as 'urban' or 'rural'. Or write a condition, such "
        f'as urban = "{column} < 4".',
        share,
        "VMT",
        is_minor=share == 0,
    )


@note("links-urban-by-coverage")
def links_urban_by_coverage(rows: int, urban_rows: int, share: float) -> Finding:
    """Where the file does not say, a link is urban if at least half of its length lies in the run's urban coverage."""
    return Finding(
        f"The file does not say urban or rural for {counted(rows, 'row')} of [links], with {percent(share)} of the "
        f"links' VMT. The urban coverage made {urban_rows:,} urban and {rows - urban_rows:,} rural.",
        share=share,
        quantity="VMT",
    )


@note("links-assumed-urban")
def links_assumed_urban(rows: int, share: float) -> Finding:
    """Where the file does not say and the run has no urban coverage, links are urban. [links] `urban` takes a column,
    a condition, or true or false.
    """
    return Finding(
        f"The file does not say urban or rural for {counted(rows, 'row')} of [links], with {percent(share)} of the "
        "links' VMT. The run has no urban coverage, so urban was assumed.",
        "Set [links] `urban` to say otherwise.",
        share,
        "VMT",
    )


@note("link-column-found")
def link_column_found(key: str, origin: str) -> Finding:
    """The config does not name a column for this value, so one with a usual name was used."""
    return Finding(f"[links] {key} comes from the {origin}.")


@note("link-defaults-used")
def link_defaults_used(
    links_by_key: dict[str, int], total: int, share: float, busiest_type: str, its_defaults: dict[str, float]
) -> Finding:
    """Links with no lanes, capacity, free-flow speed or truck share take a default for their facility type. The
    defaults are illustrative, and the outputs are labelled so.
    """
    counts = ", ".join(f"{key} for {links:,}" for key, links in links_by_key.items())
    figures = ", ".join(f"{key} = {value:g}" for key, value in its_defaults.items())
    return Finding(
        f"Of {counted(total, 'link')}, the defaults by facility type gave {counts}. Those links carry "
        f"{percent(share)} of the links' VMT. The defaults for {busiest_type}, which has most of that, are {figures}.",
        "To use your own, set those keys in [links].",
        share,
        "VMT",
    )


@warning("link-expression-blank")
def link_expression_blank(key: str, ids: list[str], share: float) -> Finding:
    """An expression in [links] has no value where one of its columns is blank, or where it divides by 0. Those links
    take the default for their facility type. It is only a note when those links have no VMT.

    What to do: fill in the blanks, or write COALESCE(column, 0) to read a blank as 0.
    """
    return Finding(
        f"The expression for [links] {key} has no value for {counted(len(ids), 'link')} ({link_ids(ids)}), with "
        f"{percent(share)} of the links' VMT. The default was used there.",
        "Fill in the blank cells, or write COALESCE(column, 0) to read them as 0.",
        share,
        "VMT",
        is_minor=share == 0,
    )


@warning("lanes-assumed-both-directions")
def lanes_assumed_both_directions(column: str, rows: int, share: float) -> Finding:
    """[links] `lanes` is for one direction, but it names a column that HPMS fills with the lanes of both. On two-way
    roads the number was halved.

    What to do: name the column as [links] `total_lanes`. If it does hold one direction's lanes, write an expression,
    such as `lanes = "THROUGH_LANES * 1"`.
    """
    return Finding(
        f"[links] lanes = '{column}' is for both directions in HPMS, so it was halved on "
        f"{counted(rows, 'two-way row')}, with {percent(share)} of the links' VMT.",
        f'Confirm that with total_lanes = "{column}" in place of `lanes`.',
        share,
        "VMT",
    )


@warning("lanes-assumed-each-direction")
def lanes_assumed_each_direction(column: str, rows: int, share: float) -> Finding:
    """A column of lanes that the config does not name is read as the lanes of each direction. Road inventories
    usually count both directions, and then two-way roads get twice their capacity and run too fast.

    What to do: name the column as [links] `lanes` if it is for each direction, or as `total_lanes` if it is for both.
    """
    return Finding(
        f"Column '{column}' was read as the lanes of each direction on {counted(rows, 'two-way row')} of [links], "
        f"with {percent(share)} of the links' VMT.",
        f'Confirm that with [links] lanes = "{column}", or write total_lanes = "{column}" if it is for both.',
        share,
        "VMT",
    )


@warning("capacity-assumed-all-lanes")
def capacity_assumed_all_lanes(column: str, links: int, share: float) -> Finding:
    """GMNS defines `capacity` for one lane, but this network's values are more than a lane can carry. They were read
    as the capacity of all of a link's lanes together.

    What to do: confirm it by naming the column as [links] `total_capacity`.
    """
    return Finding(
        f"Column '{column}' is more than one lane can carry, so it was read as the capacity of all of a link's lanes. "
        f"That affects {counted(links, 'link')}, with {percent(share)} of the links' VMT.",
        f'Confirm it with [links] total_capacity = "{column}".',
        share,
        "VMT",
    )


@warning("capacity-may-be-all-lanes")
def capacity_may_be_all_lanes(capacity: str | tuple[str | float, ...], links: int, share: float) -> Finding:
    """[links] `capacity` is for one lane, but these values rise with the number of lanes or are very high. If they
    are for the whole link, roads with several lanes get too much capacity and show too little congestion.

    What to do: if the values are for all the lanes of one direction, give them as [links] `total_capacity`.
    """
    written = list(capacity) if isinstance(capacity, tuple) else capacity
    return Finding(
        f"[links] capacity = {written!r} was read as one lane's, but looks like that of all the lanes on most links "
        f"that have several. That affects {counted(links, 'link')}, with {percent(share)} of the links' VMT.",
        "If it is the whole link's, give it as `total_capacity`.",
        share,
        "VMT",
    )
