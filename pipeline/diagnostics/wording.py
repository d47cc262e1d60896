"""Phrases that messages, the terminal and the report share."""

from collections.abc import Collection, Iterable, Mapping, Sequence

from pipeline.errors import percent, some
from pipeline.units import unit_of

NON_INVENTORY_DIRECTION = "the other side of a road whose count is for both (HPMS's non-inventory direction)"
_QUANTITY_LABELS = {
    "NOX": "NOx",
    "PM25": "PM2.5",
    "CO2E": "CO2e",
    "VEHICLE_HOURS": "vehicle-hours",
    "PERSON_HOURS": "person-hours",
    "PERSON_MILES": "person-miles",
}
_MOST_IMPORTANT = ("VMT", "NOX", "PM25", "VOC", "HC", "TOG", "CO2E", "CO2", "CO")


def label_of(quantity: str) -> str:
    """A quantity as the field writes it in a sentence. Columns and config values keep their own names.

    >>> label_of("PM25"), label_of("VMT")
    ('PM2.5', 'VMT')
    """
    return _QUANTITY_LABELS.get(quantity, quantity)


def heading_of(quantity: str, estimated: Collection[str]) -> str:
    """A quantity's label in a table, which says so if it is among the ``estimated``.

    >>> heading_of("PM25", ["PM25"]), heading_of("NOX", ["PM25"])
    ('PM2.5 (estimate)', 'NOx')
    """
    return f"{label_of(quantity)} (estimate)" if quantity in estimated else label_of(quantity)


def by_importance(quantities: Iterable[str]) -> list[str]:
    """The distinct quantities, with the most asked for first. The rest follow by name, and CAS numbers come last.

    >>> by_importance(["71432", "NH3", "CO", "PM25", "VMT"])
    ['VMT', 'PM25', 'CO', 'NH3', '71432']
    """
    present = set(quantities)
    rest = sorted(present - set(_MOST_IMPORTANT), key=lambda name: (name[:1].isdecimal(), name))
    return [name for name in _MOST_IMPORTANT if name in present] + rest


def counted(count: int, one: str, several: str = "") -> str:
    """A count with the words that agree with it. ``several`` defaults to ``one`` with an s.

    >>> counted(1, "link"), counted(1200, "link"), counted(2, "row has", "rows have")
    ('1 link', '1,200 links', '2 rows have')
    """
    words = one if count == 1 else several or f"{one}s"
    return f"{count:,} {words}"


def reversal(reversed_by: str) -> str:
    """The variants that give a scenario's change the other sign, as in ``LinkResults.ranges``, in words.

    >>> reversal("elasticity = 1; free_flow_mph +17%")
    'reverses with elasticity = 1, or with free_flow_mph +17%'
    """
    return "reverses with " + reversed_by.replace("; ", ", or with ")


def on_lines(lines: Sequence[int]) -> str:
    """
    >>> on_lines([4]), on_lines([4, 9])
    ('line 4', 'lines 4, 9')
    """
    word = "line" if len(lines) == 1 else "lines"
    return f"{word} {some(lines)}"


def link_ids(ids: Sequence[str]) -> str:
    """The first few ids, marked so that a number is not read as a count.

    >>> link_ids(["1"]), link_ids(["86", "110"])
    ('id 1', 'ids 86, 110')
    """
    word = "id" if len(ids) == 1 else "ids"
    return f"{word} {some(ids)}"


def with_unit(amount: float, quantity: str) -> str:
    """
    >>> with_unit(12345.6, "VMT"), with_unit(0.012, "NOX")
    ('12,346 miles/yr', '0.012 tons/yr')
    """
    number = f"{amount:,.0f}" if amount > 999 else f"{amount:.4g}"
    return f"{number} {unit_of(quantity)}"


def labels_of(quantities: Iterable[str]) -> str:
    return some(map(label_of, quantities), 12)


def shares_listed(shares: Mapping[str, float], most: int = 3) -> str:
    """
    >>> shares_listed({"NOX": 0.25, "PM25": 0.0004})
    '25.0% of NOx, under 0.1% of PM2.5'
    """
    return some((f"{percent(share)} of {label_of(quantity)}" for quantity, share in shares.items()), most)


def largest_share(shares: Mapping[str, float]) -> tuple[float | None, str | None]:
    """The ``share`` and ``quantity`` of a finding that affects several quantities."""
    if not shares:
        return None, None
    quantity = max(shares, key=shares.__getitem__)
    return shares[quantity], quantity


def first_share(shares: Mapping[str, float]) -> tuple[float | None, str | None]:
    """The same, where the quantity that matters most is listed first."""
    return next(((share, quantity) for quantity, share in shares.items()), (None, None))


def affects(share: float | None, quantity: str | None) -> str:
    """A sentence with a space before it, or nothing where the size is 0 or unknown."""
    if not share or not quantity:
        return ""
    return f" This affects {percent(share)} of {label_of(quantity)}."


def as_opening(phrase: str) -> str:
    """With a capital first letter, and the rest as it is.

    >>> as_opening("under 0.1% of NOx")
    'Under 0.1% of NOx'
    """
    return phrase[:1].upper() + phrase[1:]
