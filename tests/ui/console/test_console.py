import os
import shlex
import subprocess
import sys

import pytest
from pypdf import PdfReader
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from nfb_app import open_session, read_recording
from nfb_app.live.replay import verify
from nfb_app.storage import preferences
from nfb_app.storage.participants.records import Records
from nfb_app.storage.studies.forms import list_forms
from nfb_app.ui import theme
from nfb_app.ui.screens import style
from tests.studies import attend, make_study, put_in_arm
from tests.ui.driving import ink, words


def set_up(user, window, **settings):
    user.click(window, "Add a participant…")
    user.answer("Add a participant", "Add", id="P7")
    user.wait(lambda: "P7, visit 1" in words(window))
    picker = window.visit.protocols
    first = picker.cards.visualRect(picker.cards.model().index(0, 0)).center()
    QTest.mouseClick(picker.cards.viewport(), Qt.MouseButton.LeftButton, pos=first)
    user.wait(lambda: picker.protocol)
    for name, text in {"baseline": "4 s", "trials": "1", **settings}.items():
        picker.form.fields[name].setText(text)
    user.click(window, "Check the signal")


def start(user, window):
    user.click(window, "Start")
    page = user.wait(lambda: window.flow.training)
    user.wait(lambda: page.frame and page.frame.phase == "trial" and page.frame.elapsed > 0.6)
    return page


def test_a_whole_visit_from_a_new_participant_to_the_report(user, console, tmp_path):
    window = console()
    assert "Welcome" in words(window)
    set_up(user, window, trial="5 min")
    user.wait(lambda: window.flow and window.flow.check.ready)
    assert "no audio device" in " ".join(map(str, window.flow.check.findings.findings))
    assert ink(window.flow.check.head, theme.colours().good) > 300
    page = start(user, window)
    assert ink(page.view.traces, theme.colours().series[0]) > 300
    assert ink(window.flow.participant, style.TEXT) > 200  # the target line
    assert ink(page.mirror, style.BACKGROUND) > 10_000
    assert window.minimumSizeHint().width() <= 1366 and window.minimumSizeHint().height() <= 700

    user.press(window.flow.participant, Qt.Key.Key_Escape)
    meter = page.rules.meters["height"]
    user.press(window, Qt.Key.Key_Right)
    user.wait(lambda: meter.gauge.mode == "manual" and meter.gauge.threshold > 0)
    QTest.keyClicks(page.controls.note, "Sneezed")
    QTest.keyClick(page.controls.note, Qt.Key.Key_Return)
    user.click(page.controls, "Pause")
    user.click(page.prompt, "Resume")
    user.wait(lambda: page.frame.phase == "trial")
    user.click(page, "Skip")

    user.wait(lambda: window.summary and "Sneezed" in words(window))
    assert "Visit finished" in words(window)
    (session,) = Records().sessions("P7")
    kinds = [command.kind for command in session.commands]
    assert kinds == ["threshold", "note", "pause", "resume", "skip"]
    assert verify(session).difference == ""
    assert session.summary.timing["frame_to_painted"].count > 3

    user.click(window, "Report…")
    (other := tmp_path / "other.html").write_text('<meta content="nfb-app 1">', "utf-8")
    refused = user.answer("Report", "Write it", format="pdf", out=tmp_path / "other.pdf")
    user.wait(lambda: "other.html already exists" in words(refused))
    assert other.stat().st_size < 30
    user.answer("Report", "Write it", format="pdf", out=tmp_path / "visit.pdf")
    user.click(user.dialog("Saved"), "OK")
    pages = PdfReader(tmp_path / "visit.pdf").pages
    assert "Participant P7" in " ".join(pages[0].extract_text().split())
    assert any(page.images for page in pages)
    user.click(window, "Export…")
    user.answer("Export", "Export", out=tmp_path / "visit.edf", notes=True)
    user.click(user.dialog("Saved"), "OK")
    assert "note: Sneezed" in [a.text for a in read_recording(tmp_path / "visit.edf").annotations]

    user.click(window, "Done")
    people = window.visit.people.list
    second = people.visualItemRect(people.item(1)).center()
    QTest.mouseClick(people.viewport(), Qt.MouseButton.LeftButton, pos=second)
    user.click(window, "Check the signal")  # the second click, and Start is the third
    user.wait(lambda: window.flow and window.flow.check.ready)
    assert window.flow.controller.runner.visit.protocol.settings["trial"] == "5 min"


def test_closing_mid_run_asks_first_and_the_visit_is_offered_at_the_next_start(user, console):
    window = console()
    set_up(user, window, trial="5 min")
    start(user, window)
    window.close()
    user.click(user.dialog("Stop the visit?"), "Interrupt it")
    user.wait(window.isHidden)

    window = console()
    user.click(window, "Resume it")
    page = start_resumed(user, window)
    user.click(page, "Skip")
    user.wait(lambda: window.summary)
    (session,) = Records().sessions("P7")
    assert (session.status, len(session.recording.gaps)) == ("finished", 1)
    assert [event.kind for event in session.events].count("baseline") == 1
    assert verify(session).difference == ""


def start_resumed(user, window):
    user.click(window, "Start")
    page = user.wait(lambda: window.flow.training)
    if user.wait(lambda: page.frame).phase == "paused":
        user.click(page.prompt, "Resume")
    user.wait(lambda: page.frame.phase == "trial")
    return page


def test_a_wrong_setting_is_explained_and_cannot_be_started(user, console):
    window = console()
    Records().add_participant("P1")
    window.visit.people.select("P1")
    user.wait(lambda: "P1, visit 1" in words(window))
    picker = window.visit.protocols
    picker.choose("smr", "P1", {"baseline": "soon"})
    user.wait(lambda: "Baseline: 'soon' is not a duration" in words(window))
    window.visit.go()
    assert window.flow is None


@pytest.mark.parametrize("arm", ["real", "sham"])
def test_a_blinded_visit_shows_the_operator_the_eeg_and_no_feedback(user, console, tmp_path, arm):
    study = make_study(tmp_path)
    study.enrol("pilot", pilot=True)
    attend(study, "pilot")
    put_in_arm(study, "P2", arm)
    window = console()
    user.click(window, "Studies")
    user.wait(lambda: window.studies.members.rows)
    assert window.studies.members.rows[1][:3] == ("P2", "", "(blind)")
    window.studies.id.setText("p2")
    user.click(window, "Start their visit")
    page = start(user, window)
    assert ink(page.view.traces, theme.colours().series[0]) > 300
    assert not any(part.isVisible() for part in (page.mirror, page.rules, page.trend, page.lamps))
    assert list(page.figures.figures) == ["This step", "Visit, left"]
    assert not page.changes.isVisible() and not page.view.traces.bands
    user.answer("After visit 1", "Save", participant_guess="sham", motivation="4")
    user.wait(lambda: "idden until the study" in words(window) and "Ask the" not in words(window))
    assert "sham" not in words(window).lower()
    assert user.wait(lambda: list_forms(Records(), "P2"))[0].participant_guess == "sham"


def test_the_look_changes_and_is_remembered(user, console):
    window = console()
    try:
        theme.set_mode("dark")
        assert ink(window, theme.DARK.panel) > 300_000
        assert preferences.recall("theme", "") == "dark"
    finally:
        theme.set_mode("light")
    assert ink(window, theme.LIGHT.panel) > 300_000


def test_nfb_run_opens_its_windows_and_ends_by_itself(tmp_path):
    run = ["run", "smr", "--source", "synthetic", "--fast", "--set", "baseline=5s", "--duration"]
    command = [sys.executable, "-m", "nfb_app", *run, "20", "--out", tmp_path / "s"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (result.returncode, "Traceback" in result.stderr) == (0, False), result.stderr
    assert verify(open_session(tmp_path / "s")).frames == 20 * 32


@pytest.mark.skipif(sys.platform != "linux", reason="it writes a freedesktop entry")
def test_the_launcher_starts_this_installation(nfb, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    assert nfb("launcher").code == 0
    lines = (tmp_path / "applications" / "nfb-app.desktop").read_text("utf-8").splitlines()
    entry = dict(line.split("=", 1) for line in lines[1:])
    said = subprocess.check_output([*shlex.split(entry["Exec"]), "--version"], cwd=tmp_path)
    assert said.startswith(b"nfb-app ") and os.access(entry["Icon"], os.R_OK)
