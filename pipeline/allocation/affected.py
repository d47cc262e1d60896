"""How much of an inventory a warning concerns."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.arrays import Bools, Floats


class Affected(NamedTuple):
    share: float | None  # None where there is nothing to measure
    quantity: str | None


def lead_quantity(rows: pd.DataFrame) -> str | None:
    """The quantity by which to measure the rows: VMT, or else NOX, or else the first by name."""
    return min(rows["quantity"].unique(), key=lead_order, default=None)


def lead_order(quantity: str) -> tuple[bool, bool, str]:
    """A sort key that puts VMT first and NOX second."""
    return quantity != "VMT", quantity != "NOX", quantity


def affected(rows: pd.DataFrame, part: Bools | Floats | pd.Series) -> Affected:
    """The share of the rows' lead quantity that is in ``part``, which is a mask or a fraction of each row.

    >>> rows = pd.DataFrame({"quantity": ["VMT", "VMT", "NOX"], "value": [1.0, 3.0, 9.0]})
    >>> affected(rows, np.array([True, False, True]))
    Affected(share=0.25, quantity='VMT')
    """
    quantity = lead_quantity(rows)
    is_lead = (rows["quantity"] == quantity).to_numpy(dtype=bool)
    values = rows["value"].to_numpy(dtype=float)[is_lead]
    if not values.sum():
        return Affected(None, None)
    fractions = np.asarray(part, dtype=float)[is_lead]
    return Affected(float((values * fractions).sum() / values.sum()), quantity)
