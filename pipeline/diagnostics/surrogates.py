"""Layers: population, urban areas and rasters."""

from pipeline.diagnostics.definition import Finding, note, warning
from pipeline.diagnostics.wording import counted
from pipeline.errors import percent, some

_HARMLESS_AT_EDGE = 0.01  # of the population


@warning("population-rows-without-polygon")
def population_rows_without_polygon(
    file: str, keys: list[str], people: float, people_in_table: float
) -> Finding:
    """Rows of [population] `table` have a key that matches no polygon of [population] `path`. Their population is
    left out, so its share of each county's emissions goes to other places.

    What to do: use a table and polygons of the same census, and check that no polygon file is missing.
    """
    share = people / people_in_table if people else 0.0
    return Finding(
        f"{file}: {percent(share)} of the population ({counted(round(people), 'person', 'people')} in "
        f"{counted(len(keys), 'row')}) was left out, because no polygon has its key: {some(keys)}.",
        "Check that [population] `table` and `path` are of the same census.",
        share,
        "population",
    )


@note("population-summary-rows-skipped")
def population_summary_rows_skipped(file: str, rows: int) -> Finding:
    """Census and NHGIS tables may hold a row of column descriptions, and totals for tracts or counties. These are
    skipped, so that nobody is counted twice.
    """
    return Finding(
        f"{file}: {counted(rows, 'row was', 'rows were')} skipped, as column descriptions or totals for areas "
        "larger than a block."
    )


@warning("no-rural-population")
def no_rural_population(column: str) -> Finding:
    """The column of rural population is zero in every block, so every populated block is urban. That is right for a
    city, but some files have the column and were never filled in.

    What to do: check the column. If it is empty, name another in [population] `rural` or `flag`, or give urban-area
    polygons in [urban] `path`.
    """
    return Finding(
        f"[population]: column '{column}' is zero throughout, so the whole population was taken to be urban.",
        "Check that the column is filled in. If it is not, give urban-area polygons in [urban] `path`.",
    )


@note("empty-blocks-classified")
def empty_blocks_classified(blocks: int, urban: int) -> Finding:
    """A block with no population and no urban flag, such as a median or an interchange, is urban or rural like the
    blocks that share most of its border. This decides whether the roads in it are urban.
    """
    return Finding(
        f"[population]: {counted(blocks, 'empty block has', 'empty blocks have')} no urban flag, so the status of "
        f"neighbouring blocks was used. That made {urban:,} urban."
    )


@warning("blocks-outside-their-county")
def blocks_outside_their_county(blocks: int, people: float, people_in_counties: float) -> Finding:
    """A block belongs to the county whose code it carries, but these blocks lie nowhere near that county's polygon.
    Part of the county's emissions is therefore placed outside it. It is only a note when nobody lives in them.

    What to do: correct the blocks' county codes, or set [population] `county = false` to assign them by location.
    """
    share = people / people_in_counties if people else 0.0
    return Finding(
        f"[population]: {counted(blocks, 'block lies', 'blocks lie')} outside the county that the code names. The code "
        f"was followed. This affects {percent(share)} of the population.",
        "Check the codes, or set [population] county = false to cut the blocks by the county layer.",
        share,
        "population",
        is_minor=people == 0,
    )


@warning("no-urban-area-in-counties")
def no_urban_area_in_counties(files: str) -> Finding:
    """The urban-area layer covers the region, but none of its polygons touches the run's counties. All their roads and
    population are rural, and any urban VMT goes on fallback surrogates.

    What to do: if the counties have a town, check [urban] `path` and its coordinate system. Otherwise accept this
    warning.
    """
    return Finding(
        f"{files}: no urban area touches the counties, so all their roads and population are rural.",
        "If the counties have a town, check [urban] `path` and its coordinate system.",
    )


@warning("population-ends-at-county-edge")
def population_ends_at_county_edge(
    counties: list[str], share: float, reach_km: float, near_km: float
) -> Finding:
    """Method `matched` weights each road by the population around it, across county lines. Where the population layer
    stops at the edge of the run, roads near that edge get too little traffic. It is only a note when at most 1% of the
    population lives near such an edge.

    What to do: add the neighbouring counties to [population] `path`. If the edge is water or empty land, accept this
    warning.
    """
    return Finding(
        f"[population] has nobody beyond part of the edge of county {some(counties)}. Method matched weights roads "
        f"by the population within {reach_km:g} km, so roads there get too little traffic. Of the run's population, "
        f"{percent(share)} lives within {near_km:g} km of such an edge.",
        "Unless it is water or empty land, add the neighbouring counties to [population] `path`.",
        share,
        "population",
        is_minor=share <= _HARMLESS_AT_EDGE,
    )


@warning("raster-classes-absent")
def raster_classes_absent(table: str, absent: list[int], values: list[float]) -> Finding:
    """A code listed in a raster's `classes` occurs nowhere in the counties. It may be mistyped, or belong to another
    legend.

    What to do: compare `classes` with the raster's legend, and correct or remove the code.
    """
    held = some((f"{value:g}" for value in values), 20)
    return Finding(
        f"{table} classes: no pixel in the counties has the value {some(absent)}. Their values are {held}.",
        "Check `classes` against the raster's legend.",
    )


@warning("raster-coverage-gaps")
def raster_coverage_gaps(table: str, file: str, gap_by_county: dict[str, float], share: float) -> Finding:
    """Part of a county is outside the raster, or holds its no-data value. That area gets no weight, so the county's
    emissions all go to the rest.

    What to do: add the missing tiles to the layer's `path`. If the gap is water or empty land, accept this warning.
    """
    gaps = (f"{100 * gap:.3g}% of county {fips}" for fips, gap in gap_by_county.items())
    return Finding(
        f"{table}: {file} has no data for {percent(share)} of the counties' area, which gets no weight: {some(gaps)}.",
        "Unless it is water or empty land, add the tiles that cover it.",
        share,
        "county area",
    )


@warning("raster-undeclared-nodata")
def raster_undeclared_nodata(table: str, file: str, value: float, share: float) -> Finding:
    """Some pixels hold the largest value that the file can store, such as 255 or 65535. That often stands for no
    data, but the file does not declare it, so those pixels were counted as real amounts.

    What to do: if the value means no data, set `nodata` to it. If 255 is a real amount, set `pixels = "counts"`.
    """
    remedy = f"If that value stands for no data, set nodata = {value}."
    if value <= 255:
        remedy += ' If not, set pixels = "counts".'
    return Finding(
        f"{table}: {file} has {100 * share:.3g}% of its weight in pixels of {value}, the most that it can store.",
        remedy,
        share,
        _weight_of(table),
    )


@warning("raster-land-cover-codes-summed")
def raster_land_cover_codes_summed(table: str, file: str) -> Finding:
    """Every value in the raster is a land-cover code of the National Land Cover Database, and the codes were added up
    as if they were amounts. Forest (41) then weighs more than a city centre (24).

    What to do: choose the codes that count with `classes`. If the values are amounts, set `pixels = "counts"`.
    """
    return Finding(
        f"{table}: {file} holds only NLCD land-cover codes, and all its weight comes from adding them up.",
        'Choose among them with `classes` or, if they are amounts, set pixels = "counts".',
        1.0,
        _weight_of(table),
    )


@warning("raster-assumed-counts")
def raster_assumed_counts(table: str, file: str, share: float, county: str, county_share: float) -> Finding:
    """The config does not say whether the pixels are counts or densities, so they were read as counts. The pixels
    differ in area, as they do in a latitude-longitude raster, so the two readings give different surrogates.

    What to do: set `pixels = "counts"`, or a density such as `pixels = "per_km2"`.
    """
    return Finding(
        f"{table}: {file} was assumed to hold counts, and its pixels differ in area. If it holds densities, "
        f"{100 * share:.2g}% of its weight is in the wrong cells, and up to {100 * county_share:.2g}% in county "
        f"{county}.",
        'Set pixels = "counts", or a density such as "per_km2".',
        share,
        _weight_of(table),
    )


@note("geometry-from-cache")
def geometry_from_cache(cached: int, counties: int, layers_were_read: bool) -> Finding:
    """An earlier run had the same grid, counties and layers, so its road lengths and population by cell were used
    again. The results are the same. [cache] `enabled = false` turns this off.
    """
    if layers_were_read:
        return Finding(
            f"The geometry of {cached:,} of {counted(counties, 'county', 'counties')} came from the cache."
        )
    return Finding("The geometry came from the cache.")


def _weight_of(table: str) -> str:
    return "population" if table == "[population]" else "surrogate weight"
