"""What the operator meets while the dimmer is up."""

import math

import pytest
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QDialog

from nfb_app.eeg.source import Finding
from nfb_app.engine.frame import Feedback, Look
from nfb_app.live.visit import Visit
from nfb_app.schema.loading import load_protocol
from nfb_app.schema.protocol.display import Display
from nfb_app.ui.console.visit.run_window import RunWindow
from nfb_app.ui.screens.dimmer import controls
from nfb_app.ui.screens.dimmer.overlay import Overlay
from tests.ui.screens.rendering import frame_of

DARK = Feedback("dimmer", look=Look(brightness=0))


@pytest.fixture
def desktop(monkeypatch):
    """Its last Finding is what the desktop says now."""
    findings = [Finding("error", "No compositor is running.", "Start one.")]
    monkeypatch.setattr(controls, "check_desktop", lambda: findings[-1])
    return findings


def test_every_try_to_train_without_a_compositor_is_stopped(qapp, desktop):
    dimmer, failures = controls.DimmerControls(Display(), False, qapp), []
    dimmer.failed.connect(failures.append)

    def failures_after(phase, shown=DARK):
        for _ in range(3):
            dimmer.follow(frame_of(shown, phase=phase), qapp.primaryScreen())
        return len(failures)

    assert failures_after("trial") == failures_after("paused") == 1
    assert failures_after("trial") == failures_after("paused") == 2
    assert failures_after("rest", Feedback("progress")) == 2  # a game may have been chosen since
    desktop.append(Finding("ok", "It is back."))
    assert failures_after("trial") == 2 and dimmer.overlay.isVisible()
    dimmer.close()


def test_the_pause_says_why_until_the_training_goes_on(user, desktop):
    protocol = load_protocol("smr", {"screen": "dimmer", "baseline": "5 s", "intro": "0.1 s"})
    window = user.show(RunWindow(Visit(protocol, "synthetic", seed=1)))
    page = user.wait(lambda: window.flow.training)
    user.wait(lambda: "No compositor is running" in page._prompt_text.text())
    desktop.append(Finding("ok", "It is back."))
    user.click(page.prompt, "Resume")
    user.wait(page.prompt.isHidden)
    page.controls.toggle_pause()
    user.wait(lambda: "is paused" in page._prompt_text.text())
    assert "compositor" not in page._prompt_text.text()
    window.flow.release(wait=True)


def test_the_dialog_that_the_operator_works_in_is_not_dimmed(qtbot):
    overlay, dialog = Overlay(Display(), simulated=False), QDialog()
    for widget, place in ((overlay, (50, 40, 400, 300)), (dialog, (250, 140, 100, 100))):
        qtbot.addWidget(widget)
        widget.setGeometry(*place)
        widget.show()

    def cover():
        overlay.show_frame(frame_of(DARK))
        overlay._clear.step(0, math.inf)
        image = overlay.grab().toImage()
        return [image.pixelColor(QPoint(x, 150)).alphaF() for x in (180, 220, 280, 320)]

    dialog.activateWindow()
    qtbot.waitUntil(dialog.isActiveWindow)
    assert cover() == pytest.approx([0.8, 0, 0, 0.8], abs=0.01)
    dialog.close()
    assert cover() == pytest.approx([0.8] * 4, abs=0.01)
