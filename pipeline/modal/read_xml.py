"""Traces in XML: SUMO's floating car data (FCD), and GPX."""

import gzip
import zlib
from array import array
from pathlib import Path
from xml.parsers import expat

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.journal import Journal
from pipeline.modal.read_times import DAY_S, clock_seconds
from pipeline.modal.samples import Samples
from pipeline.modal.seconds import Trace

_GZIP_MAGIC = b"\x1f\x8b"


def read_xml(path: Path, journal: Journal) -> Samples:
    journal.used(path)
    parser = expat.ParserCreate()
    readers: list[_Fcd | _Gpx] = []

    def choose_reader(root: str, _: dict[str, str]) -> None:
        """The reader takes over the parser's handlers for the rest of the file."""
        if root not in ("fcd-export", "gpx"):
            raise InputError(f"{path}: starts with <{root}>. Give SUMO's --fcd-output, or a GPX file.")
        readers.append(_Gpx(parser) if root == "gpx" else _Fcd(parser))

    parser.StartElementHandler = choose_reader
    parser.buffer_text = True
    try:
        with path.open("rb") as stream:
            is_gzip = stream.peek(2).startswith(_GZIP_MAGIC)
            parser.ParseFile(gzip.GzipFile(fileobj=stream) if is_gzip else stream)
    except (expat.ExpatError, EOFError, OSError, zlib.error) as error:
        raise InputError(
            f"{path}: is not complete XML ({error}). If a program is still writing it, let it finish."
        ) from error
    except KeyError as error:
        raise InputError(
            f"{path}, line {parser.CurrentLineNumber}: has no attribute {error}. Export the file again with that "
            "attribute."
        ) from error
    except ValueError as error:
        raise InputError(
            f"{path}, line {parser.CurrentLineNumber}: holds a bad value ({error}). Correct it, or export the file "
            "again."
        ) from error
    return readers[0].samples(path)


class _Fcd:
    """SUMO's vehicles. Pedestrians and containers have elements of their own, and are skipped."""

    def __init__(self, parser: expat.XMLParserType) -> None:
        parser.StartElementHandler = self._start
        self._time_s = np.nan
        self._numbers = array("d")  # for each sample: trip, time, speed, slope, x, y
        self._trips: dict[str, tuple[int, str]] = {}  # vehicle id -> its trip's number, and its type

    def _start(self, element: str, attributes: dict[str, str]) -> None:
        if element == "vehicle":
            trip, _ = self._trips.setdefault(attributes["id"], (len(self._trips), attributes.get("type", "")))
            speed = float(attributes["speed"])
            slope_deg = float(attributes.get("slope", 0))
            x = float(attributes.get("x", "nan"))
            y = float(attributes.get("y", "nan"))
            self._numbers.extend((trip, self._time_s, speed, slope_deg, x, y))
        elif element == "timestep":
            self._time_s = _sumo_seconds(attributes["time"])

    def samples(self, _: Path) -> Samples:
        trip, time_s, speed, slope_deg, x, y = np.frombuffer(self._numbers).reshape(-1, 6).T
        values = {"speed_mph": speed, "grade_pct": 100 * np.tan(np.radians(slope_deg))}
        if not np.isnan(x).all():
            values |= {"x": x, "y": y}
        ids = np.array(list(self._trips), object)
        types = np.array([vehicle_type for _, vehicle_type in self._trips.values()], object)
        trace = Trace(ids, types, trip.astype(np.int32), time_s, values)
        return Samples(trace, "m/s", {"speed": "SUMO's attribute speed", "time": "its time steps"})


def _sumo_seconds(text: str) -> float:
    """Plain seconds, or the days:hours:minutes:seconds of SUMO's --human-readable-time.

    >>> _sumo_seconds("62.5"), _sumo_seconds("00:01:02.5")
    (62.5, 62.5)
    """
    smallest_first = reversed(text.split(":"))
    return sum(
        float(part) * unit_s for part, unit_s in zip(smallest_first, (1, 60, 3600, DAY_S), strict=False)
    )


class _Gpx:
    """A track is a trip. Heights are left out: GPS gives them too roughly for a grade."""

    def __init__(self, parser: expat.XMLParserType) -> None:
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._add_text
        self._track_names: list[str] = []
        self._points: list[dict[str, str | float]] = []
        self._open_elements = ["gpx"]  # without their namespace prefixes
        self._text = ""

    def _start(self, element: str, attributes: dict[str, str]) -> None:
        self._open_elements.append(element.rpartition(":")[2])
        self._text = ""
        if element == "trk":
            self._track_names.append(f"track {len(self._track_names) + 1}")
        elif element == "trkpt":
            trip = len(self._track_names) - 1
            self._points.append({"trip": trip, "x": float(attributes["lon"]), "y": float(attributes["lat"])})

    def _add_text(self, text: str) -> None:
        self._text += text

    def _end(self, _: str) -> None:
        element = self._open_elements.pop()
        text = self._text.strip()
        if not text:
            return
        is_in_point = "trkpt" in self._open_elements
        if is_in_point and element == "time":
            self._points[-1]["time"] = text
        elif is_in_point and element == "speed":
            self._points[-1]["speed"] = float(text)
        elif element == "name" and self._open_elements[-1] == "trk" and text not in self._track_names:
            self._track_names[-1] = text

    def samples(self, path: Path) -> Samples:
        points = pd.DataFrame(self._points)
        if "time" not in points:
            raise InputError(f"{path}: has no track points with times. Export a recorded track, not a route.")
        values = {name: points[name].to_numpy() for name in ("x", "y")}
        most_have_speeds = "speed" in points and points["speed"].notna().mean() > 0.5
        if most_have_speeds:
            values["speed_mph"] = points["speed"].to_numpy()
        trace = Trace(
            ids=np.array(self._track_names, object),
            types=np.full(len(self._track_names), "", object),
            trip=points["trip"].to_numpy(np.int32),
            time_s=clock_seconds(points["time"].fillna("")),
            values=values,
            in_degrees=True,
        )
        return Samples(trace, "m/s", {"time": "each point's time"})
