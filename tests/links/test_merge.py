"""Links and the county inventory count no vehicle twice. The link here carries 1,000,000 miles a year."""

import numpy as np
import pandas as pd
import pytest
import shapely

from pipeline.journal import Journal
from pipeline.links.emissions import outputs_of
from pipeline.links.merge import merge
from pipeline.rates.curves import built_in_rates
from pipeline.roads.facilities import facilities
from tests.toy import line
from tests.toy_links import TON, LinkWorld, beside, ledger, peak, said

MILLION = {"aadt": 10_000, "days_per_year": 100}
MODELLED = 1e6 / TON  # at a gram a mile
INTERSTATE = "Urban Interstate"


@pytest.fixture
def world(tmp_path):
    return LinkWorld(tmp_path)


def parts(result, quantity, case="base"):
    """By facility: [on links, by surrogates]."""
    rows = ledger(result, quantity, case)
    return {name: pytest.approx([row.by_links, row.by_surrogates]) for name, row in rows.iterrows()}


def quarter(world, **keys):
    rows = [
        (INTERSTATE, "VMT", 4e6),
        (INTERSTATE, "NOX", 40.0),
        ("Urban Local", "VMT", 2e6),
        ("Urban Local", "NOX", 6.0),
    ]
    return world.links(**MILLION | keys).totals(*rows)


def test_links_take_their_share_of_vmt_and_the_same_share_of_mass(world):
    result = quarter(world).rates().run()
    assert parts(result, "VMT") == {INTERSTATE: [1e6, 3e6], "Urban Local": [0, 2e6]}
    assert parts(result, "NOX") == {INTERSTATE: [10, 30], "Urban Local": [0, 6]}
    assert peak(result)["NOX_g_per_h"].iloc[0] == pytest.approx(720 * 10 / MODELLED)


def test_totals_from_rates_keep_the_modelled_mass(world):
    assert parts(quarter(world, totals="rates").rates().run(), "NOX")[INTERSTATE] == [MODELLED, 30]


def test_a_scenario_keeps_the_bases_remainder_and_factor(world):
    result = quarter(world, truck_share=0).rates().scenario("bus", "bus_lane", diversion=0.2).run()
    assert parts(result, "VMT", "bus")[INTERSTATE] == [0.8e6, 3e6]
    assert parts(result, "NOX", "bus")[INTERSTATE] == [8, 30]


def test_links_take_at_most_all_of_the_inventory(world):
    result = quarter(world, aadt=80_000).run()
    assert parts(result, "VMT")[INTERSTATE] == [4e6, 0] and parts(result, "NOX")[INTERSTATE] == [40, 0]
    assert "8,000,000 miles a year against 4,000,000" in " ".join(result.journal.warnings)


def test_a_missing_pollutant_is_estimated_from_the_remaining_vmt_and_labelled(world):
    result = quarter(world).rates("speed_mph,CO\n0,0\n100,100\n").run()
    left = ledger(result, "CO")["by_surrogates"] * TON
    assert left.to_dict() == pytest.approx({INTERSTATE: 3e6 * 55, "Urban Local": 2e6 * 20})
    assert any("Estimated" in label and "CO" in label for label in result.journal.labels)
    assert not any("2010" in label for label in result.journal.labels)


def test_several_sccs_of_one_facility_each_give_their_share(world):
    rows = [
        ("2201001230", "VMT", 3e6),
        ("2230070230", "VMT", 1e6),
        ("2201001230", "NOX", 8.0),
        ("2230070230", "NOX", 32.0),
    ]
    result = world.links(**MILLION).totals(*rows, key="scc").run()
    left = result.links.cases[0].sources.query("quantity == 'NOX'").set_index("scc")["value"]
    assert left.to_dict() == pytest.approx({"2201001230": 6, "2230070230": 24})
    assert parts(result, "NOX") == {INTERSTATE: [10, 30]}


@pytest.mark.parametrize("broad", ["Urban Restricted", "All Roads"])
def test_legacy_links_share_a_broader_inventory_row(world, broad):
    world.links(beside(2), {"F_SYSTEM": [1, 2]}, **MILLION)
    result = world.totals((broad, "VMT", 4e6), (broad, "NOX", 40.0), ("Off-Network", "NOX", 7.0)).run()
    assert parts(result, "NOX") == {broad: [20, 20], "Off-Network": [0, 7]}


def test_a_link_of_a_moves_type_draws_on_every_legacy_type_in_it(world):
    freeway = "Urban Other Freeways & Expressways"
    rows = [(INTERSTATE, "VMT", 3e6), (freeway, "VMT", 1e6), (INTERSTATE, "NOX", 8.0), (freeway, "NOX", 32.0)]
    result = world.links(facility="Urban Restricted", **MILLION).totals(*rows).run()
    assert parts(result, "NOX") == {INTERSTATE: [10, 6], freeway: [0, 24]}


def test_vmt_and_pollutants_may_use_different_schemes(world):
    rows = [
        (INTERSTATE, "VMT", 3e6),
        ("Urban Other Freeways & Expressways", "VMT", 1e6),
        ("Urban Restricted", "NOX", 40.0),
    ]
    book = ledger(world.links(**MILLION).totals(*rows).run(), "NOX")
    assert book[["by_links", "by_surrogates"]].sum().tolist() == pytest.approx([10, 30])


@pytest.mark.parametrize(("tons", "on_links"), [(40.0, MODELLED), (0.5, 0.5)])
def test_without_vmt_the_modelled_mass_comes_out_of_the_inventory(world, tons, on_links):
    rows = [(INTERSTATE, "PM25", tons), (INTERSTATE, "PM10", 2 * tons), (INTERSTATE, "SO2", 3.0)]
    result = world.links(**MILLION).rates("speed_mph,PM25\n30,1\n").totals(*rows).run()
    assert parts(result, "PM25") == {INTERSTATE: [on_links, tons - on_links]}
    assert parts(result, "PM10") == {INTERSTATE: [2 * on_links, 2 * (tons - on_links)]}
    assert parts(result, "SO2") == {INTERSTATE: [0, 3]}
    assert "has no VMT" in " ".join(result.journal.warnings) and "Links only" in " ".join(
        result.journal.labels
    )


@pytest.mark.parametrize("totals", ["inventory", "rates"])
def test_a_pollutant_without_rates_follows_vmt(world, totals):
    world.links(truck_share=0, totals=totals, **MILLION).scenario("bus", "bus_lane", diversion=0.5)
    result = world.totals((INTERSTATE, "VMT", 4e6), (INTERSTATE, "NH3", 8.0)).run()
    assert parts(result, "NH3") == {INTERSTATE: [2, 6]} and parts(result, "NH3", "bus") == {
        INTERSTATE: [1, 6]
    }


def test_voc_follows_hc_and_no_hc_is_added_beside_it(world):
    rows = [(INTERSTATE, "VMT", 1e9), (INTERSTATE, "VOC", 8.0)]
    result = world.links().scenario("fewer", "remove_general_lane").totals(*rows).run()
    assert "HC" not in set(result.gridded["quantity"]) and ledger(result, "VOC")[
        "input"
    ].sum() == pytest.approx(8)
    base, fewer = (
        sum(peak(result, case, c)["VOC_g_per_h"].sum() for c in ("light", "heavy"))
        for case in ("base", "fewer")
    )
    assert 100 * (fewer / base - 1) == pytest.approx(14.3, abs=0.05)


def test_a_freeway_that_the_inventory_calls_rural_is_not_added_to_it(world):
    rows = [("Rural Interstate", "VMT", 4e6), ("Urban Local", "VMT", 2e6)]
    result = world.links(**MILLION).totals(*rows).run()
    assert parts(result, "VMT") == {"Rural Interstate": [1e6, 3e6], "Urban Local": [0, 2e6]}
    assert "nearest facility type" in " ".join(result.journal.warnings)


def test_a_freeway_takes_nothing_from_streets(world):
    result = world.links(**MILLION).totals(("Urban Local", "VMT", 2e6)).run()
    assert parts(result, "VMT") == {INTERSTATE: [1e6, 0], "Urban Local": [0, 2e6]}


def test_only_the_part_in_a_county_takes_from_that_county(world):
    world.counties({"01001": shapely.box(0, 0, 1000, 4000)})
    quarter(world, length_miles=1).rates().save("links.gpkg", [line((600, 500), (2200, 500))])
    result = world.run()
    by_county = result.ledger.query("case == 'base' and quantity == 'NOX'").groupby("fips")["by_links"].sum()
    assert by_county.to_dict() == pytest.approx({"01001": 2.5, "": 0.75 * MODELLED})
    assert "75% of the links' VMT lies outside" in said(result)


@pytest.mark.parametrize("seed", range(10))
def test_any_mixture_of_schemes_keeps_each_countys_totals(seed):
    random, names = np.random.default_rng(seed), facilities().index
    listed = [
        (fips, facility, quantity, random.uniform(1, 100))
        for fips in ("01001", "01003", "01005")
        for quantity in ("VMT", "NOX", "VOC", "SO2")
        for facility in ("All Roads", *random.choice(names, 4, replace=False))
    ]
    sources = pd.DataFrame(listed, columns=["fips", "facility", "quantity", "value"])
    fips = random.choice(sources["fips"].unique(), 40).astype(object)
    kinds = random.choice(np.flatnonzero(names != "Off-Network"), 40)
    modelled = {name: random.uniform(0, 20, 40) for name in outputs_of(built_in_rates())}
    merged = merge(sources, fips, kinds, modelled, built_in_rates(), Journal(), scale_to_inventory=True)
    assert (merged.sources["value"] >= 0).all()
    for quantity, rows in sources.groupby("quantity"):
        on_links = pd.Series(modelled[merged.follows[quantity]] * merged.factor[quantity]).groupby(fips).sum()
        left = merged.sources[merged.sources["quantity"] == quantity].groupby("fips")["value"].sum()
        assert on_links.sum() > 0
        assert (on_links + left).to_dict() == pytest.approx(rows.groupby("fips")["value"].sum().to_dict())
