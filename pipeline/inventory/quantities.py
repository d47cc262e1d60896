"""What inventories call quantities and totals. Each function's ValueError says what is wrong."""

import re
from unicodedata import normalize

from pipeline.files.table import name_key

ACTIVITIES = {"SPEED", "VPOP", "STARTS", "HOTELLING", "HOTELING", "ONI", "IDLE", "IDLING"}
WHOLE_OF = {"PM25": "PM10", "CO2": "CO2E"}  # pollutants that are part of another

_TOTAL = r"(?i)\b((sub)?totals?|sum)\b|^(all counties|statewide)$"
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
    name_key(other): name for name, others in _QUANTITIES.items() for other in [name, *others.split(",")]
}


def process_and_quantity(text: str) -> tuple[str, str]:
    """A pollutant's process prefix, if any, and its standard name.

    >>> process_and_quantity("exh__PM2_5")
    ('EXH', 'PM25')
    """
    process, _, name = normalize("NFKC", text).upper().rpartition("__")  # NFKC lifts subscripts
    if not is_quantity_name(name):
        raise ValueError("names no quantity. Give VMT or a pollutant, such as NOX")
    return process, _SPELLINGS.get(name_key(name)) or re.sub(r"[^A-Z0-9]+", "_", name).strip("_")


def is_quantity_name(text: str) -> bool:
    name = normalize("NFKC", text).upper().split("__")[-1]
    return bool(re.fullmatch(r"[(\[]?[A-Z0-9][A-Z0-9 _.,'()\[\]/+&-]*", name))


def quantity_name(text: str) -> str:
    return process_and_quantity(text)[1]


def is_well_known(quantity: str) -> bool:
    return quantity in _QUANTITIES


def is_known_name(text: str) -> bool:
    return is_quantity_name(text) and is_well_known(quantity_name(text))


def is_total(text: str) -> bool:
    return bool(re.search(_TOTAL, text))


def without_total(text: str) -> str:
    """What a total is of: "Fulton" in "Total, Fulton"."""
    return re.sub(_TOTAL, "", text).strip(" ,:-")
