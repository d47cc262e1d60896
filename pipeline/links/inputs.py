"""The links as they are read, ready for the stage that gives them emissions."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from pipeline.arrays import Bools, Objects
from pipeline.links.network.builder import Roles
from pipeline.rates.curves import Rates
from pipeline.traffic.network import Network
from pipeline.traffic.scenarios import Scenario

if TYPE_CHECKING:
    import geopandas as gpd


class Links(NamedTuple):
    network: Network
    geometry: Objects  # in the grid's plane
    scenarios: list[Scenario]
    roles: Roles
    # If there is a `where`: the lines of the main roads as they are without it, and which are freeways.
    whole_file: Callable[[], tuple[Objects, Bools]] | None


@dataclass(frozen=True)
class LinkInputs:
    rates: Rates
    geometry: Objects  # in the grid's plane
    days_per_year: float
    # A link's defaults may depend on whether it is urban, which the run learns later. This takes the coverage.
    resolve: Callable[[Callable[[], gpd.GeoDataFrame]], Links]
