"""Surrogates from weights: gap-filling and blends."""

from collections.abc import Collection
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from pipeline.arrays import Floats, Ints, ratio
from pipeline.surrogates.counted import CountedRoads
from pipeline.surrogates.plan import Plan, Recipe
from pipeline.surrogates.raw_weights import RawWeights
from pipeline.surrogates.weight_names import WeightName
from pipeline.surrogates.weights import Surrogate, Weights

_UNITS = {"roads": "m", "people": "people", "area": "m2", "counts": "vehicle miles/day"}


class SurrogateMaker:
    """Makes each surrogate when it is first asked for."""

    def __init__(self, plan: Plan, raw: RawWeights, counts: CountedRoads | None = None) -> None:
        self.plan, self.raw = plan, raw
        self.counts = counts
        self._own: dict[int, Weights] = {}
        self._made: dict[int, Surrogate] = {}

    def __getitem__(self, code: int) -> Surrogate:
        if code not in self._made:
            recipe = self.plan.recipes[code]
            weights, filled_from = self._blended(recipe) if recipe.parts else self._filled(recipe)
            self._made[code] = Surrogate(recipe.code, recipe.name, self._unit(recipe), weights, filled_from)
        return self._made[code]

    def own(self, code: int) -> Weights:
        """The weight that counties have before gap-filling. A blend has it where any part does."""
        if code not in self._own:
            recipe = self.plan.recipes[code]
            if recipe.parts:
                has_any = np.any([self.own(part).total for part in recipe.parts], axis=0)
                self._own[code] = self[code].weights.only_in(has_any)
            else:
                self._own[code] = self._sum(recipe, recipe.area)
        return self._own[code]

    def part(self, code: int, by_name: dict[WeightName, Weights]) -> Weights:
        """How much of a surrogate's weights comes from some part of the raw weights, after gap-filling."""
        recipe = self.plan.recipes[code]
        if recipe.parts:
            shares = {part: ratio(share, self[part].weights.total) for part, share in recipe.parts.items()}
            found = [self.part(part, by_name).scaled(share) for part, share in shares.items()]
            return sum(found[1:], found[0]).only_in(self[code].weights.total > 0)
        total = self._sum(recipe, recipe.area, by_name)
        for fallback in _fallbacks_used(self[code]):
            its_recipe = self.plan.recipes[fallback]
            if its_recipe.parts:
                weights = self.part(fallback, by_name)
            else:  # a fallback gives only its own weight, and none that it was gap-filled with
                weights = self._sum(its_recipe, its_recipe.area, by_name)
            total += weights.only_in(self[code].filled_from == fallback)
        return total

    def chosen(self, needed: Collection[int]) -> dict[int, Surrogate]:
        """Those needed, and the usual ones that the run's layers allow, with their parts and the fallbacks used."""
        sources = self.raw.sources
        usual = [
            code for code, recipe in self.plan.recipes.items() if recipe.always and _can_make(recipe, sources)
        ]
        codes, waiting = set(), [*usual, *needed]
        while waiting:
            code = waiting.pop()
            if code not in codes:
                codes.add(code)
                waiting += [*self.plan.recipes[code].parts, *_fallbacks_used(self[code])]
        return {code: self[code] for code in sorted(codes)}

    def road_m(self, code: int) -> Floats | None:
        """By county, the metres of road under a surrogate's own weight. None unless it lies on roads alone."""
        recipe = self.plan.recipes[code]
        if recipe.sources == {"counts"}:
            return self._sum(recipe, recipe.area, self._counted_m).total
        if recipe.sources == {"roads"}:
            return self._sum(replace(recipe, matched=0), recipe.area).total
        return None

    def urban_share(self, recipe: Recipe) -> Floats:
        """By county, the share of a weight that lies in the urban coverage. NaN where there is none."""
        urban, whole = (self._sum(recipe, area).total for area in ("urban", "any"))
        return urban / np.where(whole > 0, whole, np.nan)

    @cached_property
    def _by_name(self) -> dict[WeightName, Weights]:
        counted = self.counts.daily_miles(len(self.raw.counties)) if self.counts else {}
        return self.raw.by_name | counted

    @cached_property
    def _counted_m(self) -> dict[WeightName, Weights]:
        return self.counts.lengths_m(len(self.raw.counties)) if self.counts else {}

    def _sum(self, recipe: Recipe, area: str, by_name: dict[WeightName, Weights] | None = None) -> Weights:
        """The raw weights that the recipe takes in ``area``, each times its factor."""
        count = len(self.raw.counties)
        if by_name is None:
            by_name = self._by_name
        taken = []
        for name, weights in by_name.items():
            factor = recipe.factor(name)
            if factor and area in ("any", name.area):
                taken.append(weights if factor == 1 else weights.scaled(np.full(count, factor)))
        if taken:
            return sum(taken[1:], taken[0])
        return Weights(sparse.csr_array((count, self.raw.grid.ncells)), np.zeros(count), np.zeros(count))

    def _filled(self, recipe: Recipe) -> tuple[Weights, Ints]:
        """A county with none of the weight takes that of the first fallback surrogate of which it has any."""
        weights = self.own(recipe.code)
        filled_from = np.zeros(len(weights.total), dtype=np.int64)
        for fallback in recipe.fallbacks:
            is_gap = weights.total == 0
            if not is_gap.any():
                break
            is_filled = is_gap & (self.own(fallback).total > 0)
            if is_filled.any():
                weights += self.own(fallback).only_in(is_filled)
                filled_from[is_filled] = fallback
        return weights, filled_from

    def _blended(self, recipe: Recipe) -> tuple[Weights, Ints]:
        """A county that lacks a part even after gap-filling has no blend."""
        parts = [self[code] for code in recipe.parts]
        ones = np.ones(len(parts[0].filled_from))
        shares = [part.weights.shares().scaled(recipe.parts[part.code] * ones) for part in parts]
        filled_from = np.zeros(len(ones), dtype=np.int64)
        for part in reversed(parts):
            filled_from = np.where(part.filled_from > 0, part.filled_from, filled_from)
        blend = sum(shares[1:], shares[0])
        return blend.only_in(np.isclose(blend.total, 1)), filled_from

    def _unit(self, recipe: Recipe) -> str:
        if recipe.parts:
            return "share"
        if "extra" in recipe.weight:
            return self.raw.units[recipe.code]
        if recipe.matched:
            return "weighted m"
        return _UNITS[recipe.sources.pop()]


def _fallbacks_used(surrogate: Surrogate) -> list[int]:
    return np.unique(surrogate.filled_from[surrogate.filled_from > 0]).tolist()


def _can_make(recipe: Recipe, sources: Collection[str]) -> bool:
    """``sources`` holds "roads", "people" and "urban", where the run has them."""
    needs = recipe.sources - {"area", "extra"}
    if recipe.area != "any":
        needs.add("urban")
    return needs <= set(sources)
