"""SMOKE's inventory files, in the FF10 layout."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.arrays import Floats
from pipeline.inventory.months import NAMES, has_months, month_shares, profile_share
from pipeline.write.fortran import Texts, column_texts, joined, lines, scientific

_SOURCE = ["country_cd", "region_cd", "tribal_code", "census_tract_cd", "shape_id", "scc"]
_COLUMNS = {
    "FF10_ONROAD": [
        *[*_SOURCE, "emis_type", "poll", "ann_value", "ann_pct_red", "control_ids", "control_measures"],
        *["current_cost", "cumulative_cost", "projection_factor", "reg_codes", "calc_method", "calc_year"],
        *["date_updated", "data_set_id", *(f"{month}_value" for month in NAMES)],
        *[*(f"{month}_pctred" for month in NAMES), "comment"],
    ],
    "FF10_ACTIVITY": [
        *[*_SOURCE, "act_parm_type_cd", "act_parm_uofmsr", "activity_type", "ann_parm_value", "calc_year"],
        *["date_updated", "data_set_id", *(f"{month}_value" for month in NAMES), "comment"],
    ],
}
_ROWS_AT_ONCE = 20_000


def write_ff10(
    path: Path, kind: str, rows: pd.DataFrame, codes: Mapping[str, str], year: int, labels: list[str]
) -> None:
    """``rows`` holds fips, scc, quantity and value. A row that has all its own months keeps them."""
    columns = _COLUMNS[kind]
    header = [f"#FORMAT={kind}", "#COUNTRY=US", f"#YEAR={year}", *labels, ",".join(columns)]
    fips = column_texts(rows["fips"])
    scc = column_texts(rows["scc"])
    quantity = column_texts(rows["quantity"], codes.__getitem__)
    values = rows["value"].to_numpy(float)

    quantity_at = columns.index("activity_type" if kind == "FF10_ACTIVITY" else "poll")
    value_at = quantity_at + 1
    january_at = columns.index("jan_value")
    with path.open("wb") as stream:
        stream.write("".join(f"{line}\n" for line in header).encode("ascii"))
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            at = slice(start, start + _ROWS_AT_ONCE)
            source = joined(b"US,", fips[at], b",,,,", scc[at], b"," * (quantity_at - columns.index("scc")))
            rest: list[Texts | bytes] = [b"," * (len(columns) - value_at - 1)]
            if has_months(rows):
                months = _months(values[at], month_shares(rows[at]))
                rest = [b"," * (january_at - value_at - 1), months, b"," * (len(columns) - january_at - 12)]
            stream.write(lines(source, quantity[at], b",", scientific(values[at]), *rest))


def _months(values: Floats, shares: Floats) -> Texts:
    """Each row's 12 fields, with a comma before each. They are blank unless all its mass has months."""
    fields = joined(b",", scientific((values[:, None] * shares).ravel()))
    return np.where(profile_share(shares) == 0, fields.view(f"S{12 * fields.itemsize}"), b"," * 12)
