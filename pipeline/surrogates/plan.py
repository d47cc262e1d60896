"""Which surrogates a run makes, and from what, under the codes that its config gives them."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace

from pipeline import tables
from pipeline.config.allocation import AllocationConfig
from pipeline.config.geography import SurrogateConfig
from pipeline.errors import InputError, some
from pipeline.roads.road_kinds import KINDS, tags
from pipeline.surrogates.weight_names import WeightName

COUNTY_AREA = 340


@dataclass(frozen=True)
class Recipe:
    code: int
    name: str
    # "people", "area", "extra", "count<F_SYSTEM>" or a word for roads -> the factor on it
    weight: dict[str, float] = field(default_factory=dict)
    area: str = "any"
    donors: tuple[int, ...] = ()
    parts: dict[int, float] = field(default_factory=dict)  # of a blend
    always: bool = False
    crowding: float | None = None  # where the urban boundary may move: see matched_boundary.py
    twin: int = 0  # the same weight across that boundary

    def factor(self, name: WeightName) -> float:
        """What one unit of a raw weight adds to this surrogate's, whatever its area."""
        what, which, _ = name
        if what == "extra" and which != self.code:
            return 0.0
        words = _words(which) if what == "road" else {f"count{which}" if what == "count" else what}
        return max(self.weight.get(word, 0.0) for word in words)

    @property
    def sources(self) -> set[str]:
        """What its weight is made of: "roads", "people", "area", "extra" or "counts"."""
        return {
            word if word in ("people", "area", "extra") else "counts" if word.startswith("count") else "roads"
            for word in self.weight
        }


def _words(kind: int) -> set[str]:
    words = tags(kind)
    unclassed = not words & {"local", "interstate", *(f"f{f_system}" for f_system in range(1, 8))}
    return words | {"highway"} if unclassed else words


@dataclass(frozen=True)
class Plan:
    recipes: dict[int, Recipe]  # every one that could be made
    methods: dict[str, dict[str, int]]  # method -> facility type -> code

    def with_needs(self, codes: Iterable[int]) -> list[int]:
        """The codes and all that they are made of or may borrow from, each after what it needs."""
        order: list[int] = []

        def visit(code: int, under_way: tuple[int, ...]) -> None:
            if code not in order and code not in under_way:
                for need in (*self.recipes[code].parts, *self.recipes[code].donors):
                    visit(need, (*under_way, code))
                order.append(code)

        for code in codes:
            visit(code, ())
        return order

    def road_kinds(self, codes: Collection[int]) -> list[int]:
        """The kinds of road that must be read to make these surrogates and the usual ones."""
        usual = [code for code, recipe in self.recipes.items() if recipe.always]
        words = {word for code in self.with_needs([*usual, *codes]) for word in self.recipes[code].weight}
        return [kind for kind in range(len(KINDS)) if _words(kind) & words]

    def pooled(self) -> "Plan":
        """The same plan with no surrogate telling urban from rural."""
        recipes = {code: replace(r, area="any", crowding=None) for code, r in self.recipes.items()}
        return Plan(recipes, self.methods)


def make_plan(settings: AllocationConfig, extras: Sequence[SurrogateConfig]) -> Plan:
    """The built-in surrogates under the user's codes and donors, and the user's own."""
    built_in = _built_in()
    new = settings.codes
    _refuse_unknown("codes", new, built_in)
    code_of = {code: new.get(code, code) for code in built_in}
    if twice := sorted({code for code in new.values() if list(code_of.values()).count(code) > 1}):
        raise InputError(
            f"[allocation] codes: two surrogates would have the code {some(twice)}. Move the other too."
        )
    recipes = {
        code_of[code]: replace(
            recipe,
            code=code_of[code],
            twin=code_of.get(recipe.twin, 0),
            donors=tuple(code_of[donor] for donor in recipe.donors),
            parts={code_of[part]: share for part, share in recipe.parts.items()},
        )
        for code, recipe in built_in.items()
    }
    for extra in extras:
        old = recipes.get(extra.code)
        donors = old.donors if old and not old.parts else (code_of[COUNTY_AREA],)
        name = extra.name or (old.name if old else extra.path[0].stem)
        recipes[extra.code] = Recipe(extra.code, name, {"extra": 1.0}, donors=donors, always=True)
    for code, listed in settings.donors.items():
        _refuse_unknown("donors", [code, *listed], recipes)
        if recipes[code].parts:
            raise InputError(
                f"[allocation] donors: {code} is a blend of {some(recipes[code].parts)}. Set their donors instead."
            )
        recipes[code] = replace(recipes[code], donors=tuple(listed))
    methods = tables.load("methods.csv", index_col="type").map(code_of.get).to_dict()
    plan = Plan(dict(sorted(recipes.items())), methods)
    for code, listed in settings.donors.items():
        if circular := [
            donor for donor in listed if recipes[donor].parts and code in plan.with_needs([donor])
        ]:
            raise InputError(
                f"[allocation] donors: {code} cannot borrow from {some(circular)}, which is made from it."
            )
    return plan


def _built_in() -> dict[int, Recipe]:
    recipes = {
        int(row["code"]): _recipe(row)
        for name in ("surrogates.csv", "matched.csv")
        for row in tables.load(name, dtype=str, keep_default_na=False).to_dict("records")
    }
    for code, name, part, share in tables.load("blends.csv").itertuples(index=False):
        recipes.setdefault(code, Recipe(code, name)).parts[part] = share
    return recipes


def _recipe(row: dict[str, str]) -> Recipe:
    terms = (term.partition("*") for term in row["weight"].split())
    return Recipe(
        int(row["code"]),
        row["name"],
        {word: float(factor or 1) for word, _, factor in terms},
        row["area"],
        tuple(map(int, row["donors"].split())),
        always=row.get("always") == "yes",
        crowding=float(row["crowding"]) if row.get("crowding") else None,
        twin=int(row.get("twin") or 0),
    )


def _refuse_unknown(key: str, codes: Iterable[int], known: Collection[int]) -> None:
    if unknown := [code for code in codes if code not in known]:
        raise InputError(
            f"[allocation] {key}: there is no surrogate {some(unknown)}. Use {some(sorted(known), 100)}."
        )
