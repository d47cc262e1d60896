"""The sentences with which `evaluate` and its report open."""

from pipeline.result import Result
from pipeline.write.fields import cell_size


def verdict(result: Result) -> str:
    """Which method places the counted VMT best, at the evaluation's main cell size."""
    evaluation = result.evaluation
    assert evaluation
    size = next(cell_size(grid) for grid in evaluation.grids if grid.xcell == evaluation.main_size)
    overall = evaluation.overall
    scores = overall[(overall["cell_size"] == evaluation.main_size) & (overall["urban_rural"] == "apart")]
    ranked = scores.sort_values("misplaced_share", kind="stable")
    shares = {score.method: f"{score.misplaced_share:.1%}" for score in ranked.itertuples()}
    least = next(iter(shares.values()))
    best = [method for method, share in shares.items() if share == least]
    others = [f"{share} for {method}" for method, share in shares.items() if share != least]
    million_miles = scores["counted_vmt"].iloc[0] / 1e6

    opening = f"Method {best[0]} is best" if len(best) == 1 else f"Methods {_in_words(best)} tie"
    text = (
        f"{opening} at {size}, with {least} of the counted VMT ({million_miles:,.1f} million miles a year) "
        "in the wrong cell"
    )
    text += f", against {_in_words(others)}." if others else "."
    codes = {each.code for each in result.journal.diagnostics}
    if "matched-fitted-here" in codes:
        text += " Method matched was fitted to counts in this area, so its score may be optimistic."
    is_matched_beaten = "matched" in shares and "matched" not in best
    if is_matched_beaten and "counts-without-urban-code" in codes:
        text += (
            " The ranking may be unfair to matched: counts with no urban code were split by the boundary that the "
            "other methods use. Name their column of codes in [counts] `urban`."
        )
    return text


def _in_words(items: list[str]) -> str:
    """
    >>> _in_words(["a"]), _in_words(["a", "b", "c"])
    ('a', 'a, b and c')
    """
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last
