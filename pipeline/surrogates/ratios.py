"""Surrogates from weights: gap-filling and blends."""

from collections.abc import Collection

import numpy as np

from pipeline.arrays import Ints
from pipeline.result import Surrogate, Weights
from pipeline.surrogates.measures import Measures
from pipeline.surrogates.plan import Plan, Recipe


class Surrogates:
    """Makes each surrogate when it is first asked for."""

    def __init__(self, plan: Plan, measures: Measures) -> None:
        self._plan, self._measures = plan, measures
        self._own: dict[int, Weights] = {}
        self._made: dict[int, Surrogate] = {}

    def __getitem__(self, code: int) -> Surrogate:
        if code not in self._made:
            recipe = self._plan.recipes[code]
            weights, filled_from = self._blended(recipe) if recipe.parts else self._filled(recipe)
            self._made[code] = Surrogate(code, recipe.name, self._unit(recipe), weights, filled_from)
        return self._made[code]

    def own(self, code: int) -> Weights:
        """The weight that counties have without borrowing. A blend has it where any part does."""
        if code not in self._own:
            recipe = self._plan.recipes[code]
            if recipe.parts:
                has_any = np.any([self.own(part).total for part in recipe.parts], axis=0)
                self._own[code] = self[code].weights.scaled(has_any * 1.0)
            else:
                self._own[code] = self._measures.weights(recipe)
        return self._own[code]

    def chosen(self, needed: Collection[int], layers: Collection[str]) -> dict[int, Surrogate]:
        """Those needed, and the usual ones that the run's ``layers`` allow, with all that they borrowed from."""
        usual = [
            code for code, recipe in self._plan.recipes.items() if recipe.always and _can_make(recipe, layers)
        ]
        codes, waiting = set(), [*usual, *needed]
        while waiting:
            if (code := waiting.pop()) not in codes:
                codes.add(code)
                waiting += [
                    *self._plan.recipes[code].parts,
                    *filter(None, np.unique(self[code].filled_from).tolist()),
                ]
        return {code: self[code] for code in sorted(codes)}

    def _filled(self, recipe: Recipe) -> tuple[Weights, Ints]:
        weights = self.own(recipe.code)
        filled_from = np.zeros(len(weights.total), dtype=np.int64)
        for donor in recipe.donors:
            if (weights.total == 0).any() and (
                lent := (weights.total == 0) & (self.own(donor).total > 0)
            ).any():
                weights += self.own(donor).scaled(lent * 1.0)
                filled_from[lent] = donor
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
        return blend.scaled(1.0 * np.isclose(blend.total, 1)), filled_from

    def _unit(self, recipe: Recipe) -> str:
        if recipe.parts:
            return "share"
        if "extra" in recipe.weight:
            return self._measures.units[recipe.code]
        return "people" if "people" in recipe.weight else "m2" if "area" in recipe.weight else "m"


def _can_make(recipe: Recipe, layers: Collection[str]) -> bool:
    """``layers`` holds "roads", "people" and "urban", where the run has them."""
    needs = (
        {"people"} if "people" in recipe.weight else set() if recipe.weight & {"area", "extra"} else {"roads"}
    )
    return needs | (set() if recipe.area == "any" else {"urban"}) <= set(layers)
