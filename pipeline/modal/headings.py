"""What the columns of a table of traces mean, and in which units."""

import re
from typing import NamedTuple

from pipeline.errors import InputError, some
from pipeline.files.table import name_key

MPH_PER = {
    "mph": 1.0,
    "km/h": 1 / 1.609344,
    "m/s": 1 / 0.44704,
    "ft/s": 3600 / 5280,
    "knots": 1.852 / 1.609344,
}
_UNITS = {
    "mph": "mph|mi(?:les?)?(?:per)?h(?:r|our)?",
    "km/h": "kph|kmph|(?:km|kilomet(?:er|re)s?)(?:per)?h(?:r|our)?",
    "m/s": "mps|(?:m|met(?:er|re)s?)(?:per)?s(?:ec|econd)?",
    "ft/s": "fps|(?:ft|feet)(?:per)?s(?:ec|econd)?",
    "knots": "knots?|kn",
}
_ANY_UNIT = "|".join(_UNITS.values())
_SPEED = "(?:vehicle|veh|v|gps|obd|cyc|target|ground)?(?:speed|velocity|vel|spd)(?:obd|gps)?"
_TIME = "(?:elapsed|test|sim)?(?:time|timestamp|t)"
_SECONDS_PER = {"(?:ms|msec|millis|milliseconds)": 1e-3, "(?:min|mins|minutes)": 60.0}
# Each meaning's headings, without case or punctuation, and best first. A column has the first meaning that it fits.
_HEADINGS = {
    "speed": [f"(?:{_SPEED}(?:in)?|v|cyc)(?:{_ANY_UNIT})|mph|kmh|kph|mps|knots", _SPEED],
    "time": [
        f"timesteptime|(?:cyc|elapsed)?(?:seconds?|secs?)(?:id)?|{_TIME}(?:s|secs?|seconds)",
        f"{_TIME}|datetime",
        f"{_TIME}(?:{'|'.join(_SECONDS_PER)})|(?:device|local|global)time|(?:date)?time(?:stamp)?(?:local|utc)",
        "(?:gps|utc|unix|epoch)time|cyclesec",
    ],
    "date": ["(?:local|utc)?date"],
    "household": ["sampno"],
    "vehicle": ["veh(?:icle)?(?:id|no|number)", "(?:device|car|bus|truck)id", "vehicle|id"],
    "trip": ["(?:trip|cycle|(?:drive)?schedule|run)(?:id|no|number)?|trackid"],
    "type": ["(?:vehicle|veh|v)(?:type|class)|sourcetype(?:id)?", "type|vehicle"],
    "grade_pct": ["(?:road)?(?:grade|gradient|slope)(?:pct|percent)", "(?:road)?(?:grade|gradient)"],
    "grade_fraction": ["cycgrade|gradefraction"],
    "slope": ["vehicleslope|(?:slope|grade)deg(?:rees)?"],
    "x": ["(?:gps)?(?:lon|lng|long|longitude)(?:deg)?", "(?:vehicle|global)?x"],
    "y": ["(?:gps)?(?:lat|latitude)(?:deg)?", "(?:vehicle|global)?y"],
    "lane": ["vehiclelane"],
}
GRADES = ("grade_pct", "grade_fraction", "slope")


class Producer(NamedTuple):
    """A program whose files can be recognised, with what their headings do not say."""

    signature: frozenset[str] = frozenset()  # the headings by which it is recognised
    unit: str | None = None  # of the speeds
    columns: tuple[tuple[str, str], ...] = ()  # meaning, and heading
    time_unit_s: float = 1.0
    types: tuple[tuple[str, str], ...] = ()  # its code for a vehicle type, and the usual word
    is_sumo: bool = False


_SUMO = Producer(frozenset({"timesteptime"}), unit="m/s", is_sumo=True)
_SUMO_PLAIN = Producer(  # with --output.column-header plain
    frozenset({"time", "id", "angle", "speed", "pos", "lane", "slope"}),
    unit="m/s",
    columns=(("slope", "slope"), ("lane", "lane")),
    is_sumo=True,
)
_MOVES_LINKS = Producer(frozenset({"linkid", "secondid"}), unit="mph", columns=(("trip", "linkid"),))
_MOVES_SCHEDULES = Producer(frozenset({"drivescheduleid", "second"}), unit="mph")
_NGSIM = Producer(
    frozenset({"globaltime", "vvel"}),
    unit="ft/s",
    time_unit_s=1e-3,
    types=(("1", "motorcycle"), ("2", "auto"), ("3", "truck")),
)
_FASTSIM = Producer(
    frozenset({"timeseconds", "speedmeterspersecond", "grade"}), columns=(("grade_fraction", "grade"),)
)
_PRODUCERS = (_SUMO, _SUMO_PLAIN, _MOVES_LINKS, _MOVES_SCHEDULES, _NGSIM, _FASTSIM)


class Headings(NamedTuple):
    names: dict[str, str]  # meaning -> the file's column
    others: list[str]  # the columns that are not read
    producer: Producer

    @property
    def unit(self) -> str | None:
        """The unit of the speeds, by their heading or else by the producer."""
        key = name_key(self.names.get("speed", ""))
        named = (unit for unit, words in _UNITS.items() if re.search(f"({words})$", key))
        return next(named, self.producer.unit)

    @property
    def time_unit_s(self) -> float:
        """The seconds in one unit of the times, by their heading or else by the producer."""
        key = name_key(self.names.get("time", ""))
        named = (seconds for words, seconds in _SECONDS_PER.items() if re.search(f"{words}$", key))
        return next(named, self.producer.time_unit_s)

    def unread(self, pattern: str) -> list[str]:
        """The columns that are not read, and whose headings contain this pattern."""
        return [name for name in self.others if re.search(pattern, name_key(name))]

    @property
    def other_speeds(self) -> list[str]:
        return self.unread(f"^(?:{'|'.join(_HEADINGS['speed'])})$")


def unit_named(text: str) -> str | None:
    """The key of MPH_PER for any spelling of a unit of speed.

    >>> unit_named("KPH"), unit_named("miles per hour"), unit_named("km/s")
    ('km/h', 'mph', None)
    """
    return next((unit for unit, words in _UNITS.items() if re.fullmatch(words, name_key(text))), None)


def is_heading(text: str) -> bool:
    return any(re.fullmatch(p, name_key(text)) for patterns in _HEADINGS.values() for p in patterns)


def headings(columns: list[str], source: str) -> Headings:
    """Find the column for each meaning. A position needs both x and y."""
    keys = {name: name_key(name.replace("%", "pct")) for name in columns}
    producer = next((each for each in _PRODUCERS if each.signature <= set(keys.values())), Producer())
    names = {meaning: name for meaning, key in producer.columns for name in columns if keys[name] == key}
    for meaning, patterns in _HEADINGS.items():
        if meaning in names:
            continue
        free = {name: key for name, key in keys.items() if name not in names.values()}
        if name := _best_match(patterns, free):
            names[meaning] = name
    if "x" not in names or "y" not in names:
        names.pop("x", None)
        names.pop("y", None)
    found = Headings(names, [name for name in columns if name not in names.values()], producer)
    _require_speed_and_time(found, columns, source)
    return found


def _best_match(patterns: list[str], keys: dict[str, str]) -> str | None:
    """The first column whose key fits the earliest pattern."""
    for pattern in patterns:
        for name, key in keys.items():
            if re.fullmatch(pattern, key):
                return name
    return None


def _require_speed_and_time(found: Headings, columns: list[str], source: str) -> None:
    """Refuse a column that may be the speed or the time but is not understood. A guess could be tenfold off."""
    if "speed" not in found.names:
        can_use_positions = "x" in found.names and "time" in found.names
        if found.unread("speed") or not can_use_positions:
            raise InputError(
                f"{source}: has no column of speeds that is understood. Its columns are {some(columns, 20)}. Name one "
                "speed_mph, speed_kmh or speed_mps."
            )
    possible_times = found.unread("time|frame|clock|epoch|^(?:ms|millis|sec)")
    if possible_times and "time" not in found.names:
        raise InputError(
            f"{source}: the time may be in {some(possible_times)}, which is not understood. Name it second, time_ms or "
            "timestamp. If the rows are one second apart, you may remove it."
        )
