"""SMOKE's inventory formats: FF10_ONROAD, FF10_ACTIVITY, ORL and IDA."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.config.inventory import InventoryConfig
from pipeline.diagnostics.files import file_may_be_truncated
from pipeline.errors import InputError
from pipeline.files.text import may_be_cut
from pipeline.inventory.entries import (
    county,
    entries,
    meanings,
    sccs,
    wanted_rows,
)
from pipeline.inventory.read_ff10 import read_ff10
from pipeline.inventory.read_ida import read_ida
from pipeline.inventory.smoke_blocks import Block, annual_or_daily, block_table, split_blocks, us_rows
from pipeline.journal import Journal


def read_smoke(path: Path, text: str, config: InventoryConfig, journal: Journal) -> list[pd.DataFrame]:
    """The file's ``entries``: a frame for each block of lines or, in IDA, each pollutant."""
    journal.used(path)
    if may_be_cut(text):
        journal.report(file_may_be_truncated(path.name, is_smoke_format=True))
    frames, source = [], f"[inventory] {path.name}"
    for block in split_blocks(path, text, config, journal):
        form = block.headers.get("FORMAT", "IDA").upper()
        if re.fullmatch(r"FF10(_(ONROAD|NONPOINT|ACTIVITY))?", form):
            found = [read_ff10(block, activity=form.endswith("ACTIVITY"))]
        elif re.fullmatch(r"ORL( (ONROAD|MOBILE))?", form):
            found = [_read_orl(block)]
        elif form == "IDA":
            found = list(read_ida(block))
        else:
            raise InputError(
                f"{path}: the format '{form}' is not an annual on-road inventory. Give FF10_ONROAD, "
                "FF10_ACTIVITY, ORL or IDA files; for a list file, name its files in [inventory] path."
            )
        frames += [frame.assign(year=block.headers.get("YEAR", "")) for frame in found]
        journal.read_as(source, "format", "header" if "FORMAT" in block.headers else "assumed", [form])
    for name, meaning in (("fips", "county"), ("facility", "facility"), ("quantity", "quantity")):
        values = (value for frame in frames for value in frame[name].unique())
        journal.read_as(source, meaning, "the format's field", values)
    return frames


def _read_orl(block: Block) -> pd.DataFrame:
    fields = {"FIPS": 1, "SCC": 2, "pollutant": 3, "annual": 4, "average day": 5, "type": 6}
    table = us_rows(block_table(block, fields, range(4, 31)), block)
    table, what = wanted_rows(table, "pollutant", block.config, block.journal)
    table.refuse(what["quantity"] == "VMT", "pollutant", "is no pollutant. Give it as FF10_ACTIVITY")
    values = annual_or_daily(table, "annual", "average day", block)
    table.refuse(np.isnan(values), "annual", "gives no value, nor does the average day. Give one, or 0")
    fips = meanings(table, "FIPS", county)
    return entries(table, fips=fips, **sccs(table, "SCC"), **what, part=table.text("type"), value=values)
