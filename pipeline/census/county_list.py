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
_ALIKE = 0.75  # a slip of the keys passes, but not Atlanta for Brantley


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
    """Commas part them. So do spaces between codes, and before the state in "Fulton GA"."""
    items, parts = [], list(filter(None, (part.strip(" \t\r'\"") for part in group.split(","))))
    for number, item in enumerate(parts, 1):
        words = item.split()
        if all(re.search(r"\d", word) or (len(word) == 2 and state_code(word)) for word in words):
            items += words
            continue
        # "Summit CO" is in Colorado, unless a state of its own follows, as in "SUMMIT CO, UT".
        has_state = words[-1].isupper() and not any(map(state_code, parts[number:]))
        tails = range(0 if state_code(item) or (_anywhere(item) and not has_state) else len(words))
        at = next((at for at in tails if state_code(" ".join(words[at:]))), 0)
        items += [" ".join(words[:at]), " ".join(words[at:])] if at else [item]
    return items


def _codes(items: list[str], source: str) -> list[str]:
    codes, waiting, problems = [], list[str](), Problems()
    for at, item in enumerate(items, 1):
        state = state_code(item)
        if re.search(r"\d", item) and not (state and waiting):
            _refuse_stateless(waiting, source)
            codes += selected_codes([item], source)
        elif not state or _is_county(item, waiting, items[at:], source):
            waiting.append(item)
        else:
            codes += [] if waiting else [state]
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
    if following == after[0] and (len(following.replace(".", "")) == 2 or state == state_code(name)):
        return True
    if not all(_find(other, state_code(name)) for other in before):
        return True
    if before and not all(_find(other, state) for other in before):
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
    near = get_close_matches(bare_name(name), names, 1, _ALIKE)
    remedy = (
        f"Did you mean '{names[near[0]]}'?"
        if near
        else "Check it, or give its code. Towns are not looked up."
    )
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
