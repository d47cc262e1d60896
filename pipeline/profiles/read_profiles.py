"""The files that [cmaq] names."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from pipeline.config.cmaq import DEFAULT_MECHANISM, CmaqConfig
from pipeline.errors import Problems
from pipeline.files.paths import expand
from pipeline.journal import Journal
from pipeline.profiles.assignment import Profiles
from pipeline.profiles.clock import clock
from pipeline.profiles.holidays import find_holidays
from pipeline.profiles.read_speciation import read_gscnv, read_gspro, read_gspro_combo, read_gsref
from pipeline.profiles.read_temporal import read_tpro, read_tref
from pipeline.profiles.speciation import Speciation
from pipeline.profiles.temporal_xref import Temporal
from pipeline.profiles.zones import find_zones


def read_profiles(cmaq: CmaqConfig, journal: Journal, *, links_alone: bool = False) -> Profiles:
    """``links_alone`` marks a run with links and no counties, whose time zone the settings must give."""
    temporal = Temporal()
    speciation = Speciation(combo_period=cmaq.combo_period, mechanism=cmaq.mechanism or DEFAULT_MECHANISM)
    readers: dict[str, Callable[[Path], None]] = {
        "tpro": partial(read_tpro, into=temporal),
        "tref": partial(read_tref, into=temporal),
        "gspro": partial(read_gspro, into=speciation),
        "gsref": partial(read_gsref, into=speciation),
        "gspro_combo": partial(read_gspro_combo, into=speciation),
        "gscnv": partial(read_gscnv, into=speciation),
    }
    problems = Problems()
    for key, read in readers.items():
        with problems.gather():
            for path in expand(getattr(cmaq, key) or [], f"[cmaq] {key}"):
                journal.used(path)
                read(path)
    for zone in cmaq.time_zones.values():
        with problems.gather():
            clock(zone, cmaq.dates[0])
    if links_alone:
        with problems.gather():
            find_zones([""], cmaq.time_zones)
    problems.raise_any()
    holidays = None if cmaq.holidays is None else find_holidays(cmaq.holidays, cmaq.dates)
    return Profiles(cmaq.time_zones, temporal if cmaq.tpro else None, speciation, holidays, cmaq.dates)
