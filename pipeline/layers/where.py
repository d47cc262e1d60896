"""The one language of every `where`, condition and formula. docs/layers.md describes it.

``key`` names the setting, for messages. The parser is imported only when there is something to parse.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa

from pipeline.arrays import Bools, Floats
from pipeline.files.frames import as_arrow
from pipeline.journal import Journal


def select_rows(table: pd.DataFrame, where: str, key: str, journal: Journal | None = None) -> Bools:
    """Which rows pass a test. One whose answer turns on a missing value does not.

    ``journal`` is told of rows that hang on letter case, a blank or a dropped fraction.

    >>> select_rows(pd.DataFrame({"AADT": ["9000", "120000", None]}), "aadt > 100000", "where").tolist()
    [False, True, False]
    """
    from pipeline.layers.expressions.expression import Expression

    test = Expression(where, table.columns, key, is_test=True)
    keep = test.passes(_cells(table, test.columns), len(table), table.attrs.get("domains", {}))
    test.finish(journal)
    return keep


def evaluate(table: pd.DataFrame, expression: str, key: str) -> Floats:
    """A formula's value in each row: NaN where it is missing or divides by zero, and 1 or 0 for a test.

    >>> evaluate(pd.DataFrame({"TRK": [1, 1], "ALL": [4, 0]}), "trk / all", "share").tolist()
    [0.25, nan]
    """
    from pipeline.layers.expressions.expression import Expression

    formula = Expression(expression, table.columns, key)
    values = formula.numbers(_cells(table, formula.columns), len(table))
    formula.finish()
    return np.array(values)


def columns_in(expression: str, columns: Iterable[str], key: str) -> list[str]:
    """The columns that an expression uses, as ``columns`` spells them. Any other name is refused."""
    from pipeline.layers.expressions.expression import Expression

    return Expression(expression, columns, key).columns


def _cells(table: pd.DataFrame, columns: list[str]) -> dict[str, pa.Array]:
    return {name: as_arrow(table[name]) for name in columns}
