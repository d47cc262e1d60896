"""What the merge of links and inventory had to guess, and where it leaves the inventory's totals."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pipeline.arrays import Bools, Floats, ratio
from pipeline.config.traces import TrajectoriesConfig
from pipeline.errors import percent, some
from pipeline.journal import Journal
from pipeline.links.emissions.hourly import UNRATED
from pipeline.links.merge.crosswalk import Crosswalk, shared_out
from pipeline.links.merge.scaling import Scaling
from pipeline.links.merge.subtraction import Merged
from pipeline.units import unit_of


def warn_of_guesses(crosswalk: Crosswalk, merged: Merged, link_vmt: Floats, journal: Journal) -> None:
    """``link_vmt`` is by class and part."""

    def where(vmt: Floats, chosen: Bools) -> str:
        return f"{crosswalk.places(chosen)} ({percent(vmt[chosen].sum() / link_vmt.sum())} of the links' VMT)"

    vmt, wanted, listed = (
        crosswalk.link_vmt,
        crosswalk.wanted_vmt,
        crosswalk.summed(slice(None), crosswalk.running),
    )
    if (moved := crosswalk.on_links(link_vmt * crosswalk.is_moved)).any():
        journal.warn(
            "The inventory has nothing of some links' facility type. They take their share from the county's nearest "
            f"facility type instead: {where(moved, moved > 0)}. Check [links] `facility` and `urban`."
        )
    if (over := wanted > crosswalk.vmt * (1 + 1e-9)).any():
        journal.warn(
            f"The links carry more VMT than the inventory for {crosswalk.places(over, by_class=True)}: "
            f"{wanted[over].sum():,.0f} miles a year against {crosswalk.vmt[over].sum():,.0f}. They take all "
            "of it, and surrogates spread none. Quantities not scaled to the inventory keep the links' "
            "full traffic. Check the volumes, their year, the truck share, and [links] `days_per_year`."
        )
    if (no_vmt := crosswalk.is_listed & ~crosswalk.gives("VMT") & (vmt > 0)).any():
        journal.warn(
            f"The inventory has no VMT for {where(vmt, no_vmt)}, so the links' share of it is unknown. Their "
            "modelled mass is taken out of the inventory's (at most all of it), and pollutants without rates take "
            "the share of CO2, NOx or another that has them. Add VMT to the inventory if you have it."
        )
    drawn = shared_out(vmt, listed)
    if (pooled := crosswalk.summed(slice(None), crosswalk.stands_in * 1.0) * drawn > 0).any():
        journal.warn(
            f"The inventory's SCCs give only one of light and heavy vehicles for {where(drawn, pooled)}. Those rows "
            "are taken to stand for both. If they do not, add the other class."
        )
    if (unsplit := crosswalk.lacks_vmt_by_class() & (drawn > 0)).any():
        journal.warn(
            f"The inventory tells light from heavy vehicles in its pollutants but not in its VMT, so links in "
            f"{crosswalk.places(unsplit)} take the same share of each class that they carry, whatever their truck "
            "share. Give VMT by SCC too."
        )
    mixed = {
        quantity: merged.taken[rows] @ crosswalk.is_mixed[rows] / merged.taken[rows].sum()
        for quantity, rows in crosswalk.rows_of.items()
        if merged.taken[rows] @ crosswalk.is_mixed[rows]
    }
    if mixed:
        journal.warn(
            "Some SCCs, such as the NEI's, hold starts and parked vehicles with running ones. Links take their "
            f"share of all of it, which overstates them. Of what they take, such rows give "
            f"{some((f'{percent(share)} of {q}' for q, share in mixed.items()), 8)}. Give SCCs by process or road type."
        )


def warn_of_gaps(crosswalk: Crosswalk, scaling: Scaling, journal: Journal) -> None:
    vmt = np.where(crosswalk.gives("VMT"), crosswalk.vmt, crosswalk.link_vmt)
    if gaps := {quantity: gap & (vmt > 0) for quantity, gap in scaling.gaps.items() if vmt[gap].any()}:
        anywhere = np.any(list(gaps.values()), axis=0)
        journal.warn(
            f"The inventory gives {some(gaps, 12)} for some roads only, and none for {crosswalk.places(anywhere)} "
            f"({percent(vmt[anywhere].sum() / vmt.sum())} of the VMT). An estimate there would be another fleet's, so "
            "none is made. Add those rows, or set `export_estimates = true`."
        )


def report_totals(
    sources: pd.DataFrame,
    crosswalk: Crosswalk,
    merged: Merged,
    scaling: Scaling,
    on_links: Mapping[str, Floats],
    journal: Journal,
    *,
    to_inventory: bool,
) -> None:
    """Say by how much ``base`` differs from the inventory. ``on_links`` holds the base links' final mass."""
    given, left = (rows.groupby("quantity", observed=True)["value"].sum() for rows in (sources, merged.left))
    unmatched, chosen = list[str](), list[str]()
    for quantity in (quantity for quantity in scaling.follows if quantity in given):
        more = left[quantity] + on_links[quantity].sum() - given[quantity]
        if abs(more) > 1e-9 * given[quantity]:
            amount = _signed(more)
            share = f" ({_signed(100 * more / given[quantity])}%)" if given[quantity] else ""
            by_choice = not to_inventory and quantity != "VMT"
            (chosen if by_choice else unmatched).append(f"{quantity} {amount} {unit_of(quantity)}{share}")
    if chosen:
        journal.note(f'With totals = "rates", base differs from the inventory: {some(chosen, 8)}.')
    if unmatched:
        cause = "The links keep their modelled mass, or rates fill in, where the inventory lacks a quantity."
        if (unlisted := ~crosswalk.is_listed & (crosswalk.link_vmt > 0)).any():
            cause = (
                f"The inventory has nothing for the links in {crosswalk.places(unlisted, by_class=True)}. They add "
                "their modelled mass to it, and none of a pollutant that has no rates. If the inventory holds their "
                "traffic under another type, correct [links] `facility`."
            )
        journal.warn(f"Case base does not match the inventory: {some(unmatched, 8)}. {cause}")


def _signed(value: float) -> str:
    return f"{value:+,.0f}" if abs(value) >= 100 else f"{value:+.3g}"


def note_scaling(
    scaling: Scaling, on_links: Mapping[str, Floats], modelled: Mapping[str, Floats], journal: Journal
) -> None:
    overall = {
        quantity: float(ratio(on_links[quantity].sum(), modelled[shape].sum()))
        for quantity, shape in scaling.follows.items()
        if shape != UNRATED and modelled[shape].any()
    }
    if scaled := [
        f"{quantity} x {factor:.3g}" for quantity, factor in overall.items() if not np.isclose(factor, 1)
    ]:
        journal.note(f"The links are scaled to their share of the inventory. Overall: {some(scaled, 12)}.")
    if kin := [f"{q} follows {shape}" for q, shape in scaling.follows.items() if shape not in (q, UNRATED)]:
        journal.note(f"On links, {some(kin, 12)}, the nearest pollutant with rates.")
    if unrated := [quantity for quantity, shape in scaling.follows.items() if shape == UNRATED]:
        journal.note(
            f"The links have no rates for {some(unrated, 12)}. On links these follow VMT, at any speed."
        )


def report_estimates(estimated: list[str], journal: Journal, *, exported: bool) -> None:
    if estimated and exported:
        journal.warn(
            f"smoke/ and cmaq/ hold {some(estimated, 12)} from the link rates beside the inventory's pollutants, as "
            "`export_estimates` asks. Unless both are for one fleet, their ratios are wrong."
        )
    elif estimated:
        journal.label(f"smoke/ and cmaq/ leave out {some(estimated, 12)}, which the inventory does not give.")


def warn_of_trajectories(settings: TrajectoriesConfig, vmt: float, journal: Journal) -> None:
    """Of the two things that the merge must know of them, and that their files cannot say."""
    journal.note("In the merge with the inventory, and in its messages, the trajectories count as links.")
    if "facility" not in settings.model_fields_set:
        journal.warn(
            f"[trajectories] names no `facility`, so its {vmt:,.0f} miles a year come out of every type of road in the "
            "inventory, in proportion."
        )
    if settings.all_traffic is None:
        journal.warn(
            f"[trajectories]: its {vmt:,.0f} miles a year are taken for part of their roads' traffic, so those roads "
            "also get a share of the rest of the inventory. Set `all_traffic` to say whether they are all of it."
        )
