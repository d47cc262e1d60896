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
from pipeline.modal.read_times import clock_seconds
from pipeline.modal.samples import Samples
from pipeline.modal.seconds import Trace


def read_xml(path: Path, journal: Journal) -> Samples:
    journal.used(path)
    parser, readers = expat.ParserCreate(), list[_Fcd | _Gpx]()

    def choose(name: str, _: dict[str, str]) -> None:
        if name not in ("fcd-export", "gpx"):
            raise InputError(f"{path}: starts with <{name}>. Give SUMO's --fcd-output, or a GPX file.")
        readers.append(_Gpx(parser) if name == "gpx" else _Fcd(parser))

    parser.StartElementHandler, parser.buffer_text = choose, True
    try:
        with path.open("rb") as stream:
            parser.ParseFile(gzip.open(stream) if stream.peek(2).startswith(b"\x1f\x8b") else stream)  # noqa: SIM115
    except (expat.ExpatError, EOFError, OSError, zlib.error) as error:
        raise InputError(
            f"{path}: is not whole XML ({error}). If a program is writing it, let it finish."
        ) from error
    except (KeyError, ValueError) as error:
        fault = f"has no attribute {error}" if isinstance(error, KeyError) else f"holds a bad value ({error})"
        raise InputError(
            f"{path}, line {parser.CurrentLineNumber}: {fault}. Export it again with it."
        ) from error
    return readers[0].samples(path)


class _Fcd:
    """People and containers have elements of their own, and are passed over."""

    def __init__(self, parser: expat.XMLParserType) -> None:
        parser.StartElementHandler = self._start
        self._now, self._numbers = np.nan, array("d")
        self._trips: dict[str, tuple[int, str]] = {}

    def _start(self, name: str, of: dict[str, str]) -> None:
        if name == "vehicle":
            trip, _ = self._trips.setdefault(of["id"], (len(self._trips), of.get("type", "")))
            place = (of.get("slope", 0), of.get("x", "nan"), of.get("y", "nan"))
            self._numbers.extend((trip, self._now, float(of["speed"]), *map(float, place)))
        elif name == "timestep":
            parts = reversed(of["time"].split(":"))  # with --human-readable-time
            self._now = sum(
                float(part) * unit for part, unit in zip(parts, (1, 60, 3600, 86_400), strict=False)
            )

    def samples(self, _: Path) -> Samples:
        trip, time_s, speed, slope, x, y = np.frombuffer(self._numbers).reshape(-1, 6).T
        values = {"speed_mph": speed, "grade_pct": 100 * np.tan(np.radians(slope))}
        values |= {} if np.isnan(x).all() else {"x": x, "y": y}
        types = np.array([kind for _, kind in self._trips.values()], object)
        trace = Trace(np.array(list(self._trips), object), types, trip.astype(np.int32), time_s, values)
        return Samples(trace, "m/s", {"speed": "SUMO's attribute speed", "time": "its time steps"})


class _Gpx:
    """A track is a trip. Heights are left out: GPS gives them too roughly for a grade."""

    def __init__(self, parser: expat.XMLParserType) -> None:
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._add
        self._names: list[str] = []
        self._points: list[dict[str, str | float]] = []
        self._open, self._text = ["gpx"], ""

    def _start(self, name: str, of: dict[str, str]) -> None:
        self._open.append(name.rpartition(":")[2])
        self._text = ""
        if name == "trk":
            self._names.append(f"track {len(self._names) + 1}")
        elif name == "trkpt":
            self._points.append({"trip": len(self._names) - 1, "x": float(of["lon"]), "y": float(of["lat"])})

    def _add(self, text: str) -> None:
        self._text += text

    def _end(self, _: str) -> None:
        name, text = self._open.pop(), self._text.strip()
        if "trkpt" in self._open and name in ("time", "speed") and text:
            self._points[-1][name] = float(text) if name == "speed" else text
        elif name == "name" and self._open[-1] == "trk" and text and text not in self._names:
            self._names[-1] = text

    def samples(self, path: Path) -> Samples:
        points = pd.DataFrame(self._points)
        if "time" not in points:
            raise InputError(f"{path}: has no track points with times. Export a recorded track, not a route.")
        values = {name: points[name].to_numpy() for name in ("x", "y")}
        if "speed" in points and points["speed"].notna().mean() > 0.5:
            values["speed_mph"] = points["speed"].to_numpy()
        ids, time_s = np.array(self._names, object), clock_seconds(points["time"].fillna(""))
        trace = Trace(
            ids,
            np.full(len(ids), "", object),
            points["trip"].to_numpy(np.int32),
            time_s,
            values,
            in_degrees=True,
        )
        return Samples(trace, "m/s", {"time": "each point's time"})
