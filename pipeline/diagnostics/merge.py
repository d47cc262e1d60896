"""Merge: links and the inventory."""

from pipeline.diagnostics.definition import Finding, note, warning
from pipeline.diagnostics.wording import (
    as_opening,
    label_of,
    labels_of,
    largest_share,
    link_ids,
    shares_listed,
)
from pipeline.errors import percent, some
from pipeline.units import unit_of

# In these definitions, a place is a county and a facility type, such as "13121 Urban Interstate".
_MOST_PLACES = 4
_MINOR_OUTSIDE = 0.01  # of the links' VMT


@warning("links-outside-counties")
def links_outside_counties(share: float, has_inventory: bool) -> Finding:
    """Some links lie outside all of the run's counties. They are not merged with the inventory: they keep their
    modelled emissions, which are added to its totals. It is only a note if the run has no inventory, or if they carry
    at most 1% of the links' VMT.

    What to do: add their counties to [counties] and to the inventory, or leave them out with [links] `where`.
    """
    return Finding(
        f"{as_opening(percent(share))} of the links' VMT lies outside the run's counties. It keeps its modelled "
        "emissions, which ledger.csv lists under no county.",
        "Add those counties to [counties], or leave those links out with [links] `where`.",
        share,
        "VMT",
        is_minor=not has_inventory or share <= _MINOR_OUTSIDE,
    )


@warning("freeway-direction-missing")
def freeway_direction_missing(share: float, links: list[str]) -> Finding:
    """Over a fifth of the links' VMT is on one-way freeway links that have no link in the other direction. Each is
    taken to carry all of its road's traffic, so the other direction's share of the inventory goes to other roads.

    What to do: add the other direction to the network. If each volume is the total of both directions, set
    `two_way = true` in [links].
    """
    return Finding(
        f"{as_opening(percent(share))} of the links' VMT is on one-way freeway links with no other direction beside "
        f"them ({link_ids(links)}). Each is taken to carry all of its road's traffic, so that road gets none of the "
        "rest of the inventory.",
        "If the other direction is missing, add it to the file in [links].",
        share,
        "VMT",
    )


@warning("link-facility-not-in-inventory")
def link_facility_not_in_inventory(share: float, places: list[str]) -> Finding:
    """The county's inventory has no rows of some links' facility type, so their VMT is subtracted from the most
    similar type that it has, which the message names. They then take that type's emissions per mile. Often the network
    and the inventory disagree on which roads are urban.

    What to do: check `facility` and `urban` in [links] against the inventory's facility types.
    """
    return Finding(
        f"{as_opening(percent(share))} of the links' VMT is of a facility type that its county's inventory lacks. It "
        f"was subtracted instead from the most similar type that the inventory has: {some(places, _MOST_PLACES)}.",
        "Check [links] `facility` and `urban`.",
        share,
        "VMT",
    )


@warning("links-exceed-inventory")
def links_exceed_inventory(link_vmt: float, inventory_vmt: float, share: float, places: list[str]) -> Finding:
    """For some county, facility type and vehicle class, the links carry more VMT than the inventory has. They take
    all of it and no more, so the other roads of that type get nothing. Quantities that are not scaled to the
    inventory still come from the links' full traffic.

    What to do: check that the volumes and the inventory are of the same year, and check `truck_share` and `two_way`
    in [links]. If the volumes are a weekday's, lower `days_per_year`.
    """
    return Finding(
        f"The links carry {link_vmt:,.0f} miles a year where the inventory has {inventory_vmt:,.0f} "
        f"({some(places, _MOST_PLACES)}). The excess is {percent(share)} of the links' VMT. They take all of the "
        "inventory there, and the other roads get none. Quantities not scaled to the inventory keep the links' full "
        "traffic.",
        "Check the volumes and their year, and [links] `truck_share` and `days_per_year`.",
        share,
        "VMT",
    )


@warning("no-inventory-vmt-for-links")
def no_inventory_vmt_for_links(share: float, places: list[str]) -> Finding:
    """The links' share of the inventory is their share of its VMT, but the inventory gives only pollutants for these
    roads. The links' modelled emissions are subtracted instead, which is right only if the link rates are for the
    inventory's fleet and year.

    What to do: add VMT rows to the inventory, for the same counties and facility types or SCCs.
    """
    return Finding(
        f"For {percent(share)} of the links' VMT, the inventory has no VMT ({some(places, _MOST_PLACES)}), so the "
        "links' share of it is unknown. Their modelled emissions were subtracted from the inventory's, up to all of "
        "it. Pollutants without link rates take the share of CO2, NOx or another pollutant that has rates.",
        "Add VMT to the files in [inventory], if you have it.",
        share,
        "VMT",
    )


@warning("inventory-has-one-vehicle-class")
def inventory_has_one_vehicle_class(share: float, places: list[str]) -> Finding:
    """For some roads, the inventory's SCCs are all of light vehicles or all of heavy ones, while the links carry
    both. The rows are taken to stand for the whole fleet, as when a small inventory is coded with the SCC of cars.

    What to do: if the rows are of one class only, add the other class's rows to the inventory.
    """
    return Finding(
        f"For {percent(share)} of the links' VMT, the inventory's SCCs give only light vehicles or only heavy ones "
        f"({some(places, _MOST_PLACES)}). Those rows were taken to stand for both classes.",
        "If they do not, add the other class to the files in [inventory].",
        share,
        "VMT",
    )


@warning("inventory-vmt-not-by-class")
def inventory_vmt_not_by_class(share: float, places: list[str]) -> Finding:
    """The inventory gives pollutants by vehicle class, but VMT only for all vehicles together. The links take the
    same share of light-duty and heavy-duty emissions, so a truck route gets too little and a parkway too much.

    What to do: give the inventory's VMT by SCC, as its pollutants are.
    """
    return Finding(
        f"For {percent(share)} of the links' VMT, the inventory separates light from heavy vehicles in its pollutants "
        f"but not in its VMT ({some(places, _MOST_PLACES)}). Those links take the same share of each class that they "
        "carry, whatever their truck share.",
        "Give VMT by SCC in the files in [inventory].",
        share,
        "VMT",
    )


@warning("starts-mixed-with-running")
def starts_mixed_with_running(shares: dict[str, float]) -> Finding:
    """Some SCCs, such as the NEI's, combine running emissions with those of starts and parked vehicles. Links should
    take only running emissions, but they take their share of the whole row. That puts too much on the links' roads,
    above all of VOC and CO.

    What to do: use an inventory whose SCCs give the process or the road type, such as a MOVES run's output.
    """
    listed = shares_listed(shares, 8)
    return Finding(
        f"Of what the links take from the inventory, {listed} comes from SCCs that combine running emissions with "
        "starts and parked vehicles, as the NEI's do. This overstates the emissions on the links.",
        "Give SCCs by process or by road type in the files in [inventory].",
        *largest_share(shares),
    )


@warning("pollutant-missing-on-some-roads")
def pollutant_missing_on_some_roads(pollutants: list[str], share: float, places: list[str]) -> Finding:
    """The inventory gives a pollutant for some counties or facility types and not for others. The gaps are left
    empty, because an estimate from the link rates would mix two fleets in one pollutant.

    What to do: add the missing rows to the inventory. To fill the gaps from the link rates instead, set
    `export_estimates = true` in [links], or in [trajectories] if the run has no links.
    """
    return Finding(
        f"The inventory gives {labels_of(pollutants)} for some roads only, and none for {percent(share)} of the VMT "
        f"({some(places, _MOST_PLACES)}). No estimate was made there, because it would be for another fleet.",
        "Add those rows to the inventory, or set export_estimates = true in [links].",
        share,
        "VMT",
    )


@warning("base-differs-from-inventory")
def base_differs_from_inventory(
    differences: dict[str, float], inventory: dict[str, float], unlisted_places: list[str]
) -> Finding:
    """The merge normally keeps the inventory's totals, but here the case `base` has more or less. Links that the
    inventory has no rows for add their modelled emissions to it. If it holds their traffic under another facility
    type, that traffic is counted twice.

    What to do: correct `facility` in [links], or add the missing counties, facility types or quantities to the
    inventory.
    """
    if unlisted_places:
        cause = (
            f"The inventory has no rows for the links in {some(unlisted_places, _MOST_PLACES)}. They add their "
            "modelled emissions to it, and none of a pollutant that has no link rates."
        )
        remedy = (
            "If the inventory holds their traffic under another facility type, correct [links] `facility`."
        )
    else:
        cause = "Where the inventory lacks a quantity, emissions from the link rates fill the gap."
        remedy = "Add the missing rows to the files in [inventory]."
    message = f"The case base differs from the inventory: {_differences(differences, inventory)}. {cause}"
    return Finding(message, remedy, *_largest(differences, inventory))


@note("links-keep-modelled-totals")
def links_keep_modelled_totals(differences: dict[str, float], inventory: dict[str, float]) -> Finding:
    """With `totals = "rates"` the links keep their modelled emissions, and are not scaled to their share of the
    inventory. The totals of the case `base` then differ from the inventory's.
    """
    listed = _differences(differences, inventory)
    message = f'With totals = "rates", the case base differs from the inventory: {listed}.'
    return Finding(message, "", *_largest(differences, inventory))


@note("links-scaled-to-inventory")
def links_scaled_to_inventory(factors: dict[str, float]) -> Finding:
    """The links' modelled emissions are scaled to their share of the inventory, by county, facility type and vehicle
    class. Scenarios use the same factors. A factor far from 1 means that the link rates and the inventory are for
    different fleets or years.
    """
    listed = some((f"{label_of(quantity)} x {factor:.3g}" for quantity, factor in factors.items()), 12)
    return Finding(f"The links were scaled to their share of the inventory. Overall factors: {listed}.")


@note("pollutant-follows-related-rates")
def pollutant_follows_related_rates(follows: dict[str, str]) -> Finding:
    """The link rates lack one of the inventory's pollutants, but have a related one, such as HC for VOC. The related
    pollutant gives its pattern among links, hours and scenarios, and the inventory gives its total.
    """
    listed = some(
        (f"{label_of(pollutant)} follows {label_of(other)}" for pollutant, other in follows.items()), 12
    )
    return Finding(f"On links, {listed}, the most similar pollutant that has rates.")


@note("pollutant-follows-vmt")
def pollutant_follows_vmt(pollutants: list[str]) -> Finding:
    """The link rates have neither one of the inventory's pollutants nor a related one. The links' share of it is
    spread by VMT, so a scenario changes it through volume alone, and not through speed.
    """
    return Finding(
        f"The links have no rates for {labels_of(pollutants)}, so VMT gives the pattern, at any speed."
    )


@warning("estimates-in-model-files")
def estimates_in_model_files(pollutants: list[str]) -> Finding:
    """With `export_estimates = true`, the SMOKE and CMAQ files hold pollutants estimated from the link rates beside
    those of the inventory. Unless both are for the same fleet and year, ratios such as VOC to NOx are wrong, and so
    is the modelled chemistry.

    What to do: give [rates] for the inventory's fleet and year and accept this warning, or remove `export_estimates`.
    """
    return Finding(
        f"The SMOKE and CMAQ files hold {labels_of(pollutants)} from the link rates beside the inventory's pollutants, "
        "as `export_estimates` asks. Unless both are for the same fleet, their ratios are wrong.",
        "Check that [rates] is for the inventory's fleet and year, or remove `export_estimates`.",
    )


def _differences(differences: dict[str, float], inventory: dict[str, float]) -> str:
    """
    >>> _differences({"VMT": 900_000, "NOX": -0.5}, {"VMT": 1e6, "NOX": 0})
    'VMT +900,000 miles/yr (+90%), NOx -0.5 tons/yr'
    """
    texts = []
    for quantity, difference in differences.items():
        text = f"{label_of(quantity)} {_signed(difference)} {unit_of(quantity)}"
        if inventory[quantity]:
            text += f" ({_signed(100 * difference / inventory[quantity])}%)"
        texts.append(text)
    return some(texts, 8)


def _largest(differences: dict[str, float], inventory: dict[str, float]) -> tuple[float | None, str | None]:
    """The largest difference as a share of the inventory, and its quantity."""
    shares = {name: abs(amount) / inventory[name] for name, amount in differences.items() if inventory[name]}
    return largest_share(shares)


def _signed(value: float) -> str:
    return f"{value:+,.0f}" if abs(value) >= 100 else f"{value:+.3g}"
