"""Sentences that a reader could take the wrong way."""

from types import SimpleNamespace

import pandas as pd
import pytest

from pipeline.commands import check, summary
from pipeline.commands.console import amount
from pipeline.diagnostics import allocation, link_volumes, merge, scores, speciation
from pipeline.diagnostics.wording import by_importance
from pipeline.journal import Journal
from pipeline.modal.fleet import built_in_fleet
from pipeline.rates.curves import built_in_rates
from pipeline.rates.driven import report_fleet
from pipeline.roads.vocabulary import show_values
from pipeline.write.verdict import verdict

GRID = SimpleNamespace(name="G", ncols=4, nrows=4, xcell=4000.0, ycell=4000.0, unit_m=1.0, is_lat_lon=False)


def verdict_of(shares, *diagnostics):
    overall = pd.DataFrame({"method": list(shares), "misplaced_share": list(shares.values())})
    overall = overall.assign(cell_size=GRID.xcell, urban_rural="apart", counted_vmt=1e6)
    journal = Journal()
    journal.report(*diagnostics)
    evaluation = SimpleNamespace(grids=[GRID], main_size=GRID.xcell, overall=overall)
    return verdict(SimpleNamespace(evaluation=evaluation, journal=journal))


@pytest.mark.parametrize(("matched", "is_unfair"), [(0.1, False), (0.2, False), (0.3, True)])
def test_a_ranking_is_unfair_to_matched_only_if_it_loses(matched, is_unfair):
    text = verdict_of({"revised": 0.2, "matched": matched}, scores.counts_without_urban_code(1, 0.5, True))
    assert ("unfair" in text) == is_unfair
    assert "fitted" not in text


def test_the_verdict_says_where_matched_was_fitted():
    assert "fitted" in verdict_of({"revised": 0.2, "matched": 0.1}, scores.matched_fitted_here(["13089"]))


def test_a_run_of_trajectories_alone_counts_its_trips_and_labels_its_rates_once(capsys):
    journal, rates = Journal(), built_in_rates("2020")
    report_fleet("[trajectories]", built_in_fleet(), rates, journal)
    journal.label(rates.label)
    links, config = SimpleNamespace(layer=[], trips=["a", "b"]), SimpleNamespace(name="toy")
    summary._print_heading(
        SimpleNamespace(config=config, counties=[], links=links, grid=GRID, other_grids={}, journal=journal)
    )
    heading, label = capsys.readouterr().out.splitlines()
    assert heading.startswith("toy: 2 trips on grid G") and rates.label in label


def test_mass_with_no_county_is_not_blamed_on_links():
    loss = allocation.mass_off_grid(case="base", quantity="VMT", amount=1, share=0.5, counties=[""])
    assert "link" not in loss.message


def test_the_substitute_facility_type_is_not_named_as_the_missing_one():
    message = merge.link_facility_not_in_inventory(0.5, ["01001 Urban Interstate"]).message
    assert message.endswith("that the inventory has: 01001 Urban Interstate.")


def test_links_without_traffic_are_a_warning_only_if_that_is_all_of_them():
    some, every = (link_volumes.links_without_traffic(links, 3) for links in (2, 3))
    assert (some.level, some.remedy, every.level) == ("note", "", "warning")
    assert every.remedy


def test_ids_are_marked_as_ids():
    assert "(id 1)" in link_volumes.blank_link_volumes("volume", ["1"]).message
    assert "(ids 86, 110)" in merge.freeway_direction_missing(0.5, ["86", "110"]).message


def test_the_remedy_and_the_entry_agree_on_voc():
    texts = speciation.no_tog_ratio("HC", 1.0).remedy, speciation.no_tog_ratio.paragraphs[-1]
    assert all("built-in profiles also have ratios for VOC" in text for text in texts)


def test_quantities_come_in_order_of_importance():
    in_order = ["VMT", "NOX", "PM25", "VOC", "HC", "TOG", "CO2E", "CO2", "CO", "NH3", "SO2", "100414"]
    assert by_importance(sorted(in_order)) == in_order


def test_an_amount_that_rounds_to_a_thousand_has_its_comma():
    assert [amount(value) for value in (999.94, 999.9999, 1000)] == ["999.9", "1,000", "1,000"]


def test_the_verdict_of_check_is_about_the_inputs():
    assert check._verdict(Journal()) == "no problems in the inputs"


def test_check_counts_one_row_in_the_singular():
    journal = Journal()
    show_values(journal, "[links]", "facility", {("Urban Local", "residential"): 1})
    assert [reading.origin for reading in journal.readings.values()] == ["1 row"]
