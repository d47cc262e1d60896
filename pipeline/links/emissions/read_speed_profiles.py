"""From [[speed_profile]] tables to the links and hours that drive each trace, and its grams a mile."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.arrays import Bools, Floats, ratio
from pipeline.config.traces import SpeedProfileConfig
from pipeline.diagnostics import link_traces as diagnostics
from pipeline.errors import InputError, Problems, some
from pipeline.files.paths import one_file
from pipeline.journal import Journal
from pipeline.layers.where import columns_in, select_rows
from pipeline.modal.fleet import SCHEDULED_ROAD, Fleet
from pipeline.modal.read_fleet import read_fleet
from pipeline.modal.read_traces import read_trace
from pipeline.modal.trips import Driving
from pipeline.modal.vehicles import without_ignored
from pipeline.rates.curves import Rates
from pipeline.rates.driven import pattern_of, report_fleet, to_run_rates
from pipeline.traffic.flow import VEHICLE_CLASSES
from pipeline.traffic.network import HOURS, Network

KEY = "[[speed_profile]]"
_MOST_SPEED_RATIO = 1.5  # between a link's own speed and a trace's mean, either way


@dataclass(frozen=True)
class SpeedProfile:
    settings: SpeedProfileConfig
    mean_mph: float
    g_per_mile: dict[str, Floats]  # quantity -> class x road type; NaN for a class that does not drive it

    @property
    def vehicle_classes(self) -> list[str]:
        return list(dict.fromkeys(self.settings.vehicles or VEHICLE_CLASSES))

    @property
    def title(self) -> str:
        return f"{KEY} {self.settings.path.name}"


def read_speed_profiles(
    tables: list[SpeedProfileConfig], rates: Rates, journal: Journal
) -> list[SpeedProfile]:
    problems, profiles = Problems(), []
    for settings in tables:
        with problems.gather():
            profiles.append(_read_profile(settings, rates, journal))
    problems.raise_any()
    return profiles


def _read_profile(settings: SpeedProfileConfig, rates: Rates, journal: Journal) -> SpeedProfile:
    path = one_file(settings.path, f"{KEY} path")
    fleet = read_fleet(settings.rates, settings.physics, journal)
    trace = read_trace(path, journal, unit=settings.unit, parked_after_s=settings.parked_after_s)
    trace = without_ignored(trace, path.name, journal)
    mean_mph = float(trace.speed_mph.mean())
    if mean_mph < 1:
        raise InputError(
            f"{path}: its mean speed is {mean_mph:.2g} mph, so it gives no grams a mile. Give a trace that moves."
        )
    trips = len(np.unique(trace.trip))
    if trips > 1:
        journal.report(diagnostics.speed_profile_of_several_trips(path.name, trips))
    report_fleet(KEY, fleet, rates, journal)
    drives = (
        Driving.of(trace, fleet, np.full(len(trace.ids), vehicle)) for vehicle in range(len(fleet.vehicles))
    )
    by_vehicle = np.array([driving.grams.sum(axis=0) / driving.miles.sum() for driving in drives])
    found = {
        quantity: np.full((len(VEHICLE_CLASSES), len(SCHEDULED_ROAD)), np.nan)
        for quantity in rates.quantities
    }
    for number in map(VEHICLE_CLASSES.index, settings.vehicles or VEHICLE_CLASSES):
        _check_vehicles(number, fleet, settings, path.name, journal)
        for road, scheduled in enumerate(SCHEDULED_ROAD):
            mixed = dict(zip(fleet.quantities, fleet.mixes(scheduled)[number] @ by_vehicle, strict=True))
            for quantity, values in found.items():
                factor = to_run_rates(quantity, fleet, rates, number, mean_mph, road)
                values[number, road] = mixed.get(pattern_of(quantity, fleet) or "", 1) * factor
    return SpeedProfile(settings, mean_mph, found)


def _check_vehicles(
    number: int, fleet: Fleet, settings: SpeedProfileConfig, file: str, journal: Journal
) -> None:
    """Check that the fleet has a known mix of vehicles for one of ``VEHICLE_CLASSES``."""
    vehicle_class, other_class = VEHICLE_CLASSES[number], VEHICLE_CLASSES[1 - number]
    vehicles = np.array(fleet.vehicles)[fleet.vehicle_class == number].tolist()
    if not vehicles:
        raise InputError(
            f"{settings.rates}: has no {vehicle_class} vehicle to drive {file}. Add one, or set {KEY} "
            f'vehicles = "{other_class}".'
        )
    if len(vehicles) > 1 and not fleet.has_national_mix:
        journal.report(diagnostics.speed_profile_equal_mix(file, vehicle_class, vehicles))


def with_profiles(
    network: Network,
    profiles: list[SpeedProfile],
    attributes: pd.DataFrame,
    own_columns: list[str],
    journal: Journal,
) -> Network:
    """``attributes`` holds the links' columns for the peak hour. ``own_columns`` are those that the file has."""
    driven = np.full((len(network), len(VEHICLE_CLASSES), HOURS), -1, dtype=np.int16)
    for number, profile in enumerate(profiles):
        chosen = _chosen(profile, network, attributes, own_columns)
        if not chosen.any():
            raise InputError(
                f'{profile.title}: where = "{profile.settings.where}" selects no link in any of its hours. Loosen it.'
            )
        for vehicle_class in profile.vehicle_classes:
            of_class = driven[:, VEHICLE_CLASSES.index(vehicle_class)]
            is_clash = chosen & (of_class >= 0)
            if is_clash.any():
                raise InputError(
                    f"{profile.title} overlaps {profiles[of_class[is_clash][0]].title} on these links: "
                    f"{some(network.ids[is_clash.any(axis=1)])}. Narrow `where`, `hours` or `vehicles`."
                )
            of_class[chosen] = number
        _report_use(profile, chosen, network, journal)
    rates = {name: np.array([p.g_per_mile[name] for p in profiles]) for name in profiles[0].g_per_mile}
    return replace(network, driven=driven, driven_g_per_mile=rates)


def _report_use(profile: SpeedProfile, chosen: Bools, network: Network, journal: Journal) -> None:
    """Report how much of the traffic drives a profile, and how much of that has a very different speed of its own."""
    file, mean_mph = profile.settings.path.name, profile.mean_mph
    vmt = network.volume_vph * network.miles[:, None]
    link_count = int(chosen.any(axis=1).sum())
    share = float(ratio(vmt[chosen].sum(), vmt.sum()))
    journal.report(
        diagnostics.speed_profile_applied(file, mean_mph, link_count, profile.vehicle_classes, share)
    )
    is_unlike = np.abs(np.log(network.base.light_mph / mean_mph)) > np.log(_MOST_SPEED_RATIO)
    if unlike_vmt := vmt[chosen & is_unlike].sum():
        of_profile = float(unlike_vmt / vmt[chosen].sum())
        of_links = float(unlike_vmt / vmt.sum())
        journal.report(diagnostics.speed_profile_unlike_link_speed(file, mean_mph, of_profile, of_links))


def _chosen(
    profile: SpeedProfile, network: Network, attributes: pd.DataFrame, own_columns: list[str]
) -> Bools:
    """Link x hour. A condition on traffic is tested hour by hour."""
    where, key = profile.settings.where, f"{profile.title}: where"
    chosen = np.zeros((len(network), HOURS), dtype=bool)
    hours = profile.settings.hours or list(range(HOURS))
    if not where:
        chosen[:, hours] = True
        return chosen
    hourly = {
        "volume_vph": network.volume_vph,
        "speed_mph": network.base.light_mph,
        "volume_capacity": network.volume_capacity(slice(None)),
    }
    used = columns_in(where, list(attributes.columns), key)
    varying = [name for name in used if name in hourly and name not in own_columns]
    if not varying:
        chosen[:, hours] = select_rows(attributes, where, key)[:, None]
        return chosen
    for hour in hours:
        in_hour = attributes[used].assign(**{name: hourly[name][:, hour] for name in varying})
        chosen[:, hour] = select_rows(in_hour, where, key)
    return chosen
