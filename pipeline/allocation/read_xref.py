"""The user's own choice of surrogates: SMOKE's gridding cross-reference (GREF), or a plain table."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.allocation.affected import affected
from pipeline.arrays import Ints
from pipeline.census.codes import county_code
from pipeline.diagnostics.allocation import xref_unmatched_rows
from pipeline.errors import InputError, some
from pipeline.files.rows import is_workbook
from pipeline.files.smoke_text import smoke_rows, smoke_table
from pipeline.files.table import Table, on_lines, read_table
from pipeline.files.text import read_text
from pipeline.inventory.scc.codes import scc_text, with_sccs
from pipeline.journal import Journal
from pipeline.roads.facility_names import facility_name

_REGION = ("fips", "region", "region_cd", "county")
_SOURCE = ("scc", "facility", "facility type", "road type")
_CODE = ("code", "surrogate", "surrogate code", "surrogate id", "srg")
_ANY = ""


def assign_codes(path: Path, inventory: pd.DataFrame, journal: Journal) -> Ints:
    """The surrogate code for each row of the inventory, or 0 where the file has no match."""
    codes = _read_rules(path, journal)
    keys = ["fips", "scc", "facility"]
    sources = with_sccs(inventory[keys].astype(str).drop_duplicates())
    regions = [sources["fips"], sources["fips"].str[:2], _ANY]
    kinds = [sources["scc"], sources["scc"].str[:7] + "000", sources["facility"]]
    # SMOKE's order, with the facility type after the two forms of the SCC.
    order = [(region, kind) for region in regions for kind in kinds] + [(region, _ANY) for region in regions]
    found = np.zeros(len(sources), dtype=int)
    for region, kind in order:
        key = pd.Series(region + ";" + kind, index=sources.index)
        found = np.where(found > 0, found, key.map(codes).fillna(0).astype(int))

    by_row = found[inventory.groupby(keys, sort=False, observed=True).ngroup().to_numpy()]
    if not found.all():
        unmatched = list(sources["facility"][found == 0].unique())
        share, quantity = affected(inventory, by_row == 0)
        journal.report(xref_unmatched_rows(path.name, unmatched, bool(found.any()), share, quantity))
    return by_row


def _read_rules(path: Path, journal: Journal) -> pd.Series:
    """Codes by "region;kind", where kind is an SCC or a facility type and either may be empty for any."""
    table = _read(path, journal)
    if not len(table):
        raise InputError(f"{path}: has no rows. Add some, or remove [allocation] xref.")
    table.require(*_SOURCE)
    code = table.require(*_CODE)
    region = table.find(*_REGION)
    scc = table.find("scc")
    facility = table.find(*_SOURCE[1:])
    blank = np.full(len(table), _ANY, dtype=object)
    kinds = table.convert(scc, _scc) if scc else blank
    if facility:
        unkeyed = kinds == _ANY
        kinds = kinds.copy()
        kinds[unkeyed] = table.take(unkeyed).convert(facility, lambda text: text and facility_name(text))
    keys = (table.convert(region, _region) if region else blank) + ";" + kinds
    rules = pd.DataFrame({"key": keys, "code": table.convert(code, _code).astype(int), "line": table.lines})
    rules = rules.drop_duplicates(["key", "code"])
    if len(twice := rules[rules.duplicated("key")]):
        same = rules[rules["key"] == twice["key"].iloc[0]]
        raise InputError(
            f"{path}, {on_lines(same['line'])}: give the same source the surrogates "
            f"{some(same['code'])}. Keep one."
        )
    return rules.set_index("key")["code"]


def _read(path: Path, journal: Journal) -> Table:
    text = "" if is_workbook(path) else read_text(path)
    if not _is_smoke_format(text):
        return read_table(path, journal, expect=(*_REGION, *_SOURCE, *_CODE))
    journal.used(path)
    rows, delimiter = smoke_rows(text, path)
    return smoke_table(rows, delimiter, path, {"region": 1, "scc": 2, "code": 3}, range(3, 4))


def _is_smoke_format(text: str) -> bool:
    """Whether the first line that is not a comment starts with two numbers, and so is no header."""
    first = re.search(r'(?m)^[ \t"]*[^\s"#!].*', text)
    return bool(first and re.match(r"""[\s"']*-?\d+["']?[\s,;]+["']?-?\d""", first[0]))


def _is_any(text: str) -> bool:
    return bool(re.fullmatch(r"0*([.,]0+)?|-9", text))


def _region(text: str) -> str:
    """A county, a state's two digits, or any. Another country's code is kept, and matches nothing."""
    if _is_any(text):
        return _ANY
    if re.fullmatch(r"0*[1-9]\d{5}", text):
        return text
    if re.fullmatch(r"\d\d?", text):
        return text.zfill(2)
    if (fips := county_code(text)) is None:
        raise ValueError("is no region. Give a county (13121), a state (13000), or 0 for anywhere")
    return fips.removesuffix("000")


def _scc(text: str) -> str:
    if _is_any(text):
        return _ANY
    if not re.fullmatch(r"\d{7}\w{1,13}", scc := scc_text(text)):
        raise ValueError("is not an SCC. Give all ten characters, or 0 for any")
    return scc


def _code(text: str) -> int:
    if not (found := re.fullmatch(r"0*([1-9]\d{0,4})(?:[.,]0{1,2})?", text)):
        raise ValueError("is not a surrogate code. Give a whole number, such as 200")
    return int(found[1])
