"""[grid] path: WRF's, WPS's and the I/O API's files."""

import shutil

import netCDF4
import numpy as np
import pytest
from pytest import approx

from pipeline import api
from pipeline.config.geography import GridConfig
from pipeline.errors import InputError
from pipeline.geometry.project import lon_lat
from pipeline.grids.read_grid import read_grid
from pipeline.journal import Journal
from tests.diagnosed import one_note, one_warning, warning_codes

SAO_PAULO = """
&share
 wrf_core = 'ARW', max_dom = 2,
 start_date = 2*'2011-08-01_00:00:00',
/
&geogrid
 parent_id = 1, 1,  parent_grid_ratio = 1, 3,
 i_parent_start = 1, 48,
 j_parent_start = 1, 40,   ! as the wrfinput files' attributes give them
 e_we = 150, 64,
 e_sn = 100, 52,
 dx = 9000, dy = 9000, map_proj = 'Lambert',
 ref_lat = -23.55, ref_lon = -45.0, truelat1 = -23, truelat2 = -24, stand_lon = -45,
 geog_data_path = '/data/geog/'
/
"""
# A domain with six cells to spare around EPA's 12US1: ref_x and ref_y put 40 N, 97 W on a corner between cells.
NATIONAL = """&geogrid
 e_we = 472, e_sn = 312, dx = 12000, dy = 12000, ref_lat = 40, ref_lon = -97, ref_x = 219.5, ref_y = 150.5,
 truelat1 = 33, truelat2 = 45, stand_lon = -97, map_proj = 'lambert'
/
"""


def read(path, journal=None, for_cmaq=False, **keys):
    return read_grid(GridConfig(path=path, **keys), journal or Journal(), for_cmaq=for_cmaq)


def namelist(tmp_path, text):
    (tmp_path / "namelist.wps").write_text(text)
    return tmp_path / "namelist.wps"


def centres(grid):
    x = grid.xorig + (np.arange(grid.ncols) + 0.5) * grid.xcell
    y = grid.yorig + (np.arange(grid.nrows) + 0.5) * grid.ycell
    return np.reshape(lon_lat(*(a.ravel() for a in np.meshgrid(x, y)), grid), (2, grid.nrows, grid.ncols))


def wrfs_centres(path):
    with netCDF4.Dataset(path) as file:
        return np.array([file[name][:].squeeze() for name in ("XLONG", "XLAT")])


def netcdf(path, sizes, variables=(), **attributes):
    with netCDF4.Dataset(path, "w") as file:
        file.setncatts(attributes)
        for name, size in sizes.items():
            file.createDimension(name, size)
        for name, values in dict(variables).items():
            file.createVariable(name, "f4", tuple(sizes))[:] = values
    return path


def ioapi(path, variables=(), sizes=None, **changes):
    header = {"GDTYP": 2, "P_ALP": 33.0, "P_BET": 45.0, "P_GAM": -97.0, "XCENT": -97.0, "YCENT": 40.0}
    header |= {"XORIG": 0.0, "YORIG": 0.0, "XCELL": 4000.0, "YCELL": 4000.0, "NCOLS": 3, "NROWS": 2} | changes
    return netcdf(
        path, sizes or {"TSTEP": 1, "ROW": header["NROWS"], "COL": header["NCOLS"]}, variables, **header
    )


@pytest.mark.parametrize("domain", [1, 2])
@pytest.mark.parametrize("keys", [{}, {"ref_lat": -23.5}, {"btrim": 0}, {"btrim": 5, "ref_lat": 40}])
def test_every_centre_lies_on_wrfs_own(shared, tmp_path, domain, keys):
    path = shared / "data" / "wrf" / f"wrfinput_d0{domain}"
    trim = keys.get("btrim", -1) + 1  # MCIP: NCOLS = e_we - 2 BTRIM - 2 NTHIK - 1
    kept = slice(trim, -trim or None)
    expected = wrfs_centres(path)[:, kept, kept]
    for grid in (read(path, **keys), read(namelist(tmp_path, SAO_PAULO), domain=domain, **keys)):
        np.testing.assert_allclose(centres(grid), expected, rtol=0, atol=1e-4)


def test_mcips_trim_gives_epas_grid(tmp_path):
    ours = read(namelist(tmp_path, NATIONAL), btrim=5, ref_lat=40, name="12US1")
    epas = read_grid(GridConfig(name="12US1"), Journal())
    assert (ours.name, ours.bounds, ours.ncols, ours.crs) == (epas.name, epas.bounds, epas.ncols, epas.crs)


@pytest.mark.parametrize("btrim", [0, 5])
def test_epas_name_on_another_grid_warns(tmp_path, btrim):
    read(namelist(tmp_path, NATIONAL), journal := Journal(), btrim=btrim, ref_lat=40, name="12US1")
    assert warning_codes(journal) == (["grid-differs-from-epa-grid"] if btrim == 0 else [])


def test_cmaq_files_on_wrfs_whole_grid_warn(tmp_path):
    path, journal = namelist(tmp_path, NATIONAL), Journal()
    read(path, journal, for_cmaq=True, btrim=0, ref_lat=40)
    read(path, journal)
    assert not journal.warnings
    read(path, journal, for_cmaq=True)
    facts = one_warning(journal, "wrf-grid-may-differ-from-mcip").facts
    assert (facts["needs_btrim"], facts["assumed_ref_lat"], facts["mcip_default_ref_lat"]) == (True, 40, 39)


def test_a_list_that_is_set_by_index_keeps_its_domains(tmp_path):
    whole = read(namelist(tmp_path, SAO_PAULO), domain=2)
    indexed = SAO_PAULO.replace("i_parent_start = 1, 48,", "i_parent_start(2) = 48, i_parent_start(3) = 5,")
    assert read(namelist(tmp_path, indexed), domain=2) == whole


@pytest.mark.parametrize(
    ("keys", "ratio"),
    [  # A cell's true width over dx, by Snyder's formulas for the sphere.
        ("map_proj='mercator', truelat1=30", np.cos(np.radians(60)) / np.cos(np.radians(30))),
        (
            "map_proj='polar', truelat1=70, stand_lon=10",
            (1 + np.sin(np.radians(60))) / (1 + np.sin(np.radians(70))),
        ),
        ("map_proj='lambert', truelat1=60, stand_lon=10", 1),
    ],
)
def test_other_projections_have_their_centre_and_scale(tmp_path, keys, ratio):
    text = f"&geogrid e_we=4, e_sn=4, dx=1000, dy=1000, ref_lat=60, ref_lon=10, {keys} /"
    lon, lat = centres(read(namelist(tmp_path, text)))
    assert (lon[1, 1], lat[1, 1]) == approx((10, 60), abs=5e-5)
    assert np.radians(lon[1, 2] - lon[1, 1]) * 6_370_000 * np.cos(np.radians(60)) == approx(
        1000 * ratio, rel=1e-5
    )


def test_a_file_cut_from_a_larger_one_is_placed_by_its_own_centres(shared, tmp_path):
    whole = shared / "data" / "wrf" / "wrfinput_d02"
    with netCDF4.Dataset(whole) as file:
        attributes = {name: file.getncattr(name) for name in file.ncattrs()}
    lon, lat = part = wrfs_centres(whole)[:, 3:13, 20:40]
    sizes = {"Time": 1, "south_north": 10, "west_east": 20}
    cut = netcdf(tmp_path / "cut.nc", sizes, {"XLONG_M": lon, "XLAT_M": lat}, **attributes)
    journal = Journal()
    assert centres(read(cut, journal)) == approx(part, abs=1e-4)
    # The part's middle is at column 30 and row 8, and the whole's at 31.5 and 25.5. The cells are 3 km.
    moved_m = one_note(journal, "wrf-grid-placed-by-coordinates").facts["moved_m"]
    assert moved_m == approx(3000 * np.hypot(1.5, 17.5), abs=15)
    with pytest.raises(InputError, match="no XLAT to place it"):
        read(netcdf(tmp_path / "bare.nc", sizes, **attributes))
    with pytest.raises(InputError, match="m off a grid of its DX"):
        read(netcdf(tmp_path / "odd.nc", sizes, {"XLONG": lon, "XLAT": lat}, **attributes | {"DX": 3100.0}))


def test_an_ioapi_file_gives_the_grid_of_its_griddesc(shared):
    ours = read(shared / "data" / "smoke" / "gridded_emis.ncf")
    listed = GridConfig(name="M08_NASH", griddesc=shared / "data" / "tennessee" / "GRIDDESC.txt")
    theirs = read_grid(listed, Journal())
    assert (ours.name, ours.bounds, ours.ncols, ours.crs) == (
        theirs.name,
        theirs.bounds,
        theirs.ncols,
        theirs.crs,
    )


def test_mcips_dot_and_boundary_files_give_the_cells(tmp_path):
    dots = {"XORIG": -2000.0, "YORIG": -2000.0, "NCOLS": 4, "NROWS": 3}
    for path in (
        ioapi(tmp_path / "cross", GDNAM="SE_CROSS        "),
        ioapi(tmp_path / "dot", GDNAM="SE_DOT", **dots),
        ioapi(tmp_path / "long", {"LATD": 0}, GDNAM="A_LONG_GRID_NAME", **dots),
        ioapi(
            tmp_path / "boundary", {"LAT": 40, "LON": -97}, {"TSTEP": 1, "LAY": 1, "PERIM": 14}, GDNAM="SE"
        ),
    ):
        assert read(path).bounds == (0, 0, 12_000, 8000), path.name


def test_mcips_mercator_header_is_not_trusted(tmp_path):
    true = read(namelist(tmp_path, "&geogrid e_we=41, e_sn=31, dx=4000, dy=4000, ref_lat=21, ref_lon=-157, "
                                   "map_proj='mercator', truelat1=21 /"))  # fmt: skip
    north_m = 6_370_000 * np.log(np.tan(np.radians(45 + 21 / 2)))
    header = {"GDTYP": 7, "P_ALP": 0.0, "P_BET": 0.0, "P_GAM": -157.0, "XCENT": -157.0, "YCENT": 0.0}
    header |= {"XORIG": -80_000.0, "YORIG": north_m - 60_000, "NCOLS": 40, "NROWS": 30}
    with pytest.raises(InputError, match="Give the wrfinput"):
        read(ioapi(tmp_path / "GRIDCRO2D", zip(("LON", "LAT"), centres(true), strict=True), **header))
    read(ioapi(tmp_path / "METCRO2D", **header), journal := Journal())
    assert one_warning(journal, "mercator-true-scale-at-equator").facts["scale_error"] == approx(
        0.066, abs=5e-4
    )


def test_mcips_polar_grid_is_measured_from_the_pole(shared, tmp_path):
    case = shutil.copytree(shared / "faults" / "grids" / "mcip-polar", tmp_path / "case")
    result = api.run(case / "c.toml")
    assert result.surrogate_table.query("code == 800")[["col", "row"]].to_numpy().tolist() == [[7, 5]]
    assert result.grid.projection.ycent == 64.8  # CMAQ compares it with its own
    assert one_note(result, "polar-grid-measured-from-pole").facts["ycent"] == 64.8


@pytest.mark.parametrize(
    ("old", "new", "keys", "message"),
    [
        ("", "", {}, r"Set \[grid\] domain to one of these \(cell size\): 1 \(9000\), 2 \(3000\)"),
        ("", "", {"domain": 3}, "max_dom is 2"),
        ("", "", {"domain": 2, "btrim": 25}, "leaves none of the 63 x 51 cells"),
        ("dx = 9000", "dx = '{{dx}}'", {"domain": 1}, "dx of domain 1 is '{{dx}}'"),
        ("dx = 9000", "dx = 0", {"domain": 1}, "XCELL 0"),
        ("e_sn = 100, 52", "e_sn = 100", {"domain": 2}, "e_sn of domain 2 is missing"),
        ("parent_id = 1, 1", "parent_id = 1, 2", {"domain": 2}, "Give an earlier domain"),
        ("= 1, 48", "= 1, 130", {"domain": 2}, "domain 2 reaches beyond its parent"),
        ("'Lambert'", "'rotated_ll'", {"domain": 1}, "map_proj is 'rotated_ll'"),
        ("'Lambert'", "'lat-lon', pole_lat = 50", {"domain": 1}, "pole_lat rotates"),
        ("ref_lat = -23.55", "ref_lat = -123.55", {"domain": 1}, "YCENT -123.55"),
        ("'/data/geog/'\n/", "'/data", {"domain": 1}, "cannot be read as a Fortran namelist"),
        ("&geogrid", "&domains", {}, "set `griddesc` and `name`"),
    ],
)
def test_a_faulty_namelist_is_explained(tmp_path, old, new, keys, message):
    with pytest.raises(InputError, match=message):
        read(namelist(tmp_path, SAO_PAULO.replace(old, new)), **keys)


def test_a_faulty_netcdf_file_is_explained(tmp_path):
    (tmp_path / "short").write_bytes(ioapi(tmp_path / "whole").read_bytes()[:100])
    for path, keys, message in (
        (tmp_path / "short", {}, "cannot be read as netCDF"),
        (tmp_path / "whole", {"btrim": 5}, "already holds CMAQ's grid"),
        (netcdf(tmp_path / "plain", {}), {}, "describes no grid"),
        (netcdf(tmp_path / "ideal", {}, MAP_PROJ=0), {}, "idealised or rotated"),
        (ioapi(tmp_path / "stacks", NCOLS=1, NROWS=500), {}, "list of point sources"),
        (ioapi(tmp_path / "cut", sizes={"ROW": 2, "COL": 2}), {}, "NCOLS is 3, but the file holds 2"),
        (ioapi(tmp_path / "albers", GDTYP=9), {}, "GDTYP 9"),
    ):
        with pytest.raises(InputError, match=message):
            read(path, **keys)
