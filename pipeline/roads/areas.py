"""Whether a link or a counted road is urban: by its own code, or else by where it lies."""

import numpy as np
import pandas as pd

from pipeline.arrays import Bools, Floats, Objects
from pipeline.files.frames import as_numbers
from pipeline.geometry.grid import Grid
from pipeline.geometry.lines import share_inside

_WORDS = {"u": 1, "urban": 1, "r": 0, "rural": 0}
_RURAL_CODE, _LOWEST_URBAN_CODE = 99_999, 37  # HPMS takes its other codes from the Census's urban areas


def urban_flags(text: pd.Series, *, highest_code: float = _RURAL_CODE) -> Floats:
    """1 for urban and 0 for rural, from a word or an HPMS urban code; NaN for anything else.

    >>> urban_flags(pd.Series(["U", "3817", "99999", "2", ""])).tolist()
    [1.0, 1.0, 0.0, nan, nan]
    """
    flags = text.str.casefold().map(_WORDS).to_numpy(dtype=float, na_value=np.nan, copy=True)
    codes = as_numbers(text)
    flags[(codes >= _LOWEST_URBAN_CODE) & (codes <= highest_code)] = 1
    flags[(codes == 0) | (codes == _RURAL_CODE)] = 0
    return flags


def mostly_urban(lines: Objects, coverage: Objects, grid: Grid, *, half_is_urban: bool) -> Bools:
    """Which lines have most of their length in the coverage's polygons, whose boundary is urban."""
    share = share_inside(lines, coverage, grid)
    return share >= 0.5 if half_is_urban else share > 0.5
