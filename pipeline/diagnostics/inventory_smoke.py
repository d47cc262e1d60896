"""Inventory: SMOKE's formats."""

from pipeline.diagnostics.definition import Finding, warning
from pipeline.diagnostics.wording import label_of, on_lines
from pipeline.errors import percent


@warning("inventory-uneven-fields")
def inventory_uneven_fields(file: str, lines: list[int]) -> Finding:
    """Some rows have another number of fields than most. SMOKE's formats let a row stop early, but a lost or added
    delimiter looks the same, and moves the value into another field.

    What to do: check those lines for a lost delimiter, or for a comma in a number such as 1,234.
    """
    return Finding(
        f"The number of fields on {on_lines(lines)} of {file} differs from that of the other rows.",
        "Check for a lost or added delimiter.",
    )


@warning("ff10-vmt-converted")
def ff10_vmt_converted(file: str) -> Finding:
    """VMT in an FF10_ACTIVITY file was converted from the unit that the file or the config gives. SMOKE ignores the
    unit field and reads miles a year, so it would get other totals from the same file.

    What to do: check the unit field and [inventory] `units`. Write miles a year if SMOKE will read the file too.
    """
    return Finding(
        f"The VMT in {file} was converted to miles a year, which SMOKE would not do.",
        "Check its unit field and [inventory] `units`.",
    )


@warning("ff10-annual-from-months")
def ff10_annual_from_months(
    file: str, lines: list[int], has_all_months: bool, quantity: str, share: float
) -> Finding:
    """FF10 rows have no annual value, so the sum of their months was used. Blank months count as zero, which makes
    the year too low. It is only a note for rows that have all twelve months.

    What to do: give the annual value, or all twelve months.
    """
    rows = f"{on_lines(lines)} of {file} ({percent(share)} of its {label_of(quantity)})"
    if has_all_months:
        message = f"There is no annual value on {rows}, so the twelve months were added up."
        return Finding(message, share=share, quantity=quantity, is_minor=True)
    return Finding(
        f"There is no annual value on {rows}, so the sum of fewer than twelve months was used for the year.",
        "Give the annual value, or all twelve months.",
        share,
        quantity,
    )


@warning("ff10-months-differ-from-annual")
def ff10_months_differ_from_annual(
    file: str, lines: list[int], largest_difference: float, quantity: str, share: float
) -> Finding:
    """The months of some FF10 rows add up to more than 1% above or below their annual value. The annual value was
    used, and the months give only its monthly profile.

    What to do: correct the one that is wrong. Each month's field holds that month's total, not its average day.
    """
    return Finding(
        f"The months on {on_lines(lines)} of {file} ({percent(share)} of its {label_of(quantity)}) do not add up to "
        f"the annual value, which was used. The largest difference is {percent(largest_difference)}.",
        "Correct the annual value or the months, which should be monthly totals.",
        share,
        quantity,
    )


@warning("ff10-blank-months-filled")
def ff10_blank_months_filled(
    file: str, lines: list[int], largest_rest: float, quantity: str, share: float
) -> Finding:
    """Some FF10 rows have an annual value and only some of their months. The rest of the year was shared among the
    blank months by their days. The annual totals are as given.

    What to do: fill in the blank months, with 0 where there is none.
    """
    return Finding(
        f"Some months are blank on {on_lines(lines)} of {file} ({percent(share)} of its {label_of(quantity)}), so "
        f"the rest of the annual value was shared among them. The largest such rest is {percent(largest_rest)} of its "
        "row.",
        "Fill in the blank months, with 0 where there is none.",
        share,
        quantity,
    )
