"""A raster layer's weights by county and cell. Pixels are summed as they are read, so none is kept."""

from collections import defaultdict
from collections.abc import Generator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
from pyproj import Transformer

from pipeline.arrays import sum_by
from pipeline.census.county_bins import CountyBins
from pipeline.diagnostics import surrogates as diagnostics
from pipeline.diagnostics.wording import counted
from pipeline.errors import InputError, some
from pipeline.geometry.kernel import sizes
from pipeline.geometry.project import projector
from pipeline.geometry.shapes import POLYGON, Shapes, repaired
from pipeline.layers.raster import Raster
from pipeline.layers.raster_pixels import Window, windows
from pipeline.parallel import map_on_threads
from pipeline.surrogates.county_task import Pixels, Weight
from pipeline.surrogates.raster_sums import RasterSums, sum_window
from pipeline.surrogates.weight_names import WeightName

_NOISE = 1e-6  # of a county's area or weight
_LAND_COVER = {0, 11, 12, 21, 22, 23, 24, 31, 41, 42, 43, 51, 52, 71, 72, 73, 74, 81, 82, 90, 95}  # NLCD's


class _MovedIfDensities(NamedTuple):
    """The share of one of a county's weights that would be in other cells, if its counts were densities."""

    county: int
    share: float
    weight: float


def read_raster(
    rasters: list[Raster],
    name: WeightName,
    bins: CountyBins,
    urban_areas: Shapes | None = None,
    *,
    by_site: bool = False,
) -> tuple[dict[int, list[Weight]], dict[int, Pixels]]:
    """Each county's weights, split into urban and rural by any ``urban_areas``, and if asked the same by site."""
    if not len(bins.counties):
        return {}, {}
    urban_tree = None if urban_areas is None else shapely.STRtree(repaired(urban_areas.geometries())[0])
    sums = RasterSums()
    with closing(_windows(rasters, bins)) as read:  # so that a refusal leaves no file open
        done = map_on_threads(
            lambda window: sum_window(window, bins, urban_tree, by_site), read, bins.workers
        )
        for part in bins.journal.track(done, f"Reading {rasters[0].key}"):
            sums.add(part)
    weights, moved = defaultdict(list), []
    for (county, area), parts in sorted(sums.cells.items()):
        totals, *by_cell = map(np.hstack, zip(*parts, strict=True))
        cells, amounts, as_densities = sum_by(*by_cell)
        weights[county].append(Weight(name._replace(area=area), totals.sum(), cells, amounts))
        share_moved = np.abs(amounts / amounts.sum() - as_densities / as_densities.sum()).sum() / 2
        moved.append(_MovedIfDensities(county, float(share_moved), float(totals.sum())))
    total = sum(weight.total for found in weights.values() for weight in found)
    _refuse_empty(rasters, sums, total)
    _report_gaps(rasters[0], sums, bins)
    _report_assumptions(rasters[0], sums, total, moved, bins)
    _record(rasters, sums, total)
    pixels = {
        county: Pixels(*map(np.concatenate, zip(*parts, strict=True)))
        for county, parts in sums.pixels.items()
    }
    return dict(weights), pixels


def _windows(rasters: list[Raster], bins: CountyBins) -> Generator[Window, None, None]:
    earlier: dict[int, set[Raster]] = defaultdict(set)  # the files that come near each county
    for raster in rasters:
        for window in windows(raster, bins.boxes, projector(raster.crs, bins.grid)):
            for other in {other for county in window.boxes for other in earlier[county]} - {raster}:
                _refuse_overlap(window, other)
            for county in window.boxes:
                earlier[county].add(raster)
            yield window


def _refuse_overlap(window: Window, other: Raster) -> None:
    raster = window.raster
    rows, cols = np.nonzero(raster.values(window.stored) > 0)
    x, y = raster.transform @ (cols + window.cols.start + 0.5, rows + window.rows.start + 0.5)
    if raster.crs != other.crs:
        x, y = Transformer.from_crs(raster.crs, other.crs, always_xy=True).transform(x, y)
    cols, rows = ~other.transform @ (x, y)
    inside = (cols >= 0) & (cols < other.ncols) & (rows >= 0) & (rows < other.nrows)
    if inside.any():
        cols, rows = cols[inside].astype(int), rows[inside].astype(int)
        with other.opened() as data:
            stored = other.read(data, range(cols.min(), cols.max() + 1), range(rows.min(), rows.max() + 1))
        if (other.values(stored[rows - rows.min(), cols - cols.min()]) > 0).any():
            raise InputError(
                f"{other.name} and {raster.name}: both have values for the same ground, which would count twice. "
                f"Let {raster.key} path take one of them or, if they are tiles, join them with gdalbuildvrt."
            )


def _files(rasters: list[Raster]) -> str:
    if len(rasters) == 1:
        return rasters[0].name
    return f"{rasters[0].name} (and {counted(len(rasters) - 1, 'more file')})"


def _refuse_empty(rasters: list[Raster], sums: RasterSums, total: float) -> None:
    """Refuse a raster with nothing in the counties."""
    first = rasters[0]
    if not sums.covered_m2:
        raise InputError(
            f"{_files(rasters)}: no pixel with data overlaps the counties. Check that it is the right file for "
            f"{first.key}, and that its coordinate system really is '{first.crs.name}'."
        )
    held = some((f"{value:g}" for value in sorted(sums.values)), 20)
    if not total:
        raise InputError(
            f"{_files(rasters)}: weighs nothing in the counties, where its values are {held}. Check the file, "
            f"and {first.key} {'classes' if first.layer.classes else 'band'}."
        )


def _report_gaps(raster: Raster, sums: RasterSums, bins: CountyBins) -> None:
    """Classes that no pixel has, and parts of the counties that have no data."""
    counties = bins.counties
    if absent := sorted(set(raster.layer.classes or ()) - sums.values):
        bins.journal.report(diagnostics.raster_classes_absent(raster.key, absent, sorted(sums.values)))
    covered_m2 = np.array([sums.covered_m2.get(county, 0.0) for county in range(len(counties))])
    area_m2 = sizes(Shapes.of(counties.geometry, POLYGON), bins.grid)
    gap = 1 - covered_m2 / area_m2
    worst_first = [county for county in np.argsort(-gap) if gap[county] > _NOISE]
    if worst_first:
        by_county = {str(counties.fips[county]): float(gap[county]) for county in worst_first}
        share = float((gap * area_m2)[worst_first].sum() / area_m2.sum())
        bins.journal.report(
            diagnostics.raster_coverage_gaps(raster.key, Path(raster.name).name, by_county, share)
        )


def _report_assumptions(
    raster: Raster, sums: RasterSums, total: float, moved: list[_MovedIfDensities], bins: CountyBins
) -> None:
    """Signs that the pixels are not the plain counts that they were taken for."""
    layer, file, journal = raster.layer, Path(raster.name).name, bins.journal
    if layer.classes:
        return
    # An amount may well be 255, but hardly 65,535.
    if sums.at_top and (not layer.pixels or raster.top > 255):
        journal.report(
            diagnostics.raster_undeclared_nodata(raster.key, file, raster.top, float(sums.at_top / total))
        )
    if layer.pixels:
        return
    if raster.top == 255 and len(sums.values) > 2 and sums.values <= _LAND_COVER:
        journal.report(diagnostics.raster_land_cover_codes_summed(raster.key, file))
    worst = max(moved, key=lambda each: each.share)
    if worst.share > 1e-9:
        share = float(sum(each.share * each.weight for each in moved) / total)
        fips = str(bins.counties.fips[worst.county])
        journal.report(diagnostics.raster_assumed_counts(raster.key, file, share, fips, worst.share))


def _record(rasters: list[Raster], sums: RasterSums, total: float) -> None:
    """How the raster was read, for `check` to show."""
    first = rasters[0]
    layer = first.layer
    scaled = f", times {first.scale:g} plus {first.offset:g}" if (first.scale, first.offset) != (1, 0) else ""
    kind: str = layer.pixels or "assumed: counts"
    if layer.classes:
        kind = f"{layer.pixels or 'area'}, of the classes"
    for meaning, origin, values in (
        ("values", f"band {first.band}{scaled}", sorted(sums.values, reverse=True)),
        ("pixels", kind, layer.classes or ()),
        ("no data", "given no weight" if first.nodata else "none declared", first.nodata),
        ("pixel size", first.crs.axis_info[0].unit_name, (raster.pixel_size for raster in rasters)),
        ("total", "in the counties", [f"{total:,.10g}"]),
    ):
        first.read_as(meaning, origin, values)
