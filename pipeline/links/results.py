"""What the links add to a run."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from pipeline.allocation.cases import Case
from pipeline.surrogates.weights import Surrogate
from pipeline.units import TRAVEL_UNITS

if TYPE_CHECKING:
    import geopandas as gpd

AS_SET = "as set"
SCENARIO_COLUMNS = [
    "scenario",
    "variant",
    "quantity",
    "base",
    "change",
    "unit",
    "unscaled_base",
    "unscaled_change",
]


@dataclass(frozen=True)
class LinkResults:
    """The link cases, and the links as tables."""

    cases: list[Case]  # ``base``, then each scenario
    table: pd.DataFrame  # links.csv
    layer: gpd.GeoDataFrame  # link_id, facility, lanes, volume_vph, speed_mph, scenarios, ...; grid's plane
    scenarios: (
        pd.DataFrame
    )  # a row each: name, strategy, links, miles, jammed_links, over_capacity_share, ...
    # scenarios.csv
    variants: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=SCENARIO_COLUMNS))
    changes: pd.DataFrame | None = None  # link_changes.csv; None without scenarios
    change_layer: gpd.GeoDataFrame | None = None  # scenario, link_id, miles, <QUANTITY>_change
    assumptions: dict[str, list[str]] = field(default_factory=dict)  # by scenario
    estimated: list[str] = field(default_factory=list)  # pollutants from the rates, beside an inventory's
    surrogates: dict[int, Surrogate] = field(default_factory=dict)  # for the inventory that is not on links
    trips: pd.DataFrame | None = None  # trajectories.csv
    extents: Any = ()  # boxes around the trajectories, in the grid's plane

    @cached_property
    def ranges(self) -> pd.DataFrame:
        """The sensitivity analysis: each row of ``variants`` that is as set, with ``low``, ``high``, ``reversed_by``.

        ``reversed_by`` names the variants that turn an increase into a decrease, or the reverse. It is empty where
        none does.
        """
        keys = ["scenario", "quantity"]
        changes = self.variants.groupby(keys, sort=False)["change"]
        rows = self.variants.assign(
            low=changes.transform("min"), high=changes.transform("max"), as_set=changes.transform("first")
        )
        as_set = rows[rows["variant"] == AS_SET]
        unscaled = as_set.assign(variant="no scaling to the inventory", change=as_set["unscaled_change"])
        tried = pd.concat([rows, unscaled])

        has_other_sign = tried["change"] * tried["as_set"] < 0
        # No change as set has no sign. It is in doubt only if the variants move it both ways.
        goes_both_ways = (tried["as_set"] == 0) & (tried["low"] < 0) & (tried["high"] > 0)
        reversing = tried[has_other_sign | (goes_both_ways & (tried["change"] != 0))]
        names = reversing.groupby(keys)["variant"].agg("; ".join)

        ranges = as_set.set_index(keys).drop(columns=["variant", "as_set"])
        ranges["reversed_by"] = names.reindex(ranges.index, fill_value="")
        return ranges.reset_index()

    def shown_ranges(self, scenario: str, most: int) -> pd.DataFrame:
        """A scenario's ``ranges`` in the order for a reader: travel, the inventory's pollutants, then estimates.

        Only the first ``most`` pollutants are given.
        """
        rows = self.ranges[self.ranges["scenario"] == scenario]
        is_travel = rows["quantity"].isin(TRAVEL_UNITS)
        is_estimate = rows["quantity"].isin(self.estimated) & ~is_travel
        in_order = pd.concat([rows[is_travel], rows[~is_travel & ~is_estimate], rows[is_estimate]])
        return in_order.head(len(TRAVEL_UNITS) + most)
