"""What inventories call facility types and quantities. Each function's ValueError says what is wrong."""

import re
from functools import cache
from unicodedata import normalize

from pipeline.errors import suggest
from pipeline.files.table import plain
from pipeline.roads.facilities import facilities

ALL_ROADS = "All Roads"
LINK_SCC = "2299000"  # how our own SMOKE files start the codes of link mass
ACTIVITIES = {"SPEED", "VPOP", "STARTS", "HOTELLING", "HOTELING", "ONI", "IDLE", "IDLING"}

_QUANTITIES = {
    "VMT": "vkt, vehicle miles, vehicle miles traveled, vehicle miles travelled, vehicle miles of travel",
    "NOX": "nitrogen oxides, oxides of nitrogen",
    "CO": "carbon monoxide",
    "CO2": "carbon dioxide, atmospheric co2",
    "CO2E": "co2eq, co2 equivalent",
    "HC": "hydrocarbons",
    "VOC": "vocs, volatile organic compounds",
    "PM25": "pm25 pri, pm25 primary",
    "PM10": "pm10 pri, pm10 primary",
    "SO2": "sulfur dioxide, sulphur dioxide",
    "NH3": "ammonia",
    "CH4": "methane",
    "N2O": "nitrous oxide",
    "TOG": "total organic gases",
    "THC": "total gaseous hydrocarbons",
}
_SPELLINGS = {
    plain(other): name for name, others in _QUANTITIES.items() for other in [name, *others.split(",")]
}

_WORDS = {
    "expressway": "freeway", "fwy": "freeway", "expwy": "freeway", "prin": "principal", "princ": "principal",
    "art": "arterial", "maj": "major", "min": "minor", "coll": "collector",
}  # fmt: skip
_FILLER = {"other", "and", "or", "access", "road", "roadway", "street", "system", "type"}
_MOVES_RAMPS = {6: 2, 7: 4, 8: 2, 9: 4}  # restricted roads without their ramps, then the ramps
_MOVES_SOURCES = {
    0,
    11,
    21,
    31,
    32,
    41,
    42,
    43,
    51,
    52,
    53,
    54,
    61,
    62,
    10,
    20,
    25,
    30,
    40,
    50,
    60,
    70,
    71,
    72,
    80,
    81,
}


def process_and_quantity(text: str) -> tuple[str, str]:
    """A pollutant's process prefix, if any, and its standard name.

    >>> process_and_quantity("exh__PM2_5")
    ('EXH', 'PM25')
    """
    process, _, name = normalize("NFKC", text).upper().rpartition("__")  # NFKC lifts subscripts
    if not is_quantity_name(name):
        raise ValueError("names no quantity. Give VMT or a pollutant, such as NOX")
    return process, _SPELLINGS.get(plain(name)) or re.sub(r"[^A-Z0-9]+", "_", name).strip("_")


def is_quantity_name(text: str) -> bool:
    return bool(
        re.fullmatch(
            r"[(\[]?[A-Z0-9][A-Z0-9 _.,'()\[\]/+&-]*", normalize("NFKC", text).upper().split("__")[-1]
        )
    )


def quantity_name(text: str) -> str:
    return process_and_quantity(text)[1]


def is_well_known(quantity: str) -> bool:
    return quantity in _QUANTITIES


def is_total(text: str) -> bool:
    return bool(re.search(r"(?i)\b((sub)?totals?|sum)\b|^all counties$", text))


def find_facility(text: str) -> str | None:
    """The facility type, whatever the words' order, number and abbreviation.

    >>> find_facility("Other Fwys/Expressways - URBAN")
    'Urban Other Freeways & Expressways'
    """
    return _facilities_by_words().get(_words(re.sub(r"(?<=[a-z]{3})(?=[A-Z][a-z])", " ", text)))


def facility_name(text: str) -> str:
    if found := find_facility(text):
        return found
    if not text:
        raise ValueError("is blank. Give each row a facility type or an SCC, and unmerge merged cells")
    near = suggest(text, facilities().index) or f" The types are: {'; '.join(facilities().index)}."
    raise ValueError(f"is not a facility type.{near}")


def facility_of_moves_road(text: str) -> str:
    road = int(text) if text.isdecimal() else -1
    if found := _facilities_by("moves_road", "moves").get(_MOVES_RAMPS.get(road, road)):
        return found
    raise ValueError("is not a MOVES road type. Give 1 to 5, or 0 for all roads")


def scc_text(text: str) -> str:
    """An SCC without what a spreadsheet did to it, where that can be undone."""
    text = normalize("NFKC", text)
    if number := re.fullmatch(r"(\d)[.,]?(\d*)E\+?0*9", text.upper()):
        if len(number[2]) < 9:
            raise ValueError(
                "is an SCC that a spreadsheet rounded to scientific notation, so its road type is lost. "
                "Go back to the original file, and import that column as text"
            )
        return number[1] + number[2][:9]
    if grouped := re.fullmatch(r"0*(\d(?:[,. ]?\d{3}){3})(?:[.,]0+)?", text):
        return re.sub(r"\D", "", grouped[1]).zfill(10)
    return text.upper().replace("-", "")


def facility_of_scc(scc: str) -> str:
    """The facility type of a legacy SCC (22, fuel, vehicle, road) or a MOVES one (22 FF SS RR PP)."""
    if legacy := re.fullmatch(r"22(?:00|01|30)(0[0-8]\d)(\d\d)[0A-Z]", scc):
        if found := _facilities_by("scc_road", "legacy").get(f"{legacy[2]}0"):
            return found
        if legacy[2] == "00" and legacy[1] != "000":
            return ALL_ROADS
    if scc.startswith(LINK_SCC) and len(scc) == 10:
        return ALL_ROADS
    moves = re.fullmatch(r"220[0-59](\d\d)(0\d)\d\d", scc)
    if moves and int(moves[1]) in _MOVES_SOURCES:
        return facility_of_moves_road(moves[2])
    raise ValueError(
        "is not an on-road SCC. Give a legacy code such as 2201001230 or a MOVES code such as 2201210400, "
        "or remove the row"
    )


def _words(text: str) -> frozenset[str]:
    singular = (re.sub("(?<!s)s$", "", word) for word in re.findall(r"[^\W_]+", text.lower()))
    return frozenset(_WORDS.get(word, word) for word in singular) - _FILLER


@cache
def _facilities_by_words() -> dict[frozenset[str], str]:
    others = {
        "Rural Principal Arterial Interstate": "Rural Interstate",
        "Urban Principal Arterial Interstate": "Urban Interstate",
        "Urban Principal Arterial Freeway": "Urban Other Freeways & Expressways",
        "Rural Freeway": "Rural Other Principal Arterial",  # where HPMS counted them before 2010
        "Urban Major Collector": "Urban Collector",
        "Urban Minor Collector": "Urban Collector",
        "Offnetwork": "Off-Network",
    }
    return {_words(text): name for text, name in ({n: n for n in facilities().index} | others).items()}


@cache
def _facilities_by(column: str, scheme: str) -> dict[str | int, str]:
    table = facilities()
    return {code: name for name, code in table.loc[table["scheme"] == scheme, column].items()}
