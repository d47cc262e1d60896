"""What a run says when its rates by speed and its rates by operating mode differ."""

from dataclasses import replace

from pipeline.journal import Journal
from pipeline.modal.fleet import built_in_fleet
from pipeline.rates.curves import built_in_rates
from pipeline.rates.driven import report_fleet
from tests.diagnosed import one_warning, warning_codes


def reported(fleet, rates):
    journal = Journal()
    report_fleet("[trajectories]", fleet, rates, journal)
    return journal


def test_the_built_in_fleet_warns_only_beside_other_rates():
    assert not reported(built_in_fleet(), built_in_rates("2020")).warnings
    assert warning_codes(reported(built_in_fleet(), built_in_rates("2010"))) == ["traces-scaled-to-run-rates"]


def test_own_rates_by_mode_are_matched_to_the_runs_pollutants():
    fleet = replace(built_in_fleet(), quantities=("NOX", "VOC", "NH3"))
    journal = reported(fleet, replace(built_in_rates("2020"), quantities=("NOX", "HC", "CO")))
    substituted = one_warning(journal, "modal-pollutant-substituted").facts
    assert (substituted["pollutant"], substituted["substitute"]) == ("HC", "VOC")
    assert one_warning(journal, "modal-rates-lack-pollutants").facts["pollutants"] == ["CO"]
    assert one_warning(journal, "modal-pollutants-left-out").facts["pollutants"] == ["NH3"]
    assert len(journal.warnings) == 3
