"""The sheet on which every map of a run is painted: title, map, legend, and the run's labels.

Artists are painted straight onto one canvas. A figure for each map would take several times as long.
"""

import math
import warnings
from collections.abc import Sequence
from io import BytesIO
from textwrap import wrap
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.image import BboxImage
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Bbox, BboxTransform, TransformedBbox
from PIL import Image, PngImagePlugin

from pipeline.geometry.grid import Bounds, Grid
from pipeline.units import METRES_PER_MILE
from pipeline.write.colours import Scale, short
from pipeline.write.fields import printable
from pipeline.write.report.shapes import Raster

# Inches.
WIDTH, MARGIN, HEADER, LEGEND, NOTE_LINE = 5.0, 0.12, 0.58, 0.72, 0.125
INNER = WIDTH - 2 * MARGIN
EMS = {",": 0.32, ".": 0.32, "M": 0.86, "\N{MINUS SIGN}": 0.84}  # widths of the signs unlike a digit
INK, FAINT = "#1f2937", "#4b5563"


class Sheet:
    def __init__(self, grid: Grid, view: Bounds, notice: str) -> None:
        west, south, east, north = view
        # A degree of longitude is shorter than one of latitude.
        squeeze = math.cos(math.radians((south + north) / 2)) if grid.is_lat_lon else 1.0
        shape = (north - south) / ((east - west) * squeeze)
        self.is_wide = shape < 0.7
        self.dpi = 240 if self.is_wide else 170
        height = INNER * min(max(shape, 0.5), 1.15)
        y_per_inch = 1.03 * max((north - south) / height, (east - west) * squeeze / INNER)
        self.metres_per_inch = y_per_inch * grid.unit_m
        self.step = y_per_inch / self.dpi / 4
        notes = wrap(notice, 96)
        self.info = PngImagePlugin.PngInfo()
        self.info.add_text("Disclaimer", notice)
        self.footer = NOTE_LINE * len(notes) + 0.1 if notes else 0.0
        self.top = self.footer + LEGEND + height

        self.figure = Figure(figsize=(WIDTH, self.top + HEADER), dpi=self.dpi, facecolor="white")
        self.canvas = FigureCanvasAgg(self.figure)
        self.inches = self.figure.dpi_scale_trans
        self.frame = TransformedBbox(Bbox.from_bounds(MARGIN, self.top - height, INNER, height), self.inches)
        centre = np.array([west + east, south + north]) / 2
        half = np.array([INNER / squeeze, height]) * y_per_inch / 2
        self.plane = BboxTransform(Bbox(np.array([centre - half, centre + half])), self.frame)
        self.canvas.draw()
        for number, line in enumerate(notes):
            self.text(MARGIN, self.footer - NOTE_LINE * (number + 0.8), line, 6.8, color=FAINT)
        self.blank = self.canvas.copy_from_bbox(self.figure.bbox)

    def start(self, title: str, subtitle: str) -> None:
        self.canvas.restore_region(self.blank)
        self.text(MARGIN, self.top + 0.32, title, 12, weight="bold")
        self.text(MARGIN, self.top + 0.12, subtitle, 9, color=FAINT)

    def finish(self) -> bytes:
        """The sheet as a PNG."""
        self._scale_bar()
        image = Image.fromarray(np.asarray(self.canvas.buffer_rgba())).convert("RGB")
        image.save(png := BytesIO(), "png", compress_level=2, pnginfo=self.info, dpi=(self.dpi, self.dpi))
        return png.getvalue()

    @property
    def window(self) -> tuple[float, float]:
        """For a page that shows the map and legend alone: their width over their height, and the share of
        the rest of the sheet that lies above them."""
        return WIDTH / (self.top - self.footer), HEADER / (HEADER + self.footer)

    def paths(self, paths: list[Path], fill: str, line: str, width: float) -> None:
        style: dict[str, Any] = {
            "linewidths": width,
            "joinstyle": "round",
            "capstyle": "round",
            "snap": False,
        }
        shapes = PathCollection(paths, facecolors=fill, edgecolors=line, **style)
        shapes.set_transform(self.plane)
        self._paint(shapes, clip=True)

    def raster(self, raster: Raster, scale: Scale) -> None:
        west, east, south, north = raster.extent
        rgba = np.round(to_rgba_array(list(scale.colours)) * 255).astype(np.uint8)[scale.rank(raster.values)]
        rgba[raster.values == 0] = 0
        box = TransformedBbox(Bbox.from_extents(west, south, east, north), self.plane)
        image = BboxImage(box, interpolation="nearest", origin="lower")
        image.set_data(rgba)
        self._paint(image, clip=True)

    def name(self, x: float, y: float, text: str) -> None:
        """A place name, at a point in the grid's plane."""
        at = self.plane.transform((x, y))
        if self.frame.contains(*at):
            halo = {"boxstyle": "round,pad=0.12", "facecolor": "white", "alpha": 0.75, "linewidth": 0}
            across, up = at / self.dpi
            self.text(across, up, text[:24], 8, ha="center", va="center", bbox=halo)

    def colour_bar(self, scale: Scale, caption: str) -> None:
        left, width = MARGIN + 0.22, (INNER - 0.44) / len(scale.colours)
        self.text(WIDTH / 2, self.footer + 0.5, caption, 10, ha="center")
        for number, colour in enumerate(scale.colours):
            self._box(left + number * width, self.footer + 0.27, width, 0.14, colour)
        edges = [short(edge) for edge in scale.edges]
        size = min(9, 65 * width / max(sum(EMS.get(sign, 0.64) for sign in edge) for edge in edges))
        for number, edge in enumerate(edges):
            self.text(left + number * width, self.footer + 0.11, edge, size, ha="center")

    def key(self, entries: Sequence[tuple[str, str, float]]) -> None:
        """A legend of names, each with a colour and the thickness of its swatch in inches."""
        for number, (name, colour, thickness) in enumerate(entries):
            x, y = MARGIN + 0.05 + number // 2 * INNER / 2.75, self.footer + 0.48 - number % 2 * 0.24
            self._box(x, y - thickness / 2, 0.24, thickness, colour, "#9ca3af" if thickness > 0.1 else "none")
            self.text(x + 0.3, y, name, 9.5, va="center")

    def text(self, x: float, y: float, text: str, size: float, **style: Any) -> None:
        """One line, made smaller if it would overrun the sheet. A name with $ in it is not mathematics."""
        text = printable(text if len(text) <= 120 else text[:119] + "…")
        defaults: dict[str, Any] = {
            "color": INK,
            "family": "DejaVu Sans",
            "parse_math": False,
            "usetex": False,
        }
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
            line = Text(x, y, text, size=size, figure=self.figure, transform=self.inches, **defaults | style)
            line.set_fontsize(size * INNER / max(line.get_window_extent().width / self.dpi, INNER))
            self._paint(line)

    def _scale_bar(self) -> None:
        miles = self.metres_per_inch * 0.9 / METRES_PER_MILE
        decade = 10.0 ** math.floor(math.log10(miles))
        miles = max(rung * decade for rung in (1, 2, 5) if rung * decade <= miles)
        length = miles * METRES_PER_MILE / self.metres_per_inch
        x, y = MARGIN + 0.14, self.footer + LEGEND + 0.14
        self._box(x - 0.04, y - 0.04, max(length, 0.56) + 0.08, 0.24, "#ffffffcc")
        self._paint(Line2D([x, x + length], [y, y], color=INK, linewidth=1.2, transform=self.inches))
        self.text(x, y + 0.06, f"{miles:,g} mile{'s' * (miles != 1)}", 8)

    def _box(self, x: float, y: float, width: float, height: float, fill: str, line: str = "none") -> None:
        style: dict[str, Any] = {"facecolor": fill, "edgecolor": line, "linewidth": 0.4}
        self._paint(Rectangle((x, y), width, height, transform=self.inches, **style))

    def _paint(self, artist: Artist, *, clip: bool = False) -> None:
        artist.set_figure(self.figure)
        if clip:
            artist.set_clip_box(self.frame)
        self.figure.draw_artist(artist)
