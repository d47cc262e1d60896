"""Scenarios."""

from pipeline.diagnostics.definition import Finding, note, warning
from pipeline.diagnostics.wording import counted, link_ids
from pipeline.errors import percent, some

_MINOR_OVER_CAPACITY = 0.02  # of a scenario's VMT in its hours


@warning("scenario-on-default-lanes")
def scenario_on_default_lanes(links: int, lanes_by_type: dict[str, float], share: float) -> Finding:
    """A scenario changes the lanes of links whose number of lanes is not in the file or the config, so it was taken
    from illustrative defaults. That number decides the congestion before and after, and can change the result many
    times over. The sensitivity analysis does not vary it. It is only a note when those links have no VMT.

    What to do: give the lanes of one direction in [links] `lanes`, as a column, a number or an expression. If your
    column counts both directions, name it as `total_lanes`.
    """
    assumed = some(f"{lanes:g} on {facility}" for facility, lanes in lanes_by_type.items())
    return Finding(
        f"The number of lanes was assumed on {counted(links, 'link')} that the scenarios change, with "
        f"{percent(share)} of the scenarios' VMT ({assumed}, in each direction). The results depend strongly on it.",
        "Give the real number in [links] `lanes`.",
        share,
        "VMT",
        is_minor=share == 0,
    )


@warning("scenario-over-capacity")
def scenario_over_capacity(scenario: str, links: list[str], share: float, base_share: float) -> Finding:
    """A scenario puts links over capacity in hours when the base case does not. Real drivers would queue or take
    other routes, so the speeds and emissions on those links are uncertain. It is only a note while under 2% of the
    scenario's VMT in its hours is over capacity.

    What to do: check `lanes` and `capacity` in [links]. Then leave the overloaded links or hours out with the
    scenario's `where` or `hours`, or test the scenario in a travel model that reassigns traffic.
    """
    return Finding(
        f"Scenario '{scenario}' puts {counted(len(links), 'link')} over capacity ({link_ids(links)}). While it "
        f"applies, {percent(share)} of the VMT on its links is over capacity, against {percent(base_share)} in the "
        "base case.",
        "Check the lanes and capacity there, or narrow the scenario's `where` or `hours`.",
        share,
        "VMT",
        is_minor=share < _MINOR_OVER_CAPACITY,
    )


@warning("scenario-jams-links")
def scenario_jams_links(scenario: str, links: list[str], share: float) -> Finding:
    """The lanes that a bus lane leaves cannot hold the traffic, and the speed falls below the lowest that the rates
    cover. In those hours the links run at that lowest speed, and emit no less than in the base case. The queues
    behind them are not modelled, so the true emissions are likely to be higher.

    What to do: do not report the scenario as a benefit. Check its `diversion`, and `lanes` and `capacity` in [links],
    or leave the jammed links or hours out with its `where` or `hours`.
    """
    return Finding(
        f"Scenario '{scenario}' jams {counted(len(links), 'link')} ({link_ids(links)}), with {percent(share)} of its "
        "VMT: the remaining lanes cannot hold the traffic. Jammed links run at the lowest valid speed, and emit no "
        "less than in the base case.",
        "Do not read the result as a benefit. Check the scenario's `diversion`, or narrow its `where` or `hours`.",
        share,
        "VMT",
    )


@warning("scenario-unexplained-delay")
def scenario_unexplained_delay(scenario: str, share: float) -> Finding:
    """On some links with a bus lane, the observed speed is over 20% below the speed that the BPR curve gives for
    their volume. That delay is put down to signals or the like, and does not grow when a lane is taken. If it is
    really congestion, the scenario understates the slowdown.

    What to do: if the delay is a queue, lower those links' `capacity` in [links] until the volume explains it.
    """
    return Finding(
        f"Scenario '{scenario}': {percent(share)} of its VMT has an observed speed well below the speed that its "
        "volume explains. That delay is put down to signals or the like, and the scenario does not change it.",
        "If it is a queue, lower those links' `capacity` in [links].",
        share,
        "VMT",
    )


@note("scenario-tables-combined")
def scenario_tables_combined(scenario: str, tables: int) -> Finding:
    """Several [[scenario]] tables have the same `name`, so they are the parts of one scenario. To compare them as
    alternatives, give each its own name.
    """
    return Finding(f"Scenario '{scenario}' combines the {tables} [[scenario]] tables of that name.")


@note("scenario-misses-peak-hour")
def scenario_misses_peak_hour(scenario: str, peak_hour: int) -> Finding:
    """links.csv shows the peak hour only, and this scenario's `hours` do not include it. Its effect is in
    link_changes.csv and scenarios.csv, which cover the whole day.
    """
    return Finding(
        f"Scenario '{scenario}' does not include the peak hour ({peak_hour:02d}:00-{peak_hour + 1:02d}:00), so its "
        "rows of links.csv equal those of the base case."
    )


@note("counterflow-both-directions")
def counterflow_both_directions(scenario: str) -> Finding:
    """A counterflow bus lane serves the peak direction, and takes a lane from the other. Where a scenario selects
    both directions of a road, the peak direction is chosen hour by hour.
    """
    return Finding(
        f"Scenario '{scenario}' selects both directions of a road. In each hour the buses run with the busier one."
    )


@warning("counterflow-without-opposite")
def counterflow_without_opposite(
    scenario: str, links: list[str], miles: float, total_miles: float, share: float
) -> Finding:
    """A counterflow bus lane takes a lane from the opposite direction, but the network has no such link beside some
    of the selected ones. That direction is assumed to have as many lanes, and the volume that the scenario's
    `directional_split` implies. The change in its emissions is put on the selected link.

    What to do: add the opposite links to the network. If it has them, name a column of their ids as [links]
    `opposite`.
    """
    return Finding(
        f"Scenario '{scenario}': {counted(len(links), 'link has', 'links have')} no opposite link ({link_ids(links)}), "
        f"on {miles:,.3g} of its {total_miles:,.3g} miles and with {percent(share)} of its VMT. The opposite "
        "direction's volume follows from `directional_split`, and its change in emissions is put on the selected link.",
        "Add the opposite links to the network, or name a column of their ids as [links] `opposite`.",
        share,
        "VMT",
    )


@warning("counterflow-partial-opposite")
def counterflow_partial_opposite(
    scenario: str, links: list[str], miles: float, total_miles: float, share: float
) -> Finding:
    """Some links with a counterflow bus lane have an opposite link along only a part of their length. Along the
    rest no lane is given up, so the cost to the opposite direction is understated.

    What to do: name a column of the opposite links' ids as [links] `opposite`.
    """
    return Finding(
        f"Scenario '{scenario}': along {miles:,.2g} of its {total_miles:,.3g} miles ({percent(share)} of its VMT) no "
        f"link runs the other way, so no lane is given up there. This affects {counted(len(links), 'link')} "
        f"({link_ids(links)}).",
        "Name a column of the opposite links' ids as [links] `opposite`.",
        share,
        "VMT",
    )


@note("counterflow-split-not-used")
def counterflow_split_not_used(scenario: str, link_count: int) -> Finding:
    """A scenario's `directional_split` is only for links that have no opposite link. Where the network has one, its
    own volume is used.
    """
    return Finding(
        f"Scenario '{scenario}': {counted(link_count, 'link has', 'links have')} an opposite link, whose volume is "
        "used instead of `directional_split`."
    )


@note("sensitivity-from-sample")
def sensitivity_from_sample(scenario: str, sampled: int, link_count: int, error: float) -> Finding:
    """The sensitivity analysis of a very large scenario is run on a sample of its links, picked in proportion to
    their travel and their change. The scenario as set always uses every link, and the note says how close the sample
    comes to it.
    """
    return Finding(
        f"Scenario '{scenario}': the sensitivity analysis uses a sample of {sampled:,} of its {link_count:,} links. "
        f"For the scenario as set, the sample's error is at most {100 * error:.2g}% of all the links' increases and "
        "decreases."
    )
