import random
import zipfile

import pytest
from pyproj import Geod

from pipeline.errors import InputError
from pipeline.journal import Journal
from pipeline.layers.tiger import is_tiger, read_tiger
from tests.diagnosed import note_codes, one_warning, warning_codes

BENT = [(-77.0 - step / 1000, 38.9 + step % 2 / 1000) for step in range(14)]  # takes two type 2 records
LINES = {7: BENT, 8: [(-77.1, 38.8), (-77.2, 38.8)], 9: [(-77.2, 38.8), (-77.25, 38.85), (-77.3, 38.8)]}


def point(lon, lat):
    return f"{round(lon * 1e6):+10d}{round(lat * 1e6):+9d}"


def records(version="0301", state="11", unused="+000000000+00000000"):
    chains, shapes = [], []
    for tlid, (start, *between, end) in LINES.items():
        head = f"1{version}{tlid:10d}  N {'Peña':30}St    A41"
        chains.append(f"{head:130}{state}  001".ljust(190) + point(*start) + point(*end))
        for at in range(0, len(between), 10):
            points = [point(*each) for each in between[at : at + 10]]
            shapes.append(
                f"2{version}{tlid:10d}{at // 10 + 1:3d}" + "".join(points) + unused * (10 - len(points))
            )
    return chains, shapes[::-1]


def joined(ending="\r\n", encoding="latin-1", **options):
    return [(ending.join(rows) + ending).encode(encoding) for rows in records(**options)]


@pytest.fixture
def read(tmp_path):
    def read(chains, shapes, name="TGR11001.RT"):
        (tmp_path / f"{name}1").write_bytes(chains)
        if shapes is not None:
            (tmp_path / f"{name.lower()}2").write_bytes(shapes)
        read.journal = Journal()
        return read_tiger(tmp_path / f"{name}1", read.journal)

    return read


def drawn(frame):
    lines = zip(frame["TLID"], frame.geometry, strict=True)
    return {tlid: [point(*each) for each in line.coords] for tlid, line in lines}


EXPECTED = {tlid: [point(*each) for each in line] for tlid, line in LINES.items()}


def test_dc_has_the_chains_and_lengths_that_gdal_finds(shared):
    frame = read_tiger(shared / "data/dc/TGR11001.RT1", journal := Journal())
    frame["km"] = frame.geometry.map(Geod(ellps="GRS80").geometry_length) / 1000
    found = frame.groupby(frame["CFCC"].str[:2])["km"].agg(["size", "sum"]).round(3)
    assert found.loc[["A1", "A2", "A3", "A4"]].to_numpy().tolist() == [
        [238, 38.360],
        [337, 37.743],
        [1144, 129.647],
        [13190, 1663.743],
    ]
    assert (len(journal.inputs), journal.warnings) == (2, [])


@pytest.mark.parametrize(
    "form",
    [{}, {"ending": "\n"}, {"ending": ""}, {"encoding": "utf-8-sig"}, {"unused": " " * 19}, {"unused": ""}],
)
def test_every_form_gives_the_same_lines(read, form):
    frame = read(*joined(**form))
    assert drawn(frame) == EXPECTED
    assert frame.iloc[0][["FULLNAME", "CFCC", "FIPSL", "FIPSR"]].tolist() == ["N Peña St", "A41", "11001", ""]


@pytest.mark.parametrize(
    ("version", "epsg"), [("0003", 4267), ("0021", 4267), ("0024", 4269), ("1299", 4269)]
)
def test_the_datum_follows_the_version(read, version, epsg):
    assert read(*joined(version=version), name="TGR11001.F4").crs.to_epsg() == epsg
    assert note_codes(read.journal) == (["tiger-nad27"] if epsg == 4267 else [])


def test_island_datums_and_missing_shape_points_are_warned_of(read):
    read(joined(state="15")[0], None)
    assert warning_codes(read.journal) == ["tiger-no-shape-points", "tiger-local-datum"]
    assert one_warning(read.journal, "tiger-no-shape-points").facts["missing_file"] == "TGR11001.RT2"


def test_a_zip_is_told_from_a_zipped_shapefile_and_read(tmp_path):
    with zipfile.ZipFile(tmp_path / "tgr.zip", "w") as archive:
        for number, data in enumerate(joined(), 1):
            archive.writestr(f"dc/TGR11001.RT{number}", data)
            archive.writestr(f"__MACOSX/dc/._TGR11001.RT{number}", b"\0")
    with zipfile.ZipFile(tmp_path / "tl.zip", "w") as archive:
        archive.writestr("tl_2024_11001_roads.shp", b"")
    assert is_tiger(tmp_path / "tgr.zip") and not is_tiger(tmp_path / "tl.zip")
    assert drawn(read_tiger(tmp_path / "tgr.zip", Journal())) == EXPECTED
    (tmp_path / "cut.zip").write_bytes((tmp_path / "tgr.zip").read_bytes()[:-40])
    with pytest.raises(InputError, match=r"cut\.zip: is not a whole"):
        is_tiger(tmp_path / "cut.zip")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda one, two: (one[:-230], two), "TLID of no chain"),
        (lambda one, two: (one, two[:-210]), "out of sequence"),
        (lambda one, two: (one, two + two), "out of sequence"),
        (lambda one, two: (one + one, two), "TLID of an earlier chain"),
        (lambda one, two: (one, two.replace(b"20301", b"20005")), "not version 0301"),
        (lambda one, two: (two, one), "not the 228"),
        (lambda one, two: (b"", two), "is empty"),
        (lambda one, two: (one.replace(b"+38800000", b"+98800000"), two), "no place in the US"),
    ],
)
def test_damage_is_named(read, damage, message):
    with pytest.raises(InputError, match=f"(?i)tgr11001.rt.*{message}"):
        read(*damage(*joined()))


def test_a_wrong_leading_digit_is_warned_of(read):
    chains, shapes = joined()
    read(chains.replace(b"-77100000", b"-87100000"), shapes)
    assert one_warning(read.journal, "tiger-coordinate-jump").facts["tlids"] == [8]


@pytest.mark.parametrize("ending", ["\r\n", ""])
def test_cut_or_garbled_files_never_give_a_wrong_line_in_silence(read, ending):
    rng, refused = random.Random(4), 0
    for _ in range(120):
        files, which = joined(ending), rng.randrange(2)
        data, at = files[which], rng.randrange(1, len(files[which]))
        if at % ((228, 208)[which] + len(ending)) in (0, 208, 209):
            continue  # a cut here leaves a sound, shorter file
        junk = bytes([rng.choice(b"\0x.*\xff\n")])
        head, tail = data[:at], data[at + 1 :]
        files[which] = rng.choice([head, head + tail, head + junk + tail, head + junk + data[at:]])
        try:
            assert drawn(read(*files)) == EXPECTED
        except InputError:
            refused += 1
    assert refused > 60
