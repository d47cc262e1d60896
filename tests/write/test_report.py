"""The report states the run's numbers, draws them in the right place, and treats names as text."""

from base64 import b64decode
from dataclasses import replace
from html.parser import HTMLParser
from io import BytesIO

import numpy as np
import pandas as pd
import pytest
import shapely
from PIL import Image, ImageColor

from pipeline.census.counties import Counties
from pipeline.write import colours, report
from pipeline.write.fields import Field
from pipeline.write.report import numbers, shapes
from pipeline.write.report.atlas import Atlas
from pipeline.write.report.page import Column, Table
from tests.write.small_result import GRID, GRIDS, LABEL, bare_result, full_result, surrogates_result


class Report(HTMLParser):
    """The page as a reader meets it: its elements, and each section's text and table rows."""

    def __init__(self, result, folder):
        """Without a ``result``, the report that is already in the folder."""
        super().__init__()
        self.folder, self.elements, self.section, self.in_cell = folder, [], "top", False
        self.text, self.rows = {"top": ""}, {}
        if result:
            report.write(result, folder)
        self.feed((folder / "report.html").read_text(encoding="utf-8"))
        self.text = {name: " ".join(text.split()) for name, text in self.text.items()}

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))
        if tag == "section":
            self.section = dict(attrs)["id"]
            self.text[self.section], self.rows[self.section] = "", []
        if tag == "tr":
            self.rows[self.section].append([])
        self.in_cell = self.in_cell or tag in ("td", "th")

    def handle_endtag(self, tag):
        self.in_cell = self.in_cell and tag != "tr"

    def handle_data(self, data):
        self.text[self.section] += f" {data}"
        if self.in_cell and data.strip():
            self.rows[self.section][-1].append(data.strip())

    def maps(self):
        return {path.stem for path in self.folder.glob("maps/*.png")}


@pytest.fixture(scope="module")
def page(sample):
    return Report(None, sample.folder)


def number(text):
    return float(text.replace(",", "").replace(numbers.MINUS, "-").rstrip("%"))


def test_the_answer_comes_first(page):
    assert list(page.text)[:2] == ["top", "summary"]
    assert "Sample data" in page.text["top"]
    assert "NOx 170,086 tons/yr VMT 47,401 million miles/yr" in page.text["summary"]


@pytest.mark.parametrize(
    ("surrogate", "vmt", "nox"),
    [
        ("211", 2_430, 15_675),  # Kinnee et al., Tables 5 and 7
        ("201", 13_546, 51_366),
        ("130", 7_372, 32_692),
        ("120", 24_054, 70_351),
        ("210", 6_101, 33_243),  # Tables 6 and 8
        ("200", 27_575, 92_397),
        ("230", 2_375, 9_720),
        ("220", 3_502, 10_243),
        ("130", 1_327, 5_405),
        ("120", 6_523, 19_077),
    ],
)
def test_the_sample_gives_the_papers_tables_5_to_8(page, surrogate, vmt, nox):
    found = [(number(row[1]), number(row[3])) for row in page.rows["classes"] if row[0][:3] == surrogate]
    assert pytest.approx((vmt, nox), abs=2) in found  # the paper's tables differ by 2 from their own inputs


def test_scenario_changes_agree_with_the_ledger(page, sample):
    nox = sample.result.ledger.query("quantity == 'NOX'").groupby("case", observed=True)["on_grid"].sum()
    _, *rows = page.rows["summary"]
    assert [row[0] for row in rows] == ["truck-lane", "bus-lane", "counterflow"]
    for name, tons, percent, *_ in rows:
        percent = percent.rstrip(" *")
        assert number(tons) == pytest.approx(nox[name] - nox["base"], rel=5e-3)  # three digits are printed
        assert number(percent) == pytest.approx(100 * (nox[name] / nox["base"] - 1), rel=5e-2)


def test_the_page_needs_no_other_file_and_its_maps_are_also_saved(page):
    assert not {tag for tag, _ in page.elements} & {"script", "link", "iframe"}
    assert all(attrs["href"][1:] in page.text for _, attrs in page.elements if "href" in attrs)
    embedded = {
        attrs["src"].removeprefix("data:image/png;base64,") for _, attrs in page.elements if "src" in attrs
    }
    assert set(map(b64decode, embedded)) == {path.read_bytes() for path in page.folder.glob("maps/*")}
    wanted = {"urban", "roads", "revised_NOX", "population_VMT", "population_minus_revised_NOX", "base_NOX"}
    assert page.maps() >= {*wanted, "links", "truck_lane_minus_base_NOX"}


def test_surrogate_checks_name_the_county_and_the_cause(tmp_path):
    result = surrogates_result()
    # Twice as tall, the counties are too large for one cell to hold most of them by chance.
    tall = shapely.transform(result.counties.geometry, lambda xy: xy * [1, 2])
    page = Report(replace(result, counties=replace(result.counties, geometry=tall)), tmp_path)
    overview, details = page.rows["checks"][1:3], [row for row in page.rows["checks"] if "(130" in row[0]]
    assert overview == [
        ["100 Population", "300 people", "0", "1", "1"],
        ["200 West roads", "1.00 km", "1", "1", "1"],
    ]
    assert details == [
        ["East (13003)", "200 West roads", "100 Population"],
        ["East (13003)", "100 Population", "0.750000"],
        ["East (13003)", "200 West roads", "0.750000"],
        ["West (13001)", "100 Population", "60.0%", "6.00"],
        ["West (13001)", "200 West roads", "90.0%", "6.00"],
    ]
    assert list(page.text) == ["top", "summary", "geography", "checks", "record"]
    assert page.maps() == {"urban", "roads", "surrogate_200"}


def test_mass_that_missed_the_grid_and_warnings_are_in_the_summary(tmp_path):
    result = full_result(GRIDS["lat-lon"])
    result.journal.warn("Look at this.")
    result.ledger = result.ledger.assign(input=2.0, off_grid=0.75, unallocated=0.25)
    summary = Report(result, tmp_path).text["summary"]
    assert "NOx 1.00 tons/yr 0.750 more off the grid (37.5%) 0.250 more unallocated (12.5%)" in summary
    assert "population 12.5% of NOx" in summary  # a quarter of a ton changes cell, of two tons
    assert "1 warning Look at this." in summary


def test_links_alone_need_no_counties_or_inventory(tmp_path):
    full = full_result()
    tables = {
        name: getattr(full, name).query("case in ('base', 'truck-lane')") for name in ("gridded", "ledger")
    }
    tables["ledger"] = tables["ledger"].assign(fips="")
    page = Report(replace(bare_result(), cases=full.links.cases, links=full.links, **tables), tmp_path)
    assert list(page.text) == ["top", "summary", "scenarios", "ledger", "record"]
    assert "Outside the counties" in page.text["ledger"]


def test_a_grid_alone_says_what_is_missing(tmp_path):
    assert "nothing to put on it" in Report(bare_result(), tmp_path).text["summary"]


def test_names_stay_text_and_inside_the_folder(tmp_path):
    name = r"""../../<script>"R&D's"</script> $\oops{$ {{ 7 }} 東"""
    result = full_result(quantity=name, text=name)
    for say in (result.journal.label, result.journal.warn, result.journal.note):
        say(name)
    (folder := tmp_path / "a" / "b" / "out").mkdir(parents=True)
    page = Report(result, folder)
    assert "script" not in {tag for tag, _ in page.elements}
    assert all(name in text for text in page.text.values() if "Geography" not in text[:12])
    assert f"Map: {name}, base case" in {attrs.get("alt") for _, attrs in page.elements}
    assert {path.parent for path in tmp_path.rglob("*") if path.is_file()} == {folder, folder / "maps"}


def drawn(atlas, field):
    return Image.open(BytesIO(b64decode(atlas.fields([field])[0].png)))


def colour_at(atlas, image, x, y):
    across, up = atlas.sheet.plane.transform((x, y))
    return image.getpixel((int(across), int(image.height - up)))


def test_a_map_has_north_up_and_gains_in_red(tmp_path):
    atlas = Atlas(bare_result(), tmp_path)
    image = drawn(atlas, Field("x", "x", "difference", "tons/yr", np.array([0, 5]), np.array([-3.0, 3.0])))
    pixels = np.asarray(image)[: round(image.height - (atlas.sheet.footer + 0.7) * atlas.sheet.dpi)]
    loss, gain = (np.argwhere((pixels == ImageColor.getrgb(colours.CHANGES[i])).all(axis=2)) for i in (0, -1))
    assert loss[:, 0].min() > gain[:, 0].max() - 2 and loss[:, 1].max() < gain[:, 1].min()
    assert colour_at(atlas, image, 980, 980) == ImageColor.getrgb(colours.CHANGES[0])
    assert colour_at(atlas, image, 1020, 980) == colour_at(atlas, image, 980, 1020) == (255, 255, 255)


def test_each_png_shows_the_labels(tmp_path):
    field = Field("x", "x", "case", "tons/yr", np.array([0]), np.array([1.0]))
    first, second = bare_result(), bare_result()
    second.journal.labels[0] = "Other words."
    one, other = (drawn(Atlas(result, tmp_path), field) for result in (first, second))
    assert one.text["Disclaimer"] == LABEL
    assert np.nonzero(np.asarray(one) != np.asarray(other))[0].min() > 0.9 * one.height


def test_a_hole_in_the_urban_coverage_is_drawn_rural(tmp_path):
    result = surrogates_result()
    shell, hole = shapely.box(100, 500, 1300, 1900), shapely.box(300, 1300, 700, 1700)
    result.urban.geometry = [shapely.Polygon(shell.exterior, [hole.exterior])]  # both wind the same way
    atlas = Atlas(result, tmp_path)
    image = Image.open(BytesIO(b64decode(atlas.urban().png)))
    assert colour_at(atlas, image, 500, 1500) == ImageColor.getrgb(colours.RURAL)
    assert colour_at(atlas, image, 1000, 1500) == ImageColor.getrgb(colours.URBAN)


def test_a_national_grid_is_drawn_in_blocks_that_keep_its_total():
    grid = replace(GRID, ncols=5328, nrows=4032)
    cells = np.array([0, 12, 13, grid.ncells - 1])
    field = Field("x", "x", "case", "tons/yr", cells, np.array([1.0, 2.0, 4.0, 8.0]))
    raster = shapes.raster(field, grid, grid.bounds, 420)
    assert (raster.block, raster.values.shape) == (13, (311, 410))
    assert (raster.values[0, 0], raster.values[0, 1], raster.values[-1, -1]) == (3, 4, 8)


def test_counties_wholly_off_the_grid_still_get_a_report(tmp_path):
    result = surrogates_result()
    far = shapely.transform(result.counties.geometry, lambda xy: xy + 1e6)
    page = Report(
        replace(result, counties=Counties(result.counties.fips, result.counties.names, far)), tmp_path
    )
    assert "urban" in page.maps()


def test_a_long_table_keeps_its_count():
    table = Table([Column("County", pd.Series(range(3000)), numbers.count)])
    assert (len(table), len(table.rows), table.rows[-1]) == (3000, 200, ("199",))


@pytest.mark.parametrize(
    ("show", "value", "text"),
    [
        (numbers.amount, 0.0004, "0.000400"),
        (numbers.amount, 2e-9, "2.0e-09"),
        (numbers.change, -1234.4, f"{numbers.MINUS}1,234"),
        (numbers.share, 0.99999, ">99.9%"),
        (numbers.share, 1e-5, "<0.1%"),
        (numbers.percent_change, 0.00123, "+0.0012%"),
    ],
)
def test_rounding_hides_nothing(show, value, text):
    assert show(value) == text
