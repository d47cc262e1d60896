"""A config's roads or counts as they are read, without a run."""

from types import SimpleNamespace

from pipeline import api
from pipeline.census.county_bins import CountyBins
from pipeline.census.read_counties import read_counties
from pipeline.grids.read_grid import read_grid
from pipeline.journal import Journal
from pipeline.roads.read_counts import read_counts
from pipeline.roads.read_roads import read_roads
from pipeline.roads.road_kinds import KINDS


def _bins(config):
    journal = Journal()
    grid = read_grid(config.grid, journal)
    return CountyBins(grid, read_counties(config.counties, grid, journal), journal)


def read_counts_of(path, settings=()):
    """The table as ``counts``, and its ``journal``."""
    config = api.load_config(path, settings)
    bins = _bins(config)
    return SimpleNamespace(counts=read_counts(config.counts, bins), journal=bins.journal)


def read_roads_of(path):
    """The journal of reading every kind of road."""
    config = api.load_config(path)
    bins = _bins(config)
    read_roads(config.roads, range(len(KINDS)), bins)
    return bins.journal
