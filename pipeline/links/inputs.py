"""The links as they are read, ready for the stage that gives them emissions."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from pipeline.arrays import Bools, Ints, Objects
from pipeline.rates.curves import Rates
from pipeline.traffic.network import Network
from pipeline.traffic.scenarios import Scenario

if TYPE_CHECKING:
    import geopandas as gpd


class Roles(NamedTuple):
    """What the merge must know of each link, besides its traffic."""

    is_ramp: Bools
    is_main: Bools  # a road and no ramp, so it may be another link's opposite
    needs_opposite: (
        Bools  # its volume is for one direction, and it is not half of a row with traffic both ways here
    )
    by_area: Ints  # as in ``LinkTypes``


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
    # A link's defaults may hang on whether it is urban, which the run learns later: this takes the coverage.
    resolve: Callable[[Callable[[], gpd.GeoDataFrame]], Links]
