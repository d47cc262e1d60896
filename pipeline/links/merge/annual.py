"""From a day on a mile of each link to a year, on the whole link or on each of its parts."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from pipeline.arrays import Floats, Ints
from pipeline.geometry.lines import LineParts
from pipeline.links.emissions.hourly import TRAVEL, daily_outputs, hourly_output, outputs_of
from pipeline.links.merge.scaling import Scaling
from pipeline.rates.curves import Rates
from pipeline.traffic.flow import BUS
from pipeline.traffic.network import Network
from pipeline.traffic.scenarios import Change
from pipeline.units import GRAMS_PER_TON


@dataclass(frozen=True)
class LinkYear:
    """A year of ``days`` identical days, on the parts into which the counties cut the links."""

    network: Network
    rates: Rates
    parts: LineParts
    days: float

    @cached_property
    def base(self) -> Floats:
        """The base case's day, as ``daily_outputs`` gives it."""
        return daily_outputs(self.network, None, self.rates)

    def modelled(self) -> dict[str, Floats]:
        """The base's outputs in a year, by class (light, heavy) and part."""
        return {name: self._on_parts(self.base, name)[:BUS] for name in outputs_of(self.rates)}

    def annual(self, scaling: Scaling, change: Change | None, daily: Floats) -> dict[str, Floats]:
        """One case's parts, scaled as the merge scaled the base. ``daily`` is for the links that it changes."""
        whole = self.base
        if change:
            whole = whole.copy()
            whole[..., change.links] = daily
        return {q: scaling.by_class(q, partial(self._on_parts, whole)).sum(axis=0) for q in scaling.follows}

    def by_link(self, scaling: Scaling) -> Scaling:
        """Each link's factors: those of its parts, weighted by length."""
        feature, share = self.parts.feature, self.parts.share
        return scaling.mapped(
            lambda by_class: np.array(
                [np.bincount(feature, share * row, len(self.network)) for row in by_class]
            )
        )

    def on_links(
        self, by_link: Scaling, daily: Floats, links: Ints
    ) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """A year of each quantity and measure of travel on some links: as on the grid, and as modelled.

        A quantity with no rates of its own is NaN as modelled. Hours and people are never scaled.
        """
        outputs = outputs_of(self.rates)
        scaling = by_link.mapped(lambda factor: factor[:, links])

        def year(output: str) -> Floats:
            return daily[:, outputs.index(output)] * self.network.miles[links] * self._annual_factor(output)

        travel = {name: year(name).sum(axis=0) for name in TRAVEL if name != "VMT"}
        scaled = {quantity: scaling.by_class(quantity, year).sum(axis=0) for quantity in scaling.follows}
        modelled = {
            quantity: year(output).sum(axis=0)
            if scaling.is_modelled(quantity)
            else np.full(len(links), np.nan)
            for quantity, output in scaling.follows.items()
        }
        return scaled | travel, modelled | travel

    def by_hour(self, scaling: Scaling, change: Change | None, quantity: str) -> Floats:
        """Part x hour: ``annual`` by the hour of the day."""

        def hourly(output: str) -> Floats:
            values = hourly_output(self.network, change, self.rates, output)
            return values[:, self.parts.feature] * (self._part_miles * self._annual_factor(output))[:, None]

        return scaling.by_class(quantity, hourly).sum(axis=0)

    def _on_parts(self, daily: Floats, output: str) -> Floats:
        row = outputs_of(self.rates).index(output)
        return daily[:, row, self.parts.feature] * (self._part_miles * self._annual_factor(output))

    @cached_property
    def _part_miles(self) -> Floats:
        return self.network.miles[self.parts.feature] * self.parts.share

    def _annual_factor(self, output: str) -> float:
        """Miles, hours or tons a year, for each mile, hour or gram a day."""
        return self.days if output in TRAVEL else self.days / GRAMS_PER_TON
