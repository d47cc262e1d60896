"""Finds what may mislead in an allocation that balances, and reports it.

A share is of the whole inventory, with any counties that are not in the run, as the mass balance is.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from pipeline.allocation.affected import Affected, affected, lead_order, lead_quantity
from pipeline.allocation.cases import Case
from pipeline.allocation.county_totals import regional_weight
from pipeline.allocation.volumes import SOURCE_KEYS, implied_volumes
from pipeline.arrays import Floats, Ints
from pipeline.census.counties import Counties
from pipeline.diagnostics import allocation as diagnostics
from pipeline.journal import Diagnostic, Journal
from pipeline.roads.facilities import facilities
from pipeline.surrogates.county_weights import CountyWeights
from pipeline.surrogates.plan import CLASSED_ROADS, OTHER_FREEWAYS, Recipe
from pipeline.surrogates.ratios import SurrogateMaker
from pipeline.surrogates.raw_weights import RawWeights
from pipeline.surrogates.weight_names import WeightName
from pipeline.surrogates.weights import Surrogate

# At this gap the boundary alone misplaces about as much travel as `matched` does in all at 1 km.
MOST_URBAN_GAP = 0.2
_POPULATION = Recipe(0, "", {"people": 1.0})
_MAJOR_ROADS = Recipe(0, "", {"primary": 1.0, "secondary": 1.0})


def report_missing_layers(raw: RawWeights, totals: pd.DataFrame, journal: Journal) -> None:
    """Counties that a layer leaves empty, and layers that the run lacks. ``totals`` is the inventory by county."""
    has_roads, has_population = "roads" in raw.configured, "people" in raw.configured
    by_fips = dict(zip(raw.counties.fips.tolist(), raw.by_county, strict=True))
    # A county whose own file is missing still gets the ends and county-line roads of its neighbours' files.
    roadless = [fips for fips, county in by_fips.items() if not county.has_inner_roads]
    if has_roads and roadless:
        journal.report(diagnostics.counties_without_roads(roadless, *_share_in(roadless, totals)))
    empty = [fips for fips, county in by_fips.items() if not _is_populated(county)]
    if has_population and empty:
        journal.report(diagnostics.counties_without_population(empty, *_share_in(empty, totals)))

    is_matched = any(name.what == "matched" for name in raw.by_name)
    is_given = {"roads": has_roads, "population": has_population}
    absent = [table for table in is_given if not is_given[table]]
    if is_matched and absent:
        journal.report(diagnostics.roads_or_population_missing(absent))
    if raw.configured and not raw.tells_urban_from_rural:
        journal.report(diagnostics.no_urban_coverage(matched_uses_density=is_matched and has_population))


def _is_populated(county: CountyWeights) -> bool:
    return any(WeightName.parse(name).what == "people" for name in county.names)


def _share_in(chosen: list[str], totals: pd.DataFrame) -> Affected:
    return affected(totals, totals["fips"].isin(chosen))


def _without_months(rows: pd.DataFrame) -> pd.DataFrame:
    """Only the columns that the checks use, since a national inventory's months are large."""
    columns = rows.columns.intersection([*SOURCE_KEYS, "quantity", "value"])
    return rows[columns]


def report_regional_totals(inventory: pd.DataFrame, surrogates: SurrogateMaker, journal: Journal) -> None:
    """Rows that name no county, and those of them whose surrogate has no weight in any county."""
    is_regional = inventory["fips"] == ""
    if not is_regional.any():
        return
    recipes = surrogates.plan.recipes
    facilities_by_code = defaultdict(list)
    for facility in inventory["facility"][is_regional].unique():
        facilities_by_code[surrogates.plan.methods["revised"][facility]].append(facility)
    for code, its_facilities in sorted(facilities_by_code.items()):
        _, used_code = regional_weight(code, surrogates)
        if used_code == code:
            continue
        share, quantity = affected(inventory, is_regional & inventory["facility"].isin(its_facilities))
        journal.report(
            diagnostics.regional_totals_gap_filled(
                code=code,
                name=recipes[code].name,
                fallback=used_code or None,
                fallback_name=recipes[used_code].name if used_code else "",
                share=share,
                quantity=quantity,
            )
        )
    journal.report(
        diagnostics.regional_totals_shared(int(is_regional.sum()), *affected(inventory, is_regional))
    )


def report_gap_filling(
    cases: Sequence[Case], surrogates: Mapping[int, Surrogate], raw: RawWeights, journal: Journal
) -> None:
    """Gap-filling matters only where the inventory puts something on the fallback surrogate."""
    for case in cases:
        if case.kind != "method":
            continue
        rows = case.sources[case.sources["quantity"] == lead_quantity(case.sources)]
        county = raw.counties.index_of(rows["fips"])
        is_filled = pd.Series(False, index=rows.index)
        if rows["value"].sum():
            for code in rows["code"].unique():
                has_fallback = (county >= 0) & (surrogates[code].filled_from[county] > 0)
                is_filled |= (rows["code"] == code) & has_fallback
        share, quantity = affected(rows, is_filled)
        if share and quantity:
            codes = sorted(rows["code"][is_filled].unique().tolist())
            lacks_f_system = case.name == "facility" and not any(map(CLASSED_ROADS.factor, raw.by_name))
            journal.report(
                diagnostics.gap_filled_surrogates(case.name, codes, share, quantity, lacks_f_system)
            )


def report_other_freeways(
    totals: pd.DataFrame, chosen: Ints | None, surrogates: SurrogateMaker, journal: Journal
) -> None:
    """`matched` spreads them with the interstates. ``chosen`` is the user's own code for each row, or 0."""
    code = surrogates.plan.methods["matched"][OTHER_FREEWAYS]
    is_shared = (totals["facility"] == OTHER_FREEWAYS) & (totals["value"] > 0)
    if chosen is not None:
        is_shared &= chosen == 0
    if not is_shared.any() or not surrogates.plan.recipes[code].matched:
        return
    in_run = surrogates.raw.counties.index_of(totals["fips"]) >= 0
    if quantity := lead_quantity(totals[is_shared & in_run]):
        values = totals["value"].where(totals["quantity"] == quantity, 0.0)
        share = float(values[is_shared & in_run].sum() / values.sum())
        journal.report(diagnostics.freeways_not_split(code, share, quantity))


def report_volumes(cases: Sequence[Case], surrogates: SurrogateMaker, journal: Journal) -> None:
    """One warning for all the traffic that its surrogate's roads could not carry. The share is the worst method's."""
    volumes = [table for case in cases for table in implied_volumes(case, surrogates)]
    if not volumes:
        return
    over = pd.concat(volumes).query("volume > limit")
    if not len(over):
        return
    worst = over.sort_values("volume", kind="stable").iloc[-1]
    of_method = over[over["case"] == worst["case"]]
    on_worst_roads = (of_method["fips"] == worst["fips"]) & (of_method["used_code"] == worst["used_code"])

    case = next(case for case in cases if case.name == worst["case"])
    rows = _without_months(case.sources)
    shares_over = of_method.groupby(SOURCE_KEYS, as_index=False)["share"].sum()
    share, quantity = affected(rows, rows.merge(shares_over, how="left")["share"].fillna(0.0))
    journal.report(
        diagnostics.impossible_daily_volume(
            counties=sorted(set(over["fips"])),
            methods=list(over["case"].unique()),
            worst_method=worst["case"],
            worst_county=worst["fips"],
            code=int(worst["used_code"]),
            facilities=list(of_method["facility"][on_worst_roads].unique()),
            vehicles_per_day=float(worst["volume"]),
            road_miles=float(worst["miles"]),
            limit_per_day=int(worst["limit"]),
            share=share or None,  # the excess may be in NOX, for a source with no VMT
            quantity=quantity,
        )
    )


def report_urban_shares(cases: Sequence[Case], surrogates: SurrogateMaker, journal: Journal) -> None:
    """Traffic is about as urban as a county's population or its major roads are, or somewhere between."""
    methods = [case.name for case in cases if case.name not in ("mixed", "traffic")]
    if not methods or not surrogates.raw.tells_urban_from_rural:
        return
    counties = surrogates.raw.counties
    inventory = _urban_shares(cases[0].sources, counties)
    population = surrogates.urban_share(_POPULATION)
    roads = surrogates.urban_share(_MAJOR_ROADS)
    above_both = inventory - np.fmax(population, roads)
    below_both = np.fmin(population, roads) - inventory
    gap = np.fmax(above_both, below_both)
    is_far = gap > MOST_URBAN_GAP
    if not is_far.any():
        return
    rows = _without_months(cases[0].sources)
    county = counties.index_of(rows["fips"])
    gap_by_row = np.where((county >= 0) & is_far[county], gap[county], 0.0)
    share, quantity = affected(rows, np.where(_area(rows) == "any", 0.0, gap_by_row))
    worst = np.nanargmax(gap)
    journal.report(
        diagnostics.urban_share_mismatch(
            counties=counties.fips[is_far].tolist(),
            methods=methods,
            worst_county=str(counties.fips[worst]),
            urban_inventory=float(inventory[worst]),
            urban_population=_known(population[worst]),
            urban_roads=_known(roads[worst]),
            share=share or None,  # those counties may lack the lead quantity
            quantity=quantity,
        )
    )


def _known(share: float) -> float | None:
    return None if np.isnan(share) else float(share)


def _area(rows: pd.DataFrame) -> pd.Series:
    """Whether each row's facility type is "urban", "rural" or "any"."""
    return rows["facility"].map(facilities()["area"])


def _urban_shares(totals: pd.DataFrame, counties: Counties) -> Floats:
    """Each county's urban share of its own lead quantity. NaN for a county with no urban or rural row."""
    area = _area(totals)
    rows = totals.assign(urban=totals["value"].where(area == "urban", 0.0))
    rows = rows[(area != "any") & (totals["value"] > 0)]
    sums = rows.groupby(["fips", "quantity"], as_index=False, observed=True)[["urban", "value"]].sum()
    in_order = pd.Index(sorted(sums["quantity"].unique(), key=lead_order))
    sums["rank"] = in_order.get_indexer(sums["quantity"])
    lead = sums.sort_values("rank").drop_duplicates("fips").set_index("fips")
    return (lead["urban"] / lead["value"]).reindex(counties.fips).to_numpy(dtype=float)


def report_losses(ledger: pd.DataFrame, other_ledgers: Mapping[str, pd.DataFrame], journal: Journal) -> None:
    """What did not reach the first grid, and then any different loss on the others, which are by name."""
    on_first_grid = list(_losses(ledger))
    journal.report(*on_first_grid)
    said = {loss.text for loss in on_first_grid}
    for grid, other in other_ledgers.items():
        for loss, with_grid in zip(_losses(other), _losses(other, grid), strict=True):
            if loss.text not in said:
                journal.report(with_grid)


def _losses(ledger: pd.DataFrame, grid: str | None = None) -> Iterator[Diagnostic]:
    """What is off the grid and what is unallocated, each for the case that loses most."""
    definitions = {"off_grid": diagnostics.mass_off_grid, "unallocated": diagnostics.mass_unallocated}
    for column, definition in definitions.items():
        lost = ledger[ledger[column] > 0]
        quantity = lead_quantity(lost)
        if quantity is None:
            continue
        case = lost[lost["quantity"] == quantity].groupby("case", sort=False)[column].sum().idxmax()
        rows = ledger[(ledger["case"] == case) & (ledger["quantity"] == quantity)]
        yield definition(
            case=case,
            quantity=quantity,
            amount=float(rows[column].sum()),
            share=float(rows[column].sum() / rows["input"].sum()),
            counties=list(rows["fips"][rows[column] > 0].unique()),
            grid=grid,
        )
