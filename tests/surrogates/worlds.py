"""Small worlds, and ways to test them with less than a whole run."""

import pandas as pd
import shapely

from pipeline import api
from pipeline.allocation.county_totals import method_case
from pipeline.census.county_bins import CountyBins
from pipeline.config.cache import CacheConfig
from pipeline.errors import Problems
from pipeline.inputs import read_inputs
from pipeline.journal import Journal
from pipeline.stages.weigh import weigh_counties
from pipeline.surrogates.counted import counted_roads
from pipeline.surrogates.ratios import SurrogateMaker
from tests.toy import World, line

FIPS = "01001"


def across(row, west=0, east=1000):
    """A road through the middle of a row."""
    return line((west, row * 1000 - 500), (east, row * 1000 - 500))


def cell(col, row):
    return shapely.box((col - 1) * 1000, (row - 1) * 1000, col * 1000, row * 1000)


def town(tmp_path, east=1000):
    """A freeway across four cells. The town, with 1,000 people, reaches from its west end to ``east``."""
    world = World(tmp_path)
    world.roads([across(1, 0, 4000)])
    world.layer("urban", [shapely.box(-10, -10, east, 4010)])
    world.blocks([cell(1, 4)], [1000])
    world.config["allocation"] = {"methods": ["matched"]}
    return world


def maker_of(world, journal=None):
    """The surrogates of the world's methods. No inventory is read, and nothing is cached."""
    config = api.load_config(world.path).model_copy(update={"inventory": None})
    journal, problems = journal or Journal(), Problems()
    inputs = read_inputs(config, journal, problems)
    problems.raise_any()
    codes = [code for method in config.allocation.methods for code in inputs.plan.methods[method].values()]
    bins = CountyBins(inputs.grid, inputs.counties, journal)
    raw = weigh_counties(
        config.surrogate_layers, CacheConfig(enabled=False), inputs.plan.wanted(codes), bins, None
    )
    counts = None if inputs.counts is None else counted_roads(inputs.counts, raw)
    return SurrogateMaker(inputs.plan, raw, counts)


def totals(*rows, quantity="NOX"):
    """An inventory from rows of county, facility type and amount a year."""
    table = pd.DataFrame(rows, columns=["fips", "facility", "value"]).astype({"value": float})
    return table.assign(scc="", quantity=quantity, parked=0.0)


def daily_vmt(*rows):
    """An inventory from rows of county, facility type and vehicle miles a day."""
    return totals(*((fips, facility, miles * 365) for fips, facility, miles in rows), quantity="VMT")


def checked(check, maker, inventory, method):
    """The journal of one of allocation.checks, on a method's case."""
    journal = Journal()
    check([method_case(method, inventory, maker.plan)], maker, journal)
    return journal
