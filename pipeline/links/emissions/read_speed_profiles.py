"""From [[speed_profile]] tables to the links and hours that drive each trace, and its grams a mile."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.arrays import Bools, Floats
from pipeline.config.traces import SpeedProfileConfig
from pipeline.errors import InputError, Problems, percent, some
from pipeline.files.paths import one_file
from pipeline.journal import Journal
from pipeline.layers.where import columns_in, select_rows
from pipeline.modal.fleet import SCHEDULED_ROAD
from pipeline.modal.read_fleet import read_fleet
from pipeline.modal.read_traces import read_trace
from pipeline.modal.trips import Driving
from pipeline.modal.vehicles import without_ignored
from pipeline.rates.curves import Rates
from pipeline.rates.driven import pattern_of, report_fleet, to_run_rates
from pipeline.traffic.flow import VEHICLE_CLASSES
from pipeline.traffic.network import HOURS, Network

KEY = "[[speed_profile]]"


@dataclass(frozen=True)
class SpeedProfile:
    settings: SpeedProfileConfig
    mean_mph: float
    g_per_mile: dict[str, Floats]  # quantity -> class x road type; NaN for a class that does not drive it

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
    path, fleet = (
        one_file(settings.path, f"{KEY} path"),
        read_fleet(settings.rates, settings.physics, journal),
    )
    trace = read_trace(path, journal, unit=settings.unit, parked_after_s=settings.parked_after_s)
    trace = without_ignored(trace, path.name, journal)
    if (mean_mph := float(trace.speed_mph.mean())) < 1:
        raise InputError(
            f"{path}: its mean speed is {mean_mph:.2g} mph, so it gives no grams a mile. Give a trace that moves."
        )
    if trips := len(np.unique(trace.trip)) - 1:
        journal.note(f"{path.name}: its {trips + 1:,} trips together make the profile.")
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
        if number not in fleet.vehicle_class:
            raise InputError(
                f"{settings.rates}: has no {VEHICLE_CLASSES[number]} vehicle to drive {path.name}. Add one, or set {KEY} "
                f'vehicles = "{VEHICLE_CLASSES[1 - number]}".'
            )
        if (
            not fleet.has_national_mix
            and len(names := np.array(fleet.vehicles)[fleet.vehicle_class == number]) > 1
        ):
            journal.warn(
                f"{KEY} {path.name}: {some(names)} drive it in equal shares, since the nation's mix is known only for "
                f"the built-in names. For another mix, give {VEHICLE_CLASSES[number]} vehicles as one."
            )
        for road, scheduled in enumerate(SCHEDULED_ROAD):
            mixed = dict(zip(fleet.quantities, fleet.mixes(scheduled)[number] @ by_vehicle, strict=True))
            for quantity, values in found.items():
                factor = to_run_rates(quantity, fleet, rates, number, mean_mph, road)
                values[number, road] = mixed.get(pattern_of(quantity, fleet) or "", 1) * factor
    return SpeedProfile(settings, mean_mph, found)


def with_profiles(
    network: Network,
    profiles: list[SpeedProfile],
    attributes: pd.DataFrame,
    own_columns: list[str],
    journal: Journal,
) -> Network:
    """``attributes`` holds the links' columns for the peak hour. ``own_columns`` are those that the file has."""
    driven = np.full((len(network), len(VEHICLE_CLASSES), HOURS), -1, dtype=np.int16)
    vmt = network.volume_vph * network.miles[:, None]
    for number, profile in enumerate(profiles):
        chosen = _chosen(profile, network, attributes, own_columns)
        if not chosen.any():
            raise InputError(
                f'{profile.title}: where = "{profile.settings.where}" selects no link in any of its hours. Loosen it.'
            )
        for of_class in (
            driven[:, VEHICLE_CLASSES.index(name)]
            for name in set(profile.settings.vehicles or VEHICLE_CLASSES)
        ):
            if (clash := chosen & (of_class >= 0)).any():
                raise InputError(
                    f"{profile.title} overlaps {profiles[of_class[clash][0]].title} on link(s) "
                    f"{some(network.ids[clash.any(axis=1)])}. Narrow `where`, `hours` or `vehicles`."
                )
            of_class[chosen] = number
        total = vmt.sum() or 1
        journal.note(
            f"{profile.title}, of {profile.mean_mph:.1f} mph, is driven on {chosen.any(axis=1).sum():,} link(s) by "
            f"{' and '.join(profile.settings.vehicles or VEHICLE_CLASSES)} vehicles, in hours with "
            f"{percent(vmt[chosen].sum() / total)} of the VMT."
        )
        apart = chosen & (np.abs(np.log(network.base.light_mph / profile.mean_mph)) > np.log(1.5))
        if vmt[apart].any():
            journal.warn(
                f"{profile.title}: in {percent(vmt[apart].sum() / vmt[chosen].sum())} of the VMT that drives it, the "
                f"link's own speed is over 1.5 times, or under two thirds of, its {profile.mean_mph:.1f} mph. "
                "Those hours emit as the trace does all the same. Narrow `where` or `hours` if they should not."
            )
    rates = {name: np.array([p.g_per_mile[name] for p in profiles]) for name in profiles[0].g_per_mile}
    return replace(network, driven=driven, driven_g_per_mile=rates)


def _chosen(
    profile: SpeedProfile, network: Network, attributes: pd.DataFrame, own_columns: list[str]
) -> Bools:
    """Link x hour. A condition on traffic is tested hour by hour."""
    where, key = profile.settings.where, f"{profile.title}: where"
    chosen = np.zeros((len(network), HOURS), dtype=bool)
    hours = profile.settings.hours or list(range(HOURS))
    hourly = {
        "volume_vph": network.volume_vph,
        "speed_mph": network.base.light_mph,
        "volume_capacity": network.volume_capacity(slice(None)),
    }
    used = columns_in(where, list(attributes.columns), key) if where else []
    if not where or not (varying := [name for name in used if name in hourly and name not in own_columns]):
        chosen[:, hours] = select_rows(attributes, where, key)[:, None] if where else True
        return chosen
    for hour in hours:
        chosen[:, hour] = select_rows(
            attributes[used].assign(**{n: hourly[n][:, hour] for n in varying}), where, key
        )
    return chosen
