"""The run's other grids: each method on each, as Kinnee et al.'s Figures 5-16 show them on 36 km cells."""

from typing import Any

from pipeline.diagnostics.wording import label_of
from pipeline.units import display_unit
from pipeline.write.fields import cell_size
from pipeline.write.report.numbers import amount, share
from pipeline.write.report.page import Column, Page, Table


def section(page: Page) -> dict[str, Any] | None:
    others = page.result.other_grids
    if not others:
        return None
    pages = {name: Page(other, page.folder, f"{name}_") for name, other in others.items()}
    grids = [each.result.grid for each in (page, *pages.values())]
    columns = [
        Column("Grid", [grid.name for grid in grids]),
        Column("Files", ["this folder", *(f"{name}/" for name in pages)]),
        Column("Cell", [cell_size(grid) for grid in grids]),
        Column(
            "Columns and rows", [f"{grid.ncols:,} \N{MULTIPLICATION SIGN} {grid.nrows:,}" for grid in grids]
        ),
    ]
    if not (mapped := page.mapped(page.lead) if page.lead else []):
        return {"title": "Other grids", "table": Table(columns), "rows": []}
    columns += _amounts([page, *pages.values()], mapped[0])
    return {
        "title": "Other grids",
        "table": Table(columns),
        "rows": [_maps(p, mapped[0]) for p in pages.values()],
    }


def _amounts(pages: list[Page], quantity: str) -> list[Column]:
    per, unit = display_unit(quantity)
    cells = [page.field(page.lead, quantity).values / per for page in pages]
    columns = [
        Column(f"{label_of(quantity)} on the grid", [values.sum() for values in cells], amount, unit),
        Column("Largest cell", [values.max(initial=0) for values in cells], amount, unit),
    ]
    for first, method in _pairs(pages[0], quantity):
        moved = [page.moved(method, quantity, first) for page in pages]
        columns.append(Column(f"Moved by {method}", moved, share, f"from {first}"))
    return columns


def _maps(page: Page, quantity: str) -> list[Any]:
    """The case that goes to the model, and each later method's difference from the first."""
    differences = [page.field(method, quantity, first) for first, method in _pairs(page, quantity)]
    return page.atlas.fields([page.field(page.lead, quantity)]) + page.atlas.fields(differences)


def _pairs(page: Page, quantity: str) -> list[tuple[str, str]]:
    methods = [method for method in page.cases("method") if quantity in page.quantities[method]]
    return [(methods[0], method) for method in methods[1:]]
