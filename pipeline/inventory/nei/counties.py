"""Where the counties of the 2020 NEI are not the Census's latest, and what to set for them."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from pipeline.census.codes import county_change, selected_codes
from pipeline.config.census import CensusConfig
from pipeline.errors import InputError, some

# EPA's files may give either the old area or its parts, which add up to it.
SPLIT_FROM = {"02063": "02261", "02066": "02261"}
_NO_ROWS = ("60", "66", "69", "74", "78")  # the territories but Puerto Rico


class Vintage(NamedTuple):
    """Counties whose codes changed, of which the NEI has the old ones."""

    old: tuple[str, ...]
    new: tuple[str, ...]
    year: int  # the last whose TIGER/Line files have the old codes
    blocks_are_new: bool  # whether the 2020 blocks carry the new codes

    @property
    def state(self) -> str:
        return self.old[0][:2]


_VINTAGES = (
    Vintage(("02261",), tuple(SPLIT_FROM), 2019, True),
    Vintage(
        tuple(f"09{n:03}" for n in range(1, 16, 2)), tuple(f"09{n}" for n in range(110, 200, 10)), 2021, False
    ),
)


def vintage_for(selected: Collection[str]) -> Vintage | None:
    """The earliest change whose old codes these counties and states need."""
    return next((each for each in _VINTAGES if {*each.old, each.state} & {*selected}), None)


def differs_from_blocks(selected: Collection[str], year: int) -> bool:
    """Whether, in the Census's counties of that year, any of these has other codes than its 2020 blocks."""
    for vintage in _VINTAGES:
        is_selected = {*vintage.old, *vintage.new, vintage.state} & {*selected}
        counties_are_new = year > vintage.year
        if is_selected and counties_are_new != vintage.blocks_are_new:
            return True
    return False


def not_in_nei(selected: Iterable[str]) -> list[str]:
    """The counties and states for which the NEI is known to lack VMT."""
    return [code for code in selected if code[:2] in _NO_ROWS or any(code in each.new for each in _VINTAGES)]


def refuse_other_vintage(select: Iterable[object], year: int) -> None:
    """Stop before any download, if the Census's counties of that year would not be the NEI's."""
    selected = selected_codes(select, "[counties] select")
    if (needed := vintage_for(selected)) and year > needed.year:
        raise InputError(f"[census] year = {year}: that year's counties are not the NEI's. {_remedy(needed)}")
    refuse_newer(selected)


def refuse_newer(lacking: Collection[str]) -> None:
    """Stop where counties lack rows only because they are newer than the NEI's."""
    for each in _VINTAGES:
        if newer := sorted({*each.new} & {*lacking}):
            raise InputError(f"[inventory]: the NEI lacks county {some(newer)}. {_remedy(each)}")


def _remedy(vintage: Vintage) -> str:
    settings = (
        f"[census] year = {vintage.year} and block_year = {CensusConfig().year} "
        f"(or give a [counties] layer of {vintage.year})"
    )
    if vintage.blocks_are_new:
        settings += ", and [population] county = false"
    return (
        f"{county_change(vintage.new[0])} The NEI keeps the older codes, so set {settings}. In [counties] select, "
        f'name the state ("{vintage.state}") or {some(vintage.old, 8)}.'
    )
