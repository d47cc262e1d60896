"""Each link's lanes, capacity, free-flow speed and truck share, by facility type where they are missing."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pipeline.arrays import Bools, Floats, Ints
from pipeline.config.links import LinksConfig
from pipeline.diagnostics import link_attributes as diagnostics
from pipeline.errors import Problems
from pipeline.journal import Journal
from pipeline.links.network.read_facilities import LinkTypes
from pipeline.links.network.rows import LinkRows, share_of
from pipeline.roads.columns import RoadColumn, usual_columns
from pipeline.roads.facilities import OTHER_FREEWAY, facility_defaults

_MOST_LANES, _MOST_PER_LANE, _MOST_MPH = 12, 3000, 100
_BUSIEST_FREEWAY_LANE, _BUSIEST_STREET_LANE = 2500, 2200
_TOO_MANY_LANES = "is more than 12 lanes in one direction. Blank it if it is a code for unknown"
_TOO_MUCH_FOR_A_LANE = (
    "is more than a lane can carry. Give cars an hour for one lane, or for all as `total_capacity`"
)
_TOO_MUCH_IN_ALL = (
    "is more than its lanes can carry in an hour. Divide a period's or a day's capacity by its hours, or cap a "
    'code for unlimited: "MIN(capacity, 2400 * lanes)"'
)
_TOO_FAST = 'is over 100 mph. Convert km/h to mph with an expression, such as "speed / 1.609"'
_NOT_A_SHARE = 'is more than 1. Give a share such as 0.1, not a percentage: "percent / 100"'


def road_values(
    rows: LinkRows, settings: LinksConfig, types: LinkTypes, vmt: Floats, journal: Journal
) -> tuple[dict[str, Floats], Bools]:
    """The values by the name of the network's field, and which links have the default number of lanes.

    ``vmt`` is by link, for the warnings.
    """
    reader = _Reader(rows, settings, types, vmt, journal)
    problems = Problems()
    for read in (reader.read_lanes, reader.read_capacity, reader.read_free_flow_mph, reader.read_truck_share):
        with problems.gather():
            read()
    problems.raise_any()

    is_default = {name: ~is_given for name, is_given in reader.is_given.items() if not is_given.all()}
    if is_default:
        _report_defaults(is_default, rows, types, vmt, journal)
    return reader.values, ~reader.is_given["lanes"]


def _report_defaults(
    is_default: dict[str, Bools], rows: LinkRows, types: LinkTypes, vmt: Floats, journal: Journal
) -> None:
    """Say how many links took each default, with the figures of the facility type that has most of their VMT."""
    links_by_key = {name: int(links.sum()) for name, links in is_default.items()}
    for name, count in links_by_key.items():
        journal.read_as(
            rows.title, f"{name}, where not given", f"assumed: by facility type, for {count:,} links"
        )
    has_any = np.any(list(is_default.values()), axis=0)
    vmt_by_type = pd.Series(vmt[has_any]).groupby(types.facility[has_any]).sum()
    busiest = facility_defaults().iloc[vmt_by_type.idxmax()]
    journal.report(
        diagnostics.link_defaults_used(
            links_by_key,
            len(rows),
            share=share_of(vmt, has_any),
            busiest_type=str(busiest.name),
            its_defaults={name: float(busiest[name]) for name in is_default},
        )
    )
    journal.label(f"Some links use illustrative defaults for {', '.join(is_default)}.")


@dataclass
class _Reader:
    """Each ``read_`` method adds one entry to ``values`` and ``is_given``, or raises."""

    rows: LinkRows
    settings: LinksConfig
    types: LinkTypes
    vmt: Floats
    journal: Journal
    values: dict[str, Floats] = field(default_factory=dict)
    is_given: dict[str, Bools] = field(default_factory=dict)  # false where the default was used

    def read_lanes(self) -> None:
        rows = self.rows
        key, given = self._setting("lanes")
        lanes = rows.numbers(key, given)
        if key == "total_lanes" and not isinstance(given, tuple):
            lanes = np.where(rows.is_two_way & (lanes > 0), np.maximum(lanes / 2, 1), lanes)
        elif key == "lanes" and self.settings.lanes is None:
            self._check_found_lanes(given, lanes)
        rows.refuse(lanes > _MOST_LANES, key, given, _TOO_MANY_LANES)
        self._keep("lanes", key, given, lanes, lanes > 0)

    def read_capacity(self) -> None:
        rows = self.rows
        key, given = self._setting("capacity")
        capacity = rows.numbers(key, given)
        if "lanes" not in self.values:  # they were refused, so only one lane's capacity can be checked
            if key == "capacity":
                rows.refuse(capacity > _MOST_PER_LANE, key, given, _TOO_MUCH_FOR_A_LANE)
            return
        is_road = np.isin(self.types.role, ["", "ramp"])  # models give connectors capacities that never bind
        given_lanes = np.where(self.is_given["lanes"] & is_road, self.values["lanes"], np.nan)
        if key == "capacity" and isinstance(given, str | tuple):
            key = self._capacity_key(given, capacity, given_lanes)
        if key == "capacity":
            rows.refuse((capacity > _MOST_PER_LANE) & is_road, key, given, _TOO_MUCH_FOR_A_LANE)
        else:
            capacity = capacity / self.values["lanes"]
            rows.refuse((capacity > _MOST_PER_LANE) & (given_lanes > 0), key, given, _TOO_MUCH_IN_ALL)
        self._keep("capacity", key, given, capacity, capacity > 0)

    def read_free_flow_mph(self) -> None:
        key, given = self._setting("free_flow_mph")
        mph = self.rows.numbers(key, given)
        self.rows.refuse(mph > _MOST_MPH, key, given, _TOO_FAST)
        self._keep("free_flow_mph", key, given, mph, mph > 0)

    def read_truck_share(self) -> None:
        key, given = self._setting("truck_share")
        share = self.rows.numbers(key, given)
        self.rows.refuse(share > 1, key, given, _NOT_A_SHARE)
        self._keep("truck_share", key, given, share, ~np.isnan(share))

    def _keep(self, name: str, key: str, given: Any, values: Floats, is_given: Bools) -> None:
        """Store the values, with defaults for those not given. ``key`` may be the "total_" form of ``name``."""
        rows = self.rows
        defaults = facility_defaults()[name].to_numpy()[self.types.facility]
        self.values[name] = np.where(is_given, values, defaults)
        self.is_given[name] = is_given
        if given is not None:
            rows.show(key, given, rows.cells(key, given), self.journal)
        if getattr(self.settings, key) is not None and "expression " in rows.origin(key, given):
            blank = np.isnan(values)
            if share := share_of(self.vmt, blank):
                self.journal.report(diagnostics.link_expression_blank(key, rows.ids[blank].tolist(), share))

    def _setting(self, name: str) -> tuple[str, Any]:
        """The key that gives a value, and its setting or else the usual column."""
        rows = self.rows
        keys = [key for key in (name, f"total_{name}") if key in LinksConfig.model_fields]
        usual = usual_columns(rows.table.columns, *keys)
        for key in keys:
            given = getattr(self.settings, key)
            if given is None:
                continue
            if key == "lanes":
                return self._lanes_key(given, usual), given
            return key, given
        if usual:
            key, given, _ = usual[0]
            self.journal.report(diagnostics.link_column_found(key, rows.origin(key, given)))
            return key, given
        # Outside GMNS, a column called capacity is too often the whole road's, or the day's.
        return name, rows.find(name) if rows.is_gmns else None

    def _lanes_key(self, given: Any, usual: list[RoadColumn]) -> str:
        """[links] `lanes` counts as `total_lanes` if it names HPMS's column for both directions."""
        rows = self.rows
        column = rows.find(given) if isinstance(given, str) else None
        if RoadColumn("total_lanes", column, "") not in usual or not rows.is_two_way.any():
            return "lanes"
        share = share_of(self.vmt, rows.is_two_way)
        self.journal.report(
            diagnostics.lanes_assumed_both_directions(given, rows.count(rows.is_two_way), share)
        )
        return "total_lanes"

    def _check_found_lanes(self, column: Any, lanes: Floats) -> None:
        """GMNS counts one direction's lanes, but a road inventory usually counts the whole road's."""
        if not isinstance(column, str) or self.rows.is_gmns:
            return
        doubtful = self.rows.is_two_way & (lanes > 1)
        if share := share_of(self.vmt, doubtful):
            self.journal.report(
                diagnostics.lanes_assumed_each_direction(column, self.rows.count(doubtful), share)
            )

    def _capacity_key(self, given: Any, capacity: Floats, lanes: Floats) -> str:
        """GMNS asks for one lane's capacity, but many of its producers give the whole link's."""
        is_multilane = (lanes > 1) & (capacity > 0)
        count, share = int(is_multilane.sum()), share_of(self.vmt, is_multilane)
        if self.settings.capacity is None and (capacity[is_multilane] > _MOST_PER_LANE).any():
            self.journal.report(diagnostics.capacity_assumed_all_lanes(given, count, share))
            return "total_capacity"
        if _looks_like_all_lanes(capacity, lanes, self.types.f_system):
            self.journal.report(diagnostics.capacity_may_be_all_lanes(given, count, share))
        return "capacity"


def _looks_like_all_lanes(capacity: Floats, lanes: Floats, f_system: Ints) -> bool:
    """Whether most links with several lanes have a capacity that rises with them, or is too high for one lane.

    Each link is compared with the narrowest links of its functional class.
    """
    has_capacity = capacity > 0
    lanes_with_capacity = pd.Series(np.where(has_capacity, lanes, np.nan))
    fewest_lanes = lanes_with_capacity.groupby(f_system).transform("min").to_numpy()
    of_narrowest = pd.Series(np.where((lanes == fewest_lanes) & has_capacity, capacity, np.nan))
    narrow_capacity = of_narrowest.groupby(f_system).transform("median").to_numpy()

    extra_width = np.minimum(lanes / fewest_lanes - 1, 1)
    rises_with_lanes = capacity > narrow_capacity * (1 + 0.6 * extra_width)
    busiest_lane = np.where(f_system <= OTHER_FREEWAY, _BUSIEST_FREEWAY_LANE, _BUSIEST_STREET_LANE)
    is_suspect = rises_with_lanes | (capacity > busiest_lane)

    is_multilane = (lanes > 1) & has_capacity
    is_wider = is_multilane & (lanes > fewest_lanes)
    return any(is_suspect[links].sum() > links.sum() / 2 for links in (is_multilane, is_wider))
