"""One window of a raster, summed by county, urban or rural area, and cell."""

from collections import defaultdict

import numpy as np
import shapely

from pipeline.arrays import Floats, Objects, sum_by
from pipeline.census.county_bins import CountyBins
from pipeline.geometry.grid import Grid
from pipeline.geometry.kernel import InCells, shares_in_cells, sizes
from pipeline.geometry.project import projector
from pipeline.geometry.region import Region
from pipeline.geometry.shapes import POLYGON, Shapes, parts_of_dimension
from pipeline.layers.raster_pixels import Window
from pipeline.surrogates.county_task import Pixels
from pipeline.surrogates.matched.pieces import middles, sites

_KEPT_VALUES = 256  # enough for any map of classes


class RasterSums:
    """The sums of one or more windows."""

    def __init__(self) -> None:
        # By county and area: the total, cells, their weights, and what those would be if counts were densities.
        self.cells: dict[tuple[int, str], list[tuple[Floats, ...]]] = defaultdict(list)
        self.pixels: dict[int, list[Pixels]] = defaultdict(list)  # by county
        self.covered_m2: dict[int, float] = defaultdict(float)
        self.values: set[float] = set()
        self.at_top = 0.0  # the weight of pixels that hold the most that the file can store

    def add(self, other: "RasterSums") -> None:
        for key, parts in other.cells.items():
            self.cells[key] += parts
        for county, pixels in other.pixels.items():
            self.pixels[county] += pixels
        for county, area_m2 in other.covered_m2.items():
            self.covered_m2[county] += area_m2
        self.at_top += other.at_top
        self.values = _few(np.array([*self.values, *other.values]))


def sum_window(
    window: Window, bins: CountyBins, urban_areas: shapely.STRtree | None, by_site: bool
) -> RasterSums:
    """Pixels are cut at county lines and at the urban boundary. ``by_site`` also keeps what `matched` needs."""
    raster, grid = window.raster, bins.grid
    sums = RasterSums()
    pixels = _pixels_with_data(window, grid)
    if pixels is None or not len(pixels):
        return sums
    around = shapely.box(*pixels.extent).buffer(1 / grid.unit_m, join_style="mitre")
    urban = None
    if urban_areas is not None:
        urban = _within(urban_areas.geometries[urban_areas.query(around)], around, bins)
    top_value = raster.top * raster.scale + raster.offset
    for county in map(int, window.boxes):
        region = _within(bins.counties.geometry[[county]], around, bins)
        if region is None:
            continue
        pieces, _, share = region.cut_polygons(pixels, outside=False)
        if not len(pieces):
            continue
        sums.covered_m2[county] = sizes(pieces, grid).sum()
        sums.values |= _few(pieces.values["value"])
        weight = raster.weights(pieces.values["value"], pieces.values["area_m2"]) * share
        sums.at_top += weight[pieces.values["value"] == top_value].sum()
        pieces = pieces.with_values(weight=weight)[weight > 0]
        by_area = {"any": pieces} if urban_areas is None else _urban_and_rural(pieces, urban)
        for area, shapes in by_area.items():
            if not len(shapes):
                continue
            owner, cell, share = shares_in_cells(shapes, grid)
            amounts = shapes.values["weight"][owner] * share
            as_densities = amounts * shapes.values["area_m2"][owner] * raster.split**2
            total = shapes.values["weight"].sum()
            sums.cells[county, area].append((total, *sum_by(cell, amounts, as_densities)))
            if by_site:
                in_cells = InCells(owner, cell, amounts)
                sums.pixels[county].append(_by_site(shapes, in_cells, area == "urban", grid))
    return sums


def _pixels_with_data(window: Window, grid: Grid) -> Shapes | None:
    """As polygons in the grid's plane, each with its ``value`` and ``area_m2``."""
    raster = window.raster
    values = raster.values(window.stored)
    has_data = ~np.isnan(values)
    rows, cols = np.nonzero(has_data)
    if not len(rows):
        return None
    areas_m2 = raster.areas_m2(cols + window.cols.start + 0.5, rows + window.rows.start + 0.5)
    return window.polygons(has_data, projector(raster.crs, grid), value=values[has_data], area_m2=areas_m2)


def _urban_and_rural(pixels: Shapes, urban: Region | None) -> dict[str, Shapes]:
    if not urban or not len(pixels):
        return {"rural": pixels}
    pieces, is_urban, share = urban.cut_polygons(pixels)
    pieces = pieces.with_values(weight=pieces.values["weight"] * share)
    return {"urban": pieces[is_urban], "rural": pieces[~is_urban]}


def _by_site(pixels: Shapes, amounts: InCells, is_urban: bool, grid: Grid) -> Pixels:
    x, y = middles(pixels)
    _, first, site = np.unique(sites(x, y, grid), return_index=True, return_inverse=True)
    site, cell, people = amounts._replace(owner=site[amounts.owner]).summed(grid)
    return Pixels(x[first[site]], y[first[site]], np.full(len(site), is_urban), cell, people)


def _within(polygons: Objects, around: shapely.Geometry, bins: CountyBins) -> Region | None:
    """Only the part near a window, since cutting a pixel costs as much as the region has vertices."""
    part = shapely.union_all(parts_of_dimension(shapely.intersection(polygons, around), POLYGON))
    return None if part.is_empty else Region(part, bins.grid)


def _few(values: Floats) -> set[float]:
    """The distinct values or, of very many, the largest."""
    return set(np.unique(values)[-_KEPT_VALUES:].tolist())
