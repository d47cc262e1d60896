"""From a day on a mile of each link to a year on each of its parts."""

from dataclasses import dataclass
from functools import partial

import pandas as pd

from pipeline.allocation.cases import LinkMass
from pipeline.arrays import Floats
from pipeline.geometry.lines import LineParts
from pipeline.links import emissions
from pipeline.links.merge import Merged
from pipeline.rates.curves import Rates
from pipeline.traffic.network import Network
from pipeline.traffic.scenarios import Change
from pipeline.units import GRAMS_PER_TON


@dataclass(frozen=True)
class LinkYear:
    """A year of ``days`` alike, on the parts into which the counties cut the links."""

    network: Network
    rates: Rates
    parts: LineParts
    days: float

    def modelled(self, daily: Floats) -> dict[str, Floats]:
        """Miles or tons a year, by part."""
        outputs = emissions.outputs_of(self.rates)
        return {
            name: day[self.parts.feature] * self._scale(name)
            for name, day in zip(outputs, daily, strict=True)
        }

    def mass(self, places: pd.DataFrame, merged: Merged, daily: Floats, change: Change | None) -> LinkMass:
        """One case's links, scaled as the merge scaled the base. ``change`` is None for the base."""
        modelled = self.modelled(daily)
        annual = {
            quantity: modelled[shape] * merged.factor[quantity] for quantity, shape in merged.follows.items()
        }
        return LinkMass(
            places, self.parts.cells, self.parts.off_grid, annual, partial(self._by_hour, merged, change)
        )

    def _by_hour(self, merged: Merged, change: Change | None, quantity: str) -> Floats:
        shape = merged.follows[quantity]
        hourly = emissions.hourly(self.network, change, self.rates, shape)
        return hourly[self.parts.feature] * (self._scale(shape) * merged.factor[quantity])[:, None]

    def _scale(self, output: str) -> Floats:
        mile_days = self.network.miles[self.parts.feature] * self.parts.share * self.days
        return mile_days if output == "VMT" else mile_days / GRAMS_PER_TON
