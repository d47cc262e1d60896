"""Which links stand for only one direction of their road, and so for half of its weight in a surrogate."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from pipeline.arrays import Bools, Floats, Ints, Objects
from pipeline.geometry.grid import Grid
from pipeline.links.inputs import Links
from pipeline.links.network.opposites import Opposites, find_opposites
from pipeline.roads.facilities import is_restricted

_LANES_IF_LEFT_OUT = 2  # not known; more than one, so that the line is not taken for a slip road


class OneDirection(NamedTuple):
    """By link."""

    is_half: Bools  # its other direction has no traffic, or is left out by [links] `where`
    lacks_opposite: Bools  # it is a freeway that has no other direction at all


class _Lines(NamedTuple):
    """The run's links, and then the main roads that [links] `where` leaves out."""

    geometry: Objects
    is_freeway: Bools
    lanes: Floats
    is_main: Bools

    def opposites(self, chosen: Bools, grid: Grid) -> Opposites:
        """The main roads that run the other way beside the chosen ones."""
        if not chosen.any():
            return Opposites(*np.empty((2, 0), dtype=np.int64), *np.empty((2, 0)))
        main = np.flatnonzero(self.is_main)
        found = find_opposites(
            self.geometry[main], np.flatnonzero(chosen[main]), self.is_freeway[main], self.lanes[main], grid
        )
        return found._replace(link=main[found.link], other=main[found.other])

    def mask(self, numbers: Ints) -> Bools:
        return np.isin(np.arange(len(self.geometry)), numbers)


def find_one_direction(links: Links, grid: Grid) -> OneDirection:
    network = links.network
    vmt = network.volume_vph.sum(axis=1) * network.miles
    is_one_way = links.roles.needs_opposite & (vmt > 0)
    lines = _Lines(links.geometry, is_restricted()[network.facility], network.lanes, links.roles.is_main)
    if is_one_way.any() and links.whole_file:
        lines = _with_left_out(lines, *links.whole_file())
    count = len(lines.geometry)
    padding = (0, count - len(network))
    is_one_way = np.pad(is_one_way, padding)
    is_empty = lines.is_main & (np.pad(vmt, padding) == 0)

    # Only a link beside an empty line can be a half. The search is slow, so it starts from the smaller set.
    may_be_half = is_one_way
    if is_one_way.sum() >= is_empty.sum():
        may_be_half = is_one_way & lines.mask(lines.opposites(is_empty, grid).other)
    is_one_way_freeway = is_one_way & lines.is_freeway
    pairs = lines.opposites(may_be_half | is_one_way_freeway, grid)

    # Each must be the other's opposite: a one-way street is not half of the two-way street beside it.
    from_empty = lines.opposites(lines.mask(pairs.other) & is_empty, grid)
    is_mutual = np.isin(pairs.link * count + pairs.other, from_empty.other * count + from_empty.link)
    share_beside_empty = np.bincount(pairs.link[is_mutual], pairs.share[is_mutual], len(network))

    has_opposite = lines.mask(pairs.link[is_mutual | ~is_empty[pairs.other]])
    lacks_opposite = is_one_way_freeway & ~has_opposite
    return OneDirection(share_beside_empty > 0.5, lacks_opposite[: len(network)])


def _with_left_out(lines: _Lines, whole_file: Objects, is_freeway: Bools) -> _Lines:
    is_left_out = ~pd.Index(shapely.to_wkb(whole_file)).isin(shapely.to_wkb(lines.geometry))
    count = int(is_left_out.sum())
    return _Lines(
        np.append(lines.geometry, whole_file[is_left_out]),
        np.append(lines.is_freeway, is_freeway[is_left_out]),
        np.append(lines.lanes, np.full(count, _LANES_IF_LEFT_OUT)),
        np.append(lines.is_main, np.ones(count, dtype=bool)),
    )
