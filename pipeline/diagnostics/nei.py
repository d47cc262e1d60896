"""Inventory: National Emissions Inventory (NEI)."""

from pipeline.diagnostics.definition import Finding, note, warning
from pipeline.diagnostics.wording import as_opening, counted, first_share, label_of, on_lines, shares_listed
from pipeline.errors import percent, some


@note("nei-files-skipped")
def nei_files_skipped(archive: str, files: list[str]) -> Finding:
    """EPA's zips also hold files that are not needed, such as vehicle population and hotelling hours."""
    return Finding(
        f"These files in {archive} hold neither emissions nor VMT, and were skipped: {some(files)}."
    )


@note("nei-pollutants-left-out")
def nei_pollutants_left_out(pollutants: list[str]) -> Finding:
    """By default only CO, CO2, NH3, NOx, PM10, PM2.5, SO2, VOC and VMT are read from EPA's zips. The others, most
    of them air toxics, are read if [inventory] `quantities` lists them.
    """
    return Finding(
        f"The run leaves out {counted(len(pollutants), 'further pollutant')} of the NEI, such as "
        f"{some(pollutants[:5])}.",
        "To read them, list them in [inventory] `quantities`.",
    )


@note("nei-sectors-left-out")
def nei_sectors_left_out(file: str) -> Finding:
    """Of an NEI summary by sector, only the on-road mobile sectors are read."""
    return Finding(f"The sectors in {file} that are not on-road were left out.")


@warning("nei-tribal-rows-left-out")
def nei_tribal_rows_left_out(file: str, rows: int, quantity: str, share: float) -> Finding:
    """The NEI reports some tribal lands apart from their counties. Those rows have no county code, so their
    emissions are not on the grid.

    What to do: if the lands are in your study area, give the rows a county's FIPS code and clear their tribal name.
    Set [inventory] `duplicates = "add"`, so that they are added to the county's own rows.
    """
    return Finding(
        f"{as_opening(percent(share))} of the {label_of(quantity)} in {file} was left out, in {counted(rows, 'row')} "
        "for tribal lands, which have no county.",
        "If the lands are in your study area, give the rows a county's FIPS code, clear their tribal name, and set "
        '[inventory] duplicates = "add".',
        share,
        quantity,
    )


@warning("nei-rows-not-annual")
def nei_rows_not_annual(file: str, column: str, rows: int, quantity: str, share: float) -> Finding:
    """Rows of an NEI file whose reporting period is not the year, such as an ozone-season day, are left out.

    What to do: check that each source also has an annual row, or use EPA's annual file.
    """
    return Finding(
        f"{as_opening(percent(share))} of the {label_of(quantity)} in {file} was left out, in {counted(rows, 'row')} "
        f"whose '{column}' is not the year.",
        "Check that those sources also have annual rows.",
        share,
        quantity,
    )


@warning("nei-repeated-rows")
def nei_repeated_rows(
    file: str, lines: list[int], fips: str, scc: str, quantity: str, share: float
) -> Finding:
    """One of the NEI's files gives a county, SCC and pollutant more than once. The rows were added up, as they are
    in EPA's own totals. The first case is named.

    What to do: if the file was edited or joined from others, remove the repeats. EPA's own file needs no change.
    """
    return Finding(
        f"{label_of(quantity)} for county {fips} and SCC {scc} is given more than once in {file}, on "
        f"{on_lines(lines)}. Such rows were added up, and hold {percent(share)} of the {label_of(quantity)}.",
        "If the file is not as EPA published it, remove the repeats.",
        share,
        quantity,
    )


@warning("nei-counties-missing")
def nei_counties_missing(files: str, missing: str, counties: list[str], run_counties: int) -> Finding:
    """The NEI has no emissions, or no VMT, for some of the run's counties, so the grid has none there.

    What to do: check the county codes, or add a file with those counties' rows to [inventory] `path`.
    """
    return Finding(
        f"The NEI ({files}) has no {missing} for county {some(counties, 20)} ({len(counties):,} of the run's "
        f"{run_counties:,}), so the grid has none there.",
        "Check the code, or add a file with its rows to [inventory] `path`.",
    )


@warning("nei-counties-from-other-files")
def nei_counties_from_other_files(files: str, missing: str, counties: list[str]) -> Finding:
    """Some counties are not in the NEI, and come from your other inventory files. They have only the quantities in
    those files, so a pollutant may stop at their borders.

    What to do: check that your files give every quantity that you need for those counties.
    """
    return Finding(
        f"The NEI ({files}) has no {missing} for county {some(counties, 20)}, which has only the quantities in your "
        "other files.",
        "Check that none is missing from them.",
    )


@warning("nei-split-by-vmt")
def nei_split_by_vmt(shares: dict[str, float]) -> Finding:
    """The NEI's emissions have no road type or month, so they follow the VMT of their county and source type. That
    puts starts and parked vehicles on roads, which overstates freeways, most of all for VOC and CO. It also leaves
    out the effect of temperature on each month.

    What to do: where that matters, use MOVES output by road type and month as the inventory.
    """
    return Finding(
        f"The NEI gives no road type or month, so the VMT of each county and source type was used to split "
        f"{shares_listed(shares)}. That puts starts and parked vehicles on roads, which overstates freeways, most of "
        "all for VOC and CO, and it leaves out the effect of temperature on each month.",
        "To avoid both, use MOVES output by road type and month.",
        *first_share(shares),
    )


@note("nei-source-type-without-vmt")
def nei_source_type_without_vmt(
    source_types: list[int], counties: list[str], shares: dict[str, float]
) -> Finding:
    """The NEI has emissions but no VMT for some source types in a county. They take the road types and months of all
    the county's vehicles, which may not suit buses or long-haul trucks. These emissions are among those of the warning
    `nei-split-by-vmt`, whose remedy covers them.
    """
    return Finding(
        f"The NEI has emissions but no VMT for source type {some(source_types)} in county {some(counties)}. Those "
        f"emissions ({shares_listed(shares)}) follow the VMT of all the county's vehicles.",
        "Where that matters, use MOVES output by road type and month.",
        *first_share(shares),
    )


@warning("nei-county-without-vmt")
def nei_county_without_vmt(counties: list[str], shares: dict[str, float], has_vmt_file: bool) -> Finding:
    """The NEI's emissions are split among road types and months by its VMT. In a county with no VMT they count as
    All Roads, and follow the default monthly profile.

    What to do: add EPA's zip of on-road activity to [inventory] `path`. If that lacks the county too, use MOVES
    output by road type and month.
    """
    if has_vmt_file:
        remedy = "Where that matters, use MOVES output by road type and month."
    else:
        remedy = "Add EPA's zip of activity to [inventory] `path`."
    return Finding(
        f"The NEI has no VMT for county {some(counties)}, so the emissions there ({shares_listed(shares)}) count as "
        "All Roads and follow the monthly profile.",
        remedy,
        *first_share(shares),
    )
