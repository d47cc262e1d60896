"""Maps of each allocation method and of its difference from the first, like Kinnee et al.'s Figures 5-16."""

from typing import Any

from pipeline.write.report.page import Page

DESCRIPTIONS = {
    "revised": "freeways and arterials on primary roads, collectors on secondary roads, the rest on people",
    "population": "interstates and freeways on interstates, everything else on people",
    "mixed": "a quarter on road miles and three quarters on people",
    "facility": "each facility type on roads of its own functional class",
}


def section(page: Page) -> dict[str, Any] | None:
    if not (methods := page.cases("method")):
        return None
    first = methods[0]
    return {
        "title": "Allocation",
        "methods": {method: DESCRIPTIONS.get(method, "") for method in methods},
        "quantities": {
            quantity: {
                "amounts": page.method_maps[quantity],
                "differences": page.atlas.fields([page.field(m, quantity, first) for m in methods[1:]]),
            }
            for quantity in page.mapped(first)
        },
    }
