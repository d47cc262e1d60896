"""Traces: speed profiles on links, and trajectories on the grid."""

from pipeline.diagnostics.definition import Finding, note, warning
from pipeline.diagnostics.wording import as_opening, counted
from pipeline.errors import percent, some


@note("speed-profile-of-several-trips")
def speed_profile_of_several_trips(file: str, trips: int) -> Finding:
    """The file of a [[speed_profile]] holds more than one trip. The profile's rate is the grams of all the trips
    over their miles.
    """
    return Finding(f"[[speed_profile]] {file}: its {trips:,} trips together make one profile.")


@warning("speed-profile-equal-mix")
def speed_profile_equal_mix(file: str, vehicle_class: str, vehicles: list[str]) -> Finding:
    """The rates of a [[speed_profile]] name several vehicles of one class. The national fleet mix is known only for
    the built-in vehicle names, so these are given equal shares of the class's VMT.

    What to do: weight the vehicles by your own fleet mix, and give the result as one vehicle in the files that
    [[speed_profile]] `rates` and `physics` name.
    """
    return Finding(
        f"[[speed_profile]] {file}: the {vehicle_class} vehicles ({some(vehicles)}) drive it in equal shares, because "
        "the national fleet mix is known only for the built-in vehicle names.",
        f"For another mix, give the {vehicle_class} vehicles as one vehicle in its `rates` and `physics`.",
    )


@note("speed-profile-applied")
def speed_profile_applied(
    file: str, mean_mph: float, link_count: int, vehicle_classes: list[str], share: float
) -> Finding:
    """Says where a [[speed_profile]] is used. On those links and in those hours, emissions come from the
    second-by-second trace instead of the average-speed rates.
    """
    return Finding(
        f"[[speed_profile]] {file}, with a mean speed of {mean_mph:.1f} mph, is driven on "
        f"{counted(link_count, 'link')} by {' and '.join(vehicle_classes)} vehicles, in hours with {percent(share)} "
        "of the links' VMT.",
        share=share,
        quantity="VMT",
    )


@warning("speed-profile-unlike-link-speed")
def speed_profile_unlike_link_speed(
    file: str, mean_mph: float, share_of_profile: float, share: float
) -> Finding:
    """A [[speed_profile]] is applied to links or hours whose own speed is over 1.5 times the trace's mean speed, or
    under two thirds of it. They emit at the trace's grams per mile all the same, so free-flowing traffic may be given
    stop-and-go rates, or the reverse.

    What to do: narrow the profile's `where` or `hours`. A condition on traffic, such as `speed_mph < 30`, is tested
    hour by hour.
    """
    return Finding(
        f"[[speed_profile]] {file}: for {percent(share_of_profile)} of the VMT that drives it ({percent(share)} of the "
        f"links' VMT), the link's own speed is over 1.5 times, or under two thirds of, the trace's {mean_mph:.1f} mph. "
        "That VMT still emits at the trace's rates.",
        "If it should not, narrow the profile's `where` or `hours`.",
        share,
        "VMT",
    )


@note("trajectories-scaled-to-year")
def trajectories_scaled_to_year(factor: float, sample_miles: float) -> Finding:
    """The trajectories are a sample of the traffic. Their miles and emissions are multiplied by [trajectories]
    `factor` to give a year's.
    """
    return Finding(f"[trajectories]: a year is {factor:,g} times the sample's {sample_miles:,.4g} miles.")


@warning("trajectories-on-links")
def trajectories_on_links(vmt: float, share: float) -> Finding:
    """Some trajectories run along links of the same kind of road. The links' volumes already include that traffic,
    so those seconds are left out, and the links' average-speed emissions are used there.

    What to do: to use the trajectories on those roads instead, leave the links out with [links] `where`.
    """
    return Finding(
        f"{as_opening(percent(share))} of the VMT in [trajectories] ({vmt:,.0f} miles a year) was left out, because "
        "it runs along links that already carry that traffic.",
        "To use the trajectories there, leave those links out with [links] `where`.",
        share,
        "VMT",
    )


@warning("trajectories-beside-other-links")
def trajectories_beside_other_links(vmt: float, share: float, facility: str) -> Finding:
    """Some trajectories run beside links of a different kind of road from [trajectories] `facility`. They are kept,
    as the traffic of a separate road such as a frontage road. If they were recorded on the links themselves, that
    traffic is counted twice.

    What to do: if it is the links' traffic, set [trajectories] `facility` to the links' facility type.
    """
    return Finding(
        f"{as_opening(percent(share))} of the VMT in [trajectories] ({vmt:,.0f} miles a year) runs along links that "
        f"are not {facility}, and was kept as another road's traffic. If it is those links' traffic, it counts twice.",
        "In that case, set [trajectories] `facility` to the links' facility type.",
        share,
        "VMT",
    )


@note("trajectories-merged-as-links")
def trajectories_merged_as_links() -> Finding:
    """Trajectories are subtracted from the inventory in the same way as links. Where a message about the merge
    speaks of links, it includes them.
    """
    return Finding("In the merge with the inventory, and in its messages, the trajectories count as links.")


@warning("trajectories-without-facility")
def trajectories_without_facility(vmt: float, share: float | None) -> Finding:
    """[trajectories] does not say what kind of road was driven. Their VMT is subtracted from all of the county's
    facility types in proportion, so they take the emission rates of the county's average road.

    What to do: add a line such as `facility = "Urban Interstate"` to [trajectories]. If the trips do cover every kind
    of road, write `facility = "All Roads"`.
    """
    return Finding(
        f"[trajectories] has no `facility`, so its {_miles(vmt, share)} are subtracted from all of the inventory's "
        "facility types in proportion.",
        'Add a line such as facility = "Urban Interstate" to [trajectories].',
        share,
        "VMT",
    )


@warning("trajectories-assumed-partial")
def trajectories_assumed_partial(vmt: float, share: float | None) -> Finding:
    """[trajectories] does not say whether it holds all the traffic on its roads. It is assumed to hold only a part,
    so those roads also get their share of the rest of the inventory. If it holds all of it, they get too much.

    What to do: in [trajectories], set `all_traffic = true` for a simulation of every vehicle, or
    `all_traffic = false` for a fleet or a survey.
    """
    return Finding(
        f"The {_miles(vmt, share)} in [trajectories] are assumed to be only a part of the traffic on their roads, so "
        "those roads also get a share of the rest of the inventory.",
        "Set all_traffic = true or all_traffic = false in [trajectories].",
        share,
        "VMT",
    )


def _miles(vmt: float, share: float | None) -> str:
    if share is None:
        return f"{vmt:,.0f} miles a year"
    return f"{vmt:,.0f} miles a year ({percent(share)} of the inventory's VMT)"
