"""Links, their rates and their scenarios, read and checked."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from pipeline.arrays import Bools, Floats, Objects, ratio
from pipeline.config.links import LinksConfig, RatesConfig, ScenarioConfig
from pipeline.config.traces import SpeedProfileConfig
from pipeline.diagnostics import link_attributes, link_directions, link_volumes, networks
from pipeline.diagnostics.wording import counted
from pipeline.errors import InputError, Problems, some
from pipeline.geometry.grid import Grid
from pipeline.journal import Journal
from pipeline.layers.where import select_rows
from pipeline.links.emissions.checks import check_capacity, check_link_road_types
from pipeline.links.emissions.read_speed_profiles import SpeedProfile, read_speed_profiles, with_profiles
from pipeline.links.inputs import LinkInputs, Links, Roles
from pipeline.links.network.read_directions import (
    check_directions,
    one_way_links,
    read_directions,
)
from pipeline.links.network.read_facilities import LinkTypes, facility_types
from pipeline.links.network.read_rows import grid_lines, read_rows, true_miles, worked_out
from pipeline.links.network.read_values import road_values
from pipeline.links.network.read_volumes import day_of_traffic, read_profile
from pipeline.links.network.rows import AB, BA, LinkRows, is_paired, share_of
from pipeline.links.scenarios.read_scenarios import Selector, read_scenarios
from pipeline.links.scenarios.tables import link_columns
from pipeline.rates.curves import Rates, built_in_rates
from pipeline.rates.read_rates import read_rates
from pipeline.roads.areas import mostly_urban
from pipeline.roads.facilities import is_restricted
from pipeline.roads.vocabulary import LEFT_OUT, UNSAID, Vocabulary
from pipeline.traffic.flow import FlowCurve
from pipeline.traffic.network import Network, direction_shares

if TYPE_CHECKING:
    import geopandas as gpd


def read_links(
    settings: LinksConfig,
    own_rates: RatesConfig | None,
    scenarios: list[ScenarioConfig],
    profiles: list[SpeedProfileConfig],
    grid: Grid,
    journal: Journal,
    *,
    has_coverage: bool,
) -> LinkInputs:
    """``has_coverage`` says that the run may come to know which places are urban."""
    problems = Problems()
    rates: Rates = built_in_rates()
    with problems.gather():
        rates = read_rates(own_rates, journal) if own_rates else rates
    with problems.gather():
        builder = _NetworkBuilder(settings, scenarios, grid, journal)
        builder.speed_profiles = read_speed_profiles(profiles, rates, journal)
        draft = Journal()  # its counts stand only if the links turn out not to need the coverage
        links = builder.build(builder.assume_urban if has_coverage else None, rates, draft)
    problems.raise_any()
    # No warning depends on the coverage, and `check` should show them.
    journal.report(*(each for each in draft.diagnostics if each.level == "warning"))
    journal.readings.update(draft.readings)
    if builder.waits_for_coverage:
        return LinkInputs(
            rates,
            links.geometry,
            settings.days_per_year,
            lambda urban: builder.build(builder.urban_test(urban()), rates, journal),
        )
    journal.report(*(each for each in draft.diagnostics if each.level == "note"))
    for label in draft.labels:
        journal.label(label)
    return LinkInputs(rates, links.geometry, settings.days_per_year, lambda urban: links)


def no_links(own_rates: RatesConfig | None, journal: Journal) -> LinkInputs:
    """For a run of trajectories alone, whose rates are the modal model's unless [rates] says otherwise."""
    rates = read_rates(own_rates, journal) if own_rates else built_in_rates("2020")
    network = Network.empty()
    roles = Roles(np.empty(0, bool), np.empty(0, bool), np.empty(0, bool), np.empty((0, 2), int))
    return LinkInputs(rates, network.ids, 1, lambda urban: Links(network, network.ids, [], roles, None))


class _NetworkBuilder:
    """Holds the file's rows, from which the network can be built with or without the urban coverage."""

    def __init__(
        self, settings: LinksConfig, scenarios: list[ScenarioConfig], grid: Grid, journal: Journal
    ) -> None:
        self.scenarios, self.grid, self._given = scenarios, grid, settings
        self.speed_profiles: list[SpeedProfile] = []
        self.waits_for_coverage = self._has_warned = False
        self.profile = read_profile(settings.profile, journal)
        classes = {**settings.facility_names, **settings.recode.get("class", {})}
        self.vocabulary = Vocabulary("[links]", {**settings.recode, "class": classes})
        rows, self.settings = read_rows(settings, journal)
        where = self.settings.where
        self.late_where = where if worked_out(where, rows) else None
        if where and not self.late_where:
            rows = rows.take(_keep(select_rows(rows.table, where, "[links] where", journal), where, journal))
        directions = read_directions(rows, self.settings, self.vocabulary, journal)
        rows, means = one_way_links(rows, directions.means, self.settings, journal)
        keep = self._usable(rows, means, journal)
        rows = rows if keep.all() else rows.take(keep)
        self.directions = directions._replace(means=means[keep])
        self.rows = replace(rows, geometry=grid_lines(rows, grid))
        self.miles = true_miles(self.rows, self.settings, grid, journal)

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
        return float(daily @ self._parts(rows))

    def _parts(self, rows: LinkRows) -> Floats:
        """Each link's part of the volume that its row gives."""
        return np.where((rows.way >= AB) & (not is_paired(self.settings)), 0.5, 1)

    def assume_urban(self, rows: Bools) -> Bools:
        # Urban defaults never have fewer lanes than rural ones, so this guess raises no false error.
        self.waits_for_coverage = True
        return np.ones(rows.sum(), dtype=bool)

    def urban_test(self, urban: gpd.GeoDataFrame) -> Callable[[Bools], Bools] | None:
        self.waits_for_coverage = False
        if urban.empty:
            return None
        coverage = urban.geometry.to_numpy()
        return lambda rows: mostly_urban(self.rows.geometry[rows], coverage, self.grid, half_is_urban=True)

    def build(self, in_urban_area: Callable[[Bools], Bools] | None, rates: Rates, journal: Journal) -> Links:
        (network, types), rows = self._network(in_urban_area, journal), self.rows
        is_ramp, is_main = self._ramps_and_main_roads(types)
        is_one_way = (self.settings.aadt is None) | (self.directions.means != UNSAID)
        roles = Roles(is_ramp, is_main, is_one_way & is_main, types.by_area)
        twin = np.select(
            [rows.way == AB, rows.way == BA], [np.arange(len(rows)) + step for step in (1, -1)], -1
        )
        if not self._has_warned:  # nothing in it hangs on the coverage
            check_directions(network, rows, self.directions, self.settings, self.grid, journal)
            self._has_warned = True
        if self.late_where:
            keep = select_rows(_attributes(network, rows), self.late_where, "[links] where", journal)
            if not self.waits_for_coverage:
                keep = _keep(keep, self.late_where, journal)
                twin = np.where((twin >= 0) & keep[twin], np.cumsum(keep)[twin] - 1, -1)[keep]
                network, rows = network.take(keep), rows.take(keep)
                roles = Roles(*(values[keep] for values in roles))
        if not self.waits_for_coverage:
            check_lines(network, rows.geometry, journal)
            check_capacity(network, journal)
            check_link_road_types(network, rates, journal)
            if self.speed_profiles:
                columns = list(rows.table.columns)
                network = with_profiles(
                    network, self.speed_profiles, _attributes(network, rows), columns, journal
                )
        selector = Selector(
            network,
            rows,
            _attributes(network, rows) if self.scenarios else rows.table,
            twin,
            rows.require("opposite", name) if (name := self.settings.opposite) else rows.find("opposite_id"),
            self.grid,
            is_final=lambda where: (
                not (self.waits_for_coverage and (self.late_where or worked_out(where, rows)))
            ),
        )
        return Links(
            network,
            rows.geometry,
            read_scenarios(self.scenarios, selector, journal),
            roles._replace(
                needs_opposite=roles.needs_opposite
                & ((twin < 0) | (network.volume_vph.sum(axis=1)[twin] == 0))
            ),
            self._whole_file if self._given.where else None,
        )

    def _ramps_and_main_roads(self, types: LinkTypes) -> tuple[Bools, Bools]:
        is_ramp = (types.role == "ramp") | (self.directions.means == "ramp")
        return is_ramp, ~is_ramp & (types.role != "ignore")

    def _whole_file(self) -> tuple[Objects, Bools]:
        if not self.late_where:
            with suppress(InputError):  # `where` may be there to leave out bad rows
                unfiltered = self._given.model_copy(update={"where": None})
                return _NetworkBuilder(unfiltered, [], self.grid, Journal())._main_roads()
        return self._main_roads()

    def _main_roads(self) -> tuple[Objects, Bools]:
        try:
            types = facility_types(
                self.rows, self.settings, self.vocabulary, None, np.zeros(len(self.rows)), Journal()
            )
        except InputError:  # `where` leaves out classes that are not understood, so any line may be either
            return np.tile(self.rows.geometry, 2), np.repeat([True, False], len(self.rows))
        is_main = self._ramps_and_main_roads(types)[1]
        return self.rows.geometry[is_main], is_restricted()[types.facility[is_main]]

    def _network(
        self, in_urban_area: Callable[[Bools], Bools] | None, journal: Journal
    ) -> tuple[Network, LinkTypes]:
        rows, settings, problems = self.rows, self.settings, Problems()
        parts, vmt = self._parts(rows), np.zeros(len(rows))
        with problems.gather():
            volume, observed, covered = day_of_traffic(rows, settings, self.profile, journal)
            vmt = volume.sum(axis=1) * parts * self.miles
        with problems.gather():
            types = facility_types(rows, settings, self.vocabulary, in_urban_area, vmt, journal)
            is_road = types.role != "ignore"
            road = road_values(rows, settings, types, vmt * is_road, journal)
        problems.raise_any()
        if not is_road.all():
            volume[~is_road] = 0
            journal.report(link_attributes.links_not_roads(rows.count(~is_road), share_of(vmt, ~is_road)))
        hourly_vmt = (self.miles * parts) @ volume
        peak_hour = int(np.argmax((hourly_vmt + 1e-9 * self.profile) * (covered == covered.max())))
        journal.report(link_volumes.link_peak_hour(peak_hour))
        if (parts < 1).any():
            shares = direction_shares(settings.directional_split, peak_hour)
            volume[rows.way == AB] *= shares
            volume[rows.way == BA] *= 1 - shares
            origin = (
                "constant" if "directional_split" in settings.model_fields_set else "assumed: the default"
            )
            journal.read_as(rows.title, "directional_split", origin, [settings.directional_split])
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
        return network, types


def _attributes(network: Network, rows: LinkRows) -> pd.DataFrame:
    is_back = rows.is_back | pd.Series(network.ids).str.endswith(":BA")
    columns = link_columns(network) | {"link_direction": np.where(is_back, "BA", "AB")}
    own = {column.casefold() for column in rows.table.columns}
    return rows.table.assign(**{name: values for name, values in columns.items() if name not in own})


def _keep(keep: Bools, where: str, journal: Journal) -> Bools:
    if not keep.any():
        raise InputError(f'[links] where = "{where}" selects none of the {len(keep):,} links. Loosen it.')
    journal.report(networks.links_selected(int(keep.sum()), len(keep)))
    return keep


def check_lines(network: Network, geometry: Objects, journal: Journal) -> None:
    """Warn of links with traffic that have no length, or that copy another link."""
    daily = network.volume_vph.sum(axis=1)
    load = network.volume_capacity([network.peak_hour])[:, 0]
    no_length = (network.miles == 0) & (load > 0)
    if no_length.any():
        journal.report(
            networks.links_without_length(network.ids[no_length].tolist(), share_of(daily, no_length))
        )

    # Whole lines are compared only where the bounds and the load are the same.
    outlines = pd.DataFrame(np.column_stack([shapely.bounds(geometry), load]))
    alike = np.flatnonzero(outlines.duplicated(keep=False) & (load > 0))
    is_copy = np.zeros(len(network), dtype=bool)
    is_copy[alike] = pd.Index(shapely.to_wkb(geometry[alike])).duplicated()
    if is_copy.any():
        share = share_of(daily * network.miles, is_copy)
        journal.report(networks.duplicate_links(network.ids[is_copy].tolist(), share))
