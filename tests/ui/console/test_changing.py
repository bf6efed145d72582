"""A clinician's visit: keys behind the participant's screen, changes, and what is shown after."""

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QPushButton

from nfb_app.live.replay import verify
from nfb_app.schema.loading import load_protocol
from nfb_app.storage.participants.records import Records
from nfb_app.ui.console import amplitudes
from nfb_app.ui.plots.traces import Traces
from nfb_app.ui.plots.trained_traces import trained_traces
from tests.support import sine, stream
from tests.ui.console.test_console import start
from tests.ui.driving import words

Key = Qt.Key


def test_a_visit_is_changed_by_keys_and_all_of_it_is_shown_afterwards(user, console):
    window = console()
    Records().add_participant("P1")
    settings = {"site": "C4-A2", "baseline": "8 s", "intro": "0.1 s", "rest": "5 min"}
    window.set_up("P1", "smr", settings)
    user.wait(lambda: "C4-A2: 12–15 Hz up" in words(window))
    user.click(window, "Check the signal")
    page = start(user, window)
    screen, runner = window.flow.participant, window.flow.controller.runner
    assert screen.isFullScreen() and page.view.traces.names == ["C4-A2"]

    def train_a_while():
        until = page.frame.time + 0.3
        user.wait(lambda: page.frame.time > until)
        meter = page.rules.meters["smr"]
        before = meter._seen  # the baseline counts there too, and a mean needs 1 s of training
        user.wait(lambda: (meter._seen - before) * runner.protocol.update > 1.5)

    train_a_while()
    QTest.keyClick(screen, Key.Key_Up)
    QTest.keyClick(screen, Key.Key_Up, Qt.KeyboardModifier.ShiftModifier)
    user.wait(lambda: "smr" in page.rules.meters and "12.6–15.6" in page.rules.meters["smr"].title)
    QTest.keyClick(screen, Key.Key_N)
    QTest.keyClicks(screen, "p 1 calm")  # none of these may act as a key now
    assert screen.view.stage._operator_line == "Note, then Enter: ••••••••▏"
    QTest.keyClick(screen, Key.Key_Return)
    QTest.keyClick(screen, Key.Key_2)
    QTest.keyClick(screen, Key.Key_Right)
    user.wait(lambda: page.rules.meters["theta"].gauge.mode == "manual")
    train_a_while()

    QTest.keyClick(screen, Key.Key_C)
    dialog = user.dialog("Change the training")
    assert screen.isHidden()
    site = dialog.focusWidget()
    site.setText("T3")  # which the simulator does not send
    user.click(dialog, "Change it")
    user.wait(lambda: "If you moved the electrode there" in words(dialog))
    site.setText("P3")
    user.click(dialog, "Change it")
    user.wait(lambda: page.view.traces.names == ["P3"])
    train_a_while()
    assert np.isnan(page.trend.means("value", "smr")[int(page.trend.changes[-1])])
    skip = next(b for b in page.findChildren(QPushButton) if b.text() == "Skip")
    skip.click()
    skip.click()
    user.wait(lambda: page.frame.phase == "rest")
    runner.stop()

    details = user.wait(lambda: window.summary).details
    rewarded = [row[3] for row in user.wait(lambda: details.table.rows) if "↑" in row[3]]
    assert rewarded[-2:] == ["↑ C4-A2 12.6–15.6 Hz", "↑ P3 12.6–15.6 Hz"]
    user.wait(lambda: "p 1 calm" in words(details) and "site to P3" in words(details))
    (session,) = Records().sessions("P1")
    kinds = [command.kind for command in session.commands]
    assert (kinds.count("skip"), kinds.count("pause"), verify(session).difference) == (1, 0, "")
    user.click(details, "Name their complaints…")
    user.answer("Symptoms of P1", "Save", **{"1": "Sleep"})
    scale = user.wait(lambda: details.symptoms.scales.get("Sleep"))
    assert window.focusWidget() is scale
    user.click(scale, "7")

    user.click(window, "Done")
    user.click(window, "Participants")
    people = window.people
    people.people.select("P1")
    lines = user.wait(
        lambda: "↑ P3 12.6–15.6 Hz" in people.history.chart.lines and people.history.chart.lines
    )
    assert lines["Sleep"] == {1: 7} and "↑ C4-A2 12–15 Hz" in lines
    assert user.wait(lambda: people.notes.table.rows)[0][2] == "p 1 calm"
    amplitudes.set_peak_to_peak(True)
    people.history.show_ratings()
    doubled = people.history.chart.lines["↑ P3 12.6–15.6 Hz"][1]
    assert doubled == 2 * lines["↑ P3 12.6–15.6 Hz"][1]
    user.click(window, "Set up a visit")
    user.wait(lambda: "visit 2 (simulated) · SMR · P3: 12.6–15.6 Hz up" in words(window))


def test_the_trained_traces_are_the_difference_and_its_bands(user, qtbot):
    protocol = load_protocol("smr", {"site": "C4-A2", "inhibits": "2-6"})
    trained = trained_traces(protocol, stream(("A2", "Pz", "C4")), ())
    common, rhythm = sine(6, 4, 50), sine(6, 13.5, 10)
    derived = trained.derive(np.hstack([common, np.full_like(common, np.nan), common + rhythm]))
    np.testing.assert_allclose(derived, rhythm, atol=1e-9)
    traces = Traces()
    qtbot.addWidget(traces)
    traces.configure(trained.names, 250, None, trained.bands)
    traces.add(derived)
    reward, inhibit = (np.abs(traces.latest(row, 2)).max() for row in (1, 2))
    assert 9.5 < reward < 10.5 and inhibit < 1.5
