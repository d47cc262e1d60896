"""Merge: the rest of the inventory."""

from pipeline.diagnostics.definition import Finding, note, warning
from pipeline.diagnostics.wording import as_opening, label_of
from pipeline.errors import percent, some

# In these definitions, a place is a county and a facility type, such as "13121 Urban Interstate". The largest is first.


@warning("links-below-inventory")
def links_below_inventory(share: float, quantity: str, places: list[str]) -> Finding:
    """In some counties the links cover all or nearly all the roads of a facility type, yet carry less VMT than the
    inventory has for it. What the few other roads cannot take is spread along the links' own roads, so the totals are
    kept. That part does not follow the links' volumes, and no scenario changes it.

    What to do: check that the volumes are of the inventory's year, and that the network has both directions of each
    road. If they are right, the inventory and the network disagree, and you can accept this warning.
    """
    return Finding(
        f"{as_opening(percent(share))} of the inventory's {label_of(quantity)} was added to the links' own roads, "
        f"because the links cover nearly all the roads of their type but carry less than the inventory "
        f"({some(places, 2)}).",
        "Check the volumes in [links], and that it has both directions.",
        share,
        quantity,
    )


@warning("links-carry-part-of-traffic")
def links_carry_part_of_traffic(
    share: float, quantity: str, taken_share: float, places: list[str]
) -> Finding:
    """A link is assumed to carry all the traffic of the road that it runs along, so that road gets none of the rest
    of the inventory. These links carry far less than the surrogates had put on their roads, and the difference has
    moved to other roads. That is wrong if they are only some of the lanes, such as express lanes.

    What to do: add the rest of those roads' traffic to the network, or leave the links out with [links] `where`. If
    the inventory has no VMT, add it, since link rates for a cleaner fleet have the same effect.
    """
    remedy = (
        "If the links are only a part of the traffic, such as express lanes, add the rest or leave them out with "
        "[links] `where`."
    )
    if quantity != "VMT":
        remedy += " If their rates are for a cleaner fleet, add VMT to the inventory."
    return Finding(
        f"{as_opening(percent(share))} of the inventory's {label_of(quantity)} was moved off the links' roads, "
        f"because the links take only {taken_share:.0%} of what the surrogates had put there ({some(places, 4)}).",
        remedy,
        share,
        quantity,
    )


@warning("links-match-no-road")
def links_match_no_road(share: float) -> Finding:
    """Conflation matches each link to a nearby road of a similar class, and removes that road from the surrogates
    for the rest of the inventory. Over 2% of the links' VMT matched no road. If [roads] does have those roads, they
    get the links' emissions and a share of the rest as well.

    What to do: check `facility` in [links] against the roads' classes, and view both layers on a map to see whether
    they line up.
    """
    return Finding(
        f"{as_opening(percent(share))} of the links' VMT runs beside no road of its class. If [roads] has those roads "
        "under another class, or draws them far away, they also get a share of the rest of the inventory.",
        "Check [links] `facility`, and that the two layers line up.",
        share,
        "VMT",
    )


@note("moved-off-link-roads")
def moved_off_link_roads(share: float, quantity: str, places: list[str], is_matched: bool) -> Finding:
    """Some methods put several facility types on one surrogate: `revised` puts arterials on the primary roads, with
    the freeways. Where links cover most of those roads, the other types go to the fallback surrogate instead, which
    is usually all the other major roads. On real traffic counts this improves the result.
    """
    return Finding(
        f"{label_of(quantity)} of other facility types ({percent(share)} of the total) was moved from the roads in "
        f"[links] to fallback surrogates, such as the other major roads ({some(places, 2)}).",
        "" if is_matched else 'The method "matched" keeps the facility types further apart.',
        share,
        quantity,
    )


@warning("links-on-own-surrogate")
def links_on_own_surrogate(share: float, quantity: str) -> Finding:
    """The links' VMT was subtracted from inventory rows that are allocated by a [[surrogate]] of your own. Its
    features have no road class, so they cannot be matched to the links, and all of them share the rest. Any that are
    the links' own roads get too much.

    What to do: if the surrogate includes the links' roads, leave those out with its `where`.
    """
    return Finding(
        f"The links take {percent(share)} of the inventory's {label_of(quantity)} from rows that a [[surrogate]] "
        "allocates. Its features have no road class, so the rest of those rows goes on all of them.",
        "If they include the links' roads, leave those out with that [[surrogate]]'s `where`.",
        share,
        quantity,
    )
