"""From the rows of a link file to a network of one-way links."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import shapely

from pipeline.arrays import Bools, Floats, Ints, Objects, ratio
from pipeline.config.links import LinksConfig
from pipeline.diagnostics import link_attributes, link_directions, link_volumes, networks
from pipeline.diagnostics.wording import counted
from pipeline.errors import InputError, Problems, some
from pipeline.geometry.grid import Grid
from pipeline.journal import Journal
from pipeline.layers.where import select_rows
from pipeline.links.network.checks import check_closed_directions, check_selection
from pipeline.links.network.read_directions import (
    one_way_links,
    read_directions,
)
from pipeline.links.network.read_facilities import LinkTypes, facility_types
from pipeline.links.network.read_rows import computed_columns, grid_lines, read_rows, true_miles
from pipeline.links.network.read_values import road_values
from pipeline.links.network.read_volumes import day_of_traffic, read_profile
from pipeline.links.network.rows import AB, BA, LinkRows, is_paired, share_of
from pipeline.roads.areas import mostly_urban
from pipeline.roads.facilities import is_restricted
from pipeline.roads.vocabulary import LEFT_OUT, NOT_GIVEN, Vocabulary
from pipeline.traffic.flow import FlowCurve
from pipeline.traffic.network import Network, direction_shares

UrbanTest = Callable[[Bools], Bools]  # from a choice of links to whether each of those is urban
_TIE_BREAK = 1e-9  # among hours with equal VMT, the peak is the profile's busiest


class Roles(NamedTuple):
    """What the merge must know of each link, besides its traffic."""

    is_ramp: Bools
    is_main: Bools  # a road and no ramp, so it may be another link's opposite
    needs_opposite: Bools  # its volume is for one direction, and its own row has no traffic the other way
    by_area: Ints  # as in ``LinkTypes``


@dataclass(frozen=True)
class BuiltLinks:
    """A network, with what else is known of each of its links."""

    network: Network
    rows: LinkRows
    twin: Ints  # the other half of a two-way row, or -1
    is_ramp: Bools
    is_main: Bools
    is_directional: Bools  # its volume is known to be for one direction
    has_default_lanes: Bools
    by_area: Ints
    is_area_assumed: bool  # the file does not say whether some link is urban

    def take(self, keep: Bools) -> Self:
        position = np.cumsum(keep) - 1
        keeps_twin = (self.twin >= 0) & keep[self.twin]
        return replace(
            self,
            network=self.network.take(keep),
            rows=self.rows.take(keep),
            twin=np.where(keeps_twin, position[self.twin], -1)[keep],
            is_ramp=self.is_ramp[keep],
            is_main=self.is_main[keep],
            is_directional=self.is_directional[keep],
            has_default_lanes=self.has_default_lanes[keep],
            by_area=self.by_area[keep],
        )

    def roles(self) -> Roles:
        daily = self.network.volume_vph.sum(axis=1)
        twin_has_traffic = (self.twin >= 0) & (daily[self.twin] != 0)
        needs_opposite = self.is_directional & self.is_main & ~twin_has_traffic
        return Roles(self.is_ramp, self.is_main, needs_opposite, self.by_area)


class NetworkBuilder:
    """Holds the file's rows, from which the network can be built with or without the urban coverage.

    ``late_where`` is [links] `where` if it tests a computed column, such as volume_capacity. The caller applies
    that to the built network. Any other `where` is applied here.
    """

    def __init__(self, settings: LinksConfig, grid: Grid, journal: Journal) -> None:
        self.grid = grid
        self.has_where = bool(settings.where)
        self._as_configured = settings
        self.profile = read_profile(settings.profile, journal)
        classes = {**settings.facility_names, **settings.recode.get("class", {})}
        self.vocabulary = Vocabulary("[links]", {**settings.recode, "class": classes})

        rows, self.settings = read_rows(settings, journal)
        where = self.settings.where
        self.late_where = where if computed_columns(where, rows) else None
        if where and not self.late_where:
            selected = select_rows(rows.table, where, "[links] where", journal)
            check_selection(selected, where, journal)
            rows = rows.take(selected)

        directions = read_directions(rows, self.settings, self.vocabulary, journal)
        check_closed_directions(rows, directions.means, self.settings, journal)
        rows, means = one_way_links(rows, directions.means, self.settings, journal)
        keep = self._usable(rows, means, journal)
        if not keep.all():
            rows = rows.take(keep)
        self.directions = directions._replace(means=means[keep])
        self.rows = replace(rows, geometry=grid_lines(rows, grid))
        self.miles = true_miles(self.rows, self.settings, grid, journal)

    def urban_test(self, coverage: Objects) -> UrbanTest:
        return lambda links: mostly_urban(self.rows.geometry[links], coverage, self.grid, half_is_urban=True)

    def build(self, in_urban_area: UrbanTest | None, journal: Journal) -> BuiltLinks:
        """With no ``in_urban_area``, links are urban where the file does not say."""
        network, types, has_default_lanes = self._network(in_urban_area, journal)
        is_ramp, is_main = self._ramps_and_main_roads(types)
        is_directional = (self.settings.aadt is None) | (self.directions.means != NOT_GIVEN)
        position, way = np.arange(len(self.rows)), self.rows.way
        twin = np.select([way == AB, way == BA], [position + 1, position - 1], -1)
        return BuiltLinks(
            network,
            self.rows,
            twin,
            is_ramp,
            is_main,
            is_directional,
            has_default_lanes,
            types.by_area,
            types.is_area_assumed,
        )

    def main_roads_without_where(self) -> tuple[Objects, Bools]:
        """The lines of the whole file's main roads, and which are freeways."""
        if not self.late_where:
            with suppress(InputError):  # `where` may be there to leave out bad rows
                unfiltered = self._as_configured.model_copy(update={"where": None})
                return NetworkBuilder(unfiltered, self.grid, Journal())._main_roads()
        return self._main_roads()

    def _usable(self, rows: LinkRows, means: Objects, journal: Journal) -> Bools:
        """Which links have a line and a direction that carries traffic. The others are reported."""
        left_out = {direction: means == direction for direction in LEFT_OUT}
        left_out["no line"] = shapely.is_missing(rows.geometry) | shapely.is_empty(rows.geometry)
        left_out = {reason: links for reason, links in left_out.items() if links.any()}
        keep = np.ones(len(rows), dtype=bool)
        for links in left_out.values():
            keep &= ~links
        for reason, links in left_out.items():
            ids = rows.ids[links & (rows.way != BA)].tolist()
            if not keep.any():
                raise InputError(
                    f"{rows.source}: {counted(len(ids), 'row')} ({some(ids)}) cannot be used "
                    f"({LEFT_OUT.get(reason, reason)}), and no other link is left. Check `path`, `layer` and `where`."
                )
            vehicles = self._vehicles_per_day(rows.take(links))
            share = None
            with suppress(InputError):  # the other rows' faults are raised later, all together
                share = float(ratio(vehicles, self._vehicles_per_day(rows)))
            if reason in LEFT_OUT:
                journal.report(link_directions.links_left_out_by_direction(reason, ids, vehicles, share))
            else:
                journal.report(networks.links_without_geometry(ids, vehicles, share))
        return keep

    def _vehicles_per_day(self, rows: LinkRows) -> float:
        daily = day_of_traffic(rows, self.settings, self.profile, Journal())[0].sum(axis=1)
        return float(daily @ self._shares_of_row(rows))

    def _shares_of_row(self, rows: LinkRows) -> Floats:
        """Each link's share of the volume that its row gives: half where one volume is for two directions."""
        if is_paired(self.settings):
            return np.ones(len(rows))
        return np.where(rows.is_two_way, 0.5, 1)

    def _ramps_and_main_roads(self, types: LinkTypes) -> tuple[Bools, Bools]:
        is_ramp = (types.role == "ramp") | (self.directions.means == "ramp")
        return is_ramp, ~is_ramp & (types.role != "ignore")

    def _main_roads(self) -> tuple[Objects, Bools]:
        rows = self.rows
        try:
            types = facility_types(rows, self.settings, self.vocabulary, None, np.zeros(len(rows)), Journal())
        except InputError:  # `where` leaves out classes that are not understood, so any line may be either
            return np.tile(rows.geometry, 2), np.repeat([True, False], len(rows))
        _, is_main = self._ramps_and_main_roads(types)
        return rows.geometry[is_main], is_restricted()[types.facility[is_main]]

    def _network(self, in_urban_area: UrbanTest | None, journal: Journal) -> tuple[Network, LinkTypes, Bools]:
        """With its facility types, and which links have the default number of lanes."""
        rows, settings = self.rows, self.settings
        shares_of_row = self._shares_of_row(rows)
        vmt = np.zeros(len(rows))
        problems = Problems()
        with problems.gather():
            volume, observed, hours_given = day_of_traffic(rows, settings, self.profile, journal)
            vmt = volume.sum(axis=1) * shares_of_row * self.miles
        with problems.gather():
            types = facility_types(rows, settings, self.vocabulary, in_urban_area, vmt, journal)
            is_road = types.role != "ignore"
            road, has_default_lanes = road_values(rows, settings, types, np.where(is_road, vmt, 0), journal)
        problems.raise_any()

        if not is_road.all():
            volume[~is_road] = 0
            journal.report(link_attributes.links_not_roads(rows.count(~is_road), share_of(vmt, ~is_road)))
        peak_hour = self._peak_hour((self.miles * shares_of_row) @ volume, hours_given)
        journal.report(link_volumes.link_peak_hour(peak_hour))
        if (shares_of_row < 1).any():
            self._split_by_direction(volume, peak_hour, journal)
        network = Network(
            rows.ids,
            types.facility,
            types.f_system,
            self.miles,
            **road,
            volume_vph=volume,
            observed_mph=observed,
            peak_hour=peak_hour,
            curve=FlowCurve(settings.bpr_alpha, settings.bpr_beta, settings.truck_pce),
            riders_per_car=settings.riders_per_car,
            driven=None,
            driven_g_per_mile={},
        )
        return network, types, has_default_lanes

    def _peak_hour(self, hourly_vmt: Floats, hours_given: Floats) -> int:
        """The hour with the most VMT, among those for which volumes are most fully given."""
        is_candidate = hours_given == hours_given.max()
        return int(np.argmax(np.where(is_candidate, hourly_vmt + _TIE_BREAK * self.profile, 0)))

    def _split_by_direction(self, volume: Floats, peak_hour: int, journal: Journal) -> None:
        """Divide each two-way row's hourly volumes between its two links, in place."""
        split = self.settings.directional_split
        shares = direction_shares(split, peak_hour)
        volume[self.rows.way == AB] *= shares
        volume[self.rows.way == BA] *= 1 - shares
        origin = (
            "constant" if "directional_split" in self.settings.model_fields_set else "assumed: the default"
        )
        journal.read_as(self.rows.title, "directional_split", origin, [split])
