"""Plain lines straight from GDAL's buffer. Making a GEOS object of each would double the time to read roads."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.arrays import Bools, offsets
from pipeline.geometry.shapes import LINE, Shapes

_LINE = b"\x01\x02\x00\x00\x00"  # little-endian, two dimensions; a count of vertices follows
_HEAD_BYTES, _VERTEX_BYTES = 9, 16


def plain_lines(wkb: pa.Array) -> tuple[Bools, Shapes]:
    """Which geometries are single flat lines of two vertices or more, and those lines."""
    heads = pc.binary_slice(wkb, 0, len(_LINE)).cast(pa.binary())
    plain = pc.and_(pc.equal(heads, _LINE), pc.greater(pc.binary_length(wkb), _HEAD_BYTES + _VERTEX_BYTES))
    plain = plain.fill_null(False)
    bodies = pc.binary_replace_slice(wkb.filter(plain), 0, _HEAD_BYTES, b"")
    starts = offsets(pc.binary_length(bodies).to_numpy() // _VERTEX_BYTES)
    xy = np.frombuffer(bodies.buffers()[2] or b"", dtype="<f8", count=2 * starts[-1])
    hole = np.zeros(len(bodies), dtype=bool)
    lines = Shapes(LINE, xy[0::2].copy(), xy[1::2].copy(), starts, np.arange(len(bodies) + 1), hole)
    return plain.to_numpy(zero_copy_only=False), lines
