"""Checks of an inventory's settings, codes and amounts."""

from pathlib import Path

import pandas as pd

from pipeline.arrays import ratio
from pipeline.census.codes import county_change
from pipeline.census.counties import Counties
from pipeline.config.inventory import InventoryConfig
from pipeline.diagnostics.inventory import (
    inventory_county_codes_unknown,
    inventory_emissions_implausible,
    inventory_part_exceeds_whole,
    inventory_scc_of_links,
    inventory_scc_rounded,
)
from pipeline.errors import InputError, Problems, some, suggest
from pipeline.inventory.portions import portion
from pipeline.inventory.quantities import WHOLE_OF, quantity_name
from pipeline.inventory.scc.codes import LINK_SCC
from pipeline.inventory.units import parse_unit
from pipeline.journal import Journal
from pipeline.units import GRAMS_PER_TON

# Every fleet's rate is within these bounds, so a rate outside them points to a wrong unit.
_GRAMS_PER_MILE = {
    "CO2": (50, 5000),
    "CO2E": (50, 5000),
    "NOX": (0.005, 50),
    "CO": (0.05, 200),
    "VOC": (0.003, 30),
}
_MOST_MILES = 1e11  # a year, more than in any county


def check_settings(config: InventoryConfig) -> None:
    """Refuse names and units in [inventory] that cannot be read."""
    problems = Problems()
    for name in [*config.units_by_name, *(config.quantities or ())]:
        try:
            quantity_name(name)
        except ValueError as error:
            problems.add(f"[inventory]: '{name}' {error}.")
    kinds = [unit.is_distance for unit in map(parse_unit, config.general_units) if unit]
    if len(set(kinds)) < len(kinds):
        problems.add(
            "[inventory] units: a list takes one unit of mass and one of distance. Remove the others."
        )
    units = [("units", text) for text in config.general_units]
    units += [(f"units.{name}", text) for name, text in config.units_by_name.items()]
    for key, text in units:
        unit = parse_unit(text)
        if unit is None or not unit.period:
            near = suggest(text, ["tons/yr", "tonnes/yr", "miles/yr", "million miles/yr", "kg/day"])
            problems.add(f"[inventory] {key} = '{text}': give an amount and a period, like tons/yr.{near}")
    problems.raise_any()


def check_sccs(rows: pd.DataFrame, path: Path, journal: Journal) -> None:
    """Report one file's SCCs that seem to have lost their road type."""
    sccs = list(rows["scc"].unique())
    of_links = [scc for scc in sccs if scc.startswith(LINK_SCC)]
    rounded = [scc for scc in sccs if scc.endswith("000000") and scc != "2200000000"]
    for found, diagnostic in ((of_links, inventory_scc_of_links), (rounded, inventory_scc_rounded)):
        if found:
            quantity, _, share = portion(rows, rows["scc"].isin(found))
            journal.report(diagnostic(path.name, found, quantity, share))


def check_parts(rows: pd.DataFrame, journal: Journal) -> None:
    """Report more PM2.5 than PM10, or more CO2 than CO2e, on any county's road type."""
    quantities = set(rows["quantity"].unique())
    for part, whole in WHOLE_OF.items():
        if not {part, whole} <= quantities:
            continue
        pair = rows.loc[rows["quantity"].isin([part, whole]), ["fips", "facility", "quantity", "value"]]
        tons = pair.groupby(["fips", "facility", "quantity"])["value"].sum().unstack()
        over = tons[tons[part] > tons[whole] * (1 + 1e-6)]
        if len(over):
            excess_tons = float((over[part] - over[whole]).sum())
            share = float(ratio(excess_tons, tons[part].sum()))
            counties = list(over.index.unique("fips"))
            journal.report(inventory_part_exceeds_whole(part, whole, excess_tons, counties, share))


def check_magnitudes(rows: pd.DataFrame, journal: Journal) -> None:
    """Report the first pollutant whose amount suggests a wrong unit."""
    totals = rows.groupby(["fips", "quantity"])["value"].sum().unstack()
    for quantity in (name for name in _GRAMS_PER_MILE if name in totals):
        tons, miles = totals.reindex(columns=[quantity, "VMT"]).dropna().sum()
        low, high = _GRAMS_PER_MILE[quantity]
        grams_per_mile = float(ratio(tons * GRAMS_PER_TON, miles))
        if miles and not low < grams_per_mile < high:
            journal.report(
                inventory_emissions_implausible(quantity, grams_per_mile=grams_per_mile, usual=(low, high))
            )
            return
        most_tons = float(totals[quantity].drop("", errors="ignore").max())
        if most_tons * GRAMS_PER_TON > high * _MOST_MILES:
            journal.report(inventory_emissions_implausible(quantity, tons=most_tons))
            return


def check_counties(inventory: pd.DataFrame, counties: Counties, journal: Journal, *, may_lack: bool) -> None:
    """Refuse counties that are nowhere in the county layer, selected or not, unless the layer ``may_lack`` some."""
    is_unknown = ~inventory["fips"].isin([*counties.known, ""])
    if not is_unknown.any():
        return
    files = list(inventory["source"][is_unknown].unique())
    codes = sorted(inventory["fips"][is_unknown].unique())
    without_rows = sorted(set(counties.fips) - set(inventory["fips"].unique()))
    # A county of the run with no rows may be among the unknown, under a retired or mistyped code.
    states = {fips[:2] for fips in without_rows}
    suspects = [code for code in codes if code[:2] in states] or codes
    codes = list(dict.fromkeys([*suspects, *codes]))
    changes = list(dict.fromkeys(filter(None, map(county_change, suspects[:5]))))
    if not may_lack:
        fault = f"{some(files)}, column 'fips': county {some(codes)} is not in the county layer"
        if without_rows:
            fault += f", whose county {some(without_rows)} has no rows"
        remedy = (
            "Correct the code, or give a layer that has it. If its traffic is outside the run's counties, set "
            '[allocation] unknown_counties = "unallocated" to leave it off the grid.'
        )
        raise InputError(" ".join([f"{fault}.", *changes, remedy]))
    if without_rows:
        quantity, _, share = portion(inventory, is_unknown)
        journal.report(inventory_county_codes_unknown(files, codes, without_rows, changes, quantity, share))
