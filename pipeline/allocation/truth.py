"""Counted travel by county, facility type and cell, and the inventory that it adds up to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.arrays import Packing, ratio
from pipeline.census.counties import Counties
from pipeline.geometry.grid import Grid
from pipeline.geometry.kernel import sizes
from pipeline.geometry.project import true_lengths_m
from pipeline.geometry.shapes import LINE, Shapes
from pipeline.roads.facilities import facilities, facilities_by_class
from pipeline.surrogates.counted import CountedRoads
from pipeline.surrogates.weights import Weights

DAYS = 365


@dataclass(frozen=True)
class Truth:
    """The counted VMT, against which the methods are scored."""

    inventory: pd.DataFrame  # fips, facility, scc, quantity, value (miles a year)
    travel: Weights  # a row for each of the inventory's


def counted_truth(roads: CountedRoads, counties: Counties, grid: Grid) -> Truth:
    """AADT x true length. Uncounted roads add nothing."""
    parts = roads.parts
    places = Packing(range(len(facilities())))
    facility = facilities_by_class()[(parts["area"] == "urban").astype(int), parts["f_system"]]
    lines = Shapes.of(roads.lines["geometry"].to_numpy(), LINE)
    stretch = ratio(true_lengths_m(lines, grid), sizes(lines, grid))[parts["line"]]
    miles = (parts["aadt"] * parts["miles"]).to_numpy() * stretch * DAYS
    place = places.pack(parts["county"].to_numpy(), facility)
    travelled = np.unique(place[miles > 0])
    row = np.where(miles > 0, np.searchsorted(travelled, place), 0)  # an uncounted part adds nothing to row 0
    travel = roads.summed(miles, row, len(travelled))
    county, facility = places.unpack(travelled)
    inventory = pd.DataFrame({"fips": counties.fips[county], "facility": facilities().index[facility]})
    return Truth(inventory.assign(scc="", quantity="VMT", value=travel.total), travel)
