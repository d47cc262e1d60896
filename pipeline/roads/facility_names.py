"""What files call facility types. A function's ValueError says what is wrong with the name."""

import re
from functools import cache

from pipeline.errors import suggest
from pipeline.roads.facilities import facilities

ALL_ROADS = "All Roads"
_WORDS = {
    "expressway": "freeway", "fwy": "freeway", "expwy": "freeway", "prin": "principal", "princ": "principal",
    "art": "arterial", "maj": "major", "min": "minor", "coll": "collector",
    "urbanized": "urban",
}  # fmt: skip
_FILLER = {
    "other",
    "and",
    "or",
    "access",
    "road",
    "roadway",
    "street",
    "system",
    "type",
    "small",
    "large",
    "fc",
}
_AREAS = frozenset(("rural", "urban"))
_MOVES_RAMPS = {6: 2, 7: 4, 8: 2, 9: 4}  # restricted roads without their ramps, then the ramps


def find_facility(text: str) -> str | None:
    """The facility type, whatever the words' order, number and abbreviation.

    >>> find_facility("Other Fwys/Expressways - URBAN")
    'Urban Other Freeways & Expressways'
    """
    return _facilities_by_words().get(words_in(text))


def area_in(text: str) -> str:
    """The one area that the text names, "rural" or "urban", or else ""."""
    areas = words_in(text) & _AREAS
    return min(areas) if len(areas) == 1 else ""


def is_class(text: str) -> bool:
    """Whether the text is a facility type but for its area, as "1 - Interstate" is."""
    return not words_in(text) & _AREAS and any(find_facility(f"{area} {text}") for area in _AREAS)


def facility_name(text: str) -> str:
    """As ``find_facility``, but a ValueError where there is none."""
    if found := find_facility(text):
        return found
    if not text:
        raise ValueError("is blank. Give each row a facility type or an SCC, and unmerge merged cells")
    if is_class(text):
        raise ValueError(
            "is not a facility type, for it is neither urban nor rural. Add that word, or a column `urban/rural`"
        )
    if words_in(text) <= _AREAS:
        raise ValueError("names no class of road. Give urban and rural traffic by functional class")
    # The most similar name may be the other area's, and taking it would move the traffic.
    names = [name for name in facilities().index if area_in(name) == area_in(text)]
    near = suggest(text, names) or f" The types are: {'; '.join(facilities().index)}."
    raise ValueError(f"is not a facility type.{near}")


def facility_of_moves_road(text: str) -> str:
    """The facility type of a roadTypeID. Ramps count as their restricted roads."""
    road = int(text) if text.isdecimal() else -1
    if found := facilities_by("moves_road", "moves").get(_MOVES_RAMPS.get(road, road)):
        return found
    raise ValueError("is not a MOVES road type. Give 1 to 5, or 0 for all roads")


def words_in(text: str) -> frozenset[str]:
    """The words that tell one class from another. A class may follow its number, as in "1 - Interstate"."""
    text = re.sub(
        r"(?<=[a-z]{3})(?=[A-Z][a-z])|(?<!\S)\d\d? *[-\u2013:.)]? *(?=[A-Za-z]{3})|(?<=. )\(\d\d?\)",
        " ",
        text,
    )
    singular = (re.sub("(?<!s)s$", "", word) for word in re.findall(r"[^\W_]+", text.lower()))
    return frozenset(_WORDS.get(word, word) for word in singular) - _FILLER


@cache
def _facilities_by_words() -> dict[frozenset[str], str]:
    others = {
        "Rural Principal Arterial Interstate": "Rural Interstate",
        "Urban Principal Arterial Interstate": "Urban Interstate",
        "Urban Principal Arterial Freeway": "Urban Other Freeways & Expressways",
        "Rural Freeway": "Rural Restricted",  # the legacy types have none, and count them as arterials
        "Rural Principal Arterial Freeway": "Rural Restricted",
        "Urban Major Collector": "Urban Collector",
        "Urban Minor Collector": "Urban Collector",
        "Offnetwork": "Off-Network",
    }
    return {words_in(text): name for text, name in ({n: n for n in facilities().index} | others).items()}


@cache
def facilities_by(column: str, scheme: str) -> dict[str | int, str]:
    """The facility types of the "legacy" or "moves" scheme, by their code in a column of the table."""
    table = facilities()
    return {code: name for name, code in table.loc[table["scheme"] == scheme, column].items()}
