"""The papers' and EPA's tables, as data files. Lines that start with # give each one's source."""

from importlib.resources import files
from typing import Any

import pandas as pd


def load(name: str, **options: Any) -> pd.DataFrame:
    """Read one of this package's CSV tables. Options go to ``pandas.read_csv``."""
    with files(__name__).joinpath(name).open(encoding="utf-8") as stream:
        return pd.read_csv(stream, comment="#", **options)
