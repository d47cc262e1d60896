"""Reports what the temporal allocation and the speciation found, with the share of the mass affected."""

import re
from collections.abc import Hashable, Iterator, Mapping

import numpy as np
import pandas as pd

from pipeline.census.counties import Counties
from pipeline.diagnostics import profile_files, speciation, temporal
from pipeline.diagnostics.definition import Diagnostic
from pipeline.diagnostics.inventory import inventory_part_exceeds_whole
from pipeline.geometry.grid import Grid
from pipeline.inventory.months import profile_share
from pipeline.inventory.scc.codes import with_sccs
from pipeline.journal import Journal
from pipeline.profiles import facts, organics
from pipeline.profiles.assignment import Assignment, Profiles, assign
from pipeline.profiles.holidays import holiday_effect, holidays_among
from pipeline.profiles.hourly import Hourly
from pipeline.profiles.mass import Shares, without_lines
from pipeline.profiles.processes import assumed_processes
from pipeline.profiles.species import NONHAP, ORGANICS, toxics
from pipeline.profiles.zones import far_from_their_zones

# A diagnostic, after what tells it from others of its code whatever the amounts.
_About = tuple[Hashable, Diagnostic]

# What CMAQ needs, under any of its names, and the parts or other measures that do not stand in for it.
_NO_STAND_INS = {
    ("NOX",): "NO|NO2|HONO",
    ("VOC", *ORGANICS, *NONHAP): "ROG|NMHC|NMOG|NMVOC",
    ("SO2",): "SOX",
    ("PM25",): ".*PM_?2_?5.*|PM|TSP|PMFINE|P?[EO]C",
}
_MOST_EMPTY = 0.1  # of a pollutant. School buses may well have none in July


def check_time_zones(counties: Counties, grid: Grid, chosen: Mapping[str, str], journal: Journal) -> None:
    far = far_from_their_zones(counties, grid, chosen)
    if far is not None:
        journal.report(temporal.county_far_from_time_zone(far.counties, far.lon, far.lat, far.zone))


def check_profiles(profiles: Profiles, sources: pd.DataFrame, journal: Journal) -> None:
    """Check an inventory's sources (fips, facility, scc, quantity). Raise for any with no time zone or profile."""
    rows = with_sccs(sources[(sources["fips"] != "") & (sources["quantity"] != "VMT")])
    if "value" not in rows:
        check_assignment(profiles, assign(profiles, rows), journal)
        return
    rows, excess = organics.with_roles(rows, rows["value"].to_numpy(float), profiles.speciation)
    assigned = assign(profiles, rows, rows["value"].to_numpy(float))
    _report_once(profiles, _of_excess_toxics(excess), journal)
    check_assignment(profiles, assigned, journal)

    repeated = assigned.mass.shares_of(organics.is_toxic_under_two_names(rows))
    if repeated:
        journal.report(speciation.toxic_under_two_names(repeated))
    assumed = assumed_processes(rows, profiles.speciation)
    if any(assumed):
        journal.report(speciation.emission_process_assumed(*assumed))


def check_case(profiles: Profiles, hourly: Hourly, journal: Journal) -> None:
    """Check the rows that make one case's CMAQ files."""
    _report_once(profiles, _of_coarse_particles(hourly, journal), journal)
    _report_once(profiles, _of_excess_toxics(hourly.excess_toxics), journal)
    check_assignment(profiles, hourly.profiled.assigned, journal)
    if hourly.months.any():
        _report_once(profiles, _of_empty_months(profiles, hourly), journal)
        journal.report(temporal.inventory_months_used())


def check_assignment(profiles: Profiles, assigned: Assignment, journal: Journal) -> None:
    for check in (_of_organics, _of_look_ups, _of_missing_pollutants, _of_holidays):
        _report_once(profiles, check(profiles, assigned), journal)


def _report_once(profiles: Profiles, found: Iterator[_About], journal: Journal) -> None:
    """The inventory and each case give the same diagnostics, with slightly different amounts. The first stands."""
    for about, diagnostic in found:
        journal.report(profiles.reported.setdefault((diagnostic.code, about), diagnostic))


def _of_look_ups(_profiles: Profiles, assigned: Assignment) -> Iterator[_About]:
    for fact, shares in assigned.facts.items():
        diagnostic = _diagnostic_of(fact, shares)
        if diagnostic is not None:
            yield without_lines(fact), diagnostic


def _diagnostic_of(fact: facts.Fact, shares: Shares) -> Diagnostic | None:
    """None for a fact that needs no report."""
    most_affected = next(iter(shares), None)
    largest = shares[most_affected] if most_affected else None
    match fact:
        case facts.DefaultTemporalLine(path, lines):
            return profile_files.default_temporal_profile(path, lines, shares)
        case facts.DefaultSpeciationLine(path, lines):
            return profile_files.default_speciation_profile(path, lines, shares)
        case facts.PartialScc(path, lines, scc, line_in_smoke):
            return profile_files.partial_scc_match(path, lines, scc, line_in_smoke, shares)
        case facts.UnusedLines(pollutant, listed):
            return profile_files.gsref_lines_unused(pollutant, listed, shares)
        case facts.IncompleteProfile(profile, pollutant, total, tracers):
            return profile_files.speciation_profile_incomplete(profile, pollutant, total, tracers, shares)
        case facts.IgnoredSpecies(profile, pollutant, fraction, mechanism, species):
            return profile_files.species_not_in_mechanism(
                profile, pollutant, fraction, mechanism, species, shares
            )
        case facts.ToxicsSpeciatedTwice(species):
            return profile_files.toxics_speciated_twice(species, shares)
        case facts.ToxicsLeftOut(names):
            return profile_files.toxics_not_speciated(names, shares)
        case facts.ToxicInOrganics(quantity):
            return speciation.toxic_counted_in_organics(quantity)
        case facts.NoTogRatio(quantity):
            return speciation.no_tog_ratio(quantity, largest)
        case facts.NoProfile(quantity):
            return speciation.pollutant_not_speciated(quantity)
        case facts.BuiltInSpeciation(mechanism):
            return speciation.built_in_speciation(mechanism, shares)
        case facts.BuiltInTemporal():
            return temporal.built_in_temporal_profiles()
        case facts.CountyInTwoZones(county, zone, other_zone):
            return temporal.county_in_two_time_zones(county, zone, other_zone, largest, most_affected)
        case facts.LinkZoneAssumed(zone):
            return temporal.link_time_zone_assumed(zone, largest, most_affected)
    return None


def _of_organics(profiles: Profiles, assigned: Assignment) -> Iterator[_About]:
    mass = assigned.mass
    nonhap = tuple(name for name in mass.names if name in NONHAP)
    if nonhap and toxics().keys().isdisjoint(mass.names):
        yield nonhap, speciation.nonhap_without_toxics(nonhap)

    order = organics.order_of_measures(profiles.speciation)
    is_counted = assigned.role == organics.COUNTED
    if is_counted.any():
        shares = mass.shares_of(is_counted)
        for number in np.unique(mass.quantity[is_counted]):
            name = mass.names[number]
            if name in order:
                yield name, speciation.organics_given_twice(name, order, shares.get(name))


def _of_excess_toxics(excess: organics.Excess | None) -> Iterator[_About]:
    if excess is not None:
        yield None, speciation.toxics_exceed_organics(excess.share, excess.quantity)


def _of_missing_pollutants(profiles: Profiles, assigned: Assignment) -> Iterator[_About]:
    quantities = assigned.mass.names
    for needed, pattern in _NO_STAND_INS.items():
        if set(needed) & set(quantities):
            continue
        given = [name for name in sorted(quantities) if re.fullmatch(pattern, name)]
        unused = [name for name in given if not profiles.speciation.names(name)]
        if unused:
            yield needed, speciation.pollutant_missing_for_cmaq(needed[0], unused)


def _of_holidays(profiles: Profiles, assigned: Assignment) -> Iterator[_About]:
    if not assigned.mass.tons.any():
        return
    days = holidays_among(profiles.dates, profiles.holidays)
    if not days:
        return
    effect = holiday_effect(days[0], assigned.temporal_profiles, assigned.temporal, assigned.mass)
    if profiles.holidays is None:
        yield None, temporal.holiday_as_working_day(days, effect.change, effect.quantity)
    elif effect.change:
        yield (
            None,
            temporal.holiday_changes_annual_total(days[0], effect.change, effect.quantity, effect.year_total),
        )


def _of_empty_months(profiles: Profiles, hourly: Hourly) -> Iterator[_About]:
    """A file of one month's values is no inventory of the other months."""
    has_own_months = profile_share(hourly.months) == 0
    for month in sorted({day.month for day in profiles.dates}):
        is_empty = has_own_months & (hourly.months[:, month - 1] == 0)
        shares = hourly.profiled.assigned.mass.shares_of(is_empty)
        large = {quantity: share for quantity, share in shares.items() if share > _MOST_EMPTY}
        if large:
            yield month, temporal.no_emissions_in_month(month, large)


def _of_coarse_particles(hourly: Hourly, journal: Journal) -> Iterator[_About]:
    particles = hourly.particles
    if particles.lacks_pm25.any():
        counties = tuple(pd.unique(particles.fips[particles.lacks_pm25]))
        share = particles.share_of_pm10(particles.lacks_pm25)
        yield frozenset(counties), speciation.pm10_without_pm25(counties, share)
    if particles.is_below_pm25.any():
        counties = tuple(pd.unique(particles.fips[particles.is_below_pm25]))
        share = particles.share_of_pm10(particles.is_below_pm25)
        said = {(each.code, each.quantity) for each in journal.diagnostics}
        is_already_warned_of = (inventory_part_exceeds_whole.code, "PM25") in said
        yield frozenset(counties), speciation.pm10_below_pm25(counties, share, is_already_warned_of)
