"""Model files: your own temporal and speciation profiles.

In these definitions ``shares`` holds the share of each pollutant's mass that is affected, the largest first.
"""

from collections.abc import Mapping, Sequence

from pipeline.diagnostics.definition import Finding, warning
from pipeline.diagnostics.wording import (
    first_share,
    label_of,
    on_lines,
    shares_listed,
)
from pipeline.errors import percent, some


def _measured(message: str, remedy: str, shares: Mapping[str, float], lost: float = 1.0) -> Finding:
    """``lost`` is the part of those sources' mass that goes astray, where not all of it does."""
    share, quantity = first_share(shares)
    if share is None or quantity is None:
        return Finding(message, remedy)
    message += f" This applies to {shares_listed(shares)}."
    if lost < 1:
        message += f" CMAQ therefore loses {percent(share * lost)} of {label_of(quantity)}."
    return Finding(message, remedy, share * lost, quantity)


@warning("default-temporal-profile")
def default_temporal_profile(path: str, lines: Sequence[int], shares: Mapping[str, float]) -> Finding:
    """Some SCCs have no line of their own in the temporal cross-reference, so they take its default, the line with
    SCC 0. A platform's default is often flat, and has no rush hours.

    What to do: add lines for the inventory's SCCs to the file in [cmaq] `tref`. If the default is meant for
    on-road sources, accept this warning.
    """
    return _measured(
        f"{path}, {on_lines(lines)}: a default temporal profile is used for SCCs that have no line of their own.",
        "Add lines for the inventory's SCCs to [cmaq] `tref`, unless the default is meant for them.",
        shares,
    )


@warning("default-speciation-profile")
def default_speciation_profile(path: str, lines: Sequence[int], shares: Mapping[str, float]) -> Finding:
    """Some SCCs have no line of their own for organic gases or PM2.5 in the GSREF file, so they take its default,
    the line with SCC 0. A platform's default is an average of all sectors, not a profile of vehicles.

    What to do: add lines for the inventory's SCCs to the file in [cmaq] `gsref`. If the default is meant for
    on-road sources, accept this warning.
    """
    return _measured(
        f"{path}, {on_lines(lines)}: a default speciation profile is used for SCCs that have no line of their own.",
        "Add lines for the inventory's SCCs to [cmaq] `gsref`, unless the default is meant for them.",
        shares,
    )


@warning("partial-scc-match")
def partial_scc_match(
    path: str, lines: Sequence[int], scc: str, line_in_smoke: str | None, shares: Mapping[str, float]
) -> Finding:
    """A cross-reference line with a short SCC, such as 2201000000, was applied to all the SCCs under it. SMOKE
    matches only a whole SCC or its first 7 digits, so with the same files it would choose another profile.

    What to do: list the SCCs in full in [cmaq] `tref` or `gsref`, if your results must agree with SMOKE's.
    """
    in_smoke = f"would use {line_in_smoke}" if line_in_smoke else "would find no line"
    return _measured(
        f"{path}, {on_lines(lines)}: SCC {scc} is taken to stand for all the SCCs under it. SMOKE matches only a "
        f"whole SCC or its first 7 digits, and {in_smoke}.",
        "List the SCCs in full for the two to agree.",
        shares,
    )


@warning("gsref-lines-unused")
def gsref_lines_unused(pollutant: str, listed: Sequence[str], shares: Mapping[str, float]) -> Finding:
    """The GSREF file names a pollutant in another way than the inventory does, such as EXH__VOC for VOC. Those
    lines do not apply, so the pollutant takes the built-in profiles and not yours.

    What to do: add lines to [cmaq] `gsref` under the inventory's name for the pollutant, or give an inventory
    with the names that the file uses.
    """
    return _measured(
        f"[cmaq] `gsref` has lines for {some(listed)}, but none for {pollutant}, which is the inventory's name "
        "for it. It takes the built-in profiles.",
        f"Add lines for {pollutant} to [cmaq] `gsref`.",
        shares,
    )


@warning("speciation-profile-incomplete")
def speciation_profile_incomplete(
    profile: str, pollutant: str, total: float, tracers: Sequence[str], shares: Mapping[str, float]
) -> Finding:
    """The mass fractions of a GSPRO profile sum to less than 0.99, so the rest of the mass is in no CMAQ species.
    Tracers such as SOAALK and NMOG are left out of the sum, because they repeat the mass of other species.

    What to do: check that the file in [cmaq] `gspro` has all the lines of that profile.
    """
    without = f" without the tracers ({some(tracers)})" if tracers else ""
    return _measured(
        f"[cmaq] `gspro`: the mass fractions of profile '{profile}' for {pollutant} sum to {total:.3f}{without}, "
        "so the rest is in no CMAQ species.",
        "Check that the file has all the lines of that profile.",
        shares,
        lost=1 - total,
    )


@warning("species-not-in-mechanism")
def species_not_in_mechanism(
    profile: str,
    pollutant: str,
    fraction: float,
    mechanism: str,
    species: Sequence[str],
    shares: Mapping[str, float],
) -> Finding:
    """A GSPRO profile puts over 2% of its mass in species that CMAQ 5.5's default rules for the mechanism do not
    read. CMAQ would ignore that mass. Usually the profile was made for another mechanism.

    What to do: set [cmaq] `mechanism` to the one that the profiles are for, or add rules for those species to
    CMAQ's DESID file.
    """
    return _measured(
        f"[cmaq] `gspro`: profile '{profile}' puts {fraction:.0%} of {pollutant} in species that CMAQ 5.5's "
        f"rules for {mechanism} do not read: {some(species)}.",
        "Set [cmaq] `mechanism` to the one that the profiles are for, or add rules to CMAQ's DESID file.",
        shares,
        lost=fraction,
    )


@warning("toxics-speciated-twice")
def toxics_speciated_twice(species: Sequence[str], shares: Mapping[str, float]) -> Finding:
    """Your profiles make one species both from a toxic, such as formaldehyde, and from the VOC or TOG that already
    includes that toxic. The CMAQ files may then hold its mass twice.

    What to do: give profiles for the organic gases that leave the toxics out, or list only the other pollutants
    in [inventory] `quantities`.
    """
    return _measured(
        f"[cmaq] `gspro` makes {some(species)} both from the toxics and from the organic gases that include them, "
        "so that mass may count twice.",
        "Give profiles that leave the toxics out, or leave the toxics out of [inventory] `quantities`.",
        shares,
    )


@warning("toxics-not-speciated")
def toxics_not_speciated(toxics: Sequence[str], shares: Mapping[str, float]) -> Finding:
    """The inventory lists a toxic that has a species of its own in the mechanism, such as benzene. Your profiles
    for the organic gases do not make that species, and the GSREF file has no line for the toxic, so CMAQ gets none.

    What to do: add a line for each such toxic to [cmaq] `gsref`, or give profiles that include the toxics.
    """
    return _measured(
        f"[cmaq] `gspro`: the profiles of the organic gases leave out {some(toxics)}, for which gsref has no line "
        "either, so CMAQ gets none of that mass.",
        "Add a line for each to [cmaq] `gsref`, or give profiles that include the toxics.",
        shares,
    )
