"""The factors that bring the links' modelled mass to their share of the inventory."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pipeline.arrays import Bools, Floats, ratio
from pipeline.inventory.quantities import WHOLE_OF
from pipeline.inventory.scc.source_kinds import HEAVY, LIGHT
from pipeline.links.emissions.hourly import UNRATED
from pipeline.links.merge.crosswalk import Crosswalk
from pipeline.rates.curves import ORGANICS, PARTNER, Rates, fleet_rate
from pipeline.roads.facilities import facility_defaults, moves_road_types
from pipeline.units import GRAMS_PER_TON

_WITH_BUS = [LIGHT, HEAVY, HEAVY]  # inventories count buses among heavy vehicles
_LIKE_VMT = ("CO2", "CO2E", "NOX")  # best first: a mile's CO2 differs least between fleets


@dataclass(frozen=True)
class Scaling:
    follows: dict[str, str]  # quantity -> the modelled output that gives its shape
    terms: dict[
        str, dict[str, Floats]
    ]  # quantity -> modelled output -> its factor, by class (with the bus) and part
    shares: dict[str, Floats]  # quantity -> the links' share of the inventory, as in Crosswalk
    estimates: dict[str, Bools]  # quantity -> where it comes from the rates, since the inventory has none
    gaps: dict[str, Bools]  # quantity -> where it is left out instead, since the inventory has it elsewhere

    def is_modelled(self, quantity: str) -> bool:
        """Whether it has mass of its own. The others only borrow a shape."""
        return self.follows[quantity] == quantity or {quantity, self.follows[quantity]} <= set(ORGANICS)

    def by_class(self, quantity: str, modelled: Callable[[str], Floats]) -> Floats:
        """``modelled`` gives an output by class (with the bus or without), part, and perhaps more."""
        terms = ((modelled(name), factor) for name, factor in self.terms[quantity].items())
        scaled = [(values.T * factor[: len(values)].T).T for values, factor in terms]
        return sum(scaled[1:], scaled[0])

    def mapped(self, change: Callable[[Floats], Floats]) -> Self:
        """With each array of factors changed, as from parts to links."""
        terms = {q: {name: change(factor) for name, factor in of.items()} for q, of in self.terms.items()}
        return replace(self, terms=terms)


def find_scaling(
    crosswalk: Crosswalk, modelled: Mapping[str, Floats], *, rates: Rates, to_inventory: bool, fill_gaps: bool
) -> Scaling:
    """``modelled`` holds the base links' outputs by class and part, in miles or tons a year."""
    scaling = Scaling(_quantities_followed(list(crosswalk.rows_of), rates.quantities), {}, {}, {}, {})
    scales, typical = {}, typical_rates(rates)[HEAVY][:, crosswalk.drawn_type]
    for quantity, shape in sorted(scaling.follows.items(), key=lambda pair: pair[1] == UNRATED):
        borrowed = _borrowed_share(quantity, scaling, crosswalk)
        scaling.shares[quantity], scale = crosswalk.split(quantity, modelled[shape], borrowed)
        scales[quantity], is_given = scale, crosswalk.gives(quantity)
        if not to_inventory and scaling.is_modelled(quantity):
            scale = np.ones_like(scale)
        elif not to_inventory and shape == PARTNER.get(quantity):  # it keeps the inventory's proportion
            scale = np.where(scales[shape] > 0, ratio(scale, scales[shape]), scale)
        kin = ORGANICS if quantity in ORGANICS else [quantity]
        lacks = ~crosswalk.gives(*kin) & scaling.is_modelled(quantity)
        gap = crosswalk.gaps(*kin) | crosswalk.gaps(WHOLE_OF.get(quantity, ""))
        gap = scaling.gaps[quantity] = gap & lacks & (not fill_gaps and quantity != "VMT")
        scaling.estimates[quantity] = lacks & ~gap
        factor = np.where(is_given, scale, lacks & ~(gap & to_inventory))[crosswalk.parts]
        no_trucks = crosswalk.link_vmt[crosswalk.parts][HEAVY] == 0
        bus = np.where(no_trucks, factor[LIGHT], factor[HEAVY])
        if to_inventory or shape == UNRATED:
            # Buses are scaled in number as the cars that they replace, and in rate as heavy vehicles are.
            miles = np.where(crosswalk.gives("VMT"), scales["VMT"], 1)[crosswalk.parts]
            light, heavy = ratio(factor, miles)
            g_per_mile = typical[rates.quantities.index(shape)] if shape in rates.quantities else 1
            listed = ratio(crosswalk.heavy_per_mile(quantity) * GRAMS_PER_TON, g_per_mile) * (
                quantity != "VMT"
            )
            rate = np.select([~no_trucks & (miles[HEAVY] > 0), listed > 0], [heavy, listed], light)
            bus = np.where(is_given[crosswalk.parts][HEAVY], rate * miles[LIGHT], bus)
        scaling.terms[quantity] = {shape: np.vstack([factor, bus])}
    for part, whole in WHOLE_OF.items():
        if {part, whole} <= scaling.follows.keys():
            _keep_within(part, whole, scaling, crosswalk, modelled, to_inventory=to_inventory)
    return scaling


def typical_rates(rates: Rates) -> Floats:
    """Vehicle class (light, heavy or any) x quantity x facility type, in grams a mile."""
    typical = facility_defaults()
    speed, road_type = typical["average_mph"].to_numpy(), moves_road_types(np.arange(len(typical)))
    return np.array(
        [fleet_rate(rates, speed, t, road_type) for t in (0, 1, typical["truck_share"].to_numpy())]
    )


def _borrowed_share(quantity: str, scaling: Scaling, crosswalk: Crosswalk) -> Floats:
    """The share of another pollutant that stands in where the inventory has no VMT; NaN where its own will do."""
    share, lenders = np.full(crosswalk.shape, np.nan), [PARTNER.get(quantity, "")]
    if scaling.follows[quantity] == UNRATED:
        rated = [name for name, shape in scaling.follows.items() if shape != UNRATED]
        share, lenders = np.zeros(crosswalk.shape), [*_LIKE_VMT, *rated]
    for name in reversed(lenders):
        if name in scaling.shares:
            share = np.where(crosswalk.gives(name), scaling.shares[name], share)
    return share


def _quantities_followed(listed: list[str], rated: tuple[str, ...]) -> dict[str, str]:
    """Each quantity of the merged cases, and the modelled output that gives its shape. Those with rates lead."""
    has_organics = any(quantity in ORGANICS for quantity in listed)
    added = [quantity for quantity in rated if not (has_organics and quantity in ORGANICS)]
    follows = {"VMT": "VMT"}
    for quantity in dict.fromkeys([*added, *listed]):
        kin = ORGANICS if quantity in ORGANICS else [PARTNER.get(quantity)]
        follows.setdefault(quantity, next((q for q in (quantity, *kin) if q and q in rated), UNRATED))
    return follows


def _keep_within(
    part: str,
    whole: str,
    scaling: Scaling,
    crosswalk: Crosswalk,
    modelled: Mapping[str, Floats],
    *,
    to_inventory: bool,
) -> None:
    """Keep a pollutant within the one that it is part of, on every link. The less trusted of the two gives way."""
    ((small, low),), ((large, high),) = (scaling.terms[quantity].items() for quantity in (part, whole))
    part_trust, whole_trust = (
        crosswalk.gives(q)[crosswalk.parts][_WITH_BUS] * (4 if to_inventory else 1)
        + 2 * (small == large and q == small)
        for q in (part, whole)
    )
    is_listed = (crosswalk.gives(part) & crosswalk.gives(whole))[crosswalk.parts][_WITH_BUS]
    np.minimum(low, high, out=low, where=(part_trust < whole_trust) & ~is_listed)
    if small == large:
        np.maximum(low, high, out=high)
        return
    # With rates for each, the whole is the part and the rest. Only the rest is scaled down to fit the inventory.
    small_sum, large_sum = (crosswalk.pooled(whole, modelled[name])[_WITH_BUS] for name in (small, large))
    rest = np.maximum(low - (low - high) * ratio(large_sum, large_sum - small_sum), 0)
    rest = np.where(high < low, np.where(is_listed, rest, low), high)
    scaling.terms[whole] = {large: rest, small: np.maximum(low - rest, 0)}
