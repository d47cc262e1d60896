"""Maps of each allocation method and of its difference from the first, like Kinnee et al.'s Figures 5-16."""

from typing import Any

from pipeline.write.report.page import Page

DESCRIPTIONS = {
    "revised": "freeways and arterials on primary roads, collectors on secondary roads, the rest on population",
    "population": "interstates and freeways on interstates, everything else on population",
    "mixed": "a quarter on road miles and three quarters on population",
    "facility": "each facility type on roads of its own functional class",
    "matched": "each facility type on roads and population, weighted by the traffic likely there",
    "traffic": "each facility type on its counted traffic, AADT times length",
}


def section(page: Page) -> dict[str, Any] | None:
    if not (methods := page.cases("method")):
        return None
    first, *others = methods
    rows = []
    for quantity, amounts in page.method_maps.items():
        differences = page.atlas.fields([page.field(method, quantity, first) for method in others])
        rows += [amounts, differences] if len(others) > 1 else [amounts + differences]
    return {
        "title": "Allocation",
        "methods": {method: DESCRIPTIONS.get(method, "") for method in methods},
        "rows": rows if others else [[drawn for row in rows for drawn in row]],
    }
