"""Links: volumes and their hourly profile."""

from pipeline.diagnostics.definition import Finding, note, warning
from pipeline.diagnostics.wording import as_opening, counted, link_ids, on_lines
from pipeline.errors import percent, some


@warning("volumes-match-no-link")
def volumes_match_no_link(file: str, lines: list[int], columns: list[str], share: float | None) -> Finding:
    """Some rows of [links] `volume_table` have an id, or a pair of end nodes, that is not in the network. Their
    traffic is left out, so the links' VMT and emissions are too low. The share is of the volume in the table, and
    is not known where the volume needs a column of the network too. It is only a note when those rows have no traffic.

    What to do: check that the network and the volumes are of the same year and model run, and that [links] `id`
    names the column that they share.
    """
    rows = counted(len(lines), "row")
    if share is None:
        subject = f"The traffic in {rows} of {file}"
    else:
        subject = f"{as_opening(percent(share))} of the volume in {file} ({rows})"
    return Finding(
        f"{subject} was left out, because no link has the same {' and '.join(columns)} ({on_lines(lines)}).",
        "Check that the network and the volumes are of the same year.",
        share,
        "traffic volume",
        is_minor=share == 0,
    )


@warning("blank-link-volumes")
def blank_link_volumes(key: str, ids: list[str]) -> Finding:
    """A blank volume counts as no traffic. If those roads were only not counted, their VMT and emissions are missing
    from the links.

    What to do: fill in the volumes, or leave the links out with [links] `where`. If a blank does mean 0, say so with
    an expression such as "COALESCE(AADT, 0)".
    """
    return Finding(
        f"{counted(len(ids), 'link has', 'links have')} a blank [links] `{key}` ({link_ids(ids)}), which counts as 0.",
        f'Fill in the blanks, or confirm that they are 0 with {key} = "COALESCE(column, 0)".',
    )


@warning("links-without-traffic")
def links_without_traffic(links: int, total: int) -> Finding:
    """Links whose volume is 0 in every period stay in the network, and emit nothing. Some count files write 0 for a
    road that was not counted, whose traffic is then missing from the links. It is only a note when some link has
    traffic.

    What to do: check that `volume` or `aadt` in [links] names the column that holds the traffic.
    """
    message = f"There is no traffic on {links:,} of {counted(total, 'link')}, and so no emissions."
    if links < total:
        return Finding(message, is_minor=True)
    return Finding(message, "Check that [links] `volume` or `aadt` names the column that holds the traffic.")


@note("hours-filled-from-profile")
def hours_filled_from_profile(periods: list[str], share_of_day: float) -> Finding:
    """The volumes cover only part of the day, such as the peak hour. The other hours are filled in from the hourly
    profile, so the daily and annual totals depend on it. [links] `profile` gives a local one.
    """
    return Finding(
        f"Link volumes are given for {some(periods)} ({share_of_day:.1%} of the profile's day). The other hours "
        f"follow the profile, and hold {percent(1 - share_of_day)} of the links' VMT.",
        share=1 - share_of_day,
        quantity="VMT",
    )


@note("link-peak-hour")
def link_peak_hour(hour: int) -> Finding:
    """The peak hour is the one with the most VMT on the links, among the hours for which volumes are given.
    links.csv shows that hour.
    """
    return Finding(f"The links' peak hour is {hour:02d}:00-{hour + 1:02d}:00, local time.")


@note("profile-hour-ending")
def profile_hour_ending(file: str) -> Finding:
    """An hourly profile numbered from 1 to 24 is read as MOVES's `hourID` is: each hour is named by its end."""
    return Finding(f"In {file}, hour 1 was read as 00:00-01:00, as in MOVES.")


@note("hourly-profile-normalised")
def hourly_profile_normalised(file: str, total: float) -> Finding:
    """The hourly profile's values sum to neither 1 nor 100. Only their proportions are used, so counts will do."""
    return Finding(f"The shares in {file} sum to {total:g}. Each was divided by that.")
