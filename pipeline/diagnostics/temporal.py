"""Model files: temporal allocation and time zones."""

from calendar import month_name
from collections.abc import Mapping, Sequence
from datetime import date

from pipeline.diagnostics.definition import Finding, note, warning
from pipeline.diagnostics.wording import (
    affects,
    first_share,
    label_of,
    shares_listed,
)
from pipeline.errors import percent, some


def _more_or_less(change: float, quantity: str) -> str:
    if not change:
        return "the same total"
    direction = "less" if change < 0 else "more"
    return f"{percent(abs(change))} {direction} {label_of(quantity)}"


@note("built-in-temporal-profiles")
def built_in_temporal_profiles() -> Finding:
    """The year's emissions were allocated to months, weekdays and hours with MOVES's national default profiles,
    rural or urban. [cmaq] `tpro` and `tref` name SMOKE files of your own.
    """
    return Finding(
        "The CMAQ files use MOVES's national temporal profiles for weekdays and hours, and for any months that "
        "the inventory does not give."
    )


@note("inventory-months-used")
def inventory_months_used() -> Finding:
    """Sources that have monthly values in the inventory keep them, as in SMOKE. The monthly profiles apply only to
    the other sources.
    """
    return Finding(
        "In the CMAQ files, the inventory's monthly values take the place of the monthly profiles."
    )


@warning("no-emissions-in-month")
def no_emissions_in_month(month: int, shares: Mapping[str, float]) -> Finding:
    """The inventory has monthly values, and sources with over 10% of a pollutant's annual mass have 0 in a month
    that [cmaq] `dates` asks for. Often the file is that of a single month.

    What to do: give an inventory of the whole year, or change [cmaq] `dates` to the inventory's months.
    """
    listed = shares_listed(shares)
    return Finding(
        f"The inventory's monthly values are 0 in {month_name[month]} for sources with {listed}, so that "
        "month's CMAQ files lack those sources.",
        "Give an inventory of the whole year, or change [cmaq] `dates`.",
        *first_share(shares),
    )


@warning("holiday-as-working-day")
def holiday_as_working_day(days: Sequence[date], change: float, quantity: str) -> Finding:
    """One of [cmaq] `dates` is a US holiday, and the config does not say how to treat holidays. It was given a
    working day's traffic, with its rush hours.

    What to do: set [cmaq] `holidays = "US"` to treat such days as Sundays, as SMOKE does, or `holidays = []` to
    keep them as working days.
    """
    holidays = "it is a holiday" if len(days) == 1 else "they are holidays"
    return Finding(
        f"The CMAQ files give {some(days)} a working day's traffic, though {holidays} in the US. As a Sunday, "
        f"{days[0]} would have {_more_or_less(change, quantity)}.",
        'Set [cmaq] holidays = "US" to treat such days as Sundays, or holidays = [] to keep them as they are.',
        abs(change),
        quantity,
    )


@note("holiday-changes-annual-total")
def holiday_changes_annual_total(day: date, change: float, quantity: str, year_total: float) -> Finding:
    """A day in [cmaq] `holidays` takes a Sunday's emissions. As in SMOKE, no other day makes up the difference, so
    a whole year of CMAQ files would not quite sum to the inventory.
    """
    return Finding(
        f"As a Sunday, {day} has {_more_or_less(change, quantity)}. As in SMOKE, no other day makes up for a "
        f"holiday, so the days of {day.year} would sum to about {year_total:.1%} of the inventory's "
        f"{label_of(quantity)}.",
        share=abs(1 - year_total),
        quantity=quantity,
    )


@warning("county-in-two-time-zones")
def county_in_two_time_zones(
    county: str, zone: str, other_zone: str, share: float | None, quantity: str | None
) -> Finding:
    """A county lies in two time zones, and the CMAQ files put all of it in one. In the other part, the emissions
    may be an hour early or late.

    What to do: name the zone that has most of the county's traffic in [cmaq] `time_zones`.
    """
    message = f"County {county} lies partly in {other_zone}, but the CMAQ files put all of it in {zone}."
    message += affects(share, quantity)
    remedy = f'To confirm or change that, set [cmaq] time_zones = {{ "{county}" = "{zone}" }}.'
    return Finding(message, remedy, share, quantity)


@warning("link-time-zone-assumed")
def link_time_zone_assumed(zone: str, share: float | None, quantity: str | None) -> Finding:
    """Some links lie outside the run's counties. They were given the time zone that all those counties share.

    What to do: name the links' zone under the key `other` in [cmaq] `time_zones`.
    """
    message = f"Links outside the run's counties are taken to be in the counties' time zone, {zone}."
    message += affects(share, quantity)
    remedy = f'To confirm or change that, set [cmaq] time_zones = {{ other = "{zone}" }}.'
    return Finding(message, remedy, share, quantity)


@warning("county-far-from-time-zone")
def county_far_from_time_zone(counties: Sequence[str], lon: float, lat: float, zone: str) -> Finding:
    """Time zones are looked up by US county code, but a county lies far from the zone of its code. This happens
    when another country's codes are also those of US counties. Its emissions may be several hours off.

    What to do: give the right zone for the county, or for its first two digits, in [cmaq] `time_zones`.
    """
    return Finding(
        f"County {some(counties)} takes the time zone of the US county with its code, but lies far from it: "
        f"{counties[0]} is at longitude {lon:.0f}, latitude {lat:.0f}, and is given {zone}.",
        f'Give its own zone, as in [cmaq] time_zones = {{ "{counties[0]}" = "America/Toronto" }}.',
    )
