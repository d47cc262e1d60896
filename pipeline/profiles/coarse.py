"""Coarse particles (PMC): PM10 less PM25."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pipeline.allocation.cases import LinkMass
from pipeline.arrays import Bools, Floats, Objects, ratio
from pipeline.inventory.months import add_up, has_months, month_shares, profile_share, with_shares

_KEYS = ["fips", "facility", "scc", "code"]


@dataclass(frozen=True)
class Particles:
    """The sources whose PMC must be worked out, because they have PM10 and no PMC of their own."""

    fips: Objects = field(default_factory=lambda: np.zeros(0, object))
    pm10_tons: Floats = field(default_factory=lambda: np.zeros(0))
    coarse_tons: Floats = field(default_factory=lambda: np.zeros(0))  # NaN where there is no PM25
    all_pm10_tons: float = 0.0  # of those and all other sources

    def __add__(self, other: "Particles") -> "Particles":
        return Particles(
            np.concatenate([self.fips, other.fips]),
            np.concatenate([self.pm10_tons, other.pm10_tons]),
            np.concatenate([self.coarse_tons, other.coarse_tons]),
            self.all_pm10_tons + other.all_pm10_tons,
        )

    @property
    def lacks_pm25(self) -> Bools:
        return np.isnan(self.coarse_tons) & (self.pm10_tons > 0)

    @property
    def is_below_pm25(self) -> Bools:
        return self.coarse_tons < -1e-9 * self.pm10_tons

    def share_of_pm10(self, is_affected: Bools) -> float:
        return float(ratio(self.pm10_tons[is_affected].sum(), self.all_pm10_tons))


def with_coarse(sources: pd.DataFrame) -> tuple[pd.DataFrame, Particles]:
    """A case's sources, with PMC for each that has PM10 and PM25 and no PMC of its own."""

    def rows_of(quantity: str) -> pd.DataFrame:
        return add_up(sources[sources["quantity"] == quantity], _KEYS).set_index(_KEYS)

    all_pm10 = rows_of("PM10")
    pm10 = all_pm10[~all_pm10.index.isin(rows_of("PMC").index)]
    pm25 = rows_of("PM25").reindex(pm10.index)
    tons = (pm10["value"] - pm25["value"]).to_numpy()
    fips = pm10.index.get_level_values("fips").to_numpy(object)
    particles = Particles(fips, pm10["value"].to_numpy(), tons, all_pm10["value"].sum())

    has_coarse = tons > 0
    coarse = pm10[has_coarse].assign(value=tons[has_coarse], quantity="PMC")
    if has_months(coarse):
        coarse = with_shares(coarse, _coarse_months(pm10[has_coarse], pm25[has_coarse]))
    return pd.concat([sources, coarse.reset_index()], ignore_index=True), particles


def _coarse_months(pm10: pd.DataFrame, pm25: pd.DataFrame) -> Floats:
    """The months' shares: of the difference where both have their own months, and otherwise PM10's."""
    of_pm10, of_pm25 = month_shares(pm10), month_shares(pm25)
    tons = np.maximum(of_pm10 * pm10[["value"]].to_numpy() - of_pm25 * pm25[["value"]].to_numpy(), 0)
    total = tons.sum(axis=1, keepdims=True)
    both_have_months = profile_share(of_pm10) + profile_share(of_pm25) == 0
    return np.where(both_have_months[:, None] & (total > 0), ratio(tons, total), of_pm10)


def links_with_coarse(links: LinkMass) -> tuple[LinkMass, Particles]:
    """The same for links, hour by hour."""
    annual = links.annual
    if "PM10" not in annual:
        return links, Particles()
    pm10 = annual["PM10"]
    if "PMC" in annual:
        return links, Particles(all_pm10_tons=pm10.sum())
    fips = links.parts["fips"].to_numpy(object)
    particles = Particles(fips, pm10, pm10 - annual.get("PM25", np.nan), pm10.sum())
    if "PM25" not in annual:
        return links, particles
    coarse = np.maximum(links.by_hour("PM10") - links.by_hour("PM25"), 0)
    with_pmc = replace(
        links,
        annual={**annual, "PMC": coarse.sum(axis=1)},
        by_hour=lambda quantity: coarse if quantity == "PMC" else links.by_hour(quantity),
    )
    return with_pmc, particles
