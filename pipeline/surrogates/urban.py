"""The urban coverage: the status of empty blocks, and the dissolve."""

from collections.abc import Callable, Iterable

import numpy as np
import shapely

from pipeline.arrays import Floats, Ints, Packing, matches
from pipeline.geometry import pairs
from pipeline.geometry.grid import Grid
from pipeline.geometry.kernel import length_m
from pipeline.geometry.region import touching
from pipeline.geometry.shapes import POLYGON, Segments, Shapes, repaired

URBAN, RURAL, UNDECIDED = 1, 0, -1

# All the blocks, with values ``id`` and ``weight``, as often as asked.
Batches = Callable[[], Iterable[Shapes]]
_EDGES_AT_ONCE = 4_000_000


def dissolve(polygons: Shapes) -> shapely.Geometry:
    """The union. Census blocks share their vertices, which allows a far quicker way than the general one."""
    geometries = polygons.geometries()
    try:
        union = shapely.coverage_union_all(geometries)
        if union.is_valid and np.isclose(union.area, shapely.area(geometries).sum(), rtol=1e-10, atol=0):
            return union
    except shapely.errors.GEOSException:
        pass
    return shapely.union_all(repaired(geometries)[0])


def settle_empty_blocks(batches: Batches, status: Ints, grid: Grid) -> Ints:
    """Give each undecided block the status of the settled blocks that share most of its border.

    One with no populated neighbour, such as the loop of an interchange, waits for its neighbours to be
    decided. A tie is rural, and so is a block that no status reaches.
    """
    status = status.copy()
    populated = np.zeros(len(status), dtype=bool)
    borders, waiting = [], []
    for shapes in batches():
        populated[shapes.values["id"]] = shapes.values["weight"] > 0
        if shapes.dim == POLYGON:
            waiting.append(_edges(shapes[status[shapes.values["id"]] == UNDECIDED]))
        if sum(map(len, waiting)) > _EDGES_AT_ONCE:
            borders += _borders(Segments.join(waiting), batches, grid)
            waiting = []
    if sum(map(len, waiting)):
        borders += _borders(Segments.join(waiting), batches, grid)
    if borders:
        block, neighbour, metres = (np.concatenate(column) for column in zip(*borders, strict=True))
        _vote(status, block, neighbour, np.where(populated[neighbour], metres, 0.0))
        while _vote(status, block, neighbour, metres):
            open_still = status[block] == UNDECIDED
            block, neighbour, metres = block[open_still], neighbour[open_still], metres[open_still]
    return np.where(status == UNDECIDED, RURAL, status)


def _vote(status: Ints, block: Ints, neighbour: Ints, metres: Floats) -> bool:
    """Decide, in place, the blocks that have a decided neighbour. Returns whether any had."""
    urban_m = np.bincount(block, np.where(status[neighbour] == URBAN, metres, 0.0), len(status))
    rural_m = np.bincount(block, np.where(status[neighbour] == RURAL, metres, 0.0), len(status))
    ready = (status == UNDECIDED) & (urban_m + rural_m > 0)
    status[ready] = np.where(urban_m > rural_m + pairs.SAME_M, URBAN, RURAL)[ready]
    return bool(ready.any())


def _edges(blocks: Shapes) -> Segments:
    edges = blocks.segments()
    return edges.owned_by(blocks.values["id"][edges.owner])


def _borders(edges: Segments, batches: Batches, grid: Grid) -> list[tuple[Ints, Ints, Floats]]:
    """For the blocks that own ``edges``: the block, a neighbour, and metres of border that they share."""
    prints = pairs.fingerprints(edges, grid)
    order = np.argsort(prints)
    edges, prints = edges[order], prints[order]
    found = []
    metres = length_m(edges, grid)
    alone = np.ones(len(edges), dtype=bool)
    for blocks in _near(edges, batches, grid):
        others = _edges(blocks)
        other_prints = pairs.fingerprints(others, grid)
        by_print = np.argsort(other_prints)
        theirs, ours = matches(other_prints[by_print], prints)
        neighbour = others.owner[by_print[theirs]]
        apart = neighbour != edges.owner[ours]
        alone[ours[apart]] = False
        found.append(_summed(edges.owner[ours[apart]], neighbour[apart], metres[ours[apart]]))

    # An edge with no twin is on the rim of the data, or has neighbours that were drawn with other vertices.
    edges, metres = edges[alone], metres[alone]
    tree = shapely.STRtree(shapely.box(*edges.bounds))
    reach = pairs.REACH_M / grid.unit_m
    for blocks in _near(edges, batches, grid):
        close = np.zeros(len(blocks), dtype=bool)
        west, south, east, north = blocks.bounds
        close[tree.query(shapely.box(west - reach, south - reach, east + reach, north + reach))[0]] = True
        others = _edges(blocks[close])
        ours, theirs = pairs.near_pairs(edges, others, grid)
        shared = pairs.overlaps(edges[ours], others[theirs], grid)
        keep = shared.found & (edges.owner[ours] != others.owner[theirs])
        share = (shared.end - shared.start)[keep]
        found.append(_summed(edges.owner[ours[keep]], others.owner[theirs[keep]], share * metres[ours[keep]]))
    return found


def _summed(block: Ints, neighbour: Ints, metres: Floats) -> tuple[Ints, Ints, Floats]:
    both = Packing(range(neighbour.max(initial=0) + 1))
    keys, pair = np.unique(both.pack(block, neighbour), return_inverse=True)
    return *both.unpack(keys), np.bincount(pair, metres, len(keys))


def _near(edges: Segments, batches: Batches, grid: Grid) -> Iterable[Shapes]:
    """Of each batch of polygons, those that reach the edges' extent."""
    if not len(edges):
        return
    west, south, east, north = edges.bounds
    extent = west.min(), south.min(), east.max(), north.max()
    for shapes in batches():
        if shapes.dim != POLYGON:
            continue
        near = touching(shapes.bounds, extent, pairs.REACH_M / grid.unit_m)
        if near.any():
            yield shapes[near]
