"""How much of the inventory has an emission process that the built-in speciation must assume."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import pandas as pd

from pipeline.profiles.built_in_species import mix_of, process_of
from pipeline.profiles.speciation import Speciation
from pipeline.profiles.species import NONHAP, ORGANICS
from pipeline.profiles.xref import Source

_WEAR = ("brakes", "tyres", "wear")


class AssumedProcesses(NamedTuple):
    """Shares of each quantity's mass."""

    no_process: dict[str, float]  # under SCCs that name none, which is taken as exhaust
    not_exhaust: dict[str, float]  # the part of lumped SCCs that is taken as evaporation or wear
    without_wear: float  # of PM25, taken as exhaust though it may include wear


def assumed_processes(rows: pd.DataFrame, speciation: Speciation) -> AssumedProcesses:
    rows = rows[rows["quantity"].isin([*ORGANICS, *NONHAP, "PM25"])]
    keys = [name for name in Source._fields[1:] if name in rows]
    by_key = rows.groupby(keys, observed=True)["value"].sum()
    all_tons = {Source("", *key): value for key, value in by_key.items() if value}

    no_process, not_exhaust, without_wear = {}, {}, 0.0
    for quantity in sorted({source.quantity for source in all_tons}):
        tons = {source: value for source, value in all_tons.items() if source.quantity == quantity}
        total = sum(tons.values())
        built_in = [source for source in tons if not speciation.names(quantity, source.process)]
        unstated_tons = sum(tons[source] for source in built_in if not process_of(source))
        if unstated_tons:
            no_process[quantity] = unstated_tons / total
        lumped = [source for source in built_in if process_of(source) == "lumped"]
        other_tons = sum(tons[source] * _share_not_exhaust(source) for source in lumped)
        if other_tons:
            not_exhaust[quantity] = other_tons / total
        if quantity == "PM25":
            without_wear = _tons_without_wear(tons, built_in) / total
    return AssumedProcesses(no_process, not_exhaust, without_wear)


def _share_not_exhaust(source: Source) -> float:
    _exhaust, *others = mix_of(source).values()
    return sum(others)


def _tons_without_wear(tons: Mapping[Source, float], built_in: Iterable[Source]) -> float:
    """The tons of process group 72, if no source lists wear apart. EPA's description of that group includes wear."""
    grouped = {source for source in built_in if source.scc.endswith("72") and not source.process}
    if any(process_of(source) in _WEAR for source in tons.keys() - grouped):
        return 0.0
    return sum(tons[source] for source in grouped if process_of(source) == "exhaust")
