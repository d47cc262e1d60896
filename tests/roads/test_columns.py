"""The columns that are found without being named. The names are written out, so that none can be lost."""

import pytest

from tests.links.reading import Read
from tests.roads.reading import read_counts_of
from tests.toy import World, line, total
from tests.toy_links import LinkWorld

ROAD = line((0, 500), (900, 500))


@pytest.mark.parametrize(
    ("column", "code"),
    [("MTFCC", "S1100"), ("CFCC", "A11"), ("F_SYSTEM", 1), ("F_SYSTEM_V", 1), ("FSYSTEM", 1)],
)
def test_roads(tmp_path, column, code):
    world = World(tmp_path)
    world.roads([ROAD], [code], field=column)
    assert total(world.run(), 240) == pytest.approx(900)


@pytest.mark.parametrize(
    "names", ["AADT F_SYSTEM URBAN_CODE", "AADT_VN F_SYSTEM_V URBAN_ID", "AADT FSYSTEM URBANCODE"]
)
def test_counts(tmp_path, names):
    world = World(tmp_path)
    world.layer("counts", [ROAD], **dict(zip(names.split(), ([1200], [4], [99999]), strict=True)))
    assert read_counts_of(world.path).counts[["aadt", "f_system", "urban"]].values.tolist() == [[1200, 4, 0]]


@pytest.mark.parametrize("column", ["facility", "F_SYSTEM", "facility_type"])
def test_links(tmp_path, column):
    world = LinkWorld(tmp_path).links(columns={column: [4], "URBAN_CODE": [99999]})
    assert Read(world.path).types == ["Rural Minor Arterial"]
