"""Counted travel by county, facility type and cell, and the inventory that it adds up to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.arrays import Packing
from pipeline.census.counties import Counties
from pipeline.roads.facilities import facilities, facilities_by_class
from pipeline.surrogates.counted import CountedRoads
from pipeline.surrogates.weights import Weights

DAYS = 365


@dataclass(frozen=True)
class Truth:
    inventory: pd.DataFrame  # fips, facility, scc, quantity, value (miles a year)
    travel: Weights  # a row for each of the inventory's


def counted_truth(roads: CountedRoads, counties: Counties) -> Truth:
    """AADT x length. Uncounted roads add nothing."""
    parts, places = roads.parts, Packing(range(len(facilities())))
    facility = facilities_by_class()[(parts["area"] == "urban").astype(int), parts["f_system"]]
    miles = (parts["aadt"] * parts["miles"]).to_numpy() * DAYS
    place = places.pack(parts["county"].to_numpy(), facility)
    travelled = np.unique(place[miles > 0])
    travel = roads.summed(miles, np.searchsorted(travelled, place) * (miles > 0), len(travelled))
    county, facility = places.unpack(travelled)
    inventory = pd.DataFrame({"fips": counties.fips[county], "facility": facilities().index[facility]})
    return Truth(inventory.assign(scc="", quantity="VMT", value=travel.total), travel)
