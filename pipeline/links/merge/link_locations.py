"""The county, grid cells and facility type of each link and trajectory, and the roads that it runs along."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.arrays import Bools, Ints
from pipeline.geometry.lines import LineParts, lines_by_county, split_by
from pipeline.journal import Journal
from pipeline.links.conflation.conflated_roads import ConflatedRoads
from pipeline.links.conflation.directions import find_one_direction
from pipeline.links.conflation.matching import LINK_CLASSES, RAMP
from pipeline.links.emissions.read_trajectories import Trajectories
from pipeline.links.emissions.trajectory_year import TrajectoryYear, trajectory_year
from pipeline.links.inputs import Links
from pipeline.links.merge.checks import check_freeway_directions
from pipeline.rates.curves import Rates
from pipeline.roads.facilities import facilities
from pipeline.surrogates.ratios import SurrogateMaker
from pipeline.surrogates.raw_weights import RawWeights

_LEAST_MOVED = 0.05  # of a link. If no more than this lies in another county than its road, it stays there


@dataclass(frozen=True)
class LinkLocations:
    parts: LineParts  # of the links
    facility: Ints  # by part
    trajectories: TrajectoryYear | None
    roads: ConflatedRoads | None  # None without an inventory


def locate_links(
    links: Links,
    trajectories: Trajectories | None,
    rates: Rates,
    maker: SurrogateMaker,
    journal: Journal,
    *,
    has_inventory: bool,
) -> LinkLocations:
    grid, counties = maker.raw.grid, maker.raw.counties
    geometry, classes = links.geometry, _link_classes(links)
    year = None
    if trajectories:
        year = trajectory_year(trajectories, rates, grid, counties, (geometry, classes), journal)
    if not has_inventory:
        parts = lines_by_county(geometry, grid, counties.geometry)
        return LinkLocations(parts, links.network.facility[parts.feature], year, None)

    is_half, lacks_opposite = find_one_direction(links, grid)
    check_freeway_directions(links.network, lacks_opposite, journal)
    if year and trajectories and trajectories.settings.all_traffic:  # they then cover roads, as links do
        of_type = np.isin(LINK_CLASSES, facilities()["f_systems"].iloc[trajectories.facility])
        geometry = np.append(geometry, year.lines)
        classes = np.vstack([classes, np.tile(of_type, (len(year.lines), 1))])
        is_half = np.append(is_half, np.zeros(len(year.lines), dtype=bool))
    roads = ConflatedRoads(geometry, classes, is_half, maker)
    parts, facility = _by_county_and_area(links, maker.raw)
    parts, old_part = _in_their_roads_counties(parts, roads.counties())
    return LinkLocations(parts, facility[old_part], year, roads)


def _link_classes(links: Links) -> Bools:
    """Link x ``LINK_CLASSES``: the link's own class or, where that is unknown, those of its facility type.

    A link with no traffic has none, and so matches no road: it is far likelier uncounted than empty.
    """
    network = links.network
    of_types = np.array([np.isin(LINK_CLASSES, classes) for classes in facilities()["f_systems"]])
    own_class = np.where(links.roles.is_ramp, RAMP, network.f_system)[:, None]
    classes = np.where(own_class > 0, own_class == LINK_CLASSES, of_types[network.facility])
    has_traffic = network.volume_vph.sum(axis=1, keepdims=True) > 0
    return classes & has_traffic


def _by_county_and_area(links: Links, raw: RawWeights) -> tuple[LineParts, Ints]:
    """The parts and their facility types. A link that is urban by the coverage is cut at its boundary, as roads are."""
    lines, facility = links.geometry, links.network.facility
    link = np.arange(len(lines))
    share = np.ones(len(lines))
    if_rural, if_urban = links.roles.by_area.T
    by_coverage = np.flatnonzero(if_rural != if_urban)
    if len(by_coverage):
        urban = raw.urban_polygons().geometry.to_numpy()
        pieces, owner, is_urban, piece_share = split_by(lines[by_coverage], urban, raw.grid)
        piece_link = by_coverage[owner]
        piece_facility = np.where(is_urban, if_urban[piece_link], if_rural[piece_link])
        is_whole = ~np.isin(link, piece_link)
        lines = np.append(lines[is_whole], pieces)
        link = np.append(link[is_whole], piece_link)
        share = np.append(share[is_whole], piece_share)
        facility = np.append(facility[is_whole], piece_facility)
    parts = lines_by_county(lines, raw.grid, raw.counties.geometry)
    line = parts.feature
    return replace(parts, feature=link[line], share=parts.share * share[line]), facility[line]


def _in_their_roads_counties(parts: LineParts, road_shares: pd.Series) -> tuple[LineParts, Ints]:
    """Share a link that is drawn just off a county line as its road is. Also gives the part that each came from.

    ``road_shares`` is from ``ConflatedRoads.counties``.
    """
    table = pd.DataFrame({"link": parts.feature, "county": parts.county, "share": parts.share})
    leaving, arriving = _moves_between_counties(table, road_shares)
    leaving = leaving.reindex(pd.MultiIndex.from_frame(table[["link", "county"]])).fillna(0)
    table = table.assign(part=table.index, leaving=leaving.to_numpy() * parts.share)

    staying = table.assign(share=table["share"] - table["leaving"])
    moved = table[table["leaving"] > 0].drop(columns="county").merge(arriving.reset_index(name="arriving"))
    moved = moved.assign(share=moved["leaving"] * moved["arriving"])
    both = pd.concat([staying, moved])
    old_part = both["part"].to_numpy()
    new_parts = LineParts(
        parts.feature[old_part],
        both["county"].to_numpy(int),
        both["share"].to_numpy(),
        parts.cells[old_part],
        parts.off_grid[old_part],
    )
    return new_parts, old_part


def _moves_between_counties(parts: pd.DataFrame, road_shares: pd.Series) -> tuple[pd.Series, pd.Series]:
    """By link and county: the fraction of its length there that leaves, and the fraction of all that leaves which
    arrives there.
    """
    # Roads end at the run's counties, so they say nothing of a link that leaves them.
    link = road_shares.index.get_level_values("link")
    road_shares = road_shares[link.isin(parts["link"]) & ~link.isin(parts["link"][parts["county"] < 0])]
    drawn_shares = parts.groupby(["link", "county"])["share"].sum()
    has_road = drawn_shares.index.get_level_values("link").isin(road_shares.index.get_level_values("link"))

    shortfall = road_shares.sub(drawn_shares[has_road], fill_value=0)
    to_move = shortfall.clip(lower=0).groupby("link").transform("sum")
    is_moved = to_move > _LEAST_MOVED
    shortfall, to_move = shortfall[is_moved], to_move[is_moved]

    # A stretch with no road stays in its own county, so less may be moved than the surplus.
    surplus = (-shortfall).clip(lower=0)
    leaving = surplus / drawn_shares * to_move / surplus.groupby("link").transform("sum")
    return leaving, (shortfall / to_move)[shortfall > 0]
