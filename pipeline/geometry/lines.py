"""Lines that keep their identity, such as links, cut by counties and laid on the grid."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy import sparse

from pipeline.arrays import Bools, Floats, Ints, Objects, Packing, ratio
from pipeline.geometry import pairs
from pipeline.geometry.grid import Grid
from pipeline.geometry.kernel import OFF_GRID, length_m, lengths_in_cells, measurable, sizes
from pipeline.geometry.region import OUTSIDE, Region, touching
from pipeline.geometry.shapes import LINE, Segments, Shapes


@dataclass(frozen=True)
class LineParts:
    """A part is the piece of one line in one county."""

    feature: Ints
    county: Ints  # -1 outside every county
    share: Floats  # of the line's length
    cells: sparse.csr_array  # part x cell, as shares of the part
    off_grid: Floats


def lines_by_county(geometries: Objects, grid: Grid, county_geometry: Objects) -> LineParts:
    """Cut lines, none empty, by the counties. A line along a county line gives half to each side.

    Where counties overlap, the first keeps the stretch. A line with no length counts as a point. The parts are in
    order of line, then county.
    """
    lines = measurable(Shapes.of(geometries, LINE), grid)
    rest = lines.segments()
    unclaimed = np.ones(len(rest))
    found = []  # county, segments, the share of each that is the county's
    for county, polygon in enumerate(county_geometry):
        close = touching(lines.bounds, polygon.bounds, pairs.REACH_M / grid.unit_m)[rest.owner]
        nearby = np.flatnonzero(close)
        pieces, sides = Region(polygon, grid).cut_lines(rest[nearby].owned_by(nearby))
        left = unclaimed[pieces.owner]
        pieces = pieces.owned_by(rest.owner[pieces.owner])
        taken = np.minimum(sides, left)
        found.append((county, pieces[taken > 0], taken[taken > 0]))
        rest = Segments.join([rest[~close], pieces[left > taken]])
        unclaimed = np.concatenate([unclaimed[~close], (left - taken)[left > taken]])
    found.append((-1, rest, unclaimed))

    segments = Segments.join([f[1] for f in found])
    counties = np.repeat([f[0] for f in found], [len(f[1]) for f in found])
    line_county = Packing(range(-1, len(county_geometry)))
    chains = segments.chained(
        part=line_county.pack(segments.owner, counties), share=np.concatenate([f[2] for f in found])
    )
    spread = lengths_in_cells(chains, grid)
    metres = spread.amount * chains.values["share"][spread.owner]
    keys, part = np.unique(chains.values["part"][spread.owner], return_inverse=True)
    feature, counties = line_county.unpack(keys)
    part_m = np.bincount(part, metres, len(keys))
    share = metres / part_m[part]
    off = spread.cell == OFF_GRID
    return LineParts(
        feature,
        counties,
        part_m / np.bincount(feature, part_m)[feature],
        sparse.csr_array((share[~off], (part[~off], spread.cell[~off])), shape=(len(keys), grid.ncells)),
        np.bincount(part[off], share[off], len(keys)).astype(float),
    )


def split_by(geometries: Objects, polygons: Objects, grid: Grid) -> tuple[Objects, Ints, Bools, Floats]:
    """The stretches of those lines that cross the polygons' boundary: each one's line, side and share of the line."""
    inside = share_inside(geometries, polygons, grid)
    crossing = np.flatnonzero((inside > 0) & (inside < 1))
    region = Region(shapely.union_all(np.asarray(polygons, dtype=object)), grid)
    pieces, sides = region.cut_lines(Shapes.of(geometries[crossing], LINE).segments())
    chains = pieces.chained(line=crossing[pieces.owner], inside=sides != OUTSIDE)
    line, metres = chains.values["line"], sizes(chains, grid)
    return chains.geometries(), line, chains.values["inside"], ratio(metres, np.bincount(line, metres)[line])


def share_inside(geometries: Objects, polygons: Objects, grid: Grid) -> Floats:
    """Each line's share of length in the polygons, their boundary included."""
    polygon = shapely.union_all(np.asarray(polygons, dtype=object))
    if polygon.is_empty:
        return np.zeros(len(geometries))
    pieces, sides = Region(polygon, grid).cut_lines(measurable(Shapes.of(geometries, LINE), grid).segments())
    metres = length_m(pieces, grid)
    inside_m = np.bincount(pieces.owner, np.where(sides == OUTSIDE, 0.0, metres), len(geometries))
    return ratio(inside_m, np.bincount(pieces.owner, metres, len(geometries)))
