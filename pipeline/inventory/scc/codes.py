"""Source classification codes (SCCs): the facility type that one stands for, and the reverse."""

import re
from functools import cache
from unicodedata import normalize

import numpy as np
import pandas as pd

from pipeline.arrays import Ints, Objects
from pipeline.roads.facilities import facilities
from pipeline.roads.facility_names import ALL_ROADS, facilities_by, facility_of_moves_road

LINK_SCC = "2299000"  # how our own SMOKE files start the codes of link mass
PARKING = ("35", "37", "39")  # in place of a legacy SCC's road: rural and urban parking areas, and both
MOVES_FUELS = {0, 1, 2, 3, 4, 5, 9}
MOVES_SOURCES = {
    0, 11, 21, 31, 32, 41, 42, 43, 51, 52, 53, 54, 61, 62,
    10, 20, 25, 30, 40, 50, 60, 70, 71, 72, 80, 81,
}  # fmt: skip


@cache
def facility_sccs() -> dict[str, str]:
    """On-road codes with zeros (meaning all) for the fuel and the vehicle, and the facility type's road.

    >>> facility_sccs()["Rural Interstate"], facility_sccs()["Urban Restricted"]
    ('2200000110', '2200000400')
    """
    table = facilities()
    roads = table["scc_road"].where(table["scheme"] == "legacy", table["moves_road"].astype(str) + "00")
    return ("2200000" + roads).to_dict()


def with_sccs(sources: pd.DataFrame) -> pd.DataFrame:
    """The rows, with their facility type's code wherever ``scc`` is empty."""
    if not (blank := sources["scc"] == "").any():
        return sources
    return sources.assign(scc=sources["scc"].mask(blank, sources["facility"].map(facility_sccs())))


def moves_scc(fuel: Ints, source: Ints, road: Ints, process: Ints) -> Objects:
    """22 FF SS RR PP, with 00 for all.

    With no source type, tyre wear and extended idling would spell legacy codes, so they take their groups'.
    """
    for own, group in ((10, 40), (90, 53)):
        process = np.where((source == 0) & (process == own), group, process)
    index, codes = pd.factorize(2_200_000_000 + fuel * 10**6 + source * 10**4 + road * 100 + process)
    return codes.astype(str).astype(object)[index]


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


def legacy_scc(scc: str) -> tuple[str, str] | None:
    """The digits of a legacy SCC's vehicle and road. Its last place may hold a process's letter, or a time of day.

    With no vehicle, only a road and a last 0 or letter tell it from a MOVES code.
    """
    found = re.fullmatch(r"22(?:00|01|30)(0[0-8]\d)(\d\d)([0-4A-Z])", scc)
    if not found:
        return None
    vehicle, road, last = found.groups()
    if vehicle == "000":
        is_road = f"{road}0" in facilities_by("scc_road", "legacy")
        if not is_road or last in "1234":
            return None
    return vehicle, road


def facility_of_scc(scc: str) -> str:
    """The facility type of a legacy SCC (22, fuel, vehicle, road) or a MOVES one (22 FF SS RR PP)."""
    if legacy := legacy_scc(scc):
        _, road = legacy
        if found := facilities_by("scc_road", "legacy").get(f"{road}0"):
            return found
        if road == "00":
            return ALL_ROADS
        if road in PARKING:
            return facility_of_moves_road("01")
    if scc.startswith(LINK_SCC) and len(scc) == 10:
        return ALL_ROADS
    moves = re.fullmatch(r"220[0-59](\d\d)(0\d)\d\d", scc)
    if moves and int(moves[1]) in MOVES_SOURCES:
        return facility_of_moves_road(moves[2])
    raise ValueError(
        "is not an on-road SCC. Give a legacy code such as 2201001230 or a MOVES code such as 2201210400, "
        "or remove the row"
    )
