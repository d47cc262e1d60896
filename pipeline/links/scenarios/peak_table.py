"""links.csv: the traffic and emissions of each link in the peak hour, in the base case and in each scenario."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pipeline.arrays import Floats, ratio
from pipeline.links.emissions.hourly import emit_case, outputs_of
from pipeline.links.merge.scaling import Scaling
from pipeline.rates.curves import Rates
from pipeline.traffic.flow import BUS, VEHICLE_CLASSES, WITH_BUS, Traffic
from pipeline.traffic.network import Network
from pipeline.traffic.scenarios import Change


def peak_table(
    network: Network, changes: Mapping[str, Change], rates: Rates, by_link: Scaling
) -> pd.DataFrame:
    """A row for each case, link and vehicle class. Emissions are scaled as on the grid."""
    hour = _PeakHour(network, rates, cases=1 + len(changes))
    for case, change in enumerate(changes.values(), 1):
        hour.add_scenario(case, change)

    cases, link, vehicle_class = np.nonzero(hour.has_row.T)
    rows = np.ravel_multi_index((vehicle_class, link, cases), hour.has_row.shape)
    class_names = WITH_BUS if hour.has_row[BUS].any() else VEHICLE_CLASSES
    columns = {
        "case": pd.Categorical.from_codes(cases, ["base", *changes]),
        "link_id": pd.Categorical.from_codes(link, network.ids),
        "vehicle_class": pd.Categorical.from_codes(vehicle_class, class_names),
        "volume_vph": hour.volume_vph.take(rows),
        "speed_mph": hour.speed_mph.take(rows),
    }
    for quantity in by_link.follows:
        if quantity != "VMT":
            g_per_mile_h = by_link.by_class(quantity, hour.per_mile).take(rows)
            columns[f"{quantity}_g_per_h"] = g_per_mile_h * network.miles[link]
    if "CO" in rates.quantities:
        g_per_mile_h = by_link.by_class("CO", hour.per_mile).take(rows)
        columns["CO_intensity_g_per_mile_h"] = g_per_mile_h * hour.co_intensity_factor.take(rows)
    columns["jammed"] = hour.is_jammed.take(rows)
    return pd.DataFrame(columns, copy=False)


class _PeakHour:
    """Arrays of class (with the bus) x link x case. Case 0 is the base, and each scenario starts as a copy of it."""

    def __init__(self, network: Network, rates: Rates, cases: int) -> None:
        self._network, self._rates = network, rates
        self._peak = slice(network.peak_hour, network.peak_hour + 1)
        shape = (len(WITH_BUS), len(network), cases)
        self.volume_vph = np.zeros(shape)
        self.speed_mph = np.zeros(shape)
        self.is_jammed = np.zeros(shape, dtype=bool)
        self.co_intensity_factor = np.ones(shape)
        self.has_row = np.zeros(shape, dtype=bool)
        self.has_row[:BUS] = True
        self._outputs = np.zeros((len(outputs_of(rates)), *shape))
        self._put_traffic(0, slice(None), network.base.at((slice(None), self._peak)))
        self._put_outputs(0, None)

    def per_mile(self, output: str) -> Floats:
        """One of the modelled outputs, on a mile of road in the hour."""
        return self._outputs[outputs_of(self._rates).index(output)]

    def add_scenario(self, case: int, change: Change) -> None:
        links, hour = change.links, self._network.peak_hour
        for values in (self.volume_vph, self.speed_mph, self._outputs):
            values[..., case] = values[..., 0]
        self._put_traffic(case, links, change.mean_traffic(self._network, self._peak))
        self._put_outputs(case, change)
        self.is_jammed[:BUS, links, case] = change.jammed[:, hour]
        if change.buses:
            self.volume_vph[BUS, links, case] = change.buses.vph[:, hour]
            self.speed_mph[BUS, links, case] = change.buses.mph[:, hour]
            self.has_row[BUS, links, case] = change.buses.running.any(axis=1)
        if "CO" in self._rates.quantities:
            self._put_co_intensity(case, change)

    def _put_traffic(self, case: int, links: Any, traffic: Traffic) -> None:
        for vehicle_class, (vph, mph) in enumerate(traffic.by_class()):
            self.volume_vph[vehicle_class, links, case] = vph[:, 0]
            self.speed_mph[vehicle_class, links, case] = mph[:, 0]

    def _put_outputs(self, case: int, change: Change | None) -> None:
        of_case = self._outputs[..., case]
        for links, emitted in emit_case(self._network, change, self._rates, self._peak):
            of_case[:, : len(emitted), links] = emitted[..., 0].swapaxes(0, 1)

    def _put_co_intensity(self, case: int, change: Change) -> None:
        """Miesse's Equation 11, for links beside a bus lane that are not jammed.

        Slower cars take longer to pass, so an hour's CO is their mass times the new speed over the old. Only the
        link's own lanes count: not the buses, nor a direction that ``directional_split`` implies.
        """
        network, peak = self._network, self._peak
        rows = np.flatnonzero(change.bus[:, peak] & ~change.jammed[:, peak])
        links = change.links[rows]
        own_lanes = replace(change, implied=None, buses=None)
        blocks = [co[:, 0, :, 0] for _, co in emit_case(network, own_lanes, self._rates.only("CO"), peak)]
        own_co = np.concatenate(blocks, axis=1)[:, rows]
        own_share = ratio(own_co, self.per_mile("CO")[:BUS, links, case])
        new_mph = change.mean_traffic(network, peak).light_mph[rows]
        speed_ratio = new_mph / network.base.light_mph[links, peak]
        self.co_intensity_factor[:BUS, links, case] = own_share * speed_ratio.T
