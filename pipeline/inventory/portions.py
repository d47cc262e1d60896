"""How much of an inventory some of its rows hold, which is the size of a warning about them."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pipeline.arrays import ratio

_PREFERRED = ("VMT", "NOX")


class Portion(NamedTuple):
    quantity: str
    amount: float  # in the unit of the values
    share: float  # of all the rows' amount of that quantity


def portion(rows: pd.DataFrame, affected: Any, quantity: str = "") -> Portion:
    """The part of one quantity's ``value`` that is in the ``affected`` rows, of which there is at least one.

    The quantity is by default VMT if those rows have any, or else NOx, or else that of the first.

    >>> rows = pd.DataFrame({"quantity": ["CO", "NOX", "NOX"], "value": [5.0, 1.0, 3.0]})
    >>> portion(rows, [True, True, False])
    Portion(quantity='NOX', amount=1.0, share=0.25)
    """
    part = rows.loc[np.asarray(affected), ["quantity", "value"]]
    if not quantity:
        present = list(part["quantity"].unique())
        quantity = next((name for name in _PREFERRED if name in present), present[0])
    amount = part["value"][part["quantity"] == quantity].sum()
    whole = rows["value"][rows["quantity"] == quantity].sum()
    return Portion(quantity, float(amount), float(ratio(amount, whole)))
