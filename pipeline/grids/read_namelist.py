"""A domain of a namelist.wps, placed as geogrid places it."""

import contextlib
import io
import math
import warnings
from pathlib import Path
from typing import Any

from pipeline.errors import InputError, some
from pipeline.geometry.grid import LAMBERT, LAT_LON, MERCATOR, POLAR
from pipeline.grids.wrf import Domain

_GDTYPS = {"lambert": LAMBERT, "polar": POLAR, "mercator": MERCATOR, "lat-lon": LAT_LON}


class _Namelist:
    def __init__(self, text: str, path: Path) -> None:
        import f90nml

        self.path, parser = path, f90nml.Parser()
        parser.global_start_index = 1  # or a list that is first set at e_we(2) would start there
        try:
            # The parser prints its tables when it fails, and has no one kind of error.
            with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
                groups = parser.reads(text)
            self.values = {**groups.get("share", {}), **groups["geogrid"]}
        except Exception as error:
            raise InputError(
                f"{path}: its &share and &geogrid cannot be read as a Fortran namelist. Check that each is there "
                "once and ends with /, and that every quote is closed."
            ) from error

    def value(self, key: str, domain: int = 1) -> Any:
        given = self.values.get(key)
        listed = given if isinstance(given, list) else [given]
        return listed[domain - 1] if domain <= len(listed) else None

    def number(self, key: str, default: float | None = None, domain: int = 1) -> float:
        value = self.value(key, domain)
        value = default if value is None else value
        if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
            found = "missing" if value is None else repr(value)
            raise InputError(f"{self.path}: {key} of domain {domain} is {found}. Give a number.")
        return float(value)

    def count(self, key: str, default: int | None = None, domain: int = 1) -> int:
        value = self.number(key, default, domain)
        if value < 1 or value % 1:
            raise InputError(
                f"{self.path}: {key} of domain {domain} is {value:g}. Give a whole number from 1."
            )
        return int(value)

    def cells(self, domain: int) -> tuple[int, int]:
        """The namelist counts the lines between cells."""
        cols, rows = (
            self.count(f"e_{a}", None, domain) - self.count(f"s_{a}", 1, domain) for a in ("we", "sn")
        )
        return cols, rows


def read_namelist(text: str, path: Path, domain: int | None) -> Domain:
    names = _Namelist(text, path)
    outermost = _outermost(names)
    last = names.count("max_dom", 1)
    must_choose = last > 1 if domain is None else domain > last
    if must_choose:
        choices = (f"{n} ({_domain(names, outermost, n).dx:g})" for n in range(1, last + 1))
        raise InputError(
            f"{path}: max_dom is {last}. Set [grid] domain to one of these (cell size): {some(choices)}."
        )
    return _domain(names, outermost, domain or 1)


def _outermost(names: _Namelist) -> Domain:
    word = str(names.value("map_proj") or "lambert").strip().lower()
    if word not in _GDTYPS:
        raise InputError(f"{names.path}: map_proj is '{word}'. Use {some(_GDTYPS)}.")
    gdtyp = _GDTYPS[word]
    if gdtyp == LAT_LON and names.number("pole_lat", 90) != 90:
        raise InputError(
            f"{names.path}: pole_lat rotates the grid, which CMAQ cannot use. Use a map projection."
        )
    ncols, nrows = names.cells(1)
    dx, dy, lon, lat = map(names.number, ("dx", "dy", "ref_lon", "ref_lat"))
    first = 0.0 if gdtyp == LAT_LON else names.number("truelat1")
    # ref_x and ref_y count cell centres from 1.
    west = (0.5 - names.number("ref_x", (ncols + 1) / 2)) * dx
    south = (0.5 - names.number("ref_y", (nrows + 1) / 2)) * dy
    meridian = names.number("stand_lon", None if gdtyp in (LAMBERT, POLAR) else lon)
    second = names.number("truelat2", first)
    return Domain(1, gdtyp, first, second, meridian, lat, lon, lat, west, south, dx, dy, ncols, nrows)


def _domain(names: _Namelist, outermost: Domain, number: int) -> Domain:
    if number == 1:
        return outermost
    keys = ("parent_id", "i_parent_start", "j_parent_start", "parent_grid_ratio")
    parent, i_start, j_start, ratio = (names.count(key, None, number) for key in keys)
    if parent >= number:
        raise InputError(f"{names.path}: parent_id of domain {number} is {parent}. Give an earlier domain.")
    around = _domain(names, outermost, parent)
    ncols, nrows = names.cells(number)
    if i_start - 1 + ncols / ratio > around.ncols or j_start - 1 + nrows / ratio > around.nrows:
        raise InputError(
            f"{names.path}: domain {number} reaches beyond its parent, domain {parent}. Check its "
            f"{some([*keys, 'e_we', 'e_sn'], 6)}."
        )
    return around.nest(number, i_start, j_start, ratio, ncols, nrows)
