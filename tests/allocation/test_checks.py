import pandas as pd
import pytest
import shapely
from pytest import approx

from pipeline.allocation import checks
from pipeline.allocation.county_totals import method_case
from pipeline.journal import Journal
from tests.diagnosed import found, one_note, one_warning, warning_codes
from tests.surrogates.worlds import FIPS, across, cell, checked, daily_vmt, maker_of, totals, town
from tests.toy import line

IMPOSSIBLE = "impossible-daily-volume"
TWO = {FIPS: shapely.box(0, 0, 4000, 2000), "01003": shapely.box(0, 2000, 4000, 4000)}


@pytest.fixture(scope="module")
def urban_mile(tmp_path_factory):
    """By MTFCC, the surrogates of an urban county with one mile of that road."""
    world = town(tmp_path_factory.mktemp("mile"), east=4010)
    world.config["allocation"] = {"methods": ["revised"]}
    makers = {}
    for code in ("S1100", "S1200"):
        world.roads([across(1, 0, 1609.344)], code)
        makers[code] = maker_of(world)
    return makers


@pytest.fixture(scope="module")
def half_urban(tmp_path_factory):
    """Half of the population is urban, and a quarter of the road."""
    world = town(tmp_path_factory.mktemp("half"))
    world.blocks([cell(1, 4), cell(4, 4)], [500, 500])
    return maker_of(world)


@pytest.mark.parametrize(
    "code, facility, volume, share",
    [
        ("S1100", "Urban Interstate", 310_000, None),
        ("S1100", "Urban Interstate", 320_000, 1),
        ("S1200", "Urban Collector", 90_000, None),
        ("S1200", "Urban Collector", 100_000, 1),
        ("S1200", "Urban Unrestricted", 190_000, None),  # half of it lies on the population
        ("S1200", "Urban Unrestricted", 200_000, 0.5),
        ("S1200", "Urban Interstate", 320_000, 1),  # on the fallback's roads
    ],
)
def test_a_volume_that_the_roads_cannot_carry_is_warned_of(urban_mile, code, facility, volume, share):
    journal = checked(checks.report_volumes, urban_mile[code], daily_vmt((FIPS, facility, volume)), "revised")
    if share:
        warning = one_warning(journal, IMPOSSIBLE)
        assert (warning.share, warning.quantity) == (approx(share), "VMT")
    else:
        assert not found(journal, IMPOSSIBLE)


def test_types_that_share_roads_add_up_and_many_counties_get_one_warning(tmp_path):
    world = town(tmp_path, east=4010)
    world.counties(TWO)
    world.roads([across(1, 0, 1609.344), across(3, 0, 16.09344)])
    rows = [
        (fips, facility, 200_000) for fips in TWO for facility in ("Urban Interstate", "Urban Minor Arterial")
    ]
    inventory = daily_vmt(*rows, (FIPS, "Urban Local", 200_000))
    warning = one_warning(checked(checks.report_volumes, maker_of(world), inventory, "revised"), IMPOSSIBLE)
    facts = warning.facts
    assert (facts["counties"], facts["methods"]) == (list(TWO), ["revised"])
    assert facts["facilities"] == ["Urban Interstate", "Urban Minor Arterial"]
    assert (facts["vehicles_per_day"], facts["road_miles"], warning.share) == approx(
        (40_000_000, 0.01, 0.8), rel=1e-8
    )


def test_matched_is_warned_of_too(half_urban):
    inventory = daily_vmt((FIPS, "Urban Interstate", 320_000 * 4000 / 1609.344))
    journal = checked(checks.report_volumes, half_urban, inventory, "matched")
    assert one_warning(journal, IMPOSSIBLE).facts["vehicles_per_day"] == approx(320_000)


def test_a_sliver_is_warned_of_when_the_inventory_has_nox_but_no_vmt(tmp_path):
    world = town(tmp_path, east=3995)
    world.inventory((FIPS, "Urban Interstate", 50), (FIPS, "Rural Minor Arterial", 10))
    world.config["allocation"] = {"methods": ["matched", "revised"]}
    warning = one_warning(world.run(), IMPOSSIBLE)
    assert warning.facts["methods"] == ["revised"]
    assert (warning.facts["code"], warning.facts["worst_county"]) == (210, FIPS)
    assert (warning.share, warning.quantity) == (approx(10 / 60), "NOX")


@pytest.mark.parametrize("urban, gap", [(4, 21), (6, None), (69, None), (71, 21)])
def test_an_urban_share_far_from_the_coverages_is_warned_of(half_urban, urban, gap):
    inventory = totals(
        (FIPS, "Urban Local", urban), (FIPS, "Rural Local", 100 - urban), (FIPS, "Off-Network", 50)
    )
    journal = checked(checks.report_urban_shares, half_urban, inventory, "revised")
    if gap:
        warning = one_warning(journal, "urban-share-mismatch")
        shares = [warning.facts[name] for name in ("urban_inventory", "urban_population", "urban_roads")]
        assert shares == approx([urban / 100, 0.5, 0.25])
        assert warning.share == approx(gap / 150)
    else:
        assert not found(journal, "urban-share-mismatch")


def test_a_countys_urban_share_is_that_of_its_vmt_before_its_nox(half_urban):
    nox = totals((FIPS, "Urban Local", 1))
    vmt = daily_vmt((FIPS, "Urban Local", 4), (FIPS, "Rural Local", 6))
    assert warning_codes(checked(checks.report_urban_shares, half_urban, nox, "revised"))
    both = pd.concat([nox, vmt], ignore_index=True)
    assert not warning_codes(checked(checks.report_urban_shares, half_urban, both, "revised"))


def test_gap_filling_is_measured_by_what_lies_on_the_fallbacks(half_urban):
    case = method_case(
        "revised", totals((FIPS, "Urban Interstate", 7), (FIPS, "Urban Collector", 3)), half_urban.plan
    )
    journal = Journal()
    checks.report_gap_filling([case], half_urban.chosen([200, 220]), half_urban.raw, journal)
    warning = one_warning(journal, "gap-filled-surrogates")
    assert (warning.share, warning.quantity, warning.facts["codes"]) == (approx(0.3), "NOX", [220])


def test_counties_that_a_layer_leaves_empty_are_measured_by_their_inventory(tmp_path):
    world = town(tmp_path)  # its road is in the first county, and its population in the second
    world.counties(TWO)
    inventory = totals((FIPS, "Urban Local", 1), ("01003", "Urban Local", 3), ("01005", "Urban Local", 9))
    journal = Journal()
    checks.report_missing_layers(maker_of(world).raw, inventory, journal)
    roads = one_warning(journal, "counties-without-roads")
    population = one_warning(journal, "counties-without-population")
    assert (roads.facts["counties"], roads.share) == (["01003"], approx(3 / 13))
    assert (population.facts["counties"], population.share) == ([FIPS], approx(1 / 13))


def test_regional_totals_on_one_missing_surrogate_get_one_warning(half_urban):
    rows = ("", "Rural Major Collector", 1), ("", "Rural Minor Collector", 2), ("", "Urban Local", 3)
    journal = Journal()
    checks.report_regional_totals(totals(*rows, (FIPS, "Rural Major Collector", 4)), half_urban, journal)
    warning = one_warning(journal, "regional-totals-gap-filled")
    assert (warning.facts["code"], warning.facts["fallback"], warning.share) == (230, 240, approx(0.3))
    note = one_note(journal, "regional-totals-shared")
    assert (note.facts["rows"], note.share) == (3, approx(0.6))


def test_a_loss_is_said_again_only_for_a_grid_on_which_it_differs():
    def ledger(off_grid):
        row = {"case": "revised", "fips": FIPS, "quantity": "NOX", "input": 10.0, "unallocated": 1.0}
        return pd.DataFrame([row | {"off_grid": off_grid}])

    journal = Journal()
    checks.report_losses(
        ledger(2.0), {"SAME": ledger(2.0), "FINER": ledger(3.0), "WHOLE": ledger(0.0)}, journal
    )
    losses = [(each.facts["grid"], each.share) for each in found(journal, "mass-off-grid")]
    assert losses == [(None, 0.2), ("FINER", 0.3)]
    assert one_warning(journal, "mass-unallocated").share == 0.1


@pytest.mark.parametrize(
    ("field", "code", "lacks_f_system"), [("MTFCC", "S1100", True), ("F_SYSTEM", 3, False)]
)
def test_gap_filling_names_roads_without_f_system_as_its_cause(tmp_path, field, code, lacks_f_system):
    world = town(tmp_path)
    world.roads([line((0, 500), (4000, 500))], [code], field=field)
    world.inventory((FIPS, "Urban Minor Arterial", 1))
    world.config["allocation"] = {"methods": ["facility"]}
    assert one_warning(world.run(), "gap-filled-surrogates").facts["lacks_f_system"] == lacks_f_system
