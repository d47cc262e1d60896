"""Inventory: sheets and MOVES output."""

from pipeline.diagnostics.definition import Finding, note, warning
from pipeline.diagnostics.wording import counted, label_of, on_lines
from pipeline.errors import some


@warning("inventory-no-county-column")
def inventory_no_county_column(file: str) -> Finding:
    """No column of county codes or names was found, so each row is a total for the region, and is shared among all
    the run's counties.

    What to do: if the rows are for counties, head their column `fips` or `county`.
    """
    return Finding(
        f"{file} has no column of counties, so every row is a total for the region.",
        "If the rows are for counties, head their column `fips` or `county`.",
    )


@warning("inventory-no-road-types")
def inventory_no_road_types(file: str, is_moves: bool) -> Finding:
    """The file does not split its traffic by facility type, so all of it counts as All Roads. Freeway and local traffic
    then share one surrogate, and the grid is less accurate.

    What to do: add a column `facility` or `scc`, or run MOVES with output by road type.
    """
    return Finding(
        f"{file} gives no facility types, so all of it counts as All Roads.",
        "Run MOVES with output by road type."
        if is_moves
        else "If you have them, add a column `facility` or `scc`.",
    )


@warning("inventory-labels-filled-down")
def inventory_labels_filled_down(file: str, column: str, lines: list[int]) -> Finding:
    """Blank cells in a column of counties, states, years or urban and rural areas were read as repeats of the cell
    above. A sheet with merged cells looks like that once it is saved as CSV.

    What to do: check that they are repeats, and fill them in.
    """
    return Finding(
        f"{counted(len(lines), 'blank cell')} under '{column}' in {file} took the label above, as merged cells do, "
        f"on {on_lines(lines)}.",
        "Check that this is right, and fill them in.",
    )


@warning("inventory-area-conflict")
def inventory_area_conflict(file: str, column: str, lines: list[int]) -> Finding:
    """A row's facility type is urban and its area column says rural, or the reverse. The facility type was followed,
    since such a column may describe the county and not the road.

    What to do: correct the one that is wrong, or remove the column if it describes the county.
    """
    return Finding(
        f"The facility type and '{column}' disagree on urban or rural, on {on_lines(lines)} of {file}. The facility "
        "type was followed.",
        "Correct one of them, or remove the column if it describes the county.",
    )


@warning("inventory-scc-not-on-road")
def inventory_scc_not_on_road(file: str, sccs: list[str]) -> Finding:
    """Some rows have a facility type and an SCC that is not a known on-road code. They were allocated by the
    facility type. If they are non-road sources, they do not belong on roads.

    What to do: correct the SCCs, or remove the rows that are not on-road.
    """
    return Finding(
        f"SCC {some(sccs)} in {file} is not an on-road code, so its rows were allocated by their facility type.",
        "Correct the SCCs, or remove the rows that are not on-road.",
    )


@warning("inventory-columns-not-read")
def inventory_columns_not_read(file: str, columns: list[str]) -> Finding:
    """A sheet has columns of numbers whose headings name neither a facility type nor a known quantity. Any VMT or
    emissions in them are missing from the run.

    What to do: to have a column read, head it with a facility type, or with a quantity and its unit, such as
    "BENZENE (tons/yr)".
    """
    return Finding(
        f"These columns of numbers in {file} were not read: {some(columns, 20)}.",
        "To have one read, head it with a facility type, or with a quantity and its unit, such as "
        "'BENZENE (tons/yr)'.",
    )


@note("inventory-columns-not-needed")
def inventory_columns_not_needed(file: str, columns: list[str]) -> Finding:
    """Columns of road length, AADT, percentages or totals are not read from an inventory sheet."""
    return Finding(f"These columns in {file} were not needed: {some(columns, 20)}.")


@note("inventory-daily-columns-skipped")
def inventory_daily_columns_skipped(file: str, columns: list[str]) -> Finding:
    """Where a sheet gives the same thing for a year and for a shorter period, the annual column is read."""
    return Finding(f"The annual values in {file} were read, and not {some(map(repr, columns))}.")


@warning("inventory-daily-annual-mismatch")
def inventory_daily_annual_mismatch(file: str, annual: str, daily: str, ratio: float) -> Finding:
    """A sheet's annual column is not between 250 and 400 times its daily one. One of them is probably in thousands
    or millions that its heading does not state. The annual column was read.

    What to do: write each column's scale in its heading, as in "Annual VMT (millions)".
    """
    return Finding(
        f"'{annual}' in {file} is {ratio:,.4g} times '{daily}', where about 365 is expected.",
        "Write each column's scale in its heading, as in 'Annual VMT (millions)'.",
    )


@warning("inventory-pollutants-numbered")
def inventory_pollutants_numbered(file: str, names: list[str]) -> Finding:
    """All of a sheet's pollutants are numbers that MOVES uses as ids. They were kept as names, so 3 is not known to
    be NOx, and is not speciated as NOx.

    What to do: if they are MOVES's ids, head the column `pollutantID`.
    """
    return Finding(
        f"The pollutants in {file} are named {some(names)}.",
        "If those are MOVES's ids, head the column pollutantID.",
    )


@warning("moves-pm-incomplete")
def moves_pm_incomplete(file: str, quantity: str, lacking: dict[int, str]) -> Finding:
    """MOVES gives exhaust, brake wear and tyre wear as three pollutants, which are added up to make PM10 or PM2.5.
    This output lacks one or two of them, so its PM is too low.

    What to do: select all three in the MOVES run: pollutantIDs 100, 106 and 107 for PM10, and 110, 116 and 117
    for PM2.5.
    """
    parts = " and ".join(f"{name} (pollutantID {number})" for number, name in lacking.items())
    return Finding(
        f"The {label_of(quantity)} in {file} lacks {parts}.",
        "Select exhaust, brake wear and tyre wear in the MOVES run.",
    )
