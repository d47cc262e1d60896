"""The papers' and EPA's tables, as data files. Lines that start with # give each one's source."""

from importlib.resources import files
from typing import Any

import pandas as pd

_READ: dict[str, pd.DataFrame] = {}


def load(name: str, **options: Any) -> pd.DataFrame:
    """Read one of this package's CSV tables. Options go to ``pandas.read_csv``."""
    key = f"{name} {options}"
    if key not in _READ:
        with files(__name__).joinpath(name).open(encoding="utf-8") as stream:
            _READ[key] = pd.read_csv(stream, comment="#", **options)
    return _READ[key].copy()
