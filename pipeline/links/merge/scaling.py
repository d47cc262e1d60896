"""The factors that scale the links' modelled emissions to their share of the inventory.

An *output* is something that the link rates give: a pollutant, VMT, or ``UNRATED``.
"""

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
    """Each field is by quantity. The last three hold county x category arrays, as in ``Crosswalk``."""

    follows: dict[str, str]  # the output that gives its pattern
    terms: dict[str, dict[str, Floats]]  # output -> its factor, by class (with the bus) and part
    shares: dict[str, Floats]  # the links' share of the inventory
    estimates: dict[str, Bools]  # where it comes from the rates, since the inventory has none
    gaps: dict[str, Bools]  # where it is left out instead, since the inventory has it elsewhere

    def is_modelled(self, quantity: str) -> bool:
        """Whether the rates give its mass. Other quantities take only a pattern from them."""
        output = self.follows[quantity]
        return output == quantity or (quantity in ORGANICS and output in ORGANICS)

    def by_class(self, quantity: str, modelled: Callable[[str], Floats]) -> Floats:
        """A quantity after scaling. ``modelled`` gives an output by class (with the bus or without), part, ..."""
        scaled = []
        for output, factor in self.terms[quantity].items():
            values = modelled(output)
            scaled.append(
                (values.T * factor[: len(values)].T).T
            )  # transposed, to broadcast over further axes
        return sum(scaled[1:], scaled[0])

    def mapped(self, change: Callable[[Floats], Floats]) -> Self:
        """With each array of factors changed, as from parts to links."""
        terms = {
            quantity: {output: change(factor) for output, factor in factors.items()}
            for quantity, factors in self.terms.items()
        }
        return replace(self, terms=terms)


def find_scaling(
    crosswalk: Crosswalk, modelled: Mapping[str, Floats], *, rates: Rates, to_inventory: bool, fill_gaps: bool
) -> Scaling:
    """``modelled`` holds the base links' outputs by class and part, in miles or tons a year.

    ``to_inventory`` is false for ``totals = "rates"``, where the links keep their modelled mass.
    """
    scaling = Scaling(_outputs_followed(list(crosswalk.rows_of), rates.quantities), {}, {}, {}, {})
    heavy_g_per_mile = dict(
        zip(rates.quantities, typical_rates(rates)[HEAVY][:, crosswalk.part_type], strict=True)
    )
    scales: dict[str, Floats] = {}  # to the inventory, by county and category
    # Pollutants without rates come last, because they may take the share of one that has rates.
    for quantity, output in sorted(scaling.follows.items(), key=lambda pair: pair[1] == UNRATED):
        fallback = _fallback_share(quantity, scaling, crosswalk)
        scaling.shares[quantity], scales[quantity] = crosswalk.split(quantity, modelled[output], fallback)
        is_estimate, is_gap = _estimates_and_gaps(quantity, scaling, crosswalk, fill_gaps=fill_gaps)
        scaling.estimates[quantity], scaling.gaps[quantity] = is_estimate, is_gap

        if to_inventory:
            where_given, is_kept = scales[quantity], is_estimate
        else:
            where_given, is_kept = _scale_for_modelled_totals(quantity, scaling, scales), is_estimate | is_gap
        elsewhere = np.where(is_kept, 1.0, 0.0)
        factor = np.where(crosswalk.gives(quantity), where_given, elsewhere)[crosswalk.parts]

        bus = np.where(_has_trucks(crosswalk), factor[HEAVY], factor[LIGHT])
        if to_inventory or output == UNRATED:
            scaled = _bus_factor(quantity, factor, scales["VMT"], heavy_g_per_mile.get(output, 1), crosswalk)
            bus = np.where(crosswalk.gives(quantity)[crosswalk.parts][HEAVY], scaled, bus)
        scaling.terms[quantity] = {output: np.vstack([factor, bus])}
    for component, whole in WHOLE_OF.items():
        if component in scaling.follows and whole in scaling.follows:
            _keep_within(component, whole, scaling, crosswalk, modelled, to_inventory=to_inventory)
    return scaling


def typical_rates(rates: Rates) -> Floats:
    """Vehicle class (light, heavy or any) x quantity x facility type, in grams a mile."""
    typical = facility_defaults()
    speed_mph = typical["average_mph"].to_numpy()
    road_type = moves_road_types(np.arange(len(typical)))
    truck_shares = (0, 1, typical["truck_share"].to_numpy())
    return np.array([fleet_rate(rates, speed_mph, share, road_type) for share in truck_shares])


def _outputs_followed(listed: list[str], rated: tuple[str, ...]) -> dict[str, str]:
    """Each quantity of the merged cases, and the output that gives its pattern. Those with rates come first.

    >>> _outputs_followed(["VOC", "NH3"], ("NOX", "HC"))
    {'VMT': 'VMT', 'NOX': 'NOX', 'VOC': 'HC', 'NH3': '(unrated)'}
    """
    from_rates = list(rated)
    if any(quantity in ORGANICS for quantity in listed):  # a second measure of organic gas would count twice
        from_rates = [quantity for quantity in rated if quantity not in ORGANICS]
    follows = {"VMT": "VMT"}
    for quantity in [*from_rates, *listed]:
        related = ORGANICS if quantity in ORGANICS else [PARTNER.get(quantity, "")]
        with_rates = [name for name in (quantity, *related) if name in rated]
        follows.setdefault(quantity, with_rates[0] if with_rates else UNRATED)
    return follows


def _fallback_share(quantity: str, scaling: Scaling, crosswalk: Crosswalk) -> Floats:
    """The links' share of another pollutant, for use where the inventory has no VMT. NaN where its own will do."""
    if scaling.follows[quantity] == UNRATED:
        rated = [name for name, output in scaling.follows.items() if output != UNRATED]
        share, best_first = np.zeros(crosswalk.shape), [*_LIKE_VMT, *rated]
    else:
        share, best_first = np.full(crosswalk.shape, np.nan), [PARTNER.get(quantity, "")]
    for other in reversed(best_first):
        if other in scaling.shares:
            share = np.where(crosswalk.gives(other), scaling.shares[other], share)
    return share


def _estimates_and_gaps(
    quantity: str, scaling: Scaling, crosswalk: Crosswalk, *, fill_gaps: bool
) -> tuple[Bools, Bools]:
    """Where the rates could give what the inventory lacks: the places that are estimated, and those left empty.

    A place is left empty if the inventory has the pollutant elsewhere, so that one pollutant is of one fleet.
    """
    nowhere = np.zeros(crosswalk.shape, dtype=bool)
    if not scaling.is_modelled(quantity):
        return nowhere, nowhere
    equivalents = ORGANICS if quantity in ORGANICS else [quantity]
    is_missing = ~crosswalk.gives(*equivalents)
    if fill_gaps or quantity == "VMT":
        return is_missing, nowhere
    is_given_elsewhere = crosswalk.gaps(*equivalents) | crosswalk.gaps(WHOLE_OF.get(quantity, ""))
    return is_missing & ~is_given_elsewhere, is_missing & is_given_elsewhere


def _scale_for_modelled_totals(quantity: str, scaling: Scaling, scales: Mapping[str, Floats]) -> Floats:
    """With ``totals = "rates"``, only a pollutant that has no rates is still scaled by the inventory."""
    scale, output = scales[quantity], scaling.follows[quantity]
    if scaling.is_modelled(quantity):
        return np.ones_like(scale)
    if output == PARTNER.get(quantity):  # PM10 keeps the inventory's ratio to the modelled PM2.5, say
        return np.where(scales[output] > 0, ratio(scale, scales[output]), scale)
    return scale


def _has_trucks(crosswalk: Crosswalk) -> Bools:
    """By part: whether any link of its county and facility type carries heavy vehicles."""
    return crosswalk.link_vmt[crosswalk.parts][HEAVY] != 0


def _bus_factor(
    quantity: str, factor: Floats, vmt_scale: Floats, heavy_g_per_mile: Floats | float, crosswalk: Crosswalk
) -> Floats:
    """By part. Buses are scaled in number as the cars that they replace, and in rate as heavy vehicles are.

    The rate's factor is that of the links' trucks. Without any, it is the inventory's rate for heavy vehicles over
    the modelled one. Failing that too, it is the cars'.
    """
    vmt_factor = np.where(crosswalk.gives("VMT"), vmt_scale, 1)[crosswalk.parts]
    of_cars, of_trucks = ratio(factor, vmt_factor)
    rate_factor = of_cars
    if quantity != "VMT":
        of_inventory = ratio(crosswalk.heavy_per_mile(quantity) * GRAMS_PER_TON, heavy_g_per_mile)
        rate_factor = np.where(of_inventory > 0, of_inventory, of_cars)
    rate_factor = np.where(_has_trucks(crosswalk) & (vmt_factor[HEAVY] > 0), of_trucks, rate_factor)
    return rate_factor * vmt_factor[LIGHT]


def _keep_within(
    component: str,
    whole: str,
    scaling: Scaling,
    crosswalk: Crosswalk,
    modelled: Mapping[str, Floats],
    *,
    to_inventory: bool,
) -> None:
    """Change the factors so that, on every link, a pollutant such as PM2.5 stays within its whole, PM10."""
    component_output, whole_output = scaling.follows[component], scaling.follows[whole]
    component_factor = scaling.terms[component][component_output]
    whole_factor = scaling.terms[whole][whole_output]
    gives_component = crosswalk.gives(component)[crosswalk.parts][_WITH_BUS]
    gives_whole = crosswalk.gives(whole)[crosswalk.parts][_WITH_BUS]

    is_lowered = _component_gives_way(
        gives_component,
        gives_whole,
        only_component_has_rates=whole_output == component,
        only_whole_has_rates=component_output == whole,
        to_inventory=to_inventory,
    )
    component_factor = np.where(is_lowered, np.minimum(component_factor, whole_factor), component_factor)
    scaling.terms[component] = {component_output: component_factor}
    if component_output == whole_output:
        scaling.terms[whole] = {whole_output: np.maximum(component_factor, whole_factor)}
        return

    # With rates for each, the whole is the component and the rest. Only the rest is scaled down to fit the inventory.
    component_mass = crosswalk.pooled(whole, modelled[component_output])[_WITH_BUS]
    whole_mass = crosswalk.pooled(whole, modelled[whole_output])[_WITH_BUS]
    whole_over_rest = ratio(whole_mass, whole_mass - component_mass)
    fitted = np.maximum(component_factor - (component_factor - whole_factor) * whole_over_rest, 0)
    reduced = np.where(gives_component & gives_whole, fitted, component_factor)
    rest_factor = np.where(whole_factor < component_factor, reduced, whole_factor)
    scaling.terms[whole] = {
        whole_output: rest_factor,
        component_output: np.maximum(component_factor - rest_factor, 0),
    }


def _component_gives_way(
    gives_component: Bools,
    gives_whole: Bools,
    *,
    only_component_has_rates: bool,
    only_whole_has_rates: bool,
    to_inventory: bool,
) -> Bools:
    """Where a component that exceeds its whole is lowered. Elsewhere the whole is raised.

    The first of these that applies decides:

    1. If the inventory gives both, the component is kept.
    2. With ``totals = "rates"``, the only one with rates is kept.
    3. The only one that the inventory gives is kept.
    4. The only one with rates is kept.
    5. The component is kept.
    """
    cases: list[tuple[Bools | np.bool_, bool]] = [(gives_component & gives_whole, False)]
    if not to_inventory:
        cases += [(np.bool_(only_component_has_rates), False), (np.bool_(only_whole_has_rates), True)]
    cases += [(gives_component, False), (gives_whole, True)]
    conditions, is_lowered = zip(*cases, strict=True)
    return np.select(conditions, is_lowered, default=only_whole_has_rates)
