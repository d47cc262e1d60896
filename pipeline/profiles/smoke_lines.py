"""The lines of SMOKE's profile and cross-reference files."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from pipeline.errors import InputError
from pipeline.files.smoke_text import smoke_rows
from pipeline.inventory.quantities import process_and_quantity
from pipeline.inventory.scc.codes import scc_text
from pipeline.profiles.xref import FileLine, Key

_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[ed][+-]?[0-9]+)?", re.IGNORECASE)
_ANY = re.compile(r"(0*|-9)(\.0+)?")
_HEADING = re.compile("scc|profile|poll|^(id|pol)$", re.IGNORECASE)


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))


@dataclass(frozen=True)
class Line:
    where: FileLine
    fields: list[str]

    def __getitem__(self, number: int) -> str:
        """A field, counted from 1 as SMOKE's manual counts them. Empty past the end of the line."""
        return self.fields[number - 1] if number <= len(self.fields) else ""

    def refuse(self, problem: str) -> InputError:
        return InputError(f"{self.where}: {problem}.")

    def amount(self, number: int, what: str) -> float:
        """A field as a finite number of 0 or more. ``what`` names it, for the message."""
        text = self[number]
        value = float(text.lower().replace("d", "e")) if is_number(text) else math.nan
        if not 0 <= value < math.inf:
            raise self.refuse(
                f"{what} (field {number}) is '{text}'. Give a number of 0 or more, such as 0.25"
            )
        return value

    def names_any(self, numbers: range) -> bool:
        """Whether one of these fields narrows the line: blank, 0 and -9 all mean any."""
        return not all(_ANY.fullmatch(self[number]) for number in numbers)

    def key(self, *, region: int, scc: int, pollutant: int) -> Key | None:
        """What the fields of those numbers apply to. None for another country."""
        place, name = self[region], self[pollutant]
        if not (_ANY.fullmatch(place) or re.fullmatch("0*[0-9]{1,6}", place)):
            raise self.refuse(
                f"the region (field {region}) is '{place}'. Give 013121, 013000 for a state, or 0"
            )
        place = "" if _ANY.fullmatch(place) else f"{int(place):05}"
        try:
            code = "" if _ANY.fullmatch(self[scc]) else _scc(self[scc])
            name = "" if _ANY.fullmatch(name) else pollutant_name(name)
        except ValueError as error:
            raise self.refuse(f"'{self[scc]}' with '{name}' {error}") from error
        if len(place) > 5:  # a sixth digit is the country's
            return None
        is_state = place[2:] == "000"
        return Key(place[:2] if is_state else place, code, name)


@cache
def _scc(text: str) -> str:
    code = scc_text(text).lstrip("0").zfill(10)
    if not code.isalnum() or code.isalpha():
        raise ValueError("is not an SCC. Start a heading or comment with #")
    return code


@cache
def pollutant_name(text: str) -> str:
    """The name that an inventory's pollutant would get, so that PM2_5 finds PM25."""
    try:
        return "__".join(filter(None, process_and_quantity(text)))
    except ValueError:
        return text


def data_lines(text: str, path: Path) -> Iterator[Line]:
    """The lines with data, less their empty last fields. A first line of column names is passed over."""
    rows, _ = smoke_rows(re.sub(r'(?im)^[ "]*/POINT DEFN/.*', "", text), path, tabs=True)
    cells = rows.cells.to_pylist()
    found = False
    for index, (start, width, number) in enumerate(zip(rows.starts, rows.widths, rows.lines, strict=True)):
        fields = cells[start : start + width]
        while not fields[-1]:
            fields.pop()
        is_heading = index == 0 and _HEADING.search(fields[0]) and not any(map(_NUMBER.match, fields))
        if not is_heading:
            found = True
            yield Line(FileLine(str(path), int(number)), fields)
    if not found:
        raise InputError(f"{path}: holds no data. Check that it is the right file, and that it is complete.")
