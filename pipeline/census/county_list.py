"""Counties and states as people type a list of them: by code or by name."""

import re
from difflib import get_close_matches
from functools import cache

import numpy as np

from pipeline import tables
from pipeline.census.codes import county_change, selected_codes
from pipeline.census.counties import Counties
from pipeline.census.county_names import CountyNames, bare_name, state_code
from pipeline.errors import InputError, Problems, some, suggest

_FORMS = 'Write it like "Fulton, GA", "Georgia", "13121" or "13"'
_LEAST_SIMILARITY = 0.75  # for a suggestion: a typing error passes, but not Atlanta for Brantley


def listed_places(text: str, source: str) -> dict[str, str]:
    """Each county's or state's code, with its name. Names of counties take the next state in the list.

    >>> listed_places("Fulton, De Kalb County, Georgia; AL, 4013", "--counties")
    {'13121': 'Fulton County, GA', '13089': 'DeKalb County, GA', '01': 'Alabama', '04013': 'Maricopa County, AZ'}
    """
    problems, codes = Problems(), []
    for group in re.split(r"[;\n]", text):
        with problems.gather():
            codes += _codes(_items(group), source)
    problems.raise_any()
    if not codes:
        raise InputError(f"{source}: '{text}' is no county or state code. {_FORMS}.")
    return {code: _name(code) for code in codes}


def _items(group: str) -> list[str]:
    """The names and codes in the text. Commas separate them, as do spaces between codes and in "Fulton GA"."""
    parts = [part.strip(" \t\r'\"") for part in group.split(",")]
    parts = [part for part in parts if part]
    items = []
    for position, part in enumerate(parts):
        words = part.split()
        if all(map(_is_code, words)):
            items += words
        else:
            items += _split_off_state(part, parts[position + 1 :])
    return items


def _is_code(word: str) -> bool:
    """A FIPS code or a state's postal code."""
    return bool(re.search(r"\d", word) or (len(word) == 2 and state_code(word)))


def _split_off_state(text: str, later: list[str]) -> list[str]:
    """A county and the state that ends the text, or else the whole text."""
    words = text.split()
    # "Summit CO" is in Colorado, unless a state of its own follows, as in "SUMMIT CO, UT".
    may_end_in_postal_code = words[-1].isupper() and not any(map(state_code, later))
    if state_code(text) or (_anywhere(text) and not may_end_in_postal_code):
        return [text]
    for start in range(1, len(words)):
        state = " ".join(words[start:])
        if state_code(state):
            return [" ".join(words[:start]), state]
    return [text]


def _codes(items: list[str], source: str) -> list[str]:
    codes = []
    waiting: list[str] = []  # names of counties whose state is yet to come
    problems = Problems()
    for position, item in enumerate(items):
        state = state_code(item)
        if re.search(r"\d", item) and not (state and waiting):
            _refuse_stateless(waiting, source)
            codes += selected_codes([item], source)
        elif not state or _is_county(item, waiting, items[position + 1 :], source):
            waiting.append(item)
        elif not waiting:
            codes.append(state)
        else:
            for name in waiting:
                with problems.gather():
                    codes.append(_county(name, state, source))
            waiting = []
    problems.raise_any()
    _refuse_stateless(waiting, source)
    return codes


def _is_county(name: str, before: list[str], after: list[str], source: str) -> bool:
    """Whether a state's name stands for a county of the next state, as in "Washington, PA"."""
    following = next((item for item in after if state_code(item)), "")
    state = "" if following.isdecimal() else state_code(following)
    if not state or len(name) == 2 or not _find(name, state):
        return False
    is_postal_code = len(following.replace(".", "")) == 2
    if following == after[0] and (is_postal_code or state == state_code(name)):  # as in "New York, New York"
        return True
    # The counties before it may be in only one of the two states.
    if not all(_find(other, state_code(name)) for other in before):
        return True
    if not all(_find(other, state) for other in before):
        return False
    raise InputError(
        f"{source}: '{name}' could be a county or the state. Write \"{_name(_find(name, state))}\" for the "
        f'county, or "{name};" for the state.'
    )


def _county(name: str, state: str, source: str) -> str:
    if code := _find(name, state):
        return code
    # Without "County", which would make any two names alike.
    names = {bare_name(full): full for code, full in _names().names.items() if code[:2] == state}
    near = get_close_matches(bare_name(name), names, 1, _LEAST_SIMILARITY)
    remedy = "Check it, or give its code. Towns are not looked up."
    if near:
        remedy = f"Did you mean '{names[near[0]]}'?"
    raise InputError(f"{source}: {_name(state)} has no county '{name}'. {remedy}")


def _find(name: str, state: str) -> str:
    if state == "11" and name.casefold() == "washington":
        return "11001"
    try:
        return _names().find(name, state, ())
    except ValueError:
        both = (f'"{_name(_names().find(f"{name} {kind}", state, ()))}"' for kind in ("County", "city"))
        raise InputError(f"'{name}' is both a county and a city. Write {' or '.join(both)}.") from None


def _anywhere(name: str) -> list[str]:
    """The counties of that name in any state."""
    return _names().matches(name, ())


def _refuse_stateless(names: list[str], source: str) -> None:
    if names:
        found = some(f'"{_name(code)}"' for code in _anywhere(names[0]))
        near = suggest(names[0], (name for _, name in _states().values()))
        raise InputError(
            f"{source}: '{names[0]}' is no county or state code, and no state follows it. "
            + (f"Add its state: {found}." if found else f"{_FORMS}.{near}")
        )


def _name(code: str) -> str:
    postal, state = _states().get(code[:2], ("", "an unknown state"))
    if len(code) == 2:
        return state
    if name := _names().names.get(code):
        return f"{name}, {postal}"
    return f"an area of {state}" if county_change(code) else "an unknown county"


@cache
def _states() -> dict[str, tuple[str, str]]:
    return {code: (postal, name) for code, postal, name in tables.load("states.csv", dtype=str).to_numpy()}


@cache
def _names() -> CountyNames:
    fips, names = tables.load("county_names.csv", dtype=str).to_numpy(object).T
    return CountyNames(Counties(fips, names, np.empty(0, object), frozenset(fips)))
