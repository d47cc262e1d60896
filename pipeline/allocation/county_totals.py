"""County totals, and the surrogate on which each method puts them."""

import numpy as np
import pandas as pd

from pipeline.allocation.cases import Case
from pipeline.arrays import Floats, Ints, Objects
from pipeline.errors import InputError, some
from pipeline.inventory.months import add_up
from pipeline.surrogates.plan import Plan
from pipeline.surrogates.ratios import SurrogateMaker

KEYS = ["fips", "facility", "scc", "quantity"]
AMOUNTS = ["value", "parked"]


def county_totals(inventory: pd.DataFrame, surrogates: SurrogateMaker) -> pd.DataFrame:
    """The inventory with each regional row shared among the counties, by the weight of its `revised` surrogate."""
    is_regional = inventory["fips"] == ""
    keys = [*KEYS, "process"] if "process" in inventory else KEYS
    if not is_regional.any() and not inventory.duplicated(keys).any():
        return inventory  # a national one is too large to copy for nothing
    parts = [inventory[~is_regional]]
    for facility, rows in inventory[is_regional].groupby("facility", observed=True):
        weight, _ = regional_weight(surrogates.plan.methods["revised"][facility], surrogates)
        parts.append(_shared_by(weight, rows, surrogates.raw.counties.fips))
    totals = pd.concat(parts).astype(dict.fromkeys(KEYS, "str"))
    return add_up(totals, keys, AMOUNTS)


def _shared_by(weight: Floats, rows: pd.DataFrame, fips: Objects) -> pd.DataFrame:
    """Each row once for each county that has weight. If none has any, the rows stay as they are."""
    counties = np.flatnonzero(weight)
    if not len(counties):
        return rows
    shared = rows.iloc[np.repeat(np.arange(len(rows)), len(counties))]
    share = np.tile(weight[counties] / weight.sum(), len(rows))
    amounts = {name: shared[name] * share for name in AMOUNTS}
    return shared.assign(fips=np.tile(fips[counties], len(rows)), **amounts)


def without_processes(totals: pd.DataFrame) -> pd.DataFrame:
    """One row for each of ``KEYS``."""
    return add_up(totals, KEYS, AMOUNTS) if "process" in totals else totals


def regional_weight(code: int, surrogates: SurrogateMaker) -> tuple[Floats, int]:
    """Each county's weight, and the code that gives it: ``code``, a fallback if no county has any, or else 0."""
    recipe = surrogates.plan.recipes[code]
    if recipe.parts:
        weights = {part: regional_weight(part, surrogates)[0] for part in recipe.parts}
        blend = sum(recipe.parts[part] * weight / (weight.sum() or 1) for part, weight in weights.items())
        return np.asarray(blend), code
    for candidate in (code, *recipe.fallbacks):
        if (weight := surrogates.own(candidate).total).any():
            return weight, candidate
    return weight, 0


def method_case(method: str, totals: pd.DataFrame, plan: Plan, chosen: Ints | None = None) -> Case:
    """``chosen`` holds the user's own code for each row, or 0 to leave it to the method."""
    codes = totals["facility"].astype("category").map(plan.methods[method]).to_numpy(dtype=np.int64)
    if chosen is not None:
        codes = np.where(chosen > 0, chosen, codes)
    return Case(method, "method", totals.assign(code=codes))


def refuse_unknown_codes(chosen: Ints, plan: Plan, source: object) -> None:
    if unknown := sorted(set(np.unique(chosen).tolist()) - {0, *plan.recipes}):
        raise InputError(
            f"{source}: assigns surrogate {some(unknown)}, which this run cannot make. Add a [[surrogate]] with "
            f"that code, or use one of {some(plan.recipes, 60)}."
        )
