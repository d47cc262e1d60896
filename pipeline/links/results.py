"""What the links add to a run."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from pipeline.allocation.cases import Case

if TYPE_CHECKING:
    import geopandas as gpd


@dataclass(frozen=True)
class LinkResults:
    """The link cases, and the links as tables."""

    cases: list[Case]  # ``base``, then each scenario
    table: pd.DataFrame  # links.csv
    layer: gpd.GeoDataFrame  # link_id, facility, lanes, volume_vph, speed_mph, scenarios, ...; grid's plane
    scenarios: pd.DataFrame  # a row each: name, strategy, links, miles, jammed_links, ...
