"""Allocation to the grid."""

from pipeline.diagnostics.definition import Finding, note, warning
from pipeline.diagnostics.wording import affects, counted, label_of, with_unit
from pipeline.errors import percent, some


@warning("counties-without-roads")
def counties_without_roads(counties: list[str], share: float | None, quantity: str | None) -> Finding:
    """The road layer has no major road inside these counties, apart from any along the county line. Usually a
    county's file is missing, and its traffic then lands on its edges or on its population.

    What to do: add the counties' road files to [roads] `path`, and check `where` and `class_field`.
    """
    return Finding(
        f"[roads] has no major road inside county {some(counties)}, away from the county line."
        + affects(share, quantity),
        "Check that no file is missing from [roads] `path`.",
        share,
        quantity,
    )


@warning("counties-without-population")
def counties_without_population(counties: list[str], share: float | None, quantity: str | None) -> Finding:
    """The population layer has nobody in these counties. Usually a file is missing, and what should follow the
    population, such as local-road traffic, is then spread evenly over the county.

    What to do: add the counties' blocks to [population] `path`, and check `where`.
    """
    return Finding(
        f"[population] has nobody in county {some(counties)}." + affects(share, quantity),
        "Check that no file is missing from [population] `path`.",
        share,
        quantity,
    )


@warning("roads-or-population-missing")
def roads_or_population_missing(tables: list[str]) -> Finding:
    """The methods need both roads and population. With only one of them, method `matched` puts all arterial and
    collector traffic on that one, and the other methods use fallback surrogates. They are then less accurate than their
    published scores, and `evaluate` understates how well they can do.

    What to do: give both [roads] and [population].
    """
    names = [f"[{table}]" for table in tables]
    message = f"The config has no {' or '.join(names)}, so the methods are less accurate than their published scores."
    if len(tables) == 1:
        other = "population" if tables == ["roads"] else "major roads"
        message += f" Method matched puts all arterial and collector traffic on {other}."
    return Finding(message, f"Add {' and '.join(names)}.")


@warning("no-urban-coverage")
def no_urban_coverage(matched_uses_density: bool) -> Finding:
    """No input says which places are urban. Urban and rural facility types then share the same fallback surrogates, and
    urban traffic is spread into the countryside.

    What to do: give urban-area polygons in [urban] `path`. If [population] is a layer of blocks, you can instead
    name its `flag` or `rural` column.
    """
    message = "No input says which places are urban, so the urban and rural surrogates could not be made."
    if matched_uses_density:
        message += " Method matched tells urban from rural by population density alone."
    return Finding(
        message, "Give [urban] `path` or, if [population] is a layer of blocks, its `flag` or `rural` column."
    )


@warning("gap-filled-surrogates")
def gap_filled_surrogates(
    method: str, codes: list[int], share: float, quantity: str, lacks_f_system: bool
) -> Finding:
    """The inventory has traffic of a facility type in a county where that type's surrogate has no weight, such as rural
    interstate VMT in a county with no rural interstate. A fallback surrogate is used there. County totals are kept, but
    that traffic may be in the wrong cells. Method `facility` has no weights at all on roads without a functional class
    (F_SYSTEM), such as TIGER's.

    What to do: check that the road layer and the urban coverage match those behind the inventory. For method
    `facility`, give roads that have an F_SYSTEM, such as HPMS's. The column `filled_from` of surrogates.csv names each
    fallback, and [allocation] `donors` chooses others.
    """
    if lacks_f_system:
        cause = "it needs roads with a functional class (F_SYSTEM), and the run has none"
        remedy = (
            "Give such roads in [roads] `path`, with their column of classes as `class_field`, or set [allocation] "
            'methods = ["matched"].'
        )
    else:
        cause = f"some counties have no weight for surrogate {some(codes, 12)}"
        remedy = "Check that the roads and the urban coverage match the inventory's."
    return Finding(
        f"Method {method} put {percent(share)} of {label_of(quantity)} on fallback surrogates, because {cause}.",
        f"{remedy} The column `filled_from` of surrogates.csv names each fallback.",
        share,
        quantity,
    )


@warning("freeways-not-split")
def freeways_not_split(code: int, share: float, quantity: str) -> Finding:
    """By default, method `matched` has one surrogate for urban interstates and urban other freeways. This inventory
    lists the other freeways separately, and much of their traffic may land on the interstates.

    What to do: set [allocation] `split_freeways = true`.
    """
    return Finding(
        f"Urban other freeways carry {percent(share)} of the counties' {label_of(quantity)}. In method matched they "
        f"share surrogate {code} with the interstates, so much of it may land on those.",
        "Set [allocation] split_freeways = true to give each facility type its own surrogate.",
        share,
        quantity,
    )


@warning("impossible-daily-volume")
def impossible_daily_volume(
    *,
    counties: list[str],
    methods: list[str],
    worst_method: str,
    worst_county: str,
    code: int,
    facilities: list[str],
    vehicles_per_day: float,
    road_miles: float,
    limit_per_day: int,
    share: float | None,
    quantity: str | None,
) -> Finding:
    """A county's VMT, divided by the length of the roads in its surrogate, is more traffic than any road can carry.
    The cells of those roads get too much. Without VMT, the least traffic that could emit the NOx is used.

    What to do: check the inventory's units, and that the road layer is complete. If only a sliver of road is on one
    side of the urban coverage, use method `matched`.
    """
    remedy = "Check the inventory's units and the road layer"
    if "matched" not in methods:
        remedy += ', or set [allocation] methods = ["matched"]'
    return Finding(
        f"Roads in county {some(counties)} get more traffic than they can carry (method {some(methods)}), so "
        f"those cells are too high.{affects(share, quantity)} At worst, {worst_method} puts "
        f"{vehicles_per_day:,.0f} vehicles a day ({some(facilities)}) on the {road_miles:,.4g} road miles of "
        f"surrogate {code} in {worst_county}, which can carry {limit_per_day:,} at most.",
        f"{remedy}.",
        share,
        quantity,
    )


@warning("urban-share-mismatch")
def urban_share_mismatch(
    *,
    counties: list[str],
    methods: list[str],
    worst_county: str,
    urban_inventory: float,
    urban_population: float | None,
    urban_roads: float | None,
    share: float | None,
    quantity: str | None,
) -> Finding:
    """The urban share of a county's traffic usually lies between that of its population and that of its major roads.
    Here it is more than 20 points outside that range, so the inventory probably used another urban boundary. The
    share affected is the traffic that would have to change sides to come within the range.

    What to do: give the inventory's own boundary, such as the FHWA adjusted urban areas, in [urban] `path`. Or use
    method `matched`, which depends less on the boundary.
    """
    held = []
    if urban_population is not None:
        held.append(f"{urban_population:.0%} of its population")
    if urban_roads is not None:
        held.append(f"{urban_roads:.0%} of its major road miles")
    message = (
        f"The inventory and the urban coverage disagree in county {some(counties)}.{affects(share, quantity)} At "
        f"worst, {worst_county}'s inventory is {urban_inventory:.0%} urban, but the urban coverage holds "
        f"{' and '.join(held)}."
    )
    remedy = "Give the boundary that the inventory used as [urban] `path`"
    if strict := [method for method in methods if method != "matched"]:
        message += f" Under method {some(strict)}, too much traffic lands on one side of the boundary."
    if "matched" in methods:
        message += " Method matched estimates its own boundary, from the urban coverage and the population."
    else:
        remedy += ', or set [allocation] methods = ["matched"]'
    return Finding(message, f"{remedy}.", share, quantity)


@warning("mass-off-grid")
def mass_off_grid(
    *, case: str, quantity: str, amount: float, share: float, counties: list[str], grid: str | None = None
) -> Finding:
    """Part of a county, link or trajectory lies outside the grid, so its VMT and emissions are in no cell. They are not
    moved onto the grid, and the mass balance lists them as `off_grid`. The figure is for the case that loses most.

    What to do: choose a [grid] that covers the counties, links and trajectories. If the grid is meant to cut them,
    accept this warning.
    """
    places = _places(counties, "traffic that is assigned to no county")
    return Finding(
        f"In case {case}, {_amount(share, quantity, amount)} lies outside {f'grid {grid}' if grid else 'the grid'}. "
        f"It comes from {places}.",
        "If you need it, choose a [grid] that covers it. ledger.csv lists each part.",
        share,
        quantity,
    )


@warning("mass-unallocated")
def mass_unallocated(
    *, case: str, quantity: str, amount: float, share: float, counties: list[str], grid: str | None = None
) -> Finding:
    """Inventory rows could not be placed, because their county is not in the run, or has no weight in their
    surrogate or its fallbacks. They are in no cell, and the mass balance lists them as `unallocated`. The figure is
    for the case that loses most.

    What to do: add the counties to [counties] `path` and `select`, or add fallbacks in [allocation] `donors`. If you
    meant to run only some of the inventory's counties, accept this warning.
    """
    on_grid = f" on grid {grid}" if grid else ""
    return Finding(
        f"In case {case}{on_grid}, {_amount(share, quantity, amount)} is unallocated, because its county is not in "
        f"the run or has no surrogate. It comes from {_places(counties, 'rows that name no county')}.",
        "If you need it, check [counties] `path` and `select`, and [allocation] `donors`. ledger.csv lists each part.",
        share,
        quantity,
    )


@note("regional-totals-shared")
def regional_totals_shared(rows: int, share: float | None, quantity: str | None) -> Finding:
    """An inventory row with no county is a total for the region. It is shared among the run's counties by the weight
    of its surrogate in method `revised`, so that every method starts from the same county totals.
    """
    return Finding(
        f"{counted(rows, 'inventory row names no county, and was', 'inventory rows name no county, and were')} "
        f"shared among the run's counties.{affects(share, quantity)}",
        share=share,
        quantity=quantity,
    )


@warning("regional-totals-gap-filled")
def regional_totals_gap_filled(
    *,
    code: int,
    name: str,
    fallback: int | None,
    fallback_name: str,
    share: float | None,
    quantity: str | None,
) -> Finding:
    """A regional total is shared among counties by its surrogate's weight, but no county has any. The first fallback
    surrogate that has weight is used. If there is none, the total is unallocated.

    What to do: check the road layer and the urban coverage, or give the inventory by county.
    """
    outcome = f"shared by {fallback_name.lower()} ({fallback})" if fallback else "left unallocated"
    return Finding(
        f"No county has any {name.lower()} ({code}), so the regional totals for that surrogate were {outcome}."
        + affects(share, quantity),
        "Check the road layer and the urban coverage, or give the inventory by county.",
        share,
        quantity,
    )


@warning("xref-unmatched-rows")
def xref_unmatched_rows(
    file: str, facilities: list[str], matches_any: bool, share: float | None, quantity: str | None
) -> Finding:
    """The gridding cross-reference in [allocation] `xref` has no line for some inventory rows, which keep the
    method's own surrogates. It is only a note when the file matches at least one row.

    What to do: check the file's county codes and SCCs against the inventory's. An SCC of 0 matches any.
    """
    return Finding(
        f"{file} has no line for some rows of {some(facilities)}, which keep the method's surrogates."
        + affects(share, quantity),
        "" if matches_any else "No row matches at all: check the file's county codes and SCCs.",
        share,
        quantity,
        is_minor=matches_any,
    )


def _amount(share: float, quantity: str, amount: float) -> str:
    return f"{percent(share)} of {label_of(quantity)} ({with_unit(amount, quantity)})"


def _places(counties: list[str], no_county: str) -> str:
    """``no_county`` is what an empty code stands for."""
    places = []
    if named := [fips for fips in counties if fips]:
        places.append(f"county {some(named)}")
    if "" in counties:
        places.append(no_county)
    return ", and ".join(places)
