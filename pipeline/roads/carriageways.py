"""Divided roads whose two carriageways each carry the count of both."""

import numpy as np
import pandas as pd
import shapely

from pipeline.arrays import Floats, Ints, Objects, ratio
from pipeline.geometry.alongside import Neighbours, chopped
from pipeline.geometry.grid import Grid
from pipeline.geometry.kernel import length_m
from pipeline.geometry.shapes import LINE, Shapes
from pipeline.roads.facilities import LOCAL, OTHER_FREEWAY

_FREEWAY_M, _STREET_M = 120.0, 50.0  # how far apart two carriageways may be drawn
_SAME_LINE_M = 1.0
_OUTWARD = np.array([-1, -1, 1, 1])
_PARALLEL = 0.9  # a cosine


def doubled_shares(
    lines: Objects, count: Floats, f_system: Ints, grid: Grid, heading: Ints | None = None
) -> Floats:
    """The share of each line that runs beside another of its class with the very same count.

    Local streets are passed over, since whole towns of them are given one estimate. One that lies on the other
    is taken for its second direction, unless they have the same ``heading``.
    """
    shares = np.zeros(len(lines))
    keys = pd.DataFrame({"count": count, "class": f_system})
    alike = np.flatnonzero(keys.duplicated(keep=False) & (count > 0) & (f_system != LOCAL))
    alike = alike[_near_a_match(lines[alike], keys.to_numpy()[alike], grid)]
    if not len(alike):
        return shares
    count, f_system = count[alike], f_system[alike]
    heading = alike if heading is None else heading[alike]  # with none given, no two are the same
    segments = Shapes.of(lines[alike], LINE).segments()
    pieces, _ = chopped(segments, 200.0, grid)
    reach_m = np.where(f_system <= OTHER_FREEWAY, _FREEWAY_M, _STREET_M)[pieces.owner]
    piece_m, segment_m = length_m(pieces, grid), length_m(segments, grid)
    beside_m = np.zeros(len(pieces))
    for found in Neighbours(segments, grid).beside(pieces, reach_m):
        one, other = pieces.owner[found.piece], segments.owner[found.segment]
        twins = (one != other) & (count[one] == count[other]) & (f_system[one] == f_system[other])
        twins &= (np.abs(found.offset_m) > _SAME_LINE_M) | (heading[one] == heading[other])
        found = found.at(twins & (np.abs(found.cosine) > _PARALLEL))
        np.add.at(beside_m, found.piece, (found.end - found.start) * segment_m[found.segment])
    doubled_m = np.bincount(pieces.owner, np.minimum(beside_m, piece_m), len(alike))
    share = ratio(doubled_m, np.bincount(pieces.owner, piece_m, len(alike)))
    shares[alike] = np.where(share > 0.5, share, 0)  # less is a bend or a fork
    return shares


def _near_a_match(lines: Objects, keys: Floats, grid: Grid) -> Ints:
    """A quick first filter: the lines whose middle is near another with the same keys, and those others."""
    reach = _FREEWAY_M / grid.unit_m * (3 if grid.is_lat_lon else 1)  # degrees of longitude shrink
    middles = shapely.line_interpolate_point(lines, 0.5, normalized=True)
    one, other = shapely.STRtree(lines).query(shapely.box(*(shapely.bounds(middles) + reach * _OUTWARD).T))
    same = (one != other) & (keys[one] == keys[other]).all(axis=1)
    one, other = one[same], other[same]
    near = shapely.dwithin(middles[one], lines[other], reach)
    return np.union1d(one[near], other[near])
