"""What an SCC says of its vehicles and of its processes, which decides whether link VMT is subtracted from it.

The digits are those of EPA's SCC list and of SMOKE-MOVES's process_aggregation.csv.
"""

import re
from typing import NamedTuple

from pipeline.inventory.scc.codes import PARKING, legacy_scc

LIGHT, HEAVY, ANY_VEHICLE = range(3)
FIRST_HEAVY_SOURCE = 40  # MOVES's buses and heavy trucks, as in Bigazzi and Figliozzi
# SMOKE's words for starts, hotelling, refuelling and evaporation, as in EXS__VOC.
PARKED_PREFIXES = ("EXS", "CXS", "EXT", "CEI", "APU", "RFL", "HOT", "DNL", "RST", "EVP")
# Starts, hotelling, refuelling and idling off the network, with the groups 53 and 62.
PARKED_PROCESSES = (2, 16, 17, 18, 19, 53, 62, 90, 91, 92)
_EVAPORATION = (11, 12, 13)  # running losses on a road type, but mostly parked vehicles' on "all roads"
_RUNNING = (1, 9, 10, 15, 40)
_ALL_BUT_REFUELLING = 80  # the NEI's, which keeps its starts when it is shared among road types
_LEGACY_CLASSES = {0: LIGHT, 2: LIGHT, 4: LIGHT, 6: LIGHT, 7: HEAVY, 8: LIGHT}  # by the sixth digit


class SourceKind(NamedTuple):
    vehicle: int = ANY_VEHICLE
    is_parked: bool = False  # none of it happens along a road
    is_mixed: bool = False  # it holds starts and parked vehicles as well as running ones


def kind_of_scc(scc: str) -> SourceKind:
    """An empty or unknown code stands for any vehicle on the move.

    >>> kind_of_scc("2230074230"), kind_of_scc("2201000062").is_parked, kind_of_scc("2201210080").is_mixed
    (SourceKind(vehicle=1, is_parked=False, is_mixed=False), True, True)
    """
    if legacy := legacy_scc(scc):
        vehicle_digits, road_digits = legacy
        is_parked = scc[-1] == "V" or road_digits in PARKING
        if vehicle_digits == "000":
            return SourceKind(ANY_VEHICLE, is_parked)
        return SourceKind(_LEGACY_CLASSES.get(int(vehicle_digits[1]), ANY_VEHICLE), is_parked)
    if not (moves := re.fullmatch(r"220\d(\d\d)(0\d)(\d\d)", scc)):
        return SourceKind()
    source, road, process = map(int, moves.groups())
    if source == 0:
        vehicle = ANY_VEHICLE
    elif source >= FIRST_HEAVY_SOURCE:
        vehicle = HEAVY
    else:
        vehicle = LIGHT
    is_parked = road == 1 or process in PARKED_PROCESSES or (road == 0 and process in _EVAPORATION)
    is_mixed = process == _ALL_BUT_REFUELLING or (road == 0 and process not in _RUNNING)
    return SourceKind(vehicle, is_parked, is_mixed and not is_parked)
