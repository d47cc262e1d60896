"""GMNS networks: link.csv, node.csv, and perhaps geometry.csv and config.csv, in one folder."""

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
from pipeline.diagnostics.wording import counted
from pipeline.errors import InputError
from pipeline.files.frames import as_text, typed_frame, without_nulls
from pipeline.files.table import Table, name_key, read_table
from pipeline.journal import Journal
from pipeline.links.network.gmns_speeds import MPH_PER_UNIT
from pipeline.links.network.rows import DRAWN, LinkRows, title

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
    if config and unit and name_key(unit) not in MPH_PER_UNIT:
        config.refuse([True], "speed", "is not a known unit of speed. Write mph or kph")
    ids, way = as_text(links.text("link_id")), np.full(len(links), DRAWN)
    rows = LinkRows(
        str(links.path), frame, geometry, crs, ids, way, title(settings), unreadable, is_gmns=True
    )
    return _with_both_sides_listed(rows, journal), MPH_PER_UNIT.get(name_key(unit))


def _with_both_sides_listed(rows: LinkRows, journal: Journal) -> LinkRows:
    """AequilibraE lists each direction of a two-way link, under one id, and leaves the first marked undirected."""
    repeats = pd.Index(rows.ids).value_counts()
    listed_twice = np.flatnonzero(pd.Index(rows.ids).isin(repeats.index[repeats == 2]))
    in_id_order = listed_twice[np.argsort(rows.ids[listed_twice], kind="stable")]
    first, second = in_id_order.reshape(-1, 2).T
    if not len(first):
        return rows
    start, end = (rows.text(rows.require(name, name)) for name in _EXPECT["link"][1:])
    opposed = (start[first] == end[second]) & (end[first] == start[second])
    first, second = first[opposed], second[opposed]
    ids, table = rows.ids.copy(), rows.table
    ids[first] += ":AB"
    ids[second] += ":BA"
    if column := rows.find("directed"):
        table = table.assign(**{column: np.where(ids == rows.ids, rows.text(column), "1")})
    if len(first):
        journal.report(diagnostics.gmns_directions_share_id(len(first)))
    return replace(rows, table=table, ids=ids)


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
        shapes = _table(folder, "geometry", journal) if wanted.any() else None
        if shapes is not None:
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
            f"{folder}: has no node.csv, and {counted(len(links), 'link has', 'links have')} no shape. Add the file."
        )
    points = np.column_stack([nodes.numbers(axis, negative=True) for axis in ("x_coord", "y_coord")])
    return np.stack([points[_look_up(links, end, nodes, "node_id")] for end in _EXPECT["link"][1:]], axis=1)


def _look_up(links: Table, column: str, other: Table, key: str) -> Ints:
    index = pd.Index(as_text(other.text(key)), dtype=object)
    other.refuse(index.duplicated(), key, "is listed twice. Keep one row for it")
    found = index.get_indexer(as_text(links.text(column)))
    links.refuse(found < 0, column, f"is not in {other.path.name}. Add it there, or correct it")
    return found
