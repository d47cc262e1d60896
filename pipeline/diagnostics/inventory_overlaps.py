"""Inventory: totals and double counting."""

from typing import Literal

from pipeline.diagnostics.definition import Finding, note, warning
from pipeline.diagnostics.wording import (
    counted,
    label_of,
    on_lines,
    with_unit,
)
from pipeline.errors import percent, some

Breadth = Literal["region", "roads", "vehicles"]
FileDifference = Literal["road type", "detail"]
CodingDifference = Literal["scc", "period", "scheme"]

BROAD_ROWS = {"region": "with no county", "roads": "for all roads", "vehicles": "for all vehicles or fuels"}
_DIFFERENCES = {
    "road type": "both by facility type and for all roads",
    "detail": "split in different ways, such as by vehicle or by process",
    "scc": "both by SCC and by name",
    "period": "both for a longer period and for its months, days or hours",
    "scheme": "both by legacy and by MOVES road type",
}
_KEEP_ONE = "If they are the same traffic, remove one of the two."


@note("inventory-totals-left-out")
def inventory_totals_left_out(file: str, lines: list[int]) -> Finding:
    """Rows and columns marked Total or Subtotal are left out, so that their traffic is counted once."""
    return Finding(f"The totals on {on_lines(lines)} of {file} were left out.")


@warning("inventory-total-mismatch")
def inventory_total_mismatch(
    file: str, lines: list[int], quantity: str, stated: float, summed: float, share: float
) -> Finding:
    """A row marked as a total differs by more than 0.5% from the sum of the rows that it covers. The rows are used
    and the total is not, so any traffic that is only in the total is missing.

    What to do: look for rows that are missing or repeated, or correct the total.
    """
    return Finding(
        f"The total on {on_lines(lines)} of {file} is not the sum of its rows. The first gives {stated:,.6g} for "
        f"{label_of(quantity)} and its rows give {summed:,.6g}, a difference of {percent(share)} of the file's "
        f"{label_of(quantity)}.",
        "Look for rows that are missing or repeated.",
        share,
        quantity,
    )


@warning("inventory-possible-totals")
def inventory_possible_totals(
    file: str, breadth: Breadth, lines: list[int], quantity: str, share: float
) -> Finding:
    """A file has rows for the whole region, all roads or all vehicles beside more detailed rows. They do not equal
    the sum of those rows, so they were read as further traffic. If they are totals, traffic is counted twice.

    What to do: remove such rows, or write Total in them, if the detailed rows hold the same traffic.
    """
    return Finding(
        f"Rows {BROAD_ROWS[breadth]}, on {on_lines(lines)} of {file} ({percent(share)} of its "
        f"{label_of(quantity)}), were added to the more detailed rows.",
        "Remove them if those hold the same traffic.",
        share,
        quantity,
    )


@note("inventory-detail-summed")
def inventory_detail_summed(file: str) -> Finding:
    """The inventory is kept by county, road type, SCC and quantity. Rows with finer detail are added up."""
    return Finding(
        f"Rows of {file} that differ only in vehicle, process, month, link or the like were added up."
    )


@warning("inventory-duplicates-added")
def inventory_duplicates_added(
    lines_by_file: dict[str, list[int]],
    repeated: str,
    fips: str,
    source: str,
    others: int,
    runs: list[str],
    years: list[str],
    quantity: str,
    share: float,
) -> Finding:
    """A source is given more than once, and [inventory] `duplicates = "add"` added the rows up. It is only a note
    unless they are of different MOVES runs or years, which usually describe the same traffic.

    What to do: keep the files of one year, or select one run, as in `where = "MOVESRunID = 2"` in [inventory].
    """
    message = (
        f"{describe_repeat(lines_by_file, repeated, fips, source, others)} The repeats were added up, and hold "
        f"{percent(share)} of the inventory's {label_of(quantity)}."
    )
    if len(runs) > 1:
        return Finding(
            f"{message} They are of MOVES runs {some(runs)}.", select_one_run(runs), share, quantity
        )
    if len(years) > 1:
        return Finding(
            f"{message} They are of {some(years)}.", "Keep the files of one year.", share, quantity
        )
    return Finding(message, share=share, quantity=quantity, is_minor=True)


def describe_repeat(
    lines_by_file: dict[str, list[int]], quantity: str, fips: str, source: str, others: int
) -> str:
    """Shared with the error for repeats that are not to be added."""
    places = " and ".join(f"{file}, {on_lines(lines)}" for file, lines in lines_by_file.items())
    county = f"county {fips}" if fips else "no county (a blank or merged cell)"
    text = f"{places}: {quantity} for {county} and {source} is given more than once."
    if others:
        text += f" The same goes for {counted(others, 'other source')}."
    return text


def select_one_run(runs: list[str]) -> str:
    return f'Keep one for each county, as in [inventory] where = "MOVESRunID = {runs[-1]}".'


@warning("inventory-files-overlap")
def inventory_files_overlap(
    files: list[str],
    quantities: list[str],
    counties: list[str],
    difference: FileDifference,
    quantity: str,
    amount: float,
    share: float,
) -> Finding:
    """Two files or MOVES runs give the same quantity for the same county in different detail, as the NEI and a
    MOVES run do. No row repeats another, so they were added up, but they may be the same traffic.

    What to do: keep one of them for each county, in [inventory] `path` or with [inventory] `where`.
    """
    places = some(fips or "the region" for fips in counties)
    return Finding(
        f"{some(files)} give {some(map(label_of, quantities))} in {places} {_DIFFERENCES[difference]}. They were "
        f"added up to {with_unit(amount, quantity)}, or {percent(share)} of the inventory's {label_of(quantity)}.",
        _KEEP_ONE,
        share,
        quantity,
    )


@warning("inventory-codings-overlap")
def inventory_codings_overlap(
    quantity: str, facility: str, fips: str, difference: CodingDifference, share: float
) -> Finding:
    """One county's facility type is given in two ways: by SCC and by name, by the year and by the month, or by legacy
    and by MOVES road type. The two were added up, but they may be the same traffic. The first case is named.

    What to do: if they are the same traffic, remove one set of rows.
    """
    return Finding(
        f"{label_of(quantity)} on {facility} in {fips or 'the region'} is given {_DIFFERENCES[difference]}, and the "
        f"two were added up. Such rows hold {percent(share)} of the inventory's {label_of(quantity)}.",
        _KEEP_ONE,
        share,
        quantity,
    )


@note("inventory-added-to-nei")
def inventory_added_to_nei(
    files: list[str], quantities: list[str], counties: list[str], quantity: str, amount: float
) -> Finding:
    """The NEI holds all of a county's traffic. Another file's rows for that county were added to it, as
    [inventory] `duplicates = "add"` asks.
    """
    return Finding(
        f"{describe_nei_overlap(files, quantities, counties, quantity, amount)} The two were added up."
    )


def describe_nei_overlap(
    files: list[str], quantities: list[str], counties: list[str], quantity: str, amount: float
) -> str:
    """Shared with the error for rows that are not to be added."""
    places = some(fips or "the region" for fips in counties)
    return (
        f"{some(files)} gives {some(quantities)} for {places} ({with_unit(amount, quantity)} of {quantity}), "
        "as the NEI does."
    )
