"""A trial with arms of their own, as an operator works it in the console."""

import tarfile
import zipfile
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QPlainTextEdit

from nfb_app.storage.participants.records import Records
from nfb_app.storage.studies.adverse_events import list_events
from nfb_app.storage.studies.answers import answers_of
from nfb_app.storage.studies.forms import list_forms
from nfb_app.storage.studies.study import Study
from nfb_app.ui.console.studies.questionnaire import QuestionnaireWindow
from tests.studies import ACTIVE_CONTROL, PASSPHRASE, TWO_SITES, attend, make_study, put_in_arm
from tests.ui.console.test_console import start
from tests.ui.driving import words

STORED = Path(__file__).parents[2] / "fixtures"


def test_a_hidden_protocol_then_the_questionnaire_and_adverse_events(user, console, tmp_path):
    text = ACTIVE_CONTROL.replace("baseline: 5 s}}", "baseline: 5 s}, ask: sleep}")
    study = make_study(tmp_path, text)
    put_in_arm(study, "P1", "other")
    study.skip_visit("P1", "Not needed here")
    window = console()
    user.click(window, "Studies")
    user.wait(lambda: window.studies.members.rows)
    window.studies.id.setText("P1")
    user.click(window, "Start their visit")
    page = start(user, window)
    assert {"Pz", "Cz"} <= set(page.view.traces.names) and not page.view.traces.bands
    seen = words(window)
    assert "Training of the study" in seen

    asked = user.shown(lambda: window.findChild(QuestionnaireWindow))
    seen += words(window) + "".join(
        log.toPlainText() for log in window.findChildren(QPlainTextEdit)
    )
    assert "The baseline is done." in seen
    assert not [word for word in ("Zebra", "quagga", "clean") if word in seen]
    user.click(asked, "7")
    user.click(asked, "Next")
    user.press(asked, Qt.Key.Key_3)
    user.press(asked, Qt.Key.Key_Return)
    user.wait(lambda: asked.text).setPlainText("<b>Fine</b>")
    user.click(asked, "Finish")
    dialog = user.answer(
        "After visit 2", "Save", operator_guess="up", adverse="yes", severity="moderate"
    )
    user.wait(lambda: "Say what the adverse event was" in words(dialog))
    user.answer("After visit 2", "Save", what="Headache", related=True)
    assert user.wait(lambda: list_forms(Records(), "P1"))[0].operator_guess == "up"
    assert list_events(study)["P1", 2][0].in_words == "Headache (moderate, possibly related)"
    assert answers_of(study, "P1", 2, "sleep")["remark"] == "<b>Fine</b>"
    assert [(s.timepoint, s.value) for s in Records().scores("P1")] == [("visit 2", 13)]


def test_power_and_a_site_from_the_studies_page(user, console, tmp_path, monkeypatch):
    make_study(tmp_path, TWO_SITES)
    window = console()
    page = window.studies
    user.click(window, "Studies")
    user.wait(lambda: page.plan.rows)
    user.choose(page, "Power…")
    asked = user.answer("Power of", "Calculate", effect="0.5")
    user.wait(lambda: asked not in window.findChildren(type(asked)))
    result = user.dialog("Power of")
    assert "80% needs 192 in all" in words(result)
    user.click(result, "OK")
    user.choose(page, "Write a file for a site…")
    answers = {"site": "BE", "level 0": True, "passphrase": PASSPHRASE, "out": tmp_path / "be.zip"}
    user.answer("A file for a site", "Write", **answers)
    user.click(user.dialog("Saved"), "OK")

    monkeypatch.setenv("NFB_DATA_DIR", str(tmp_path / "site"))
    window = console()  # the site's own
    page = window.studies
    user.click(window, "Studies")
    user.click(page, "Join…")
    user.answer("Join", "Join", file=tmp_path / "be.zip")
    user.click(user.dialog("Joined"), "OK")
    user.wait(lambda: "trial is locked" in words(page))
    user.click(page, "Unlock…")
    user.answer("Unlock trial", "Unlock", passphrase=PASSPHRASE)
    user.wait(lambda: "Site BE" in words(page))
    user.click(page, "Enrol…")
    user.answer("Enrol in", "Enrol", id="BE-1")
    assert user.wait(lambda: page.members.rows)[0][:3] == ("BE-1", "Bern", "(blind)")
    assert Study(Records(), "trial").member("BE-1").site == "BE"


def test_an_overdue_questionnaire_comes_first_and_an_early_visit_asks(user, console, tmp_path):
    text = ACTIVE_CONTROL.replace("timepoint: pre}", "timepoint: pre, day: 0}")
    study = make_study(tmp_path, text.replace("timepoint: post}", "timepoint: post, day: 7}"))
    study.enrol("P1")
    attend(study, "P1")
    study.skip_visit("P1", "Not needed here")
    window = console()
    page = window.studies
    user.click(window, "Studies")
    user.wait(lambda: page.members.rows)
    page.id.setText("P1")
    user.choose(page, "Show a questionnaire…")
    dialog = user.dialog("A questionnaire for")
    which = dialog.choices["which"]
    assert which.currentText() == "Visit 1: sleep (unanswered)"
    assert which.itemText(0) == "Visit 3: sleep (visit still to come)"
    user.click(dialog, "Cancel")

    user.click(page, "Start their visit")
    dialog = user.dialog("Start visit 3")
    assert "7 days early" in words(dialog) and "sleep of visit 1" in words(dialog)
    user.click(dialog, "Not now")
    assert not [entry for entry in study.log() if "early" in entry.text]
    wanted = []
    page.visit_wanted.disconnect()
    page.visit_wanted.connect(wanted.append)
    user.click(page, "Start their visit")
    user.click(user.dialog("Start visit 3"), "Start anyway")
    assert wanted == ["P1"]


def test_opening_the_console_seals_the_sessions_of_a_released_study(user, console, data_dir):
    with zipfile.ZipFile(STORED / "format-2" / "games-study.zip") as archive:
        archive.extract("records.sqlite", data_dir)
        with tarfile.open(fileobj=archive.open("blinded.tar")) as bundle:
            bundle.extractall(data_dir, filter="data")
    assert len(list(data_dir.rglob("track.gz"))) == 4
    console()
    user.wait(lambda: not list(data_dir.glob("sessions/*/*/track.gz")))
    assert len(list(data_dir.rglob("setup.sealed"))) == 4
