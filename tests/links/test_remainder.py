"""What the links leave goes to the roads that they do not cover. Cells are 1 km, and tons are of NOx."""

from functools import cache

import numpy as np
import pytest
import shapely
import shapely.ops
from pytest import approx

from benchmarks import corridors
from tests.diagnosed import one_note, one_warning
from tests.links.side_by_side import SideBySide
from tests.toy import line
from tests.toy_links import LinkWorld

INTERSTATE, ARTERIAL = "Urban Interstate", "Urban Other Principal Arterial"
FAR = line((0, 3500), (4000, 3500))  # a freeway in row 4


def across(y, west=0, east=4000):
    return line((west, y), (east, y))


BLOCKS = [
    (shapely.box(0, 0, 4000, 2000), 0),
    (shapely.box(0, 2000, 4000, 3000), 9),
    (shapely.box(0, 3000, 4000, 4000), 0),
]
A_TENTH = {"aadt": 1000, "days_per_year": 100, "length_miles": 2.5}  # of the VMT of INVENTORY
INVENTORY = [(INTERSTATE, "VMT", 2.5e6), (INTERSTATE, "NOX", 100.0)]


@pytest.fixture
def world(tmp_path):
    world = LinkWorld(tmp_path)
    world.blocks(*map(list, zip(*BLOCKS, strict=True)), "UUU")
    return world


def tons_by_row(result, left, county=0):
    """The surrogates' tons in each row of cells."""
    rows = left.query("quantity == 'NOX'").itertuples()
    cells = sum(row.value * result.surrogates[row.code].fractions.toarray()[county] for row in rows)
    return cells.reshape(4, -1).sum(axis=1).tolist()


def by_row(world, links=None, rows=INVENTORY, **keys):
    """The surrogates' tons in each row of cells, and the result. The link takes a tenth of 100 tons."""
    result = world.links(links or [across(990)], **A_TENTH | keys).totals(*rows).run()
    return tons_by_row(result, result.links.cases[0].sources), result


def bowed(y):
    x = np.linspace(0, 4000, 41)
    return shapely.LineString(np.c_[x, y + 700 * np.sin(x / 4000 * np.pi)])


CARRIAGEWAYS = [across(960), shapely.reverse(across(1020)), FAR]
# By name: a link, and the freeways.
FREEWAYS = {
    "between the carriageways": (across(990), CARRIAGEWAYS),
    "on one carriageway": (across(960), CARRIAGEWAYS),
    "outside the carriageways": (shapely.reverse(across(1050)), CARRIAGEWAYS),
    "curved": (across(990), [bowed(975), bowed(1005), FAR]),
    "short link": (across(990, 500, 3500), [across(975), FAR]),
    "crossing": (across(990), [across(990), across(1200), line((500, 0), (500, 4000))]),
    "scrap": (across(990), [across(990, 0, 3960), across(3500, 0, 40)]),
}


@pytest.fixture(scope="module")
def freeways(tmp_path_factory):
    """``by_row``'s tons for each of ``FREEWAYS``."""
    cases = SideBySide(tmp_path_factory.mktemp("freeways"))
    for name, (link, roads) in FREEWAYS.items():
        cases.add(name, INVENTORY, links=[link], roads=[(road, "S1100") for road in roads], blocks=BLOCKS)
    results = cases.results(cases.world(**A_TENTH))
    return {name: tons_by_row(case.whole, case.left, case.county) for name, case in results.items()}


@pytest.mark.parametrize(
    "link", ["between the carriageways", "on one carriageway", "outside the carriageways"]
)
def test_one_line_covers_both_carriageways(freeways, link):
    assert freeways[link] == approx([0, 0, 0, 90])


def test_a_straight_line_link_covers_the_road_that_curves_away_from_it(freeways):
    assert freeways["curved"] == approx([0, 0, 0, 90], abs=0.3)  # but for the tips past the link's ends


def test_a_link_with_no_road_of_its_own_does_not_take_a_neighbours(world):
    world.roads([across(1400), FAR])
    tons, result = by_row(world)
    assert tons == approx([0, 45, 0, 45]) and one_warning(result, "links-match-no-road").share == approx(1)


def test_only_the_stretch_beside_the_link_is_covered(freeways):
    assert freeways["short link"] == approx([18, 0, 0, 72])


@pytest.mark.parametrize(
    ("field", "codes"), [("F_SYSTEM", [1, 3, 3]), ("MTFCC", ["S1100", "S1200", "S1200"])]
)
def test_a_street_beside_or_across_a_freeway_stays(tmp_path, field, codes):
    cases = SideBySide(tmp_path)
    roads = list(zip([across(980), across(1005), line((500, 0), (500, 4000))], codes, strict=True))
    rows = [("All Roads", "VMT", 2.5e6), ("All Roads", "NOX", 100.0)]
    for link_class in (1, 2):
        cases.add(link_class, rows, links=[across(990)], roads=roads, blocks=BLOCKS, F_SYSTEM=link_class)
    world = cases.world(road_field=field, **A_TENTH)
    world.config["allocation"] = {"methods": ["facility"]}
    for case in cases.results(world).values():
        assert tons_by_row(case.whole, case.left, case.county) == approx(np.array([1, 5, 1, 1]) * 90 / 8)


def test_a_crossing_freeway_and_one_further_off_stay(freeways):
    assert freeways["crossing"] == approx(np.array([1, 5, 1, 1]) * 90 / 8)


def test_a_street_link_leaves_the_freeway_beside_it(world):
    world.roads([across(980), across(1005)], [3, 1], field="F_SYSTEM")
    rows = [(ARTERIAL, "VMT", 2.5e6), (ARTERIAL, "NOX", 100.0)]
    assert by_row(world, rows=rows, facility=3)[0] == approx([0, 90, 0, 0])


def test_a_link_with_no_count_covers_nothing(world):
    world.roads([across(990), FAR])
    world.links([across(990), FAR], {"n": [1000, 0]}, aadt="n", days_per_year=100, length_miles=2.5)
    result = world.totals((INTERSTATE, "VMT", 2.5e6), (INTERSTATE, "NOX", 100.0)).run()
    tons = result.gridded.query("case == 'base' and quantity == 'NOX'").groupby("row")["value"].sum()
    assert tons.to_dict() == approx({1: 10, 4: 90})


def test_where_links_cover_all_of_a_class_the_rest_stays_on_their_roads(world):
    world.roads([across(990)])
    tons, result = by_row(world)
    assert tons == approx([90, 0, 0, 0])
    warning = one_warning(result, "links-below-inventory")
    assert (warning.quantity, warning.share) == ("VMT", approx(0.9))
    assert warning.facts["places"] == [f"01001 {INTERSTATE}"]


def test_a_scrap_of_road_gets_four_times_its_share_at_most(freeways):
    assert freeways["scrap"] == approx([86, 0, 0, 4])


def test_other_types_leave_the_links_roads_for_the_next_surrogate(world):
    world.roads([across(990), FAR], ["S1100", "S1200"])
    rows = [
        (INTERSTATE, "VMT", 2.5e5),
        (INTERSTATE, "NOX", 10.0),
        (ARTERIAL, "VMT", 2.5e5),
        (ARTERIAL, "NOX", 7.0),
    ]
    tons, result = by_row(world, rows=rows)
    assert tons == approx([0, 0, 0, 7])
    note = one_note(result, "moved-off-link-roads")
    assert (note.quantity, note.share) == ("VMT", approx(0.5)) and note.facts["places"] == [
        f"01001 {ARTERIAL}"
    ]


def test_a_surrogate_of_ones_own_cannot_leave_out_the_links_roads(world):
    world.extra([across(990), FAR])
    scc = "2201001230"
    world.config["allocation"] = {"xref": world.write("gref.txt", f"0;{scc};800\n")}
    world.links([across(990)], truck_share=0, **A_TENTH)
    result = world.totals((scc, "VMT", 2.5e6), (scc, "NOX", 100.0), key="scc").run()
    tons = tons_by_row(result, result.links.cases[0].sources)
    assert tons == approx([45, 0, 0, 45]) and one_warning(result, "links-on-own-surrogate").share == approx(
        0.1
    )


def test_counted_roads_are_covered_too(world):
    world.layer("counts", [across(975), FAR], AADT=[5000, 1000], F_SYSTEM=[1, 1], URBAN_CODE=[3817, 3817])
    world.config["allocation"] = {"methods": ["traffic"]}
    assert by_row(world, [across(990, 0, 2000)], length_miles=1.25)[0] == approx(
        [95 * 5 / 7, 0, 0, 95 * 2 / 7]
    )


def test_on_a_lat_lon_grid_distances_are_metres(world):
    world.grid("1 0 0 0 0 0", "10 60 0.01 0.01 4 4")
    world.counties({"01001": shapely.box(10, 60, 10.04, 60.04)}, crs=4326)
    del world.config["population"]
    # At this latitude the other carriageway is 83 m to the east, in the next column.
    world.roads([line((x, 60), (x, 60.04)) for x in (10.009, 10.0105, 10.035)], crs=4326)
    world.layer("links", [line((10.009, 60), (10.009, 60.04))], crs=4326).update(aadt=1)
    world.config["allocation"] = {"methods": ["facility"]}
    result = world.totals(("All Roads", "VMT", 1e6)).run()
    assert set(result.gridded.query("case == 'base'")["col"]) == {1, 4}


def test_the_runs_own_surrogates_do_not_depend_on_its_links(world):
    world.roads([across(990), FAR])
    without = world.run().surrogate_table
    _, result = by_row(world)
    assert result.surrogate_table.equals(without)


def add_links_with_their_roads_share(cases, seed, method):
    random = np.random.default_rng(seed)
    edge = random.uniform(3000, 5000)
    counties = [shapely.box(0, 0, edge, 8000), shapely.box(edge, 0, 8000, 8000)]
    roads = [
        shapely.LineString(np.c_[np.linspace(100, 7900, 9), y + random.uniform(-200, 200, 9)])
        for y in range(700, 7500, 900)
    ]
    links, volumes, inventories = [], [], []
    for county in counties:
        vmt, in_county = random.uniform(1e7, 1e8), shapely.intersection(roads, county)
        inventories.append([(INTERSTATE, "VMT", vmt), (INTERSTATE, "SO2", random.uniform(1, 9))])
        per_m = vmt * (0.25 if method == "mixed" else 1) / shapely.length(in_county).sum()
        for road in random.choice(in_county, random.integers(1, len(in_county)), replace=False):
            links.append(shapely.ops.substring(road, *np.sort(random.random(2)), normalized=True))
            volumes.append(per_m * 1609.344 / 365)
    cases.add(
        seed,
        *inventories,
        links=links,
        counties=counties,
        roads=[(road, 1) for road in roads],
        blocks=[(shapely.box(0, 0, 8000, 8000), 1000)],
        n=volumes,
        miles=(shapely.length(links) / 1609.344).tolist(),
    )


@pytest.fixture(scope="module")
def exact_shares(tmp_path_factory):
    @cache
    def results(method):
        cases = SideBySide(tmp_path_factory.mktemp(method), 8, 7)  # the last road leaves the grid
        for seed in range(4):
            add_links_with_their_roads_share(cases, seed, method)
        world = cases.world(road_field="F_SYSTEM", aadt="n", length_miles="miles")
        world.config["allocation"] = {"methods": [method]}
        return cases.results(world)

    return results


@pytest.mark.parametrize("method", ["revised", "facility", "population", "mixed"])
@pytest.mark.parametrize("seed", range(4))
def test_links_that_carry_exactly_their_roads_share_change_no_cell(exact_shares, seed, method):
    gridded = exact_shares(method)[seed].gridded.query("quantity in ('VMT', 'SO2')")
    cells = gridded.pivot_table("value", ["quantity", "col", "row"], "case", fill_value=0, observed=True)
    assert cells["base"].tolist() == approx(cells[method].tolist(), rel=1e-7)


@pytest.mark.parametrize(
    "facility, code, split",
    [
        (INTERSTATE, "S1100", False),
        ("Urban Minor Arterial", "S1200", False),
        (INTERSTATE, "S1100", True),
        ("Urban Other Freeways & Expressways", "S1100", True),
    ],
)
def test_a_link_that_carries_what_matched_gave_its_road_changes_no_other_cell(
    tmp_path, facility, code, split
):
    world = LinkWorld(tmp_path, 12, 12)
    roads = [across(y, 0, 12_000) for y in (1300, 4300, 6300)]
    world.roads(roads, code)
    world.blocks([shapely.box(0, 2000, 3000, 4000)], [20_000], "U")  # so that the three weigh differently
    world.config["allocation"] = {"methods": ["matched"], "split_freeways": split}
    world.totals((facility, "VMT", 1e8))
    alone = world.run().gridded.query("quantity == 'VMT'").groupby("row")["value"].sum()
    assert alone[2] > 1.5 * alone[7]
    world.links(roads[:1], aadt=alone[2] / 365 / 7.5, length_miles=7.5, facility=facility)
    gridded = world.run().gridded.query("quantity == 'VMT' and row != 2")
    cells = gridded.pivot_table("value", ["col", "row"], "case", fill_value=0, observed=True)
    assert cells["base"].tolist() == approx(cells["matched"].tolist(), rel=1e-7)


def test_atlantas_corridors_come_within_a_tenth_of_their_counts(shared, tmp_path):
    for score in corridors.scores(shared, tmp_path, "atlanta-13", "facility"):
        assert abs(score.excess) < 0.1
        assert score.misplaced < score.misplaced_before == approx(0.235, abs=0.001)
