"""The units in which quantities are reported."""

GRAMS_PER_TON = 907_184.74  # short ton
METRES_PER_MILE = 1_609.344
# What is measured of travel. Only VMT goes on the grid.
TRAVEL_UNITS = {
    "VMT": "miles/yr",
    "VEHICLE_HOURS": "hours/yr",
    "PERSON_MILES": "miles/yr",
    "PERSON_HOURS": "hours/yr",
}


def unit_of(quantity: str) -> str:
    return TRAVEL_UNITS.get(quantity, "tons/yr")


def display_unit(quantity: str) -> tuple[float, str]:
    """What to divide a quantity by for a reader, and the unit that leaves."""
    unit = unit_of(quantity)
    return {"miles/yr": (1e6, "million miles/yr"), "hours/yr": (1e3, "thousand hours/yr")}.get(
        unit, (1.0, unit)
    )


def display_weight(unit: str) -> tuple[float, str]:
    """As ``display_unit``, for the unit of a surrogate's weight."""
    return {"m": (1e3, "km"), "m2": (1e6, "km²")}.get(unit, (1.0, unit))
