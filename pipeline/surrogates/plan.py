"""Which surrogates a run makes, and from what, under the codes that its config gives them."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple

import pandas as pd

from pipeline import tables
from pipeline.config.allocation import AllocationConfig
from pipeline.config.geography import SurrogateConfig
from pipeline.errors import InputError, some
from pipeline.roads.road_kinds import KINDS, tags
from pipeline.surrogates.matched.factors import CLASSED, LAYERS, POWERS, URBAN_TERMS, Factors
from pipeline.surrogates.weight_names import WeightName

COUNTY_AREA = 340
OTHER_FREEWAYS = "Urban Other Freeways & Expressways"
# `matched`'s codes with [allocation] split_freeways. Without it they are free for the user's own surrogates.
_SPLIT_CODES = {"Urban Interstate": 1214, OTHER_FREEWAYS: 1215}
# The words for `matched`'s layers, where they differ from the layers' names.
_WORD_OF = {
    "freeway": "interstate",
    "unnamed": "interstate",
    "us_route": "highway",
    "classed_people": "people",
}
_MATCHED_ROADS = {"interstate", "ramp", "highway", *CLASSED}


class Wanted(NamedTuple):
    """What must be read and weighed."""

    road_kinds: list[int]
    matched: Factors | None  # None if none of that method's surrogates is needed


@dataclass(frozen=True)
class Recipe:
    """The definition of one surrogate."""

    code: int
    name: str
    # "people", "area", "extra", "count<F_SYSTEM>" or a word for roads -> the factor on it
    weight: dict[str, float] = field(default_factory=dict)
    area: str = "any"
    fallbacks: tuple[int, ...] = ()  # for gap-filling, in order: the config's `donors`
    parts: dict[int, float] = field(default_factory=dict)  # of a blend
    always: bool = False
    matched: int = 0  # its built-in code, if it is one of `matched`'s. ``weight`` then only names its layers

    def factor(self, name: WeightName) -> float:
        """What one unit of a raw weight adds to this surrogate's, whatever its area."""
        what, which, _ = name
        if self.matched or what == "matched":
            is_own = what == "matched" and which == self.matched
            return 1.0 if is_own else 0.0
        if what == "road":
            return max(self.weight.get(word, 0.0) for word in _words(which))
        if what == "count":
            return self.weight.get(f"count{which}", 0.0)
        if what == "extra" and which != self.code:
            return 0.0
        return self.weight.get(what, 0.0)

    @property
    def sources(self) -> set[str]:
        """What its weight is made of: "roads", "people", "area", "extra" or "counts"."""
        return {_source_of(word) for word in self.weight}


# Every road that has a functional class, which method `facility` needs.
CLASSED_ROADS = Recipe(0, "", {f"f{f_system}": 1.0 for f_system in range(1, 8)})


def _source_of(word: str) -> str:
    if word in ("people", "area", "extra"):
        return word
    return "counts" if word.startswith("count") else "roads"


def _words(kind: int) -> set[str]:
    """The words by which a recipe may take a kind of road. "highway" is any other major road with no F_SYSTEM."""
    words = tags(kind)
    if words & {"local", "interstate", *CLASSED}:
        return words
    return words | {"highway"}


@dataclass(frozen=True)
class Plan:
    recipes: dict[int, Recipe]  # every one that could be made
    methods: dict[str, dict[str, int]]  # method -> facility type -> code
    matched: Factors  # of that method's built-in surrogates

    def with_needs(self, codes: Iterable[int]) -> list[int]:
        """The codes and all that they are made of or may be gap-filled from, each after what it needs."""
        order: list[int] = []

        def visit(code: int, under_way: tuple[int, ...]) -> None:
            if code not in order and code not in under_way:
                for need in (*self.recipes[code].parts, *self.recipes[code].fallbacks):
                    visit(need, (*under_way, code))
                order.append(code)

        for code in codes:
            visit(code, ())
        return order

    def wanted(self, codes: Collection[int]) -> Wanted:
        """For these surrogates and the usual ones."""
        usual = [code for code, recipe in self.recipes.items() if recipe.always]
        recipes = [self.recipes[code] for code in self.with_needs([*usual, *codes])]
        matched = any(recipe.matched for recipe in recipes)
        words = {word for recipe in recipes for word in recipe.weight}
        if matched:
            words |= _MATCHED_ROADS
        kinds = [kind for kind in range(len(KINDS)) if _words(kind) & words]
        return Wanted(kinds, self.matched if matched else None)

    def pooled(self) -> "Plan":
        """The same plan with the urban boundary ignored, but by `matched`, which draws its own."""
        return replace(self, recipes={code: replace(r, area="any") for code, r in self.recipes.items()})


def make_plan(settings: AllocationConfig, extras: Sequence[SurrogateConfig]) -> Plan:
    """The built-in surrogates under the user's codes and fallbacks, and the user's own."""
    matched = matched_factors(split_freeways=settings.split_freeways)
    built_in = _built_in(split_freeways=settings.split_freeways)
    code_of = _new_codes(settings.codes, built_in)
    recipes = {code_of[code]: _renumbered(recipe, code_of) for code, recipe in built_in.items()}
    for extra in extras:
        recipes[extra.code] = _users_recipe(extra, recipes.get(extra.code), code_of[COUNTY_AREA])
    for code, fallbacks in settings.donors.items():
        _refuse_unknown("donors", [code, *fallbacks], recipes)
        if recipes[code].parts:
            raise InputError(
                f"[allocation] donors: {code} is a blend of {some(recipes[code].parts)}. Set their donors instead."
            )
        recipes[code] = replace(recipes[code], fallbacks=tuple(fallbacks))
    methods = tables.load("methods.csv", index_col="type")
    if settings.split_freeways:
        methods = methods.assign(matched=pd.Series(methods["matched"].to_dict() | _SPLIT_CODES))
    plan = Plan(dict(sorted(recipes.items())), methods.map(code_of.get).to_dict(), matched)
    _refuse_circular_fallbacks(plan, settings.donors)
    return plan


def _new_codes(changed: Mapping[int, int], built_in: Collection[int]) -> dict[int, int]:
    """For each built-in code, the code that the run writes."""
    _refuse_unknown("codes", changed, built_in)
    code_of = {code: changed.get(code, code) for code in built_in}
    uses = Counter(code_of.values())
    if twice := sorted(code for code, count in uses.items() if count > 1):
        raise InputError(
            f"[allocation] codes: two surrogates would have the code {some(twice)}. Move the other too."
        )
    return code_of


def _renumbered(recipe: Recipe, code_of: Mapping[int, int]) -> Recipe:
    return replace(
        recipe,
        code=code_of[recipe.code],
        fallbacks=tuple(code_of[fallback] for fallback in recipe.fallbacks),
        parts={code_of[part]: share for part, share in recipe.parts.items()},
    )


def _users_recipe(extra: SurrogateConfig, replaced: Recipe | None, county_area: int) -> Recipe:
    """A [[surrogate]] that takes a built-in one's code inherits its name and, unless that is a blend, its fallbacks."""
    usual_name = replaced.name if replaced else extra.path[0].stem
    fallbacks = replaced.fallbacks if replaced and not replaced.parts else (county_area,)
    return Recipe(extra.code, extra.name or usual_name, {"extra": 1.0}, fallbacks=fallbacks, always=True)


def _refuse_circular_fallbacks(plan: Plan, fallbacks_by_code: Mapping[int, list[int]]) -> None:
    for code, fallbacks in fallbacks_by_code.items():
        blends = [fallback for fallback in fallbacks if plan.recipes[fallback].parts]
        if circular := [blend for blend in blends if code in plan.with_needs([blend])]:
            raise InputError(
                f"[allocation] donors: {code} cannot be gap-filled from {some(circular)}, which is made from it. "
                "List another surrogate."
            )


@cache
def matched_factors(*, split_freeways: bool) -> Factors:
    """The built-in tables' figures."""
    codes = tables.load("matched.csv")
    if not split_freeways:
        codes = codes[~codes["code"].isin(_SPLIT_CODES.values())]
    terms = tables.load("matched_factors.csv", index_col="term")[codes["code"].astype(str)].fillna(0.0)
    urban = tables.load("matched_urban.csv", index_col="term")[["with_coverage", "without"]].fillna(0.0)
    figures = terms.loc[list(LAYERS)], terms.loc[list(POWERS)], urban.loc[list(URBAN_TERMS)]
    return Factors(tuple(codes["code"]), tuple(codes["side"]), *(rows.to_numpy(float) for rows in figures))


@cache
def _built_in(*, split_freeways: bool) -> Mapping[int, Recipe]:
    matched = matched_factors(split_freeways=split_freeways)
    recipes = {
        int(row["code"]): _recipe(row)
        for row in tables.load("surrogates.csv", dtype=str, keep_default_na=False).to_dict("records")
    }
    rows = tables.load("matched.csv")
    rows = rows[rows["code"].isin(matched.codes)]
    for row, factors in zip(rows.itertuples(), matched.layers.T, strict=True):
        words = {_WORD_OF.get(layer, layer): 1.0 for layer, used in zip(LAYERS, factors, strict=True) if used}
        fallbacks = tuple(map(int, row.donors.split()))
        recipes[row.code] = Recipe(row.code, row.name, words, fallbacks=fallbacks, matched=row.code)
    for code, name, part, share in tables.load("blends.csv").itertuples(index=False):
        recipes.setdefault(code, Recipe(code, name)).parts[part] = share
    return recipes


def _recipe(row: dict[str, str]) -> Recipe:
    return Recipe(
        int(row["code"]),
        row["name"],
        dict.fromkeys(row["weight"].split(), 1.0),
        row["area"],
        tuple(map(int, row["donors"].split())),
        always=row["always"] == "yes",
    )


def _refuse_unknown(key: str, codes: Iterable[int], known: Collection[int]) -> None:
    if unknown := [code for code in codes if code not in known]:
        raise InputError(
            f"[allocation] {key}: there is no surrogate {some(unknown)}. Use {some(sorted(known), 100)}."
        )
