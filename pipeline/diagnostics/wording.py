"""Phrases that messages, the terminal and the report share."""

_QUANTITY_LABELS = {
    "NOX": "NOx",
    "PM25": "PM2.5",
    "CO2E": "CO2e",
    "VEHICLE_HOURS": "vehicle-hours",
    "PERSON_HOURS": "person-hours",
    "PERSON_MILES": "person-miles",
}


def label_of(quantity: str) -> str:
    """A quantity as the field writes it in a sentence. Columns and config values keep their own names.

    >>> label_of("PM25"), label_of("VMT")
    ('PM2.5', 'VMT')
    """
    return _QUANTITY_LABELS.get(quantity, quantity)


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
