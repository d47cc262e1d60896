"""Counties that a sheet gives by name, matched to the county layer. A ValueError says why one is not."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cache, cached_property
from unicodedata import normalize

from pipeline import tables
from pipeline.census.counties import NO_COUNTIES, Counties
from pipeline.errors import some, suggest
from pipeline.files.table import name_key

_KINDS = r" (county|co|parish|(city and )?borough|census area|municipio|municipality|planning region)$"
_CITY = r" city$|^city of "
_FIRST_CITY = {"24": "510", "29": "510", "51": "510"}  # independent cities' codes start here, by state


@dataclass
class CountyNames:
    """Looks up counties by name. The run keeps only its own, so the whole layer is read if a sheet has names."""

    run: Counties = NO_COUNTIES
    whole_layer: Callable[[], Counties] = lambda: NO_COUNTIES
    may_lack: bool = False  # whether the inventory may have counties that the layer lacks

    @cached_property
    def names(self) -> dict[str, str]:
        """By county code. Empty where the layer has no names."""
        layer = self.run if len(self.run) == len(self.run.known) else self.whole_layer()
        return {fips: name for fips, name in zip(layer.fips, layer.names, strict=True) if name != fips}

    @cached_property
    def states(self) -> set[str]:
        return {fips[:2] for fips in self.run.fips}

    @cached_property
    def _codes(self) -> dict[str, list[str]]:
        codes = defaultdict(list)
        for fips, name in self.names.items():
            kind = _CITY if _is_city(fips) else _KINDS
            codes[name_key(re.sub(kind, "", _plain(name)))].append(fips)
        return dict(codes)

    def find(self, text: str, state: str, cities: Collection[str]) -> str:
        """The county's code, or "" if the layer lacks it. ``cities`` is the ``named_cities`` of the sheet.

        A name with no state is looked for in the run's states first.
        """
        name, _, tail = text.rpartition(",")
        if name and (own := state_code(tail)):
            text, state = name, own
        found = self.matches(text, cities)
        near = [fips for fips in found if fips[:2] in ({state} if state else self.states)]
        if len(near) > 1:
            raise ValueError(
                f"could be county {some(near)}. Add a `state` column, write 'County' or 'City' after the "
                "name, or give the code"
            )
        if near:
            return near[0]
        return found[0] if found and not state else ""

    def matches(self, text: str, cities: Collection[str]) -> list[str]:
        """The counties of that name, in any state."""
        plain = _plain(text)
        key = name_key(bare_name(text))
        found = self._codes.get(key, [])
        if key in cities or re.search(_KINDS, plain):
            found = [fips for fips in found if not _is_city(fips)]
        if re.search(_CITY, plain):  # though James City is a county
            namesakes = self._codes.get(name_key(re.sub(_CITY, "", plain)), [])
            found = found + [fips for fips in namesakes if _is_city(fips)]
        return found

    def why_unknown(self, text: str, matched: Collection[str]) -> str:
        """What to say of a name that was not found. ``matched`` holds the counties of the sheet's other names."""
        if not self.names:
            return (
                "is not a county code, and there is no county layer with names to look it up in. Give codes "
                "such as 13121, or a [counties] layer with a NAME column"
            )
        fault = "is not a county code, nor a name in the county layer."
        if lacking := [self.names.get(fips, fips) for fips in self.run.fips if fips not in matched]:
            return f"{fault} Spell it as the layer does, or give its code.{suggest(_plain(text), lacking)}"
        return (
            f'{fault} Correct it, or set [allocation] unknown_counties = "unallocated" to leave such rows out'
        )


def bare_name(text: str) -> str:
    """In plain letters, without "County" or the like."""
    return re.sub(_KINDS, "", _plain(text))


def named_cities(texts: Collection[str]) -> set[str]:
    """Beside "Baltimore City", a plain "Baltimore" is the county."""
    return {name_key(re.sub(_CITY, "", plain)) for plain in map(_plain, texts) if re.search(_CITY, plain)}


def state_code(text: str) -> str:
    """Two digits from a state's code, postal code or name; "" from anything else.

    >>> [state_code(text) for text in ("1", "ga", "New York", "Metro")]
    ['01', '13', '36', '']
    """
    return text.zfill(2) if re.fullmatch("[0-9]{1,2}", text) else _states().get(name_key(text), "")


@cache
def _states() -> dict[str, str]:
    rows = tables.load("states.csv", dtype=str).to_numpy()
    return {name_key(name): fips for fips, *names in rows for name in names}


def _is_city(fips: str) -> bool:
    first_city = _FIRST_CITY.get(fips[:2])
    return first_city is not None and fips[2:] >= first_city


def _plain(text: str) -> str:
    """Lower-case words without accents, or the state's own number for the county.

    >>> _plain("69 - SAINT LOUIS"), _plain("Doña Ana Co.")
    ('st louis', 'dona ana co')
    """
    letters = re.sub("[\u0300-\u036f]", "", normalize("NFKD", text)).lower().replace("&", " and ")
    return re.sub(r"\bsaint(e?)\b", r"st\1", " ".join(re.findall(r"[^\W\d_]+", letters)))
