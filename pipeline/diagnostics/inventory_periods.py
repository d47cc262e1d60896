"""Inventory: units and periods."""

from pipeline.diagnostics.definition import Finding, warning
from pipeline.diagnostics.wording import label_of, on_lines
from pipeline.errors import percent, some


@warning("inventory-daily-values-scaled")
def inventory_daily_values_scaled(file: str, days: float, is_assumed: bool) -> Finding:
    """Daily values were multiplied by a number of days to make a year. The default of 365 is right only for an
    annual average day: a weekday or a summer day has more traffic. It is only a note if `days_per_year` is set.

    What to do: set [inventory] `days_per_year` to the number of such days that equal a year, which is 365 for an
    annual average day.
    """
    message = f"The daily values in {file} were multiplied by {days:g} to make a year."
    if not is_assumed:
        return Finding(message, is_minor=True)
    return Finding(
        message,
        "Set [inventory] days_per_year = 365 if they are for an annual average day, or a lower number for a "
        "weekday or a summer day.",
    )


@warning("inventory-annual-rows-summed")
def inventory_annual_rows_summed(file: str, step: str) -> Finding:
    """A sheet has a row for each day or hour, but its unit is annual. Each row was read as that day's or hour's
    part of the year, and the rows were added up. If each is a whole year's rate, the total is far too high.

    What to do: if each row is the amount of one day or hour, give that unit, such as tons/day.
    """
    return Finding(
        f"{file} has a row for each {step} and an annual unit, so the rows were added up.",
        f"If each row is one {step}'s amount, give a unit such as tons/{step}.",
    )


@warning("inventory-heading-unit-differs")
def inventory_heading_unit_differs(file: str, implied: str, configured: str, used: str) -> Finding:
    """A heading such as "Annual VMT" implies a unit, and [inventory] `units` gives another. The setting is used if
    the two have the same period, since a sheet's title often holds the scale. Otherwise the heading is used.

    What to do: check the unit that was used, and write it in the heading, as in "Annual VMT (millions)".
    """
    return Finding(
        f"A heading in {file} implies {implied}, but [inventory] `units` gives {configured}. The values were read "
        f"as {used}.",
        "Write the full unit in the heading, as in 'Annual VMT (millions)'.",
    )


@warning("inventory-weekday-ratio-high")
def inventory_weekday_ratio_high(files: list[str], ratio: float) -> Finding:
    """A weekday has over 2.4 times the amount of a weekend day. MOVES output by portion of week looks like that,
    because its rows hold five weekdays and two weekend days. Read as single days, they make the year far too high.

    What to do: for output by portion of week, give a weekly unit, such as `units = "tons/week"` in [inventory].
    """
    return Finding(
        f"A weekday in {some(files)} has {ratio:.1f} times the amount of a weekend day.",
        'If it is MOVES output by portion of week, give a weekly unit, such as [inventory] units = "tons/week".',
    )


@warning("inventory-part-of-year")
def inventory_part_of_year(
    files: list[str], quantities: list[str], covered: list[str], days: float
) -> Finding:
    """The inventory has only some months or days, such as July weekdays. Their mean day was multiplied by
    [inventory] `days_per_year`, so the annual totals lack the other seasons' traffic and weather.

    What to do: add the other months and days, if the annual totals matter.
    """
    return Finding(
        f"The {some(map(label_of, quantities))} in {some(files)} covers only part of the year "
        f"({some(covered, 14)}). Its mean day was multiplied by {days:g} to make a year.",
        "Add the other months and days, if the annual totals matter.",
    )


@warning("inventory-periods-missing")
def inventory_periods_missing(
    file: str, lines: list[int], share_of_rows: float, quantity: str, share: float
) -> Finding:
    """Some sources have no rows for months, days or hours that other sources have. The missing periods count as
    zero, so those sources' annual totals may be too low.

    What to do: add the missing rows, with 0 where there was no traffic.
    """
    return Finding(
        f"The sources on {on_lines(lines)} of {file} lack some months, days or hours, which count as zero. Such "
        f"sources hold {percent(share)} of the {label_of(quantity)} given by period ({percent(share_of_rows)} of the "
        "rows).",
        "Add the missing rows, with 0 where there was no traffic.",
        share,
        quantity,
    )
