"""Inventory: files, counties and amounts."""

from collections.abc import Sequence

from pipeline.diagnostics.definition import Finding, note, warning
from pipeline.diagnostics.wording import (
    as_opening,
    counted,
    label_of,
    on_lines,
    with_unit,
)
from pipeline.errors import percent, some


@warning("inventory-source-ignored")
def inventory_source_ignored(source: str) -> Finding:
    """[inventory] has both `source` and `path`. Only the files in `path` are read, and nothing is downloaded.

    What to do: remove the one that you do not mean. To use both, add your copies of EPA's two zips to `path`.
    """
    return Finding(
        f"[inventory] source = '{source}' was not read, because `path` takes its place.",
        "Remove one of the two, or add EPA's zips to `path`.",
    )


@warning("inventory-where-ignored")
def inventory_where_ignored(file: str, is_sheet: bool) -> Finding:
    """[inventory] `where` selects rows of CSV and Excel sheets that have the columns it names. It was not applied
    to this file, so the file may bring in rows that you meant to leave out.

    What to do: check that you want all of the file, and remove from it any rows that you do not.
    """
    reason = "the file lacks the columns that it names" if is_sheet else "it is only for CSV and Excel sheets"
    return Finding(
        f"[inventory] `where` was not applied to {file}, because {reason}.",
        "Check that you want all of the file's rows.",
    )


@note("inventory-rows-selected")
def inventory_rows_selected(file: str, kept: int, rows: int) -> Finding:
    """[inventory] `where` kept this many of a sheet's rows."""
    return Finding(f"[inventory] `where` kept {kept:,} of {counted(rows, 'row')} in {file}.")


@warning("inventory-file-empty")
def inventory_file_empty(file: str) -> Finding:
    """A file in [inventory] `path` added nothing to the inventory. It is empty, or all its rows were left out.

    What to do: check the file, and [inventory] `where` and `quantities`. If it is not needed, take it out of `path`.
    """
    return Finding(
        f"{file} gave no rows of VMT or emissions.",
        "Check the file and [inventory] `where` and `quantities`, or take it out of [inventory] `path`.",
    )


@warning("inventory-rows-outside-us")
def inventory_rows_outside_us(file: str, lines: list[int]) -> Finding:
    """Only US counties are allocated. Rows were left out because their country column, the file's #COUNTRY line
    or the first of six digits in their county code names another country.

    What to do: correct the country if the rows are in the US. Otherwise allocate them with another tool.
    """
    return Finding(
        f"Rows outside the US were left out of {file}, on {on_lines(lines)}.",
        "If they are in the US, correct their country or county code.",
    )


@warning("inventory-blank-values")
def inventory_blank_values(file: str, column: str, lines: list[int], are_expected: bool = False) -> Finding:
    """Cells that should hold VMT or emissions are blank, NULL or -9, and count as zero. If values were lost, the
    totals are too low. It is only a note for EPA's own file of VMT, which leaves a blank where there is no travel.

    What to do: fill in the values, or write 0 where there is none.
    """
    return Finding(
        f"{file} has no value under '{column}' on {on_lines(lines)}, which was read as zero.",
        "" if are_expected else "Fill in any lost value, or write 0.",
        is_minor=are_expected,
    )


@note("inventory-activity-left-out")
def inventory_activity_left_out(file: str, activity: str, types: Sequence[str] = ()) -> Finding:
    """Of the kinds of activity, only VMT is allocated. In MOVES's output that is activityTypeID 1. Speeds, vehicle
    population, starts and hotelling are left out.
    """
    named = f"{activity} {some(types, 12)}" if types else activity
    return Finding(
        f"The rows for {named} in {file} were left out, because they are neither VMT nor a pollutant."
    )


@note("inventory-quantities-not-listed")
def inventory_quantities_not_listed(file: str) -> Finding:
    """The file has quantities that [inventory] `quantities` does not list, so they were not read."""
    return Finding(f"The quantities in {file} that [inventory] `quantities` does not list were left out.")


@note("inventory-pollutant-parts-left-out")
def inventory_pollutant_parts_left_out(file: str, parts: list[str]) -> Finding:
    """MOVES and the NEI list parts of PM and NOx, such as EC and NO2, beside the whole. They are read only if
    [inventory] `quantities` or `units` names them, so that no mass is counted twice.
    """
    return Finding(
        f"The PM or NOx in {file} already includes {some(parts, 15)}, which were left out.",
        "To read them, list them in [inventory] `quantities`.",
    )


@warning("inventory-years-differ")
def inventory_years_differ(years: list[str]) -> Finding:
    """The inventory's files state different years, so the run mixes the traffic and fleets of those years.

    What to do: name the files of one year in [inventory] `path`.
    """
    return Finding(
        f"The inventory's files are for different years: {some(years)}.",
        "Name the files of one year in [inventory] `path`.",
    )


@warning("inventory-county-names-unknown")
def inventory_county_names_unknown(
    files: list[str], names: list[str], quantity: str, amount: float, share: float
) -> Finding:
    """A sheet names counties that the county layer lacks. Their rows are left out, and are not in the mass balance
    either, since they have no FIPS code. That is harmless if the counties are outside the study area.

    What to do: spell any county of the study area as the layer does, or give its FIPS code.
    """
    return Finding(
        f"{as_opening(percent(share))} of the inventory's {label_of(quantity)} ({with_unit(amount, quantity)}) was "
        f"left out, because the county layer has no county named {some(names)}, as in {some(files)}.",
        "Spell any county of the study area as the layer does, or give its FIPS code.",
        share,
        quantity,
    )


@warning("inventory-county-codes-unknown")
def inventory_county_codes_unknown(
    files: list[str],
    codes: list[str],
    counties_without_rows: list[str],
    code_changes: list[str],
    quantity: str,
    share: float,
) -> Finding:
    """The inventory has county codes that the county layer lacks, while a county of the run has no rows. They may
    be one place under a retired or mistyped code, and its traffic is then missing from the grid.

    What to do: correct the code in the inventory, or use a county layer of the inventory's year.
    """
    message = (
        f"County {some(codes)} in {some(files)} ({percent(share)} of the inventory's {label_of(quantity)}) is not "
        f"in the county layer, whose county {some(counties_without_rows)} has no rows."
    )
    return Finding(
        " ".join([message, *code_changes]),
        "If they are the same place, its traffic is missing from the grid: correct the code, or use a county "
        "layer of the inventory's year.",
        share,
        quantity,
    )


@warning("inventory-scc-of-links")
def inventory_scc_of_links(file: str, sccs: list[str], quantity: str, share: float) -> Finding:
    """SCCs that start with 2299000 mark link emissions in the SMOKE files that this program writes. Read back as an
    inventory, they have no road type, so they are spread over all roads and not put on their links.

    What to do: use the original inventory, with the network in [links].
    """
    return Finding(
        f"SCC {some(sccs)} in {file} ({percent(share)} of its {label_of(quantity)}) holds the link emissions of an "
        "earlier run. It has no road type, so it counts as All Roads.",
        "To keep them on their links, use the original inventory, with the network in [links].",
        share,
        quantity,
    )


@warning("inventory-scc-rounded")
def inventory_scc_rounded(file: str, sccs: list[str], quantity: str, share: float) -> Finding:
    """An SCC that ends in six zeros has no road type, so it is spread over all roads. A spreadsheet makes such
    codes when it rounds a ten-digit SCC as a number.

    What to do: if the codes were rounded, go back to the original file, and import that column as text.
    """
    return Finding(
        f"SCC {some(sccs)} in {file} ({percent(share)} of its {label_of(quantity)}) has no road type, so it counts "
        "as All Roads.",
        "If a spreadsheet rounded the codes, go back to the original file.",
        share,
        quantity,
    )


@warning("inventory-part-exceeds-whole")
def inventory_part_exceeds_whole(
    part: str, whole: str, excess_tons: float, counties: list[str], share: float
) -> Finding:
    """PM2.5 is part of PM10, and CO2 is part of CO2e, yet the inventory has more of the part in some county and
    facility type. Both are allocated as given.

    What to do: check that the two are not swapped, and that they have the same unit and cover the same processes.
    """
    places = some(fips or "the region" for fips in counties)
    return Finding(
        f"The inventory's {label_of(part)} exceeds its {label_of(whole)}, of which it is a part, by "
        f"{excess_tons:,.4g} tons/yr ({percent(share)} of the {label_of(part)}), in {places}. Both were read as given.",
        "Check that they are not swapped, and that they have the same unit and cover the same processes.",
        share,
        part,
    )


@warning("inventory-emissions-implausible")
def inventory_emissions_implausible(
    quantity: str,
    *,
    grams_per_mile: float = 0,
    usual: tuple[float, float] = (0, 0),
    tons: float | None = None,
) -> Finding:
    """The inventory's emissions divided by its VMT give a rate that no fleet has, or one county has more emissions than
    the traffic of any US county could give. The usual cause is a wrong unit, such as tons for a MOVES run in grams.
    Only the first such pollutant is named.

    What to do: correct the unit in the file or, if the file gives none, in [inventory] `units`. A MOVES run records its
    units in the table movesrun.
    """
    if tons is None:
        low, high = usual
        message = (
            f"The inventory's {label_of(quantity)} comes to {grams_per_mile:,.3g} g a mile, but fleets emit between "
            f"{low:g} and {high:,g}."
        )
    else:
        message = (
            f"The inventory has {tons:,.0f} tons/yr of {label_of(quantity)} in one county, which is more than any "
            "county emits."
        )
    return Finding(message, "Check the units in the file, or in [inventory] `units`.", 1.0, quantity)
