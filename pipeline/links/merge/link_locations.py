"""Where the links and trajectories lie: in which county, cell and facility type, and on which roads."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from pipeline.arrays import Bools, Ints, ratio
from pipeline.errors import percent, some
from pipeline.geometry.grid import Grid
from pipeline.geometry.lines import LineParts, lines_by_county, split_by
from pipeline.journal import Journal
from pipeline.links.conflation.conflated_roads import ConflatedRoads
from pipeline.links.conflation.matching import LINK_CLASSES, RAMP
from pipeline.links.emissions.read_trajectories import Trajectories
from pipeline.links.emissions.trajectory_year import Traced, trace_year
from pipeline.links.inputs import Links
from pipeline.links.network.opposites import Opposites, find_opposites
from pipeline.rates.curves import Rates
from pipeline.roads.facilities import facilities, is_restricted
from pipeline.surrogates.ratios import SurrogateMaker
from pipeline.surrogates.raw_weights import RawWeights

_MOST_LONE = 0.2  # of the links' VMT, on freeways with no other direction
_MOST_ASTRAY = 0.05  # of a link, in another county than its road


@dataclass(frozen=True)
class Placed:
    parts: LineParts  # of the links
    facility: Ints  # by part
    traced: Traced | None
    covered: ConflatedRoads | None  # None without an inventory


def place(
    links: Links,
    trajectories: Trajectories | None,
    rates: Rates,
    maker: SurrogateMaker,
    journal: Journal,
    *,
    has_inventory: bool,
) -> Placed:
    grid, counties = maker.raw.grid, maker.raw.counties
    geometry, classes, traced = links.geometry, _classes(links), None
    if trajectories:
        traced = trace_year(trajectories, rates, grid, counties, (geometry, classes), journal)
    if not has_inventory:
        parts = lines_by_county(geometry, grid, counties.geometry)
        return Placed(parts, links.network.facility[parts.feature], traced, None)
    is_half = _lost_their_opposites(links, grid, journal)
    if traced and trajectories and trajectories.settings.all_traffic:
        of_type = np.isin(LINK_CLASSES, facilities()["f_systems"].iloc[trajectories.facility])
        geometry = np.append(geometry, traced.lines)
        classes = np.vstack([classes, np.tile(of_type, (len(traced.lines), 1))])
        is_half = np.append(is_half, np.zeros(len(traced.lines), bool))
    covered = ConflatedRoads(geometry, classes, is_half, maker)
    parts, facility = _by_county_and_area(links, maker.raw)
    parts, source = _in_their_roads_counties(parts, covered.counties())
    return Placed(parts, facility[source], traced, covered)


def _classes(links: Links) -> Bools:
    """Link x ``LINK_CLASSES``: the link's own class or, where that is unknown, those of its facility type.

    A link with no traffic has none, and so covers no road: it is far likelier uncounted than empty.
    """
    network = links.network
    of_types = np.array([np.isin(LINK_CLASSES, classes) for classes in facilities()["f_systems"]])
    f_system = np.where(links.roles.is_ramp, RAMP, network.f_system)[:, None]
    classes = np.where(f_system > 0, f_system == LINK_CLASSES, of_types[network.facility])
    return classes & (network.volume_vph.sum(axis=1, keepdims=True) > 0)


def _lost_their_opposites(links: Links, grid: Grid, journal: Journal) -> Bools:
    """The links whose other direction has no traffic, or is left out by [links] `where`.

    Warns of freeways that never had one.
    """
    network, count = links.network, len(links.network)
    vmt = network.volume_vph.sum(axis=1) * network.miles
    lines, is_freeway, lanes = links.geometry, is_restricted()[network.facility], network.lanes
    is_main, needs = links.roles.is_main, links.roles.needs_opposite & (vmt > 0)
    if needs.any() and links.whole_file:
        every, of_freeway = links.whole_file()
        out = ~pd.Index(shapely.to_wkb(every)).isin(shapely.to_wkb(lines))
        lines, is_freeway = np.append(lines, every[out]), np.append(is_freeway, of_freeway[out])
        lanes, is_main = np.append(lanes, np.full(out.sum(), 2)), np.append(is_main, out[out])
    main = np.flatnonzero(is_main)
    needs, is_silent = (
        np.pad(needs, (0, len(lines) - count)),
        is_main & (np.pad(vmt, (0, len(lines) - count)) == 0),
    )

    def opposites(chosen: Bools) -> Opposites:
        if not chosen.any():
            return Opposites(*np.empty((2, 0), dtype=np.int64), *np.empty((2, 0)))
        found = find_opposites(lines[main], np.flatnonzero(chosen[main]), is_freeway[main], lanes[main], grid)
        return found._replace(link=main[found.link], other=main[found.other])

    def among(which: Ints) -> Bools:
        return np.isin(np.arange(len(lines)), which)

    # Each must be the other's opposite: a one-way street is not half of the two-way street beside it.
    asked = needs if needs.sum() < is_silent.sum() else needs & among(opposites(is_silent).other)
    pairs = opposites(asked | (needs & is_freeway))
    back = opposites(among(pairs.other) & is_silent)
    is_lost = np.isin(pairs.link * len(lines) + pairs.other, back.other * len(lines) + back.link)
    is_half = np.bincount(pairs.link, pairs.share * is_lost, count) > 0.5
    is_lone = (needs & is_freeway & ~among(pairs.link[is_lost | ~is_silent[pairs.other]]))[:count]
    if (share := float(ratio(vmt @ is_lone, vmt.sum()))) > _MOST_LONE:
        journal.warn(
            f"{percent(share)} of the links' VMT is on one-way freeway links with no other direction beside them "
            f"({some(network.ids[is_lone])}). Each is taken for all its road's traffic, so that road gets none of "
            "what the links leave of the inventory. If the other direction is missing, add it."
        )
    return is_half


def _by_county_and_area(links: Links, raw: RawWeights) -> tuple[LineParts, Ints]:
    """The parts and their facility types. A link that is urban by the coverage is cut at its boundary, as roads are."""
    lines, facility, by_area = links.geometry, links.network.facility, links.roles.by_area
    link, share = np.arange(len(lines)), np.ones(len(lines))
    if len(open_ := np.flatnonzero(by_area[:, 0] != by_area[:, 1])):
        cut, owner, is_urban, part = split_by(
            lines[open_], raw.urban_polygons().geometry.to_numpy(), raw.grid
        )
        whole = ~np.isin(link, owner := open_[owner])
        lines, link, share = (
            np.append(lines[whole], cut),
            np.append(link[whole], owner),
            np.append(share[whole], part),
        )
        facility = np.append(facility[whole], by_area[owner, 1 * is_urban])
    parts = lines_by_county(lines, raw.grid, raw.counties.geometry)
    line = parts.feature
    return replace(parts, feature=link[line], share=parts.share * share[line]), facility[line]


def _in_their_roads_counties(parts: LineParts, roads: pd.Series) -> tuple[LineParts, Ints]:
    """A link drawn just off a county line is shared as its road is. Also gives the part that each came from.

    ``roads`` is from ``ConflatedRoads.counties``.
    """
    table = pd.DataFrame({"link": parts.feature, "county": parts.county, "share": parts.share})
    own = table.groupby(["link", "county"])["share"].sum()
    # Roads end at the run's counties, so they say nothing of a link that leaves them.
    link = roads.index.get_level_values("link")
    roads = roads[link.isin(parts.feature) & ~link.isin(parts.feature[parts.county < 0])]
    more = roads.sub(
        own[own.index.get_level_values("link").isin(roads.index.get_level_values("link"))], fill_value=0
    )
    astray = more.clip(lower=0).groupby("link").transform("sum")
    more, astray = more[astray > _MOST_ASTRAY], astray[astray > _MOST_ASTRAY]
    # A stretch with no road stays in its own county, so less may be wanted than there is to spare.
    spare = (-more).clip(lower=0)
    given = spare / own * astray / spare.groupby("link").transform("sum")
    given = given.reindex(pd.MultiIndex.from_frame(table[["link", "county"]])).fillna(0)
    table = table.assign(part=table.index, given=given.to_numpy() * parts.share)
    moved = (
        table[table["given"] > 0]
        .drop(columns="county")
        .merge((more / astray)[more > 0].reset_index(name="to"))
    )
    both = pd.concat([table.eval("share = share - given"), moved.assign(share=moved["given"] * moved["to"])])
    source = both["part"].to_numpy()
    county, share = both["county"].to_numpy(int), both["share"].to_numpy()
    return LineParts(
        parts.feature[source], county, share, parts.cells[source], parts.off_grid[source]
    ), source
