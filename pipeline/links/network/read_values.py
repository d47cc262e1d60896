"""Each link's lanes, capacity, free-flow speed and truck share, by facility type where they are missing."""

from typing import Any

import numpy as np
import pandas as pd

from pipeline.arrays import Bools, Floats
from pipeline.config.links import LinksConfig
from pipeline.diagnostics import link_attributes as diagnostics
from pipeline.errors import Problems
from pipeline.journal import Journal
from pipeline.links.network.read_facilities import LinkTypes
from pipeline.links.network.rows import AB, LinkRows, share_of
from pipeline.roads.facilities import OTHER_FREEWAY, facility_defaults
from pipeline.roads.vocabulary import Usual, usual_columns

_LIMITS = {
    "lanes": (12, "is more than 12 lanes in one direction. Blank it if it is a code for unknown"),
    "capacity": (3000, "is more than a lane can carry. Give cars an hour for one lane, or for all as `total_capacity`"),
    "free_flow_mph": (100, 'is over 100 mph. Convert km/h to mph with an expression, such as "speed / 1.609"'),
    "truck_share": (1, 'is more than 1. Give a share such as 0.1, not a percentage: "percent / 100"'),
}  # fmt: skip
_TOO_MUCH_IN_ALL = (
    "is more than its lanes can carry in an hour. Divide a period's or a day's capacity by its hours, or cap a "
    'code for unlimited: "MIN(capacity, 2400 * lanes)"'
)
_BUSIEST_FREEWAY_LANE, _BUSIEST_STREET_LANE = 2500, 2200


def road_values(
    rows: LinkRows, settings: LinksConfig, types: LinkTypes, vmt: Floats, journal: Journal
) -> dict[str, Floats]:
    """``vmt`` is by link, for the warnings."""
    defaults, is_road = facility_defaults(), np.isin(types.role, ["", "ramp"])
    found: dict[str, Floats] = {}
    known, problems = dict[str, Bools](), Problems()
    for name, (most, why) in _LIMITS.items():
        with problems.gather():
            key, given = _setting(rows, settings, name, vmt, journal)
            values, checked = rows.numbers(key, given), np.ones(len(rows), dtype=bool)
            if key == "total_lanes" and not isinstance(given, tuple):
                values = np.where((rows.way >= AB) & (values > 0), np.maximum(values / 2, 1), values)
            elif key == "lanes" and given and settings.lanes is None:
                _warn_of_lanes(rows, given, (rows.way >= AB) & (values > 1), vmt, journal)
            if name == "capacity" and "lanes" in found:
                checked = is_road  # models give their connectors capacities that never bind
                lanes = np.where(known["lanes"] & is_road, found["lanes"], np.nan)
                if key == name and isinstance(given, str | tuple):
                    key = _capacity_key(values, lanes, types, vmt, given, settings, journal)
                if key != name:
                    values, checked, why = values / found["lanes"], lanes > 0, _TOO_MUCH_IN_ALL
            rows.refuse(
                (values > most) & checked & (key != "total_capacity" or "lanes" in found), key, given, why
            )
            known[name] = ~np.isnan(values) if name == "truck_share" else values > 0
            found[name] = np.where(known[name], values, defaults[name].to_numpy()[types.facility])
            if given is not None:
                rows.show(key, given, rows.cells(key, given), journal)
            if getattr(settings, key) is not None:
                _warn_of_formula(rows, key, given, np.isnan(values), vmt, journal)
    problems.raise_any()
    filled = {name: count for name, links in known.items() if (count := int(np.sum(~links)))}
    for name, count in filled.items():
        journal.read_as(
            rows.title, f"{name}, where not given", f"assumed: by facility type, for {count:,} links"
        )
    if filled:
        journal.report(diagnostics.link_defaults_used(filled, len(rows)))
        journal.label(f"Some links use illustrative defaults for {', '.join(filled)}.")
    return found


def _setting(
    rows: LinkRows, settings: LinksConfig, name: str, vmt: Floats, journal: Journal
) -> tuple[str, Any]:
    """The key that gives a value, and its setting or else the usual column."""
    keys = [key for key in (name, f"total_{name}") if key in LinksConfig.model_fields]
    usual = usual_columns(rows.table.columns, *keys)
    if key := next((key for key in keys if getattr(settings, key) is not None), None):
        given = getattr(settings, key)
        column = rows.find(given) if isinstance(given, str) and key == "lanes" else None
        if (rows.way == AB).any() and Usual("total_lanes", column, "") in usual:
            two_way = rows.way >= AB
            journal.report(
                diagnostics.lanes_assumed_both_directions(given, rows.count(two_way), share_of(vmt, two_way))
            )
            return "total_lanes", given
        return key, given
    if usual:
        key, given, _ = usual[0]
        journal.report(diagnostics.link_column_found(key, rows.origin(key, given)))
        return key, given
    # Outside GMNS, a column called capacity is too often the whole road's, or the day's.
    return name, rows.find(name) if rows.is_gmns else None


def _warn_of_lanes(rows: LinkRows, given: Any, two_way: Bools, vmt: Floats, journal: Journal) -> None:
    """GMNS counts one direction's lanes, but a road inventory usually counts the whole road's."""
    if isinstance(given, str) and not rows.is_gmns and vmt @ two_way:
        journal.report(
            diagnostics.lanes_assumed_each_direction(given, rows.count(two_way), share_of(vmt, two_way))
        )


def _capacity_key(
    capacity: Floats,
    lanes: Floats,
    types: LinkTypes,
    vmt: Floats,
    given: Any,
    settings: LinksConfig,
    journal: Journal,
) -> str:
    """GMNS asks for one lane's capacity, but many of its producers give the whole link's."""
    wide = (lanes > 1) & (capacity > 0)
    if settings.capacity is None and (capacity[wide] > _LIMITS["capacity"][0]).any():
        journal.report(diagnostics.capacity_assumed_all_lanes(given, int(wide.sum()), share_of(vmt, wide)))
        return "total_capacity"
    fewest = (
        pd.Series(np.where(capacity > 0, lanes, np.nan)).groupby(types.f_system).transform("min").to_numpy()
    )
    narrow = pd.Series(np.where((lanes == fewest) & (capacity > 0), capacity, np.nan))
    usual, wider = narrow.groupby(types.f_system).transform("median").to_numpy(), wide & (lanes > fewest)
    follows = capacity > usual * (1 + 0.6 * np.minimum(lanes / fewest - 1, 1))
    most = np.where(types.f_system <= OTHER_FREEWAY, _BUSIEST_FREEWAY_LANE, _BUSIEST_STREET_LANE)
    if any(2 * (follows | (capacity > most))[links].sum() > links.sum() for links in (wide, wider)):
        journal.report(diagnostics.capacity_may_be_all_lanes(given, int(wide.sum()), share_of(vmt, wide)))
    return "capacity"


def _warn_of_formula(
    rows: LinkRows, key: str, given: Any, blank: Bools, vmt: Floats, journal: Journal
) -> None:
    if "expression " not in rows.origin(key, given) or not vmt @ blank:
        return
    journal.report(diagnostics.link_expression_blank(key, rows.ids[blank].tolist(), share_of(vmt, blank)))
