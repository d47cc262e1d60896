"""Links: directions and two-way roads."""

from pipeline.diagnostics.definition import Finding, note, warning
from pipeline.diagnostics.wording import NON_INVENTORY_DIRECTION, counted, link_ids
from pipeline.errors import percent


@note("two-way-links-split")
def two_way_links_split(rows: int) -> Finding:
    """Speeds and lanes are modelled for one direction at a time, so a two-way row becomes two links. :AB runs as the
    line is drawn, and :BA against it.
    """
    return Finding(
        f"{counted(rows, 'two-way row')} of [links] became {2 * rows:,} links, with ids ending in :AB and :BA."
    )


@warning("link-direction-not-given")
def link_direction_not_given(rows: int, share: float, is_aadt: bool, likely_column: str | None) -> Finding:
    """The file does not say whether a volume is for one direction or both, so all of it is put on one direction's
    lanes. The VMT is the same either way, but a two-way volume makes the road too congested and too slow. Its
    emissions may then be several times too high.

    What to do: set [links] `two_way` to true or false, or name the column of directions as [links] `direction`.
    """
    if likely_column:
        other_way = f'direction = "{likely_column}" if 0 means both ways'
    else:
        other_way = "name a column as `direction`"
    volume = "AADT" if is_aadt else "volume"
    return Finding(
        f"For {counted(rows, 'row')} of [links], with {percent(share)} of the links' VMT, nothing says whether the "
        f"{volume} is for both directions. All of it was put on one. If it is for both, the road is too slow "
        "and its emissions may be far too high.",
        f"Set [links] `two_way` to true or false, or {other_way}.",
        share,
        "VMT",
    )


@warning("two-way-volume-assumed")
def two_way_volume_assumed(column: str, rows: int, share: float) -> Finding:
    """A column that the config does not name marks some roads as two-way, so their volume is split between the two
    directions. If the volume is for one direction, half of the traffic is missing.

    What to do: confirm it by naming the column as [links] `direction`. Otherwise give `volume` as a pair of columns,
    or set `two_way = false`.
    """
    return Finding(
        f"Column '{column}' makes {counted(rows, 'row')} of [links] two-way, with {percent(share)} of the links' "
        "VMT. The volume there was taken to be for both directions together.",
        f'Confirm that with [links] direction = "{column}", give a pair of volumes, or set two_way = false.',
        share,
        "VMT",
    )


@warning("volume-for-one-direction")
def volume_for_one_direction(volume: str, rows: int, share: float) -> Finding:
    """The volume's name, such as AB_FLOW, suggests one direction of a travel model's link. It is being used for all
    the traffic of roads that run both ways or the other way, so the other direction's traffic is missing.

    What to do: give [links] `volume` or `aadt` as a pair of columns: as drawn, and against.
    """
    return Finding(
        f"'{volume}' seems to be the traffic of one direction, but was used for all the traffic of "
        f"{counted(rows, 'row')} of [links], with {percent(share)} of the links' VMT.",
        'Give both directions as a pair, such as ["AB_VOL", "BA_VOL"].',
        share,
        "VMT",
    )


@warning("volume-against-one-way")
def volume_against_one_way(ids: list[str], vehicles: float, share: float) -> Finding:
    """Some one-way rows have a volume for the direction in which they are closed. That traffic is left out. Usually
    the codes for direction are misread, or the pair of volumes is in the wrong order.

    What to do: check [links] `direction`, and that each pair of volumes gives the drawn direction first.
    """
    return Finding(
        f"{counted(len(ids), 'one-way row')} of [links] ({link_ids(ids)}) had a volume for the other direction too. "
        f"Those {vehicles:,.0f} vehicles, {percent(share)} of the volume given, were left out.",
        "Check [links] `direction`, and that each pair of volumes gives the drawn direction first.",
        share,
        "traffic volume",
    )


@warning("two-way-column-may-be-reversed")
def two_way_column_may_be_reversed(column: str, rows: int) -> Finding:
    """[links] `two_way` reads 1 as two-way and 0 as one-way. In a column with a name such as Dir or oneway, most files
    mean the opposite, so every link may have the wrong number of directions.

    What to do: if 0 means two-way, name the column as [links] `direction` and remove `two_way`. If 1 does, write a
    condition, such as `two_way = "Dir = 1"`.
    """
    return Finding(
        f'[links] two_way = "{column}" reads 1 as two-way and 0 as one-way, for the whole network '
        f"({counted(rows, 'row')}). Most files mean the opposite by a column of that name, as TransCAD and "
        "AequilibraE do.",
        f'If this one does too, write direction = "{column}" in place of `two_way`.',
        1.0,
        "VMT",
    )


@warning("directional-split-unused")
def directional_split_unused() -> Finding:
    """[links] `directional_split` divides a two-way volume. The volumes are given as pairs, one for each direction,
    so the setting has no effect.

    What to do: remove `directional_split`, or give one two-way volume in place of the pair.
    """
    return Finding(
        "[links] `directional_split` was not used, because the volumes give each direction.",
        "Remove it, or give one two-way volume in place of the pair.",
    )


@warning("link-carriageways-counted-twice")
def link_carriageways_counted_twice(ids: list[str], share: float) -> Finding:
    """Many road inventories draw both carriageways of a divided road, and give each the two-way count. Links that run
    side by side with the same class and volume look like that, and would double the road's VMT.

    What to do: keep one side with [links] `where`. Or make the links one-way, and halve their volume and any
    `total_lanes` with expressions.
    """
    return Finding(
        f"{counted(len(ids), 'row of [links] runs', 'rows of [links] run')} beside another of the same class and "
        f"volume ({link_ids(ids)}). If they are carriageways that each carry the two-way count, {percent(share)} of "
        "the links' VMT is counted twice.",
        "Keep one side with `where`, or make them one-way and halve their volume, and any `total_lanes`, with "
        "expressions.",
        share,
        "VMT",
    )


@warning("links-left-out-by-direction")
def links_left_out_by_direction(
    direction: str, ids: list[str], vehicles_per_day: float, share: float | None
) -> Finding:
    """The column of directions marks some rows as unbuilt, or as HPMS's non-inventory direction, whose traffic is
    already in the other carriageway's count. They are left out. It is a warning only for unbuilt rows that have
    traffic.

    What to do: if the rows carry traffic of their own, say what their code means in [links] `recode.direction`, such as
    `{ 7 = "both" }`. If the roads are not built, leave them out with [links] `where`.
    """
    reason = "not built" if direction == "unbuilt" else NON_INVENTORY_DIRECTION
    rows = counted(len(ids), "row of [links] was", "rows of [links] were")
    message = f"{rows} left out as {reason}, with {vehicles_per_day:,.0f} vehicles a day ({link_ids(ids)})."
    if not vehicles_per_day:
        return Finding(message, is_minor=True)
    if share:
        message += f" That is {percent(share)} of the links' traffic volume."
    remedy = "If other links do not count that traffic, give the code another meaning in [links] `recode.direction`."
    return Finding(message, remedy, share, "traffic volume", is_minor=direction == "other side")
