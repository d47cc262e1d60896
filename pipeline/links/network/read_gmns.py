"""GMNS networks: link.csv, node.csv, and perhaps geometry.csv and config.csv, in one folder."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError

from pipeline.arrays import Floats, Ints, Objects
from pipeline.config.links import LinksConfig
from pipeline.diagnostics import networks as diagnostics
from pipeline.errors import InputError
from pipeline.files.frames import as_numbers, as_text, typed_frame, without_nulls
from pipeline.files.table import Table, name_key, read_table
from pipeline.journal import Journal
from pipeline.links.network.rows import DRAWN, LinkRows, title
from pipeline.units import METRES_PER_MILE

_KPH = 1000 / METRES_PER_MILE
_MPH_PER = {"mph": 1.0, "mih": 1.0, "kph": _KPH, "kmph": _KPH, "kmh": _KPH, "kmhr": _KPH}
_FROM_KPH = r"(?i)free.?speed\W*(/\s*1\.6|\*\s*0?\.62)"
_SAMPLE = 300  # links that are measured to tell a unit
_EXPECT = {
    "link": ("link_id", "from_node_id", "to_node_id"),
    "node": ("node_id", "x_coord", "y_coord"),
    "geometry": ("geometry_id", "geometry"),
    "config": ("dataset_name", "speed", "crs"),
}


def gmns_folder(paths: list[Path]) -> Path | None:
    """The folder, where the path is a GMNS folder or its link.csv."""
    if len(paths) > 1:
        return None
    if paths[0].is_dir():
        return paths[0] if find_file(paths[0], "link") else None
    beside = paths[0].name.lower() == "link.csv" and paths[0].is_file()
    return paths[0].parent if beside and find_file(paths[0].parent, "node") else None


def find_file(folder: Path, name: str) -> Path | None:
    return next((path for path in sorted(folder.iterdir()) if path.name.lower() == f"{name}.csv"), None)


def read_gmns(folder: Path, settings: LinksConfig, journal: Journal) -> tuple[LinkRows, float | None]:
    """The links, drawn in their direction of travel, and mph per unit of speed (None if config.csv has none).

    ``length`` is not used for miles: files disagree with their own config.csv about its unit.
    """
    links, config = _table(folder, "link", journal), _table(folder, "config", journal)
    assert links is not None
    for column in _EXPECT["link"]:
        links.refuse(links.text(column) == "", column, "is blank. Every link needs one")
    geometry = _geometry(folder, links, journal)
    attributes = [i for i, name in enumerate(links.columns) if name_key(name) != "geometry"]
    frame, unreadable = typed_frame(
        Table(
            links.path,
            [links.columns[i] for i in attributes],
            [links.cells[i] for i in attributes],
            links.lines,
            links.expects_point,
        )
    )
    crs = _crs(_setting(config, "crs"), settings.crs, geometry, folder, journal)
    unit = _setting(config, "speed")
    if config and unit and name_key(unit) not in _MPH_PER:
        config.refuse([True], "speed", "is not a known unit of speed. Write mph or kph")
    ids, way = as_text(links.text("link_id")), np.full(len(links), DRAWN)
    rows = LinkRows(
        str(links.path), frame, geometry, crs, ids, way, title(settings), unreadable, is_gmns=True
    )
    return _with_both_sides_listed(rows, journal), _MPH_PER.get(name_key(unit))


def _with_both_sides_listed(rows: LinkRows, journal: Journal) -> LinkRows:
    """AequilibraE lists each direction of a two-way link, under one id, and leaves the first marked undirected."""
    repeats = pd.Index(rows.ids).value_counts()
    at = np.flatnonzero(pd.Index(rows.ids).isin(repeats.index[repeats == 2]))
    first, second = at[np.argsort(rows.ids[at], kind="stable")].reshape(-1, 2).T
    if not len(first):
        return rows
    start, end = (rows.text(rows.require(name, name)) for name in _EXPECT["link"][1:])
    opposed = (start[first] == end[second]) & (end[first] == start[second])
    first, second, ids, table = first[opposed], second[opposed], rows.ids.copy(), rows.table
    ids[first] += ":AB"
    ids[second] += ":BA"
    if column := rows.find("directed"):
        table = table.assign(**{column: np.where(ids == rows.ids, rows.text(column), "1")})
    if len(first):
        journal.report(diagnostics.gmns_directions_share_id(len(first)))
    return replace(rows, table=table, ids=ids)


def in_mph(
    rows: LinkRows, mph_per_unit: float | None, settings: LinksConfig, journal: Journal, *, may_guess: bool
) -> LinkRows:
    """The rows with `free_speed` and `speed` in mph. ``mph_per_unit`` is what config.csv says, if anything."""
    numeric = rows.table.select_dtypes("number")
    periods = [name_key(name) for name in numeric if name.lower().startswith("travel_time_")]
    ends = "|".join([r"\d*", *(re.escape(name.removeprefix("traveltime")) for name in periods)])
    names = [name for name in numeric if re.fullmatch(f"(free)?speed({ends})", name_key(name))]
    if mph_per_unit is None and may_guess and rows.find("free_speed"):
        mph_per_unit = _unit_by_length(rows, journal)
    factors = dict.fromkeys(names, mph_per_unit or 1.0)
    is_kph = mph_per_unit is None and re.search(_FROM_KPH, str(settings.free_flow_mph))
    for name in names:
        if is_kph and "free" not in name.lower() and f"'{name.lower()}'" in repr(settings.speed_mph).lower():
            factors[name] = _KPH  # the config shows the network's unit, and names this column alone
        minutes = rows.find(re.sub("(?i)^speed", "travel_time", name)) if "free" not in name.lower() else None
        if minutes and name in str(settings.speed_mph):
            factors[name] = _unit_by_time(rows, name, minutes, factors[name], journal)
        if is_kph and factors[name] != 1:
            journal.report(diagnostics.speed_unit_assumed(name, len(rows)))
    for name in (name for name in names if factors[name] != 1):
        journal.read_as(rows.title, f"unit of {name}", "km/h, converted to mph")
        for key in ("free_flow_mph", "speed_mph"):
            if re.search(rf"(?i)\b{re.escape(name)}\W*[*/]", str(getattr(settings, key))):
                journal.report(diagnostics.speed_converted_twice(key, name, len(rows)))
    return replace(
        rows, table=rows.table.assign(**{name: rows.table[name] * factors[name] for name in names})
    )


def _per_mile(rows: LinkRows, values: Floats) -> float:
    """The median of some values, each over its line's miles; NaN if there are none."""
    at = np.flatnonzero((values > 0) & (shapely.length(rows.geometry) > 0))
    at = at[:: len(at) // _SAMPLE + 1]
    if rows.crs.is_geographic:
        metres = np.array([rows.crs.get_geod().geometry_length(line) for line in rows.geometry[at]])
    else:
        metres = shapely.length(rows.geometry[at]) * rows.crs.axis_info[0].unit_conversion_factor
    return float(np.median(values[at] / metres) * METRES_PER_MILE) if len(at) else np.nan


def _unit_by_length(rows: LinkRows, journal: Journal) -> float:
    """osm2gmns and DTALite write no config.csv, but give speeds in the system of their lengths."""
    per_mile = _per_mile(rows, as_numbers(rows.table[column])) if (column := rows.find("length")) else np.nan
    for unit, size in {"miles": 1, "kilometres": 1 / _KPH, "metres": METRES_PER_MILE}.items():
        if 0.9 < per_mile / size < 1.2:
            speed_unit = "mph" if size == 1 else "km/h"
            journal.report(diagnostics.free_speed_unit_assumed(rows.source, unit, speed_unit, len(rows)))
            return 1.0 if size == 1 else _KPH
    raise InputError(
        f"{rows.source}: no config.csv gives the unit of `free_speed`. Add that file with a column `speed` holding mph "
        "or kph; or set [links] free_flow_mph = 'free_speed' if it is mph, and 'free_speed / 1.609344' if km/h."
    )


def _unit_by_time(rows: LinkRows, speed: str, minutes: str, mph_per_unit: float, journal: Journal) -> float:
    """Path4GMNS writes mph whatever the network's unit. Speed times travel time shows which it is."""
    per_mile = _per_mile(rows, rows.table[speed].to_numpy() * as_numbers(rows.table[minutes]) / 60)
    for unit, factor in (("mph", 1.0), ("km/h", _KPH)):
        if factor != mph_per_unit and abs(per_mile * factor - 1) < 0.1:
            journal.report(diagnostics.speed_unit_from_travel_time(speed, unit, minutes, len(rows)))
            return factor
    return mph_per_unit


def _table(folder: Path, name: str, journal: Journal) -> Table | None:
    path = find_file(folder, name)
    return without_nulls(read_table(path, journal, expect=_EXPECT[name])) if path else None


def _setting(config: Table | None, name: str) -> str:
    return config.text(name).iloc[0] if config and config.find(name) else ""


def _crs(in_file: str, in_config: str | None, geometry: Objects, folder: Path, journal: Journal) -> CRS:
    if text := in_file or in_config:
        try:
            return CRS(text)
        except CRSError as error:
            origin = f"{folder / 'config.csv'}, column 'crs'" if in_file else "[links] crs"
            raise InputError(
                f"{origin}: '{text}' is not a known coordinate system. Write one such as EPSG:4326."
            ) from error
    if (np.abs(shapely.total_bounds(geometry)) <= [180, 90, 180, 90]).all():
        journal.report(diagnostics.gmns_crs_assumed(folder.name))
        return CRS("EPSG:4326")
    raise InputError(
        f"{folder}: config.csv names no coordinate system. Give one as [links] crs, such as 'EPSG:3735'."
    )


def _geometry(folder: Path, links: Table, journal: Journal) -> Objects:
    """Each link's own shape, or else the one in geometry.csv, or else a straight line between its nodes."""
    lines = _shapes(links) if links.find("geometry") else np.full(len(links), None, dtype=object)
    if links.find("geometry_id"):
        wanted = shapely.is_missing(lines) & (links.text("geometry_id") != "").to_numpy()
        if wanted.any() and (shapes := _table(folder, "geometry", journal)) is not None:
            lines[wanted] = _shapes(shapes)[
                _look_up(links.take(wanted), "geometry_id", shapes, "geometry_id")
            ]
        if lost := np.sum(wanted & shapely.is_missing(lines)):
            journal.report(diagnostics.gmns_geometry_missing(links.path.name, int(lost)))
    if links.find("dir_flag"):
        backwards = links.numbers("dir_flag", blank=0, negative=True) < 0
        lines[backwards] = shapely.reverse(lines[backwards])
    if (bare := shapely.is_missing(lines)).any():
        lines[bare] = shapely.linestrings(_node_points(folder, links.take(bare), journal))
        journal.report(diagnostics.gmns_straight_line_links(links.path.name, int(bare.sum())))
    return lines


def _shapes(table: Table) -> Objects:
    text = table.text("geometry").to_numpy(dtype=object)
    lines = shapely.force_2d(shapely.from_wkt(np.where(text == "", None, text), on_invalid="ignore"))
    lines[shapely.is_empty(lines)] = None
    bad = (shapely.get_dimensions(lines) != 1) & (text != "") & ~table.text("geometry").str.endswith("EMPTY")
    table.refuse(
        bad, "geometry", "is not a line in well-known text. Write LINESTRING (x y, x y), or leave it blank"
    )
    return lines


def _node_points(folder: Path, links: Table, journal: Journal) -> Floats:
    """Link x (from, to) x (x, y)."""
    if (nodes := _table(folder, "node", journal)) is None:
        raise InputError(
            f"{folder}: has no node.csv, and {len(links):,} link(s) have no shape. Add the file."
        )
    points = np.column_stack([nodes.numbers(axis, negative=True) for axis in ("x_coord", "y_coord")])
    return np.stack([points[_look_up(links, end, nodes, "node_id")] for end in _EXPECT["link"][1:]], axis=1)


def _look_up(links: Table, column: str, other: Table, key: str) -> Ints:
    index = pd.Index(as_text(other.text(key)), dtype=object)
    other.refuse(index.duplicated(), key, "is listed twice. Keep one row for it")
    found = index.get_indexer(as_text(links.text(column)))
    links.refuse(found < 0, column, f"is not in {other.path.name}. Add it there, or correct it")
    return found
