"""The units in which quantities are reported."""

GRAMS_PER_TON = 907_184.74  # short ton
METRES_PER_MILE = 1_609.344


def unit_of(quantity: str) -> str:
    return "miles/yr" if quantity == "VMT" else "tons/yr"
