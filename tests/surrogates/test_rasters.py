"""Surrogates and people from rasters, as their producers write them."""

import zipfile

import geopandas as gpd
import netCDF4
import numpy as np
import pytest
import rasterio
import shapely
from exactextract import exact_extract
from pyproj import Transformer
from pytest import approx
from rasterio import Affine
from shapely import box

from pipeline import api
from pipeline.errors import InputError
from pipeline.journal import Journal
from tests.diagnosed import one_note, one_warning, warning_codes
from tests.toy import PLANE, World, amounts, line, total

MOLLWEIDE, ALBERS = "ESRI:54009", "EPSG:5070"
FOUR = np.array([[1, 2], [3, 4]], dtype="float32")  # as a map shows them, north at the top
ON_FOUR_CELLS = Affine(1000, 0, 0, 0, -1000, 2000)
BY_CELL = {(1, 2): 1, (2, 2): 2, (1, 1): 3, (2, 1): 4}
# The line between them is slanted and bent, and the second reaches off the grid.
CROOKED = {
    "01001": shapely.Polygon([(130, 170), (1710, 90), (2350, 2110), (1830, 3870), (210, 3790)]),
    "01003": shapely.Polygon([(1710, 90), (4630, 260), (4410, 3930), (1830, 3870), (2350, 2110)]),
}


@pytest.fixture
def world(tmp_path):
    return World(tmp_path, 2, 2)


def save(world, values=FOUR, transform=ON_FOUR_CELLS, crs=PLANE, name="x.tif", then=None, **profile):
    bands = np.asarray(values).reshape(-1, *np.shape(values)[-2:])
    count, height, width = bands.shape
    profile |= {"count": count, "height": height, "width": width, "dtype": bands.dtype}
    with rasterio.open(world.folder / name, "w", crs=crs, transform=transform, **profile) as file:
        file.write(bands)
        if then:
            then(file)


def run(world, path="x.tif", **keys):
    world.config["surrogate"] = [{"code": 800, "path": path, **keys}]
    return world.run()


def around_toy(world, crs, size, turn=0):
    """Seeded counts with some holes, reaching well beyond a world of 4 km."""
    x, y = Transformer.from_crs(PLANE, crs, always_xy=True).transform(2000, 2000)
    side = int(12_000 / (size * 85_000 if size < 1 else size)) + 2
    random = np.random.default_rng(7)
    values = random.gamma(0.5, 40, (side, side)).astype("float32")
    values[random.random(values.shape) < 0.1 * (side > 5)] = -99999
    corner = x - size * side / 2.03, y + size * side / 2.05
    save(world, values, Affine(size, 0, corner[0] + turn, 0, -size, corner[1]), crs, nodata=-99999)
    return values


def exact(world, crs, zones, stat="sum"):
    frame = gpd.GeoDataFrame(geometry=shapely.segmentize(list(zones), 20), crs=PLANE).to_crs(crs)
    with rasterio.open(world.folder / "x.tif") as file:
        return exact_extract(file, frame.set_crs(file.crs, allow_override=True), stat, output="pandas").iloc[
            :, 0
        ]


@pytest.mark.filterwarnings("ignore:Spatial reference system")
@pytest.mark.parametrize(
    ("crs", "size", "pixels"),
    [
        (PLANE, 370, "counts"),
        (PLANE, 2900, "counts"),
        (ALBERS, 13, "counts"),  # several windows each way
        (MOLLWEIDE, 1000, "counts"),
        ("EPSG:4326", 1 / 1200, "counts"),
        ("EPSG:4326", 1 / 120, "counts"),
        ("EPSG:4326", 1 / 1200, "per_km2"),
        ("EPSG:4326", 1 / 4, "counts"),
        ("EPSG:2276", 328, "counts"),  # feet
    ],
)
def test_fractions_match_exactextract_across_a_county_line(tmp_path, crs, size, pixels):
    world = World(tmp_path)
    world.counties(CROOKED)
    around_toy(world, crs, size)
    result = run(world, pixels=pixels)
    stat = "sum" if pixels == "counts" else "sum(coverage_weight=area_spherical_km2)"
    radii = 1 if pixels == "counts" else (6_370_000 / 6_378_137) ** 2  # its sphere and the model's
    for fips, county in CROOKED.items():
        cells = {
            (c + 1, r + 1): county & box(*np.array([c, r, c + 1, r + 1]) * 1000) for c, r in np.ndindex(4, 4)
        }
        cells = {cell: zone for cell, zone in cells.items() if zone.area}
        whole, *parts = exact(world, crs, [county, *cells.values()], stat)
        rows = result.surrogate_table.query("code == 800 and fips == @fips")
        fractions = {(row.col, row.row): row.fraction for row in rows.itertuples()}
        expected = {cell: part / whole for cell, part in zip(cells, parts, strict=True) if part}
        assert fractions == approx(expected, abs=1e-6, rel=0)
        assert total(result, 800, fips) == approx(whole * radii, rel=1e-5)


@pytest.mark.parametrize(
    ("crs", "size"), [(PLANE, 370), (ALBERS, 30), (MOLLWEIDE, 1000), ("EPSG:4326", 1 / 120)]
)
def test_the_total_is_conserved_among_counties_cells_and_the_ground_off_the_grid(tmp_path, crs, size):
    world, far = World(tmp_path), 40_000
    world.counties(
        {
            "01001": shapely.Polygon([(-far, -far), (1000, -far), (3000, far), (-far, far)]),
            "01003": shapely.Polygon([(1000, -far), (far, -far), (far, far), (3000, far)]),
        }
    )
    values = around_toy(world, crs, size)
    weights = run(world).surrogates[800].weights
    held = values[values > 0].sum(dtype=float)
    assert weights.total.sum() == approx(held, rel=1e-10)
    assert weights.on_grid.sum() + weights.off_grid.sum() == approx(held, rel=1e-10)
    assert weights.total.min() > 0 and weights.off_grid.min() > 0


def test_a_path_alone_is_enough_and_check_shows_how_it_was_read(world):
    save(world, nodata=-200)
    result = run(world)
    assert amounts(result, 800) == approx(BY_CELL) and not warning_codes(result)
    api.check(world.path, journal=(journal := Journal()))
    shown = {each.meaning: each[2:] for each in journal.readings.values() if "x.tif" in each.source}
    assert shown["coordinate system"][0] == "the file's"
    assert shown["pixels"][0] == "assumed: counts" and shown["values"] == ("band 1", "4, 3, 2, 1")
    assert (shown["no data"][1], shown["total"][1], shown["pixel size"]) == ("-200", "10", ("metre", "1000"))


@pytest.mark.parametrize(
    ("values", "transform"),
    [
        (FOUR[::-1], Affine(1000, 0, 0, 0, 1000, 0)),  # south up
        (FOUR[:, ::-1], Affine(-1000, 0, 2000, 0, -1000, 2000)),
        (FOUR.T, Affine(0, 1000, 0, -1000, 0, 2000)),
    ],
)
def test_any_way_up(world, values, transform):
    save(world, values, transform)
    assert amounts(run(world), 800) == approx(BY_CELL)


def test_a_rotated_pixel(world):
    save(world, [[8.0]], Affine(500, 500, 750, 500, -500, 1000))  # a diamond, 1/16 of it west of x = 1000
    assert amounts(run(world), 800) == approx({(1, 1): 0.5, (1, 2): 0.5, (2, 1): 3.5, (2, 2): 3.5})


@pytest.mark.parametrize(
    ("dtype", "stored", "declared", "keys"),
    [
        ("float32", -99999, -99999, {}),  # WorldPop
        ("float32", -3.4028230607370965e38, -3.4028230607370965e38, {}),  # GPW
        ("float32", -3.4028230607370965e38, None, {}),
        ("float32", np.nan, None, {}),
        ("float32", np.inf, None, {}),
        ("float64", -200, -200, {}),  # GHSL
        ("int32", -2147483647, -2147483647, {}),  # LandScan
        ("uint8", 255, 255, {}),
        ("float32", -9999.9, None, {"nodata": -9999.9}),
        ("uint8", 127, 255, {"nodata": [127, 250]}),
    ],
)
def test_no_data_has_no_weight_and_its_share_is_told(world, dtype, stored, declared, keys):
    save(world, np.array([[stored, 2], [3, 4]], dtype=dtype), nodata=declared)
    result = run(world, **keys)
    assert amounts(result, 800) == approx({(2, 2): 2, (1, 1): 3, (2, 1): 4})
    assert one_warning(result, "raster-coverage-gaps").facts["gap_by_county"] == approx({"01001": 0.25})


def test_a_raster_that_stops_short_of_one_county_and_misses_another(world):
    world.counties({"01001": box(0, 0, 2000, 1000), "01003": box(0, 1000, 2000, 2000)})
    save(world, [[5.0]], Affine(800, 0, 0, 0, -1000, 1000))
    result = run(world)
    warning = one_warning(result, "raster-coverage-gaps")
    assert list(warning.facts["gap_by_county"].items()) == [("01003", approx(1)), ("01001", approx(0.6))]
    assert warning.share == approx(0.8)
    assert amounts(result, 800) == approx({(1, 1): 5}) and result.surrogates[800].filled_from[1]


@pytest.mark.parametrize(
    ("pixels", "each"),
    [
        ("per_km2", 1),
        ("per_ha", 100),
        ("per_m2", 1e6),
        ("per_mi2", 0.38610216),
        ("per_acre", 247.10538),
        ("percent", 1e4),
    ],
)
def test_a_density_is_multiplied_by_the_pixels_area(world, pixels, each):
    save(world)
    assert amounts(run(world, pixels=pixels), 800) == approx({c: v * each for c, v in BY_CELL.items()})


def test_a_density_in_web_mercator_is_of_the_ground(world):
    x, y = Transformer.from_crs(PLANE, "EPSG:3857", always_xy=True).transform(-1000, 3000)
    save(world, np.full((9, 9), 50.0), Affine(700, 0, x, 0, -700, y), "EPSG:3857")
    assert total(run(world, pixels="per_km2"), 800) == approx(200, rel=0.02)  # the map's own areas give 345


@pytest.mark.parametrize("west", [-100, 260])
def test_counts_and_densities_on_a_lat_lon_grid(world, west):
    world.grid("1 0 0 0 0 0", "-100 59 0.125 0.5 1 2")
    world.counties({"01001": box(-100, 59, -99.875, 60)}, "EPSG:4326")
    save(world, [[7.0], [7.0]], Affine(0.125, 0, west, 0, -0.5, 60), "EPSG:4326")
    south, north = 6370**2 * np.radians(0.125) * np.diff(np.sin(np.radians([59, 59.5, 60])))
    dense, guessed = run(world, pixels="per_km2"), run(world)
    assert amounts(dense, 800) == approx({(1, 1): 7 * south, (1, 2): 7 * north}) and not warning_codes(dense)
    assert amounts(guessed, 800) == approx({(1, 1): 7, (1, 2): 7})
    warning = one_warning(guessed, "raster-assumed-counts")
    assert (warning.share, warning.facts["county_share"]) == approx(
        [south / (south + north) - 0.5] * 2, rel=1e-3
    )
    assert not warning_codes(run(world, pixels="counts"))


def test_a_county_across_the_date_line(world):
    world.grid("2 50 55 180 180 52", "-100000 -100000 100000 200000 2 1")
    world.counties({"02016": box(179.8, 51.9, 180, 52.1) | box(-180, 51.9, -179.8, 52.1)}, "EPSG:4326")
    values = np.zeros((3, 3600))
    values[1, [0, -1]] = 3, 5
    save(world, values, Affine(0.1, 0, -180, 0, -0.1, 52.15), "EPSG:4326")
    assert amounts(run(world), 800, "02016") == approx({(1, 1): 5, (2, 1): 3})


def test_land_cover_classes(world):
    codes = np.array([[21, 24], [41, 24]], dtype="uint8")
    save(world, codes)
    assert one_warning(run(world), "raster-land-cover-codes-summed").share == 1
    save(world, codes, name="x.img", then=lambda file: file.write_colormap(1, {21: (9, 9, 9), 41: (0, 9, 0)}))
    with pytest.raises(InputError, match=r"stand for colours.*classes"):
        run(world, "x.img")
    result = run(world, "x.img", classes=[21, 22, 24])
    assert amounts(result, 800) == approx({(1, 2): 1e6, (2, 2): 1e6, (2, 1): 1e6})
    assert result.surrogates[800].unit == "m2"
    assert one_warning(result, "raster-classes-absent").facts["absent"] == [22]
    weighted = run(world, "x.img", classes={"21": 0.1, "24": 0.9})
    assert amounts(weighted, 800) == approx({(1, 2): 1e5, (2, 2): 9e5, (2, 1): 9e5})


def test_an_undeclared_65535_is_pointed_out_even_among_counts(world):
    save(world, np.array([[65535, 2], [3, 4]], dtype="uint16"))
    assert one_warning(run(world, pixels="counts"), "raster-undeclared-nodata").facts["value"] == 65535


@pytest.mark.parametrize("name", ["x.txt", "x.asc"])
def test_an_ascii_grid_saved_by_notepad(world, name):
    save(world, name=name, driver="AAIGrid")
    (path := world.folder / name).write_text(path.read_text(), encoding="utf-8-sig")
    assert amounts(run(world, name), 800) == approx(BY_CELL)


def test_people_from_a_raster_are_told_where_to_get_urban_areas(world):
    save(world)
    world.config["population"] = {"path": "x.tif"}
    assert "[urban] `path`" in one_warning(world.run(), "no-urban-coverage").remedy


def test_an_undeclared_255_is_pointed_out(world):
    save(world, np.array([[255, 2], [3, 4]], dtype="uint8"))
    warning = one_warning(run(world), "raster-undeclared-nodata")
    assert (warning.facts["value"], warning.share) == (255, approx(255 / 264))


def test_bands_by_number_or_name_with_their_scale_and_offset(world):
    def describe(file):
        file.descriptions, file.scales, file.offsets = ("day", "night"), (1, 0.5), (0, 10)

    def pack(file):
        file.scales, file.offsets = [0.01], [0.328]

    save(world, np.array([FOUR * 0 + 1, FOUR * 2 - 20], dtype="int16"), then=describe)
    assert [amounts(run(world, band=band), 800) for band in (2, "Night")] == [approx(BY_CELL)] * 2
    save(world, np.array([[-33, 67]], "int16"), name="packed.tif", then=pack)  # zero comes back as -0.002
    assert amounts(run(world, "packed.tif"), 800) == approx({(2, 2): 0.998})
    for keys in ({}, {"band": 3}, {"band": 0}):
        with pytest.raises(InputError, match=r"band to one of: 1 \(day\), 2 \(night\)"):
            run(world, **keys)


@pytest.mark.parametrize("name", ["x.asc", "x.txt"])
def test_an_ascii_grid_needs_crs(world, name):
    head = "ncols 2\nnrows 2\nxllcenter 500\nyllcenter 500\ncellsize 1000\nNODATA_value -9999\n"
    (world.folder / name).write_text(head + "1 2\n3 4\n", newline="\r\n")
    with pytest.raises(InputError, match=r"Set \[\[surrogate\]\] 800 crs"):
        run(world, name)
    with pytest.raises(InputError, match="cannot be in degrees"):
        run(world, name, crs="EPSG:4326")
    assert amounts(run(world, name, crs=PLANE), 800) == approx(BY_CELL)


def test_tiles_by_glob_and_in_a_zip_but_none_twice(world):
    save(world, FOUR[:, :1], name="t1.tif")
    # Its first column lies over the other tile, as the empty rim of a country's raster does.
    save(world, np.where([True, False], -1, FOUR), name="t2.tif", nodata=-1)
    save(world, FOUR, Affine(1000, 0, 9e5, 0, -1000, 0), name="t3.tif")
    assert amounts(run(world, "t?.tif"), 800) == approx(BY_CELL)
    with zipfile.ZipFile(world.folder / "all.zip", "w") as archive:
        for name in ("t1.tif", "t2.tif"):
            archive.write(world.folder / name, f"tiles/{name}")
    assert amounts(run(world, "all.zip", layer="t*"), 800) == approx(BY_CELL)
    with pytest.raises(InputError, match="layer to one of them"):
        run(world, "all.zip")
    save(world, FOUR, name="t4.tif")
    with pytest.raises(InputError, match=r"t4\.tif: both have values for the same ground"):
        run(world, "t?.tif")


def test_a_variable_of_a_netcdf_file(world):
    world.grid("1 0 0 0 0 0", "-100 40 0.1 0.1 2 2")
    world.counties({"01001": box(-100, 40, -99.8, 40.2)}, "EPSG:4326")
    with netCDF4.Dataset(world.folder / "x.nc", "w") as file:
        for name, unit, at in (("lat", "north", [40.05, 40.15]), ("lon", "east", [260.05, 260.15])):
            file.createDimension(name, 2)
            axis = file.createVariable(name, "f8", name)
            axis[:], axis.units = at, f"degrees_{unit}"
        for name, values in (("land", 1), ("people", FOUR[::-1])):
            file.createVariable(name, "f4", ("lat", "lon"))[:] = values
    with pytest.raises(InputError, match="layer to one of: land, people"):
        run(world, "x.nc")
    assert amounts(run(world, "x.nc", layer="people", crs="EPSG:4326"), 800) == approx(BY_CELL)


def test_people_are_urban_or_rural_by_the_urban_areas(world):
    save(world, FOUR * 100)
    world.config["population"] = {"path": "x.tif"}
    assert amounts(world.run(), 100) == approx({cell: 100 * value for cell, value in BY_CELL.items()})
    world.layer("urban", [box(-500, -500, 1250, 1000), box(900, 0, 1250, 500)])
    world.roads([line((0, 500), (2000, 500))])
    result = world.run()
    assert amounts(result, 120) == approx({(1, 1): 300, (2, 1): 100})
    assert amounts(result, 130) == approx({(1, 2): 100, (2, 2): 200, (2, 1): 300})
    assert (total(result, 100), total(result, 200), total(result, 210)) == approx((1000, 1250, 750))


@pytest.mark.parametrize(
    ("values", "options", "keys", "message"),
    [
        (FOUR - 2, {}, {}, r"pixels of -1, which cannot be an amount.*nodata = -1"),
        (FOUR + 123, {}, {"pixels": "percent"}, "cannot be a percentage"),
        (FOUR * 0, {}, {}, "weighs nothing in the counties"),
        (FOUR, {}, {"classes": [9]}, "its values are 1, 2, 3, 4"),
        (FOUR, {"crs": "EPSG:32633"}, {}, "no pixel with data overlaps the counties"),
        (FOUR, {"transform": None}, {}, "does not say where its pixels lie"),
        (FOUR, {}, {"weight": "POP"}, "800 weight to act on"),
        (FOUR, {}, {"where": "POP > 1"}, "800 where to act on"),
        (FOUR, {}, {"layer": "one"}, "Remove .* layer"),
        (FOUR, {}, {"pixels": "density"}, "per_km2"),
        (FOUR, {}, {"path": ["x.tif", "counties.parquet"]}, "rasters alone"),
        (FOUR, {}, {"path": "counties.parquet", "band": 1}, "band is only for rasters"),
    ],
)
@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_refusals(world, values, options, keys, message):
    save(world, values, **options)
    with pytest.raises(InputError, match=message):
        run(world, **keys)


@pytest.mark.parametrize("keys", [{"flag": "UR"}, {"value": "POP"}, {"county": False}, {"classes": [1]}])
def test_population_keys_that_do_not_suit_a_raster(world, keys):
    save(world)
    world.config["population"] = {"path": "x.tif", **keys}
    with pytest.raises(InputError, match=rf"\[population\].*{next(iter(keys))}"):
        world.run()


@pytest.mark.parametrize("kept", [0, 100, 20_000])
def test_a_file_cut_short(world, kept):
    save(world, np.ones((100, 100)), Affine(20, 0, 0, 0, -20, 2000))
    path = world.folder / "x.tif"
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match="cannot be read as a raster"):
        run(world)


def test_the_cache_notices_a_changed_raster_or_side_file(world):
    save(world)
    assert total(run(world), 800) == approx(10)
    assert not one_note(run(world), "geometry-from-cache").facts["layers_were_read"]
    save(world, FOUR + 1)
    assert total(run(world), 800) == approx(14)
    side = world.folder / "x.tif.aux.xml"
    side.write_text(
        '<PAMDataset><PAMRasterBand band="1"><NoDataValue>5</NoDataValue></PAMRasterBand></PAMDataset>'
    )
    result = run(world)
    assert total(result, 800) == approx(9) and side in result.journal.inputs


def test_only_the_pixels_near_the_county_are_read(world):
    side = 100_000  # 80 GB, were it read whole
    profile = {
        "tiled": True,
        "blockxsize": 1024,
        "blockysize": 1024,
        "sparse_ok": True,
        "compress": "deflate",
    }
    transform = Affine(1000, 0, -50_000_000, 0, -1000, 50_002_000)
    with rasterio.open(
        world.folder / "x.tif", "w", "GTiff", side, side, 1, PLANE, transform, "float64", **profile
    ) as file:
        file.write(FOUR, 1, window=((50_000, 50_002), (50_000, 50_002)))
    assert amounts(run(world), 800) == approx(BY_CELL)
