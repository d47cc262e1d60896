"""Links: files and GMNS networks."""

from pipeline.diagnostics.definition import Finding, note, warning
from pipeline.diagnostics.wording import counted, link_ids
from pipeline.errors import percent


@note("links-selected")
def links_selected(kept: int, total: int) -> Finding:
    """The condition in [links] `where` chose some of the network's links. The others take no part in the run."""
    return Finding(f"[links] `where` keeps {kept:,} of {counted(total, 'link')}.")


@warning("link-ids-not-unique")
def link_ids_not_unique(column: str, rows: int) -> Finding:
    """The file's `link_id` column cannot tell its links apart, so the outputs number the links by row. The results
    are the same, but they cannot be joined back to the network on that column.

    What to do: give each link an id of its own, or name another column as [links] `id`.
    """
    return Finding(
        f"Column '{column}' of [links] has {counted(rows, 'blank or repeated id')}, so the links are numbered by row.",
        "Give each link an id of its own, or name another column as [links] `id`.",
    )


@warning("links-without-geometry")
def links_without_geometry(ids: list[str], vehicles_per_day: float, share: float | None) -> Finding:
    """A row with no line cannot be put on the grid, so it is left out with its traffic and emissions. It is only a note
    when those rows have no traffic.

    What to do: draw the missing lines. If the rows are not roads, leave them out with [links] `where`.
    """
    size = f" That is {percent(share)} of the links' traffic volume." if share else ""
    return Finding(
        f"{counted(len(ids), 'row')} of [links] ({link_ids(ids)}), with {vehicles_per_day:,.0f} vehicles a day, had no "
        f"line and could not be used.{size}",
        "Draw the missing lines, or leave the rows out with [links] `where`.",
        share,
        "traffic volume",
        is_minor=vehicles_per_day == 0,
    )


@warning("links-without-length")
def links_without_length(ids: list[str], share: float) -> Finding:
    """Emissions are rates times VMT, so a link that starts and ends at one point emits nothing, whatever its volume.

    What to do: redraw the links, or correct the coordinates of their end nodes.
    """
    return Finding(
        f"{counted(len(ids), 'link has', 'links have')} traffic but no length ({link_ids(ids)}), so "
        f"{percent(share)} of the links' traffic volume emits nothing.",
        "Redraw those links, or correct the coordinates of their end nodes.",
        share,
        "traffic volume",
    )


@warning("duplicate-links")
def duplicate_links(ids: list[str], share: float) -> Finding:
    """Some links have the same line, direction and traffic as another, as happens when overlapping files are merged.
    Every one is counted, so a copy doubles the road's VMT and emissions.

    What to do: delete the copies from the file, or leave them out with [links] `where`.
    """
    return Finding(
        f"{counted(len(ids), 'link repeats', 'links repeat')} another's line, direction and traffic ({link_ids(ids)}), "
        f"with {percent(share)} of the links' VMT. Each is counted.",
        "Remove any that is a copy.",
        share,
        "VMT",
    )


@note("gmns-directions-share-id")
def gmns_directions_share_id(ids: int) -> Finding:
    """AequilibraE lists both directions of a two-way link under one `link_id`. Each row is read as a one-way link,
    and :AB or :BA is added to its id.
    """
    return Finding(
        f"{counted(ids, 'link id is', 'link ids are')} listed once for each direction. Each row is one way, and its "
        "id ends in :AB or :BA."
    )


@warning("gmns-crs-assumed")
def gmns_crs_assumed(folder: str) -> Finding:
    """The GMNS network names no coordinate system. Its coordinates are small enough to be degrees, so they are read
    as longitude and latitude. If they are something else, every link has the wrong place and length.

    What to do: set [links] `crs`, or add a column `crs` to the network's config.csv.
    """
    return Finding(
        f"Neither config.csv in {folder} nor [links] gives a `crs`, so the coordinates of all the links were read "
        "as longitude and latitude.",
        'Confirm that with [links] crs = "EPSG:4326", or give the right coordinate system there.',
        1.0,
        "VMT",
    )


@warning("gmns-geometry-missing")
def gmns_geometry_missing(file: str, links: int) -> Finding:
    """Some links have a `geometry_id`, but geometry.csv is absent or has no shape for it. They are drawn as straight
    lines between their nodes, which shortens curved roads and lowers their VMT.

    What to do: put geometry.csv beside link.csv, with a shape for every `geometry_id`.
    """
    return Finding(
        f"geometry.csv is missing or blank for {counted(links, 'link')} with a geometry_id in {file}.",
        "Add the shapes to geometry.csv, in the same folder.",
    )


@note("gmns-straight-line-links")
def gmns_straight_line_links(file: str, links: int) -> Finding:
    """A GMNS link with no shape is drawn, and measured, as a straight line between its end nodes."""
    return Finding(
        f"In {file}, {counted(links, 'link has no shape and runs', 'links have no shape and run')} straight from "
        "node to node."
    )


@warning("free-speed-unit-assumed")
def free_speed_unit_assumed(file: str, length_unit: str, speed_unit: str, links: int) -> Finding:
    """The GMNS network has no config.csv to give the unit of `free_speed`, so it is taken from the unit of `length`:
    mph with miles, and km/h with kilometres or metres. A wrong unit changes every speed by a factor of 1.6.

    What to do: set [links] `free_flow_mph` to "free_speed" for mph or to "free_speed / 1.609344" for km/h. Or add a
    config.csv whose column `speed` holds mph or kph.
    """
    expression = "free_speed" if speed_unit == "mph" else "free_speed / 1.609344"
    return Finding(
        f"No config.csv gives the unit of `free_speed` in {file}. Since `length` is in {length_unit}, it was read "
        f"as {speed_unit} for the whole network ({counted(links, 'link')}).",
        f'Confirm that with [links] free_flow_mph = "{expression}".',
        1.0,
        "VMT",
    )


@warning("observed-speed-unit-assumed")
def observed_speed_unit_assumed(column: str, links: int) -> Finding:
    """The config converts a GMNS network's `free_speed` from km/h, so its column of observed speeds is read as km/h
    too. If that column is already in mph, the speeds are 38% too low.

    What to do: add a config.csv whose column `speed` holds kph, and remove [links] `free_flow_mph`.
    """
    return Finding(
        f"Column '{column}' of [links] was read as km/h, like `free_speed`, for the whole network "
        f"({counted(links, 'link')}).",
        "To confirm that, add a config.csv with a column `speed` holding kph, and remove [links] `free_flow_mph`.",
        1.0,
        "VMT",
    )


@warning("speed-unit-from-travel-time")
def speed_unit_from_travel_time(column: str, unit: str, time_column: str, links: int) -> Finding:
    """The assigned speeds are not in the network's own unit: Path4GMNS, for one, always writes mph. Their unit was
    worked out from the links' lengths and travel times, which are taken to be in minutes.

    What to do: check a few speeds in links.csv. To settle it, convert the column to the network's unit.
    """
    return Finding(
        f"Column '{column}' of [links] is in {unit}, as the links' lengths over '{time_column}' show, though the "
        f"network's other speeds are not. It was read as {unit} for the whole network ({counted(links, 'link')}).",
        "Check a few speeds in links.csv, or convert the column to the network's unit.",
        1.0,
        "VMT",
    )


@warning("speed-converted-twice")
def speed_converted_twice(key: str, column: str, links: int) -> Finding:
    """A GMNS network's speeds in km/h are converted to mph as they are read. An expression in the config then scales
    the same column, so it may be converted twice, which makes the speeds 38% too low.

    What to do: give the column's name alone in [links] `free_flow_mph` or `speed_mph`.
    """
    return Finding(
        f"[links] {key} scales column '{column}', which is already converted from km/h to mph. If the expression "
        f"converts it again, the whole network ({counted(links, 'link')}) is too slow.",
        f'Name the column alone: {key} = "{column}".',
        1.0,
        "VMT",
    )
