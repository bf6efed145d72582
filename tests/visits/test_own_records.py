"""What is handed a Records object works in that data folder, and in no other."""

from dataclasses import replace

from nfb_app.analysis.reports import participant_report
from nfb_app.formats.write.participant import export_participant
from nfb_app.live.headless import run_visit
from nfb_app.storage.participants.records import Records
from nfb_app.visits.participant_facts import look_up
from nfb_app.visits.planning import VisitRequest, plan_visit
from tests.studies import SMALL


def test_a_visit_and_its_report_use_only_the_records_that_they_are_given(tmp_path, data_dir):
    records, settings = Records(tmp_path / "clinic"), {"site": "C3", "baseline": "6 s"}
    request = VisitRequest(records, "synthetic", "P1", "smr", settings, options=SMALL)
    run_visit(replace(plan_visit(request), fast=True, duration=10))
    records.add_note("P1", "Slept well")
    facts = look_up(records, "P1", "synthetic")
    assert (facts.numbers, facts.set_up.settings["site"]) == ((1, 2), "C3")
    participant_report(records, "P1", tmp_path / "report.html")
    export_participant(records, "P1", tmp_path / "P1")
    assert not {"records.sqlite", "sessions"} & {path.name for path in data_dir.iterdir()}
