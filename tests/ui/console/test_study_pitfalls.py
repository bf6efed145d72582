"""A locked study, and a study's visit with no amplifier chosen, in the console."""

from nfb_app.storage.participants.records import Records
from nfb_app.storage.studies.adverse_events import list_events
from nfb_app.storage.studies.study import create_study
from tests.studies import PASSPHRASE, attend, make_study, write_study
from tests.ui.driving import words


def open_studies(user, console):
    window = console()
    user.click(window, "Studies")
    user.wait(lambda: window.studies.members.rows)
    window.studies.id.setText("P1")
    return window


def test_an_adverse_event_can_be_entered_while_locked(user, console, tmp_path, monkeypatch):
    study = make_study(tmp_path)
    study.enrol("P1", pilot=True)
    attend(study, "P1")
    monkeypatch.setenv("NFB_KEY_DIR", str(tmp_path / "another computer"))
    window = open_studies(user, console)
    assert "trial is locked" in words(window)
    user.click(window, "Questions…")
    user.answer("After visit 1", "Save", adverse="yes", what="A headache")
    assert user.wait(lambda: list_events(study))["P1", 1][0].what == "A headache"


def test_with_no_amplifier_a_first_visit_asks_and_a_later_one_is_refused(user, console, tmp_path):
    study = create_study(Records(), write_study(tmp_path), PASSPHRASE)
    study.enrol("P1", pilot=True)
    window = open_studies(user, console)
    user.click(window, "Start their visit")
    dialog = user.dialog("No amplifier is chosen")
    assert "rehearsal for good" in words(dialog)
    study.admit(False, "lsl")  # a real visit begins meanwhile
    user.click(dialog, "Make it a rehearsal")
    user.wait(lambda: "No visit was used up" in words(window))
    assert not Records().sessions("P1") and study.rehearsal is False
