"""Source classification codes for mass that came without one."""

from functools import cache

import pandas as pd

from pipeline.roads.facilities import facilities


@cache
def facility_sccs() -> dict[str, str]:
    """On-road codes with zeros (meaning all) for the fuel and the vehicle, and the facility type's road.

    >>> facility_sccs()["Rural Interstate"], facility_sccs()["Urban Restricted"]
    ('2200000110', '2200000400')
    """
    table = facilities()
    roads = table["scc_road"].where(table["scheme"] == "legacy", table["moves_road"].astype(str) + "00")
    return ("2200000" + roads).to_dict()


def with_sccs(sources: pd.DataFrame) -> pd.DataFrame:
    """The rows, with their facility type's code wherever ``scc`` is empty."""
    return sources.assign(
        scc=sources["scc"].where(sources["scc"] != "", sources["facility"].map(facility_sccs()))
    )
