"""The report's maps. Each is saved in maps/ and handed back ready to embed in the page."""

from base64 import b64encode
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import shapely
from matplotlib.path import Path as Shape

from pipeline.arrays import Objects
from pipeline.result import Result
from pipeline.write import colours
from pipeline.write.colours import amount_scale, change_scale
from pipeline.write.fields import Field, cell_size, notice
from pipeline.write.map_view import view_of
from pipeline.write.report.shapes import area_paths, line_paths, raster
from pipeline.write.report.sheet import INK, Sheet

MOST_CELLS_ACROSS = 420
MOST_NAMED_COUNTIES = 20


@dataclass(frozen=True)
class Map:
    title: str
    png: str  # base64
    aspect: float  # of the part that the page shows; it prints the title and the labels itself
    above: float


class Atlas:
    def __init__(self, result: Result, folder: Path, prefix: str = "") -> None:
        self.result, self.folder, self.prefix = result, folder / "maps", prefix
        self.view = view_of(result)
        self.sheet = Sheet(result.grid, self.view, notice(result))
        self.is_wide = self.sheet.is_wide
        self.counties = area_paths(result.counties.geometry, self.sheet.step)
        # Lines thin out as counties grow in number, or they would hide what lies under them.
        self.weight = float(np.clip((40 / max(len(result.counties), 1)) ** 0.33, 0.25, 1))

    def fields(
        self, fields: Sequence[Field], marked: Sequence[Objects] = (), change: str = "Change in"
    ) -> list[Map]:
        """Maps on one scale, which diverges for differences. ``marked`` holds lines to pick out on each."""
        grid = self.result.grid
        rasters = [raster(field, grid, self.view, MOST_CELLS_ACROSS) for field in fields]
        diverges = any(field.kind == "difference" for field in fields)
        scale = (change_scale if diverges else amount_scale)([drawn.values for drawn in rasters])
        maps = []
        for number, (field, drawn) in enumerate(zip(fields, rasters, strict=True)):
            self._start(field.caption)
            self.sheet.raster(drawn, scale)
            self._borders()
            if marked:
                self.sheet.paths(line_paths(marked[number], self.sheet.step), "none", INK, 1.3)
            area = f"{cell_size(grid, drawn.block)} {'cell' if drawn.block == 1 else 'block of cells'}"
            unit = f"{field.unit} per {area}"
            self.sheet.colour_bar(scale, f"{change} {unit}" if diverges else unit)
            caption = f"{field.caption}, {cell_size(grid)} cells" if self.prefix else field.caption
            maps.append(self._finish(field.key, caption))
        return maps

    def urban(self) -> Map:
        self._start(title := "Urban coverage")
        self.sheet.paths(self.counties, colours.RURAL, "none", 0)
        urban = area_paths(self.result.urban.geometry.to_numpy(), self.sheet.step)
        self.sheet.paths(urban, colours.URBAN, colours.URBAN_EDGE, 0.3 * self.weight)
        self._borders()
        counties = self.result.counties
        if len(counties) <= MOST_NAMED_COUNTIES:
            for name, point in zip(counties.names, shapely.point_on_surface(counties.geometry), strict=True):
                self.sheet.name(point.x, point.y, str(name))
        areas = [("Urban", colours.URBAN, 0.14), ("Rural", colours.RURAL, 0.14)]
        self.sheet.key([*areas, ("County line", colours.BORDER, 0.012)])
        return self._finish("urban", title)

    def roads(self) -> Map:
        self._start(title := "Major roads by class")
        self.sheet.paths(self.counties, colours.RURAL, "none", 0)
        self._borders()
        roads, entries = self.result.roads, []
        for (area, road_class), (name, colour, width) in colours.ROADS.items():
            lines = roads.geometry.to_numpy()[(roads["area"] == area) & (roads["road_class"] == road_class)]
            if len(lines):
                self.sheet.paths(line_paths(lines, self.sheet.step), "none", colour, width * self.weight)
                entries.append((name, colour, width / 36))
        self.sheet.key(entries[::-1])
        return self._finish("roads", title)

    def links(self) -> Map:
        assert self.result.links
        self._start(title := "Links")
        self.sheet.paths(self.counties, colours.RURAL, "none", 0)
        self._borders()
        layer = self.result.links.layer
        volumes = layer["volume_vph"].to_numpy(dtype=float)
        scale = amount_scale([volumes], colours.VOLUMES)
        ranks = scale.rank(volumes)
        for rank, colour in enumerate(scale.colours):
            lines = line_paths(layer.geometry.to_numpy()[ranks == rank], self.sheet.step)
            self.sheet.paths(lines, "none", colour, (0.4 + 0.2 * rank) * self.weight)
        self.sheet.colour_bar(scale, "Vehicles per hour, one way, in the peak hour")
        return self._finish("links", title)

    @cached_property
    def _link_paths(self) -> list[Shape]:
        assert self.result.links
        return line_paths(self.result.links.layer.geometry.to_numpy(), self.sheet.step)

    def _start(self, title: str) -> None:
        grid = self.result.grid
        self.sheet.start(title, f"{self.result.config.name}: grid {grid.name}, {cell_size(grid)} cells")

    def _borders(self) -> None:
        self.sheet.paths(self.counties, "none", colours.BORDER, 0.6 * self.weight**1.4)
        if (
            self.result.links and len(self.result.links.layer) and not self.counties
        ):  # nothing else would give the reader bearings
            self.sheet.paths(self._link_paths, "none", colours.BORDER, 0.4)

    def _finish(self, key: str, title: str) -> Map:
        png = self.sheet.finish()
        self.folder.mkdir(exist_ok=True)
        (self.folder / f"{self.prefix}{key}.png").write_bytes(png)
        return Map(title, b64encode(png).decode(), *self.sheet.window)
