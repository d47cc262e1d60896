"""SMOKE's table of counties and time zones (COSTCY), and the clock that Temporal makes of it."""

from collections.abc import Mapping
from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo

from pipeline.profiles.clock import STEPS
from pipeline.write.fortran import ascii_line

_ZONES: dict[float, str] = {  # SMOKE's names, by hours from UTC
    -12: "BIT", -11: "SST", -10: "HST", -9: "AKT", -8: "PST", -7: "MST", -6: "CST", -5: "EST", -4: "AST",
    -3: "ART", -2: "FNT", -1: "EGT", 0: "GMT", 1: "CET", 2: "EET", 3: "MSK", 4: "GST", 5: "PKT", 6: "BST",
    7: "THA", 8: "HKT", 9: "KST", 10: "AET", 11: "ADT", 12: "FJT", 13: "NZT", 14: "LNT",
}  # fmt: skip


def costcy(names: Mapping[str, str], zones: Mapping[str, str | None], year: int) -> list[str]:
    """The counties' names and time zones, in SMOKE's fixed columns."""
    counties = sorted(zones)
    return [
        *["/COUNTRY/", "0 US", "/STATE/"],
        *(f"0{state}   State {state}" for state in sorted({fips[:2] for fips in counties})),
        "/COUNTY/",
        *(
            f"    {ascii_line(names.get(fips, ''))[:20] or fips:<21}0{fips}{'':8}{_smoke_zone(zones[fips], year)}"
            for fips in counties
        ),
    ]


def _smoke_zone(zone: str | None, year: int) -> str:
    """The standard zone, then x where clocks do not change. Blank where SMOKE has no name for it."""
    if zone is None:
        return ""
    hours, has_daylight_saving = _standard(zone, year)
    return f"{_ZONES.get(hours, ''):<3}{'' if has_daylight_saving else 'x'}"


@cache
def _standard(zone: str, year: int) -> tuple[float, bool]:
    """The zone's hours from UTC in winter, and whether they change."""
    hours = {_hours(zone, datetime(year, month, 15, tzinfo=UTC)) for month in (1, 7)}
    return min(hours), len(hours) > 1


def _hours(zone: str, moment: datetime) -> float:
    return (moment.astimezone(ZoneInfo(zone)).utcoffset() or timedelta()) / timedelta(hours=1)


def steps_off_clock(zone: str, year: int, day: date) -> int:
    """In how many steps of a UTC day Temporal's clock is not the zone's, given the COSTCY of ``year``."""
    standard_hours, has_daylight_saving = _standard(zone, year)
    count = 0
    for step in range(STEPS):
        moment = datetime.combine(day, time(), UTC) + timedelta(hours=step)
        hours_in_smoke = standard_hours
        if has_daylight_saving and _is_summer(moment.date()):
            hours_in_smoke += 1
        if hours_in_smoke != _hours(zone, moment):
            count += 1
    return count


def _is_summer(day: date) -> bool:
    """The I/O API's daylight saving: whole UTC days, on the dates of the US since 1987."""
    earliest = ((3, 8), (11, 1)) if day.year >= 2007 else ((4, 1), (10, 25))
    start, end = (_sunday_from(date(day.year, *month_and_day)) for month_and_day in earliest)
    return start <= day < end


def _sunday_from(day: date) -> date:
    return day + timedelta(6 - day.weekday())
