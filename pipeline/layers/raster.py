"""The raster files of a config's layer: where their pixels lie, and what each one weighs."""

import re
import warnings
from codecs import BOM_UTF8
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from fnmatch import fnmatch
from math import ceil, hypot
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pyproj import Proj

from pipeline.arrays import Floats
from pipeline.config.geography import PER_M2, PopulationConfig, RasterKeys, SurrogateConfig
from pipeline.errors import InputError, Problems, some
from pipeline.files.archive import check_contents, open_zip
from pipeline.files.paths import expand
from pipeline.files.text import read_bytes, read_text
from pipeline.geometry.grid import METRES_PER_DEGREE
from pipeline.journal import Journal
from pipeline.layers.sources import FrameSource

RasterLayer = PopulationConfig | SurrogateConfig

_RASTER = re.compile(r"\.(tiff?|img|asc|bil|bsq|flt|nc4?|jp2|xyz)$|\bhdr\.adf$", re.IGNORECASE)
_VECTOR = re.compile(r"\.(gdb/|(shp|gpkg|geojson|fgb|rt1)$)", re.IGNORECASE)
# A .vrt or .txt may also hold vectors, so a raster is known by its first bytes.
_OPENINGS = re.compile(rb"<VRTDataset|^(\xef\xbb\xbf)?\s*ncols\s+\d", re.IGNORECASE)
# Regional maps nearly keep areas, and are taken at their word. These maps of the world can double them.
_STRETCHED = re.compile(r'METHOD\["(Popular Visualisation|Mercator|Equidistant Cylindrical|Miller)')
_SHARED_KEYS = {"path", "layer", "crs", "code", "name"}
_FILL = 1e30  # no real amount is as large, and writers round their float32 fill values in several ways
_PART_M = 250  # a pixel's edges bend when projected, so a longer one is worked in equal parts
_GDAL = {"GDAL_CACHEMAX": 64 * 2**20, "AAIGRID_DATATYPE": "Float64"}


class Raster:
    """One band of one file. Columns and rows count *parts* of pixels, ``split`` to a pixel's side."""

    def __init__(self, path: Path, member: str, layer: RasterLayer, key: str, journal: Journal) -> None:
        self.layer, self.key = layer, key
        self.name = f"{path}, {member}" if member else str(path)
        self._address = f"/vsizip/{{{path.as_posix()}}}/{member}" if member else str(path)
        # GDAL knows no ASCII grid behind Notepad's byte-order mark, and no .prj beside part of a file.
        prj = path.with_suffix(".prj")
        has_bom = path.is_file() and read_bytes(path, 3) == BOM_UTF8 and path.suffix.lower() != ".vrt"
        if has_bom:
            self._address = f"/vsisubfile/3,{path}"
        with self.opened() as data:
            if not data.count:
                self._address = self._variable(data.subdatasets)
            elif layer.layer and not member and layer.layer != data.tags(1).get("NETCDF_VARNAME"):
                raise InputError(f"{path}: is a single raster. Remove {key} layer; `band` chooses a band.")
        with self.opened() as data:
            self.band = self._band(data.descriptions)
            at = self.band - 1
            self.scale, self.offset, dtype = data.scales[at], data.offsets[at], data.dtypes[at]
            self.nodata = [v for v in (data.nodatavals[at], *(layer.nodata or ())) if v is not None]
            colours = data.colorinterp[at].name
            transform, width, height = data.transform, data.width, data.height
            crs = data.crs and data.crs.to_wkt()
            files = [path, *map(Path, data.files)]
            if has_bom and prj.is_file():
                crs = read_text(prj)
                files.append(prj)
            for file in files:
                if file.is_file():
                    journal.used(file)
        # Writers often mark no data with the most that a whole number can store, and do not say so.
        self.top = np.iinfo(dtype).max if re.fullmatch(r"u?int\d+", dtype) else np.nan
        if transform.is_identity or not 0 < abs(transform.determinant) < np.inf:
            raise InputError(
                f"{self.name}: does not say where its pixels lie. Put its world file (such as .tfw) beside it, "
                "or save it again as a GeoTIFF."
            )
        if colours in ("palette", "red") and not (layer.pixels or layer.classes):
            raise InputError(
                f"{self.name}: its pixels stand for colours, as a map of classes does, and cannot simply be added "
                f"up. Set {key} classes to the codes that count, or say what the numbers are with `pixels`."
            )
        # A layer with no features settles the CRS, and speaks to `check`, as any other does.
        empty = FrameSource(path, layer, key, journal, pd.DataFrame(), np.empty(0), crs)
        self.crs, self.read_as = empty.crs, empty.read_as
        self._place_pixels(transform, width, height)

    def _place_pixels(self, transform: Any, width: int, height: int) -> None:
        """Settle the size of the pixels, and the parts into which they are split."""
        self._is_stretched = bool(_STRETCHED.search(self.crs.to_wkt()))
        self._unit_m = (
            METRES_PER_DEGREE if self.crs.is_geographic else self.crs.axis_info[0].unit_conversion_factor
        )
        self.pixel_size = max(hypot(transform.a, transform.d), hypot(transform.b, transform.e))
        middle = transform @ (width / 2, height / 2)
        if self.crs.is_geographic and (abs(middle[0]) > 360 or abs(middle[1]) > 90 or self.pixel_size > 90):
            raise InputError(
                f"{self.name}: its middle, at ({middle[0]:.6g}, {middle[1]:.6g}), and its pixels of "
                f"{self.pixel_size:.6g} cannot be in degrees, as '{self.crs.name}' has it. Correct the file's CRS "
                f"or, if it has none, {self.key} crs."
            )
        self.split = ceil(self.pixel_size * self._unit_m / _PART_M)
        self.transform = transform @ transform.scale(1 / self.split)
        self.ncols, self.nrows = width * self.split, height * self.split

    @contextmanager
    def opened(self) -> Iterator[Any]:
        import rasterio

        try:
            with rasterio.Env(**_GDAL):
                with warnings.catch_warnings(action="ignore"):  # of a missing transform, which is refused
                    data = rasterio.open(self._address)
                with data:
                    yield data
        except (rasterio.errors.RasterioError, rasterio.errors.CRSError) as error:
            raise InputError(
                f"{self.name}: cannot be read as a raster ({error.__cause__ or error}). Check that it is whole, "
                "and that its side files are beside it."
            ) from error

    def read(self, data: Any, cols: range, rows: range) -> np.ma.MaskedArray:
        """The stored numbers of some parts, masked where the file has no data."""
        col, row = np.array(cols) // self.split, np.array(rows) // self.split
        stored = data.read(self.band, window=((row[0], row[-1] + 1), (col[0], col[-1] + 1)), masked=True)
        return stored if self.split == 1 else stored[np.ix_(row - row[0], col - col[0])]

    def values(self, stored: np.ma.MaskedArray) -> Floats:
        """What the stored numbers stand for; NaN for no data."""
        values = np.ma.filled(stored.astype(float), np.nan)
        values[np.abs(values) > _FILL] = np.nan
        tolerance = 1e-7 if stored.dtype.kind == "f" else 0  # a typed number is not its single-precision twin
        for nodata in self.layer.nodata or ():
            values[np.isclose(values, nodata, rtol=tolerance, atol=0)] = np.nan
        values = values * self.scale + self.offset
        if self.offset and stored.dtype.kind != "f":
            values[np.abs(values) < abs(self.scale) / 2] = 0  # the nearest that packing comes to zero
        return values

    def weights(self, values: Floats, areas_m2: Floats) -> Floats:
        """The amount in each part, given its pixel's value and its own area."""
        layer = self.layer
        if layer.classes:
            factors = layer.classes if isinstance(layer.classes, dict) else dict.fromkeys(layer.classes, 1.0)
            codes, values = values, np.zeros_like(areas_m2)
            for code, factor in factors.items():
                values = values + np.where(codes == code, factor, 0.0)
        else:
            self._refuse_impossible(values)
        unit = layer.pixels or ("per_m2" if layer.classes else "counts")
        if unit == "counts":
            return values / self.split**2
        return values * areas_m2 * PER_M2[unit]

    def _refuse_impossible(self, values: Floats) -> None:
        is_percent = self.layer.pixels == "percent"
        bad = values < 0
        if is_percent:
            bad |= values > 100
        if bad.any():
            value = values[bad][0]
            stored = (value - self.offset) / self.scale
            raise InputError(
                f"{self.name}: has pixels of {value:.10g}, which cannot be "
                f"{'a percentage' if is_percent else 'an amount'}. If that stands for no data, set "
                f"{self.key} nodata = {stored:.10g}. If not, correct the raster."
            )

    def areas_m2(self, cols: Floats, rows: Floats) -> Floats:
        """The areas of the parts with these middles."""
        x, y = self.transform @ (cols, rows)
        area = abs(self.transform.determinant) * self._unit_m**2
        if self.crs.is_geographic:
            return area * np.cos(np.radians(y))
        if not self._is_stretched:
            return np.full(len(x), area)
        proj = Proj(self.crs)
        return area / np.asarray(proj.get_factors(*proj(x.tolist(), y.tolist(), inverse=True)).areal_scale)

    def _variable(self, addresses: list[str]) -> str:
        names = {address.rsplit(":", 1)[-1].lstrip("/").lower(): address for address in addresses}
        if (self.layer.layer or "").lower() not in names:
            raise InputError(
                f"{self.name}: holds several rasters. Set {self.key} layer to one of: {some(names, 15)}."
            )
        return names[(self.layer.layer or "").lower()]

    def _band(self, names: tuple[str | None, ...]) -> int:
        if self.layer.band is None and len(names) == 1:
            return 1
        wanted = str(self.layer.band).lower()
        for number, name in enumerate(names, 1):
            if self.layer.band is not None and wanted in (str(number), str(name).lower()):
                return number
        choices = some((f"{n} ({name})" if name else n for n, name in enumerate(names, 1)), 15)
        lacks = "several bands" if self.layer.band is None else f"no band '{self.layer.band}'"
        raise InputError(f"{self.name}: has {lacks}. Set {self.key} band to one of: {choices}.")


def open_rasters(layer: RasterLayer, key: str, journal: Journal) -> list[Raster]:
    """The layer's rasters; none if it is a vector layer. Keys meant for the other kind are refused."""
    members = {path: _members(path) for path in expand(layer.path, f"{key} path")}
    found = [path for path in members if members[path]]
    given = {name for name, value in layer if value is not None} - _SHARED_KEYS
    problems, rasters = Problems(), []
    if found:
        for name in sorted(given - set(RasterKeys.model_fields)):
            problems.add(
                f"{found[0]}: is a raster, with no columns or features for {key} {name} to act on. Remove that key."
            )
    else:
        for name in sorted(given & set(RasterKeys.model_fields)):
            problems.add(
                f"{next(iter(members))}: is not read as a raster, and {key} {name} is only for rasters. "
                "Remove that key or, if it is one, unpack it or save it as a GeoTIFF."
            )
    if found and (others := [path for path in members if not members[path]]):
        problems.add(
            f"{key} path: takes both the raster {found[0]} and {some(others)}. Let it take rasters alone."
        )
    for path in found:
        with problems.gather():
            chosen = _chosen(path, members[path], layer, key)
            rasters += [Raster(path, member, layer, key, journal) for member in chosen]
    problems.raise_any()
    return rasters


def _members(path: Path) -> list[str]:
    """The rasters in a zip, or one empty name for a file that is itself a raster."""
    if path.suffix.lower() == ".zip" and not path.is_dir():
        with open_zip(path) as archive:
            names = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
        return [] if any(map(_VECTOR.search, names)) else sorted(filter(_RASTER.search, names))
    return [""] if _is_raster(path) else []


def _is_raster(path: Path) -> bool:
    if path.is_dir():
        return (path / "hdr.adf").is_file()
    if path.suffix.lower() in (".vrt", ".txt"):
        with suppress(OSError), path.open("rb") as stream:
            return bool(_OPENINGS.search(stream.read(1000)))
    return bool(_RASTER.search(path.name))


def _chosen(path: Path, members: list[str], layer: RasterLayer, key: str) -> list[str]:
    if members == [""]:
        return members
    check_contents(path)
    pattern = (layer.layer or "*").lower()
    chosen = [m for m in members if any(fnmatch(n.lower(), pattern) for n in (m, Path(m).name, Path(m).stem))]
    if not chosen or (chosen[1:] and not layer.layer):
        raise InputError(
            f"{path}: holds {some(members, 15)}. Set {key} layer to one of them, or to a pattern with * for tiles."
        )
    return chosen
