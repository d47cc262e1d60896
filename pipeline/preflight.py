"""What is settled before the slow stages: downloads, and which surrogates the run needs."""

import pandas as pd

from pipeline.allocation.county_totals import refuse_unknown_codes
from pipeline.config import Config
from pipeline.errors import Problems
from pipeline.inputs import Inputs
from pipeline.journal import Journal
from pipeline.roads.facilities import facilities
from pipeline.stages.allocate import user_codes


def with_downloads(config: Config, journal: Journal, *, download: bool) -> Config:
    """The config with the paths of its Census files filled in. Its notice goes into the journal."""
    if config.notice:
        journal.label(config.notice)
    if not config.census:
        return config
    from pipeline.census.downloads import with_census_paths

    return with_census_paths(config, journal, download=download)


def needed_codes(config: Config, inputs: Inputs, journal: Journal, problems: Problems) -> set[int]:
    """The surrogates on which the methods will put the inventory. Checks the cross-reference and profiles."""
    inventory, methods, code_of = inputs.inventory, config.allocation.methods, inputs.plan.methods
    if not config.inventory:
        # The paper's methods need only the usual surrogates. Naming another asks for its own.
        on_roads = facilities().index[facilities()["f_systems"].map(bool)]
        return {code_of[m][f] for m in methods if m not in ("revised", "population") for f in on_roads}
    needed = {code_of[m][f] for m in (*methods, "revised") for f in inventory["facility"].unique()}
    regional = inventory[inventory["fips"] == ""].drop(columns="fips")
    everywhere = regional.merge(pd.DataFrame({"fips": inputs.counties.fips}), how="cross")
    rows = pd.concat([inventory[inventory["fips"] != ""], everywhere], ignore_index=True)
    with problems.gather():
        if (chosen := user_codes(config, rows, Journal())) is not None:
            refuse_unknown_codes(chosen, inputs.plan, config.allocation.xref)
            needed |= set(chosen.tolist()) - {0}
    with problems.gather():
        if inputs.profiles:
            from pipeline.profiles.assignment import check_profiles

            check_profiles(inputs.profiles, rows[inputs.counties.index_of(rows["fips"]) >= 0], journal)
    return needed
