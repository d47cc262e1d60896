"""Counts: coverage and scores."""

from pipeline.diagnostics.definition import Finding, note, warning
from pipeline.diagnostics.wording import counted
from pipeline.errors import percent, some


@warning("counties-without-counts")
def counties_without_counts(counties: list[str]) -> Finding:
    """No road in [counts] has a count in these counties. They are left out of the scores, and method `traffic` has
    no counts of their own to follow.

    What to do: add the counties' files to [counts] `path`, and check `where`.
    """
    return Finding(
        f"[counts] has no counted road in county {some(counties)}.",
        "Check that no file is missing from [counts] `path`.",
    )


@note("counts-without-urban-code")
def counts_without_urban_code(lines: int, share: float, has_urban_boundary: bool) -> Finding:
    """A counted road with no urban code is urban if most of it lies in the urban coverage, or if the run has no urban
    coverage. [counts] `urban` names a column of codes.
    """
    if has_urban_boundary:
        rule = "Those mostly in the urban coverage were taken to be urban, and the rest rural."
    else:
        rule = "The run has no urban coverage, so all were taken to be urban."
    return Finding(
        f"[counts]: {counted(lines, 'line has', 'lines have')} no urban code ({percent(share)} of the counted VMT). "
        f"{rule}",
        share=share,
        quantity="VMT",
    )


@note("roads-without-counts")
def roads_without_counts(lines: int, miles: float, all_miles: float, for_scores: bool) -> Finding:
    """Some roads in [counts] have no AADT. Scores leave them out, and method `traffic` gives them the mean volume
    of the counted roads of their class.
    """
    if for_scores:
        treatment = "Such roads are left out of the scores."
    else:
        treatment = "Method traffic gives such roads the mean volume of their class."
    share = miles / all_miles if all_miles else 0.0
    return Finding(
        f"[counts]: {counted(lines, 'line has', 'lines have')} no count, which is {percent(share)} of the road "
        f"length in the counties ({miles:,.1f} of {all_miles:,.1f} miles). {treatment}",
        share=share,
        quantity="road length",
    )


@warning("run-not-scored")
def run_not_scored(problems: list[str]) -> Finding:
    """A run with a [counts] table scores its methods against the counts, but these could not be used. The
    surrogates and emissions are not affected.

    What to do: correct the problem that the message names, or remove [counts].
    """
    return Finding(
        f"The run was not scored against [counts]: {' '.join(problems)}",
        "If you do not need scores, remove [counts].",
    )


@warning("counts-off-grid")
def counts_off_grid(share: float) -> Finding:
    """Some counted roads lie outside the grid. Everything outside is scored as one cell, so errors of placement there
    are not seen, and the scores look better than they are.

    What to do: choose a [grid] that covers the counties, or keep to those inside it with [counties] `select`.
    """
    return Finding(
        f"The grid leaves out {percent(share)} of the counted VMT, which is scored as a single cell.",
        "Choose a [grid] that covers the counties, or fewer counties in [counties] `select`.",
        share,
        "VMT",
    )


@note("local-roads-not-scored")
def local_roads_not_scored() -> Finding:
    """Counts seldom cover local roads. The scores then describe only the higher functional classes."""
    return Finding(
        "No local road (F_SYSTEM 7) is counted, so the scores say nothing of traffic on local roads."
    )


@note("matched-fitted-here")
def matched_fitted_here(counties: list[str]) -> Finding:
    """The factors of method `matched` were fitted to counts in Montana and 13 counties of Atlanta. Its score in those
    places is not an independent test.
    """
    return Finding(
        f"Method matched was fitted to counts in county {some(counties)}, so its score there may be optimistic."
    )


@note("traffic-method-not-scored")
def traffic_method_not_scored() -> Finding:
    """Method `traffic` makes its surrogates from the counts, so the same counts cannot test it."""
    return Finding(
        "Method traffic is not scored, because it is built from these counts and would match them."
    )


@note("xref-not-scored")
def xref_not_scored() -> Finding:
    """`evaluate` scores each method with its own surrogates. A gridding cross-reference assigns surrogates by SCC,
    and counts have none.
    """
    return Finding("[allocation] `xref` is not scored, because counts have no SCCs.")
