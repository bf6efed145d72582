"""A sham outside a study: the operator knows of it, and the participant must not read it."""

from PySide6.QtWidgets import QTableView

from nfb_app.live.visit import resumed_visit
from nfb_app.schema.loading import load_protocol
from nfb_app.storage.participants.records import Records
from nfb_app.ui.console.pages import visit_setup
from nfb_app.ui.console.visit import heading
from tests.studies import SMALL
from tests.support import run_fast, short
from tests.ui.driving import words

QUICK = {"baseline": "4 s", "trials": "1", "trial": "2 s"}


def set_up(user, window, data_dir, donor=None):
    window.visit.people.load()
    window.visit.people.select("P1")
    user.wait(lambda: "P1, visit" in words(window))
    window.visit.protocols.choose(str(data_dir / "protocols" / "simple.yaml"), "P1", QUICK)
    user.wait(lambda: "Simple" in window.visit.status.text())
    if donor is not None:
        user.click(window, "More…")
        return user.answer("More settings", "OK", yoke=donor.path)


def simple_run(data_dir, **visit):
    protocol = load_protocol(data_dir / "protocols" / "simple.yaml", QUICK)
    return run_fast(protocol, options=SMALL, **visit)


def test_on_one_monitor_nothing_says_sham_until_the_operator_asks(user, console, data_dir):
    Records().add_participant("P1")
    window = console()
    set_up(user, window, data_dir, simple_run(data_dir))
    user.wait(lambda: "more settings" in words(window))
    seen = [words(window)]
    user.click(window, "Check the signal")
    user.wait(lambda: window.flow and window.flow.check.ready)
    seen.append(words(window))
    user.click(window, "Start")
    page = user.wait(lambda: window.flow.training)
    user.wait(lambda: page.frame and page.frame.phase == "trial")
    seen.append(words(window))
    user.wait(lambda: window.summary and "Visit finished" in words(window))
    seen.append(words(window))
    assert not [text for text in seen if "sham" in text.lower() or "donor" in text.lower()]
    assert not [t for t in window.findChildren(QTableView) if t.isVisible()]
    user.click(window, "Show the results")
    user.wait(lambda: "Sham" in words(window) and "their own EEG" in words(window))
    assert Records().sessions("P1")[0].is_sham


def test_a_console_on_a_monitor_of_its_own_marks_a_sham_even_when_resumed(
    user, data_dir, console, monkeypatch
):
    sham = simple_run(data_dir, yoke=simple_run(data_dir).path)
    (sham.path / "summary.json").unlink()
    monkeypatch.setattr(heading, "participant_sees", lambda _: False)
    shown = user.show(heading.VisitHeading())
    shown.show_visit(resumed_visit(Records(), Records().sessions()[-1]), True)
    assert "Sham" in words(shown)


def test_a_donor_of_another_protocol_never_gets_as_far_as_ready(user, console, data_dir):
    Records().add_participant("P1")
    window = console()
    dialog = set_up(user, window, data_dir, run_fast(short("smr"), duration=3))
    user.wait(lambda: "The donor ran another protocol" in words(dialog))
    user.answer("More settings", "OK", yoke=simple_run(data_dir).path)
    user.wait(lambda: "more settings" in words(window))
    window.visit.protocols.choose("smr", "P1", {})
    user.wait(lambda: "SMR" in window.visit.status.text())
    user.click(window, "Check the signal")
    user.wait(lambda: "The donor ran another protocol" in words(window))
    assert not window.flow.check.ready and "Ready to start" not in words(window)


def test_after_a_sham_the_history_is_their_own_and_real_feedback_is_asked_about(
    user, console, data_dir, monkeypatch
):
    window = console()
    donor = simple_run(data_dir)
    sham = simple_run(data_dir, participant="P1", yoke=donor.path, source_seed=8)
    own, shown = (f"{s.reward_share:.0%}" for s in (sham.own_summary, sham.summary))
    assert own != shown
    set_up(user, window, data_dir)
    user.click(window, "Check the signal")
    first = user.dialog("For the operator")
    assert "sham" not in (words(window) + words(first)).lower()  # P1 sits at this monitor
    user.click(first, "Show it")
    user.click(user.dialog("P1 last had a sham"), "Back")
    assert window.flow is None
    user.click(window, "Participants")
    window.people.people.select("P1")
    [row] = user.wait(lambda: window.people.history.table.rows)
    assert f"sham; their own EEG: {own} reward" in row
    monkeypatch.setattr(visit_setup, "participant_sees", lambda _: False)
    user.click(window, "Visit")
    user.wait(lambda: "real feedback, after a sham" in words(window))
    user.click(window, "Check the signal")
    user.click(user.dialog("P1 last had a sham"), "Give real feedback")
    user.wait(lambda: window.flow and window.flow.check.ready)
    assert window.flow.controller.runner.visit.yoke is None
