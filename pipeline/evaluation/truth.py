"""Counted travel by county, facility type and cell, and the inventory that it adds up to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.result import Counties, Weights
from pipeline.roads.facilities import facilities
from pipeline.surrogates.counted import CountedRoads

DAYS = 365


@dataclass(frozen=True)
class Truth:
    inventory: pd.DataFrame  # fips, facility, scc, quantity, value (miles a year)
    travel: Weights  # a row for each of the inventory's


def counted_truth(roads: CountedRoads, counties: Counties) -> Truth:
    """AADT x length. Uncounted roads add nothing."""
    legacy = facilities()[facilities()["scheme"] == "legacy"]
    types = legacy.assign(type=np.arange(len(legacy))).explode("f_systems").set_index(["area", "f_systems"])
    parts = roads.parts
    kind = types["type"].reindex(pd.MultiIndex.from_frame(parts[["area", "f_system"]])).to_numpy()
    miles = (parts["aadt"] * parts["miles"]).to_numpy() * DAYS
    key = parts["county"].to_numpy() * len(legacy) + kind
    keys = np.unique(key[miles > 0])
    travel = roads.summed(miles, np.searchsorted(keys, key) * (miles > 0), len(keys))
    county, kind = np.divmod(keys, len(legacy))
    inventory = pd.DataFrame({"fips": counties.fips[county], "facility": legacy.index[kind]})
    return Truth(inventory.assign(scc="", quantity="VMT", value=travel.total), travel)
