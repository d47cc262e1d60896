"""One vector file, of whatever format, as batches of rows."""

import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError

from pipeline.arrays import Bools, Floats, Ints, Objects
from pipeline.config.base import Layer
from pipeline.diagnostics.layers import repeated_column_name
from pipeline.errors import InputError, some, suggest
from pipeline.files.frames import as_arrow, as_numbers, folded
from pipeline.geometry.grid import Bounds
from pipeline.journal import Journal
from pipeline.layers.replies import Reply


def _crs_name(crs: CRS) -> str:
    if crs.name != "unknown":
        return crs.name
    method = crs.coordinate_operation.method_name if crs.coordinate_operation else "longitude and latitude"
    return f"{method}, by the {crs.axis_info[0].unit_name}"


def _shape_types(shapes: Objects) -> Objects:
    names = [kind.name if kind >= 0 else None for kind in sorted(shapely.GeometryType)]
    return np.array(names, dtype=object)[shapely.get_type_id(shapes) + 1]


# What `where` may ask of a feature besides its columns.
_IDS = ("FID", "ROWID")
_OF_SHAPES = {
    **dict.fromkeys(("GEOMETRY", "OGR_GEOMETRY", "ST_GEOMETRYTYPE"), _shape_types),
    **dict.fromkeys(("OGR_GEOM_AREA", "ST_AREA"), shapely.area),
    "ST_LENGTH": shapely.length,
    "ST_ISEMPTY": lambda shapes: shapely.get_num_coordinates(shapes) == 0,
    **{
        f"ST_{side}": lambda shapes, n=n: shapely.bounds(shapes)[:, n]
        for n, side in enumerate(("MINX", "MINY", "MAXX", "MAXY"))
    },
    **{"ST_X": shapely.get_x, "ST_Y": shapely.get_y},
}


@dataclass(frozen=True)
class Batch:
    source: "Source"
    rows: pd.DataFrame  # indexed by feature id
    geometry: pa.Array | Objects  # WKB, or shapely geometries

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, keep: Bools) -> "Batch":
        if keep.all():
            return self
        geometry = (
            self.geometry[keep] if isinstance(self.geometry, np.ndarray) else self.geometry.filter(keep)
        )
        return Batch(self.source, self.rows[keep], geometry)

    def refuse(self, bad: Bools, column: str, remedy: str) -> None:
        """Raise if any row is bad, naming the first."""
        if bad.any():
            value = self.rows[column].iloc[bad.argmax()]
            shown = "is blank" if pd.isna(value) or value == "" else f"is '{value}'"
            more = f" Likewise {some(self.rows.index[bad][1:])}." if bad.sum() > 1 else ""
            feature = self.rows.index[bad.argmax()]
            raise InputError(
                f"{self.source.path}, feature {feature}: column '{column}' {shown}. {remedy}.{more}"
            )

    def geometries(self) -> Objects:
        if isinstance(self.geometry, np.ndarray):
            return self.geometry
        try:
            with np.errstate(invalid="ignore"):  # coordinates that are not numbers are refused later
                return shapely.from_wkb(self.geometry.to_numpy(zero_copy_only=False), on_invalid="fix")
        except (shapely.errors.ShapelyError, NotImplementedError) as error:
            raise InputError(
                f"{self.source.path}: its geometry cannot be read ({error}). "
                "Save it again as plain points, lines or polygons."
            ) from error


class Source(ABC):
    """``key`` names the config table, such as "[roads]"."""

    batch_rows = 20_000
    shape_name = ""  # the file's own name for its geometry
    crs_origin = "the file's"
    reply: Reply | None = None  # if the file is JSON
    integers: Collection[str] = ()  # columns of that type, which pandas makes decimals if any cell is blank
    rejected = False  # whether `where` has left out a row

    def __init__(
        self, path: Path, layer: Layer, key: str, journal: Journal, fields: Sequence[str], crs: Any
    ) -> None:
        self.path, self.layer, self.key, self.journal = path, layer, key, journal
        # One title serves all of the layer's files.
        self.title = f"{key} {some((pattern.name for pattern in layer.path), 2)}"
        self._repeated_names = [name for name, count in Counter(fields).items() if count > 1]
        self.fields = [
            f"{name} (column {n})" if name in self._repeated_names else name
            for n, name in enumerate(fields, 1)
        ]
        for name in self._repeated_names:
            journal.report(repeated_column_name(path.name, name, self._namesakes(name)))
        self.crs = self._chosen_crs(crs)
        self.bounds: Bounds | None = None
        self.domains: dict[str, tuple[str | None, ...]] = {}  # of the coded columns that have been read
        self._meanings: dict[str, str] = {}  # by setting, the columns whose values `check` has yet to get

    def find(self, *names: str) -> str | None:
        """The file's spelling of the first of the names that it has, in any letter case."""
        for name in names:
            if name in self.fields:
                return name
            found = [
                field for field in [*self.fields, *self._repeated_names] if folded(field) == folded(name)
            ]
            if len(found) > 1 or (found and found[0] in self._repeated_names):
                choices = " or ".join(f"'{field}'" for field in self._namesakes(name))
                raise InputError(
                    f"{self.path}: more than one column is named '{name}'. In {self.key}, name the one that you "
                    f"mean: {choices}."
                )
            if found:
                return found[0]
        return None

    def require(self, setting: str, named: str | None, usual: Sequence[str] = ()) -> str:
        """The column that a setting names or, if it names none, one with a usual name. `check` shows it."""
        if found := self.find(*([named] if named else usual)):
            self.show(setting, found)
            return found
        lacks = f"no column '{named}'" if named else f"none of the usual columns ({some(usual, 6)})"
        raise InputError(
            f"{self.path}: has {lacks}. Set {self.key} {setting} to one of: {some(self.fields, 15) or 'none'}."
            + suggest(named or "", self.fields)
        )

    def show(self, meaning: str, column: str) -> None:
        """Have `check` show what a column is taken for, with a few of its values once they are read."""
        if (self.title, meaning) not in self.journal.readings:
            self.read_as(meaning, f"column {column}")
        self._meanings[meaning] = column

    def read_as(self, meaning: str, origin: str, values: Iterable[object] = ()) -> None:
        self.journal.read_as(self.title, meaning, origin, values)

    def amounts(self, batch: Batch, column: str) -> Floats:
        """A column of counts or weights, none blank or negative."""
        cells = batch.rows[column]
        values = as_numbers(cells)
        batch.refuse(
            cells.isna().to_numpy(), column, "Give a number (0 for none), or leave it out with `where`"
        )
        batch.refuse(~np.isfinite(values), column, "That is not a number. Write a plain one, such as 1234.5")
        batch.refuse(values < 0, column, "That is negative. Correct it, or leave it out with `where`")
        return values

    def batches(self, columns: Sequence[str], extent: Bounds | None = None) -> Iterator[Batch]:
        """The rows that pass ``where``. Those outside ``extent`` may be left out."""
        columns = list(dict.fromkeys(columns))
        read = self._passing if self.layer.where else self._read
        for batch in filter(len, read(columns, extent)):
            self._show_values(batch.rows)
            yield batch

    def _show_values(self, rows: pd.DataFrame) -> None:
        for meaning, column in list(self._meanings.items()):
            if column in rows:
                del self._meanings[meaning]
                if not self.journal.readings[self.title, meaning].examples:
                    del self.journal.readings[self.title, meaning]
                    self.read_as(meaning, f"column {column}", rows[column].dropna())

    def _namesakes(self, name: str) -> list[str]:
        """The columns that have this name in the file, in any letter case."""
        return [f for f in self.fields if folded(re.sub(r" \(column \d+\)$", "", f)) == folded(name)]

    def _passing(self, columns: list[str], extent: Bounds | None) -> Iterator[Batch]:
        from pipeline.layers.expressions.expression import Expression

        where = self.layer.where or ""
        extra = list({*_IDS, *_OF_SHAPES, self.shape_name.upper()})
        test = Expression(where, self.fields, f"{self.path}: {self.key} where", is_test=True, extra=extra)
        self.read_as("rows", f"where {where}")
        tested = [name for name in test.columns if name in self.fields and name not in columns]
        for batch in self._read(columns + tested, extent):
            keep = test.passes(
                {name: self._tested(batch, name) for name in test.columns}, len(batch), self.domains
            )
            self.rejected |= not keep.all()
            yield Batch(self, batch.rows[columns], batch.geometry)[keep]
        test.finish(self.journal)

    def _tested(self, batch: Batch, name: str) -> pa.Array:
        if name in self.fields:
            cells = as_arrow(batch.rows[name])
            return cells.cast(pa.int64(), safe=False) if name in self.integers else cells
        if name in _IDS:
            return pa.array(batch.rows.index)
        return pa.array(_OF_SHAPES.get(name, _shape_types)(batch.geometries()))

    @abstractmethod
    def _read(self, columns: Sequence[str], extent: Bounds | None) -> Iterator[Batch]:
        """Every row, or at least those within ``extent``."""

    @abstractmethod
    def ids_within(self, extent: Bounds) -> Ints:
        """The ids of the features that reach into ``extent``."""

    def _chosen_crs(self, own: Any) -> CRS:
        try:
            crs = CRS(own) if own else None
            if crs and (crs.is_geographic or crs.is_projected) and not crs.name.startswith("Undefined"):
                self.read_as("coordinate system", self.crs_origin, [_crs_name(crs)])
                return crs
            if self.layer.crs is None:
                raise InputError(
                    f"{self.path}: has no coordinate system. Set {self.key} crs to the one it is in, "
                    'such as "EPSG:4269" for Census longitudes and latitudes.'
                )
            crs = CRS(self.layer.crs)
            if crs.is_geographic or crs.is_projected:
                self.read_as("coordinate system", "as set", [_crs_name(crs)])
                return crs
        except CRSError:
            pass
        raise InputError(
            f"{self.path}: {self.key} crs = '{self.layer.crs or own}' is not a map's coordinate system. "
            'Give an EPSG code such as "EPSG:4269", a PROJ string or WKT.'
        )


class FrameSource(Source):
    """A layer that another reader has loaded whole."""

    def __init__(
        self,
        path: Path,
        layer: Layer,
        key: str,
        journal: Journal,
        rows: pd.DataFrame,
        geometry: Objects,
        crs: Any,
    ) -> None:
        super().__init__(path, layer, key, journal, list(rows.columns), crs)
        self._whole = Batch(self, rows.set_axis(self.fields, axis=1), geometry)

    def _read(self, columns: Sequence[str], extent: Bounds | None) -> Iterator[Batch]:
        rows, geometry = self._whole.rows[list(columns)], self._whole.geometry
        for start in range(0, len(rows), self.batch_rows):
            yield Batch(
                self, rows.iloc[start : start + self.batch_rows], geometry[start : start + self.batch_rows]
            )

    def ids_within(self, extent: Bounds) -> Ints:
        return self._whole.rows.index.to_numpy()[
            shapely.STRtree(self._whole.geometry).query(shapely.box(*extent))
        ]
