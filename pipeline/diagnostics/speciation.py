"""Model files: speciation."""

from collections.abc import Mapping, Sequence

from pipeline.diagnostics.definition import Finding, note, warning
from pipeline.diagnostics.wording import (
    as_opening,
    label_of,
    largest_share,
)
from pipeline.errors import percent, some


def _of(share: float | None, quantity: str) -> str:
    """Such as "12.0% of NOx", or only "NOx" where the share is not known."""
    return f"{percent(share)} of {label_of(quantity)}" if share else label_of(quantity)


def _counties(codes: Sequence[str]) -> str:
    return some(code or "none" for code in codes)


@warning("built-in-speciation")
def built_in_speciation(mechanism: str, shares: Mapping[str, float]) -> Finding:
    """Organic gases or PM2.5 were split into CMAQ's species with the built-in profiles: EPA's profiles for exhaust,
    evaporation and wear, chosen by fuel and process. They are not those of your fleet, fuels and year.

    What to do: for regulatory work, set [cmaq] `gspro` and `gsref` to your modelling platform's files. Otherwise
    accept this warning.
    """
    mass = some((_of(share, quantity) for quantity, share in shares.items()), 3) or "organic gases or PM2.5"
    return Finding(
        f"The CMAQ files split {mass} into the species of {mechanism} with built-in profiles for exhaust, "
        "evaporation and wear. Those are not specific to your fleet and fuels.",
        "For regulatory work, set [cmaq] `gspro` and `gsref`.",
        *largest_share(shares),
    )


@warning("emission-process-assumed")
def emission_process_assumed(
    no_process: Mapping[str, float], not_exhaust: Mapping[str, float], without_wear: float
) -> Finding:
    """Exhaust, evaporation and brake and tyre wear have very different species. Some SCCs name no process, or lump
    several together, so the built-in speciation assumed how their mass divides.

    What to do: give an inventory whose SCCs or pollutant names tell the process, or set [cmaq] `gspro` and
    `gsref`. If PM2.5 under SCCs that end in 72 includes wear, end those SCCs in 81.
    """
    assumptions = []
    for quantity, share in no_process.items():
        assumptions.append(f"{_of(share, quantity)} names no process, and is all exhaust")
    for quantity, share in not_exhaust.items():
        process = "brake and tyre wear" if quantity == "PM25" else "evaporation"
        assumptions.append(f"{_of(share, quantity)} is {process}")
    remedy = "Give an inventory by process, or set [cmaq] `gspro` and `gsref`."
    assumed = {
        name: no_process.get(name, 0) + not_exhaust.get(name, 0) for name in {**no_process, **not_exhaust}
    }
    if without_wear:
        assumptions.append(
            f"{_of(without_wear, 'PM25')} is all exhaust, since no row gives its brake and tyre wear"
        )
        remedy += " If the PM2.5 of SCCs that end in 72 includes wear, end them in 81."
        assumed["PM25"] = assumed.get("PM25", 0) + without_wear
    return Finding(
        "The inventory's SCCs do not tell exhaust from evaporation or wear, so the built-in speciation assumes "
        f"that {'; '.join(assumptions)}.",
        remedy,
        *largest_share(assumed),
    )


@warning("no-tog-ratio")
def no_tog_ratio(quantity: str, share: float | None) -> Finding:
    """Speciation profiles are written for total organic gas (TOG), which is more than VOC or hydrocarbons. No ratio
    between the two was known, so 1 was used, and the CMAQ files have too little organic gas.

    What to do: give the ratio in a [cmaq] `gscnv` file, which needs `gspro` and `gsref` too, or give the inventory as
    TOG. The built-in profiles also have ratios for VOC, but none for HC or THC.
    """
    return Finding(
        f"{as_opening(_of(share, quantity))} is speciated as the same mass of total organic gas (TOG), which "
        "understates it.",
        "Give the ratio in [cmaq] `gscnv`, with `gspro` and `gsref`, or give the inventory as TOG. The built-in "
        "profiles also have ratios for VOC.",
        share,
        quantity,
    )


@warning("pollutant-missing-for-cmaq")
def pollutant_missing_for_cmaq(needed: str, given: Sequence[str]) -> Finding:
    """The inventory has a part or another measure of a pollutant that CMAQ needs, such as NO2 or ROG, but not the
    pollutant itself. One is not converted to the other, so CMAQ gets none of that pollutant.

    What to do: give the mass as NOX, VOC, SO2 or PM25, or give the pollutant profiles in [cmaq] `gspro` and `gsref`.
    """
    return Finding(
        f"The inventory gives {some(given)} but no {needed}, and CMAQ will use none of that mass.",
        f"Give it as {needed}, or give it profiles in [cmaq] `gspro` and `gsref`.",
        1.0,
        needed,
    )


@note("pollutant-not-speciated")
def pollutant_not_speciated(quantity: str) -> Finding:
    """A pollutant, such as CO2, has no speciation profile. The CMAQ files carry its mass in a variable whose name
    ends in _INV, which CMAQ does not read.
    """
    return Finding(
        f"{label_of(quantity)} has no speciation profile. The CMAQ files carry it as {quantity}_INV, which CMAQ "
        "will not use."
    )


@note("toxic-counted-in-organics")
def toxic_counted_in_organics(quantity: str) -> Finding:
    """The inventory lists a toxic and also the VOC or TOG that includes it. So that its mass counts once, the
    toxic's species come from the profile of the organic gases.
    """
    return Finding(f"The CMAQ files take the species of {quantity} from the organic gases that include it.")


@warning("organics-given-twice")
def organics_given_twice(quantity: str, order: Sequence[str], share: float | None) -> Finding:
    """Some sources give their organic gases in more than one measure, such as TOG and VOC. Only the fullest is
    speciated, so that the mass counts once. That is wrong if the two are separate emissions.

    What to do: if they measure the same gases, accept this warning, or leave one out of [inventory] `quantities`.
    If they are separate emissions, give them different SCCs.
    """
    return Finding(
        "Some sources give organic gases in more than one measure, and the CMAQ files speciate only the first "
        f"of {', '.join(order)}. So {_of(share, quantity)} is carried as {quantity}_INV, which CMAQ will not use.",
        "If they measure the same gases, leave one out of [inventory] `quantities`. If not, give them different SCCs.",
        share,
        quantity,
    )


@warning("nonhap-without-toxics")
def nonhap_without_toxics(quantities: Sequence[str]) -> Finding:
    """NONHAPVOC and NONHAPTOG are the organic gases less toxics such as formaldehyde and benzene. The inventory
    lists none of those toxics, so the CMAQ files lack their mass.

    What to do: add the toxics to the inventory, or give VOC.
    """
    return Finding(
        f"The inventory gives {some(quantities)}, which leaves out toxics such as formaldehyde, but gives none "
        "of those toxics.",
        "Add them to the inventory, or give VOC.",
    )


@warning("toxics-exceed-organics")
def toxics_exceed_organics(excess: float, quantity: str) -> Finding:
    """Toxics such as benzene are part of VOC, yet some sources have more toxics than organic gases. The CMAQ files
    hold all the toxics, and so more organic mass than the inventory's total.

    What to do: check the toxics' units. Inventories often give toxics in pounds and VOC in tons.
    """
    return Finding(
        "Some sources have more toxics than the organic gases of which they are a part. The CMAQ files hold all "
        f"the toxics, and so {percent(excess)} more than the inventory's {quantity}.",
        "Check the toxics' units in the inventory.",
        excess,
        quantity,
    )


@warning("toxic-under-two-names")
def toxic_under_two_names(shares: Mapping[str, float]) -> Finding:
    """Some sources list one toxic under two names, such as 71432 and BENZENE. The CMAQ files count both.

    What to do: leave one of the names out of [inventory] `quantities`.
    """
    names = sorted(shares)
    return Finding(
        f"Some sources give one toxic under two names ({some(names)}), so the CMAQ files count it twice. This "
        f"applies to {some((_of(shares[name], name) for name in names), 3)}.",
        "Leave one of the names out of [inventory] `quantities`.",
        *largest_share(shares),
    )


@warning("pm10-without-pm25")
def pm10_without_pm25(counties: Sequence[str], share: float) -> Finding:
    """CMAQ reads coarse particles (PMC), which are PM10 less PM2.5. Some sources have PM10 but no PM2.5, so CMAQ
    gets no particles from them.

    What to do: give PM25, or PMC, for every source that has PM10.
    """
    return Finding(
        f"{as_opening(_of(share, 'PM10'))} has no PM2.5 for the same source (county {_counties(counties)}), so the "
        "CMAQ files have no coarse particles (PMC) for it. They carry all PM10 as PM10_INV, which CMAQ will not use.",
        "Give PM25 or PMC for every source that has PM10.",
        share,
        "PM10",
    )


@warning("pm10-below-pm25")
def pm10_below_pm25(counties: Sequence[str], share: float, is_already_warned_of: bool = False) -> Finding:
    """PM10 includes PM2.5, yet some sources have less PM10 than PM2.5. They get no coarse particles (PMC). It is only a
    note when the run has already given the warning `inventory-part-exceeds-whole` for PM2.5.

    What to do: check that the two are not swapped, and that they have the same units and processes.
    """
    return Finding(
        f"{as_opening(_of(share, 'PM10'))} is less than the same source's PM2.5 (county {_counties(counties)}), so the "
        "CMAQ files have no coarse particles (PMC) for it. They carry all PM10 as PM10_INV, which CMAQ will not use.",
        "Check that the two are not swapped, and that they have the same units and processes.",
        share,
        "PM10",
        is_minor=is_already_warned_of,
    )
