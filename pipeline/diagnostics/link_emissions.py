"""Links: speeds and emission rates."""

from pipeline.diagnostics.definition import Finding, warning
from pipeline.diagnostics.wording import as_opening, counted, link_ids
from pipeline.errors import percent

_MINOR_OUTSIDE_RATES = 0.1  # of the VMT


@warning("links-over-capacity")
def links_over_capacity(
    share: float, peak_share: float, links: list[str], highest_ratio: float, far_over: int, far_ratio: float
) -> Finding:
    """Some links carry more traffic than their lanes can hold in at least one hour. Above capacity the BPR curve
    gives very low speeds, which drive the emissions and the result of any lane scenario. The usual cause is a wrong
    input, such as a daily or two-way count read as an hourly, one-way volume.

    What to do: check `lanes`, `capacity` and `volume` (or `aadt` and `two_way`) in [links] for the links named, which
    are the most overloaded. If the congestion is real, give observed speeds with `speed_mph`, and accept this warning.
    """
    message = (
        f"{as_opening(percent(share))} of the links' VMT is over capacity ({peak_share:.1%} in the peak hour), on "
        f"{counted(len(links), 'link')} ({link_ids(links)}). The highest volume/capacity ratio is {highest_ratio:.2f}."
    )
    if far_over:
        message += f" It is above {far_ratio:g} on {counted(far_over, 'link')}."
    return Finding(
        f"{message} The very low speeds that result drive the emissions and any lane scenario.",
        "Check [links] `lanes` and `capacity`, and whether the volumes are two-way or daily.",
        share,
        "VMT",
    )


@warning("speeds-outside-rates")
def speeds_outside_rates(
    scenario: str | None, link_count: int, low_mph: float, high_mph: float, share: float, is_built_in: bool
) -> Finding:
    """The emission rates cover a range of speeds. Traffic that is slower or faster takes the rate at the nearer end
    of the range. For a scenario, only the links that stay within the range in the base case are counted. It is only a
    note when under 10% of the VMT is affected, or with the built-in rates.

    What to do: add rows for those speeds to the file in [rates] `path`. If the speeds are wrong, check `speed_mph`,
    `free_flow_mph` and `capacity` in [links].
    """
    is_minor = is_built_in or share < _MINOR_OUTSIDE_RATES
    remedy = "Add rates for those speeds to the file in [rates] `path`, or check the speeds in [links]."
    if scenario is None:
        links, whose = f"In the base case, {counted(link_count, 'link runs', 'links run')}", "the links'"
    else:
        more = counted(link_count, "more link runs", "more links run")
        links, whose = f"In scenario '{scenario}', {more}", "the scenario's"
    return Finding(
        f"{links} outside {low_mph:g}-{high_mph:g} mph in some hour ({percent(share)} of {whose} VMT). "
        "The emission rates are held constant beyond that range.",
        "" if is_minor else remedy,
        share=share,
        quantity="VMT",
        is_minor=is_minor,
    )


@warning("rates-lack-road-type")
def rates_lack_road_type(road_type: int, used_type: int, share: float, is_on_links: bool) -> Finding:
    """The table in [rates] has no rows for a MOVES road type that carries traffic in this run, so the rates of the
    most similar road type are used. At one average speed, freeways and streets have different driving cycles, and
    so different rates.

    What to do: run MOVES for the missing road type, and add its rows to the file in [rates] `path`. Check that
    [rates] `where` keeps them.
    """
    vmt = "the links' VMT" if is_on_links else "the off-link VMT used for estimates"
    return Finding(
        f"[rates] has no rates for MOVES road type {road_type}, so {percent(share)} of {vmt} uses those of road "
        f"type {used_type}.",
        f"Add rows for road type {road_type} to the file in [rates] `path`.",
        share,
        "VMT",
    )
