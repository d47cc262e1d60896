"""SMOKE's temporal profiles and their cross-reference, in the CSV layout and the older one."""

import re
from pathlib import Path

from pipeline.errors import InputError, some, suggest
from pipeline.files.text import read_text
from pipeline.profiles.smoke_lines import Line, data_lines, is_number
from pipeline.profiles.temporal import DAYS
from pipeline.profiles.temporal_xref import Temporal
from pipeline.profiles.xref import Entries, FileLine

_KINDS_BY_COUNT = {12: "MONTHLY", 7: "WEEKLY", 24: "HOURS", 32: "DAILY"}
_TYPES = ("MONTHLY", "WEEKLY", "DAILY", "HOURLY", "ALLDAY", "WEEKDAY", "WEEKEND", *DAYS)
_SECTIONS = {"MONTHLY": 12, "WEEKLY": 7} | dict.fromkeys(["WEEKDAY", "WEEKEND", *DAYS], 24)
_HEADING = re.compile(r"^ */(?:DIURNAL +)?(.*?)/", re.MULTILINE | re.IGNORECASE)


def read_tpro(path: Path, into: Temporal) -> None:
    text = read_text(path)
    if _HEADING.search(text):
        _read_sections(text, path, into)
    else:
        _read_csv(text, path, into)


def _profile_id(text: str) -> str:
    """The older layout's ids are whole numbers, and a spreadsheet drops their leading zeros."""
    return str(int(text)) if re.fullmatch("[0-9]{1,15}", text) else text


def _read_csv(text: str, path: Path, into: Temporal) -> None:
    """A file holds one kind of profile, which the number of weights on its first line tells."""
    count = 0
    for line in data_lines(text, path):
        given = len(line.fields) - 1
        if given and given not in _KINDS_BY_COUNT and not is_number(line.fields[-1]):
            given -= 1  # a comment
        count = count or given
        if count not in _KINDS_BY_COUNT or given != count:
            expected = (
                count if count in _KINDS_BY_COUNT else "12 (months), 7 (weekdays), 24 (hours) or 32 (days)"
            )
            raise line.refuse(
                f"has {given} values after the profile's id, where {expected} are expected. Correct it"
            )
        weights = tuple(line.amount(number, "a weight") for number in range(2, count + 2))
        kind = _KINDS_BY_COUNT[count]
        if kind == "DAILY":
            if weights[0] not in range(1, 13):
                raise line.refuse(f"the month (field 2) is '{line[2]}'. Give 1 to 12")
            kind, weights = f"DAILY {weights[0]:.0f}", weights[1:]
        into.profiles.add((kind, _profile_id(line[1])), weights, line.where)


def _read_sections(text: str, path: Path, into: Temporal) -> None:
    section = "END"
    for number, raw in enumerate(text.split("\n"), start=1):
        where = FileLine(str(path), number)
        content = re.split("[#!]", raw)[0].rstrip()
        if heading := _HEADING.match(content):
            section = heading[1].upper()
            if section not in ("END", *_SECTIONS):
                raise InputError(f"{where}: {heading[0]} is not a section of a temporal profile file.")
        elif content and section == "END":
            raise InputError(f"{where}: lies in no section. Put it under a heading such as /MONTHLY/.")
        elif content:
            count = _SECTIONS[section]
            line = Line(where, _columns(content, count))
            if len(line.fields) != count + 2:
                raise line.refuse(f"is not an id, {count} weights and their total. Correct it")
            weights = tuple(line.amount(field, "a weight") for field in range(2, count + 2))
            into.profiles.add((section, _profile_id(line[1])), weights, where)
    if section != "END":
        raise InputError(f"{path}: has no /END/ after its last section. Is it cut short?")


def _columns(content: str, count: int) -> list[str]:
    """The layout is fixed-width, so four-digit weights touch. Lines typed by hand are split at blanks."""
    end = 5 + 4 * count
    fields = [content[:5], *(content[start : start + 4] for start in range(5, end, 4))]
    if all(re.fullmatch(" *[0-9]+", field) for field in fields) and re.fullmatch(" *[0-9]* *", content[end:]):
        return [*(field.strip() for field in fields), content[end:]]
    return content.split()


def read_tref(path: Path, into: Temporal) -> None:
    is_older = None
    for line in data_lines(read_text(path), path):
        if is_older is None:
            is_older = all(is_number(line[number]) for number in (2, 3, 4)) and not line[8].isalpha()
        if is_older:
            if len(line.fields) < 4:
                raise line.refuse("is not an SCC and its monthly, weekly and hourly profiles. Correct it")
            key = None if line.names_any(range(7, 12)) else line.key(scc=1, pollutant=5, region=6)
            profiles = {"MONTHLY": line[2], "WEEKLY": line[3], "ALLDAY": line[4]}
        else:
            kind = line[8].upper()
            if kind not in _TYPES or not line[9]:
                raise line.refuse(
                    f"has '{line[8]}' and '{line[9]}' in fields 8 and 9. Give a profile's type "
                    f"({some(_TYPES, 8)}) and its id.{suggest(kind, _TYPES)}".rstrip(".")
                )
            key = None if line.names_any(range(3, 7)) else line.key(scc=1, region=2, pollutant=7)
            profiles = {kind: line[9]}
        if key is not None:
            for kind, name in profiles.items():
                into.xrefs.setdefault(kind, Entries()).add(key, _profile_id(name), line.where)
