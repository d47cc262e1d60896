"""Maps of the urban coverage and the classed roads, like Kinnee et al.'s Figures 1-4, and of surrogates."""

from typing import Any

from pipeline.write.report.page import Page

MOST_SURROGATE_MAPS = 6
HELPERS = {"surrogate_100", "surrogate_201", "surrogate_211", "surrogate_240", "surrogate_340"}


def section(page: Page) -> dict[str, Any] | None:
    result, atlas = page.result, page.atlas
    maps = [
        draw() for draw, layer in ((atlas.urban, result.urban), (atlas.roads, result.roads)) if len(layer)
    ]
    # With no inventory to spread, the surrogates are the result.
    fields = (
        [] if page.cases("method") else [f for f in page.fields if f.kind == "surrogate" and len(f.cells)]
    )
    fields = ([field for field in fields if field.key not in HELPERS] or fields)[:MOST_SURROGATE_MAPS]
    surrogates = [atlas.fields([field])[0] for field in fields]
    return {"title": "Geography", "maps": maps, "surrogates": surrogates} if maps or surrogates else None
