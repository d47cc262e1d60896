"""`where` on a table in memory."""

import warnings
from collections.abc import Sequence
from io import BytesIO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from pipeline.arrays import Bools
from pipeline.errors import InputError, some

GDAL_ERRORS = (DataSourceError, DataLayerError, OSError, ValueError, pa.ArrowException)


def select_rows(table: pd.DataFrame, where: str, key: str) -> Bools:
    """Which rows of a table in memory pass an OGR SQL test. ``key`` names the setting, for messages."""
    spelled = {str(c).lower(): c for c in table.columns if str(c).lower() in where.lower()}
    spelled.pop("geometry", None)
    tested = (
        pd.DataFrame(table[list(spelled.values())]).reset_index(drop=True).assign(__row=range(len(table)))
    )
    memory = BytesIO()
    pyogrio.write_dataframe(tested, memory, layer="rows", driver="GPKG", use_arrow=True, FID="__id")
    try:
        with warnings.catch_warnings(action="ignore"):
            rows = pyogrio.read_dataframe(memory.getvalue(), where=where, columns=["__row"])["__row"]
    except GDAL_ERRORS as error:
        raise bad_where(key, where, [str(c) for c in table.columns if c != "geometry"]) from error
    keep = np.zeros(len(table), dtype=bool)
    keep[rows.to_numpy(dtype=np.int64)] = True
    return keep


def bad_where(key: str, where: str, fields: Sequence[str]) -> InputError:
    return InputError(
        f'{key} = "{where}" is not a test that OGR SQL can run. Put text in single quotes, '
        f"and use these columns: {some(fields, 25)}."
    )
