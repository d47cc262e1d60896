"""Emission processes, by MOVES's number or in words, and whether they happen away from the road."""

import re

from pipeline.inventory.scc.source_kinds import PARKED_PREFIXES, kind_of_scc

# MOVES's processID, by the first pattern that a name has.
_NAMES = {
    "crankcase.*start": 16, "crankcase.*extended": 17, "crankcase": 15, "start": 2, "spill": 19, "refuel": 18,
    "extended idl|hotel": 90, "auxiliary": 91, "brake": 9, "t[iy]re": 10, "permeation": 11, "venting": 12,
    "leaks": 13, "running exh": 1,
}  # fmt: skip
PREFIXES = {  # SMOKE's for each processID, as in EXS__VOC
    1: "EXR", 2: "EXS", 9: "BRK", 10: "TIR", 11: "EPM", 12: "EFV", 13: "EFL", 15: "CXR", 16: "CXS", 17: "CEI",
    18: "RFL", 19: "RFL", 90: "EXT", 91: "APU",
}  # fmt: skip
_LETTERS = {"X": "EXH", "E": "EVP", "R": "RFL", "B": "BRK", "T": "TIR"}  # the NEI's emission types
_GROUPS = {"exh": "EXH", "evap|diurnal|soak|resting": "EVP"}
_PARKED_WORDS = "^(?!.*running).*(evap|diurnal|soak|resting|parked|parking|off.?network)"
_PARKED_CODES = (*PARKED_PREFIXES, "E", "RPV", "RPP", "RPH", "RPS", "RPHO")  # the NEI's, and SMOKE-MOVES's


def process_number(text: str) -> int:
    """0 for a blank, or a name that is not one process.

    >>> [process_number(text) for text in ("15", "Start Exhaust", "Tirewear", "running and start")]
    [15, 2, 10, 0]
    """
    if re.fullmatch("[0-9]{1,2}", text):
        return int(text)
    if _is_mixed(text):
        return 0
    return next((number for name, number in _NAMES.items() if re.search(name, text.lower())), 0)


def process_prefix(text: str) -> str:
    """SMOKE's prefix for a process given by its number, name or code. Empty if it is none, or several kinds.

    >>> [process_prefix(text) for text in ("9", "Evaporative", "X", "evp", "exhaust and evap", "brake and tire")]
    ['BRK', 'EVP', 'EXH', 'EVP', '', '']
    """
    code = _LETTERS.get(text.upper(), text.upper())
    if code in (*PREFIXES.values(), *_GROUPS.values()):
        return code
    kinds = [words for words in (*_GROUPS, "brake", "t[iy]re") if re.search(words, text.lower())]
    if len(kinds) > 1 or re.search(r"(?i)\bnon\b|\bexc(ept|l)", text):
        return ""
    return PREFIXES.get(process_number(text)) or _GROUPS.get("".join(kinds), "")


def is_parked(text: str, moves_road: int = 0) -> bool:
    """Whether none of the process happens along a road. On a road type, MOVES's evaporation is running."""
    if number := process_number(text):
        return kind_of_scc(f"220121{moves_road:02}{number:02}").is_parked
    return text.upper() in _PARKED_CODES or bool(
        re.search(_PARKED_WORDS, text.lower()) and not _is_mixed(text)
    )


def _is_mixed(text: str) -> bool:
    return bool(
        re.search(r"(?i)running.*start|start.*running|exh.*evap|evap.*exh|\bnon\b|\bexc(ept|l)", text)
    )
